"""The rules by function, and the loading of the modules that declare them.

`python/` and `numpy/` load with the package. The folder of any other library waits until that
library is in use, so SciPy is never imported for nothing. A module that its package names in
WAITING, where "*" stands for all, waits in turn for the library's module of the same name.
"""

import importlib
import os
import pkgutil
import sys
import threading
import types
from collections.abc import Callable, Collection, Hashable
from typing import Any

import numpy as np

from tangentgen.rules.record import Rule
from tangentgen.tangents.registry import tangent_type

RULES: dict[Hashable, Rule] = {}
USER_RULES: set[Callable[..., Any] | None] = set()  # their substitutes
RULES_CHANGED = [object()]  # a token that is replaced whenever a user registers a rule

_FOLDERS = [each.name for each in pkgutil.iter_modules([os.path.dirname(__file__)]) if each.ispkg]
_ALWAYS = "python", "numpy"
_waiting = [name for name in _FOLDERS if name not in _ALWAYS]  # as the libraries name their modules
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
    key = (rule.of_type, _key(rule.function)) if rule.of_type else _key(rule.function)
    known = RULES.get(key)
    if known is None or known.substitute not in USER_RULES:
        RULES[key] = rule


def register_for_user(rule: Rule) -> None:
    """Add a user's rule, and outdate whatever was generated without it."""
    RULES[_key(rule.function)] = rule
    USER_RULES.add(rule.substitute)
    RULES_CHANGED[0] = object()


def find_rule(function: object) -> Rule | None:
    """The rule for a function, method or attribute descriptor."""
    if (rule := RULES.get(key := _key(function))) or not (libraries := _libraries_of(function)):
        return rule
    load_tables(libraries=libraries)
    return RULES.get(key)


def find_typed_rule(cls: type, operation: object) -> Rule | None:
    """The rule for an operation on any class of this one's type of tangent."""
    load_tables(libraries=set().union(*map(_libraries_of, cls.__mro__)))
    return RULES.get(_key((tangent_type(cls), _key(operation))))


def _libraries_of(function: object) -> set[str]:
    """The folders that may have its rule."""
    if type(function) is types.FunctionType:  # the dispatcher asks this at each call
        package = str(function.__module__).partition(".")[0]
        return {package} if package in _FOLDERS else set()
    if isinstance(function, np.ufunc):  # it does not say whose it is
        return set(_FOLDERS)
    owners = function, getattr(function, "__self__", None), getattr(function, "__objclass__", None)
    modules = [getattr(each, "__module__", None) or type(each).__module__ for each in owners]
    if getattr(owners[2], "__name__", "") == "SuperLU":  # it says that it is built in
        return {"scipy"}
    return {str(module).partition(".")[0] for module in modules}.intersection(_FOLDERS)


def _load(name: str) -> None:
    module = importlib.import_module(f"{__package__}.{name}")
    waiting = getattr(module, "WAITING", ())
    for part in pkgutil.iter_modules(getattr(module, "__path__", [])):
        if "*" in waiting or part.name in waiting:
            _waiting.append(f"{name}.{part.name}")
        else:
            _load(f"{name}.{part.name}")


def load_own_tables() -> None:
    """Load the rules for Python and NumPy."""
    for name in _ALWAYS:
        _load(name)


def load_tables(everything: bool = False, libraries: Collection[str] = _FOLDERS) -> None:
    """Load the rules that wait for modules which are now in use, or else all of them."""

    def is_due(name: str) -> bool:
        return (everything or name in sys.modules) and name.partition(".")[0] in libraries

    if any(map(is_due, tuple(_waiting))):
        with _lock:
            while name := next(filter(is_due, _waiting), None):
                _load(name)
                _waiting.remove(name)
