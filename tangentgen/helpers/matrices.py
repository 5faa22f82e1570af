"""Tangents of solves, determinants, norms and pseudo-inverses, on stacks of matrices."""

from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.helpers.axes import (
    in_precision_of,
    nonzero_or_one,
    real_product,
    reduced_axes,
    spread_over,
    with_kept_axes,
    zero_tangent_for,
)
from tangentgen.helpers.singular import singular_divide


def require_one_matrix(a: Any) -> None:
    if np.ndim(a) > 2:
        raise TangentError("This function's rule takes one matrix at a time. Loop over the stack.")


def adjoint_of(a: Any) -> Any:
    transposed = np.swapaxes(a, -1, -2)
    return np.conj(transposed) if np.iscomplexobj(a) else transposed


def thin_svd(a: Any) -> Any:
    """Of a wide matrix through its adjoint, whose complex vectors can be differentiated again."""
    if np.shape(a)[-2] >= np.shape(a)[-1]:
        u, s, vh = np.linalg.svd(a, full_matrices=False)
        return u, s, vh
    v, s, uh = np.linalg.svd(adjoint_of(a), full_matrices=False)
    return adjoint_of(uh), s, adjoint_of(v)


def diagonal_of(a: Any) -> Any:
    return np.diagonal(a, axis1=-2, axis2=-1)


def diagonal_part(a: Any) -> Any:
    return np.where(np.eye(a.shape[-1], dtype=bool), a, 0)


def hermitian_from(a: Any, lower: bool) -> Any:
    """The matrix that LAPACK sees when it reads one triangle."""
    strict = np.tril(a, -1) if lower else np.triu(a, 1)
    return strict + adjoint_of(strict) + np.real(diagonal_part(a))


def solve_tangent(a: Any, da: Any, db: Any, out: Any) -> Any:
    if np.ndim(db) == 1 and np.ndim(a) > 2:
        return np.linalg.solve(a, db[:, None] - da @ out[..., None])[..., 0]
    return np.linalg.solve(a, db - da @ out)


def det_tangent(a: Any, da: Any, out: Any) -> Any:
    """Jacobi's formula. Near a singular matrix, whose inverse would spoil it or its own
    derivative, the sum of the determinants with one row differentiated."""
    if np.size(a) == 0:
        return zero_tangent_for(out)
    if np.all(np.isfinite(out) & (out != 0)):
        inverse = np.linalg.inv(a)
        condition = np.max(np.sum(np.abs(a * np.swapaxes(inverse, -1, -2)), axis=-1))
        if condition < np.finfo(inverse.dtype).eps ** -0.4:
            return in_precision_of(
                out, out * np.sum(np.swapaxes(inverse, -1, -2) * da, axis=(-2, -1))
            )
    rows = np.arange(a.shape[-1])[:, None]
    total: Any = 0
    for i in range(len(rows)):
        total = total + np.linalg.det(np.where(rows == i, da, a))
    return in_precision_of(out, total)


def slogdet_tangent(a: Any, da: Any, out: Any) -> Any:
    sign = out[0]
    singular = sign == 0
    regular = np.where(spread_over(singular, 2), np.eye(a.shape[-1], dtype=a.dtype), a)
    growth = np.trace(np.linalg.solve(regular, da), axis1=-2, axis2=-1)
    dsign = 1j * np.imag(growth) * sign if np.iscomplexobj(a) else zero_tangent_for(sign)
    dlog = np.real(growth)
    if np.any(singular):
        steep = singular_divide(np.abs(det_tangent(a, da, sign)), np.abs(sign))
        dlog = np.where(singular, steep, dlog)
    return type(out)(in_precision_of(sign, dsign), in_precision_of(out[1], dlog))


def tie_shares(values: Any, largest: bool, axis: Any) -> Any:
    """Weights that share one equally among the largest, or the smallest, values."""
    if largest:
        attains = values == np.max(values, axis=axis, keepdims=True)
    else:
        attains = values == np.min(values, axis=axis, keepdims=True)
    return attains / np.maximum(np.sum(attains, axis=axis, keepdims=True), 1)


def vector_norm_slope(x: Any, norm: Any, ord: Any, axes: tuple[int, ...]) -> Any:
    if ord == 0:
        return np.zeros(np.shape(x))
    if ord == 1:
        return np.sign(x)
    if ord in (np.inf, -np.inf):
        return np.sign(x) * tie_shares(np.abs(x), ord > 0, axes)
    # Written without np.sign, whose zero would hide the curvature at a zero element.
    ratio = x / nonzero_or_one(norm)
    size = np.abs(ratio) if ord > 2 else nonzero_or_one(np.abs(ratio))
    return np.where(norm == 0, 0, ratio * size ** (ord - 2))


def matrix_norm_slope(x: Any, ord: Any, axes: tuple[int, ...]) -> Any:
    if ord in (2, -2, "nuc"):
        u, s, vh = thin_svd(np.moveaxis(x, axes, (-2, -1)))
        weights = s > 0 if ord == "nuc" else (s > 0) * tie_shares(s, ord > 0, -1)
        return np.moveaxis((u * weights[..., None, :]) @ vh, (-2, -1), axes)
    summed, compared = axes if ord in (1, -1) else axes[::-1]
    sums = np.sum(np.abs(x), axis=summed, keepdims=True)
    return np.sign(x) * tie_shares(sums, ord > 0, compared)


