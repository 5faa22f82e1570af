"""Tangents of reductions, statistics and cumulative operations."""

from typing import Any

import numpy as np

from tangentgen.rules.numpy.axes import (
    as_rows,
    in_precision_of,
    real_product,
    reduced_axes,
    spread_over,
    with_kept_axes,
)
from tangentgen.rules.numpy.singular import singular_divide, singular_multiply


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


def var_tangent(
    a: Any,
    da: Any,
    out: Any,
    axis: Any = None,
    ddof: Any = 0,
    where: Any = True,
    correction: Any = None,
) -> Any:
    deviation = a - np.mean(a, axis=axis, keepdims=True, where=where)
    ddeviation = da - np.mean(da, axis=axis, keepdims=True, where=where)
    total = np.sum(real_product(deviation, ddeviation), axis=axis, where=where)
    if where is True:
        count = np.size(a) // max(np.size(out), 1)
    else:
        count = np.sum(np.broadcast_to(where, np.shape(a)), axis=axis)
    freedom = np.maximum(count - (ddof if correction is None else correction), 0)
    return in_precision_of(out, np.reshape(singular_divide(2 * total, freedom), np.shape(out)))


def aligned_weights(weights: Any, shape: tuple[int, ...], axis: Any) -> Any:
    """np.average's weights, broadcast to the shape of the data."""
    if np.shape(weights) == shape:
        return weights
    axes = reduced_axes(len(shape), axis)
    ordered = np.transpose(weights, np.argsort(axes))
    lengths = [n if i in axes else 1 for i, n in enumerate(shape)]
    return np.broadcast_to(np.reshape(ordered, lengths), shape)


def average_tangent(
    a: Any, da: Any, weights: Any, dweights: Any, out: Any, axis: Any = None, keepdims: bool = False
) -> Any:
    mean = out[0] if isinstance(out, tuple) else out
    if weights is None:
        dmean, dtotal = np.mean(da, axis=axis, keepdims=keepdims), np.zeros(np.shape(mean))
    else:
        weights = aligned_weights(weights, np.shape(a), axis)
        dweights = aligned_weights(dweights, np.shape(a), axis)
        deviation = a - with_kept_axes(mean, np.shape(a), reduced_axes(np.ndim(a), axis))
        moment = np.sum(da * weights + deviation * dweights, axis=axis, keepdims=keepdims)
        dmean = moment / np.sum(weights, axis=axis, keepdims=keepdims)
        dtotal = np.sum(dweights, axis=axis, keepdims=keepdims)
    if isinstance(out, tuple):
        return in_precision_of(mean, dmean), in_precision_of(out[1], dtotal)
    return in_precision_of(mean, dmean)


def variables_in_rows(m: Any, y: Any, rowvar: bool) -> Any:
    """The data of np.cov as one matrix with a row for each variable."""
    rows = np.atleast_2d(m if rowvar else np.transpose(m))
    if y is None:
        return rows
    more = np.atleast_2d(y)
    return np.concatenate((rows, more if rowvar or len(more) == 1 else more.T))


def cov_tangent(
    m: Any,
    dm: Any,
    y: Any,
    dy: Any,
    out: Any,
    rowvar: bool = True,
    bias: bool = False,
    ddof: Any = None,
    fweights: Any = None,
    aweights: Any = None,
) -> Any:
    """The covariance of the variables with their tangents, plus its adjoint."""
    rows = variables_in_rows(m, y, rowvar)
    drows = variables_in_rows(dm, None if y is None else dy, rowvar)
    joint = np.cov(rows, drows, bias=bias, ddof=ddof, fweights=fweights, aweights=aweights)
    mixed = joint[: len(rows), len(rows) :]
    return np.reshape(in_precision_of(out, mixed + np.conj(mixed.T)), np.shape(out))


def corrcoef_tangent(x: Any, dx: Any, y: Any, dy: Any, out: Any, rowvar: bool = True) -> Any:
    covariance = np.atleast_2d(np.cov(x, y, rowvar))
    dcovariance = cov_tangent(x, dx, y, dy, covariance, rowvar)
    variance = np.real(np.diag(covariance))
    growth = np.real(np.diag(dcovariance)) / (2 * variance)
    spread = np.sqrt(variance)
    result = dcovariance / np.outer(spread, spread) - out * (growth[:, None] + growth)
    return in_precision_of(out, np.reshape(result, np.shape(out)))
