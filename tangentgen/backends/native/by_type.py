"""Declaring compiled functions, and registering them as the twins of Python ones."""

from collections.abc import Callable
from typing import Any

import numba
from numba.extending import overload

# Division and powers that must raise are checked one by one; see `faithful`.
OPTIONS = {"error_model": "numpy"}
types = numba.types
# What compiled code calls in place of a helper, or of a library's function.
TWINS: dict[Any, Any] = {}


def by_type(choose: Callable[..., Any]) -> Any:
    """`choose` takes Numba's types, and returns the function to compile, or None to refuse."""

    def function(*arguments: Any) -> Any:
        raise TypeError(f"{choose.__name__} runs only in compiled code.")

    function.__name__ = function.__qualname__ = choose.__name__
    overload(function, jit_options=OPTIONS, strict=False)(choose)
    return function


def jitted(function: Callable[..., Any]) -> Any:
    return numba.njit(function, **OPTIONS)


def twin(*originals: Callable[..., Any], by: Callable[[Any], Any] = jitted) -> Callable[[Any], Any]:
    """Compile the decorated function, by `jitted` or `by_type`, as the twin of the originals."""

    def register(function: Callable[..., Any]) -> Any:
        compiled = by(function)
        TWINS.update(dict.fromkeys(originals, compiled))
        return compiled

    return register


def is_integer(kind: Any) -> bool:
    return isinstance(kind, types.Integer | types.Boolean)


def is_real(kind: Any) -> bool:
    return is_integer(kind) or isinstance(kind, types.Float)


def is_number(kind: Any) -> bool:
    return isinstance(kind, types.Number | types.Boolean)


def is_array(kind: Any) -> bool:
    return isinstance(kind, types.Array)


def is_list(kind: Any) -> bool:
    return isinstance(kind, types.List | types.ListType)
