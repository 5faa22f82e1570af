"""The builtins that no formula describes: conversions, iteration, choice and reflection."""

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

from tangentgen.analysis.arithmetic import OPERATORS
from tangentgen.analysis.classes import class_attribute, is_computed, is_frozen, python_method
from tangentgen.analysis.containers import IN_SET, Containers
from tangentgen.analysis.describe import KNOWN_BY_NAME
from tangentgen.analysis.elements import holds_no_numbers
from tangentgen.analysis.library import keyword_argument, literal_text
from tangentgen.analysis.plans import (
    CONSTANT,
    Argument,
    GetAttribute,
    Intrinsic,
    Mirror,
    Namespace,
    Op,
    Part,
    SetAttribute,
    WriteOut,
)
from tangentgen.analysis.special_methods import SHOWING, check_special_methods
from tangentgen.frontend.origin import is_library
from tangentgen.ir.types import (
    BOOL,
    INT,
    NONE,
    NOTHING,
    REAL,
    SLICE,
    AbstractValue,
    ObjectKind,
    ScalarType,
    join,
    reachable,
)
from tangentgen.rules import find_rule
from tangentgen.rules.python import models
from tangentgen.rules.python.calls import set_field
from tangentgen.tangents.zeros import constant, put_field

Handler = Callable[[Any, Any, Any, list[Argument]], AbstractValue | None]
# A handler returns None for a form of call that it does not cover.
HANDLERS: dict[Any, Handler] = {}
PRINTERS = {print, pprint.pprint, pprint.pp, warnings.warn}
_BINARY = {getattr(operator, f"__{name}__"): op for op, (name, _) in OPERATORS.items()}


def handles(*functions: Any) -> Callable[[Handler], Handler]:
    def register(handler: Handler) -> Handler:
        HANDLERS.update(dict.fromkeys(functions, handler))
        KNOWN_BY_NAME.update(functions)
        return handler

    return register


def _positional(arguments: list[Argument], *counts: int) -> list[AbstractValue] | None:
    plain = not any(argument.keyword or argument.star for argument in arguments)
    return [a.value for a in arguments] if plain and len(arguments) in counts else None


