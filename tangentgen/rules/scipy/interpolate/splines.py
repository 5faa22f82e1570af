"""SciPy's splines at a point, where either may move. `knots.py` has the form of their tangents."""

from typing import Any

import numpy as np
from scipy import interpolate

from tangentgen.rules.declare import Family, constant
from tangentgen.rules.members import methods
from tangentgen.rules.numpy.singular import singular_multiply
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.interpolate.knots import (
    as_bspline,
    bspline_by_knots,
    coefficient_part,
    knot_part,
    knots_and_coefficients,
    piece_at,
    require_fixed_knots,
    spline_tangent,
    with_coefficients,
)
from tangentgen.tangents.nonzero import moves
from tangentgen.tangents.types.parametric import Splines

# The derivatives of each kind of curve


def fitpack_derivative(tck: Any, coefficients: Any, x: Any, nu: int, order: int, ext: Any) -> Any:
    """`ext` is as in splev: beyond the ends 1 gives zero, and 3 the value at the end."""
    knots, own, degree = tck
    coefficients = np.asarray(own, float) if coefficients is None else coefficients
    low, high = knots[degree], knots[-degree - 1]
    spline = interpolate.BSpline(knots, coefficients, degree)
    ext = {"zeros": 1, "const": 3}.get(ext, ext)
    # FITPACK holds the value at the ends, but goes on extrapolating the derivatives.
    is_held = ext == 3 and nu == 0
    values = spline(np.clip(x, low, high) if is_held else x, nu + order)
    if ext == 1 or (is_held and order):
        values[(x < low) | (x > high)] = 0.0
    return values


def interp1d_kind(spline: Any) -> Any:
    """Its `kind`: a name, or a spline's degree. SciPy has no public way to ask."""
    return spline._spline.k if spline._kind == "spline" else spline._kind


def interp1d_derivative(spline: Any, data: Any, x: Any, order: int) -> Any:
    """`data` stands for the sorted values, with their own axis first."""
    grid, kind = spline.x, interp1d_kind(spline)
    extrapolates = isinstance(spline.fill_value, str) and spline.fill_value == "extrapolate"
    values = np.moveaxis(spline.y, spline.axis, 0) if data is None else data
    if not isinstance(kind, str):
        result = interpolate.make_interp_spline(grid, values, kind, check_finite=False)(x, order)
    elif kind == "linear":
        # At a grid point, the piece that interp1d evaluates there: in plain cases, np.interp's.
        is_plain = spline.y.ndim == 1 and spline.y.dtype == float and grid.dtype in (float, int)
        side = "right" if is_plain and not extrapolates else "left"
        low = np.clip(np.searchsorted(grid, x, side), 1, len(grid) - 1) - 1  # type: ignore[call-overload]
        spread = (..., *[None] * (values.ndim - 1))
        slope = (values[low + 1] - values[low]) / np.asarray(grid[low + 1] - grid[low])[spread]
        if order:
            result = slope if order == 1 else np.zeros_like(slope)
        else:
            result = values[low] + slope * np.asarray(x - grid[low])[spread]
    elif order:
        result = np.zeros(x.shape + values.shape[1:])
    else:
        steps = interpolate.interp1d(grid, values, kind, 0, fill_value="extrapolate")
        result = steps(x)
    result = np.array(result)
    if not extrapolates:
        result[(x < grid[0]) | (x > grid[-1])] = 0.0
    return np.moveaxis(result, range(x.ndim), range(spline.axis, spline.axis + x.ndim))


def curve_term(curve: Any, coefficients: Any, x: Any, nu: int, order: int, mode: Any) -> Any:
    """The derivative of `curve(x, nu, mode)` of some order, with other coefficients if given."""
    x = np.asarray(x, float)
    if isinstance(curve, interpolate.interp1d):
        return interp1d_derivative(curve, coefficients, x, order)
    if isinstance(curve, interpolate.UnivariateSpline):
        ext = curve.ext if mode is None else mode
        return fitpack_derivative(knots_and_coefficients(curve), coefficients, x, nu, order, ext)
    if isinstance(curve, tuple | list):
        return fitpack_derivative(curve, coefficients, x, nu, order, mode)
    curve = curve if coefficients is None else with_coefficients(curve, coefficients)
    return curve(x, nu + order, mode)


def along_points(curve: Any, slope: Any, x: Any, dx: Any, directions: Any) -> Any:
    """slope * dx, where the axes of x start at the curve's own axis."""
    after = np.ndim(slope) - np.ndim(x) - getattr(curve, "axis", 0)
    shape = np.shape(x) + (1,) * after
    if directions is None:
        return singular_multiply(slope, np.reshape(dx, shape))
    return singular_multiply(slope[..., None], np.reshape(dx, (*shape, directions)))


