"""What can be told from the text alone: which statements cannot be compiled, and why."""

import ast
import builtins
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

from tangentgen import syntax
from tangentgen.backends.native.reading.calls import Program, callee_name, is_compiled
from tangentgen.backends.native.reading.variables import variables_of
from tangentgen.frontend.origin import is_library

_CONSTRUCTS = {
    ast.Try: "it uses `try`",
    ast.TryStar: "it uses `try`",
    ast.Global: "it uses `global`",
    ast.ClassDef: "it uses `class`",
    ast.Match: "it uses `match`",
}
_UNKNOWN: Any = object()
_FEWEST_OPERATIONS = 4

Obstacle = tuple[str, ast.stmt]  # the reason, and the statement that has it


class Candidates:
    def __init__(self, program: Program) -> None:
        self.program = program
        self._of_functions: dict[str, Obstacle | None] = {}

    def of_function(self, name: str) -> Obstacle | None:
        if name not in self._of_functions:
            self._of_functions[name] = None  # it may call itself
            function = self.program.functions[name]
            found = (self.obstacle(function, each) for each in function.body)
            self._of_functions[name] = next(filter(None, found), None)
        return self._of_functions[name]

    def obstacle(self, function: ast.FunctionDef, statement: ast.stmt) -> Obstacle | None:
        own = variables_of(function).own
        for inner, node in _nodes(statement, statement):
            if type(node) in _CONSTRUCTS:
                return _CONSTRUCTS[type(node)], inner
            if isinstance(node, ast.withitem):
                if self._meaning(getattr(node.context_expr, "func", node), own) is not np.errstate:
                    return "it uses `with`", inner
            if not isinstance(node, ast.Call):
                continue
            if (
                isinstance(node.func, ast.Name)
                and node.func.id in self.program.functions.keys() - own
            ):
                if found := self.of_function(node.func.id):
                    return found
            elif (callee := self._meaning(node.func, own)) is not _UNKNOWN and not is_compiled(
                callee
            ):
                return f"it calls {callee_name(callee)}", inner
        return None

    def is_plain(self, function: ast.FunctionDef, statement: ast.stmt) -> bool:
        """Whether it asks nothing of objects, whose classes only a call shows."""
        own = variables_of(function).own
        for _, node in _nodes(statement, statement):
            if isinstance(node, ast.Attribute) and not hasattr(np.ndarray, node.attr):
                if not isinstance(self._meaning(node.value, own), types.ModuleType):
                    return False
            if isinstance(node, ast.Subscript) and type(getattr(node.slice, "value", 0)) is str:
                return False
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in own:
                return False
            if self._meaning(node, own) is getattr:
                return False
        return True

    def _meaning(self, node: ast.AST, own: frozenset[str]) -> Any:
        if isinstance(node, ast.Name) and node.id not in own:
            return self.program.namespace.get(node.id, vars(builtins).get(node.id, _UNKNOWN))
        if isinstance(node, ast.Attribute):
            owner = self._meaning(node.value, own)
            if isinstance(owner, types.ModuleType) and is_library(owner):
                return getattr(owner, node.attr, _UNKNOWN)
            if isinstance(owner, types.ModuleType):
                found = vars(owner).get(node.attr, _UNKNOWN)
                return found if isinstance(found, types.ModuleType) else _UNKNOWN
        return _UNKNOWN


def _nodes(node: ast.AST, statement: ast.stmt) -> Iterator[tuple[ast.stmt, ast.AST]]:
    """Each with its statement. What makes an error is left to Python anyway."""
    statement = node if isinstance(node, ast.stmt) else statement
    yield statement, node
    parts = [node.test] if isinstance(node, ast.Assert) else syntax.children(node)
    for part in () if isinstance(node, ast.Raise) else parts:
        yield from _nodes(part, statement)


def jumps_out(statement: ast.stmt) -> bool:
    """Whether it has a break or a continue of a loop around it."""
    blocks = (
        [statement.orelse]
        if isinstance(statement, ast.For | ast.While)
        else syntax.blocks(statement)
    )
    inner = (jumps_out(each) for block in blocks for each in block)
    return isinstance(statement, ast.Break | ast.Continue) or any(inner)


def is_worth_trying(run: list[ast.stmt]) -> bool:
    nodes = [node for statement in run for _, node in _nodes(statement, statement)]
    operations = sum(isinstance(node, ast.BinOp | ast.Call | ast.AugAssign) for node in nodes)
    has_loop = any(isinstance(node, ast.For | ast.While | ast.comprehension) for node in nodes)
    return has_loop or operations >= _FEWEST_OPERATIONS
