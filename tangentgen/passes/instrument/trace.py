"""A report of each operation, with its operands, its result and the formula of its tangent."""

import ast
import dataclasses
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.context import UserCall
from tangentgen.analysis.plans import (
    HEAD,
    Dynamic,
    Intrinsic,
    Mirror,
    Op,
    PairCall,
    RuleCall,
    bound_arguments,
)
from tangentgen.forward.events import Computed, Stored
from tangentgen.forward.primitives import RuleTangent, Zero
from tangentgen.ir.builder import Builder, DualValue
from tangentgen.ir.instructions import Assign, Block, Evaluate, Instruction, is_temporary
from tangentgen.ir.procedure import Procedure
from tangentgen.ir.types import ObjectKind, ScalarType
from tangentgen.observers import reports
from tangentgen.observers.reports import Role
from tangentgen.options import Options
from tangentgen.passes.algebra import simplify
from tangentgen.passes.instrument.flow import record_flow
from tangentgen.passes.instrument.notation import as_operator, mark, plainly, template
from tangentgen.passes.lowering.single import SINGLE
from tangentgen.passes.lowering.state import Lowering
from tangentgen.passes.rewriting import rebuild
from tangentgen.syntax import NONE, ZERO

Duals = dict[int, DualValue]  # by the place of the operand
_NUMERIC_FORMS = ObjectKind.ARRAY, ObjectKind.UNKNOWN_DATA, ObjectKind.ANY
_NOUGHT = ast.Constant(0)


def record_steps(procedure: Procedure, options: Options) -> None:
    recorder = _Recorder(procedure, options)
    rebuild(recorder, procedure.body, recorder.visit)
    record_flow(procedure)


def _definitions(block: Block) -> dict[str, ast.expr]:
    named = ((getattr(s.target, "id", "_"), s.value) for s in block if isinstance(s, Assign))
    return {name: value for name, value in named if is_temporary(name)}


def _written_out(node: Any, definitions: dict[str, ast.expr], marks: dict[Any, ast.expr]) -> Any:
    """With its mark in place of each part that has one, and its definition for each temporary."""
    if marks and isinstance(node, ast.expr) and syntax.shape(node) in marks:
        return marks[syntax.shape(node)]
    if type(node) is ast.Name and is_temporary(node.id):
        found = definitions.get(node.id)
        return _written_out(found, definitions, marks) if found else syntax.name("_")
    return syntax.map_children(node, lambda child: _written_out(child, definitions, marks))


def _is_data(place: int, operand: DualValue) -> bool:
    """Whether it is worth showing: no literal, slice or known function."""
    return (
        place >= HEAD
        and operand.value.known is None
        and not operand.value.of(ObjectKind.ITERATOR)  # it may be gone, or used up
        and not isinstance(operand.primal, ast.Constant)
        and syntax.literal_number(operand.primal) is None
        and not any(isinstance(node, ast.Slice) for node in syntax.walk(operand.primal))
    )


