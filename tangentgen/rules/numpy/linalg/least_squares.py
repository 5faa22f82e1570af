"""Rules for pseudo-inverses and least-squares solutions."""

from typing import Any

import numpy as np

from tangentgen.rules.declare import constant, usual
from tangentgen.rules.numpy.axes import in_precision_of, real_product
from tangentgen.rules.numpy.linalg.flags import held_fixed, size_of
from tangentgen.rules.numpy.linalg.matrix_parts import (
    adjoint_of,
    hermitian_from,
    require_one_matrix,
)
from tangentgen.rules.numpy.linalg.polar import truncated_inverse_tangent
from tangentgen.rules.numpy.linalg.repeats import repeat_tolerance, singular_spectrum
from tangentgen.rules.numpy.linalg.singular_values import singular_values_tangent
from tangentgen.rules.record import Result


def is_rounding_cutoff(a: Any, out: Any, rcond: Any, rtol: Any, atol: Any) -> Any:
    """Whether a pseudo-inverse drops only the singular values that rounding made."""
    tolerance, small = repeat_tolerance(out), np.ones(np.shape(a)[:-2], dtype=bool)
    for cutoff, unit in ((rcond, 1.0), (rtol, 1.0), (atol, size_of(a)[..., 0])):
        if cutoff is not None:
            small = small & (cutoff < tolerance * unit)
    return small[..., None, None]


def pinv_tangent(
    a: Any,
    da: Any,
    out: Any,
    hermitian: bool = False,
    rcond: Any = None,
    rtol: Any = None,
    atol: Any = None,
) -> Any:
    """At full rank by Golub and Pereyra's formula, which needs no decomposition."""
    if hermitian:
        a, da = hermitian_from(a, True), hermitian_from(da, True)
    rows, columns = a.shape[-2:]
    rank = np.rint(np.real(np.sum(held_fixed(out * np.swapaxes(a, -1, -2)), axis=(-2, -1))))
    if np.any(rank < min(rows, columns)):
        is_rounding = is_rounding_cutoff(a, out, rcond, rtol, atol)
        return in_precision_of(out, truncated_inverse_tangent(a, da, rank, is_rounding))
    if rows < columns:  # so that no square product has the longer side
        return adjoint_of(pinv_tangent(adjoint_of(a), adjoint_of(da), adjoint_of(out)))
    result = -(out @ da) @ out
    if rows > columns:
        turned = adjoint_of(da)
        result = result + (out @ adjoint_of(out)) @ (turned - (turned @ a) @ out)
    return in_precision_of(out, result)


def lstsq_tangent(a: Any, da: Any, b: Any, db: Any, out: Any, rcond: Any = None) -> Any:
    """The tangents of solution, residuals, rank and singular values."""
    require_one_matrix(a)
    require_one_matrix(b)
    x, residuals, rank, s = out
    # Any cut-off between the last singular value kept and the first one dropped will do.
    cutoff = 1.0 if rank == 0 else 0.0 if rank == len(s) else (s[rank - 1] + s[rank]) / (2 * s[0])
    inverse = np.linalg.pinv(a, cutoff)
    dx = pinv_tangent(a, da, inverse, rcond=rcond) @ b + inverse @ db
    dresiduals = np.zeros(np.shape(residuals))
    if np.size(residuals):
        dsquares = 2 * np.sum(real_product(b - a @ x, db - da @ x), axis=0)
        # SciPy reports NaN for a matrix of deficient rank.
        dresiduals = np.where(
            np.isnan(residuals), np.nan, np.reshape(dsquares, np.shape(residuals))
        )
    dresiduals = in_precision_of(residuals, dresiduals)
    return (
        in_precision_of(x, dx),
        np.asarray(dresiduals) if isinstance(residuals, np.ndarray) else dresiduals,
        0.0,
        singular_values_tangent(a, da, s, singular_spectrum(a)),
    )


usual.formula(
    np.linalg.pinv,
    "a, rcond=None, hermitian=False, *, rtol=None",
    "pinv_tangent(a, da, out, hermitian=hermitian, rcond=rcond, rtol=rtol)",
    ignores="rcond, rtol",
    result=Result.LIKE,
)
usual.formula(
    np.linalg.lstsq,
    "a, b, rcond=None",
    "lstsq_tangent(a, da, b, db, out, rcond=rcond)",
    ignores="rcond",
    result=Result.SEVERAL,
)
constant(is_rounding_cutoff, Result.NUMERIC)
