"""Arithmetic on literals, done in decimal as a person would: `1 - 0.8` is `0.2`."""

import ast
import decimal
import math

from tangentgen import syntax

_DIGITS = 9  # a longer result says less than the arithmetic that it replaces
_ROUNDING = 1e-14
_EXACT = decimal.Context(prec=60, traps=[])


def folded(left: float, op: type, right: float) -> float | None:
    """None if the result is newly long, out of range, or not what floats give but for rounding."""
    if op not in syntax.ARITHMETIC or op is ast.Pow or (op is ast.Div and not right):
        return None
    operate = syntax.ARITHMETIC[op]
    try:
        binary: float = operate(left, right)
    except OverflowError:
        return None
    if type(binary) is int:
        return binary
    with decimal.localcontext(_EXACT):
        exact = operate(decimal.Decimal(repr(left)), decimal.Decimal(repr(right))).normalize()
    is_in_range = exact.is_zero() or 1e-290 < abs(binary) < math.inf
    was_long = max(map(_digits, (left, right))) > _DIGITS  # then folding only saves work
    is_short = was_long or len(exact.as_tuple().digits) <= _DIGITS
    is_close = math.isclose(exact, binary, rel_tol=_ROUNDING)
    return float(exact) if is_in_range and is_short and is_close else None


def _digits(number: float) -> int:
    return len(decimal.Decimal(repr(number)).normalize(_EXACT).as_tuple().digits)
