"""Arithmetic at singular points: a zero tangent stays zero, and nothing raises or warns."""

import math
from typing import Any

import numpy as np

from tangentgen.rules.declare import in_every_formula, usual
from tangentgen.rules.record import Precision


def singular_divide(tangent: Any, divisor: Any) -> Any:
    """tangent / divisor, where 0 / 0 is 0 and anything else over 0 is infinite."""
    if isinstance(divisor, float) and divisor:
        return tangent / divisor
    with np.errstate(all="ignore"):
        quotient = np.true_divide(tangent, divisor)
    if not np.asarray(divisor).all():
        quotient = np.where(tangent == 0, 0, quotient)[()]
    # Python's numbers stay so: a NumPy scalar would widen float32 arrays.
    is_python = {type(tangent), type(divisor)} <= {int, float, complex}
    return quotient.item() if is_python else quotient


def singular_multiply(slope: Any, tangent: Any) -> Any:
    """slope * tangent, where a zero tangent stays zero even if the slope is not finite."""
    if isinstance(slope, float) and isinstance(tangent, float):
        return float(slope) * float(tangent) if tangent else 0.0
    with np.errstate(all="ignore"):
        product = slope * tangent
    if np.isnan(product).any():
        return np.where(tangent == 0, 0, product)[()]
    return product


def singular_product(weight: Any, tangent: Any) -> Any:
    """weight * tangent, which is zero if either of them is, whatever the other."""
    if isinstance(weight, float) and isinstance(tangent, float):
        return weight * tangent if weight and tangent else 0.0
    with np.errstate(all="ignore"):
        product = weight * tangent
    if np.isnan(product).any():
        return np.where((weight == 0) | (tangent == 0), 0, product)[()]
    return product


def power_slope(base: Any, exponent: Any, order: int = 1) -> Any:
    """The derivative of base ** exponent by the base, of the given order."""
    if order == 1:
        factor = exponent
    else:
        factor = 1.0
        for step in range(order):
            factor = factor * (exponent - float(step))
    # Python's power of a negative number may be complex, where NumPy's is nan.
    if type(base) in (float, int) and type(exponent) in (float, int):
        try:
            return factor * float(base) ** (exponent - order) if factor else 0.0
        except (ZeroDivisionError, OverflowError):
            pass
    with np.errstate(all="ignore"):
        base = np.asarray(base, np.result_type(base, exponent, 1.0))
        power = base ** (exponent - float(order))
        if isinstance(factor, int | float) and factor:
            return factor * power
        return singular_multiply(power, factor)


def log_of_base(base: Any, power: Any) -> Any:
    """log(base) as the slope of a power by its exponent needs it: 0 where the power is 0."""
    if isinstance(power, float) and isinstance(base, (float, int)) and base > 0:
        return math.log(base) if power else 0.0
    with np.errstate(all="ignore"):
        base = np.asarray(base, np.result_type(base, power, 1.0))
        logarithm = np.log(np.where(power == 0, 1, base))
    return logarithm.item() if type(power) in (int, float, complex) and not base.ndim else logarithm


def power_partial(base: Any, exponent: Any, by_base: int, by_exponent: int) -> Any:
    """The mixed derivative of base ** exponent, of the given orders."""
    # It is base ** (exponent - by_base) times a polynomial in log(base), highest power first.
    coefficients: list[Any] = [1.0] + [0.0] * by_exponent
    for step in range(by_base):
        for k in range(by_exponent, -1, -1):
            carried = (by_exponent - k + 1) * coefficients[k - 1] if k else 0.0
            coefficients[k] = (exponent - float(step)) * coefficients[k] + carried
    power = power_slope(base, exponent - float(by_base), 0)
    logarithm = log_of_base(base, power)
    polynomial = coefficients[0]
    for coefficient in coefficients[1:]:
        polynomial = singular_multiply(logarithm, polynomial) + coefficient
    return singular_product(power, polynomial)


in_every_formula(singular_divide, singular_multiply, singular_product, power_slope, log_of_base)

# Here two tangents meet, and either of them keeps the term zero.
usual.elementwise(
    singular_divide,
    "t, divisor",
    "singular_divide(dt, divisor) - singular_divide(singular_product(out, ddivisor), divisor)",
    spreads=True,
    reads_as="t / divisor",
)
usual.elementwise(
    singular_multiply,
    "slope, t",
    "singular_product(t, dslope) + singular_multiply(slope, dt)",
    spreads=True,
    reads_as="slope * t",
)
usual.elementwise(
    singular_product,
    "weight, t",
    "singular_product(t, dweight) + singular_product(weight, dt)",
    spreads=True,
    reads_as="weight * t",
)
usual.elementwise(
    power_slope,
    "base, exponent, order=1",
    "singular_multiply(power_slope(base, exponent, order + 1), dbase)"
    " + singular_multiply(power_partial(base, exponent, order, 1), dexponent)",
    spreads=True,
    reads_as="exponent * base ** (exponent - 1)",
)
usual.elementwise(
    power_partial,
    "base, exponent, m, n",
    "singular_multiply(power_partial(base, exponent, m + 1, n), dbase)"
    " + singular_multiply(power_partial(base, exponent, m, n + 1), dexponent)",
    spreads=True,
)
usual.elementwise(
    log_of_base,
    "base, power",
    "singular_divide(singular_product(power != 0, dbase), base)",
    ignores="power",
    spreads=True,
    precision=Precision.UNKNOWN,
    reads_as="log(base)",
)
