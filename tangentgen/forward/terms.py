"""Evaluating an expression once: names, operators and the expressions that branch."""

import ast
import operator
from collections.abc import Callable

from tangentgen import syntax
from tangentgen.analysis.arithmetic import OPERATORS
from tangentgen.analysis.plans import Argument, RuleCall
from tangentgen.forward import ties
from tangentgen.forward.builder import DualValue
from tangentgen.forward.intrinsics import Intrinsics
from tangentgen.forward.operation import Operands, Operation
from tangentgen.ir.types import BOOL, SLICE, ObjectKind, ScalarType
from tangentgen.passes.notes import Effect
from tangentgen.rules.squares import SQUARES
from tangentgen.tangents.directions import primal_index

UNFORESEEN = (
    "By the kinds of its operands this operation should have failed, so it has no derivative. "
    "Move it into a function, and give that a rule with @tangentgen.rule."
)


class Terms(Intrinsics):

    def term(self, node: ast.expr) -> DualValue:
        term = self._with_tangent(node)
        return ties.watch(self, node, term) if node in self.context.watched else term

    def primal(self, node: ast.expr) -> DualValue:
        if node not in self.context.watched:
            return self._without_tangent(node)
        evaluate = self._without_tangent if node in self.context.unsure else self._with_tangent
        return DualValue(ties.watch(self, node, evaluate(node)).primal, None, self.value(node))

    def _with_tangent(self, node: ast.expr) -> DualValue:
        if not self.value(node).active and node not in self.context.must_transform:
            return self._without_tangent(node)
        term: DualValue = getattr(self, f"_{type(node).__name__}", self._other)(node)
        if isinstance(node, ast.Tuple) and any(isinstance(part, ast.Slice) for part in node.elts):
            return term
        if node in self.context.impossible and not self.value(node).atoms:
            self.emit_refusal(UNFORESEEN, node)
        return (
            self.with_own_zero(term)
            if term.value.sites and not isinstance(node, ast.Name)
            else term
        )

    def _without_tangent(self, node: ast.expr) -> DualValue:
        value = self.value(node)
        if node in self.context.must_transform and not isinstance(node, ast.Name):
            return DualValue(self._with_tangent(node).primal, None, value)
        if self._is_cheap(node):
            return DualValue(self.copy(node), None, value)
        if isinstance(node, ast.Slice):
            return self._Slice(node)
        if isinstance(node, ast.Tuple) and any(isinstance(part, ast.Slice) for part in node.elts):
            return DualValue(
                syntax.tuple_of(self.primal(part).primal for part in node.elts), None, value
            )
        return DualValue(self.hold(self.copy(node), node, value, self.effect_of(node)), None, value)

    def expression(self, node: ast.expr) -> ast.expr:
        """The primal alone, for one use."""
        return self.copy(node) if self.can_copy(node) else self.primal(node).primal

    def can_copy(self, node: ast.expr) -> bool:
        return node not in self.context.must_transform and node not in self.context.watched

    def _is_cheap(self, node: ast.AST) -> bool:
        """Whether it may be evaluated again, and later, at no cost worth a name."""
        if isinstance(node, ast.Constant):
            return True
        if isinstance(node, ast.Name):
            is_outer = node in self.context.source.scopes.outer_names
            is_fixed = self.value(node).known is not None
            return is_fixed or not (self.unstable and (is_outer or node.id in self.draft.volatile))
        if isinstance(node, ast.Attribute):  # of a module
            owner = self.value(node.value)
            return (
                owner.known is not None
                and self._is_cheap(node.value)
                and (not self.unstable or self.value(node).known is not None)
            )
        if isinstance(node, ast.BinOp):
            simple = isinstance(node.op, ast.Add | ast.Sub) and isinstance(node.right, ast.Constant)
            whole = self.value(node).is_integer or (self._is_index and simple)
            return (
                whole
                and isinstance(node.op, ast.Add | ast.Sub)
                and all(
                    isinstance(n, ast.Name | ast.Constant) and self._is_cheap(n)
                    for n in (node.left, node.right)
                )
            )
        if isinstance(node, ast.UnaryOp):
            return syntax.literal_number(node) is not None
        if isinstance(node, ast.Slice) or (isinstance(node, ast.Tuple) and self._is_index):
            return all(map(self._is_cheap, syntax.children(node)))
        return False

    _is_index = False

    def index(self, node: ast.expr) -> DualValue:
        outer, self._is_index = self._is_index, True
        term = self.key_term(node)
        self._is_index = outer
        return term

    def tangent_index(self, index: DualValue, node: ast.expr) -> ast.expr:
        """In vector mode an ellipsis must not swallow the axis of directions."""
        if not self.vector:
            return index.primal
        parts = node.elts if isinstance(node, ast.Tuple) else [node]
        if any(isinstance(part, ast.Constant) and part.value is Ellipsis for part in parts):
            given = index.primal.elts if isinstance(index.primal, ast.Tuple) else [index.primal]
            if len(given) == len(parts):
                return syntax.tuple_of([*given, ast.Slice()])
        hidden = [
            p
            for p in parts
            if not isinstance(p, ast.Slice)
            and (
                ScalarType.SLICE in self.value(p).atoms
                or self.value(p).of(ObjectKind.TUPLE, ObjectKind.ANY)
                or isinstance(p, ast.Starred)
            )
        ]
        return (
            self.helper(primal_index, self._index_object(index.primal)) if hidden else index.primal
        )

    def _index_object(self, index: ast.expr) -> ast.expr:
        """An index as a value, outside square brackets."""
        if isinstance(index, ast.Tuple):
            return syntax.tuple_of(map(self._index_object, index.elts))
        if isinstance(index, ast.Slice):
            return self.helper(
                slice,
                *(part or ast.Constant(None) for part in (index.lower, index.upper, index.step)),
            )
        return index

    def _other(self, node: ast.expr) -> DualValue:
        return self.carry_out(
            node, Operation(node, {}, lambda o: self.copy(node), self.value(node))
        )

    def _Name(self, node: ast.Name) -> DualValue:
        value = self.value(node)
        primal = self._without_tangent(node).primal
        if node in self.context.source.scopes.outer_names:
            return DualValue(primal, None, value)
        if node.id in self.shared.unit_tangents and value.is_scalar:
            return DualValue(primal, ast.Constant(1.0), value)
        tangent: ast.expr = self.tangent_name(node.id)
        if not self._is_cheap(node):
            held = self.temporary(getattr(primal, "id", node.id), value, True)
            self.emit(syntax.assign(held, tangent), Effect.NONE, is_tangent=True)
            tangent = held
        return DualValue(primal, tangent, value)

    def _Slice(self, node: ast.Slice) -> DualValue:
        parts = (part and self.primal(part).primal for part in (node.lower, node.upper, node.step))
        return DualValue(ast.Slice(*parts), None, SLICE)

    def _NamedExpr(self, node: ast.NamedExpr) -> DualValue:
        self.bind(node.target, self.term(node.value))
        is_local = self.context.owner(node.target.id) is not None
        value = self.value(node)
        primal = self.hold(self.copy(node.target), node.target, value, Effect.NONE)
        if not (value.active and is_local):
            return DualValue(primal, None, value)
        held = self.temporary(primal.id, value, True)
        self.emit(
            syntax.assign(held, self.tangent_name(node.target.id)), Effect.NONE, is_tangent=True
        )
        return DualValue(primal, held, value)

    def _operands(self, node: ast.expr, parts: list[ast.expr]) -> dict[int, DualValue]:
        evaluate = self.term if self.plan(node) else self.primal
        return {place: evaluate(part) for place, part in enumerate(parts)}

    def binary(
        self, key: ast.AST, op: ast.operator, operands: dict[int, DualValue], effect: Effect
    ) -> Operation:
        function = getattr(operator, f"__{OPERATORS[type(op)][0]}__")
        return Operation(
            key, operands, lambda o: ast.BinOp(o[0], op, o[1]), self.value(key), effect, function
        )

    def _BinOp(self, node: ast.BinOp) -> DualValue:
        if square := self._square_of_a_length(node):
            return square
        if self._is_negated_factor(node):
            assert isinstance(node.left, ast.UnaryOp)
            inner = self.term(node.left.operand)
            parts = (
                part and ast.UnaryOp(ast.USub(), part) for part in (inner.primal, inner.tangent)
            )
            operands = {0: DualValue(*parts, self.value(node.left)), 1: self.term(node.right)}  # type: ignore
        else:
            operands = self._operands(node, [node.left, node.right])
        return self.carry_out(node, self.binary(node, node.op, operands, self.own_effect(node)))

    def _square_of_a_length(self, node: ast.BinOp) -> DualValue | None:
        match node:
            case ast.BinOp(ast.Call(function, [operand], []) as length, ast.Pow(), ast.Constant(2)):
                plan = self.plan(length)
                rule = SQUARES.get(plan.rule.function) if isinstance(plan, RuleCall) else None
                if (
                    rule
                    and self.observer in ("", "careful")
                    and not isinstance(operand, ast.Starred)
                    and self._is_cheap(function)
                ):
                    operands = {0: self.term(operand)}
                    operation = Operation(
                        length,
                        operands,
                        lambda o: ast.BinOp(
                            syntax.call(self.copy(function), o[0]), node.op, node.right
                        ),
                        self.value(node),
                    )
                    return self.apply_rule(
                        operation, RuleCall(rule, {"x": Argument(operands[0].value, 0)})
                    )
        return None

    def _is_negated_factor(self, node: ast.BinOp) -> bool:
        """In `-k * x` the sign folds into the tangent's formula, so `-k` needs no name."""
        match node:
            case ast.BinOp(ast.UnaryOp(ast.USub(), ast.Name() as name), ast.Mult() | ast.Div()):
                value = self.value(name)
                is_data = all(
                    site.form in (ObjectKind.ARRAY, ObjectKind.UNKNOWN_DATA) for site in value.sites
                )
                is_steady = self._is_cheap(name) and not self.heap.may_change(value)
                return (
                    is_data and is_steady and hasattr(self.plan(node), "rule") and not self.observer
                )
        return False

    def _UnaryOp(self, node: ast.UnaryOp) -> DualValue:
        if isinstance(node.op, ast.Not):
            negated = ast.UnaryOp(node.op, self.expression(node.operand))
            return DualValue(self.hold(negated, "fails", BOOL, Effect.ANYTHING), None, BOOL)
        name = OPERATORS[type(node.op)][0]
        operands, function = self._operands(node, [node.operand]), getattr(operator, f"__{name}__")
        spell: Callable[[Operands], ast.expr] = lambda o: ast.UnaryOp(node.op, o[0])  # noqa: E731
        return self.carry_out(
            node,
            Operation(node, operands, spell, self.value(node), self.own_effect(node), function),
        )

    def _Compare(self, node: ast.Compare) -> DualValue:
        if len(node.ops) == 1:
            left, right = self._compared(node, self._comparand(node.left), 0)
            return DualValue(
                self.hold(
                    ast.Compare(left.primal, node.ops, [right.primal]),
                    node,
                    self.value(node),
                    Effect.RAISES,
                ),
                None,
                self.value(node),
            )
        result = self.temporary(node, BOOL)

        def compare(left: DualValue, place: int) -> None:
            left, right = self._compared(node, left, place)
            self.emit(
                syntax.assign(result, ast.Compare(left.primal, [node.ops[place]], [right.primal])),
                Effect.RAISES,
            )
            if place + 1 < len(node.ops):
                self.emit(branch := ast.If(result, [], []))
                with self.inside(branch.body):
                    compare(right, place + 1)

        compare(self._comparand(node.left), 0)
        return DualValue(result, None, self.value(node))

    def _comparand(self, node: ast.expr) -> DualValue:
        return self.term(node) if self.reports_kinks else self.primal(node)

    def _compared(
        self, node: ast.Compare, left: DualValue, place: int
    ) -> tuple[DualValue, DualValue]:
        right = self._comparand(node.comparators[place])
        if isinstance(node.ops[place], ast.Lt | ast.LtE | ast.Gt | ast.GtE):
            self.report_tie("a comparison is decided by an exact tie", node, left, right)
        return left, right

    # Branches

    def _joined(self, node: ast.expr) -> tuple[DualValue, Callable[[DualValue], None]]:
        """A variable for the value of whichever branch runs, and the way to set it."""
        result = self.temporary_term(node, self.value(node))

        def choose(term: DualValue) -> None:
            tangents = (
                [(result.tangent, self.tangent(term))]
                if result.tangent and result.value.active
                else []
            )
            self.emit_parallel([(result.primal, term.primal)], tangents)

        return (
            result if result.value.active else DualValue(result.primal, None, result.value)
        ), choose

    def _IfExp(self, node: ast.IfExp) -> DualValue:
        result, choose = self._joined(node)
        self.branches(node, lambda arm: choose(self.term(arm)))
        return result

    def branches(self, node: ast.IfExp, finish: Callable[[ast.expr], None]) -> None:
        """A conditional expression as a statement, with `finish` at the end of each arm."""
        self.emit(statement := ast.If(self.expression(node.test), [], []))
        for block, arm in ((statement.body, node.body), (statement.orelse, node.orelse)):
            has_left = bool(statement.body) and isinstance(statement.body[-1], ast.Return)
            with self.inside(self.block if has_left else block):
                self.branches(arm, finish) if isinstance(arm, ast.IfExp) else finish(arm)

    def _BoolOp(self, node: ast.BoolOp) -> DualValue:
        result, choose = self._joined(node)

        def operand(place: int) -> None:
            choose(term := self.term(node.values[place]))
            if place + 1 == len(node.values):  # only here are all its parts at hand
                ties.emit_tests(self, node, DualValue(result.primal, None, term.value))
            else:
                goes_on = (
                    result.primal
                    if isinstance(node.op, ast.And)
                    else ast.UnaryOp(ast.Not(), result.primal)
                )
                self.emit(branch := ast.If(goes_on, [], []))
                with self.inside(branch.body):
                    operand(place + 1)

        operand(0)
        return result
