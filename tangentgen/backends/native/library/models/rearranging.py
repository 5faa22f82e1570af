"""Copies of an array's entries in other places."""

import itertools
from typing import Any

import numpy as np

from tangentgen.backends.native.library.models.hints import in_any_order
from tangentgen.backends.native.library.registry import stands_for


@stands_for(np.diag)
def _diag(v: Any, k: int = 0) -> Any:
    v = np.asarray(v)
    if v.ndim == 2:
        return np.diagonal(v, k)
    if v.ndim != 1:
        raise ValueError
    if k == 0:
        return np.where(np.eye(len(v), dtype=bool), v, v.dtype.type(0))
    return np.pad(np.diag(v), ((0, k), (k, 0)) if k > 0 else ((-k, 0), (0, -k)))


@stands_for(np.block)
def _block(arrays: Any) -> Any:
    if not isinstance(arrays, list) or not all([isinstance(row, list) for row in arrays]):
        raise NotImplementedError
    parts = [part for row in arrays for part in row]
    if any([isinstance(part, (list, tuple)) or np.ndim(part) > 2 for part in parts]):
        raise NotImplementedError
    rows = [np.concatenate([np.atleast_2d(part) for part in row], 1) for row in arrays]
    return in_any_order(np.concatenate(rows))


@stands_for(np.split)
def _split(ary: Any, indices_or_sections: Any, axis: int = 0) -> Any:
    if not isinstance(ary, np.ndarray):
        raise NotImplementedError
    rows, cuts = np.moveaxis(ary, axis, 0), indices_or_sections
    if np.ndim(cuts) == 0:
        if cuts < 1 or len(rows) % cuts:
            raise ValueError
        cuts = [len(rows) // cuts * n for n in range(1, cuts)]
    ends = 0, *cuts, len(rows)
    return [np.moveaxis(rows[start:stop], 0, axis) for start, stop in zip(ends, ends[1:])]


@stands_for(np.hsplit)
def _hsplit(ary: Any, indices_or_sections: Any) -> Any:
    return np.split(ary, indices_or_sections, min(np.ndim(ary) - 1, 1))


@stands_for(np.matrix_transpose, np.linalg.matrix_transpose)
def _matrix_transpose(x: Any, /) -> Any:
    return np.swapaxes(x, -1, -2)


@stands_for(np.fill_diagonal)
def _fill_diagonal(a: Any, val: Any) -> None:
    if a.ndim != 2 or np.ndim(val):
        raise NotImplementedError
    for place in range(min(a.shape)):
        a[place, place] = val


@stands_for(np.ndarray.sort)
def _sort(a: Any, axis: int = -1) -> None:
    a[...] = np.sort(a, int(axis))


@stands_for(np.ndindex)
def _ndindex(*shape: Any) -> Any:
    lengths = shape[0] if len(shape) == 1 and isinstance(shape[0], tuple) else shape
    return itertools.product(*[range(length) for length in lengths])


@stands_for(np.fliplr)
def _fliplr(m: Any) -> Any:
    return np.flip(m, 1)


@stands_for(np.flipud)
def _flipud(m: Any) -> Any:
    return np.flip(m, 0)


def _on_or_below(m: Any, diagonal: Any) -> Any:
    rows, columns = m.shape[-2:] if m.ndim > 1 else m.shape * 2
    return np.arange(columns) - np.arange(rows)[:, None] <= diagonal


@stands_for(np.tril)
def _tril(m: Any, k: int = 0) -> Any:
    m = np.asarray(m)
    return np.where(_on_or_below(m, k), m, m.dtype.type(0))


@stands_for(np.triu)
def _triu(m: Any, k: int = 0) -> Any:
    m = np.asarray(m)
    return np.where(_on_or_below(m, k - 1), m.dtype.type(0), m)


def _stretched(a: Any, axis: int, count: Any, is_outer: bool) -> Any:
    """Copies along an axis: of all its entries together, or of each in turn."""
    place, before, after = axis + (not is_outer), a.shape[:axis], a.shape[axis + 1 :]
    copies = np.broadcast_to(np.expand_dims(a, place), (*a.shape[:place], count, *a.shape[place:]))
    return copies.copy().reshape((*before, a.shape[axis] * count, *after))


@stands_for(np.tile)
def _tile(A: Any, reps: Any) -> Any:
    counts = tuple(reps) if np.ndim(reps) else (reps,)
    tiles = np.asarray(A)[(None,) * (len(counts) - np.ndim(A)) + (...,)].copy()
    for axis, count in enumerate(counts, tiles.ndim - len(counts)):
        tiles = _stretched(tiles, axis, count, True)
    return in_any_order(tiles)


@stands_for(np.repeat, np.ndarray.repeat)
def _repeat(a: Any, repeats: Any, axis: Any = None) -> Any:
    if not isinstance(repeats, (int, np.integer)) or axis is not None and np.ndim(a) == 0:
        raise NotImplementedError
    entries = np.asarray(a).flatten() if axis is None else np.asarray(a)
    return _stretched(entries, range(entries.ndim)[axis or 0], repeats, False)


@stands_for(np.meshgrid)
def _meshgrid(*xi: Any, sparse: bool = False, indexing: str = "xy") -> Any:
    if indexing not in ("xy", "ij") or not xi:
        raise NotImplementedError
    order = (1, 0) if indexing == "xy" and len(xi) > 1 else ()
    lines = [
        np.moveaxis(np.asarray(x).flatten()[(...,) + (None,) * (len(xi) - 1)], 0, axis)
        for x, axis in zip(xi, (*order, *range(len(order), len(xi))))
    ]
    return tuple([each.copy() for each in (lines if sparse else np.broadcast_arrays(*lines))])


def _pairs(given: Any, ndim: int) -> Any:
    """What goes before and after, for each axis."""
    if np.ndim(given) == 0:
        return ((given, given),) * ndim
    rows = (given,) if np.ndim(given) == 1 else given
    if np.ndim(given) > 2 or len(rows) not in (1, ndim) or len(rows[0]) not in (1, 2):
        raise NotImplementedError
    return tuple([(row[0], row[-1]) for row in rows]) * (ndim // len(rows))


def _borders(rows: Any, mode: str, before: Any, after: Any) -> Any:
    length, skipped = len(rows), int(mode == "reflect")
    if mode == "edge":
        return rows[0], rows[-1]
    if max(before, after) + skipped > length:
        raise ValueError
    if mode == "wrap":
        return rows[length - before :], rows[:after]
    return rows[skipped : skipped + before][::-1], rows[::-1][skipped : skipped + after]


@stands_for(np.pad)
def _pad(
    array: Any,
    pad_width: Any,
    mode: str = "constant",
    *,
    constant_values: Any = None,
    reflect_type: Any = None,
) -> Any:
    padded = np.asarray(array)
    if mode not in ("constant", "edge", "wrap", "reflect", "symmetric") or padded.ndim == 0:
        raise NotImplementedError
    if reflect_type is not None and (
        reflect_type != "even" or mode not in ("reflect", "symmetric")
    ):
        raise NotImplementedError
    if mode != "constant" and constant_values is not None:
        raise ValueError
    fills = _pairs(0 if constant_values is None else constant_values, padded.ndim)
    for axis, (before, after) in enumerate(_pairs(pad_width, padded.ndim)):
        if np.result_type(before, after) != np.intp or before < 0 or after < 0:
            raise ValueError
        rows, shape = np.moveaxis(padded, axis, 0), padded.shape
        length = before + len(rows) + after
        padded = np.empty((*shape[:axis], length, *shape[axis + 1 :]), padded.dtype)
        first, last = fills[axis] if mode == "constant" else _borders(rows, mode, before, after)
        wider = np.moveaxis(padded, axis, 0)
        wider[:before], wider[before : length - after], wider[length - after :] = first, rows, last
    return in_any_order(padded)
