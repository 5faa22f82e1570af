"""Rules for the singular value decomposition, with repeated values and zeros."""

from typing import Any

import numpy as np

from tangentgen.rules.declare import usual
from tangentgen.rules.numpy.axes import has_parts, packed_like
from tangentgen.rules.numpy.linalg.clusters import (
    cluster_noise,
    coupled_twice,
    doubted_slopes,
    factor_between,
    moving_vectors,
    ordered_slopes,
    phase_drift,
    solve_between_blocks,
    split_values_reason,
    split_vectors_reason,
)
from tangentgen.rules.numpy.linalg.decompositions import completed_tangent
from tangentgen.rules.numpy.linalg.flags import exceeds, held_fixed, nan_where, size_of
from tangentgen.rules.numpy.linalg.matrix_parts import (
    adjoint_of,
    diagonal_matrix,
    diagonal_of,
    hermitian_from,
    in_type_of,
)
from tangentgen.rules.numpy.linalg.repeats import (
    has_repeats,
    real_entries,
    singular_spectrum,  # noqa: F401
    spectrum_of_svd,  # noqa: F401
)
from tangentgen.rules.record import Result


def singular_form(a: Any, spectrum: Any) -> Any:
    """u, s and v as functions of a. The kept columns have a @ v = u @ s, and s has a Hermitian
    block for each cluster. The other columns turn no more than they must."""
    u, s, v, kept = spectrum[0], spectrum[1], spectrum[2], spectrum[4]
    return np.copy(u), diagonal_matrix(np.where(kept, s, 0)), np.copy(v)


def solve_outward(p: Any, q: Any, s: Any, rest: Any, spectrum: Any) -> Any:
    """The x and y with x @ s - rest @ y = p and y @ s - adjoint_of(rest) @ x = q.

    `rest` is the part of the matrix that is not kept, whose decomposition the spectrum has.
    """
    u, values, v, kept = spectrum[0], spectrum[1], spectrum[2], spectrum[4]
    across = np.where(kept, values, 1)[..., None, :]
    x, y = p / across, q / across
    if np.all(kept):
        return x, y
    ratio = np.where(~kept[..., :, None] & kept[..., None, :], values[..., :, None], 0) / across
    weight, along_u, along_v = ratio / (1 - ratio**2), adjoint_of(u) @ x, adjoint_of(v) @ y
    x = x + u @ (weight * (ratio * along_u + along_v))
    return x, y + v @ (weight * (ratio * along_v + along_u))


def solve_outward_tangent(
    dp: Any, dq: Any, s: Any, ds: Any, rest: Any, drest: Any, out: Any, spectrum: Any
) -> Any:
    x, y = out
    p, q = dp - x @ ds + drest @ y, dq - y @ ds + adjoint_of(drest) @ x
    return solve_outward(p, q, s, rest, spectrum)


def singular_form_tangent(a: Any, da: Any, out: Any, spectrum: Any) -> Any:
    same, kept = spectrum[3], spectrum[4]
    u, s, v = (
        np.where(kept[..., None, :], out[0], 0),
        out[1],
        np.where(kept[..., None, :], out[2], 0),
    )
    right = da @ v
    core = adjoint_of(u) @ right
    stretching = (core + adjoint_of(core)) / 2
    dropped = ~(kept[..., :, None] & kept[..., None, :])
    stretch = solve_between_blocks(stretching, s, s, same | dropped)
    spin = solve_between_blocks(core - stretching, -s, s, dropped)
    du, dv = u @ (stretch + spin), v @ (stretch - spin)
    rank = np.sum(kept, axis=-1)[..., None, None]
    if np.any(rank < max(a.shape[-2:])):
        p = np.where(rank < a.shape[-2], right - u @ core, 0)
        q = np.where(rank < a.shape[-1], adjoint_of(da) @ u - v @ adjoint_of(core), 0)
        rest = np.zeros(a.shape) if np.all(kept) else a - u @ s @ adjoint_of(v)
        x, y = solve_outward(p, q, s, rest, spectrum)
        du, dv = du + x, dv + y
        if not np.all(kept):
            du = du - u @ (adjoint_of(x) @ (out[0] - u))
            dv = dv - v @ (adjoint_of(y) @ (out[2] - v))
    return du, np.where(same, stretching, 0), dv


def beyond_rank(da: Any, u: Any, v: Any, kept: Any) -> Any:
    """The part of a direction that raises the rank."""
    u, v = np.where(kept[..., None, :], u, 0), np.where(kept[..., None, :], v, 0)
    rest = da - u @ (adjoint_of(u) @ da)
    return rest - (rest @ v) @ adjoint_of(v)


def leaving_zero(rest: Any, u: Any, v: Any, noise: Any) -> Any:
    """A flag for each zero singular value whose own pair of vectors does not account for rest."""
    right, left = rest @ v, adjoint_of(rest) @ u
    slopes = np.real(np.sum(np.conj(u) * right, axis=-2, keepdims=True))
    flags = np.sum(exceeds(right - u * slopes, noise), axis=-2)
    return flags + np.sum(exceeds(left - v * slopes, noise), axis=-2)


