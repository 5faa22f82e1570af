"""Rules for numpy.linalg."""

# The formulas use these imports.
# ruff: noqa: F401

import numpy as np

from tangentgen.helpers.decompositions import cholesky_tangent, qr_tangent
from tangentgen.helpers.eigen import eig_tangent, eigh_tangent, eigvals_tangent, eigvalsh_tangent
from tangentgen.helpers.least_squares import lstsq_tangent, pinv_tangent
from tangentgen.helpers.matrices import det_tangent, norm_tangent, slogdet_tangent, solve_tangent
from tangentgen.helpers.repeats import (
    general_spectrum,
    singular_spectrum,
    spectrum_of_eigh,
    spectrum_of_svd,
)
from tangentgen.helpers.singular_values import singular_values_tangent, svd_tangent
from tangentgen.helpers.spectral_norms import any_norm_tangent, cond_tangent
from tangentgen.rules import spectral_helpers
from tangentgen.rules.numpy.batched import solve_directions
from tangentgen.rules.table import Result, formula, linear

formula(
    np.linalg.solve,
    "a, b",
    "solve_tangent(a, da, db, out)",
    vector="solve_directions(a, da, db, out)",
)
formula(np.linalg.inv, "a", "-out @ da @ out", result=Result.LIKE)
formula(np.linalg.det, "a", "det_tangent(a, da, out)")
formula(np.linalg.slogdet, "a", "slogdet_tangent(a, da, out)", result=Result.SEVERAL)
formula(
    np.linalg.pinv,
    "a, rcond=None, hermitian=False, *, rtol=None",
    "pinv_tangent(a, da, out, hermitian=hermitian, rcond=rcond, rtol=rtol)",
    ignores="rcond, rtol",
    result=Result.LIKE,
)
formula(
    np.linalg.lstsq,
    "a, b, rcond=None",
    "lstsq_tangent(a, da, b, db, out, rcond=rcond)",
    ignores="rcond",
    result=Result.SEVERAL,
)
formula(
    np.linalg.tensorsolve, "a, b", "np.linalg.tensorsolve(a, db - np.tensordot(da, out, out.ndim))"
)
formula(
    np.linalg.tensorinv,
    "a, ind=2",
    "-np.tensordot(np.tensordot(out, da, ind), out, a.ndim - ind)",
    result=Result.LIKE,
)
linear(np.linalg.trace, "x, /, *, offset=0, dtype=None", "x")

# Norms. The helper takes any number of directions.

_NORM = (
    "norm_tangent(x, dx, out, axis=axis) if ord is None "
    "else any_norm_tangent(x, dx, out, ord=ord, axis=axis)"
)
formula(
    np.linalg.norm,
    "x, ord=None, axis=None, keepdims=False",
    _NORM,
    vector=_NORM,
    result=Result.REDUCTION,
)
formula(
    np.linalg.vector_norm,
    "x, /, *, axis=None, keepdims=False, ord=2",
    "norm_tangent(x, dx, out, ord=ord, axis=axis, flat=True)",
    result=Result.REDUCTION,
)
formula(
    np.linalg.matrix_norm,
    "x, /, *, keepdims=False, ord='fro'",
    "any_norm_tangent(x, dx, out, ord, axis=(-2, -1))",
)
formula(np.linalg.cond, "x, p=None", "cond_tangent(x, dx, out, p=p)")

# Decompositions. A spectrum is found in the formula, so that all directions share it.

formula(
    np.linalg.cholesky,
    "a, /, *, upper=False",
    "cholesky_tangent(da, out, upper=upper)",
    result=Result.LIKE,
)
formula(
    np.linalg.qr,
    "a, mode='reduced'",
    "qr_tangent(a, da, out, mode=mode)",
    result=Result.NUMERIC_OR_SEVERAL,
)
formula(
    np.linalg.eigh,
    "a, UPLO='L'",
    "eigh_tangent(a, da, out, spectrum_of_eigh(a, out, UPLO=UPLO), UPLO=UPLO)",
    result=Result.SEVERAL,
)
formula(
    np.linalg.eigvalsh,
    "a, UPLO='L'",
    "eigvalsh_tangent(a, da, out, spectrum_of_eigh(a, out, UPLO=UPLO), UPLO=UPLO)",
)
formula(
    np.linalg.eig,
    "a",
    "eig_tangent(a, da, out, general_spectrum(a, out[0], out[1]))",
    result=Result.SEVERAL,
)
formula(np.linalg.eigvals, "a", "eigvals_tangent(a, da, out, general_spectrum(a, out))")
formula(
    np.linalg.svd,
    "a, full_matrices=True, compute_uv=True, hermitian=False",
    "svd_tangent(a, da, out, spectrum_of_svd(a, out, hermitian=hermitian), hermitian=hermitian)",
    result=Result.NUMERIC_OR_SEVERAL,
)
formula(np.linalg.svdvals, "x, /", "singular_values_tangent(x, dx, out, singular_spectrum(x))")
