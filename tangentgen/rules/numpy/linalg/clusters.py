"""What eigenvalues and singular values share when they come in clusters.

A cluster's vectors have no derivative one by one, but the space that they span has one. So the
tangents are taken of a block form, which has a block for each cluster and is smooth to any
order. Values and vectors are read from it as long as the direction keeps the blocks diagonal.
"""

from typing import Any

import numpy as np

from tangentgen.rules.declare import constant, usual
from tangentgen.rules.numpy.axes import nonzero_or_one
from tangentgen.rules.numpy.linalg.flags import exceeds, nan_where, size_of, size_of_change
from tangentgen.rules.numpy.linalg.matrix_parts import diagonal_of, diagonal_part
from tangentgen.rules.numpy.linalg.repeats import each_cluster
from tangentgen.rules.numpy.undefined import is_doubted
from tangentgen.rules.record import Result


def moving_vectors(y: Any, mixing: Any) -> Any:
    """A flag for each entry of a vector that jumps, where it or one that it mixes with has any."""
    return exceeds(y, 0.0) @ mixing + exceeds(y, 0.0) * np.sum(mixing, axis=-2, keepdims=True)


def solve_between_blocks(r: Any, left: Any, right: Any, skip: Any) -> Any:
    """The x with x @ right - left @ x = r, but zero at `skip`. The two are upper triangular."""
    gaps = np.where(skip, 1, diagonal_of(right)[..., None, :] - diagonal_of(left)[..., :, None])
    x = np.where(skip, 0, r / gaps)
    if all(np.count_nonzero(each) == np.count_nonzero(diagonal_of(each)) for each in (left, right)):
        return x
    left, right = left - diagonal_part(left), right - diagonal_part(right)
    for _ in range(2 * r.shape[-1]):
        x, before = np.where(skip, 0, (r + left @ x - x @ right) / gaps), x
        if np.array_equal(x, before):
            break
    return x


def cluster_noise(a: Any, size: Any, level: Any, gaps: Any) -> Any:
    """The rounding error in each column of a block's tangent, for a direction of this size."""
    return (level * size * (1 + size_of_change(a) / gaps))[..., None, :]


def coupled_twice(first: Any, second: Any) -> Any:
    """A flag for each value that two directions both couple to another of its cluster."""
    return np.sum((first + np.swapaxes(first, -1, -2)) * (second + np.swapaxes(second, -1, -2)), -1)


def phase_drift(v: Any, dv: Any, entries: Any) -> Any:
    """The imaginary rate that must be taken from each column to keep its real entry real."""
    turning = np.sum(np.where(entries, np.imag(dv), 0), axis=-2, keepdims=True)
    return 1j * turning / nonzero_or_one(np.sum(np.where(entries, np.real(v), 0), -2)[..., None, :])


def factor_between(y: Any, v: Any) -> Any:
    """The number by which each column of y is multiplied to give that of v."""
    return (np.sum(np.conj(y) * v, axis=-2) / np.sum(np.conj(y) * y, axis=-2))[..., None, :]


def ordered_slopes(
    slopes: Any, block: Any, rest: Any, a: Any, move: Any, noise: Any, pairs: Any, order: int
) -> Any:
    """The slopes, with a tangent that sorts a cluster which only splits at second order.

    `block` is the tangent of the blocks for the direction `move`, and `rest` that of the block
    of zero singular values. `order` is 1 if the values ascend, -1 if they descend, or else 0.
    """
    return np.copy(slopes)


def doubted_slopes(
    slopes: Any, block: Any, noise: Any, pairs: Any, move: Any, may_cross: bool
) -> Any:
    """The slopes. Those of a cluster that splits are changed if doubted, but not their sum.

    Values `may_cross` where they are not sorted, or where each comes with its vector.
    """
    own, members = np.eye(pairs.shape[-1], dtype=bool), np.maximum(np.sum(pairs, axis=-1), 1)

    def centred(values: Any) -> Any:
        return values - np.sum(pairs * values[..., None, :], axis=-1) / members

    parting = np.where(own, 0 if may_cross else centred(diagonal_of(block))[..., None, :], block)
    splits = np.any(pairs & (np.abs(parting) > noise), axis=-2)
    if not (np.any(splits) and is_doubted(single_values_reason())):
        return np.copy(slopes)
    return slopes + centred(np.sqrt(np.arange(1, len(own) + 1)) * splits) * size_of(move)


