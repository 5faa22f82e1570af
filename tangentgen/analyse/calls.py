"""Calls: finding what is called, and following it if it is Python."""

import ast
import contextlib
import functools
import io
import logging
import operator
import types
from typing import Any

import numpy as np

from tangentgen.analyse import containers
from tangentgen.analyse.builtin import HANDLERS, Builtins
from tangentgen.analyse.classes import (
    MISSING,
    class_attribute,
    defining_class,
    has_shadow,
    python_method,
)
from tangentgen.analyse.context import Context
from tangentgen.analyse.library import missing_rule
from tangentgen.analyse.plans import (
    BOUND_SELF,
    CONSTANT,
    HEAD,
    NEW_OBJECT,
    OWN_SELF,
    Argument,
    Binding,
    Construction,
    Intrinsic,
    Mirror,
    UserCall,
    bind,
)
from tangentgen.analyse.values import (
    EVERY,
    NONE,
    NOTHING,
    TEXT,
    Form,
    Function,
    Kind,
    Known,
    Site,
    Value,
    join,
    reachable,
)
from tangentgen.errors import TangentError
from tangentgen.helpers import models
from tangentgen.helpers.calls import default_of
from tangentgen.read.origin import is_generated, is_library, module_of
from tangentgen.read.scopes import parameter_names
from tangentgen.read.source import read_function, readable_init
from tangentgen.rules import find_rule
from tangentgen.rules.table import Style

# What these return may redefine arithmetic, unlike the rest of what libraries return.
_EXOTIC = ("scipy.sparse", "scipy.interpolate", "numpy.ma", "numpy.polynomial", "decimal")
_PLAIN_LIBRARIES = ("numpy", "scipy", "math", "cmath", "random", "_random", "statistics", "time")
# A call of theirs changes nothing, so it matters only if its derivative does.
_PURE_LIBRARIES = ("math", "cmath", "scipy.special", "scipy.stats", "statistics", "numpy.linalg")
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


def _is_plain_loop(function: Any, arguments: list[Argument]) -> bool:
    options = function.excluded or function.signature or function.otypes not in (None, "d")
    return not options and any(a.value.active for a in arguments) and not any(a.keyword for a in arguments)


