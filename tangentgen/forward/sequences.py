"""The tangents of the builtins that join, walk, add up or choose among items."""

import ast
import sys
from collections.abc import ValuesView
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.library import keyword_argument
from tangentgen.analysis.plans import HEAD, Argument, Intrinsic, Op
from tangentgen.forward.builder import DualValue
from tangentgen.forward.iterating import Iterating
from tangentgen.forward.operation import Operation
from tangentgen.ir.types import INT, ObjectKind
from tangentgen.passes.notes import Effect
from tangentgen.rules.python import sequences
from tangentgen.syntax import NONE
from tangentgen.tangents import arrays, zeros
from tangentgen.tangents.directions import (
    broadcast_directions,
    per_direction,
)


class Sequences(Iterating):

    def _then(self, operation: Operation, tangent: Any) -> DualValue:
        """The primal operation, and then a tangent, which may be a function of its result."""
        result = self.perform(operation)
        expression = tangent(result.primal) if callable(tangent) else tangent
        return self.hold_tangent(expression, result.primal, result.value)

    def _terms(self, operation: Operation, arguments: list[Argument]) -> list[DualValue]:
        return [self.argument(operation, argument) for argument in arguments]

    def _join(self, operation: Operation, plan: Intrinsic) -> DualValue:
        tangents = [self.tangent(operation.operands[place]) for place in (0, 1)]
        return self._then(operation, ast.BinOp(tangents[0], ast.Add(), tangents[1]))

    def _repeat(self, operation: Operation, plan: Intrinsic) -> DualValue:
        left, right = operation.operands[0], operation.operands[1]
        for place, (items, count) in enumerate(((left, right), (right, left))):
            if count.value.is_integer:
                return self._then(operation, operation.spelled({place: self.tangent(items)}))
        lift = [self.refer(per_direction)] if self.vector else []
        parts = left.primal, right.primal, self.tangent(left), self.tangent(right)
        return self._then(operation, self.helper(sequences.product_tangent, *parts, *lift))

    def _values(self, operation: Operation, plan: Intrinsic) -> DualValue:
        return self._then(operation, self._snapshot(self.values_of(operation.operands[HEAD])))

    def _items(self, operation: Operation, plan: Intrinsic) -> DualValue:
        entries = self._snapshot(self.values_of(operation.operands[HEAD]))
        key = self.helper(zeros.zero_like, entries.generators[0].target, *self.directions)
        return self._then(
            operation, ast.ListComp(syntax.tuple_of([key, entries.elt]), entries.generators)
        )

    def _live_values(self, operation: Operation, plan: Intrinsic) -> DualValue:
        table = operation.operands[HEAD]
        parts = table.primal, self.tangent(table), ast.Constant(plan.op is Op.LIVE_ITEMS)
        return self._then(operation, self.helper(sequences.ViewTangent, *parts, *self.directions))

    _live_items = _live_values

    def _snapshot(self, values: ast.expr) -> ast.ListComp:
        assert isinstance(values, ast.ListComp | ast.GeneratorExp)
        return ast.ListComp(values.elt, values.generators)

    def _named_tuple(self, operation: Operation, plan: Intrinsic) -> DualValue:
        tangents = map(self.tangent, self._terms(operation, plan.arguments))
        return self._then(operation, syntax.call(operation.operands[HEAD].primal, *tangents))

    def _zip(self, operation: Operation, plan: Intrinsic) -> DualValue:
        sources = [argument for argument in plan.arguments if not argument.keyword]
        options = {
            a.keyword: self.argument(operation, a).primal for a in plan.arguments if a.keyword
        }
        streams: ast.expr = syntax.tuple_of(
            self.hold(self.pairs((operation.key, n), term), "pairs", term.value, Effect.RAISES)
            for n, term in enumerate(self._terms(operation, sources))
        )
        if sources[0].star:
            row, drow = (syntax.name(self.shared.lambda_name(name)) for name in ("row", "drow"))
            clause = ast.comprehension(syntax.tuple_of([row, drow]), streams.elts[0], [], 0)  # type: ignore[attr-defined]
            streams = ast.ListComp(self.helper(zip, row, drow), [clause])
        return self.split(
            self.helper(sequences.zip_pairs, streams, **options), operation.node, operation.value
        )

    def _enumerate(self, operation: Operation, plan: Intrinsic) -> DualValue:
        items, *start = self._terms(operation, plan.arguments)
        pairs = self.pairs((operation.key, 0), items)
        zero = self.zero(DualValue(NONE, None, INT))
        counted = self.helper(
            sequences.enumerate_pairs, pairs, start[0].primal if start else ast.Constant(0), zero
        )
        return self.split(counted, operation.node, operation.value)

    def _reversed(self, operation: Operation, plan: Intrinsic) -> DualValue:
        items = self.listed((operation.key, 0), self.argument(operation, plan.arguments[0]))
        backwards = (self.helper(reversed, part) for part in (items.primal, self.tangent(items)))
        return self.split(self.helper(zip, *backwards), operation.node, operation.value)

    def _iter(self, operation: Operation, plan: Intrinsic) -> DualValue:
        items = self.argument(operation, plan.arguments[0])
        if sum(site.active for site in items.value.of(ObjectKind.ITERATOR)) == len(
            items.value.atoms
        ):
            return items
        return self.split(self.pairs((operation.key, 0), items), operation.node, operation.value)

    def _next(self, operation: Operation, plan: Intrinsic) -> DualValue:
        items, *default = self._terms(operation, plan.arguments)
        otherwise = [syntax.tuple_of([term.primal, self.tangent(term)]) for term in default]
        call = self.helper(next, self.pairs(operation.key, items), *otherwise)
        return self.hold_pair(call, operation.node, operation.value)

    def _sum(self, operation: Operation, plan: Intrinsic) -> DualValue:
        items, *given = self._terms(operation, plan.arguments)
        start = given[0] if given else DualValue(ast.Constant(0), None, INT)
        is_builtin = operation.operands[HEAD].value.known is sum
        if (
            is_builtin
            and items.tangent
            and items.value.of(ObjectKind.ITERATOR)
            and not self.observer
        ):
            pairs = self.pairs(operation.key, items)
            call = self.helper(sequences.sum_pairs, pairs, start.primal, self.tangent(start))
            return self.hold_pair(call, "total", operation.value)
        items = self.listed(operation.key, items)
        operation.operands[plan.arguments[0].operand] = items
        if not items.tangent:
            spread = broadcast_directions if self.vector else arrays.broadcast_like
            return self._then(operation, lambda out: self.helper(spread, self.tangent(start), out))
        first = [self.tangent(start)] if given or self.vector else []
        return self._then(operation, self.helper(sum, items.tangent, *first))

    def sums_in_a_loop(self, node: ast.Call) -> bool:
        """From Python 3.12, `sum` rounds more carefully than a loop does."""
        is_sum = (
            self.value(node.func).known is sum and getattr(self.plan(node), "op", None) is Op.SUM
        )
        exact = sys.version_info < (3, 12) and not self.options.stored
        return (
            is_sum
            and len(node.args) == 1
            and not node.keywords
            and isinstance(node.args[0], ast.GeneratorExp)
            and (exact or self.options.jit)
            and self.observer != "trace"
        )

    def sum_in_a_loop(self, node: ast.Call) -> DualValue:
        terms, value = node.args[0], self.value(node)
        assert isinstance(terms, ast.GeneratorExp)
        total = self.temporary_term("total", value)
        assert total.tangent
        start = DualValue(ast.Constant(0), None, INT)
        self.emit_parallel([(total.primal, start.primal)], [(total.tangent, self.zero(start))])

        def add() -> None:
            term = self.term(terms.elt)
            primal, tangent = (
                [(a, ast.BinOp(a, ast.Add(), b))]
                for a, b in ((total.primal, term.primal), (self.tangent(total), self.tangent(term)))
            )
            self.emit_parallel(primal, tangent, augmented=value.is_scalar)

        self.run_clauses(terms, add)
        return total

    def _max(self, operation: Operation, plan: Intrinsic) -> DualValue:
        given = [argument for argument in plan.arguments if not argument.keyword]
        terms = self._terms(operation, given)
        options = len(plan.arguments) > len(given)
        options |= any(
            term.value.of(ObjectKind.OBJECT, ObjectKind.ANY) for term in terms
        )  # compare them once
        if len(terms) == 2 and not options and not any(argument.star for argument in given):
            first, second = terms
            self.report_tie(f"a tie in {plan.op.name.lower()}", operation.node, first, second)
            test = ast.Compare(
                second.primal, [ast.Gt() if plan.op is Op.MAX else ast.Lt()], [first.primal]
            )
            zero = [term.tangent or self.zero(term) for term in terms]
            return self._then(operation, ast.IfExp(test, zero[1], zero[0]))
        if (
            len(terms) == 1
            and not given[0].star
            and not options
            and terms[0].value.of(ObjectKind.ITERATOR)
            and not self.options.jit
            and not self.observer
        ):
            pairs = self.pairs((operation.key, given[0].operand), terms[0])
            call = syntax.call(
                operation.operands[HEAD].primal, pairs, key=self.refer(sequences.first_of)
            )
            return self.hold_pair(call, operation.node, operation.value)
        items = self._candidates(operation, given, terms)
        default = keyword_argument(plan.arguments, "default")

        def chosen(out: ast.expr) -> ast.expr:
            if not keyword_argument(plan.arguments, "key"):
                self.report_extreme(plan.op.name.lower(), operation.node, items, out)
            found = syntax.item(
                self.tangent(items), self.helper(sequences.position_of, out, items.primal)
            )
            if not default:
                return found
            return ast.IfExp(
                self.helper(len, items.primal),
                found,
                self.tangent(self.argument(operation, default)),
            )

        return self._then(operation, chosen)

    _min = _max

    def _candidates(
        self, operation: Operation, given: list[Argument], terms: list[DualValue]
    ) -> DualValue:
        """The items to choose from, as a list that holds the very objects that the primal sees."""
        if len(given) > 1 or given[0].star or given[0].part is not None:
            primals, tangents = [], []
            for argument, term in zip(given, terms):
                if argument.star:
                    term = operation.operands[argument.operand] = self.listed(
                        (operation.key, argument.operand), term
                    )
                wrap: Any = syntax.starred if argument.star else lambda part: part
                primals.append(wrap(term.primal))
                tangents.append(wrap(self.tangent(term)))
            return DualValue(syntax.tuple_of(primals), syntax.tuple_of(tangents), operation.value)
        key = (operation.key, given[0].operand)
        items = self.listed(key, terms[0])
        indexed = [
            s for s in items.value.of(ObjectKind.LIST, ObjectKind.TUPLE) if s.cls is not ValuesView
        ]
        if len(indexed) < len(items.value.atoms) or isinstance(operation.node.args[0], ast.Call):
            held = self.hold(self.helper(list, items.primal), "items", items.value, Effect.RAISES)
            items = DualValue(held, items.tangent, items.value)
        operation.operands[given[0].operand] = items
        return items

    def _sorted(self, operation: Operation, plan: Intrinsic) -> DualValue:
        given = plan.arguments[:1]
        items = self._candidates(operation, given, self._terms(operation, given))
        place = syntax.name(self.shared.lambda_name("place"))

        def arranged(out: ast.expr) -> ast.expr:
            places = self.helper(sequences.positions_of, out, items.primal)
            return ast.ListComp(
                syntax.item(self.tangent(items), place), [ast.comprehension(place, places, [], 0)]
            )

        return self._then(operation, arranged)
