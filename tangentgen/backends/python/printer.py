"""Printing generated functions, with a record of where each line comes from."""

import ast
from collections.abc import Callable
from dataclasses import dataclass

from tangentgen import syntax
from tangentgen.backends.module import Generated
from tangentgen.backends.python.unparse import unparse
from tangentgen.errors import Location
from tangentgen.ir.instructions import Role


def function_text(function: Generated) -> str:
    return unparse(function.node) + "\n"


@dataclass(frozen=True)
class Placed:
    """A generated statement, as it stands in some text."""

    first: int
    last: int  # of its header, for a compound statement
    function: Generated
    origin: ast.AST
    is_tangent: bool


def place_statements(tree: ast.Module, functions: list[Generated]) -> list[Placed]:
    """Match the statements of parsed text with those that it was printed from."""
    by_name = {function.node.name: function for function in functions}
    placed: list[Placed] = []
    for node in tree.body:
        if isinstance(node, ast.FunctionDef) and node.name in by_name:
            function = by_name[node.name]
            _place(node, function.node, function, function.source.node, placed.append)
    return placed


def _place(
    parsed: ast.stmt,
    drafted: ast.stmt,
    function: Generated,
    origin: ast.AST,
    add: Callable[[Placed], None],
) -> None:
    step = function.sources.get(drafted)
    origin = step.origin if step else drafted if getattr(drafted, "lineno", 0) else origin
    pairs = list(zip(_bodies(parsed), _bodies(drafted)))
    last = pairs[0][0][0].lineno - 1 if pairs else parsed.end_lineno or parsed.lineno
    add(
        Placed(
            parsed.lineno,
            max(last, parsed.lineno),
            function,
            origin,
            bool(step and step.role is Role.TANGENT),
        )
    )
    for parsed_block, drafted_block in pairs:
        for inner, original in zip(parsed_block, drafted_block):
            _place(inner, original, function, origin, add)


def _bodies(statement: ast.stmt) -> list[list[ast.stmt]]:
    is_definition = isinstance(statement, ast.FunctionDef | ast.ClassDef)
    return [statement.body] if is_definition else list(syntax.blocks(statement))  # type: ignore[attr-defined]


def line_origins(text: str, functions: list[Generated]) -> dict[int, Location]:
    """The user's line behind each line of the text."""
    return {
        line: placed.function.source.location(placed.origin)
        for placed in place_statements(ast.parse(text), functions)
        for line in range(placed.first, placed.last + 1)
    }
