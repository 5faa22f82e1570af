"""The builtins that no formula describes: conversions, printing, iteration and choice."""

import ast
import collections
import copy
import dataclasses
import functools
import math
import operator
import pprint
import typing
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from tangentgen.analysis import containers
from tangentgen.analysis.arithmetic import OPERATORS, binary, unary
from tangentgen.analysis.classes import is_frozen, python_method, sole_class
from tangentgen.analysis.describe import KNOWN_BY_NAME
from tangentgen.analysis.elements import holds_no_numbers
from tangentgen.analysis.frame import Frame
from tangentgen.analysis.iteration import iterate
from tangentgen.analysis.library import keyword_argument
from tangentgen.analysis.numeric import broadcast
from tangentgen.analysis.plans import Argument, Intrinsic, Key, Mirror, Op, Part, WriteOut
from tangentgen.analysis.special_methods import SHOWING, check_special_methods
from tangentgen.analysis.state import Fact
from tangentgen.analysis.unseen import dynamic, opaque
from tangentgen.analysis.writes import write
from tangentgen.frontend.origin import is_library
from tangentgen.ir.types import (
    INT,
    NONE,
    NOTHING,
    REAL,
    SEQUENCES,
    SLICE,
    UNKNOWNS,
    AbstractValue,
    ObjectKind,
    ScalarType,
    join,
    reachable,
)
from tangentgen.rules import find_rule
from tangentgen.rules.python import models
from tangentgen.tangents.zeros import constant


class KnownCall:
    """A call of one particular object."""

    def __init__(self, key: Key, function: Any, arguments: list[Argument]) -> None:
        self.key, self.function, self.arguments = key, function, arguments
        self.values = [argument.value for argument in arguments]
        self.is_active = any([value.active for value in self.values])
        self.has_star = any([argument.star for argument in arguments])

    def takes(self, *counts: int) -> bool:
        """Whether it has this many arguments, all by position."""
        is_plain = not self.has_star and not any(argument.keyword for argument in self.arguments)
        return is_plain and len(self.arguments) in counts

    def spells(self, *counts: int) -> bool:
        """Whether it `takes` this many, each of which the user wrote out in that place."""
        return self.takes(*counts) and all(a.operand == n for n, a in enumerate(self.arguments))

    @property
    def positional(self) -> list[Argument]:
        return [argument for argument in self.arguments if not argument.keyword]

    def text(self, place: int) -> str | None:
        """An argument that is literal text."""
        node = self.arguments[place].node
        return node.value if isinstance(node, ast.Constant) and type(node.value) is str else None


# A handler returns None for a form of call that it does not cover.
Handler = Callable[[Frame, KnownCall], AbstractValue | None]
HANDLERS: dict[object, Handler] = {}
PRINTERS = {print, pprint.pprint, pprint.pp, warnings.warn}
_OPERATOR_OF = {getattr(operator, f"__{name}__"): op for op, (name, _) in OPERATORS.items()}
_ITERATORS = {zip: Op.ZIP, enumerate: Op.ENUMERATE, reversed: Op.REVERSED, iter: Op.ITER}
_COPY_HOOKS = "__copy__ __deepcopy__ __getstate__ __setstate__ __reduce__ __reduce_ex__".split()


def handles(*functions: object) -> Callable[[Handler], Handler]:
    def register(handler: Handler) -> Handler:
        HANDLERS.update(dict.fromkeys(functions, handler))
        KNOWN_BY_NAME.update(functions)
        return handler

    return register


# Numbers


@handles(abs, operator.abs)
def _abs(frame: Frame, call: KnownCall) -> AbstractValue | None:
    return unary(frame, call.key, "abs", np.absolute, call.values[0]) if call.takes(1) else None


@handles(pow, *_OPERATOR_OF)
def _operator(frame: Frame, call: KnownCall) -> AbstractValue | None:
    if call.function is pow and call.takes(3):
        return INT
    op = _OPERATOR_OF.get(call.function, ast.Pow)
    if issubclass(op, ast.operator):
        return binary(frame, call.key, op, *call.values) if call.spells(2) else None
    return unary(frame, call.key, *OPERATORS[op], call.values[0]) if call.spells(1) else None


