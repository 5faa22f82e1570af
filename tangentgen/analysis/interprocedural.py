"""Following a call into a Python function or class."""

import ast
import functools
import types
from collections.abc import Callable
from typing import Any

from tangentgen.analysis import numba_functions, outside, plumbing
from tangentgen.analysis.advice import CallForm, missing_rule
from tangentgen.analysis.classes import MISSING, class_attribute, defining_class, has_shadow
from tangentgen.analysis.containers import entries
from tangentgen.analysis.context import Construction, Context, Environment, UserCall
from tangentgen.analysis.frame import Frame
from tangentgen.analysis.iteration import iterate
from tangentgen.analysis.plans import (
    CONSTANT,
    NEW_OBJECT,
    Argument,
    Binding,
    Dynamic,
    Key,
    Mirror,
    Op,
    Part,
    bind,
    is_part,
)
from tangentgen.analysis.state import Fact
from tangentgen.analysis.unseen import (
    dynamic,
    escape,
    is_constant,
    opaque,
    pass_all_tangents,
    unusual,
)
from tangentgen.errors import TangentError
from tangentgen.frontend.libraries import anonymous, draws, is_read_late, library_source
from tangentgen.frontend.origin import is_generated, is_helper, is_library, module_of, public_name
from tangentgen.frontend.source import read_function, readable_init
from tangentgen.ir.types import (
    ERROR,
    NOTHING,
    TEXT,
    AbstractValue,
    AllocationSite,
    Function,
    ObjectKind,
    join,
    reachable,
)
from tangentgen.rules.python import models
from tangentgen.rules.python.calls import default_of
from tangentgen.syntax import parameter_names

_DRAWN = "A plot carries no derivative. Pass it tangentgen.constant(x)."
_DATA = ObjectKind.ARRAY, ObjectKind.LIST, ObjectKind.TUPLE, ObjectKind.UNKNOWN_DATA, ObjectKind.ANY


def call_library(frame: Frame, key: Key, function: object, given: list[Argument]) -> AbstractValue:
    """A call of what has no rule, and is not the user's. NumPy's and SciPy's source is followed."""
    if known := plumbing.answer(frame, key, function):
        return known
    if followed := follow_source(frame, key, function, given):
        return followed
    if not isinstance(function, type) and library_source(method := type(function).__call__):
        if followed := follow_source(frame, key, method, [frame.supplied(function), *given]):
            return followed
    return without_rule(frame, key, function, [a.value for a in given], form_of(given))


def form_of(given: list[Argument]) -> CallForm:
    return [] if any(a.star for a in given) else [(a.keyword, a.value.active) for a in given]


def follow_source(
    frame: Frame, key: Key, function: object, given: list[Argument]
) -> AbstractValue | None:
    """None if the library has no source for the call, or if nothing active goes into it."""
    values, source = [argument.value for argument in given], library_source(function)
    if not source or not any(value.active for value in values):
        return None
    context = frame.context
    is_property = isinstance(key, ast.Attribute) and is_read_late(context.function.function)
    if not (is_property or key in context.super_calls or is_wrapper(context)):
        return _call_later(frame, key, function, values)
    if source not in frame.analysis.sources:
        frame.analysis.sources[source] = frame.heap.function(anonymous(source)).only
    atom = frame.analysis.sources[source]
    assert isinstance(atom, Function)
    return call_function(frame, key, atom, given, is_head=False)


def _call_later(
    frame: Frame, key: Key, function: object, values: list[AbstractValue]
) -> AbstractValue:
    """Leave it to the dispatcher, which knows the kinds exactly, and the library as it is then."""
    sites = reachable(*values)
    if not outside.is_pure(function) or not all(site.form in _DATA for site in sites):
        return dynamic(frame, key, values)
    frame.plan(key, Dynamic(pure=True))
    frame.analysis.learn(Fact.OPEN)
    escape(frame, AbstractValue(sites))  # the result may be a view of them
    return frame.analysis.anything(active=True)


