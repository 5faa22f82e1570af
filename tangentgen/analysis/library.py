"""Calls that a rule covers."""

import ast
import dataclasses
import functools
import inspect
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from tangentgen.analysis import outside, wrappers
from tangentgen.analysis.callbacks import resolve_callbacks
from tangentgen.analysis.context import Context, SolverCall
from tangentgen.analysis.defaults import is_certain, without_defaults
from tangentgen.analysis.elements import NOT_NUMBERS, holds_no_numbers
from tangentgen.analysis.frame import Frame
from tangentgen.analysis.heap import wrappers_in
from tangentgen.analysis.iteration import iterate
from tangentgen.analysis.plans import (
    Argument,
    Binding,
    DefaultsCheck,
    Key,
    PairCall,
    Part,
    RuleCall,
    bind,
    bound_arguments,
)
from tangentgen.analysis.results import FIXED_RESULTS, VIEWS, result_of
from tangentgen.analysis.state import Fact
from tangentgen.analysis.unseen import (
    dynamic,
    escape,
    escape_rest,
    opaque,
    pass_all_tangents,
    unusual,
)
from tangentgen.analysis.writes import write
from tangentgen.frontend.origin import display_name, is_helper, module_of
from tangentgen.frontend.source import define, read_function
from tangentgen.ir.types import (
    EVERY,
    NONE,
    NOTHING,
    SEQUENCES,
    AbstractValue,
    ObjectKind,
    reachable,
)
from tangentgen.rules.pairs import split_signature
from tangentgen.rules.parameters import differentiable
from tangentgen.rules.record import Dtype, Result, Rule, Style
from tangentgen.syntax import parameter_names
from tangentgen.tangents.registry import is_wrapper, tangent_type


def _not_covered(rule: Rule, error: TypeError) -> str:
    return f"The rule for {display_name(rule.function)} does not cover a call with {error}."


def keyword_argument(arguments: list[Argument], name: str) -> Argument | None:
    return next((argument for argument in arguments if argument.keyword == name), None)


def covered(
    frame: Frame, key: Key, function: object, signature: ast.arguments, arguments: list[Argument]
) -> list[Argument]:
    """The arguments, less those that the rule lacks and that have the function's default."""
    frame.context.defaults_to_check.pop(key, None)
    try:
        bind(signature, arguments, required=False)
        return arguments
    except TypeError:
        found = without_defaults(function, signature, arguments)
    if found is None:
        return arguments
    if unsure := [entry for entry in found.dropped if not is_certain(entry[0])]:
        if not any(argument.value.active for argument in arguments):
            return arguments
        frame.context.defaults_to_check[key] = DefaultsCheck(display_name(function), unsure)
    return found.kept


@functools.cache
def model_of(rule: Rule) -> Any:
    """A model's function. One that is given as text is defined on first use."""
    name = rule.tangent.removeprefix("def ").partition("(")[0]
    return rule.substitute or define(rule.tangent, name, dict(rule.scope))


def signature_of(rule: Rule) -> ast.arguments:
    if rule.style is Style.MODEL and isinstance(model := model_of(rule), types.FunctionType):
        return read_function(model).node.args
    return _signature_of(rule.substitute)[0] if rule.substitute else rule.signature


def is_covered(rule: Rule, arguments: list[Argument]) -> bool | None:
    """Whether the rule takes these arguments. None if only their values can tell."""
    out = None if rule.substitute else _out_argument(rule, arguments)
    arguments = [argument for argument in arguments if argument is not out]
    try:
        binding = bind(signature_of(rule), arguments, required=False)
    except TypeError:
        if (found := without_defaults(rule.function, signature_of(rule), arguments)) is None:
            return False
        return all(is_certain(entry[0]) for entry in found.dropped) or None
    return None if lacking_derivatives(rule, binding) else True


