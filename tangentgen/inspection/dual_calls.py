"""Calls on dual numbers, as calls of the dispatcher: each level of nesting is one of its levels."""

import operator
from typing import Any, ClassVar

import numpy as np

from tangentgen.api.gaps import seems_finite
from tangentgen.api.recovery import run_observed
from tangentgen.errors import TangentError
from tangentgen.frontend.origin import module_of
from tangentgen.options import Observer, Options
from tangentgen.rules import find_rule
from tangentgen.rules.record import Style
from tangentgen.runtime.cache import CACHE, specialisation_for
from tangentgen.runtime.calls import Call, Slot
from tangentgen.runtime.resolve import run
from tangentgen.runtime.wrappers import wrapper_for
from tangentgen.tangents.paths import is_numeric
from tangentgen.tangents.registry import is_sequence, rebuild
from tangentgen.tangents.seeds import SeedError
from tangentgen.tangents.zeros import zero_like

# Which ε a number carries: the serial of a call of `derivative`, and the depth of nesting.
# To a number of a higher level, one of a lower level is a constant.
Level = tuple[int, int]
PLAIN = frozenset({float, int, np.float64, complex})


class DualError(TangentError, TypeError):
    """An operation would lose a dual number's tangent."""


class Parts:
    """What a Dual holds. Its two classes, which add the operators, enter themselves here."""

    __slots__ = ("_value", "_tangent", "_level", "_directions")
    _value: Any
    _tangent: Any
    _level: Level
    _directions: int | None
    number_type: ClassVar[type]
    array_type: ClassVar[type]


def make(value: Any, tangent: Any, level: Level, directions: int | None) -> Any:
    is_array = type(value) is Parts.array_type or (type(value) is np.ndarray and value.ndim > 0)
    made: Any = object.__new__(Parts.array_type if is_array else Parts.number_type)
    made._value, made._tangent, made._level, made._directions = value, tangent, level, directions
    return made


def innermost(number: Any) -> Any:
    while isinstance(number, Parts):
        number = number._value
    return number


def gathered(part: Any) -> Any:
    """A list becomes an array, which is a Dual if the list holds any."""
    if isinstance(part, list | tuple | np.ndarray):
        return dispatch(np.array, (part,), {}) if levels_in(part, {}) else np.array(part)
    return part


def elementwise(function: Any, operands: tuple[Any, ...]) -> Any:
    """An elementwise function. On plain numbers, its generated code is called directly."""
    values, tangents, first = [], [], None
    key: list[Any] = ["elementwise", function]
    for operand in operands:
        is_dual = type(operand) is Parts.number_type
        if is_dual:
            first = operand if first is None else first
            if operand._level != first._level or operand._directions != first._directions:
                return dispatch(function, operands, {})
            tangents.append(operand._tangent)
            operand = operand._value
        if type(operand) not in PLAIN or (is_dual and isinstance(tangents[-1], Parts)):
            return dispatch(function, operands, {})
        values.append(operand)
        key += type(operand), is_dual
    if first is None:
        return function(*operands)
    directions = first._directions
    found = CACHE.find(whole := (*key, directions is None))
    if found is None:
        result = dispatch(function, operands, {})  # it refuses what has no rule
        options = Options(vector=directions is not None, nested=True)
        wrapper, active = wrapper_for(function, values, ()), [False, *key[3::2]]
        CACHE.keep(whole, specialisation_for(wrapper, [function, *values], active, options))
        return result
    if directions is not None:
        tangents.append(directions)
    value, tangent = found.function(function, *values, *tangents)
    if not seems_finite(tangent):
        return dispatch(function, operands, {})
    if type(value) is float and found.program.root.result.active:
        return make(value, tangent, first._level, directions)
    is_active = found.program.root.result.active
    return joined(value, tangent, first._level, directions) if is_active else value


