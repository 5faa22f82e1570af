"""Where the functions of the tables are not smooth."""

import math
import operator
from typing import Any

import numpy as np

AT_ZERO: set[Any] = {np.absolute, np.fabs, math.fabs, np.sign, np.heaviside}
AT_THE_ORIGIN: set[Any] = {math.hypot, np.hypot, np.linalg.norm}
# The first argument ties with another.
AT_A_TIE: set[Any] = {np.maximum, np.minimum, np.fmax, np.fmin, np.clip, np.ndarray.clip}
COMPARISONS: set[Any] = {
    *(np.less, np.less_equal, np.greater, np.greater_equal),
    *(operator.lt, operator.le, operator.gt, operator.ge),
}
LARGEST: set[Any] = {np.max, np.amax, np.nanmax, np.argmax, np.ndarray.max, np.ndarray.argmax}
SMALLEST: set[Any] = {np.min, np.amin, np.nanmin, np.argmin, np.ndarray.min, np.ndarray.argmin}
SORTS: set[Any] = {np.sort, np.argsort, np.ndarray.argsort}

AT_WHOLE_NUMBERS: set[Any] = {math.floor, math.ceil, math.trunc, int, np.floor, np.ceil, np.trunc}
AT_HALVES: set[Any] = {round, np.rint, np.round, np.around}
# The first argument is a multiple of the second.
AT_MULTIPLES: set[Any] = {np.remainder, np.floor_divide, np.fmod, math.fmod}
STEPS = AT_WHOLE_NUMBERS | AT_HALVES | AT_MULTIPLES

ALL = AT_ZERO | AT_THE_ORIGIN | AT_A_TIE | COMPARISONS | LARGEST | SMALLEST | SORTS | STEPS
