"""Rules for orthogonal decompositions, eigenvalues and singular values."""

from typing import Any

import numpy as np
from scipy import linalg

from tangentgen.rules.declare import to_complex, usual
from tangentgen.rules.numpy.axes import has_parts, packed_like
from tangentgen.rules.numpy.linalg.decompositions import cholesky_tangent, qr_tangent  # noqa: F401
from tangentgen.rules.numpy.linalg.eigen import (
    eig_tangent,  # noqa: F401
    eigvals_tangent,  # noqa: F401
    hermitian_pairs_tangent,
    hermitian_values_tangent,
)
from tangentgen.rules.numpy.linalg.flags import size_of
from tangentgen.rules.numpy.linalg.matrix_parts import adjoint_of, hermitian_from, in_type_of
from tangentgen.rules.numpy.linalg.polar import nuclear_norm_tangent, polar_tangent
from tangentgen.rules.numpy.linalg.repeats import (
    general_spectrum,  # noqa: F401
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


_CHECK = "*, check_finite=True"

usual.formula(
    linalg.qr,
    f"a, {_CHECK}, mode='full'",
    "qr_tangent(a, da, out, {'economic': 'reduced', 'full': 'complete'}.get(mode, 'raw'))",
    result=Result.SEVERAL,
)
usual.formula(
    [linalg.eigh, linalg.eigvalsh],
    f"a, b=None, {_CHECK}, lower=True, eigvals_only=False, subset_by_index=None, driver=None",
    "pencil_tangent(a, da, b, db, out, lower=lower, subset_by_index=subset_by_index)",
    result=Result.NUMERIC_OR_SEVERAL,
)
to_complex.formula(
    linalg.eig,
    f"a, {_CHECK}",
    "eig_tangent(a, da, out, general_spectrum(a, out[0], out[1]))",
    result=Result.SEVERAL,
)
to_complex.formula(
    linalg.eigvals, f"a, {_CHECK}", "eigvals_tangent(a, da, out, general_spectrum(a, out))"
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
