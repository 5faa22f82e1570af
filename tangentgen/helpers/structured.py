"""Tangents for scipy.linalg, whose solvers read only a part of the array that they are given."""

from typing import Any

import numpy as np
from scipy import linalg

from tangentgen.errors import TangentError
from tangentgen.helpers.decompositions import cholesky_tangent
from tangentgen.helpers.eigen import hermitian_pairs_tangent, hermitian_values_tangent
from tangentgen.helpers.flags import size_of
from tangentgen.helpers.matrix_parts import (
    adjoint_of,
    diagonal_part,
    hermitian_from,
    in_type_of,
    require_one_matrix,
)
from tangentgen.helpers.repeats import hermitian_spectrum
from tangentgen.rules.numpy.axes import (
    has_parts,
    packed_like,
    spread_over,
)


def assumed_matrix(a: Any, assume_a: Any = None, lower: bool = False) -> Any:
    """The matrix that SciPy sees in an array of the given structure."""
    a = np.atleast_2d(a)
    if assume_a in (None, "gen", "general", "banded"):
        return a
    if assume_a in ("her", "hermitian", "pos", "positive definite"):
        return hermitian_from(a, lower)
    if assume_a in ("sym", "symmetric"):
        strict = np.tril(a, -1) if lower else np.triu(a, 1)
        return strict + np.swapaxes(strict, -1, -2) + diagonal_part(a)
    if assume_a == "diagonal":
        return diagonal_part(a)
    if assume_a == "tridiagonal":
        return np.triu(np.tril(a, 1), -1)
    if assume_a == "upper triangular":
        return np.triu(a)
    if assume_a == "lower triangular":
        return np.tril(a)
    raise TangentError(f'There is no rule for assume_a={assume_a!r}. Use assume_a="gen".')


def assumed_inv_tangent(da: Any, out: Any, assume_a: Any, lower: bool = False) -> Any:
    if assume_a == "diagonal":  # SciPy leaves the other entries of the input in the result
        raise TangentError('inv has no rule for assume_a="diagonal". Use np.diag(1 / np.diag(a)).')
    return -out @ assumed_matrix(da, assume_a, lower) @ out


def times_solution(a: Any, x: Any, trans: Any = 0) -> Any:
    """a @ x, where `trans` asks for the transpose or the adjoint as in LAPACK."""
    if np.ndim(x) < np.ndim(a) and np.ndim(a) > 2:
        raise TangentError("A stack of matrices needs columns on the right. Pass b[..., None].")
    if trans in (0, "N"):
        return a @ x
    return (np.swapaxes(a, -1, -2) if trans in (1, "T") else adjoint_of(a)) @ x


def assumed_times(
    a: Any, x: Any, assume_a: Any = None, lower: bool = False, transposed: bool = False
) -> Any:
    return times_solution(assumed_matrix(a, assume_a, lower), x, transposed)


def triangle_times(
    a: Any, x: Any, trans: Any = 0, lower: bool = False, unit_diagonal: bool = False
) -> Any:
    skip = 1 if unit_diagonal else 0
    return times_solution(np.tril(a, -skip) if lower else np.triu(a, skip), x, trans)


def banded_times(l_and_u: Any, ab: Any, x: Any) -> Any:
    """The product with a matrix that is stored by diagonals."""
    require_one_matrix(ab)
    require_one_matrix(x)
    size = len(x)
    product = np.zeros(x.shape, dtype=np.result_type(ab, x))
    for row in range(len(ab)):
        below = row - l_and_u[1]
        start, stop = max(-below, 0), min(size - below, size)
        if start < stop:
            band = spread_over(ab[row, start:stop], x.ndim - 1)
            product[start + below : stop + below] += band * x[start:stop]
    return product


def hermitian_banded_times(ab: Any, x: Any, lower: bool = False) -> Any:
    require_one_matrix(ab)
    require_one_matrix(x)
    bands = spread_over(ab if lower else ab[::-1], x.ndim - 1)
    product = np.real(bands[0]) * x + np.zeros(x.shape, dtype=np.result_type(ab, x))
    for offset in range(1, min(len(ab), len(x))):
        band = bands[offset, :-offset] if lower else np.conj(bands[offset, offset:])
        product[offset:] += band * x[:-offset]
        product[:-offset] += np.conj(band) * x[offset:]
    return product


