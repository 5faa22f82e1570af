"""Rules for differences, integrals and interpolation of sampled data."""

from typing import Any

import numpy as np

from tangentgen.rules.declare import usual
from tangentgen.rules.numpy.axes import in_precision_of, nonzero_or_one, reduced_axes
from tangentgen.rules.record import Axes, Batch, Dtype, Result


def diff_directions(
    da: Any, n: int = 1, axis: int = -1, dprepend: Any = None, dappend: Any = None
) -> Any:
    axis = axis % (np.ndim(da) - 1)
    if n > 0 and (dprepend is not None or dappend is not None):
        edge = np.shape(da)[:axis] + (1,) + np.shape(da)[axis + 1 :]
        parts = [part for part in (dprepend, da, dappend) if part is not None]
        parts = [np.broadcast_to(part, edge) if np.ndim(part) == 1 else part for part in parts]
        da = np.concatenate(parts, axis=axis)
    return np.diff(da, n, axis)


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


usual.linear(
    np.diff,
    "a, n=1, axis=-1, prepend=None, append=None",
    "a, prepend, append",
    vector="diff_directions(da, n=n, axis=axis, dprepend=dprepend, dappend=dappend)",
    result=Result.LIKE,
    discrete="n",
)
usual.formula(
    np.ediff1d,
    "ary, to_end=None, to_begin=None",
    "np.ediff1d(in_precision_of(ary, dary), to_end=dto_end, to_begin=dto_begin)",
    result=Result.VECTOR,
    dtype=Dtype.FIRST,
)
usual.formula(
    np.gradient,
    "f, *varargs, axis=None, edge_order=1",
    "gradient_tangent(f, df, varargs, dvarargs, out, axis=axis, edge_order=edge_order)",
    raw="varargs",
    result=Result.PER_AXIS,
)
# Beside a parameter `dx`, the tangent of `x` is `d_x`.
TRAPEZOID = (
    "{0}(dy, dx=dx, {1}) + {0}(y, None, ddx, {1}) if x is None "
    "else {0}(dy, x, {1}) + {0}(y, d_x, {1})"
)
usual.formula(
    np.trapezoid,
    "y, x=None, dx=1.0, axis=-1",
    TRAPEZOID.format("np.trapezoid", "axis=axis"),
    pole_free=True,
)
usual.formula(
    np.unwrap,
    "p, discont=None, axis=-1, *, period=6.283185307179586",
    "np.copy(dp)",
    ignores="discont",
    batch=Batch.SAME,
    result=Result.LIKE,
)
usual.formula(
    np.interp,
    "x, xp, fp, left=None, right=None, period=None",
    "np.interp(x, xp, dfp, left=dleft, right=dright, period=period) "
    "+ interp_slope(x, xp, fp, period=period) * (dx - np.interp(x, xp, dxp, period=period))",
    axes=Axes.SAME,
    drops_class=True,
)
