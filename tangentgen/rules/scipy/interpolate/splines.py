"""SciPy's splines at a point that moves.

A spline is linear in its coefficients, so its tangent is the array of their tangents.
"""

from typing import Any

import numpy as np
from scipy import interpolate

from tangentgen.errors import TangentError
from tangentgen.rules.declare import constant, pair
from tangentgen.rules.numpy.singular import singular_multiply
from tangentgen.rules.record import Result
from tangentgen.tangents.nonzero import moves
from tangentgen.tangents.zeros import zero_like

# The derivatives of each kind of curve


def piecewise_derivative(spline: Any, coefficients: Any, x: Any, nu: int, extrapolate: Any) -> Any:
    if coefficients is not None and isinstance(spline, interpolate.BSpline):
        spline = interpolate.BSpline(
            spline.t,
            np.moveaxis(coefficients, 0, spline.axis),
            spline.k,
            spline.extrapolate,
            spline.axis,
        )
    elif coefficients is not None:
        basis = interpolate.BPoly if isinstance(spline, interpolate.BPoly) else interpolate.PPoly
        spline = basis.construct_fast(coefficients, spline.x, spline.extrapolate, spline.axis)
    return spline(x, nu, extrapolate)


def fitpack_derivative(tck: Any, coefficients: Any, x: Any, nu: int, order: int, ext: Any) -> Any:
    """`ext` is as in splev: beyond the ends 1 gives zero, and 3 the value at the end."""
    knots, own, degree = tck
    if coefficients is None:
        coefficients = np.asarray(own, float)
        if coefficients.ndim > 1:  # a parametric curve has a row for each coordinate
            return np.array(
                [fitpack_derivative((knots, row, degree), None, x, nu, order, ext) for row in own]
            )
    low, high = knots[degree], knots[-degree - 1]
    spline = interpolate.BSpline(knots, coefficients, degree)
    ext = {"zeros": 1, "const": 3}.get(ext, ext)
    # FITPACK holds the value at the ends, but goes on extrapolating the derivatives.
    is_held = ext == 3 and nu == 0
    values = spline(np.clip(x, low, high) if is_held else x, nu + order)
    if ext == 1 or (is_held and order):
        values[(x < low) | (x > high)] = 0.0
    return values


def knots_and_coefficients(spline: Any) -> tuple[Any, Any, int]:
    """The `tck` of a UnivariateSpline."""
    inner, coefficients = spline.get_knots(), spline.get_coeffs()
    degree = len(coefficients) - len(inner) + 1
    knots = np.concatenate([[inner[0]] * degree, inner, [inner[-1]] * degree])
    ends = (inner[[0, -2]] + inner[[1, -1]]) / 2
    rebuilt = interpolate.BSpline(knots, coefficients, degree)(ends)
    if np.max(np.abs(rebuilt - spline(ends))) > 1e-13 * np.max(np.abs(coefficients)):
        # A periodic spline has knots beyond its ends, which it does not show.
        sites = np.convolve(knots[1:-1], np.ones(degree), "valid") / degree
        sites = np.clip(sites, inner[0], inner[-1])
        coefficients = interpolate.make_interp_spline(sites, spline(sites), degree, knots).c
    return knots, coefficients, degree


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
    return piecewise_derivative(curve, coefficients, x, nu + order, mode)


def along_points(curve: Any, slope: Any, x: Any, dx: Any, directions: Any) -> Any:
    """slope * dx, where the axes of x start at the curve's own axis."""
    after = np.ndim(slope) - np.ndim(x) - points_axis(curve)
    shape = np.shape(x) + (1,) * after
    if directions is None:
        return singular_multiply(slope, np.reshape(dx, shape))
    return singular_multiply(slope[..., None], np.reshape(dx, (*shape, directions)))


def points_axis(curve: Any) -> int:
    return int(
        np.ndim(curve[1]) - 1 if isinstance(curve, tuple | list) else getattr(curve, "axis", 0)
    )


def curve_motion(
    curve: Any,
    coefficients: Any,
    x: Any,
    nu: int,
    order: int,
    mode: Any,
    dcoefficients: Any,
    dx: Any,
    directions: Any,
) -> Any:
    slope = curve_term(curve, coefficients, x, nu, order + 1, mode)
    tangent = along_points(curve, slope, x, dx, directions)
    if moves(dcoefficients):
        tangent = tangent + curve_term(curve, dcoefficients, x, nu, order, mode)
    return np.asarray(tangent)


def coefficients_tangent(curve: Any, dcurve: Any) -> Any:
    if not isinstance(curve, tuple | list):
        return dcurve
    if moves(dcurve[0]) or (np.ndim(curve[1]) > 1 and moves(dcurve[1])):
        raise TangentError(
            "splev has no rule for knots, or a parametric curve, that depend on the inputs. "
            "Fix the knots, and give each coordinate a spline of its own."
        )
    return np.asarray(dcurve[1])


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
    if coefficients is None:
        dcoefficients = coefficients_tangent(curve, dcurve)
    value = curve_term(curve, coefficients, x, nu, order, mode)
    return value, curve_motion(
        curve, coefficients, x, nu, order, mode, dcoefficients, dx, directions
    )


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
    value = self(x)
    if isinstance(self, interpolate.interp1d):
        return value, curve_motion(self, None, x, 0, 0, None, dself, dx, directions)
    if moves(dx):  # Krogh's and the barycentric interpolator inherit the same method
        raise TangentError(f"There is no rule for {type(self).__name__}. Use make_interp_spline.")
    return value, zero_like(value, directions)


def splev_tangent(
    x: Any, tck: Any, der: Any = 0, ext: Any = 0, *, dx: Any, dtck: Any, directions: Any
) -> tuple[Any, Any]:
    value = interpolate.splev(x, tck, der, ext)
    mode = ext if isinstance(tck, tuple | list) else True
    tangent = curve_motion(
        tck, None, x, der, 0, mode, coefficients_tangent(tck, dtck), dx, directions
    )
    return value, list(tangent) if isinstance(value, list) else tangent


# Subclasses, such as CubicSpline, inherit these methods.
pair(
    [interpolate.PPoly.__call__, interpolate.BPoly.__call__, interpolate.BSpline.__call__],
    piecewise_tangent,
)
pair(interpolate.UnivariateSpline.__call__, univariate_tangent)
pair(interpolate.interp1d.__call__, interp1d_tangent)
pair(interpolate.splev, splev_tangent)
pair(curve_term, curve_term_tangent)
constant(points_axis, Result.INTEGER)
