"""Copying the user's code as it stands, with its globals spelled as the new module sees them."""

import ast
import builtins
import copy
import math
import types
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.describe import is_decorated
from tangentgen.analysis.plans import Part
from tangentgen.analysis.statements import absolute_module
from tangentgen.forward.builder import Builder
from tangentgen.frontend.locate import find_import
from tangentgen.frontend.origin import (
    UNBOUND,
    cell_value,
    is_generated,
    is_helper,
    is_library,
    module_of,
)
from tangentgen.frontend.rewriting import written_name
from tangentgen.ir.types import NOTHING, Function, Known, ObjectKind
from tangentgen.passes.notes import Effect
from tangentgen.rules import find_rule
from tangentgen.rules.table import Style
from tangentgen.syntax import parameter_names

_CANNOT_FAIL = (ast.Add, ast.Sub, ast.Mult)


class Copying(Builder):
    def copy(self, node: Any) -> Any:
        kind = type(node)
        if kind is ast.Name:
            return self._name(node)
        if kind is ast.Constant:
            return node
        if kind is ast.Global:
            return ast.Pass()
        if kind is ast.Nonlocal:
            names = [
                name
                for name in node.names
                if name not in self.context.source.code.co_freevars
                or name in self.shared.tangent_of
            ]
            return ast.Nonlocal(names) if names else ast.Pass()
        if kind is ast.ImportFrom and node.level:
            return ast.ImportFrom(absolute_module(node, self.context.globals), node.names, 0)
        if kind is ast.AnnAssign and node not in self.context.source.scopes.in_classes:
            return (
                syntax.assign(self.copy(node.target), self.copy(node.value))
                if node.value
                else ast.Pass()
            )
        if kind is ast.arg:
            return ast.arg(node.arg)
        if kind is ast.Call and getattr(node.func, "id", "") == "super" and not node.args:
            return self._explicit_super(node)
        if kind is ast.FunctionDef:
            node = copy.copy(node)
            node.returns = None
        return syntax.map_children(node, self.copy)

    def _explicit_super(self, node: ast.Call) -> ast.expr:
        function = self.context.function.function
        if (
            "__class__" not in function.__code__.co_freevars
            or node in self.context.source.scopes.in_classes
        ):
            return node
        this = syntax.name(parameter_names(self.context.source.node.args)[0])
        return self.helper(super, self.refer(self._cell("__class__").cell_contents), this)

    def _cell(self, name: str) -> types.CellType:
        function: types.FunctionType = self.context.function.function
        return (function.__closure__ or ())[function.__code__.co_freevars.index(name)]

    def _name(self, node: ast.Name) -> ast.expr:
        if self.options.jit and isinstance(node.ctx, ast.Load):
            # Numba takes no Python function as a value, and each call of it is resolved already.
            atom = self.value(node).only
            if isinstance(atom, Function):
                return ast.Constant(None)
            if isinstance(atom, Known) and node not in self.context.source.scopes.outer_names:
                return self.refer(atom.thing)
        if node not in self.context.source.scopes.outer_names:
            return ast.Name(node.id, node.ctx)
        if node.id in self.context.source.code.co_freevars:
            return self._captured(node)
        return self._global(node)

    def _captured(self, node: ast.Name) -> ast.expr:
        is_public = (
            self.options.stored and self.context.function is self.shared.program.root.function
        )
        if node.id == "__class__" or self.options.jit or (is_public and self.shared.is_local):
            held = cell_value(cell := self._cell(node.id))
            held = None if held is UNBOUND else held
            self.shared.program.guards.require("{}.cell_contents is {}", cell, held)
            held = self.shared.function if is_decorated(held, self.shared.function) else held
            return self.refer(held, node.id.strip("_") + "_value")
        if self.shared.cells_are_fixed:
            self.shared.cells_used[node.id] = None
            self.draft.kinds.setdefault(
                node.id, self.value(node) if node in self.context.values else NOTHING
            )
            return syntax.name(node.id)
        return self.cell_contents(node.id)

    def cell_contents(self, name: str) -> ast.expr:
        function = self.context.function.function
        cells = syntax.attribute(self.shared.closure_holder(self), "__closure__")
        place = function.__code__.co_freevars.index(name)
        contents = syntax.attribute(syntax.item(cells, place), "cell_contents")
        return self._undecorated(contents, cell_value(self._cell(name)))

    def _undecorated(self, expression: ast.expr, found: Any) -> ast.expr:
        """A function that calls itself under one of our decorators means the original."""
        function = self.context.function.function
        while is_decorated(found, function):
            expression, found = syntax.attribute(expression, "primal"), found.primal
        return expression

    def _global(self, node: ast.Name) -> ast.expr:
        name, namespace = node.id, self.context.globals
        if name not in namespace and hasattr(builtins, name):
            return self.refer(getattr(builtins, name), name)
        stored = (id(namespace), name) in self.shared.program.outer_stored
        stored |= any(
            name in scope.declared_global for scope in self.context.source.scopes.of.values()
        )
        if name not in namespace and not stored:
            return syntax.name(name)
        found = namespace.get(name)
        function = self.context.function.function
        ours = is_generated(function) or module_of(function).startswith("tangentgen.")
        if not stored and (ours or _is_imported(found, name)):
            if type(found) is float and not ours:
                return syntax.attribute(self.refer(math), name)
            return self.refer(found, written_name(name))
        module, name = self.shared.unit.names.home_of(namespace, name)
        return self._undecorated(ast.Attribute(self.refer(module), name, node.ctx), found)

    def effect_of(self, node: ast.AST) -> Effect:
        """What evaluating a part of the user's code may do, besides giving its value."""
        worst = Effect.NONE
        for each in syntax.walk(node):
            kind = type(each)
            if kind is ast.Name or kind is ast.Constant:
                continue
            if kind in (ast.NamedExpr, ast.Yield, ast.YieldFrom, ast.Await, ast.comprehension):
                return Effect.ANYTHING
            effect = self.own_effect(each)
            if effect is Effect.ANYTHING:
                return effect
            worst = max(worst, effect)
        return worst

    def own_effect(self, node: ast.AST) -> Effect:
        """The effect of the outermost operation alone."""
        operands = [self.value(child) for child in syntax.children(node)]
        if any(
            value.of(ObjectKind.ANY, ObjectKind.ITERATOR, ObjectKind.OPAQUE) for value in operands
        ):
            return Effect.ANYTHING
        if isinstance(node, ast.Call):
            function = self.value(node.func).known
            rule = getattr(self.plan(node), "rule", None) or find_rule(function)
            plain = (
                rule
                and rule.style not in (Style.MODEL, Style.PAIR, Style.DISPATCHED)
                and not rule.writes
            )
            plain = (
                plain
                or function in (float, abs, complex)
                or (function in (min, max) and not node.keywords)
            )
            writes = (node, Part.STORE) in self.context.plans or any(
                k.arg == "out" for k in node.keywords
            )
            writes |= len(node.args) > getattr(function, "nin", len(node.args))
            objects = any(value.of(ObjectKind.OBJECT) for value in operands)
            return Effect.RAISES if plain and not writes and not objects else Effect.ANYTHING
        if hasattr(self.plan(node), "context") or (
            not isinstance(node, ast.Attribute) and any(v.of(ObjectKind.OBJECT) for v in operands)
        ):
            return Effect.ANYTHING
        if isinstance(node, ast.BinOp):
            safe = isinstance(node.op, _CANNOT_FAIL)
            safe |= isinstance(node.op, ast.Div) and bool(syntax.literal_number(node.right))
            safe |= (
                isinstance(node.op, ast.Pow)
                and all(a.ndim for a in operands[0].arrays)
                and bool(operands[0].arrays)
            )
            return Effect.NONE if safe else Effect.RAISES
        if isinstance(node, ast.Subscript):
            return Effect.NONE if isinstance(node.slice, ast.Slice) else Effect.RAISES
        is_field = isinstance(node, ast.Attribute) and bool(operands[0].sites)
        return Effect.RAISES if is_field and self.guarded else Effect.NONE


def _is_imported(thing: Any, name: str) -> bool:
    """Whether the generated module can import it itself, rather than read the user's global."""
    if isinstance(thing, types.ModuleType) or is_helper(thing):
        return True
    if type(thing) is float:
        return getattr(math, name, None) is thing
    if not callable(thing) or not is_library(thing) or hasattr(thing, "py_func"):
        return False
    return find_import(thing) is not None
