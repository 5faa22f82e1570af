"""`rule`: a user's own tangent for a function."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from tangentgen.errors import TangentError
from tangentgen.frontend.origin import display_name
from tangentgen.rules.declare import user_rule
from tangentgen.rules.pairs import tangent_parameters

Function = TypeVar("Function", bound=Callable[..., Any])


def rule(f: Callable[..., Any]) -> Callable[[Function], Function]:
    """Register the decorated function as the tangent of `f`, which may be any callable.

    It takes the arguments of `f`, then their tangents, and returns `(value, tangent)`.
    """
    if not callable(f):
        raise TangentError(f"A rule belongs to a function, and this is {display_name(f)}.")

    def register(function: Function) -> Function:
        tangent_parameters(inspect.signature(function))
        user_rule(f, function)
        return function

    return register
