"""Items and iteration: reading them and storing to them."""

import ast
from typing import Any

import numpy as np

from tangentgen.analysis import outside
from tangentgen.analysis.arithmetic import Arithmetic
from tangentgen.analysis.classes import (
    python_method,
)
from tangentgen.analysis.elements import NOT_NUMBERS
from tangentgen.analysis.frame import LOST_OUTSIDE
from tangentgen.analysis.heap import FLAT
from tangentgen.analysis.plans import Argument, Intrinsic, Op, Part
from tangentgen.frontend.origin import module_of
from tangentgen.ir.types import (
    EVERY,
    INT,
    NOTHING,
    NUMBERS,
    TEXT,
    AbstractValue,
    AllocationSite,
    Array,
    Known,
    ObjectKind,
    ScalarType,
    join,
)
from tangentgen.rules import find_rule
from tangentgen.rules.python import models

CACHED = (
    "This reads a cache by a key that depends on the inputs, and what was stored there earlier has "
    "no derivative. Use functools.cache, which is seen through, or call the uncached function."
)


def constant_key(index: ast.expr | None) -> Any:
    """The field that a literal index names, or EVERY."""
    if isinstance(index, ast.UnaryOp) and isinstance(index.op, ast.USub):
        inner = constant_key(index.operand)
        return -inner if type(inner) is int else EVERY
    literal = isinstance(index, ast.Constant) and type(index.value) in (int, str)
    return index.value if isinstance(index, ast.Constant) and literal else EVERY


