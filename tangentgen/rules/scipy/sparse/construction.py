"""Making a sparse matrix: from entries, from diagonals, from blocks, or from another format."""

from typing import Any

import numpy as np
from scipy import sparse

from tangentgen.rules.declare import Family, constant, named
from tangentgen.rules.members import attributes, methods
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.sparse import kinds
from tangentgen.rules.scipy.sparse.kinds import on_sparse
from tangentgen.tangents.directions import one_direction, stack_directions


# These two have rules, which spares higher orders a walk through every type of tangent.
def direction_of(tangent: Any, index: int) -> Any:
    return one_direction(tangent, index, {})


def stacked(tangents: list[Any]) -> Any:
    return stack_directions(tangents)


def for_each(formula: Any, directions: int | None, tangent: Any) -> Any:
    if directions is None:
        return formula(tangent)
    return stacked([formula(direction_of(tangent, n)) for n in range(directions)])


def conformed(tangent: Any, value: Any, dtype: Any = None) -> Any:
    """A new tangent of the value's class. If a `dtype` rounded the value, it is zero."""
    is_exact = np.result_type(getattr(value, "dtype", float)).kind not in "fc"
    own = float if is_exact else getattr(value, "dtype", float)
    if is_exact and dtype is not None:
        tangent = 0.0
    if not sparse.issparse(value):
        tangent = tangent.toarray() if sparse.issparse(tangent) else tangent
        return np.array(np.broadcast_to(tangent, np.shape(value)), own)[()]
    if not sparse.issparse(tangent):
        tangent = np.broadcast_to(tangent, value.shape) if np.any(tangent) else value.shape
    return type(value)(tangent, dtype=own, copy=True)


def assembled(tangent: Any, source: Any, matrix: Any, dtype: Any = None) -> Any:
    """The tangent of a matrix that was made from `source`, given that of the entries there."""
    own = matrix.dtype if matrix.dtype.kind in "fc" else np.dtype(float)
    is_rounded = dtype is not None and own != matrix.dtype
    if is_rounded or (isinstance(source, tuple) and np.isscalar(source[0])):
        return conformed(0.0, matrix)
    entries = source[0] if isinstance(source, tuple) else getattr(source, "data", None)
    is_shared = isinstance(entries, np.ndarray) and np.may_share_memory(entries, matrix.data)
    if sparse.issparse(source):
        return type(matrix)(tangent, dtype=own, copy=not is_shared)
    if not isinstance(source, tuple):
        return type(matrix)(np.asarray(tangent, own), shape=matrix.shape)
    values = np.asarray(tangent, own)
    values = values if is_shared and values.flags.writeable else values.copy()
    # SciPy sorts indices in place, so the two matrices must not share theirs.
    places = [matrix.coords] if matrix.format == "coo" else source[1:]
    return type(matrix)((values, *[np.array(each) for each in places]), shape=matrix.shape)


def each_assembled(tangent: Any, source: Any, matrix: Any, dtype: Any, directions: int) -> Any:
    if not sparse.issparse(source):  # a list of entries is converted once
        tangent = np.asarray(tangent) if len(tangent) else np.zeros((0, directions))
    return for_each(lambda one: assembled(one, source, matrix, dtype), directions, tangent)


def _like_value(given: kinds.Kinds) -> kinds.Given:
    is_data = given["value"] in (np.ndarray, int, float)
    return kinds.sort_of(given["value"]) or (Result.NUMERIC if is_data else None)


_shares = Family(result=Result.MAYBE_VIEW, discrete="shape dtype copy maxprint blocksize")
_new = Family(discrete="shape dtype format offsets k m n", gives=kinds.some_sparse)