def cho_factor_tangent(a: Any, da: Any, out: Any, lower: bool = False) -> Any:
    """The triangle that is not part of the factor still holds the input."""
    factor = np.tril(out[0]) if lower else np.triu(out[0])
    unused = np.where(out[0] == a, np.triu(da, 1) if lower else np.tril(da, -1), 0)
    dlower = np.zeros(np.shape(out[1])) if np.ndim(out[1]) else 0.0
    return packed_like(out, (cholesky_tangent(da, factor, not lower) + unused, dlower))


def cho_times(c_and_lower: Any, dc_and_lower: Any, x: Any) -> Any:
    """The tangent of the matrix that a Cholesky factor stands for, times x."""
    c, dc = np.asarray(c_and_lower[0]), np.asarray(dc_and_lower[0])
    require_one_matrix(c)
    if not c_and_lower[1]:
        c, dc = adjoint_of(c), adjoint_of(dc)
    low, dlow = np.tril(c), np.tril(dc)
    return dlow @ (adjoint_of(low) @ x) + low @ (adjoint_of(dlow) @ x)


def pivoted_rows(piv: Any) -> Any:
    """The order of the rows after LAPACK's successive interchanges."""
    order = np.arange(len(piv))
    for i in range(len(piv)):
        order[i], order[piv[i]] = order[piv[i]], order[i]
    return order


def lu_factor_tangent(da: Any, out: Any) -> Any:
    lu, piv = out
    require_one_matrix(lu)
    if lu.shape[0] != lu.shape[1] or np.any(np.diagonal(lu) == 0):
        raise TangentError(
            "lu_factor has a rule for regular square matrices. Use lstsq for others."
        )
    half = linalg.solve_triangular(
        lu, da[pivoted_rows(piv)], lower=True, unit_diagonal=True, check_finite=False
    )
    core = linalg.solve_triangular(lu, half.T, trans=1, check_finite=False).T
    strict = np.tril(core, -1)
    return strict + np.tril(lu, -1) @ strict + np.triu(core) @ np.triu(lu), np.zeros(len(piv))


def lu_times(lu_and_piv: Any, dlu_and_piv: Any, x: Any, trans: int = 0) -> Any:
    """The tangent of the matrix that an LU factorisation stands for, times x."""
    lu, dlu = np.asarray(lu_and_piv[0]), np.asarray(dlu_and_piv[0])
    require_one_matrix(lu)
    restore = np.argsort(pivoted_rows(np.asarray(lu_and_piv[1]).astype(int)))
    low, dlow = (np.tril(lu, -1) + np.eye(len(lu), dtype=lu.dtype))[restore], np.tril(dlu, -1)[
        restore
    ]
    up, dup = np.triu(lu), np.triu(dlu)
    if trans == 0:
        return dlow @ (up @ x) + low @ (dup @ x)
    by_up = times_solution(dup, times_solution(low, x, trans), trans)
    return by_up + times_solution(up, times_solution(dlow, x, trans), trans)


def pencil_tangent(
    a: Any, da: Any, b: Any, db: Any, out: Any, lower: bool = True, subset_by_index: Any = None
) -> Any:
    """The tangent of scipy.linalg.eigh, by reduction to a standard problem as in LAPACK."""
    a, da = hermitian_from(a, lower), hermitian_from(da, lower)
    size = size_of(da)
    if b is not None:
        low = np.linalg.cholesky(hermitian_from(b, lower))
        inverse = np.linalg.inv(low)
        growth = inverse @ cholesky_tangent(hermitian_from(db, lower), low)
        a, da = inverse @ a @ adjoint_of(inverse), inverse @ da @ adjoint_of(inverse)
        size = size_of(da) + size_of(growth) * size_of(a)
        da = da - growth @ a - a @ adjoint_of(growth)
    first = 0 if subset_by_index is None else int(subset_by_index[0])
    if not has_parts(out):
        dw = hermitian_values_tangent(a, da, size, hermitian_spectrum(a))
        return in_type_of(out, dw[..., first : first + out.shape[-1]])
    w, v = out
    y = v if b is None else adjoint_of(low) @ v
    dw, dv = hermitian_pairs_tangent(
        a, da, size, hermitian_spectrum(a, w, y, first), y, lower, first
    )
    if b is not None:
        dv = adjoint_of(inverse) @ (dv - adjoint_of(growth) @ y)
    return packed_like(out, (in_type_of(w, dw), in_type_of(v, dv)))
