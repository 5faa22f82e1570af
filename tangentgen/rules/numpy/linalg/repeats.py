"""Which eigenvalues or singular values repeat, exactly or to rounding. Nothing here moves.

The spectrum of a matrix holds, for n values in each matrix of a stack:
`same`, n by n, true for two values of one cluster; `level`, the relative rounding error of a
tangent within each value's cluster; and `gaps`, the distance to the nearest other cluster.
"""

import math
from typing import Any

import numpy as np

from tangentgen.rules.declare import constant
from tangentgen.rules.numpy.axes import has_parts
from tangentgen.rules.numpy.linalg.matrix_parts import (
    adjoint_of,
    diagonal_matrix,
    diagonal_of,
    hermitian_from,
)
from tangentgen.rules.record import Result


def repeat_tolerance(values: Any) -> float:
    """Dividing by a smaller relative gap would leave under a quarter of the digits."""
    return math.pow(np.finfo(values.dtype).eps, 0.75)


def distances_between(values: Any) -> Any:
    return np.abs(values[..., :, None] - values[..., None, :])


def has_repeats(same: Any) -> bool:
    return bool(np.count_nonzero(same) > math.prod(same.shape[:-1]))


def without_repeats(values: Any) -> Any:
    """`same`, `level` and `gaps` where each value is alone, and no rounding error is asked for."""
    same = np.zeros(values.shape + (1,), bool) | np.eye(values.shape[-1], dtype=bool)
    return same, np.zeros(values.shape), np.ones(values.shape)


def clusters_of(values: Any, radii: Any) -> Any:
    """`same` for values whose discs of uncertainty form a chain."""
    same = distances_between(values) <= radii[..., :, None] + radii[..., None, :]
    same |= np.eye(values.shape[-1], dtype=bool)
    while has_repeats(same):
        links = same.astype(np.float32)
        if np.array_equal(links @ links > 0, same):
            break
        same = links @ links > 0
    return same


def each_cluster(same: Any) -> Any:
    """The place in the stack and the members of each cluster of two or more."""
    first = (np.argmax(same, axis=-1) == np.arange(same.shape[-1])) & (np.sum(same, axis=-1) > 1)
    return [(tuple(at[:-1]), np.flatnonzero(same[tuple(at)])) for at in np.argwhere(first)]


def within_reach(values: Any, radii: Any) -> Any:
    """A first-order error bound holds only as far as the nearest other value."""
    own = np.eye(values.shape[-1], dtype=bool)
    nearest = np.min(distances_between(values), axis=-1, where=~own, initial=np.inf)
    return np.fmin(radii, 4 * nearest)


def rounding_radii(a: Any, left: Any, values: Any, right: Any) -> Any:
    """How far rounding can move each value. Entry by entry, so small values may be exact."""
    tolerance, eps = repeat_tolerance(values), np.finfo(values.dtype).eps
    scale = np.max(np.abs(values), axis=-1, keepdims=True, initial=0)
    entries = np.sum(np.abs(left) * (np.abs(a) @ np.abs(right)), axis=-2)
    error = np.abs(np.sum(np.conj(left) * (a @ right), axis=-2) - values)
    return tolerance / 2 * (np.minimum(entries, scale) + eps * scale) + 4 * error


def gaps_outside(values: Any, same: Any) -> Any:
    """The distance to the nearest other cluster, but no more than the size of the matrix."""
    gaps = np.min(distances_between(values), axis=-1, where=~same, initial=np.inf)
    scale = np.max(np.abs(values), axis=-1, keepdims=True, initial=0)
    return np.minimum(gaps, np.where(scale > 0, scale, np.inf))


def noise_level(values: Any, gaps: Any, condition: Any = 1.0) -> Any:
    """The vectors of a cluster are the less accurate the closer another cluster is."""
    eps = float(np.finfo(values.dtype).eps)
    scale = np.max(np.abs(values), axis=-1, keepdims=True, initial=0)
    with np.errstate(all="ignore"):
        level = repeat_tolerance(values) + 16 * eps * condition * (1 + scale / gaps)
    return np.fmin(level, eps**0.5)


