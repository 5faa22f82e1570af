"""The helpers that keep tangents in shape, for when generated code is differentiated again."""

from collections.abc import ValuesView
from typing import Any

from tangentgen.analysis.builtin import Builtins, handles
from tangentgen.analysis.classes import has_shadow
from tangentgen.analysis.library import literal_text
from tangentgen.analysis.plans import Argument, Mirror, Op
from tangentgen.ir.types import (
    BOOL,
    EVERY,
    INT,
    NONE,
    NOTHING,
    REAL,
    TEXT,
    AbstractValue,
    ObjectKind,
    ScalarType,
    join,
)
from tangentgen.rules.numba import frozen
from tangentgen.rules.python import calls, models, sequences
from tangentgen.tangents import arrays, directions, snapshots, zeros


class OwnHelpers(Builtins):
    @handles(
        zeros.zero_like,
        zeros.zero_for_stores,
        zeros.shared_zero,
        zeros.plain_zero,
        arrays.zero_beside,
    )
    def _zero(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        self.plan(key, None)
        source = arguments[0].value
        count = 1 + (function is arrays.zero_beside)
        in_vector_mode = any(a.value.atoms != NONE.atoms for a in arguments[count:])
        if source.is_scalar and not in_vector_mode:
            return REAL
        if source.is_numeric:
            ndim = None if in_vector_mode else getattr(source.only, "ndim", None)
            return self.new_array(key, ndim, ScalarType.REAL if source.is_real else None, False)
        return self.unknown(key)

    @handles(arrays.tangent_of_base)
    def _base(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        if arguments[2:]:
            return self.refuse(key, ".base has no second derivative here. Keep the array itself.")
        tangent = arguments[1].value
        result = AbstractValue(
            [array._replace(ndim=None) for array in tangent.arrays], tangent.active
        )
        return self._intrinsic(
            key,
            Op.BASE,
            arguments[1:],
            result | AbstractValue(tangent.of(ObjectKind.UNKNOWN_DATA, ObjectKind.ANY)),
        )

    @handles(arrays.alias_like)
    def _alias(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        """Its result is its first argument, or a copy of that."""
        source = arguments[0].value
        result = source | self.new_array(key, None, None, source.active)
        return self._intrinsic(key, Op.ALIAS, arguments, result)

    @handles(calls.own_field)
    def _own_field(
        self, key: Any, function: Any, arguments: list[Argument]
    ) -> AbstractValue | None:
        owner, name = arguments[0].value, literal_text(arguments[1])
        if name is None or owner.of(ObjectKind.ANY):
            return self.dynamic(key, [owner], writes=False)
        if owner.of(ObjectKind.OPAQUE, ObjectKind.UNKNOWN_DATA):
            return self.call_object(key, models.attribute_of, arguments)
        held = join(self.heap.get(site, name) for site in owner.sites)
        return self._intrinsic(key, Op.FIELD, arguments, held)

    @handles(zeros.fields_of)
    def _fields(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        owner = arguments[0].value
        if owner.of(ObjectKind.ANY, ObjectKind.UNKNOWN_DATA):
            return self.dynamic(key, [owner], writes=False)
        result = self.new_container(key, ObjectKind.DICT, join(map(self.heap.get, owner.sites)))
        self.heap.add_keys(result.sites[0], TEXT)
        self.plan(key, Mirror([0]) if result.active else None)
        return result

    @handles(sequences.ViewTangent)
    def _live_view(
        self, key: Any, function: Any, arguments: list[Argument]
    ) -> AbstractValue | None:
        table = arguments[1].value
        item = join(self._held(site, table, EVERY) for site in table.sites)
        item |= AbstractValue(table.of(ObjectKind.ANY), table.active)
        if getattr(arguments[2].node, "value", True):
            item = self.new_tuple(key, [self.unknown((key, "key")), item])
        result = self.new_container(key, ObjectKind.LIST, item, ValuesView)
        self.plan(key, Mirror([1]) if result.active else None)
        return result

    @handles(snapshots.Snapshot, frozen.compiled_result)
    def _snapshot(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        self.plan(key, None)
        return AbstractValue([self.site(key, ObjectKind.OPAQUE, snapshots.Snapshot)])

    @handles(zeros.drop_field)
    def _drop(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        self.write(key, arguments[0].value, NOTHING)
        self.plan(key, Mirror([0], writes=True) if arguments[0].value.active else None)
        return NONE

    @handles(zeros.rebuild_tuple)
    def _rebuild(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        result = self.new_container(
            key, ObjectKind.UNKNOWN_DATA, self.iterate(key, arguments[1].value)
        )
        result = result.with_activity(arguments[1].value.active)
        self.plan(key, Mirror([arguments[1].operand]) if result.active else None)
        return result

    @handles(zeros.new_shadow, object.__new__)
    def _blank(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        cls = arguments[0].value.known if len(arguments) == 1 else None
        if not isinstance(cls, type) or not has_shadow(cls) or hasattr(cls, "__del__"):
            return self.opaque(key, [], ObjectKind.ANY)
        site = self.site(key, ObjectKind.OBJECT, cls)
        self.heap.mark(site, "written")
        return self._intrinsic(key, Op.BLANK, arguments, AbstractValue([site]))

    @handles(zeros.require_zero, zeros.zero_or_refuse)
    def _checked(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        """What has no first derivative has no second one, even where the first is zero."""
        is_check = function is zeros.require_zero
        if not arguments[0].value.active:
            self.plan(key, None)
            return NONE if is_check else self._zero(key, zeros.zero_like, arguments[1::2])
        reason = literal_text(arguments[1 if is_check else 2]) or "This has no derivative."
        return self.refuse(key, reason.partition("\n  File ")[0], pure=not is_check)

    @handles(calls.default_of)
    def _default_of(
        self, key: Any, function: Any, arguments: list[Argument]
    ) -> AbstractValue | None:
        result = self._anything(not arguments[0].value.active, arguments[0].value.active)
        return self._intrinsic(key, Op.DEFAULT_VALUE, arguments, result)

    @handles(calls.argument_layout, calls.default_tangent)
    def _layout(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        return self.opaque(
            key,
            [],
            ObjectKind.UNKNOWN_DATA if function is calls.argument_layout else ObjectKind.ANY,
        )

    @handles(calls.has_own_field, zeros.has_fields, arrays.is_part, directions.count_directions)
    def _question(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        self.plan(key, None)
        return INT if function is directions.count_directions else BOOL

    @handles(
        arrays.require_number,
        arrays.require_writable,
        calls.require_plain,
        calls.require_real,
        calls.require_default,
        calls.require_plain_arrays,
        calls.require_plain_parts,
        frozen.require_same_result,
    )
    def _requirement(
        self, key: Any, function: Any, arguments: list[Argument]
    ) -> AbstractValue | None:
        self.plan(key, None)
        return NONE
