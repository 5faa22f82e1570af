"""The helpers that keep tangents in shape, for when generated code is differentiated again."""

import ast
from collections.abc import ValuesView

from tangentgen.analysis.builtin import KnownCall, handles
from tangentgen.analysis.classes import defining_class, has_shadow, sole_class
from tangentgen.analysis.containers import held_by
from tangentgen.analysis.frame import Frame
from tangentgen.analysis.heap import wrappers_in
from tangentgen.analysis.interprocedural import call_function, is_wrapper
from tangentgen.analysis.iteration import iterate
from tangentgen.analysis.outside import tables_in
from tangentgen.analysis.plans import Key, Mirror, Op
from tangentgen.analysis.unseen import dynamic, opaque
from tangentgen.analysis.writes import write
from tangentgen.frontend.devirtualise import devirtualised
from tangentgen.ir.types import (
    BOOL,
    INT,
    NONE,
    NOTHING,
    REAL,
    TEXT,
    UNKNOWNS,
    AbstractValue,
    Function,
    ObjectKind,
    ScalarType,
    join,
    reachable,
)
from tangentgen.rules.numba import frozen
from tangentgen.rules.python import calls, models, sequences
from tangentgen.tangents import (
    arrays,
    directions,
    fields,
    patterns,
    registry,
    snapshots,
    tables,
    zeros,
)
from tangentgen.tangents.types import table


@handles(
    zeros.zero_like, zeros.zero_for_stores, zeros.shared_zero, zeros.plain_zero, zeros.float_zero
)
def _zero(frame: Frame, call: KnownCall) -> AbstractValue:
    return _zero_of(frame, call.key, call.values[0], call.values[1:])


@handles(arrays.zero_beside)
def _zero_beside(frame: Frame, call: KnownCall) -> AbstractValue:
    return _zero_of(frame, call.key, call.values[0], call.values[2:])


def _zero_of(
    frame: Frame, key: Key, source: AbstractValue, directions: list[AbstractValue]
) -> AbstractValue:
    frame.plan(key, None)
    in_vector_mode = any(count.atoms != NONE.atoms for count in directions)
    if source.is_scalar and not in_vector_mode:
        return REAL
    if source.is_numeric:
        ndim = None if in_vector_mode else source.ndim
        return frame.new_array(key, ndim, ScalarType.REAL if source.is_real else None, False)
    return frame.unknown(key, form=ObjectKind.ANY if wrappers_in(source) else None)


@handles(zeros.require_zero, zeros.zero_or_refuse)
def _checked(frame: Frame, call: KnownCall) -> AbstractValue:
    """What has no first derivative has no second one, even where the first is zero."""
    is_check = call.function is zeros.require_zero
    if call.values[0].active:
        reason = call.text(1 if is_check else 2) or "This has no derivative."
        return frame.refuse(call.key, reason.partition("\n  File ")[0], pure=not is_check)
    if is_check:
        return frame.unplanned(call.key, NONE)
    return _zero_of(frame, call.key, call.values[1], call.values[3::2])


@handles(arrays.tangent_of_base)
def _base(frame: Frame, call: KnownCall) -> AbstractValue:
    if call.arguments[2:]:
        return frame.refuse(call.key, ".base has no second derivative here. Keep the array itself.")
    tangent = call.values[1]
    wholes = [array._replace(ndim=None) for array in tangent.arrays]
    result = AbstractValue([*wholes, *tangent.of(*UNKNOWNS)], tangent.active)
    return frame.intrinsic(call.key, Op.BASE, call.arguments[1:], result)


@handles(arrays.alias_like)
def _alias(frame: Frame, call: KnownCall) -> AbstractValue:
    """Its result is its first argument, or a copy of that."""
    result = call.values[0] | frame.new_array(call.key, None, None, False)
    return frame.intrinsic(call.key, Op.ALIAS, call.arguments, result)


@handles(patterns.EachDirection)
def _each_direction(frame: Frame, call: KnownCall) -> AbstractValue:
    return frame.intrinsic(call.key, Op.SAME, call.arguments, call.values[0])


@handles(calls.own_field)
def _own_field(frame: Frame, call: KnownCall) -> AbstractValue:
    owner, name = call.values[0], call.text(1)
    if name is None or owner.of(ObjectKind.ANY):
        return dynamic(frame, call.key, [owner], writes=False)
    if owner.of(ObjectKind.OPAQUE, ObjectKind.UNKNOWN_DATA, ObjectKind.TUPLE):
        return frame.call_object(call.key, models.attribute_of, call.arguments)
    held = join(frame.heap.get(site, name) for site in owner.sites)
    return frame.intrinsic(call.key, Op.FIELD, call.arguments, held)


@handles(calls.field_tangent)
def _field_of_shadow(frame: Frame, call: KnownCall) -> AbstractValue:
    """Of an object whose class is known: the shadow's field, or a zero for the class's."""
    name, shadow = call.text(2), call.values[1]
    cls = sole_class(shadow) if shadow.of(ObjectKind.OBJECT) else None
    is_known = cls is sole_class(call.values[0]) and not call.arguments[3:]
    if not (cls and is_known) or name is None or name.startswith("__"):
        source = Function(calls.field_tangent, None)  # is differentiated as it stands
        return call_function(frame, call.key, source, call.arguments, is_head=False)
    result = join(frame.heap.get(site, name) for site in shadow.sites)
    owner = defining_class(cls, name)
    if owner and not hasattr(type(vars(owner)[name]), "__get__"):
        result |= _zero_of(frame, call.key, frame.analysis.outer(owner, name), [])
    return frame.intrinsic(call.key, Op.FIELD, call.arguments[1:], result)


