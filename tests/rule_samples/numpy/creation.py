import numpy as np

from .. import EMPTY, MASK, POINT, A, B, S, T, U, V, W, both, call, draw, real

nd = np.ndarray
ANY = [call(W), call(T), call(POINT), call(EMPTY)]

both(
    [
        np.array,
        np.asarray,
        np.asanyarray,
        np.ascontiguousarray,
        np.asfortranarray,
        np.asarray_chkfinite,
    ],
    *ANY,
    call(0.3),
    call([U, V]),
)
real(
    [np.array, np.asarray],
    call([[0.3, 1], [2, 0.5]]),
    call(A, dtype=complex),
    call(A, float),
    call(A, copy=True),
    call(A, copy=None),
)
both(np.array, call(U, ndmin=3), call(A, order="F"))
both([np.copy, nd.copy], *ANY, call(A, order="F"))
both([nd.astype, np.astype], call(A, complex), call(A, complex, copy=False))
real([nd.astype, np.astype], call(A, float, copy=False))
both([nd.view, nd.tolist, nd.real, nd.imag, nd.conj, nd.conjugate, nd.T], *ANY)
both(nd.item, call(POINT), call(A, 5), call(A, 1, 2))
both(np.full, call(3, 0.5), call((2, 3), U), call((2,), 0.5, complex))
both(
    np.full_like, call(A, 0.5), call(A.T + 0j, U), call(A, 0.5, shape=(2,)), call(np.arange(3), 2.5)
)
RANGES = [
    call(0.5, 2.0, 4),
    call(0.5, 2.0, num=3, endpoint=False),
    call(abs(U), 2.0, 4, axis=-1),
    call(0.5, 2.0, 1),
]
both([np.linspace, np.logspace, np.geomspace], *RANGES)
real(np.linspace, call(0.5, 2.0, 4, retstep=True))
real(np.logspace, call(0.5, 2.0, 4, base=2.5), call(0.5, 2.0, 4, base=abs(U) + 1))
real(np.geomspace, call(-0.5, -2.0, 4))
real(np.arange, call(3.5), call(0.2, 3.5), call(0.2, 3.5, 0.7), call(2.0, step=-0.7, stop=0.1))
both(np.meshgrid, call(U, W), call(U, W, V, indexing="ij"), call(U, W, sparse=True))
both([np.diag, np.diagflat, np.tril, np.triu], call(U), call(A), call(A, 1), call(U, k=-1))
both(np.vander, call(U), call(U, 5, True), call(U, 0), call(np.array([0.0, 2.0]), 3))

# Writing in place

both(nd.fill, call(A, 0.5))
both(np.copyto, call(A, B), call(A, 0.5, where=MASK), call(T, A))
both([np.put, nd.put], call(A, [0, 5, 7], U), call(W, [1, 7], 0.5, mode="wrap"))
both([np.putmask, np.place], call(A, MASK, B), call(A, MASK, U))
both(np.put_along_axis, call(A, np.array([[0], [3], [1]]), U[:, None], 1))
both(np.fill_diagonal, call(S, 0.5), call(S, U), call(draw(5, 2), 0.5, wrap=True))
