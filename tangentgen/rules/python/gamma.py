"""Rules for `math.gamma` and `math.lgamma`, whose derivatives here need no SciPy."""

import math
from typing import Any

from tangentgen.rules.declare import usual
from tangentgen.rules.record import Result


def bernoulli_ratios() -> tuple[float, ...]:
    """B(2k) / (2k)! from k = 1, the coefficients of the Euler-Maclaurin formula."""
    return (
        1 / 12,
        -1 / 720,
        1 / 30240,
        -1 / 1209600,
        1 / 47900160,
        -691 / 1307674368000,
        1 / 74724249600,
        -3617 / 10670622842880000,
    )


def inverse_power_sum(power: int, x: Any) -> Any:
    """The sum of (x + k) ** -power over k >= 0, for Re x > 0; for power 1, -digamma(x)."""
    total = 0.0 * x
    while x.real < 10 + 2 * power:
        term = inverse = 1 / x
        for _ in range(power - 1):  # unlike **, a product overflows without raising
            term = term * inverse
        total += term
        x += 1
    inverse = 1 / x
    leading = inverse**power
    tail, rising = 0.5, power * inverse
    for k, ratio in enumerate(bernoulli_ratios()):
        tail += ratio * rising
        rising *= (power + 2 * k + 1) * (power + 2 * k + 2) * inverse * inverse
    if power == 1:
        return total + tail * leading - math.log(x.real)
    return total + tail * leading + inverse ** (power - 1) / (power - 1)


def digamma(x: float) -> float:
    """The derivative of log |gamma(x)|."""
    x = float(x)
    if not math.isfinite(x):
        return x if x > 0 else math.nan
    # Near the positive root only a series about it, in two parts, keeps the relative accuracy.
    offset = x - 1.4616321449683622 - 9.549995429965697e-17
    if abs(offset) < 0.05:
        series = 0.0
        for coefficient in (
            0.010538791616612175,
            -0.01542476590494896,
            0.022597648232218104,
            -0.03316112647484736,
            0.04880428816414311,
            -0.07219956125645471,
            0.10782405069126237,
            -0.16394270544240652,
            0.258499760955651,
            -0.4427631689835921,
            0.9676722454476212,
        ):
            series = (series + coefficient) * offset
        return series
    if x > 0:
        return -float(inverse_power_sum(1, x))
    if x < -(2.0**52) or x == round(x):
        return math.nan
    return -float(inverse_power_sum(1, 1 - x)) - math.pi / math.tan(math.pi * (x - round(x)))


def polygamma(order: int, x: Any) -> Any:
    """A derivative of digamma, of order 1 or more, at a real or complex number."""
    x = x * 1.0
    power = order + 1
    if not math.isfinite(abs(x)):
        return 0.0 if x.real == math.inf else math.nan
    if x.real > 0:
        total = inverse_power_sum(power, x)
    elif x.real < -(2.0**52) or x == math.floor(x.real):
        return math.inf if order % 2 else math.nan
    else:
        # The terms left of zero are the difference of two sums to the right of it.
        right = x - math.floor(x.real)
        left = inverse_power_sum(power, math.floor(x.real) + 1 - x)
        left -= inverse_power_sum(power, 1 - x)
        total = inverse_power_sum(power, right) + (-1) ** power * left
    return (-1) ** power * math.gamma(power) * total


usual.elementwise(
    math.gamma, "x, /", "singular_multiply(out * digamma(x), dx)", result=Result.REAL, spreads=True
)
usual.elementwise(
    math.lgamma, "x, /", "singular_multiply(digamma(x), dx)", result=Result.REAL, spreads=True
)
usual.elementwise(digamma, "x", "singular_multiply(polygamma(1, x), dx)", result=Result.REAL)
usual.elementwise(polygamma, "n, x", "singular_multiply(polygamma(n + 1, x), dx)")
