"""Splines through points that move.

They are linear in their values, so on a fixed grid the same fit gives the tangent.
"""

import math
from typing import Any

import numpy as np
from scipy import interpolate

from tangentgen.errors import TangentError
from tangentgen.rules.declare import Family, constant
from tangentgen.rules.numpy.axes import spread_over
from tangentgen.rules.numpy.equivalents import is_moving
from tangentgen.rules.numpy.linalg.flags import held_fixed
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.interpolate.knots import (
    piece_at,
    require_fixed_knots,
)
from tangentgen.rules.scipy.interpolate.splines import curve_motion, interp1d_kind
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
    if isinstance(conditions, tuple | list):
        conditions = [
            end if end is None or isinstance(end, str) else [(n, zero) for n, _ in end]
            for end in conditions
        ]
    knots = None if conditions == "periodic" or spline.k == 0 else spline.t
    return interpolate.make_interp_spline(x, values, spline.k, knots, conditions).c


def fit_coefficients_tangent(
    spline: Any, x: Any, values: Any, conditions: Any, dvalues: Any, directions: Any
) -> tuple[Any, Any]:
    return fit_coefficients(spline, x, values, conditions), fit_coefficients(
        spline, x, dvalues, conditions
    )


def fit_tangent(spline: Any, x: Any, y: Any, dy: Any, axis: int, conditions: Any) -> Any:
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


def carried(knots: Any, x: Any, dx: Any) -> Any:
    """The tangents of knots that lie on the grid or midway, or whole periods away from there."""
    knots, x, dx = held_fixed(knots), held_fixed(x), np.asarray(dx)
    periods = np.floor((knots - x[0]) / (x[-1] - x[0]))
    inside = knots - periods * (x[-1] - x[0])
    low = piece_at(x, inside)
    share = spread_over((inside - x[low]) / (x[low + 1] - x[low]), dx.ndim - 1)
    shift = spread_over(periods, dx.ndim - 1) * (dx[-1] - dx[0])
    return dx[low] + share * (dx[low + 1] - dx[low]) + shift


def end_orders(conditions: Any, degree: int) -> list[list[tuple[int, int, int]]]:
    """Each condition at the ends, as a sum of terms: a sign, an end and an order of derivative."""
    if conditions == "periodic":
        return [[(1, 0, order), (-1, -1, order)] for order in range(1, degree)]
    named = {None: [], "not-a-knot": [], "clamped": [1], "natural": [2]}
    ends = conditions if isinstance(conditions, tuple | list) else (conditions, conditions)
    orders = [named[e] if e is None or isinstance(e, str) else [n for n, _ in e] for e in ends]
    return [[(1, end, order)] for end in (0, -1) for order in orders[end]]


def regridded_tangent(
    spline: Any, dknots: Any, x: Any, dx: Any, dy: Any, conditions: Any, directions: Any
) -> Any:
    """The coefficients make up for what the grid and the knots do to each equation of the fit."""
    plain = interpolate.BSpline(spline.t, spline.c, spline.k)
    basis = interpolate.BSpline(spline.t, np.eye(len(spline.c)), spline.k)
    rows = [basis(x)]
    misses = [dy - curve_motion(plain, None, x, 0, 0, True, (None, dknots), dx, directions)]
    for terms in end_orders(conditions, spline.k):
        rows.append(np.zeros((1, len(spline.c))))
        misses.append(np.zeros(misses[0][:1].shape))
        for sign, end, nu in terms:
            motion = curve_motion(
                plain, None, x[end], nu, 0, True, (None, dknots), dx[end], directions
            )
            rows[-1], misses[-1] = rows[-1] + sign * basis(x[end], nu), misses[-1] - sign * motion
    matrix, miss = np.concatenate(rows), np.concatenate(misses)
    if len(matrix) != len(spline.c):
        require_fixed_knots(1.0)
    return np.reshape(np.linalg.solve(matrix, np.reshape(miss, (len(miss), -1))), miss.shape)


def as_bspline_conditions(conditions: Any) -> Any:
    """CubicSpline's conditions at the ends, as make_interp_spline takes them."""
    if isinstance(conditions, str):
        return conditions
    return [None if e == "not-a-knot" else e if isinstance(e, str) else [e] for e in conditions]


def regridded_cubic_tangent(x: Any, dx: Any, y: Any, dy: Any, bc_type: Any, directions: Any) -> Any:
    """The same curve is a B-spline, and its derivatives at the breakpoints are the coefficients."""
    conditions = as_bspline_conditions(bc_type)
    if len(x) < 4 or (not isinstance(conditions, str) and conditions.count(None) == 1):
        require_fixed_knots(1.0)
    spline = interpolate.make_interp_spline(x, y, 3, None, conditions)
    dknots = carried(spline.t, x, dx)
    dspline = regridded_tangent(spline, dknots, x, dx, dy, conditions, directions), dknots
    rates = [
        curve_motion(spline, None, x[:-1], nu, 0, True, dspline, dx[:-1], directions)
        / math.factorial(nu)
        for nu in (3, 2, 1, 0)
    ]
    return np.stack(rates), np.array(dx)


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
    if not (is_moving(x) or moves(dx)):
        return spline, fit_tangent(spline, x, y, dy, axis, bc_type)
    y, dy = np.moveaxis(np.asarray(y), spline.axis, 0), np.moveaxis(np.asarray(dy), spline.axis, 0)
    x, dx = np.asarray(x), np.asarray(dx)
    return spline, regridded_cubic_tangent(x, dx, y, dy, bc_type, directions)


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
    if not (is_moving((x, t)) or moves((dx, dt))):
        return spline, fit_tangent(spline, x, y, dy, axis, bc_type)
    x, dx, dy = np.asarray(x), np.asarray(dx), np.moveaxis(np.asarray(dy), spline.axis, 0)
    dknots = carried(spline.t, x, dx) if t is None else np.array(dt)
    if keeps_values(spline, y) and t is None:
        return spline, (dy, dknots)
    return spline, (regridded_tangent(spline, dknots, x, dx, dy, bc_type, directions), dknots)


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
    require_fixed_knots(dx)
    return spline, fit_tangent(spline, x, y, dy, axis, not assume_sorted)


_fits = Family(result=Result.MAYBE_VIEW)
_fits.pair(
    interpolate.CubicSpline,
    cubic_spline_tangent,
    gives=lambda kinds: interpolate.CubicSpline,
    result=Result.UNKNOWN,
)
_fits.pair(
    interpolate.make_interp_spline, interp_spline_tangent, gives=lambda kinds: interpolate.BSpline
)
_fits.pair(interpolate.interp1d, interp1d_fit_tangent, gives=lambda kinds: interpolate.interp1d)
Family(gives=lambda kinds: Result.NUMERIC).pair(
    fit_coefficients, fit_coefficients_tangent, ignores="spline"
)
constant(keeps_values, Result.BOOLEAN)
