"""From a call to the generated function that differentiates it."""

import collections
import contextvars
import dataclasses
import inspect
import numbers
import operator
import types
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from tangentgen.analysis.advice import CallForm, missing_rule
from tangentgen.analysis.describe import describe
from tangentgen.analysis.plans import Dynamic, Part, is_part
from tangentgen.analysis.writes import MOVING_DEFAULT
from tangentgen.backends.pipeline import Specialisation
from tangentgen.errors import TangentError
from tangentgen.frontend.callables import delegation, python_function
from tangentgen.frontend.derived import Derived
from tangentgen.frontend.libraries import anonymous, library_source
from tangentgen.options import Observer, Options
from tangentgen.rules import find_rule
from tangentgen.rules.python.calls import argument_layout, call_without_tangents, flat_arguments
from tangentgen.rules.python.sequences import call_for_pairs
from tangentgen.rules.record import Style
from tangentgen.runtime import library_calls
from tangentgen.runtime.cache import CACHE, specialisation_for
from tangentgen.runtime.calls import Call, Slot, part_of, swap, unnest
from tangentgen.runtime.wrappers import takes_a_name, wrapper_for
from tangentgen.tangents.fields import declared_in, fields_of, has_fields
from tangentgen.tangents.sharing import may_alias
from tangentgen.tangents.zeros import is_zero

# What the outermost function reports as it runs, so that its run-time callees do the same.
OBSERVER = contextvars.ContextVar("observer", default=Observer.NONE)

_SHALLOW = (list, tuple, dict)
_TRACE = Observer.TRACE


def run_first_order(function: Any, args: Any, dargs: Any, directions: int | None) -> Any:
    """The quick way for a call like an earlier one; None if there is none."""
    if args and type(args[0]) in _SHALLOW and dargs[0] is not None and OBSERVER.get() != _TRACE:
        # Describing a container takes as long as it is large, and these touch one item.
        if function is operator.getitem and type(args[1]) in (int, str):
            return args[0][args[1]], dargs[0][args[1]]
        if type(args[-1]) is float and dargs[-1] is not None:
            if function is operator.setitem and type(args[1]) in (int, str):
                return function(*args), function(dargs[0], args[1], dargs[2])
            if type(function) is str and function == "append" and len(args) == 2:
                return args[0].append(args[1]), dargs[0].append(dargs[1])
    found = CACHE.find(_quick_key(function, args, dargs, directions))
    if found is None:
        return None
    extra = () if directions is None else (directions,)
    try:
        return found.function(function, *args, *[t for t in dargs if t is not None], *extra)
    except TangentError as error:
        form = [(None, tangent is not None) for tangent in dargs]
        raise library_calls.for_caller(error, function, args, form) from error.__cause__


def is_plain_twin(function: Any, twin: Any, count: int) -> bool:
    """Whether a twin takes just these arguments, and then their tangents."""
    if type(twin) is not types.FunctionType:
        return False
    if twin.__code__.co_flags & inspect.CO_VARARGS:  # it was made for a solver's call
        return True
    if type(function) is not types.FunctionType:
        return False
    code = function.__code__
    special = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS | inspect.CO_GENERATOR
    return code.co_argcount == count and not (code.co_kwonlyargcount or code.co_flags & special)


def _quick_key(function: Any, args: Any, dargs: Any, directions: int | None) -> Hashable:
    """What decides the wrapper of a call and its specialisation, without making either."""
    named = function if type(function) is str else describe(function)
    field = args[1] if len(args) > 1 and type(args[1]) is str and takes_a_name(function) else None
    constants = [tangent is None for tangent in dargs]
    return named, field, directions is None, OBSERVER.get(), *map(describe, args), *constants


def run(call: Call) -> Slot:
    """All the parts of a call's result."""
    try:
        return _run(call)
    except TangentError as error:
        args = [slot[0] for slot in call.args]
        restated = library_calls.for_caller(error, call.function[0], args, _form_of(call))
        raise restated from error.__cause__


def _form_of(call: Call) -> CallForm:
    slots = [*((None, slot) for slot in call.args), *call.kwargs.items()]
    return [(name, any(part is not None for part in slot[1:])) for name, slot in slots]


