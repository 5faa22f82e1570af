"""Rules for the Cholesky and QR decompositions."""

from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.rules.declare import constant, usual
from tangentgen.rules.numpy.axes import nonzero_or_one, packed_like
from tangentgen.rules.numpy.linalg.flags import nan_where, size_of
from tangentgen.rules.numpy.linalg.matrix_parts import (
    adjoint_of,
    diagonal_of,
    diagonal_part,
    hermitian_from,
)
from tangentgen.rules.record import Batch, Result


def cholesky_tangent(da: Any, out: Any, upper: bool = False) -> Any:
    low = adjoint_of(out) if upper else out
    half = np.linalg.solve(low, hermitian_from(da, not upper))
    core = np.linalg.solve(low, adjoint_of(half))
    dlow = low @ (np.tril(core, -1) + np.real(diagonal_part(core)) / 2)
    return adjoint_of(dlow) if upper else dlow


def qr_tangent(a: Any, da: Any, out: Any, mode: str = "reduced") -> Any:
    rows, columns = a.shape[-2:]
    if mode not in ("reduced", "r", "complete"):
        raise TangentError(
            f"QR has no rule for mode={mode!r}. "
            'Use mode="reduced" in NumPy, or mode="economic" in SciPy.'
        )
    q, r = np.linalg.qr(a) if mode == "r" else out
    if np.any(diagonal_of(r) == 0):
        raise TangentError(
            "QR has no derivative where the leading columns are dependent. Drop those columns."
        )
    size = min(rows, columns)
    q, r = q[..., :size], r[..., :size, :]
    scaled = adjoint_of(np.linalg.solve(adjoint_of(r[..., :size]), adjoint_of(da[..., :size])))
    core = adjoint_of(q) @ scaled
    spin = np.tril(core, -1) - adjoint_of(np.tril(core, -1))
    if np.iscomplexobj(core):
        spin = spin + 1j * np.imag(diagonal_part(core))
    dr = np.triu(adjoint_of(q) @ da - spin @ r)
    if mode == "r":
        return dr
    dq = scaled - q @ (core - spin)
    if out[0].shape[-1] > size:
        dextra = completed_tangent(q, dq, out[0][..., size:], a, da, False)
        dq = np.concatenate((dq, dextra), axis=-1)
        dr = np.concatenate((dr, np.zeros_like(out[1][..., size:, :])), axis=-2)
    return packed_like(out, (dq, dr))


def reflected_tangent(q: Any, dq: Any, extra: Any) -> Any:
    """Of the columns by which Householder's reflections complete q; None if these are others.

    The product of the reflections is the identity plus a matrix of q's rank, so q settles it.
    """
    rows, size = q.shape[-2:]
    w = q - np.eye(rows, size, dtype=q.dtype)
    top, tolerance = adjoint_of(w[..., :size, :]), np.finfo(q.dtype).eps ** 0.5
    if not np.all(np.isfinite(q)) or np.any(np.linalg.svdvals(top) < tolerance):
        return None  # a column lay on its axis, where the reflection jumps
    z = np.linalg.solve(top, adjoint_of(w[..., size:, :]))
    if np.max(np.abs(np.eye(rows)[:, size:] + w @ z - extra)) > tolerance:
        return None
    dz = np.linalg.solve(top, adjoint_of(dq[..., size:, :]) - adjoint_of(dq[..., :size, :]) @ z)
    return dq @ z + w @ dz


def lanczos_tangent(gram: Any, dgram: Any) -> tuple[Any, Any]:
    """The Lanczos vectors from the first axis, which a reduction to two diagonals applies."""
    basis = np.zeros_like(gram[..., :1]) + np.eye(gram.shape[-1], 1, dtype=gram.dtype)
    dbasis = np.zeros_like(basis)
    for _ in range(gram.shape[-1] - 1):
        v, dv = gram @ basis[..., -1:], dgram @ basis[..., -1:] + gram @ dbasis[..., -1:]
        for _ in range(2):
            h, dh = adjoint_of(basis) @ v, adjoint_of(dbasis) @ v + adjoint_of(basis) @ dv
            v, dv = v - basis @ h, dv - dbasis @ h - basis @ dh
        length = nonzero_or_one(np.linalg.norm(v, axis=-2, keepdims=True))
        v, dv = v / length, dv / length
        basis = np.concatenate((basis, v), axis=-1)
        dbasis = np.concatenate((dbasis, dv - v * np.real(adjoint_of(v) @ dv)), axis=-1)
    return basis, dbasis


def has_full_rank(a: Any) -> bool:
    values = np.linalg.svdvals(a)
    return bool(np.all(values[..., -1] > np.finfo(values.dtype).eps ** 0.5 * values[..., 0]))


def beyond_range_tangent(a: Any, da: Any, extra: Any) -> Any:
    """The same in the SVD of a tall matrix. LAPACK starts with a QR decomposition, or else with a
    reduction to two diagonals, whose left factor is that of the matrix in the Lanczos basis."""
    for is_reduced in False, True:
        if is_reduced:
            dhalf = adjoint_of(a) @ da
            basis, dbasis = lanczos_tangent(adjoint_of(a) @ a, dhalf + adjoint_of(dhalf))
            a, da = a @ basis, da @ basis + a @ dbasis
        if not has_full_rank(a):
            return None
        factors = np.linalg.qr(a)
        found = reflected_tangent(factors[0], qr_tangent(a, da, factors)[0], extra)
        if found is not None:
            return found
    return None


def completed_tangent(
    leading: Any, dleading: Any, extra: Any, a: Any, da: Any, of_svd: bool
) -> Any:
    """The tangent of the columns that complete an orthogonal matrix, as LAPACK chooses them."""
    if extra.shape[-1] == 1 and not np.iscomplexobj(extra):
        return -leading @ (adjoint_of(dleading) @ extra)
    if not of_svd:
        found = reflected_tangent(leading, dleading, extra)
    elif a.shape[-2] > a.shape[-1]:
        found = beyond_range_tangent(a * 1.0, da, extra)
    else:
        found = beyond_range_tangent(adjoint_of(a) * 1.0, adjoint_of(da), extra)
    if found is not None:
        return found
    reason = (
        "The extra columns of a full SVD or QR decomposition jump as this matrix moves. "
        'Pass full_matrices=False, or for QR mode="reduced" in NumPy and mode="economic" in SciPy.'
    )
    return nan_where(np.zeros_like(extra), size_of(da)[..., None], a, reason)


usual.formula(
    np.linalg.cholesky,
    "a, /, *, upper=False",
    "cholesky_tangent(da, out, upper=upper)",
    result=Result.LIKE,
    batch=Batch.STACKS,
)
usual.formula(
    np.linalg.qr,
    "a, mode='reduced'",
    "qr_tangent(a, da, out, mode=mode)",
    result=Result.NUMERIC_OR_SEVERAL,
)
constant(has_full_rank, Result.BOOLEAN)
