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

# The ties that may hide the derivative of a smooth function. Text stands for a method.

# With what they give for equal arguments.
EQUALITIES: dict[Any, bool] = {
    **dict.fromkeys([np.equal, operator.eq, np.array_equal, np.array_equiv], True),
    **dict.fromkeys([np.not_equal, operator.ne], False),
}
# With how many of their arguments are taken for true or false.
CONDITIONS: dict[Any, int] = {
    **dict.fromkeys([bool, any, all, operator.truth, operator.not_, "any", "all", "nonzero"], 1),
    **dict.fromkeys([np.any, np.all, np.where, np.logical_not, np.count_nonzero], 1),
    **dict.fromkeys([np.nonzero, np.flatnonzero, np.argwhere, np.trim_zeros], 1),
    **dict.fromkeys([np.logical_and, np.logical_or, np.logical_xor], 2),
}
# With the outcome that each of their conditions must have for the whole to have it.
JOINS: dict[Any, bool] = {
    **dict.fromkeys([all, np.all, "all", np.logical_and], True),
    **dict.fromkeys([any, np.any, "any", np.logical_or], False),
}
CONVERSIONS: set[Any] = {np.array, np.asarray, "astype"}
TRUTH_TYPES = bool, np.bool_
REPLACES_NAN: set[Any] = {np.nan_to_num}
# What may stand between such a tie and the values that move, and hide that they do.
SQUARING: set[Any] = {np.square, np.sign}
INNER_PRODUCTS: set[Any] = {np.dot, np.vdot, np.inner, np.vecdot, "dot"}
KEEPS_ZERO: set[Any] = {float, math.sqrt, np.sqrt, np.sum, np.mean, np.max, "sum", "mean", "max"}
_LENGTHS = {abs, operator.abs, np.absolute, np.fabs, math.fabs, math.dist, *AT_THE_ORIGIN}


def is_length(function: Any) -> bool:
    """Whether its slope at 0 is taken for 0, which loses the second derivative of its square."""
    is_norm = getattr(function, "__name__", "") in ("norm", "vector_norm", "matrix_norm")
    home = str(getattr(function, "__module__", ""))
    return function in _LENGTHS or (is_norm and home.startswith(("numpy.", "scipy.linalg")))
