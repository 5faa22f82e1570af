"""What objects hold, and which of them need tangents. Every fact only ever grows."""

import enum
from collections.abc import Hashable
from typing import Any

import numpy as np

from tangentgen.analysis.describe import FUNCTION, ITSELF, NULLABLE, NUMERIC, TypeKey, describe
from tangentgen.ir.types import (
    EVERY,
    NOTHING,
    NUMBERS,
    AbstractValue,
    AllocationSite,
    Array,
    Function,
    Known,
    ObjectKind,
    ScalarType,
    join,
    reachable,
)
from tangentgen.tangents.registry import is_wrapper

# The numbers in these are not tracked one by one: each is active if the whole is.
FLAT = (ObjectKind.ARRAY, ObjectKind.UNKNOWN_DATA, ObjectKind.ANY, ObjectKind.OPAQUE)
_MUTABLE = (
    ObjectKind.ARRAY,
    ObjectKind.LIST,
    ObjectKind.DICT,
    ObjectKind.OBJECT,
    ObjectKind.UNKNOWN_DATA,
    ObjectKind.ANY,
)


def is_mutable(site: AllocationSite) -> bool:
    """Whether code that we do not see could store a tangent into its objects."""
    return site.form in _MUTABLE or (site.form is ObjectKind.OPAQUE and is_wrapper(site.cls))


def wrappers_in(value: AbstractValue) -> list[AllocationSite]:
    """Its sites of a registered type of tangent, which only rules may look into."""
    sites = value.of(ObjectKind.OPAQUE)
    # The tangent of an np.matrix is a plain array, which its own arithmetic would not suit.
    return [site for site in sites if is_wrapper(site.cls) or site.cls is np.matrix]


class Role(enum.Enum):
    """How an object that the analysed code did not make comes to it."""

    INPUT = enum.auto()  # as an argument
    FOREIGN = enum.auto()  # from a global or a closure, so that it can have no tangent


