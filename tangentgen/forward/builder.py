"""The state of drafting one function, and the steps that every part of the transformer needs."""

import abc
import ast
import contextlib
import functools
import itertools
import math
import os
import re
import types
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tangentgen import syntax
from tangentgen.analysis.context import Context
from tangentgen.analysis.program import Program
from tangentgen.errors import Location, TangentError
from tangentgen.forward.names import ModuleNames, tangent_names, telling_name
from tangentgen.frontend.locate import find_path
from tangentgen.frontend.origin import UNBOUND, cell_value, is_generated
from tangentgen.frontend.scopes import bound_names, stored_names
from tangentgen.ir.types import (
    NOTHING,
    NUMBERS,
    AbstractValue,
    ObjectKind,
    ScalarType,
    reachable,
)
from tangentgen.passes.notes import Draft, Effect, Note, regions_of
from tangentgen.syntax import identifier, unused_name
from tangentgen.tangents.zeros import plain_zero, shared_zero, zero_like

_PLAIN_DATA = (
    ObjectKind.ARRAY,
    ObjectKind.LIST,
    ObjectKind.TUPLE,
    ObjectKind.DICT,
    ObjectKind.UNKNOWN_DATA,
)
Entry = tuple[ast.expr, ast.expr]  # a target and its value


@dataclass(slots=True)
class DualValue:
    """An evaluated expression. Both parts are cheap to repeat; a constant has no tangent."""

    primal: ast.expr
    tangent: ast.expr | None
    value: AbstractValue


class Unit(abc.ABC):
    """What the functions of one generated module share."""

    def __init__(self) -> None:
        self.names = ModuleNames()
        self.refusals: set[str] = set()

    @abc.abstractmethod
    def callee(self, program: Program, context: Context) -> ast.expr:
        """The name of the function that is generated for a context."""


def takes_itself(program: Program, context: Context) -> bool:
    """Whether the generated function's first parameter is the original, for its closure.

    One generated function then serves every closure that is made from the same code.
    """
    has_cells = bool(set(context.source.code.co_freevars) - {"__class__"})
    is_public = program.options.stored and context is program.root
    return has_cells and not (context.enclosing or program.options.jit or is_public)


def is_copied(program: Program, context: Context) -> bool:
    """Whether the module needs its own copy of a function even where no tangent goes through it."""
    return program.options.jit or is_generated(context.function.function)


def returns_pair(program: Program, context: Context) -> bool:
    return context.result.active or context.takes_all_tangents or context is program.root


