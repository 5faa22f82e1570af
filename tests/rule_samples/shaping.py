import numpy as np

from . import EMPTY, MASK, POINT, A, B, S, T, U, V, W, available, both, call, draw, real

nd = np.ndarray
ANY = [call(W), call(T), call(POINT), call(EMPTY)]

# Creating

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
real(
    np.fromiter,
    call([0.5, 1.5, 2.5], float),
    call([0.5, 1.5, 2.5], float, 2),
    call([0.5], float, 0),
)
real(
    np.apply_along_axis,
    call(np.sum, 0, A),
    call(np.cumsum, -2, T),
    call(np.outer, 1, T, b=W),
    call(np.sum, 0, W),
)

real(
    np.piecewise,
    call(W, [W < 0, W > 0.9], [np.sin, np.square, 2]),
    call(U, [True, False, True], [np.multiply], 1.5),
    call(0.7, [False, True], [np.sin, np.exp]),
)

# Writing in place

both(nd.fill, call(A, 0.5))
both(np.copyto, call(A, B), call(A, 0.5, where=MASK), call(T, A))
both([np.put, nd.put], call(A, [0, 5, 7], U), call(W, [1, 7], 0.5, mode="wrap"))
both([np.putmask, np.place], call(A, MASK, B), call(A, MASK, U))
both(np.put_along_axis, call(A, np.array([[0], [3], [1]]), U[:, None], 1))
both(np.fill_diagonal, call(S, 0.5), call(S, U), call(draw(5, 2), 0.5, wrap=True))

# Reshaping

both(
    [np.reshape, nd.reshape],
    call(A, -1),
    call(T, (4, 6)),
    call(POINT, (1, 1)),
    call(EMPTY, (3, 0)),
    *[call(A, (2, 6), order=o) for o in "CFA"],
)
both(nd.reshape, call(A, 2, -1))
both(
    [np.ravel, nd.ravel, nd.flatten],
    *ANY,
    *[call(a, o) for o in "CFAK" for a in (A, T.transpose(1, 2, 0))],
)
both([np.atleast_1d, np.atleast_2d, np.atleast_3d], *ANY, call(0.5))
both(np.resize, call(U, (2, 4)))
both(
    [
        nd.mT,
        np.matrix_transpose,
        np.linalg.matrix_transpose,
        np.fliplr,
        np.flipud,
        np.rot90,
        np.flip,
    ],
    call(T),
)
both([np.transpose, nd.transpose], call(T), call(T, (1, 0, 2)))
both(nd.transpose, call(T, 2, 0, 1))
both([np.swapaxes, nd.swapaxes, np.moveaxis, np.rollaxis], call(T, -1, 0))
both([np.squeeze, nd.squeeze], call(draw(1, 3, 1)), call(draw(1, 3, 1), axis=-1))
both([np.expand_dims, np.flip], call(A, 1), call(A, axis=(0, -1)))
both(np.rot90, call(T, 3, (1, 2)))
both([np.diagonal, nd.diagonal, np.linalg.diagonal], call(A), call(T, offset=1))
both(np.broadcast_to, call(U, (2, 3)), call(0.5, 3))
both(np.broadcast_arrays, call(U[:, None], W, 0.5))
both(np.lib.stride_tricks.sliding_window_view, call(W, 2), call(A, 2, axis=0))

# Joining and splitting

both(
    [np.concatenate, np.stack],
    call([U, V]),
    call((A, B), axis=-1),
    call([A, B], 1),
    call(T),
    call([U, [1.0, 2, 0.5]], dtype=complex),
)
both(np.concatenate, call([A, U], axis=None), call([EMPTY, S]))
both(
    [np.hstack, np.vstack, np.dstack, np.column_stack], call([U, V]), call((A, B)), call([0.5, 1.5])
)
real(np.hstack, call([U, 1.0, [0.5, 2]]))
both(np.vstack, call([S, U]))
both(np.block, call([[S, A], [A.T, draw(4, 4)]]), call(A))
both(np.append, call(U, 0.5), call(A, U), call(A, S, axis=-1), call(U, [0.5, 1]))
both([np.split, np.array_split], call(A, 2, axis=1), call(W, [1, 3]))
both([np.hsplit, np.vsplit, np.dsplit], call(T, [1]))
both(available("unstack"), call(A), call(A, axis=1))

# Repeating, shifting and padding

both(np.tile, call(U, 2), call(A, (2, 1, 2)), call(U, 1))
both([np.repeat, nd.repeat], call(A, 2), call(A, [1, 0, 2], axis=0))
both(
    np.roll, call(W, 2), call(A, -1), call(T, 1, axis=-1), call(T, (1, 2), (0, -1)), call(EMPTY, 1)
)
both(np.delete, call(W, 1), call(A, [0, 2], axis=1))
both(
    np.insert,
    call(W, 1, 0.5),
    call(A, 2, U, axis=1),
    call(W, [0, 2, 2], U),
    call(np.arange(3), 1, 2.5),
)
both(
    np.pad,
    call(A, 1),
    call(W, (1, 2), constant_values=0.5),
    call(W, 2, constant_values=(0.5, 1.5)),
    *[
        call(A, (1, 2), mode)
        for mode in ("edge", "wrap", "reflect", "symmetric", "mean", "linear_ramp")
    ],
    call(W, 2, "reflect", reflect_type="odd"),
    call(W, 2, "mean", stat_length=2),
    call(W, 2, "linear_ramp", end_values=0.5),
    call(np.arange(3), 1, constant_values=2.5),
)

# Selecting

both([np.take, nd.take], call(A, [0, 5]), call(A, 1), call(A, [1, 7], axis=1, mode="clip"))
both(np.take_along_axis, call(A, np.argsort(B, axis=0), 0))
both(np.compress, call([True, False, True], A, axis=0))
both(nd.compress, call(A, [True, False, True], axis=0))
both(np.extract, call(MASK, A))
both(np.select, call([MASK, B > 0], [A, B]), call([MASK, B > 0], [A, 1.5], 0.5))
both(
    [np.choose, nd.choose],
    call(np.array([0, 1, 0]), [U, V]),
    call(np.array([0, 3, 1]), [U, 0.5], mode="clip"),
)
real(np.bincount, call([0, 2, 2], U), call([0, 2, 2], weights=U, minlength=5))
