"""Operations that the analysis cannot see into, and all that they may do to their operands."""

import ast
import inspect

import numpy as np

from tangentgen.analysis.context import Context
from tangentgen.analysis.frame import Frame
from tangentgen.analysis.heap import FLAT, is_mutable, wrappers_in
from tangentgen.analysis.outside import Unusual, collections_in, is_unusual, tables_in
from tangentgen.analysis.plans import Dynamic, Intrinsic, Key, Op
from tangentgen.analysis.state import Fact
from tangentgen.frontend.origin import is_library, module_of
from tangentgen.ir.types import EVERY, AbstractValue, AllocationSite, ObjectKind, join, reachable
from tangentgen.syntax import parameter_names
from tangentgen.tangents.tables import Tabular


def opaque(
    frame: Frame, key: Key, operands: list[AbstractValue], form: ObjectKind | None = None
) -> AbstractValue:
    """Copy an operation on constants. Its result is unknown, or known only to be of this form."""
    frame.plan(key, None)
    frame.context.writes |= any(operand.sites for operand in operands)
    result = frame.unknown(key, form=form)
    for site in reachable(*operands):
        if site.body:
            _call_with_anything(frame, site.body, active=False)
        elif is_mutable(site):
            frame.heap.mark(site, shared=True, read=True)
            _fill_with_anything(frame, site, active=False)
    # If the result is a part of an operand, a tangent stored into it would miss the operand.
    if result.active and any(is_mutable(site) for site in reachable(*operands)):
        frame.plan(key, Intrinsic(Op.SEPARATE))
    return unusual(frame, key) if any(map(is_unusual, operands)) else result


def dynamic(
    frame: Frame, key: Key, operands: list[AbstractValue], writes: bool = True
) -> AbstractValue:
    """Leave an operation to run time, where it may do anything with its operands."""
    if tables_in(AbstractValue(reachable(*operands))):
        frame.analysis.learn(Fact.TABLES)
    if is_constant(frame, key, operands):
        result = opaque(frame, key, operands if writes else [])
        return unusual(frame, key) if any(map(is_unusual, operands)) else result
    frame.plan(key, Dynamic())
    frame.context.writes = True
    frame.analysis.learn(Fact.OPEN)
    reached = reachable(*operands)
    if any(writes or site.form in (ObjectKind.OBJECT, ObjectKind.CLOSURE) for site in reached):
        escape(frame, AbstractValue(reached))
        frame.effect()
    else:  # the result may hold what the operands hold, and be written to
        escape(frame, join(part for site in reached for part in site.fields.values() if part.sites))
    result, met = _anything(frame, active=True), AbstractValue(reached)
    if frame.assumptions.generic:  # there, anything is taken for plain data
        is_made = any(not (site.is_input or site.foreign) for site in met.of(ObjectKind.ANY))
        if is_made or len(wrappers_in(met)) > len(tables_in(met)):
            result |= frame.unknown(key, form=ObjectKind.ANY)
    return result


def _anything(frame: Frame, foreign: bool = False, active: bool = False) -> AbstractValue:
    """What unseen code makes. A stored module that meets tables must expect one there."""
    value = frame.analysis.anything(foreign, active)
    if frame.assumptions.generic and Fact.TABLES in frame.analysis.facts:
        return value | new_table(frame, (frame.context.scope.node, foreign, active)).with_activity(
            value.active
        )
    return value


def call_unknown(frame: Frame, key: Key, operands: list[AbstractValue]) -> AbstractValue:
    """A call whose target is known only at run time."""
    frame.analysis.learn(Fact.OPEN)
    return dynamic(frame, key, operands)


def is_constant(frame: Frame, key: Key, operands: list[AbstractValue]) -> bool:
    """Whether nothing active goes in, and nothing active is stored into what comes out."""
    return not frame.unknown(key).active and not any(operand.active for operand in operands)


def unusual(frame: Frame, key: Key) -> AbstractValue:
    """A constant that may be a masked array, a matrix or a table, so no formula may take it."""
    site = frame.site(key, ObjectKind.ANY, Unusual)
    site.shared = True
    return frame.heap.settle(AbstractValue([site]))


def new_table(frame: Frame, key: Key) -> AbstractValue:
    """One of pandas' tables, or something that is taken from one."""
    site = frame.site(key, ObjectKind.OPAQUE, Tabular)
    site.shared = True
    return frame.heap.settle(AbstractValue([site]))


def or_table(frame: Frame, call: ast.Call, result: AbstractValue) -> AbstractValue:
    """In a stored module, a function that is not read may give a table if it imports pandas."""
    data, function = result.of(ObjectKind.UNKNOWN_DATA), frame.context.values.get(call.func)
    if not (data and function and callable(function.known)) or frame.context.callee(call):
        return result
    source = inspect.unwrap(function.known)
    if is_library(source) or module_of(source).startswith("tangentgen"):
        return result
    imported = getattr(source, "__globals__", {}).values()
    if not any(module_of(each) == "pandas" for each in imported if inspect.ismodule(each)):
        return result
    table = new_table(frame, call)
    table.sites[0].foreign = any(site.foreign for site in data)
    return frame.heap.settle(result | table)


def part_of_opaque(frame: Frame, key: Key, site: AllocationSite, active: bool) -> AbstractValue:
    """An item of a library's object."""
    if tables_in(AbstractValue([site])) and not active:
        return new_table(frame, key)
    if is_unusual(AbstractValue([site])) and not active:
        return unusual(frame, key)
    result = frame.unknown(key, active)
    # A store into the part would leave the whole without a tangent.
    holds_parts = site.cls is np.ndarray or collections_in(AbstractValue([site]))
    if (holds_parts or is_mutable(site)) and not active:
        result.sites[0].foreign = True
    return result


def escape(frame: Frame, value: AbstractValue) -> None:
    """Tangent code that we do not see gets hold of the value."""
    for site in reachable(value):
        frame.heap.mark(site, escaped=True, shared=True, needs_own_tangent=True, read=True)
        if is_mutable(site):
            frame.heap.mark(site, written=True, active=True, reshaped=True)
            _fill_with_anything(frame, site, active=True)
        elif site.body:
            frame.heap.mark(site, active=True)
            pass_all_tangents(frame, site.body)
            _call_with_anything(frame, site.body, active=True)


def escape_rest(frame: Frame, value: AbstractValue) -> None:
    """Like `escape`, for only those parts of the value that have not escaped yet."""
    escape(frame, AbstractValue(site for site in reachable(value) if not site.escaped))


def pass_all_tangents(frame: Frame, callee: Context) -> None:
    """The function has a caller that cannot know which of its parameters are active."""
    frame.heap.changed |= not callee.takes_all_tangents
    callee.takes_all_tangents = True


def _fill_with_anything(frame: Frame, site: AllocationSite, active: bool) -> None:
    if site.form not in FLAT:
        frame.heap.put(site, EVERY, _anything(frame, site.foreign, active))
        frame.heap.add_keys(site, frame.analysis.anything(foreign=True))


def _call_with_anything(frame: Frame, body: Context, active: bool) -> None:
    if not body.running:
        anything = _anything(frame, active=active)
        result = frame.run_callee(body, dict.fromkeys(parameter_names(body.signature), anything))
        if active:
            escape_rest(frame, result)
