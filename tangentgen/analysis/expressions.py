"""The abstract value of each kind of expression."""

import ast
from collections.abc import Callable

from tangentgen.analysis import call_sites
from tangentgen.analysis.arithmetic import OPERATORS, binary, unary
from tangentgen.analysis.assignment import assign
from tangentgen.analysis.attributes import attribute
from tangentgen.analysis.containers import entries, new_set, text
from tangentgen.analysis.context import Context
from tangentgen.analysis.evaluation import EXPRESSIONS, evaluate, evaluate_condition
from tangentgen.analysis.frame import Frame, merge
from tangentgen.analysis.heap import wrappers_in
from tangentgen.analysis.items import field_named, item
from tangentgen.analysis.iteration import iterate
from tangentgen.analysis.numeric import broadcast
from tangentgen.analysis.outside import collections_in, is_unusual, tables_in
from tangentgen.analysis.plans import Intrinsic, Op, Part
from tangentgen.analysis.plumbing import decided
from tangentgen.analysis.reflection import reflected_attribute
from tangentgen.analysis.special_methods import (
    COMPARING,
    SHOWING,
    check_membership,
    check_special_methods,
)
from tangentgen.analysis.unseen import new_table, or_table, unusual
from tangentgen.analysis.writes import is_lost_in
from tangentgen.frontend.scopes import Comprehension, stored_names
from tangentgen.ir.types import (
    BOOL,
    EVERY,
    NONE,
    NOTHING,
    SEQUENCES,
    SLICE,
    TEXT,
    UNKNOWNS,
    AbstractValue,
    AllocationSite,
    Function,
    ObjectKind,
    ScalarType,
    join,
    literal,
)
from tangentgen.syntax import defaults_of

_MAX_COMPREHENSION_ROUNDS = 8


@EXPRESSIONS.register(ast.Call)
def _call(frame: Frame, node: ast.Call) -> AbstractValue:
    result = call_sites.call(frame, node)
    return or_table(frame, node, result) if frame.assumptions.generic else result


@EXPRESSIONS.register(ast.Constant)
def _constant(frame: Frame, node: ast.Constant) -> AbstractValue:
    return literal(node.value)


@EXPRESSIONS.register(ast.NamedExpr)
def _walrus(frame: Frame, node: ast.NamedExpr) -> AbstractValue:
    value = evaluate(frame, node.value)
    assign(frame, node.target, value)
    return value


# Operators


@EXPRESSIONS.register(ast.BinOp)
def _binary(frame: Frame, node: ast.BinOp) -> AbstractValue:
    op = type(node.op)
    if node in frame.context.scalar_only and op is not ast.MatMult:
        frame.context.scalar_only.update((node.left, node.right))
    left, right = evaluate(frame, node.left), evaluate(frame, node.right)
    result = binary(frame, node, op, left, right)
    if op is ast.Add and (left.sites or right.sites):
        _note_repetition(frame, node.left, right)
        _note_repetition(frame, node.right, left)
    return result


def _note_repetition(frame: Frame, node: ast.expr, added: AbstractValue) -> None:
    """A product of unknown data that is added to a sequence repeats a sequence."""
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult) and added.of(*SEQUENCES):
        factors = frame.context.values[node.left], frame.context.values[node.right]
        if node in frame.context.plans and all(f.of(ObjectKind.UNKNOWN_DATA) for f in factors):
            frame.plan(node, Intrinsic(Op.REPEAT))


@EXPRESSIONS.register(ast.UnaryOp)
def _unary(frame: Frame, node: ast.UnaryOp) -> AbstractValue:
    if node in frame.context.scalar_only:
        frame.context.scalar_only.add(node.operand)
    operand = evaluate(frame, node.operand)
    if not isinstance(node.op, ast.Not):
        return unary(frame, node, *OPERATORS[type(node.op)], operand)
    if operand.active and frame.assumptions.compares_tangents:
        frame.effect()
    return BOOL


@EXPRESSIONS.register(ast.Compare)
def _comparison(frame: Frame, node: ast.Compare) -> AbstractValue:
    values = [evaluate(frame, operand) for operand in (node.left, *node.comparators)]
    if frame.assumptions.compares_tangents and join(values).active:
        frame.effect()
    if not isinstance(node.ops[0], ast.Is | ast.IsNot):
        check_special_methods(frame, node, COMPARING, values)
    for op, member, holder in zip(node.ops, values, values[1:]):
        if isinstance(op, ast.In | ast.NotIn):
            check_membership(frame, (node, op), member, holder)
    if isinstance(node.ops[0], ast.Is | ast.IsNot | ast.In | ast.NotIn):
        return BOOL
    if any(map(tables_in, values)) and not any(value.of(ObjectKind.ANY) for value in values):
        return new_table(frame, node)
    if any(is_unusual(value) or wrappers_in(value) for value in values):
        return unusual(frame, node)
    if not any(value.of(ObjectKind.ARRAY, *UNKNOWNS) for value in values):
        return BOOL
    arrays = broadcast(frame, node, values).arrays
    return AbstractValue([array._replace(element=ScalarType.BOOL) for array in arrays])


