"""Solving with a sparse matrix. One factorisation serves the solution and all its tangents.

The tangent of a factorisation is that of its matrix, or None if that is constant.
"""

import sys
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from tangentgen.errors import TangentError
from tangentgen.rules.declare import Family, constant, named, pair
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.sparse import kinds
from tangentgen.rules.scipy.sparse.construction import conformed, for_each
from tangentgen.rules.scipy.sparse.storage import put_in_order
from tangentgen.tangents.nonzero import moves
from tangentgen.tangents.zeros import plain_zero


def as_dense(matrix: Any) -> Any:
    return matrix.toarray() if sparse.issparse(matrix) else np.asarray(matrix)


def product_with(matrix: Any, trans: str, x: Any) -> Any:
    if trans == "N":
        return matrix @ x
    return (matrix.T if trans == "T" else matrix.conj().T) @ x


def solution_tangent(solve: Any, trans: str, x: Any, dA: Any, db: Any, directions: Any) -> Any:
    """A dx = db - dA x, for all directions in one solve."""
    shape = np.shape(x) if directions is None else (*np.shape(x), directions)
    push = np.reshape(db, shape)
    if moves(dA):
        push = push - for_each(lambda one: product_with(one, trans, x), directions, dA)
    return np.reshape(solve(np.reshape(np.asarray(push, x.dtype), (len(x), -1))), shape)


def solve_tangent(
    self: Any, rhs: Any, trans: str = "N", *, dself: Any, drhs: Any, directions: Any
) -> tuple[Any, Any]:
    x = self.solve(rhs, trans)
    return x, solution_tangent(lambda b: self.solve(b, trans), trans, x, dself, drhs, directions)


def is_solved_by_factors(A: Any, b: Any, permc_spec: Any) -> bool:
    """Whether spsolve gives, bit for bit and without a warning, what splu's factors give."""
    if getattr(A, "format", "") not in ("csr", "csc") or sparse.issparse(b):
        return False
    fits = np.ndim(b) in (1, 2) and len(b) == A.shape[0]
    return fits and permc_spec != "NATURAL" and "scikits.umfpack" not in sys.modules


def common_dtype(A: Any, b: Any) -> Any:
    dtypes = [(each if sparse.issparse(each) else np.asarray(each)).dtype for each in (A, b)]
    return np.result_type(np.float32, *dtypes)


def spsolve_tangent(
    A: Any,
    b: Any,
    permc_spec: Any = None,
    use_umfpack: Any = True,
    *,
    dA: Any,
    db: Any,
    directions: Any,
) -> tuple[Any, Any]:
    layout = A.format if sparse.issparse(A) else "dense"
    if layout in ("csr", "csc"):  # as spsolve does
        A.sum_duplicates()
        put_in_order("sum_duplicates", dA)
    trans, dtype = "T" if layout == "csr" else "N", common_dtype(A, b)
    try:
        factors = linalg.splu(sparse.csc_array(A.T if trans == "T" else A, dtype=dtype), permc_spec)
    except (RuntimeError, ValueError):  # it is singular, or spsolve is about to raise
        x = linalg.spsolve(A, b, permc_spec, use_umfpack)
        return x, np.full(x.shape if directions is None else (*x.shape, directions), np.nan)
    if is_solved_by_factors(A, b, permc_spec):
        x = factors.solve(np.asarray(b, dtype), trans)
        x = np.ravel(x) if np.size(x) == len(x) else x
    else:
        x = linalg.spsolve(A, b, permc_spec, use_umfpack)
    push = for_each(as_dense, directions, db) if sparse.issparse(b) else db
    moved = np.asarray(dA) if layout == "dense" else dA
    dx = solution_tangent(
        lambda rhs: factors.solve(rhs, trans), "N", as_dense(x), moved, push, directions
    )
    return x, for_each(lambda one: conformed(one, x), directions, dx) if sparse.issparse(x) else dx


