"""Cubic splines from values and slopes, and how Pchip and Akima find their slopes."""

from typing import Any

import numpy as np
from scipy import interpolate

from tangentgen.rules.declare import model
from tangentgen.rules.numpy.axes import spread_over
from tangentgen.rules.numpy.equivalents import moving_as
from tangentgen.rules.scipy.interpolate.knots import made_of
from tangentgen.tangents.zeros import constant


def secants_of(x: Any, y: Any) -> tuple[Any, Any]:
    """The width and the mean slope of each interval."""
    widths = spread_over(np.diff(x), y.ndim - 1)
    return widths, np.diff(y, axis=0) / widths


def hermite_spline(spline: Any, x: Any, y: Any, slopes: Any) -> Any:
    widths, secants = secants_of(x, y)
    left, right = slopes[:-1] - secants, slopes[1:] - secants
    c = np.stack([(left + right) / widths**2, -(2 * left + right) / widths, slopes[:-1], y[:-1]])
    return made_of(spline, c, x)


def checked_slopes(spline: Any, slopes: Any) -> Any:
    """The last slope is in no coefficient by itself."""
    return np.concatenate((moving_as(spline.c[2], slopes[:-1]), slopes[-1:]))


def along_first(y: Any, axis: int) -> Any:
    return np.moveaxis(np.asarray(y) * 1.0, axis, 0)


def pchip_end(near_width: Any, far_width: Any, near: Any, far: Any) -> Any:
    """The slope of the parabola through three points, limited so as to keep the shape."""
    slope = near + near_width * (near - far) / (near_width + far_width)
    overshoots = (near * far <= 0) & (np.abs(slope) > 3 * np.abs(near))
    return np.where(np.sign(slope) * np.sign(near) > 0, np.where(overshoots, 3 * near, slope), 0.0)


def pchip_slopes(x: Any, y: Any) -> Any:
    """A weighted harmonic mean of the secants on each side, or zero at an extremum."""
    h, m = secants_of(x, y)
    if len(m) == 1:
        return np.concatenate((m, m))
    is_monotone = np.sign(m[:-1]) * np.sign(m[1:]) > 0
    weight = (2 * h[1:] + h[:-1]) / (3 * (h[1:] + h[:-1]))
    mixed = np.where(is_monotone, weight * m[1:] + (1 - weight) * m[:-1], 1.0)
    inner = np.where(is_monotone, m[:-1] / mixed * m[1:], 0.0)
    first = pchip_end(h[:1], h[1:2], m[:1], m[1:2])
    return np.concatenate((first, inner, pchip_end(h[-1:], h[-2:-1], m[-1:], m[-2:-1])))


def akima_slopes(x: Any, y: Any, method: str) -> Any:
    """A mean of the secants on each side, weighted by how much the opposite side bends."""
    m = secants_of(x, y)[1]
    if len(m) == 1:
        return np.concatenate((m, m))
    for _ in range(2):
        m = np.concatenate((2 * m[:1] - m[1:2], m, 2 * m[-1:] - m[-2:-1]))
    bends = np.abs(np.diff(m, axis=0))
    if method == "makima":
        bends = bends + np.abs(m[1:] + m[:-1]) / 2
    total = bends[2:] + bends[:-2]
    is_bent = total > 1e-9 * np.max(total, initial=0.0)
    weighted = m[1:-2] + bends[:-2] / np.where(is_bent, total, 1.0) * (m[2:-1] - m[1:-2])
    return np.where(is_bent, weighted, (m[3:] + m[:-3]) / 2)


def cubic_hermite(x: Any, y: Any, dydx: Any, axis: int = 0, extrapolate: Any = None) -> Any:
    spline = interpolate.CubicHermiteSpline(
        constant(x), constant(y), constant(dydx), constant(axis), constant(extrapolate)
    )
    return hermite_spline(spline, along_first(x, 0), along_first(y, axis), along_first(dydx, axis))


def pchip(x: Any, y: Any, axis: int = 0, extrapolate: Any = None) -> Any:
    spline = interpolate.PchipInterpolator(
        constant(x), constant(y), constant(axis), constant(extrapolate)
    )
    grid, values = along_first(x, 0), along_first(y, axis)
    return hermite_spline(spline, grid, values, checked_slopes(spline, pchip_slopes(grid, values)))


def akima(x: Any, y: Any, axis: int = 0, *, method: str = "akima", extrapolate: Any = None) -> Any:
    options = (
        {} if extrapolate is None else {"extrapolate": constant(extrapolate)}
    )  # SciPy 1.13 lacks it
    spline = interpolate.Akima1DInterpolator(
        constant(x), constant(y), constant(axis), method=constant(method), **options
    )
    grid, values = along_first(x, 0), along_first(y, axis)
    slopes = checked_slopes(spline, akima_slopes(grid, values, method))
    return hermite_spline(spline, grid, values, slopes)


model(interpolate.CubicHermiteSpline, cubic_hermite)
model(interpolate.PchipInterpolator, pchip)
model(interpolate.Akima1DInterpolator, akima)
