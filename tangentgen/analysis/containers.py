"""The methods of lists, deques, dictionaries, sets and strings."""

import collections
from collections.abc import ValuesView
from typing import Any

from tangentgen.analysis.access import CACHED, constant_key
from tangentgen.analysis.library import Library
from tangentgen.analysis.plans import Argument, Intrinsic, Mirror, Op, Part
from tangentgen.analysis.special_methods import SHOWING, check_special_methods
from tangentgen.frontend.origin import is_generated
from tangentgen.ir.types import (
    BOOL,
    EVERY,
    INT,
    NONE,
    NOTHING,
    TEXT,
    AbstractValue,
    AllocationSite,
    ObjectKind,
    ScalarType,
    join,
    reachable,
)
from tangentgen.rules.python import models

METHODS = frozenset(
    name
    for kind in (list, dict, collections.deque)
    for name in vars(kind)
    if not name.startswith("_") and name != "fromkeys"
)
IN_SET = (
    "A value that depends on the inputs goes into a set or becomes a dictionary's key, where "
    "equal values merge and their derivatives are lost. Use a list, or tangentgen.constant(value)."
)


class Containers(Library):
    def container_method(self, key: Any, name: str, arguments: list[Argument]) -> AbstractValue:
        """A method of a built-in container, which is the first of the arguments."""
        this, *given = arguments
        base = this.value
        if any(argument.star or argument.part is not None for argument in given):
            return self.dynamic(key, [argument.value for argument in arguments])
        if base.of(ObjectKind.SET) or name in ("add", "discard"):
            if name not in ("add", "discard", "remove", "update", "clear"):
                self.list_members(base)
            return self._set_method(key, base, given)
        if name in ("get", "setdefault") and given and self.is_cache_lookup(base, given[0].value):
            return self.refuse(key, CACHED)
        self.plan(key, None)
        if name == "pop" and given and given[0].value.active and base.of(ObjectKind.DICT):
            self.world.learn("thrown")  # in a KeyError
        if name in ("index", "count"):
            return INT
        if name in ("keys", "values", "items"):
            return self._view_of_dictionary(key, name, base)
        substitute = {
            "sort": models.sort_items,
            "remove": models.remove_item,
            "popitem": models.pop_last_item,
        }.get(name)
        if name == "update" and given and not given[0].keyword:
            if len(given[0].value.of(ObjectKind.DICT)) < len(given[0].value.atoms):
                substitute = models.update_with_pairs
        if (
            name == "extend"
            and given
            and given[0].value.of(ObjectKind.ITERATOR)
            and not self.world.options.jit
        ):
            substitute = models.extend_by_item  # the iterator may read what it has added
        if substitute:
            return self.call_object(key, substitute, arguments)
        result, mirror = self._mirrored(key, name, base, given)
        if self.heap.settle(base).active or (result.active and not mirror.writes):
            mirror.operands.insert(0, this.operand)
            self.plan(key, mirror)
        elif (key, Part.STORE) in self.context.plans:  # a store into a shared object was refused
            self.plan(key, self.context.plans[key, Part.STORE])
            if name == "append" and self._is_only_a_log(base):
                self.plan(key, None)
        return result

    def _mirrored(
        self, key: Any, name: str, base: AbstractValue, given: list[Argument]
    ) -> tuple[AbstractValue, Mirror]:
        """The result of a method that is simply repeated on the tangents."""
        store = key, Part.STORE
        place = constant_key(given[0].node) if given else EVERY
        place = place if isinstance(place, str) else EVERY
        held = join(self._held(site, base, place) for site in base.sites)
        if name in ("append", "appendleft", "insert") and given:
            self.write(store, base, given[-1].value)
            return NONE, Mirror([given[-1].operand], writes=True)
        if name in ("extend", "extendleft") and given:
            self.write(store, base, self.iterate(key, given[0].value))
            return NONE, Mirror([given[0].operand], writes=True, iterable=given[0].operand)
        if name == "update":
            self.write(store, base, NOTHING)
            for argument in given:
                self._update(store, base, argument)
            return NONE, Mirror([argument.operand for argument in given], writes=True)
        if name == "copy":
            self.plan(store, None)
            return self.shallow_copy(key, base), Mirror([])
        default = given[1:2]
        fallback = default[0].value if default else NONE if name != "pop" else NOTHING
        mirror = Mirror([argument.operand for argument in default], writes=name != "get")
        if name == "get":
            self.plan(store, None)
        elif name == "setdefault" and given:
            mirror.key = given[0].operand
            for site in base.of(ObjectKind.DICT):
                if given[0].value.active and ScalarType.TEXT not in given[0].value.atoms:
                    self.heap.mark(site, "active")  # so that the key is checked
                self.heap.add_keys(site, given[0].value)
            self.write(store, base, fallback, place)
        else:
            self.write(store, base, NOTHING)
        returns = name in ("get", "pop", "popleft", "setdefault")
        return held | fallback if returns else NONE, mirror

    def _held(self, site: AllocationSite, base: AbstractValue, place: Any) -> AbstractValue:
        itself = (
            AbstractValue([site], base.active) if site.form is ObjectKind.UNKNOWN_DATA else NOTHING
        )
        return itself | self.heap.get(site, place if site.form is ObjectKind.DICT else EVERY)

    def _update(self, store: Any, base: AbstractValue, argument: Argument) -> None:
        entries = {argument.keyword: argument.value} if argument.keyword else {}
        for source in argument.value.sites if not argument.keyword else ():
            for place, value in source.fields.items():
                entries[place] = entries.get(place, NOTHING) | value
        for site in base.of(ObjectKind.DICT):
            keys = [source.keys or NOTHING for source in argument.value.of(ObjectKind.DICT)]
            self.heap.add_keys(site, TEXT if argument.keyword else join(keys))
        for place, value in sorted(entries.items(), key=lambda entry: entry[1].active):
            self.write(store, base, value, place)

    def _is_only_a_log(self, base: AbstractValue) -> bool:
        """Whether a list from outside is appended to and never read back."""
        distinct = self.world.globals_sites
        read = [
            s for s in self.heap.sites if s.foreign and s.read and s.form is not ObjectKind.ARRAY
        ]
        read = [
            s for s in read if s.form in (ObjectKind.LIST, ObjectKind.UNKNOWN_DATA, ObjectKind.ANY)
        ]
        return self.world.sees_everything and all(
            site in distinct and target in distinct and site is not target
            for site in read
            for target in base.sites
        )

    def _view_of_dictionary(self, key: Any, name: str, base: AbstractValue) -> AbstractValue:
        keys = join(site.keys or NOTHING for site in base.sites)
        for site in base.of(ObjectKind.UNKNOWN_DATA):
            self.heap.mark(site, "keyed")
            keys |= self.unknown((key, "keys"), form=ObjectKind.UNKNOWN_DATA)
        items = join(self._held(site, base, EVERY) for site in base.sites)
        if name == "items":
            items = self.new_tuple(key, [keys, items])
        held = keys if name == "keys" else items
        view = self.new_container((key, "view"), ObjectKind.LIST, held, ValuesView)
        if name != "values":
            self.list_members(base)
        is_compiled = self.world.options.jit and is_generated(self.context.function.function)
        is_consumed = key in self.consumed or is_compiled
        is_kept = (view.sites[0].shared or view.sites[0].holder) and not is_consumed
        if view.active and name != "keys":
            is_live = is_kept and self.heap.may_change(base)
            ops = (Op.LIVE_VALUES, Op.LIVE_ITEMS) if is_live else (Op.VALUES, Op.ITEMS)
            self.plan(key, Intrinsic(ops[name == "items"]))
        return view

    def _set_method(self, key: Any, base: AbstractValue, given: list[Argument]) -> AbstractValue:
        values = [argument.value for argument in given]
        if any(self.is_lost_in(base.sites, value) for value in values):
            return self.refuse(
                key, IN_SET, always=any(value.of(ObjectKind.OBJECT) for value in values)
            )
        for site in base.of(ObjectKind.SET):
            self.heap.put(site, EVERY, self._anything(True, False))
        return self.opaque(key, [], ObjectKind.UNKNOWN_DATA)

    def text_method(self, key: Any, name: str, values: list[AbstractValue]) -> AbstractValue:
        self.plan(key, None)
        if name.startswith(("is", "starts", "ends")):
            return BOOL
        if name in ("find", "rfind", "index", "rindex", "count"):
            return INT
        result = self.text(key, values)
        several = "split" in name or "partition" in name
        return self.new_container(key, ObjectKind.LIST, result) if several else result

    def text(self, key: Any, values: list[AbstractValue]) -> AbstractValue:
        """Text that shows the values. It is marked if they are active."""
        check_special_methods(self, key, SHOWING, values)
        active = any(value.active for value in values)
        self.plan(key, Intrinsic(Op.TEXT) if active else None)
        return TEXT.with_activity(active)

    def shallow_copy(self, key: Any, value: AbstractValue) -> AbstractValue:
        atoms = [
            atom
            for atom in value.atoms
            if not isinstance(atom, AllocationSite) and atom not in value.arrays
        ]
        result = AbstractValue(atoms, value.active)
        for array in value.arrays:
            result |= self.new_array(key, array.ndim, array.element, value.active)
        for site in (atom for atom in value.atoms if isinstance(atom, AllocationSite)):
            result |= AbstractValue([self._clone(key, site)], value.active)
        return self.heap.settle(result)

    def _clone(self, key: Any, site: AllocationSite) -> AllocationSite:
        if site.form in (ObjectKind.CLOSURE, ObjectKind.METHOD):
            return site
        copy = self.site((key, site.length), site.form, site.cls)
        copy.length = site.length
        self.heap.add_keys(copy, site.keys or NOTHING)
        if site.keyed:
            self.heap.mark(copy, "keyed")
        for place, held in list(site.fields.items()):
            self.heap.put(copy, place, held)
        return copy

    def deep_copy(self, key: Any, value: AbstractValue) -> AbstractValue:
        def twin(site: AllocationSite) -> AllocationSite:
            if site.form in (ObjectKind.CLOSURE, ObjectKind.METHOD):
                return site
            made = self.site((key, "deep", site.length), site.form, site.cls)
            made.length = site.length
            return made

        def copied(original: AbstractValue) -> AbstractValue:
            atoms = [
                twin(atom) if isinstance(atom, AllocationSite) else atom for atom in original.atoms
            ]
            arrays = [array._replace(site=twin(array.site)) for array in original.arrays]
            return AbstractValue(
                {*atoms, *arrays} - (set(original.arrays) - set(arrays)), original.active
            )

        for site in reachable(value):
            self.heap.mark(site, "exact")  # tangents that merely look alike must not merge
            self.heap.add_keys(twin(site), site.keys or NOTHING)
            for place, held in list(site.fields.items()):
                self.heap.put(twin(site), place, copied(held))
        return self.heap.settle(copied(value))