def without_rule(
    frame: Frame, key: Key, function: object, values: list[AbstractValue], form: CallForm = ()
) -> AbstractValue:
    """A call of what has neither a rule nor source. Text stands for a method of that name."""
    if not any(value.active for value in values):
        return _constant_result(frame, key, function, values)
    pure, sites = outside.is_pure(function), reachable(*values)
    # Even with zero tangents, it might share or rearrange what is written to later.
    may_share = any(site.written or site.body for site in sites)
    may_share |= frame.unknown(key).sites[0].written and bool(sites)
    is_nameless = bool(form) and not public_name(function)
    reason = missing_rule(function, form, _spelling(frame, key) if is_nameless else "")
    if isinstance(function, str):
        reason = (
            f"There is no rule for the method .{function}() here. Use one of NumPy's functions."
        )
    return frame.refuse(key, reason, pure=pure, always=may_share and pure, may_share=may_share)


def _spelling(frame: Frame, key: Key) -> str:
    """The dotted name that the user calls, if it means the same outside the function."""
    if not isinstance(key, ast.Call) or is_library(frame.context.function.function):
        return ""
    root = key.func
    while isinstance(root, ast.Attribute):
        root = root.value
    is_outer = isinstance(root, ast.Name) and not frame.context.scope.owner(root.id)
    is_users = not is_generated(frame.context.function.function)
    return ast.unparse(key.func) if is_outer and is_users else ""


def _constant_result(
    frame: Frame, key: Key, function: object, values: list[AbstractValue]
) -> AbstractValue:
    if not is_library(function):
        frame.analysis.learn(Fact.OPEN)
    if cls := outside.class_of_result(function):
        return frame.unplanned(key, AbstractValue([frame.site(key, ObjectKind.OPAQUE, cls)]))
    if outside.makes_unusual(function):
        opaque(frame, key, values, ObjectKind.ANY)
        return unusual(frame, key)
    if isinstance(function, type) and not is_library(function):
        frame.unknown(key).sites[0].foreign = True  # its `__new__` may keep the instance
    if outside.returns_plain_data(function):
        return opaque(frame, key, values, ObjectKind.UNKNOWN_DATA)
    form = ObjectKind.ANY if outside.may_redefine_arithmetic(function) else None
    return opaque(frame, key, values, form)


# Functions


def call_function(
    frame: Frame, key: Key, function: Function, arguments: list[Argument], is_head: bool
) -> AbstractValue:
    """A function from outside. `is_head` says whether it is what stands before the parenthesis."""
    analysis, values = frame.analysis, [argument.value for argument in arguments]
    if known := plumbing.answer(frame, key, function.function):
        return known
    if draws(function.function) and any(value.active for value in values):
        return frame.refuse(key, _DRAWN)
    is_late = is_read_late(function.function) or is_read_late(frame.context.function.function)
    if (
        is_late
        and not analysis.lacks_dispatcher
        and _may_wait(frame.context, key, function, is_head)
    ):
        analysis.learn(Fact.OPEN)
        return dynamic(frame, key, values)
    if is_constant(frame, key, values) and not analysis.may_follow_constant_call(function):
        analysis.learn(Fact.OPEN)
        return opaque(frame, key, values)
    try:
        source = read_function(function.function)
    except TangentError as error:
        if any(value.active for value in values):
            return frame.refuse(key, str(error), always=True)
        analysis.learn(Fact.OPEN)
        return opaque(frame, key, values)
    call_site = frame.context, key
    if _may_wait(frame.context, key, function, is_head) and not analysis.has_room_for(call_site):
        analysis.learn(Fact.OPEN)
        return dynamic(frame, key, values)
    template = Context(source, source.scopes.of[source.node], function)
    context_for = functools.partial(analysis.context_for, function, call_site)
    return _enter(frame, key, template, context_for, arguments, is_head)


def call_closure(
    frame: Frame, key: Key, closure: AllocationSite, arguments: list[Argument]
) -> AbstractValue:
    """A nested function, which has one context for all its calls."""
    body: Context = closure.body
    result = _enter(frame, key, body, lambda values: body, arguments, is_head=True)
    frame.heap.mark(closure, active=frame.context.callee(key) is body and body.is_active)
    return result


def is_wrapper(caller: Context) -> bool:
    """Whether it is the dispatcher's own form of a call, which must not come back to it."""
    return module_of(caller.function.function) == "tangentgen.synthetic"


def _may_wait(caller: Context, key: Key, function: Function, is_head: bool) -> bool:
    """Whether the dispatcher could resolve this call just as well."""
    if is_wrapper(caller) or is_helper(function.function) or is_generated(function.function):
        return False
    is_method = key in caller.methods and key not in caller.super_calls
    return is_head or is_method or is_part(key, Part.INIT)


