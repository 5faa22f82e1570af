"""Calls of a method, by what its receiver may be."""

import contextlib
import dataclasses
import functools
import inspect
import io
import logging
import operator
import pathlib
import types
from collections.abc import Mapping
from typing import Any

import numpy as np

from tangentgen.analysis import containers, outside
from tangentgen.analysis.builtin import write_out
from tangentgen.analysis.classes import python_method, sole_class
from tangentgen.analysis.frame import Frame
from tangentgen.analysis.heap import wrappers_in
from tangentgen.analysis.interprocedural import call_library, form_of, without_rule
from tangentgen.analysis.library import apply_rule
from tangentgen.analysis.plans import HEAD, Argument, Key, Mirror
from tangentgen.analysis.reflection import captured_output
from tangentgen.analysis.unseen import call_unknown, opaque
from tangentgen.analysis.wrappers import operate
from tangentgen.frontend.callables import HOLDING_TYPES
from tangentgen.frontend.origin import is_library, module_of
from tangentgen.ir.types import (
    INT,
    NONE,
    NOTHING,
    SEQUENCES,
    AbstractValue,
    Function,
    Known,
    ObjectKind,
    ScalarType,
    join,
)
from tangentgen.rules import find_rule
from tangentgen.rules.members import Method
from tangentgen.rules.numpy import random as drawing
from tangentgen.rules.python import models
from tangentgen.rules.record import Rule

DRAWS = {"normal": drawing.drawn_normal, "uniform": drawing.drawn_uniform}
_PAST_HOOKS: dict[object, object] = {
    object.__getattribute__: models.get_past_hooks,
    object.__setattr__: models.set_past_hooks,
    object.__delattr__: models.delete_past_hooks,
}
_READINGS = {
    "get": models.entry_or_default,
    "items": models.items_of,
    "keys": models.keys_of,
    "values": models.values_of,
}
_NOT_DATA = (
    ObjectKind.OBJECT,
    ObjectKind.ANY,
    ObjectKind.OPAQUE,
    ObjectKind.CLOSURE,
    ObjectKind.METHOD,
)


def past_hooks(method: object) -> object:
    """The model of `object.__setattr__` or its like, and None for anything else."""
    with contextlib.suppress(TypeError):  # it cannot be hashed
        return _PAST_HOOKS.get(method)
    return None


def call_method(
    frame: Frame, key: Key, receiver: AbstractValue, name: str, given: list[Argument]
) -> AbstractValue:
    arguments = [Argument(receiver, HEAD), *given]
    values = [argument.value for argument in arguments]
    if not all(value.atoms for value in values):
        return frame.unplanned(key, NOTHING)
    if shown := captured_output(frame, key, receiver, name):
        return shown
    if not any(find_rule(getattr(site.cls, name, None)) for site in wrappers_in(receiver)):
        if result := operate(frame, key, Method(name), arguments):
            return result
    if name in outside.CONVERTING and outside.is_unusual(receiver):
        if not any(value.active for value in values):
            return opaque(frame, key, [], ObjectKind.UNKNOWN_DATA)
    if cls := sole_class(receiver):
        if name == "_replace" and hasattr(cls, "_fields"):
            return _replace_fields(frame, key, cls, receiver, given)
        if name == "_asdict" and hasattr(cls, "_fields") and not hasattr(cls, "_extra_fields"):
            return frame.call_object(key, models.tuple_table, arguments)
        if method := python_method(cls, name, frame.guards) or past_hooks(getattr(cls, name, None)):
            return frame.call_object(key, method, arguments)
    if receiver.only is ScalarType.TEXT and hasattr(str, name):
        return containers.text_method(frame, key, name, values)
    if receiver.of(ObjectKind.OPAQUE) and receiver.has_one_class:
        return _library_method(frame, key, receiver.sites[0].cls, name, arguments)
    if _is_open(frame, receiver, name):
        return call_unknown(frame, key, values)
    return _method_of_data(frame, key, name, arguments)


def _is_open(frame: Frame, receiver: AbstractValue, name: str) -> bool:
    """Whether the method may be any other than a number's, an array's or a container's."""
    return bool(
        any(isinstance(atom, Known | Function) for atom in receiver.atoms)
        or receiver.only is ScalarType.TEXT
        or receiver.of(*_NOT_DATA)
        or (receiver.of(ObjectKind.UNKNOWN_DATA) and name in frame.analysis.computed)
        or any(site.has_methods for site in receiver.sites)
        or (name.startswith("__") and hasattr(operator, name))
    )


