"""The way from rules and generated code to the dispatcher, which is a later stage."""

from collections.abc import Callable
from typing import Any

from tangentgen.tangents.zeros import zero_like

HOLDS_HELPERS = True

call_tangent: Callable[..., Any]


def register(dispatcher: Callable[..., Any]) -> None:
    global call_tangent
    call_tangent = dispatcher


def value_and_tangent(
    function: Any, twin: Any, args: Any, dargs: Any, directions: int | None
) -> tuple[Any, Any]:
    value, tangent = call_tangent(function, twin, args, dargs, {}, {}, directions)
    return value, zero_like(value, directions) if tangent is None else tangent
