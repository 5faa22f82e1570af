"""FITPACK's splines of two variables, at a point that moves."""

from typing import Any

import numpy as np
from scipy import interpolate

from tangentgen.rules.declare import model, pair
from tangentgen.rules.numpy.singular import singular_multiply


def surface_term(
    surface: Any, x: Any, y: Any, by_x: int, by_y: int, more_x: int, more_y: int
) -> Any:
    """A partial derivative at points that broadcast, differentiated some more times.

    FITPACK clamps the points to the spline's domain, and stops short of its highest derivatives.
    """
    is_tck = isinstance(surface, tuple | list)
    tx, ty, c, kx, ky = surface if is_tck else (*surface.tck[:3], *surface.degrees)
    tx, ty = np.asarray(tx, float), np.asarray(ty, float)
    x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    shape = len(tx) - kx - 1, len(ty) - ky - 1
    spline = interpolate.NdBSpline((tx, ty), np.reshape(c[: shape[0] * shape[1]], shape), (kx, ky))
    near_x, near_y = np.clip(x, tx[kx], tx[-kx - 1]), np.clip(y, ty[ky], ty[-ky - 1])
    values = spline(
        np.stack([near_x.ravel(), near_y.ravel()], -1), nu=(by_x + more_x, by_y + more_y)
    )
    is_flat = ((near_x != x) & (more_x > 0)) | ((near_y != y) & (more_y > 0))
    return np.where(is_flat, 0.0, values.reshape(x.shape))


def surface_motion(
    surface: Any,
    x: Any,
    y: Any,
    by_x: int,
    by_y: int,
    more_x: int,
    more_y: int,
    dx: Any,
    dy: Any,
    directions: Any,
) -> Any:
    along_x = surface_term(surface, x, y, by_x, by_y, more_x + 1, more_y)
    along_y = surface_term(surface, x, y, by_x, by_y, more_x, more_y + 1)
    if directions is not None:
        along_x, along_y = along_x[..., None], along_y[..., None]
    return singular_multiply(along_x, np.asarray(dx)) + singular_multiply(along_y, np.asarray(dy))


def surface_term_tangent(
    surface: Any,
    x: Any,
    y: Any,
    by_x: int,
    by_y: int,
    more_x: int,
    more_y: int,
    dx: Any,
    dy: Any,
    directions: Any,
) -> tuple[Any, Any]:
    value = surface_term(surface, x, y, by_x, by_y, more_x, more_y)
    return value, surface_motion(surface, x, y, by_x, by_y, more_x, more_y, dx, dy, directions)


def grid_motion(
    surface: Any,
    x: Any,
    y: Any,
    by_x: int,
    by_y: int,
    dx: Any,
    dy: Any,
    value: Any,
    directions: Any,
) -> Any:
    """The tangent on the grid of every x with every y."""
    last = () if directions is None else (directions,)
    x, dx = np.reshape(x, (-1, 1)), np.reshape(dx, (-1, 1, *last))
    y, dy = np.reshape(y, (1, -1)), np.reshape(dy, (1, -1, *last))
    tangent = surface_motion(surface, x, y, by_x, by_y, 0, 0, dx, dy, directions)
    return np.reshape(tangent, np.shape(value) + last)[()]


def bisplev_tangent(
    x: Any, y: Any, tck: Any, dx: Any = 0, dy: Any = 0, *, d_x: Any, d_y: Any, directions: Any
) -> tuple[Any, Any]:
    value = interpolate.bisplev(x, y, tck, dx, dy)
    return value, grid_motion(tck, x, y, dx, dy, d_x, d_y, value, directions)


def bivariate_tangent(
    self: Any,
    x: Any,
    y: Any,
    dx: Any = 0,
    dy: Any = 0,
    grid: Any = True,
    *,
    d_x: Any,
    d_y: Any,
    directions: Any,
) -> tuple[Any, Any]:
    value = self(x, y, dx, dy, grid)
    if grid:
        return value, grid_motion(self, x, y, dx, dy, d_x, d_y, value, directions)
    return value, np.asarray(surface_motion(self, x, y, dx, dy, 0, 0, d_x, d_y, directions))


def bivariate_at_points(self: Any, xi: Any, yi: Any, dx: Any = 0, dy: Any = 0) -> Any:
    return self(xi, yi, dx, dy, False)


pair(interpolate.bisplev, bisplev_tangent)
pair(interpolate.BivariateSpline.__call__, bivariate_tangent)
model(interpolate.BivariateSpline.ev, bivariate_at_points)
pair(surface_term, surface_term_tangent)
