"""What the solvers' rules share: calling the user's function, and the tangents of results.

The rules call that function more often than the solver did. So they note what it can reach
before and after the solver's own calls, and put that back when they are done.
"""

import collections
import functools
import inspect
import numbers
import re
import traceback
import types
import warnings
from typing import Any

import numpy as np

from tangentgen.errors import ORIGINS, TangentError, TangentWarning
from tangentgen.rules.declare import constant, pair
from tangentgen.rules.dispatcher import value_and_tangent
from tangentgen.rules.record import Result
from tangentgen.tangents.registry import children, put
from tangentgen.tangents.zeros import plain_zero


def as_arguments(args: Any, dargs: Any) -> tuple[Any, Any]:
    """SciPy takes anything but a tuple as the only extra argument."""
    if isinstance(args, tuple):
        return args, dargs
    return (args,), (dargs,)


def named_options(solver: Any, place: int, rest: Any, options: Any) -> dict[str, Any]:
    """The options by name, where `rest` holds the positional ones from `place` on."""
    return dict(zip(list(inspect.signature(solver).parameters)[place:], rest)) | dict(options)


def warn_at_caller(message: str) -> None:
    """Warn, naming the user's line that called the solver."""
    for frame, line in traceback.walk_stack(None):
        place = frame.f_globals.get(ORIGINS, {}).get(line)
        # At higher orders our own helpers have been differentiated too.
        if place and not re.search(r"tangentgen.(rules|tangents)\b", place.filename):
            warnings.warn_explicit(message, TangentWarning, place.filename, place.line)
            return
    warnings.warn(message, TangentWarning, stacklevel=2)


# The state that a function can reach


def contents_of(holder: Any) -> Any:
    """A shallow copy of a mutable thing. Of a long one just the length, to keep calls cheap."""
    if isinstance(holder, types.CellType):
        try:
            return {"": holder.cell_contents}
        except ValueError:
            return {}
    if isinstance(holder, np.ndarray):
        return holder.copy() if holder.size <= 256 and holder.dtype.kind in "biufc" else None
    if isinstance(holder, list | dict | collections.deque) and len(holder) > 256:
        return len(holder)
    return None if (parts := children(holder)) is None else dict(parts)


def reachable_state(things: Any) -> list[tuple[Any, Any]]:
    """Each variable, container and object that the things lead to, with its contents now."""
    state, seen, pending = [], set(), [things]
    for thing in pending:
        if thing is None or type(thing) in (float, int, str, bool) or id(thing) in seen:
            continue
        seen.add(id(thing))
        if isinstance(thing, tuple):
            pending += thing[:256]
        elif isinstance(thing, types.FunctionType):
            pending += thing.__closure__ or ()
        elif isinstance(thing, types.MethodType):
            pending.append(thing.__self__)
        elif isinstance(thing, functools.partial):
            pending += [thing.func, thing.args, thing.keywords]
        elif (contents := contents_of(thing)) is not None:
            state.append((thing, contents))
            pending += contents.values() if isinstance(contents, dict) else ()
    return state


def no_state(things: Any) -> None:
    """Stands for `reachable_state` and `changed_state` where no function can change anything."""


def changed_state(before: Any) -> list[tuple[Any, Any]]:
    """The part of the state that the solver's calls changed, as they left it."""
    changed = []
    for holder, old in before:
        new = contents_of(holder)
        if isinstance(old, np.ndarray):
            differs = old.tobytes() != new.tobytes()
        elif isinstance(old, int) or isinstance(new, int):
            differs = old != new
        else:
            differs = len(old) != len(new) or any(new.get(k) is not v for k, v in old.items())
        if differs and is_record(holder, old, new):
            raise TangentError(
                f"A function that a solver calls adds to a {type(holder).__name__}, and the "
                "solver's trial values have no derivative. Record the solution afterwards instead."
            )
        if differs:
            changed.append((holder, new))
    return changed


