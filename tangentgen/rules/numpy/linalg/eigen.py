"""Rules for eigenvalues and eigenvectors, repeated and defective ones included."""

from typing import Any

import numpy as np

from tangentgen.rules.declare import to_complex, usual
from tangentgen.rules.numpy.axes import packed_like, real_product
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
from tangentgen.rules.numpy.linalg.flags import exceeds, held_fixed, nan_where, size_of
from tangentgen.rules.numpy.linalg.matrix_parts import (
    adjoint_of,
    diagonal_matrix,
    diagonal_of,
    hermitian_from,
    in_type_of,
)
from tangentgen.rules.numpy.linalg.repeats import (
    general_spectrum,  # noqa: F401
    has_repeats,
    largest_real_entries,
    real_entries,
    repeat_tolerance,
    spectrum_of_eigh,  # noqa: F401
    stays_triangular,
)
from tangentgen.rules.record import Result


def in_basis(a: Any, y: Any, hermitian: bool) -> Any:
    return adjoint_of(y) @ a @ y if hermitian else np.linalg.solve(y, a @ y)


def block_form(a: Any, h: Any, y: Any, same: Any, hermitian: bool) -> Any:
    """The given h and y, as functions of a that keep a @ y = y @ h and the blocks of h."""
    return np.copy(h), np.copy(y)


def block_form_tangent(da: Any, out: Any, same: Any, hermitian: bool) -> Any:
    h, y = out
    core = in_basis(da, y, hermitian)
    return np.where(same, core, 0), y @ solve_between_blocks(core, h, h, same)


def null_projector(a: Any, projector: Any, shift: float) -> Any:
    """The given projector on the null space, as a function of a matrix that keeps its rank."""
    return np.copy(projector)


def null_projector_tangent(a: Any, da: Any, out: Any, shift: float) -> Any:
    inverse = np.linalg.inv(a + shift * out) - out / shift
    return -inverse @ da @ out - out @ da @ inverse


def cluster_means(values: Any, same: Any) -> Any:
    return np.sum(np.where(same, values[..., None, :], 0), axis=-1) / np.sum(same, axis=-1)


def defective_slopes(a: Any, da: Any, h: Any, block: Any, w: Any, noise: Any, spectrum: Any) -> Any:
    """The slopes, and a flag where they miss the change in the sums of powers of a cluster."""
    same, defective = spectrum[2], spectrum[3]
    pairs = same & defective[..., None, :]
    slopes = diagonal_of(block)
    # The values of a triangular matrix are its diagonal. Other clusters can only move as one.
    slopes = np.where(defective & ~stays_triangular(a, da), cluster_means(slopes, same), slopes)
    # In these units no power of the nilpotent part is large.
    unit = np.max(np.abs(np.triu(spectrum[0], 1)), axis=-2)
    unit = np.max(np.where(same, unit[..., None, :], 0), axis=-1)
    scale = held_fixed(size_of(a))
    unit = np.where(unit > repeat_tolerance(w) * scale, unit, np.where(scale > 0, scale, 1))
    centre = cluster_means(diagonal_of(h), same)
    nilpotent = np.where(pairs, h - diagonal_matrix(centre), 0) / unit[..., None, :]
    offsets = np.where(defective, w - centre, 0) / unit
    power, own, flags = block, slopes, np.zeros(np.shape(slopes))
    for _ in range(int(np.max(np.sum(pairs, axis=-1))) - 1):
        power, own = nilpotent @ power, offsets * own
        flags = flags + exceeds(cluster_means(diagonal_of(power) - own, same), noise[..., 0, :])
    return slopes, np.where(defective, flags, 0)


def defective_reason() -> str:
    return (
        "The matrix is defective: eigenvalues coincide and share a vector, and in this direction "
        "they part at an infinite rate. Use a function of the whole matrix: np.trace, "
        "np.linalg.det, or scipy.linalg.expm, logm, sqrtm or fractional_matrix_power."
    )