@EXPRESSIONS.register(ast.BoolOp)
def _and_or(frame: Frame, node: ast.BoolOp) -> AbstractValue:
    result, leaving = NOTHING, None
    for operand in node.values:
        result |= evaluate_condition(frame, operand)
        if frame.context.source.scopes.walruses:
            leaving = merge(frame.branch(), leaving)
    frame.env = merge(frame.env, leaving)
    return result


@EXPRESSIONS.register(ast.IfExp)
def _conditional(frame: Frame, node: ast.IfExp) -> AbstractValue:
    evaluate_condition(frame, node.test)
    if not frame.context.source.scopes.walruses:
        arms = evaluate(frame, node.body), evaluate(frame, node.orelse)
        truth = decided(frame, node.test)
        if truth is None:
            return arms[0] | arms[1]
        return arms[not truth].with_activity(arms[0].active or arms[1].active)
    otherwise = frame.branch()
    result = evaluate(frame, node.body)
    taken, frame.env = frame.env, otherwise
    result |= evaluate(frame, node.orelse)
    frame.env = merge(frame.env, taken)
    return result


# Parts


@EXPRESSIONS.register(ast.Attribute)
def _attribute(frame: Frame, node: ast.Attribute) -> AbstractValue:
    if call_sites.is_super(node.value):
        if not frame.load(frame.context.signature.args[0].arg).active:
            return frame.unknown(node)
        reason = "Only method calls are supported through super(). Name the base class."
        return frame.refuse(node, reason, always=True)
    if node.attr == "cell_contents" and (held := _cell_contents(frame, node.value)):
        return held
    base, name = evaluate(frame, node.value), node.attr
    return reflected_attribute(frame, node, base, name) or attribute(frame, node, base, name)


def _cell_contents(frame: Frame, cell: ast.expr) -> AbstractValue | None:
    """Generated code reads a closure's variable as `f.__closure__[0].cell_contents`."""
    match cell:
        case ast.Subscript(ast.Attribute(owner, "__closure__"), ast.Constant(int(place))):
            atom = evaluate(frame, owner).only
            if isinstance(atom, Function) and atom.cells:
                return atom.cells.fields[atom.function.__code__.co_freevars[place]]
    return None


@EXPRESSIONS.register(ast.Subscript)
def _subscript(frame: Frame, node: ast.Subscript) -> AbstractValue:
    return item(frame, node, evaluate(frame, node.value), evaluate(frame, node.slice), node.slice)


@EXPRESSIONS.register(ast.Slice)
def _slice(frame: Frame, node: ast.Slice) -> AbstractValue:
    for part in filter(None, (node.lower, node.upper, node.step)):
        evaluate(frame, part)
    return SLICE


# Displays


@EXPRESSIONS.register(ast.Tuple, ast.List, ast.Set)
def _display(frame: Frame, node: ast.Tuple | ast.List | ast.Set) -> AbstractValue:
    items = [_element(frame, element) for element in node.elts]
    if isinstance(node, ast.Set):
        return new_set(frame, node, join(items))
    if isinstance(node, ast.List):
        return frame.new_container(node, ObjectKind.LIST, join(items))
    if any(isinstance(element, ast.Starred) for element in node.elts):
        return frame.new_container(node, ObjectKind.TUPLE, join(items))
    return frame.new_tuple(node, items)


def _element(frame: Frame, node: ast.expr) -> AbstractValue:
    if isinstance(node, ast.Starred):
        return iterate(frame, node, evaluate(frame, node.value))
    return evaluate(frame, node)


@EXPRESSIONS.register(ast.Dict)
def _dictionary(frame: Frame, node: ast.Dict) -> AbstractValue:
    site, heap, complete = frame.site(node, ObjectKind.DICT), frame.heap, True
    for key, value in zip(node.keys, node.values):
        if key is not None:
            _entry(frame, site, key, value)
            complete &= field_named(key) is not EVERY
            continue
        source = evaluate(frame, value)
        complete &= bool(source.site and source.site.complete and not source.site.written)
        heap.add_keys(site, iterate(frame, (node, value), source.with_activity(False)))
        for inner in source.sites:
            for field, held in list(inner.fields.items()):
                heap.put(site, field, held)
        if source.of(*UNKNOWNS) or tables_in(source) or collections_in(source):
            heap.put(site, EVERY, entries(frame, source))
    heap.changed |= site.complete and not complete
    site.complete = complete
    return AbstractValue([site])


