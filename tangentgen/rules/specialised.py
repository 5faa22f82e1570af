"""What the rules for powers and magnitudes come to in their most common uses."""

import math

import numpy as np

from tangentgen.rules.table import Rule

_POWERS = (np.power, np.float_power, math.pow)


def formula_for(
    rule: Rule, formula: str, literals: dict[str, float | None], on_numbers: bool
) -> str:
    """The formula, given which arguments are literal numbers and whether none is an array."""
    if rule.function in _POWERS and (exponent := literals["y"]) is not None:
        return _power_by_base(exponent)
    if rule.function in _POWERS and (base := literals["x"]) is not None and base > 0:
        return f"math.log({base!r}) * out * dy"
    if rule.function is np.absolute and formula == rule.real and on_numbers:
        return "fabs_slope(x) * dx"
    return formula


def _power_by_base(exponent: float) -> str:
    if exponent == 0:
        return "0.0"
    if exponent >= 1:
        return f"{exponent!r} * x ** {exponent - 1!r} * dx"
    if exponent == 0.5:
        return "singular_divide(dx, 2 * out)"
    if exponent > 0:
        return f"singular_divide({exponent!r} * dx, x ** {1 - exponent!r})"
    return f"singular_divide({exponent!r} * out * dx, x)"