def lacks_derivative(rule: Rule, name: str) -> bool:
    is_formula = not (rule.substitute or rule.style is Style.CONSTANT)
    return is_formula and name not in (*differentiable(rule), *rule.ignores, *rule.discrete)


def lacking_derivatives(rule: Rule, binding: Binding) -> list[Argument]:
    """The arguments that may move, although the rule has no derivative by them."""
    names = [name for name in binding if lacks_derivative(rule, name)]
    others = [each for name in names for each in bound_arguments(binding[name])]
    return [each for each in others if each.value.active and not each.value.is_integer]


def apply_rule(frame: Frame, key: Key, rule: Rule, given: list[Argument]) -> AbstractValue:
    values = [argument.value for argument in given]
    active = any([value.active for value in values])
    has_objects = any([value.sites for value in values])
    is_constant = rule.style is Style.CONSTANT
    out = _out_argument(rule, given) if has_objects else None
    if out and out.star:  # it may hold an array to write to, or nothing
        return dynamic(frame, key, values)
    arguments = _without_out(frame, given, out)
    arguments = covered(frame, key, rule.function, rule.signature, arguments)
    if not is_constant and any([argument.star for argument in arguments]):
        return _starred(frame, key, rule, arguments)
    try:
        binding = bind(rule.signature, arguments)
    except TypeError as error:
        if not is_constant and active:
            may_share = any(map(frame.heap.may_change, values))
            return frame.refuse(key, _not_covered(rule, error), may_share=may_share)
        if not is_constant:
            form = ObjectKind.ANY if wrappers.is_typed(rule) else ObjectKind.UNKNOWN_DATA
            return opaque(frame, key, values, form)
        binding = {}
    if active and has_objects and not is_constant:
        if unclear := _unclear_operands(frame, key, rule, values, bool(out)):
            return unclear
    if wrappers.is_typed(rule):
        result = _typed_result(frame, key, rule, binding, arguments)
    elif _gives_no_numbers(rule, binding, arguments, active):
        return _array_of_objects(frame, key, arguments, active and not is_constant)
    else:
        result = result_of(frame, key, rule, binding, arguments)
        if not (active or out or rule.writes) and _may_keep_class(frame, rule, values, result):
            frame.plan(key, None)
            return unusual(frame, key) if _holds_unusual(frame, values) else frame.unknown(key)
    used = [bound for name, bound in binding.items() if name not in rule.ignores]
    varies = any([a.value.active for bound in used for a in bound_arguments(bound)])
    result = result.with_activity(varies and not is_constant)
    plan = RuleCall(rule, binding, out)
    frame.plan(key, plan if active else None)
    if active and frame.assumptions.compares_tangents and rule.kink:
        frame.effect()
    if written := out or binding.get(rule.writes):
        assert isinstance(written, Argument)
        write(frame, (key, Part.STORE), written.value, NOTHING.with_activity(result.active))
        if frame.heap.settle(written.value).active or result.active:
            frame.plan(key, plan)
        return written.value if out else NONE
    if wrappers.is_typed(rule) and rule.result is Result.MAYBE_VIEW:
        wrappers.share(frame, key, result, values)
    return result


def _typed_result(
    frame: Frame, key: Key, rule: Rule, binding: Binding, given: list[Argument]
) -> AbstractValue:
    made = wrappers.given_by(frame, rule, binding)
    if isinstance(made, Result):
        return result_of(frame, key, dataclasses.replace(rule, result=made), {}, given)
    return wrappers.new_wrapper(frame, key, made)


def _out_argument(rule: Rule, arguments: list[Argument]) -> Argument | None:
    if "out" in rule.ignores:
        return None
    positional = [argument for argument in arguments if not argument.keyword]
    names = [p.arg for p in (*rule.signature.posonlyargs, *rule.signature.args)]
    name = "output" if "output" in names else "out"
    place = names.index(name) if name in names else len(positional)
    if isinstance(rule.function, np.ufunc):
        place = rule.function.nin
    found = keyword_argument(arguments, name) or next(iter(positional[place:]), None)
    return found if found and found.value.sites and not found.value.of(ObjectKind.TUPLE) else None


