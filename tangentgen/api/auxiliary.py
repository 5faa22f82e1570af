"""`has_aux`: each run leaves its aux here, so that the drivers see the result alone."""

import contextvars
from collections.abc import Callable
from typing import Any

from tangentgen.jacobians.stored import set_aside

_LATEST: contextvars.ContextVar[list[Any]] = contextvars.ContextVar("aux")


def without_aux(returned: Any) -> Any:
    """The first of a pair. The other is kept for the call that is under way."""
    return set_aside(_LATEST.get([]), returned)


def columns_without_aux(pair: Any, matrix: Any) -> tuple[Any, Any]:
    """The same for code with columns, which keeps aux beside the value."""
    return without_aux(pair), matrix


def with_aux(function: Callable[..., Any], *arguments: Any) -> tuple[Any, Any]:
    """What the function returns, and the aux of the last run that it made."""
    token = _LATEST.set(latest := [None])
    try:
        return function(*arguments), latest[0]
    finally:
        _LATEST.reset(token)