def is_record(holder: Any, old: Any, new: Any) -> bool:
    """Whether a container has changed in size, apart from gaining names."""
    if not isinstance(holder, list | dict | collections.deque):
        return False
    if isinstance(old, int) or isinstance(new, int):
        return True
    return not all(isinstance(key, str) for key in old.keys() ^ new.keys())


def reals_after_call(state: Any, function: Any, point: Any, args: Any) -> Any:
    """All the floats in the state, once the function has been called again."""
    function(*[x.copy() if isinstance(x, np.ndarray) else x for x in point], *args)
    found = [np.zeros(0)]
    for holder, _ in state:
        contents = contents_of(holder)
        for item in contents.values() if isinstance(contents, dict) else [contents]:
            is_numeric = isinstance(item, np.ndarray | numbers.Number)
            if is_numeric and np.asarray(item).dtype.kind in "fc":
                found.append(np.ravel(item))
    return np.concatenate(found)


def restore_state(state: Any, function: Any, point: Any, args: Any) -> None:
    """Put it back as the solver left it, unless it builds up from call to call."""
    once, twice = [reals_after_call(state, function, point, args) for _ in range(2)]
    if once.shape != twice.shape or not np.allclose(once, twice, 1e-7, 1e-14, equal_nan=True):
        raise TangentError(
            "A function that a solver calls accumulates a value over the solver's trials, and "
            "that has no derivative. Compute it from the solution, or count with an integer."
        )
    for holder, contents in state:
        is_array = isinstance(holder, np.ndarray)
        for key, value in [(..., contents)] if is_array else contents.items():
            if isinstance(holder, types.CellType):
                holder.cell_contents = value
            else:
                put(holder, key, value)


def forget_trials(
    state: Any, function: Any, twin: Any, point: Any, args: Any, dargs: Any, directions: Any
) -> None:
    """Put the state back. What it keeps of the solver's last trial point has no derivative."""
    if state:
        unknown = [plain_zero(x, directions) + np.nan for x in point]
        value_and_tangent(function, twin, (*point, *args), (*unknown, *dargs), directions)
        restore_state(state, function, point, args)


def restore_state_tangent(
    state: Any, function: Any, point: Any, args: Any, dstate: Any, directions: Any
) -> tuple[None, None]:
    """A rule, so that the call is kept for its effect."""
    restore_state(state, function, point, args)
    return None, None


# Results


class ResultTangent(dict):  # type: ignore[type-arg]
    """The tangent of a solver's result. A field without a derivative refuses to be read."""

    def __init__(self, fields: Any, refusals: Any) -> None:
        super().__init__(fields)
        self.refusals = refusals

    def __getitem__(self, name: Any) -> Any:
        if name in self.refusals:
            raise TangentError(self.refusals[name])
        return super().__getitem__(name)

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]

    def __reduce__(self) -> Any:
        return type(self), (dict(self.items()), self.refusals)


def result_tangent(result: Any, fields: Any, fault: str, directions: int | None) -> Any:
    """`fields` has the tangents that are known, unless a fault says why they are not."""
    tangents, refusals = {}, {}
    for name, value in result.items():
        tangents[name] = fields[name] if name in fields else plain_zero(value, directions)
        is_real = (
            isinstance(value, np.ndarray | numbers.Number) and np.asarray(value).dtype.kind in "fc"
        )
        if name in fields and fault:
            refusals[name] = fault
        elif name not in fields and is_real:
            refusals[name] = (
                f"The field {name!r} tells how the solver went, and has no derivative. "
                "Compute what you need from the solution."
            )
        if name in refusals:
            tangents[name] = tangents[name] + np.nan if is_real else np.nan
    return ResultTangent(tangents, refusals)


def result_tangent_tangent(
    result: Any, fields: Any, fault: str, inner: int | None, dfields: Any, directions: int | None
) -> tuple[Any, Any]:
    tangent = result_tangent(result, fields, fault, inner)
    return tangent, result_tangent(tangent, dfields, fault, directions)


pair(restore_state, restore_state_tangent, ignores="function point args")
pair(result_tangent, result_tangent_tangent, ignores="result fault inner")
constant([reachable_state, changed_state, named_options], Result.NESTED_LIST)
