"""Calls: finding out what is called."""

import ast
import contextlib
import functools
import io
import logging
import operator
import pathlib
import types
from typing import Any

import numpy as np

from tangentgen.analysis import containers, outside
from tangentgen.analysis.builtin import HANDLERS, PRINTERS
from tangentgen.analysis.classes import (
    class_attribute,
    defining_class,
    is_computed,
    python_method,
)
from tangentgen.analysis.interprocedural import Following
from tangentgen.analysis.numba_functions import is_numba_function
from tangentgen.analysis.plans import (
    BOUND_SELF,
    CONSTANT,
    HEAD,
    OWN_SELF,
    Argument,
    Intrinsic,
    Mirror,
    Op,
)
from tangentgen.analysis.special_methods import ASKING, check_special_methods
from tangentgen.frontend.origin import is_library, module_of
from tangentgen.frontend.source import read_function, readable_init
from tangentgen.ir.types import (
    EVERY,
    INT,
    NONE,
    NOTHING,
    AbstractValue,
    AllocationSite,
    Function,
    Known,
    ObjectKind,
    ScalarType,
    join,
    reachable,
)
from tangentgen.rules import find_rule
from tangentgen.rules.numpy import random as drawing
from tangentgen.rules.numpy.vectorize import loop_for
from tangentgen.rules.python import models
from tangentgen.rules.table import Style
from tangentgen.syntax import parameter_names

_NOT_COMPILED = (
    "What this calls is known only at run time, so it cannot be compiled. Leave out jit; for a "
    "derivative of a derivative, use hessian or derivative(order=n)."
)
_DRAWS = {"normal": drawing.drawn_normal, "uniform": drawing.drawn_uniform}
_PAST_HOOKS = {
    object.__getattribute__: models.get_past_hooks,
    object.__setattr__: models.set_past_hooks,
    object.__delattr__: models.delete_past_hooks,
}
_WRAPPERS = (
    functools.partial,
    np.vectorize,
    operator.attrgetter,
    operator.itemgetter,
    types.BuiltinMethodType,
    types.MethodType,
)


def _lookup(table: dict[Any, Any], function: Any) -> Any:
    with contextlib.suppress(TypeError):
        return table.get(function)


def _hides_its_arguments(function: Any, arguments: list[Argument]) -> bool:
    """Whether a star spreads active arguments that the builtin's tangent must spell one by one."""
    takes_many = (
        function is zip or function in PRINTERS or (function in (min, max) and arguments[1:])
    )
    return not takes_many and any(a.part is not None and a.value.active for a in arguments)


def _is_masked(arguments: list[Argument]) -> bool:
    keywords = {argument.keyword for argument in arguments}
    return keywords == {None, "out", "where"} and any(a.value.active for a in arguments)


