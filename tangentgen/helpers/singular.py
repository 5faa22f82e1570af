"""Arithmetic at singular points: a zero tangent stays zero, and nothing raises or warns."""

from typing import Any

import numpy as np


def singular_divide(tangent: Any, divisor: Any) -> Any:
    """tangent / divisor, where 0 / 0 is 0 and anything else over 0 is infinite."""
    if divisor if isinstance(divisor, float) else np.all(divisor):
        return tangent / divisor
    with np.errstate(all="ignore"):
        return np.where(tangent == 0, tangent, np.true_divide(tangent, divisor))[()]


def singular_multiply(slope: Any, tangent: Any) -> Any:
    """slope * tangent, where a zero tangent stays zero even if the slope is not finite."""
    if isinstance(slope, float) and isinstance(tangent, float):
        return slope * tangent if tangent else 0.0
    if np.isfinite(slope).all():
        return slope * tangent
    with np.errstate(all="ignore"):
        return np.where(tangent == 0, tangent, slope * tangent)[()]


def power_slope(base: Any, exponent: Any, order: int = 1) -> Any:
    """The derivative of base ** exponent by the base, of the given order."""
    factor = exponent
    for step in range(1, order):
        factor = factor * (exponent - step)
    if isinstance(base, int | float) and isinstance(exponent, int | float):
        try:
            return factor * float(base) ** (exponent - order) if factor else 0.0
        except (ZeroDivisionError, OverflowError):
            pass
    with np.errstate(all="ignore"):
        return singular_multiply(np.power(base * 1.0, exponent * 1.0 - order), factor * 1.0)


def log_of_base(base: Any, power: Any) -> Any:
    """log(base) as the slope of a power by its exponent needs it: 0 where the power is 0."""
    with np.errstate(all="ignore"):
        logarithm = np.log(np.where(power == 0, 1, base + np.zeros_like(power)))
    return logarithm.item() if type(power) in (int, float, complex) else logarithm
