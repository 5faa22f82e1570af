"""Copying the user's code as it stands, with its globals spelled as the new module sees them."""

import ast
import builtins
import math
import types
from copy import copy as shallow_copy
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.describe import is_decorated
from tangentgen.analysis.statements import absolute_module
from tangentgen.forward.draft import Draft
from tangentgen.frontend.callables import is_numba_function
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


def copy(draft: Draft, node: Any) -> Any:
    kind, source = type(node), draft.context.source
    if kind is ast.Name:
        return _name(draft, node)
    if kind is ast.Constant:
        return node
    if kind is ast.Global:
        return ast.Pass()
    if kind is ast.Nonlocal:
        outer = set(source.code.co_freevars) - set(draft.shared.tangent_of)
        names = [name for name in node.names if name not in outer]
        return ast.Nonlocal(names) if names else ast.Pass()
    if kind is ast.ImportFrom and node.level:
        return ast.ImportFrom(absolute_module(node, draft.context.globals), node.names, 0)
    if kind is ast.AnnAssign and node not in source.scopes.in_classes:
        if not node.value:
            return ast.Pass()
        return syntax.assign(copy(draft, node.target), copy(draft, node.value))
    if kind is ast.arg:
        return ast.arg(node.arg)
    if kind is ast.Call and getattr(node.func, "id", "") == "super" and not node.args:
        return _explicit_super(draft, node)
    if kind is ast.FunctionDef:
        node = shallow_copy(node)
        node.returns = None
    return syntax.map_children(node, lambda child: copy(draft, child))


def _explicit_super(draft: Draft, node: ast.Call) -> ast.expr:
    source = draft.context.source
    if "__class__" not in source.code.co_freevars or node in source.scopes.in_classes:
        return node
    this = syntax.name(syntax.parameter_names(source.node.args)[0])
    return draft.helper(super, draft.refer(_cell(draft, "__class__").cell_contents), this)


def _name(draft: Draft, node: ast.Name) -> ast.expr:
    source = draft.context.source
    is_outer = node in source.scopes.outer_names
    if not is_outer:
        return node
    return _captured(draft, node) if node.id in source.code.co_freevars else _global(draft, node)


def _cell(draft: Draft, name: str) -> types.CellType:
    function: types.FunctionType = draft.shared.function
    return (function.__closure__ or ())[function.__code__.co_freevars.index(name)]


def _captured(draft: Draft, node: ast.Name) -> ast.expr:
    shared, assumptions = draft.shared, draft.assumptions
    is_public = assumptions.generic and draft.context.function is shared.program.root.function
    if node.id == "__class__" or (is_public and shared.is_local):
        held = cell_value(_cell(draft, node.id))
        held = None if held is UNBOUND else held
        shared.program.guards.cell_is(shared.function, node.id, held)
        held = shared.function if is_decorated(held, shared.function) else held
        return draft.refer(held, f"captured_{node.id.strip('_')}")
    if shared.cells_are_fixed:
        shared.cells_used[node.id] = None
        draft.symbols.types.setdefault(node.id, draft.value(node))
        return syntax.name(node.id)
    return cell_contents(draft, node.id)


def cell_contents(draft: Draft, name: str) -> ast.expr:
    shared = draft.shared
    holder = syntax.name(shared.itself) if shared.takes_itself else draft.refer(shared.function)
    place = shared.function.__code__.co_freevars.index(name)
    cell = syntax.item(syntax.attribute(holder, "__closure__"), place)
    contents = syntax.attribute(cell, "cell_contents")
    return _undecorated(draft, contents, cell_value(_cell(draft, name)))


def _undecorated(draft: Draft, expression: ast.expr, found: Any) -> ast.expr:
    """A function that calls itself under one of our decorators means the original."""
    while is_decorated(found, draft.shared.function):
        expression, found = syntax.attribute(expression, "primal"), found.primal
    return expression


def _global(draft: Draft, node: ast.Name) -> ast.expr:
    name, namespace, function = node.id, draft.context.globals, draft.shared.function
    if name not in namespace and hasattr(builtins, name):
        return draft.refer(getattr(builtins, name), name)
    is_assigned = (id(namespace), name) in draft.shared.program.outer_stored or any(
        name in scope.declared_global for scope in draft.context.source.scopes.of.values()
    )
    found = namespace.get(name)
    if not is_assigned:
        if name not in namespace:
            return syntax.name(name)
        if isinstance(found, types.ModuleType):
            return draft.refer(found, written_name(name))
        if is_generated(function) or module_of(function).startswith("tangentgen."):
            return draft.refer(found, written_name(name))
        if type(found) is float and getattr(math, name, None) is found:
            return syntax.attribute(draft.refer(math), name)
        if _can_be_imported(found):
            return draft.refer(found, written_name(name))
    module, name = draft.symbols.globals.home_of(namespace, name)
    return _undecorated(draft, ast.Attribute(draft.refer(module), name, node.ctx), found)


def _can_be_imported(thing: Any) -> bool:
    """Whether the generated module can import it itself, rather than read the user's global."""
    is_published = callable(thing) and is_library(thing) and not is_numba_function(thing)
    return is_helper(thing) or (is_published and find_import(thing) is not None)
