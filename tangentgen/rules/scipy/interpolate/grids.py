"""Rules for RegularGridInterpolator.

Its tangent is None, or holds those of its grid, of its values, and of the values as they were when
it fitted its spline.
"""

import math
from typing import Any

import numpy as np
from scipy import interpolate

from tangentgen.errors import TangentError
from tangentgen.rules.declare import Family, constant, model
from tangentgen.rules.members import attributes, methods
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.interpolate.knots import (
    kept_by,
    or_zero,
    piece_at,
    require_fixed_knots,
)
from tangentgen.tangents.nonzero import moves
from tangentgen.tangents.types.parametric import Grids


def table_tangent(points: Any, dpoints: Any, values: Any, dvalues: Any, out: Any) -> Any:
    """SciPy reverses each axis whose grid descends."""
    steps = [1 if axis[0] <= axis[-1] else -1 for axis in points]
    dgrid = tuple([np.array(dpoints[i])[:: steps[i]] for i in range(len(steps))])
    dvalues = kept_by(out.values, values, dvalues)[tuple([slice(None, None, s) for s in steps])]
    return dgrid, dvalues, dvalues if out.method == "linear" else np.array(dvalues)


def grid_tangent(table: Any, dtable: Any, directions: Any) -> tuple[Any, Any]:
    return or_zero(None if dtable is None else dtable[0], table.grid, directions)


def values_tangent(table: Any, dtable: Any, directions: Any) -> tuple[Any, Any]:
    return or_zero(None if dtable is None else dtable[1], table.values, directions)


def as_points(xi: Any, count: int, width: int) -> Any:
    """With axes for the points, their coordinates and the directions. A tuple broadcasts."""
    if isinstance(xi, tuple) and len(xi) > 1:
        shape = np.broadcast_shapes(*[np.shape(each) for each in xi])
        return np.stack([np.broadcast_to(each, shape).reshape(-1, width) for each in xi], axis=1)
    return np.reshape(np.asarray(xi), (-1, count, width))


def linear_motion(table: Any, dtable: Any, points: Any, dpoints: Any, is_nearest: bool) -> Any:
    """Gather the corners of each point's cell, and interpolate along one axis after another."""
    grid, (size, count, width) = table.grid, dpoints.shape
    lows = [piece_at(grid[i], points[:, i, 0]) for i in range(count)]
    sides = np.indices((2,) * count)[..., None]
    cell = tuple([lows[i] + sides[i] for i in range(count)])
    shape = (2,) * count + (size, math.prod(table.values.shape[count:]))
    corners = np.reshape(table.values[cell], (*shape, 1))
    rates = np.zeros(corners.shape) if dtable is None else dtable[1][cell].reshape(*shape, width)
    for i in range(count):
        start, stop = grid[i][lows[i], None, None], grid[i][lows[i] + 1, None, None]
        share, shift = (points[:, i, None] - start) / (stop - start), dpoints[:, i, None]
        if is_nearest:
            rates = np.where(share <= 0.5, rates[0], rates[1])
            continue
        if dtable is not None:
            dgrid = np.reshape(dtable[0][i], (-1, 1, width))
            shift = shift - (1 - share) * dgrid[lows[i]] - share * dgrid[lows[i] + 1]
        rise = corners[1] - corners[0]
        rates = (1 - share) * rates[0] + share * rates[1] + rise * (shift / (stop - start))
        corners = corners[0] + share * rise
    return rates + np.zeros(width)


def smooth_term(table: Any, values: Any, points: Any, method: str, nu: Any) -> Any:
    """A partial derivative of the table's spline, or of one like it through other values."""
    degree = {"slinear": 1, "cubic": 3, "quintic": 5}.get(method)
    if degree is None:
        raise TangentError(
            f'RegularGridInterpolator has no rule for method="{method}". Use "linear" or "cubic".'
        )
    if values is None:
        return table(points, method, nu=nu)
    knots = []
    for axis, grid in enumerate(table.grid):
        spline = interpolate.make_interp_spline(grid, values, degree, axis=axis, check_finite=False)
        knots.append(spline.t)
        values = np.moveaxis(spline.c, 0, axis)
    return interpolate.NdBSpline(tuple(knots), values, degree)(points, nu=nu)