def single_values_reason() -> str:
    return (
        "A repeated eigenvalue or singular value splits in this direction. A result that treats "
        "its members alike, as a sum does, has a right derivative. One that picks among them, as "
        "the largest value does, may have none. Use a function of the whole matrix, such as "
        "np.trace, np.linalg.det or scipy.linalg.logm, or start from values that are apart."
    )


def sorting_change(
    dslopes: Any, blocks: Any, rests: Any, moves: Any, noises: Any, pairs: Any, order: int
) -> Any:
    """What turns the diagonal of a block's second derivative into its sorted eigenvalues."""
    change = np.zeros(np.shape(dslopes), np.result_type(dslopes))
    if not (np.all(np.isfinite(blocks[1])) and np.all(np.isfinite(rests[1]))):
        return change
    zeros = ~diagonal_of(pairs)
    for at, members in each_cluster(pairs):
        block, curvature = (part[at][np.ix_(members, members)] for part in blocks)
        noise, later = (np.max(part[at][0, members]) for part in noises)
        sense = relative_sense(moves[0][at], moves[1][at])
        mean = np.mean(diagonal_of(block)) * np.eye(len(members))
        if not sense or np.max(np.abs(block - mean)) > noise:
            continue
        if order:
            values = np.linalg.eigvalsh(curvature)[:: order * sense]
        elif np.max(np.abs(np.tril(curvature, -1))) > later:
            values = np.sort(np.linalg.eigvals(curvature))[::sense]
        else:
            continue
        difference = (values if np.iscomplexobj(change) else values.real) - dslopes[at][members]
        change[at][members] = difference * (np.max(np.abs(difference)) > later)
    for at in map(tuple, np.argwhere(np.any(zeros, axis=-1))):
        noise, later = (np.max(part[at][0, zeros[at]]) for part in noises)
        sense = relative_sense(moves[0][at], moves[1][at])
        if sense and np.max(np.abs(rests[0][at])) <= noise:
            values = sense * np.linalg.svdvals(rests[1][at])[: np.sum(zeros[at])]
            difference = values - dslopes[at][zeros[at]]
            change[at][zeros[at]] = difference * (np.max(np.abs(difference)) > later)
    return change


def relative_sense(first: Any, second: Any) -> int:
    """1 if two directions are the same but for their length, -1 if opposite, or else 0."""
    first, second = (each / nonzero_or_one(np.max(np.abs(each))) for each in (first, second))
    for sense in (1, -1):
        if np.max(np.abs(first - sense * second)) < 1e-5:
            return sense
    return 0


def ordered_curvatures(dslopes: Any, change: Any, a: Any) -> Any:
    """The tangent of ordered_slopes. Its own tangent is not known where it had to sort."""
    flags = exceeds(change, 0.0) * size_of_change(a)
    return nan_where(dslopes + change, flags, a, split_values_reason())


def split_values_reason() -> str:
    return (
        "A repeated eigenvalue or singular value splits in this direction, so the single values "
        "have no higher derivative. Write a sum over them as the trace of a matrix function "
        "(scipy.linalg.logm, expm, sqrtm, fractional_matrix_power), or use np.trace, "
        'np.linalg.det or np.linalg.norm(a, "nuc").'
    )


def split_vectors_reason() -> str:
    return (
        "A repeated eigenvalue or singular value splits in this direction, so its vectors jump. "
        "Use a function of the whole matrix: scipy.linalg.logm, expm, sqrtm, "
        "fractional_matrix_power, polar or orthogonal_procrustes. The projector on the "
        "eigenvalues below mu is (I - scipy.linalg.polar(a - mu * I)[0]) / 2."
    )


constant(sorting_change, Result.NUMERIC)
usual.formula(
    solve_between_blocks,
    "r, left, right, skip",
    "solve_between_blocks(dr + dleft @ out - out @ dright, left, right, skip)",
)
usual.formula(
    ordered_slopes,
    "slopes, block, rest, a, move, noise, pairs, order",
    "ordered_curvatures(dslopes, sorting_change(dslopes, (block, dblock), (rest, drest), "
    "(move, da), (noise, dnoise), pairs, order), a)",
    ignores="move",
)
usual.formula(
    doubted_slopes,
    "slopes, block, noise, pairs, move, may_cross",
    "np.copy(dslopes)",
    ignores="block, noise, move",
)
