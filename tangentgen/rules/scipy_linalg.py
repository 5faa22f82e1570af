"""Rules for scipy.linalg.

The `overwrite_*` options are left out, and so refused: they destroy what the tangent needs.
Tangents are solved for with check_finite=False, since an infinite slope is a result.
"""

# The formulas use these imports.
# ruff: noqa: F401

from scipy import linalg

from tangentgen.helpers.decompositions import cholesky_tangent, qr_tangent
from tangentgen.helpers.eigen import eig_tangent, eigvals_tangent
from tangentgen.helpers.least_squares import lstsq_tangent, pinv_tangent
from tangentgen.helpers.matrices import det_tangent, norm_tangent
from tangentgen.helpers.matrix_functions import (
    balancing_factor,
    expm_frechet_tangent,
    expm_tangent,
    exponent_tangent,
    logm_tangent,
    matrix_power_tangent,
    null_space_of,
    pairs_on_the_cut,
    procrustes_tangent,
    quiet_logm,
    triangular_form,
)
from tangentgen.helpers.matrix_parts import adjoint_of
from tangentgen.helpers.polar import polar_tangent
from tangentgen.helpers.repeats import general_spectrum, singular_spectrum, spectrum_of_svd
from tangentgen.helpers.singular_values import singular_values_tangent, svd_tangent
from tangentgen.helpers.spectral_norms import any_norm_tangent
from tangentgen.helpers.structured import (
    assumed_inv_tangent,
    assumed_times,
    banded_times,
    cho_factor_tangent,
    cho_times,
    hermitian_banded_times,
    lu_factor_tangent,
    lu_times,
    pencil_tangent,
    triangle_times,
)
from tangentgen.rules.table import Result, constant, formula, linear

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
    "lstsq_tangent(a, da, b, db, out, rcond=cond)",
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
    "pinv_tangent(a, da, out, rtol=rtol, atol=atol)",
    ignores="atol, rtol",
    result=Result.LIKE,
)
formula(linalg.det, f"a, {_CHECK}", "det_tangent(a, da, out)")
_NORM = (
    "norm_tangent(a, da, out, axis=axis) if ord is None "
    "else any_norm_tangent(a, da, out, ord=ord, axis=axis)"
)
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
formula(
    linalg.eig,
    f"a, {_CHECK}",
    "eig_tangent(a, da, out, general_spectrum(a, out[0], out[1]))",
    result=Result.SEVERAL,
)
formula(linalg.eigvals, f"a, {_CHECK}", "eigvals_tangent(a, da, out, general_spectrum(a, out))")
formula(
    linalg.svd,
    f"a, full_matrices=True, compute_uv=True, {_CHECK}",
    "svd_tangent(a, da, out, spectrum_of_svd(a, out))",
    result=Result.NUMERIC_OR_SEVERAL,
)
formula(linalg.svdvals, f"a, {_CHECK}", "singular_values_tangent(a, da, out, singular_spectrum(a))")

# Matrix functions

formula(linalg.expm, "A", "expm_tangent(A, dA, out)")
formula(
    linalg.expm_frechet,
    "A, E, method=None, compute_expm=True, check_finite=True",
    "expm_frechet_tangent(A, dA, E, dE, out)",
    result=Result.NUMERIC_OR_SEVERAL,
)
formula(linalg.sqrtm, "A", "matrix_power_tangent(A, dA, 0.5, out, is_root=True)")
formula(linalg.logm, "A", "logm_tangent(A, dA, out)")
formula(quiet_logm, "A", "logm_tangent(A, dA, out, may_jump=False)")
formula(
    linalg.fractional_matrix_power,
    "A, t",
    "matrix_power_tangent(A, dA, t, out) + exponent_tangent(A, dt, out)",
)
formula(
    linalg.polar, "a, side='right'", "polar_tangent(a, da, out, side=side)", result=Result.SEVERAL
)
formula(
    linalg.orthogonal_procrustes,
    "A, B, check_finite=True",
    "procrustes_tangent(A, dA, B, dB, out)",
    result=Result.SEVERAL,
)
constant(balancing_factor, Result.REAL)
constant([triangular_form, null_space_of, pairs_on_the_cut], Result.SEVERAL)

# Special matrices

linear(linalg.block_diag, "*arrs", "arrs")
linear([linalg.toeplitz, linalg.hankel], "c, r=None", "c, r")
linear(linalg.circulant, "c", "c")
