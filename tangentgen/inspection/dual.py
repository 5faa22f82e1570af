"""`Dual`: a value with its tangent, for functions that have no source.

It has no formulas. Each operation goes to the dispatcher, as one in generated code would.
"""

import functools
import itertools
import math
import numbers
import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from tangentgen.analyse.context import Options
from tangentgen.cache import specialisation_for
from tangentgen.dispatch.calls import Call, Slot
from tangentgen.dispatch.resolve import run
from tangentgen.dispatch.wrappers import wrapper_for
from tangentgen.errors import TangentError
from tangentgen.helpers.zeros import rebuild_tuple, zero_like
from tangentgen.makers.seeds import SeedError, checked_seed, is_numeric
from tangentgen.rules import find_rule
from tangentgen.rules.table import RULES_CHANGED, Style

# Which ε a number carries: the serial of a call of `derivative`, and the depth of nesting.
# To a number of a higher level, one of a lower level is a constant.
Level = tuple[int, int]
_NO_LEVEL, _FIRST = (0, 0), (0, 1)
_serials = itertools.count(1)


class DualError(TangentError, TypeError):
    """An operation would lose a dual number's tangent."""


def _refuse_conversion(self: "Dual") -> Any:
    raise DualError(
        "A Dual cannot become a plain number, because its tangent would be lost. Use NumPy's "
        "function (np.sin, not math.sin) or Dual.apply(math.sin, x), give an array that holds "
        "Duals dtype=object, or take .value."
    )


def _binary(function: Any, is_reflected: bool = False) -> Callable[..., Any]:
    def method(self: "Dual", other: Any) -> Any:
        if type(other) not in _PLAIN and not isinstance(other, _OPERANDS):
            return NotImplemented
        return _apply(function, (other, self) if is_reflected else (self, other))

    return method


def _unary(function: Any) -> Callable[..., Any]:
    return lambda self: _apply(function, (self,))


def _on_values(function: Any) -> Callable[..., Any]:
    """A test or a step, which has no tangent."""
    return lambda *operands: function(*map(_innermost, operands))


