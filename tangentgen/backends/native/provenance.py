"""Which numbers may be NumPy's. Numba cannot tell them from Python's, which behave differently.

`1.0 / 0.0` raises while `x[0] / 0.0` is infinite, and a Python float leaves float32 as it is.
"""

import ast
from typing import Any

import numpy as np

from tangentgen import syntax
from tangentgen.backends.native.unit import Routine, Unit
from tangentgen.frontend.origin import is_helper, module_of
from tangentgen.tangents.registry import children

_GIVE_PYTHON = len, int, float, complex, bool, range, round


def numpy_types(value: Any, depth: int = 4) -> frozenset[Any]:
    """The dtypes of all that NumPy has made in a value."""
    if isinstance(value, np.ndarray | np.generic):
        return frozenset([value.dtype])
    if type(value) in (float, int) or depth == 0:
        return frozenset()
    parts = (children(value) or {}).values()
    if set(map(type, parts)) <= {float, int}:
        return frozenset()
    return frozenset().union(*(numpy_types(part, depth - 1) for part in parts))


class Provenance:
    """A variable counts as NumPy's if anything that it ever holds or contains may be."""

    def __init__(self, unit: Unit, arguments: list[Any]) -> None:
        self.unit = unit
        self._marked = {
            (unit.root, name)
            for name, value in zip(unit.root.parameters, arguments)
            if numpy_types(value)
        }
        nodes = [(r, node) for r in unit.routines.values() for node in syntax.walk(r.node)]
        before = -1
        while before < len(self._marked):
            before = len(self._marked)
            self._known: dict[ast.AST, bool] = {}
            for routine, node in nodes:
                self._spread(routine, node)

    def is_numpy(self, routine: Routine, node: ast.AST) -> bool:
        if node not in self._known:
            self._known[node] = self._infer(routine, node)
        return self._known[node]

    def _infer(self, routine: Routine, node: ast.AST) -> bool:
        if isinstance(node, ast.Name):
            return (routine, node.id) in self._marked
        if isinstance(node, ast.Attribute) and node.attr in ("shape", "size", "ndim"):
            return False
        if isinstance(node, ast.Subscript):
            return self.is_numpy(routine, node.value)
        if isinstance(node, ast.Call):
            function = self.unit.meaning(node.func)
            if callee := self.unit.routines.get(getattr(node.func, "id", "")):
                return (callee, "return") in self._marked
            package = module_of(function).partition(".")[0]
            if any(function is f for f in _GIVE_PYTHON) or package in ("math", "cmath"):
                return False
            if function is not None and package != "builtins" and not is_helper(function):
                return True
        return any(self.is_numpy(routine, child) for child in syntax.children(node))

    def _spread(self, routine: Routine, node: ast.AST) -> None:
        if isinstance(node, ast.Assign):
            for target in node.targets:
                self._bind(routine, target, node.value)
        elif isinstance(node, ast.AugAssign | ast.NamedExpr):
            self._bind(routine, node.target, node.value)
        elif isinstance(node, ast.For | ast.comprehension):
            counts = self.unit.meaning(getattr(node.iter, "func", node)) is enumerate
            items = (
                node.target.elts[-1] if counts and type(node.target) is ast.Tuple else node.target
            )
            self._bind(routine, items, node.iter)
        elif isinstance(node, ast.Return | ast.Yield) and node.value:
            self._bind(routine, syntax.name("return"), node.value)
        elif isinstance(node, ast.FunctionDef | ast.Lambda) and node is not routine.node:
            # The callers of a nested function are not followed.
            if self._marked or self.is_numpy(routine, node):
                names = [*(p.arg for p in node.args.args), getattr(node, "name", "")]
                self._marked |= {(routine, name) for name in names}
        elif isinstance(node, ast.Call):
            self._pass(routine, node)

    def _bind(self, routine: Routine, target: ast.expr, value: ast.expr) -> None:
        if type(target) is type(value) is ast.Tuple and len(target.elts) == len(value.elts):
            for pair in zip(target.elts, value.elts):
                self._bind(routine, *pair)
        elif isinstance(target, ast.Subscript | ast.Attribute | ast.Starred):
            self._bind(routine, target.value, value)
        elif isinstance(target, ast.Tuple | ast.List):
            for each in target.elts:
                self._bind(routine, each, value)
        elif isinstance(target, ast.Name) and self.is_numpy(routine, value):
            self._marked.add((routine, target.id))

    def _pass(self, routine: Routine, call: ast.Call) -> None:
        if callee := self.unit.routines.get(getattr(call.func, "id", "")):
            given: list[Any] = [*call.args, *call.keywords]
            is_plain = not (
                call.keywords or ast.Starred in map(type, given) or callee.node.args.vararg
            )
            for place, argument in enumerate(given):
                if self.is_numpy(routine, argument):
                    names = callee.parameters[place : place + 1] if is_plain else callee.parameters
                    self._marked |= {(callee, name) for name in names}
        elif isinstance(call.func, ast.Attribute) and call.func.attr in GROWING and call.args:
            self._bind(routine, call.func.value, call.args[-1])


GROWING = "append", "extend", "insert"
