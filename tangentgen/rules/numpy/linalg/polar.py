"""Tangents of what the singular vectors give as a whole, which is smooth where values repeat."""

from typing import Any

import numpy as np

from tangentgen.rules.numpy.axes import packed_like, real_product
from tangentgen.rules.numpy.linalg.clusters import cluster_noise, solve_between_blocks
from tangentgen.rules.numpy.linalg.flags import (
    crossings_of,
    exceeds,
    held_fixed,
    nan_where,
    size_of,
    size_of_change,
)
from tangentgen.rules.numpy.linalg.matrix_parts import adjoint_of, in_type_of
from tangentgen.rules.numpy.linalg.repeats import spectrum_of_rank
from tangentgen.rules.numpy.linalg.singular_values import (
    beyond_rank,
    rising_rank_reason,
    singular_form,
    singular_form_tangent,
)


def rank_rises(a: Any, da: Any, form: Any, spectrum: Any) -> Any:
    """A flag for each entry in a row and a column where the direction raises the rank."""
    kept = spectrum[4]
    if np.all(kept):
        return np.zeros(np.shape(a))
    noise = cluster_noise(a, size_of(da), spectrum[5][..., -1:], spectrum[6][..., -1:])
    flags = exceeds(beyond_rank(da, form[0], form[2], kept), noise)
    flags = np.where(kept[..., -1:, None], 0, flags)
    return crossings_of(np.sum(flags, axis=-1), np.sum(flags, axis=-2))


def truncated_inverse_tangent(a: Any, da: Any, rank: Any, is_rounding: Any) -> Any:
    """Of the inverse of the `rank` largest singular values. With `is_rounding`, the cut-off is
    so low that any other value passes it at once."""
    spectrum = spectrum_of_rank(a, rank)
    kept, form = spectrum[4], singular_form(a, spectrum)
    u, s, v = form
    du, ds, dv = singular_form_tangent(a, da, form, spectrum)
    dropped = ~(kept[..., :, None] & kept[..., None, :])
    identity = np.broadcast_to(np.eye(s.shape[-1], dtype=s.dtype), s.shape)
    inverse = solve_between_blocks(identity, np.zeros_like(s), s, dropped)
    result = (dv - v @ inverse @ ds) @ inverse @ adjoint_of(u) + v @ inverse @ adjoint_of(du)
    flags = np.swapaxes(rank_rises(a, da, form, spectrum), -1, -2) * is_rounding
    return nan_where(result, flags, a, rising_rank_reason())


def corner_at_zero(a: Any, da: Any, form: Any, spectrum: Any) -> Any:
    """A flag from second order on, if a zero singular value rises. Its first slope is 0."""
    rises = rank_rises(a, da, form, spectrum)
    risen = rank_rises(a, a - held_fixed(a), form, spectrum)
    both = np.sum(rises, axis=(-2, -1)) * size_of_change(risen)[..., 0]
    return both + size_of_change(rises)[..., 0]


def partial_isometry(form: Any, kept: Any) -> Any:
    """The polar factor without the part that belongs to zero singular values."""
    return np.where(kept[..., None, :], form[0], 0) @ adjoint_of(form[2])


def nuclear_norm_tangent(a: Any, da: Any) -> Any:
    spectrum = spectrum_of_rank(a)
    form = singular_form(a, spectrum)
    total = np.sum(real_product(partial_isometry(form, spectrum[4]), da), axis=(-2, -1))
    return nan_where(total, corner_at_zero(a, da, form, spectrum), a, rising_rank_reason())


def polar_tangent(a: Any, da: Any, out: Any, side: str = "right") -> Any:
    spectrum = spectrum_of_rank(a)
    kept, form = spectrum[4], singular_form(a, spectrum)
    du, _, dv = singular_form_tangent(a, da, form, spectrum)
    factor = partial_isometry(form, kept)
    dfactor = partial_isometry((du, None, form[2]), kept)
    dfactor = dfactor + partial_isometry((form[0], None, dv), kept)
    rises = rank_rises(a, da, form, spectrum)
    if side == "right":
        dp = adjoint_of(dfactor) @ a + adjoint_of(factor) @ da
        rises = np.sum(rises, axis=-2)
    else:
        dp = a @ adjoint_of(dfactor) + da @ adjoint_of(factor)
        rises = np.sum(rises, axis=-1)
    dp = nan_where(dp, crossings_of(rises, rises), a, rising_rank_reason())
    if not np.all(kept):
        # One null vector on each side of a real matrix leaves only a sign open.
        null = out[0] - factor
        turned = factor @ (adjoint_of(dfactor) @ null) + null @ (adjoint_of(dfactor) @ factor)
        rank = np.sum(kept, axis=-1, keepdims=True)
        is_open = ~kept[..., -1:] & (np.iscomplexobj(a) | (rank + 1 < max(a.shape[-2:])))
        reason = (
            "The matrix has too low a rank to determine its orthogonal factor. Drop the "
            "dependent rows or columns, or add points that are not in line with the others."
        )
        dfactor = nan_where(dfactor - turned, (is_open * size_of(da))[..., None], a, reason)
    return packed_like(out, (in_type_of(out[0], dfactor), in_type_of(out[1], dp)))
