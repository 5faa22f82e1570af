import numpy as np

from .. import EMPTY, GAPS, GRID, A, B, T, U, V, W, both, call, draw, real
from .reductions import AXES, MASKED, NANS

nd = np.ndarray
real([np.median, np.nanmedian], *AXES)
real(np.nanmedian, *NANS)
both(
    [np.var, nd.var, np.std, nd.std],
    *AXES,
    *MASKED,
    call(A, ddof=1),
    call(T, axis=1, ddof=2),
    call(EMPTY, axis=1),
)
both([np.var, np.std], call(A, axis=0, correction=1))
both([np.nanvar, np.nanstd], *NANS)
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
real(
    np.histogram,
    call(W, 3, weights=draw(5)),
    call(abs(W), GRID.tolist(), weights=abs(draw(5)), density=True),
    call(A, 4, (-1.7, 1.9), True),
    call(W, "sturges"),
)
