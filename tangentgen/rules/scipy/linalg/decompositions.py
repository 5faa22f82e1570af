"""Rules for orthogonal decompositions, eigenvalues and singular values."""

from typing import Any

import numpy as np
from scipy import linalg

from tangentgen.errors import TangentError
from tangentgen.rules.declare import to_complex, usual
from tangentgen.rules.numpy.axes import has_parts, packed_like
from tangentgen.rules.numpy.linalg.decompositions import cholesky_tangent, qr_tangent
from tangentgen.rules.numpy.linalg.eigen import (
    eig_tangent,
    eigvals_tangent,
    hermitian_pairs_tangent,
    hermitian_values_tangent,
)
from tangentgen.rules.numpy.linalg.flags import size_of
from tangentgen.rules.numpy.linalg.matrix_parts import adjoint_of, hermitian_from, in_type_of
from tangentgen.rules.numpy.linalg.polar import nuclear_norm_tangent, polar_tangent
from tangentgen.rules.numpy.linalg.repeats import (
    general_spectrum,
    hermitian_spectrum,
    singular_spectrum,  # noqa: F401
    spectrum_of_svd,  # noqa: F401
)
from tangentgen.rules.numpy.linalg.singular_values import (  # noqa: F401
    singular_values_tangent,
    svd_tangent,
)
from tangentgen.rules.record import Result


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


def procrustes_conjugates() -> bool:
    """Whether this SciPy's orthogonal_procrustes takes the adjoint of A, or only its transpose."""
    return bool(linalg.orthogonal_procrustes([[1j]], [[1j]])[0][0, 0].real > 0)


def procrustes_tangent(a: Any, da: Any, b: Any, db: Any, out: Any) -> Any:
    if np.iscomplexobj(a) and not procrustes_conjugates():
        a, da = np.conj(a), np.conj(da)
    product, dproduct = adjoint_of(a) @ b, adjoint_of(da) @ b + adjoint_of(a) @ db
    drotation = polar_tangent(product, dproduct, (out[0], product))[0]
    dscale = in_type_of(np.asarray(out[1]), nuclear_norm_tangent(product, dproduct))
    return packed_like(out, (drotation, dscale[()]))


def pivoted_qr_tangent(
    a: Any, da: Any, out: Any, mode: str = "full", pivoting: bool = False
) -> Any:
    if pivoting:
        order = out[-1][..., None, :]
        a, da = np.take_along_axis(a, order, -1), np.take_along_axis(da, order, -1)
    dorder = (np.zeros(out[-1].shape),) if pivoting else ()
    if mode == "r":
        dr = qr_tangent(a, da, linalg.qr(a), "complete")[1]
        return packed_like(out, (dr, *dorder))
    form = {"economic": "reduced", "full": "complete"}.get(mode, "raw")
    return packed_like(out, (*qr_tangent(a, da, (out[0], out[1]), form), *dorder))


def about_antidiagonal(a: Any) -> Any:
    return adjoint_of(a[..., ::-1, ::-1])


def rq_tangent(a: Any, da: Any, out: Any) -> Any:
    """Mirrored about its other diagonal, an RQ decomposition is a QR decomposition."""
    r, q = out if has_parts(out) else linalg.rq(a)
    factors = about_antidiagonal(q), about_antidiagonal(r)
    dq, dr = qr_tangent(about_antidiagonal(a), about_antidiagonal(da), factors, "complete")
    dr, dq = about_antidiagonal(dr), about_antidiagonal(dq)
    return packed_like(out, (dr, dq)) if has_parts(out) else dr


def quotient_values_tangent(a: Any, da: Any, b: Any, db: Any, out: Any) -> Any:
    """The eigenvalues of a pencil whose second matrix is regular are those of its quotient."""
    if has_parts(out) or not np.all(np.isfinite(out)) or np.any(np.linalg.cond(b) > 1e12):
        raise TangentError(
            "With b, eig has a rule for the values alone, and b must be regular. Use eigh, or "
            "pass the one matrix np.linalg.solve(b, a)."
        )
    quotient = np.linalg.solve(b, a)
    rate = np.linalg.solve(b, da - db @ quotient)
    return eigvals_tangent(quotient, rate, out, general_spectrum(quotient, out))


def sided_tangent(
    a: Any, da: Any, b: Any, db: Any, out: Any, left: bool = False, right: bool = True
) -> Any:
    """The left eigenvectors are the right ones of the adjoint."""
    if b is not None:
        return quotient_values_tangent(a, da, b, db, out)
    if not has_parts(out):
        return eigvals_tangent(a, da, out, general_spectrum(a, out))
    w, parts = out[0], []
    if left:
        pairs, other = (np.conj(w), out[1]), adjoint_of(a)
        dw, dv = eig_tangent(other, adjoint_of(da), pairs, general_spectrum(other, *pairs))
        dw, parts = np.conj(dw), [dv]
    if right:
        dw, dv = eig_tangent(a, da, (w, out[-1]), general_spectrum(a, w, out[-1]))
        parts = [*parts, dv]
    return packed_like(out, (dw, *parts))


_CHECK = "*, check_finite=True"

usual.formula(
    linalg.qr,
    f"a, {_CHECK}, mode='full', pivoting=False",
    "pivoted_qr_tangent(a, da, out, mode=mode, pivoting=pivoting)",
    result=Result.SEVERAL,
)
usual.formula(
    [linalg.eigh, linalg.eigvalsh],
    f"a, b=None, {_CHECK}, lower=True, eigvals_only=False, subset_by_index=None, driver=None",
    "pencil_tangent(a, da, b, db, out, lower=lower, subset_by_index=subset_by_index)",
    result=Result.NUMERIC_OR_SEVERAL,
)
usual.formula(
    linalg.rq,
    f"a, {_CHECK}, mode='full'",
    "rq_tangent(a, da, out)",
    result=Result.NUMERIC_OR_SEVERAL,
)
to_complex.formula(
    linalg.eig,
    f"a, b=None, left=False, right=True, {_CHECK}",
    "sided_tangent(a, da, b, db, out, left=left, right=right)",
    result=Result.NUMERIC_OR_SEVERAL,
)
to_complex.formula(
    linalg.eigvals,
    f"a, b=None, {_CHECK}",
    "eigvals_tangent(a, da, out, general_spectrum(a, out)) if b is None "
    "else quotient_values_tangent(a, da, b, db, out)",
)
usual.formula(
    linalg.svd,
    f"a, full_matrices=True, compute_uv=True, {_CHECK}",
    "svd_tangent(a, da, out, spectrum_of_svd(a, out))",
    result=Result.NUMERIC_OR_SEVERAL,
)
usual.formula(
    linalg.svdvals, f"a, {_CHECK}", "singular_values_tangent(a, da, out, singular_spectrum(a))"
)
usual.formula(
    linalg.polar, "a, side='right'", "polar_tangent(a, da, out, side=side)", result=Result.SEVERAL
)
usual.formula(
    linalg.orthogonal_procrustes,
    "A, B, check_finite=True",
    "procrustes_tangent(A, dA, B, dB, out)",
    result=Result.SEVERAL,
)
