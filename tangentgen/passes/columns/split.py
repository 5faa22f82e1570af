"""Repeating each tangent instruction for each column, beside one primal. It precedes lowering.

A generated function then takes a tangent for each column where that is not known, and returns its
value followed by the columns. The root returns the columns in a tuple of their own.
"""

import ast
import collections
import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from tangentgen import syntax
from tangentgen.forward import primitives as p
from tangentgen.forward.events import Event
from tangentgen.ir import instructions as ir
from tangentgen.ir.builder import Builder, DualValue
from tangentgen.ir.procedure import Define, DefineGenerator, Procedure
from tangentgen.observers import reports
from tangentgen.passes.columns import constants
from tangentgen.passes.columns.column import SUMS, Column, NoColumns, needs_float_seed
from tangentgen.passes.columns.constants import Binding, Constant, Constants, generated_call
from tangentgen.passes.rewriting import rebuild
from tangentgen.tangents import arrays, fields, zeros

# By each column's label, what is known of each tangent parameter: None if it has to be passed.
Seeds = dict[str, tuple[Constant | None, ...]]

_ROUNDS = 8  # a guess, for a loop or a function that is called
_ON_ARRAYS, _ON_DIRECTIONS = 10, 16  # the cost of an operation, without and with their axis
_REPORTS = reports.report_equality, reports.report_nan
# These look at a tangent, or change it alone.
_CHECKS = zeros.require_zero, arrays.require_writable, arrays.require_apart, fields.drop_field


@dataclasses.dataclass
class Work:
    """What the tangents cost, in operations on Python's floats."""

    in_columns: float = 0.0
    in_vector_mode: float = 0.0

    def add(self, other: "Work", runs_once: bool) -> None:
        times = 1 if runs_once else _ROUNDS
        self.in_columns += times * other.in_columns
        self.in_vector_mode += times * other.in_vector_mode


