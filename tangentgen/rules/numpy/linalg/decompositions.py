"""Rules for the Cholesky and QR decompositions."""

from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.rules.declare import usual
from tangentgen.rules.numpy.axes import packed_like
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
        dextra = completed_tangent(q, dq, out[0][..., size:], a, da)
        dq = np.concatenate((dq, dextra), axis=-1)
        dr = np.concatenate((dr, np.zeros_like(out[1][..., size:, :])), axis=-2)
    return packed_like(out, (dq, dr))


def completed_tangent(leading: Any, dleading: Any, extra: Any, a: Any, da: Any) -> Any:
    """The tangent of the columns that complete an orthogonal matrix. A single real one has one."""
    if extra.shape[-1] == 1 and not np.iscomplexobj(extra):
        return -leading @ (adjoint_of(dleading) @ extra)
    reason = (
        "The extra columns of a full SVD or QR decomposition are not determined by the matrix. "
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
