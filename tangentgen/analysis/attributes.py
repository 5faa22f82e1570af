"""Attributes: reading, storing and deleting them, through descriptors and hooks."""

import dataclasses
import functools
import types
from typing import Literal, NamedTuple

import numpy as np

from tangentgen.analysis import outside
from tangentgen.analysis.classes import (
    MISSING,
    class_attribute,
    defining_class,
    is_computed,
    is_frozen,
    python_method,
    sole_class,
)
from tangentgen.analysis.distributions import attribute_of_frozen, frozen_in
from tangentgen.analysis.frame import Frame
from tangentgen.analysis.heap import wrappers_in
from tangentgen.analysis.library import apply_rule
from tangentgen.analysis.plans import Argument, Intrinsic, Key, Op, as_arguments
from tangentgen.analysis.special_methods import dynamic_part
from tangentgen.analysis.state import Fact
from tangentgen.analysis.unseen import dynamic, escape, opaque, unusual
from tangentgen.analysis.wrappers import operate, rule_for
from tangentgen.analysis.writes import LOST_OUTSIDE, MOVING_DEFAULT, store_outer, write
from tangentgen.frontend.origin import is_library
from tangentgen.frontend.source import define
from tangentgen.ir.types import (
    NOTHING,
    NUMBERS,
    AbstractValue,
    AllocationSite,
    Array,
    Atom,
    Function,
    ObjectKind,
    ScalarType,
    join,
)
from tangentgen.rules import find_rule
from tangentgen.rules.members import Attribute, Method
from tangentgen.rules.python.calls import has_own_field, own_field, set_field
from tangentgen.rules.record import Rule

Action = Literal["get", "set", "del"]

