import numpy as np
from scipy import linalg

from tangentgen.rules.scipy.linalg.matrix_functions import quiet_logm

from . import EMPTY, POINT, STACK, A, S, T, U, V, W, both, call, draw, real, regular

la = np.linalg
TALL, WIDE = regular(5, 3), regular(3, 5)
SQUARES = [call(S), call(STACK), call(S[:1, :1])]
NOTHING = call(np.zeros((0, 0)))
SHAPES = [*SQUARES, call(TALL), call(WIDE), call(regular(2, 4, 3))]
SINGULAR = np.array([[1.0, 2.0, 3.0], [2.0, 4.0, 6.0], [0.5, 0.1, 0.7]])
PIVOTING = S[[1, 2, 0]]

both(
    la.solve,
    call(S, U),
    call(S, A),
    call(STACK, U),
    call(STACK, T),
    call(S, T),
    call(STACK, A),
    call(regular(3, 3, 3), U),
)
both([la.inv, la.det, la.slogdet, linalg.inv, linalg.det], *SQUARES, call(PIVOTING), NOTHING)
real(
    [la.det, linalg.det],
    call(SINGULAR),
    call(np.ones((3, 3))),
    call(np.stack([S, SINGULAR])),
    call(np.arange(1.0, 10).reshape(3, 3) / 10),
    call(np.zeros((1, 1))),
)
both([la.pinv, la.svdvals, linalg.pinv, linalg.svdvals], *SHAPES)
both(la.pinv, call(S, hermitian=True), call(TALL, 0.7), call(WIDE, rtol=0.7), call(STACK, 0.7))
both(linalg.pinv, call(TALL, rtol=0.7))
both(
    [la.lstsq, linalg.lstsq],
    call(TALL, W),
    call(TALL, draw(5, 2)),
    call(WIDE, U),
    call(S, A),
    call(TALL, W, 0.7),
)
both(la.tensorsolve, call(regular(4, 4).reshape(4, 2, 2), draw(4)))
both(la.tensorinv, call(regular(4, 4).reshape(2, 2, 4)), call(regular(4, 4).reshape(4, 2, 2), 1))
both(la.trace, call(T), call(A, offset=1))

VECTOR_ORDERS = (2, 1, 0, 3, 1.5, 0.5, -1, np.inf, -np.inf)
MATRIX_ORDERS = ("fro", "nuc", 1, -1, 2, -2, np.inf, -np.inf)
both(
    [la.norm, linalg.norm],
    call(W),
    call(T),
    call(POINT),
    call(EMPTY),
    call(A, axis=1),
    call(A, keepdims=True),
    call(W, keepdims=True),
    *[call(W, order) for order in VECTOR_ORDERS],
    *[call(A, order) for order in MATRIX_ORDERS],
)
both(
    la.norm,
    *[call(T, order, -2, True) for order in VECTOR_ORDERS],
    *[call(T, order, (2, 0)) for order in MATRIX_ORDERS],
)
both(la.vector_norm, call(A), call(A, ord=1), call(T, axis=(0, 2), ord=3, keepdims=True))
both(la.matrix_norm, call(T), call(T, ord=2, keepdims=True))
both(la.cond, call(TALL), *[call(STACK, p) for p in (2, -2, 1, "fro", np.inf)])

both([la.cholesky, linalg.cholesky, linalg.cho_factor], *SQUARES)
both(la.cholesky, call(STACK, upper=True), NOTHING)
both([linalg.cholesky, linalg.cho_factor], call(S, lower=True))
both(la.qr, *SHAPES, call(TALL, "r"), call(WIDE, mode="complete"))
both(linalg.qr, call(S), call(WIDE), call(TALL, mode="economic"))
both([la.eigh, la.eigvalsh], *SQUARES, call(S, "U"), NOTHING)
ROTATION = np.array([[0.3, -2.0, 0.1], [1.1, 0.4, 0.5], [0.2, -0.3, 2.0]])
both([la.eig, la.eigvals, linalg.eig, linalg.eigvals], call(S), call(ROTATION))
both([la.eig, la.eigvals], call(np.stack([S, ROTATION])))
both([la.svd, linalg.svd], call(S), call(STACK), call(TALL, False), call(WIDE, compute_uv=False))
both([la.svd, linalg.svd], call(WIDE, full_matrices=False), call(regular(2, 7), False))
real([la.svd, linalg.svd], call(regular(4, 3)), call(regular(3, 4)))
real(la.qr, call(regular(4, 3), "complete"))
both(la.svd, call(S - 3 * np.eye(3), hermitian=True))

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
