"""Numbers as a report of a measurement states them (JCGM 100:2008, 7.2.6)."""

import math
from decimal import ROUND_HALF_EVEN, Context, Decimal

_MAX_DIGITS = 16
_PLAIN = range(-4, 9)  # the powers of ten that are written out
_EXACT = Context(prec=2 * _MAX_DIGITS, rounding=ROUND_HALF_EVEN)  # the caller's may be coarser


def _rounded(number: float, digits: int) -> Decimal:
    return Decimal(f"{number:.{digits - 1}e}")


def _to_last_place(value: float, std: Decimal) -> Decimal:
    exact = Decimal(repr(float(value)))
    place = max(std.adjusted() - 1, exact.adjusted() + 1 - _MAX_DIGITS if value else -999)
    rounded = exact.quantize(Decimal(f"1e{place}"), context=_EXACT)
    return rounded if rounded else rounded.copy_abs()


def _written(number: Decimal, power: int = 0) -> str:
    return f"{number.scaleb(-power, _EXACT):f}"


def _power(leading: Decimal, last: Decimal) -> int:
    """The power of ten to take out, or 0. Many zeros at the end would pass for known digits."""
    power, is_fine = leading.adjusted(), last.adjusted() < 2
    is_plain = power in _PLAIN and last.adjusted() < 5 or 0 < power < _MAX_DIGITS and is_fine
    return 0 if is_plain else power


def _alone(number: Decimal, last: Decimal) -> str:
    if not number:
        return _written(number) if last.adjusted() in _PLAIN else "0"
    power = _power(number, last)
    return _written(number, power) + (f"e{power:+03}" if power else "")


def significant(number: float, digits: int = 2) -> str:
    """With its zeros at the end, since they count."""
    if not (number and math.isfinite(number)):
        return f"{number + 0.0:g}"
    return _alone(rounded := _rounded(number, digits), rounded)


def estimate(value: float, std: float) -> str:
    """The value, to the second digit of its uncertainty."""
    if not (std and math.isfinite(std) and math.isfinite(value)):
        return f"{value:.12g}"
    return _alone(_to_last_place(value, error := _rounded(std, 2)), error)


def with_uncertainty(value: float, std: float) -> str:
    """Such as 12.6 ± 1.3, or (6.67430 ± 0.00015)e-11."""
    if std and math.isfinite(std) and math.isfinite(value):
        number = _to_last_place(value, error := _rounded(std, 2))
        if not number or number.adjusted() - error.adjusted() < _MAX_DIGITS:
            power = _power(max(number.copy_abs(), error), error)
            pair = f"{_written(number, power)} ± {_written(error, power)}"
            return f"({pair})e{power:+03}" if power else pair
    return f"{estimate(value, std)} ± {significant(std)}"


def percentage(share: float) -> str:
    if not math.isfinite(share):
        return ""
    return f"{round(100 * share, 1) + 0.0:.1f}%" if abs(share) < 100 else f"{100 * share:.0e}%"
