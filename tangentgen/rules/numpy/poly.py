"""Rules for np.polyval and its kin: the values, fits and roots of polynomials."""

from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.rules.declare import constant, to_complex, usual
from tangentgen.rules.numpy.axes import in_precision_of, nonzero_or_one, spread_over
from tangentgen.rules.numpy.linalg.eigen import cluster_means
from tangentgen.rules.numpy.linalg.flags import exceeds, held_fixed, nan_where
from tangentgen.rules.numpy.linalg.matrix_parts import in_type_of
from tangentgen.rules.numpy.linalg.repeats import clusters_of, repeat_tolerance, within_reach
from tangentgen.rules.numpy.singular import singular_divide
from tangentgen.rules.record import Axes, Result


def polyval_slope(p: Any, x: Any) -> Any:
    """Horner's scheme for the derivative. Unlike np.polyder, it keeps single precision."""
    value = slope = np.zeros_like(x)
    for coefficient in p:
        slope = slope * x + value
        value = value * x + coefficient
    return slope


def polyfit_tangent(x: Any, dx: Any, y: Any, w: Any, dw: Any, out: Any, rcond: Any = None) -> Any:
    """How a fit moves with its abscissae and weights, from the normal equations."""
    if w is None:
        w, dw = np.ones(len(x)), np.zeros(len(x))
    powers = np.vander(x * 1.0, len(out))
    slopes = np.roll(powers, -1, axis=1) * np.arange(len(out) - 1, -1, -1)
    design = powers * w[:, None]
    ddesign = slopes * (dx * w)[:, None] + powers * dw[:, None]
    scale = nonzero_or_one(np.linalg.norm(design, axis=0))
    if rcond is None:
        rcond = len(x) * np.finfo(np.result_type(x, 1.0)).eps
    if np.linalg.matrix_rank(design / scale, rtol=rcond) < len(out):
        raise TangentError("This np.polyfit is rank deficient. Lower the degree, or centre x.")
    inverse = np.linalg.pinv(design / scale, rcond) / scale[:, None]
    residual = y * spread_over(w, np.ndim(y) - 1) - design @ out
    dresidual = y * spread_over(dw, np.ndim(y) - 1) - ddesign @ out
    turned = np.conj(inverse.T) @ (np.conj(ddesign.T) @ residual)
    return in_precision_of(out, inverse @ (dresidual + turned))


usual.formula(np.polyval, "p, x", "np.polyval(dp, x) + polyval_slope(p, x) * dx", pole_free=True)
usual.linear(np.polyder, "p, m=1", "p", result=Result.MAYBE_VIEW)
usual.linear(np.polyint, "p, m=1, k=None", "p, k", result=Result.MAYBE_VIEW)
usual.linear([np.polyadd, np.polysub], "a1, a2", "a1, a2", axes=Axes.ONE)
usual.formula(
    np.polyfit,
    "x, y, deg, rcond=None, *, w=None",
    "np.polyfit(x, dy, deg, rcond=rcond, w=w) + polyfit_tangent(x, dx, y, w, dw, out, rcond=rcond)",
    discrete="deg",
)

# Roots. One of multiplicity m is a simple root of derivative m - 1.


def root_clusters(p: Any, roots: Any) -> Any:
    """True for two roots that rounding in the coefficients could make one."""
    tolerance = repeat_tolerance(roots)
    with np.errstate(all="ignore"):
        error = tolerance / 2 * np.polyval(np.abs(p), np.abs(roots))
        bound = error / np.abs(np.polyval(np.polyder(p), roots))
    return clusters_of(roots, within_reach(roots, bound) + tolerance * np.abs(roots))


def polynomial_size(p: Any, x: Any) -> Any:
    """The sum of the sizes of the terms. Its tangent is the same sum for the tangent's terms."""
    return np.polyval(np.abs(p), np.abs(x))


def roots_tangent(p: Any, dp: Any, out: Any) -> Any:
    if np.size(out) == 0:
        return np.zeros_like(out)
    same = root_clusters(p, out)
    counts = np.sum(same, axis=-1)
    centres = cluster_means(out, same)
    derivatives = [(p, dp)]
    for _ in range(int(np.max(counts))):
        derivatives.append((np.polyder(derivatives[-1][0]), np.polyder(derivatives[-1][1])))
    slopes, flags = np.zeros_like(out), np.zeros(len(out))
    for order in range(1, len(derivatives)):
        rate = np.where(counts == order, np.polyval(derivatives[order][0], centres), 1)
        slope = singular_divide(-np.polyval(derivatives[order - 1][1], centres), rate)
        slopes = np.where(counts == order, slope, slopes)
    # The lower derivatives vanish at the root too, and must go on doing so as it moves.
    for order in range(1, len(derivatives) - 1):
        rate, moved = derivatives[order][0], derivatives[order - 1][1]
        miss = np.polyval(moved, centres) + np.polyval(rate, centres) * slopes
        size = polynomial_size(moved, centres)
        size = size + polynomial_size(rate, centres) * np.abs(held_fixed(slopes))
        flags = flags + np.where(counts > order, exceeds(miss, repeat_tolerance(out) * size), 0)
    reason = (
        "Roots coincide, and in this direction they part at an infinite rate. Write the result "
        "in terms of the coefficients, or of scipy.linalg.expm of the companion matrix."
    )
    return in_type_of(out, nan_where(slopes, flags, p, reason))


def from_roots_tangent(roots: Any, droots: Any, out: Any) -> Any:
    """The tangent of np.poly: the product rule over the linear factors."""
    if np.ndim(roots) == 2:
        raise TangentError("np.poly has a rule for roots. Pass it np.linalg.eigvals(a).")
    product, dproduct = np.ones(1), np.zeros(1)
    for root, droot in zip(np.atleast_1d(roots), np.atleast_1d(droots)):
        dproduct = np.append(dproduct, 0) - np.append(0, root * dproduct + droot * product)
        product = np.append(product, 0) - np.append(0, root * product)
    if np.ndim(out) == 0:
        return 0.0
    if np.iscomplexobj(out) or not np.iscomplexobj(dproduct):
        return in_precision_of(out, dproduct)
    if np.max(np.abs(dproduct.imag)) > 1e-6 * np.max(np.abs(dproduct)):
        raise TangentError("These roots leave their conjugates, so np.poly does not stay real.")
    return in_precision_of(out, dproduct.real)


to_complex.formula(np.roots, "p", "roots_tangent(p, dp, out)", result=Result.VECTOR)
usual.formula(np.poly, "seq_of_zeros", "from_roots_tangent(seq_of_zeros, dseq_of_zeros, out)")
constant(root_clusters, Result.NUMERIC)
usual.formula(
    polynomial_size,
    "p, x",
    "polynomial_size(dp, x) + polynomial_size(np.polyder(p), x) * np.abs(held_fixed(dx))",
)
