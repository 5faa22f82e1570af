"""Which expressions do nothing but give a value, so that they may be moved or repeated."""

import ast
from typing import Any

import numpy as np

from tangentgen import syntax
from tangentgen.backends.native.unit import Unit
from tangentgen.frontend.origin import is_helper, is_library
from tangentgen.rules import find_rule
from tangentgen.rules.record import Style
from tangentgen.tangents import arrays

_PLAIN_STYLES = Style.ELEMENTWISE, Style.FORMULA, Style.LINEAR, Style.CONSTANT
_PLAIN_BUILTINS = len, abs, float, int, complex, min, max, sum, range, zip, enumerate
_NOT_PLAIN = ast.NamedExpr, ast.Yield, ast.YieldFrom, ast.Await, ast.Lambda, ast.GeneratorExp


def is_pure(unit: Unit, node: ast.AST) -> bool:
    return not any(
        isinstance(each, _NOT_PLAIN) or (isinstance(each, ast.Call) and not only_reads(unit, each))
        for each in syntax.walk(node)
    )


def only_reads(unit: Unit, call: ast.Call) -> bool:
    """Of the call itself, whatever its arguments do."""
    function: Any = unit.meaning(call.func)
    if any(keyword.arg in ("out", None) for keyword in call.keywords):
        return False
    if function is None and isinstance(call.func, ast.Attribute):
        if call.args and call.func.attr not in ("reshape", "astype"):
            return False  # one of them may be `out`
        function = getattr(np.ndarray, call.func.attr, None)
    if is_helper(function) or any(function is f for f in _PLAIN_BUILTINS):
        return function is not arrays.overwrite
    if not callable(function) or not is_library(function) or function is print:
        return False
    rule = find_rule(function)
    if rule is None or rule.style not in _PLAIN_STYLES or rule.writes:
        return False
    names = [p.arg for p in (*rule.signature.posonlyargs, *rule.signature.args)]
    return len(call.args) <= getattr(function, "nin", max(len(names), 2)) and (
        "out" not in names[: len(call.args)]
    )
