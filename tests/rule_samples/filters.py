"""Filters, distances, histograms and statistics."""

import statistics

import numpy as np
from scipy import ndimage, signal
from scipy.sparse import csr_array, linalg
from scipy.spatial import distance

from tangentgen.rules.python.statistics import list_statistic

from . import GRID, A, B, S, U, V, W, both, call, draw, real

LONG, IMAGE = draw(40), draw(6, 7)
both(
    [signal.convolve, signal.correlate, signal.fftconvolve, signal.oaconvolve],
    call(W, U),
    call(IMAGE, S, "same"),
    call(U, W, mode="valid"),
)
both([signal.convolve2d, signal.correlate2d], call(IMAGE, S), call(IMAGE, S, "same", "symm"))
POLES = np.array([2.0, -0.7, 0.3])
both(signal.lfilter, call(U, POLES, W), call(U, 1.5, IMAGE, axis=0), call([0.5], [1, -0.5], W))
SECTIONS = signal.butter(2, 0.3, output="sos")
real([signal.sosfilt, signal.sosfiltfilt], call(SECTIONS, LONG))
real(signal.filtfilt, call(U, POLES, LONG), call(U, POLES, LONG, padtype="even"))
real(signal.savgol_filter, call(LONG, 5, 2), call(IMAGE, 5, 2, 1, mode="constant", cval=0.5))
real(signal.detrend, call(W), call(IMAGE, 0, "constant"))
real(signal.hilbert, call(W), call(A, 8, axis=0))
real([signal.resample, signal.decimate], call(LONG, 4))

EDGES = [{}, {"mode": "constant", "cval": 0.5}]
for functions, options in [
    ([ndimage.gaussian_filter, ndimage.gaussian_filter1d, ndimage.gaussian_laplace], [1.2]),
    ([ndimage.uniform_filter, ndimage.uniform_filter1d], [3]),
    ([ndimage.convolve, ndimage.correlate], [S]),
    ([ndimage.convolve1d, ndimage.correlate1d], [U]),
    ([ndimage.sobel, ndimage.prewitt, ndimage.laplace], []),
    ([ndimage.shift, ndimage.zoom, ndimage.rotate], [1.3]),
    ([ndimage.map_coordinates], [np.array([U + 1, V + 3])]),
]:
    real(functions, *[call(IMAGE, *options, **edge) for edge in EDGES])

METRICS = "euclidean sqeuclidean cityblock chebyshev cosine correlation".split()
real([getattr(distance, name) for name in METRICS], call(U, V), call([0.5, 1, 2.5], V))
real(distance.minkowski, call(U, V), call(U, V, 3))
real(
    distance.cdist, call(A, B[:2]), *[call(A, B, m) for m in METRICS], call(A, B, "minkowski", p=3)
)
real(distance.pdist, call(A), call(A, "cosine"), call(A, metric="minkowski", p=1.5))
real(distance.squareform, call(U), call(S, checks=False))
real(linalg.spsolve, call(csr_array(S), U), call(csr_array(S), A))

real(
    np.histogram,
    call(W, 3, weights=draw(5)),
    call(abs(W), GRID.tolist(), weights=abs(draw(5)), density=True),
    call(A, 4, (-1.7, 1.9), True),
    call(W, "sturges"),
)
DATA = [0.5, 1.7, -0.3, 2.9]
SPREADS = [statistics.variance, statistics.pvariance, statistics.stdev, statistics.pstdev]
real([statistics.mean, statistics.median, *SPREADS], call(DATA), call((0.5, 2, 1.5)))
real(SPREADS, call(DATA, 1.1))
real(statistics.geometric_mean, call([0.5, 1.7, 2.9]))
real(list_statistic, call("variance", DATA, 1.1))