def is_continued(curve: Any, x: Any, mode: Any) -> bool:
    """Whether each point has the value of its own piece, or of the nearest one carried on."""
    if isinstance(curve, interpolate.UnivariateSpline | tuple | list):
        is_plain = (getattr(curve, "ext", 0) if mode is None else mode) in (0, "extrapolate")
    else:
        is_plain = (curve.extrapolate if mode is None else mode) != "periodic"
    if isinstance(curve, interpolate.PPoly | interpolate.BPoly):
        ends = curve.x[[0, -1]]
    else:
        ends = (spline := as_bspline(curve)).t[[spline.k, -spline.k - 1]]
    is_inside = is_plain or np.all((min(ends) <= np.asarray(x)) & (np.asarray(x) <= max(ends)))
    return bool(is_inside) and not isinstance(curve, interpolate.BPoly)


def curve_motion(
    curve: Any,
    coefficients: Any,
    x: Any,
    nu: int,
    order: int,
    mode: Any,
    dcurve: Any,
    dx: Any,
    directions: Any,
) -> Any:
    slope = curve_term(curve, coefficients, x, nu, order + 1, mode)
    tangent = along_points(curve, slope, x, dx, directions)
    dcoefficients, dknots = coefficient_part(dcurve), knot_part(dcurve)
    if moves(dcoefficients):
        tangent = tangent + curve_term(curve, dcoefficients, x, nu, order, mode)
    if not moves(dknots):
        return np.asarray(tangent)
    if not is_continued(curve, x, mode):
        require_fixed_knots(dknots)
    if isinstance(curve, interpolate.PPoly):  # each piece moves with its first breakpoint
        shift = dknots[piece_at(curve.x, np.asarray(x))]
        return np.asarray(tangent - along_points(curve, slope, x, shift, directions))
    spline = as_bspline(curve if coefficients is None else with_coefficients(curve, coefficients))
    return np.asarray(tangent + bspline_by_knots(spline, dknots, x, nu + order, directions))


def curve_term_tangent(
    curve: Any,
    coefficients: Any,
    x: Any,
    nu: int,
    order: int,
    mode: Any,
    dcurve: Any,
    dcoefficients: Any,
    dx: Any,
    directions: Any,
) -> tuple[Any, Any]:
    dcurve = spline_tangent(curve, dcurve)
    if coefficients is not None:
        dcurve = dcoefficients, knot_part(dcurve)
    value = curve_term(curve, coefficients, x, nu, order, mode)
    return value, curve_motion(curve, coefficients, x, nu, order, mode, dcurve, dx, directions)


# Evaluation


def piecewise_tangent(
    self: Any, x: Any, nu: Any = 0, extrapolate: Any = None, *, dself: Any, dx: Any, directions: Any
) -> tuple[Any, Any]:
    value = self(x, nu, extrapolate)
    return value, curve_motion(self, None, x, nu, 0, extrapolate, dself, dx, directions)


def univariate_tangent(
    self: Any, x: Any, nu: Any = 0, ext: Any = None, *, dself: Any, dx: Any, directions: Any
) -> tuple[Any, Any]:
    return piecewise_tangent(self, x, nu, ext, dself=dself, dx=dx, directions=directions)


def interp1d_tangent(self: Any, x: Any, dself: Any, dx: Any, directions: Any) -> tuple[Any, Any]:
    return self(x), curve_motion(self, None, x, 0, 0, None, dself, dx, directions)


def splev_tangent(
    x: Any, tck: Any, der: Any = 0, ext: Any = 0, *, dx: Any, dtck: Any, directions: Any
) -> tuple[Any, Any]:
    value = interpolate.splev(x, tck, der, ext)
    if isinstance(value, list):  # a parametric curve has a row for each coordinate
        rows = [((tck[0], c, tck[2]), (dtck[0], dc)) for c, dc in zip(tck[1], dtck[1])]
        return value, [
            curve_motion(row, None, x, der, 0, ext, spline_tangent(row, drow), dx, directions)
            for row, drow in rows
        ]
    mode = ext if isinstance(tck, tuple | list) else True
    return value, curve_motion(
        tck, None, x, der, 0, mode, spline_tangent(tck, dtck), dx, directions
    )


def _of_splev(kinds: Any) -> Any:
    """A parametric curve gives a list."""
    return Result.NUMERIC if kinds["tck"] is interpolate.BSpline else Result.UNKNOWN


_values = Family(gives=lambda kinds: Result.NUMERIC)
# Subclasses, such as CubicSpline, inherit these methods.
_values.pair(
    [interpolate.PPoly.__call__, interpolate.BPoly.__call__, interpolate.BSpline.__call__],
    piecewise_tangent,
)
_values.pair(interpolate.UnivariateSpline.__call__, univariate_tangent)
# Krogh's and the barycentric interpolator inherit the same method as interp1d.
_values.pair(methods("__call__"), interp1d_tangent, of_type=Splines)
_values.pair(interpolate.splev, splev_tangent, gives=_of_splev)
_values.pair(curve_term, curve_term_tangent)
constant(is_continued, Result.BOOLEAN)
