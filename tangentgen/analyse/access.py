"""Items, attributes and iteration: reading them and storing to them."""

import ast
import functools
import types
from typing import Any

import numpy as np

from tangentgen.analyse.arithmetic import Arithmetic
from tangentgen.analyse.classes import (
    MISSING,
    class_attribute,
    defining_class,
    namespace_of,
    python_method,
)
from tangentgen.analyse.frame import LOST_OUTSIDE
from tangentgen.analyse.heap import FLAT
from tangentgen.analyse.plans import CONSTANT, Argument, Intrinsic
from tangentgen.analyse.values import (
    EVERY,
    INT,
    NOTHING,
    NUMBERS,
    TEXT,
    Array,
    Form,
    Function,
    Kind,
    Known,
    Site,
    Value,
    join,
)
from tangentgen.helpers import models
from tangentgen.helpers.calls import has_own_field, own_field
from tangentgen.read.origin import is_library, module_of
from tangentgen.read.source import define
from tangentgen.rules import find_rule

THROWN = (
    "This reads from an exception that may carry a value that depends on the inputs, and "
    "exceptions carry no derivative. Return the value instead of raising it."
)


CACHED = (
    "This reads a cache by a key that depends on the inputs, and what was stored there earlier has "
    "no derivative. Use functools.cache, which is seen through, or call the uncached function."
)
_NO_DATA = frozenset(
    "maxlen _fields __name__ __qualname__ __doc__ __module__ __class__ __annotations__".split()
)


def constant_key(index: ast.expr | None) -> Any:
    """The field that a literal index names, or EVERY."""
    if isinstance(index, ast.UnaryOp) and isinstance(index.op, ast.USub):
        inner = constant_key(index.operand)
        return -inner if type(inner) is int else EVERY
    literal = isinstance(index, ast.Constant) and type(index.value) in (int, str)
    return index.value if isinstance(index, ast.Constant) and literal else EVERY


@functools.cache
def _caching(name: str) -> types.FunctionType:
    """What reading a cached property does."""
    text = (
        "def cached(owner, compute):\n"
        f"    if not has_own_field(owner, {name!r}):\n"
        f"        object.__setattr__(owner, {name!r}, compute(owner))\n"
        f"    return own_field(owner, {name!r})\n"
    )
    return define(text, "cached", {"has_own_field": has_own_field, "own_field": own_field})