class FunctionState:
    """What a generated function shares with the functions nested in it."""

    def __init__(self, unit: Unit, program: Program, context: Context) -> None:
        self.unit = unit
        self.program = program
        self.tangent_of = tangent_names(context.source)
        scopes = context.source.scopes
        self.locals = {name for scope in scopes.of.values() for name in scope.locals}
        self.locals |= {*self.tangent_of.values(), *context.source.code.co_freevars}
        self.draft = Draft(tangents=set(self.tangent_of.values()), vector=program.options.vector)
        self.draft.throwaway = self.fresh_name("_")
        for scope in scopes.of.values():
            self.draft.volatile |= {*scope.rebound_inside, *scopes.walruses}
            self.draft.captured |= scope.captures | scopes.read_lazily
        self.draft.volatile |= {
            self.tangent_of[n] for n in self.draft.volatile if n in self.tangent_of
        }
        self.directions = self.fresh_name("directions")
        self.draft.kinds[self.directions] = NOTHING
        self.itself = self.fresh_name(identifier(context.source.node.name))  # holds the closure
        # What each temporary holds; for a tangent, the temporary that it belongs to.
        self.hints: dict[str, ast.AST | str] = {}
        self.cells_used: dict[str, None] = {}
        self._lambda_names: dict[str, str] = {}
        self.serial = itertools.count()
        self.function = context.function.function
        # A closure's variables are read once, at the top, if nothing can rebind them meanwhile.
        self.cells_are_fixed = not program.facts & {"open", "stores outside"} and all(
            cell_value(cell) is not UNBOUND for cell in self.function.__closure__ or ()
        )
        self.takes_itself = takes_itself(program, context)
        self.is_seeded = program.options.seeded and context is program.root
        self.unit_tangents = set(program.active) if self.is_seeded else set()  # always 1.0
        if any(
            site.form in (ObjectKind.ARRAY, ObjectKind.UNKNOWN_DATA, ObjectKind.ANY)
            for site in program.heap.sites
        ):
            self.unit_tangents = set()  # `mask * 1.0` is not `mask`
        if self.is_seeded:
            stored = {
                *stored_names(context.source.node),
                *(n for e in ast.walk(context.source.node) for n in bound_names(e)),
            }
            inner = [scope.locals for scope in scopes.of.values() if scope.parent]
            self.unit_tangents -= stored.union(*inner)

    @functools.cached_property
    def is_local(self) -> bool:
        """Whether a stored module cannot reach the function, and needs its closure's values."""
        return self.cells_are_fixed and find_path(self.function, []) is None

    def closure_holder(self, builder: "Builder") -> ast.expr:
        return syntax.name(self.itself) if self.takes_itself else builder.refer(self.function)

    def hint(self, temporary: str) -> str:
        """A telling name. Few temporaries last long enough to need one."""
        held = self.hints.get(temporary, temporary)
        return held if isinstance(held, str) else telling_name(held)

    def fresh_name(self, wanted: str) -> str:
        name = unused_name(wanted, self.locals, self.unit.names.bound)
        self.locals.add(name)
        return name

    def lambda_name(self, wanted: str) -> str:
        """A name for a variable of ours in a lambda or comprehension; all of them may share it."""
        if wanted not in self._lambda_names:
            self._lambda_names[wanted] = self.fresh_name(wanted)
            self.draft.kinds[self._lambda_names[wanted]] = NOTHING
        return self._lambda_names[wanted]


