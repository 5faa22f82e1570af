"""Splines through values that move. They are linear in them: the same fit gives the tangent."""

from typing import Any

import numpy as np
from scipy import interpolate

from tangentgen.errors import TangentError
from tangentgen.rules.declare import constant, pair
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.interpolate.splines import interp1d_kind, knots_and_coefficients
from tangentgen.tangents.nonzero import moves


def fit_coefficients(spline: Any, x: Any, values: Any, conditions: Any) -> Any:
    """The coefficients of a spline like this one through other values, whose own axis is first.

    `conditions` are those at the ends, whose values count as zero; for interp1d, whether it sorts.
    """
    zero = np.zeros(values.shape[1:])
    if isinstance(spline, interpolate.interp1d):
        return values[np.argsort(x, kind="stable")] if conditions else values
    if isinstance(spline, interpolate.CubicSpline):
        if not isinstance(conditions, str):
            conditions = [end if isinstance(end, str) else (end[0], zero) for end in conditions]
        return interpolate.CubicSpline(x, values, 0, conditions).c
    if isinstance(spline, interpolate.BSpline):
        if isinstance(conditions, tuple | list):
            conditions = [
                end if end is None or isinstance(end, str) else [(n, zero) for n, _ in end]
                for end in conditions
            ]
        knots = None if conditions == "periodic" or spline.k == 0 else spline.t
        return interpolate.make_interp_spline(x, values, spline.k, knots, conditions).c
    knots, _, degree = knots_and_coefficients(spline)
    return interpolate.make_interp_spline(x, values, degree, knots).c


def fit_coefficients_tangent(
    spline: Any, x: Any, values: Any, conditions: Any, dvalues: Any, directions: Any
) -> tuple[Any, Any]:
    return fit_coefficients(spline, x, values, conditions), fit_coefficients(
        spline, x, dvalues, conditions
    )


def fit_tangent(spline: Any, x: Any, y: Any, dx: Any, dy: Any, axis: int, conditions: Any) -> Any:
    if moves(dx):
        raise TangentError(
            "There is no rule for a spline whose grid or knots depend on the inputs. Build it on "
            "a fixed grid and transform the point instead, or use np.interp."
        )
    axis = axis % np.ndim(y)
    if keeps_values(spline, y):  # a later store into them changes the spline
        return np.moveaxis(dy, axis, 0)
    try:
        return fit_coefficients(spline, x, np.moveaxis(np.array(dy), axis, 0), conditions)
    except ValueError as error:
        raise TangentError(
            f"No such spline goes through the tangents of its values. SciPy says: {error}"
        ) from None


def keeps_values(spline: Any, y: Any) -> bool:
    """Whether the spline's coefficients are the very array of values that it was given."""
    if isinstance(spline, interpolate.interp1d):
        rows = np.moveaxis(spline.y, spline.axis, 0).reshape(len(spline.x), -1)  # as it reads them
        return isinstance(interp1d_kind(spline), str) and np.may_share_memory(rows, y)
    return isinstance(spline, interpolate.BSpline) and np.may_share_memory(spline.c, y)


def cubic_spline_tangent(
    x: Any,
    y: Any,
    axis: Any = 0,
    bc_type: Any = "not-a-knot",
    extrapolate: Any = None,
    *,
    dx: Any,
    dy: Any,
    directions: Any,
) -> tuple[Any, Any]:
    spline = interpolate.CubicSpline(x, y, axis, bc_type, extrapolate)
    return spline, fit_tangent(spline, x, y, dx, dy, axis, bc_type)


def interp_spline_tangent(
    x: Any,
    y: Any,
    k: Any = 3,
    t: Any = None,
    bc_type: Any = None,
    axis: Any = 0,
    check_finite: Any = True,
    *,
    dx: Any,
    dy: Any,
    dt: Any,
    directions: Any,
) -> tuple[Any, Any]:
    spline = interpolate.make_interp_spline(x, y, k, t, bc_type, axis, check_finite)
    return spline, fit_tangent(spline, x, y, (dx, dt), dy, axis, bc_type)


def interp1d_fit_tangent(
    x: Any,
    y: Any,
    kind: Any = "linear",
    axis: Any = -1,
    copy: Any = True,
    bounds_error: Any = None,
    fill_value: Any = np.nan,
    assume_sorted: Any = False,
    *,
    dx: Any,
    dy: Any,
    directions: Any,
) -> tuple[Any, Any]:
    spline = interpolate.interp1d(x, y, kind, axis, copy, bounds_error, fill_value, assume_sorted)
    return spline, fit_tangent(spline, x, y, dx, dy, axis, not assume_sorted)


def univariate_fit_tangent(
    x: Any, y: Any, *rest: Any, dx: Any, dy: Any, directions: Any, **options: Any
) -> tuple[Any, Any]:
    spline = interpolate.InterpolatedUnivariateSpline(x, y, *rest, **options)
    return spline, fit_tangent(spline, x, y, dx, dy, 0, None)


pair(interpolate.CubicSpline, cubic_spline_tangent)
pair(interpolate.make_interp_spline, interp_spline_tangent)
pair(interpolate.interp1d, interp1d_fit_tangent)
pair(interpolate.InterpolatedUnivariateSpline, univariate_fit_tangent)
pair(fit_coefficients, fit_coefficients_tangent, ignores="spline")
constant(keeps_values, Result.BOOLEAN)