def _run(call: Call) -> Slot:
    function = call.function[0]
    rule = None if isinstance(function, str) else find_rule(function)
    if rule and rule.style is Style.DISPATCHED and rule.substitute:
        parts: Slot = rule.substitute(call)
        return parts
    if isinstance(function, Derived):
        return function.nested(call)
    if isinstance(function, type) and hasattr(function, "_extra_fields"):
        return library_calls.record_parts(call)
    if unwrapped := _unwrapped(call):
        return run(unwrapped)
    if level := _level_to_start_with(call):
        return swap(run(call.swapped(level)), level)
    if type(call.function[1]) is types.FunctionType:
        lowered = _call_of_twin(call)
    elif library_calls.needs_no_source(call):
        lowered = _call_of_original(call)
    else:
        if rule is None and (source := library_source(function)):
            library_calls.require_numpys_own(call)
            call = library_calls.without_still_numbers(call)
            call = call.to(anonymous(source)) if source.__closure__ else call
        lowered = _call_of_generated(call)
    if lowered.levels:
        pairs = run(lowered)
    else:
        pairs = [lowered.function[0](*[slot[0] for slot in lowered.args])]
    return [part for pair in pairs for part in unnest(pair, 1)]


def resolved(
    values: Sequence[Any], active: Sequence[bool], is_vector: bool, observer: Observer
) -> Specialisation | None:
    """What serves every first-order call of `values[0]` with arguments like the others.

    None if that depends on more than their kinds.
    """
    function, *args = values
    rule = None if isinstance(function, str) else find_rule(function)
    callee = library_calls.callee_of(function, args[:1])
    if rule and rule.style is Style.DISPATCHED or isinstance(function, Derived):
        return None
    if isinstance(function, type) and not issubclass(function, numbers.Number):
        return None
    call = Call([function, None], [[value, None] for value in args], {}, [None])
    if _unwrapped(call) or library_source(callee) and not find_rule(callee):
        return None
    wrapper, flags = wrapper_for(function, args, ()), [False, *active]
    options = Options(vector=is_vector, nested=True, observer=observer)
    found = specialisation_for(wrapper, values, flags, options)
    if found.writes_inputs:
        found = specialisation_for(wrapper, values, flags, options, merges_inputs=True)
    return None if _is_unresolved(found) else found


def _unwrapped(call: Call) -> Call | None:
    """The call that a wrapper of the standard library stands for."""
    function: Any = call.function[0]
    if found := delegation(function, bool(call.kwargs)):
        keywords = {name: call.constant(value) for name, value in found.keywords.items()}
        inner = call.to(found.function, *map(call.constant, found.args))
        return dataclasses.replace(inner, kwargs=keywords | call.kwargs)
    if (
        function is setattr
        and declared_in(type(call.args[0][0]), "__setattr__") is dict.__setitem__
    ):
        return call.to(operator.setitem)  # SciPy's results offer their entries as attributes
    if call.args and type(call.args[0][0]) is collections.Counter:  # it passes for a dictionary
        is_operator = getattr(function, "__module__", "") == "_operator"
        name = f"__{function.__name__.strip('_')}__" if is_operator else function
        method = vars(collections.Counter).get(name) if isinstance(name, str) else None
        if library_source(method) and name != "__delitem__":
            return call.to(method)
    if isinstance(function, types.BuiltinMethodType | types.MethodWrapperType):
        owner = function.__self__
        is_method = hasattr(owner, function.__name__) and not callable(owner)
        if is_method and not isinstance(owner, types.ModuleType | None):
            return call.to(function.__name__, [owner, *call.function[1:]])
    if isinstance(function, types.WrapperDescriptorType | types.MethodDescriptorType):
        name = function.__name__
        if call.args and getattr(type(call.args[0][0]), name, None) is function:
            return None if takes_a_name(function) else call.to(name)
    if isinstance(function, str) and function.startswith("__") and hasattr(operator, function):
        if not has_fields(call.args[0][0]):
            return call.to(getattr(operator, function))
    if isinstance(function, str) and callable(field := _own_field(call.args[0][0], function)):
        entry = isinstance(call.args[0][0], dict) and function in call.args[0][0]
        twins = [(part_of if entry else _own_field)(s, function) for s in call.args[0][1:]]
        return Call([field, *twins], call.args[1:], call.kwargs, call.levels)
    return None


def _own_field(owner: Any, name: str) -> Any:
    """An attribute that is stored in an object, or in a module, and so takes no receiver."""
    if isinstance(getattr(type(owner), name, None), types.MemberDescriptorType):
        return getattr(owner, name, None)
    if name in getattr(type(owner), "_fields", ()):
        return getattr(owner, name)
    if isinstance(owner, np.dtype):
        return getattr(owner, name, None)
    if isinstance(owner, dict) and hasattr(type(owner), "__getattr__") and name in owner:
        return owner[name]
    if has_fields(owner):
        return fields_of(owner).get(name)
    return None if isinstance(owner, type) else getattr(owner, "__dict__", {}).get(name)


