"""Where entries are: nonzero ones, extremes, and places in a sorted table."""

from typing import Any

import numpy as np

from tangentgen.backends.native.library.models.hints import is_short
from tangentgen.backends.native.library.registry import stands_for


@stands_for(np.nonzero, np.ndarray.nonzero)
def _nonzero(a: Any) -> Any:
    if np.ndim(a) == 0:
        raise ValueError
    entries = np.asarray(a).flatten()
    places, count = np.empty(len(entries) + 1, np.intp), 0
    for place in range(len(entries)):
        places[count] = place
        count += 1 if entries[place] else 0
    rest, found = places[:count], ()
    for length in np.shape(a)[:0:-1]:
        rest, found = rest // length, (rest % length, *found)  # type: ignore[assignment]
    return rest.copy(), *found


@stands_for(np.flatnonzero)
def _flatnonzero(a: Any) -> Any:
    return np.nonzero(np.asarray(a).flatten())[0]


def _along(chosen: Any, axis: int, axes: int) -> Any:
    places = np.asarray(chosen)
    if places.ndim != 1 or places.dtype.kind not in "biu":
        raise NotImplementedError
    if places.dtype.kind == "b":
        places = np.nonzero(places)[0]
    return places[(None,) * axis + (...,) + (None,) * (axes - axis - 1)]


@stands_for(np.ix_)
def _ix(*args: Any) -> Any:
    return tuple([_along(args[axis], axis, len(args)) for axis in range(len(args))])


@stands_for(np.count_nonzero)
def _count_nonzero(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return np.sum(np.not_equal(a, 0), axis, keepdims=keepdims)


def _first_place(a: Any, extreme: Any, axis: Any) -> Any:
    rows = np.asarray(a).flatten() if axis is None else np.moveaxis(a, axis, -1)
    attains = (rows == extreme(rows, -1, keepdims=True)) | (rows != rows)
    return np.min(np.where(attains, np.arange(rows.shape[-1]), rows.shape[-1]), -1)


@stands_for(np.argmax, np.ndarray.argmax)
def _argmax(a: Any, axis: Any = None) -> Any:
    return _first_place(a, np.max, axis)


@stands_for(np.argmin, np.ndarray.argmin)
def _argmin(a: Any, axis: Any = None) -> Any:
    return _first_place(a, np.min, axis)


def is_quick_to_search(table: Any, points: Any) -> bool:
    """NumPy is quicker for many points, and need not check that a long table is in order."""
    return np.ndim(table) == 1 and is_short(table, 4096) and is_short(points, 64)


def is_ordered(table: Any) -> Any:
    """If not, or if it holds NaN, what NumPy finds depends on how it searches."""
    return table[0] == table[0] and np.all(table[:-1] <= table[1:])


def count_before(table: Any, point: Any, counts_equal: bool) -> Any:
    low, high = 0, len(table)
    while low < high:
        middle = (low + high) // 2
        is_before = table[middle] <= point if counts_equal else table[middle] < point
        low, high = (middle + 1, high) if is_before else (low, middle)
    return low


@stands_for(np.searchsorted, np.ndarray.searchsorted)
def _searchsorted(a: Any, v: Any, side: str = "left") -> Any:
    table, points = np.asarray(a), np.asarray(v)
    is_complex = np.iscomplexobj(table) or np.iscomplexobj(points)
    if side not in ("left", "right") or is_complex or not is_quick_to_search(table, points):
        raise NotImplementedError
    if not is_ordered(table) or np.any(points != points):
        raise ValueError
    places = np.empty(points.shape, np.intp)
    for place in np.ndindex(points.shape):
        places[place] = count_before(table, points[place], side == "right")
    return places[()]
