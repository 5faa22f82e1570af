"""Rules for reductions and cumulative operations."""

from typing import Any

import numpy as np

from tangentgen.rules.declare import named, usual
from tangentgen.rules.numpy.axes import (
    as_rows,
    in_precision_of,
    reduced_axes,
    spread_over,
    with_kept_axes,
)
from tangentgen.rules.numpy.singular import singular_multiply
from tangentgen.rules.record import AtZero, Axes, Batch, Dtype, Kink, Result


def extremum_tangent(
    a: Any,
    da: Any,
    out: Any,
    axis: Any = None,
    keepdims: bool = False,
    where: Any = True,
    initial: Any = None,
    dinitial: Any = None,
) -> Any:
    """The mean tangent of the elements that attain a maximum or minimum."""
    axes = reduced_axes(np.ndim(a), axis)
    directions = np.ndim(da) - np.ndim(a)
    best = with_kept_axes(out, np.shape(a), axes)
    attains = a == best
    if np.any(np.isnan(best)):
        attains = attains | (np.isnan(a) & np.isnan(best))
    attains = spread_over(attains if where is True else attains & where, directions)
    total = np.sum(da, axis=axes, keepdims=keepdims, where=attains)
    count = np.sum(attains, axis=axes, keepdims=keepdims)
    if initial is not None:
        unbeaten = spread_over(out == in_precision_of(out, initial), directions)
        total = total + np.where(unbeaten, dinitial, 0)
        count = count + unbeaten
    return in_precision_of(out, total / np.maximum(count, 1))


def running_extremum_tangent(a: Any, da: Any, out: Any, axis: int = 0) -> Any:
    """The tangent of a running maximum or minimum, with ties shared equally."""
    a, da, best = np.moveaxis(a, axis, 0), np.moveaxis(da, axis, 0), np.moveaxis(out, axis, 0)
    result = np.array(da)
    total, count = np.zeros(da.shape[1:]), np.zeros(da.shape[1:])
    for i in range(len(a)):
        stands, attains = best[i] == best[i - 1], a[i] == best[i]
        total = np.where(stands, total, 0) + np.where(attains, da[i], 0)
        count = np.where(stands, count, 0) + attains
        result[i] = total / np.maximum(count, 1)
    return np.moveaxis(result, 0, axis)


def ptp_tangent(a: Any, da: Any, axis: Any = None, keepdims: bool = False) -> Any:
    highest = extremum_tangent(a, da, np.max(a, axis=axis), axis, keepdims)
    return highest - extremum_tangent(a, da, np.min(a, axis=axis), axis, keepdims)


def prod_tangent(
    a: Any, da: Any, out: Any, axis: Any = None, where: Any = True, initial: Any = None
) -> Any:
    """Each tangent times the product of the other factors, which is right at zeros too."""
    if where is not True:
        a, da = np.where(where, a, 1), np.where(where, da, 0)
    rows = as_rows(in_precision_of(out, a), axis)
    one = np.ones(rows.shape[:-1] + (1,), dtype=rows.dtype)
    before = np.cumprod(np.concatenate((one, rows), axis=-1)[..., :-1], axis=-1)
    after = np.cumprod(np.concatenate((one, rows[..., ::-1]), axis=-1)[..., :-1], axis=-1)
    total = np.sum(singular_multiply(before * after[..., ::-1], as_rows(da, axis)), axis=-1)
    if initial is not None:
        total = total * initial
    return in_precision_of(out, np.reshape(total, np.shape(out))[()])


_reductions = usual.but(result=Result.REDUCTION)
_sums = _reductions.but(batch=Batch.EVERY_AXIS, at_zero=AtZero.KEPT)
_TOTAL = "a, axis=None, dtype=None, out=None, keepdims=False, initial=None, where=True"
_sums.linear(
    [np.sum, np.ndarray.sum],
    _TOTAL,
    "a, initial",
    # For an `initial` that moves, where no form is derived.
    vector="broadcast_directions(np.sum(da, primal_axes(da, axis), dtype=dtype, keepdims=keepdims, "
    "where=per_direction(where)) + dinitial, out)",
    cast="initial",
    dtype=Dtype.SUMMED,
)
_sums.linear(
    [np.mean, np.ndarray.mean],
    "a, axis=None, dtype=None, out=None, keepdims=False, *, where=True",
    "a",
)
_reductions.formula(
    [np.prod, np.ndarray.prod],
    _TOTAL,
    "prod_tangent(a, da, out, axis=axis, where=where, initial=initial)",
    pole_free=True,
)

_extrema = _reductions.but(batch=Batch.SAME, cast="initial", at_zero=AtZero.KEPT)
for _functions, _kink in [
    ([np.max, np.amax, np.nanmax, np.ndarray.max], Kink.LARGEST),
    ([np.min, np.amin, np.nanmin, np.ndarray.min], Kink.SMALLEST),
]:
    _extrema.formula(
        _functions,
        "a, axis=None, out=None, keepdims=False, initial=None, where=True",
        "extremum_tangent(a, da, out, axis=axis, keepdims=keepdims, where=where) "
        "if initial is None "
        "else extremum_tangent(a, da, out, axis, keepdims, where, initial, dinitial)",
        kink=_kink,
    )
