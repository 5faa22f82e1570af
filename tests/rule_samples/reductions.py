import numpy as np

from . import EMPTY, GAPS, MASK, POINT, A, B, T, U, V, W, available, both, call, draw, real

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
real([np.nanmax, np.nanmin, np.nanmedian], *NANS)
real([np.ptp, np.median, np.nanmedian], *AXES)
both([np.trace, nd.trace], call(A), call(T, 1, 1, 2))
both(
    [np.var, nd.var, np.std, nd.std],
    *AXES,
    *MASKED,
    call(A, ddof=1),
    call(T, axis=1, ddof=2),
    call(EMPTY, axis=1),
)
both([np.var, np.std], call(A, axis=0, correction=1))
both([np.nansum, np.nanmean, np.nanprod, np.nanvar, np.nanstd], *NANS)
real([np.nanvar, np.nanstd], call(GAPS, axis=1, ddof=1))
both(
    np.average,
    *AXES,
    call(A, weights=abs(B)),
    call(A, 0, abs(U)),
    call(A, 0, returned=True),
    call(T, axis=(2, 0), weights=abs(draw(4, 2)), keepdims=True),
    call(A, 0, abs(U), True),
)
both(
    [np.cov, np.corrcoef],
    call(A),
    call(U, V),
    call(A, B),
    call(A, rowvar=False),
    call(A, U, False),
    call(W),
)
both(np.cov, call(A, bias=True), call(A, ddof=2, fweights=[1, 2, 1, 3], aweights=abs(draw(4))))
for functions, unit in (
    ([np.quantile, np.nanquantile], 1),
    ([np.percentile, np.nanpercentile], 100),
):
    q = unit * np.array([0.0, 0.3, 0.85, 1.0])
    real(functions, call(W, 0.3 * unit), call(T, q, axis=1), call(T, q, axis=(0, 2), keepdims=True))
    real(
        functions,
        *[call(A, q, method=m) for m in ("lower", "nearest", "midpoint", "hazen", "inverted_cdf")],
    )
    real(functions[1], call(GAPS, q, axis=1), call(GAPS, 0.4 * unit))

RUNNING = [call(W), call(A), call(POINT), call(T, 1), call(T, axis=-1), call(EMPTY, axis=0)]
both([np.cumsum, nd.cumsum, np.cumprod, nd.cumprod], *RUNNING)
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

both([np.sort, nd.sort], call(W), call(T, axis=1), call(A, kind="stable"), call(EMPTY))
real(np.sort, call(A, axis=None))
real([np.partition, nd.partition], call(draw(40), 7), call(A, 1, axis=0))
real(np.partition, call(A, 4, axis=None))
real(np.unique, call(A), call(A, axis=1), call(W, return_inverse=True, return_counts=True))
