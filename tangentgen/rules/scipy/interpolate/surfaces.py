"""FITPACK's splines of two variables. The tangent of one is that of its coefficients, or None."""

from typing import Any

import numpy as np
from scipy import interpolate

from tangentgen.errors import TangentError
from tangentgen.rules.declare import Family, model
from tangentgen.rules.numpy.singular import singular_multiply
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.interpolate.knots import require_fixed_knots


def surface_term(surface: Any, c: Any, x: Any, y: Any, by: Any, more: Any) -> Any:
    """A partial derivative at points that broadcast, differentiated some more times.

    `c` holds other coefficients, if it is given, and may have further axes. FITPACK clamps the
    points to the spline's domain, and stops short of its highest derivatives.
    """
    is_tck = isinstance(surface, tuple | list)
    tx, ty, own, kx, ky = surface if is_tck else (*surface.tck[:3], *surface.degrees)
    tx, ty = np.asarray(tx, float), np.asarray(ty, float)
    x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    shape = len(tx) - kx - 1, len(ty) - ky - 1
    c = np.reshape(own[: shape[0] * shape[1]], shape) if c is None else c
    near_x, near_y = np.clip(x, tx[kx], tx[-kx - 1]), np.clip(y, ty[ky], ty[-ky - 1])
    points = np.stack([near_x.ravel(), near_y.ravel()], -1)
    values = interpolate.NdBSpline((tx, ty), c, (kx, ky))(points, nu=np.add(by, more))
    values[np.ravel(((near_x != x) & (more[0] > 0)) | ((near_y != y) & (more[1] > 0)))] = 0.0
    return values.reshape(x.shape + c.shape[2:])


def surface_motion(
    surface: Any, c: Any, x: Any, y: Any, by: Any, more: Any, dc: Any, dx: Any, dy: Any
) -> Any:
    along_x = surface_term(surface, c, x, y, by, (more[0] + 1, more[1]))
    along_y = surface_term(surface, c, x, y, by, (more[0], more[1] + 1))
    # Further axes of the coefficients come first, and then that of the directions.
    own = (1,) * (0 if c is None else c.ndim - 2)
    last = np.shape(dx)[np.ndim(x) :]
    spread = (..., None) if last else (...,)
    tangent = singular_multiply(along_x[spread], np.reshape(dx, np.shape(x) + own + last))
    tangent = tangent + singular_multiply(along_y[spread], np.reshape(dy, np.shape(y) + own + last))
    if isinstance(dc, np.ndarray):
        return tangent + surface_term(surface, dc, x, y, by, more)
    return tangent


def surface_term_tangent(
    surface: Any,
    c: Any,
    x: Any,
    y: Any,
    by: Any,
    more: Any,
    dsurface: Any,
    dc: Any,
    dx: Any,
    dy: Any,
    directions: Any,
) -> tuple[Any, Any]:
    if isinstance(surface, tuple | list):
        require_fixed_knots(dsurface)
    value = surface_term(surface, c, x, y, by, more)
    return value, surface_motion(surface, c, x, y, by, more, dsurface if c is None else dc, dx, dy)


def grid_motion(
    surface: Any, x: Any, y: Any, by: Any, dc: Any, dx: Any, dy: Any, value: Any, directions: Any
) -> Any:
    """The tangent on the grid of every x with every y."""
    last = () if directions is None else (directions,)
    x, dx = np.reshape(x, (-1, 1)), np.reshape(dx, (-1, 1, *last))
    y, dy = np.reshape(y, (1, -1)), np.reshape(dy, (1, -1, *last))
    tangent = surface_motion(surface, None, x, y, by, (0, 0), dc, dx, dy)
    return np.reshape(tangent, np.shape(value) + last)[()]


def bisplev_tangent(
    x: Any, y: Any, tck: Any, dx: Any = 0, dy: Any = 0, *, d_x: Any, d_y: Any, directions: Any
) -> tuple[Any, Any]:
    value = interpolate.bisplev(x, y, tck, dx, dy)
    return value, grid_motion(tck, x, y, (dx, dy), None, d_x, d_y, value, directions)


def bivariate_tangent(
    self: Any,
    x: Any,
    y: Any,
    dx: Any = 0,
    dy: Any = 0,
    grid: Any = True,
    *,
    dself: Any,
    d_x: Any,
    d_y: Any,
    directions: Any,
) -> tuple[Any, Any]:
    value = self(x, y, dx, dy, grid)
    if grid:
        return value, grid_motion(self, x, y, (dx, dy), dself, d_x, d_y, value, directions)
    return value, np.asarray(surface_motion(self, None, x, y, (dx, dy), (0, 0), dself, d_x, d_y))


def bivariate_at_points(self: Any, xi: Any, yi: Any, dx: Any = 0, dy: Any = 0) -> Any:
    return self(xi, yi, dx, dy, False)


def coefficients_through(surface: Any, x: Any, y: Any, z: Any) -> Any:
    """Of a spline with the same knots through other values, which may have further axes."""
    (tx, ty), (kx, ky) = surface.get_knots(), surface.degrees
    rows = interpolate.make_interp_spline(x, z, kx, tx, check_finite=False).c
    return np.swapaxes(interpolate.make_interp_spline(y, rows, ky, ty, None, 1, False).c, 0, 1)


def rectangular_tangent(
    x: Any,
    y: Any,
    z: Any,
    bbox: Any = (None, None, None, None),
    kx: Any = 3,
    ky: Any = 3,
    s: Any = 0,
    *,
    dz: Any,
    directions: Any,
) -> tuple[Any, Any]:
    surface = interpolate.RectBivariateSpline(x, y, z, bbox, kx, ky, s)
    if s:
        raise TangentError("There is no rule for a surface that smooths its values. Pass s=0.")
    return surface, coefficients_through(surface, np.ravel(x), np.ravel(y), np.asarray(dz))


def coefficients_through_tangent(
    surface: Any, x: Any, y: Any, z: Any, dz: Any, directions: Any
) -> tuple[Any, Any]:
    return coefficients_through(surface, x, y, z), coefficients_through(surface, x, y, dz)


_values = Family(gives=lambda kinds: Result.NUMERIC)
_values.pair(interpolate.bisplev, bisplev_tangent)
_values.pair(interpolate.BivariateSpline.__call__, bivariate_tangent)
_values.pair(surface_term, surface_term_tangent)
_values.pair(coefficients_through, coefficients_through_tangent, ignores="surface")
_values.pair(
    interpolate.RectBivariateSpline,
    rectangular_tangent,
    gives=lambda kinds: interpolate.RectBivariateSpline,
)
model(interpolate.BivariateSpline.ev, bivariate_at_points)