def _without_out(frame: Frame, given: list[Argument], out: Argument | None) -> list[Argument]:
    """The arguments for the tangent, which is computed in memory of its own."""
    positional = [argument for argument in given if not argument.keyword]
    if not any(argument is out for argument in positional[:-1]):
        return [argument for argument in given if argument is not out]
    return [frame.supplied(None) if argument is out else argument for argument in given]


def _starred(frame: Frame, key: Key, rule: Rule, arguments: list[Argument]) -> AbstractValue:
    """The number of arguments is known only at run time, unless the rule fixes it."""
    star, *others = [argument for argument in arguments if argument.star]
    signature = rule.signature
    if others or star.star != "*" or signature.vararg or signature.defaults:
        return dynamic(frame, key, [argument.value for argument in arguments], bool(rule.writes))
    wanted = len(signature.posonlyargs + signature.args)
    wanted -= sum(not a.keyword and not a.star for a in arguments)
    item, at = iterate(frame, key, star.value), arguments.index(star)
    items = [Argument(item, star.operand, part=part) for part in range(wanted)]
    return apply_rule(frame, key, rule, [*arguments[:at], *items, *arguments[at + 1 :]])


def _unclear_operands(
    frame: Frame, key: Key, rule: Rule, values: list[AbstractValue], has_out: bool
) -> AbstractValue | None:
    """Formulas hold for numbers and arrays, and other objects may redefine anything."""
    on_numbers = module_of(rule.function) in ("math", "cmath")
    relevant = [value for value in values if value.active or not on_numbers]
    sites = reachable(*relevant)
    if any(site in sites for value in values for site in value.of(ObjectKind.ANY)):
        return dynamic(frame, key, values, bool(rule.writes) or rule.result in VIEWS or has_out)
    for site in sites:
        if site.form is ObjectKind.ITERATOR and site.active:
            name = display_name(rule.function)
            return frame.refuse(key, f"The rule for {name} reads no iterator. Pass it a list.")
        is_opaque = site.form is ObjectKind.OPAQUE and not _is_option(site.cls, rule)
        if is_opaque or site.form is ObjectKind.OBJECT:
            if any(value.only is None for value in values):
                return dynamic(frame, key, values, writes=False)
            return frame.refuse(
                key,
                f"{display_name(rule.function)} has a rule for numbers and arrays, not for a "
                f"{display_name(site.cls)}. Pass it the numbers that the object holds.",
            )
    return None


def _is_option(cls: type, rule: Rule) -> bool:
    """Whether the rule's function takes such an object as it is, with no derivative by it."""
    if getattr(cls, getattr(rule.function, "__name__", ""), None) is rule.function:
        return True
    home = module_of(cls)
    if wrappers.is_typed(rule) and (is_wrapper(cls) or cls is np.matrix):
        is_own = home.partition(".")[0] == module_of(rule.function).partition(".")[0]
        return (
            tangent_type(cls) is rule.of_type
            if rule.of_type
            else is_own or is_helper(rule.function)
        )
    return home.startswith(("numpy.dtypes", "numpy.random", "builtins")) or cls is np.dtype


# Results that are no plain arrays of numbers


def _gives_no_numbers(rule: Rule, binding: Binding, given: list[Argument], active: bool) -> bool:
    """Whether the result is an array of objects, of text or of records."""
    if rule.result in FIXED_RESULTS or rule.result is Result.SHAPE or rule.writes:
        return False
    first = given[0].value if given else NOTHING
    if not active and rule.style is not Style.CONSTANT:  # constant numbers are fit for any use
        sites = reachable(first) if rule.from_lists else []
        holders = ObjectKind.OBJECT, ObjectKind.DICT
        return any(site.form in holders for site in sites if site not in first.sites)
    dtype = keyword_argument(given, "dtype") or binding.get("dtype")
    if isinstance(dtype, Argument):
        return holds_no_numbers(dtype)
    of_objects = any([site.cls is np.ndarray for site in first.of(ObjectKind.OPAQUE)])
    return of_objects and rule.style is Style.CONSTANT and rule.dtype is Dtype.FIRST


