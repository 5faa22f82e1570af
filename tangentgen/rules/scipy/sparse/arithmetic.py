"""Sums, products and reductions of sparse matrices."""

import operator
from typing import Any

import numpy as np
from scipy import sparse

from tangentgen.errors import TangentError
from tangentgen.rules.members import methods
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.sparse import kinds
from tangentgen.rules.scipy.sparse.construction import conformed  # noqa: F401
from tangentgen.rules.scipy.sparse.kinds import on_sparse
from tangentgen.tangents.nonzero import moves


def require_still_zeros(matrix: Any, tangent: Any, what: str) -> None:
    if moves(tangent - tangent.multiply(matrix != 0)):
        raise TangentError(
            f"An entry of this sparse matrix is zero but moves with the inputs, and {what}. "
            "Keep the entries in an array, or use toarray()."
        )


def power_tangent(matrix: Any, n: Any, tangent: Any) -> Any:
    """That of each entry's power."""
    if n == 1:
        return tangent
    if n < 1:
        require_still_zeros(matrix, tangent, "its power has no derivative")
    return (matrix * 1.0).power(n - 1).multiply(tangent) * n


def raised_tangent(matrix: Any, n: Any, tangent: Any) -> Any:
    """That of `**`, which for the sparse matrices is a repeated matrix product."""
    if isinstance(matrix, sparse.sparray):
        return power_tangent(matrix, n, tangent)
    total = tangent * 0.0
    for count in range(n):
        total = total @ matrix + matrix**count @ tangent
    return total


def size_tangent(matrix: Any, size: Any, tangent: Any) -> Any:
    if not np.iscomplexobj(matrix):
        return matrix.tocsr().sign().multiply(tangent)
    return matrix.conj().multiply(tangent).real.multiply((size + 0 * size).power(-1))


_binary = on_sparse.but(raw="a b")
_binary.formula(operator.add, "a, b", "conformed(da, out) + conformed(db, out)", gives=kinds.of_sum)
_binary.formula(operator.sub, "a, b", "conformed(da, out) - conformed(db, out)", gives=kinds.of_sum)
on_sparse.formula(operator.neg, "a", "-da")
on_sparse.formula(operator.matmul, "a, b", "da @ b + a @ db", gives=kinds.of_matrix_product)
on_sparse.formula(
    methods("dot"), "a, b", "conformed(da.dot(b) + a.dot(db), out)", gives=kinds.of_matrix_product
)
# Spelled as a call, since the factors of this product may not commute.
on_sparse.formula(
    operator.mul,
    "a, b",
    "conformed(operator.mul(da, b) + operator.mul(a, db), out)",
    gives=kinds.of_star,
)
on_sparse.formula(methods("multiply"), "a, b", "conformed(da.multiply(b) + a.multiply(db), out)")
on_sparse.formula(
    operator.truediv,
    "a, b",
    "conformed(da / b - a.multiply(db / b / b), out)",
    gives=kinds.of_quotient,
)
on_sparse.formula(methods("power"), "a, n", "conformed(power_tangent(a, n, da), out)")
on_sparse.formula(operator.pow, "a, n", "conformed(raised_tangent(a, n, da), out)")
on_sparse.formula([operator.abs, np.abs], "a", "conformed(size_tangent(a, out, da), out)")
on_sparse.constant(methods("sign"), Result.UNKNOWN)

on_sparse.linear(
    methods("sum mean"), "A, axis=None", "A", discrete="axis", gives=kinds.of_reduction
)
on_sparse.formula(
    np.sum, "A, axis=None", "dA.sum(axis=axis)", discrete="axis", gives=kinds.of_reduction
)
on_sparse.linear(methods("diagonal"), "A, k=0", "A", discrete="k", gives=kinds.dense)
on_sparse.linear(methods("trace"), "A, offset=0", "A", discrete="offset", gives=kinds.dense)
