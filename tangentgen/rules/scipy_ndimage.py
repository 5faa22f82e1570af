"""Rules for the linear filters of scipy.ndimage. `output` is left out, and so refused.

There is no derivative by the weights, since SciPy takes a small weight for zero.
"""

from scipy import ndimage

from tangentgen.rules.table import Result, linear

_EDGE = "mode='reflect', cval=0.0"
_SPLINE = "order=3, mode='constant', cval=0.0, prefilter=True"

for _names, _parameters in [
    ("gaussian_filter", f"sigma, order=0, *, {_EDGE}, truncate=4.0, radius=None, axes=None"),
    ("gaussian_filter1d", f"sigma, axis=-1, order=0, *, {_EDGE}, truncate=4.0, radius=None"),
    ("gaussian_laplace", f"sigma, *, {_EDGE}, truncate=4.0, axes=None"),
    ("uniform_filter", f"size=3, *, {_EDGE}, origin=0, axes=None"),
    ("uniform_filter1d", f"size, axis=-1, *, {_EDGE}, origin=0"),
    ("convolve correlate", f"weights, *, {_EDGE}, origin=0, axes=None"),
    ("convolve1d correlate1d", f"weights, axis=-1, *, {_EDGE}, origin=0"),
    ("sobel prewitt", f"axis=-1, *, {_EDGE}"),
    ("laplace", f"*, {_EDGE}, axes=None"),
    ("zoom", f"zoom, *, {_SPLINE}, grid_mode=False"),
    ("rotate", f"angle, axes=(1, 0), reshape=True, *, {_SPLINE}"),
]:
    _functions = [getattr(ndimage, name) for name in _names.split()]
    linear(_functions, f"input, {_parameters}", "input, cval", result=Result.LIKE)
linear(ndimage.shift, f"input, shift, *, {_SPLINE}", "input, cval", result=Result.LIKE)
linear(ndimage.map_coordinates, f"input, coordinates, *, {_SPLINE}", "input, cval")