class Builtins(Containers):
    def _intrinsic(
        self, key: Any, op: Op, arguments: list[Argument], result: AbstractValue
    ) -> AbstractValue:
        result = self.heap.settle(result)
        self.plan(key, Intrinsic(op, arguments) if result.active else None)
        return result

    # Numbers and text

    @handles(abs, operator.abs)
    def _abs(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        values = _positional(arguments, 1)
        return values and self.unary(key, "abs", np.absolute, values[0]) or None

    @handles(float, np.float64, np.float32, np.longdouble, complex, np.complex128)
    def _convert(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        values = _positional(arguments, 1, 2)
        is_complex = function in (complex, np.complex128)
        if values is None:
            return None
        if cls := values[0].of(ObjectKind.OBJECT, ObjectKind.TUPLE) and self.sole_class(values[0]):
            name = "__complex__" if is_complex and hasattr(cls, "__complex__") else "__float__"
            if method := python_method(cls, name, self.world.guards):
                return self.call_object(key, method, arguments)
        if values[0].active and values[0].of(ObjectKind.OBJECT, ObjectKind.ANY):
            return self.dynamic(key, values, writes=False)
        element = ScalarType.COMPLEX if is_complex else ScalarType.REAL
        active = any(value.active for value in values)
        result = AbstractValue([element], active)
        if values[0].sites and function not in (float, complex):
            result = self.new_array(key, None, element, active)
        return self._intrinsic(key, Op.CONVERT, arguments, result)

    @handles(str, repr, format, ascii, pprint.pformat, np.array2string, np.array_str, np.array_repr)
    def _show(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        return self.text(key, [argument.value for argument in arguments])

    @handles(*PRINTERS)
    def show_only(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        self.plan(key, None)
        check_special_methods(self, key, SHOWING, [argument.value for argument in arguments])
        file = keyword_argument(arguments, "file")
        if any(argument.value.active for argument in arguments):
            self.world.learn("prints")
        if file and any(argument.value.active for argument in arguments):
            return self.write_out(key, arguments, file)
        return NONE

    def write_out(self, key: Any, arguments: list[Argument], file: Argument) -> AbstractValue:
        """Values go to a file, which is harmless unless they can come back."""
        self.world.learn("prints")
        is_opened = any(not site.foreign for site in file.value.sites)
        reads = "reads files" in self.world.facts and is_opened
        self.plan(key, WriteOut(arguments, file, reads))
        self.effect()
        return NONE

    @handles(typing.cast)
    def _cast(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        values = _positional(arguments, 2)
        return values and self._intrinsic(key, Op.SAME, arguments[1:], values[1]) or None

    @handles(functools.wraps, dataclasses.fields)
    def _about(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        return self.opaque(key, [], ObjectKind.ANY)

    @handles(functools.update_wrapper)
    def _rename(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        values = _positional(arguments, 2)
        return values and self._intrinsic(key, Op.SAME, arguments, values[0]) or None

    @handles(np.dtype)
    def _dtype(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        if not (arguments and holds_no_numbers(arguments[0])):
            return None
        self.plan(key, None)
        return AbstractValue([self.site(key, ObjectKind.OPAQUE, np.dtype)])

    @handles(np.ndindex)
    def _indices(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        self.plan(key, None)
        return self.new_container(
            key, ObjectKind.ITERATOR, self.new_container(key, ObjectKind.TUPLE, INT)
        )

    @handles(slice)
    def _slice_object(
        self, key: Any, function: Any, arguments: list[Argument]
    ) -> AbstractValue | None:
        is_real = any(a.value.active and a.value.atoms == {ScalarType.REAL} for a in arguments)
        return None if is_real else SLICE

    @handles(*_BINARY)
    def _operator(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        op = _BINARY[function]
        values = _positional(arguments, 2 if issubclass(op, ast.operator) else 1)
        if values is None or [a.operand for a in arguments] != list(range(len(values))):
            return None
        if len(values) == 1:
            return self.unary(key, *OPERATORS[op], values[0])
        return self.binary(key, op(), *values)

    @handles(pow)
    def _pow(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        if _positional(arguments, 3):
            return INT
        return self._operator(key, operator.pow, arguments)

    # Sequences

    @handles(list, tuple, collections.deque)
    def _sequence(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        form = ObjectKind.TUPLE if function is tuple else ObjectKind.LIST
        given = [
            a for a in arguments if a.keyword == "iterable" or (a is arguments[0] and not a.keyword)
        ]
        if any(argument.star for argument in arguments):
            return None
        items = self.iterate(key, given[0].value) if given else NOTHING
        result = self.new_container(key, form, items, function)
        operands = [argument.operand for argument in given]
        self.plan(
            key,
            Mirror(operands, iterable=operands[0] if given else None) if result.active else None,
        )
        return result

    @handles(set, frozenset)
    def _set(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        items = join(self.iterate(key, argument.value) for argument in arguments)
        return self.new_set(key, items)

    def new_set(self, key: Any, items: AbstractValue) -> AbstractValue:
        self.plan(key, None)
        if self.is_lost_in([self.site(key, ObjectKind.SET, set)], items):
            self.refuse(key, IN_SET, always=bool(items.of(ObjectKind.OBJECT)))
        return self.new_container(key, ObjectKind.SET, AbstractValue(items.atoms), set)

    @handles(dict, collections.OrderedDict)
    def _dictionary(
        self, key: Any, function: Any, arguments: list[Argument]
    ) -> AbstractValue | None:
        sources = [argument.value for argument in arguments if not argument.keyword]
        if any(len(source.of(ObjectKind.DICT)) < len(source.atoms) for source in sources):
            plain = function is dict and not any(argument.star for argument in arguments)
            return self.call_object(key, models.dict_of_pairs, arguments) if plain else None
        result = AbstractValue([self.site(key, ObjectKind.DICT)])
        for argument in arguments:
            self._update((key, "fill"), result, argument)
        result = self.heap.settle(result)
        self.plan(key, Mirror([a.operand for a in arguments]) if result.active else None)
        return result

    @handles(copy.copy, copy.deepcopy)
    def _copy(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        if (values := _positional(arguments, 1)) is None:
            return None
        objects = [site for site in reachable(values[0]) if site.form is ObjectKind.OBJECT]
        if values[0].active and any(self._copies_itself(site.cls) for site in objects):
            return None
        result = (self.shallow_copy if function is copy.copy else self.deep_copy)(key, values[0])
        self.plan(key, Mirror([arguments[0].operand]) if values[0].active else None)
        return result

    def _copies_itself(self, cls: type) -> bool:
        """Whether copying an instance runs the user's code, which must not run on a tangent."""
        hooks = "__copy__ __deepcopy__ __getstate__ __setstate__ __reduce__ __reduce_ex__".split()
        if hasattr(cls, "__slots__") and not is_frozen(cls):
            hooks.append("__setattr__")
        methods = [python_method(cls, hook, self.world.guards) for hook in hooks]
        return any(method and not is_library(method) for method in methods)

    @handles(zip, enumerate, reversed, iter)
    def _iterator(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        sources = [argument for argument in arguments if not argument.keyword]
        sources = sources if function is zip else sources[:1]
        if not sources or (function is iter and len(arguments) > 1):
            return None
        if function is reversed and sources[0].value.of(ObjectKind.OBJECT, ObjectKind.ANY):
            return None
        items = [self.iterate((key, n), source.value) for n, source in enumerate(sources)]
        if any(source.star for source in sources):
            if function is not zip or len(sources) > 1:
                return None
            item = self.new_container((key, "row"), ObjectKind.TUPLE, self.iterate(key, items[0]))
        elif function in (zip, enumerate):
            item = self.new_tuple(key, [INT, *items] if function is enumerate else items)
        else:
            item = items[0]
        result = self.new_container(key, ObjectKind.ITERATOR, item)
        bodies = [site.body for source in sources for site in source.value.of(ObjectKind.ITERATOR)]
        result.sites[0].body = next((b for b in bodies if b and b.changes_things), None)
        return self._intrinsic(key, Op[function.__name__.upper()], arguments, result)

    @handles(next)
    def _next(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        if (values := _positional(arguments, 1, 2)) is None:
            return None
        if cls := values[0].of(ObjectKind.OBJECT) and self.sole_class(values[0]):
            method = python_method(cls, "__next__", self.world.guards)
            return self.call_object(key, method, arguments) if method and not values[1:] else None
        if values[0].of(ObjectKind.OBJECT, ObjectKind.ANY):
            return self.dynamic(key, values)
        return self._intrinsic(
            key, Op.NEXT, arguments, self.iterate(key, values[0]) | join(values[1:])
        )

    @handles(sum, math.fsum)
    def _sum(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        if not arguments or any(argument.star for argument in arguments):
            return None
        item = self.iterate(key, arguments[0].value)
        start = join(argument.value for argument in arguments[1:]) if arguments[1:] else INT
        if function is math.fsum:
            result = REAL.with_activity(item.active)
        elif (item | start).of(
            ObjectKind.OBJECT, ObjectKind.ANY, ObjectKind.OPAQUE, ObjectKind.LIST, ObjectKind.TUPLE
        ):
            return self.call_object(key, models.add_up, arguments)
        else:
            result = start | self.broadcast(key, [item, start])
        return self._intrinsic(key, Op.SUM, arguments, result)

    @handles(min, max, sorted)
    def _choose(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        given = [argument for argument in arguments if not argument.keyword]
        if not given or any(argument.star == "**" for argument in arguments):
            return None
        items = join(
            self.iterate((key, a.operand), a.value) if a.star or len(given) == 1 else a.value
            for a in given
        )
        if len(given) == 1 and given[0].star:
            items |= self.iterate(key, items) if items.sites else NOTHING
        if measure := keyword_argument(arguments, "key"):
            # Only its values count, so the original is called; that must do no harm.
            work, effects = self.work, self.context.has_effects
            self.call_value((key, Part.MEASURE), measure.value, [Argument(items, 0)])
            called = getattr(self.context.plans.get((key, Part.MEASURE)), "context", None)
            if called and (
                called.stores_tangents
                if self.world.options.assumptions.stepwise
                else called.changes_things
            ):
                reason = "The key function has side effects on tangents. Compute the keys first."
                return self.refuse(key, reason, always=True)
            self.work, self.context.has_effects = work, effects
        else:
            check_special_methods(self, key, "__lt__ __gt__", [items])
        if function is sorted:
            return self._intrinsic(
                key, Op.SORTED, arguments, self.new_container(key, ObjectKind.LIST, items)
            )
        default = keyword_argument(arguments, "default")
        result = items | (default.value if default else NOTHING)
        result = self._intrinsic(key, Op[function.__name__.upper()], arguments, result)
        if self.reports_kinks and result.active:
            self.effect()
        return result

    # Reflection

    @handles(type)
    def _type(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        values = _positional(arguments, 1)
        cls = values and self.sole_class(values[0])
        return self.value_of(cls) if cls else self._anything(True, False)

    @handles(getattr, object.__getattribute__, vars)
    def _read_by_name(
        self, key: Any, function: Any, arguments: list[Argument]
    ) -> AbstractValue | None:
        values = _positional(arguments, 1) if function is vars else _positional(arguments, 2, 3)
        if not arguments and function is vars:
            return self._namespace(key, function, arguments)
        if values is None or [a.operand for a in arguments] != list(range(len(values))):
            return None
        name = "__dict__" if function is vars else literal_text(arguments[1])
        hooks = function is not object.__getattribute__
        if name is None or not (hooks or self.sole_class(values[0])):
            return self.dynamic(key, values, writes=False)
        if len(values) == 3:
            return self.call_object(key, models.attribute_or, arguments)
        result = self.attribute((key, Part.READ), values[0], name, hooks)
        self.plan(key, GetAttribute(name) if hooks else Intrinsic(Op.RAW_GETATTR))
        return result

    @handles(setattr, delattr, object.__setattr__, object.__delattr__, set_field, put_field)
    def _write_by_name(
        self, key: Any, function: Any, arguments: list[Argument]
    ) -> AbstractValue | None:
        deletes = function in (delattr, object.__delattr__)
        values = _positional(arguments, 2 if deletes else 3)
        if values is None or [a.operand for a in arguments] != list(range(len(values))):
            return None
        owner, name, new = values[0], literal_text(arguments[1]), None if deletes else values[2]
        hooks = function in (setattr, delattr)
        if name is None or (not hooks and owner.of(ObjectKind.ANY)):
            return self.dynamic(key, values)
        action, classes = "del" if deletes else "set", {s.cls for s in owner.of(ObjectKind.OBJECT)}
        has_writer = function not in (set_field, put_field) and (
            any(self.writer(cls, name, action, False) for cls in classes)
            or (owner.of(ObjectKind.UNKNOWN_DATA) and name in self.world.computed)
        )
        if has_writer and not (hooks or self.sole_class(owner)):
            return self.dynamic(key, values)
        if hooks or has_writer:
            self.store_attribute((key, Part.STORE), owner, name, new, hooks)
            self.plan(key, SetAttribute(name))
        else:
            self.raw_write(key, arguments, name)
        return NONE

    def raw_write(self, key: Any, arguments: list[Argument], name: Any) -> None:
        """Store or delete a field, with none of the class's code."""
        self.write(key, arguments[0].value, join(a.value for a in arguments[2:]), name)
        if key not in self.context.plans and self.heap.settle(arguments[0].value).active:
            self.plan(key, Intrinsic(Op.RAW_STORE, arguments))

    @handles(hasattr)
    def _has_attribute(
        self, key: Any, function: Any, arguments: list[Argument]
    ) -> AbstractValue | None:
        """It reads the attribute, and a getter may store what it computes."""
        self.plan(key, None)
        if (values := _positional(arguments, 2)) and values[0].active:
            name = literal_text(arguments[1])
            for site in values[0].of(ObjectKind.OBJECT):
                found = self.computed(site.cls, name or "")
                declared = class_attribute(site.cls, name or "", self.world.guards)
                if found and (found is not declared or is_computed(found)):
                    return self.call_object(key, models.has_attribute, arguments)
        return BOOL

    @handles(eval, exec, locals, globals)
    def _namespace(
        self, key: Any, function: Any, arguments: list[Argument]
    ) -> AbstractValue | None:
        self.world.learn("open")
        if len(arguments) > 1:
            return None  # it has namespaces of its own
        self.work += 1
        self.plan(key, Namespace(function, arguments))
        if function is not globals:
            names = self.context.scope.locals | self.context.scope.captures
            active = any(self.load(name).active for name in names)
            self.context.has_effects |= active or any(a.value.active for a in arguments)
        return self._anything(True, False)

    @handles(constant)
    def _constant(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue | None:
        if (values := _positional(arguments, 1)) is None:
            return None
        self.plan(key, Intrinsic(Op.CONSTANT))
        self.work += 1
        if not values[0].active or not values[0].sites:
            return AbstractValue(values[0].atoms)
        site = self.site(key, ObjectKind.ARRAY if values[0].is_numeric else self.heap.unknown)
        site.foreign = site.shared = True
        if site.written:
            reason = (
                "The result of constant() is written to, and so is its argument. Copy it first."
            )
            return self.refuse(key, reason, always=True)
        arrays = [array._replace(site=site) for array in values[0].arrays]
        numbers = [atom for atom in values[0].atoms if isinstance(atom, ScalarType)]
        return AbstractValue([*arrays, *numbers] if site.form is ObjectKind.ARRAY else [site])

    def ufunc_at(
        self, key: Any, ufunc: np.ufunc, arguments: list[Argument]
    ) -> AbstractValue | None:
        """`np.add.at(array, index, values)` and its like."""
        if (values := _positional(arguments, 2, 3)) is None:
            return None
        if ufunc not in (np.add, np.subtract) and any(value.active for value in values):
            if find_rule(ufunc) is None:
                return None
            supplied = Argument(self.value_of(ufunc), CONSTANT, constant=ufunc)
            return self.call_object(key, models.applied_at, [supplied, *arguments])
        self.write(key, values[0], AbstractValue((), values[-1].active))
        if self.heap.settle(values[0]).active:
            self.plan(key, Intrinsic(Op.AT, arguments))
        return NONE
