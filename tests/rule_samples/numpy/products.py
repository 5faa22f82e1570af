import numpy as np

from .. import EMPTY, POINT, STACK, A, B, S, T, U, V, W, available, both, call

PAIRS = [
    call(U, V),
    call(S, U),
    call(U, A),
    call(S, A),
    call(STACK, U),
    call(U, T),
    call(STACK, T),
    call(S, T),
    call(STACK, A),
    call(EMPTY, U),
    call(EMPTY.T, EMPTY),
]
both([np.matmul, np.linalg.matmul, np.dot, np.ndarray.dot], *PAIRS)
both(np.dot, call(POINT, A), call(A, POINT), call(0.5, 1.5), call([0.5, 1, 2], U))
both([np.outer, np.linalg.outer], call(U, W))
both(
    [np.outer, np.kron, np.add.outer, np.subtract.outer, np.multiply.outer, np.divide.outer],
    call(U, W),
    call(A, U),
    call(POINT, U),
)
both([np.vdot, np.inner, np.vecdot, np.linalg.vecdot], call(U, V), call(A, B))
both([np.vecdot, np.linalg.vecdot], call(T, A, axis=-2))
both([np.tensordot, np.linalg.tensordot], call(T, A), call(U, W, axes=0), call(T, S, axes=(1, 0)))
both(available("matvec"), call(STACK, U))
both(available("vecmat"), call(U, T))
both([np.cross, np.linalg.cross], call(U, V), call(S, U), call(A, B, axis=0))
both(np.cross, call(A, B.T, axisa=0, axisc=0))
both(
    np.einsum,
    call("ij,j->i", S, U),
    call("ii", S),
    call("...ji", T),
    call("...j,...jk->...k", U, T, optimize=True),
    call("ii->i", S),
    call("...ij->...ji", T),
    call("i,ij,j", U, S, V, optimize=True),
    call(S, [0, 1], A, [1, 2], [2, 0]),
    call(S, [0, 1], U, [1]),
    call("i,", U, 0.5),
    call("i,i", U, V, dtype=complex),
)
both(np.linalg.multi_dot, call([S, A]), call([U, S, A, B.T, V]))
both(np.linalg.matrix_power, *[call(STACK / 3, n) for n in (-3, -1, 0, 1, 2, 5, 6)])
both([np.convolve, np.correlate], call(W, U), call(U, W, "same"), call(U, W, mode="full"))
both([np.kron, np.multiply.outer], call(U, T), call(A, POINT), call(EMPTY, U))
both([np.vecdot, np.cross], call(U, STACK), call(STACK, U, axis=-1), call(S, STACK[0], axis=0))
both(np.tensordot, call(A, B.T, 1), call(POINT, U, 0), call(T, A, ([-1], [-1])))
both(np.vdot, call(POINT, POINT), call(A, B.T))
