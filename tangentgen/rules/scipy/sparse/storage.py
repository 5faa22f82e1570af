"""The stored entries of a sparse matrix, beside those of its tangent.

Matrices may share their entries in memory, as a transpose does. A write then reaches the tangents
as it reaches the values only if both store the same entries in the same order. So a tangent is
given its matrix's pattern before a write, and that is refused if it is shared already.

`t` is a matrix, or lists of them with a level for each axis of directions.
"""

import sys
import types
from typing import Any

import numpy as np
from scipy import sparse

from tangentgen.errors import TangentError
from tangentgen.rules.declare import Family, constant
from tangentgen.rules.record import Batch, Result
from tangentgen.rules.scipy.sparse import kinds
from tangentgen.tangents.zeros import FixedArray


def matrices_in(t: Any) -> list[Any]:
    return [one for part in t for one in matrices_in(part)] if isinstance(t, list) else [t]


def takes_no_tangent(matrix: Any, t: Any) -> bool:
    """Whether a store truncates, or goes to a matrix that other code can reach."""
    first = t
    while isinstance(first, list):
        first = first[0]
    return matrix.dtype.kind not in "fc" or getattr(first, "is_fixed", False)


def same_pattern(matrix: Any, other: Any) -> bool:
    names = {"coo": ["coords"], "dia": ["offsets"]}.get(matrix.format, ["indices", "indptr"])
    is_alike = other.format == matrix.format and other.data.shape == matrix.data.shape
    return is_alike and all(np.array_equal(getattr(matrix, n), getattr(other, n)) for n in names)


def is_shared(matrix: Any) -> bool:
    """Whether anything else refers to its entries. Nothing refers to those of `alone`."""
    alone = types.SimpleNamespace(data=np.empty(2)[1:])
    own = [sys.getrefcount(each.data) for each in (matrix, alone)]
    base = [sys.getrefcount(each.data.base) for each in (matrix, alone)]
    return own[0] > own[1] or (matrix.data.base is not None and base[0] > base[1])


def on_pattern(matrix: Any, tangent: Any) -> Any:
    """The tangent with just the matrix's stored entries. None if that would lose or blur one."""
    if same_pattern(matrix, tangent):
        return tangent
    fitted = matrix.copy()
    fitted.data = np.zeros(matrix.data.shape, tangent.dtype)
    compressed = sparse.csr_array(tangent, copy=True)
    compressed.sum_duplicates()
    if not compressed.count_nonzero():
        return fitted
    if matrix.format == "dia" or matrix.ndim != 2 or not matrix.nnz:
        return None
    places = matrix.tocoo().coords
    values = np.ravel(compressed[places])
    is_repeated = len(np.unique(np.ravel_multi_index(places, matrix.shape))) < len(values)
    if is_repeated or np.count_nonzero(values) < compressed.count_nonzero():
        return None
    fitted.data = values.reshape(matrix.data.shape)
    return fitted


def replace_storage(tangent: Any, new: Any) -> None:
    if tangent.format not in ("lil", "dok") and is_shared(tangent):
        raise TangentError(
            "This writes to a sparse matrix that shares its entries with another matrix or an "
            "array, as a transpose does, and their derivatives are stored differently. Write to "
            "a .copy()."
        )
    kept = {"is_fixed": getattr(tangent, "is_fixed", False)}
    tangent.__dict__ = vars(new) | kept


def prepare_store(matrix: Any, t: Any) -> None:
    """Let the tangent store all that the matrix does, so that a write changes both alike."""
    for tangent in matrices_in(t) if matrix.format not in ("lil", "dok") else ():
        if not same_pattern(matrix, tangent):
            new = on_pattern(matrix, tangent)
            replace_storage(tangent, widened(matrix, tangent) if new is None else new)


def widened(matrix: Any, tangent: Any) -> Any:
    """The tangent, with a stored zero wherever only the matrix has an entry."""
    own, other = tangent.tocoo(), matrix.tocoo()
    values = np.concatenate([own.data, np.zeros(other.nnz, own.dtype)])
    places = tuple(map(np.concatenate, zip(own.coords, other.coords)))
    return type(tangent)(sparse.coo_array((values, places), shape=matrix.shape))