class Calls(Builtins):
    def call(self, node: ast.Call) -> Value:
        func = node.func
        if not isinstance(func, ast.Attribute):
            callee = self.evaluate(func)
            return self.call_value(node, callee, self.arguments(node))
        if self._is_super(func.value):
            return self._call_super(node, func)
        self.appending = func.value if func.attr == "append" else None
        receiver = self.evaluate(func.value)
        if self._holds_callable(receiver, func.attr):
            callee = self.context.values[func] = self.evaluate(func)
            self.plan((node, "method"), None)
            return self.call_value(node, callee, self.arguments(node))
        self.plan((node, "method"), Intrinsic(func.attr))
        return self.call_method(node, receiver, func.attr, self.arguments(node))

    def arguments(self, node: ast.Call) -> list[Argument]:
        """The arguments, with starred ones spread out where their length is known."""
        found: list[Argument] = []
        for operand, item in enumerate([*node.args, *node.keywords]):
            inner = item.value if isinstance(item, ast.Starred | ast.keyword) else item
            value = self.evaluate(inner)
            site = value.only if isinstance(value.only, Site) else None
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

    def call_value(self, key: Any, callee: Value, arguments: list[Argument]) -> Value:
        atom = callee.only
        if not callee.atoms or not all(argument.value.atoms for argument in arguments):
            self.plan(key, None)
            return NOTHING
        if isinstance(atom, Function):
            return self.call_function(key, atom, arguments, is_head=True)
        if isinstance(atom, Known):
            return self.call_object(key, atom.thing, arguments)
        if isinstance(atom, Site) and atom.form is Form.CLOSURE and atom.body:
            return self._enter(key, lambda values: atom.body, atom.body, arguments, True, atom)
        if isinstance(atom, Site) and atom.form is Form.METHOD:
            receiver = self.heap.get(atom)
            if isinstance(atom.cls, types.FunctionType):
                return self.call_object(key, atom.cls, [Argument(receiver, BOUND_SELF), *arguments])
        elif callee.of(Form.OBJECT, Form.OPAQUE) and len({s.cls for s in callee.sites}) == 1:
            if len(callee.sites) == len(callee.atoms):
                return self.call_method(key, callee, "__call__", arguments)
        return self._call_unknown(key, [callee, *(argument.value for argument in arguments)])

    def _call_unknown(self, key: Any, values: list[Value]) -> Value:
        self.world.learn("open")
        return self.dynamic(key, values)

    def _holds_callable(self, receiver: Value, name: str) -> bool:
        """Whether `receiver.name(...)` calls an attribute, rather than a method on the receiver."""
        if not receiver.sites and not isinstance(receiver.only, Kind | None):
            return True
        cls = self.sole_class(receiver)
        if cls is None or cls is tuple:
            return False
        found = class_attribute(cls, name, self.world.dependencies)
        is_method = isinstance(found, types.FunctionType | types.MethodDescriptorType)
        return not is_method or any(name in site.fields for site in receiver.sites)

    def call_method(self, key: Any, receiver: Value, name: str, given: list[Argument]) -> Value:
        arguments = [Argument(receiver, HEAD), *given]
        values = [argument.value for argument in arguments]
        if not all(value.atoms for value in values):
            self.plan(key, None)
            return NOTHING
        cls = self.sole_class(receiver)
        if cls and name == "_replace" and hasattr(cls, "_fields"):
            return self._replace_fields(key, cls, receiver, given)
        if cls and name == "_asdict":
            return self.call_object(key, models.tuple_table, arguments)
        if method := cls and python_method(cls, name, self.world.dependencies):
            return self.call_object(key, method, arguments)
        if receiver.only is Kind.TEXT:
            return self.text_method(key, name, values)
        if receiver.of(Form.OPAQUE) and len({getattr(a, "cls", a) for a in receiver.atoms}) == 1:
            return self._library_method(key, receiver.sites[0].cls, name, arguments)
        unsure = receiver.of(Form.PLAIN) and name in self.world.computed
        if unsure or receiver.of(Form.OBJECT, Form.ANY, Form.OPAQUE, Form.CLOSURE, Form.METHOD):
            return self._call_unknown(key, values)
        holders = receiver.of(Form.LIST, Form.DICT, Form.TUPLE, Form.SET, Form.PLAIN)
        array_method = getattr(np.ndarray, name, None) or getattr(float, name, None)
        if receiver.of(Form.SET) or (holders and name in containers.METHODS):
            if name != "sort" or not receiver.arrays:
                return self.container_method(key, name, arguments)
        if rule := find_rule(array_method):
            return self.apply_rule(key, rule, arguments)
        if receiver.of(Form.PLAIN) and hasattr(str, name):
            return self.text_method(key, name, values) if name != "index" else NOTHING
        if receiver.of(Form.PLAIN) and array_method is None:
            return self._call_unknown(key, values)
        return self._without_rule(key, array_method or getattr(types.GeneratorType, name, name), values)

    def _library_method(self, key: Any, cls: type, name: str, arguments: list[Argument]) -> Value:
        method = getattr(cls, name, None)
        values = [argument.value for argument in arguments]
        if find_rule(method):
            return self.call_object(key, method, arguments)
        if issubclass(cls, logging.Logger | logging.LoggerAdapter):
            return self.show_only(key, method, []) or NONE
        if issubclass(cls, io.IOBase) and name in ("write", "writelines"):
            if any(value.active for value in values):
                self.plan(key, Intrinsic("write", arguments, arguments[0]))
                self.effect()
                return NONE
        if module_of(cls).startswith("scipy.sparse") and name == "dot" and len(arguments) == 2:
            result = self.binary(key, ast.MatMult(), *values)
            self.plan(key, Mirror([arguments[1].operand]) if result.active else None)
            return result
        # The dispatcher unwraps these.
        if name == "__call__" and (cls in _WRAPPERS or module_of(cls).startswith("tangentgen")):
            return self._call_unknown(key, values)
        return self._without_rule(key, method or cls, values)

    def _replace_fields(self, key: Any, cls: Any, base: Value, given: list[Argument]) -> Value:
        changes = {argument.keyword: argument.value for argument in given}
        kept = [join(self.heap.get(s, i) for s in base.sites) for i in range(len(cls._fields))]
        extra = join(self._entries(a.value) for a in given if a.star)
        fields = [changes.get(name, old | extra) for name, old in zip(cls._fields, kept)]
        result = self.new_tuple(key, fields, cls)
        self.plan(key, Mirror([HEAD, *(a.operand for a in given)]) if result.active else None)
        return result

    def _entries(self, table: Value) -> Value:
        loose = Value(table.of(Form.PLAIN, Form.ANY), table.active and not table.of(Form.DICT))
        return loose | join(self.heap.get(site) for site in table.sites)

    def _is_super(self, node: ast.expr) -> bool:
        return isinstance(node, ast.Call) and getattr(node.func, "id", "") == "super"

    def _call_super(self, node: ast.Call, func: ast.Attribute) -> Value:
        assert isinstance(func.value, ast.Call)
        given = [self.evaluate(argument) for argument in func.value.args]
        cells = self.context.function.cells
        this = given[1] if given[1:] else self.load(parameter_names(self.context.signature)[0])
        owner = (given[0] if given else cells.fields["__class__"] if cells else NOTHING).known
        cls = self.sole_class(this) or this.known
        arguments = [Argument(this, OWN_SELF), *self.arguments(node)]
        self.plan((node, "method"), Intrinsic("super"))
        if not isinstance(cls, type) or not isinstance(owner, type) or owner not in cls.__mro__:
            # Callers of different classes share this context; `owner` alone decides for most.
            orders = {c.__mro__[c.__mro__.index(owner) :] for s in this.sites if owner in getattr(c := s.cls, "__mro__", ())}
            if len(orders) != 1:
                return self.refuse(node, "The class behind super() is not known here.", always=True)
            cls = owner
        method = class_attribute(cls, func.attr, self.world.dependencies, after=owner)
        if method is object.__init__:
            self.plan(node, None)
            return NONE
        if method is object.__setattr__ and len(arguments) == 3:
            self.write(node, this, arguments[2].value)
            if self.heap.settle(this).active:
                self.plan(node, Intrinsic("super setattr", arguments))
            return NONE
        if func.attr == "__init__":
            method = readable_init(defining_class(cls, "__init__", owner), method)
        if isinstance(method, classmethod):
            method = method.__func__
            arguments[0] = Argument(self.value_of(cls), CONSTANT, constant=cls)
        return self.call_object(node, method, arguments)

    def call_object(self, key: Any, function: Any, arguments: list[Argument]) -> Value:
        values = [argument.value for argument in arguments]
        rule = find_rule(function)
        if rule and rule.style is Style.PAIR:
            return self.apply_pair(key, rule, arguments)
        if rule and rule.style is Style.DISPATCHED:
            return self._call_unknown(key, values)
        if handler := _lookup(HANDLERS, function):
            result: Value | None = handler(self, key, function, arguments)
            if result is not None:
                return result
            if any(argument.star for argument in arguments):
                return self.dynamic(key, values)
        elif rule and rule.style is Style.MODEL:
            if self._is_constant_call(key, values):
                return self.opaque(key, values, self.heap.unknown)
            return self.call_object(key, rule.substitute, arguments)
        elif rule:
            return self.apply_rule(key, rule, arguments)
        if isinstance(getattr(function, "__self__", None), np.ufunc) and function.__name__ == "at":
            return self.ufunc_at(key, function.__self__, arguments) or self._without_rule(key, function, values)
        if type(function) is np.vectorize and _is_plain_loop(function, arguments):
            looped = Argument(self.value_of(function.pyfunc), CONSTANT, constant=function.pyfunc)
            return self.call_object(key, models.vectorized, [looped, *arguments])
        if isinstance(function, type):
            return self._construct(key, function, arguments)
        if module_of(function).startswith("logging"):
            return self.show_only(key, function, []) or NONE
        cached = hasattr(type(function), "cache_info")
        if cached or hasattr(function, "py_func"):
            if self._is_constant_call(key, values) or (cached and not any(v.active for v in values)):
                result = self.opaque(key, values, Form.PLAIN if not cached else self.heap.unknown)
                result.sites[0].foreign = cached  # the next caller gets the same object
                return result
            return self.call_object(key, function.__wrapped__ if cached else function.py_func, arguments)
        if isinstance(function, types.FunctionType) and not is_library(function):
            atom = self.value_of(function).only
            if isinstance(atom, Function):
                return self.call_function(key, atom, arguments, is_head=False)
        return self._without_rule(key, function, values)

    def _is_constant_call(self, key: Any, values: list[Value]) -> bool:
        """Whether nothing active goes in, and nothing active is stored into what comes out."""
        return not any(value.active for value in (*values, self.unknown(key)))

    def _without_rule(self, key: Any, function: Any, values: list[Value]) -> Value:
        module = module_of(function)
        if not any(value.active for value in values):
            plain = module.startswith(_PLAIN_LIBRARIES) and not module.startswith(_EXOTIC)
            is_class = isinstance(function, type) and module != "collections"
            exotic = is_class or not (plain or module == "collections") or function in (np.asmatrix, np.bmat)
            if not is_library(function):
                self.world.learn("open")
            return self.opaque(key, values, self.heap.unknown if exotic else Form.PLAIN)
        pure = module.startswith(_PURE_LIBRARIES) or isinstance(function, np.ufunc)
        sites = reachable(*values)
        # Even with zero tangents, it might share or rearrange what is written to later.
        tangled = any(site.written or site.body for site in sites)
        tangled |= self.unknown(key).sites[0].written and bool(sites)
        return self.refuse(key, missing_rule(function), pure=pure, always=tangled)

    # Following the callee

    def call_function(self, key: Any, atom: Function, arguments: list[Argument], is_head: bool) -> Value:
        values = [argument.value for argument in arguments]
        constant = self._is_constant_call(key, values)
        if constant and not self.world.may_follow_constant_call(atom):
            self.world.learn("open")
            return self.opaque(key, values, self.heap.unknown)
        try:
            source = read_function(atom.function)
        except TangentError as error:
            if not any(value.active for value in values):
                self.world.learn("open")
                return self.opaque(key, values, self.heap.unknown)
            return self.refuse(key, str(error), always=True)
        place = self.context, key
        template = Context(source, source.scopes.of[source.node], atom)
        context_for = functools.partial(self.world.context_for, atom, place)
        return self._enter(key, context_for, template, arguments, is_head, None)

    def _enter(
        self,
        key: Any,
        context_for: Any,
        callee: Context,
        arguments: list[Argument],
        is_head: bool,
        closure: Site | None,
    ) -> Value:
        names = parameter_names(callee.signature)
        binding: Binding | None = None
        if any(argument.star for argument in arguments):
            parameters = self._spread(key, callee, arguments)
        else:
            try:
                binding = bind(callee.signature, arguments)
            except TypeError:  # the primal raises it
                self.plan(key, None)
                return NOTHING
            parameters = {name: self._parameter(key, callee, name, binding) for name in names}
        context: Context = context_for([parameters[name] for name in names])
        if binding is None and any(value.active for value in parameters.values()):
            self.heap.changed |= not context.takes_all_tangents
            context.takes_all_tangents = True
        result = self.world.run(context, parameters)
        if context.has_effects:
            self.effect()
        elif context.changes_things:
            self.tangent_store()
        if closure and context.is_active:
            self.heap.mark(closure, "active")
        self.work += self.world.options.jit or is_generated(context.function.function)
        self.plan(key, UserCall(context, arguments, binding, is_head))
        return result

    def _parameter(self, key: Any, callee: Context, name: str, binding: Binding) -> Value:
        bound = binding.get(name)
        if bound is None:
            return self._default(callee, name)
        if isinstance(bound, Argument):
            return bound.value
        if callee.signature.vararg and name == callee.signature.vararg.arg:
            return self.new_tuple((key, name), [argument.value for argument in bound])
        site = self.site((key, name, *(argument.keyword for argument in bound)), Form.DICT)
        site.complete, site.keys = True, TEXT
        for argument in bound:
            self.heap.put(site, argument.keyword, argument.value)
        return self.heap.settle(Value([site]))

    def _default(self, callee: Context, name: str) -> Value:
        if callee.enclosing:
            return callee.defaults.get(name, NOTHING)
        try:
            return self.value_of(default_of(callee.function.function, name), exact=True)
        except (LookupError, TypeError):
            return NOTHING

    def _spread(self, key: Any, callee: Context, arguments: list[Argument]) -> dict[str, Value]:
        """Parameters for a call whose starred arguments may go anywhere."""
        signature = callee.signature
        slots = [p.arg for p in (*signature.posonlyargs, *signature.args)]
        parameters, loose = {}, NOTHING
        starred = False
        for argument in arguments:
            starred |= argument.star == "*"
            if argument.star == "*":
                loose |= self.iterate((key, argument.operand), argument.value)
            elif argument.star:
                loose |= self._entries(argument.value)
            elif argument.keyword in parameter_names(signature):
                parameters[argument.keyword] = argument.value
            elif slots and not starred and not argument.keyword:
                parameters[slots.pop(0)] = argument.value
            else:
                loose |= argument.value
        for name in parameter_names(signature):
            if signature.vararg and name == signature.vararg.arg:
                parameters[name] = self.new_container((key, name), Form.TUPLE, loose)
            elif signature.kwarg and name == signature.kwarg.arg:
                parameters[name] = self.new_container((key, name), Form.DICT, loose)
                self.heap.add_keys(parameters[name].sites[0], TEXT)
            elif name not in parameters:
                parameters[name] = loose | self._default(callee, name)
        return parameters

    def _construct(self, key: Any, cls: type, arguments: list[Argument]) -> Value:
        values = [argument.value for argument in arguments]
        active = any(value.active for value in values)
        if issubclass(cls, BaseException):
            if active:
                self.world.learn("thrown")
            self.plan(key, None)
            return Value([Kind.ERROR], active)
        maker = defining_class(cls, "__new__")
        if issubclass(cls, tuple) and maker and "_fields" in vars(maker):
            return self._named_tuple(key, cls, arguments)
        if cls is types.SimpleNamespace and all(argument.keyword for argument in arguments):
            site = self.site(key, Form.OBJECT, cls)
            for argument in arguments:
                self.heap.put(site, argument.keyword, argument.value)
            self.plan(key, Mirror([a.operand for a in arguments]) if site.active else None)
            return self.heap.settle(Value([site]))
        if not has_shadow(cls) or maker is not object or type(cls).__call__ is not type.__call__:
            if hasattr(cls, "__members__"):
                return self.opaque(key, [], self.heap.unknown)
            return self._without_rule(key, cls, values)
        site = self.site(key, Form.OBJECT, cls)
        self.heap.mark(site, "written")
        init = class_attribute(cls, "__init__", self.world.dependencies)
        plan = None
        if init is not object.__init__ and init is not MISSING:
            this = Argument(self.heap.settle(Value([site])), NEW_OBJECT)
            init = readable_init(defining_class(cls, "__init__"), init)
            self.call_object((key, "init"), init, [this, *arguments])
            plan = self.context.plans.get((key, "init"))
            if isinstance(plan, UserCall) and plan.context.is_active:
                self.heap.mark(site, "active")
            elif plan and not isinstance(plan, UserCall):
                self.plan(key, plan)
                return self.unknown(key)
        self.plan(key, Construction(cls, plan) if site.active else None)
        return self.heap.settle(Value([site]))

    def _named_tuple(self, key: Any, cls: Any, arguments: list[Argument]) -> Value:
        if any(argument.star for argument in arguments):
            return self.dynamic(key, [argument.value for argument in arguments], writes=False)
        given = {a.keyword or name: a for a, name in zip(arguments, cls._fields)}
        for name, default in cls._field_defaults.items():
            given.setdefault(name, Argument(self.value_of(default), CONSTANT, constant=default))
        fields = [given[name] for name in cls._fields if name in given]
        result = self.new_tuple(key, [argument.value for argument in fields], cls)
        self.plan(key, Intrinsic("named tuple", fields) if result.active else None)
        return result
