"""Products, norms, and small factorisations."""

import math
from typing import Any

import numpy as np

from tangentgen.backends.native.library.models.hints import in_any_order
from tangentgen.backends.native.library.registry import stands_for


@stands_for(np.outer)
def _outer(a: Any, b: Any) -> Any:
    return np.asarray(a).flatten()[:, None] * np.asarray(b).flatten()


@stands_for(np.vdot)
def _vdot(a: Any, b: Any, /) -> Any:
    return np.conj(np.asarray(a).flatten()) @ np.asarray(b).flatten()


@stands_for(np.inner)
def _inner(a: Any, b: Any, /) -> Any:
    if np.ndim(a) == 0 or np.ndim(b) == 0:
        return np.dot(a, b)
    return np.tensordot(a, b, (-1, -1))[()]


@stands_for(np.tensordot)
def _tensordot(a: Any, b: Any, axes: Any = 2) -> Any:
    a, b = np.asarray(a), np.asarray(b)
    if isinstance(axes, int):
        axes = tuple(range(-axes, 0)), tuple(range(axes))
    firsts, seconds = [tuple(each) if np.ndim(each) else (each,) for each in axes]
    count = len(firsts)
    a = np.moveaxis(a, firsts, tuple(range(-count, 0)))
    b = np.moveaxis(b, seconds, tuple(range(count)))
    rows, inner, columns = a.shape[: a.ndim - count], b.shape[:count], b.shape[count:]
    if a.shape[a.ndim - count :] != inner:
        raise ValueError
    left = a.copy().reshape(math.prod(rows), math.prod(inner))
    right = b.copy().reshape(math.prod(inner), math.prod(columns))
    return (left @ right).reshape((*rows, *columns))


@stands_for(np.kron)
def _kron(a: Any, b: Any) -> Any:
    if np.ndim(a) == 0 or np.ndim(b) == 0:
        raise NotImplementedError
    ndim = max(np.ndim(a), np.ndim(b))
    a, b = [np.asarray(each)[(None,) * (ndim - np.ndim(each)) + (...,)] for each in (a, b)]
    blocks = a[(slice(None), None) * ndim] * b[(None, slice(None)) * ndim]
    return in_any_order(blocks.copy().reshape([m * n for m, n in zip(a.shape, b.shape)]))


@stands_for(np.trace, np.ndarray.trace)
def _trace(a: Any, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Any:
    return np.sum(np.diagonal(a, offset, axis1, axis2), -1)


@stands_for(np.cross)
def _cross(a: Any, b: Any) -> Any:
    if np.shape(a)[-1] != 3 or np.shape(b)[-1] != 3:
        raise NotImplementedError
    (p, q, r), (s, t, u) = np.moveaxis(a, -1, 0), np.moveaxis(b, -1, 0)
    return np.stack([q * u - r * t, r * s - p * u, p * t - q * s], axis=-1)


@stands_for(np.linalg.norm)
def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x = np.asarray(x) * 1.0
    count = x.ndim if axis is None else len(axis) if np.ndim(axis) else 1
    if np.ndim(axis) and len(axis) > 2:
        raise ValueError
    if ord is None or (count, ord) in ((1, 2), (2, "fro")):
        return np.sqrt(np.sum(np.real(x * np.conj(x)), axis, keepdims=keepdims))
    if (count, ord) == (1, 1):
        return np.sum(np.abs(x), axis, keepdims=keepdims)
    if (count, ord) == (1, np.inf):
        return np.max(np.abs(x), axis, keepdims=keepdims)
    raise NotImplementedError


@stands_for(np.linalg.matrix_power)
def _matrix_power(a: Any, n: Any) -> Any:
    if not isinstance(n, int) or np.ndim(a) != 2 or n < 2:
        raise NotImplementedError
    power = np.asarray(a)
    for digit in bin(n)[3:]:
        power = power @ power @ a if digit == "1" else power @ power
    return power


def _triangulate(rows: Any, least: Any) -> Any:
    """In place, with partial pivoting. Gives the sign of the swaps, or 0 for too small a pivot."""
    size, sign = len(rows), 1.0
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            best = i if abs(rows[i, k]) > abs(rows[best, k]) else best
        pivot_row = rows[best].copy()
        if not abs(pivot_row[k]) > least:
            return 0.0
        rows[best], rows[k] = rows[k], pivot_row
        sign = sign if best == k else -sign
        for i in range(k + 1, size):
            rows[i] -= rows[i, k] / pivot_row[k] * pivot_row
    return sign


def solution(a: Any, b: Any) -> Any:
    """For a vector, a matrix or a stack of matrices."""
    size, axis = len(a), -min(b.ndim, 2)
    sides = np.moveaxis(b, axis, 0).copy()
    rows = np.concatenate((a, sides.reshape(size, -1)), axis=1).copy()
    if not _triangulate(rows, 1e-14 * np.max(np.abs(a))):
        raise np.linalg.LinAlgError  # LAPACK decides about a matrix that may be singular
    for k in range(size - 1, -1, -1):
        for i in range(k + 1, size):
            rows[k, size:] -= rows[k, i] * rows[i, size:]
        rows[k, size:] /= rows[k, k]
    return np.moveaxis(rows[:, size:].copy().reshape(sides.shape), 0, axis).copy()


def determinant(a: Any) -> Any:
    rows = a.copy()
    sign = _triangulate(rows, 0.0)
    value = sign * np.prod(np.diagonal(rows)) + 0.0
    # NumPy adds logarithms, which overflow later than a product does.
    if not abs(value) < np.inf or sign and not value:
        raise FloatingPointError
    return value


def signed_logarithm(a: Any) -> Any:
    """The sign of the determinant, and the logarithm of its size."""
    rows = a.copy()
    sign, pivots = _triangulate(rows, 0.0), np.diagonal(rows)
    logarithm = np.sum(np.log(np.abs(pivots)))
    if not sign or not abs(logarithm) < np.inf:
        raise FloatingPointError
    return sign * np.prod(np.sign(pivots)), logarithm


def lower_factor(a: Any) -> Any:
    """Cholesky's. LAPACK decides about a matrix that may not be positive definite."""
    factor = np.zeros(a.shape)
    for i in range(len(a)):
        for j in range(i + 1):
            rest = a[i, j]
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            if i == j and not rest > 1e-14 * abs(a[i, i]):
                raise np.linalg.LinAlgError
            factor[i, j] = np.sqrt(rest) if i == j else rest / factor[j, j]
    return factor
