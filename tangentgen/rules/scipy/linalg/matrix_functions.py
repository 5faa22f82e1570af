"""Rules for functions of a matrix. None uses eigenvectors, so repeats do no harm."""

import math
import warnings
from typing import Any

import numpy as np
from scipy import linalg

from tangentgen.rules.declare import constant, to_complex, usual
from tangentgen.rules.numpy.axes import in_precision_of
from tangentgen.rules.numpy.linalg.clusters import cluster_noise
from tangentgen.rules.numpy.linalg.eigen import null_projector, null_projector_tangent
from tangentgen.rules.numpy.linalg.flags import (
    crossings_of,
    exceeds,
    held_fixed,
    nan_where,
    size_of,
    size_of_change,
)
from tangentgen.rules.numpy.linalg.matrix_parts import adjoint_of, in_type_of, require_one_matrix
from tangentgen.rules.numpy.linalg.repeats import (
    distances_between,
    repeat_tolerance,
    spectrum_of_rank,
)
from tangentgen.rules.numpy.singular import singular_divide
from tangentgen.rules.record import Result


def balancing_factor(a: Any, e: Any) -> float:
    """The power of two that makes e a little smaller than a."""
    sizes = [float(np.max(np.abs(each), initial=0)) for each in (a, e)]
    shift = math.frexp(sizes[0])[1] - math.frexp(sizes[1])[1] - 2 if sizes[1] else 0
    return 2.0 ** max(min(shift, 1000), -1000)


def finite_part(da: Any) -> Any:
    """SciPy's matrix functions raise on a tangent that is not finite."""
    return np.where(np.isfinite(da), da, 0)


def missing_part(da: Any) -> Any:
    """NaN if finite_part left anything out, at this order or a lower one, or else 0."""
    return np.sum(np.where(np.isfinite(da), 0, da * np.nan))


def expm_tangent(a: Any, da: Any, out: Any) -> Any:
    if np.size(a) <= 1:
        return out * da
    if np.ndim(a) > 2:
        return np.stack([expm_tangent(a[i], da[i], out[i]) for i in range(len(a))])
    # expm_frechet works in the matrix's own type, so integers must not reach it.
    a, da = in_precision_of(out, a), in_precision_of(out, da)
    dout = linalg.expm_frechet(a, finite_part(da), compute_expm=False, check_finite=False)
    return in_precision_of(out, dout + missing_part(da))


def expm_frechet_tangent(a: Any, da: Any, e: Any, de: Any, out: Any) -> Any:
    """The exponential of [[a, e], [0, a]] holds that of a, and beside it the derivative."""
    require_one_matrix(a)
    size, zero = len(a), np.zeros(a.shape)
    unit = balancing_factor(a, e)
    block, dblock = np.block([[a, unit * e], [zero, a]]), np.block([[da, unit * de], [zero, da]])
    both = linalg.expm_frechet(block, finite_part(dblock), compute_expm=False, check_finite=False)
    both = both + missing_part(dblock)
    if isinstance(out, tuple):
        dexpm = both[:size, :size] if np.iscomplexobj(out[0]) else np.real(both[:size, :size])
        return in_precision_of(out[0], np.copy(dexpm)), in_precision_of(
            out[1], both[:size, size:] / unit
        )
    return in_precision_of(out, both[:size, size:] / unit)


def triangular_form(a: Any) -> Any:
    """The Schur form that SciPy's matrix functions use. Real eigenvalues stay exactly real."""
    if not np.any(np.tril(a, -1)):
        return np.array(a), np.eye(len(a))
    t, z = linalg.schur(a)
    return linalg.rsf2csf(t, z) if np.any(np.tril(t, -1)) else (t, z)


def pairs_on_the_cut(t: Any) -> Any:
    """The pairs of equal negative eigenvalues, and those of them on opposite sides of the axis."""
    w = np.diagonal(t)
    reach = repeat_tolerance(w) * np.abs(w)
    pairs = (distances_between(w) <= reach) & (w.real < 0) & (np.abs(w.imag) <= reach)
    return pairs & ~np.eye(len(w), dtype=bool), pairs & (distances_between(np.angle(w)) > math.pi)


def frechet_derivative(a: Any, da: Any, power: Any, may_jump: bool = True) -> Any:
    """Of a power of a regular matrix, or for None its logarithm.

    A function of [[t, e], [0, t]] has the derivative at t along e in its upper right block.
    """
    fixed, z = triangular_form(a)
    t = fixed + adjoint_of(z) @ (a - held_fixed(a)) @ z
    e = adjoint_of(z) @ finite_part(da) @ z
    unit = balancing_factor(fixed, e)
    block = np.block([[t, unit * e], [np.zeros(t.shape), t]])
    if power is None:
        whole = quiet_logm(block)
    elif held_fixed(power) % 1 == 0:
        whole = linalg.fractional_matrix_power(block, power)
    else:
        whole = linalg.expm(power * quiet_logm(block))
    result = z @ (whole[: len(a), len(a) :] / unit) @ adjoint_of(z) + missing_part(da)
    if not may_jump:
        return result
    reason = (
        "Two eigenvalues meet on the negative real axis, where the logarithm and the powers of "
        "a matrix jump, as at a rotation by 180 degrees. Factor a constant rotation out first."
    )
    pairs, across = pairs_on_the_cut(fixed)
    # Such a pair stays on the axis if the direction is Hermitian within it.
    turning = np.where(pairs, e - adjoint_of(e), 0) + np.where(across, size_of(e), 0)
    jumps = np.sum(exceeds(turning, repeat_tolerance(fixed) * size_of(e)))
    return nan_where(result, jumps, a, reason)