def _method_of_data(frame: Frame, key: Key, name: str, arguments: list[Argument]) -> AbstractValue:
    receiver, values = arguments[0].value, [argument.value for argument in arguments]
    is_unknown = bool(receiver.of(ObjectKind.UNKNOWN_DATA))
    may_hold_items = is_unknown or receiver.of(*SEQUENCES, ObjectKind.DICT)
    if receiver.of(ObjectKind.SET) or (may_hold_items and name in containers.METHODS):
        as_for_arrays = any(a.keyword in (None, "axis", "kind") for a in arguments[1:])
        if name != "sort" or not (receiver.arrays or as_for_arrays):
            return containers.container_method(frame, key, name, arguments)
    method = getattr(np.ndarray, name, None) or getattr(float, name, None)
    if rule := find_rule(method):
        if name == "view" and arguments[1:] and not frame.heap.may_change(receiver):
            rule = _unwritten_view(rule)
        return apply_rule(frame, key, rule, arguments)
    if is_unknown and hasattr(str, name):
        return containers.text_method(frame, key, name, values)
    if is_unknown and method is None:
        for site in receiver.of(ObjectKind.UNKNOWN_DATA):
            frame.heap.mark(site, has_methods=site.is_input)
        return call_unknown(frame, key, values)
    return without_rule(frame, key, method or getattr(types.GeneratorType, name, name), values)


@functools.cache
def _unwritten_view(rule: Rule) -> Rule:
    return dataclasses.replace(rule, tangent=rule.tangent.replace("out)", "out, False)"))


def _library_method(
    frame: Frame, key: Key, cls: type, name: str, arguments: list[Argument]
) -> AbstractValue:
    method, (this, *given) = getattr(cls, name, None), arguments
    values, home = [argument.value for argument in arguments], module_of(cls)
    active_count = sum(argument.value.active for argument in given)
    if find_rule(method):
        return frame.call_object(key, method, arguments)
    if name in DRAWS and home.startswith("numpy.random") and active_count:
        return frame.call_object(key, DRAWS[name], arguments)
    if issubclass(cls, logging.Logger | logging.LoggerAdapter):
        return frame.unplanned(key, NONE)
    is_stream = issubclass(cls, io.IOBase)
    if is_stream and name in ("write", "writelines") and active_count:
        return write_out(frame, key, given, this) | INT
    if issubclass(cls, pathlib.PurePath) and name == "write_text":
        return write_out(frame, key, given, this) | INT
    if is_stream or (cls is types.GeneratorType and name == "close"):
        return opaque(frame, key, [])
    if name == "__call__" and (cls in HOLDING_TYPES or home.startswith("tangentgen")):
        return call_unknown(frame, key, values)
    is_plain = isinstance(inspect.getattr_static(cls, name, None), types.FunctionType)
    if is_plain and issubclass(cls, dict) and this.value.active and not is_library(method):
        return frame.call_object(key, python_method(cls, name, frame.guards), arguments)
    if name in _READINGS and _reads_as_usual(cls, name):
        # Even where the call is only copied, the model shows that it gives parts of the mapping.
        if issubclass(cls, dict) or not any(value.active for value in values):
            return frame.call_object(key, _READINGS[name], arguments)
    if is_plain and not this.value.active:
        return call_library(frame, key, method, arguments)
    if module_of(cls).startswith("scipy.sparse"):  # the class stands for every format
        return without_rule(frame, key, name, values)
    form = form_of(given) if name == "__call__" and not this.value.active else ()
    return without_rule(frame, key, method or cls, values, form)


def _reads_as_usual(cls: type, name: str) -> bool:
    """Whether it is a mapping, with none of the user's code between this method and its entries."""
    used = [getattr(cls, each, None) for each in (name, "__getitem__", "__iter__", "__contains__")]
    own = [each for each in used if isinstance(each, types.FunctionType) and not is_library(each)]
    return issubclass(cls, Mapping) and not own


def _replace_fields(
    frame: Frame, key: Key, cls: Any, base: AbstractValue, given: list[Argument]
) -> AbstractValue:
    changes = {argument.keyword: argument.value for argument in given}
    kept = [join(frame.heap.get(s, i) for s in base.sites) for i in range(len(cls._fields))]
    extra = join(containers.entries(frame, a.value) for a in given if a.star)
    fields = [changes.get(name, old | extra) for name, old in zip(cls._fields, kept)]
    plan = Mirror([HEAD, *(argument.operand for argument in given)])
    return frame.planned(key, plan, frame.new_tuple(key, fields, cls))
