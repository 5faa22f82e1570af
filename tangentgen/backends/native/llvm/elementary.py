"""exp, expm1, log, sin and cos without branches or calls, so that a loop can use vectors.

Each reduces its argument to a short interval, and sums a Taylor series there. They need an
exact multiply-add. The tests hold them to within two units in the last place.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

from tangentgen.backends.native.graph.nodes import (
    DOUBLE,
    Node,
    constant,
    equal,
    intrinsic,
    reinterpret,
    select,
)

_BITS = "u8"
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the lowest bits
_LOG_2 = Fraction("0.693147180559945309417232121458176568075500134360255254")
_HALF_PI = Fraction("1.570796326794896619231321691639751442098584699687552910487472296")
_ONE, _ROOT_OF_HALF, _FRACTION = 0x3FF << 52, 0x3FE6A09E667F3BCD, 2**52 - 1


def _pieces(exact: Fraction, count: int) -> list[float]:
    """Floats whose sum is the number."""
    return [float(exact), *_pieces(exact - Fraction(float(exact)), count - 1)] if count else []


def _fma(x: Node, y: Node | float, z: Node | float) -> Node:
    return intrinsic("fma", x, x.like(y), x.like(z))


def _series(x: Node, coefficients: Sequence[float]) -> Node:
    """Even and odd terms apart, which halves the chain that each step waits for."""
    sums = []
    for own in coefficients[::2], coefficients[1::2]:
        sums.append(x.like(own[-1]))
        for coefficient in own[-2::-1]:
            sums[-1] = _fma(sums[-1], x * x, coefficient)
    return _fma(sums[1], x, sums[0])


def _reduced(x: Node, period: Fraction, pieces: int) -> tuple[Node, Node]:
    """The nearest multiple of the period, and what is left."""
    count = _fma(x, float(1 / period), _ROUNDER) - _ROUNDER
    for piece in _pieces(period, pieces):
        x = _fma(count, -piece, x)
    return count, x


def _two_to(power: Node) -> Node:
    return reinterpret(reinterpret(power + (_ROUNDER + 1023), _BITS) << 52, DOUBLE)


def _near_zero_expm1(x: Node) -> Node:
    return _fma(x * x, _series(x, [1 / math.factorial(n) for n in range(2, 14)]), x)


def _exp(x: Node) -> Node:
    # Some processors are slow to underflow, so a result of 0 is not computed.
    vanishes = x < -745.2
    count, rest = _reduced(select(x > 710, 710, select(vanishes, 0, x)), _LOG_2, 2)
    half = _fma(count, 0.5, _ROUNDER) - _ROUNDER  # the whole power of 2 may be out of range
    scaled = _fma(_near_zero_expm1(rest), _two_to(half), _two_to(half))
    return select(vanishes, 0, scaled * _two_to(count - half))


def _expm1(x: Node) -> Node:
    count, rest = _reduced(select(x > 710, 710, select(x < -40, -40, x)), _LOG_2, 2)
    half = _two_to(count - 1)
    return select(
        intrinsic("fabs", x) < 1e-17, x, 2 * _fma(half, _near_zero_expm1(rest), half - 0.5)
    )


def _log(x: Node) -> Node:
    is_tiny = x < 2.0**-1022
    bits = reinterpret(select(is_tiny, x * 2.0**54, x), _BITS) + (_ONE - _ROOT_OF_HALF)
    exponent = reinterpret(bits >> 52 | 0x433 << 52, DOUBLE)
    exponent = exponent - select(is_tiny, x.like(2.0**52 + 1023 + 54), 2.0**52 + 1023)
    f = reinterpret((bits & _FRACTION) + _ROOT_OF_HALF, DOUBLE) - 1
    s = f / (2 + f)  # log(1 + f) is 2 atanh(s)
    tail = s * s * _series(s * s, [2 / (2 * n + 1) for n in range(1, 11)])
    high, low = _pieces(_LOG_2, 2)
    result = _fma(exponent, high, f - _fma(s, f - tail, exponent * -low))
    special = select(equal(x, 0), -math.inf, select(x < 0, math.nan, x))
    return select((x > 0) & (x < math.inf), result, special)


def _sine(x: Node, quarters: int) -> Node:
    count, rest = _reduced(x, _HALF_PI, 3)
    square = rest * rest
    terms = [(-1) ** (n // 2) / math.factorial(n) for n in range(19)]
    sine = _fma(rest * square, _series(square, terms[3::2]), rest)
    cosine = _fma(square, _series(square, terms[2::2]), 1)
    quadrant = reinterpret(count + _ROUNDER, _BITS) + quarters
    size = select(equal(quadrant & 1, 0), sine, cosine)
    return reinterpret(reinterpret(size, _BITS) ^ ((quadrant & 2) << 62), DOUBLE)


ELEMENTARY: dict[str, Callable[[Node], Node]] = {
    "exp": _exp,
    "expm1": _expm1,
    "log": _log,
    "sin": lambda x: select(equal(x, constant(0.0, DOUBLE)), x, _sine(x, 0)),
    "cos": lambda x: _sine(x, 1),
}