@handles(*[getattr(operator, f"i{name}") for name in "add sub mul truediv pow matmul".split()])
def _in_place(frame: Frame, call: KnownCall) -> AbstractValue:
    return dynamic(frame, call.key, call.values)


@handles(float, np.float64, np.float32, np.longdouble, complex, np.complex128)
def _convert(frame: Frame, call: KnownCall) -> AbstractValue | None:
    if not call.takes(1, 2):
        return None
    source, is_complex = call.values[0], call.function in (complex, np.complex128)
    if cls := source.of(ObjectKind.OBJECT, ObjectKind.TUPLE) and sole_class(source):
        name = "__complex__" if is_complex and hasattr(cls, "__complex__") else "__float__"
        if method := python_method(cls, name, frame.guards):
            return frame.call_object(call.key, method, call.arguments)
    if source.active and source.of(ObjectKind.OBJECT, ObjectKind.ANY):
        return dynamic(frame, call.key, call.values, writes=False)
    element = ScalarType.COMPLEX if is_complex else ScalarType.REAL
    result = AbstractValue([element], call.is_active)
    if source.sites and call.function not in (float, complex):
        result = frame.new_array(call.key, None, element, call.is_active)
    return frame.intrinsic(call.key, Op.CONVERT, call.arguments, result)


@handles(constant)
def _constant(frame: Frame, call: KnownCall) -> AbstractValue | None:
    if not call.takes(1):
        return None
    frame.plan(call.key, Intrinsic(Op.CONSTANT))
    frame.work += 1
    source = call.values[0]
    if not (source.active and source.sites):
        return source.with_activity(False)
    site = frame.site(call.key, ObjectKind.ARRAY if source.is_numeric else frame.heap.unknown)
    site.foreign = site.shared = True
    if site.written:
        reason = "The result of constant() is written to, and so is its argument. Copy it first."
        return frame.refuse(call.key, reason, always=True)
    arrays = [array._replace(site=site) for array in source.arrays]
    scalars = [atom for atom in source.atoms if isinstance(atom, ScalarType)]
    return AbstractValue([*arrays, *scalars] if source.is_numeric else [site])


def ufunc_at(frame: Frame, call: KnownCall) -> AbstractValue | None:
    """`np.add.at(array, index, values)` and its like."""
    ufunc = call.function.__self__
    if not call.takes(2, 3):
        return None
    if ufunc not in (np.add, np.subtract) and call.is_active:
        arguments = [frame.supplied(ufunc), *call.arguments] if find_rule(ufunc) else None
        return frame.call_object(call.key, models.applied_at, arguments) if arguments else None
    write(frame, call.key, call.values[0], NOTHING.with_activity(call.values[-1].active))
    if frame.heap.settle(call.values[0]).active:
        frame.plan(call.key, Intrinsic(Op.AT, call.arguments))
    return NONE


# Text


@handles(str, repr, format, ascii, pprint.pformat, np.array2string, np.array_str, np.array_repr)
def _show(frame: Frame, call: KnownCall) -> AbstractValue:
    return containers.text(frame, call.key, call.values)


@handles(*PRINTERS)
def _print(frame: Frame, call: KnownCall) -> AbstractValue:
    frame.plan(call.key, None)
    check_special_methods(frame, call.key, SHOWING, call.values)
    if call.is_active:
        frame.analysis.learn(Fact.PRINTS)
        if file := keyword_argument(call.arguments, "file"):
            return write_out(frame, call.key, call.arguments, file)
    return NONE


def write_out(frame: Frame, key: Key, arguments: list[Argument], file: Argument) -> AbstractValue:
    """Values go to a file, which is harmless unless they can come back."""
    frame.analysis.learn(Fact.PRINTS)
    is_opened_here = any(not site.foreign for site in file.value.sites)
    may_be_read = is_opened_here and Fact.READS_FILES in frame.analysis.facts
    frame.plan(key, WriteOut(arguments, file, may_be_read))
    frame.effect()
    return NONE


# Types and decorators


@handles(typing.cast)
def _cast(frame: Frame, call: KnownCall) -> AbstractValue | None:
    if not call.takes(2):
        return None
    return frame.intrinsic(call.key, Op.SAME, call.arguments[1:], call.values[1])


