import numpy as np
from scipy import ndimage

from .. import S, T, U, V, call, draw, real

IMAGE = draw(6, 7)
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
real([ndimage.gaussian_filter, ndimage.uniform_filter], call(IMAGE, (1, 3)), call(T, 3, axes=(-1,)))
real([ndimage.gaussian_filter1d, ndimage.uniform_filter1d], call(T, 3, 1), call(T, 3, axis=-3))
real(ndimage.rotate, call(T, 30, axes=(-1, 0)))
