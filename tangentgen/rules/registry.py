"""The rules by function, and the loading of the modules that declare them.

`python/` and `numpy/` load with the package. The folder of any other library waits until that
library is in use, so SciPy is never imported for nothing. Where a folder sets LOADS_IN_PARTS,
each of its modules waits in turn for the library's module of the same name.
"""

import importlib
import os
import pkgutil
import sys
import threading
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from tangentgen.rules.record import Rule

RULES: dict[Hashable, Rule] = {}
USER_RULES: set[Callable[..., Any] | None] = set()  # their substitutes
RULES_CHANGED = [object()]  # a token that is replaced whenever a user registers a rule

_FOLDERS = [each.name for each in pkgutil.iter_modules([os.path.dirname(__file__)]) if each.ispkg]
_ALWAYS = "python", "numpy"
_OPTIONAL = frozenset(_FOLDERS).difference(_ALWAYS)
_waiting = sorted(_OPTIONAL)  # by the name of the library's module
_modules_seen = 0
_lock = threading.RLock()


def _key(function: object) -> Hashable:
    """A compiled function may be unhashable, and is then known by its identity."""
    try:
        hash(function)
    except TypeError:
        return id(function)
    return function


def register(rule: Rule) -> None:
    """Add a built-in rule, unless a user has given one while its module was waiting."""
    known = RULES.get(key := _key(rule.function))
    if known is None or known.substitute not in USER_RULES:
        RULES[key] = rule


def register_for_user(rule: Rule) -> None:
    """Add a user's rule, and outdate whatever was generated without it."""
    RULES[_key(rule.function)] = rule
    USER_RULES.add(rule.substitute)
    RULES_CHANGED[0] = object()


def find_rule(function: object) -> Rule | None:
    """The rule for a function, method or attribute descriptor."""
    if (rule := RULES.get(key := _key(function))) or not _may_be_waiting(function):
        return rule
    load_tables()
    return RULES.get(key)


def _may_be_waiting(function: object) -> bool:
    owners = function, getattr(function, "__self__", None), getattr(function, "__objclass__", None)
    modules = [getattr(each, "__module__", None) or type(each).__module__ for each in owners]
    libraries = {str(module).partition(".")[0] for module in modules}
    return isinstance(function, np.ufunc) or not libraries.isdisjoint(_OPTIONAL)


def _load(name: str) -> None:
    module = importlib.import_module(f"{__package__}.{name}")
    parts = [
        f"{name}.{each.name}" for each in pkgutil.iter_modules(getattr(module, "__path__", []))
    ]
    if hasattr(module, "LOADS_IN_PARTS"):
        _waiting.extend(parts)
    else:
        for part in parts:
            _load(part)


def load_own_tables() -> None:
    """Load the rules for Python and NumPy."""
    for name in _ALWAYS:
        _load(name)


def load_tables(everything: bool = False) -> None:
    """Load the rules of the other libraries that are in use, or else of all of them."""
    global _modules_seen
    if _modules_seen == len(sys.modules) and not everything:
        return
    with _lock:
        seen = len(sys.modules)
        while name := next((n for n in _waiting if everything or n in sys.modules), None):
            _load(name)
            _waiting.remove(name)
        _modules_seen = seen
