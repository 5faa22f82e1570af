import numpy as np

from .. import EMPTY, POINT, A, T, U, W, both, call, draw
from .creation import ANY

nd = np.ndarray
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
both(np.flip, call(POINT), call(W), call(T, -2))
both(np.expand_dims, call(POINT, 0), call(A, -1))
both(np.squeeze, call(POINT, 0), call(draw(1, 1)))
both(np.moveaxis, call(T, (0, 1), (-1, -2)), call(T, 0, -1))
both(np.rot90, call(T, axes=(-1, -2)))