def _enter(
    frame: Frame,
    key: Key,
    template: Context,
    context_for: Callable[[list[AbstractValue]], Context],
    arguments: list[Argument],
    is_head: bool,
) -> AbstractValue:
    """Bind the arguments by the template's signature, and run the context that suits them."""
    names = parameter_names(template.signature)
    binding: Binding | None = None
    if any(argument.star for argument in arguments):
        parameters = _spread(frame, key, template, arguments)
    else:
        try:
            binding = bind(template.signature, arguments, required=False)
        except TypeError as error:  # the primal raises it, unless this is only its model
            if is_helper(template.function.function):
                return frame.refuse(key, f"There is no rule for this call with {error}.")
            return frame.unplanned(key, NOTHING)
        parameters = {name: _parameter(frame, key, template, name, binding) for name in names}
        if not all(value.atoms for name, value in parameters.items() if name not in binding):
            return frame.unplanned(key, NOTHING)  # an argument is missing
    callee = context_for([parameters[name] for name in names])
    if binding is None and any(value.active for value in parameters.values()):
        pass_all_tangents(frame, callee)
    result = frame.run_callee(callee, parameters)
    frame.context.writes |= callee.writes or callee.running
    if callee.has_effects:
        frame.effect()
    elif callee.changes_things:
        frame.tangent_store()
    frame.work += is_generated(callee.function.function)
    frame.plan(key, UserCall(callee, arguments, binding, is_head))
    return result


def _parameter(
    frame: Frame, key: Key, callee: Context, name: str, binding: Binding
) -> AbstractValue:
    bound = binding.get(name)
    if bound is None:
        return _default(frame, callee, name)
    if isinstance(bound, Argument):
        return bound.value
    if callee.signature.vararg and name == callee.signature.vararg.arg:
        return frame.new_tuple((key, name), [argument.value for argument in bound])
    site = frame.site(
        (key, name, tuple(a.keyword for a in bound)) if bound else (key, name), ObjectKind.DICT
    )
    site.complete = True
    frame.heap.add_keys(site, TEXT)
    for argument in bound:
        frame.heap.put(site, argument.keyword, argument.value)
    return frame.heap.settle(AbstractValue([site]))


def _default(frame: Frame, callee: Context, name: str) -> AbstractValue:
    if callee.enclosing:
        return callee.defaults.get(name, NOTHING)
    try:
        return frame.analysis.value_of(default_of(callee.function.function, name), is_fixed=True)
    except (LookupError, TypeError):
        return NOTHING


def _spread(frame: Frame, key: Key, callee: Context, arguments: list[Argument]) -> Environment:
    """Parameters for a call whose starred arguments may go anywhere."""
    signature, names = callee.signature, parameter_names(callee.signature)
    slots = [p.arg for p in (*signature.posonlyargs, *signature.args)]
    parameters, loose = {}, NOTHING
    for argument in arguments:
        if argument.star == "*":
            loose |= iterate(frame, (key, argument.operand), argument.value)
            slots.clear()  # the places of later arguments are not known
        elif argument.star:
            loose |= entries(frame, argument.value)
        elif argument.keyword in names:
            parameters[argument.keyword] = argument.value
        elif slots and not argument.keyword:
            parameters[slots.pop(0)] = argument.value
        else:
            loose |= argument.value
    for name in names:
        if signature.vararg and name == signature.vararg.arg:
            parameters[name] = frame.new_container((key, name), ObjectKind.TUPLE, loose)
        elif signature.kwarg and name == signature.kwarg.arg:
            parameters[name] = frame.new_container((key, name), ObjectKind.DICT, loose)
            frame.heap.add_keys(parameters[name].sites[0], TEXT)
        elif name not in parameters:
            parameters[name] = loose | _default(frame, callee, name)
    return parameters


