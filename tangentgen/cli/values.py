"""The values of `--at` and `--seed`. They are read from a syntax tree, and never run."""

import ast
import math
import operator
import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np

from tangentgen.analysis.describe import TypeKey, describe
from tangentgen.analysis.general import annotation_of, has_no_tangent
from tangentgen.api.target import Target
from tangentgen.cli.errors import CommandError, suggestion
from tangentgen.inspection.point import counts_in

_MAX_NUMBERS = 10_000_000
_CONSTANTS = {"pi": math.pi, "e": math.e, "tau": math.tau, "inf": math.inf, "nan": math.nan}
_ELEMENTARY = "sqrt exp log log10 sin cos tan asin acos atan sinh cosh tanh radians".split()


def _power(base: Any, exponent: Any) -> Any:
    """A power of integers could take for ever, so a large one is taken in floats."""
    is_small = type(base) is type(exponent) is int and abs(base) < 2**16 and abs(exponent) <= 64
    return base ** exponent if is_small else (base * 1.0) ** exponent


def _sized(make: Callable[..., Any], size: Callable[..., Any]) -> Callable[..., Any]:
    def made(*args: Any) -> Any:
        if size(*args) > _MAX_NUMBERS:
            raise ValueError(f"an array may hold {_MAX_NUMBERS:,} numbers at most")
        return make(*args)

    return made


def _count(shape: Any) -> Any:
    return np.prod(np.asarray(shape, float))


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _ELEMENTARY},
    "array": lambda items: np.array(items) * 1.0,
    "zeros": _sized(np.zeros, _count),
    "ones": _sized(np.ones, _count),
    "eye": _sized(np.eye, lambda n: n * n),
    "linspace": _sized(np.linspace, lambda start, stop, count=50: count),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: _power,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


def parse_value(text: str) -> Any:
    """A number, arithmetic on numbers, quoted text, or a list, tuple or dictionary of those."""
    try:
        with np.errstate(all="raise", under="ignore"):
            return _value(ast.parse(text.strip(), mode="eval").body)
    except SyntaxError as error:
        reason = error.msg if text.strip() else "it is empty"
    except (RecursionError, MemoryError):
        reason = "it is nested too deeply"
    except OverflowError:
        reason = "it is too large"
    except (ArithmeticError, TypeError, ValueError) as error:
        reason = str(error)
    raise CommandError(f"Cannot read the value {text!r:.60}: {reason.rstrip('.')}".rstrip() + ".")


def _value(node: ast.expr) -> Any:
    match node:
        case ast.Constant(None | int() | float() | complex() | str()):
            return node.value
        case ast.List(items):
            return [*map(_value, items)]
        case ast.Tuple(items):
            return (*map(_value, items),)
        case ast.Dict(keys, values) if all(keys):
            return {_value(key): _value(value) for key, value in zip(keys, values) if key}
        case ast.BinOp(op=ast.BitXor()):
            raise ValueError("write a power as **, not ^")
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_number(left), _number(right))
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_number(operand))
        case ast.Call(function, args, []) if _name(function) in _FUNCTIONS:
            result = _FUNCTIONS[_name(function)](*map(_value, args))
            return result.item() if isinstance(result, np.generic) else result
        case ast.Call(function):
            raise ValueError(f"it may call only {', '.join(_FUNCTIONS)}, and with no keywords")
        case _ if _name(node) in _CONSTANTS:
            return _CONSTANTS[_name(node)]
        case ast.Name(name):
            hint = suggestion(name, [*_CONSTANTS, "True", "False", "None"]).rstrip("?")
            raise ValueError(
                f"{name} is no number.{hint.replace('Did you mean', 'Try') or ' Text needs quotes'}"
            )
    raise ValueError(f"{ast.unparse(node):.40} is not a number, a list or arithmetic")


def _name(node: ast.expr) -> str:
    """`pi`, `math.pi` and `np.pi` are alike."""
    match node:
        case ast.Name(name) | ast.Attribute(ast.Name("math" | "np" | "numpy"), name):
            return name
    return ""


def _number(node: ast.expr) -> Any:
    value = _value(node)
    value = np.array(value) if isinstance(value, list) else value
    is_array = isinstance(value, np.ndarray) and value.dtype.kind in "biufc"
    if not (is_array or isinstance(value, int | float | complex)):
        raise ValueError(f"arithmetic needs numbers, not {value!r:.40}")
    return value


def parse_assignments(words: list[str]) -> tuple[list[Any], dict[str, Any]]:
    """Values by position and by name. A list that the shell split at its spaces is joined again."""
    joined: list[str] = []
    for word in words:
        last = joined[-1] if joined else ""
        if sum(map(last.count, "([{")) > sum(map(last.count, ")]}")) and "=" not in word:
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    positional, named = [], {}
    for word in joined:
        name, equals, text = (part.strip() for part in word.partition("="))
        if equals and name.isidentifier():
            name = unicodedata.normalize("NFKC", name)  # as Python reads names
            if name in named:
                raise CommandError(f"{name} is given twice.")
            named[name] = parse_value(text)
        elif named:
            raise CommandError(f"{word!r:.60} needs a name, as in x=1.5.")
        else:
            positional.append(parse_value(word))
    return positional, named


def as_argument(target: Target, name: str, value: Any) -> Any:
    """A list of numbers is an array, unless the function asks for a list."""
    wanted = str(annotation_of(target.function, name)).lower() if name in target.names else ""
    if not isinstance(value, list) or re.search("list|tuple|sequence", wanted):
        return value
    try:
        array = np.array(value)
    except ValueError:  # ragged
        return value
    if array.dtype.kind not in "biufc":
        return value
    return array if name in counts_in(target) or array.dtype.kind == "b" else array * 1.0


def kind_given(target: Target, name: str, value: Any) -> TypeKey:
    """What a value stands for. A whole number stands for any real one, unless it counts."""
    is_count = name in counts_in(target) or has_no_tangent(annotation_of(target.function, name))
    value = as_argument(target, name, value)
    return describe(value if is_count else _with_floats(value), depth=-1)


def _with_floats(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_floats(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(map(_with_floats, value))
    is_whole = isinstance(value, np.ndarray) and value.dtype.kind in "iu"
    return 0.0 if type(value) is int else value * 1.0 if is_whole else value