class Dual:
    """`value + tangent * ε`, where ε² = 0.

    A tangent with one more axis than the value holds several directions. Either part may be a
    Dual itself, and then has an ε of its own.
    """

    __slots__ = ("_value", "_tangent", "_level", "_directions")
    __module__ = "tangentgen"
    _value: Any
    _tangent: Any
    _level: Level
    _directions: int | None

    def __new__(cls, value: Any, tangent: Any = None) -> "Dual":
        if type(value) is float and type(tangent) is float:
            return _make(value, tangent, _FIRST, None)
        value, tangent = _gathered(value), _gathered(tangent)
        serial, depth = max(getattr(part, "_level", _NO_LEVEL) for part in (value, tangent))
        return _checked(value, tangent, (serial, depth + 1))

    @property
    def value(self) -> Any:
        return self._value

    @property
    def tangent(self) -> Any:
        return self._tangent

    @staticmethod
    def apply(function: Any, /, *args: Any, **kwargs: Any) -> Any:
        """Call a function through its rule, such as `math.sin` or one with a rule of your own."""
        return _dispatch(function, args, kwargs)

    @staticmethod
    def derivative(f: Callable[[Any], Any], x: Any) -> Any:
        """The derivative of `f` at the number `x`, by an ε that no other number has."""
        if np.ndim(_innermost(x)):
            raise SeedError("Dual.derivative is taken by one number, not by an array.")
        level = next(_serials), 0
        result = f(_checked(x, 1.0, level))
        if max(_levels_in(result, {}), default=level) > level:
            raise DualError("The function returns a Dual of its own making. Return its parts.")
        value, tangent = _split(result, level, None)
        return zero_like(_innermost(value)) if tangent is None else tangent

    # The algebra of a + bε

    def dual_conjugate(self) -> "Dual":
        """a - bε. `conjugate` is the complex one, which NumPy's `var` and `vdot` rely on."""
        return _make(self._value, -self._tangent, self._level, self._directions)

    def magnitude(self) -> Any:
        """|a|, the root of the product with the dual conjugate. `abs` keeps the tangent."""
        return abs(self._value)

    def polar(self) -> tuple[Any, Any]:
        """r = a and θ = b / a, such that a + bε = r exp(θε)."""
        if np.any(self._value == 0):
            raise ZeroDivisionError("A dual number whose value is zero has no polar form.")
        lifted = self._directions and np.ndim(_innermost(self))
        return self._value, self._tangent / (self._value[..., None] if lifted else self._value)

    # Python's numbers

    __add__, __radd__ = _binary(operator.add), _binary(operator.add, True)
    __sub__, __rsub__ = _binary(operator.sub), _binary(operator.sub, True)
    __mul__, __rmul__ = _binary(operator.mul), _binary(operator.mul, True)
    __truediv__, __rtruediv__ = _binary(operator.truediv), _binary(operator.truediv, True)
    __floordiv__, __rfloordiv__ = _binary(operator.floordiv), _binary(operator.floordiv, True)
    __mod__, __rmod__ = _binary(operator.mod), _binary(operator.mod, True)
    __divmod__, __rdivmod__ = _binary(divmod), _binary(divmod, True)
    __pow__, __rpow__ = _binary(operator.pow), _binary(operator.pow, True)
    __matmul__, __rmatmul__ = _binary(operator.matmul), _binary(operator.matmul, True)
    __neg__, __pos__, __abs__ = _unary(operator.neg), _unary(operator.pos), _unary(abs)
    conj = conjugate = _unary(np.conjugate)
    real, imag = property(_unary(np.real)), property(_unary(np.imag))

    __lt__, __le__ = _on_values(operator.lt), _on_values(operator.le)
    __gt__, __ge__ = _on_values(operator.gt), _on_values(operator.ge)
    __eq__, __ne__ = _on_values(operator.eq), _on_values(operator.ne)
    __bool__, __int__, __round__ = _on_values(bool), _on_values(int), _on_values(round)
    __floor__, __ceil__ = _on_values(math.floor), _on_values(math.ceil)
    __trunc__ = _on_values(math.trunc)
    __float__ = __complex__ = _refuse_conversion
    __hash__ = None  # type: ignore[assignment]  # a cache would mix up tangents of equal values

    def __repr__(self) -> str:
        return f"Dual({self._value!r}, {self._tangent!r})"

    def __str__(self) -> str:
        return format(self)

    def __format__(self, specification: str) -> str:
        def part(each: Any) -> str:
            if isinstance(each, np.ndarray):
                return np.array2string(each, formatter={"all": part}, separator=", ")
            text = format(each, specification)
            return f"({text})" if isinstance(each, Dual) else text.removesuffix(".0")

        value, tangent = part(self._value), part(self._tangent)
        depth = 1 + max(map(_depth, (self._value, self._tangent)))
        sign = "-" if tangent.startswith("-") and not isinstance(self._tangent, complex) else "+"
        tangent = tangent[1:] if sign == "-" else tangent
        return f"{value} {sign} {tangent}ε{depth if depth > 1 else ''}"

    def __reduce__(self) -> tuple[Any, ...]:
        return _make, (self._value, self._tangent, self._level, self._directions)

    # NumPy

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        (out,) = options.pop("out", None) or [None]
        if method == "at" or not (out is None or getattr(out, "dtype", None) == np.dtype(object)):
            _refuse_conversion(self)
        if method == "__call__" and not options:
            result = _apply(ufunc, inputs)
        else:
            function = ufunc if method == "__call__" else getattr(ufunc, method)
            result = _dispatch(function, inputs, options)
        if out is None:
            return result
        out[...] = np.asarray(result, object)
        return out

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        rule = find_rule(function)
        if kwargs.get("out") is not None or (rule and rule.writes):
            raise DualError(_IMMUTABLE)
        if rule and rule.style is Style.CONSTANT and kwargs.get("dtype") in (object, "O"):
            return function(*map(_innermost, args), **kwargs)
        return _dispatch(function, args, kwargs)

    def __getattr__(self, name: str) -> Any:
        """For an array of objects, `np.sin` calls the method `sin` of each."""
        if not name.startswith("_") and isinstance(ufunc := vars(np).get(name), np.ufunc):
            return functools.partial(ufunc, self)
        raise AttributeError(f"'Dual' object has no attribute {name!r}")


