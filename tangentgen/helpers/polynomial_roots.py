"""The tangent of np.roots. A root of multiplicity m is a simple root of derivative m - 1."""

from typing import Any

import numpy as np

from tangentgen.helpers.eigen import cluster_means
from tangentgen.helpers.flags import exceeds, held_fixed, nan_where
from tangentgen.helpers.matrix_parts import in_type_of
from tangentgen.helpers.repeats import clusters_of, repeat_tolerance, within_reach
from tangentgen.rules.numpy.singular import singular_divide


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
