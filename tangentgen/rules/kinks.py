"""Where the functions of the tables are not smooth."""

import math
from typing import Any

import numpy as np

AT_ZERO: set[Any] = {np.absolute, np.fabs, math.fabs, np.sign, np.heaviside}
AT_WHOLE_NUMBERS: set[Any] = {math.floor, math.ceil, math.trunc, int, np.floor, np.ceil, np.trunc}
# The first argument ties with another.
AT_A_TIE: set[Any] = {np.maximum, np.minimum, np.fmax, np.fmin, np.clip, np.ndarray.clip}
EXTREMES: set[Any] = {
    np.max,
    np.min,
    np.amax,
    np.amin,
    np.nanmax,
    np.nanmin,
    np.ndarray.max,
    np.ndarray.min,
}
ALL = AT_ZERO | AT_WHOLE_NUMBERS | AT_A_TIE | EXTREMES
