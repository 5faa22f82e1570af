"""The way from rules and generated code to the dispatcher, which is a later stage."""

from collections.abc import Callable
from typing import Any

from tangentgen.tangents.zeros import plain_zero, zero_like

HOLDS_HELPERS = True

call_tangent: Callable[..., Any]
resolve: Callable[..., Any]  # for the compiler: what a call would run, without running it


def register(dispatcher: Callable[..., Any], resolver: Callable[..., Any]) -> None:
    global call_tangent, resolve
    call_tangent, resolve = dispatcher, resolver


def value_and_tangent(
    function: Any, twin: Any, args: Any, dargs: Any, directions: int | None
) -> tuple[Any, Any]:
    value, tangent = call_tangent(function, twin, args, dargs, {}, {}, directions)
    return value, zero_like(value, directions) if tangent is None else tangent


def written_twin(make: Any, directions: int | None) -> Any:
    """None, which has the dispatcher differentiate a helper: that works to any order."""
    return None


# For stored modules, which resolve a solver's callbacks when they are generated


def make_twin(make: Any, directions: int | None) -> Any:
    return make(directions)


def twin_value_and_tangent(
    function: Any, twin: Any, args: Any, dargs: Any, directions: int | None
) -> tuple[Any, Any]:
    """Call a function's twin. None stands for the tangent of a constant."""
    given = [plain_zero(x, directions) if dx is None else dx for x, dx in zip(args, dargs)]
    value, tangent = twin(*args, *given)
    return value, plain_zero(value, directions) if tangent is None else tangent


def directed_twin(tangent: Any, directions: int | None) -> Any:
    """The twin for a tangent function, which in vector mode takes the number of directions."""
    return tangent if directions is None else lambda *given: tangent(*given, directions)


def bound_twin(
    tangent: Any, first: Any, dfirst: Any, packed_from: int | None, directions: int | None
) -> Any:
    """The twin for a tangent function that takes a receiver before the solver's arguments."""

    def twin(*given: Any) -> Any:
        args, dargs = given[: len(given) // 2], given[len(given) // 2 :]
        if packed_from is not None:
            args, dargs = [(*x[:packed_from], x[packed_from:]) for x in (args, dargs)]
        if directions is None:
            return tangent(first, *args, dfirst, *dargs)
        return tangent(first, *args, dfirst, *dargs, directions)

    return twin


def listed_twins(functions: Any, twins: Any, known: Any) -> list[Any]:
    """A twin for each function. A nested function brings its own, and the others are `known`."""
    return [known.get(function, twin) for function, twin in zip(functions, twins)]
