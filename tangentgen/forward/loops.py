"""Loops and comprehensions: the primal's iterable, with a column of tangents beside it."""

import ast
import functools
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.plans import Intrinsic, Op
from tangentgen.forward import evaluation
from tangentgen.forward.assignments import after_unpacking, bind, is_plain_pattern, tangent_pattern
from tangentgen.forward.copying import copy
from tangentgen.forward.draft import EXPRESSIONS, Draft
from tangentgen.forward.evaluation import dual, primal
from tangentgen.forward.iterables import ONE_PASS, iterable, list_of, pairs, split, values_of
from tangentgen.forward.operation import Operation, lower
from tangentgen.forward.primitives import Listed, Zero
from tangentgen.forward.sequences import INTEGER_ZERO
from tangentgen.frontend.scopes import Comprehension
from tangentgen.ir.builder import DualValue
from tangentgen.ir.instructions import Assign, Effect, Entry, Evaluate, For, If, Parallel, Role
from tangentgen.ir.procedure import DefineGenerator, Procedure
from tangentgen.ir.types import AbstractValue, ObjectKind
from tangentgen.syntax import pattern_names

_KEPT_AS_WRITTEN = Op.ZIP, Op.ENUMERATE, Op.REVERSED
_COLLECTIONS = ObjectKind.LIST, ObjectKind.DICT, ObjectKind.ITERATOR, ObjectKind.SET


@dataclass
class Stream:
    """What a loop runs over."""

    target: ast.expr
    source: ast.expr
    columns: list[Entry] = field(default_factory=list)  # of tangents
    first_steps: list[Callable[[], None]] = field(default_factory=list)  # of each round


def stream(draft: Draft, key: Any, node: ast.expr, target: ast.expr) -> Stream:
    op = _intrinsic(draft, node)
    if op and op in (*_KEPT_AS_WRITTEN, Op.ITEMS) and is_plain_pattern(draft, target):
        assert isinstance(node, ast.Call)
        if kept := _stream_of_call(draft, op, node, target):
            return kept
    items = dual(draft, node)
    if items.value.of(ObjectKind.ITERATOR, ObjectKind.OBJECT) and items.tangent:
        both = pairs(draft, key, items)
        found = _stream_of_items(draft, target, both, both)
        found.target = syntax.tuple_of([found.target, found.columns.pop()[0]])
        return found
    items = iterable(draft, key, items)
    return _stream_of_items(draft, target, items.primal, items.tangent)


def _intrinsic(draft: Draft, node: ast.expr) -> Op | None:
    return plan.op if isinstance(plan := draft.plan(node), Intrinsic) else None


def _stream_of_items(
    draft: Draft, target: ast.expr, items: ast.expr, tangents: ast.expr | None
) -> Stream:
    if is_plain_pattern(draft, target):
        columns = [(tangent_pattern(draft, target), tangents)] if tangents else []
        step = functools.partial(after_unpacking, draft, target, bool(tangents))
        return Stream(copy(draft, target), items, columns, [step])
    item = draft.dual_temporary("item", draft.value(target))
    columns = [(draft.tangent(item), tangents)] if tangents else []
    step = functools.partial(bind, draft, target, item if tangents else item.as_constant())
    return Stream(item.primal, items, columns, [step])


def _stream_of_call(draft: Draft, op: Op, node: ast.Call, target: ast.expr) -> Stream | None:
    """Keep `zip`, `enumerate` and their like as the user wrote them."""
    parts = target.elts if isinstance(target, ast.Tuple | ast.List) else []
    sources = node.args if op is Op.ZIP else node.args[:1]
    count = {Op.ZIP: len(sources), Op.REVERSED: len(parts)}.get(op, 2)
    if len(parts) != count or any(isinstance(each, ast.Starred) for each in (*parts, *node.args)):
        return None
    names = [each for each in pattern_names(target) if draft.context.has_tangent(each)]
    if len(set(names)) < len(names):  # the last one counts, so they must stay in order
        return None
    if op is Op.ITEMS:
        assert isinstance(node.func, ast.Attribute)
        table = dual(draft, node.func.value)
        entries = syntax.call(syntax.attribute(table.primal, "items"))
        found = _stream_of_items(draft, parts[1], entries, values_of(draft, table))
        found.target = copy(draft, target)
    elif sources and all(_can_be_zipped(draft, op, source) for source in sources):
        found = _stream_around(draft, op, node, sources, target)
    else:
        return None
    if op in (Op.ITEMS, Op.ENUMERATE):
        found.first_steps.append(lambda: draft.clear_tangents(pattern_names(parts[0])))
    return found