class Heap:
    """All the allocation sites of one analysis.

    A site's fields cover all that its objects ever hold, whatever the order of the stores. Fields
    and flags only grow, and `changed` is set when one does. Once nothing changes, an object that
    is written to has a tangent on every path or on none, so a store always finds one to update.
    """

    def __init__(self, unknown: ObjectKind) -> None:
        self.unknown = unknown  # what is assumed of a value that nothing is known about
        self.sites: list[AllocationSite] = []
        self.changed = False
        self.has_callers = False  # generated code has called, and may write to the inputs later
        self.merges_inputs = False  # some argument is reached in two ways
        self.has_nullable = False  # a table from outside has a nullable column of numbers
        self._merged: dict[tuple[ObjectKind, object], AllocationSite] = {}

    def new(self, form: ObjectKind, cls: object = None) -> AllocationSite:
        self.sites.append(site := AllocationSite(form, cls))
        return site

    def mark(
        self,
        site: AllocationSite,
        *,
        active: bool = False,
        written: bool = False,
        needs_own_tangent: bool = False,
        shared: bool = False,
        reshaped: bool = False,
        escaped: bool = False,
        keyed: bool = False,
        listed: bool = False,
        read: bool = False,
        has_methods: bool = False,
    ) -> None:
        """Raise flags of a site. None is ever lowered."""
        if active and not (site.active or site.foreign):
            site.active = self.changed = True
        if written and not site.written:
            site.written = self.changed = True
        if needs_own_tangent and not site.needs_own_tangent:
            site.needs_own_tangent = self.changed = True
        if shared and not site.shared:
            site.shared = self.changed = True
        if reshaped and not site.reshaped:
            site.reshaped = self.changed = True
        if escaped and not site.escaped:
            site.escaped = self.changed = True
        if keyed and not site.keyed:
            site.keyed = self.changed = True
        if listed and not site.listed:
            site.listed = self.changed = True
        if read and not site.read:
            site.read = self.changed = True
        if has_methods and not site.has_methods:
            site.has_methods = self.changed = True

    def list_members(self, holder: AbstractValue) -> None:
        """The members of a set, or the keys of a dictionary, are read."""
        for site in holder.of(ObjectKind.SET, ObjectKind.DICT):
            self.mark(site, listed=True)

    def settle(self, value: AbstractValue) -> AbstractValue:
        """Make a value active if one of its sites is, and its written sites active if it is."""
        if not value.sites:
            return value
        if not value.active:
            if not any(site.active for site in value.sites):
                return value
            value = value.with_activity(True)
        for site in value.sites:
            if site.written and not site.active:
                self.mark(site, active=True)
        return value

    def put(self, site: AllocationSite, key: Hashable, value: AbstractValue) -> None:
        """Record that the objects of a site hold a value."""
        if site.foreign:
            value = value.with_activity(False)
        elif value.active:
            self.mark(site, active=True)
        if site.form is ObjectKind.ARRAY:
            return
        if site.form in FLAT:
            key, value = EVERY, AbstractValue(a for a in value.atoms if a not in NUMBERS)
        for inner in value.sites:
            self.mark(inner, shared=True)
        old = site.fields.get(key, NOTHING)
        new = site.fields[key] = old | value
        self.changed |= new is not old

    def add_keys(self, site: AllocationSite, keys: AbstractValue) -> None:
        old = site.keys or NOTHING
        site.keys = old | AbstractValue(keys.atoms)
        self.changed |= site.keys is not old

    def get(self, site: AllocationSite, key: Hashable = EVERY) -> AbstractValue:
        """What a field, or with EVERY any field, may hold."""
        if key is EVERY:
            return join(site.fields.values())
        return site.fields.get(key, NOTHING) | site.fields.get(EVERY, NOTHING)

    def propagate(self) -> None:
        """Spread flags from containers to their contents, and activity both ways."""
        inputs = [site for site in self.sites if site.is_input and site.form in FLAT]
        if any(site.written for site in inputs):
            for site in inputs:  # two arguments may be the same array
                self.mark(site, needs_own_tangent=True)
        for site in self.sites:
            for key, held in site.fields.items():
                site.fields[key] = held = self.settle(held) if not site.foreign else held
                if held.active and site.form is not ObjectKind.SET:
                    self.mark(site, active=True)
                for inner in held.sites:
                    if site.active and inner.written:
                        self.mark(inner, active=True)
                    if site.needs_own_tangent:
                        self.mark(inner, needs_own_tangent=True)

    def may_change(self, value: AbstractValue) -> bool:
        """Whether a write, through this value or another, may alter it."""
        if self.has_callers and any(site.is_input for site in value.sites):
            return True
        aliased = any(site.is_input and site.needs_own_tangent for site in value.sites)
        return any(site.written for site in value.sites) or (aliased and self.writes_inputs)

    @property
    def writes_inputs(self) -> bool:
        return any(site.is_input and site.written for site in self.sites)

    def build(self, description: TypeKey, active: bool, role: Role) -> AbstractValue:
        """The abstract value for a description."""
        if isinstance(description, ScalarType):
            return AbstractValue(
                [description], active and description in NUMBERS - {ScalarType.BOOL}
            )
        if isinstance(description, Known):
            return AbstractValue([description])
        form, *details = description
        if form == FUNCTION:
            function = details[0].function
            if active and "<locals>" in function.__qualname__:  # it may come with a twin
                return self.build((ObjectKind.ANY,), active, role)
            return self.function(function, details[1])
        site = self._site(ObjectKind.ARRAY if form == NUMERIC else form, details, role)
        if form is ObjectKind.OPAQUE and details[1:] == [NULLABLE] and not self.has_nullable:
            self.has_nullable = self.changed = True
        if site.form in FLAT:
            ndim, element = details if form is ObjectKind.ARRAY else (None, None)
            atom = Array(site, ndim, element) if site.form is ObjectKind.ARRAY else site
            return AbstractValue([atom], active and element is not ScalarType.BOOL)
        self._fill(site, details, active, role)
        return AbstractValue([site])

    def _site(self, form: ObjectKind, details: list[Any], role: Role) -> AllocationSite:
        cls = details[0] if form not in (ObjectKind.ARRAY, ObjectKind.DICT) and details else None
        cls = cls.thing if isinstance(cls, Known) else cls
        if (
            self.merges_inputs
            and role is Role.INPUT
            and form in (ObjectKind.LIST, ObjectKind.DICT, ObjectKind.OBJECT)
        ):
            if (form, cls) not in self._merged:
                self._merged[form, cls] = self.new(form, cls)
            site = self._merged[form, cls]
        else:
            site = self.new(form, cls)
        site.shared = True
        site.is_input, site.foreign = role is Role.INPUT, role is Role.FOREIGN
        return site

    def _fill(self, site: AllocationSite, details: list[Any], active: bool, role: Role) -> None:
        def each(descriptions: Any, active: bool) -> AbstractValue:
            return join(self.build(item, active, role) for item in descriptions)

        head, parts = details
        site.active |= active and site.form is not ObjectKind.SET
        if site.form is ObjectKind.DICT:
            self.add_keys(site, each(head, False))
        if site.form is ObjectKind.METHOD:
            self.put(site, "__self__", self.build(parts, active, role))
        elif isinstance(parts, frozenset):
            self.put(site, EVERY, each(parts, site.active))
        else:
            site.length = len(parts) if site.form is ObjectKind.TUPLE else None
            site.complete = site.form is ObjectKind.DICT and not self.merges_inputs
            for key, part in enumerate(parts) if site.form is ObjectKind.TUPLE else parts:
                self.put(site, key, self.build(part, active, role))

    def function(self, function: Any, cells: tuple[TypeKey, ...] | None = None) -> AbstractValue:
        """The value for a Python function, given descriptions of its closure."""
        if not function.__closure__:
            return AbstractValue([Function(function, None)])
        if cells is None:
            description = describe(function)
            unique = isinstance(description, Known)
            cells = ((ObjectKind.ANY,),) * len(function.__closure__) if unique else description[2]
        site = self.new(ObjectKind.OPAQUE)
        site.foreign = True
        value = AbstractValue([Function(function, site)])
        for name, cell in zip(function.__code__.co_freevars, cells or ()):
            itself = isinstance(cell, tuple) and cell[0] == ITSELF
            site.fields[name] = value if itself else self.build(cell, False, Role.FOREIGN)
        return value

    def holds_foreign(self, value: AbstractValue) -> bool:
        """Whether its zero tangent must refuse stores."""
        return any(site.foreign and site.written for site in reachable(value))
