import numpy as np

from .. import EMPTY, GAPS, MASK, POINT, A, T, U, V, W, available, both, call, draw, real

nd = np.ndarray
AXES = [
    call(W),
    call(T),
    call(POINT),
    call(A, 0),
    call(T, axis=-1),
    call(T, axis=(2, 0)),
    call(T, axis=-2, keepdims=True),
    call(A, keepdims=True),
]
MASKED = [call(A, axis=1, where=MASK), call(T, where=MASK)]
ZEROS = np.array([[2.0, 0.0, 3.0, 1.5], [0.0, 1.2, 0.0, 4.0]])
NANS = [call(GAPS), call(GAPS, axis=0), call(GAPS, axis=-1, keepdims=True)]
STARTED = [
    call(A, axis=0, initial=0.1),
    call(A, axis=1, where=MASK, initial=-0.9),
    call(EMPTY, axis=0, initial=1.0),
]

both([np.sum, nd.sum, np.mean, nd.mean, np.prod, nd.prod], *AXES, *MASKED, call(EMPTY, axis=1))
both([np.sum, nd.sum, np.prod, nd.prod], *STARTED, call(EMPTY))
real([np.sum, np.mean, np.prod, np.var], call(A, dtype=np.float64), call(0.3), call([0.3, 1.2]))
real(np.prod, call(ZEROS), call(ZEROS, axis=1), call(ZEROS, axis=0))
real([np.max, np.amax, nd.max, np.min, np.amin, nd.min, np.nanmax, np.nanmin], *AXES, *STARTED)
real([np.nanmax, np.nanmin], *NANS)
real(np.ptp, *AXES)
real([np.sum, nd.sum], call(POINT, 0), call(POINT, axis=-1), call(T, (-1, 1), keepdims=True))
both([np.trace, nd.trace], call(A), call(T, 1, 1, 2), call(T, axis1=-1, axis2=0))
both([np.nansum, np.nanmean, np.nanprod], *NANS)

RUNNING = [call(W), call(A), call(POINT), call(T, 1), call(T, axis=-1), call(EMPTY, axis=0)]
both([np.cumsum, nd.cumsum, np.cumprod, nd.cumprod], *RUNNING)
real([np.cumsum, nd.cumsum], call(POINT, 0), call(POINT, axis=-1), call(A, None))
real(np.cumprod, call(ZEROS), call(ZEROS, axis=1), call(draw(37)))
both([np.nancumsum, np.nancumprod], call(GAPS), call(GAPS, axis=1))
both(available("cumulative_sum", "cumulative_prod"), call(W), call(A, axis=1))
both(available("cumulative_sum"), call(W, include_initial=True))

both(
    [np.add.reduce, np.subtract.reduce, np.multiply.reduce],
    call(A),
    call(A, 1, keepdims=True, initial=0.5),
)
real(
    [np.maximum.reduce, np.minimum.reduce, np.fmax.reduce, np.fmin.reduce],
    call(A),
    call([U, V]),
    call(T, None),
    *STARTED,
)
real([np.fmax.reduce, np.fmin.reduce], call(GAPS))
both([np.add.accumulate, np.subtract.accumulate, np.multiply.accumulate], call(A), call(T, -1))
real([np.maximum.accumulate, np.minimum.accumulate], call(W), call(A), call(T, -1))
both(np.add.reduceat, call(W, [0, 2]), call(A, [0, 3], axis=1))
real(np.add.reduce, call(T, None), call(T, (-1, 0)), call(POINT), call(A, -1, where=MASK))
real([np.add.accumulate, np.subtract.reduce], call(W, None))
real(np.add.reduceat, call(T, [0, 2], -1))