_any = Family(raw="t", discrete="index", gives=lambda _: None)
_any.formula(direction_of, "t, index", "direction_of(dt, index)")
_any.formula(stacked, "t", "stacked(dt)")
_new.formula(
    conformed,
    "t, value, dtype=None",
    "conformed(dt, value, dtype=dtype)",
    raw="t",
    ignores="value",
    gives=_like_value,
)
_shares.formula(
    assembled,
    "t, source, matrix, dtype=None",
    "assembled(dt, source, matrix, dtype=dtype)",
    raw="t",
    ignores="source matrix",
    gives=lambda given: kinds.sort_of(given["matrix"]),
)

for _format in "coo csr csc lil dok dia bsr".split():
    for _sort, _given in (("array", kinds.ARRAY), ("matrix", kinds.MATRIX)):
        _shares.formula(
            getattr(sparse, f"{_format}_{_sort}"),
            "arg1, shape=None, dtype=None, copy=False, blocksize=None",
            "assembled(darg1, arg1, out, dtype=dtype)",
            vector="each_assembled(darg1, arg1, out, dtype, directions)",
            raw="arg1",
            by_first_item="arg1",
            gives=lambda _, cls=_given: cls,  # type: ignore[misc]
        )

for _function, _given in (("diags", kinds.MATRIX), ("diags_array", kinds.ARRAY)):
    _new.formula(
        getattr(sparse, _function),
        "diagonals, offsets=0, shape=None, format=None, dtype=None",
        "conformed(sparse.diags_array(ddiagonals, offsets=offsets, shape=shape), out, dtype=dtype)",
        raw="diagonals",
        gives=lambda _, cls=_given: cls,  # type: ignore[misc]
    )
_shares.linear(
    sparse.spdiags,
    "data, diags, m=None, n=None, format=None",
    "data",
    discrete="diags m n",
    gives=lambda _: kinds.MATRIX,
)
for _function in ("hstack", "vstack", "bmat", "block_array"):
    _new.formula(
        getattr(sparse, _function),
        "blocks, format=None, dtype=None",
        f"conformed(sparse.{_function}(dblocks), out, dtype=dtype)",
        raw="blocks",
    )
_new.formula(
    sparse.block_diag,
    "mats, format=None, dtype=None",
    "conformed(sparse.block_diag(dmats), out, dtype=dtype)",
    raw="mats",
)
_new.formula(
    sparse.kron,
    "A, B, format=None",
    "conformed(sparse.kron(dA, B) + sparse.kron(A, dB), out)",
    raw="A B",
)
_new.formula(
    sparse.kronsum, "A, B, format=None", "conformed(sparse.kronsum(dA, dB), out)", raw="A B"
)
_new.linear([sparse.tril, sparse.triu], "A, k=0, format=None", "A")
constant(named(sparse, "eye identity"), Result.UNKNOWN, gives=lambda _: kinds.MATRIX)
constant(sparse.eye_array, Result.UNKNOWN, gives=lambda _: kinds.ARRAY)
constant([getattr(sparse, n) for n in sparse.__all__ if n.startswith("issp")], Result.BOOLEAN)

_converts = on_sparse.but(result=Result.MAYBE_VIEW, discrete="copy format blocksize axes shape")
_converts.linear(methods("tocsr tocsc tocoo tolil todok todia"), "A, copy=False", "A")
_converts.linear(methods("tobsr"), "A, blocksize=None, copy=False", "A")
_converts.linear(methods("asformat"), "A, format, copy=False", "A")
_converts.linear(methods("transpose"), "A, axes=None, copy=False", "A")
_converts.linear(methods("reshape"), "A, *shape, order='C', copy=False", "A")
_converts.linear(attributes("T H real imag"), "A", "A")
_converts.formula(
    methods("astype"),
    "A, dtype, casting='unsafe', copy=True",
    "dA if out is A else conformed(dA, out, dtype)",
    discrete="dtype",
)
on_sparse.linear(methods("copy conj conjugate getH"), "A", "A")
on_sparse.linear(methods("toarray"), "A, order=None", "A", gives=kinds.dense)
on_sparse.linear(methods("todense"), "A, order=None", "A", gives=kinds.dense_of_its_sort)
on_sparse.linear(attributes("A"), "A", "A", gives=kinds.dense)
