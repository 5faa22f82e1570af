"""Rules for SciPy's integrals of functions."""

from scipy import integrate

from tangentgen.helpers import breaks, intervals, quadrature, subdivision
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

pair(intervals.integral_of, quadrature.integral_of_tangent, ignores="shape settings")
constant([breaks.break_gap, breaks.inward_step, quadrature.inner_point], Result.REAL)
constant(breaks.extrapolation, Result.NUMERIC)
constant([breaks.is_jump, quadrature.ignores_order], Result.BOOLEAN)
constant(
    [breaks.break_groups, subdivision.quad_settings, subdivision.with_subdivision],
    Result.NESTED_LIST,
)
