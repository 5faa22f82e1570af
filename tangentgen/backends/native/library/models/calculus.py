"""Differences, running sums, integrals, interpolation and convolution."""

from typing import Any

import numpy as np

from tangentgen.backends.native.library.models.hints import in_any_order, is_short
from tangentgen.backends.native.library.models.searching import (
    count_before,
    is_ordered,
    is_quick_to_search,
)
from tangentgen.backends.native.library.registry import stands_for

_LONGEST_KERNEL = 32


@stands_for(np.diff)
def _diff(a: Any, n: int = 1, axis: int = -1) -> Any:
    rows = np.moveaxis(a, axis, 0)
    if n < 1:
        raise ValueError
    for _ in range(n):
        rows = rows[1:] != rows[:-1] if rows.dtype == bool else rows[1:] - rows[:-1]
    return np.moveaxis(rows, 0, axis)


def _running(combine: Any, a: Any, axis: Any) -> Any:
    a = np.asarray(a)
    a = a.flatten() if axis is None or a.ndim == 0 else a
    result = a.astype(np.sum(a).dtype)
    rows = np.moveaxis(result, axis or 0, 0)
    for n in range(1, len(rows)):
        rows[n] = combine(rows[n - 1], rows[n])
    return result


@stands_for(np.cumsum, np.ndarray.cumsum)
def _cumsum(a: Any, axis: Any = None) -> Any:
    return _running(np.add, a, axis)


@stands_for(np.cumprod, np.ndarray.cumprod)
def _cumprod(a: Any, axis: Any = None) -> Any:
    return _running(np.multiply, a, axis)


@stands_for(np.add.accumulate)
def _accumulated_sum(array: Any, /, axis: int = 0) -> Any:
    if np.ndim(array) == 0 or axis is None:
        raise TypeError
    return np.cumsum(array, axis)


def _slopes_along(f: Any, spacing: Any, axis: int) -> Any:
    rows = np.moveaxis(f, axis, -1)
    if rows.shape[-1] < 2:
        raise ValueError
    if np.ndim(spacing) == 0:
        ends = (rows[..., 1:2] - rows[..., :1]) / spacing, (
            rows[..., -1:] - rows[..., -2:-1]
        ) / spacing
        inner = (rows[..., 2:] - rows[..., :-2]) / (2.0 * spacing)
    else:
        if np.ndim(spacing) != 1 or len(spacing) != rows.shape[-1]:
            raise ValueError
        widths = np.diff(np.asarray(spacing) * 1.0)
        slopes = np.diff(rows) / widths
        ends = slopes[..., :1], slopes[..., -1:]
        weighted = widths[1:] * slopes[..., :-1] + widths[:-1] * slopes[..., 1:]
        inner = weighted / (widths[1:] + widths[:-1])
        # NumPy's formula leaves out the middle point if the widths are equal.
        if not np.all(np.isfinite(inner)):
            raise FloatingPointError
    joined = np.concatenate((ends[0], inner, ends[1]), -1).astype(f.dtype)
    return np.moveaxis(in_any_order(joined), -1, axis)


@stands_for(np.gradient)
def _gradient(f: Any, *spacings: Any, axis: Any = None, edge_order: int = 1) -> Any:
    f = np.asarray(f)
    if edge_order != 1 or f.dtype == bool or f.ndim == 0:
        raise NotImplementedError
    axes = tuple(range(f.ndim)) if axis is None else tuple(axis) if np.ndim(axis) else (axis,)
    if len(spacings) < 2 and all([np.ndim(each) == 0 for each in spacings]):
        spacings = (spacings or (1.0,)) * len(axes)
    if len(spacings) != len(axes):
        raise TypeError
    np.moveaxis(f, axes, axes)  # an axis that is named twice is an error
    slopes = tuple([_slopes_along(f * 1.0, step, along) for step, along in zip(spacings, axes)])
    return slopes[0] if len(axes) == 1 else slopes


@stands_for(np.trapezoid, "scipy.integrate.trapezoid")
def _trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    if x is not None and np.ndim(x) != 1 or np.ndim(dx):
        raise NotImplementedError
    rows, widths = np.moveaxis(y, axis, -1), dx if x is None else np.diff(np.asarray(x))
    return np.sum(widths * (rows[..., 1:] + rows[..., :-1]) / 2.0, -1)


def _between(x: Any, xp: Any, fp: Any, left: Any, right: Any) -> Any:
    place = count_before(xp, x, True) - 1
    if place < 0:
        return left
    if x > xp[-1]:
        return right
    if x == xp[place]:
        return fp[place]
    slope = (fp[place + 1] - fp[place]) / (xp[place + 1] - xp[place])
    value = slope * (x - xp[place]) + fp[place]
    if value != value:
        raise FloatingPointError
    return value


@stands_for(np.interp)
def _interp(
    x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None
) -> Any:
    if period is not None or np.iscomplexobj(fp) or not is_quick_to_search(xp, x):
        raise NotImplementedError
    points, xp, fp = np.asarray(x, float), np.asarray(xp, float), np.asarray(fp, float)
    if xp.shape != fp.shape or not is_ordered(xp) or np.any(np.isnan(points)):
        raise ValueError
    left = np.float64(fp[0] if left is None else left)
    right = np.float64(fp[-1] if right is None else right)
    values = np.empty(points.shape)
    for place in np.ndindex(points.shape):
        values[place] = _between(points[place], xp, fp, left, right)
    return values[()]


@stands_for(np.convolve)
def _convolve(a: Any, v: Any, mode: str = "full") -> Any:
    a, v = np.atleast_1d(a), np.atleast_1d(v)
    if a.ndim > 1 or v.ndim > 1 or mode not in ("full", "same", "valid"):
        raise NotImplementedError
    signal, kernel = (a, v) if is_short(v, _LONGEST_KERNEL) else (v, a)
    if not is_short(kernel, _LONGEST_KERNEL):
        raise NotImplementedError
    fewest, most = min(len(a), len(v)), max(len(a), len(v))
    if fewest == 0:
        raise ValueError
    full = np.zeros(len(a) + len(v) - 1, np.result_type(a, v))
    for shift in range(len(kernel)):
        full[shift : shift + len(signal)] += kernel[shift] * signal
    if mode == "same":
        return full[(fewest - 1) // 2 :][:most].copy()
    return full[fewest - 1 : most].copy() if mode == "valid" else full


@stands_for(np.linspace)
def _linspace(start: Any, stop: Any, num: int = 50, endpoint: bool = True) -> Any:
    first, last = np.asarray(start), np.asarray(stop)
    if np.result_type(start, stop, 1.0) != np.float64:
        raise NotImplementedError
    step = (last.astype(float) - first.astype(float)) / (num - 1 if endpoint else num)
    if num < 2:
        raise ValueError
    counts = np.arange(num)[(slice(None),) + (None,) * np.ndim(step)]
    points = counts * step + first
    return in_any_order(np.where(counts == num - 1, last, points) if endpoint else points)


@stands_for(np.polyval)
def _polyval(p: Any, x: Any) -> Any:
    coefficients, x = np.asarray(p), np.asarray(x)
    total = np.zeros_like(x) * x + coefficients[0]
    for coefficient in coefficients[1:]:
        total = total * x + coefficient
    return total
