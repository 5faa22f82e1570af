"""Operators and NumPy's and SciPy's functions on tables: their own rules, on the entries."""

import dataclasses
import operator
from typing import Any

import numpy as np

from tangentgen.analysis.arithmetic import OPERATORS, binary, unary
from tangentgen.analysis.builtin import HANDLERS
from tangentgen.analysis.context import Checked, OnEntries
from tangentgen.analysis.frame import Frame
from tangentgen.analysis.outside import tables_in
from tangentgen.analysis.plans import Argument, Dynamic, Key, RuleCall
from tangentgen.analysis.results import VIEWS
from tangentgen.analysis.unseen import dynamic, new_table
from tangentgen.analysis.wrappers import share
from tangentgen.frontend.origin import display_name, module_of
from tangentgen.ir.types import (
    NOTHING,
    SEQUENCES,
    AbstractValue,
    ObjectKind,
    ScalarType,
    join,
    reachable,
)
from tangentgen.rules import find_rule
from tangentgen.rules.pandas import alignment, selection
from tangentgen.rules.pandas.operations import CONVERTING
from tangentgen.rules.record import Result

_NODES = {getattr(operator, f"__{name}__"): op for op, (name, _) in OPERATORS.items()}
_DATA = ObjectKind.ARRAY, ObjectKind.UNKNOWN_DATA
_LIBRARIES = "numpy", "scipy", "math", "cmath", "statistics"


def is_library_call(function: object) -> bool:
    return isinstance(function, np.ufunc) or module_of(function).partition(".")[0] in _LIBRARIES


def holds_tables(value: AbstractValue) -> bool:
    """Whether it may be a table, or lists and tuples with one."""
    held = [part for s in reachable(value) if s.form in SEQUENCES for part in s.fields.values()]
    return any(map(tables_in, (value, *held)))


def entries_of(frame: Frame, key: Key, value: AbstractValue, depth: int = 3) -> AbstractValue:
    """The value with an array for each table."""
    lists = [site for site in value.of(*SEQUENCES) if holds_tables(AbstractValue([site]))]
    tables = [*tables_in(value), *value.of(ObjectKind.ANY)]
    result = AbstractValue(value.atoms.difference(lists, tables), value.active)
    if tables or (lists and not depth):
        result |= frame.new_array((key, "entries"), None, None, value.active)
    for site in lists if depth else ():
        fields = range(site.length) if site.length is not None else ["*"]
        items = [frame.heap.get(site) if n == "*" else frame.heap.get(site, n) for n in fields]
        items = [entries_of(frame, (key, n), item, depth - 1) for n, item in zip(fields, items)]
        if site.length is None:
            result |= frame.new_container((key, "entries"), site.form, join(items))
        else:
            result |= frame.new_tuple((key, "entries"), items)
    return result


