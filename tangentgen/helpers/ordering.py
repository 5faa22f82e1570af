"""Tangents of sorting and order statistics. Equal elements keep their order."""

from typing import Any

import numpy as np

from tangentgen.rules.numpy.axes import as_rows, in_precision_of, zero_tangent_for


def sort_tangent(a: Any, da: Any, axis: Any = -1) -> Any:
    return np.take_along_axis(
        np.ravel(da) if axis is None else da,
        np.argsort(a, axis=axis, kind="stable"),
        -1 if axis is None else axis,
    )


def partition_tangent(a: Any, da: Any, out: Any, axis: Any = -1) -> Any:
    """Match elements by rank, since np.argpartition may arrange them differently."""
    along = -1 if axis is None else axis
    ranks = np.argsort(np.argsort(out, axis=along, kind="stable"), axis=along)
    return np.take_along_axis(sort_tangent(a, da, axis), ranks, along)


def unique_tangent(ar: Any, dar: Any, out: Any, axis: Any = None, equal_nan: bool = True) -> Any:
    """The tangent of each value's first occurrence."""
    first = np.unique(ar, return_index=True, axis=axis, equal_nan=equal_nan)[1]
    dvalues = np.take(dar, first, axis=axis)
    if isinstance(out, tuple):
        return (dvalues,) + tuple([np.zeros(np.shape(indices)) for indices in out[1:]])
    return dvalues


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
