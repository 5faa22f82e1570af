"""The value and the tangent of calls, items, displays and nested functions."""

import abc
import ast
import operator
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.plans import (
    HEAD,
    OWN_SELF,
    Argument,
    Intrinsic,
    Mirror,
    Op,
    UserCall,
)
from tangentgen.forward.builder import DualValue
from tangentgen.forward.operation import Operands, Operation
from tangentgen.forward.terms import Terms
from tangentgen.ir.types import NOTHING, NUMBERS, AbstractValue, ObjectKind, ScalarType
from tangentgen.passes.notes import Effect
from tangentgen.syntax import defaults_of, parameter_names
from tangentgen.tangents.directions import element_copy


class Expressions(Terms):
    @abc.abstractmethod
    def twin(
        self, node: ast.Lambda | ast.FunctionDef, defaults: dict[str, DualValue]
    ) -> ast.expr | None: ...

    # Calls and access

    def _Call(self, node: ast.Call) -> DualValue:
        if self.sums_in_a_loop(node):
            return self.sum_in_a_loop(node)
        plan, method = self.plan(node), self.context.methods.get(node)
        evaluate = self.term if plan else self.primal
        operands: dict[int, DualValue] = {}
        if node in self.context.super_calls:
            this = parameter_names(self.context.signature)[0]
            given = node.func.value.args  # type: ignore[attr-defined]
            tangent = self.tangent_name(this) if self.context.has_tangent(this) else None
            operands[OWN_SELF] = (
                evaluate(given[1])
                if given
                else DualValue(syntax.name(this), tangent, self.context.variables[this])
            )
            operands[HEAD] = DualValue(self.copy(node.func.value), None, NOTHING)  # type: ignore[attr-defined]
        else:
            operands[HEAD] = evaluate(node.func.value if method else node.func)  # type: ignore[attr-defined]
        written = [*node.args, *node.keywords]
        arguments = []
        for place, each in enumerate(written):
            inner: Any = each.value if isinstance(each, ast.Starred | ast.keyword) else each
            operands[place] = self._argument(node, plan, inner) if plan else self.primal(inner)
            star = (
                "*"
                if isinstance(each, ast.Starred)
                else "**" if getattr(each, "arg", "") is None else ""
            )
            arguments.append(
                Argument(operands[place].value, place, getattr(each, "arg", None), star)
            )

        def spell(parts: Operands) -> ast.expr:
            function = syntax.attribute(parts[HEAD], node.func.attr) if method else parts[HEAD]  # type: ignore[attr-defined]
            args = [
                syntax.starred(parts[a.operand]) if a.star else parts[a.operand]
                for a in arguments[: len(node.args)]
            ]
            return ast.Call(
                function,
                args,
                [ast.keyword(a.keyword, parts[a.operand]) for a in arguments[len(node.args) :]],
            )

        operation = Operation(node, operands, spell, self.value(node), self.own_effect(node))
        operation.function, operation.arguments = (
            "super" if node in self.context.super_calls else method
        ), arguments
        self._spread_iterators(node, operation, plan)
        return self.carry_out(node, operation)

    def _argument(self, call: ast.Call, plan: Any, node: ast.expr) -> DualValue:
        """A generator expression that is about to be listed is built as a list."""
        needs_list = isinstance(plan, Mirror) or self.options.jit
        needs_list |= isinstance(plan, Intrinsic) and plan.op is Op.SORTED
        if isinstance(node, ast.GeneratorExp) and node in self.context.eager and needs_list:
            if self.value(node).active:
                return self.comprehension(node, self.as_list(self.value(node)))
        return self.term(node)

    def _spread_iterators(self, node: ast.Call, operation: Operation, plan: Any) -> None:
        """A rule takes the items of a starred argument by position."""
        if hasattr(plan, "rule"):
            for argument in operation.arguments or ():
                if argument.star == "*" and not isinstance(plan, UserCall):
                    operation.operands[argument.operand] = self.listed(
                        node, operation.operands[argument.operand]
                    )

    def _Attribute(self, node: ast.Attribute) -> DualValue:
        if isinstance(node.value, ast.Call) and getattr(node.value.func, "id", "") == "super":
            return self._other(node)
        return self.read_attribute(node, node, self.term(node.value), node.attr, self.value(node))

    def _Subscript(self, node: ast.Subscript) -> DualValue:
        base = self.term(node.value)
        return self.read_item(
            node, base, self.term(node.slice) if self.plan(node) else self.index(node.slice)
        )

    def read_item(self, node: ast.Subscript, base: DualValue, index: DualValue) -> DualValue:
        value = self.value(node)
        operation = Operation(
            node,
            {0: base, 1: index},
            lambda o: syntax.item(o[0], o[1]),
            value,
            self.own_effect(node),
            operator.getitem,
        )
        if self.plan(node):
            operation.operands[1] = DualValue(
                self._index_object(index.primal), index.tangent, index.value
            )
        if self.plan(node) or not (base.tangent and value.active):
            return self.carry_out(node, operation)
        start, result = len(self.block), self.perform(operation)
        whole = base.tangent
        if _suits_a_number(node.slice, index.value) and not base.value.of(ObjectKind.DICT):
            if base.value.atoms & NUMBERS or not all(array.ndim for array in base.value.arrays):
                whole = self.numpy("asarray", whole)  # a NumPy scalar's tangent may be a float
        tangent: ast.expr = syntax.item(whole, self.tangent_index(index, node.slice))
        if (
            self.vector
            and base.value.of(ObjectKind.ARRAY, ObjectKind.UNKNOWN_DATA, ObjectKind.OPAQUE)
            and self.heap.may_change(base.value)
        ):
            if value.is_scalar:
                tangent = syntax.call(syntax.attribute(tangent, "copy"))
            elif not all(array.ndim for array in value.arrays) or not value.is_numeric:
                tangent = self.helper(element_copy, tangent, result.primal)
        result = self.hold_tangent(tangent, result.primal, value)
        if self.observer:
            self.observe(operation, None, result, start)
        return result

    # Displays

    def _display(self, node: ast.Tuple | ast.List | ast.Set) -> DualValue:
        value = self.value(node)
        if any(isinstance(element, ast.Slice) for element in node.elts):
            return DualValue(
                syntax.tuple_of(self.primal(part).primal for part in node.elts), None, value
            )
        terms = [
            self.listed(e, self.term(e.value)) if isinstance(e, ast.Starred) else self.term(e)
            for e in node.elts
        ]

        def spell(parts: list[ast.expr]) -> ast.expr:
            items = [
                syntax.starred(p) if isinstance(e, ast.Starred) else p
                for e, p in zip(node.elts, parts)
            ]
            return ast.Set(items) if isinstance(node, ast.Set) else type(node)(items, ast.Load())

        if isinstance(node, ast.Set):
            operation = Operation(
                node, dict(enumerate(terms)), lambda o: spell(list(o.values())), value
            )
            return self.carry_out(node, operation)
        primal = self.hold(spell([term.primal for term in terms]), node, value, Effect.NONE)
        return self.hold_tangent(
            spell([self.tangent(t) for t in terms]) if value.active else None, primal, value
        )

    _Tuple = _List = _Set = _display

    def _Dict(self, node: ast.Dict) -> DualValue:
        entries = [
            (key and self.key_term(key).primal, self.term(item))
            for key, item in zip(node.keys, node.values)
        ]
        keys, value = [key for key, _ in entries], self.value(node)
        primal = self.hold(
            ast.Dict(keys, [term.primal for _, term in entries]), node, value, Effect.RAISES
        )
        tangent = (
            ast.Dict(keys, [self.tangent(term) for _, term in entries]) if value.active else None
        )
        return self.hold_tangent(tangent, primal, value)

    def _ListComp(self, node: ast.ListComp | ast.DictComp) -> DualValue:
        result = self.comprehension(node, self.value(node))
        return result if result.value.active else DualValue(result.primal, None, result.value)

    _DictComp = _ListComp

    def _SetComp(self, node: ast.SetComp) -> DualValue:
        items = self.comprehension(node, self.as_list(self.value(node.elt)))
        return self.carry_out(
            node, Operation(node, {0: items}, lambda o: self.helper(set, o[0]), self.value(node))
        )

    def _GeneratorExp(self, node: ast.GeneratorExp) -> DualValue:
        return self.generator(node)

    def _JoinedStr(self, node: ast.JoinedStr) -> DualValue:
        def part(each: Any) -> Any:
            if not isinstance(each, ast.FormattedValue):
                return each
            shown = self.primal(each.value).primal
            written: Any = each.format_spec
            specification = written and ast.JoinedStr([part(p) for p in written.values])
            return ast.FormattedValue(shown, each.conversion, specification)

        text = (
            ast.JoinedStr([part(each) for each in node.values])
            if node in self.context.must_transform
            else self.copy(node)
        )
        return self.carry_out(
            node, Operation(node, {}, lambda o: text, self.value(node), Effect.ANYTHING)
        )

    # Functions

    def _Lambda(self, node: ast.Lambda) -> DualValue:
        defaults, arguments = self.defaults(node)
        value = self.value(node)
        primal = self.hold(ast.Lambda(arguments, self.copy(node.body)), node, value, Effect.NONE)
        twin = self.twin(node, defaults) if value.active else None
        return self.hold_tangent(twin, primal, value)

    def defaults(
        self, node: ast.Lambda | ast.FunctionDef
    ) -> tuple[dict[str, DualValue], ast.arguments]:
        """Evaluate a nested function's defaults, and give its parameters with them in place."""
        arguments = node.args
        terms = {
            each: self.term(each) for each in (*arguments.defaults, *arguments.kw_defaults) if each
        }
        copied: ast.arguments = syntax.map_children(
            arguments, lambda each: terms[each].primal if each in terms else self.copy(each)
        )
        return {name: terms[default] for name, default in defaults_of(arguments).items()}, copied

    def _Yield(self, node: ast.Yield | ast.YieldFrom) -> DualValue:
        if not self.yields_pairs:
            given: Any = node.value and self.primal(node.value).primal
            return DualValue(
                self.hold(type(node)(given), "sent", self.value(node), Effect.ANYTHING),
                None,
                self.value(node),
            )
        if getattr(self.origin, "value", None) is not node or not isinstance(self.origin, ast.Expr):
            self.emit_refusal(
                "The value of a yield expression is not supported. Pass it as an argument.", node
            )
        term = (
            self.term(node.value)
            if node.value
            else DualValue(ast.Constant(None), None, AbstractValue([ScalarType.NONE]))
        )
        if isinstance(node, ast.YieldFrom):
            self.emit(ast.Expr(ast.YieldFrom(self.pairs(node, term))))
        else:
            self.emit(ast.Expr(ast.Yield(syntax.tuple_of([term.primal, self.tangent(term)]))))
        return DualValue(ast.Constant(None), None, NOTHING)

    _YieldFrom = _Yield
    yields_pairs = False


def _suits_a_number(index: ast.expr, value: AbstractValue) -> bool:
    parts = index.elts if isinstance(index, ast.Tuple) else [index]
    if isinstance(index, ast.Name):
        return bool(value.of(ObjectKind.TUPLE)) or ScalarType.NONE in value.atoms
    return all(
        getattr(p, "value", 0) in (None, ...) or getattr(p, "attr", "") == "newaxis" for p in parts
    )