def norm_tangent(
    x: Any, dx: Any, out: Any, ord: Any = None, axis: Any = None, flat: bool = False
) -> Any:
    """The tangent of any norm, zero at the origin. With `flat`, two axes make no matrix."""
    directions = np.shape(dx)[np.ndim(x) :]
    axes = reduced_axes(np.ndim(x), axis)
    matrix = len(axes) == 2 and not flat
    if ord in (None, "fro", "f") or (ord == 2 and not matrix) or np.size(x) == 0:
        if axis is None and np.ndim(x) == 1 and np.ndim(out) == 0:
            return in_precision_of(out, np.real(np.conj(x / (out if out else 1)) @ dx))
        slope = x / nonzero_or_one(with_kept_axes(out, np.shape(x), axes))
    elif matrix:
        slope = matrix_norm_slope(x, ord, axes)
    else:
        slope = vector_norm_slope(x, with_kept_axes(out, np.shape(x), axes), ord, axes)
    total = np.sum(real_product(spread_over(slope, len(directions)), dx), axis=axes)
    return in_precision_of(out, np.reshape(total, np.shape(out) + directions))


def singular_values_tangent(a: Any, da: Any) -> Any:
    u, _, vh = thin_svd(a)
    return np.sum(real_product(u, da @ adjoint_of(vh)), axis=-2)


def cond_tangent(x: Any, dx: Any, out: Any, p: Any = None) -> Any:
    if p in (None, 2, -2):
        s, ds = np.linalg.svdvals(x), singular_values_tangent(x, dx)
        growth = singular_divide(ds[..., 0], s[..., 0]) - singular_divide(ds[..., -1], s[..., -1])
        return in_precision_of(out, out * (-growth if p == -2 else growth))
    regular = np.where(spread_over(np.isfinite(out), 2), x, np.eye(x.shape[-1]))
    inverse = np.linalg.inv(regular)
    growth = 0
    for factor, dfactor in ((regular, dx), (inverse, -inverse @ dx @ inverse)):
        size = np.linalg.norm(factor, p, (-2, -1))
        growth = growth + norm_tangent(factor, dfactor, size, p, (-2, -1)) / size
    return in_precision_of(out, out * growth)


def truncation_tangent(a: Any, da: Any, rank: Any) -> Any:
    """What a pseudo-inverse's tangent gains where the cut-off drops nonzero singular values."""
    u, s, vh = np.linalg.svd(a, full_matrices=False)
    kept = np.arange(s.shape[-1]) < spread_over(rank, 1)
    if not np.any(~kept & (s > 10 * np.finfo(s.dtype).eps * s[..., :1])):
        return 0
    pairs = kept[..., :, None] & ~kept[..., None, :]
    large, small = np.where(pairs, s[..., :, None], 1), np.where(pairs, s[..., None, :], 0)
    ratio = small / large
    weight = ratio / (large**2 * (1 - ratio**2))
    weight, ratio = weight + np.swapaxes(weight, -1, -2), ratio + np.swapaxes(ratio, -1, -2)
    core = adjoint_of(u) @ da @ adjoint_of(vh)
    return adjoint_of(vh) @ (weight * (core + ratio * adjoint_of(core))) @ adjoint_of(u)


def pinv_tangent(a: Any, da: Any, out: Any, hermitian: bool = False) -> Any:
    """Golub and Pereyra's formula, which holds while the rank stays the same."""
    if hermitian:
        a, da = hermitian_from(a, True), hermitian_from(da, True)
    rows, columns = a.shape[-2:]
    if rows < columns:  # so that no square product has the longer side
        return adjoint_of(pinv_tangent(adjoint_of(a), adjoint_of(da), adjoint_of(out)))
    rank = np.rint(np.real(np.sum(out * np.swapaxes(a, -1, -2), axis=(-2, -1))))
    turned = adjoint_of(da)
    result = -(out @ da) @ out
    if np.any(rank < rows):
        result = result + (out @ adjoint_of(out)) @ (turned - (turned @ a) @ out)
    if np.any(rank < columns):
        inner = (turned @ adjoint_of(out)) @ out
        result = result + inner - (out @ a) @ inner + truncation_tangent(a, da, rank)
    return in_precision_of(out, result)


def lstsq_tangent(a: Any, da: Any, b: Any, db: Any, out: Any) -> Any:
    """The tangents of solution, residuals, rank and singular values."""
    require_one_matrix(a)
    require_one_matrix(b)
    x, residuals, rank, s = out
    # Any cut-off between the last singular value kept and the first one dropped will do.
    cutoff = 1.0 if rank == 0 else 0.0 if rank == len(s) else (s[rank - 1] + s[rank]) / (2 * s[0])
    inverse = np.linalg.pinv(a, cutoff)
    dx = pinv_tangent(a, da, inverse) @ b + inverse @ db
    dresiduals = np.zeros(np.shape(residuals))
    if np.size(residuals):
        dsquares = 2 * np.sum(real_product(b - a @ x, db - da @ x), axis=0)
        # SciPy reports NaN for a matrix of deficient rank.
        dresiduals = np.where(
            np.isnan(residuals), np.nan, np.reshape(dsquares, np.shape(residuals))
        )
    dresiduals = in_precision_of(residuals, dresiduals)
    ds = singular_values_tangent(a, da)
    return (
        in_precision_of(x, dx),
        np.asarray(dresiduals) if isinstance(residuals, np.ndarray) else dresiduals,
        0.0,
        in_precision_of(s, ds),
    )
