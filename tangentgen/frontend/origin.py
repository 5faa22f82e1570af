"""Whose code an object is: a library's, ours, or the user's."""

import sys
import types
from typing import Any

import numpy as np

from tangentgen.errors import ORIGINS

UNBOUND: Any = object()
_NUMERICAL = frozenset({"numpy", "scipy", "numba", "pandas"})


def module_of(thing: Any) -> str:
    """The name of the module that defines a function or class, or that a module has."""
    if isinstance(thing, types.ModuleType):
        return thing.__name__
    if isinstance(thing, types.FunctionType):
        return str(thing.__globals__.get("__name__", ""))  # functools.wraps forges __module__
    owner = getattr(thing, "__objclass__", thing)
    name = getattr(owner, "__module__", None)
    if name is None and isinstance(thing, types.BuiltinMethodType):
        name = type(thing.__self__).__module__
    return name if isinstance(name, str) else type(thing).__module__


def is_library(thing: Any) -> bool:
    """Whether it belongs to the standard library, NumPy, SciPy, Numba or pandas."""
    name = module_of(thing)
    package = name.partition(".")[0]
    if package in _NUMERICAL:
        return True
    if package not in sys.stdlib_module_names:
        return False
    # A user's file may bear the name of a standard module.
    path = getattr(sys.modules.get(package), "__file__", None)
    return path is None or path.startswith((sys.base_prefix, sys.base_exec_prefix))


def is_helper(thing: Any) -> bool:
    """Whether stored modules carry its text: its module or its package sets HOLDS_HELPERS."""
    if not isinstance(thing, types.FunctionType | type):
        return False
    name = module_of(thing)
    homes = (name, name.rpartition(".")[0]) if name.startswith("tangentgen.") else ()
    return any(hasattr(sys.modules.get(home), "HOLDS_HELPERS") for home in homes)


def is_generated(thing: Any) -> bool:
    return isinstance(thing, types.FunctionType) and ORIGINS in thing.__globals__


def cell_value(cell: types.CellType) -> Any:
    """What a closure's variable holds, or UNBOUND."""
    try:
        return cell.cell_contents
    except ValueError:
        return UNBOUND


def display_name(thing: Any) -> str:
    """A dotted name for messages."""
    name = getattr(thing, "__qualname__", None) or getattr(thing, "__name__", None)
    if not isinstance(name, str):
        return f"an object of type {display_name(type(thing))}"
    family = getattr(thing, "__self__", None)
    if module_of(type(family)).startswith("scipy.stats."):  # all distributions share their methods
        for own, each in vars(sys.modules["scipy.stats"]).items():
            if each is family:
                return f"scipy.stats.{own}.{thing.__name__}"
    if published := public_name(thing):
        return published.removeprefix("builtins.").removeprefix("__main__.")
    if type(thing).__name__ == "ufunc":
        return name
    if isinstance(owner := getattr(thing, "__self__", None), np.ufunc):
        return f"{display_name(owner)}.{thing.__name__}"
    home = module_of(thing)
    if home == "tangentgen.tangents.tables" and isinstance(thing, type):
        return "pandas table"
    if home == "tangentgen.rules.members":
        return f"{'calling' if name == '__call__' else f'.{name} of'} such an object"
    return name if home in ("builtins", "__main__") else f"{home}.{name}"


def public_name(thing: Any) -> str | None:
    """The shortest dotted name that leads to it with no private module on the way."""
    name = getattr(thing, "__qualname__", None) or getattr(thing, "__name__", None)
    if not isinstance(name, str):
        return None
    parts = str(getattr(thing, "__module__", None) or module_of(thing)).lstrip("_").split(".")
    homes = [".".join(parts[:end]) for end in range(1, len(parts) + 1)]
    for home in (*homes, "numpy", "scipy.special"):
        found = sys.modules.get(home)
        for step in name.split("."):
            found = getattr(found, "__dict__", {}).get(step)
        if found is thing and "._" not in home:
            return f"{home}.{name}"
    return None
