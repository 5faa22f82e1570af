"""The tangents of the builtins that join, walk, add up or choose among items."""

import ast
from collections.abc import ValuesView

from tangentgen import syntax
from tangentgen.analysis.plans import HEAD, Argument, Intrinsic, Op
from tangentgen.forward.draft import Draft
from tangentgen.forward.events import Chosen, Compared
from tangentgen.forward.iterables import listed, pairs, split, values_of
from tangentgen.forward.operation import (
    Operation,
    argument,
    arguments,
    lowers,
    perform,
    perform_with,
)
from tangentgen.forward.primitives import Broadcast, Product, Total, Zero
from tangentgen.ir.builder import DualValue
from tangentgen.ir.instructions import Effect
from tangentgen.ir.types import INT, ObjectKind
from tangentgen.rules.python import sequences
from tangentgen.tangents import zeros

INTEGER_ZERO = DualValue(ast.Constant(0), None, INT)


@lowers(Op.JOIN)
def _join(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    tangents = [draft.tangent(operation.operands[place]) for place in (0, 1)]
    return perform_with(draft, operation, syntax.sum_of(tangents))


@lowers(Op.REPEAT)
def _repeat(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    left, right = operation.operands[0], operation.operands[1]
    for place, (items, count) in enumerate(((left, right), (right, left))):
        if count.value.is_integer:
            return perform_with(draft, operation, operation.spelled({place: draft.tangent(items)}))
    parts = left.primal, right.primal, draft.tangent(left), draft.tangent(right)
    return perform_with(draft, operation, Product(parts))


@lowers(Op.NAMED_TUPLE)
def _named_tuple(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    tangents = map(draft.tangent, arguments(draft, operation, plan.arguments))
    return perform_with(draft, operation, syntax.call(operation.operands[HEAD].primal, *tangents))


# Dictionaries


@lowers(Op.VALUES, Op.ITEMS)
def _view(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    values = values_of(draft, operation.operands[HEAD])
    entry = values.elt
    if plan.op is Op.ITEMS:
        key = draft.directed(zeros.zero_like, values.generators[0].target)
        entry = syntax.tuple_of([key, entry])
    return perform_with(draft, operation, ast.ListComp(entry, values.generators))


@lowers(Op.LIVE_VALUES, Op.LIVE_ITEMS)
def _live_view(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    table = operation.operands[HEAD]
    parts = table.primal, draft.tangent(table), ast.Constant(plan.op is Op.LIVE_ITEMS)
    return perform_with(draft, operation, draft.directed(sequences.ViewTangent, *parts))


# Iterators


@lowers(Op.ZIP)
def _zip(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    sources = [each for each in plan.arguments if not each.keyword]
    options = {a.keyword: argument(draft, operation, a).primal for a in plan.arguments if a.keyword}
    held = [
        draft.emit_temp(pairs(draft, (operation.key, n), each), "pairs", each.value, Effect.RAISES)
        for n, each in enumerate(arguments(draft, operation, sources))
    ]
    streams: ast.expr = syntax.tuple_of(each.primal for each in held)
    if sources[0].star:
        row, drow = (syntax.name(draft.symbols.shared_name(name)) for name in ("row", "drow"))
        clause = ast.comprehension(syntax.tuple_of([row, drow]), held[0].primal, [], 0)
        streams = ast.ListComp(draft.helper(zip, row, drow), [clause])
    zipped = draft.helper(sequences.zip_pairs, streams, **options)
    return split(draft, zipped, operation.node, operation.value)


@lowers(Op.ENUMERATE)
def _enumerate(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    items, start, *_ = *arguments(draft, operation, plan.arguments), INTEGER_ZERO
    found = pairs(draft, (operation.key, 0), items)
    counted = draft.helper(sequences.enumerate_pairs, found, start.primal, Zero(INTEGER_ZERO))
    return split(draft, counted, operation.node, operation.value)


@lowers(Op.REVERSED)
def _reversed(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    items = listed(draft, (operation.key, 0), argument(draft, operation, plan.arguments[0]))
    backwards = (draft.helper(reversed, part) for part in (items.primal, draft.tangent(items)))
    return split(draft, draft.helper(zip, *backwards), operation.node, operation.value)


@lowers(Op.ITER)
def _iter(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    items = argument(draft, operation, plan.arguments[0])
    if sum(site.active for site in items.value.of(ObjectKind.ITERATOR)) == len(items.value.atoms):
        return items
    return split(draft, pairs(draft, (operation.key, 0), items), operation.node, operation.value)


@lowers(Op.NEXT)
def _next(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    items, *default = arguments(draft, operation, plan.arguments)
    otherwise = [syntax.tuple_of([each.primal, draft.tangent(each)]) for each in default]
    call = draft.helper(next, pairs(draft, operation.key, items), *otherwise)
    return draft.emit_pair(call, operation.node, operation.value)


# Sums and choices


@lowers(Op.SUM)
def _sum(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    items, start, *_ = *arguments(draft, operation, plan.arguments), INTEGER_ZERO
    is_lazy = items.tangent and items.value.of(ObjectKind.ITERATOR)
    if operation.operands[HEAD].value.known is sum and is_lazy and not draft.assumptions.stepwise:
        found = pairs(draft, operation.key, items)
        call = draft.helper(sequences.sum_pairs, found, start.primal, draft.tangent(start))
        return draft.emit_pair(call, "total", operation.value)
    items = operation.operands[plan.arguments[0].operand] = listed(draft, operation.key, items)
    if not items.tangent:
        result = perform(draft, operation)
        return draft.emit_tangent(Broadcast(draft.tangent(start), result.primal), result)
    if start is INTEGER_ZERO:
        return perform_with(draft, operation, Total(items.tangent))
    return perform_with(draft, operation, draft.helper(sum, items.tangent, draft.tangent(start)))


@lowers(Op.MAX, Op.MIN)
def _extreme(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    given = [each for each in plan.arguments if not each.keyword]
    options = {each.keyword: each for each in plan.arguments if each.keyword}
    candidates, assumptions = arguments(draft, operation, given), draft.assumptions
    name, location = plan.op.name.lower(), draft.location(operation.node)
    has_objects = any(each.value.of(ObjectKind.OBJECT, ObjectKind.ANY) for each in candidates)
    is_plain = not (options or has_objects or any(each.star for each in given))
    if is_plain and len(candidates) == 2:  # objects are left out, so as to be compared just once
        first, second = candidates
        if assumptions.compares_tangents:
            draft.emit(Compared(f"a tie in {name}", location, first, second))
        order = ast.Gt() if plan.op is Op.MAX else ast.Lt()
        test = ast.Compare(second.primal, [order], [first.primal])
        tangent = ast.IfExp(test, second.tangent or Zero(second), first.tangent or Zero(first))
        return perform_with(draft, operation, tangent)
    is_lazy = len(candidates) == 1 and candidates[0].value.of(ObjectKind.ITERATOR)
    if is_plain and is_lazy and not assumptions.stepwise:
        found = pairs(draft, (operation.key, given[0].operand), candidates[0])
        by_value = draft.refer(sequences.first_of)
        call = syntax.call(operation.operands[HEAD].primal, found, key=by_value)
        return draft.emit_pair(call, operation.node, operation.value)
    items = _candidates(draft, operation, given)
    result = perform(draft, operation)
    if assumptions.compares_tangents and "key" not in options:
        draft.emit(Chosen(name, location, items))
    place = draft.helper(sequences.position_of, result.primal, items.primal)
    chosen: ast.expr = syntax.item(draft.tangent(items), place)
    if "default" in options:
        default = draft.tangent(argument(draft, operation, options["default"]))
        chosen = ast.IfExp(draft.helper(len, items.primal), chosen, default)
    return draft.emit_tangent(chosen, result)


@lowers(Op.SORTED)
def _sorted(draft: Draft, operation: Operation, plan: Intrinsic) -> DualValue:
    items = _candidates(draft, operation, plan.arguments[:1])
    place = syntax.name(draft.symbols.shared_name("place"))
    result = perform(draft, operation)
    places = draft.helper(sequences.positions_of, result.primal, items.primal)
    clause = ast.comprehension(place, places, [], 0)
    arranged = ast.ListComp(syntax.item(draft.tangent(items), place), [clause])
    return draft.emit_tangent(arranged, result)


def _candidates(draft: Draft, operation: Operation, given: list[Argument]) -> DualValue:
    """The items to choose from, as a list that holds the very objects that the primal sees."""
    if len(given) > 1 or given[0].star or given[0].part is not None:
        primals, tangents = syntax.tuple_of([]), syntax.tuple_of([])
        for which, each in zip(given, arguments(draft, operation, given)):
            if which.star:
                each = listed(draft, (operation.key, which.operand), each)
                operation.operands[which.operand] = each
            for items, part in ((primals, each.primal), (tangents, draft.tangent(each))):
                items.elts.append(syntax.starred(part) if which.star else part)
        return DualValue(primals, tangents, operation.value)
    place = given[0].operand
    found = listed(draft, (operation.key, place), argument(draft, operation, given[0]))
    sites = found.value.of(ObjectKind.LIST, ObjectKind.TUPLE)
    is_indexed = sum(site.cls is not ValuesView for site in sites) == len(found.value.atoms)
    if not is_indexed or isinstance(operation.node.args[0], ast.Call):
        held = draft.emit_temp(
            draft.helper(list, found.primal), "items", found.value, Effect.RAISES
        )
        found = DualValue(held.primal, found.tangent, found.value)
    operation.operands[place] = found
    return found
