"""Rules for SciPy's root finders. No starting point, tolerance or given Jacobian moves a root."""

from scipy import optimize

from tangentgen.helpers import implicit, roots
from tangentgen.rules import solver_helpers  # noqa: F401
from tangentgen.rules.table import Result, constant, pair

_BRACKET = "a b rest options"

pair(optimize.brentq, roots.brentq_tangent, ignores=_BRACKET, calls="f")
pair(optimize.brenth, roots.brenth_tangent, ignores=_BRACKET, calls="f")
pair(optimize.bisect, roots.bisect_tangent, ignores=_BRACKET, calls="f")
pair(optimize.ridder, roots.ridder_tangent, ignores=_BRACKET, calls="f")
pair(optimize.toms748, roots.toms748_tangent, ignores=_BRACKET, calls="f")
pair(optimize.newton, roots.newton_tangent, ignores="x0 fprime rest options", calls="func")
pair(
    optimize.root_scalar,
    roots.root_scalar_tangent,
    ignores="bracket fprime fprime2 rest settings",
    calls="f",
)
pair(optimize.fsolve, roots.fsolve_tangent, ignores="x0 rest options", calls="func")
pair(optimize.root, roots.root_tangent, ignores="x0 jac rest settings", calls="fun")
pair(optimize.fixed_point, roots.fixed_point_tangent, ignores="x0 rest options", calls="func")

constant(implicit.root_fault, Result.TEXT)
constant(implicit.wider_scales, Result.VECTOR)
constant(roots.slack_for, Result.REAL)
constant(roots.returns_derivatives, Result.BOOLEAN)