_FROM_EXCEPTION = (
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


def _may_be_hooked(frame: Frame, base: AbstractValue, name: str, action: Action) -> bool:
    """Whether an object of unknown class may run code to get, set or delete the attribute."""
    hook = "__getattribute__" if action == "get" else f"__{action}attr__"
    is_named = not frame.analysis.computed.isdisjoint([name, hook])
    return bool(base.of(ObjectKind.ANY) or (is_named and base.of(ObjectKind.UNKNOWN_DATA)))


# Reading


def attribute(
    frame: Frame, key: Key, base: AbstractValue, name: str, hooks: bool = True
) -> AbstractValue:
    """`base.name`, or with no `hooks` what `object.__getattribute__` finds."""
    frame.plan(key, None)
    if len(base.atoms) == 1 and base.known is not None:
        return _of_constant(frame, key, base, name)
    if ScalarType.ERROR in base.atoms:
        if base.active:
            return frame.refuse(key, _FROM_EXCEPTION, always=True, pure=True)
        return frame.unknown(key)
    if wrappers_in(base) and (value := _of_wrapper(frame, key, base, name)):
        return value
    if frozen_in(base) and (value := attribute_of_frozen(frame, key, base, name)):
        return value
    if outside.is_unusual(base) and not base.active:
        if name in outside.CONVERTING:
            return frame.unknown(key, form=ObjectKind.UNKNOWN_DATA)
        return unusual(frame, key)
    classes = {site.cls for site in base.of(ObjectKind.OBJECT, ObjectKind.TUPLE)} - {tuple}
    readers = [found for cls in classes if (found := reader(frame, cls, name, hooks))]
    cls = sole_class(base)
    if _may_be_hooked(frame, base, name, "get") or (readers and not cls):
        return dynamic_part(frame, key, [base | frame.unknown(key, form=ObjectKind.ANY)])
    if readers and cls and (value := _computed(frame, key, base, cls, readers[0], name, hooks)):
        return value
    if name == "__dict__" and classes:
        if base.active:
            escape(frame, base)
        else:
            opaque(frame, key, [base], ObjectKind.ANY)
        table = frame.unknown(key, base.active)
        return table | frame.analysis.anything(active=base.active).with_activity(False)
    rule = find_rule(getattr(np.ndarray, name, None))
    if rule and not classes and not callable(rule.function) and not base.of(ObjectKind.OPAQUE):
        return apply_rule(frame, key, rule, [Argument(base, 0)])
    return join(_field(frame, key, atom, base, name) for atom in base.atoms)


def _of_wrapper(frame: Frame, key: Key, base: AbstractValue, name: str) -> AbstractValue | None:
    this = Argument(base, 0)
    named = operate(frame, key, Attribute(name), [this])
    method = getattr(base.sites[0].cls, name, None) if base.has_one_class and base.active else None
    if not named and type(method) is types.FunctionType and rule_for(Method(name), [base]):
        return _bound_method(frame, key, method, base)
    return named or operate(frame, key, getattr, [this, frame.supplied(name)])


def reader(frame: Frame, cls: type, name: str, hooks: bool = True) -> object:
    """The descriptor or hook through which an attribute is read, if there is one."""
    if hooks and (hook := python_method(cls, "__getattribute__", frame.guards)):
        return hook
    found = class_attribute(cls, name, frame.guards)
    if found is MISSING or isinstance(found, types.MemberDescriptorType):
        return python_method(cls, "__getattr__", frame.guards) if hooks else None
    named = *getattr(cls, "_fields", ()), *getattr(cls, "_extra_fields", ())
    is_field = isinstance(found, types.GetSetDescriptorType) or name in named
    return found if hasattr(type(found), "__get__") and not is_field else None


def _computed(
    frame: Frame, key: Key, base: AbstractValue, cls: type, found: object, name: str, hooks: bool
) -> AbstractValue | None:
    """What the `reader` gives. None if the instance surely holds the attribute itself."""

    def call(function: object, *supplied: object) -> AbstractValue:
        return frame.call_object(key, function, [Argument(base, 0), *map(frame.supplied, supplied)])

    def method(name: str) -> types.FunctionType | None:
        return python_method(cls, name, frame.guards)

    is_hook = found is not class_attribute(cls, name, frame.guards)
    if is_hook and found is method("__getattribute__"):
        return (
            call(_reading("failing", name), found) if method("__getattr__") else call(found, name)
        )
    fallback = hooks and method("__getattr__")
    if fallback and is_computed(found):
        return call(_reading("uncertain", name), fallback)
    if isinstance(found, property) and type(found).__get__ is property.__get__:
        return call(found.fget)
    if isinstance(found, functools.cached_property):
        return call(_reading("cached", name), found.func)
    getter = python_method(type(found), "__get__", frame.guards)
    if not (hasattr(type(found), "__set__") or hasattr(type(found), "__delete__")):
        # Python looks at the instance's own field first.
        holders = [site for site in base.sites if name in site.fields]
        runs_code = is_hook or getter
        is_always_held = holders == base.sites and not any(site.written for site in holders)
        if is_always_held or (holders and not runs_code):
            return None
        if runs_code and any(frame.heap.get(s, name).atoms for s in base.of(ObjectKind.OBJECT)):
            return call(_reading("missing" if is_hook else "shadowed", name), found)
    if is_hook:
        return call(found, name)
    if isinstance(found, staticmethod):
        return frame.analysis.value_of(found.__func__)
    if isinstance(found, classmethod):
        return _bound_method(frame, key, found.__func__, frame.analysis.value_of(cls))
    if getter:
        arguments = [frame.supplied(found), Argument(base, 0), frame.supplied(cls)]
        return frame.call_object(key, getter, arguments)
    return _bound_method(frame, key, found, base)


def _bound_method(frame: Frame, key: Key, function: object, this: AbstractValue) -> AbstractValue:
    site = frame.site(key, ObjectKind.METHOD, function)
    frame.heap.put(site, "__self__", this)
    return frame.intrinsic(key, Op.BOUND_METHOD, [], AbstractValue([site]))


def _field(frame: Frame, key: Key, atom: Atom, base: AbstractValue, name: str) -> AbstractValue:
    """The attribute of one of the things that `base` may be, where no code runs to read it."""
    if isinstance(atom, AllocationSite):
        if value := _field_of_site(frame, key, atom, base, name):
            return value
    elif not isinstance(atom, Array) and atom not in NUMBERS:
        return NOTHING if atom is ScalarType.NONE else frame.unknown(key)
    elif isinstance(atom, Array) and name == "base":
        result = AbstractValue([atom._replace(ndim=None), ScalarType.NONE], base.active)
        return frame.planned(key, Intrinsic(Op.BASE, [Argument(base, 0)]), result)
    if base.active and name not in _NO_DATA:
        is_method = callable(getattr(np.ndarray, name, None)) and frame.heap.may_change(base)
        reason = f"There is no rule for the attribute .{name} here."
        part = frame.refuse(key, reason, pure=True, always=is_method)
        if wrappers_in(base) and part.sites[0].written:  # even if its tangent is zero so far
            frame.refuse(key, reason, pure=True, always=True)
        is_data = wrappers_in(base) or not base.of(ObjectKind.OPAQUE)
        return part if is_data else frame.unknown(key, True)
    result = frame.unknown(key)
    is_outside = any(site.foreign or site.cls is np.ndarray for site in base.sites)
    result.sites[0].foreign = (is_outside or bool(wrappers_in(base))) and not base.active
    return result


def _field_of_site(
    frame: Frame, key: Key, site: AllocationSite, base: AbstractValue, name: str
) -> AbstractValue | None:
    if site.form is ObjectKind.OBJECT:
        return _field_of_instance(frame, key, site, name)
    if name in getattr(site.cls, "_fields", ()):
        return frame.heap.get(site, site.cls._fields.index(name))
    if isinstance(site.cls, Rule):  # a solver's record, whose tangent has the same attributes
        if cls := (site.cls.record or {}).get(name):
            return AbstractValue([frame.site(key, ObjectKind.OPAQUE, cls)], base.active)
        return frame.heap.get(site).with_activity(base.active)
    if hasattr(site.cls, "_extra_fields"):  # a tuple that has attributes of its own besides
        frame.plan(key, Intrinsic(Op.FIELD) if base.active else None)
        return frame.analysis.anything(not base.active, base.active)
    if site.form is ObjectKind.UNKNOWN_DATA:
        frame.plan(key, Intrinsic(Op.FIELD) if base.active else None)
        return AbstractValue([site], base.active) | frame.heap.get(site)
    if site.form is ObjectKind.METHOD and name == "__self__":
        frame.plan(key, Intrinsic(Op.BOUND_METHOD) if base.active else None)
        return frame.heap.get(site)
    if site.form in (ObjectKind.LIST, ObjectKind.DICT) and base.only:
        method = getattr(dict if site.form is ObjectKind.DICT else site.cls, name, None)
        return _bound_method(frame, key, method, base) if callable(method) else None
    return None


def _field_of_instance(frame: Frame, key: Key, site: AllocationSite, name: str) -> AbstractValue:
    if name == "__class__":
        return frame.analysis.value_of(site.cls)
    value, owner = frame.heap.get(site, name), defining_class(site.cls, name)
    if not owner or hasattr(type(vars(owner)[name]), "__get__"):
        return value
    # A class variable is among `__dataclass_fields__` too, and a shadow would offer its value.
    fields = dataclasses.fields(site.cls) if dataclasses.is_dataclass(site.cls) else ()
    if value.atoms and any(field.name == name for field in fields):
        return value
    value |= frame.analysis.outer(owner, name)  # the instance may not have its own
    return frame.planned(key, Intrinsic(Op.FIELD), value)


def _of_constant(frame: Frame, key: Key, base: AbstractValue, name: str) -> AbstractValue:
    """An attribute of a module, a class or a function."""
    owner, analysis = base.known, frame.analysis
    if isinstance(base.only, Function):
        return analysis.outer(owner, name)
    if isinstance(owner, type) and not is_library(owner):
        found = class_attribute(owner, name, frame.guards)
        if isinstance(found, classmethod):
            return _bound_method(frame, key, found.__func__, base)
        if isinstance(found, staticmethod):
            return analysis.value_of(found.__func__)
        if holder := defining_class(owner, name):
            return analysis.outer(holder, name)
    elif isinstance(owner, types.ModuleType) and not is_library(owner):
        if name in vars(owner) or not hasattr(owner, name):
            return analysis.outer(vars(owner), name)
    found = getattr(owner, name, MISSING)
    return frame.unknown(key) if found is MISSING else analysis.value_of(found, is_fixed=True)


# Storing and deleting


class Writer(NamedTuple):
    """The function that runs to set or delete an attribute, and its arguments besides the value."""

    function: object
    before_instance: list[Argument]
    after_instance: list[Argument]


def store_attribute(
    frame: Frame,
    key: Key,
    base: AbstractValue,
    name: str,
    value: AbstractValue | None,
    hooks: bool = True,
) -> None:
    """`base.name = value`, or with no value `del base.name`.

    With no `hooks`, what `object.__setattr__` or `object.__delattr__` does.
    """
    stored = value or NOTHING
    if base.known is not None:
        owner = vars(base.known) if isinstance(base.known, types.ModuleType) else base.known
        store_outer(frame, key, owner, name, stored)
        return
    if ScalarType.ERROR in base.atoms and stored.active:
        frame.analysis.learn(Fact.THROWN)
    action: Action = "del" if value is None else "set"
    found = writers(frame, base, name, action, hooks)
    operands = [base] if value is None else [base, value]
    if _may_be_hooked(frame, base, name, action) or (found and not sole_class(base)):
        dynamic(frame, key, operands)
    elif found:
        (function, before, after), (this, *new) = found[0], as_arguments(operands)
        frame.call_object(key, function, [*before, this, *after, *new])
    elif base.arrays and name in ("shape", "dtype", "strides") and base.active:
        frame.refuse(key, f"Setting .{name} is not supported. Use reshape.", always=True)
    elif value and (outside.tables_in(base) or rule_for(setattr, [base])):
        operate(frame, key, setattr, [Argument(base, 0), frame.supplied(name), Argument(value, 1)])
    elif base.active and wrappers_in(base):
        frame.refuse(key, f"There is no rule for setting the attribute .{name} here.", always=True)
    elif base.of(ObjectKind.OPAQUE, ObjectKind.CLOSURE) and stored.active:
        is_ours = name == "default_tangents"  # the first derivative keeps those on a twin
        frame.refuse(key, MOVING_DEFAULT if is_ours else LOST_OUTSIDE.format(f".{name}"))
    elif base.of(ObjectKind.CLOSURE):
        frame.plan(key, Intrinsic(Op.PRIMAL_ONLY))
    else:
        write(frame, key, base, stored, name)


def writers(
    frame: Frame, base: AbstractValue, name: str, action: Action, hooks: bool
) -> list[Writer]:
    """One for each class of `base` that has one."""
    classes = {site.cls for site in base.of(ObjectKind.OBJECT)}
    return [found for cls in classes if (found := _writer(frame, cls, name, action, hooks))]


def _writer(frame: Frame, cls: type, name: str, action: Action, hooks: bool) -> Writer | None:
    if hooks and not is_frozen(cls):
        if hook := python_method(cls, f"__{action}attr__", frame.guards):
            return Writer(hook, [], [frame.supplied(name)])
    found = class_attribute(cls, name, frame.guards)
    special = "__set__" if action == "set" else "__delete__"
    if method := python_method(type(found), special, frame.guards):
        return Writer(method, [frame.supplied(found)], [])
    if isinstance(found, property) and (own := found.fset if action == "set" else found.fdel):
        return Writer(own, [], [])
    return None
