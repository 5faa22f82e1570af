"""Tangents of pseudo-inverses and of least-squares solutions."""

from typing import Any

import numpy as np

from tangentgen.helpers.flags import held_fixed, size_of
from tangentgen.helpers.matrix_parts import adjoint_of, hermitian_from, require_one_matrix
from tangentgen.helpers.polar import (
    truncated_inverse_tangent,
)
from tangentgen.helpers.repeats import repeat_tolerance, singular_spectrum
from tangentgen.helpers.singular_values import (
    singular_values_tangent,
)
from tangentgen.rules.numpy.axes import (
    in_precision_of,
    real_product,
)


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