def _array_of_objects(frame: Frame, key: Key, given: list[Argument], active: bool) -> AbstractValue:
    result = AbstractValue([frame.site(key, ObjectKind.OPAQUE, np.ndarray)], active)
    frame.plan(key, None)
    if active:
        held = [frame.heap.get(site) for argument in given for site in argument.value.sites]
        frame.refuse(key, NOT_NUMBERS, pure=True, always=any(map(frame.heap.may_change, held)))
    return result


def _may_keep_class(
    frame: Frame, rule: Rule, values: list[AbstractValue], result: AbstractValue
) -> bool:
    """Given a masked array, a matrix or a table, NumPy returns one, and not a plain array."""
    if not result.sites or rule.drops_class or rule.of_type:
        return False
    if rule.result in (Result.SHAPE, Result.SHAPED, Result.VECTOR):
        return False
    data = values if isinstance(rule.function, np.ufunc) else values[:1]
    is_open = not frame.analysis.lacks_dispatcher and any(v.of(ObjectKind.ANY) for v in data)
    return is_open or _holds_unusual(frame, values)


def _holds_unusual(frame: Frame, values: list[AbstractValue]) -> bool:
    items = [frame.heap.get(site) for value in values for site in value.of(*SEQUENCES)]
    return any(outside.is_unusual(each) or wrappers_in(each) for each in (*values, *items))


# Rules that are functions


def apply_pair(frame: Frame, key: Key, rule: Rule, arguments: list[Argument]) -> AbstractValue:
    """A rule that is a function of arguments and tangents: a user's, or a solver's."""
    assert rule.substitute
    values = [argument.value for argument in arguments]
    is_typed, is_active = wrappers.is_typed(rule), any(value.active for value in values)
    has_star = any(argument.star for argument in arguments)
    if not is_active and (has_star or not is_typed):
        return opaque(frame, key, values, ObjectKind.ANY if is_typed else None)
    if has_star:
        return dynamic(frame, key, values)
    if rule.passes_function and not rule.of_type:
        arguments = [frame.supplied(rule.function), *arguments]
    signature, tangents = _signature_of(rule.substitute)
    try:
        binding = bind(signature, covered(frame, key, rule.function, signature, arguments))
    except TypeError as error:
        if not is_active:
            return opaque(frame, key, values, ObjectKind.ANY)
        return frame.refuse(key, _not_covered(rule, error))
    facts = rule.substitute, signature, tangents, binding, rule.ignores
    if is_typed and not rule.calls:
        return _typed_pair(frame, key, rule, PairCall(*facts), arguments)
    # A helper's calls are those of a higher order, where twins would need twins of their own.
    is_early = frame.analysis.resolves_callbacks and not is_helper(frame.context.function.function)
    if rule.calls and is_early:
        if (callbacks := resolve_callbacks(frame, key, rule, binding)) is not None:
            return _solved(frame, key, rule, SolverCall(*facts, callbacks), arguments)
    frame.plan(key, SolverCall(*facts, None) if rule.calls else PairCall(*facts))
    frame.analysis.learn(Fact.OPEN)
    called = binding.get(next(iter(rule.calls), ""))
    if isinstance(called, Argument) and "args" not in binding:
        if _call_with_numbers(frame, key, called.value):
            values = [argument.value for argument in arguments if argument is not called]
    for site in reachable(*values):
        if site.form in (ObjectKind.CLOSURE, ObjectKind.OBJECT):
            escape(frame, AbstractValue([site]))
            frame.effect()
        elif not site.foreign:  # the rule may write to it, or return it
            frame.heap.mark(site, written=True, active=True, needs_own_tangent=True, shared=True)
            frame.tangent_store()
    return frame.unknown(key, True)