def _can_be_zipped(draft: Draft, op: Op, source: ast.expr) -> bool:
    value = draft.value(source)
    if op is Op.REVERSED and value.of(ObjectKind.DICT, ObjectKind.ITERATOR):
        return False
    return (
        not (value.active and value.of(*ONE_PASS)) or _intrinsic(draft, source) in _KEPT_AS_WRITTEN
    )


def _stream_around(
    draft: Draft, op: Op, node: ast.Call, sources: list[ast.expr], target: ast.expr
) -> Stream:
    parts: list[ast.expr] = getattr(target, "elts", [])
    targets = {Op.ZIP: parts, Op.ENUMERATE: parts[1:]}.get(op, [target])
    head = primal(draft, node.func).primal
    inner = [stream(draft, (node, n), *each) for n, each in enumerate(zip(sources, targets))]
    rest = [primal(draft, argument).primal for argument in node.args[len(sources) :]]
    keywords = [ast.keyword(each.arg, primal(draft, each.value).primal) for each in node.keywords]
    counter = [copy(draft, parts[0])] if op is Op.ENUMERATE else []
    whole = Stream(
        syntax.tuple_of([*counter, *(each.target for each in inner)]),
        ast.Call(head, [*(each.source for each in inner), *rest], keywords),
        [column for each in inner for column in each.columns],
        [step for each in inner for step in each.first_steps],
    )
    if op is Op.REVERSED:
        whole.target = inner[0].target
        whole.columns = [(left, syntax.call(head, Listed(right))) for left, right in whole.columns]
    return whole


def emit_loop(draft: Draft, over: Stream, body: Callable[[], None]) -> For:
    loop = For([(over.target, over.source)], over.columns)
    if over.columns:
        loop.zip = draft.helper(zip)
        match over.target, over.source:
            case ast.Tuple(targets), ast.Call(_, sources, keywords) if (
                draft.symbols.globals.callee(over.source) is zip
                and len(sources) == len(targets) > 1
            ):
                loop.primal, loop.zip.keywords = list(zip(targets, sources)), keywords
    with draft.inside(draft.emit(loop).body):
        for step in over.first_steps:
            step()
        body()
    return loop


# Comprehensions


def _run_clauses(
    draft: Draft, node: Comprehension, produce: Callable[[], None], first: Stream | None = None
) -> None:
    def clause_at(place: int) -> None:
        if place == len(node.generators):
            return produce()
        clause = node.generators[place]
        over = first if first and not place else stream(draft, clause, clause.iter, clause.target)
        emit_loop(draft, over, lambda: conditions(clause.ifs, place))

    def conditions(tests: list[ast.expr], place: int) -> None:
        if not tests:
            return clause_at(place + 1)
        with draft.inside(draft.emit(If(primal(draft, tests[0]).primal)).body):
            conditions(tests[1:], place)

    clause_at(0)


