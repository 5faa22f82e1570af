"""Rules for norms and condition numbers. The helpers of norms take any number of directions."""

from typing import Any

import numpy as np

from tangentgen.rules.declare import usual
from tangentgen.rules.numpy.axes import (
    in_precision_of,
    nonzero_or_one,
    real_product,
    reduced_axes,
    spread_over,
    with_kept_axes,
)
from tangentgen.rules.numpy.linalg.clusters import single_values_reason
from tangentgen.rules.numpy.linalg.flags import held_fixed, nan_where, size_of
from tangentgen.rules.numpy.linalg.polar import (
    corner_at_zero,
    nuclear_norm_tangent,
    partial_isometry,
)
from tangentgen.rules.numpy.linalg.repeats import singular_spectrum, spectrum_of_rank
from tangentgen.rules.numpy.linalg.singular_values import (
    rising_rank_reason,
    singular_form,
    singular_slopes,
    singular_values_tangent,
)
from tangentgen.rules.numpy.singular import singular_divide
from tangentgen.rules.numpy.undefined import is_doubted
from tangentgen.rules.record import AtZero, Batch, Kink, Result, Rule, Style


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


def euclidean_tangent(x: Any, dx: Any, out: Any) -> Any:
    """Of the Euclidean norm of all the entries, zero at the origin."""
    unit = np.conj(np.divide(x, out if out else out + 1))
    return (unit @ dx if unit.ndim == 1 else np.tensordot(unit, dx, unit.ndim)).real[()]


def norm_tangent(
    x: Any, dx: Any, out: Any, ord: Any = None, axis: Any = None, flat: bool = False
) -> Any:
    """Of a norm that needs no decomposition, zero at the origin. With `flat`, two axes make no
    matrix."""
    directions = np.shape(dx)[np.ndim(x) :]
    axes = reduced_axes(np.ndim(x), axis)
    matrix = len(axes) == 2 and not flat
    if ord in (None, "fro", "f") or (ord == 2 and not matrix) or np.size(x) == 0:
        slope = x / nonzero_or_one(with_kept_axes(out, np.shape(x), axes))
    elif matrix:
        slope = matrix_norm_slope(x, ord, axes)
    else:
        slope = vector_norm_slope(x, with_kept_axes(out, np.shape(x), axes), ord, axes)
    total = np.sum(real_product(spread_over(slope, len(directions)), dx), axis=axes)
    return in_precision_of(out, np.reshape(total, np.shape(out) + directions))


# Those that may come from singular values


def extreme_value_tangent(a: Any, da: Any, end: int) -> Any:
    """Of the first or last singular value. If it is repeated and splits, the slopes are shared."""
    spectrum = singular_spectrum(a)
    form, tied, is_kept = singular_form(a, spectrum), spectrum[3][..., end], spectrum[4][..., end]
    ds = singular_slopes(a, da, form, spectrum)[0]
    shared = np.sum(np.where(tied, ds, 0), axis=-1) / np.sum(tied, axis=-1)
    noise = spectrum[5][..., end] * held_fixed(size_of(da))[..., 0]
    splits = np.abs(held_fixed(shared - ds[..., end])) > noise
    if np.any(splits) and is_doubted(single_values_reason()):
        shared = ds[..., end]
    slope = np.where(spectrum[1][..., end] > 0, np.where(splits, shared, ds[..., end]), 0)
    corner = np.where(is_kept, 0, corner_at_zero(a, da, form, spectrum))
    return nan_where(slope, corner, a, rising_rank_reason())


def spectral_norm_tangent(a: Any, da: Any, ord: Any) -> Any:
    """Of the norms that come from singular values. Directions are leading axes of da."""
    end = -1 if ord == -2 else 0
    spectrum = spectrum_of_rank(a) if ord == "nuc" else singular_spectrum(a)
    chosen = spectrum[3][..., end]
    is_simple = ord == "nuc" or np.all(np.sum(chosen, axis=-1) == 1)
    if is_simple and np.all(spectrum[4][..., -1 if ord == "nuc" else end]):
        slope = partial_isometry(singular_form(a, spectrum), chosen)
        return np.sum(real_product(slope, da), axis=(-2, -1))
    if np.ndim(da) > np.ndim(a):
        return np.stack([spectral_norm_tangent(a, da[k], ord) for k in range(len(da))])
    return nuclear_norm_tangent(a, da) if ord == "nuc" else extreme_value_tangent(a, da, end)


def any_norm_tangent(x: Any, dx: Any, out: Any, ord: Any, axis: Any = None) -> Any:
    axes = reduced_axes(np.ndim(x), axis)
    if len(axes) != 2 or ord not in (2, -2, "nuc") or np.size(x) == 0:
        return norm_tangent(x, dx, out, ord, axis)
    directions = np.shape(dx)[np.ndim(x) :]
    leading, trailing = tuple(range(len(directions))), tuple(range(-len(directions), 0))
    moved = np.moveaxis(np.moveaxis(dx, axes, (np.ndim(x) - 2, np.ndim(x) - 1)), trailing, leading)
    total = spectral_norm_tangent(np.moveaxis(x, axes, (-2, -1)), moved, ord)
    total = np.moveaxis(total, leading, trailing)
    return in_precision_of(out, np.reshape(total, np.shape(out) + directions))


def cond_tangent(x: Any, dx: Any, out: Any, p: Any = None) -> Any:
    if p in (None, 2, -2):
        s = np.linalg.svdvals(x)
        ds = singular_values_tangent(x, dx, s, singular_spectrum(x))
        growth = singular_divide(ds[..., 0], s[..., 0]) - singular_divide(ds[..., -1], s[..., -1])
        return in_precision_of(out, out * (-growth if p == -2 else growth))
    regular = np.where(spread_over(np.isfinite(out), 2), x, np.eye(x.shape[-1]))
    inverse = np.linalg.inv(regular)
    growth = 0
    for factor, dfactor in ((regular, dx), (inverse, -inverse @ dx @ inverse)):
        size = np.linalg.norm(factor, p, (-2, -1))
        growth = growth + any_norm_tangent(factor, dfactor, size, p, (-2, -1)) / size
    return in_precision_of(out, out * growth)


_norms = usual.but(batch=Batch.SAME, at_zero=AtZero.LENGTH)
_norms.formula(
    np.linalg.norm,
    "x, ord=None, axis=None, keepdims=False",
    "any_norm_tangent(x, dx, out, ord=ord, axis=axis) if ord is not None "
    "else norm_tangent(x, dx, out, axis=axis) if axis is not None "
    "else norm_tangent(x, dx, out) if keepdims else euclidean_tangent(x, dx, out)",
    square=Rule(
        np.linalg.norm,
        Style.FORMULA,
        "x",
        globals(),
        tangent="2 * np.vdot(x, dx).real",
        vector="2 * np.tensordot(np.conj(x), dx, np.ndim(x)).real",
        result=Result.NUMERIC,
        pole_free=True,
    ),
    result=Result.REDUCTION,
    kink=Kink.AT_THE_ORIGIN,
    pole_free=True,
)
_norms.formula(
    np.linalg.vector_norm,
    "x, /, *, axis=None, keepdims=False, ord=2",
    "norm_tangent(x, dx, out, ord=ord, axis=axis, flat=True)",
    result=Result.REDUCTION,
)
_norms.formula(
    np.linalg.matrix_norm,
    "x, /, *, keepdims=False, ord='fro'",
    "any_norm_tangent(x, dx, out, ord, axis=(-2, -1))",
)
usual.formula(np.linalg.cond, "x, p=None", "cond_tangent(x, dx, out, p=p)")
