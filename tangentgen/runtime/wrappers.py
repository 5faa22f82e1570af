"""A one-line function for each form of call, so that the transformer can resolve it."""

import ast
import functools
import keyword
import operator
import types
from typing import Any

from tangentgen.analysis.arithmetic import OPERATORS
from tangentgen.frontend.source import define
from tangentgen.rules.python.calls import own_field, set_field
from tangentgen.tangents.fields import put_field

_STATEMENTS: dict[Any, str] = {
    operator.getitem: "return a0[a1]",
    operator.setitem: "a0[a1] = a2",
    operator.delitem: "del a0[a1]",
}
for _op, (_name, _) in OPERATORS.items():
    if issubclass(_op, ast.operator):
        _step = ast.AugAssign(ast.Name("a0", ast.Store()), _op(), ast.Name("a1", ast.Load()))
        _STATEMENTS[getattr(operator, f"__i{_name}__")] = f"{ast.unparse(_step)}; return a0"
_BY_NAME = {
    getattr: "getattr",
    setattr: "setattr",
    object.__setattr__: "object.__setattr__",
    delattr: "delattr",
    hasattr: "hasattr",
    object.__getattribute__: "object.__getattribute__",
    object.__delattr__: "object.__delattr__",
    set_field: "function",
    put_field: "function",
    own_field: "function",
}


def wrapper_for(function: Any, args: Any, keywords: tuple[str, ...]) -> types.FunctionType:
    """It takes the function, then the arguments, then the keywords' values."""
    if isinstance(function, str):
        return _wrapper("method", function, len(args), keywords)
    if isinstance(function, types.BuiltinFunctionType) or takes_a_name(function):
        if function in _STATEMENTS:
            return _wrapper("statement", _STATEMENTS[function], len(args), keywords)
        if function in _BY_NAME and len(args) > 1 and type(args[1]) is str and _is_name(args[1]):
            rest = "".join(f", a{place}" for place in range(2, len(args)))
            line = f"return {_BY_NAME[function]}(a0, {args[1]!r}{rest})"
            return _wrapper("statement", line, len(args), keywords)
    return _wrapper("call", "", len(args), keywords)


def takes_a_name(function: Any) -> bool:
    """Whether the second argument names an attribute, and so is a part of the call's form."""
    return any(function is each for each in _BY_NAME)


def _is_name(text: str) -> bool:
    return text.isidentifier() and not keyword.iskeyword(text)


@functools.lru_cache(maxsize=4096)
def _wrapper(form: str, text: str, count: int, keywords: tuple[str, ...]) -> types.FunctionType:
    positional = [f"a{place}" for place in range(count)]
    named = [f"k{place}" for place in range(len(keywords))]
    passed = positional + [
        f"{key}={name}" if _is_name(key) else f"**{{{key!r}: {name}}}"
        for key, name in zip(keywords, named)
    ]
    if form == "method":
        text = f"return a0.{text}({', '.join(passed[1:])})"
    elif form == "call":
        text = f"return function({', '.join(passed)})"
    header = ", ".join(["function", *positional, *named])
    return define(f"def call({header}):\n    {text}\n", "call", {})