def singular_slopes(a: Any, da: Any, form: Any, spectrum: Any, with_vectors: bool = False) -> Any:
    """The values' tangent, and flags: for pairs of vectors that mix, for the vectors of zeros that
    leave their place, and for those whose value is sorted anew."""
    u, s, v = form
    same, kept, level, gaps = spectrum[3], spectrum[4], spectrum[5], spectrum[6]
    core = adjoint_of(u) @ da @ v
    slopes = np.copy(np.real(diagonal_of(core)))
    leaving = np.zeros(np.shape(slopes))
    if np.all(kept) and not has_repeats(same):
        return slopes, np.zeros(np.shape(same)), leaving, leaving
    noise = cluster_noise(a, size_of(da), level, gaps)
    own_noise = (level * size_of(a))[..., None, :]
    pairs = same & kept[..., None, :]
    apart = pairs & ~np.eye(same.shape[-1], dtype=bool)
    block = np.where(pairs, (core + adjoint_of(core)) / 2, 0)
    mixing = exceeds(np.where(apart, block, 0), noise)
    flags = coupled_twice(mixing, exceeds(np.where(apart, s, 0), own_noise))
    rest: Any = 0.0
    if not np.all(kept):
        rest, left_over = beyond_rank(da, u, v, kept), beyond_rank(a, u, v, kept)
        leaving = np.where(kept, 0, leaving_zero(rest, u, v, noise))
        flags = flags + leaving * leaving_zero(left_over - held_fixed(left_over), u, v, own_noise)
    ds = ordered_slopes(slopes, block, rest, a, da, noise, pairs, -1)
    sorted_anew = exceeds(ds - slopes, 0.0)
    mixing = mixing + pairs * sorted_anew[..., None, :]
    ds = doubted_slopes(ds, block, noise, pairs, da, with_vectors)
    return nan_where(ds, flags, a, split_values_reason()), mixing, leaving, sorted_anew


def singular_values_tangent(a: Any, da: Any, out: Any, spectrum: Any) -> Any:
    return in_type_of(out, singular_slopes(a, da, singular_form(a, spectrum), spectrum)[0])


def svd_tangent(a: Any, da: Any, out: Any, spectrum: Any, hermitian: bool = False) -> Any:
    """LAPACK makes the first entry real in the complex vectors of the shorter side."""
    if hermitian:
        a, da = hermitian_from(a, True), hermitian_from(da, True)
    if not has_parts(out):
        return singular_values_tangent(a, da, out, spectrum)
    form = singular_form(a, spectrum)
    dform = singular_form_tangent(a, da, form, spectrum)
    ds, mixing, leaving, sorted_anew = singular_slopes(a, da, form, spectrum, True)
    size, rank = np.shape(ds)[-1], np.sum(spectrum[4], axis=-1, keepdims=True)
    short = 0 if a.shape[-2] < a.shape[-1] else 2
    bases, dbases = (out[0], out[1], adjoint_of(out[2])), []
    factor, drift = 1.0, 0.0
    if np.iscomplexobj(a):
        factor = factor_between(form[short], bases[short][..., :size])
        entries = real_entries(form[short], True, spectrum[3])
        drift = phase_drift(form[short] * factor, dform[short] * factor, entries)
    for side in (0, 2):
        y, dy = form[side], dform[side]
        # A single null vector is fixed but for its phase, which the longer side takes up.
        is_free = (y.shape[-2] > rank + 1) | (np.iscomplexobj(a) and side != short)
        lost = leaving * is_free + sorted_anew * (~spectrum[4] & (is_free | (side != short)))
        dbasis = (dy - y * drift) * factor
        if rank.min(initial=size) < size:
            dbasis = nan_where(dbasis, lost[..., None, :], a, rising_rank_reason())
        if has_repeats(spectrum[3]):
            dbasis = nan_where(dbasis, moving_vectors(y, mixing), a, split_vectors_reason())
        if bases[side].shape[-1] > size:
            dextra = completed_tangent(y, dy, bases[side][..., size:], a, da, True)
            lost = np.sum(lost, axis=-1)[..., None, None]
            dbasis = np.concatenate((dbasis, nan_where(dextra, lost, a, rising_rank_reason())), -1)
        dbases.append(dbasis)
    du, dvh = in_type_of(out[0], dbases[0]), in_type_of(out[2], adjoint_of(dbases[1]))
    return packed_like(out, (du, in_type_of(out[1], ds), dvh))


def rising_rank_reason() -> str:
    return (
        "A singular value is zero, and this direction raises the rank of the matrix, so the "
        "result jumps or has a corner. Use only the nonzero values and their vectors, or give "
        "np.linalg.pinv or lstsq an rcond, such as 1e-10, that keeps the rank as it is."
    )


usual.formula(
    np.linalg.svd,
    "a, full_matrices=True, compute_uv=True, hermitian=False",
    "svd_tangent(a, da, out, spectrum_of_svd(a, out, hermitian=hermitian), hermitian=hermitian)",
    result=Result.NUMERIC_OR_SEVERAL,
)
usual.formula(
    np.linalg.svdvals, "x, /", "singular_values_tangent(x, dx, out, singular_spectrum(x))"
)
usual.formula(
    singular_form,
    "a, spectrum",
    "singular_form_tangent(a, da, out, spectrum)",
    result=Result.SEVERAL,
)
usual.formula(
    solve_outward,
    "p, q, s, rest, spectrum",
    "solve_outward_tangent(dp, dq, s, ds, rest, drest, out, spectrum)",
    result=Result.SEVERAL,
)