class _Recorder(Builder):
    """A formula is shown as it reads for one direction, with a gap for each operand."""

    def __init__(self, procedure: Procedure, options: Options) -> None:
        super().__init__(procedure.symbols, ast.Pass())
        self.assumptions = options.assumptions
        self.definitions: dict[str, ast.expr] = {}  # of the temporaries so far
        self.paths: dict[str, ast.expr] = {}  # those of them that only read a name or a field

    def visit(self, step: Instruction) -> None:
        if isinstance(step, Stored):
            self.store(step)
        elif not isinstance(step, Computed):
            self.definitions |= (found := _definitions([self.emit(step)]))
            self.paths |= {name: value for name, value in found.items() if _is_path(value)}
        elif not (step.is_store or (isinstance(step.plan, Mirror) and step.plan.writes)):
            self.operation(step)

    def store(self, event: Stored) -> None:
        operands = dict(enumerate((event.array, event.index, event.item)))
        array, index, item = self.marked(event, operands).values()
        done = syntax.assign(syntax.item(array.primal, index.primal), item.primal)
        place = syntax.item(array.tangent or _NOUGHT, index.primal)
        formula = syntax.assign(place, item.tangent or _NOUGHT)
        self.record(event, operands, done, formula, event.array, Role.STORES)

    def operation(self, event: Computed) -> None:
        plan, result = event.plan, event.result
        # An operation may hand its work to another, which has been recorded.
        if any(isinstance(step, Computed) and step.result is result for step in event.steps):
            return
        op = plan.op if isinstance(plan, Intrinsic) else None
        role = Role.UPDATES if isinstance(event.node, ast.AugAssign) else Role.COMPUTES
        if plan is None or op is Op.NEXT or isinstance(plan, UserCall | Dynamic | Mirror):
            role = Role.PASSES_ON
        if isinstance(plan, RuleCall) and plan.rule.writes:
            result = event.argument(bound_arguments(plan.binding[plan.rule.writes])[0])
            role = Role.STORES
        elif op is Op.AT:
            result, role = event.duals[0], Role.STORES
        if isinstance(plan, RuleCall):
            is_shown = bool(result.tangent or (plan.rule.kink and plan.rule.kink.is_jump))
        else:
            is_numeric = all(site.form in _NUMERIC_FORMS for site in result.value.sites)
            is_shown = bool(result.tangent) and result.value.only is not ScalarType.TEXT
            is_shown = op is Op.AT or (is_shown and (is_numeric or isinstance(plan, PairCall)))
        if not is_shown:
            return
        if isinstance(plan, PairCall):
            self.emit(Evaluate(self.helper(reports.enter_rule)))
            self.block.insert(self.block.index(event.steps[0]), self.block.pop())
        marked = self.marked(event, event.duals)
        done = event.spell({place: each.primal for place, each in marked.items()})
        self.record(event, event.duals, done, self.formula(event, marked, done), result, role)

    def marked(self, event: Computed | Stored, operands: Duals) -> Duals:
        """The operands, with a gap in place of each that is shown."""
        shown = [place for place, operand in operands.items() if _is_data(place, operand)]
        marked = {}
        for place, each in operands.items():
            name, tangent = getattr(each.value.known, "__name__", ""), syntax.name("...")
            if place in shown:
                primal, tangent = mark(f"{shown.index(place)}"), mark(f"d{shown.index(place)}")
            elif place == HEAD and name and not reports.if_users(event.location):
                primal = syntax.name(name)  # in place of the name that our code has for it
            else:
                primal = _written_out(each.primal, self.definitions, {})
            marked[place] = DualValue(primal, each.tangent and tangent, each.value)
        return marked

    def formula(self, event: Computed, marked: Duals, done: ast.expr) -> Any:
        plan = event.plan
        op = plan.op if isinstance(plan, Intrinsic) else None
        primals = {place: each.primal for place, each in marked.items()}
        tangents = {place: each.tangent for place, each in marked.items() if each.tangent}
        if isinstance(plan, PairCall):
            given = [each for place, each in marked.items() if place >= 0]
            parts = [each.primal for each in given] + [each.tangent or _NOUGHT for each in given]
            return syntax.call(syntax.name(plan.function.__name__), *parts)
        is_long_choice = op in (Op.MAX, Op.MIN) and len(marked) != 3
        if op is Op.NEXT or is_long_choice or isinstance(plan, UserCall | Dynamic):
            return syntax.call(syntax.name("tangent"), done)
        if op is Op.AT or plan is None:
            places = (0, 2) if plan else (0,)
            return event.spell(primals | {place: tangents.get(place, ZERO) for place in places})
        if op in (Op.SUM, Op.CONVERT):
            return event.spell(primals | tangents)
        return self.as_lowered(event, marked)

    def as_lowered(self, event: Computed, marked: Duals) -> Any:
        marks: dict[Any, ast.expr] = {}
        if not syntax.is_none(event.result.primal):
            marks[syntax.shape(event.result.primal)] = mark("out")
        for place, each in event.duals.items():
            marks[syntax.shape(each.primal)] = marked[place].primal
            if each.tangent and (tangent := marked[place].tangent):
                marks[syntax.shape(each.tangent)] = tangent
        formula: Any = event.result.tangent
        if isinstance(event.plan, RuleCall):
            formula = event.by_rule and _on_marks(event.by_rule, event.duals, marked)
        scratch = Lowering(self.symbols, SINGLE, self.assumptions)
        definitions = {n: scratch.expand(value) for n, value in _definitions(event.steps).items()}
        if isinstance(formula, RuleTangent):
            formula = SINGLE[RuleTangent](scratch, formula)
        formula = (
            _NOUGHT if formula is None or isinstance(formula, Zero) else scratch.expand(formula)
        )
        return _written_out(formula, definitions | _definitions(scratch.block), marks)

    def record(
        self,
        event: Computed | Stored,
        operands: Duals,
        done: Any,
        formula: Any,
        result: DualValue,
        role: Role,
    ) -> None:
        shown = [each for place, each in operands.items() if _is_data(place, each)]
        target: Any = getattr(self.origin, "targets", [getattr(self.origin, "target", None)])[0]
        is_assigned = event.node in (self.origin, getattr(self.origin, "value", None))
        location, names = reports.if_users(event.location), self.symbols.globals
        site = reports.Site(
            template(done if location else as_operator(done), names.bound),
            template(simplify(plainly(formula, names.bound), names), names.bound),
            tuple(self.name_of(each) if location else "" for each in shown),
            getattr(target, "id", "") if is_assigned and location else "",
            location,
            role,
        )
        values = syntax.tuple_of(each.primal for each in shown)
        tangents = syntax.tuple_of(each.tangent or NONE for each in shown)
        parts = self.refer_apart(site), values, tangents, result.primal, result.tangent or NONE
        self.emit(Evaluate(self.helper(reports.record_step, *parts)))

    def name_of(self, operand: DualValue) -> str:
        """The variable or attribute that an operand was read from, if any."""
        node = _written_out(operand.primal, self.paths, {})
        is_named = _is_path(node) and "_" not in syntax.names_in(node)
        return template(node, self.symbols.globals.bound) if is_named else ""


def _is_path(node: ast.AST) -> bool:
    return all(isinstance(part, ast.Name | ast.Attribute) for part in syntax.walk(node))


def _on_marks(call: RuleTangent, operands: Duals, marked: Duals) -> RuleTangent:
    """By place and not by shape, so that the two operands of `x * x` stay apart."""
    marks = {id(operand): marked[place] for place, operand in operands.items()}
    replaced = {name: marks.get(id(each), each) for name, each in call.operands.items()}
    return dataclasses.replace(call, operands=replaced)