_reductions.formula(
    np.ptp,
    "a, axis=None, out=None, keepdims=False",
    "ptp_tangent(a, da, axis=axis, keepdims=keepdims)",
    batch=Batch.SAME,
)
usual.linear(
    [np.trace, np.ndarray.trace],
    "a, offset=0, axis1=0, axis2=1, dtype=None, out=None",
    "a",
    discrete="offset",
)

# Skipping NaN

_SKIPPING = "a, axis=None, dtype=None, out=None, keepdims=False"
_reductions.formula(
    np.nansum,
    _SKIPPING,
    "np.sum(da, axis=axis, dtype=dtype, keepdims=keepdims, where=~np.isnan(a))",
)
_reductions.formula(
    np.nanmean,
    _SKIPPING,
    "np.mean(da, axis=axis, dtype=dtype, keepdims=keepdims, where=~np.isnan(a))",
)
_reductions.formula(
    np.nanprod, _SKIPPING, "prod_tangent(a, da, out, axis=axis, where=~np.isnan(a))"
)

# Cumulative operations


def cumprod_tangent(a: Any, da: Any, out: Any, axis: Any = None) -> Any:
    """Solve d[i] = a[i] * d[i - 1] + out[i - 1] * da[i], without dividing by the input."""
    if axis is None or np.ndim(a) == 0:
        a, da, axis = np.ravel(a), np.ravel(da), 0
    result = np.moveaxis(np.array(in_precision_of(out, da)), axis, 0)
    result[1:] = result[1:] * np.moveaxis(out, axis, 0)[:-1]
    factor = np.moveaxis(in_precision_of(out, a * 1.0), axis, 0)[1:]
    limit = np.finfo(factor.dtype).max ** 0.49
    # Doubling the stride takes log(n) array steps. It stops before a factor leaves the range.
    stride = 1
    while stride < len(result):
        size = np.abs(factor)
        if np.any((size > limit) | ((size < 1 / limit) & (size > 0))):
            break
        result[stride:] = result[stride:] + factor * result[:-stride]
        factor = factor[stride:] * factor[:-stride]
        stride = 2 * stride
    for start in range(stride, len(result), stride):
        earlier = slice(start - stride, min(start, len(factor)))
        block = slice(start, start + stride)
        result[block] = result[block] + factor[earlier] * result[earlier]
    return np.moveaxis(result, 0, axis)


_RUNNING = "a, axis=None, dtype=None, out=None"
_along = usual.but(axes=Axes.ALONG)
_along.linear([np.cumsum, np.ndarray.cumsum], _RUNNING, "a")
_along.formula(
    [np.cumprod, np.ndarray.cumprod],
    _RUNNING,
    "cumprod_tangent(a, da, out, axis=axis)",
    pole_free=True,
)
usual.formula(
    np.nancumsum, _RUNNING, "np.cumsum(np.where(np.isnan(a), 0, da), axis=axis, dtype=dtype)"
)
usual.formula(
    np.nancumprod,
    _RUNNING,
    "cumprod_tangent(np.where(np.isnan(a), 1, a), np.where(np.isnan(a), 0, da), out, axis=axis)",
)
_STANDARD = "x, /, *, axis=None, dtype=None, out=None"
_along.linear(named(np, "cumulative_sum"), f"{_STANDARD}, include_initial=False", "x")
_along.formula(named(np, "cumulative_prod"), _STANDARD, "cumprod_tangent(x, dx, out, axis=axis)")

# Methods of ufuncs. Their axis defaults to 0, unlike the helpers', so it goes by position.

_REDUCE = "array, axis=0, dtype=None, out=None, keepdims=False, initial=None, where=True"
_ACCUMULATE = "array, axis=0, dtype=None, out=None"
_like = _along.but(result=Result.LIKE)
usual.linear(
    [np.add.reduce, np.subtract.reduce],
    _REDUCE,
    "array, initial",
    cast="initial",
    batch=Batch.EVERY_AXIS,
)
_like.linear([np.add.accumulate, np.subtract.accumulate], _ACCUMULATE, "array")
_like.linear(
    np.add.reduceat, "array, indices, axis=0, dtype=None, out=None", "array", discrete="indices"
)
usual.formula(
    np.multiply.reduce,
    _REDUCE,
    "prod_tangent(array, darray, out, axis, where=where, initial=initial)",
)
_like.formula(np.multiply.accumulate, _ACCUMULATE, "cumprod_tangent(array, darray, out, axis)")
usual.formula(
    [np.maximum.reduce, np.minimum.reduce, np.fmax.reduce, np.fmin.reduce],
    "array, axis=0, *, out=None, keepdims=False, initial=None, where=True",
    "extremum_tangent(array, darray, out, axis, keepdims, where, initial, dinitial)",
    cast="initial",
    batch=Batch.SAME,
)
_like.formula(
    [np.maximum.accumulate, np.minimum.accumulate],
    "array, axis=0",
    "running_extremum_tangent(array, darray, out, axis=axis)",
)
