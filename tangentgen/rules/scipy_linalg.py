"""Rules for scipy.linalg.

The `overwrite_*` options are left out, and so refused: they destroy what the tangent needs.
Tangents are solved for with check_finite=False, since an infinite slope is a result.
"""

# The formulas use these imports.
# ruff: noqa: F401

from scipy import linalg

from tangentgen.helpers.decompositions import (
    cholesky_tangent,
    eig_tangent,
    eigvals_tangent,
    qr_tangent,
    svd_tangent,
)
from tangentgen.helpers.matrices import (
    adjoint_of,
    det_tangent,
    lstsq_tangent,
    norm_tangent,
    pinv_tangent,
    singular_values_tangent,
)
from tangentgen.helpers.structured import (
    assumed_inv_tangent,
    assumed_times,
    banded_times,
    cho_factor_tangent,
    cho_times,
    expm_frechet_tangent,
    expm_tangent,
    hermitian_banded_times,
    lu_factor_tangent,
    lu_times,
    pencil_tangent,
    triangle_times,
)
from tangentgen.rules.table import Result, formula, linear

_CHECK = "*, check_finite=True"

# Solving

formula(
    linalg.solve,
    f"a, b, lower=False, {_CHECK}, assume_a=None, transposed=False",
    "linalg.solve(a, db - assumed_times(da, out, assume_a=assume_a, lower=lower, "
    "transposed=transposed), lower=lower, assume_a=assume_a, transposed=transposed, "
    "check_finite=False)",
)
formula(
    linalg.solve_triangular,
    f"a, b, trans=0, lower=False, unit_diagonal=False, {_CHECK}",
    "linalg.solve_triangular(a, db - triangle_times(da, out, trans=trans, lower=lower, "
    "unit_diagonal=unit_diagonal), trans=trans, lower=lower, unit_diagonal=unit_diagonal, "
    "check_finite=False)",
)
formula(
    linalg.solve_banded,
    f"l_and_u, ab, b, {_CHECK}",
    "linalg.solve_banded(l_and_u, ab, db - banded_times(l_and_u, dab, out), check_finite=False)",
)
formula(
    linalg.solveh_banded,
    f"ab, b, {_CHECK}, lower=False",
    "linalg.solveh_banded(ab, db - hermitian_banded_times(dab, out, lower=lower), lower=lower, "
    "check_finite=False)",
)
formula(
    linalg.cho_solve,
    f"c_and_lower, b, {_CHECK}",
    "linalg.cho_solve(c_and_lower, db - cho_times(c_and_lower, dc_and_lower, out), "
    "check_finite=False)",
    raw="c_and_lower",
)
formula(
    linalg.lu_solve,
    f"lu_and_piv, b, trans=0, {_CHECK}",
    "linalg.lu_solve(lu_and_piv, db - lu_times(lu_and_piv, dlu_and_piv, out, trans=trans), "
    "trans=trans, check_finite=False)",
    raw="lu_and_piv",
)
formula(linalg.solve_sylvester, "a, b, q", "linalg.solve_sylvester(a, b, dq - da @ out - out @ db)")
formula(
    linalg.solve_continuous_lyapunov,
    "a, q",
    "linalg.solve_continuous_lyapunov(a, dq - da @ out - out @ adjoint_of(da))",
)
formula(
    linalg.solve_discrete_lyapunov,
    "a, q, method=None",
    "linalg.solve_discrete_lyapunov(a, dq + da @ out @ adjoint_of(a) "
    "+ a @ out @ adjoint_of(da), method=method)",
)
formula(
    linalg.lstsq,
    f"a, b, cond=None, {_CHECK}",
    "lstsq_tangent(a, da, b, db, out)",
    ignores="cond",
    result=Result.SEVERAL,
)

# Inverses, determinants and norms

formula(
    linalg.inv,
    f"a, {_CHECK}, assume_a=None, lower=False",
    "-out @ da @ out if assume_a is None else assumed_inv_tangent(da, out, assume_a, lower=lower)",
    result=Result.LIKE,
)
formula(
    linalg.pinv,
    f"a, {_CHECK}, atol=None, rtol=None",
    "pinv_tangent(a, da, out)",
    ignores="atol, rtol",
    result=Result.LIKE,
)
formula(linalg.det, f"a, {_CHECK}", "det_tangent(a, da, out)")
_NORM = "norm_tangent(a, da, out, ord=ord, axis=axis)"
formula(
    linalg.norm,
    "a, ord=None, axis=None, keepdims=False, check_finite=True",
    _NORM,
    vector=_NORM,
    result=Result.REDUCTION,
)

# Decompositions

formula(
    linalg.cholesky,
    f"a, lower=False, {_CHECK}",
    "cholesky_tangent(da, out, upper=not lower)",
    result=Result.LIKE,
)
formula(
    linalg.cho_factor,
    f"a, lower=False, {_CHECK}",
    "cho_factor_tangent(a, da, out, lower=lower)",
    result=Result.SEVERAL,
)
formula(linalg.lu_factor, f"a, {_CHECK}", "lu_factor_tangent(da, out)", result=Result.SEVERAL)
formula(
    linalg.qr,
    f"a, {_CHECK}, mode='full'",
    "qr_tangent(a, da, out, {'economic': 'reduced', 'full': 'complete'}.get(mode, 'raw'))",
    result=Result.SEVERAL,
)
formula(
    [linalg.eigh, linalg.eigvalsh],
    f"a, b=None, {_CHECK}, lower=True, eigvals_only=False, subset_by_index=None, driver=None",
    "pencil_tangent(a, da, b, db, out, lower=lower, subset_by_index=subset_by_index)",
    result=Result.NUMERIC_OR_SEVERAL,
)
formula(linalg.eig, f"a, {_CHECK}", "eig_tangent(da, out)", result=Result.SEVERAL)
formula(linalg.eigvals, f"a, {_CHECK}", "eigvals_tangent(a, da, out)")
formula(
    linalg.svd,
    f"a, full_matrices=True, compute_uv=True, {_CHECK}",
    "svd_tangent(a, da, out)",
    result=Result.NUMERIC_OR_SEVERAL,
)
formula(linalg.svdvals, f"a, {_CHECK}", "singular_values_tangent(a, da)")

# Matrix functions

formula(linalg.expm, "A", "expm_tangent(A, dA, out)")
formula(
    linalg.expm_frechet,
    "A, E, method=None, compute_expm=True, check_finite=True",
    "expm_frechet_tangent(A, dA, E, dE, out)",
    result=Result.NUMERIC_OR_SEVERAL,
)
formula(linalg.sqrtm, "A", "linalg.solve_sylvester(out, out, dA)")

# Special matrices

linear(linalg.block_diag, "*arrs", "arrs")
linear([linalg.toeplitz, linalg.hankel], "c, r=None", "c, r")
linear(linalg.circulant, "c", "c")
