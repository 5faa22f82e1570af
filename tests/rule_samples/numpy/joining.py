import numpy as np

from .. import EMPTY, MASK, POINT, A, B, S, T, U, V, W, available, both, call, draw, real

nd = np.ndarray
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

# Axes that are negative, None, or of an array that has none

both([np.split, np.array_split], call(T, 2, -1))
both(
    [np.take, nd.take],
    call(T, [[0, 1]], -2),
    call(POINT, 0, axis=0),
    call(POINT, [0, 0]),
    call(A, 1, -1),
)
both([np.repeat, nd.repeat], call(T, 2, -1), call(POINT, 2), call(POINT, 2, axis=-1))
both(np.delete, call(A, 1), call(T, 0, axis=-2))
both(np.compress, call([True, False, True], A), call([False, True], T, -1))
both(np.append, call(POINT, POINT), call(A, B, 0))
both(available("unstack"), call(T, axis=-1))
