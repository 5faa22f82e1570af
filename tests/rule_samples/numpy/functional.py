import numpy as np

from .. import A, T, U, W, call, real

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