@handles(functools.update_wrapper)
def _rename(frame: Frame, call: KnownCall) -> AbstractValue | None:
    if not call.takes(2):
        return None
    return frame.intrinsic(call.key, Op.SAME, call.arguments, call.values[0])


@handles(functools.wraps, dataclasses.fields)
def _metadata(frame: Frame, call: KnownCall) -> AbstractValue:
    return opaque(frame, call.key, [], ObjectKind.ANY)


@handles(np.dtype)
def _dtype(frame: Frame, call: KnownCall) -> AbstractValue | None:
    if not (call.arguments and holds_no_numbers(call.arguments[0])):
        return None
    site = frame.site(call.key, ObjectKind.OPAQUE, np.dtype)
    return frame.unplanned(call.key, AbstractValue([site]))


@handles(slice)
def _slice(frame: Frame, call: KnownCall) -> AbstractValue | None:
    is_range = any(value.active and value.atoms == REAL.atoms for value in call.values)
    return None if is_range else SLICE


# Containers


@handles(list, tuple, collections.deque)
def _sequence(frame: Frame, call: KnownCall) -> AbstractValue | None:
    if call.has_star:
        return None
    first = [argument for argument in call.arguments[:1] if not argument.keyword]
    source = first[0] if first else keyword_argument(call.arguments, "iterable")
    items = iterate(frame, call.key, source.value) if source else NOTHING
    form = ObjectKind.TUPLE if call.function is tuple else ObjectKind.LIST
    result = frame.new_container(call.key, form, items, call.function)
    plan = Mirror([source.operand], iterable=source.operand) if source else Mirror([])
    return frame.planned(call.key, plan, result)


@handles(set, frozenset)
def _set(frame: Frame, call: KnownCall) -> AbstractValue:
    items = join(iterate(frame, call.key, value) for value in call.values)
    if items.active and items.of(*UNKNOWNS) and call.takes(1):  # each may turn out constant
        return frame.call_object(
            call.key, models.set_of, [frame.supplied(call.function), *call.arguments]
        )
    return containers.new_set(frame, call.key, items)


@handles(dict, collections.OrderedDict)
def _dictionary(frame: Frame, call: KnownCall) -> AbstractValue | None:
    if not all(source.value.is_only(ObjectKind.DICT) for source in call.positional):
        if call.has_star:
            return None
        model = models.dict_of_pairs if call.function is dict else models.ordered_dict_of_pairs
        return frame.call_object(call.key, model, call.arguments)
    result = AbstractValue([frame.site(call.key, ObjectKind.DICT)])
    containers.update(frame, (call.key, "fill"), result, call.arguments)
    plan = Mirror([argument.operand for argument in call.arguments])
    return frame.planned(call.key, plan, frame.heap.settle(result))


@handles(copy.copy, copy.deepcopy)
def _copy(frame: Frame, call: KnownCall) -> AbstractValue | None:
    if not call.takes(1):
        return None
    objects = [site for site in reachable(*call.values) if site.form is ObjectKind.OBJECT]
    if call.is_active and any(_copies_itself(frame, site.cls) for site in objects):
        return None
    make = containers.shallow_copy if call.function is copy.copy else containers.deep_copy
    frame.plan(call.key, Mirror([call.arguments[0].operand]) if call.is_active else None)
    return make(frame, call.key, call.values[0])


def _copies_itself(frame: Frame, cls: type) -> bool:
    """Whether copying an instance runs the user's code, which must not run on a tangent."""
    sets_slots = hasattr(cls, "__slots__") and not is_frozen(cls)
    hooks = [*_COPY_HOOKS, "__setattr__"] if sets_slots else _COPY_HOOKS
    methods = [python_method(cls, hook, frame.guards) for hook in hooks]
    return any(method and not is_library(method) for method in methods)


# Iteration