def hermitian_spectrum(a: Any, w: Any = None, v: Any = None, first: int = 0) -> Any:
    """(h, y, same, defective, level, gaps) with a @ y = y @ h, and v in y from column `first`."""
    if v is None:
        w, v = np.linalg.eigh(a)
    elif v.shape[-1] < a.shape[-1]:
        others = np.linalg.qr(v, mode="complete")[0][..., v.shape[-1] :]
        values, vectors = np.linalg.eigh(adjoint_of(others) @ a @ others)
        others = others @ vectors
        w = np.concatenate((values[..., :first], w, values[..., first:]), axis=-1)
        v = np.concatenate((others[..., :first], v, others[..., first:]), axis=-1)
    reach = 100 * repeat_tolerance(w) * np.abs(w).max(initial=0)
    if (w[..., 1:] - w[..., :-1] > reach).all():
        same, level, gaps = without_repeats(w)
    else:
        same = clusters_of(w, rounding_radii(a, v, w, v))
        gaps = gaps_outside(w, same)
        # The quickest of LAPACK's drivers leaves the vectors of a cluster less orthogonal.
        skew = np.max(np.abs(adjoint_of(v) @ v - np.eye(w.shape[-1])), axis=(-2, -1))
        level = noise_level(w, gaps) + 4 * skew[..., None]
    return diagonal_matrix(w), v, same, np.zeros(w.shape, bool), level, gaps


def are_well_apart(a: Any, w: Any, v: Any) -> bool:
    """A quick test by norms, which most matrices pass."""
    try:
        condition = float(np.abs(np.linalg.inv(v)).max(initial=0)) * w.shape[-1] ** 2
    except np.linalg.LinAlgError:
        return False
    reach = 100 * repeat_tolerance(w) * condition * float(np.abs(a).max(initial=0))
    return bool(np.count_nonzero(distances_between(w) > np.float64(reach)) == v.size - w.size)


def left_vectors(v: Any) -> Any:
    """The adjoint of the inverse of v, as far as rounding lets it be known."""
    eps = np.finfo(v.dtype).eps
    rows = np.maximum(np.max(np.abs(v), axis=-1, keepdims=True, initial=0), eps**2)
    u, s, vh = np.linalg.svd(v / rows)
    return (u / np.maximum(s, eps)[..., None, :]) @ vh / rows


def schur_vectors(a: Any, centre: Any, count: int) -> Any:
    """An orthonormal basis in which a is triangular, for the eigenvalues nearest the centre."""
    rest, found = np.eye(len(a), dtype=a.dtype), []
    for _ in range(count):
        w, v = np.linalg.eig(adjoint_of(rest) @ a @ rest)
        nearest = v[:, [np.argmin(np.abs(w - centre))]]
        turned = rest @ np.linalg.qr(nearest, mode="complete")[0]
        found.append(turned[:, 0])
        rest = turned[:, 1:]
    return np.stack(found, axis=-1)


def vectors_in_order(a: Any, values: Any) -> Any:
    """LAPACK may find the values in another order when it also computes vectors."""
    w, v = np.linalg.eig(a)
    distance = np.abs(values[..., :, None] - w[..., None, :])
    misplaced = diagonal_of(distance) > np.min(distance, axis=-1, initial=np.inf)
    for at in map(tuple, np.argwhere(np.any(misplaced, axis=-1))):
        order: list[Any] = []
        for row in distance[at]:
            row[order] = np.inf
            order.append(np.argmin(row))
        v[at] = v[at][:, order]
    return v


def general_spectrum(a: Any, w: Any, v: Any = None) -> Any:
    """As hermitian_spectrum. Where vectors are lacking, y has Schur vectors and h a triangle."""
    v = vectors_in_order(a, w) if v is None else v
    h, y, defective = diagonal_matrix(w), v, np.zeros(w.shape, bool)
    if are_well_apart(a, w, v):
        same, level, gaps = without_repeats(w)
        return h, y, same, defective, level, gaps
    tolerance, left = repeat_tolerance(w), left_vectors(v)
    with np.errstate(all="ignore"):
        bound = tolerance / 2 * np.sum(np.abs(left) * (np.abs(a) @ np.abs(v)), axis=-2)
    same = clusters_of(w, within_reach(w, bound) + rounding_radii(a, v, w, v))
    gaps = gaps_outside(w, same)
    for at, members in each_cluster(same):
        if np.linalg.svdvals(v[at][:, members])[-1] > 10 * tolerance**0.5:
            continue
        basis = schur_vectors(a[at], np.mean(w[at][members]), len(members))
        block = np.triu(adjoint_of(basis) @ a[at] @ basis)
        h, y = h.astype(np.result_type(h, basis)), y.astype(np.result_type(y, basis))
        h[at][np.ix_(members, members)], y[at][:, members] = block, basis
        defective[at][members] = True
        coupling = np.max(np.abs(np.triu(block, 1)))
        if coupling > tolerance * np.max(np.abs(a[at])):
            gaps[at][members] = np.minimum(gaps[at][members], coupling)
    condition = np.linalg.norm(np.linalg.inv(y), axis=(-2, -1))[..., None]
    return h, y, same, defective, noise_level(w, gaps, condition), gaps


