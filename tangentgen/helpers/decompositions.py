"""Tangents of matrix decompositions. Complex vectors follow LAPACK's choice of phase."""

from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.helpers.axes import has_parts, in_precision_of, packed_like, real_product
from tangentgen.helpers.matrices import (
    adjoint_of,
    diagonal_of,
    diagonal_part,
    hermitian_from,
    singular_values_tangent,
)
from tangentgen.helpers.singular import singular_divide


def cholesky_tangent(da: Any, out: Any, upper: bool = False) -> Any:
    low = adjoint_of(out) if upper else out
    half = np.linalg.solve(low, hermitian_from(da, not upper))
    core = np.linalg.solve(low, adjoint_of(half))
    dlow = low @ (np.tril(core, -1) + np.real(diagonal_part(core)) / 2)
    return adjoint_of(dlow) if upper else dlow


def qr_tangent(a: Any, da: Any, out: Any, mode: str = "reduced") -> Any:
    rows, columns = a.shape[-2:]
    if mode not in ("reduced", "r", "complete") or (mode == "complete" and rows > columns):
        raise TangentError(
            "Only the reduced QR decomposition is determined by the matrix. "
            'Use mode="reduced" in NumPy, or mode="economic" in SciPy.'
        )
    q, r = np.linalg.qr(a) if mode == "r" else out
    if np.any(diagonal_of(r) == 0):
        raise TangentError(
            "QR has no derivative where the leading columns are dependent. Drop those columns."
        )
    size = min(rows, columns)
    scaled = adjoint_of(np.linalg.solve(adjoint_of(r[..., :size]), adjoint_of(da[..., :size])))
    core = adjoint_of(q) @ scaled
    spin = np.tril(core, -1) - adjoint_of(np.tril(core, -1))
    if np.iscomplexobj(core):
        spin = spin + 1j * np.imag(diagonal_part(core))
    dr = np.triu(adjoint_of(q) @ da - spin @ r)
    if mode == "r":
        return dr
    dq = scaled - q @ (core - spin)
    return packed_like(out, (dq, dr))


def over_gaps(core: Any, gaps: Any, first: int = 0) -> Any:
    """core / gaps off the diagonal, which starts at row `first`, and zero on it."""
    own = np.eye(gaps.shape[-2], gaps.shape[-1], -first, dtype=bool)
    return singular_divide(np.where(own, 0, core), np.where(own, 1, gaps))


def mixed_columns(vectors: Any, weights: Any) -> Any:
    """vectors @ weights, without a warning where a repeated value made a weight infinite."""
    with np.errstate(invalid="ignore"):
        return vectors @ weights


def phase_drift(entries: Any, dentries: Any) -> Any:
    """The imaginary rate that must be taken from each vector to keep its real entry real."""
    return 1j * singular_divide(np.imag(dentries), np.real(entries))


def eigenvectors_tangent(da: Any, w: Any, v: Any, every: Any, lower: bool, first: int = 0) -> Any:
    """For a Hermitian matrix with the eigenpairs `every`, of which w, v start at `first`."""
    values, vectors = every
    gaps = w[..., None, :] - values[..., :, None]
    dv = mixed_columns(vectors, over_gaps(adjoint_of(vectors) @ da @ v, gaps, first))
    if np.iscomplexobj(v) and np.size(v):
        row = 0 if lower else -1
        dv = dv - v * phase_drift(v[..., row, :], dv[..., row, :])[..., None, :]
    return dv


def eigh_tangent(da: Any, out: Any, UPLO: str = "L") -> Any:
    w, v = out
    lower = UPLO.upper() == "L"
    da = hermitian_from(da, lower)
    dw = np.sum(real_product(v, da @ v), axis=-2)
    return type(out)(dw, eigenvectors_tangent(da, w, v, out, lower))


def eigvalsh_tangent(a: Any, da: Any, UPLO: Any = "L") -> Any:
    v = np.linalg.eigh(a, UPLO)[1]
    return np.sum(real_product(v, hermitian_from(da, UPLO.upper() == "L") @ v), axis=-2)


