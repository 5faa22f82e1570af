"""Rules for sorting. Equal elements keep their order."""

from typing import Any

import numpy as np

from tangentgen.rules.declare import usual
from tangentgen.rules.record import Axes, Kink, Result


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


_SORT = "a, axis=-1, kind=None, *, stable=None"
_PARTITION = "a, kth, axis=-1, kind='introselect'"
usual.formula(np.sort, _SORT, "sort_tangent(a, da, axis=axis)", axes=Axes.ALONG, kink=Kink.SORT)
usual.formula(
    np.ndarray.sort,
    _SORT,
    "np.copyto(da, sort_tangent(a, da, axis=axis))",
    writes="a",
    result=Result.NONE,
)
usual.formula(np.partition, _PARTITION, "partition_tangent(a, da, out, axis=axis)", discrete="kth")
usual.formula(
    np.ndarray.partition,
    _PARTITION,
    "np.copyto(da, partition_tangent(a, da, np.partition(a, kth, axis=axis), axis=axis))",
    writes="a",
    result=Result.NONE,
    discrete="kth",
)
usual.formula(
    np.unique,
    "ar, return_index=False, return_inverse=False, return_counts=False, axis=None, *, "
    "equal_nan=True",
    "unique_tangent(ar, dar, out, axis=axis, equal_nan=equal_nan)",
    result=Result.NUMERIC_OR_SEVERAL,
    unless_given=("return_index return_inverse return_counts axis", Result.VECTOR),
)
