"""Finding out what a call calls, and which of a rule, a handler and source describes that."""

import ast
import types

import numpy as np

from tangentgen.analysis import interprocedural, outside, own_helpers, reflection  # noqa: F401
from tangentgen.analysis.builtin import HANDLERS, PRINTERS, Handler, KnownCall, ufunc_at
from tangentgen.analysis.distributions import call_distribution
from tangentgen.analysis.frame import Frame
from tangentgen.analysis.library import (
    apply_pair,
    apply_rule,
    covered,
    is_covered,
    model_of,
    signature_of,
)
from tangentgen.analysis.methods import DRAWS, call_method
from tangentgen.analysis.plans import BOUND_SELF, Argument, Intrinsic, Key, Op
from tangentgen.analysis.special_methods import ASKING, check_special_methods
from tangentgen.analysis.unseen import call_unknown, dynamic, is_constant, opaque
from tangentgen.analysis.wrappers import operate
from tangentgen.frontend import callables
from tangentgen.frontend.libraries import library_source
from tangentgen.frontend.origin import is_library, module_of
from tangentgen.ir.types import (
    NONE,
    NOTHING,
    AbstractValue,
    Function,
    Known,
    ObjectKind,
    ScalarType,
    reachable,
)
from tangentgen.rules import find_rule
from tangentgen.rules.numpy import ufuncs
from tangentgen.rules.python import models
from tangentgen.rules.record import Rule, Style
from tangentgen.rules.registry import USER_RULES


def call_value(
    frame: Frame, key: Key, callee: AbstractValue, given: list[Argument]
) -> AbstractValue:
    """Call what stands before the parenthesis."""
    atom, site = callee.only, callee.site
    if not callee.atoms or not all([argument.value.atoms for argument in given]):
        return frame.unplanned(key, NOTHING)
    if isinstance(atom, Known):
        return call_object(frame, key, atom.thing, given)
    if isinstance(atom, Function):
        return interprocedural.call_function(frame, key, atom, given, is_head=True)
    if site and site.form is ObjectKind.CLOSURE and site.body:
        return interprocedural.call_closure(frame, key, site, given)
    if site and site.form is ObjectKind.METHOD and isinstance(site.cls, types.FunctionType):
        return call_object(
            frame, key, site.cls, [Argument(frame.heap.get(site), BOUND_SELF), *given]
        )
    if callee.of(ObjectKind.OBJECT, ObjectKind.OPAQUE) and callee.has_one_class:
        return call_method(frame, key, callee, "__call__", given)
    return call_unknown(frame, key, [callee, *(argument.value for argument in given)])


def call_object(frame: Frame, key: Key, function: object, given: list[Argument]) -> AbstractValue:
    """Call a particular object. A user's rule comes first, then a handler, then our own rule."""
    if isinstance(function, Rule):  # a registered type's
        apply = apply_pair if function.style is Style.PAIR else _by_typed_rule
        return apply(frame, key, function, given)
    call, rule = KnownCall(key, function, given), find_rule(function)
    if not (rule and rule.substitute in USER_RULES):
        if result := operate(frame, key, function, given, len(given)):
            return result
        if result := call_distribution(frame, call):
            return result
    if rule and rule.style is Style.PAIR:
        return apply_pair(frame, key, rule, given)
    if rule and rule.style is Style.DISPATCHED:
        return call_unknown(frame, key, call.values)
    if handler := _handler_for(function):
        return _by_handler(frame, call, handler) or _by_source(frame, call)
    if rule:
        return _beyond_rule(frame, call, rule) or _by_rule(frame, call, rule)
    is_descriptor = isinstance(function, types.WrapperDescriptorType | types.MethodDescriptorType)
    if is_descriptor and call.is_active:  # `list.append(xs, x)` is `xs.append(x)`
        return call_unknown(frame, key, call.values)
    return _by_stand_in(frame, call) or _by_source(frame, call)


def _by_typed_rule(frame: Frame, key: Key, rule: Rule, given: list[Argument]) -> AbstractValue:
    if rule.style is not Style.MODEL:
        return apply_rule(frame, key, rule, given)
    values = [argument.value for argument in given]
    is_fixed = not frame.unknown(key, form=ObjectKind.ANY).active and is_constant(
        frame, key, values
    )
    if is_fixed and not rule.gives:
        return opaque(frame, key, values, ObjectKind.ANY)
    return call_object(frame, key, rule.substitute, given)


def _handler_for(function: object) -> Handler | None:
    try:
        return HANDLERS.get(function)
    except TypeError:  # it cannot be hashed
        return None


def _by_handler(frame: Frame, call: KnownCall, handler: Handler) -> AbstractValue | None:
    function = call.function
    takes_many = function is zip or function in PRINTERS
    takes_many |= function in (min, max) and len(call.arguments) > 1
    if not takes_many and any(a.part is not None and a.value.active for a in call.arguments):
        # Its tangent must spell out the arguments one by one, and a star hides them.
        return call_unknown(frame, call.key, call.values)
    result = handler(frame, call)
    return dynamic(frame, call.key, call.values) if result is None and call.has_star else result


