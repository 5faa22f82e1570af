"""Generated expressions as a trace shows them: without module names, guards and bookkeeping."""

import ast
import types
from collections.abc import Mapping
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.arithmetic import OPERATORS
from tangentgen.observers.reports import CLOSE, OPEN

# What these helpers compute, away from the singular points that they guard.
_PLAINLY = {
    "singular_divide": "a / b",
    "singular_multiply": "a * b",
    "singular_product": "a * b",
    "power_slope": "b * a ** (b - 1)",
    "log_of_base": "log(a)",
    "fabs_slope": "sign(a)",
    "sech_squared": "sech(a) ** 2",
    "sec_squared": "sec(a) ** 2",
    "gaussian": "exp(-a ** 2)",
    **dict.fromkeys("asarray unshared broadcast_like storage_like".split(), "a"),
}
_OPERATORS: dict[str, Any] = {name: op for op, (name, _) in OPERATORS.items()}


def mark(label: str) -> ast.Name:
    """A gap in a template."""
    return syntax.name(f"{OPEN}{label}{CLOSE}")


def plainly(node: Any, bound: Mapping[str, Any]) -> Any:
    """A tangent's formula for reading. `bound` gives the objects behind the module's names."""
    if isinstance(node, ast.Call):
        thing = bound.get(getattr(node.func, "id", ""))
        name = thing.__name__ if isinstance(thing, types.FunctionType) else ""
        if spelling := _PLAINLY.get(name or getattr(node.func, "attr", "")):
            arguments = dict(zip("ab", (plainly(argument, bound) for argument in node.args)))
            return _filled(ast.parse(spelling, mode="eval").body, arguments)
    return syntax.map_children(node, lambda child: plainly(child, bound))


def _filled(node: Any, arguments: dict[str, ast.expr]) -> Any:
    if isinstance(node, ast.Name):
        return arguments.get(node.id, node)
    return syntax.map_children(node, lambda child: _filled(child, arguments))


def template(node: ast.AST, bound: Mapping[str, Any]) -> str:
    return ast.unparse(_unqualified(node, bound))


def _unqualified(node: Any, bound: Mapping[str, Any]) -> Any:
    if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
        if isinstance(bound.get(node.value.id), types.ModuleType):
            return syntax.name(node.attr)
    return syntax.map_children(node, lambda child: _unqualified(child, bound))


def as_operator(node: Any) -> Any:
    """`add(a, b)`, as the dispatcher calls an operator, in the form that the user wrote."""
    name = getattr(getattr(node, "func", None), "id", "").rstrip("_")
    if op := _OPERATORS.get(name) or _OPERATORS.get(name.removeprefix("i")):
        if issubclass(op, ast.operator) and len(node.args) == 2:
            return ast.BinOp(node.args[0], op(), node.args[1])
        if issubclass(op, ast.unaryop) and len(node.args) == 1:
            return ast.UnaryOp(op(), node.args[0])
    return node
