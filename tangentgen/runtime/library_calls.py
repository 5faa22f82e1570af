"""What the dispatcher adds to a call that is followed into a library's own source."""

import inspect
import os
import re
import traceback
import types
from collections.abc import Sequence
from typing import Any

import numpy as np

from tangentgen.analysis.advice import CallForm, missing_rule, remedy
from tangentgen.analysis.defaults import library_parameters
from tangentgen.analysis.library import lacking_derivatives, lacks_derivative, signature_of
from tangentgen.analysis.plans import RuleCall
from tangentgen.backends.pipeline import Specialisation
from tangentgen.errors import ORIGINS, Location, TangentError, is_in_library, is_users
from tangentgen.frontend.libraries import is_read_late, library_source
from tangentgen.frontend.origin import display_name, module_of, public_name
from tangentgen.rules import find_rule
from tangentgen.rules.python.calls import require_default
from tangentgen.runtime.calls import Call, Slot
from tangentgen.syntax import parameter_names
from tangentgen.tangents.fields import has_fields
from tangentgen.tangents.registry import children, rebuild
from tangentgen.tangents.zeros import is_zero, require_zero, shared_zero, zero_like


def callee_of(function: Any, args: Sequence[Any]) -> Any:
    """What a call names: for a method, the function in its class."""
    if isinstance(function, str):
        owner = args[0] if isinstance(args[0], types.ModuleType | type) else type(args[0])
        return getattr(owner, function, None)
    return getattr(function, "__func__", function)


def needs_no_source(call: Call) -> bool:
    """Whether it has no rule and nothing moves, so that following it could only refuse it."""
    function = callee_of(call.function[0], [slot[0] for slot in call.args[:1]])
    if not library_source(function) or find_rule(function):
        return False
    tangents = [
        part for slot in (call.function, *call.args, *call.kwargs.values()) for part in slot[1:]
    ]
    if not is_zero(tangents):
        return False
    if all(part is None or np.isscalar(part) for part in tangents):
        return True
    if any(map(has_fields, tangents)):
        return False  # it may set a field, which the shadow must then have too
    # Helpers often return a view of their argument, whose tangent must then be a view too.
    name = public_name(function) or ""
    return name.startswith("scipy.") and not function.__name__.startswith("_")


def record_parts(call: Call) -> Slot:
    """Make one of SciPy's result tuples. Each field has the tangent of the argument that it is."""
    cls, slots = call.function[0], [*call.args, *call.kwargs.values()]
    record = cls(*[s[0] for s in call.args], **{name: s[0] for name, s in call.kwargs.items()})
    named = dict(zip(_parameters(cls), call.args)) | call.kwargs
    fields: dict[Any, Slot] = {}
    for key, field in children(record).items():
        own = named.get(cls._fields[key] if isinstance(key, int) else key.lstrip("_"))
        same = [own] if own and own[0] is field else [slot for slot in slots if slot[0] is field]
        if len(same) != 1 and zero_like(field) is not None:
            require_zero([slot[1:] for slot in same or slots], missing_rule(cls))
        fields[key] = same[0] if same else call.constant(field)
    parts = [record]
    for place in range(1, len(call.function)):
        given = {
            key: _zero(slot[0], place, call.levels) if slot[place] is None else slot[place]
            for key, slot in fields.items()
        }
        parts.append(rebuild(record, given))
    return parts


def _parameters(cls: Any) -> list[str]:
    return [*inspect.signature(cls.__init__).parameters][1:]


def _zero(value: Any, place: int, levels: list[int | None]) -> Any:
    for level, directions in enumerate(levels):
        value = shared_zero(value, directions) if place >> level & 1 else value
    return value


def without_still_numbers(call: Call) -> Call:
    """Orders, axes and labels come with a zero tangent, which would make them seem to move."""

    def bare(slot: Slot) -> Slot:
        value = slot[0]
        holds_none = type(value) is np.ndarray and value.dtype.kind not in "fc"
        is_still = (holds_none or np.isscalar(value)) and is_zero(slot[1:])
        return call.constant(value) if is_still else slot

    named = {name: bare(slot) for name, slot in call.kwargs.items()}
    return Call(call.function, [*map(bare, call.args)], named, call.levels)


def require_numpys_own(call: Call) -> None:
    """An array of another library may take over a function of NumPy's, whose source then lies."""
    function = call.function[0]
    if type(function) is type(np.sum):
        given = [slot[0] for slot in (*call.args, *call.kwargs.values())]
        given += [item for each in given if type(each) in (list, tuple) for item in each]
        usual = np.ndarray.__array_function__
        for kind in set(map(type, given)):
            if getattr(kind, "__array_function__", usual) is not usual:
                raise TangentError(
                    f"{display_name(kind)} has its own form of {display_name(function)}, which "
                    "has no rule. Pass it the numbers that the object holds."
                )


def rule_falls_short(found: Specialisation, args: list[Slot]) -> bool | None:
    """Whether the wrapper's rule lacks an option that is given, or a derivative that is asked for.

    None if no call of this form can be such.
    """
    root = found.program.root
    options = [each for check in root.defaults_to_check.values() for each in check.arguments]
    plans = [plan for plan in root.plans.values() if isinstance(plan, RuleCall)]
    lacking = [each for plan in plans for each in lacking_derivatives(plan.rule, plan.binding)]
    if not (options or lacking):
        return None
    try:
        for which, _, default in options:
            require_default(args[which.operand][0], default, "")
    except TangentError:
        return True
    return not is_zero([args[which.operand][1:] for which in lacking])


def for_caller(
    error: TangentError, function: Any, args: Sequence[Any], form: CallForm
) -> TangentError:
    """A refusal from inside a library, restated for the function that was called."""
    places: list[Location] = [
        place
        for frame, line in traceback.walk_tb(error.__traceback__)
        if (place := frame.f_globals.get(ORIGINS, {}).get(line))
    ]
    inside = [place for place in places if is_in_library(place)]
    if any(map(is_users, places)) or not (inside or error.obstacle):
        return error  # it is not the library's, but that of a function that the library calls
    callee = callee_of(function, args)
    if not is_read_late(library_source(callee) or callee):
        return error
    obstacle = error.obstacle
    if not obstacle:
        sentence = re.split(r"(?<=\.)\s|, and no Python", error.args[0])[0].rstrip(".")
        place = inside[-1]
        where = f"{place.function}, line {place.line} of {os.path.basename(place.filename)}"
        obstacle = f"In its source ({where}): {sentence[0].lower()}{sentence[1:]}."
    if isinstance(function, str) and isinstance(args[0], types.ModuleType):
        function, form = callee, form[1:]
    advice = remedy(callee if function is callee else None, form)
    is_family = module_of(type(getattr(function, "__self__", None))).startswith("scipy.stats.")
    restated = TangentError(f"{_lack(function if is_family else callee, form)} {obstacle} {advice}")
    restated.obstacle = obstacle
    return restated


def _lack(function: Any, form: CallForm) -> str:
    name = display_name(function)
    if not (rule := find_rule(function)):
        return f"There is no rule for {name}."
    defaults, listed = library_parameters(function)[1], parameter_names(signature_of(rule))
    if others := [f"{k}={defaults[k]!r}" for k, _ in form if k in defaults and k not in listed]:
        return f"The rule for {name} covers only {', '.join(others)}."
    moving = [keyword or usual for (keyword, moves), usual in zip(form, listed) if moves]
    if lacking := [each for each in moving if lacks_derivative(rule, each)]:
        return f"There is no derivative of {name} by {lacking[0]}."
    return f"The rule for {name} does not cover this call."