class Calls(Following):
    def call(self, node: ast.Call) -> AbstractValue:
        func = node.func
        name = getattr(func, "id", "") or getattr(func, "attr", "")
        if outside.reads_a_file(name, [*node.args, *(keyword.value for keyword in node.keywords)]):
            self.world.learn("reads files")
        if (magic := self.notebook_magic(node)) is not None:
            return magic
        if name in ("redirect_stdout", "redirect_stderr"):
            self.world.learn("redirects")
        if not isinstance(func, ast.Attribute):
            callee = self.evaluate(func)
            return self.call_value(node, callee, self.arguments(node))
        if self._is_super(func.value):
            return self._call_super(node, func)
        self.appending = func.value if func.attr == "append" else None
        receiver = self.evaluate(func.value)
        if self._holds_callable(receiver, func.attr):
            callee = self.context.values[func] = self.evaluate(func)
            self.context.methods.pop(node, None)
            return self.call_value(node, callee, self.arguments(node))
        self.context.methods[node] = func.attr
        return self.call_method(node, receiver, func.attr, self.arguments(node))

    def arguments(self, node: ast.Call) -> list[Argument]:
        """The arguments, with starred ones spread out where their length is known."""
        found: list[Argument] = []
        for operand, item in enumerate([*node.args, *node.keywords]):
            inner: Any = item.value if isinstance(item, ast.Starred | ast.keyword) else item
            value = self.evaluate(inner)
            site = value.only if isinstance(value.only, AllocationSite) else None
            if isinstance(item, ast.Starred) and site and site.length is not None:
                places = range(site.length)
                found += [Argument(self.heap.get(site, i), operand, part=i) for i in places]
            elif isinstance(item, ast.Starred):
                found.append(Argument(value, operand, star="*"))
            elif not isinstance(item, ast.keyword) or item.arg:
                found.append(Argument(value, operand, getattr(item, "arg", None), node=inner))
            elif site and site.complete and not site.written and EVERY not in site.fields:
                found += [Argument(v, operand, k, part=k) for k, v in site.fields.items()]
            else:
                found.append(Argument(value, operand, star="**"))
        return found

    # Finding the callee

    def call_value(
        self, key: Any, callee: AbstractValue, arguments: list[Argument]
    ) -> AbstractValue:
        atom = callee.only
        if not callee.atoms or not all(argument.value.atoms for argument in arguments):
            self.plan(key, None)
            return NOTHING
        if isinstance(atom, Function):
            return self.call_function(key, atom, arguments, is_head=True)
        if isinstance(atom, Known):
            return self.call_object(key, atom.thing, arguments)
        if isinstance(atom, AllocationSite) and atom.form is ObjectKind.CLOSURE and atom.body:
            return self._enter(key, lambda values: atom.body, atom.body, arguments, True, atom)
        if isinstance(atom, AllocationSite) and atom.form is ObjectKind.METHOD:
            receiver = self.heap.get(atom)
            if isinstance(atom.cls, types.FunctionType):
                return self.call_object(key, atom.cls, [Argument(receiver, BOUND_SELF), *arguments])
        elif (
            callee.of(ObjectKind.OBJECT, ObjectKind.OPAQUE)
            and len({s.cls for s in callee.sites}) == 1
        ):
            if len(callee.sites) == len(callee.atoms):
                return self.call_method(key, callee, "__call__", arguments)
        return self._call_unknown(key, [callee, *(argument.value for argument in arguments)])

    def _call_unknown(self, key: Any, values: list[AbstractValue]) -> AbstractValue:
        self.world.learn("open")
        if self.world.options.jit and any(value.active for value in values):
            return self.refuse(key, _NOT_COMPILED, always=True)
        return self.dynamic(key, values)

    def _holds_callable(self, receiver: AbstractValue, name: str) -> bool:
        """Whether `receiver.name(...)` calls an attribute, rather than a method on the receiver."""
        if not receiver.sites and not isinstance(receiver.only, ScalarType | None):
            return True
        cls = self.sole_class(receiver)
        if cls is None or cls is tuple:
            return False
        if not name.startswith("__") and python_method(cls, "__getattribute__", self.world.guards):
            return True
        found = class_attribute(cls, name, self.world.guards)
        is_method = isinstance(found, types.FunctionType | types.MethodDescriptorType)
        is_method |= _lookup(_PAST_HOOKS, found) is not None
        return not is_method or any(name in site.fields for site in receiver.sites)

    def call_method(
        self, key: Any, receiver: AbstractValue, name: str, given: list[Argument]
    ) -> AbstractValue:
        arguments = [Argument(receiver, HEAD), *given]
        values = [argument.value for argument in arguments]
        if not all(value.atoms for value in values):
            self.plan(key, None)
            return NOTHING
        if (text := self.captured_output(key, receiver, name)) is not None:
            return text
        if name in outside.CONVERTING and outside.is_unusual(receiver):
            if not any(value.active for value in values):
                return self.opaque(key, [], ObjectKind.UNKNOWN_DATA)
        cls = self.sole_class(receiver)
        if cls and name == "_replace" and hasattr(cls, "_fields"):
            return self._replace_fields(key, cls, receiver, given)
        if cls and name == "_asdict":
            return self.call_object(key, models.tuple_table, arguments)
        if method := cls and python_method(cls, name, self.world.guards):
            return self.call_object(key, method, arguments)
        if cls and (past := _lookup(_PAST_HOOKS, getattr(cls, name, None))):
            return self.call_object(key, past, arguments)
        is_module = any(isinstance(atom, Known | Function) for atom in receiver.atoms)
        if is_module or (receiver.only is ScalarType.TEXT and not hasattr(str, name)):
            return self._call_unknown(key, values)
        if receiver.only is ScalarType.TEXT:
            return self.text_method(key, name, values)
        if (
            receiver.of(ObjectKind.OPAQUE)
            and len({getattr(a, "cls", a) for a in receiver.atoms}) == 1
        ):
            return self._library_method(key, receiver.sites[0].cls, name, arguments)
        unsure = receiver.of(ObjectKind.UNKNOWN_DATA) and name in self.world.computed
        if unsure or receiver.of(
            ObjectKind.OBJECT,
            ObjectKind.ANY,
            ObjectKind.OPAQUE,
            ObjectKind.CLOSURE,
            ObjectKind.METHOD,
        ):
            return self._call_unknown(key, values)
        if name.startswith("__") and hasattr(operator, name):
            return self._call_unknown(key, values)
        holders = receiver.of(
            ObjectKind.LIST,
            ObjectKind.DICT,
            ObjectKind.TUPLE,
            ObjectKind.SET,
            ObjectKind.UNKNOWN_DATA,
        )
        array_method = getattr(np.ndarray, name, None) or getattr(float, name, None)
        if receiver.of(ObjectKind.SET) or (holders and name in containers.METHODS):
            is_for_arrays = receiver.arrays or any(
                a.keyword in (None, "axis", "kind") for a in given
            )
            if name != "sort" or not is_for_arrays:
                return self.container_method(key, name, arguments)
        if rule := find_rule(array_method):
            return self.apply_rule(key, rule, arguments)
        if receiver.of(ObjectKind.UNKNOWN_DATA) and hasattr(str, name):
            return self.text_method(key, name, values) if name != "index" else NOTHING
        if receiver.of(ObjectKind.UNKNOWN_DATA) and array_method is None:
            return self._call_unknown(key, values)
        return self._without_rule(
            key, array_method or getattr(types.GeneratorType, name, name), values
        )

    def _library_method(
        self, key: Any, cls: type, name: str, arguments: list[Argument]
    ) -> AbstractValue:
        method = getattr(cls, name, None)
        values = [argument.value for argument in arguments]
        if find_rule(method):
            return self.call_object(key, method, arguments)
        if name in _DRAWS and module_of(cls).startswith("numpy.random"):
            if any(value.active for value in values[1:]):
                return self.call_object(key, _DRAWS[name], arguments)
        if issubclass(cls, logging.Logger | logging.LoggerAdapter):
            return self.show_only(key, method, []) or NONE
        if issubclass(cls, io.IOBase) and name in ("write", "writelines"):
            if any(value.active for value in values[1:]):
                return self.write_out(key, arguments[1:], arguments[0]) | INT
        if issubclass(cls, pathlib.PurePath) and name == "write_text":
            return self.write_out(key, arguments[1:], arguments[0]) | INT
        if issubclass(cls, io.IOBase) or cls is types.GeneratorType and name == "close":
            return self.opaque(key, [], self.heap.unknown)
        if module_of(cls).startswith("scipy.sparse") and name == "dot" and len(arguments) == 2:
            result = self.binary(key, ast.MatMult(), *values)
            self.plan(key, Mirror([arguments[1].operand]) if result.active else None)
            return result
        if cls.__name__ == "SuperLU" and name == "solve" and sum(v.active for v in values[1:]) == 1:
            self.plan(key, Intrinsic(Op.SPARSE))
            return self.new_array(key, None, None, True)
        # The dispatcher unwraps these.
        if name == "__call__" and (cls in _WRAPPERS or module_of(cls).startswith("tangentgen")):
            return self._call_unknown(key, values)
        return self._without_rule(key, method or cls, values)

    def _replace_fields(
        self, key: Any, cls: Any, base: AbstractValue, given: list[Argument]
    ) -> AbstractValue:
        changes = {argument.keyword: argument.value for argument in given}
        kept = [join(self.heap.get(s, i) for s in base.sites) for i in range(len(cls._fields))]
        extra = join(self._entries(a.value) for a in given if a.star)
        fields = [changes.get(name, old | extra) for name, old in zip(cls._fields, kept)]
        result = self.new_tuple(key, fields, cls)
        self.plan(key, Mirror([HEAD, *(a.operand for a in given)]) if result.active else None)
        return result

    def _is_super(self, node: ast.expr) -> bool:
        return isinstance(node, ast.Call) and getattr(node.func, "id", "") == "super"

    def _call_super(self, node: ast.Call, func: ast.Attribute) -> AbstractValue:
        assert isinstance(func.value, ast.Call)
        given = [self.evaluate(argument) for argument in func.value.args]
        cells = self.context.function.cells
        this = given[1] if given[1:] else self.load(parameter_names(self.context.signature)[0])
        owner = (given[0] if given else cells.fields["__class__"] if cells else NOTHING).known
        cls = self.sole_class(this) or this.known
        arguments = [Argument(this, OWN_SELF), *self.arguments(node)]
        self.context.methods[node] = func.attr
        self.context.super_calls.add(node)
        if not isinstance(cls, type) or not isinstance(owner, type) or owner not in cls.__mro__:
            # Callers of different classes share this context; `owner` alone decides for most.
            orders = {
                c.__mro__[c.__mro__.index(owner) :]
                for s in this.sites
                if owner in getattr(c := s.cls, "__mro__", ())
            }
            if len(orders) != 1:
                return self.refuse(node, "The class behind super() is not known here.", always=True)
            cls = owner
        method = class_attribute(cls, func.attr, self.world.guards, after=owner)
        if method is object.__init__:
            self.plan(node, None)
            return NONE
        if method in (object.__setattr__, object.__delattr__) and not self._has_setters(this):
            self.raw_write(node, arguments, EVERY)
            return NONE
        method = _lookup(_PAST_HOOKS, method) or method
        if func.attr == "__init__":
            method = readable_init(defining_class(cls, "__init__", owner), method)
        if isinstance(method, classmethod):
            method = method.__func__
            arguments[0] = Argument(self.value_of(cls), CONSTANT, constant=cls)
        return self.call_object(node, method, arguments)

    def _has_setters(self, this: AbstractValue) -> bool:
        bases = [base for site in this.sites for base in getattr(site.cls, "__mro__", ())]
        return any(is_computed(found) for base in bases for found in vars(base).values())

    def _shows_active_values(self, values: list[AbstractValue]) -> bool:
        held = [part for site in reachable(*values) for part in site.fields.values()]
        return any(value.active and value.only is ScalarType.TEXT for value in (*values, *held))

    def call_object(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue:
        values = [argument.value for argument in arguments]
        rule = find_rule(function)
        if rule and rule.style is Style.PAIR:
            return self.apply_pair(key, rule, arguments)
        if rule and rule.style is Style.DISPATCHED:
            return self._call_unknown(key, values)
        if handler := _lookup(HANDLERS, function):
            if _hides_its_arguments(function, arguments):
                return self._call_unknown(key, values)
            result: AbstractValue | None = handler(self, key, function, arguments)
            if result is not None:
                return result
            if any(argument.star for argument in arguments):
                return self.dynamic(key, values)
        elif rule and rule.style is Style.MODEL:
            if self._is_constant_call(key, values):
                return self.opaque(key, values, self.heap.unknown)
            signature = read_function(rule.substitute).node.args  # type: ignore[arg-type]
            arguments = self.covered(key, function, signature, arguments)
            return self.call_object(key, rule.substitute, arguments)
        elif rule and isinstance(function, np.ufunc) and _is_masked(arguments):
            ufunc = Argument(self.value_of(function), CONSTANT, constant=function)
            return self.call_object(key, models.applied_where, [ufunc, *arguments])
        elif rule:
            if rule.style is not Style.CONSTANT and self._shows_active_values(values):
                return self.refuse(key, outside.PARSED)
            asked = f"__{getattr(function, '__name__', '')}__"
            if asked in ASKING.split() and values[:1] and values[0].of(ObjectKind.OBJECT):
                check_special_methods(self, key, asked, values[:1])
            if self.world.options.observer == "trace" and any(value.active for value in values):
                self.effect()
            return self.apply_rule(key, rule, arguments)
        if isinstance(function, types.WrapperDescriptorType | types.MethodDescriptorType):
            if any(value.active for value in values) and not handler:
                return self._call_unknown(key, values)  # `list.append(xs, x)` is `xs.append(x)`
        if module_of(function) == "functools" and hasattr(function, "registry"):
            chooser = Argument(self.value_of(function), CONSTANT, constant=function)
            return self.call_object(key, models.chosen_by_type, [chooser, *arguments])
        if isinstance(getattr(function, "__self__", None), np.ufunc) and function.__name__ == "at":
            return self.ufunc_at(key, function.__self__, arguments) or self._without_rule(
                key, function, values
            )
        source = getattr(function, "__self__", None)
        if type(source).__name__ == "RandomState" and function.__name__ in _DRAWS:
            if any(value.active for value in values):
                drawn = Argument(self.value_of(np.random), CONSTANT, constant=np.random)
                return self.call_object(key, _DRAWS[function.__name__], [drawn, *arguments])
        if type(function) is np.vectorize and any(value.active for value in values):
            loop, *settings = loop_for(function, any(a.keyword or a.star for a in arguments))
            return self.call_object(key, loop, [*map(self.supplied, settings), *arguments])
        if isinstance(function, type):
            return self._construct(key, function, arguments)
        if module_of(function).startswith("logging") and any(value.active for value in values):
            return self.show_only(key, function, []) or NONE
        cached = hasattr(type(function), "cache_info")
        if cached or is_numba_function(function):
            if self._is_constant_call(key, values) or (
                cached and not any(v.active for v in values)
            ):
                result = self.opaque(
                    key, values, ObjectKind.UNKNOWN_DATA if not cached else self.heap.unknown
                )
                result.sites[0].foreign = cached  # the next caller gets the same object
                return result
            if cached:
                return self.call_object(key, function.__wrapped__, arguments)
            return self.call_numba_function(key, function, arguments)
        if isinstance(function, types.FunctionType) and not is_library(function):
            atom = self.value_of(function).only
            if isinstance(atom, Function):
                return self.call_function(key, atom, arguments, is_head=False)
        return self._without_rule(key, function, values)
