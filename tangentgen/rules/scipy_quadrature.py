"""Rules for SciPy's integrals of functions."""

from scipy import integrate

from tangentgen.helpers import quadrature
from tangentgen.rules import solver_helpers  # noqa: F401
from tangentgen.rules.table import Result, constant, pair

pair(
    integrate.quad,
    quadrature.quad_tangent,
    ignores="full_output epsabs epsrel limit rest options",
    calls="func",
)
pair(integrate.dblquad, quadrature.dblquad_tangent, ignores="epsabs epsrel", calls="func")
pair(integrate.tplquad, quadrature.tplquad_tangent, ignores="epsabs epsrel", calls="func")

pair(quadrature.integral_of, quadrature.integral_of_tangent, ignores="shape settings")
constant([quadrature.break_gap, quadrature.inner_point], Result.REAL)
constant([quadrature.break_places, quadrature.quad_settings], Result.NESTED_LIST)
