"""Rules for SciPy's splines."""

from scipy import interpolate

from tangentgen.helpers import fitting, splines, surfaces
from tangentgen.rules import solver_helpers  # noqa: F401
from tangentgen.rules.table import Result, constant, model, pair

# Evaluation. Subclasses, such as CubicSpline, inherit these methods.

pair(
    [interpolate.PPoly.__call__, interpolate.BPoly.__call__, interpolate.BSpline.__call__],
    splines.piecewise_tangent,
)
pair(interpolate.UnivariateSpline.__call__, splines.univariate_tangent)
pair(interpolate.interp1d.__call__, splines.interp1d_tangent)
pair(interpolate.splev, splines.splev_tangent)
pair(interpolate.bisplev, surfaces.bisplev_tangent)
pair(interpolate.BivariateSpline.__call__, surfaces.bivariate_tangent)
model(interpolate.BivariateSpline.ev, surfaces.bivariate_at_points)

# Interpolation of active values

pair(interpolate.CubicSpline, fitting.cubic_spline_tangent)
pair(interpolate.make_interp_spline, fitting.interp_spline_tangent)
pair(interpolate.interp1d, fitting.interp1d_fit_tangent)
pair(interpolate.InterpolatedUnivariateSpline, fitting.univariate_fit_tangent)

# The helpers, for when they are differentiated again

pair(splines.curve_term, splines.curve_term_tangent)
pair(surfaces.surface_term, surfaces.surface_term_tangent)
pair(fitting.fit_coefficients, fitting.fit_coefficients_tangent, ignores="spline")
constant(fitting.keeps_values, Result.BOOLEAN)
constant(splines.points_axis, Result.INTEGER)
