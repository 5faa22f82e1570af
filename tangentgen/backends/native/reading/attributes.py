"""Attributes of staged values, and of the caller's objects."""

import inspect
import types
from typing import Any

import numpy as np

from tangentgen.backends.native.library.arithmetic import folded
from tangentgen.backends.native.library.conversion import truth
from tangentgen.backends.native.library.iteration import is_dictionary
from tangentgen.backends.native.library.queries import class_test
from tangentgen.backends.native.library.registry import lowering_of, lowers
from tangentgen.backends.native.staging.boxing import bound
from tangentgen.backends.native.staging.branches import either
from tangentgen.backends.native.staging.builder import Builder
from tangentgen.backends.native.staging.signals import Unsupported
from tangentgen.backends.native.staging.values import (
    NUMPY,
    Array,
    Given,
    List,
    LongList,
    Method,
    described,
    is_number,
    is_static,
    known,
    number,
    python_number,
)
from tangentgen.tangents.fields import has_fields

_OF_PYTHON_NUMBERS = "real", "imag", "conjugate"
_HOLDERS = types.ModuleType, types.CellType, types.FunctionType, types.MethodType
_HARMLESS = types.FunctionType, types.MemberDescriptorType, staticmethod, classmethod
_PLAIN_LOOKUPS: Any = object.__getattribute__, types.SimpleNamespace.__getattribute__
_PLAIN_STORES: Any = object.__setattr__, types.SimpleNamespace.__setattr__
_MISSING = object()


@lowers(hasattr)
def _has_attribute(b: Builder, owner: Any, name: Any) -> Any:
    known(name, "an attribute's name")
    if isinstance(owner, Given) and not is_dictionary(owner):
        attribute(b, owner, name)  # that one is missing cannot be tested on entry
        return True
    if is_static(owner):
        return hasattr(owner, name)
    return python_number(class_test(owner, lambda cls: hasattr(cls, name)))


@lowers(getattr)
def _get_attribute(b: Builder, owner: Any, name: Any, *default: Any) -> Any:
    is_there = truth(b, _has_attribute(b, owner, name) if default else True)
    return either(b, is_there, lambda: attribute(b, owner, name), lambda: default[0])


def attribute(b: Builder, owner: Any, name: Any) -> Any:
    known(name, "an attribute's name")
    if isinstance(owner, Given) and not is_dictionary(owner):
        return _of_given(b, owner, name)
    if isinstance(owner, Array) or is_number(owner) and hasattr(np.ndarray, name):
        return _of_array(b, owner, name)
    if isinstance(owner, List | LongList) or is_dictionary(owner):
        return Method(folded(b, getattr, dict if is_dictionary(owner) else list, name), owner)
    if (
        isinstance(owner, tuple)
        and name in getattr(owner, "_fields", ())
        or isinstance(owner, slice)
    ):
        return getattr(owner, name)
    if not is_static(owner) or isinstance(owner, tuple):
        raise Unsupported(f"it uses `.{name}` of {described(owner)}")
    found = folded(b, getattr, owner, name)
    is_plain = isinstance(found, int | float | complex | str | np.generic) or is_static_method(
        found
    )
    return found if is_plain else b.inputs.fixed(found)


def is_static_method(thing: Any) -> bool:
    return isinstance(thing, types.BuiltinMethodType) and isinstance(thing.__self__, str)


def _of_array(b: Builder, owner: Any, name: str) -> Any:
    if is_number(owner) and name not in _OF_PYTHON_NUMBERS:
        b.check(number(owner).kind >= NUMPY, guards=False)
    member = folded(b, getattr, np.ndarray, name)
    if callable(member):
        return Method(member, owner)
    if not (lowering := lowering_of(member)):
        raise Unsupported(f"it uses `.{name}` of an array")
    return lowering(b, owner)


def _of_given(b: Builder, owner: Given, name: str) -> Any:
    source, thing = owner.source, owner.source.example
    member = inspect.getattr_static(type(thing), name, None)
    if isinstance(member, property) and has_fields(thing):
        held = b.inputs.source(
            "attribute", name, b.inputs.source("constant", type(thing), None, type(thing)), member
        )
        return b.call(b.inputs.attribute(held, "fget"), owner)
    if (owner, name) not in b.initial:
        if not _is_read_plainly(thing, name, member):
            raise Unsupported(f"it uses `.{name}` of {described(owner)}")
        b.initial[owner, name] = b.inputs.attribute(source, name)
    return bound(b, b.get((owner, name)))


def _is_read_plainly(thing: Any, name: str, member: Any) -> bool:
    """Whether reading it early, or once for many times, cannot be told from reading it in place."""
    if isinstance(thing, _HOLDERS):
        try:
            return hasattr(thing, name)
        except ValueError:  # an empty cell
            return False
    if isinstance(thing, dict):  # a solver's result
        return type(thing).__module__.startswith("scipy") and name in thing
    is_class = isinstance(thing, type)
    if not (is_class or has_fields(thing) and type(thing).__getattribute__ in _PLAIN_LOOKUPS):
        return False
    found = inspect.getattr_static(thing, name, _MISSING)
    is_field = not is_class and found is not member
    runs_no_code = isinstance(found, _HARMLESS) or not hasattr(type(found), "__get__")
    return found is not _MISSING and (is_field or runs_no_code) and hasattr(thing, name)


@lowers(setattr)
def set_attribute(b: Builder, owner: Any, name: Any, value: Any) -> None:
    """The caller's object gets the value when the region ends."""
    thing = owner.source.example if isinstance(owner, Given) else None
    member = inspect.getattr_static(type(thing), known(name, "an attribute's name"), None)
    is_plain = type(thing).__setattr__ in _PLAIN_STORES
    has_setter = hasattr(member, "__set__") and not isinstance(member, types.MemberDescriptorType)
    if not (has_fields(thing) and is_plain and hasattr(thing, name)) or has_setter:
        raise Unsupported(f"it assigns to `.{name}` of {described(owner)}")
    attribute(b, owner, name)
    b.state[owner, name] = value
