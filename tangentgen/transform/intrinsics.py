"""The tangents of the operations that the analysis knows by name."""

import ast
import math
import sys
from typing import Any

from tangentgen import syntax
from tangentgen.analyse.library import keyword_argument
from tangentgen.analyse.plans import CONSTANT, HEAD, Argument, Intrinsic
from tangentgen.analyse.values import BOOL, INT, Form, Kind, Value
from tangentgen.helpers import arrays, calls, sequences, zeros
from tangentgen.helpers.directions import broadcast_directions, each_direction, per_direction, primal_index
from tangentgen.tidy.notes import Effect
from tangentgen.transform.builder import Term
from tangentgen.transform.iterating import Iterating
from tangentgen.transform.operation import Operation

PARSED = (
    "This parses text that was made from a value that depends on the inputs, and text carries no "
    "derivative. Keep the number itself."
)
HIDDEN = (
    "This reads the function's variables by name, where their derivatives cannot follow. Write "
    "the expression out, or put it in a function."
)
NONE = ast.Constant(None)


class Intrinsics(Iterating):
    def intrinsic(self, operation: Operation, plan: Intrinsic) -> Term:
        result: Term = getattr(self, "_" + plan.name.replace(" ", "_"))(operation, plan)
        return result

    def _then(self, operation: Operation, tangent: Any) -> Term:
        """The primal operation, and then a tangent, which may be a function of its result."""
        result = self.perform(operation)
        expression = tangent(result.primal) if callable(tangent) else tangent
        return self.hold_tangent(expression, result.primal, result.value)

    def _terms(self, operation: Operation, arguments: list[Argument]) -> list[Term]:
        return [self.argument(operation, argument) for argument in arguments]

    # Numbers and text

    def _text(self, operation: Operation, plan: Intrinsic) -> Term:
        if operation.value.sites:
            return self._then(operation, lambda text: self.helper(sequences.text_tangent, text))
        result = self.perform(operation)
        marked = self.temporary("text", result.value, True)
        self.emit(syntax.assign(marked, syntax.attribute(self.refer(math), "nan")), Effect.NONE, is_tangent=True)
        return Term(result.primal, marked, result.value)

    def _convert(self, operation: Operation, plan: Intrinsic) -> Term:
        first, *imaginary = self._terms(operation, plan.arguments)
        if first.value.only is Kind.TEXT:
            self.require_zero([first], PARSED, operation.node)
            return self.perform(operation)
        function = operation.operands[HEAD].value.known
        tangent = first.tangent
        if tangent and self.vector and first.value.sites and not operation.value.sites:
            tangent = self.numpy("ravel", tangent)
        elif tangent and not self.vector and (first.value.sites or function not in (float, complex)):
            tangent = syntax.call(operation.operands[HEAD].primal, tangent)
        if imaginary and imaginary[0].tangent:
            part = ast.BinOp(ast.Constant(1j), ast.Mult(), imaginary[0].tangent)
            tangent = ast.BinOp(tangent, ast.Add(), part) if tangent else part
        return self._then(operation, tangent)

    def _write(self, operation: Operation, plan: Intrinsic) -> Term:
        tangents = syntax.tuple_of(t.tangent for t in self._terms(operation, plan.arguments) if t.tangent)
        reason = "A value that depends on the inputs is written where it can be read back without its derivative."
        file = self.argument(operation, plan.detail).primal
        self.emit(ast.Expr(self.helper(calls.require_write_only, file, tangents, self.reason(reason, operation.node))))
        return self.perform(operation)

    def _constant(self, operation: Operation, plan: Intrinsic) -> Term:
        operand = operation.operands[0].primal
        # The call stays, for when the generated code is differentiated again.
        kept = operand if self.options.jit else self.helper(zeros.constant, operand)
        return Term(self.hold(kept, operation.node, operation.value, Effect.NONE), None, operation.value)

    def _separate(self, operation: Operation, plan: Intrinsic) -> Term:
        sources = syntax.tuple_of(term.primal for term in operation.operands.values())
        return self._then(operation, lambda out: self.helper(arrays.zero_beside, out, sources, *self.directions))

    def _primal_only(self, operation: Operation, plan: Intrinsic) -> Term:
        return self.perform(operation)

    def _sparse(self, operation: Operation, plan: Intrinsic) -> Term:
        place, vector = next((n, term) for n, term in operation.operands.items() if term.tangent)
        if not self.vector:
            return self._then(operation, operation.spelled({place: self.tangent(vector)}))
        name = self.shared.lambda_name("dx")
        formula = ast.Lambda(syntax.positional([name]), operation.spelled({place: syntax.name(name)}))
        return self._then(operation, self.helper(each_direction, formula, *self.directions, self.tangent(vector)))

    # Sequences

    def _join(self, operation: Operation, plan: Intrinsic) -> Term:
        tangents = [self.tangent(operation.operands[place]) for place in (0, 1)]
        return self._then(operation, ast.BinOp(tangents[0], ast.Add(), tangents[1]))

    def _repeat(self, operation: Operation, plan: Intrinsic) -> Term:
        left, right = operation.operands[0], operation.operands[1]
        for place, (items, count) in enumerate(((left, right), (right, left))):
            if count.value.is_integer:
                return self._then(operation, operation.spelled({place: self.tangent(items)}))
        lift = [self.refer(per_direction)] if self.vector else []
        parts = left.primal, right.primal, self.tangent(left), self.tangent(right)
        return self._then(operation, self.helper(sequences.product_tangent, *parts, *lift))

    def _values(self, operation: Operation, plan: Intrinsic) -> Term:
        return self._then(operation, self._snapshot(self.values_of(operation.operands[HEAD])))

    def _items(self, operation: Operation, plan: Intrinsic) -> Term:
        entries = self._snapshot(self.values_of(operation.operands[HEAD]))
        key = self.helper(zeros.zero_like, entries.generators[0].target, *self.directions)
        return self._then(operation, ast.ListComp(syntax.tuple_of([key, entries.elt]), entries.generators))

    def _snapshot(self, values: ast.expr) -> ast.ListComp:
        assert isinstance(values, ast.ListComp | ast.GeneratorExp)
        return ast.ListComp(values.elt, values.generators)

    def _named_tuple(self, operation: Operation, plan: Intrinsic) -> Term:
        tangents = map(self.tangent, self._terms(operation, plan.arguments))
        return self._then(operation, syntax.call(operation.operands[HEAD].primal, *tangents))

    def _zip(self, operation: Operation, plan: Intrinsic) -> Term:
        sources = [argument for argument in plan.arguments if not argument.keyword]
        options = {a.keyword: self.argument(operation, a).primal for a in plan.arguments if a.keyword}
        streams: ast.expr = syntax.tuple_of(
            self.hold(self.pairs((operation.key, n), term), "pairs", term.value, Effect.RAISES)
            for n, term in enumerate(self._terms(operation, sources))
        )
        if sources[0].star:
            row, drow = (syntax.name(self.shared.lambda_name(name)) for name in ("row", "drow"))
            clause = ast.comprehension(syntax.tuple_of([row, drow]), streams.elts[0], [], 0)  # type: ignore[attr-defined]
            streams = ast.ListComp(self.helper(zip, row, drow), [clause])
        return self.split(self.helper(sequences.zip_pairs, streams, **options), operation.node, operation.value)

    def _enumerate(self, operation: Operation, plan: Intrinsic) -> Term:
        items, *start = self._terms(operation, plan.arguments)
        pairs = self.pairs((operation.key, 0), items)
        zero = self.zero(Term(NONE, None, INT))
        counted = self.helper(sequences.enumerate_pairs, pairs, start[0].primal if start else ast.Constant(0), zero)
        return self.split(counted, operation.node, operation.value)

    def _reversed(self, operation: Operation, plan: Intrinsic) -> Term:
        items = self.listed((operation.key, 0), self.argument(operation, plan.arguments[0]))
        backwards = (self.helper(reversed, part) for part in (items.primal, self.tangent(items)))
        return self.split(self.helper(zip, *backwards), operation.node, operation.value)

    def _iter(self, operation: Operation, plan: Intrinsic) -> Term:
        items = self.argument(operation, plan.arguments[0])
        if len(items.value.of(Form.ITERATOR)) == len(items.value.atoms):
            return items
        return self.split(self.pairs((operation.key, 0), items), operation.node, operation.value)

    def _next(self, operation: Operation, plan: Intrinsic) -> Term:
        items, *default = self._terms(operation, plan.arguments)
        otherwise = [syntax.tuple_of([term.primal, self.tangent(term)]) for term in default]
        call = self.helper(next, self.pairs(operation.key, items), *otherwise)
        return self.hold_pair(call, operation.node, operation.value)

    def _sum(self, operation: Operation, plan: Intrinsic) -> Term:
        items, *given = self._terms(operation, plan.arguments)
        start = given[0] if given else Term(ast.Constant(0), None, INT)
        is_builtin = operation.operands[HEAD].value.known is sum
        if is_builtin and items.tangent and items.value.of(Form.ITERATOR):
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
        is_sum = self.value(node.func).known is sum and getattr(self.plan(node), "name", "") == "sum"
        exact = sys.version_info < (3, 12) and not self.options.portable
        return is_sum and len(node.args) == 1 and not node.keywords and isinstance(node.args[0], ast.GeneratorExp) and (exact or self.options.jit)

    def sum_in_a_loop(self, node: ast.Call) -> Term:
        terms, value = node.args[0], self.value(node)
        assert isinstance(terms, ast.GeneratorExp)
        total = self.temporary_term("total", value)
        assert total.tangent
        start = Term(ast.Constant(0), None, INT)
        self.emit_parallel([(total.primal, start.primal)], [(total.tangent, self.zero(start))])

        def add() -> None:
            term = self.term(terms.elt)
            primal, tangent = ([(a, ast.BinOp(a, ast.Add(), b))] for a, b in ((total.primal, term.primal), (self.tangent(total), self.tangent(term))))
            self.emit_parallel(primal, tangent, augmented=value.is_scalar)

        self.run_clauses(terms, add)
        return total

    def _max(self, operation: Operation, plan: Intrinsic) -> Term:
        given = [argument for argument in plan.arguments if not argument.keyword]
        terms = self._terms(operation, given)
        options = len(plan.arguments) > len(given)
        self.report_tie(operation, plan)
        if len(terms) == 2 and not options and not any(argument.star for argument in given):
            first, second = terms
            test = ast.Compare(second.primal, [ast.Gt() if plan.name == "max" else ast.Lt()], [first.primal])
            zero = [term.tangent or self.zero(term) for term in terms]
            return self._then(operation, ast.IfExp(test, zero[1], zero[0]))
        if len(terms) == 1 and not given[0].star and not options and terms[0].value.of(Form.ITERATOR) and not self.options.jit:
            pairs = self.pairs((operation.key, given[0].operand), terms[0])
            call = syntax.call(operation.operands[HEAD].primal, pairs, key=self.refer(sequences.first_of))
            return self.hold_pair(call, operation.node, operation.value)
        items = self._candidates(operation, given, terms)
        default = keyword_argument(plan.arguments, "default")

        def chosen(out: ast.expr) -> ast.expr:
            found = syntax.item(self.tangent(items), self.helper(sequences.position_of, out, items.primal))
            if not default:
                return found
            return ast.IfExp(self.helper(len, items.primal), found, self.tangent(self.argument(operation, default)))

        return self._then(operation, chosen)

    _min = _max

    def report_tie(self, operation: Operation, plan: Intrinsic) -> None:
        """A hook for the reports of kinks."""

    def _candidates(self, operation: Operation, given: list[Argument], terms: list[Term]) -> Term:
        """The items to choose from, as a list that holds the very objects that the primal sees."""
        if len(given) > 1 or given[0].star or given[0].part is not None:
            primals, tangents = [], []
            for argument, term in zip(given, terms):
                if argument.star:
                    term = operation.operands[argument.operand] = self.listed((operation.key, argument.operand), term)
                wrap: Any = syntax.starred if argument.star else lambda part: part
                primals.append(wrap(term.primal))
                tangents.append(wrap(self.tangent(term)))
            return Term(syntax.tuple_of(primals), syntax.tuple_of(tangents), operation.value)
        key = (operation.key, given[0].operand)
        items = self.listed(key, terms[0])
        if len(items.value.of(Form.LIST, Form.TUPLE)) < len(items.value.atoms) or isinstance(operation.node.args[0], ast.Call):
            held = self.hold(self.helper(list, items.primal), "items", items.value, Effect.RAISES)
            items = Term(held, items.tangent, items.value)
        operation.operands[given[0].operand] = items
        return items

    def _sorted(self, operation: Operation, plan: Intrinsic) -> Term:
        given = plan.arguments[:1]
        items = self._candidates(operation, given, self._terms(operation, given))
        place = syntax.name(self.shared.lambda_name("place"))

        def arranged(out: ast.expr) -> ast.expr:
            places = self.helper(sequences.positions_of, out, items.primal)
            return ast.ListComp(syntax.item(self.tangent(items), place), [ast.comprehension(place, places, [], 0)])

        return self._then(operation, arranged)

    def _at(self, operation: Operation, plan: Intrinsic) -> Term:
        array, index, amount = self._terms(operation, plan.arguments)
        self.emit_write(operation.spelled(), array.value, False)
        if amount.tangent:
            place = self.helper(primal_index, index.primal) if self.vector else index.primal
            self.emit_write(operation.spelled({0: self.tangent(array), 1: place, 2: amount.tangent}), array.value, True)
        return Term(NONE, None, operation.value)

    # Objects

    def _field(self, operation: Operation, plan: Intrinsic) -> Term:
        owner, name = operation.operands[0], operation.operands[1].primal
        return self._then(operation, self.helper(calls.field_tangent, owner.primal, self.tangent(owner), name, *self.directions))

    def _bound_method(self, operation: Operation, plan: Intrinsic) -> Term:
        return self._then(operation, operation.operands[0].tangent)

    def _getattr(self, operation: Operation, plan: Intrinsic) -> Term:
        return self.read_attribute((operation.key, "read"), operation.node, operation.operands[0], plan.detail, operation.value)

    def read_attribute(self, key: Any, node: Any, owner: Term, name: str, value: Value) -> Term:
        operands = {0: owner, 1: Term(ast.Constant(name), None, BOOL)}
        effect = self.own_effect(node) if isinstance(node, ast.Attribute) else Effect.ANYTHING
        operation = Operation(node, operands, lambda o: syntax.attribute(o[0], name), value, effect, getattr)
        if self.plan(key) or not (owner.tangent and value.active):
            return self.carry_out(key, operation)
        return self._then(operation, syntax.attribute(owner.tangent, name))

    def _setattr(self, operation: Operation, plan: Intrinsic) -> Term:
        owner, new = operation.operands[0], operation.operands[2]
        if operation.operands[HEAD].value.known is setattr:
            self.store_attribute((operation.key, "store"), operation.node, owner, plan.detail, new)
            return Term(NONE, None, operation.value)
        return self._raw_store(operation, owner, ast.Constant(plan.detail), new)

    def _super_setattr(self, operation: Operation, plan: Intrinsic) -> Term:
        owner, name, new = self._terms(operation, plan.arguments)
        return self._raw_store(operation, owner, name.primal, new)

    def _raw_store(self, operation: Operation, owner: Term, name: ast.expr, new: Term) -> Term:
        self.emit_write(operation.spelled(), owner.value, False)
        if owner.tangent:
            self.emit_write(self.helper(calls.set_field, owner.tangent, name, self.tangent(new)), owner.value, True)
        return Term(NONE, None, operation.value)

    def store_attribute(self, key: Any, node: Any, owner: Term, name: str, new: Term) -> None:
        place = syntax.attribute(owner.primal, name)
        if self.plan(key) or not owner.tangent:
            operands = {0: owner, 1: new}
            operation = Operation(node, operands, lambda o: NONE, Value(), Effect.ANYTHING, setattr)
            operation.perform = lambda: self.emit(syntax.assign(place, new.primal))
            operation.arguments = [Argument(owner.value, 0), Argument(BOOL, CONSTANT, constant=name), Argument(new.value, 1)]
            self.discard(self.carry_out(key, operation))
            return
        self.emit_store([(place, new.primal)], [(syntax.attribute(owner.tangent, name), self.tangent(new))], owner.value)

    def _namespace(self, operation: Operation, plan: Intrinsic) -> Term:
        module = self.refer(self.shared.unit.names.module_for(self.context.globals))
        is_live = hasattr(self.shared.unit.names.bound[module.id], "_live_namespace")
        outer = syntax.attribute(module, "_live_namespace") if is_live else self.helper(vars, module)
        scope = self.context.scope
        active = sorted(filter(self.context.has_tangent, scope.locals | scope.captures))
        if plan.detail is globals:
            expression: ast.expr = outer
        elif not plan.arguments:
            if active:
                self.emit_refusal(HIDDEN, operation.node)
            expression = operation.spelled()
        else:
            text = self.argument(operation, plan.arguments[0])
            self.require_zero([text], PARSED, operation.node)
            names, reason = syntax.tuple_of(map(ast.Constant, active)), self.reason(HIDDEN, operation.node)
            expression = self.helper(calls.run_constant_text, ast.Constant(plan.detail.__name__), text.primal, outer, names, reason)
        return Term(self.hold(expression, operation.node, operation.value, Effect.ANYTHING), None, operation.value)
