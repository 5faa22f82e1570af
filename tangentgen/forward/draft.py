"""The state of the forward stage, and the steps that every part of it needs."""

import ast
import functools
from collections.abc import Iterator, Sequence
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.context import Context, Plan
from tangentgen.analysis.program import Program
from tangentgen.errors import Location, TangentError
from tangentgen.forward.names import tangent_names
from tangentgen.forward.primitives import Directed, Zero
from tangentgen.frontend.locate import find_path
from tangentgen.frontend.origin import UNBOUND, cell_value, is_generated
from tangentgen.frontend.scopes import bound_names, stored_names
from tangentgen.ir.builder import Builder, DualValue
from tangentgen.ir.globals import Globals
from tangentgen.ir.instructions import Effect, Entry, Parallel, Raise
from tangentgen.ir.procedure import Procedure, Symbols, regions_of
from tangentgen.ir.types import NOTHING, AbstractValue, ObjectKind
from tangentgen.tangents import zeros

_MAY_BE_ARRAYS = ObjectKind.ARRAY, ObjectKind.UNKNOWN_DATA, ObjectKind.ANY


class Callees:
    """The functions that a module needs. Each goes by a placeholder until all are known."""

    def __init__(self) -> None:
        self.names: dict[Context, ast.Name] = {}
        self.pending: list[Context] = []

    def name(self, context: Context) -> ast.Name:
        if context not in self.names:
            self.names[context] = syntax.name(f"%f{len(self.names)}")
            self.pending.append(context)
        return self.names[context]

    def each(self) -> Iterator[tuple[Context, ast.Name]]:
        """Those that are pending, and those that are named meanwhile."""
        while self.pending:
            context = self.pending.pop(0)
            yield context, self.names[context]


def takes_itself(program: Program, context: Context) -> bool:
    """Whether the generated function's first parameter is the original, for its closure.

    One generated function then serves every closure that is made from the same code.
    """
    has_cells = bool(set(context.source.code.co_freevars) - {"__class__"})
    is_public = program.assumptions.generic and context is program.root
    return has_cells and not (context.enclosing or is_public)


def is_copied(program: Program, context: Context) -> bool:
    """Whether the module needs its own copy of a function even where no tangent goes through it."""
    return is_generated(context.function.function)


def returns_pair(program: Program, context: Context) -> bool:
    return context.result.active or context.takes_all_tangents or context is program.root


class FunctionState:
    """What a generated function shares with the functions nested in it."""

    def __init__(
        self, program: Program, context: Context, names: Globals, callees: Callees
    ) -> None:
        self.program, self.callees = program, callees
        self.function = context.function.function
        self.tangent_of = tangent_names(context.source)
        self.symbols = _symbols(context, names, self.tangent_of)
        self.takes_itself = takes_itself(program, context)
        self.itself = self.symbols.fresh_name(syntax.identifier(context.source.node.name))
        # A closure's variables are read once, at the top, if nothing can rebind them meanwhile.
        self.cells_are_fixed = not program.outer_may_change and all(
            cell_value(cell) is not UNBOUND for cell in self.function.__closure__ or ()
        )
        self.cells_used: dict[str, None] = {}
        self.is_seeded = program.assumptions.seeded and context is program.root
        self.sets_seed = self.is_seeded and program.assumptions.order == 1  # or else a pass does
        self.unit_tangents = _unit_tangents(program) if self.sets_seed else set()

    @functools.cached_property
    def is_local(self) -> bool:
        """Whether no other module can reach the function, to read its closure."""
        return self.cells_are_fixed and find_path(self.function, []) is None


def _symbols(context: Context, names: Globals, tangent_of: dict[str, str]) -> Symbols:
    scopes = context.source.scopes
    variables = [name for scope in scopes.of.values() for name in scope.locals]
    symbols = Symbols(names, [*variables, *tangent_of.values(), *context.source.code.co_freevars])
    symbols.tangents.update(tangent_of.values())
    for scope in scopes.of.values():
        symbols.volatile |= {*scope.rebound_inside, *scopes.walruses}
        symbols.captured |= scope.captures | scopes.read_lazily
    symbols.volatile |= {tangent_of[name] for name in symbols.volatile if name in tangent_of}
    return symbols


