"""Python's arithmetic where Numba's own would give another number, or no exception."""

import cmath
import math
import operator
from typing import Any

import numpy as np
from numba.extending import intrinsic

from tangentgen.backends.native.by_type import (
    TWINS,
    by_type,
    is_array,
    is_integer,
    is_number,
    is_real,
    jitted,
    twin,
    types,
)
from tangentgen.backends.native.compiled_structure import as_vector, may_overlap
from tangentgen.errors import TangentError

TOO_LARGE = "An integer outgrows the 64 bits that it has in compiled code. Make it a float."
NO_POWER = (
    "Compiled code cannot give this power: of integers it must be an integer that fits 64 bits, "
    "and of reals a real. Make the base a float, or complex."
)


def _dividing(operation: Any) -> Any:
    def divide(a: Any, b: Any) -> Any:
        if b == 0:
            raise ZeroDivisionError("division by zero")
        return operation(a, b)

    return by_type(lambda a, b: divide if is_number(a) and is_number(b) else _plain(operation))


def _plain(operation: Any) -> Any:
    return lambda a, b: operation(a, b)


DIVIDING = {f: _dividing(f) for f in (operator.truediv, operator.floordiv, operator.mod)}


def _exact(operation: Any, instruction: str) -> Any:
    def with_overflow(context: Any, a: Any, b: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pair = getattr(builder, instruction)(*arguments)
            parts = [builder.extract_value(pair, n) for n in range(2)]
            return context.make_tuple(builder, signature.return_type, parts)

        return types.Tuple([types.int64, types.boolean])(types.int64, types.int64), lower

    flagged = intrinsic(with_overflow)

    def checked(a: Any, b: Any, reason: str) -> Any:
        result, overflows = flagged(a, b)
        if overflows:
            raise TangentError(reason)
        return result

    def exact(a: Any, b: Any, reason: Any) -> Any:
        if types.unliteral(a) == types.unliteral(b) == types.int64:
            return checked
        return lambda a, b, reason: operation(a, b)

    return by_type(exact)


EXACT = {
    operator.add: _exact(operator.add, "sadd_with_overflow"),
    operator.sub: _exact(operator.sub, "ssub_with_overflow"),
    operator.mul: _exact(operator.mul, "smul_with_overflow"),
}
_times = EXACT[operator.mul]


@jitted
def _integer_power(base: int, exponent: int, reason: str) -> int:
    if exponent < 0:
        raise TangentError(reason)
    result = 1
    while exponent:
        if exponent & 1:
            result = _times(result, base, reason)
        exponent >>= 1
        if exponent:
            base = _times(base, base, reason)
    return result


def _shifted(a: Any, b: Any, reason: str) -> Any:
    return _times(a, _integer_power(2, b, reason), reason)


EXACT[operator.lshift] = by_type(
    lambda a, b, reason: (
        _shifted if is_integer(a) and is_integer(b) else lambda a, b, reason: a << b
    )
)


@by_type
def power(base: Any, exponent: Any, is_python: Any, reason: Any) -> Any:
    """`is_python` says that neither operand is one of NumPy's numbers, which never raise."""

    def of_reals(base: Any, exponent: Any, is_python: bool, reason: str) -> Any:
        # Numba's own power raises for 0.0 and a negative integer.
        result = base**exponent if exponent >= 0 or base != 0 else base ** float(exponent)
        if is_python and not math.isfinite(result):
            if math.isfinite(base) and math.isfinite(exponent):
                if base == 0:
                    raise ZeroDivisionError("0.0 cannot be raised to a negative power")
                if result != result:
                    raise TangentError(reason)
                raise OverflowError("Numerical result out of range")
        return result

    if is_integer(base) and is_integer(exponent):
        return lambda base, exponent, is_python, reason: _integer_power(
            np.int64(base), np.int64(exponent), reason
        )
    if is_real(base) and is_real(exponent):
        return of_reals
    return lambda base, exponent, is_python, reason: base**exponent


def _of_one_real(function: Any, is_pole: Any) -> Any:
    """An infinite result is an overflow, except at a pole."""
    is_pole = jitted(is_pole)

    def checked(x: Any) -> Any:
        result = function(np.float64(x))
        if not math.isfinite(result) and x == x:
            if result != result or (math.isfinite(x) and is_pole(x)):
                raise ValueError("math domain error")
            if math.isfinite(x):
                raise OverflowError("math range error")
        return result

    return by_type(lambda x: checked if is_real(x) else None)


for _name in "sqrt log log2 log10 log1p asin acos acosh atanh".split():
    TWINS[getattr(math, _name)] = _of_one_real(getattr(math, _name), lambda x: True)
for _name in "exp expm1 sinh cosh".split():
    TWINS[getattr(math, _name)] = _of_one_real(getattr(math, _name), lambda x: False)
for _name in "gamma lgamma".split():
    TWINS[getattr(math, _name)] = _of_one_real(getattr(math, _name), lambda x: x <= 0)
_log = TWINS[math.log]
_divide = DIVIDING[operator.truediv]


@twin(math.log, by=by_type)
def log(x: Any, base: Any = None) -> Any:
    if base is None or isinstance(base, types.Omitted):
        return lambda x, base=None: _log(x)
    return lambda x, base=None: _divide(_log(x), _log(base))


@twin(math.pow)
def real_power(x: Any, y: Any) -> Any:
    result = math.pow(np.float64(x), np.float64(y))
    if not math.isfinite(result) and math.isfinite(x) and math.isfinite(y):
        if result != result or x == 0:
            raise ValueError("math domain error")
        raise OverflowError("math range error")
    return result


@jitted
def _length(coordinates: Any) -> Any:
    length = 0.0
    for coordinate in coordinates:
        length = math.hypot(length, coordinate)
    return length


@twin(math.hypot, by=by_type)
def hypot(*coordinates: Any) -> Any:
    if len(coordinates) == 2:
        return lambda *coordinates: math.hypot(coordinates[0] + 0.0, coordinates[1] + 0.0)
    return lambda *coordinates: _length(as_vector(coordinates))


@twin(math.dist)
def dist(p: Any, q: Any) -> Any:
    if len(p) != len(q):
        raise ValueError("both points must have the same number of dimensions")
    return _length(as_vector(p) - as_vector(q))


@twin(math.factorial)
def factorial(n: int) -> int:
    if n < 0:
        raise ValueError("factorial() not defined for negative values")
    result = 1
    for factor in range(2, n + 1):
        result = _times(result, factor, TOO_LARGE)
    return result


@jitted
def _fitting(x: Any) -> Any:
    if not abs(x) < 2.0**63:
        if x != x:
            raise ValueError("cannot convert float NaN to integer")
        if math.isinf(x):
            raise OverflowError("cannot convert float infinity to integer")
        raise TangentError(TOO_LARGE)
    return x


def _rounding(function: Any) -> Any:
    def choose(x: Any) -> Any:
        if isinstance(x, types.Float):
            return lambda x: function(_fitting(x))
        return lambda x: function(x)

    return by_type(choose)


# Only a call with one argument is replaced: `int` is also a dtype, and `round` takes digits.
ROUNDING = {f: _rounding(f) for f in (int, round, math.floor, math.ceil, math.trunc)}
twin(math.cbrt)(lambda x: np.cbrt(np.float64(x)))
twin(cmath.phase)(lambda z: math.atan2(z.imag, z.real))


def _choosing(function: Any, is_better: Any) -> Any:
    """Python keeps the first unless a later one compares better, which matters for NaN."""

    def among(items: Any) -> Any:
        if not len(items):
            raise ValueError("the sequence is empty")
        best = items[0]
        for item in items:
            best = item if is_better(item, best) else best
        return best

    def choose(*items: Any) -> Any:
        if len(items) > 1 and all(map(is_real, items)):
            steps = "".join(
                f"; best = items[{n}] if is_better(items[{n}], best) else best"
                for n in range(1, len(items))
            )
            scope = {"is_better": is_better}
            exec(f"def chosen(*items): best = items[0]{steps}; return best", scope)
            return scope["chosen"]
        if isinstance(items[0], types.List | types.Array | types.UniTuple) and len(items) == 1:
            return lambda *items: compiled(items[0])
        return lambda *items: function(*items)

    compiled = jitted(among)
    return by_type(choose)


TWINS[max], TWINS[min] = _choosing(max, operator.gt), _choosing(min, operator.lt)


@by_type
def apart_from(target: Any, value: Any) -> Any:
    """The value, copied if writing to the target would change it on the way."""
    if is_array(target) and is_array(value):
        return lambda target, value: value.copy() if may_overlap(target, value) else value
    return lambda target, value: value


@by_type
def fit_for(holder: Any, item: Any) -> Any:
    """Refuses what Numba would truncate as it stores it in a list or a dictionary."""
    held = getattr(holder, "value_type", getattr(holder, "dtype", None))
    given = getattr(item, "dtype", item)
    if not is_array(holder) and is_integer(held) and is_number(given) and not is_integer(given):
        raise TypeError("a list or dictionary of integers cannot take a float")
    return lambda holder, item: item


@jitted
def stored(target: Any, value: Any) -> Any:
    """A ufunc's `out=`."""
    target[...] = value
    return target


@by_type
def weak(number: Any, other: Any) -> Any:
    """A Python number, in the precision of the NumPy value that it is combined with."""
    if getattr(other, "dtype", other) in (types.float32, types.complex64) and is_number(number):
        kind = np.float32 if is_real(number) else np.complex64
        return lambda number, other: kind(number)
    return lambda number, other: number


def _weakly(operation: Any) -> tuple[Any, Any]:
    return (
        jitted(lambda a, b: operation(weak(a, b), b)),
        jitted(lambda a, b: operation(a, weak(b, a))),
    )


# For each operator, the version whose left operand is Python's, and that whose right one is.
WEAK = {f: _weakly(f) for f in (operator.add, operator.sub, operator.mul, operator.pow, *DIVIDING)}