def overwrite_entries(matrix: Any, t: Any, new: Any) -> None:
    """The matrix has been updated in place, and `new` is its tangent now."""
    for tangent, source in zip(matrices_in(t), matrices_in(new)):
        is_array = matrix.format not in ("lil", "dok")
        fitted = on_pattern(matrix, source) if is_array and same_pattern(matrix, tangent) else None
        if fitted is None:
            replace_storage(tangent, type(tangent)(source, copy=True))
        else:
            tangent.data[...] = fitted.data


def entries_tangent(matrix: Any, t: Any) -> Any:
    """The tangent of `matrix.data`: a view of the tangent's entries, or else a read-only copy."""
    if matrix.format in ("lil", "dok"):
        raise TangentError("The .data of this format has no derivative. Use tocsr() or tocoo().")
    tangents = matrices_in(t)
    fitted = [on_pattern(matrix, tangent) for tangent in tangents]
    if any(each is None for each in fitted):
        raise TangentError(
            "The .data of this sparse matrix would lose a derivative: it lacks an entry that is "
            "zero but moves with the inputs, or holds an entry twice. Keep the entries in an "
            "array, or use toarray()."
        )
    is_kept = all(new is old for new, old in zip(fitted, tangents))
    block = side_by_side([each.data for each in fitted]) if is_kept else None
    is_view = block is not None
    if block is None:
        block = np.array([each.data for each in fitted])
        is_view = not any(map(is_shared, tangents))
        for tangent, new, row in zip(tangents, fitted, block) if is_view else ():
            replace_storage(tangent, new)
            tangent.data = row
    counts: list[int] = []
    while isinstance(t, list):
        counts, t = [*counts, len(t)], t[0]
    block = np.moveaxis(block, 0, -1).reshape(*matrix.data.shape, *counts)
    if not is_view or takes_no_tangent(matrix, t):
        block = block.view(FixedArray)
        block.flags.writeable = False
    return block


def side_by_side(arrays: list[Any]) -> Any:
    """The arrays as the rows of one, if that is how they lie in memory."""
    first = arrays[0]
    if len(arrays) == 1:
        return first[None]
    steps = set(np.diff([array.ctypes.data for array in arrays]).tolist())
    is_one = all(a.base is first.base and a.strides == first.strides for a in arrays)
    if len(steps) > 1 or first.base is None or not is_one:
        return None
    shape, strides = (len(arrays), *first.shape), (steps.pop(), *first.strides)
    return np.lib.stride_tricks.as_strided(first, shape, strides)


def put_in_order(name: str, t: Any) -> None:
    """Sort the tangent's entries as the matrix's were, for the sake of views of both."""
    # A stored module that takes a constant matrix for plain data gives it None.
    for tangent in () if t is None else matrices_in(t):
        getattr(tangent, name)()


# At higher orders


def prepare_store_tangent(matrix: Any, t: Any, dt: Any, directions: Any) -> tuple[None, None]:
    prepare_store(matrix, t)
    return None, None


def overwrite_entries_tangent(
    matrix: Any, t: Any, new: Any, dt: Any, dnew: Any, directions: Any
) -> tuple[None, None]:
    overwrite_entries(matrix, t, new)
    overwrite_entries(matrix, dt, dnew)
    return None, None


def put_in_order_tangent(name: str, t: Any, dt: Any, directions: Any) -> tuple[None, None]:
    put_in_order(name, t)
    put_in_order(name, dt)
    return None, None


_changes = Family(gives=lambda _: Result.NONE, writes="t", ignores="matrix")
_changes.pair(prepare_store, prepare_store_tangent)
_changes.pair(overwrite_entries, overwrite_entries_tangent)
_changes.pair(put_in_order, put_in_order_tangent)
_changes.formula(
    entries_tangent,
    "matrix, t",
    "entries_tangent(matrix, dt)",
    raw="t",
    writes="",
    batch=Batch.SAME,
    gives=kinds.dense,
    result=Result.MAYBE_VIEW,
)
constant(takes_no_tangent, Result.BOOLEAN)
