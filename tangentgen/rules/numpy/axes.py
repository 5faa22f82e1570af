"""Axes, shapes and precision, as the array helpers need them."""

import math
from typing import Any

import numpy as np


def reduced_axes(ndim: int, axis: Any) -> tuple[int, ...]:
    """The axes that `axis` names, counted from the front."""
    if axis is None or ndim == 0:
        return tuple(range(ndim))
    return tuple([int(each) % ndim for each in np.ravel(axis)])


def with_kept_axes(reduced: Any, shape: tuple[int, ...], axes: tuple[int, ...]) -> Any:
    """The result of a reduction as keepdims=True would have shaped it."""
    return np.reshape(reduced, [1 if i in axes else n for i, n in enumerate(shape)])


def as_rows(a: Any, axis: Any) -> Any:
    """The array with the axes of a reduction merged into one, at the end."""
    axes = reduced_axes(np.ndim(a), axis)
    kept = np.ndim(a) - len(axes)
    moved = np.moveaxis(np.asarray(a), axes, tuple(range(kept, np.ndim(a))))
    return np.reshape(moved, moved.shape[:kept] + (math.prod(moved.shape[kept:]),))


def spread_over(primal: Any, count: int) -> Any:
    """A primal value that broadcasts against tangents with `count` axes of directions."""
    return np.reshape(primal, np.shape(primal) + (1,) * count) if count else primal


def in_precision_of(out: Any, tangent: Any) -> Any:
    """The tangent in the result's type, unless that is an integer type."""
    dtype = np.asarray(out).dtype
    return np.asarray(tangent, dtype=dtype)[()] if dtype.kind in "fc" else tangent


def optional_array(value: Any) -> Any:
    return None if value is None else np.asarray(value)


def zero_tangent_for(out: Any) -> Any:
    """The tangent of a numeric result that does not move."""
    return in_precision_of(out, np.zeros(np.shape(out)))[()]


def real_product(a: Any, b: Any) -> Any:
    """The elementwise inner product of numbers taken as points in the plane."""
    return np.real(np.conj(a) * b) if np.iscomplexobj(a) or np.iscomplexobj(b) else a * b


def nonzero_or_one(divisor: Any) -> Any:
    """A divisor for quotients that are zero, or unused, wherever it vanishes."""
    return np.where(divisor == 0, 1, divisor)


def has_parts(out: Any) -> bool:
    """Whether a call returned several results. For a stack, SciPy may put them in a list."""
    return isinstance(out, tuple | list)


def packed_like(out: Any, parts: tuple[Any, ...]) -> Any:
    """The tangents of several results, in the same kind of list, tuple or named tuple."""
    if isinstance(out, list):
        return list(parts)
    return parts if type(out) is tuple else type(out)(*parts)
