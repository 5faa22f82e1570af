import numpy as np
from scipy import linalg

from tangentgen.rules.scipy.linalg.matrix_functions import quiet_logm

from .. import STACK, A, S, T, U, V, W, both, call, draw, real, regular
from ..numpy.linalg import PIVOTING, ROTATION, TALL, WIDE

STRUCTURES = (
    "gen",
    "sym",
    "her",
    "pos",
    "diagonal",
    "tridiagonal",
    "banded",
    "upper triangular",
    "lower triangular",
)
both(
    linalg.solve,
    call(S, U),
    call(S, A),
    call(STACK, T),
    call(S, U, check_finite=False),
    *[call(S, U, assume_a=kind) for kind in STRUCTURES],
    *[call(S, A, lower=True, assume_a=kind) for kind in STRUCTURES[1:4]],
)
real(linalg.solve, *[call(S, U, transposed=True, assume_a=kind) for kind in (None, *STRUCTURES)])
both(
    linalg.inv,
    *[
        call(S, assume_a=kind, lower=lower)
        for kind in ("pos", "sym", "her", "upper triangular")
        for lower in (False, True)
    ],
)
both(
    linalg.solve_triangular,
    call(S, U),
    call(S, A, lower=True),
    call(S, U, "T"),
    call(S, U, 2, True, True),
    call(STACK, T),
)
BANDS = draw(4, 5) / 2 + np.array([[0], [4], [0], [0]])
both(
    linalg.solve_banded,
    call((2, 1), BANDS, W),
    call((1, 1), BANDS[:3], draw(5, 2)),
    call((0, 0), BANDS[1:2], W),
)
both(
    linalg.solveh_banded,
    call(BANDS[:2], W),
    call(BANDS[1:], draw(5, 2), lower=True),
    call(BANDS[:0:-1], W),
    call(BANDS[1:3], W, lower=True),
)
both(linalg.cho_solve, call((S, False), U), call((S, True), A))
both(linalg.lu_factor, call(S), call(PIVOTING))
both(
    linalg.lu_solve,
    *[call(linalg.lu_factor(PIVOTING), b, trans) for b in (U, A) for trans in (0, 1, 2)],
)
both(linalg.solve_sylvester, call(S, regular(4, 4), A))
both([linalg.solve_continuous_lyapunov, linalg.solve_discrete_lyapunov], call(S / 8, draw(3, 3)))
METRIC = regular(3, 3)[::-1, ::-1]
both(
    [linalg.eigh, linalg.eigvalsh],
    call(S),
    call(S, lower=False),
    call(S, METRIC),
    call(S, METRIC, lower=False),
    call(S, subset_by_index=[1, 2]),
    call(S, METRIC, subset_by_index=[0, 0]),
)
both(linalg.eigh, call(S, eigvals_only=True), call(S, driver="evd"))
both([linalg.eigh, linalg.eig, linalg.qr], call(STACK))
both(linalg.expm, call(S / 3), call(STACK / 3), call(S[:1, :1]))
both(linalg.expm_frechet, call(S / 3, draw(3, 3)), call(S / 3, draw(3, 3), compute_expm=False))
JORDAN = np.array([[2.0, 1.0, 0.5], [0.0, 2.0, 1.0], [0.0, 0.0, 2.0]])
both([linalg.sqrtm, linalg.logm], call(S), call(ROTATION), call(JORDAN), call(S[:1, :1]))
both(quiet_logm, call(S))
both(linalg.fractional_matrix_power, call(S, 0.3), call(ROTATION, -1.7), call(JORDAN, 2.0))
both(linalg.polar, call(S), call(TALL), call(WIDE, "left"), call(WIDE), call(np.eye(3)))
both(linalg.orthogonal_procrustes, call(TALL, draw(5, 3)))
both(linalg.block_diag, call(S, A, 0.5))
both([linalg.toeplitz, linalg.hankel, linalg.circulant], call(U))
both([linalg.toeplitz, linalg.hankel], call(V, W))

BANDS = np.array([[0.3, -0.2, 0.4, 0.1], [0.5, 0.6, -0.7, 0.2], [3.0, 4.0, 5.0, 6.0]])
both(linalg.lu, call(PIVOTING), call(TALL, permute_l=True), call(T, p_indices=True))
both(linalg.rq, call(draw(2, 5)), call(TALL, mode="economic"), call(S, mode="r"))
both(linalg.qr, call(draw(5, 2), pivoting=True), call(TALL, mode="r"))
both(linalg.svd, call(draw(5, 3)), call(draw(2, 6)), call(draw(3, 5)))
both(linalg.eig, call(ROTATION, left=True), call(S, STACK[0], right=False))
both(linalg.eigvals, call(ROTATION, S))
real(linalg.matrix_balance, call(S * [1.0, 30.0, 0.1]))
both(linalg.cholesky_banded, call(BANDS), call(BANDS[::-1], lower=True))
real(linalg.cho_solve_banded, call((BANDS, False), A.T), call((BANDS[::-1], True), A[0]))
both(linalg.solve_toeplitz, call((S[0], U), A), call(S[0], V))
both(linalg.eigvals_banded, call(BANDS), call(BANDS, True, select="i", select_range=(1, 2)))
both(linalg.eig_banded, call(BANDS))
real(linalg.eigvalsh_tridiagonal, call(W, A[0], select="v", select_range=(0, 9)))
real(linalg.eigh_tridiagonal, call(W, A[0], select="i", select_range=(1, 2)))
for _solve in linalg.solve_continuous_are, linalg.solve_discrete_are:
    both(_solve, call(S / 3, A[:, :2], np.eye(3, dtype=int), np.diag([2, 3]), s=A[:, 2:] / 9))