def factors_tangent(dA: Any) -> Any:
    """A copy, since the matrix may change afterwards."""
    if sparse.issparse(dA) and dA.format == "csc":
        dA.sum_duplicates()  # as splu does
    return sparse.csc_array(dA, copy=True)


class Factorized:
    """Stands for the function that `factorized` returns."""

    def __call__(self, b: Any) -> Any:
        raise NotImplementedError


def factorized_tangent(self: Any, b: Any, dself: Any, db: Any, directions: Any) -> tuple[Any, Any]:
    x = self(b)
    return x, solution_tangent(self, "N", x, dself, db, directions)


def iterated_tangent(
    solver: Any,
    A: Any,
    b: Any,
    x0: Any = None,
    *,
    dA: Any,
    db: Any,
    directions: Any,
    **options: Any,
) -> tuple[Any, Any]:
    """The same method solves for each direction, to the same relative tolerance."""
    x, info = solver(A, b, x0=x0, **options)
    settings = {name: options[name] for name in options if name not in ("atol", "callback")}

    def solve(columns: Any) -> Any:
        solutions = []
        for i in range(columns.shape[1]):
            scale = scale_of(columns[:, i])
            solution, fault = solver(A, columns[:, i] / scale, **settings)
            require_converged(columns[:, i], info, fault)
            solutions.append(solution * scale)
        return np.stack(solutions, axis=-1)

    dx = solution_tangent(solve, "N", x, dA, db, directions)
    return (x, info), (dx, plain_zero(info, directions))


def scale_of(vector: Any) -> Any:
    """The solvers' tests for a breakdown are absolute, and suit a vector of about this size."""
    return np.max(np.abs(vector)) or 1.0


def require_converged(push: Any, *faults: Any) -> None:
    if any(faults) and np.any(push):
        raise TangentError(
            "The iterative solver did not converge, so its result has no derivative. Allow more "
            "iterations, give it a preconditioner, or use spsolve."
        )


def triangle_of(matrix: Any, lower: Any, unit_diagonal: Any) -> Any:
    offset = 1 if unit_diagonal else 0
    return sparse.tril(matrix, -offset) if lower else sparse.triu(matrix, offset)


def _of_solution(given: kinds.Kinds) -> kinds.Given:
    return Result.NUMERIC if given["b"] in (np.ndarray, list) else None


pair(linalg.spsolve, spsolve_tangent, gives=_of_solution)
pair(linalg.SuperLU.solve, solve_tangent, gives=kinds.dense)
pair(Factorized.__call__, factorized_tangent, gives=kinds.dense)
pair(
    named(linalg, "cg bicg bicgstab cgs gmres"),
    iterated_tangent,
    passes_function=True,
    ignores="x0 options",
    gives=lambda _: Result.SEVERAL,
)
constant(scale_of, Result.NUMERIC)
constant(require_converged, Result.NONE)
constant(is_solved_by_factors, Result.BOOLEAN)
constant(common_dtype, Result.TEXT)

_linalg = Family(raw="A", gives=kinds.dense)
_linalg.formula(
    linalg.splu,
    "A, permc_spec=None, diag_pivot_thresh=None, relax=None, panel_size=None, options=None",
    "factors_tangent(dA)",
    ignores="diag_pivot_thresh relax panel_size options",
    gives=lambda _: linalg.SuperLU,
)
_linalg.formula(linalg.factorized, "A", "factors_tangent(dA)", gives=lambda _: Factorized)
_linalg.formula(linalg.inv, "A", "conformed(-(out @ dA @ out), out)", gives=lambda _: None)
_linalg.formula(
    linalg.spsolve_triangular,
    "A, b, lower=True, *, unit_diagonal=False",
    "linalg.spsolve_triangular(A, db - triangle_of(dA, lower, unit_diagonal) @ out, lower=lower, "
    "unit_diagonal=unit_diagonal)",
)
