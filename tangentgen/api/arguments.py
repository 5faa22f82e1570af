"""Which arguments a stored module must check, since its formulas hold for plain arrays only."""

import ast
import functools
from collections.abc import Iterable

import numpy as np

from tangentgen.analysis.call_sites import takes_only_numbers
from tangentgen.analysis.context import Context, UserCall
from tangentgen.analysis.items import field_named
from tangentgen.analysis.outside import CONVERTING, tables_in
from tangentgen.analysis.plans import Argument
from tangentgen.frontend.scopes import stored_names
from tangentgen.ir.types import EVERY, NOTHING, AbstractValue, ObjectKind
from tangentgen.rules import find_rule

WHOLE = ""  # in place of the name of a part


def surely_numbers(root: Context) -> set[str]:
    """The parameters for which the function itself takes no array."""
    return _surely_numbers(root, root.body, set(), set(root.parameters))


def parts_to_check(root: Context, also: Iterable[str] = ()) -> dict[str, list[str]]:
    """For each parameter that may meet a formula as it comes, the parts of it that may."""
    numbers = surely_numbers(root)
    found = {
        name: _parts_used(root, name, set()) - _known_tables(value)
        for name, value in root.parameters.items()
        if name not in numbers
        if name in also or len(value.sites) > len(value.of(ObjectKind.ANY))
        if not tables_in(value)
    }
    return {name: sorted(parts) for name, parts in found.items() if parts}


def _known_tables(value: AbstractValue) -> set[str]:
    """The fields that an annotation declares to be tables."""
    fields = [field for site in value.sites for field in site.fields.items()]
    return {name for name, part in fields if tables_in(part)}


# Uses


def _parts_used(context: Context, name: str, seen: set[tuple[Context, str]]) -> set[str]:
    if (context, name) in seen:
        return set()
    seen.add((context, name))
    found: set[str] = set()
    for statement in context.body:
        parents = {c: node for node in ast.walk(statement) for c in ast.iter_child_nodes(node)}
        for node, parent in parents.items():
            if isinstance(node, ast.Name) and node.id == name:
                if isinstance(node.ctx, ast.Load) or isinstance(parent, ast.AugAssign):
                    found |= _use(context, node, parents, seen)
        if isinstance(statement, ast.Assign) and name in stored_names(statement):
            break
    return found


def _use(
    context: Context,
    node: ast.AST,
    parents: dict[ast.AST, ast.AST],
    seen: set[tuple[Context, str]],
) -> set[str]:
    """Follow items and attributes outwards, to see whether the value is converted."""
    part, first = WHOLE, node
    while isinstance(parent := parents[node], ast.Attribute | ast.Subscript):
        key = parent.attr if isinstance(parent, ast.Attribute) else field_named(parent.slice)
        holders = ObjectKind.OBJECT, ObjectKind.TUPLE, ObjectKind.DICT
        is_field = context.values.get(node, NOTHING).of(*holders)
        if parent.value is not node:
            break
        if isinstance(parent, ast.Attribute) and key in CONVERTING and not is_field:
            return set()
        is_called = getattr(parents[parent], "func", None) is parent
        if node is first and is_called:
            return _passed_on(context, parents[parent], None, seen)
        if node is first and key is not EVERY and not hasattr(np.ndarray, key):
            part = key
        node = parent
    call = parents[parent] if isinstance(parent, ast.keyword) else parent
    if not isinstance(call, ast.Call):
        return {part}
    callee = context.values.get(call.func, NOTHING).known
    converts = (rule := find_rule(callee)) is not None and rule.drops_class
    if call.func is node or converts or any(callee is each for each in (float, int, len, range)):
        return set()
    return _passed_on(context, call, node, seen) if node is first else {part}


def _passed_on(
    context: Context, call: ast.AST, node: ast.AST | None, seen: set[tuple[Context, str]]
) -> set[str]:
    """The uses in a callee of an argument, or with no node of the receiver."""
    plan = context.plans.get(call)
    if isinstance(plan, UserCall) and plan.binding:
        for name, bound in plan.binding.items():
            if isinstance(bound, Argument) and bound.node is node and bound.part is None:
                return _parts_used(plan.context, name, seen)
    return {WHOLE}


# Numbers


def _surely_numbers(
    context: Context, body: list[ast.stmt], after: set[str], everything: set[str]
) -> set[str]:
    """The variables that make the primal raise if they hold an array before these statements."""
    inner = functools.partial(_surely_numbers, context, everything=everything)
    names = set(after)
    for statement in reversed(body):
        match statement:
            case ast.Return(value):
                names = _passed_to_math(context, value)
            case ast.Raise():
                names = set(everything)
            case ast.If(test, taken, otherwise):
                names = inner(taken, names) & inner(otherwise, names) | _operands([test])
            case ast.Assign([ast.Name(target)], value):
                sources = _operands([value]) if target in names else set()
                names = names - {target} | sources | _passed_to_math(context, value)
            case _ if any(isinstance(node, ast.Return) for node in ast.walk(statement)):
                names = set()
            case _:
                names -= set(stored_names(statement))
    return names


def _operands(nodes: Iterable[ast.expr]) -> set[str]:
    """The variables whose shape elementwise arithmetic passes on."""
    found = set()
    for node in nodes:
        match node:
            case ast.Name(name):
                found.add(name)
            case ast.BinOp(left, op, right) if not isinstance(op, ast.MatMult | ast.Mod):
                found |= _operands([left, right])
            case ast.UnaryOp(ast.USub() | ast.UAdd(), operand):
                found |= _operands([operand])
            case ast.Compare(left, [ast.Lt() | ast.LtE() | ast.Gt() | ast.GtE(), *_], others):
                found |= _operands([left, others[0]])
    return found


def _passed_to_math(context: Context, node: ast.AST | None) -> set[str]:
    if not isinstance(node, ast.BinOp | ast.UnaryOp | ast.Call | ast.Tuple | ast.List):
        return set()
    found = {n for child in ast.iter_child_nodes(node) for n in _passed_to_math(context, child)}
    if isinstance(node, ast.Call) and takes_only_numbers(context.plans.get(node)):
        found |= _operands(node.args)
    return found
