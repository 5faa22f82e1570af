"""Each ufunc on nodes that already have the types of its loop."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from tangentgen.backends.native.graph.nodes import (
    BOOL,
    COMPLEX,
    DOUBLE,
    RANGES,
    Node,
    cast,
    constant,
    equal,
    extreme,
    intrinsic,
    make,
    paired,
    part,
    quotient,
    select,
)
from tangentgen.backends.native.staging.builder import Builder
from tangentgen.backends.native.staging.signals import Unsupported

Formula = Callable[..., Node]
# These have a form that vector instructions can run, in llvm/elementary.py.
_VECTORISED = {"exp", "expm1", "log", "sin", "cos"}
_LARGEST_ANGLE = 2.0**45
_LARGEST_POWER = 16


def c_function(b: Builder, name: str, *operands: Node) -> Node:
    """A function of doubles, by its name in C's library or in `scipy.special`."""
    b.library_calls += 1
    doubles = tuple([cast(each, DOUBLE) for each in operands])
    if not (b.in_kernel and name in _VECTORISED):
        return cast(make("call", DOUBLE, doubles, name), operands[0].type)
    if name in ("sin", "cos"):
        b.check(~(absolute(doubles[0]) > _LARGEST_ANGLE) | is_infinite(doubles[0]), guards=False)
    return cast(make("elementary", DOUBLE, doubles, name), operands[0].type)


def is_nan(x: Node) -> Node:
    return is_nan(part(x, 0)) | is_nan(part(x, 1)) if x.type == COMPLEX else ~equal(x, x)


def is_infinite(x: Node) -> Node:
    if x.type == COMPLEX:
        return is_infinite(part(x, 0)) | is_infinite(part(x, 1))
    return constant(0, BOOL) if x.type in RANGES else equal(absolute(x), math.inf)


def is_finite(x: Node) -> Node:
    if x.type == COMPLEX:
        return is_finite(part(x, 0)) & is_finite(part(x, 1))
    return constant(1, BOOL) if x.type in RANGES else absolute(x) < math.inf


def absolute(x: Node) -> Node:
    if x.type == COMPLEX:
        return make("call", DOUBLE, (part(x, 0), part(x, 1)), "hypot")
    return select(x < 0, -x, x) if x.type in RANGES else intrinsic("fabs", x)


def are_equal(x: Node, y: Node) -> Node:
    if x.type == COMPLEX:
        return equal(part(x, 0), part(y, 0)) & equal(part(x, 1), part(y, 1))
    return equal(x, y)


def add(x: Node, y: Node) -> Node:
    if x.type == COMPLEX:
        return paired(part(x, 0) + part(y, 0), part(x, 1) + part(y, 1))
    return x | y if x.type == BOOL else x + y


def subtract(x: Node, y: Node) -> Node:
    return paired(part(x, 0) - part(y, 0), part(x, 1) - part(y, 1)) if x.type == COMPLEX else x - y


def negative(x: Node) -> Node:
    return paired(-part(x, 0), -part(x, 1)) if x.type == COMPLEX else -x


def multiply(x: Node, y: Node) -> Node:
    if x.type == COMPLEX:
        p, q, r, s = part(x, 0), part(x, 1), part(y, 0), part(y, 1)
        return paired(p * r - q * s, p * s + q * r)
    return x & y if x.type == BOOL else x * y


def divide(x: Node, y: Node) -> Node:
    if x.type != COMPLEX:
        return x / y
    # Smith's method, which squares nothing and so does not overflow early.
    p, q, r, s = part(x, 0), part(x, 1), part(y, 0), part(y, 1)
    is_wide = absolute(r) >= absolute(s)
    large, small = select(is_wide, r, s), select(is_wide, s, r)
    ratio = select(equal(large, 0) & equal(small, 0), 0, small / large)
    scale = large + small * ratio
    real = select(is_wide, p + q * ratio, p * ratio + q)
    return paired(real / scale, select(is_wide, q - p * ratio, q * ratio - p) / scale)