def smooth_motion(
    table: Any,
    dtable: Any,
    values: Any,
    dvalues: Any,
    points: Any,
    dpoints: Any,
    method: str,
    nu: Any,
) -> Any:
    """It has axes for the points, the values at each, and the directions."""
    size, count, width = dpoints.shape
    if dtable is not None:
        require_fixed_knots(dtable[0])
        dvalues = dtable[2 if method == table.method else 1] if values is None else dvalues
    rates = np.zeros((size, 1, width))
    if moves(dvalues):
        rates = np.reshape(smooth_term(table, dvalues, points, method, nu), (size, -1, width))
    for i in range(count):
        slope = smooth_term(table, values, points, method, nu + np.eye(count, dtype=int)[i])
        rates = rates + np.reshape(slope, (size, -1, 1)) * dpoints[:, i, None]
    return rates


def is_filled(table: Any, points: Any) -> Any:
    low, high = np.transpose([axis[[0, -1]] for axis in table.grid])
    return np.any((points < low) | (points > high), axis=-1) & (table.fill_value is not None)


def interpolated_tangent(
    self: Any, xi: Any, method: Any = None, *, nu: Any = None, dself: Any, dxi: Any, directions: Any
) -> tuple[Any, Any]:
    value = self(xi, method, nu=nu)
    method, count = method or self.method, len(self.grid)
    points, dpoints = as_points(xi, count, 1), as_points(dxi, count, directions or 1)
    if method in ("linear", "nearest"):
        rates = linear_motion(self, dself, points, dpoints, method == "nearest")
    else:
        orders = np.zeros(count, int) if nu is None else np.asarray(nu)
        rates = smooth_motion(self, dself, None, None, points[..., 0], dpoints, method, orders)
    rates = np.where(is_filled(self, points[..., 0])[:, None, None], 0.0, rates)
    shape = value.shape if directions is None else (*value.shape, directions)
    return value, np.reshape(rates, shape).astype(value.dtype)


def interpolated_once(
    points: Any,
    values: Any,
    xi: Any,
    method: str = "linear",
    bounds_error: bool = True,
    fill_value: Any = np.nan,
) -> Any:
    if method == "splinef2d":
        raise TangentError('interpn has no rule for method="splinef2d". Use "cubic".')
    return interpolate.RegularGridInterpolator(points, values, method, bounds_error, fill_value)(xi)


model(interpolate.interpn, interpolated_once)
Family(gives=lambda kinds: interpolate.RegularGridInterpolator).formula(
    interpolate.RegularGridInterpolator,
    "points, values, method='linear', bounds_error=True, fill_value=None, *, solver=None, "
    "solver_args=None",
    "table_tangent(points, dpoints, values, dvalues, out)",
    result=Result.MAYBE_VIEW,
    raw="points",
)

_parts = Family(of_type=Grids, gives=lambda kinds: Result.NUMERIC, raw="table")
_parts.pair(attributes("grid"), grid_tangent, gives=lambda kinds: Result.SEVERAL)
_parts.pair(attributes("values"), values_tangent, result=Result.MAYBE_VIEW)
Family(gives=lambda kinds: Result.NUMERIC, raw="table").formula(
    smooth_term,
    "table, values, points, method, nu",
    "smooth_motion(table, dtable, values, dvalues, points, dpoints[..., None], method, nu)"
    ".reshape(out.shape)",
)
_parts.pair(methods("__call__"), interpolated_tangent)
Family(of_type=Grids).constant(attributes("method"), Result.TEXT)
constant(is_filled, Result.VECTOR)
