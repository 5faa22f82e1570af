"""Arithmetic. Python's operators follow the rules of these functions."""

import math

import numpy as np

from tangentgen.helpers.elementary import fabs_slope  # noqa: F401
from tangentgen.rules.numpy.singular import (  # noqa: F401
    log_of_base,
    power_slope,
    singular_divide,
    singular_multiply,
)
from tangentgen.rules.table import Result, constant, elementwise

_POWER = (
    "singular_multiply(power_slope(x, y), dx) + singular_multiply(out * log_of_base(x, out), dy)"
)

elementwise(np.add, "x, y", "dx + dy")
elementwise(np.subtract, "x, y", "dx - dy")
elementwise(np.multiply, "x, y", "dx * y + x * dy", spreads=True)
elementwise(np.divide, "x, y", "(dx - out * dy) / y", spreads=True)
elementwise(np.negative, "x", "-dx")
elementwise(np.positive, "x", "dx")
elementwise(np.remainder, "x, y", "dx - (x // y) * dy")
elementwise([np.power, np.float_power], "x, y", _POWER, spreads=True)
elementwise(math.pow, "x, y", _POWER, result=Result.REAL)
elementwise(
    np.absolute,
    "x",
    "singular_divide(x.real * dx.real + x.imag * dx.imag, out)",
    real="np.sign(x) * dx",
)
constant(np.floor_divide, Result.BROADCAST)