def _beyond_rule(frame: Frame, call: KnownCall, rule: Rule) -> AbstractValue | None:
    """The library's own source, for a call with an option that the rule does not list."""
    if rule.style is Style.CONSTANT or call.has_star or not call.is_active:
        return None
    if not library_source(call.function) or (fits := is_covered(rule, call.arguments)):
        return None
    is_last_word = frame.analysis.lacks_dispatcher or interprocedural.is_wrapper(frame.context)
    if fits is None and (is_last_word or not isinstance(call.key, ast.Call)):
        return None  # the rule applies, with a test of those options
    frame.context.defaults_to_check.pop(call.key, None)
    return interprocedural.follow_source(frame, call.key, call.function, call.arguments)


def _by_rule(frame: Frame, call: KnownCall, rule: Rule) -> AbstractValue:
    key, function, values = call.key, call.function, call.values
    if rule.style is Style.MODEL:
        if is_constant(frame, key, values):
            return opaque(frame, key, values)
        if frame.context.function.function is model_of(rule):  # it asks for the value alone
            result = opaque(frame, key, [])
            frame.plan(key, Intrinsic(Op.PRIMAL_ONLY))
            return result
        given = covered(frame, key, function, signature_of(rule), call.arguments)
        return call_object(frame, key, model_of(rule), given)
    if isinstance(function, np.ufunc) and call.is_active:
        options = {argument.keyword for argument in call.arguments} - {None}
        if options == {"out", "where"}:
            return _call_with(frame, call, ufuncs.applied_where, function)
        is_modelled = options <= {
            "dtype",
            "casting",
            *(("out", "where") if "out" in options else ()),
        }
        is_modelled &= function.nout == 1 and len(call.positional) == function.nin <= 2
        if (
            options
            and is_modelled
            and ("where" in options or is_covered(rule, call.arguments) is False)
        ):
            return _call_with(frame, call, ufuncs.applied_with, function)
    if not all([value.is_scalar for value in values]):
        if rule.style is not Style.CONSTANT and _shows_active_values(values):
            return frame.refuse(key, outside.PARSED)
        asked = f"__{getattr(function, '__name__', '')}__"
        if asked in ASKING and values[0].of(ObjectKind.OBJECT):
            check_special_methods(frame, key, [asked], values[:1])
    if frame.assumptions.shows_values and call.is_active:
        frame.effect()
    return apply_rule(frame, key, rule, call.arguments)


def _shows_active_values(values: list[AbstractValue]) -> bool:
    held = [part for site in reachable(*values) for part in site.fields.values()]
    return any(value.active and value.only is ScalarType.TEXT for value in (*values, *held))


def _call_with(frame: Frame, call: KnownCall, function: object, *first: object) -> AbstractValue:
    """Call another function instead, with some constants before the arguments."""
    return call_object(frame, call.key, function, [*map(frame.supplied, first), *call.arguments])


def _by_stand_in(frame: Frame, call: KnownCall) -> AbstractValue | None:
    """A library's callable that wraps a function, or is bound to an object that we know."""
    function, owner = call.function, getattr(call.function, "__self__", None)
    if callables.is_single_dispatch(function):
        return _call_with(frame, call, models.chosen_by_type, function)
    if isinstance(owner, np.ufunc) and function.__name__ == "at":
        return ufunc_at(frame, call)
    if isinstance(owner, np.ufunc) and function.__name__ in ufuncs.METHODS and call.is_active:
        has_rule = (rule := find_rule(owner)) and rule.style is Style.ELEMENTWISE
        return (
            _call_with(frame, call, ufuncs.METHODS[function.__name__], owner) if has_rule else None
        )
    if type(owner).__name__ == "RandomState" and function.__name__ in DRAWS and call.is_active:
        return _call_with(frame, call, DRAWS[function.__name__], np.random)
    if type(function) is np.vectorize and call.is_active:
        loop = callables.delegation(function, not call.takes(len(call.arguments)))
        return _call_with(frame, call, loop.function, *loop.args) if loop else None
    if callables.is_cached(function):
        if not is_constant(frame, call.key, call.values) and call.is_active:
            return call_object(frame, call.key, function.__wrapped__, call.arguments)
        result = opaque(frame, call.key, call.values)
        result.sites[0].foreign = True  # the next caller gets the same object
        return result
    if callables.is_numba_function(function):
        if not is_constant(frame, call.key, call.values):
            return interprocedural.call_numba_function(frame, call.key, function, call.arguments)
        result = opaque(frame, call.key, call.values, ObjectKind.UNKNOWN_DATA)
        result.sites[0].foreign = False
        return result
    return None


def _by_source(frame: Frame, call: KnownCall) -> AbstractValue:
    key, function = call.key, call.function
    if isinstance(function, type):
        return interprocedural.construct(frame, key, function, call.arguments)
    if module_of(function).startswith("logging") and call.is_active:
        return frame.unplanned(key, NONE)
    if isinstance(function, types.FunctionType) and not is_library(function):
        atom = frame.analysis.value_of(function).only
        if isinstance(atom, Function):
            return interprocedural.call_function(frame, key, atom, call.arguments, is_head=False)
    return interprocedural.call_library(frame, key, function, call.arguments)