def eigenpairs_tangent(
    a: Any, da: Any, size: Any, spectrum: Any, w: Any, v: Any, hermitian: bool
) -> Any:
    """The values' tangent. Given v, also multiples of its columns, and their tangent.

    `size` is that of the terms of da, and w is needed only if the matrix may be defective.
    """
    same, defective, level, gaps = spectrum[2], spectrum[3], spectrum[4], spectrum[5]
    h, y = block_form(a, spectrum[0], spectrum[1], same, hermitian)
    core = in_basis(da, y, hermitian)
    slopes = np.copy(diagonal_of(core))
    dy = y if v is None else y @ solve_between_blocks(core, h, h, same)
    if not has_repeats(same):
        return slopes, y, dy
    block, own = np.where(same, core, 0), np.eye(same.shape[-1], dtype=bool)
    noise = cluster_noise(a, size, level, gaps)
    pairs = same & ~defective[..., None, :]
    mixing = exceeds(np.where(pairs & ~own, block, 0), noise)
    mixed = exceeds(np.where(pairs & ~own, h, 0), (level * size_of(a))[..., None, :])
    parting = np.zeros(np.shape(slopes))
    if np.any(defective):
        slopes, parting = defective_slopes(a, da, h, block, w, noise, spectrum)
    dw = ordered_slopes(slopes, block, 0.0, a, da, noise, pairs | own, int(hermitian))
    jumps = moving_vectors(y, mixing + same * exceeds(dw - slopes, 0.0)[..., None, :])
    dw = doubted_slopes(dw, block, noise, pairs, da, v is not None or not hermitian)
    if np.any(defective):  # a tangent cannot tell a triangle that splits from one that turns
        dw = doubted_slopes(
            dw, diagonal_matrix(dw), noise, same & defective[..., None, :], da, False
        )
    dw = nan_where(dw, coupled_twice(mixing, mixed), a, split_values_reason())
    dw = nan_where(dw, parting, a, defective_reason())
    if v is None:
        return dw, y, dy
    if np.any(defective):
        weights = np.linalg.solve(spectrum[1], held_fixed(v))
        weights = np.where(same & defective[..., None, :], weights, own)
        lost = np.sum(exceeds(block @ weights - weights * slopes[..., None, :], noise), axis=-2)
        lost = np.where(defective, lost + parting, 0)[..., None, :]
        y, dy = y @ weights, nan_where(dy @ weights, lost, a, defective_reason())
    return dw, y, nan_where(dy, jumps, a, split_vectors_reason())


def hermitian_values_tangent(a: Any, da: Any, size: Any, spectrum: Any) -> Any:
    return np.real(eigenpairs_tangent(a, da, size, spectrum, None, None, True)[0])


def hermitian_pairs_tangent(
    a: Any, da: Any, size: Any, spectrum: Any, v: Any, lower: bool, first: int = 0
) -> Any:
    """The tangents of the eigenpairs from the place `first` on, with LAPACK's choice of phase."""
    stop = first + v.shape[-1]
    dw, y, dy = eigenpairs_tangent(a, da, size, spectrum, None, v, True)
    dv = dy[..., first:stop]
    if np.iscomplexobj(v):
        dv = dv * factor_between(y[..., first:stop], v)
        dv = dv - v * phase_drift(v, dv, real_entries(v, lower, spectrum[2][..., first:stop, :]))
    return np.real(dw[..., first:stop]), dv


def eigh_tangent(a: Any, da: Any, out: Any, spectrum: Any, UPLO: str = "L") -> Any:
    w, v = out
    lower = UPLO.upper() == "L"
    a, da = hermitian_from(a, lower), hermitian_from(da, lower)
    dw, dv = hermitian_pairs_tangent(a, da, size_of(da), spectrum, v, lower)
    return type(out)(in_type_of(w, dw), in_type_of(v, dv))


def eigvalsh_tangent(a: Any, da: Any, out: Any, spectrum: Any, UPLO: Any = "L") -> Any:
    a, da = hermitian_from(a, UPLO.upper() == "L"), hermitian_from(da, UPLO.upper() == "L")
    return in_type_of(out, hermitian_values_tangent(a, da, size_of(da), spectrum))


def eig_tangent(a: Any, da: Any, out: Any, spectrum: Any) -> Any:
    """Each eigenvector keeps unit length, and its largest entry stays real."""
    w, v = out
    if np.size(w) == 0:
        return packed_like(out, (np.zeros_like(w), np.zeros_like(v)))
    dw, y, dy = eigenpairs_tangent(a, da, size_of(da), spectrum, w, v, False)
    dv = dy * factor_between(y, v)
    dv = dv - v * np.sum(real_product(v, dv), axis=-2, keepdims=True)
    if np.iscomplexobj(v):
        dv = dv - v * phase_drift(v, dv, largest_real_entries(v))
    return packed_like(out, (in_type_of(w, dw), in_type_of(v, dv)))


def eigvals_tangent(a: Any, da: Any, out: Any, spectrum: Any) -> Any:
    if np.size(out) == 0:
        return np.zeros_like(out)
    return in_type_of(out, eigenpairs_tangent(a, da, size_of(da), spectrum, out, None, False)[0])


usual.formula(
    np.linalg.eigh,
    "a, UPLO='L'",
    "eigh_tangent(a, da, out, spectrum_of_eigh(a, out, UPLO=UPLO), UPLO=UPLO)",
    result=Result.SEVERAL,
)
usual.formula(
    np.linalg.eigvalsh,
    "a, UPLO='L'",
    "eigvalsh_tangent(a, da, out, spectrum_of_eigh(a, out, UPLO=UPLO), UPLO=UPLO)",
)
to_complex.formula(
    np.linalg.eig,
    "a",
    "eig_tangent(a, da, out, general_spectrum(a, out[0], out[1]))",
    result=Result.SEVERAL,
)
to_complex.formula(np.linalg.eigvals, "a", "eigvals_tangent(a, da, out, general_spectrum(a, out))")
usual.formula(
    block_form,
    "a, h, y, same, hermitian",
    "block_form_tangent(da, out, same, hermitian)",
    result=Result.SEVERAL,
)
usual.formula(
    null_projector,
    "a, projector, shift",
    "null_projector_tangent(a, da, out, shift)",
    discrete="shift",
)
