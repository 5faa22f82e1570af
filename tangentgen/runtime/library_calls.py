"""What the dispatcher adds to a call that is followed into a library's own source."""

import os
import re
import traceback
import types
from collections.abc import Sequence
from typing import Any

import numpy as np

from tangentgen.analysis.advice import CallForm, remedy
from tangentgen.analysis.defaults import library_parameters
from tangentgen.analysis.library import signature_of
from tangentgen.backends.pipeline import Specialisation
from tangentgen.errors import ORIGINS, Location, TangentError, is_in_library, is_users
from tangentgen.frontend.libraries import is_read_late, library_source
from tangentgen.frontend.origin import display_name, is_library, public_name
from tangentgen.rules import find_rule
from tangentgen.rules.python.calls import require_default
from tangentgen.runtime.calls import Call
from tangentgen.syntax import parameter_names
from tangentgen.tangents.zeros import is_zero


def callee_of(function: Any, args: Sequence[Any]) -> Any:
    """What a call names: for a method, the function in its class."""
    if isinstance(function, str):
        owner = args[0] if isinstance(args[0], types.ModuleType | type) else type(args[0])
        return getattr(owner, function, None)
    return getattr(function, "__func__", function)


def needs_no_source(call: Call) -> bool:
    """Whether it has no rule and nothing moves, so that following it could only refuse it."""
    function = callee_of(call.function[0], [slot[0] for slot in call.args[:1]])
    if not (library_source(function) and is_library(function)) or find_rule(function):
        return False
    tangents = [
        part for slot in (call.function, *call.args, *call.kwargs.values()) for part in slot[1:]
    ]
    if not is_zero(tangents):
        return False
    if all(part is None or np.isscalar(part) for part in tangents):
        return True
    # Helpers often return a view of their argument, whose tangent must then be a view too.
    name = public_name(function) or ""
    return name.startswith("scipy.") and not function.__name__.startswith("_")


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


def passes_other_option(found: Specialisation, values: Sequence[Any]) -> bool:
    """Whether an argument that the wrapper's rule lacks is not at the library's default."""
    checks = found.program.root.defaults_to_check.values()
    try:
        for which, _, default in (each for check in checks for each in check.arguments):
            require_default(values[which.operand], default, "")
    except TangentError:
        return True
    return False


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
    restated = TangentError(f"{_lack(callee, form)} {obstacle} {advice}")
    restated.obstacle = obstacle
    return restated


def _lack(function: Any, form: CallForm) -> str:
    name = display_name(function)
    if not (rule := find_rule(function)):
        return f"There is no rule for {name}."
    defaults, listed = library_parameters(function)[1], parameter_names(signature_of(rule))
    others = [f"{k}={defaults[k]!r}" for k, _ in form if k in defaults and k not in listed]
    limit = f"covers only {', '.join(others)}" if others else "does not cover this call"
    return f"The rule for {name} {limit}."
