"""The elementwise rules of each library on arrays that broadcast, and some of their kin."""

import math

import numpy as np
import scalar_samples

from .. import A, U, both, call, real

SHAPES = [(3,), (2, 1), (), (2, 3)]


def near(x, shape):
    return x * (1 + 0.01 * np.arange(1, 1 + math.prod(shape)).reshape(shape))


def spread(point, shapes):
    """The point with each of its floats made an array of the next shape, or left a number."""
    shapes = iter(shapes)
    return [
        (
            np.asarray(near(x, shape))
            if isinstance(x, float | complex) and (shape := next(shapes)) is not None
            else x
        )
        for x in point
    ]


for function in scalar_samples.SAMPLES:
    # One point for each number of arguments, real and complex.
    points = {}
    for point in scalar_samples.ordinary_points(function):
        points.setdefault((len(point), any(isinstance(x, complex) for x in point)), point)
    for point in points.values():
        is_method = getattr(function, "__objclass__", None) is np.ndarray
        if scalar_samples.takes_arrays(function):
            real(function, call(*spread(point, SHAPES)))
            if sum(isinstance(x, float | complex) for x in point) > 1 and not is_method:
                real(function, call(*spread(point, [None, (3,), None, None])))
                real(function, call(*spread(point, [(3,), None, None, None])))
        if not is_method:
            real(function, call(*point))

both([np.add, np.multiply, np.subtract], call(A, 0.5), call([0.5, 1.0, 2], U), call(A[:0], A[0]))
both([np.exp, np.sqrt, np.abs, np.conj], call(np.array(0.7)), call(A[:0]), call([0.5, 2]))
real(np.where, call(A > 0, A, 0.5), call(A > 0, A[0], 0), call(A > 0, 1.5, 0.5))
real(np.clip, call(A, None, 0.9), call(A, -0.9, None), call(A, a_min=-0.9, a_max=A[0] + 0.1))
real(np.clip, call(A, [-0.9] * 4, None))
real([np.frexp, np.modf], call(A), call(0.7))
real(np.divmod, call(A, 0.377), call(2.7, U))
