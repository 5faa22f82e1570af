"""Tangents where a value on the way is infinite.

An infinity that stays when the inputs move a little is a constant, and so is what it saturates:
the tangent is 0 where the usual formula gives inf * 0. At a pole the infinity does not stay.
Nothing is known of what follows from it, so there the tangent is left as it is.
"""

import math
from typing import Any

import numpy as np

from tangentgen.rules.declare import constant, usual
from tangentgen.rules.record import Result


def saturates(function: Any, value: Any, place: int, *operands: Any) -> Any:
    """Where an infinity keeps `value`, the function's result, from changing with an operand."""
    if all(isinstance(each, float | int) and each - each == 0 for each in (value, *operands)):
        return False
    has_infinity = np.isinf(value)
    for operand in operands:
        if not isinstance(operand, str | None):
            has_infinity = has_infinity | np.isinf(np.asarray(operand) + 0.0)
    if not np.any(has_infinity):
        return False
    moved = np.asarray(operands[place]) + 0.0
    with np.errstate(all="ignore"):
        # The least step tells a pole from an overflow, but only a larger one shows a slope.
        share = np.where(np.isinf(value), 2 * np.finfo(moved.dtype).eps, 2.0**-10)
        step = np.where(moved == 0, 2.0**-10, np.where(np.isinf(moved), 0, share * abs(moved)))
        stays, changes = False, False
        for nearby in (moved - step, moved + step):
            nearby = nearby.astype(moved.dtype)[()]
            try:
                found = function(*operands[:place], nearby, *operands[place + 1 :])
            except (ArithmeticError, ValueError):
                continue
            is_same = (found == value) | (np.isinf(found) & np.isinf(value))
            stays, changes = stays | is_same, changes | ~(is_same | np.isnan(found))
    return has_infinity & stays & np.logical_not(changes)


def drift(is_saturated: Any, tangent: Any) -> Any:
    """0 where an operand's tangent does not move the result, inf where it may; NaN stays NaN."""
    if is_saturated is False and isinstance(tangent, float):
        return 0.0 if tangent == 0 else math.nan if math.isnan(tangent) else math.inf
    is_still = (tangent == 0) | (is_saturated & np.isfinite(tangent))
    return np.where(is_still, 0.0, np.where(np.isnan(tangent), np.nan, np.inf))[()]


def total_drift(value: Any, tangent: Any, directions: Any = None) -> Any:
    """`drift` for an operand of a sum of products, which has no pole."""
    every = np.reshape(drift(True, np.asarray(tangent)), (-1, *[directions] * bool(directions)))
    is_infinite = np.isinf(value)[..., None] if directions else np.isinf(value)
    return every.sum(0) + np.where(is_infinite, 0.0, np.inf)


def settled(tangent: Any, drifts: Any) -> Any:
    """The tangent, with 0 where it is not finite although no operand moves the result."""
    if isinstance(tangent, float) and isinstance(drifts, float):
        return tangent if drifts or math.isfinite(tangent) else type(tangent)(0)
    result = np.where(np.isfinite(tangent) | (drifts != 0), tangent, 0)
    if np.shape(result) != np.shape(tangent) and np.isfinite(tangent).all():
        result = np.array(tangent)
    return result if isinstance(tangent, np.ndarray) else result[()]


def nan_unless_finite(tangent: Any) -> Any:
    """0 where the tangent is finite, and NaN elsewhere."""
    with np.errstate(invalid="ignore"):
        return tangent - tangent


# Where the first tangent was not finite, the second is 0 only if both leave the result still.
usual.elementwise(
    settled,
    "t, drifts",
    "settled(dt + nan_unless_finite(t), ddrifts) + nan_unless_finite(out)",
    mends=True,
)
usual.elementwise(
    drift, "is_saturated, t", "drift(is_saturated, dt)", ignores="is_saturated", mends=True
)
usual.formula(
    total_drift, "value, t, directions=None", "total_drift(value, dt, directions)", ignores="value"
)
constant(saturates, Result.NUMERIC)
usual.constant(nan_unless_finite, Result.BROADCAST)
