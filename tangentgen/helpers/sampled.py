"""Tangents of interpolation, polynomials, and calculus on sampled data."""

from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.rules.numpy.axes import in_precision_of, nonzero_or_one, reduced_axes, spread_over


def interp_slope(x: Any, xp: Any, fp: Any, period: Any = None) -> Any:
    """The slope of the segment that holds x: at a knot the next one, and zero outside."""
    xp = np.asarray(xp, dtype=float)
    fp = np.asarray(fp, dtype=complex if np.iscomplexobj(fp) else float)
    if period is not None:
        period = abs(period)
        x, xp = x % period, xp % period
        order = np.argsort(xp)
        xp, fp = xp[order], fp[order]
        xp = np.concatenate((xp[-1:] - period, xp, xp[:1] + period))
        fp = np.concatenate((fp[-1:], fp, fp[:1]))
    right = np.minimum(np.searchsorted(xp, x, side="right"), len(xp) - 1)
    left = np.maximum(right - 1, 0)
    width = xp[right] - xp[left]
    inside = (x >= xp[0]) & (x <= xp[-1]) & (width != 0)
    return np.where(inside, (fp[right] - fp[left]) / nonzero_or_one(width), 0)[()]


def polyval_slope(p: Any, x: Any) -> Any:
    """Horner's scheme for the derivative. Unlike np.polyder, it keeps single precision."""
    value = slope = np.zeros_like(x)
    for coefficient in p:
        slope = slope * x + value
        value = value * x + coefficient
    return slope


def polyfit_tangent(x: Any, dx: Any, y: Any, w: Any, dw: Any, out: Any, rcond: Any = None) -> Any:
    """How a fit moves with its abscissae and weights, from the normal equations."""
    if w is None:
        w, dw = np.ones(len(x)), np.zeros(len(x))
    powers = np.vander(x * 1.0, len(out))
    slopes = np.roll(powers, -1, axis=1) * np.arange(len(out) - 1, -1, -1)
    design = powers * w[:, None]
    ddesign = slopes * (dx * w)[:, None] + powers * dw[:, None]
    scale = nonzero_or_one(np.linalg.norm(design, axis=0))
    if rcond is None:
        rcond = len(x) * np.finfo(np.result_type(x, 1.0)).eps
    if np.linalg.matrix_rank(design / scale, rtol=rcond) < len(out):
        raise TangentError("This np.polyfit is rank deficient. Lower the degree, or centre x.")
    inverse = np.linalg.pinv(design / scale, rcond) / scale[:, None]
    residual = y * spread_over(w, np.ndim(y) - 1) - design @ out
    dresidual = y * spread_over(dw, np.ndim(y) - 1) - ddesign @ out
    turned = np.conj(inverse.T) @ (np.conj(ddesign.T) @ residual)
    return in_precision_of(out, inverse @ (dresidual + turned))


def increasing_fit_tangent(
    x: Any, dx: Any, y: Any, dy: Any, deg: Any, w: Any, dw: Any, out: Any
) -> Any:
    """The same for numpy.polynomial's fit, whose coefficients run the other way."""
    if np.ndim(deg):
        raise TangentError("polyfit has no rule for a list of degrees. Use np.linalg.lstsq.")
    falling = np.polyfit(x, dy, deg, w=w) + polyfit_tangent(x, dx, y, w, dw, out[::-1])
    return in_precision_of(out, falling[::-1])


def divided_differences(y: Any, x: Any, dx: Any) -> tuple[Any, Any, Any, Any, Any]:
    """Along the last axis: widths, second differences, and the tangents by x of the widths,
    the first differences and the second."""
    width, dwidth = np.diff(x), np.diff(dx)
    slope = np.diff(y) / width
    dslope = -slope * dwidth / width
    span = width[..., 1:] + width[..., :-1]
    curve = np.diff(slope) / span
    dcurve = (np.diff(dslope) - curve * (dwidth[..., 1:] + dwidth[..., :-1])) / span
    return width, curve, dwidth, dslope, dcurve


def gradient_by_coordinates(f: Any, x: Any, dx: Any, edge_order: int) -> Any:
    """Along the last axis, np.gradient is the slope of the parabola through three points."""
    width, curve, dwidth, dslope, dcurve = divided_differences(f, x, dx)
    bend = dwidth[:-1] * curve + width[:-1] * dcurve
    first, last = dslope[..., :1], dslope[..., -1:]
    if edge_order == 2:
        first = first - bend[..., :1]
        last = last + dwidth[-1] * curve[..., -1:] + width[-1] * dcurve[..., -1:]
    return np.concatenate((first, dslope[..., :-1] + bend, last), axis=-1)


def gradient_tangent(
    f: Any, df: Any, spacings: Any, dspacings: Any, out: Any, axis: Any = None, edge_order: Any = 1
) -> Any:
    axes = reduced_axes(np.ndim(f), axis)
    results = []
    for i, along in enumerate(axes):
        slope = out if len(axes) == 1 else out[i]
        if len(spacings) == 0:
            result = np.gradient(df, axis=along, edge_order=edge_order)
        else:
            x, dx = spacings[i % len(spacings)], dspacings[i % len(spacings)]
            result = np.gradient(df, x, axis=along, edge_order=edge_order)
            if np.ndim(x) == 0:
                result = result - slope * (dx / x)
            else:
                moved = gradient_by_coordinates(
                    np.moveaxis(f * 1.0, along, -1), np.asarray(x) * 1.0, dx, edge_order
                )
                result = result + np.moveaxis(moved, -1, along)
        results.append(in_precision_of(slope, result))
    return results[0] if len(axes) == 1 else tuple(results)


def simpson_by_coordinates(y: Any, x: Any, dx: Any, out: Any, axis: int = -1) -> Any:
    """On each interval, Simpson's rule is the trapezoid less width**3 / 6 times the second
    divided difference of its panel. A last, odd interval borrows the point before it."""
    y = np.moveaxis(y, axis, -1)
    if np.ndim(x) > 1:
        x, dx = np.moveaxis(x, axis, -1), np.moveaxis(dx, axis, -1)
    total = np.trapezoid(y, dx)
    count = y.shape[-1]
    if count > 2:
        width, curve, dwidth, _, dcurve = divided_differences(y, x, dx)
        panel = np.minimum(np.arange(count - 1) // 2 * 2, count - 3)
        excess = width**2 * (3 * dwidth * curve[..., panel] + width * dcurve[..., panel])
        total = total - np.sum(excess, axis=-1) / 6
    return in_precision_of(out, total)
