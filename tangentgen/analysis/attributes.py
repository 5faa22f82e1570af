"""Attributes: reading, storing and deleting them, through descriptors and hooks."""

import functools
import types
from typing import Any

import numpy as np

from tangentgen.analysis import outside
from tangentgen.analysis.access import Access
from tangentgen.analysis.classes import (
    MISSING,
    class_attribute,
    defining_class,
    is_computed,
    is_frozen,
    namespace_of,
    python_method,
)
from tangentgen.analysis.frame import LOST_OUTSIDE
from tangentgen.analysis.plans import CONSTANT, Argument, Intrinsic, Op
from tangentgen.frontend.origin import is_library
from tangentgen.frontend.source import define
from tangentgen.ir.types import (
    NOTHING,
    NUMBERS,
    AbstractValue,
    AllocationSite,
    Array,
    Function,
    ObjectKind,
    ScalarType,
    join,
)
from tangentgen.rules import find_rule
from tangentgen.rules.python.calls import has_own_field, own_field, set_field

THROWN = (
    "This reads from an exception that may carry a value that depends on the inputs, and "
    "exceptions carry no derivative. Return the value instead of raising it."
)
_NO_DATA = frozenset(
    "maxlen _fields __name__ __qualname__ __doc__ __module__ __class__ __annotations__".split()
)


# What Python does to read an attribute that the instance may or may not hold itself.
_READINGS = {
    "cached": """
    if not has_own_field(owner, {0}):
        set_field(owner, {0}, compute(owner))
    return own_field(owner, {0})""",
    "missing": """
    if has_own_field(owner, {0}):
        return own_field(owner, {0})
    return compute(owner, {0})""",
    "shadowed": """
    if has_own_field(owner, {0}):
        return own_field(owner, {0})
    return compute.__get__(owner, type(owner))""",
    "failing": """
    try:
        return compute(owner, {0})
    except AttributeError:
        return owner.__getattr__({0})""",
    "uncertain": """
    try:
        return object.__getattribute__(owner, {0})
    except AttributeError:
        return compute(owner, {0})""",
}


@functools.cache
def _reading(way: str, name: str) -> types.FunctionType:
    text = f"def {way}(owner, compute):{_READINGS[way].format(repr(name))}\n"
    helpers = has_own_field, own_field, set_field
    return define(text, way, {helper.__name__: helper for helper in helpers})


def _is_data_descriptor(found: Any) -> bool:
    return hasattr(type(found), "__set__") or hasattr(type(found), "__delete__")


