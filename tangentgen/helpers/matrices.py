"""Tangents of solves, determinants and norms, on stacks of matrices."""

from typing import Any

import numpy as np

from tangentgen.rules.numpy.axes import (
    in_precision_of,
    nonzero_or_one,
    real_product,
    reduced_axes,
    spread_over,
    with_kept_axes,
    zero_tangent_for,
)
from tangentgen.rules.numpy.singular import singular_divide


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
    summed, compared = axes if ord in (1, -1) else axes[::-1]
    sums = np.sum(np.abs(x), axis=summed, keepdims=True)
    return np.sign(x) * tie_shares(sums, ord > 0, compared)


def norm_tangent(
    x: Any, dx: Any, out: Any, ord: Any = None, axis: Any = None, flat: bool = False
) -> Any:
    """Of a norm that needs no decomposition, zero at the origin. With `flat`, two axes make no
    matrix."""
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