def _unit_tangents(program: Program) -> set[str]:
    """The parameters whose tangent is 1.0 throughout."""
    if any(site.form in _MAY_BE_ARRAYS for site in program.heap.sites):
        return set()  # `mask * 1.0` is not `mask`
    source = program.root.source
    bound = [name for node in ast.walk(source.node) for name in bound_names(node)]
    inner = [scope.locals for scope in source.scopes.of.values() if scope.parent]
    return set(program.active).difference(stored_names(source.node), bound, *inner)


class Draft(Builder):
    """One function, nested or not, on its way into a procedure.

    Each of the user's expressions is evaluated once, in Python's order, and what is returned
    for it may be repeated until the statement ends. A variable that is active anywhere has its
    tangent assigned wherever it is assigned itself.
    """

    def __init__(self, shared: FunctionState, context: Context, procedure: Procedure) -> None:
        super().__init__(shared.symbols, context.scope.node)
        self.shared, self.context, self.procedure = shared, context, procedure
        self.block = procedure.body
        self.assumptions = shared.program.assumptions
        self.heap = shared.program.heap
        pairs = returns_pair(shared.program, context)
        self.yields_pairs = procedure.yields_pairs = pairs and context.scope.is_generator
        self.returns_pairs = procedure.returns_pairs = pairs and not context.scope.is_generator
        self.unstable = False  # the statement calls something that may rebind what it reads
        self.in_index = False
        self.evaluated: dict[ast.AST, DualValue] = {}  # the parts of ties
        types = self.symbols.types
        for name, value in context.variables.items():
            types[name] = types[shared.tangent_of[name]] = types.get(name, NOTHING) | value

    def value(self, node: Any) -> AbstractValue:
        return self.context.values.get(node, NOTHING)

    def plan(self, key: Any) -> Plan | None:
        return self.context.plans.get(key)

    def directed(self, function: Any, *args: ast.expr) -> ast.expr:
        """The call of a helper that also takes the number of directions."""
        return Directed(self.helper(function, *args))

    # Tangents

    def tangent_name(self, name: str) -> ast.Name:
        return syntax.name(self.shared.tangent_of[name])

    def tangent(self, dual: DualValue) -> ast.expr:
        """The tangent, with a real zero for a constant."""
        return dual.tangent or self.emit_tangent(Zero(dual), dual).tangent or dual.primal

    def clear_tangents(self, names: list[str]) -> None:
        """These variables have been given constants."""
        for name in filter(self.context.has_tangent, names):
            owner = self.context.owner(name)
            value = owner.variables[name] if owner else NOTHING
            self.set_tangent(
                self.tangent_name(name), Zero(DualValue(syntax.name(name), None, value))
            )

    def emit_copy(self, target: DualValue, source: DualValue) -> DualValue:
        """Assign a value to a pair of temporaries, and its tangent if it has one."""
        tangent = [(target.tangent, source.tangent)] if target.tangent and source.tangent else []
        self.emit(Parallel([(target.primal, source.primal)], list(tangent), effect=Effect.NONE))
        return DualValue(target.primal, source.tangent and target.tangent, source.value)

    def emit_store(self, primal: list[Entry], tangent: list[Entry], changed: AbstractValue) -> None:
        writes = regions_of(changed, False, shallow=True) | regions_of(changed, True, shallow=True)
        self.emit(Parallel(primal, tangent, effect=Effect.WRITES, writes=writes))

    # Refusals

    def location(self, node: Any) -> Location:
        return self.context.source.location(node if getattr(node, "lineno", 0) else self.origin)

    def reason(self, reason: str, node: Any) -> ast.Constant:
        return self.symbols.globals.refusal(reason, self.location(node))

    def emit_refusal(self, reason: str, node: Any) -> None:
        self.emit(Raise(self.helper(TangentError, self.reason(reason, node))))

    def require_zero(self, duals: Sequence[DualValue], reason: str, node: Any) -> None:
        for tangent in (dual.tangent for dual in duals if dual.tangent):
            self.emit_check(self.helper(zeros.require_zero, tangent, self.reason(reason, node)))


EXPRESSIONS = syntax.Handlers[Draft, DualValue]()
STATEMENTS = syntax.Handlers[Draft, None]()
