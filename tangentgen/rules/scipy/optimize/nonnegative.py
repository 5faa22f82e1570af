"""Least squares with no negative unknown. Those at zero stay there; the rest are a plain fit."""

from typing import Any

import numpy as np
from scipy import optimize

from tangentgen.errors import TangentError
from tangentgen.rules.declare import constant, pair
from tangentgen.rules.dispatcher import value_and_tangent
from tangentgen.rules.record import Result


def free_columns(A: Any, b: Any, x: Any) -> Any:
    """The unknowns that are above zero, and would stay so if the data moved a little."""
    A, b = np.asarray(A, float), np.ravel(np.asarray(b, float))
    lengths, is_free = np.linalg.norm(A, axis=0), x > 0
    units, noise = A / np.where(lengths > 0, lengths, 1.0), 1e-11 * np.linalg.norm(b)
    pressure = units.T @ (A @ x - b)
    is_unique = not is_free.any() or np.linalg.matrix_rank(units[:, is_free]) == is_free.sum()
    if not is_unique or np.any(np.where(is_free, x * lengths, pressure) <= noise):
        raise TangentError(
            "nnls has no derivative here. An unknown is at zero and nothing presses it there, as "
            "when the data fit exactly without its column, or two columns have the same effect. "
            "Leave that column out."
        )
    return np.flatnonzero(is_free)


def fit_by(A: Any, b: Any, free: Any) -> tuple[Any, Any]:
    A, b = np.asarray(A, float), np.ravel(np.asarray(b, float))
    x = np.zeros(A.shape[1])
    if len(free):
        q, r = np.linalg.qr(A[:, free])
        x[free] = np.linalg.solve(r, q.T @ b)
    return x, np.linalg.norm(A @ x - b) if len(free) < len(b) else 0.0


def nnls_tangent(
    A: Any, b: Any, *rest: Any, dA: Any, db: Any, directions: Any, **options: Any
) -> tuple[Any, Any]:
    result = optimize.nnls(A, b, *rest, **options)
    given = (A, b, free_columns(A, b, result[0]))
    return result, value_and_tangent(fit_by, None, given, (dA, db, None), directions)[1]


pair(optimize.nnls, nnls_tangent, ignores="rest options")
constant(free_columns, Result.NUMERIC)
