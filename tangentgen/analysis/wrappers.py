"""Operations on values of a registered type, such as a sparse matrix: each has a rule, or none."""

import importlib
import sys
from typing import Any

import numpy as np

from tangentgen.analysis.frame import Frame
from tangentgen.analysis.heap import FLAT, wrappers_in
from tangentgen.analysis.outside import tables_in
from tangentgen.analysis.plans import Argument, Binding, Intrinsic, Key, Op
from tangentgen.analysis.unseen import dynamic, escape
from tangentgen.frontend.origin import module_of
from tangentgen.ir.types import (
    SEQUENCES,
    AbstractValue,
    AllocationSite,
    ObjectKind,
    ScalarType,
    reachable,
)
from tangentgen.rules.members import Attribute, Method
from tangentgen.rules.record import Result, Rule, Style
from tangentgen.rules.registry import find_rule, find_typed_rule
from tangentgen.tangents.registry import tangent_type

_FOR_TABLES = "pandas", "tangentgen.rules.pandas", "tangentgen.tangents.tables"
_SIMPLE = {ScalarType.TEXT: str, ScalarType.SLICE: slice}


def rule_for(operation: object, values: list[AbstractValue]) -> Rule | None:
    """The rule of the first registered type among the values that has one."""
    classes = [site.cls for value in values for site in wrappers_in(value)]
    wanted = [operation, np.ufunc] if isinstance(operation, np.ufunc) else [operation]
    name = getattr(operation, "__name__", None)
    if isinstance(name, str) and values and wrappers_in(values[0]):
        # A bound method comes as its function.
        if getattr(classes[0], name, None) is operation and not find_rule(operation):
            wanted.append(Method(name))
    return next(filter(None, (find_typed_rule(c, each) for c in classes for each in wanted)), None)


def is_uncertain(value: AbstractValue) -> bool:
    """Whether only the run can tell if it is of a registered type, or of which."""
    sites = wrappers_in(value)
    if not sites:
        return bool(value.of(ObjectKind.ANY))
    is_mixed = len(sites) < len(value.atoms - {ScalarType.NONE})
    return is_mixed or len({tangent_type(site.cls) for site in sites}) > 1


def operate(
    frame: Frame, key: Key, operation: object, arguments: list[Argument], owners: int = 1
) -> AbstractValue | None:
    """By the rule of a type among the first `owners` arguments. None if there is no such rule."""
    values = [argument.value for argument in arguments]
    if sys.modules.get("pandas") and (
        result := _of_tables(frame, key, operation, arguments, owners)
    ):
        return result
    if not (rule := rule_for(operation, values[:owners])):
        return None
    if any(map(is_uncertain, values)):
        views = values if rule.writes or rule.result is Result.MAYBE_VIEW else []
        result = dynamic(frame, key, values, writes=bool(rule.writes))
        if frame.analysis.lacks_dispatcher:  # it must not be taken for plain data
            result |= frame.unknown(key, form=ObjectKind.ANY)
        share(frame, key, result, views)
        return frame.heap.settle(result)
    if rule.passes_function:
        named = operation.__name__ if isinstance(operation, Attribute) else operation
        arguments = [frame.supplied(named), *arguments]
    return frame.call_object(key, rule, arguments)


def _of_tables(frame: Frame, key: Key, operation: object, *call: Any) -> AbstractValue | None:
    """The analysis of tables is loaded when it is first needed, since it imports pandas."""
    home = module_of(operation)
    if home.startswith(_FOR_TABLES) or tables_in(
        AbstractValue(reachable(*(a.value for a in call[0])))
    ):
        tables = importlib.import_module("tangentgen.analysis.tables")
        result: AbstractValue | None = tables.operate(frame, key, operation, *call)
        return result
    return None


def is_typed(rule: Rule) -> bool:
    """Whether it may take or give a value of a registered type."""
    return bool(rule.gives or (rule.of_type and rule.style is not Style.CONSTANT))


def given_by(frame: Frame, rule: Rule, binding: Binding) -> type | Result | None:
    """What the rule says of this call's result."""
    kinds = {
        name: _kind(frame, bound.value) if isinstance(bound, Argument) else list
        for name, bound in binding.items()
    }
    return rule.gives(kinds) if rule.gives else None


def _kind(frame: Frame, value: AbstractValue) -> Any:
    if is_uncertain(value):
        return object
    if sites := wrappers_in(value):
        return next(c for c in sites[0].cls.__mro__ if all(issubclass(s.cls, c) for s in sites))
    if value.is_scalar:
        return int if value.is_integer else float if value.numbers else type(None)
    if value.only in _SIMPLE:
        return _SIMPLE[value.only]  # type: ignore[index]
    if value.site and value.length is not None:
        return tuple(_kind(frame, frame.heap.get(value.site, n)) for n in range(value.length))
    if len(value.of(*SEQUENCES)) == len(value.atoms):
        return list
    data = value.of(ObjectKind.ARRAY, ObjectKind.UNKNOWN_DATA, *SEQUENCES)
    return np.ndarray if len(data) + len(value.numbers) == len(value.atoms) else object


def new_wrapper(frame: Frame, key: Key, cls: type | None) -> AbstractValue:
    """A value of this class, or with none anything at all."""
    if cls is None:
        return frame.unknown(key, form=ObjectKind.ANY)
    return AbstractValue([frame.site(key, ObjectKind.OPAQUE, cls)])


def share(frame: Frame, key: Key, result: AbstractValue, operands: list[AbstractValue]) -> None:
    """The result may share memory with the operands, so a write to one may change the others."""
    group: list[AllocationSite] = [s for s in reachable(result, *operands) if s.form in FLAT]
    if not any(site.form in FLAT for site in reachable(*operands)):
        return
    for site in group:  # a library may reorder what it shares, without changing its own value
        frame.heap.mark(site, needs_own_tangent=True)
    if not any(site.written for site in group):
        return
    for site in group:
        frame.heap.mark(site, written=True, shared=True)
    is_constant = not any(operand.active for operand in operands)
    if not is_constant or any(site.active for site in group):
        escape(frame, AbstractValue(group))
        if is_constant:  # an operand from outside cannot be given a tangent
            frame.plan(key, Intrinsic(Op.SEPARATE))
