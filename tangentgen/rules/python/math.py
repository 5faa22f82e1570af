"""Rules for `math`. Those that it shares with NumPy are in `numpy/`, under the same names."""

import math
from typing import Any

from tangentgen.rules.declare import constant, model, named, usual
from tangentgen.rules.numpy.singular import singular_divide
from tangentgen.rules.record import AtZero, Items, Kink, Result

usual.elementwise(
    math.erf,
    "x, /",
    "2 / math.sqrt(math.pi) * math.exp(-x * x) * dx",
    result=Result.REAL,
    spreads=True,
)
usual.elementwise(
    math.erfc,
    "x, /",
    "-2 / math.sqrt(math.pi) * math.exp(-x * x) * dx",
    result=Result.REAL,
    spreads=True,
)
usual.elementwise(named(math, "fma"), "x, y, z, /", "dx * y + x * dy + dz", result=Result.REAL)
usual.elementwise(math.remainder, "x, y, /", "dx - np.rint((x - out) / y) * dy", result=Result.REAL)
usual.formula(math.modf, "x, /", "(dx, 0.0)", result=Result.SEVERAL)

constant([math.ceil, math.floor, math.trunc], Result.INTEGER, kink=Kink.AT_WHOLE_NUMBERS)
constant(named(math, "comb perm factorial gcd lcm isqrt"), Result.INTEGER)
constant(named(math, "isclose isfinite isinf isnan isnormal issubnormal signbit"), Result.BOOLEAN)
constant(math.ulp, Result.REAL)

# Functions of many numbers


def multiply_up(items: Any, /, *, start: Any = 1) -> Any:
    for item in items:
        start = start * item
    return start


def sum_of_products(first: Any, second: Any) -> Any:
    total = 0.0
    for a, b in zip(first, second):
        total = total + a * b
    return total


def length_tangent(coordinates: Any, tangents: Any, length: float) -> Any:
    return sum_of_products([singular_divide(x, length) for x in coordinates], tangents)


def distance_tangent(p: Any, q: Any, dp: Any, dq: Any, distance: float) -> Any:
    steps = [a - b for a, b in zip(p, q)]
    return length_tangent(steps, [a - b for a, b in zip(dp, dq)], distance)


def _hypot_by_items(items: Items) -> str:
    # Dividing first keeps the products in range.
    return " + ".join(f"singular_divide(x{n}, out) * dx{n}" for n in range(items.size))


model(math.prod, multiply_up)
usual.formula(
    math.hypot,
    "*xs",
    "length_tangent(xs, dxs, out)",
    by_items=_hypot_by_items,
    raw="xs",
    result=Result.REAL,
    kink=Kink.AT_THE_ORIGIN,
    at_zero=AtZero.LENGTH,
)
usual.formula(
    math.dist,
    "p, q, /",
    "distance_tangent(p, q, dp, dq, out)",
    raw="p q",
    result=Result.REAL,
    at_zero=AtZero.DISTANCE,
)
usual.formula(
    named(math, "sumprod"),
    "p, q, /",
    "sum_of_products(dp, q) + sum_of_products(p, dq)",
    raw="p q",
    result=Result.REAL,
)