def quiet_logm(A: Any) -> Any:
    """logm, without warnings about a matrix that the user never made."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return linalg.logm(A)


def null_space_of(a: Any) -> Any:
    """The projector on the null space along the range, a number of the size of a's eigenvalues,
    the relative rounding error, and whether zero is a defective eigenvalue."""
    u, s, v, _, kept, level, _ = spectrum_of_rank(a)
    # Values that fade into rounding without a gap set no null space apart.
    kept = kept | (np.min(s, where=kept, initial=np.inf) < np.finfo(s.dtype).eps ** 0.5 * s[0])
    if np.all(kept):
        return np.zeros(a.shape), 1.0, 0.0, False
    left, right = adjoint_of(u[:, ~kept]), v[:, ~kept]
    overlap = left @ right
    defective = np.any(np.linalg.svdvals(overlap) < repeat_tolerance(s) ** 0.5)
    projector = np.zeros(a.shape) if defective else right @ np.linalg.solve(overlap, left)
    return projector, float(s[0]) or 1.0, float(level[-1]), bool(defective)


def regular_power_tangent(a: Any, da: Any, power: Any, root: Any) -> Any:
    """`root` is the square root of a, if that is the power and it is known."""
    if root is None:
        return frechet_derivative(a, da, power, held_fixed(power) % 1 != 0)
    return linalg.solve_sylvester(root, root, da)


def matrix_power_tangent(a: Any, da: Any, power: Any, out: Any, is_root: bool = False) -> Any:
    """A singular matrix is made regular by moving its zero eigenvalues to `shift`."""
    if np.size(a) == 0:
        return np.zeros_like(out)
    if np.ndim(a) > 2:
        parts = [matrix_power_tangent(a[i], da[i], power, out[i], is_root) for i in range(len(a))]
        return np.stack(parts)
    a = np.asarray(a, dtype=np.result_type(a, np.float32))
    fixed, shift, level, defective = null_space_of(a)
    exponent = float(held_fixed(power))
    if exponent % 1 == 0 or not (defective or np.any(fixed)):
        return in_type_of(out, regular_power_tangent(a, da, power, out if is_root else None))
    reason = (
        "The matrix is singular, and this direction moves a zero eigenvalue, where a fractional "
        "power is infinitely steep. Add a small multiple of np.eye(n) to the matrix."
    )
    if defective:
        return in_type_of(out, nan_where(np.zeros(out.shape), size_of(da), a, reason))
    projector = null_projector(a, fixed, shift)
    dprojector = null_projector_tangent(a, da, projector, shift)
    result = frechet_derivative(a + shift * projector, da + shift * dprojector, power)
    noise = cluster_noise(a, size_of(da), level * np.max(np.abs(fixed)) ** 2, shift)
    rises = exceeds(projector @ da @ projector, noise)
    flags = crossings_of(np.sum(rises, axis=-1), np.sum(rises, axis=-2))
    if exponent > 1:  # the first derivative is still finite
        flags = size_of_change(flags) + flags * size_of_change(a)
    return in_type_of(out, nan_where(result - shift**power * dprojector, flags, a, reason))


def exponent_tangent(a: Any, dpower: Any, out: Any) -> Any:
    """The tangent of a power by its exponent."""
    if np.size(a) == 0:
        return np.zeros_like(out)
    if np.ndim(a) > 2:
        return np.stack([exponent_tangent(a[i], dpower, out[i]) for i in range(len(a))])
    fixed, shift, _, _ = null_space_of(a * 1.0)
    regular = a + shift * null_projector(a, fixed, shift) if np.any(fixed) else a
    result = quiet_logm(regular) @ out * dpower
    if np.iscomplexobj(out) or not np.iscomplexobj(result):
        return in_type_of(out, result)
    reason = (
        "The matrix has a negative eigenvalue, so its power turns complex as the exponent "
        "changes. Pass a complex matrix, such as a.astype(complex)."
    )
    flags = exceeds(np.imag(result), repeat_tolerance(result) * size_of(result))
    return in_type_of(out, nan_where(result, flags, a, reason))


def logm_tangent(a: Any, da: Any, out: Any, may_jump: bool = True) -> Any:
    if np.size(a) <= 1:
        return in_type_of(out, np.reshape(singular_divide(da, a), np.shape(out)))
    if np.ndim(a) > 2:
        return np.stack([logm_tangent(a[i], da[i], out[i]) for i in range(len(a))])
    return in_type_of(out, frechet_derivative(a * 1.0, da, None, may_jump))


usual.formula(linalg.expm, "A", "expm_tangent(A, dA, out)")
usual.formula(
    linalg.expm_frechet,
    "A, E, method=None, compute_expm=True, check_finite=True",
    "expm_frechet_tangent(A, dA, E, dE, out)",
    result=Result.NUMERIC_OR_SEVERAL,
)
to_complex.formula(linalg.sqrtm, "A", "matrix_power_tangent(A, dA, 0.5, out, is_root=True)")
to_complex.formula(linalg.logm, "A", "logm_tangent(A, dA, out)")
to_complex.formula(quiet_logm, "A", "logm_tangent(A, dA, out, may_jump=False)")
to_complex.formula(
    linalg.fractional_matrix_power,
    "A, t",
    "matrix_power_tangent(A, dA, t, out) + exponent_tangent(A, dt, out)",
)
constant(balancing_factor, Result.REAL)
constant([triangular_form, null_space_of, pairs_on_the_cut], Result.SEVERAL)
