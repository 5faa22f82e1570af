"""A private copy of a generated module, which the passes of this package rewrite in place."""

import ast
import builtins
import copy
import itertools
import os
import types
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from tangentgen import syntax
from tangentgen.backends.module import Generated, Module
from tangentgen.errors import Location, TangentError
from tangentgen.ir.types import AbstractValue
from tangentgen.syntax import parameter_names

_PACKAGE = os.path.dirname(os.path.dirname(os.path.dirname(__file__))) + os.sep


@dataclass(eq=False)
class Routine:
    """One function. The `lineno` of each statement is a key of `Unit.places`."""

    node: ast.FunctionDef
    kinds: dict[str, AbstractValue] = field(default_factory=dict)
    tangents: set[str] = field(default_factory=set)

    @property
    def parameters(self) -> list[str]:
        return parameter_names(self.node.args)


class Unit:
    def __init__(self, module: Module) -> None:
        self.places: dict[int, Location] = {}
        self.routines = {each.node.name: self._routine(each) for each in module.functions}
        self.root = self.routines[module.roots[0].node.name]
        self.bound = dict(module.names.bound)
        # Parameters that come before the root's own, and the expression that the entry passes.
        self.hidden: dict[str, ast.expr] = {}
        self.prefix = "_jit"
        names = {name for each in module.functions for name in each.procedure.symbols.locals}
        while any(self.prefix in name for name in (*names, *self.bound, *self.routines)):
            self.prefix += "_"
        self._serial = itertools.count()
        self._names: dict[int, str] = {}

    def _routine(self, function: Generated) -> Routine:
        """Each node is its own, has its context, and each statement has a place."""

        def own(node: Any, origin: ast.AST, context: ast.expr_context) -> Any:
            line = len(self.places) + 1
            if isinstance(node, ast.stmt):
                step = function.sources.get(node)
                origin = step.origin if step else node if getattr(node, "lineno", 0) else origin
                self.places[line] = function.source.location(origin)
            made = copy.copy(node)
            for name in syntax.child_fields(node):
                inner = _context_of(node, name, context)
                if isinstance(part := getattr(node, name, None), ast.AST):
                    setattr(made, name, own(part, origin, inner))
                elif type(part) is list:
                    items = [own(p, origin, inner) if isinstance(p, ast.AST) else p for p in part]
                    setattr(made, name, items)
            if "ctx" in node._fields:
                made.ctx = context
            if isinstance(node, ast.stmt):
                made.lineno = line
            return made

        symbols, node = function.procedure.symbols, own(
            function.node, function.source.node, ast.Load()
        )
        return Routine(node, dict(symbols.types), set(symbols.tangents))

    def fresh(self, hint: str) -> str:
        return f"{self.prefix}{next(self._serial)}_{hint}"

    def refer(self, thing: Any) -> ast.Name:
        """A global name for the object, which no variable hides."""
        if id(thing) not in self._names:
            hint = str(getattr(thing, "__name__", ""))
            self._names[id(thing)] = self.fresh(hint if hint.isidentifier() else "object")
            self.bound[self._names[id(thing)]] = thing
        return syntax.name(self._names[id(thing)])

    def call(self, function: Any, *arguments: ast.expr) -> ast.Call:
        return syntax.call(self.refer(function), *arguments)

    def meaning(self, node: ast.AST) -> Any:
        """The object that a global name, or a dotted one in a module, stands for. Else None."""
        if isinstance(node, ast.Name):
            return self.bound.get(node.id) if node.id.startswith(self.prefix) else None
        if isinstance(node, ast.Attribute):
            owner = self.meaning(node.value)
            if isinstance(owner, types.ModuleType | type) or hasattr(owner, "nin"):
                return getattr(owner, node.attr, None)
        return None

    def name_globals(self, routine: Routine) -> None:
        """Spell each global as `refer` does, so that `meaning` needs to know no scopes."""

        def spelled(name: str) -> ast.expr | None:
            if name in self.bound or (name not in self.routines and hasattr(builtins, name)):
                return self.refer(self.bound[name] if name in self.bound else vars(builtins)[name])
            return None

        replace_free_names(routine.node, spelled)

    def reason(self, text: str, line: int) -> str:
        place = self.places[line if self.is_users(line) else self.root.node.lineno]
        return f"{text}\n  {place}"

    def is_users(self, line: int) -> bool:
        """A line of one of our own helpers means nothing to the user."""
        return line in self.places and not self.places[line].filename.startswith(_PACKAGE)

    def refusal(self, text: str, line: int) -> TangentError:
        return TangentError(self.reason(text, line))