_IMMUTABLE = "A Dual cannot be written to. Build a new one, or use an array with dtype=object."
_PLAIN = frozenset({float, int, np.float64, complex})
_OPERANDS = (Dual, numbers.Number, np.ndarray, np.bool_)


class DualArray(Dual):
    """A Dual whose value is an array. A scalar must not look like a sequence to NumPy."""

    __slots__ = ()
    _METHODS = frozenset(
        "sum mean prod min max std var cumsum cumprod dot reshape ravel flatten transpose squeeze "
        "swapaxes trace diagonal clip copy take repeat argmin argmax argsort".split()
    )

    def __len__(self) -> int:
        return len(self._value)

    def __getitem__(self, index: Any) -> Any:
        if type(index) is not int:
            return _dispatch(operator.getitem, (self, index), {})
        return _joined(self._value[index], self._tangent[index], self._level, self._directions)

    def __setitem__(self, index: Any, value: Any) -> None:
        raise DualError(_IMMUTABLE)

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self)))

    def __getattr__(self, name: str) -> Any:
        if name in ("shape", "ndim", "size"):
            return getattr(self._value, name)
        if name == "T":
            return np.transpose(self)  # type: ignore[call-overload]
        if name in self._METHODS:
            return lambda *args, **kwargs: _dispatch(name, (self, *args), kwargs)
        return super().__getattr__(name)


# Building


def _make(value: Any, tangent: Any, level: Level, directions: int | None) -> Dual:
    is_array = type(value) is DualArray or (type(value) is np.ndarray and value.ndim > 0)
    made: Dual = object.__new__(DualArray if is_array else Dual)
    made._value, made._tangent, made._level, made._directions = value, tangent, level, directions
    return made


def _innermost(number: Any) -> Any:
    while isinstance(number, Dual):
        number = number._value
    return number


def _depth(number: Any) -> int:
    is_dual = isinstance(number, Dual)
    return 1 + max(_depth(number._value), _depth(number._tangent)) if is_dual else 0


def _gathered(part: Any) -> Any:
    """A list becomes an array, which is a Dual if the list holds any."""
    if isinstance(part, list | tuple | np.ndarray):
        return _dispatch(np.array, (part,), {}) if _levels_in(part, {}) else np.array(part)
    return part


def _checked(value: Any, tangent: Any, level: Level) -> Dual:
    plain, seed = _innermost(value), _innermost(tangent)
    if not is_numeric(plain):
        raise SeedError(f"The value of a Dual must be a number or an array, not {value!r:.60}.")
    if isinstance(plain, np.ndarray) and plain.dtype.kind in "biu":
        value = plain = plain.astype(float)
    elif np.iscomplexobj(seed) and not np.iscomplexobj(plain):
        value, plain = value + 0j, plain + 0j
    directions = np.shape(seed)[-1] if np.ndim(seed) == np.ndim(plain) + 1 else None
    seed = checked_seed(plain, seed, "the Dual's value", directions)
    return _make(value, tangent if isinstance(tangent, Dual) else seed, level, directions)


# Calling


_kernels: dict[Any, Any] = {}


def _apply(function: Any, operands: tuple[Any, ...]) -> Any:
    """An elementwise function. On plain numbers, its generated code is called directly."""
    values, tangents, key, first = [], [], [function, RULES_CHANGED[0]], None
    for operand in operands:
        is_dual = type(operand) is Dual
        if is_dual:
            first = operand if first is None else first
            if operand._level != first._level or operand._directions != first._directions:
                return _dispatch(function, operands, {})
            tangents.append(operand._tangent)
            operand = operand._value
        if type(operand) not in _PLAIN or (is_dual and isinstance(tangents[-1], Dual)):
            return _dispatch(function, operands, {})
        values.append(operand)
        key += type(operand), is_dual
    if first is None:
        return function(*operands)
    directions = first._directions
    found = _kernels.get(whole := (*key, directions is None))
    if found is None or not found.holds():
        result = _dispatch(function, operands, {})  # it refuses what has no rule
        options = Options(vector=directions is not None, nested=True)
        wrapper, active = wrapper_for(function, values, ()), [False, *key[3::2]]
        _kernels[whole] = specialisation_for(wrapper, [function, *values], active, options)
        return result
    if directions is not None:
        tangents.append(directions)
    value, tangent = found.function(function, *values, *tangents)
    if type(value) is float and found.program.root.result.active:
        return _make(value, tangent, first._level, directions)
    is_active = found.program.root.result.active
    return _joined(value, tangent, first._level, directions) if is_active else value