class Attributes(Access):
    def supplied(self, thing: Any) -> Argument:
        """An argument that the analysis adds to a call."""
        if isinstance(thing, str | tuple):  # these are made anew each time
            thing = self.world.supplied.setdefault(thing, thing)
        return Argument(self.value_of(thing), CONSTANT, constant=thing)

    def attribute(
        self, key: Any, base: AbstractValue, name: str, hooks: bool = True
    ) -> AbstractValue:
        """`base.name`, or with no `hooks` what `object.__getattribute__` finds."""
        self.plan(key, None)
        if len(base.atoms) == 1 and not base.sites and not isinstance(base.only, ScalarType | None):
            return self._attribute_of_constant(key, base, name)
        if ScalarType.ERROR in base.atoms:
            if base.active:
                return self.refuse(key, THROWN, always=True, pure=True)
            return self.unknown(key)
        if outside.is_unusual(base) and not base.active:
            is_plain = name in outside.CONVERTING
            return (
                self.unknown(key, form=ObjectKind.UNKNOWN_DATA) if is_plain else self.unusual(key)
            )
        classes = {site.cls for site in base.of(ObjectKind.OBJECT, ObjectKind.TUPLE)} - {tuple}
        computed = [self.computed(cls, name, hooks) for cls in classes]
        unsure = base.of(ObjectKind.ANY) or (
            base.of(ObjectKind.UNKNOWN_DATA) and self.may_be_hooked(name, "get")
        )
        if unsure or (any(computed) and not self.sole_class(base)):
            return self._special(key, "", [base | self.unknown(key, form=ObjectKind.ANY)], False)
        if any(computed):
            if (found := self._call_descriptor(key, base, computed[0], name, hooks)) is not None:
                return found
        if name == "__dict__" and classes:
            self.escape(base) if base.active else self.opaque(key, [base], ObjectKind.ANY)
            return self.unknown(key, base.active) | AbstractValue(
                self._anything(False, base.active).atoms
            )
        rule = find_rule(getattr(np.ndarray, name, None))
        if rule and not classes and not callable(rule.function) and not base.of(ObjectKind.OPAQUE):
            return self.apply_rule(key, rule, [Argument(base, 0)])
        return join(self._field(key, atom, base, name) for atom in base.atoms)

    def may_be_hooked(self, name: str, action: str) -> bool:
        """Whether a class that a stored module may meet runs code to get, set or del the name."""
        hooks = ["__getattribute__"] if action == "get" else [f"__{action}attr__"]
        return not self.world.computed.isdisjoint([name, *hooks])

    def computed(self, cls: type, name: str, hooks: bool = True) -> Any:
        """The descriptor or hook through which an attribute is read, if there is one."""
        watch = self.world.guards
        if hooks and (hook := python_method(cls, "__getattribute__", watch)):
            return hook
        found = class_attribute(cls, name, watch)
        stored = isinstance(found, types.MemberDescriptorType | types.GetSetDescriptorType)
        if found is MISSING or isinstance(found, types.MemberDescriptorType):
            return python_method(cls, "__getattr__", watch) if hooks else None
        is_field = stored or name in getattr(cls, "_fields", ())
        return found if hasattr(type(found), "__get__") and not is_field else None

    def _call_descriptor(
        self, key: Any, base: AbstractValue, found: Any, name: str, hooks: bool
    ) -> AbstractValue | None:
        """None if the instance surely holds the attribute itself."""
        cls, this, watch = self.sole_class(base), Argument(base, 0), self.world.guards
        assert cls is not None
        is_hook = found is not class_attribute(cls, name, watch)
        if is_hook and found is python_method(cls, "__getattribute__", watch):
            if python_method(cls, "__getattr__", watch):
                return self.call_object(
                    key, _reading("failing", name), [this, self.supplied(found)]
                )
            return self.call_object(key, found, [this, self.supplied(name)])
        fallback = hooks and not self.world.options.jit and python_method(cls, "__getattr__", watch)
        if fallback and is_computed(found):
            reading = _reading("uncertain", name)
            return self.call_object(key, reading, [this, self.supplied(fallback)])
        if isinstance(found, property) and type(found).__get__ is property.__get__:
            return self.call_object(key, found.fget, [this])
        if isinstance(found, functools.cached_property):
            compute = self.supplied(found.func)
            return self.call_object(key, _reading("cached", name), [this, compute])
        getter = python_method(type(found), "__get__", watch)
        if not _is_data_descriptor(found):
            holders = [site for site in base.sites if name in site.fields]
            if holders and not (is_hook or getter):
                return None
            if holders == base.sites and not any(site.written for site in holders):
                return None
            if (is_hook or getter) and any(
                self.heap.get(s, name).atoms for s in base.of(ObjectKind.OBJECT)
            ):
                reading = _reading("missing" if is_hook else "shadowed", name)
                return self.call_object(key, reading, [this, self.supplied(found)])
        if is_hook:
            return self.call_object(key, found, [this, self.supplied(name)])
        if isinstance(found, staticmethod):
            return self.value_of(found.__func__)
        if isinstance(found, classmethod):
            return self.bound_method(key, found.__func__, self.value_of(cls))
        if getter:
            return self.call_object(key, getter, [self.supplied(found), this, self.supplied(cls)])
        return self.bound_method(key, found, base)

    def bound_method(self, key: Any, function: Any, receiver: AbstractValue) -> AbstractValue:
        site = self.site(key, ObjectKind.METHOD, function)
        self.heap.put(site, "__self__", receiver)
        self.plan(key, Intrinsic(Op.BOUND_METHOD) if site.active else None)
        return self.heap.settle(AbstractValue([site]))

    def _field(self, key: Any, atom: Any, base: AbstractValue, name: str) -> AbstractValue:
        if not isinstance(atom, AllocationSite | Array) and atom not in NUMBERS:
            return NOTHING if atom is ScalarType.NONE else self.unknown(key)
        if isinstance(atom, Array) and name == "base":
            self.plan(key, Intrinsic(Op.BASE, [Argument(base, 0)]) if base.active else None)
            return AbstractValue([atom._replace(ndim=None), ScalarType.NONE], base.active)
        if isinstance(atom, AllocationSite) and atom.form is ObjectKind.OBJECT:
            if name == "__class__":
                return self.value_of(atom.cls)
            value = self.heap.get(atom, name)
            owner = defining_class(atom.cls, name)
            if owner and not hasattr(type(vars(owner)[name]), "__get__"):
                if name not in getattr(atom.cls, "__dataclass_fields__", ()) or not value.atoms:
                    value |= self.outer(namespace_of(owner), name)
                    self.plan(key, Intrinsic(Op.FIELD) if value.active else None)
            return value
        if isinstance(atom, AllocationSite) and name in getattr(atom.cls, "_fields", ()):
            return self.heap.get(atom, atom.cls._fields.index(name))
        if isinstance(atom, AllocationSite) and atom.form is ObjectKind.UNKNOWN_DATA:
            self.plan(key, Intrinsic(Op.FIELD) if base.active else None)
            return AbstractValue([atom], base.active) | self.heap.get(atom)
        if (
            isinstance(atom, AllocationSite)
            and atom.form is ObjectKind.METHOD
            and name == "__self__"
        ):
            self.plan(key, Intrinsic(Op.BOUND_METHOD) if base.active else None)
            return self.heap.get(atom)
        if (
            isinstance(atom, AllocationSite)
            and atom.form in (ObjectKind.LIST, ObjectKind.DICT)
            and base.only
        ):
            kind = dict if atom.form is ObjectKind.DICT else atom.cls
            if callable(getattr(kind, name, None)):
                return self.bound_method(key, getattr(kind, name), base)
        if base.active and name not in _NO_DATA:
            is_method = callable(getattr(np.ndarray, name, None)) and self.heap.may_change(base)
            reason = f"There is no rule for the attribute .{name} here."
            return self.refuse(key, reason, pure=True, always=is_method)
        result = self.unknown(key)
        is_outside = any(site.foreign or site.cls is np.ndarray for site in base.sites)
        result.sites[0].foreign = is_outside and not base.active
        return result

    def _attribute_of_constant(self, key: Any, base: AbstractValue, name: str) -> AbstractValue:
        owner = base.known
        if isinstance(base.only, Function):
            return self.outer(vars(owner), name)
        if isinstance(owner, type) and not is_library(owner):
            found = class_attribute(owner, name, self.world.guards)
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

    def store_attribute(
        self,
        key: Any,
        base: AbstractValue,
        name: str,
        value: AbstractValue | None,
        hooks: bool = True,
    ) -> None:
        """`base.name = value`, or with no value `del base.name`.

        With no `hooks`, what `object.__setattr__` or `object.__delattr__` does.
        """
        if not base.sites and base.known is not None:
            self.store_outer(key, namespace_of(base.known), name, value or NOTHING)
            return
        if ScalarType.ERROR in base.atoms and value and value.active:
            self.world.learn("thrown")
        action = "del" if value is None else "set"
        classes = {site.cls for site in base.of(ObjectKind.OBJECT)}
        writers = [found for cls in classes if (found := self.writer(cls, name, action, hooks))]
        operands = [base] if value is None else [base, value]
        unsure = base.of(ObjectKind.ANY) or (
            base.of(ObjectKind.UNKNOWN_DATA) and self.may_be_hooked(name, action)
        )
        if unsure or (writers and not self.sole_class(base)):
            self.dynamic(key, operands)
        elif writers:
            function, before, after = writers[0]
            this, *new = [Argument(each, place) for place, each in enumerate(operands)]
            self.call_object(key, function, [*before, this, *after, *new])
        elif base.arrays and name in ("shape", "dtype", "strides") and base.active:
            self.refuse(key, f"Setting .{name} is not supported. Use reshape.", always=True)
        elif base.of(ObjectKind.OPAQUE, ObjectKind.CLOSURE) and value and value.active:
            self.refuse(key, LOST_OUTSIDE.format(f".{name}"))
        elif base.of(ObjectKind.CLOSURE) and not (value and value.active):
            self.plan(key, Intrinsic(Op.PRIMAL_ONLY))
        else:
            self.write(key, base, value or NOTHING, name)

    def writer(
        self, cls: type, name: str, action: str, hooks: bool
    ) -> tuple[Any, list[Argument], list[Argument]] | None:
        """The function that runs to set or del the name, and its arguments around the instance."""
        watch = self.world.guards
        if (
            hooks
            and not is_frozen(cls)
            and (hook := python_method(cls, f"__{action}attr__", watch))
        ):
            return hook, [], [self.supplied(name)]
        found = class_attribute(cls, name, watch)
        if method := python_method(
            type(found), "__set__" if action == "set" else "__delete__", watch
        ):
            return method, [self.supplied(found)], []
        if isinstance(found, property) and (own := found.fset if action == "set" else found.fdel):
            return own, [], []
        return None
