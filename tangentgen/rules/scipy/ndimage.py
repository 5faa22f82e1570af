"""Rules for the linear filters of scipy.ndimage.

There is no derivative by the weights, since SciPy takes a small weight for zero.
"""

from scipy import ndimage

from tangentgen.rules.declare import named, usual
from tangentgen.rules.record import Batch, Result

_EDGE = "output=None, mode='reflect', cval=0.0"
_SPLINE = "output=None, order=3, mode='constant', cval=0.0, prefilter=True"
_filters = usual.but(cast="cval", discrete="output", result=Result.LIKE)

for _names, _parameters in [
    ("gaussian_filter1d", f"sigma, axis=-1, order=0, {_EDGE}, truncate=4.0, radius=None"),
    ("gaussian_laplace", f"sigma, {_EDGE}, *, truncate=4.0, axes=None"),
    ("uniform_filter1d", f"size, axis=-1, {_EDGE}, origin=0"),
    ("convolve correlate", f"weights, {_EDGE}, origin=0, axes=None"),
    ("convolve1d correlate1d", f"weights, axis=-1, {_EDGE}, origin=0"),
    ("laplace", f"{_EDGE}, axes=None"),
    ("zoom", f"zoom, {_SPLINE}, grid_mode=False"),
    ("shift", f"shift, {_SPLINE}"),
    ("rotate", f"angle, axes=(1, 0), reshape=True, {_SPLINE}"),
]:
    _filters.linear(named(ndimage, _names), f"input, {_parameters}", "input, cval")
for _function, _parameters in [
    (ndimage.gaussian_filter, f"sigma, order=0, {_EDGE}, truncate=4.0, radius=None, axes=None"),
    (ndimage.uniform_filter, f"size=3, {_EDGE}, origin=0, axes=None"),
]:
    _filters.linear(_function, f"input, {_parameters}", "input, cval", batch=Batch.EVERY_AXIS)
# These smooth along all the other axes.
_filters.linear(
    [ndimage.sobel, ndimage.prewitt],
    f"input, axis=-1, {_EDGE}",
    "input, cval",
    batch=Batch.UNKNOWN,
)
usual.linear(
    ndimage.map_coordinates,
    f"input, coordinates, {_SPLINE}",
    "input, cval",
    cast="cval",
    discrete="output",
)
