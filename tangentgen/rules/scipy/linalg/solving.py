"""Rules for solves, inverses and norms. A solver may read only a part of its matrix."""

from typing import Any

import numpy as np
from scipy import linalg

from tangentgen.errors import TangentError
from tangentgen.rules.declare import usual
from tangentgen.rules.numpy.axes import packed_like, spread_over, zero_tangent_for
from tangentgen.rules.numpy.linalg.decompositions import cholesky_tangent
from tangentgen.rules.numpy.linalg.least_squares import lstsq_tangent, pinv_tangent  # noqa: F401
from tangentgen.rules.numpy.linalg.matrix_parts import (
    adjoint_of,
    diagonal_of,
    diagonal_part,
    hermitian_from,
    require_one_matrix,
)
from tangentgen.rules.numpy.linalg.norms import any_norm_tangent, norm_tangent  # noqa: F401
from tangentgen.rules.numpy.linalg.solving import det_tangent  # noqa: F401
from tangentgen.rules.record import AtZero, Batch, Result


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


def triangles_tangent(low: Any, up: Any, da: Any) -> tuple[Any, Any]:
    """Of the factors of a matrix whose rows are in their pivoted order."""
    size = low.shape[-1]
    top, left = low[..., :size, :], up[..., :size]
    if np.any(diagonal_of(left) == 0):
        raise TangentError("LU has no derivative where a pivot is zero. Use lstsq or an SVD.")
    rows = np.linalg.solve(top, da[..., :size, :])
    columns = adjoint_of(np.linalg.solve(adjoint_of(left), adjoint_of(da[..., :size])))
    core = np.linalg.solve(top, columns[..., :size, :])
    return np.tril(columns - low @ np.triu(core), -1), np.triu(rows - np.tril(core, -1) @ up)


def lu_factor_tangent(da: Any, out: Any) -> Any:
    lu, piv = out
    require_one_matrix(lu)
    if lu.shape[0] != lu.shape[1]:
        raise TangentError("lu_factor has a rule for square matrices. Use lu for others.")
    low = np.tril(lu, -1) + np.eye(len(lu), dtype=lu.dtype)
    dlow, dup = triangles_tangent(low, np.triu(lu), da[pivoted_rows(piv)])
    return dlow + dup, np.zeros(len(piv))


def lu_tangent(a: Any, da: Any, out: Any) -> Any:
    order, low, up = out if len(out) == 3 and out[0].dtype.kind == "f" else linalg.lu(a)
    dlow, dup = triangles_tangent(low, up, adjoint_of(order) @ da)
    if len(out) == 2:
        return order @ dlow, dup
    return zero_tangent_for(out[0]), dlow, dup


def balanced_tangent(da: Any, out: Any) -> Any:
    """The similarity is a permutation with powers of two, and so is constant."""
    return np.linalg.solve(out[1], da @ out[1]).astype(out[0].dtype), np.zeros_like(out[1])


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


_CHECK = "*, check_finite=True"

usual.formula(
    linalg.solve,
    f"a, b, lower=False, {_CHECK}, assume_a=None, transposed=False",
    "linalg.solve(a, db - assumed_times(da, out, assume_a=assume_a, lower=lower, "
    "transposed=transposed), lower=lower, assume_a=assume_a, transposed=transposed, "
    "check_finite=False)",
)
usual.formula(
    linalg.solve_triangular,
    f"a, b, trans=0, lower=False, unit_diagonal=False, {_CHECK}",
    "linalg.solve_triangular(a, db - triangle_times(da, out, trans=trans, lower=lower, "
    "unit_diagonal=unit_diagonal), trans=trans, lower=lower, unit_diagonal=unit_diagonal, "
    "check_finite=False)",
)
usual.formula(
    linalg.solve_banded,
    f"l_and_u, ab, b, {_CHECK}",
    "linalg.solve_banded(l_and_u, ab, db - banded_times(l_and_u, dab, out), check_finite=False)",
)
usual.formula(
    linalg.solveh_banded,
    f"ab, b, {_CHECK}, lower=False",
    "linalg.solveh_banded(ab, db - hermitian_banded_times(dab, out, lower=lower), lower=lower, "
    "check_finite=False)",
)
usual.formula(
    linalg.cho_solve,
    f"c_and_lower, b, {_CHECK}",
    "linalg.cho_solve(c_and_lower, db - cho_times(c_and_lower, dc_and_lower, out), "
    "check_finite=False)",
    raw="c_and_lower",
)
usual.formula(
    linalg.lu_solve,
    f"lu_and_piv, b, trans=0, {_CHECK}",
    "linalg.lu_solve(lu_and_piv, db - lu_times(lu_and_piv, dlu_and_piv, out, trans=trans), "
    "trans=trans, check_finite=False)",
    raw="lu_and_piv",
)
usual.formula(
    linalg.solve_sylvester, "a, b, q", "linalg.solve_sylvester(a, b, dq - da @ out - out @ db)"
)
usual.formula(
    linalg.solve_continuous_lyapunov,
    "a, q",
    "linalg.solve_continuous_lyapunov(a, dq - da @ out - out @ adjoint_of(da))",
)
usual.formula(
    linalg.solve_discrete_lyapunov,
    "a, q, method=None",
    "linalg.solve_discrete_lyapunov(a, dq + da @ out @ adjoint_of(a) "
    "+ a @ out @ adjoint_of(da), method=method)",
)
usual.formula(
    linalg.lstsq,
    f"a, b, cond=None, {_CHECK}",
    "lstsq_tangent(a, da, b, db, out, rcond=cond)",
    ignores="cond",
    result=Result.SEVERAL,
)

# Inverses, determinants and norms

usual.formula(
    linalg.inv,
    f"a, {_CHECK}, assume_a=None, lower=False",
    "-out @ da @ out if assume_a is None else assumed_inv_tangent(da, out, assume_a, lower=lower)",
    result=Result.LIKE,
    batch=Batch.STACKS,
)
usual.formula(
    linalg.pinv,
    f"a, {_CHECK}, atol=None, rtol=None",
    "pinv_tangent(a, da, out, rtol=rtol, atol=atol)",
    ignores="atol, rtol",
    result=Result.LIKE,
)
usual.formula(linalg.det, f"a, {_CHECK}", "det_tangent(a, da, out)")
usual.formula(
    linalg.norm,
    "a, ord=None, axis=None, keepdims=False, check_finite=True",
    "norm_tangent(a, da, out, axis=axis) if ord is None "
    "else any_norm_tangent(a, da, out, ord=ord, axis=axis)",
    result=Result.REDUCTION,
    batch=Batch.SAME,
    at_zero=AtZero.LENGTH,
)

# Factors

usual.formula(
    linalg.cholesky,
    f"a, lower=False, {_CHECK}",
    "cholesky_tangent(da, out, upper=not lower)",
    result=Result.LIKE,
    batch=Batch.STACKS,
)
usual.formula(
    linalg.cho_factor,
    f"a, lower=False, {_CHECK}",
    "cho_factor_tangent(a, da, out, lower=lower)",
    result=Result.SEVERAL,
)
usual.formula(linalg.lu_factor, f"a, {_CHECK}", "lu_factor_tangent(da, out)", result=Result.SEVERAL)
usual.formula(
    linalg.lu,
    f"a, permute_l=False, {_CHECK}, p_indices=False",
    "lu_tangent(a, da, out)",
    result=Result.SEVERAL,
)
usual.formula(
    linalg.matrix_balance,
    "A, permute=True, scale=True",
    "balanced_tangent(dA, out)",
    result=Result.SEVERAL,
)