def apply_to_entries(
    frame: Frame, key: Key, function: Any, arguments: list[Argument]
) -> AbstractValue | None:
    """None if no argument is a table, or if the function has no rule to go by."""
    if not any(holds_tables(argument.value) for argument in arguments):
        return None
    if function is operator.abs or (module_of(function) == "_operator" and function in _NODES):
        return _operator(frame, key, function, arguments)
    if not (is_library_call(function) or function in (float, complex)):
        return None
    is_at = isinstance(getattr(function, "__self__", None), np.ufunc) and function.__name__ == "at"
    if not ((rule := find_rule(function)) or is_at or function in HANDLERS):
        return None
    values = [argument.value for argument in arguments]
    if any(value.of(ObjectKind.ANY) for value in values) and not (rule and rule.calls):
        return None
    if any(a.keyword == "out" and holds_tables(a.value) for a in arguments):
        return None
    # What a solver hands on to the user's function stays as it is.
    holds = tables_in if rule and rule.calls else holds_tables
    chosen = [
        a for a in arguments if holds(a.value) and not (rule and rule.calls and a.keyword == "args")
    ]
    if not chosen:
        return None
    converted, given = _converted(frame, key, arguments, chosen)
    result = frame.call_object(key, function, given)
    inner = frame.context.plans.get(key)
    if isinstance(inner, Dynamic) and rule and not (rule.substitute or any(a.star for a in given)):
        return dynamic(frame, key, values)  # the library's own source gets the tables themselves
    is_formula = isinstance(inner, RuleCall) and not (inner.out or inner.rule.writes)
    is_view = isinstance(inner, RuleCall) and inner.rule.result in VIEWS
    is_data = bool(result.sites) and not result.of(
        ObjectKind.OPAQUE, ObjectKind.OBJECT, ObjectKind.ANY
    )
    is_plain = function in CONVERTING or ".linalg" in module_of(function)
    is_unsure = is_data and not (is_plain or (rule and rule.result is Result.SHAPE))
    is_ufunc = isinstance(function, np.ufunc) and is_data and (is_formula or not inner)
    plan = OnEntries(converted, result, is_repeated=is_formula, is_labelled=is_ufunc)
    if is_ufunc and len(chosen) > 1:
        plan.align = alignment.aligned
    if is_view and frame.heap.may_change(result):
        plan.protect = selection.read_only_beside
    if is_ufunc or (is_unsure and not result.active and (is_formula or not inner)):
        result = new_table(frame, key).with_activity(result.active)
    _wrap(frame, key, plan)
    if is_unsure and is_formula and result.active and not is_ufunc:
        reason = f"The rule for {display_name(function)} is for arrays. Pass it .to_numpy()."
        frame.plan(((key, Checked), OnEntries), inner)
        frame.plan((key, Checked), plan)
        frame.plan(key, Checked(alignment.require_no_table, reason, []))
    for argument in chosen:  # an array among them is not copied, and may be written to
        made = converted[argument.operand]
        if tables_in(argument.value) and (
            is_view or not is_formula and (is_at or (rule and rule.writes))
        ):
            share(frame, key, made, [argument.value])
    return frame.heap.settle(result)


def _converted(
    frame: Frame, key: Key, arguments: list[Argument], chosen: list[Argument]
) -> tuple[dict[int, AbstractValue], list[Argument]]:
    """The new value of each operand that is converted, and all the arguments with those."""
    converted: dict[int, AbstractValue] = {}
    given = []
    for each in arguments:
        if any(each is other for other in chosen):
            value = entries_of(frame, (key, each.operand, each.part), each.value)
            converted[each.operand] = converted.get(each.operand, NOTHING) | value
            each = dataclasses.replace(each, value=value, node=None)
        given.append(each)
    return converted, given


def _wrap(frame: Frame, key: Key, plan: OnEntries) -> None:
    """Put the plan around the one that the operation has just been given."""
    inner = frame.context.plans.get(key)
    frame.plan((key, OnEntries), inner)
    frame.plan(key, plan if inner else None)


def _operator(
    frame: Frame, key: Key, function: Any, arguments: list[Argument]
) -> AbstractValue | None:
    values = [argument.value for argument in arguments]
    if not any(map(tables_in, values)):
        return None
    others = [site for value in values for site in value.sites if site not in tables_in(value)]
    for site in (site for site in others if site.form not in _DATA):
        is_date = module_of(site.cls).startswith(("pandas", "datetime"))
        if site.form in SEQUENCES and function in (operator.add, operator.mul):  # it may join lists
            if any(module_of(s.cls).startswith("tangentgen") for v in values for s in tables_in(v)):
                return dynamic(frame, key, values, writes=False)
        elif site.form not in SEQUENCES and not (site.form is ObjectKind.OPAQUE and is_date):
            return None
    chosen = [a for a in arguments if not _is_data(a.value)]
    converted = {
        a.operand: frame.new_array((key, a.operand), None, None, a.value.active) for a in chosen
    }
    operands = [converted.get(argument.operand, argument.value) for argument in arguments]
    if function is operator.abs:
        result = unary(frame, key, "abs", np.absolute, operands[0])
    elif len(operands) == 1:
        result = unary(frame, key, *OPERATORS[_NODES[function]], operands[0])
    else:
        result = binary(frame, key, _NODES[function], *operands)
    plan = OnEntries(converted, result, is_repeated=True, is_labelled=True)
    plan.align = alignment.aligned if len(chosen) > 1 else None
    _wrap(frame, key, plan)
    return frame.heap.settle(new_table(frame, key).with_activity(result.active))


def _is_data(value: AbstractValue) -> bool:
    return len(value.of(*_DATA)) == len(value.sites) and ScalarType.TEXT not in value.atoms
