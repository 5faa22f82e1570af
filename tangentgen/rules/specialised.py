"""What the rules for powers, roots and magnitudes come to in their most common uses."""

import math
from dataclasses import dataclass

import numpy as np

from tangentgen.rules.table import Rule

_POWERS = (np.power, np.float_power, math.pow)
_BY_BASE = "singular_multiply(power_slope(x, y), dx)"


@dataclass(frozen=True)
class Use:
    """What is known of one call."""

    literals: dict[str, float | None]  # each argument, if it is a literal number
    real_numbers: set[str]  # the arguments that are neither arrays nor complex
    on_numbers: bool  # the result is no array
    tests_inline: bool  # a test for the singular point is worth its length, to spare a call


def formula_for(rule: Rule, formula: str, use: Use) -> str:
    if rule.function in _POWERS:
        return _power(formula, use)
    if rule.function in (math.sqrt, np.sqrt):
        return _quotient("dx", "2 * out", "out", use)
    if rule.function is np.log:
        return _quotient("dx", "x", "x", use)
    if rule.function is np.absolute and formula == rule.real and use.on_numbers:
        return "fabs_slope(x) * dx"
    return formula


def _power(formula: str, use: Use) -> str:
    base, exponent = use.literals["x"], use.literals["y"]
    if exponent is not None:
        return _power_by_base(exponent, use)
    if base is not None and base > 0:
        return f"math.log({base!r}) * out * dy"
    if use.tests_inline and "y" in use.real_numbers:
        return formula.replace(_BY_BASE, f"(y * x ** (y - 1) * dx if y >= 1 else {_BY_BASE})")
    return formula


def _power_by_base(exponent: float, use: Use) -> str:
    if exponent == 0:
        return "0.0"
    if exponent >= 1:
        return f"{exponent!r} * x ** {exponent - 1!r} * dx"
    if exponent == 0.5:
        return _quotient("dx", "2 * out", "out", use)
    if exponent > 0:
        return _quotient(f"{exponent!r} * dx", f"x ** {1 - exponent!r}", "x", use)
    return _quotient(f"{exponent!r} * out * dx", "x", "x", use)


def _quotient(numerator: str, divisor: str, nonzero: str, use: Use) -> str:
    if use.on_numbers and use.tests_inline:
        return f"{numerator} / ({divisor}) if {nonzero} else singular_divide({numerator}, 0.0)"
    return f"singular_divide({numerator}, {divisor})"


def may_change_precision(rule: Rule, use: Use, arguments: int) -> bool:
    """Whether the formula's type may differ from the result's, for single precision."""
    table = rule.scope["__name__"].rpartition(".")[2]
    if table == "distributions" or (arguments > 1 and table in ("special", "bessel_elliptic")):
        return True
    if rule.function is np.clip:  # it takes a number for a double
        return "a" in use.real_numbers
    return rule.function.__name__ in ("float_power", "heaviside", "wofz", "log_of_base")