def _context_of(node: ast.AST, part: str, outer: ast.expr_context) -> ast.expr_context:
    if part in ("target", "targets", "optional_vars"):
        return ast.Del() if isinstance(node, ast.Delete) else ast.Store()
    return outer if isinstance(node, ast.Tuple | ast.List | ast.Starred) else ast.Load()


def rewrite(node: Any, change: Callable[[Any, int], Any], line: int = 0) -> Any:
    """Replace each node in place, children first. A statement may become a list of them."""
    line = getattr(node, "lineno", 0) or line if isinstance(node, ast.stmt) else line
    for name in syntax.child_fields(node):
        value = getattr(node, name, None)
        if isinstance(value, ast.AST):
            setattr(node, name, rewrite(value, change, line))
        elif type(value) is list:
            parts = [rewrite(v, change, line) if isinstance(v, ast.AST) else v for v in value]
            setattr(node, name, [v for p in parts for v in (p if type(p) is list else [p])])
    result = change(node, line)
    for each in result if type(result) is list else [result]:
        if isinstance(each, ast.stmt) and not getattr(each, "lineno", 0):
            each.lineno = line
    return result


def parsed(text: str, line: int = 0) -> list[ast.stmt]:
    """Statements that all count as standing on one line."""
    tree = ast.parse(text)
    for node in ast.walk(tree):
        if isinstance(node, ast.stmt):
            node.lineno = line
    return tree.body


def set_lines(node: Any, line: int) -> None:
    """Give each expression the line of its statement, which is how Numba reports a failure."""
    line = getattr(node, "lineno", 0) or line if isinstance(node, ast.stmt) else line
    if "lineno" in node._attributes:
        node.lineno = node.end_lineno = line
        node.col_offset = node.end_col_offset = 0
    for child in syntax.children(node):
        set_lines(child, line)


def stored_names(node: ast.AST) -> list[str]:
    """Each name that is bound anywhere in the node, once for each place."""
    names = []
    for each in syntax.walk(node):
        if isinstance(each, ast.Name) and not isinstance(each.ctx, ast.Load):
            names.append(each.id)
        elif isinstance(each, ast.arg):
            names.append(each.arg)
        elif isinstance(each, ast.FunctionDef | ast.MatchAs | ast.MatchStar) and each.name:
            names.append(each.name)
        elif isinstance(each, ast.alias):
            names.append(each.asname or each.name.partition(".")[0])
    return names


def _own_names(scope: ast.AST) -> set[str]:
    names: set[str] = set()
    pending = syntax.children(scope)
    for node in pending:
        if isinstance(node, ast.FunctionDef):
            names.add(node.name)
        elif isinstance(node, ast.Name | ast.arg | ast.alias | ast.MatchAs | ast.MatchStar):
            names.update(stored_names(node))
        elif not isinstance(node, _SCOPES):
            pending += syntax.children(node)
    return names


_SCOPES = ast.FunctionDef, ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp


def replace_free_names(function: ast.FunctionDef, change: Callable[[str], ast.expr | None]) -> None:
    """Replace the names that a function reads from outside itself."""

    def visit(node: Any, local: set[str]) -> Any:
        if isinstance(node, ast.Name):
            return node if node.id in local else change(node.id) or node
        inner = local | _own_names(node) if isinstance(node, _SCOPES) else local
        return syntax.map_children(node, lambda child: visit(child, inner))

    function.body = visit(function, set()).body
