"""Following a call into a Python function or class."""

import functools
import types
from collections.abc import Iterable
from typing import Any

from tangentgen.analysis import numba_functions, outside
from tangentgen.analysis.classes import (
    MISSING,
    class_attribute,
    defining_class,
    has_shadow,
)
from tangentgen.analysis.context import Context
from tangentgen.analysis.library import missing_rule
from tangentgen.analysis.plans import (
    CONSTANT,
    NEW_OBJECT,
    Argument,
    Binding,
    Construction,
    Intrinsic,
    Mirror,
    Op,
    Part,
    UserCall,
    bind,
)
from tangentgen.analysis.reflection import Reflection
from tangentgen.errors import TangentError
from tangentgen.frontend.origin import is_generated, is_helper, is_library, module_of
from tangentgen.frontend.source import read_function, readable_init
from tangentgen.ir.types import (
    NOTHING,
    TEXT,
    AbstractValue,
    AllocationSite,
    Function,
    ObjectKind,
    ScalarType,
    join,
    reachable,
)
from tangentgen.rules.python.calls import default_of
from tangentgen.syntax import parameter_names


def _callees(plans: Iterable[Any]) -> list[Context]:
    return [plan.context for plan in plans if isinstance(plan, UserCall)]


class Following(Reflection):
    def _entries(self, table: AbstractValue) -> AbstractValue:
        loose = AbstractValue(
            table.of(ObjectKind.UNKNOWN_DATA, ObjectKind.ANY),
            table.active and not table.of(ObjectKind.DICT),
        )
        return loose | join(self.heap.get(site) for site in table.sites)

    def _is_constant_call(self, key: Any, values: list[AbstractValue]) -> bool:
        """Whether nothing active goes in, and nothing active is stored into what comes out."""
        return not any(value.active for value in (*values, self.unknown(key)))

    def _without_rule(self, key: Any, function: Any, values: list[AbstractValue]) -> AbstractValue:
        if not any(value.active for value in values):
            if not is_library(function):
                self.world.learn("open")
            if cls := outside.class_of_result(function):
                self.plan(key, None)
                return AbstractValue([self.site(key, ObjectKind.OPAQUE, cls)])
            if outside.makes_unusual(function):
                self.opaque(key, values, ObjectKind.ANY)
                return self.unusual(key)
            plain = outside.returns_plain_data(function)
            if isinstance(function, type) and not is_library(function):
                self.unknown(key).sites[0].foreign = True  # its `__new__` may keep the instance
            other = (
                ObjectKind.ANY if outside.may_redefine_arithmetic(function) else self.heap.unknown
            )
            return self.opaque(key, values, ObjectKind.UNKNOWN_DATA if plain else other)
        pure = outside.is_pure(function)
        sites = reachable(*values)
        # Even with zero tangents, it might share or rearrange what is written to later.
        tangled = any(site.written or site.body for site in sites)
        tangled |= self.unknown(key).sites[0].written and bool(sites)
        reason = missing_rule(function)
        if isinstance(function, str):
            reason = (
                f"There is no rule for the method .{function}() here. Use one of NumPy's functions."
            )
        return self.refuse(key, reason, pure=pure, always=tangled and pure, may_share=tangled)

    # Following the callee

    def call_function(
        self, key: Any, atom: Function, arguments: list[Argument], is_head: bool
    ) -> AbstractValue:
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
        if self._may_wait(key, atom, is_head) and not self.world.has_room_for(place):
            self.world.learn("open")
            return self.dynamic(key, values)
        template = Context(source, source.scopes.of[source.node], atom)
        context_for = functools.partial(self.world.context_for, atom, place)
        return self._enter(key, context_for, template, arguments, is_head, None)

    def call_numba_function(
        self, key: Any, function: Any, arguments: list[Argument]
    ) -> AbstractValue:
        """Follow its source, with the conversions that its signature adds."""
        options, names = self.world.options, function.py_func.__code__.co_varnames
        named = {a.keyword or name: a.value for a, name in zip(arguments, names) if not a.star}
        integers = {name for name, value in named.items() if value.is_integer}
        try:
            is_unsure = numba_functions.check_globals(function, self.world.guards, options.stored)
            source = numba_functions.as_compiled(function, integers, is_unsure and not options.jit)
        except TangentError as error:
            return self.refuse(key, str(error), always=True)
        result = self.call_object(key, source, arguments)
        callees = _callees([self.context.plans.get(key)])
        if source is not function.py_func:
            callees = _callees(plan for callee in callees for plan in callee.plans.values())
        for name, keeps_integers in numba_functions.narrowed_locals(function).items():
            held = join(callee.variables.get(name, NOTHING) for callee in callees)
            if held.atoms and not (keeps_integers and held.is_integer):
                reason = (
                    f"Numba rounds {name} in {function.__name__} to the type in locals=. Convert "
                    "it in the source, with int or np.float32, and take it out of locals=."
                )
                return self.refuse(key, reason, always=True) | result
        return result

    def _may_wait(self, key: Any, atom: Function, is_head: bool) -> bool:
        """Whether the dispatcher could resolve this call just as well."""
        is_wrapper = module_of(self.context.function.function) == "tangentgen.synthetic"
        if is_wrapper or is_helper(atom.function) or is_generated(atom.function):
            return False
        is_method = key in self.context.methods and key not in self.context.super_calls
        return is_head or is_method or (isinstance(key, tuple) and key[1] is Part.INIT)

    def _enter(
        self,
        key: Any,
        context_for: Any,
        callee: Context,
        arguments: list[Argument],
        is_head: bool,
        closure: AllocationSite | None,
    ) -> AbstractValue:
        names = parameter_names(callee.signature)
        binding: Binding | None = None
        if any(argument.star for argument in arguments):
            parameters = self._spread(key, callee, arguments)
        else:
            try:
                binding = bind(callee.signature, arguments, required=False)
            except TypeError as error:  # the primal raises it, unless this is only its model
                if is_helper(callee.function.function):
                    return self.refuse(key, f"There is no rule for this call with {error}.")
                self.plan(key, None)
                return NOTHING
            parameters = {name: self._parameter(key, callee, name, binding) for name in names}
            if not all(value.atoms for name, value in parameters.items() if name not in binding):
                self.plan(key, None)  # an argument is missing
                return NOTHING
        context: Context = context_for([parameters[name] for name in names])
        if binding is None and any(value.active for value in parameters.values()):
            self.heap.changed |= not context.takes_all_tangents
            context.takes_all_tangents = True
        result = self.world.run(context, parameters)
        self.context.writes |= context.writes or context.running
        if context.has_effects:
            self.effect()
        elif context.changes_things:
            self.tangent_store()
        if closure and context.is_active:
            self.heap.mark(closure, "active")
        self.work += self.world.options.jit or is_generated(context.function.function)
        self.plan(key, UserCall(context, arguments, binding, is_head))
        return result

    def _parameter(self, key: Any, callee: Context, name: str, binding: Binding) -> AbstractValue:
        bound = binding.get(name)
        if bound is None:
            return self._default(callee, name)
        if isinstance(bound, Argument):
            return bound.value
        if callee.signature.vararg and name == callee.signature.vararg.arg:
            return self.new_tuple((key, name), [argument.value for argument in bound])
        site = self.site((key, name, *(argument.keyword for argument in bound)), ObjectKind.DICT)
        site.complete = True
        self.heap.add_keys(site, TEXT)
        for argument in bound:
            self.heap.put(site, argument.keyword, argument.value)
        return self.heap.settle(AbstractValue([site]))

    def _default(self, callee: Context, name: str) -> AbstractValue:
        if callee.enclosing:
            return callee.defaults.get(name, NOTHING)
        try:
            return self.value_of(default_of(callee.function.function, name), exact=True)
        except (LookupError, TypeError):
            return NOTHING

    def _spread(
        self, key: Any, callee: Context, arguments: list[Argument]
    ) -> dict[str, AbstractValue]:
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
                parameters[name] = self.new_container((key, name), ObjectKind.TUPLE, loose)
            elif signature.kwarg and name == signature.kwarg.arg:
                parameters[name] = self.new_container((key, name), ObjectKind.DICT, loose)
                self.heap.add_keys(parameters[name].sites[0], TEXT)
            elif name not in parameters:
                parameters[name] = loose | self._default(callee, name)
        return parameters

    def _construct(self, key: Any, cls: type, arguments: list[Argument]) -> AbstractValue:
        values = [argument.value for argument in arguments]
        active = any(value.active for value in values)
        if issubclass(cls, BaseException):
            if active:
                self.world.learn("thrown")
            self.plan(key, None)
            return AbstractValue([ScalarType.ERROR], active)
        maker = defining_class(cls, "__new__")
        if issubclass(cls, tuple) and maker and "_fields" in vars(maker):
            return self._named_tuple(key, cls, arguments)
        if cls is types.SimpleNamespace and all(argument.keyword for argument in arguments):
            site = self.site(key, ObjectKind.OBJECT, cls)
            for argument in arguments:
                self.heap.put(site, argument.keyword, argument.value)
            self.plan(key, Mirror([a.operand for a in arguments]) if site.active else None)
            return self.heap.settle(AbstractValue([site]))
        if not has_shadow(cls) or maker is not object or type(cls).__call__ is not type.__call__:
            if hasattr(cls, "__members__"):
                return self.opaque(key, [], self.heap.unknown)
            return self._without_rule(key, cls, values)
        site = self.site(key, ObjectKind.OBJECT, cls)
        self.heap.mark(site, "written")
        init = class_attribute(cls, "__init__", self.world.guards)
        plan: Any = None
        if init is not object.__init__ and init is not MISSING:
            this = Argument(self.heap.settle(AbstractValue([site])), NEW_OBJECT)
            init = readable_init(defining_class(cls, "__init__"), init)
            self.call_object((key, Part.INIT), init, [this, *arguments])
            plan = self.context.plans.get((key, Part.INIT))
            if isinstance(plan, UserCall) and plan.context.is_active:
                self.heap.mark(site, "active")
            elif plan and not isinstance(plan, UserCall):
                self.plan(key, plan)
                return self.unknown(key)
        self.plan(key, Construction(cls, plan) if site.active else None)
        return self.heap.settle(AbstractValue([site]))

    def _named_tuple(self, key: Any, cls: Any, arguments: list[Argument]) -> AbstractValue:
        if any(argument.star for argument in arguments):
            return self.dynamic(key, [argument.value for argument in arguments], writes=False)
        given = {a.keyword or name: a for a, name in zip(arguments, cls._fields)}
        for name, default in cls._field_defaults.items():
            given.setdefault(name, Argument(self.value_of(default), CONSTANT, constant=default))
        fields = [given[name] for name in cls._fields if name in given]
        result = self.new_tuple(key, [argument.value for argument in fields], cls)
        self.plan(key, Intrinsic(Op.NAMED_TUPLE, fields) if result.active else None)
        return result
