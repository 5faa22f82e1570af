"""Rules for variances, averages, quantiles and histograms."""

from typing import Any

import numpy as np

from tangentgen.rules.declare import usual
from tangentgen.rules.numpy.axes import (
    as_rows,
    in_precision_of,
    real_product,
    reduced_axes,
    with_kept_axes,
    zero_tangent_for,
)
from tangentgen.rules.numpy.singular import singular_divide
from tangentgen.rules.numpy.sorting import sort_tangent
from tangentgen.rules.record import Result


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
    ordered = np.transpose(weights, np.argsort(axes)) if len(axes) > 1 else weights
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


def quantile_tangent(
    a: Any, da: Any, q: Any, out: Any, axis: Any = None, method: Any = "linear", scale: int = 1
) -> Any:
    """Interpolate the sorted tangents at the same quantile of the ranks. NaNs have no rank."""
    if np.size(a) == 0:
        return zero_tangent_for(out)
    rows = as_rows(a, axis)
    ordered = sort_tangent(rows, as_rows(da, axis))
    ranks = np.arange(rows.shape[-1], dtype=float)
    counts = np.maximum(np.sum(~np.isnan(rows), axis=-1), 1)
    position = np.zeros(np.shape(q) + np.shape(counts))
    for count in np.unique(counts):
        if scale == 100:
            rank = np.percentile(ranks[:count], q, method=method)
        else:
            rank = np.quantile(ranks[:count], q, method=method)
        rank = np.reshape(rank, np.shape(q) + (1,) * np.ndim(counts))
        position = np.where(counts == count, rank, position)
    ordered = np.broadcast_to(ordered, position.shape + ranks.shape)
    below = np.take_along_axis(ordered, np.floor(position).astype(int)[..., None], -1)[..., 0]
    above = np.take_along_axis(ordered, np.ceil(position).astype(int)[..., None], -1)[..., 0]
    result = below + (position - np.floor(position)) * (above - below)
    return in_precision_of(
        out, np.where(np.isnan(out), np.nan, np.reshape(result, np.shape(out)))[()]
    )


def histogram_tangent(
    a: Any,
    da: Any,
    bins: Any,
    dbins: Any,
    limits: Any,
    dlimits: Any,
    weights: Any,
    dweights: Any,
    out: Any,
    density: Any = None,
) -> Any:
    """The counts move with the weights alone, and the edges with whatever placed them."""
    heights, edges = out
    if np.ndim(bins) == 1:
        dedges = np.asarray(dbins)
    elif limits is not None:
        dedges = np.linspace(dlimits[0], dlimits[1], len(edges))
    elif np.size(a):
        moves = np.ravel(da)
        dedges = np.linspace(moves[np.argmin(a)], moves[np.argmax(a)], len(edges))
    else:
        dedges = np.zeros(len(edges))
    dcounts = np.zeros(len(heights))
    if weights is not None:
        dcounts = np.histogram(a, edges, weights=dweights)[0]
    if density:
        total, widths = np.sum(np.histogram(a, edges, weights=weights)[0]), np.diff(edges)
        growth = np.sum(dcounts) / total + np.diff(dedges) / widths
        dcounts = dcounts / (total * widths) - heights * growth
    return in_precision_of(heights, dcounts), in_precision_of(edges, dedges)


_SPREAD = "a, axis=None, dtype=None, out=None, ddof=0, keepdims=False, *, correction=None"
_VARIANCE = "var_tangent(a, da, out, axis=axis, ddof=ddof, where={}, correction=correction)"
for _var, _std, _parameters, _where in (
    ([np.var, np.ndarray.var], [np.std, np.ndarray.std], f"{_SPREAD}, where=True", "where"),
    ([np.nanvar], [np.nanstd], _SPREAD, "~np.isnan(a)"),
):
    _dvar = _VARIANCE.format(_where)
    usual.formula(_var, _parameters, _dvar, result=Result.REDUCTION)
    usual.formula(_std, _parameters, f"singular_divide({_dvar}, 2 * out)", result=Result.REDUCTION)

usual.formula(
    np.average,
    "a, axis=None, weights=None, returned=False, *, keepdims=False",
    "average_tangent(a, da, weights, dweights, out, axis=axis, keepdims=keepdims)",
    result=Result.NUMERIC_OR_SEVERAL,
    unless_given=("returned", Result.REDUCTION),
)
usual.formula(
    np.cov,
    "m, y=None, rowvar=True, bias=False, ddof=None, fweights=None, aweights=None, *, dtype=None",
    "cov_tangent(m, dm, y, dy, out, rowvar=rowvar, bias=bias, ddof=ddof, fweights=fweights, "
    "aweights=aweights)",
)
usual.formula(
    np.corrcoef,
    "x, y=None, rowvar=True, *, dtype=None",
    "corrcoef_tangent(x, dx, y, dy, out, rowvar=rowvar)",
)
usual.formula(
    [np.median, np.nanmedian],
    "a, axis=None, out=None, *, keepdims=False",
    "quantile_tangent(a, da, 0.5, out, axis=axis)",
    result=Result.REDUCTION,
)
_QUANTILE = "a, q, axis=None, out=None, *, method='linear', keepdims=False"
usual.formula(
    [np.quantile, np.nanquantile],
    _QUANTILE,
    "quantile_tangent(a, da, q, out, axis=axis, method=method)",
)
usual.formula(
    [np.percentile, np.nanpercentile],
    _QUANTILE,
    "quantile_tangent(a, da, q, out, axis=axis, method=method, scale=100)",
)
usual.formula(
    np.histogram,
    "a, bins=10, range=None, density=None, weights=None",
    "histogram_tangent(a, da, bins, dbins, range, drange, weights, dweights, out, density=density)",
    raw="bins range",
    result=Result.SEVERAL,
)