def stays_triangular(a: Any, da: Any) -> Any:
    """Whether one order of the rows and columns makes both matrices triangular."""
    paths = (((a != 0) | (da != 0)) & ~np.eye(a.shape[-1], dtype=bool)).astype(np.float32)
    for _ in range(a.shape[-1].bit_length()):
        paths = np.minimum(paths @ paths, 1)
    return ~np.any(paths, axis=(-2, -1))[..., None]


def singular_spectrum(a: Any, u: Any = None, s: Any = None, vh: Any = None) -> Any:
    """(u, s, v, same, kept, level, gaps) of the thin SVD. The values not `kept` are zero."""
    if u is None:
        u, s, vh = np.linalg.svd(a, full_matrices=False)
    u, v = u[..., : s.shape[-1]], adjoint_of(vh[..., : s.shape[-1], :])
    zero = np.zeros(s.shape[:-1] + (1,), s.dtype)
    values = np.concatenate((s, zero), axis=-1)
    if (s - values[..., 1:] > 100 * repeat_tolerance(s) * s[..., :1]).all():
        same, level, gaps = without_repeats(s)
        return u, s, v, same, np.ones(s.shape, bool), level, gaps
    radii = np.concatenate((rounding_radii(a, u, s, v), zero), axis=-1)
    same = clusters_of(values, radii)
    gaps = gaps_outside(values, same)[..., :-1]
    return u, s, v, same[..., :-1, :-1], ~same[..., :-1, -1], noise_level(s, gaps), gaps


def spectrum_of_rank(a: Any, rank: Any = None) -> Any:
    """As singular_spectrum, with all kept values in one cluster: their vectors only count as a
    whole. Without a rank, the values that are not zero are kept."""
    u, s, v, _, kept, _, _ = singular_spectrum(a)
    if rank is not None:
        kept = np.arange(s.shape[-1]) < np.asarray(rank)[..., None]
    same = kept[..., :, None] == kept[..., None, :]
    gaps = gaps_outside(s, same)
    return u, s, v, same, kept, noise_level(s, gaps), gaps


def spectrum_of_eigh(a: Any, out: Any, UPLO: str = "L") -> Any:
    return hermitian_spectrum(
        hermitian_from(a, UPLO.upper() == "L"), *(out if has_parts(out) else ())
    )


def spectrum_of_svd(a: Any, out: Any, hermitian: bool = False) -> Any:
    return singular_spectrum(
        hermitian_from(a, True) if hermitian else a, *(out if has_parts(out) else ())
    )


def real_entries(v: Any, from_first: bool, same: Any) -> Any:
    """The entry of each column that LAPACK made real. One that is nearly zero fixes no phase,
    and the vectors of a cluster have none to keep."""
    eps = float(np.finfo(v.dtype).eps)
    large = np.abs(v if from_first else v[..., ::-1, :]) > eps ** (1 / 3)
    leading = large & (np.cumsum(large, axis=-2) == 1)
    is_real = np.abs(v.imag) <= eps**0.5 * np.abs(v)
    alone = np.sum(same, axis=-1)[..., None, :] == 1
    return (leading if from_first else leading[..., ::-1, :]) & is_real & alone


def largest_real_entries(v: Any) -> Any:
    """The same for a matrix that is not Hermitian."""
    row = np.argmax(np.where(v.imag == 0, np.abs(v), 0), axis=-2, keepdims=True)
    return np.arange(v.shape[-2])[:, None] == row


constant([hermitian_spectrum, general_spectrum, singular_spectrum], Result.SEVERAL)
constant([spectrum_of_rank, spectrum_of_eigh, spectrum_of_svd], Result.SEVERAL)
constant([real_entries, largest_real_entries, stays_triangular], Result.NUMERIC)
constant(repeat_tolerance, Result.REAL)
constant(has_repeats, Result.BOOLEAN)