def divided(x: Node, y: Node) -> tuple[Node, Node]:
    """As `divmod` gives them: the remainder has the divisor's sign."""
    if x.type in RANGES:
        whole = quotient(x, y)
        if y.low > 0:
            return whole, make("remainder", x.type, (x, y), None, (0, y.high - 1))
        return whole, select(equal(y, 0), 0, x - whole * y)
    rest = cast(make("call", DOUBLE, (cast(x, DOUBLE), cast(y, DOUBLE)), "fmod"), x.type)
    crosses = ~equal(rest, 0) & ((y < 0) ^ (rest < 0))
    steps = (x - rest) / y - cast(crosses, x.type)
    floor = intrinsic("floor", steps)
    floor = floor + cast(steps - floor > 0.5, x.type)
    floor = select(equal(steps, 0), intrinsic("copysign", x.like(0), x / y), floor)
    rest = select(equal(rest, 0), intrinsic("copysign", rest, y), select(crosses, rest + y, rest))
    return select(equal(y, 0), x / y, floor), rest


def repeated_product(x: Node, count: int, times: Formula = multiply) -> Node:
    if count < 2:
        return x if count else x.like(1)
    half = repeated_product(x, count // 2, times)
    return times(times(half, half), x) if count % 2 else times(half, half)


def power(b: Builder, x: Node, y: Node) -> Node:
    exponent = part(y, 0).value if y.type != COMPLEX or part(y, 1).value == 0 else None
    if exponent is not None and abs(exponent) <= _LARGEST_POWER:
        if exponent == int(exponent) and (exponent >= 0 or x.type not in RANGES):
            base = x if exponent >= 0 else divide(x.like(1), x)
            return repeated_product(base, abs(int(exponent)))
        if x.type not in (*RANGES, COMPLEX) and abs(exponent) in (0.5, 1.5, 2.5):
            size = select(is_infinite(x) & (x < 0) & (exponent != 0.5), math.inf, x + 0.0)
            root = intrinsic("sqrt", size) * repeated_product(size, int(abs(exponent)))
            return root if exponent > 0 else 1 / root
    if x.type in RANGES or x.type == COMPLEX:
        raise Unsupported("it takes a power of an integer or a complex number")
    return c_function(b, "pow", x, y)


def chosen(name: str, skips_nan: bool) -> Formula:
    def formula(b: Builder, x: Node, y: Node) -> Node:
        if x.type == BOOL:
            return x | y if name == "max" else x & y
        if x.type in RANGES:
            return extreme(name, x, y)
        wins = x >= y if name == "max" else x <= y
        return select(wins | is_nan(y if skips_nan else x), x, y)

    return formula


def _sign(b: Builder, x: Node) -> Node:
    return select(x > 0, x.like(1), select(x < 0, x.like(-1), select(is_nan(x), x, 0)))


def _growth(b: Builder, x: Node) -> tuple[Node, Node]:
    """Whether |x| is huge, and expm1 of it, or then of its half. tanh and its slope share this."""
    size = absolute(cast(x, DOUBLE))
    return size > 700, c_function(b, "expm1", select(size > 700, 0.5 * size, size))


def _tanh(b: Builder, x: Node) -> Node:
    if not b.in_kernel:
        return c_function(b, "tanh", x)
    grown = _growth(b, x)[1]
    twice = intrinsic("fmuladd", grown, grown, 2 * grown)  # expm1 of 2 |x|
    return intrinsic("copysign", cast(select(grown > 1e9, 1, twice / (twice + 2)), x.type), x)


def _cosh(b: Builder, x: Node) -> Node:
    if not b.in_kernel:
        return c_function(b, "cosh", x)
    is_huge, grown = _growth(b, x)
    power = grown + 1
    return cast(0.5 * select(is_huge, power, 1) * select(is_huge, power, power + 1 / power), x.type)


def _log1p(b: Builder, x: Node) -> Node:
    if not b.in_kernel:
        return c_function(b, "log1p", x)
    # The quotient makes up for the rounding of 1 + x.
    shifted = 1 + x
    logarithm = c_function(b, "log", shifted) * (x / (shifted - 1))
    return select(equal(shifted, 1) | equal(x, math.inf), x, logarithm)


def _complex_exp(b: Builder, z: Node) -> Node:
    b.check(part(z, 0) < 700, guards=False)
    size, angle = c_function(b, "exp", part(z, 0)), part(z, 1)
    return paired(size * c_function(b, "cos", angle), size * c_function(b, "sin", angle))


def _plain(formula: Formula) -> Formula:
    return lambda b, *operands: formula(*operands)


def _in_c(name: str) -> Formula:
    return lambda b, *operands: c_function(b, name, *operands)


def _rounding(name: str) -> Formula:
    return lambda b, x: x if x.type in RANGES else intrinsic(name, x)


def _truth(formula: Formula) -> Formula:
    return lambda b, *operands: formula(*(cast(each, BOOL) for each in operands))


def _shift(op: str) -> Formula:
    def formula(b: Builder, x: Node, y: Node) -> Node:
        b.check((y >= 0) & (y < 8 * int(x.type[1:])))
        return make(op, x.type, (x, y))

    return formula


FOR_COMPLEX: dict[Any, Formula] = {
    np.add: _plain(add),
    np.subtract: _plain(subtract),
    np.multiply: _plain(multiply),
    np.divide: _plain(divide),
    np.negative: _plain(negative),
    np.positive: lambda b, x: x,
    np.square: lambda b, x: multiply(x, x),
    np.power: power,
    np.absolute: _plain(absolute),
    np.conjugate: lambda b, x: paired(part(x, 0), -part(x, 1)) if x.type == COMPLEX else x,
    np.equal: _plain(are_equal),
    np.not_equal: lambda b, x, y: ~are_equal(x, y),
    np.isnan: _plain(is_nan),
    np.isinf: _plain(is_infinite),
    np.isfinite: _plain(is_finite),
    np.exp: _complex_exp,
}
C_NAMES = {
    **{name: name for name in "exp expm1 exp2 log log2 log10 sin cos tan sinh cbrt hypot".split()},
    **{f"arc{name}": f"a{name}" for name in "sin cos tan tan2 sinh cosh tanh".split()},
}
FOR_REALS: dict[Any, Formula] = {
    **FOR_COMPLEX,
    **{getattr(np, name): _in_c(c_name) for name, c_name in C_NAMES.items()},
    **{getattr(np, name): _rounding(name) for name in ("floor", "ceil", "trunc", "rint")},
    np.floor_divide: lambda b, x, y: divided(x, y)[0],
    np.remainder: lambda b, x, y: divided(x, y)[1],
    np.float_power: power,
    np.fabs: _plain(absolute),
    np.sqrt: lambda b, x: intrinsic("sqrt", x),
    np.copysign: lambda b, x, y: intrinsic("copysign", x, y),
    np.signbit: lambda b, x: intrinsic("copysign", x.like(1), x) < 0,
    np.sign: _sign,
    np.tanh: _tanh,
    np.cosh: _cosh,
    np.log1p: _log1p,
    np.heaviside: lambda b, x, y: select(equal(x, 0), y, select(x < 0, 0, _sign(b, x))),
    np.maximum: chosen("max", False),
    np.minimum: chosen("min", False),
    np.fmax: chosen("max", True),
    np.fmin: chosen("min", True),
    np.less: lambda b, x, y: x < y,
    np.less_equal: lambda b, x, y: x <= y,
    np.greater: lambda b, x, y: x > y,
    np.greater_equal: lambda b, x, y: x >= y,
    np.logical_and: _truth(Node.__and__),
    np.logical_or: _truth(Node.__or__),
    np.logical_xor: _truth(Node.__xor__),
    np.logical_not: _truth(Node.__invert__),
    np.bitwise_and: _plain(Node.__and__),
    np.bitwise_or: _plain(Node.__or__),
    np.bitwise_xor: _plain(Node.__xor__),
    np.invert: _plain(Node.__invert__),
    np.left_shift: _shift("shl"),
    np.right_shift: _shift("shr"),
    **dict.fromkeys([np.radians, np.deg2rad], lambda b, x: x * (math.pi / 180)),
    **dict.fromkeys([np.degrees, np.rad2deg], lambda b, x: x * (180 / math.pi)),
}
