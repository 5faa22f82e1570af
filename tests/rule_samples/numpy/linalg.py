"""With the functions of SciPy that take the same arguments."""

import numpy as np
from scipy import linalg

from .. import EMPTY, POINT, STACK, A, S, T, U, W, both, call, draw, real, regular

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