def comprehension(draft: Draft, node: Comprehension, value: AbstractValue) -> DualValue:
    """A list or dictionary, built by the loop that the comprehension stands for."""
    is_table = isinstance(node, ast.DictComp)
    result = draft.dual_temporary(node if is_table else "items", value)
    tangents, changed = result.tangent, AbstractValue(value.of(*_COLLECTIONS))
    assert isinstance(tangents, ast.Name)
    empty = ast.Dict([], []) if is_table else syntax.list_of([])
    draft.emit(Assign(result.primal, empty, fresh=True, effect=Effect.NONE, type=value))
    draft.set_tangent(tangents, empty, fresh=True)

    def produce() -> None:
        key = evaluation.key(draft, node.key) if isinstance(node, ast.DictComp) else None
        item = dual(draft, node.value if isinstance(node, ast.DictComp) else node.elt)

        def add(holder: ast.expr, part: ast.expr, feeds: str = "") -> Assign | Evaluate:
            if key:
                return Assign(syntax.item(holder, key.primal), part, feeds=feeds)
            return Evaluate(syntax.call(syntax.attribute(holder, "append"), part), feeds=feeds)

        tangent = draft.tangent(item)
        draft.emit_write(add(result.primal, item.primal), changed, Role.PRIMAL)
        draft.emit_write(add(tangents, tangent, tangents.id), changed, Role.TANGENT)

    _run_clauses(draft, node, produce)
    return result


@EXPRESSIONS.register(ast.ListComp, ast.DictComp)
def _list_or_table(draft: Draft, node: ast.ListComp | ast.DictComp) -> DualValue:
    result = comprehension(draft, node, draft.value(node))
    return result if result.value.active else result.as_constant()


@EXPRESSIONS.register(ast.SetComp)
def _set(draft: Draft, node: ast.SetComp) -> DualValue:
    items = comprehension(draft, node, list_of(draft, draft.value(node.elt)))
    operation = Operation(node, {0: items}, lambda o: draft.helper(set, o[0]), draft.value(node))
    return lower(draft, node, operation)


@EXPRESSIONS.register(ast.GeneratorExp)
def _generator(draft: Draft, node: ast.GeneratorExp) -> DualValue:
    """A generator expression as a generator of pairs."""
    context, first = draft.context, node.generators[0]
    over = stream(draft, first, first.iter, first.target)

    def produce() -> None:
        item = dual(draft, node.elt)
        draft.emit(Evaluate(ast.Yield(syntax.tuple_of([item.primal, draft.tangent(item)]))))

    walruses = sorted({n.target.id for n in ast.walk(node) if isinstance(n, ast.NamedExpr)})
    shares = [*walruses, *(draft.shared.tangent_of[n] for n in walruses if context.has_tangent(n))]
    procedure = Procedure(draft.symbols, syntax.positional([]), kept=set(shares), yields_pairs=True)
    with draft.inside(procedure.body):
        _run_clauses(draft, node, produce, over)
    name = draft.symbols.temporary("pairs", draft.value(node))
    draft.emit(DefineGenerator(name, procedure, shares=shares, is_lazy=node not in context.eager))
    return split(draft, name, node, draft.value(node))


def sum_in_a_loop(draft: Draft, node: ast.Call) -> DualValue | None:
    """`sum(... for ...)` as a loop, unless `sum` rounds more carefully, as from Python 3.12."""
    assumptions = draft.assumptions
    is_sum = _intrinsic(draft, node) is Op.SUM and draft.value(node.func).known is sum
    is_exact = sys.version_info < (3, 12) and not assumptions.generic
    if not (is_sum and is_exact) or node.args[1:] or node.keywords or assumptions.shows_values:
        return None
    terms, value = node.args[0], draft.value(node)
    if not isinstance(terms, ast.GeneratorExp):
        return None
    total = draft.dual_temporary("total", value)
    draft.emit_copy(total, DualValue(INTEGER_ZERO.primal, Zero(INTEGER_ZERO), value))

    def add() -> None:
        term = dual(draft, terms.elt)
        sides = (total.primal, term.primal), (draft.tangent(total), draft.tangent(term))
        values, tangents = ([(a, syntax.sum_of([a, b]))] for a, b in sides)
        draft.emit(Parallel(values, tangents, value.is_scalar, effect=Effect.NONE))

    _run_clauses(draft, terms, add)
    return total
