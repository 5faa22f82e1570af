"""When two specialisations of one function can be a single function in stored text."""

import ast
from typing import Any

from tangentgen import syntax
from tangentgen.frontend.scopes import bound_names


def outline(function: ast.FunctionDef) -> Any:
    """Its shape without the docstring, the names of its variables and the types of its numbers."""
    nodes = syntax.walk(function)
    # These are also named other than by `ast.Name`.
    fixed = {node.arg for node in nodes if isinstance(node, ast.arg)}
    fixed.update(name for node in nodes for name in bound_names(node))
    fixed.update(name for node in nodes if isinstance(node, ast.Nonlocal) for name in node.names)
    variables = {name for node in nodes for name in _assigned(node)} - fixed
    numbers: dict[str, int] = {}

    def plain(node: Any) -> Any:
        if isinstance(node, ast.Name) and node.id in variables:
            return syntax.name(f"%{numbers.setdefault(node.id, len(numbers))}")
        if _is_whole(node):
            return ast.Constant(int(node.value))
        return syntax.map_children(node, plain)

    body = function.body[ast.get_docstring(function) is not None :]
    return syntax.shape(plain(syntax.function("", function.args, body)))


def _assigned(node: ast.AST) -> list[str]:
    if isinstance(node, ast.Assign):
        return [name for target in node.targets for name in syntax.pattern_names(target)]
    return syntax.pattern_names(node.target) if isinstance(node, ast.For) else []


def _is_whole(node: ast.AST) -> bool:
    value = node.value if isinstance(node, ast.Constant) else None
    return type(value) is int or (type(value) is float and value.is_integer())


def floats_in(function: ast.FunctionDef) -> set[int]:
    """Which of its whole numbers are written as floats.

    Where only a formula's differ, the float is there for integer operands, and suits any.
    """
    whole = [vars(node)["value"] for node in syntax.walk(function) if _is_whole(node)]
    return {place for place, value in enumerate(whole) if type(value) is float}
