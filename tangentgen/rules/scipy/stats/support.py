"""Where a distribution's formulas hold.

Elsewhere the point that they get is NaN, so that they do not warn, and their weight is zero.
"""

from typing import Any

import numpy as np

from tangentgen.rules.declare import usual
from tangentgen.rules.record import Dtype, Precision, Result


def standard_point(
    value: Any, x: Any, loc: Any, scale: Any, low: Any = -np.inf, high: Any = np.inf
) -> Any:
    """(x - loc) / scale inside the support, and at an end where the value is finite. Else NaN."""
    with np.errstate(all="ignore"):
        z = np.asarray((np.asarray(x) - np.asarray(loc)) / np.asarray(scale), float)
    is_within = (low <= z) & (z <= high) & np.isfinite(z) & np.isfinite(value)
    is_far_out = (low < z) & (z < high) & np.isinf(value)
    return np.where(is_within | is_far_out, z, np.nan)[()]


def count_of(value: Any, k: Any, loc: Any, low: Any, high: Any, rounds: bool) -> Any:
    """k - loc, rounded down or else whole, where that is in the support. Else NaN."""
    offset = np.asarray(np.asarray(k) - np.asarray(loc), float)
    count = np.floor(offset)
    is_within = (low <= count) & (count <= high) & np.isfinite(count) & ~np.isnan(value)
    return np.where(is_within & (rounds or count == offset), count, np.nan)[()]


def support_weight(value: Any, point: Any) -> Any:
    """1 where the point is finite and 0 elsewhere, but NaN where the value is."""
    return np.where(np.isnan(value), np.nan, np.isfinite(point))[()]


def reach(shape: Any) -> Any:
    """1 / shape if that is positive, and else infinity: the end of a support that it bounds."""
    with np.errstate(all="ignore"):
        return np.where(np.greater(shape, 0), np.divide(1, shape), np.inf)[()]


def moving_as(value: Any, formula: Any) -> Any:
    """The value, with the tangent of a formula for it. An infinite value does not move."""
    return value


in_double = usual.but(dtype=Dtype.FLOAT, drops_class=True)
in_double.constant([count_of, support_weight, reach], Result.BROADCAST)
in_double.elementwise(
    standard_point,
    "value, x, loc, scale, low=None, high=None",
    "singular_product(out == out,"
    " singular_divide(dx - dloc - singular_product(out, dscale), scale))",
    ignores="value low high",
    precision=Precision.UNKNOWN,
    spreads=True,
)
in_double.elementwise(
    moving_as,
    "value, formula",
    "singular_product(support_weight(out, out), dformula)",
    ignores="value",
    spreads=True,
)