class Access(Arithmetic):
    # Items

    def item(
        self, key: Any, base: AbstractValue, index: AbstractValue, node: ast.expr | None
    ) -> AbstractValue:
        if not base.is_numeric and self._is_active_range(base, node):
            reason = "This range depends on the inputs, and has no rule. Use np.linspace."
            return self.refuse(key, reason, always=True)
        if base.of(ObjectKind.OBJECT, ObjectKind.ANY) or self.redefines(base, "getitem"):
            return self._special(key, "__getitem__", [base, index], writes=False)
        if self.is_cache_lookup(base, index):
            return self.refuse(key, CACHED)
        self.plan(key, None)
        if index.active and base.of(ObjectKind.DICT):
            self.world.learn("thrown")  # in a KeyError
        if getattr(base.only, "cls", None) in (type(np.r_), type(np.c_)):
            return self._joined_parts(key, base, index, node)
        result = NOTHING
        for atom in base.atoms:
            if isinstance(atom, Array):
                result |= self._array_item(key, atom, index, node).with_activity(base.active)
            elif isinstance(atom, AllocationSite):
                result |= self._site_item(key, atom, base, index, node)
            elif atom in NUMBERS and base.is_numeric and not isinstance(node, ast.Slice):
                if not index.is_integer:  # a NumPy scalar takes `[..., None]`
                    result |= self.new_array(key, None, atom, base.active)  # type: ignore[arg-type]
            elif atom is ScalarType.TEXT:
                result |= TEXT.with_activity(base.active)
                self.plan(key, Intrinsic(Op.TEXT) if base.active and base.only is atom else None)
            elif isinstance(atom, Known):  # np.r_, or a generic type
                if index.active and atom.thing is not np.s_:
                    return self.refuse(key, "This indexing has no rule. Use np.concatenate.")
                result |= self.unknown(key, form=ObjectKind.UNKNOWN_DATA)
        return result

    def is_cache_lookup(self, base: AbstractValue, index: AbstractValue) -> bool:
        """Whether a table that outlives the call, and is filled by it, is read by an active key."""
        is_real = index.active and not index.is_integer and ScalarType.TEXT not in index.atoms
        return is_real and any(
            s.written and (s.foreign or s.is_input) for s in base.of(ObjectKind.DICT)
        )

    def _is_active_range(self, base: AbstractValue, node: Any) -> bool:
        """In `np.mgrid[0:x:5j]` a slice is a range of numbers, and not of places."""
        ranges = [part for part in getattr(node, "elts", [node]) if isinstance(part, ast.Slice)]
        ends = [end for part in ranges for end in (part.lower, part.upper, part.step) if end]
        values = [self.context.values[end] for end in ends if self.context.values[end].active]
        is_grid = any(
            module_of(site.cls).startswith("numpy.lib") for site in base.of(ObjectKind.OPAQUE)
        )
        is_real = any(value.atoms == {ScalarType.REAL} for value in values)
        return bool(values) and (is_grid or (is_real and bool(base.of(ObjectKind.OBJECT))))

    def _joined_parts(
        self, key: Any, base: AbstractValue, index: AbstractValue, node: Any
    ) -> AbstractValue:
        """`np.r_[...]`."""
        if index.active and any(isinstance(part, ast.Slice) for part in getattr(node, "elts", ())):
            reason = "A range in np.r_ has no rule. Use np.linspace or np.arange in its place."
            return self.refuse(key, reason, always=True)
        rule = find_rule(type(np.r_).__getitem__)
        assert rule is not None
        return self.apply_rule(key, rule, [Argument(base, 0), Argument(index, 1)])

    def _site_item(
        self, key: Any, site: AllocationSite, base: AbstractValue, index: AbstractValue, node: Any
    ) -> AbstractValue:
        if site.form is ObjectKind.OPAQUE:
            if index.active and not index.is_integer and site.cls.__module__.startswith("numpy"):
                return self.refuse(key, "This indexing has no rule. Use np.concatenate.")
            return self.part_of_opaque(key, site, base.active)
        if site.form is ObjectKind.UNKNOWN_DATA:
            if site in index.sites or index.only is ScalarType.TEXT:
                self.heap.mark(site, "keyed")
            copied = site.foreign and not index.is_integer
            fresh = self.unknown(key, form=ObjectKind.UNKNOWN_DATA) if copied else NOTHING
            return AbstractValue([site], base.active) | self.heap.get(site) | fresh
        place = constant_key(node)
        if site.form is ObjectKind.DICT:
            return self.heap.get(site, place if isinstance(place, str) else EVERY)
        result = NOTHING
        if ScalarType.SLICE in index.atoms:
            result = self._slice(key, site, node)
            if index.only is ScalarType.SLICE:
                return result
        if type(place) is int and site.length:
            return self.heap.get(site, place % site.length)
        return result | self.heap.get(site)

    def part_of_opaque(self, key: Any, site: AllocationSite, active: bool) -> AbstractValue:
        if outside.is_unusual(AbstractValue([site])) and not active:
            return self.unusual(key)
        result = self.unknown(key, active)
        if site.cls is np.ndarray and not active:  # a store into the part would have no tangent
            result.sites[0].foreign = True
        return result

    def _slice(self, key: Any, site: AllocationSite, node: Any) -> AbstractValue:
        if site.length is not None and isinstance(node, ast.Slice):
            ends: list[Any] = [
                part and constant_key(part) for part in (node.lower, node.upper, node.step)
            ]
            if all(end is None or type(end) is int for end in ends) and ends[2] != 0:
                places = range(site.length)[slice(*ends)]
                return self.new_tuple(key, [self.heap.get(site, place) for place in places])
        return self.new_container(key, site.form, self.heap.get(site))

    def _array_item(self, key: Any, array: Array, index: AbstractValue, node: Any) -> AbstractValue:
        parts = [index]
        if isinstance(node, ast.Tuple) and not any(isinstance(e, ast.Starred) for e in node.elts):
            parts = [self.context.values[element] for element in node.elts]
        axes = {ScalarType.INT: -1, ScalarType.SLICE: 0, ScalarType.NONE: 1}
        changes = [axes.get(next(iter(p.atoms))) if len(p.atoms) == 1 else None for p in parts]  # type: ignore
        if None in changes:  # may be a copy, which matters only if the original is not ours
            copy = (
                self.new_array(key, None, array.element, False) if array.site.foreign else NOTHING
            )
            return AbstractValue([array._replace(ndim=None)]) | copy
        if array.ndim is None:
            return AbstractValue([array])
        ndim = array.ndim + sum(filter(None, changes))
        if ndim > 0 or 0 in changes:
            return AbstractValue([array._replace(ndim=ndim if 0 <= ndim < 9 else None)])
        return AbstractValue(
            [array.element] if array.element else [ScalarType.REAL, ScalarType.COMPLEX]
        )

    def store_item(
        self,
        node: ast.Subscript,
        base: AbstractValue,
        index: AbstractValue,
        value: AbstractValue | None,
    ) -> None:
        """`base[index] = value`, or with no value `del base[index]`."""
        key = node, Part.STORE
        if base.of(ObjectKind.OBJECT, ObjectKind.ANY):
            name = "__delitem__" if value is None else "__setitem__"
            self._special(key, name, [base, index, *([] if value is None else [value])], True)
            return
        if value is None and index.active and base.of(ObjectKind.DICT):
            self.world.learn("thrown")  # in a KeyError
        value = value or NOTHING
        if base.of(ObjectKind.OPAQUE) and value.active:
            reason = "There is no rule for storing into this object. Use a NumPy array."
            of_objects = any(site.cls is np.ndarray for site in base.sites)
            is_shared = of_objects and self.heap.may_change(value)
            self.refuse(key, NOT_NUMBERS if of_objects else reason, always=is_shared)
            return
        if base.of(ObjectKind.LIST) and index.only is ScalarType.SLICE:
            value = self.iterate(key, value)
        for site in base.of(ObjectKind.DICT):
            self.heap.add_keys(site, index)
        place = constant_key(node.slice)
        self.write(key, base, value, place if isinstance(place, str) else EVERY)

    def write(
        self, key: Any, base: AbstractValue, value: AbstractValue, place: Any = EVERY
    ) -> None:
        """Record a change to an object."""
        self.plan(key, None)
        self.context.writes = True
        for site in base.sites:
            self.heap.mark(site, "written")
            self.heap.put(site, place, value)
        if self.heap.settle(base).active:
            self.tangent_store()
        elif value.active and base.sites:
            reason = LOST_OUTSIDE.format("an object from outside the function")
            self.refuse(key, reason, always=any(site.written for site in value.sites))

    def _special(
        self, key: Any, name: str, operands: list[AbstractValue], writes: bool
    ) -> AbstractValue:
        cls = self.sole_class(operands[0])
        if method := cls and python_method(cls, name, self.world.guards):
            arguments = [Argument(value, position) for position, value in enumerate(operands)]
            return self.call_object(key, method, arguments)
        if cls:  # the primal raises
            self.plan(key, None)
            return NOTHING
        result = self.dynamic(key, operands, writes)
        # A part of an unknown object is that object, as far as writes go.
        return (
            result
            | AbstractValue(operands[0].of(ObjectKind.ANY))
            | AbstractValue(operands[0].arrays)
        )

    # Iteration

    def iterate(self, key: Any, iterable: AbstractValue) -> AbstractValue:
        """What iterating over the value gives."""
        key = key, Part.ITERATE
        self.plan(key, None)
        if cls := iterable.of(ObjectKind.OBJECT) and self.sole_class(iterable):
            watch = self.world.guards
            method: Any = python_method(cls, "__iter__", watch) or models.indexed_items
            if python_method(cls, "__next__", watch):
                method = models.next_items
            iterable = self.call_object(key, method, [Argument(iterable, 0)])
        elif iterable.of(ObjectKind.OBJECT, ObjectKind.ANY):
            iterable = self._special(key, "", [iterable], writes=False)
        return self.heap.settle(
            join(self._element(key, a, iterable.active) for a in iterable.atoms)
        )

    def _element(self, key: Any, atom: Any, active: bool) -> AbstractValue:
        if isinstance(atom, Array):
            return self._array_item(key, atom, INT, None).with_activity(active)
        if atom is ScalarType.TEXT:
            return TEXT.with_activity(active)
        if not isinstance(atom, AllocationSite):
            return self.unknown(key) if isinstance(atom, Known) else NOTHING
        self.list_members(AbstractValue([atom]))
        if atom.form is ObjectKind.DICT:
            if atom.keys and any(
                site.active and site.written for site in atom.keys.of(ObjectKind.OBJECT)
            ):
                self.forbid(
                    "These keys are objects that depend on the inputs. Keep them in a list."
                )
            return atom.keys or NOTHING
        if atom.form is ObjectKind.OPAQUE:
            return self.part_of_opaque(key, atom, active)
        if atom.form is ObjectKind.ITERATOR and atom.body and atom.body.changes_things:
            self.effect()
        return self.heap.get(atom) | (
            AbstractValue([atom], active) if atom.form in FLAT else NOTHING
        )

    def unpack(
        self, key: Any, value: AbstractValue, count: int, starred: int | None
    ) -> list[AbstractValue]:
        """What each of `count` targets gets."""
        sites = value.of(ObjectKind.TUPLE)
        if starred is None and len(sites) == len(value.atoms - {ScalarType.NONE}):
            self.plan((key, Part.ITERATE), None)
            return [join(self.heap.get(site, i) for site in sites) for i in range(count)]
        element = self.iterate(key, value)
        rest = self.new_container(key, ObjectKind.LIST, element) if starred is not None else element
        return [rest if i == starred else element for i in range(count)]
