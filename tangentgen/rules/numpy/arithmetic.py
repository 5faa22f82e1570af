"""Rules for arithmetic. Python's operators follow those of these functions."""

import math
from typing import Any

import numpy as np

from tangentgen.rules.declare import constant, usual
from tangentgen.rules.record import AtZero, Kink, Precision, Result, Rule, Style, Use

usual.elementwise(np.add, "x, y", "dx + dy")
usual.elementwise(np.subtract, "x, y", "dx - dy")
usual.elementwise(np.multiply, "x, y", "dx * y + x * dy", spreads=True)
usual.elementwise(np.divide, "x, y", "(dx - out * dy) / y", spreads=True)
usual.elementwise(np.negative, "x", "-dx")
usual.elementwise(np.positive, "x", "dx", at_zero=AtZero.KEPT)
usual.elementwise(np.remainder, "x, y", "dx - (x // y) * dy", kink=Kink.AT_MULTIPLES)
usual.constant(np.floor_divide, Result.BROADCAST, kink=Kink.AT_MULTIPLES)
usual.formula(
    np.divmod,
    "x, y, /",
    "(np.zeros_like(out[0]), np.ones_like(out[1]) * dx - out[0] * dy)",
    result=Result.SEVERAL,
)

# Powers

_BY_BASE = "singular_multiply(power_slope(x, y), dx)"
_BY_EXPONENT = "singular_multiply(out * log_of_base(x, out), dy)"


def _power_cases(use: Use) -> str | None:
    base, exponent = use.literals["x"], use.literals["y"]
    if exponent is not None:
        return _power_by_base(exponent, use)
    if base is not None and base > 0:
        return f"math.log({base!r}) * out * dy"
    if use.tests_inline and "y" in use.real_numbers:
        return f"(y * x ** (y - 1) * dx if y >= 1 else {_BY_BASE}) + {_BY_EXPONENT}"
    return None


def _power_by_base(exponent: float, use: Use) -> str:
    if exponent == 0:
        return "0.0"
    if exponent >= 1:
        return f"{exponent!r} * x ** ({exponent!r} - 1) * dx"
    if exponent == 0.5:
        return quotient_formula("dx", "2 * out", "out", use)
    if exponent > 0:
        return quotient_formula(f"{exponent!r} * dx", f"x ** (1 - {exponent!r})", "x", use)
    return quotient_formula(f"{exponent!r} * out * dx", "x", "x", use)


def quotient_formula(numerator: str, divisor: str, nonzero: str, use: Use) -> str:
    """A quotient whose divisor vanishes where `nonzero` does."""
    if use.on_numbers and use.tests_inline:
        return f"{numerator} / ({divisor}) if {nonzero} else singular_divide({numerator}, 0.0)"
    return f"singular_divide({numerator}, {divisor})"


_POWER = f"{_BY_BASE} + {_BY_EXPONENT}"
_powers = usual.but(cases=_power_cases, spreads=True)
_powers.elementwise(np.power, "x, y", _POWER, as_floats="x")
_powers.elementwise(np.float_power, "x, y", _POWER, precision=Precision.UNKNOWN)
_powers.elementwise(math.pow, "x, y", _POWER, result=Result.REAL, spreads=False)

# Magnitudes


def fabs_slope(x: Any) -> float:
    """The sign of a real number, and 0 at 0."""
    return 1.0 if x > 0 else -1.0 if x < 0 else 0.0 if x == 0 else math.nan


constant(fabs_slope, Result.REAL, "x", reads_as="sign(x)")
usual.elementwise(
    np.absolute,
    "x",
    "singular_divide(x.real * dx.real + x.imag * dx.imag, out)",
    real="np.sign(x) * dx",
    cases=lambda use: "fabs_slope(x) * dx" if use.all_real and use.on_numbers else None,
    square=Rule(
        np.square,
        Style.ELEMENTWISE,
        "x",
        globals(),
        tangent="2 * (x.real * dx.real + x.imag * dx.imag)",
        real="2 * x * dx",
        result=Result.NUMERIC,
        precision=Precision.KEPT,
        spreads=True,
        as_floats=("x",),
    ),
    kink=Kink.AT_ZERO,
    at_zero=AtZero.LENGTH,
)
