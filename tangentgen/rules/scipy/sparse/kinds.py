"""What an operation on sparse matrices gives. A class here stands for all formats of its sort."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from tangentgen.rules.declare import Family
from tangentgen.rules.record import Result
from tangentgen.tangents.types.sparse import SparseMatrices

Kinds = Mapping[str, Any]
Given = type | Result | None

ARRAY: type = sparse.csr_array
MATRIX: type = sparse.csr_matrix
EITHER = next(cls for cls in ARRAY.__mro__ if issubclass(sparse.dok_matrix, cls))


def sort_of(kind: Any) -> type | None:
    """ARRAY, MATRIX or EITHER, or None for what is not known to be sparse."""
    if not (isinstance(kind, type) and issubclass(kind, EITHER)):
        return None
    if issubclass(kind, sparse.sparray):
        return ARRAY
    return MATRIX if issubclass(kind, sparse.spmatrix) else EITHER


def first_sort(kinds: Kinds) -> Given:
    return next(filter(None, map(sort_of, kinds.values())), None)


def some_sparse(kinds: Kinds) -> Given:
    return EITHER


def dense(kinds: Kinds) -> Given:
    return Result.NUMERIC


def dense_of_its_sort(kinds: Kinds) -> Given:
    """The sparse matrices give an np.matrix where the sparse arrays give an array."""
    sort = first_sort(kinds)
    return Result.NUMERIC if sort is ARRAY else np.matrix if sort is MATRIX else None


def of_reduction(kinds: Kinds) -> Given:
    return dense_of_its_sort(kinds) if kinds.get("axis") is int else _unless_given(kinds, "axis")


def _unless_given(kinds: Kinds, name: str) -> Given:
    return None if name in kinds else Result.NUMERIC


def _count(kinds: Kinds) -> int:
    return sum(sort_of(kind) is not None for kind in kinds.values())


def _has_number(kinds: Kinds) -> bool:
    return any(kind in (int, float) for kind in kinds.values())


def of_sum(kinds: Kinds) -> Given:
    return first_sort(kinds) if _count(kinds) == 2 or _has_number(kinds) else None


def of_matrix_product(kinds: Kinds) -> Given:
    if _count(kinds) == 2 or _has_number(kinds):
        return first_sort(kinds)
    return Result.NUMERIC if any(kind in (np.ndarray, list) for kind in kinds.values()) else None


def of_star(kinds: Kinds) -> Given:
    """For a matrix `*` is the matrix product, unless the other factor is a number."""
    is_sparse = _count(kinds) == 2 or _has_number(kinds) or first_sort(kinds) is ARRAY
    return first_sort(kinds) if is_sparse else None


def of_quotient(kinds: Kinds) -> Given:
    return first_sort(kinds) if _count(kinds) == 1 else None


def of_item(kinds: Kinds) -> Given:
    index = kinds["index"]
    if index == (int, int):
        return Result.NUMERIC
    return (
        first_sort(kinds) if index is slice or (type(index) is tuple and slice in index) else None
    )


on_sparse = Family(of_type=SparseMatrices, gives=first_sort)