def _level_to_start_with(call: Call) -> int:
    """A closure's captured tangents are known to its twin alone, so its level must come first."""
    slots = [call.function, *call.args, *call.kwargs.values()]
    for level in range(len(call.levels)):
        if any(type(slot[1 << level]) is types.FunctionType for slot in slots):
            if level and call.levels[level] and call.levels[level - 1]:
                raise TangentError(
                    "A closure is differentiated in vector mode inside a function that is, too. "
                    "Use jacobian, or one direction at a time, for the inner derivative."
                )
            return level
    return 0


def _call_of_twin(call: Call) -> Call:
    """The call of a nested function's twin, which takes every parameter and every tangent."""
    function, twin = python_function(call.function[0]), call.function[1]

    def given(part: int) -> tuple[list[Any], dict[str, Any]]:
        return [s[part] for s in call.args], {name: s[part] for name, s in call.kwargs.items()}

    flat = [flat_arguments(function, twin, *given(0), *given(1), call.levels[0])]
    layout = argument_layout(function, len(call.args), list(call.kwargs)) if call.levels[1:] else []
    if any(source == "default" for source, _ in layout) and hasattr(twin, "default_tangents"):
        raise TangentError(MOVING_DEFAULT)
    for part in range(2, len(call.function), 2):
        flat.append([_arranged(step, *given(part + side)) for side in (0, 1) for step in layout])
    lowered = Call(call.function[1::2], [*map(list, zip(*flat))], {}, call.levels[1:])
    return (
        lowered.to(call_for_pairs, lowered.function)
        if inspect.isgeneratorfunction(twin)
        else lowered
    )


def _arranged(step: tuple[str, Any], args: list[Any], kwargs: dict[str, Any]) -> Any:
    source, key = step
    if source in ("*", "**"):
        parts = [args[place] for place in key] if source == "*" else [kwargs[name] for name in key]
        parts = [0.0 if part is None else part for part in parts]
        return tuple(parts) if source == "*" else dict(zip(key, parts))
    return args[key] if source == "position" else kwargs[key] if source == "keyword" else None


def _call_of_generated(call: Call) -> Call:
    function, directions = call.function[0], call.levels[0]
    slots = [call.function, *call.args, *call.kwargs.values()]
    values = [slot[0] for slot in slots]
    wrapper = wrapper_for(function, values[1 : len(call.args) + 1], tuple(call.kwargs))
    # A trace shows the tangents of its own level alone.
    observer = (
        Observer.NONE if call.levels[1:] and OBSERVER.get() is Observer.TRACE else OBSERVER.get()
    )
    options = Options(vector=directions is not None, nested=True, observer=observer)
    active = [slot[1] is not None for slot in slots]
    found = specialisation_for(wrapper, values, active, options)
    if found.writes_inputs and may_alias(values):
        found = specialisation_for(wrapper, values, active, options, merges_inputs=True)
    if _is_unresolved(found):
        if is_zero([slot[1:] for slot in slots]):
            return _call_of_original(call)
        callee = library_calls.callee_of(function, values[1:]) or type(values[1])
        raise TangentError(missing_rule(callee, () if type(function) is str else _form_of(call)))
    source = library_source(function)
    falls_short = library_calls.rule_falls_short(found, slots[1:]) if source else None
    if source and falls_short:
        library_calls.require_numpys_own(call)
        return _call_of_generated(call.to(anonymous(source)))
    is_usual = falls_short is None and not (found.writes_inputs or call.levels[1:])
    if is_usual and not (call.kwargs or active[0]):
        tangents = [slot[1] for slot in call.args]
        CACHE.keep(_quick_key(function, values[1:], tangents, directions), found)
    lowered = Call(call.constant(found.function)[::2], [s[::2] for s in slots], {}, call.levels[1:])
    lowered.args += [slot[1::2] for slot in slots if slot[1] is not None]
    lowered.args += [] if directions is None else [lowered.constant(directions)]
    return lowered


def _call_of_original(call: Call) -> Call:
    """For a call whose tangents are all zero."""
    named = {name: slot[0] for name, slot in call.kwargs.items()}
    given = [call.function[0], [slot[0] for slot in call.args], named, call.levels[0]]
    rest = Call(call.function[::2], [], {}, call.levels[1:])
    return rest.to(call_without_tangents, *map(rest.constant, given))


def _is_unresolved(found: Specialisation) -> bool:
    """Whether the wrapper would only come back here."""
    plans = found.program.root.plans.items()
    return any(isinstance(plan, Dynamic) and not is_part(key, Part.MEASURE) for key, plan in plans)
