"""Arguments that a rule does not list, but that are given the library's own default."""

import ast
import contextlib
import dataclasses
import functools
import inspect
import re
from typing import Any

import numpy as np

from tangentgen.analysis.plans import Argument
from tangentgen.ir.types import UNKNOWNS, ScalarType, literal
from tangentgen.syntax import defaults_of, parameter_names

_OF_UFUNCS = dict(
    out=None, where=True, casting="same_kind", order="K", dtype=None, subok=True, signature=None
)
# These change no value of a plain array, and a rule takes no other.
_IMMATERIAL = "device", "subok", "casting"
# What NumPy documents where its signatures have a marker for "not given".
_UNSET = {"keepdims": False, "where": True}


@dataclasses.dataclass
class Defaults:
    """The arguments that the rule takes, and the others, each with its name and default."""

    kept: list[Argument]
    dropped: list[tuple[Argument, str, Any]]


def _documented(function: Any) -> tuple[list[str], dict[str, Any]]:
    """The documentation of a compiled function starts with its signature."""
    found = re.match(r"\s*(\w+\.)?\w+(\(.*?\))\s*\n\s*\n", function.__doc__ or "", re.DOTALL)
    text = (
        re.sub(r"\(\s*\(.*?\)", "(arrays", found[2]).replace("<no value>", "...") if found else "()"
    )
    try:
        (definition,) = ast.parse(f"def _{text}: pass").body
    except SyntaxError:
        return [], {}
    assert isinstance(definition, ast.FunctionDef)
    signature, defaults = definition.args, {}
    for name, node in defaults_of(signature).items():
        with contextlib.suppress(ValueError):
            defaults[name] = ast.literal_eval(node)
    positional = [p.arg for p in (*signature.posonlyargs, *signature.args)]
    return ["self"] * bool(found and found[1]) + positional, defaults


@functools.cache
def library_parameters(function: Any) -> tuple[list[str], dict[str, Any]]:
    """The names of its positional parameters, and its defaults."""
    if isinstance(function, np.ufunc):
        return [*[""] * function.nin, "out"], _OF_UFUNCS
    try:
        declared = inspect.signature(function).parameters.values()
        positional = [p.name for p in declared if p.kind <= p.POSITIONAL_OR_KEYWORD]
        defaults = {p.name: p.default for p in declared if p.default is not p.empty}
    except (TypeError, ValueError):
        positional, defaults = _documented(function)
    if getattr(function, "__objclass__", None) is np.ndarray and hasattr(np, function.__name__):
        defaults = library_parameters(getattr(np, function.__name__))[1] | defaults
    unset = [name for name in _UNSET if repr(defaults.get(name)) in ("<no value>", "Ellipsis")]
    return positional, defaults | {name: _UNSET[name] for name in unset}


def may_be(argument: Argument, default: Any) -> bool:
    """Whether the argument can have this value when the call runs."""
    value = argument.value
    if argument.node and _is_literal(argument.node):
        return bool(ast.literal_eval(argument.node) == default)
    if value.known is not None or not _is_simple(default):
        return value.known is default is not None
    numbers = {ScalarType.BOOL, ScalarType.INT, ScalarType.REAL}
    kinds = literal(default).atoms
    is_unknown = value.of(*UNKNOWNS)
    return bool(is_unknown or value.atoms & (numbers if kinds <= numbers else kinds))


def _is_literal(node: ast.expr | None) -> bool:
    try:
        ast.literal_eval(node or ast.Pass())
    except (ValueError, TypeError):
        return False
    return True


def _is_simple(default: Any) -> bool:
    return default is None or type(default) in (bool, int, float, str)


def is_certain(argument: Argument) -> bool:
    """Whether `may_be` leaves nothing to test when the call runs."""
    value = argument.value
    return value.known is not None or value.atoms == {ScalarType.NONE} or _is_literal(argument.node)


def without_defaults(
    function: Any, signature: ast.arguments, arguments: list[Argument]
) -> Defaults | None:
    """Sort the arguments for a rule with this signature. None if one is surely not covered."""
    if not callable(function) or any(argument.star for argument in arguments):
        return None
    try:
        positional, defaults = library_parameters(function)
    except TypeError:  # it cannot be hashed
        return None
    listed, places = parameter_names(signature), len(signature.posonlyargs + signature.args)
    result = Defaults([], [])
    for place, argument in enumerate(arguments):
        is_extra = not argument.keyword and place >= places and not signature.vararg
        if is_extra and place >= len(positional):
            return None
        name = positional[place] if is_extra else argument.keyword
        if name is None or name in listed or signature.kwarg:
            result.kept.append(dataclasses.replace(argument, keyword=name))
        elif name in _IMMATERIAL and name in defaults:
            continue
        elif name in defaults and may_be(argument, defaults[name]):
            result.dropped.append((argument, name, defaults[name]))
        else:
            return None
    return result