@functools.lru_cache(maxsize=1024)
def _signature_of(substitute: Callable[..., Any]) -> tuple[ast.arguments, dict[str, str]]:
    return split_signature(inspect.signature(substitute))


def _typed_pair(
    frame: Frame, key: Key, rule: Rule, plan: PairCall, arguments: list[Argument]
) -> AbstractValue:
    """A pair for a registered type. It only reads its arguments, but for the one that it writes."""
    values = [argument.value for argument in arguments]
    is_active = any(value.active for value in values)
    frame.plan(key, None)
    if isinstance(written := plan.binding.get(rule.writes), Argument):
        write(frame, key, written.value, NOTHING.with_activity(is_active))
    if key not in frame.context.plans and is_active:  # unless the store was refused
        frame.plan(key, plan)
    for site in reachable(*values):
        frame.heap.mark(site, read=True)
        if site.form in (ObjectKind.CLOSURE, ObjectKind.OBJECT) and is_active:
            frame.analysis.learn(Fact.OPEN)
            escape(frame, AbstractValue([site]))
            frame.effect()
        elif site.form in (ObjectKind.CLOSURE, ObjectKind.OBJECT):
            opaque(frame, (key, "call"), [AbstractValue([site])])
    result = _typed_result(frame, key, rule, plan.binding, arguments).with_activity(is_active)
    if rule.result is Result.MAYBE_VIEW:
        wrappers.share(frame, key, result, values)
    return frame.heap.settle(result)


def _solved(
    frame: Frame, key: Key, rule: Rule, plan: SolverCall, arguments: list[Argument]
) -> AbstractValue:
    """A solver whose callbacks have been followed. It only reads its other arguments."""
    assert plan.callbacks is not None
    frame.plan(key, plan)
    followed = [plan.binding.get(name) for name in (*plan.callbacks, "args")]
    others = [a for a in arguments if not any(a is each for each in followed)]
    for site in reachable(*(argument.value for argument in others)):
        frame.heap.mark(site, read=True)
        if site.form in (ObjectKind.CLOSURE, ObjectKind.OBJECT):
            escape(frame, AbstractValue([site]))
    calls_more = any(plan.binding.get(name) for name in (*rule.also_calls, "rest"))
    calls_more |= any(argument.keyword in rule.also_calls for argument in others)
    callbacks = [each for found in plan.callbacks.values() for each in found]
    plan.is_stateless = not calls_more and all(each.is_stateless for each in callbacks)
    if calls_more:
        frame.analysis.learn(Fact.OPEN)
    result = frame.unknown(key, True)
    if rule.record is None:
        return result
    record = frame.site(key, ObjectKind.UNKNOWN_DATA, rule)
    record.shared = True
    frame.heap.put(record, EVERY, result)
    return frame.heap.settle(AbstractValue([record], True))


def _call_with_numbers(frame: Frame, key: Key, callee: AbstractValue) -> bool:
    """Follow a solver's calls of a closure, whose arithmetic then needs no dispatcher."""
    site = callee.site
    if not (site and site.form is ObjectKind.CLOSURE and site.body):
        return False
    body: Context = site.body
    if body.running or body.signature.vararg or body.signature.kwarg:
        return False
    number = frame.new_array((key, "trial"), None, None, True)
    frame.heap.mark(number.sites[0], shared=True, needs_own_tangent=True, escaped=True)
    frame.heap.mark(site, active=True, shared=True, read=True)
    pass_all_tangents(frame, body)
    given = {n: number | body.defaults.get(n, NOTHING) for n in parameter_names(body.signature)}
    escape_rest(frame, frame.run_callee(body, given))
    frame.effect()
    return True
