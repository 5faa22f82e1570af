"""Appending instructions to a block."""

import ast
import contextlib
import math
import types
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from tangentgen import syntax
from tangentgen.ir.instructions import Assign, Block, Effect, Evaluate, Instruction, Role, Verbatim
from tangentgen.ir.naming import telling_name
from tangentgen.ir.procedure import Symbols, regions_of
from tangentgen.ir.types import NOTHING, AbstractValue

Emitted = TypeVar("Emitted", bound=Instruction)


@dataclass(slots=True)
class DualValue:
    """An evaluated expression. Both parts are cheap to repeat; a constant has no tangent."""

    primal: ast.expr
    tangent: ast.expr | None
    value: AbstractValue

    def as_constant(self) -> "DualValue":
        return DualValue(self.primal, None, self.value)


class Builder:
    """What it emits goes to the end of `block`, and is put down to the statement `origin`."""

    def __init__(self, symbols: Symbols, origin: ast.AST) -> None:
        self.symbols = symbols
        self.block: Block = []
        self.origin = origin
        self.guarded = False

    def emit(self, instruction: Emitted) -> Emitted:
        instruction.origin, instruction.guarded = self.origin, self.guarded
        self.block.append(instruction)
        return instruction

    def emit_write(self, step: Instruction, changed: AbstractValue, role: Role) -> None:
        """A step that changes the objects of a value, or their tangents, and nothing else."""
        step.effect, step.role = Effect.WRITES, role
        step.writes = regions_of(changed, role is Role.TANGENT, shallow=True)
        self.emit(step)

    def emit_check(self, call: ast.expr) -> None:
        self.emit(Evaluate(call, effect=Effect.RAISES))

    def set_tangent(self, target: ast.expr, value: ast.expr, fresh: bool = False) -> None:
        self.emit(Assign(target, value, fresh, effect=Effect.NONE, role=Role.TANGENT))

    def declare(self, variable: str) -> None:
        """Make a name local without assigning it, as `nonlocal` in a nested function needs."""
        self.emit(Verbatim(ast.AnnAssign(syntax.target(variable), self.refer(object), None, 1)))

    @contextlib.contextmanager
    def inside(self, block: Block) -> Iterator[Block]:
        outer, self.block, origin = self.block, block, self.origin
        try:
            yield block
        finally:
            self.block, self.origin = outer, origin

    # Temporaries

    def dual_temporary(self, hint: ast.AST | str, value: AbstractValue) -> DualValue:
        primal = self.symbols.temporary(hint, value)
        return DualValue(primal, self.symbols.temporary(primal.id, value, True), value)

    def emit_temp(
        self, expression: ast.expr, hint: ast.AST | str, value: AbstractValue, effect: Effect
    ) -> DualValue:
        """Evaluate a primal expression now."""
        name = self.symbols.temporary(hint, value)
        self.emit(Assign(name, expression, None, effect=effect, type=value))
        return DualValue(name, None, value)

    def emit_tangent(self, expression: ast.expr | None, of: DualValue) -> DualValue:
        """Evaluate a value's tangent now, if anything turns out to need it."""
        primal, value = of.primal, of.value
        if expression is None or type(expression) in (ast.Name, ast.Constant):
            return DualValue(primal, expression, value)
        owner = primal.id if type(primal) is ast.Name else telling_name(primal)
        name = self.symbols.temporary(owner, value, True)
        self.emit(Assign(name, expression, None, effect=Effect.NONE, role=Role.TANGENT, type=value))
        return DualValue(primal, name, value)

    def emit_factor(self, expression: ast.expr, value: AbstractValue, hint: str = "") -> ast.expr:
        """Evaluate a primal value that only a tangent needs."""
        if type(expression) is ast.Name or syntax.literal_number(expression) is not None:
            return expression
        name = self.symbols.temporary(hint or expression, value)
        self.emit(Assign(name, expression, effect=Effect.NONE, role=Role.TANGENT, type=value))
        return name

    def emit_pair(
        self,
        call: ast.expr,
        hint: ast.AST | str,
        value: AbstractValue,
        fallback: ast.expr | None = None,
    ) -> DualValue:
        """Evaluate a call that gives a value and its tangent."""
        result = self.dual_temporary(hint, value)
        assert result.tangent
        both = syntax.tuple_of([result.primal, result.tangent])
        self.emit(Assign(both, call, fallback=fallback, type=value))
        return result if value.active else result.as_constant()

    # Globals

    def refer(self, thing: Any, wanted: str = "") -> ast.Name:
        """A global name for a module, a helper or a builtin."""
        if (key := (id(thing), wanted)) not in self.symbols.references:
            self.symbols.references[key] = syntax.name(self._bind(thing, wanted)), thing
        return self.symbols.references[key][0]

    def _bind(self, thing: Any, wanted: str) -> str:
        names = self.symbols.globals
        if not (wanted := wanted or names.spelling(thing)):
            own = "np" if thing is np else getattr(thing, "__name__", type(thing).__name__)
            wanted = syntax.identifier(own.rpartition(".")[2])
        name = names.bind(thing, wanted, self.symbols.locals)
        if callable(thing) or (isinstance(thing, types.ModuleType) and thing in (np, math)):
            self.symbols.types.setdefault(name, NOTHING)  # nothing can change it
        return name

    def refer_apart(self, thing: Any) -> ast.Name:
        """A numbered name for one of many objects of a class."""
        return self.refer(thing, f"{type(thing).__name__.lower()}_{next(self.symbols.serial)}")

    def helper(self, function: Any, *args: ast.expr, **keywords: ast.expr) -> ast.Call:
        return syntax.call(self.refer(function), *args, **keywords)

    def index_object(self, index: ast.expr) -> ast.expr:
        """An index as a value, outside square brackets."""
        if isinstance(index, ast.Tuple):
            return syntax.tuple_of(map(self.index_object, index.elts))
        if isinstance(index, ast.Slice):
            parts = index.lower, index.upper, index.step
            return self.helper(slice, *(part or syntax.NONE for part in parts))
        return index

    def numpy(self, name: str, *args: ast.expr) -> ast.Call:
        return syntax.call(syntax.attribute(self.refer(np), name), *args)