class Access(Arithmetic):
    # Items

    def item(self, key: Any, base: Value, index: Value, node: ast.expr | None) -> Value:
        if not base.is_numeric and self._is_active_range(base, node):
            reason = "This range depends on the inputs, and has no rule. Use np.linspace."
            return self.refuse(key, reason, always=True)
        if base.of(Form.OBJECT, Form.ANY) or self.redefines(base, "getitem"):
            return self._special(key, "__getitem__", [base, index], writes=False)
        if self.is_cache_lookup(base, index):
            return self.refuse(key, CACHED)
        self.plan(key, None)
        if getattr(base.only, "cls", None) in (type(np.r_), type(np.c_)):
            return self._joined_parts(key, base, index, node)
        result = NOTHING
        for atom in base.atoms:
            if isinstance(atom, Array):
                result |= self._array_item(key, atom, index, node).with_activity(base.active)
            elif isinstance(atom, Site):
                result |= self._site_item(key, atom, base, index, node)
            elif atom in NUMBERS and base.is_numeric and not isinstance(node, ast.Slice):
                if not index.is_integer:  # a NumPy scalar takes `[..., None]`
                    result |= self.new_array(key, None, atom, base.active)  # type: ignore[arg-type]
            elif atom is Kind.TEXT:
                result |= TEXT.with_activity(base.active)
                self.plan(key, Intrinsic("text") if base.active and base.only is atom else None)
            elif isinstance(atom, Known):  # np.r_, or a generic type
                if index.active and atom.thing is not np.s_:
                    return self.refuse(key, "This indexing has no rule. Use np.concatenate.")
                result |= self.unknown(key, form=Form.PLAIN)
        return result

    def is_cache_lookup(self, base: Value, index: Value) -> bool:
        """Whether a table that outlives the call, and is filled by it, is read by an active key."""
        is_real = index.active and not index.is_integer and Kind.TEXT not in index.atoms
        return is_real and any(s.written and (s.foreign or s.is_input) for s in base.of(Form.DICT))

    def _is_active_range(self, base: Value, node: Any) -> bool:
        """In `np.mgrid[0:x:5j]` a slice is a range of numbers, and not of places."""
        ranges = [part for part in getattr(node, "elts", [node]) if isinstance(part, ast.Slice)]
        ends = [end for part in ranges for end in (part.lower, part.upper, part.step) if end]
        values = [self.context.values[end] for end in ends if self.context.values[end].active]
        is_grid = any(module_of(site.cls).startswith("numpy.lib") for site in base.of(Form.OPAQUE))
        is_real = any(value.atoms == {Kind.REAL} for value in values)
        return bool(values) and (is_grid or (is_real and bool(base.of(Form.OBJECT))))

    def _joined_parts(self, key: Any, base: Value, index: Value, node: Any) -> Value:
        """`np.r_[...]`."""
        if index.active and any(isinstance(part, ast.Slice) for part in getattr(node, "elts", ())):
            reason = "A range in np.r_ has no rule. Use np.linspace or np.arange in its place."
            return self.refuse(key, reason, always=True)
        rule = find_rule(type(np.r_).__getitem__)
        assert rule is not None
        return self.apply_rule(key, rule, [Argument(base, 0), Argument(index, 1)])

    def _site_item(self, key: Any, site: Site, base: Value, index: Value, node: Any) -> Value:
        if site.form is Form.OPAQUE:
            if index.active and not index.is_integer and site.cls.__module__.startswith("numpy"):
                return self.refuse(key, "This indexing has no rule. Use np.concatenate.")
            return self.unknown(key, base.active)
        if site.form is Form.PLAIN:
            if site in index.sites or index.only is Kind.TEXT:
                self.heap.mark(site, "keyed")
            copied = site.foreign and not index.is_integer
            fresh = self.unknown(key, form=Form.PLAIN) if copied else NOTHING
            return Value([site], base.active) | self.heap.get(site) | fresh
        place = constant_key(node)
        if site.form is Form.DICT:
            return self.heap.get(site, place if isinstance(place, str) else EVERY)
        result = NOTHING
        if Kind.SLICE in index.atoms:
            result = self._slice(key, site, node)
            if index.only is Kind.SLICE:
                return result
        if type(place) is int and site.length:
            return self.heap.get(site, place % site.length)
        return result | self.heap.get(site)

    def _slice(self, key: Any, site: Site, node: Any) -> Value:
        if site.length is not None and isinstance(node, ast.Slice):
            ends: list[Any] = [
                part and constant_key(part) for part in (node.lower, node.upper, node.step)
            ]
            if all(end is None or type(end) is int for end in ends) and ends[2] != 0:
                places = range(site.length)[slice(*ends)]
                return self.new_tuple(key, [self.heap.get(site, place) for place in places])
        return self.new_container(key, site.form, self.heap.get(site))

    def _array_item(self, key: Any, array: Array, index: Value, node: Any) -> Value:
        parts = [index]
        if isinstance(node, ast.Tuple) and not any(isinstance(e, ast.Starred) for e in node.elts):
            parts = [self.context.values[element] for element in node.elts]
        axes = {Kind.INT: -1, Kind.SLICE: 0, Kind.NONE: 1}
        changes = [axes.get(next(iter(p.atoms))) if len(p.atoms) == 1 else None for p in parts]  # type: ignore
        if None in changes:  # may be a copy, which matters only if the original is not ours
            copy = (
                self.new_array(key, None, array.element, False) if array.site.foreign else NOTHING
            )
            return Value([array._replace(ndim=None)]) | copy
        if array.ndim is None:
            return Value([array])
        ndim = array.ndim + sum(filter(None, changes))
        if ndim > 0 or 0 in changes:
            return Value([array._replace(ndim=ndim if 0 <= ndim < 9 else None)])
        return Value([array.element] if array.element else [Kind.REAL, Kind.COMPLEX])

    def store_item(
        self, node: ast.Subscript, base: Value, index: Value, value: Value | None
    ) -> None:
        """`base[index] = value`, or with no value `del base[index]`."""
        key = node, "store"
        if base.of(Form.OBJECT, Form.ANY):
            name = "__delitem__" if value is None else "__setitem__"
            self._special(key, name, [base, index, *([] if value is None else [value])], True)
            return
        value = value or NOTHING
        if base.of(Form.OPAQUE) and value.active:
            self.refuse(key, "There is no rule for storing into this object. Use a NumPy array.")
            return
        if base.of(Form.LIST) and index.only is Kind.SLICE:
            value = self.iterate(key, value)
        for site in base.of(Form.DICT):
            self.heap.add_keys(site, index)
        place = constant_key(node.slice)
        self.write(key, base, value, place if isinstance(place, str) else EVERY)

    def write(self, key: Any, base: Value, value: Value, place: Any = EVERY) -> None:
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

    def _special(self, key: Any, name: str, operands: list[Value], writes: bool) -> Value:
        cls = self.sole_class(operands[0])
        if method := cls and python_method(cls, name, self.world.dependencies):
            arguments = [Argument(value, position) for position, value in enumerate(operands)]
            return self.call_object(key, method, arguments)
        if cls:  # the primal raises
            self.plan(key, None)
            return NOTHING
        result = self.dynamic(key, operands, writes)
        # A part of an unknown object is that object, as far as writes go.
        return result | Value(operands[0].of(Form.ANY)) | Value(operands[0].arrays)

    # Iteration

    def iterate(self, key: Any, iterable: Value) -> Value:
        """What iterating over the value gives."""
        key = key, "iterate"
        self.plan(key, None)
        if cls := iterable.of(Form.OBJECT) and self.sole_class(iterable):
            watch = self.world.dependencies
            method: Any = python_method(cls, "__iter__", watch) or models.indexed_items
            if python_method(cls, "__next__", watch):
                method = models.next_items
            iterable = self.call_object(key, method, [Argument(iterable, 0)])
        elif iterable.of(Form.OBJECT, Form.ANY):
            iterable = self._special(key, "", [iterable], writes=False)
        return self.heap.settle(
            join(self._element(key, a, iterable.active) for a in iterable.atoms)
        )

    def _element(self, key: Any, atom: Any, active: bool) -> Value:
        if isinstance(atom, Array):
            return self._array_item(key, atom, INT, None).with_activity(active)
        if atom is Kind.TEXT:
            return TEXT.with_activity(active)
        if not isinstance(atom, Site):
            return self.unknown(key) if isinstance(atom, Known) else NOTHING
        if atom.form is Form.DICT:
            if atom.keys and any(
                site.active and site.written for site in atom.keys.of(Form.OBJECT)
            ):
                self.forbid(
                    "These keys are objects that depend on the inputs. Keep them in a list."
                )
            return atom.keys or NOTHING
        if atom.form is Form.OPAQUE:
            return self.unknown(key, active)
        if atom.form is Form.ITERATOR and atom.body and atom.body.changes_things:
            self.effect()
        return self.heap.get(atom) | (Value([atom], active) if atom.form in FLAT else NOTHING)

    def unpack(self, key: Any, value: Value, count: int, starred: int | None) -> list[Value]:
        """What each of `count` targets gets."""
        sites = value.of(Form.TUPLE)
        if starred is None and len(sites) == len(value.atoms - {Kind.NONE}):
            self.plan((key, "iterate"), None)
            return [join(self.heap.get(site, i) for site in sites) for i in range(count)]
        element = self.iterate(key, value)
        rest = self.new_container(key, Form.LIST, element) if starred is not None else element
        return [rest if i == starred else element for i in range(count)]

    # Attributes

    def attribute(self, key: Any, base: Value, name: str) -> Value:
        self.plan(key, None)
        if len(base.atoms) == 1 and not base.sites and not isinstance(base.only, Kind | None):
            return self._attribute_of_constant(key, base, name)
        if Kind.ERROR in base.atoms:
            if base.active:
                return self.refuse(key, THROWN, always=True, pure=True)
            return self.unknown(key)
        classes = {site.cls for site in base.of(Form.OBJECT, Form.TUPLE)} - {tuple}
        computed = [self._computed(cls, name) for cls in classes]
        unsure = base.of(Form.ANY) or (base.of(Form.PLAIN) and name in self.world.computed)
        if unsure or (any(computed) and not self.sole_class(base)):
            return self._special(key, "", [base | self.unknown(key, form=Form.ANY)], False)
        if any(computed) and not any(name in site.fields for site in base.sites):
            return self._call_descriptor(key, base, classes.pop(), name)
        if any(isinstance(found, property | functools.cached_property) for found in computed):
            return self._call_descriptor(key, base, classes.pop(), name)
        if name == "__dict__" and classes:
            self.escape(base) if base.active else self.opaque(key, [base], Form.ANY)
            return self.unknown(key, base.active) | Value(self._anything(False, base.active).atoms)
        rule = find_rule(getattr(np.ndarray, name, None))
        if rule and not classes and not callable(rule.function) and not base.of(Form.OPAQUE):
            return self.apply_rule(key, rule, [Argument(base, 0)])
        return join(self._field(key, atom, base, name) for atom in base.atoms)

    def _computed(self, cls: type, name: str) -> Any:
        """The descriptor or hook through which an attribute is read, if there is one."""
        watch = self.world.dependencies
        found = class_attribute(cls, name, watch)
        if found is MISSING:
            return python_method(cls, "__getattr__", watch)
        stored = isinstance(found, types.MemberDescriptorType | types.GetSetDescriptorType)
        is_field = stored or name in getattr(cls, "_fields", ())
        return found if hasattr(type(found), "__get__") and not is_field else None

    def _call_descriptor(self, key: Any, base: Value, cls: type, name: str) -> Value:
        found, this = self._computed(cls, name), Argument(base, 0)
        if defining_class(cls, name) is None:
            return self.call_object(key, found, [this, Argument(TEXT, CONSTANT, constant=name)])
        if isinstance(found, property):
            return self.call_object(key, found.fget, [this])
        if isinstance(found, functools.cached_property):
            compute = Argument(self.value_of(found.func), CONSTANT, constant=found.func)
            return self.call_object(key, _caching(name), [this, compute])
        if isinstance(found, staticmethod):
            return self.value_of(found.__func__)
        if isinstance(found, classmethod):
            return self.bound_method(key, found.__func__, self.value_of(cls))
        if getter := python_method(type(found), "__get__", self.world.dependencies):
            descriptor, owner = (
                Argument(self.value_of(thing), CONSTANT, constant=thing) for thing in (found, cls)
            )
            return self.call_object(key, getter, [descriptor, this, owner])
        return self.bound_method(key, found, base)

    def bound_method(self, key: Any, function: Any, receiver: Value) -> Value:
        site = self.site(key, Form.METHOD, function)
        self.heap.put(site, "__self__", receiver)
        self.plan(key, Intrinsic("bound method") if site.active else None)
        return self.heap.settle(Value([site]))

    def _field(self, key: Any, atom: Any, base: Value, name: str) -> Value:
        if not isinstance(atom, Site | Array) and atom not in NUMBERS:
            return NOTHING if atom is Kind.NONE else self.unknown(key)
        if isinstance(atom, Array) and name == "base":
            return Value([atom._replace(ndim=None), Kind.NONE], base.active)
        if isinstance(atom, Site) and atom.form is Form.OBJECT:
            if name == "__class__":
                return self.value_of(atom.cls)
            value = self.heap.get(atom, name)
            owner = defining_class(atom.cls, name)
            if owner and not hasattr(type(vars(owner)[name]), "__get__"):
                if name not in getattr(atom.cls, "__dataclass_fields__", ()) or not value.atoms:
                    value |= self.outer(namespace_of(owner), name)
                    self.plan(key, Intrinsic("field") if value.active else None)
            return value
        if isinstance(atom, Site) and name in getattr(atom.cls, "_fields", ()):
            return self.heap.get(atom, atom.cls._fields.index(name))
        if isinstance(atom, Site) and atom.form is Form.PLAIN:
            self.plan(key, Intrinsic("field") if base.active else None)
            return Value([atom], base.active) | self.heap.get(atom)
        if isinstance(atom, Site) and atom.form is Form.METHOD and name == "__self__":
            self.plan(key, Intrinsic("bound method") if base.active else None)
            return self.heap.get(atom)
        if isinstance(atom, Site) and atom.form in (Form.LIST, Form.DICT) and base.only:
            kind = dict if atom.form is Form.DICT else atom.cls
            if callable(getattr(kind, name, None)):
                return self.bound_method(key, getattr(kind, name), base)
        if base.active and name not in _NO_DATA:
            is_method = callable(getattr(np.ndarray, name, None)) and self.heap.may_change(base)
            reason = f"There is no rule for the attribute .{name} here."
            return self.refuse(key, reason, pure=True, always=is_method)
        result = self.unknown(key)
        result.sites[0].foreign = not base.active and any(site.foreign for site in base.sites)
        return result

    def _attribute_of_constant(self, key: Any, base: Value, name: str) -> Value:
        owner = base.known
        if isinstance(base.only, Function):
            return self.outer(vars(owner), name)
        if isinstance(owner, type) and not is_library(owner):
            found = class_attribute(owner, name, self.world.dependencies)
            if isinstance(found, classmethod):
                return self.bound_method(key, found.__func__, base)
            if isinstance(found, staticmethod):
                return self.value_of(found.__func__)
            if holder := defining_class(owner, name):
                return self.outer(namespace_of(holder), name)
        elif isinstance(owner, types.ModuleType) and not is_library(owner):
            if name in vars(owner) or not hasattr(owner, name):
                return self.outer(vars(owner), name)
        found = getattr(owner, name, MISSING)
        return self.unknown(key) if found is MISSING else self.value_of(found, exact=True)

    def store_attribute(self, key: Any, base: Value, name: str, value: Value | None) -> None:
        """`base.name = value`, or with no value `del base.name`."""
        if not base.sites and base.known is not None:
            self.store_outer(key, namespace_of(base.known), name, value or NOTHING)
            return
        if Kind.ERROR in base.atoms and value and value.active:
            self.world.learn("thrown")
        watch, classes = self.world.dependencies, {site.cls for site in base.of(Form.OBJECT)}
        hooks = [self._store_hook(cls, name) for cls in classes]
        operands = [base] if value is None else [base, value]
        if base.of(Form.ANY) or (any(hooks) and not self.sole_class(base)):
            self.dynamic(key, operands)
        elif any(hooks) and value is not None:
            arguments = [Argument(base, 0), Argument(value, 1)]
            found = class_attribute(classes.pop(), name, watch)
            if hooks[0].__name__ == "__setattr__":
                arguments.insert(1, Argument(TEXT, CONSTANT, constant=name))
            elif not isinstance(found, property):
                arguments.insert(0, Argument(self.value_of(found), CONSTANT, constant=found))
            self.call_object(key, hooks[0], arguments)
        elif base.arrays and name in ("shape", "dtype", "strides") and base.active:
            self.refuse(key, f"Setting .{name} is not supported. Use reshape.", always=True)
        elif base.of(Form.OPAQUE, Form.CLOSURE) and value and value.active:
            self.refuse(key, LOST_OUTSIDE.format(f".{name}"))
        elif base.of(Form.CLOSURE) and not (value and value.active):
            self.plan(key, Intrinsic("primal only"))
        else:
            self.write(key, base, value or NOTHING, name)

    def _store_hook(self, cls: type, name: str) -> Any:
        watch = self.world.dependencies
        frozen = getattr(getattr(cls, "__dataclass_params__", None), "frozen", False)
        if not frozen and (hook := python_method(cls, "__setattr__", watch)):
            return hook
        found = class_attribute(cls, name, watch)
        if isinstance(found, property):
            return found.fset
        return python_method(type(found), "__set__", watch)
