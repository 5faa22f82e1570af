"""Rules for banded and Toeplitz matrices, which are given by their diagonals."""

from typing import Any

import numpy as np
from scipy import linalg

from tangentgen.rules.declare import usual
from tangentgen.rules.numpy.linalg.matrix_parts import require_one_matrix
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.linalg.decompositions import pencil_tangent
from tangentgen.rules.scipy.linalg.solving import banded_times


def adjoint_bands(ab: Any, lower: bool) -> Any:
    """The bands of a triangular matrix's adjoint. The unused corner goes to the unused corner."""
    require_one_matrix(ab)
    width = len(ab) - 1
    shifts = [row if lower else row - width for row in range(len(ab))]
    return np.conj(np.stack([np.roll(ab[row], shifts[row]) for row in range(len(ab))])[::-1])


def cholesky_banded_tangent(dab: Any, out: Any, lower: bool = False) -> Any:
    """Elimination, column by column, so that the cost stays linear in the size."""
    low = out if lower else adjoint_bands(out, False)
    work = np.array(dab if lower else adjoint_bands(dab, False), low.dtype)
    require_one_matrix(low)
    size = low.shape[1]
    for j in range(size):
        count = min(len(low), size - j)
        column = low[:count, j]
        growth = np.real(work[0, j]) / (2 * np.real(column[0]) ** 2)
        change = work[:count, j] / column[0] - column * growth
        change[0] = column[0] * growth
        work[:count, j] = change
        for i in range(1, count):
            work[: count - i, j + i] -= change[i:] * np.conj(column[i]) + column[i:] * np.conj(
                change[i]
            )
    return work if lower else adjoint_bands(work, True)


def banded_factor_times(cb_and_lower: Any, dcb_and_lower: Any, x: Any) -> Any:
    """The tangent of the matrix that a banded Cholesky factor stands for, times x."""
    cb, dcb, lower = np.asarray(cb_and_lower[0]), np.asarray(dcb_and_lower[0]), cb_and_lower[1]
    other, dother = adjoint_bands(cb, lower), adjoint_bands(dcb, lower)
    low, dlow, up, dup = (cb, dcb, other, dother) if lower else (other, dother, cb, dcb)
    below, above = (len(cb) - 1, 0), (0, len(cb) - 1)
    by_low = banded_times(below, dlow, banded_times(above, up, x))
    return by_low + banded_times(below, low, banded_times(above, dup, x))


def lower_triangle(ab: Any, lower: bool) -> Any:
    bands = ab if lower else adjoint_bands(ab, False)
    require_one_matrix(bands)
    size = bands.shape[1]
    return sum([np.diag(bands[i, : size - i], -i) for i in range(min(len(bands), size))])


def banded_spectrum_tangent(
    ab: Any, dab: Any, out: Any, lower: bool = False, select: Any = "a", select_range: Any = None
) -> Any:
    a, da = lower_triangle(ab, lower), lower_triangle(dab, lower)
    first = 0
    if select in ("i", "index", 2):
        first = select_range[0]
    elif select in ("v", "value", 1):
        first = np.sum(np.linalg.eigvalsh(a) <= select_range[0])
    return pencil_tangent(a, da, None, None, out, True, (first,))


def as_bands(diagonal: Any, beside: Any) -> Any:
    return np.stack((diagonal, np.append(beside, 0)))


def toeplitz_times(c_or_cr: Any, x: Any, out: Any) -> Any:
    """By one convolution for each column. Without a first row, the matrix is Hermitian."""
    c, r = c_or_cr if isinstance(c_or_cr, tuple) else (c_or_cr, np.conj(c_or_cr))
    require_one_matrix(np.asarray(c)[..., None])
    diagonals = np.concatenate((np.asarray(r)[:0:-1], c))
    columns = [np.convolve(diagonals, each, "valid") for each in np.reshape(x, (len(x), -1)).T]
    return np.reshape(np.stack(columns, axis=-1), np.shape(out))


_CHECK = "*, check_finite=True"
_SELECT = "select='a', select_range=None"
_SELECTED = "select=select, select_range=select_range"

usual.formula(
    linalg.cholesky_banded,
    f"ab, {_CHECK}, lower=False",
    "cholesky_banded_tangent(dab, out, lower=lower)",
    result=Result.LIKE,
)
usual.formula(
    linalg.cho_solve_banded,
    f"cb_and_lower, b, {_CHECK}",
    "linalg.cho_solve_banded(cb_and_lower, db - banded_factor_times(cb_and_lower, dcb_and_lower, "
    "out), check_finite=False)",
    raw="cb_and_lower",
)
usual.formula(
    linalg.solve_toeplitz,
    "c_or_cr, b, check_finite=True",
    "linalg.solve_toeplitz(c_or_cr, db - toeplitz_times(dc_or_cr, out, out), check_finite=False)",
    raw="c_or_cr",
)
for _values, _pairs, _parameters, _bands in [
    (
        linalg.eigvals_banded,
        linalg.eig_banded,
        "a_band, lower=False",
        "a_band, da_band, out, lower",
    ),
    (
        linalg.eigvalsh_tridiagonal,
        linalg.eigh_tridiagonal,
        "d, e",
        "as_bands(d, e), as_bands(dd, de), out, True",
    ),
]:
    usual.formula(
        [_values, _pairs],
        f"{_parameters}, {_CHECK}, eigvals_only=False, {_SELECT}",
        f"banded_spectrum_tangent({_bands}, {_SELECTED})",
        result=Result.NUMERIC_OR_SEVERAL,
        ignores="select_range",
    )