def eig_tangent(da: Any, out: Any) -> Any:
    """Each eigenvector keeps unit length, and its largest entry stays real."""
    w, v = out
    core = np.linalg.solve(v, da @ v)
    dv = mixed_columns(v, over_gaps(core, w[..., None, :] - w[..., :, None]))
    with np.errstate(invalid="ignore"):
        dv = dv - v * np.sum(real_product(v, dv), axis=-2, keepdims=True)
        if np.iscomplexobj(v) and np.size(v):
            row = np.argmax(np.where(np.imag(v) == 0, np.abs(v), 0), axis=-2, keepdims=True)
            dv = dv - v * phase_drift(
                np.take_along_axis(v, row, -2), np.take_along_axis(dv, row, -2)
            )
    dw = in_precision_of(w, np.copy(diagonal_of(core)))
    return packed_like(out, (dw, dv if np.iscomplexobj(v) else np.real(dv)))


def eigvals_tangent(a: Any, da: Any, out: Any) -> Any:
    w, v = np.linalg.eig(a)
    dw = np.copy(diagonal_of(np.linalg.solve(v, da @ v)))
    if np.size(w):
        # LAPACK may find the values in another order when it also computes vectors.
        distance = np.abs(out[..., :, None] - w[..., None, :])
        in_place = diagonal_of(distance) <= np.min(distance, axis=-1)
        order = np.where(in_place, np.arange(w.shape[-1]), np.argmin(distance, axis=-1))
        dw = np.take_along_axis(dw, order, -1)
    return in_precision_of(out, dw if np.iscomplexobj(out) else np.real(dw))


def completed_tangent(basis: Any, dleading: Any) -> Any:
    """Extend the tangent of the leading columns of an orthogonal matrix to all of them."""
    size = dleading.shape[-1]
    if basis.shape[-1] == size:
        return dleading
    if basis.shape[-1] > size + 1 or np.iscomplexobj(basis):
        raise TangentError(
            "The extra singular vectors of a rectangular matrix are not determined by it. "
            "Pass full_matrices=False."
        )
    dlast = mixed_columns(
        -basis[..., :size], mixed_columns(adjoint_of(dleading), basis[..., size:])
    )
    return np.concatenate((dleading, dlast), axis=-1)


def svd_tangent(a: Any, da: Any, out: Any, hermitian: bool = False) -> Any:
    if hermitian:
        a, da = hermitian_from(a, True), hermitian_from(da, True)
    if not has_parts(out):
        return singular_values_tangent(a, da)
    rows, columns = a.shape[-2:]
    if np.iscomplexobj(a) and (hermitian or rows < columns):
        raise TangentError(
            "The phases of these complex singular vectors are arbitrary. Pass compute_uv=False, "
            "or decompose a matrix with no more columns than rows, without hermitian=True."
        )
    s = out[1]
    u, v = out[0][..., : s.shape[-1]], adjoint_of(out[2])[..., : s.shape[-1]]
    across, down = s[..., None, :], s[..., :, None]
    core = adjoint_of(u) @ da @ v
    with np.errstate(invalid="ignore"):
        stretch = over_gaps((core + adjoint_of(core)) / 2, across - down)
        spin = singular_divide((core - adjoint_of(core)) / 2, across + down)
        du, dv = u @ (stretch + spin), v @ (stretch - spin)
        if rows > columns:
            du = du + singular_divide(da @ v - u @ core, across)
        if rows < columns:
            dv = dv + singular_divide(adjoint_of(da) @ u - v @ adjoint_of(core), across)
        if np.iscomplexobj(a) and np.size(a):
            drift = phase_drift(v[..., :1, :], dv[..., :1, :])
            du, dv = du - u * drift, dv - v * drift
    du, dvh = completed_tangent(out[0], du), adjoint_of(completed_tangent(adjoint_of(out[2]), dv))
    ds = np.copy(np.real(diagonal_of(core)))
    return packed_like(out, (du, ds, dvh))
