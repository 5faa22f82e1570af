"""Reading and writing the entries of a sparse matrix."""

import operator
from typing import Any

import numpy as np
from scipy import sparse

from tangentgen.errors import TangentError
from tangentgen.rules.declare import Family, constant, model, pair
from tangentgen.rules.members import attributes, methods
from tangentgen.rules.record import Batch, Result
from tangentgen.rules.scipy.sparse import kinds
from tangentgen.rules.scipy.sparse.arithmetic import require_still_zeros
from tangentgen.rules.scipy.sparse.construction import conformed, direction_of, for_each
from tangentgen.rules.scipy.sparse.kinds import on_sparse
from tangentgen.rules.scipy.sparse.storage import (
    entries_tangent,
    overwrite_entries,
    prepare_store,
    put_in_order,
    takes_no_tangent,
)
from tangentgen.tangents.zeros import plain_zero, require_zero


def require_room(matrix: Any, dmatrix: Any, dvalue: Any) -> None:
    if takes_no_tangent(matrix, dmatrix):
        require_zero(
            dvalue,
            "A value that depends on the inputs is stored where its derivative would be lost: in "
            "a sparse matrix of integers, or in a global one. Store it in a copy of floats.",
        )


def by_direction(dmatrix: Any, dvalue: Any, directions: int | None) -> list[Any]:
    if directions is None:
        return [(dmatrix, dvalue)]
    return [(dmatrix[n], direction_of(dvalue, n)) for n in range(directions)]


def store_tangent(A: Any, index: Any, value: Any, dA: Any, dvalue: Any, directions: Any) -> Any:
    require_room(A, dA, dvalue)
    prepare_store(A, dA)
    A[index] = value
    for tangent, stored in by_direction(dA, dvalue, directions):
        tangent[index] = stored
    return None, None


def setdiag_tangent(
    A: Any, values: Any, k: Any = 0, *, dA: Any, dvalues: Any, directions: Any
) -> Any:
    require_room(A, dA, dvalues)
    prepare_store(A, dA)
    A.setdiag(values, k)
    for tangent, stored in by_direction(dA, dvalues, directions):
        tangent.setdiag(stored, k)
    return None, None


def set_data_tangent(A: Any, name: str, data: Any, dA: Any, ddata: Any, directions: Any) -> Any:
    if name != "data":
        raise TangentError(f"Setting .{name} of a sparse matrix has no rule. Make a new matrix.")
    entries_tangent(A, dA)
    prepare_store(A, dA)
    A.data = data
    require_room(A, dA, ddata)
    for tangent, stored in by_direction(dA, ddata, directions):
        tangent.data = stored
    return None, None


def tidy_tangent(name: str, A: Any, dA: Any, directions: Any) -> Any:
    if name == "sum_duplicates":
        A.sum_duplicates()
    else:
        A.sort_indices()
    put_in_order(name, dA)
    return None, None


def eliminate_zeros_tangent(A: Any, dA: Any, directions: Any) -> Any:
    A.eliminate_zeros()  # the tangent keeps its own entries
    return None, None


def nonzero_tangent(A: Any, dA: Any, directions: Any) -> Any:
    for tangent, _ in by_direction(dA, None, directions):
        require_still_zeros(A, tangent, "it is left out here")
    places = A.nonzero()
    return places, plain_zero(places, directions)


def found_entries(A: Any) -> Any:
    matrix = sparse.coo_array(A, copy=True)
    matrix.sum_duplicates()
    rows, columns = matrix.nonzero()
    return rows, columns, np.ravel(matrix.tocsr()[rows, columns]) if len(rows) else matrix.data[:0]


# Augmented assignment. Whether it changes the matrix depends on its format and on the operand.


def in_place(update: Any, a: Any, b: Any, new: Any) -> Any:
    """`update(a, b)`, whose value is `new`."""
    return update(a, b)


def in_place_tangent(
    update: Any, a: Any, b: Any, new: Any, da: Any, dnew: Any, directions: Any
) -> Any:
    result = in_place(update, a, b, new)
    if result is not a:
        return result, dnew
    if sparse.issparse(a):
        require_room(a, da, dnew)
        overwrite_entries(a, da, for_each(lambda one: conformed(one, a), directions, dnew))
    else:
        da[...] = dnew
    return a, da


def adds_in_place(a: Any) -> bool:
    return getattr(a, "format", "lil") == "lil"


def added_to(a: Any, b: Any) -> Any:
    return in_place(operator.iadd, a, b, a + b) if adds_in_place(a) else a + b


def subtracted_from(a: Any, b: Any) -> Any:
    return in_place(operator.isub, a, b, a - b) if adds_in_place(a) else a - b


def multiplied_by(a: Any, b: Any) -> Any:
    return in_place(operator.imul, a, b, a * b)


def divided_by(a: Any, b: Any) -> Any:
    return in_place(operator.itruediv, a, b, a / b)


on_sparse.formula(operator.getitem, "A, index", "dA[index]", discrete="index", gives=kinds.of_item)
on_sparse.linear(methods("getrow getcol"), "A, i", "A", discrete="i")
on_sparse.formula(
    attributes("data"),
    "A",
    "entries_tangent(A, dA)",
    batch=Batch.SAME,
    gives=kinds.dense,
    result=Result.MAYBE_VIEW,
)
on_sparse.pair(methods("nonzero"), nonzero_tangent, gives=lambda _: Result.SEVERAL)
model(sparse.find, found_entries)

_writes = on_sparse.but(gives=lambda _: Result.NONE, writes="A")
_writes.pair(operator.setitem, store_tangent, ignores="index")
_writes.pair(methods("setdiag"), setdiag_tangent, ignores="k")
_writes.pair(setattr, set_data_tangent, result=Result.MAYBE_VIEW)
_writes.pair(methods("sum_duplicates sort_indices"), tidy_tangent, passes_function=True, writes="")
_writes.pair(methods("eliminate_zeros"), eliminate_zeros_tangent, writes="")
on_sparse.model(operator.iadd, added_to)
on_sparse.model(operator.isub, subtracted_from)
on_sparse.model(operator.imul, multiplied_by)
on_sparse.model(operator.itruediv, divided_by)
pair(
    in_place,
    in_place_tangent,
    ignores="b",
    writes="a",
    gives=lambda given: kinds.sort_of(given["new"]) and kinds.sort_of(given["a"]),
    result=Result.MAYBE_VIEW,
)
constant(adds_in_place, Result.BOOLEAN)

_asks = Family(of_type=on_sparse.facts["of_type"])
_asks.constant(attributes("shape"), Result.SHAPE)
_asks.constant([*attributes("nnz ndim size"), len], Result.INTEGER)
_asks.constant(methods("getnnz count_nonzero") + attributes("row col offsets"), Result.NUMERIC)
_asks.constant(attributes("indices indptr"), Result.NUMERIC)
_asks.constant(attributes("coords"), Result.SEVERAL)
_asks.constant(attributes("format dtype"), Result.TEXT)
_asks.constant(attributes("has_canonical_format has_sorted_indices"), Result.BOOLEAN)