def _dispatch(function: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    found = _levels_in((args, list(kwargs.values())), {})
    levels = sorted(found.items(), reverse=True)
    if not levels:
        return function(*args, **kwargs)
    rule = None if isinstance(function, str) else find_rule(function)
    if (rule and rule.style is Style.CONSTANT) or function is operator.floordiv:
        return function(*_slot(args, levels)[0], **{k: _slot(v, levels)[0] for k, v in kwargs.items()})
    call = Call(
        [function, *[None] * (2 ** len(levels) - 1)],
        [_slot(argument, levels) for argument in args],
        {name: _slot(argument, levels) for name, argument in kwargs.items()},
        [directions for _, directions in levels],
    )
    return _from_slot(run(call), levels)


def _items(value: Any) -> Any:
    """What a list, a tuple or an array of objects holds; None for anything else."""
    if isinstance(value, np.ndarray):
        return value.ravel() if value.dtype == object else None
    return value if isinstance(value, list | tuple) else None


def _levels_in(value: Any, found: dict[Level, int | None]) -> dict[Level, int | None]:
    """The number of directions at each level."""
    if isinstance(value, Dual):
        if found.setdefault(value._level, value._directions) != value._directions:
            counts = (n or "a single one" for n in (found[value._level], value._directions))
            raise SeedError("Duals differ in their number of tangents: {} and {}.".format(*counts))
        value = value._value, value._tangent
    for item in () if (items := _items(value)) is None else items:
        _levels_in(item, found)
    return found


def _split(value: Any, level: Level, directions: int | None) -> tuple[Any, Any]:
    """The value and the tangent at a level than which none in it is higher."""
    if isinstance(value, Dual) and value._level == level:
        return value._value, value._tangent
    if (items := _items(value)) is None:
        return value, None
    pairs = [_split(item, level, directions) for item in items]
    if all(tangent is None for _, tangent in pairs):
        is_plain = isinstance(value, np.ndarray) and not _levels_in(value, {})
        return np.array(value.tolist()) if is_plain else value, None
    values = [item for item, _ in pairs]
    tangents = [zero_like(_bare(v), directions) if t is None else t for v, t in pairs]
    if isinstance(value, np.ndarray):
        axis = () if directions is None else (directions,)
        shapes = (values, value.shape), (tangents, (*value.shape, *axis))
        return tuple(_gathered(parts).reshape(shape) * 1.0 for parts, shape in shapes)
    if isinstance(value, tuple):
        return rebuild_tuple(value, values), rebuild_tuple(value, tangents)
    return values, tangents


def _bare(value: Any) -> Any:
    """With no Dual in it."""
    return _slot(value, sorted(_levels_in(value, {}).items(), reverse=True))[0]


def _slot(value: Any, levels: list[tuple[Level, int | None]]) -> Slot:
    if not levels:
        return [value]
    halves = (_slot(half, levels[1:]) for half in _split(value, *levels[0]))
    return [part for pair in zip(*halves) for part in pair]


def _from_slot(slot: Slot, levels: list[tuple[Level, int | None]]) -> Any:
    if not levels:
        return slot[0]
    return _joined(*(_from_slot(slot[n::2], levels[1:]) for n in (0, 1)), *levels[0])


def _joined(value: Any, tangent: Any, level: Level, directions: int | None) -> Any:
    if tangent is None or value is None:
        return value
    if isinstance(value, list | tuple):
        items = [_joined(v, t, level, directions) for v, t in zip(value, tangent)]
        return rebuild_tuple(value, items) if isinstance(value, tuple) else items
    plain = _innermost(value)
    if not is_numeric(plain):
        raise DualError(f"A {type(value).__name__} cannot be the value of a Dual.")
    is_discrete = np.asarray(plain).dtype.kind in "biu" and not isinstance(tangent, Dual)
    if is_discrete and type(plain) is not int and not np.any(tangent):  # indices, or a rank
        return value
    return _make(value, tangent, level, directions)