def call_numba_function(
    frame: Frame, key: Key, function: Any, arguments: list[Argument]
) -> AbstractValue:
    """Follow its source, with the conversions that its signature adds."""
    assumptions, names = frame.assumptions, function.py_func.__code__.co_varnames
    named = {a.keyword or name: a.value for a, name in zip(arguments, names) if not a.star}
    integers = {name for name, value in named.items() if value.is_integer}
    try:
        is_unsure = numba_functions.check_globals(function, frame.guards, assumptions.generic)
        source = numba_functions.as_compiled(function, integers, is_unsure)
    except TangentError as error:
        return frame.refuse(key, str(error), always=True)
    result = frame.call_object(key, source, arguments)
    callees = [callee] if (callee := frame.context.callee(key)) else []
    if callee and source is not function.py_func:  # it only converts, and calls the source
        callees = [plan.context for plan in callee.plans.values() if isinstance(plan, UserCall)]
    for name, keeps_integers in numba_functions.narrowed_locals(function).items():
        held = join(each.variables.get(name, NOTHING) for each in callees)
        if held.atoms and not (keeps_integers and held.is_integer):
            reason = (
                f"Numba rounds {name} in {function.__name__} to the type in locals=. Convert "
                "it in the source, with int or np.float32, and take it out of locals=."
            )
            return frame.refuse(key, reason, always=True) | result
    return result


# Classes


def construct(frame: Frame, key: Key, cls: type, arguments: list[Argument]) -> AbstractValue:
    values, maker = [argument.value for argument in arguments], defining_class(cls, "__new__")
    if issubclass(cls, BaseException):
        if active := any(value.active for value in values):
            frame.analysis.learn(Fact.THROWN)
        return frame.unplanned(key, ERROR.with_activity(active))
    if hasattr(cls, "_extra_fields") and any(value.active for value in values):
        return dynamic(frame, key, values)  # only the record itself shows where its arguments go
    if hasattr(cls, "_extra_fields"):
        return opaque(frame, key, values, ObjectKind.ANY)
    if issubclass(cls, tuple) and maker and "_fields" in vars(maker):
        return _named_tuple(frame, key, cls, arguments)
    if cls is types.SimpleNamespace and all(argument.keyword for argument in arguments):
        site = frame.site(key, ObjectKind.OBJECT, cls)
        for argument in arguments:
            frame.heap.put(site, argument.keyword, argument.value)
        plan = Mirror([argument.operand for argument in arguments])
        return frame.planned(key, plan, frame.heap.settle(AbstractValue([site])))
    is_active = any(value.active for value in values)
    if is_library(cls) and public_name(cls) and not is_active:
        return without_rule(frame, key, cls, values)  # it need not be looked into
    if has_shadow(cls) and maker is object and type(cls).__call__ is type.__call__:
        return _instance(frame, key, cls, arguments)
    if hasattr(cls, "__members__"):
        return opaque(frame, key, [])
    if has_shadow(cls) and is_library(cls) and is_active:
        return frame.call_object(key, models.constructed, [frame.supplied(cls), *arguments])
    return without_rule(frame, key, cls, values)


def _instance(frame: Frame, key: Key, cls: type, arguments: list[Argument]) -> AbstractValue:
    site = frame.site(key, ObjectKind.OBJECT, cls)
    frame.heap.mark(site, written=True)
    init, plan = class_attribute(cls, "__init__", frame.guards), None
    if init is not object.__init__ and init is not MISSING:
        this = Argument(frame.heap.settle(AbstractValue([site])), NEW_OBJECT)
        init = readable_init(defining_class(cls, "__init__"), init)
        frame.call_object((key, Part.INIT), init, [this, *arguments])
        plan = frame.context.plans.get((key, Part.INIT))
    if not isinstance(plan, UserCall | None):  # it was refused, or left to the dispatcher
        frame.plan(key, plan)
        if isinstance(plan, Dynamic) and frame.analysis.lacks_dispatcher:
            escape(frame, made := frame.unknown(key, True, ObjectKind.ANY))  # it is no plain data
            return made
        return (
            frame.analysis.anything(active=True)
            if isinstance(plan, Dynamic)
            else frame.unknown(key)
        )
    frame.heap.mark(site, active=plan is not None and plan.context.is_active)
    return frame.planned(key, Construction(cls, plan), frame.heap.settle(AbstractValue([site])))


def _named_tuple(frame: Frame, key: Key, cls: Any, arguments: list[Argument]) -> AbstractValue:
    if any(argument.star for argument in arguments):
        return dynamic(frame, key, [argument.value for argument in arguments], writes=False)
    given = {a.keyword or name: a for a, name in zip(arguments, cls._fields)}
    for name, default in cls._field_defaults.items():
        given.setdefault(
            name, Argument(frame.analysis.value_of(default), CONSTANT, constant=default)
        )
    fields = [given[name] for name in cls._fields if name in given]
    result = frame.new_tuple(key, [argument.value for argument in fields], cls)
    return frame.intrinsic(key, Op.NAMED_TUPLE, fields, result)