class Splitter(Builder):
    """It raises NoColumns at what cannot be repeated for each column."""

    # Beyond this, writing the code takes longer than most callers would gain.
    max_instructions: float = 6000

    def __init__(
        self,
        procedure: Procedure,
        given: dict[str, str],
        columns: Seeds,
        variant: Callable[[ast.Name, Seeds], ast.Name],
        origin: ast.AST,
    ) -> None:
        """`given` has each tangent parameter with its primal. `variant` names a callee's form."""
        super().__init__(procedure.symbols, origin)
        self.root, self.given, self.variant, symbols = procedure, given, variant, procedure.symbols
        self.seeds = [dict(zip(given, seeds)) for seeds in columns.values()]
        self.is_root = False
        self.owners = {s: each for each in procedure.with_nested() for s in ir.walk(each.body)}
        if len(self.owners) * len(columns) > self.max_instructions:
            raise NoColumns
        self.tangents, bound = set(symbols.tangents), constants.bindings(procedure)
        # The tangent of a nested function is one function, which serves all columns.
        twins = collections.Counter(s.name.id for s in self.owners if type(s) is Define)
        if twins != collections.Counter(name for name, _ in bound if name in twins):
            raise NoColumns
        if any(map(_sets_default_tangents, self.owners)):
            raise NoColumns
        names = {*given, *(name for name, _ in bound)}
        fixed = {name for name in names if constants.stays_as_it_is(symbols.types.get(name))}
        self.columns = [
            self._column(label, bound, seeds, fixed, set(twins))
            for label, seeds in zip(columns, self.seeds)
        ]
        has_seeds = any(seed for seeds in self.seeds for seed in seeds.values())
        self.folding = {step.origin for step in self.owners if has_seeds}  # the user's statements
        self.factors: dict[ast.AST, set[str]] = collections.defaultdict(set)  # of each statement
        for step in (step for step in self.owners if type(step) is ir.Assign):
            call = step.value.tangent if isinstance(step.value, p.Owned) else step.value
            if isinstance(call, p.RuleTangent) and call.rule.function not in SUMS:
                primals = [operand.primal for operand in call.operands.values()]
                self.factors[step.origin].update(getattr(each, "id", "") for each in primals)
            if isinstance(call, p.RuleTangent) and needs_float_seed(call):
                self.folding.discard(step.origin)

    def _column(
        self,
        label: str,
        bound: list[Binding],
        seeds: dict[str, Constant | None],
        fixed: set[str],
        twins: set[str],
    ) -> Column:
        return Column(self.symbols, label, Constants(bound, seeds, fixed), twins)

    def work(self, block: ir.Block) -> Work:
        total = Work()
        for step in block:
            for inner in [step.procedure.body] if isinstance(step, Define) else step.blocks():
                total.add(self.work(inner), not isinstance(step, Define | ir.For | ir.While))
            if isinstance(step, p.MirroredUpdate):
                tangent, on_numbers = step.amount, False
            elif type(step) is ir.Assign and self._is_tangent(step.target):
                tangent, on_numbers = step.value, step.type.is_scalar
            else:
                continue
            count = sum(not column.known.is_zero(tangent) for column in self.columns)
            costs = (count, _ON_ARRAYS) if on_numbers else (count * _ON_ARRAYS, _ON_DIRECTIONS)
            total.add(Work(*costs), True)
        return total

    def run(self, is_root: bool) -> None:
        root, symbols, self.is_root = self.root, self.symbols, is_root
        with self.inside([]) as seeding:
            for name in self.given:
                for column, seeds in zip(self.columns, self.seeds):
                    if (seed := seeds[name]) is not None:
                        self.set_tangent(column.name(name), self._seed(name, seed), fresh=True)
        known = {name for step in seeding for name in step.binds()}
        rebuild(self, root.body, self._visit)
        for each in root.with_nested():
            names = self._names(syntax.parameter_names(each.parameters))
            each.parameters = syntax.positional(
                n for n in names if each is not root or n not in known
            )
            each.kept, each.captures = {*self._names(each.kept)}, {*self._names(each.captures)}
        symbols.volatile.update(self._names(symbols.volatile))
        symbols.captured.update(self._names(symbols.captured))
        root.body[root.start : root.start] = seeding

    def _seed(self, name: str, seed: Constant) -> ast.expr:
        if isinstance(seed, tuple):
            return self.numpy("array", syntax.list_of(map(ast.Constant, seed)))
        primal = DualValue(syntax.name(self.given[name]), None, self.symbols.types[name])
        return ast.Constant(seed) if seed else p.Zero(primal)

    def _names(self, names: Any) -> list[str]:
        """Each tangent gives way to its columns."""
        ordered = sorted(names) if isinstance(names, set) else names
        each = [
            column.name(name).id if name in self.tangents else name
            for name in ordered
            for column in self.columns
        ]
        return list(dict.fromkeys(each))

    def _visit(self, step: ir.Instruction) -> None:
        if isinstance(step, Event):
            return
        for column in self.columns:
            column.folds = step.origin in self.folding
        if isinstance(step, DefineGenerator):
            raise NoColumns
        if isinstance(step, Define):
            self.emit(step)
        elif call := generated_call(self.root, step):
            self._call(step, *call)
        elif isinstance(step, ir.Parallel | ir.For):
            self._entries(step)
        elif isinstance(step, ir.Return) and self.owners[step].returns_pairs:
            self._return(step)
        elif isinstance(step, p.MirroredUpdate):
            self._update(step)
        elif isinstance(step, ir.Verbatim) and isinstance(step.statement, ast.Nonlocal):
            self.emit(ir.Verbatim(ast.Nonlocal(self._names(step.statement.names))))
        elif not self._has_tangents(*step.operands()):
            self.emit(step)
        elif step.role is ir.Role.TANGENT:
            self._repeat(step)
        elif isinstance(step, ir.Evaluate):
            self._check(step)
        elif isinstance(step, ir.Assign) and self._is_tangent(step.target):
            self._repeat(step)
        else:
            raise NoColumns

    def _has_tangents(self, *nodes: ast.AST) -> bool:
        return any(
            isinstance(node, ir.Primitive) or (type(node) is ast.Name and node.id in self.tangents)
            for each in nodes
            for node in syntax.walk(each)
        )

    def _is_tangent(self, target: ast.expr) -> bool:
        """Whether assigning to it changes tangents alone."""
        if isinstance(target, ast.Tuple | ast.List):
            return all(map(self._is_tangent, target.elts))
        if isinstance(target, ast.Subscript | ast.Attribute | ast.Starred):
            return self._is_tangent(target.value)
        name = getattr(target, "id", "")
        return name in self.tangents or name == self.symbols.throwaway

    def _require_primal(self, *nodes: ast.AST) -> None:
        if self._has_tangents(*nodes):
            raise NoColumns

    def _repeat(self, step: ir.Instruction) -> None:
        if not isinstance(step, ir.Assign | ir.Update | ir.Evaluate | ir.Verbatim):
            raise NoColumns
        if isinstance(step, ir.Assign | ir.Update) and not self._is_tangent(step.target):
            raise NoColumns
        for column in self.columns:
            copy = dataclasses.replace(step, feeds=step.feeds and column.name(step.feeds).id)
            if isinstance(copy, ir.Assign | ir.Update):
                literal = type(copy.target) is ast.Name and column.literal(copy.target.id)
                copy.target = column.target(copy.target)
                copy.value = literal or column.copy(copy.value)
                if isinstance(copy, ir.Assign) and _is_of_literals(copy.value):
                    copy.fresh = True  # shared, -1.0 would get a name and not fold
            else:
                copy.replace(column.copy)
            copy.changed()
            self.emit(copy)

    def _entries(self, step: ir.Parallel | ir.For) -> None:
        self._require_primal(*(part for entry in step.primal for part in entry))
        copies = [self._copied_entries(step, column) for column in self.columns]
        comes_apart = isinstance(step, ir.Parallel) and _comes_apart(step)
        step.tangent = [] if comes_apart else [entry for entries in copies for entry in entries]
        step.changed()
        steps = [step]
        if comes_apart:
            steps += [dataclasses.replace(step, primal=[], tangent=e) for e in copies if e]
            if not (step.effect or self.factors[step.origin].isdisjoint(step.binds())):
                steps.append(steps.pop(0))  # the tangents of `x *= y` need the old x
        for each in steps:
            self.emit(each)

    def _copied_entries(self, step: ir.Parallel | ir.For, column: Column) -> list[ir.Entry]:
        entries: list[ir.Entry] = []
        for target, value in step.tangent:
            names = syntax.pattern_names(target) if syntax.only_names(target) else []
            known = {n: column.known.get(n) for n in names if n != self.symbols.throwaway}
            are_numbers = all(known[name] == 1.0 or column.literal(name) for name in known)
            if known and are_numbers and isinstance(step, ir.Parallel):
                entries += [(column.name(n), syntax.number(seed)) for n, seed in known.items()]
            else:
                entries.append((column.target(target), column.copy(value)))
        return entries

    def _update(self, step: p.MirroredUpdate) -> None:
        self.emit_write(step.primal, step.target, ir.Role.PRIMAL)
        for column in self.columns:
            if not (step.is_array and step.factor is None and column.known.is_zero(step.amount)):
                update = ir.Update(
                    column.target(step.place), step.primal.op, column.copy(step.amount)
                )
                self.emit_write(update, step.target, ir.Role.TANGENT)

    def _call(self, step: Any, call: ast.Call, count: int) -> None:
        own, passed = call.args[: len(call.args) - count], call.args[len(call.args) - count :]
        self._require_primal(*own)
        value, *results = getattr(getattr(step, "target", None), "elts", [None])
        columns, idle = self.columns, []
        if isinstance(call.func, ast.Name) and call.func.id not in self.tangents:
            if not results or constants.stays_as_it_is(step.type):
                moving = [c for c in columns if not all(map(c.known.is_zero, passed))]
                columns = moving or columns[:1]
                idle = [column for column in self.columns if column not in columns]
            seeds = {c.label: tuple(map(c.known.of, passed)) for c in columns}
            callee: ast.expr = self.variant(call.func, seeds)
            tangents = [
                c.copy(each) for each in passed for c in columns if c.known.of(each) is None
            ]
        else:
            callee = columns[0].copy(call.func)
            tangents = [column.copy(each) for each in passed for column in columns]
        step.value = syntax.call(callee, *own, *tangents)
        if results:
            step.target = syntax.tuple_of([value, *(c.target(results[0]) for c in columns)])
        step.changed()
        self.emit(step)
        for column in idle if results else ():
            self.set_tangent(
                column.target(results[0]), p.Zero(DualValue(value, None, step.type)), True
            )

    def _return(self, step: ir.Return) -> None:
        assert isinstance(step.value, ast.Tuple)
        value, tangent = step.value.elts
        columns = [column.copy(tangent) for column in self.columns]
        is_root = self.owners[step] is self.root and self.is_root
        step.value = syntax.tuple_of([value, *([syntax.tuple_of(columns)] if is_root else columns)])
        step.changed()
        self.emit(step)

    def _check(self, step: ir.Evaluate) -> None:
        helper = self.symbols.globals.callee(step.value)
        if helper not in (*_REPORTS, *_CHECKS):
            raise NoColumns
        passed = [each for each in syntax.children(step.value) if self._has_tangents(each)]
        may_skip = helper in (*_REPORTS, zeros.require_zero)
        moving = [c for c in self.columns if not (may_skip and all(map(c.known.is_zero, passed)))]
        calls = [column.copy(step.value) for column in moving]
        if helper in _REPORTS and calls[1:]:
            calls = [ast.BoolOp(ast.Or(), calls)]  # one warning is enough
        for call in calls:
            self.emit(ir.Evaluate(call).like(step))


def _sets_default_tangents(step: ir.Instruction) -> bool:
    """A nested function's tangent has room for those of one column only."""
    return getattr(getattr(step, "target", None), "attr", "") == "default_tangents"


def _is_of_literals(tangent: ast.expr) -> bool:
    if not isinstance(tangent, p.RuleTangent):
        return False
    operands = tangent.operands.values()
    if tangent.rule.function in (np.multiply, np.divide):
        moving = [each.tangent or each.primal for each in operands]
    elif tangent.rule.function in SUMS:
        moving = [each.tangent for each in operands if each.tangent]
    else:
        return False
    return tangent.on_numbers and all(isinstance(each, ast.Constant) for each in moving)


def _comes_apart(step: ir.Parallel) -> bool:
    """Whether its tangents read nothing that its primal changes, and so may follow it."""
    summary = ir.summarise([part for entry in step.tangent for part in entry])
    bound = {name for target, _ in step.primal for name in syntax.pattern_names(target)}
    if step.writes and step.primal[1:]:
        return False
    return not (bound and summary.has_primitives) and bound.isdisjoint(summary.names)
