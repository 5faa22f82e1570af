"""For each elementwise rule: a reference in mpmath, and the points at which to compare."""

import cmath
import importlib
import itertools
import math
import pkgutil
from typing import NamedTuple

import mpmath as mp
import numpy as np

from tangentgen.rules.declare import named
from tangentgen.rules.python.gamma import digamma, polygamma


class Sample(NamedTuple):
    reference: object
    points: list
    tolerance: float


SAMPLES = {}


def add(libraries, names, reference, points, tolerance=1e-13):
    points = [point if isinstance(point, tuple) else (point,) for point in points]
    libraries = libraries if isinstance(libraries, list) else [libraries]
    for function in dict.fromkeys(f for library in libraries for f in named(library, names)):
        earlier = SAMPLES[function].points if function in SAMPLES else []
        SAMPLES[function] = Sample(reference, earlier + points, tolerance)


def grid(*axes):
    return list(itertools.product(*axes))


def signed(*sizes):
    return [*sizes, *(-size for size in sizes)]


def nth(function):
    """The reference for a helper that takes an order, then the arguments of the function."""
    return lambda n, x, *rest: mp.diff(lambda t: function(t, *rest), x, n)


REAL = [math, np]
ALL = [math, cmath, np]
MODERATE = signed(0.3, 1.7, 4.1)
WIDE = signed(1e-150, 1e-9, 0.3, 1.7, 30.1, 1e9, 1e150)
POSITIVE = [1e-300, 1e-9, 0.3, 1.0, 1.7, 1e9, 1e300]
UNIT = signed(1e-200, 1e-9, 0.3, 0.9, 1 - 1e-12)
EXPONENT = signed(1e-200, 1e-9, 0.3, 1.7, 30.1, 50.0, 700.0)
PLANE = [complex(*z) for z in grid(signed(0.4, 2.3), signed(1e-9, 0.7, 1.9))]
PAIRS = grid(signed(0.7, 2.3), signed(0.4, 5.1))
CORNERS = [0.4 + 0.7j, -2.3 + 1.9j, -0.4 - 1.9j, 2.3 - 0.7j]

GAUSS = signed(1e-9, 0.3, 1.7, 5.1, 20.1, 26.0)
GAMMA = [1e-100, 1e-9, 0.3, 1.0, 1.41, 1.42, 1.4616321449683622, 1.4617, 1.52, 9.9, 150.5]
GAMMA += [-1e-9, -0.3, -2.9, -100.25]


def takes_arrays(function):
    of_numbers = getattr(function, "__module__", "") in ("math", "cmath")
    return not of_numbers and function not in (digamma, polygamma)


def ordinary_points(function):
    """The samples that lie well away from zero, one and infinity."""

    def is_ordinary(args):
        numbers = [x for x in args if isinstance(x, float | complex)]
        on_a_cut = any(0 < abs(x.imag) < 0.1 for x in numbers)
        return not on_a_cut and all(
            0.1 < abs(x) < 10 and not 0 < abs(x - 1) < 0.02 for x in numbers
        )

    return list(filter(is_ordinary, SAMPLES[function].points))


for _module in pkgutil.walk_packages(__path__, f"{__name__}."):
    importlib.import_module(_module.name)