def dispatch(function: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    found = levels_in((args, list(kwargs.values())), {})
    levels = sorted(found.items(), reverse=True)
    if not levels:
        return function(*args, **kwargs)
    rule = None if isinstance(function, str) else find_rule(function)
    if (rule and rule.style is Style.CONSTANT) or function is operator.floordiv:
        return function(
            *_slot(args, levels)[0], **{k: _slot(v, levels)[0] for k, v in kwargs.items()}
        )
    call = Call(
        [function, *[None] * (2 ** len(levels) - 1)],
        [_slot(argument, levels) for argument in args],
        {name: _slot(argument, levels) for name, argument in kwargs.items()},
        [directions for _, directions in levels],
    )
    parts = run(call)
    is_one_operation = module_of(function) == "_operator" or (rule and not rule.substitute)
    if is_one_operation and not seems_finite(tuple(parts[1:])):
        with np.errstate(all="ignore"):
            parts = run_observed(call, Observer.CAREFUL)
    return _from_slot(parts, levels)


def _items(value: Any) -> Any:
    """What a sequence or an array of objects holds; None for anything else."""
    if isinstance(value, np.ndarray):
        return value.ravel() if value.dtype == object else None
    return value if is_sequence(value) else None


def levels_in(value: Any, found: dict[Level, int | None]) -> dict[Level, int | None]:
    """The number of directions at each level."""
    if isinstance(value, Parts):
        if found.setdefault(value._level, value._directions) != value._directions:
            counts = (n or "a single one" for n in (found[value._level], value._directions))
            raise SeedError("Duals differ in their number of tangents: {} and {}.".format(*counts))
        value = value._value, value._tangent
    for item in () if (items := _items(value)) is None else items:
        levels_in(item, found)
    return found


def split(value: Any, level: Level, directions: int | None) -> tuple[Any, Any]:
    """The value and the tangent at a level, which must be the highest that it holds."""
    if isinstance(value, Parts) and value._level == level:
        return value._value, value._tangent
    if (items := _items(value)) is None:
        return value, None
    pairs = [split(item, level, directions) for item in items]
    if all(tangent is None for _, tangent in pairs):
        is_plain = isinstance(value, np.ndarray) and not levels_in(value, {})
        return np.array(value.tolist()) if is_plain else value, None
    values = [item for item, _ in pairs]
    tangents = [zero_like(_bare(v), directions) if t is None else t for v, t in pairs]
    if isinstance(value, np.ndarray):
        axis = () if directions is None else (directions,)
        shapes = (values, value.shape), (tangents, (*value.shape, *axis))
        return tuple(gathered(parts).reshape(shape) * 1.0 for parts, shape in shapes)
    return rebuild(value, dict(enumerate(values))), rebuild(value, dict(enumerate(tangents)))


def _bare(value: Any) -> Any:
    """With no Dual in it."""
    return _slot(value, sorted(levels_in(value, {}).items(), reverse=True))[0]


def _slot(value: Any, levels: list[tuple[Level, int | None]]) -> Slot:
    if not levels:
        return [value]
    halves = (_slot(half, levels[1:]) for half in split(value, *levels[0]))
    return [part for pair in zip(*halves) for part in pair]


def _from_slot(slot: Slot, levels: list[tuple[Level, int | None]]) -> Any:
    if not levels:
        return slot[0]
    return joined(_from_slot(slot[::2], levels[1:]), _from_slot(slot[1::2], levels[1:]), *levels[0])


def joined(value: Any, tangent: Any, level: Level, directions: int | None) -> Any:
    if tangent is None or value is None:
        return value
    if is_sequence(value):
        items = [joined(v, t, level, directions) for v, t in zip(value, tangent)]
        return rebuild(value, dict(enumerate(items)))
    plain = innermost(value)
    if not is_numeric(plain):
        raise DualError(f"A {type(value).__name__} cannot be the value of a Dual.")
    is_discrete = np.asarray(plain).dtype.kind in "biu" and not isinstance(tangent, Parts)
    if is_discrete and type(plain) is not int and not np.any(tangent):  # indices, or a rank
        return value
    return make(value, tangent, level, directions)