@handles(*_ITERATORS)
def _iterator(frame: Frame, call: KnownCall) -> AbstractValue | None:
    key, function = call.key, call.function
    sources = call.positional if function is zip else call.positional[:1]
    if not sources or (function is iter and len(call.arguments) > 1):
        return None
    if function is reversed and sources[0].value.of(ObjectKind.OBJECT, ObjectKind.ANY):
        return None
    items = [iterate(frame, (key, n), source.value) for n, source in enumerate(sources)]
    if any(source.star for source in sources):
        if function is not zip or len(sources) > 1:
            return None
        item = frame.new_container((key, "row"), ObjectKind.TUPLE, iterate(frame, key, items[0]))
    elif function in (zip, enumerate):
        item = frame.new_tuple(key, [INT, *items] if function is enumerate else items)
    else:
        item = items[0]
    result = frame.new_container(key, ObjectKind.ITERATOR, item)
    bodies = [site.body for source in sources for site in source.value.of(ObjectKind.ITERATOR)]
    result.sites[0].body = next((body for body in bodies if body and body.changes_things), None)
    return frame.intrinsic(key, _ITERATORS[function], call.arguments, result)


@handles(np.ndindex)
def _indices(frame: Frame, call: KnownCall) -> AbstractValue:
    index = frame.new_container(call.key, ObjectKind.TUPLE, INT)
    return frame.unplanned(call.key, frame.new_container(call.key, ObjectKind.ITERATOR, index))


@handles(next)
def _next(frame: Frame, call: KnownCall) -> AbstractValue | None:
    if not call.takes(1, 2):
        return None
    source, *default = call.values
    if cls := source.of(ObjectKind.OBJECT) and sole_class(source):
        method = python_method(cls, "__next__", frame.guards)
        return (
            frame.call_object(call.key, method, call.arguments) if method and not default else None
        )
    if source.of(ObjectKind.OBJECT, ObjectKind.ANY):
        return dynamic(frame, call.key, call.values)
    result = iterate(frame, call.key, source) | join(default)
    return frame.intrinsic(call.key, Op.NEXT, call.arguments, result)


@handles(sum, math.fsum)
def _sum(frame: Frame, call: KnownCall) -> AbstractValue | None:
    if not call.arguments or call.has_star:
        return None
    item, start = iterate(frame, call.key, call.values[0]), join(call.values[1:] or [INT])
    if call.function is math.fsum:
        result = REAL.with_activity(item.active)
    elif (item | start).of(ObjectKind.OBJECT, ObjectKind.ANY, ObjectKind.OPAQUE, *SEQUENCES):
        return frame.call_object(call.key, models.add_up, call.arguments)
    else:
        result = start | broadcast(frame, call.key, [item, start])
    return frame.intrinsic(call.key, Op.SUM, call.arguments, result)


@handles(min, max, sorted)
def _choose(frame: Frame, call: KnownCall) -> AbstractValue | None:
    key, given, arguments = call.key, call.positional, call.arguments
    if not given or any(argument.star == "**" for argument in arguments):
        return None
    items = join(
        iterate(frame, (key, a.operand), a.value) if a.star or len(given) == 1 else a.value
        for a in given
    )
    if len(given) == 1 and given[0].star and items.sites:
        items |= iterate(frame, key, items)
    if not (measure := keyword_argument(arguments, "key")):
        check_special_methods(frame, key, ["__lt__", "__gt__"], [items])
    elif not _is_harmless(frame, (key, Part.MEASURE), measure.value, items):
        reason = "The key function has side effects on tangents. Compute the keys first."
        return frame.refuse(key, reason, always=True)
    if call.function is sorted:
        result = frame.new_container(key, ObjectKind.LIST, items)
        return frame.intrinsic(key, Op.SORTED, arguments, result)
    if default := keyword_argument(arguments, "default"):
        items |= default.value
    result = frame.intrinsic(key, Op.MIN if call.function is min else Op.MAX, arguments, items)
    if frame.assumptions.compares_tangents and result.active:
        frame.effect()
    return result


def _is_harmless(frame: Frame, key: Key, measure: AbstractValue, item: AbstractValue) -> bool:
    """Only the values of a key function count, so its original is called, without tangents."""
    before = frame.work, frame.context.has_effects
    frame.call_value(key, measure, [Argument(item, 0)])
    if callee := frame.context.callee(key):
        if callee.stores_tangents if frame.assumptions.stepwise else callee.changes_things:
            return False
    frame.work, frame.context.has_effects = before
    return True