@handles(fields.fields_of)
def _fields(frame: Frame, call: KnownCall) -> AbstractValue:
    owner = call.values[0]
    if owner.of(*UNKNOWNS):
        return dynamic(frame, call.key, [owner], writes=False)
    result = frame.new_container(call.key, ObjectKind.DICT, join(map(frame.heap.get, owner.sites)))
    frame.heap.add_keys(result.sites[0], TEXT)
    return frame.planned(call.key, Mirror([0]), result)


@handles(fields.drop_field)
def _drop(frame: Frame, call: KnownCall) -> AbstractValue:
    write(frame, call.key, call.values[0], NOTHING)
    frame.plan(call.key, Mirror([0], writes=True) if call.values[0].active else None)
    return NONE


@handles(sequences.ViewTangent)
def _live_view(frame: Frame, call: KnownCall) -> AbstractValue:
    table, has_keys = call.values[1], call.arguments[2].node
    item = held_by(frame, table) | AbstractValue(table.of(ObjectKind.ANY), table.active)
    if not isinstance(has_keys, ast.Constant) or has_keys.value:
        item = frame.new_tuple(call.key, [frame.unknown((call.key, "key")), item])
    result = frame.new_container(call.key, ObjectKind.LIST, item, ValuesView)
    return frame.planned(call.key, Mirror([1]), result)


@handles(snapshots.Snapshot, frozen.compiled_result)
def _snapshot(frame: Frame, call: KnownCall) -> AbstractValue:
    site = frame.site(call.key, ObjectKind.OPAQUE, snapshots.Snapshot)
    return frame.unplanned(call.key, AbstractValue([site]))


@handles(zeros.rebuild_tuple)
def _rebuild(frame: Frame, call: KnownCall) -> AbstractValue:
    parts = call.arguments[1]
    item = iterate(frame, call.key, parts.value)
    result = frame.new_container(call.key, ObjectKind.UNKNOWN_DATA, item)
    return frame.planned(
        call.key, Mirror([parts.operand]), result.with_activity(parts.value.active)
    )


@handles(fields.new_shadow, object.__new__)
def _blank(frame: Frame, call: KnownCall) -> AbstractValue:
    cls = call.values[0].known if len(call.values) == 1 else None
    if not isinstance(cls, type) or not has_shadow(cls) or hasattr(cls, "__del__"):
        return opaque(frame, call.key, [], ObjectKind.ANY)
    site = frame.site(call.key, ObjectKind.OBJECT, cls)
    frame.heap.mark(site, written=True)
    return frame.intrinsic(call.key, Op.BLANK, call.arguments, AbstractValue([site]))


@handles(calls.default_of)
def _default_of(frame: Frame, call: KnownCall) -> AbstractValue:
    active = call.values[0].active
    result = frame.analysis.anything(not active, active)
    return frame.intrinsic(call.key, Op.DEFAULT_VALUE, call.arguments, result)


@handles(calls.argument_layout, calls.default_tangent)
def _layout(frame: Frame, call: KnownCall) -> AbstractValue:
    is_data = call.function is calls.argument_layout
    return opaque(frame, call.key, [], ObjectKind.UNKNOWN_DATA if is_data else ObjectKind.ANY)


@handles(registry.children, registry.rebuild, registry.refill)
def _operation(frame: Frame, call: KnownCall) -> AbstractValue:
    """An operation of the registry of tangent types is followed with a branch for each type."""
    # Most tangents are arrays, so the branches are generated only for a run that comes here.
    if not (frame.analysis.lacks_dispatcher or is_wrapper(frame.context)):
        return dynamic(frame, call.key, call.values, writes=call.function is not registry.children)
    held = AbstractValue(reachable(*call.values))
    absent = () if tables_in(held) or held.of(ObjectKind.ANY) else (table.Tables,)
    return frame.call_object(call.key, devirtualised(call.function, absent), call.arguments)


@handles(table.table_parts, table.rebuilt_table, table.refill_table)
def _of_table(frame: Frame, call: KnownCall) -> AbstractValue:
    """Each is linear in its last argument."""
    active, last = call.values[-1].active, len(call.values) - 1
    if call.function is table.refill_table:
        write(frame, call.key, call.values[0], NOTHING.with_activity(active))
        if frame.heap.settle(call.values[0]).active:
            frame.plan(call.key, Mirror([0, last], writes=True))
        return NONE
    result = frame.unknown(call.key, active, ObjectKind.ANY if last else ObjectKind.UNKNOWN_DATA)
    return frame.planned(call.key, Mirror([last]), result)


@handles(
    calls.has_own_field,
    fields.has_fields,
    fields.is_plain_class,
    registry.is_mutable,
    tables.is_tabular,
    registry.holds,
    arrays.is_part,
    patterns.is_sparse,
    patterns.is_each_direction,
    directions.count_directions,
)
def _question(frame: Frame, call: KnownCall) -> AbstractValue:
    return frame.unplanned(call.key, INT if call.function is directions.count_directions else BOOL)


@handles(
    arrays.require_number,
    arrays.require_writable,
    calls.require_plain,
    calls.require_real,
    calls.require_default,
    calls.require_pair,
    calls.require_plain_arrays,
    calls.require_plain_parts,
    calls.require_plain_items,
    calls.require_scalars,
    calls.require_scalar_parts,
    frozen.require_same_result,
)
def _requirement(frame: Frame, call: KnownCall) -> AbstractValue:
    return frame.unplanned(call.key, NONE)
