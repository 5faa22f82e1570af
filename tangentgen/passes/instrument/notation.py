"""Generated expressions as a trace shows them: without module names, guards and bookkeeping."""

import ast
import types
from collections.abc import Mapping
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.arithmetic import OPERATORS
from tangentgen.observers.reports import CLOSE, OPEN
from tangentgen.rules import find_rule
from tangentgen.rules.parameters import parse

_OPERATORS: dict[str, Any] = {name: op for op, (name, _) in OPERATORS.items()}


def mark(label: str) -> ast.Name:
    """A gap in a template."""
    return syntax.name(f"{OPEN}{label}{CLOSE}")


def plainly(node: Any, bound: Mapping[str, Any]) -> Any:
    """A tangent's formula for reading. `bound` gives the objects behind the module's names."""
    if isinstance(node, ast.Call) and (rule := find_rule(_meaning(node.func, bound))):
        if rule.reads_as:
            arguments = (plainly(argument, bound) for argument in node.args)
            names = syntax.parameter_names(rule.signature)
            return _filled(parse(rule.reads_as), dict(zip(names, arguments)))
    return syntax.map_children(node, lambda child: plainly(child, bound))


def _meaning(node: ast.expr, bound: Mapping[str, Any]) -> object:
    if isinstance(node, ast.Attribute) and isinstance(
        owner := _meaning(node.value, bound), types.ModuleType
    ):
        return vars(owner).get(node.attr)
    return bound.get(getattr(node, "id", ""))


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