class Builder(abc.ABC):
    def __init__(self, shared: FunctionState, context: Context) -> None:
        self.shared = shared
        self.context = context
        self.options = shared.program.options
        self.heap = shared.program.heap
        self.draft = shared.draft
        self.block: list[ast.stmt] = []
        self.origin: ast.AST = context.scope.node  # the user's statement
        self.guarded = False
        self.unstable = False  # the statement calls something that may rebind what it reads
        self.kept: set[str] = set()  # names that nested functions read later
        self.vector = self.options.vector
        self.evaluated: dict[ast.AST, DualValue] = {}  # the parts of ties
        for name, value in context.variables.items():
            kind = self.draft.kinds[name] = self.draft.kinds.get(name, NOTHING) | value
            self.draft.kinds[shared.tangent_of[name]] = kind

    @abc.abstractmethod
    def term(self, node: ast.expr) -> DualValue:
        """Evaluate an expression with its tangent."""

    @abc.abstractmethod
    def primal(self, node: ast.expr) -> DualValue:
        """Evaluate an expression whose tangent is not needed."""

    @abc.abstractmethod
    def bind(self, target: ast.expr, term: DualValue) -> None: ...

    def value(self, node: Any) -> AbstractValue:
        return self.context.values.get(node, NOTHING)

    def plan(self, key: Any) -> Any:
        return self.context.plans.get(key)

    # Statements

    def emit(self, statement: ast.stmt, effect: Effect = Effect.ANYTHING, **note: Any) -> None:
        self.draft.notes[statement] = Note(self.origin, effect, guarded=self.guarded, **note)
        self.block.append(statement)

    def emit_write(
        self, statement: ast.stmt | ast.expr, changed: AbstractValue, is_tangent: bool, **note: Any
    ) -> None:
        statement = ast.Expr(statement) if isinstance(statement, ast.expr) else statement
        writes = regions_of(changed, is_tangent, shallow=True)
        self.emit(statement, Effect.WRITES, is_tangent=is_tangent, writes=writes, **note)

    def emit_parallel(
        self,
        primal: Sequence[Entry],
        tangent: Sequence[Entry],
        effect: Effect = Effect.NONE,
        **note: Any,
    ) -> None:
        """Assign values and tangents at once, so that neither sees the other half done."""
        targets, values = zip(*primal, *tangent)
        left = syntax.tuple_of(map(syntax.as_target, targets))
        self.emit(
            syntax.assign(left, syntax.tuple_of(values)), effect, primal_count=len(primal), **note
        )

    def emit_store(
        self,
        primal: Sequence[Entry],
        tangent: Sequence[Entry],
        changed: AbstractValue,
        **note: Any,
    ) -> None:
        writes = regions_of(changed, False, shallow=True) | regions_of(changed, True, shallow=True)
        self.emit_parallel(primal, tangent, Effect.WRITES, writes=writes, **note)

    @contextlib.contextmanager
    def inside(self, block: list[ast.stmt]) -> Iterator[list[ast.stmt]]:
        outer, self.block, origin = self.block, block, self.origin
        try:
            yield block
        finally:
            self.block, self.origin = outer, origin

    # Temporaries

    def temporary(
        self, hint: ast.AST | str, value: AbstractValue, is_tangent: bool = False
    ) -> ast.Name:
        name = f"%{next(self.shared.serial)}"
        self.shared.hints[name] = hint
        self.draft.kinds[name] = value
        if is_tangent:
            self.draft.tangents.add(name)
        return syntax.name(name)

    def temporary_term(self, hint: ast.AST | str, value: AbstractValue) -> DualValue:
        primal = self.temporary(hint, value)
        return DualValue(primal, self.temporary(primal.id, value, True), value)

    def hold(
        self, expression: ast.expr, hint: ast.AST | str, value: AbstractValue, effect: Effect
    ) -> ast.Name:
        """Evaluate a primal expression now."""
        name = self.temporary(hint, value)
        self.emit(
            syntax.assign(name, expression), effect, fresh=self._is_told_apart(expression, value)
        )
        return name

    def hold_tangent(
        self, expression: ast.expr | None, primal: ast.expr, value: AbstractValue
    ) -> DualValue:
        """Evaluate a tangent now, if anything turns out to need it."""
        if expression is None or isinstance(expression, ast.Name | ast.Constant):
            return DualValue(primal, expression, value)
        owner = primal.id if isinstance(primal, ast.Name) else telling_name(primal)
        name = self.temporary(owner, value, True)
        fresh = self._is_told_apart(expression, value)
        self.emit(syntax.assign(name, expression), Effect.NONE, is_tangent=True, fresh=fresh)
        return DualValue(primal, name, value)

    def hold_factor(self, expression: ast.expr, value: AbstractValue, hint: str = "") -> ast.expr:
        """Evaluate a primal value that only a tangent needs."""
        if isinstance(expression, ast.Name) or syntax.literal_number(expression) is not None:
            return expression
        name = self.temporary(hint or expression, value)
        self.emit(syntax.assign(name, expression), Effect.NONE, is_tangent=True)
        return name

    def hold_pair(
        self,
        call: ast.expr,
        hint: ast.AST | str,
        value: AbstractValue,
        effect: Effect = Effect.ANYTHING,
        **note: Any,
    ) -> DualValue:
        """Evaluate a call that gives a value and its tangent."""
        term = self.temporary_term(hint, value)
        assert term.tangent
        both = syntax.tuple_of(map(syntax.as_target, (term.primal, term.tangent)))
        self.emit(syntax.assign(both, call), effect, **note)
        return term if value.active else DualValue(term.primal, None, value)

    def _is_told_apart(self, expression: ast.expr, value: AbstractValue) -> bool:
        if isinstance(expression, ast.Subscript) and all(
            s.form in (ObjectKind.UNKNOWN_DATA, ObjectKind.ARRAY) for s in value.sites
        ):
            # An element or a view is the same however often it is taken; a fancy copy is not.
            return any(s.written and s.shared for s in value.sites) and not _is_basic(
                expression.slice, self.draft
            )
        return any(
            s.form is not ObjectKind.ARRAY or s.written or s.exact or s.shared or s.holder
            for s in value.sites
        )

    # Names from outside

    def refer(self, thing: Any, wanted: str = "") -> ast.Name:
        """A global name for a module, a helper or a builtin."""
        names = self.shared.unit.names
        own = "np" if thing is np else getattr(thing, "__name__", type(thing).__name__)
        wanted = wanted or names.spelling(thing, identifier(own.rpartition(".")[2]))
        name = names.bind(thing, wanted, self.shared.locals)
        is_fixed = callable(thing) or (isinstance(thing, types.ModuleType) and thing in (np, math))
        if is_fixed:
            self.draft.kinds.setdefault(name, NOTHING)
        return syntax.name(name)

    def helper(self, function: Any, *args: ast.expr, **keywords: ast.expr) -> ast.Call:
        return syntax.call(self.refer(function), *args, **keywords)

    def numpy(self, name: str, *args: ast.expr) -> ast.Call:
        return syntax.call(syntax.attribute(self.refer(np), name), *args)

    @property
    def directions(self) -> list[ast.expr]:
        """The extra argument that tangent functions and some helpers take in vector mode."""
        return [syntax.name(self.shared.directions)] if self.vector else []

    def tangent_name(self, name: str) -> ast.Name:
        return syntax.name(self.shared.tangent_of[name])

    # Zeros

    def zero(self, term: DualValue) -> ast.expr:
        value = term.value
        kinds = value.atoms
        if kinds and kinds <= NUMBERS:
            return self.numpy("zeros", *self.directions) if self.vector else ast.Constant(0.0)
        if kinds.isdisjoint(NUMBERS) and all(
            site.form is ObjectKind.CLOSURE for site in value.sites
        ):
            return ast.Constant(None)
        if self.heap.holds_foreign(value):
            return self.helper(shared_zero, term.primal, *self.directions)
        floats = [
            a for a in value.arrays if a.ndim and a.element in (ScalarType.REAL, ScalarType.COMPLEX)
        ]
        if len(floats) == len(kinds) and not self.vector:
            return self.numpy("zeros_like", term.primal)
        is_read_only = self.options.stored and all(
            site.form in _PLAIN_DATA and not (site.written or site.keyed)
            for site in reachable(value)
        )
        return self.helper(plain_zero if is_read_only else zero_like, term.primal, *self.directions)

    def tangent(self, term: DualValue) -> ast.expr:
        """The tangent, with a real zero for a constant."""
        return (
            term.tangent
            or self.hold_tangent(self.zero(term), term.primal, term.value).tangent
            or term.primal
        )

    # Refusals

    def location(self, node: Any) -> Location:
        return self.context.source.location(node if getattr(node, "lineno", 0) else self.origin)

    def reason(self, reason: str, node: Any) -> ast.Constant:
        place = self.location(node)
        if self.options.stored:  # the same input gives the same bytes, wherever it lies
            place = place._replace(
                filename=re.sub(r" #\d+>", ">", os.path.basename(place.filename))
            )
        self.shared.unit.refusals.add(text := f"{reason}\n  {place}")
        return ast.Constant(text)

    def emit_refusal(self, reason: str, node: Any) -> None:
        self.emit(ast.Raise(self.helper(TangentError, self.reason(reason, node)), None))


def _is_basic(index: ast.expr, draft: Draft) -> bool:
    names = syntax.names_in(index)
    has_lists = any(isinstance(node, ast.List | ast.Compare) for node in syntax.walk(index))
    return not has_lists and all(draft.kinds.get(name, NOTHING).is_scalar for name in names)