def _entry(frame: Frame, site: AllocationSite, key: ast.expr, value: ast.expr) -> None:
    index = evaluate(frame, key)
    frame.heap.add_keys(site, index)
    frame.heap.put(site, field_named(key), evaluate(frame, value))
    if ScalarType.TEXT not in index.atoms and is_lost_in([site], index):
        frame.heap.mark(site, active=True)
        frame.context.active_keys.add(key)
        frame.effect()


@EXPRESSIONS.register(ast.JoinedStr)
def _formatted_text(frame: Frame, node: ast.JoinedStr) -> AbstractValue:
    return text(frame, node, [evaluate(frame, part) for part in node.values])


@EXPRESSIONS.register(ast.FormattedValue)
def _formatted_value(frame: Frame, node: ast.FormattedValue) -> AbstractValue:
    value = evaluate(frame, node.value)
    check_special_methods(frame, node, SHOWING, [value])
    if node.format_spec:
        evaluate(frame, node.format_spec)
    return TEXT.with_activity(value.active and not value.is_integer)


# Comprehensions


@EXPRESSIONS.register(ast.ListComp, ast.SetComp, ast.GeneratorExp)
def _collected(frame: Frame, node: ast.ListComp | ast.SetComp | ast.GeneratorExp) -> AbstractValue:
    work = frame.work
    _run_clauses(frame, node, lambda: evaluate(frame, node.elt))
    items = frame.context.values[node.elt]
    if isinstance(node, ast.SetComp):
        return new_set(frame, node, items)
    if isinstance(node, ast.ListComp):
        return frame.new_container(node, ObjectKind.LIST, items)
    result = frame.new_container(node, ObjectKind.ITERATOR, items)
    frame.heap.mark(result.sites[0], active=frame.work != work)
    return result


@EXPRESSIONS.register(ast.DictComp)
def _collected_entries(frame: Frame, node: ast.DictComp) -> AbstractValue:
    site = frame.site(node, ObjectKind.DICT)
    _run_clauses(frame, node, lambda: _entry(frame, site, node.key, node.value))
    return AbstractValue([site])


def _run_clauses(frame: Frame, node: Comprehension, produce: Callable[[], object]) -> None:
    """Run the clauses and `produce` as a loop would. Only a walrus carries a value round."""
    context, first = frame.context, evaluate(frame, node.generators[0].iter)
    is_lazy = isinstance(node, ast.GeneratorExp) and node not in context.eager
    deferred, frame.deferred = frame.deferred, frame.deferred or is_lazy
    names = [name for clause in node.generators for name in stored_names(clause.target)]
    shadowed = {name: (frame.env or {}).get(name, NOTHING) for name in names}
    for _ in range(_MAX_COMPREHENSION_ROUNDS if context.source.scopes.walruses else 1):
        before = frame.branch()
        for clause in node.generators:
            source = first if clause is node.generators[0] else evaluate(frame, clause.iter)
            work = frame.work
            assign(frame, clause.target, iterate(frame, clause, source))
            frame.work = work
            for condition in clause.ifs:
                evaluate(frame, condition)
        produce()
        frame.env = merge(frame.env, before)
        if frame.env == before:
            break
    if frame.env is not None:
        frame.env.update(shadowed)
    frame.deferred = deferred
    for clause in node.generators:  # iterating may itself run tangent code
        bodies = [site.body for site in context.values[clause.iter].sites]
        bodies.append(context.callee((clause, Part.ITERATE)))
        frame.work += any(body and body.changes_things for body in bodies)


# Functions


@EXPRESSIONS.register(ast.Lambda)
def closure(frame: Frame, node: ast.Lambda | ast.FunctionDef) -> AbstractValue:
    context = frame.context
    if node not in context.nested:
        scope = context.source.scopes.of[node]
        context.nested[node] = Context(context.source, scope, context.function, context)
    site = frame.site(node, ObjectKind.CLOSURE)
    body = site.body = context.nested[node]
    for name, default in defaults_of(node.args).items():
        body.defaults[name] = evaluate(frame, default)
        frame.heap.put(site, name, body.defaults[name])
    for name in body.scope.captures:
        if owner := body.owner(name):
            owner.read_late.add(name)
            frame.heap.mark(site, active=owner.variables.get(name, NOTHING).active)
    return AbstractValue([site])


@EXPRESSIONS.register(ast.Yield, ast.YieldFrom)
def _yield(frame: Frame, node: ast.Yield | ast.YieldFrom) -> AbstractValue:
    value = evaluate(frame, node.value) if node.value else NONE
    if isinstance(node, ast.YieldFrom):
        value = iterate(frame, node, value)
    frame.context.yielded |= value
    frame.work += 1
    return frame.unknown(node)
