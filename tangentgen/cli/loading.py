"""From TARGET, as in `model.py:Tank.level`, to the functions that it means."""

import functools
import inspect
import sys
import types
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tangentgen.api.derived import DerivativeFunction
from tangentgen.cli import progress
from tangentgen.cli.errors import CommandError, listing, suggestion
from tangentgen.cli.importing import import_target
from tangentgen.frontend.callables import DECORATED_NAMES
from tangentgen.frontend.origin import display_name, is_library, module_of
from tangentgen.rules.registry import RULES

TARGET_HELP = (
    "a file or a dotted module, with an optional :function or :Class.method. It is imported as "
    "`import` would, so its top-level code runs"
)


@dataclass(frozen=True, eq=False)
class Function:
    name: str  # as TARGET spells it
    callable: Any  # for a method, the plain function that takes the receiver first
    owner: type | None = None  # the class of that receiver


@dataclass(frozen=True)
class Loaded:
    module: types.ModuleType
    label: str  # names the module, in the same way from every directory
    member: str  # what follows the colon, if anything

    @property
    def inputs(self) -> list[Path]:
        """The files that no command may overwrite."""
        file = getattr(self.module, "__file__", None)
        return [Path(file)] if file else []

    def functions(self) -> list[Function]:
        """The named function, or else every public one."""
        found = [self._named()] if self.member else self._public()
        if not found:
            raise CommandError(
                f"{self.label} has no public functions. Name a method or a private function, as "
                f"in {self.label}:Class.method."
            )
        return found

    def function(self) -> Function:
        """For a command that takes one function."""
        first, *others = found = self.functions()
        if others:
            raise CommandError(
                f"Name one function, as in {self.label}:{first.name}. It has "
                f"{listing(each.name for each in found)}."
            )
        return first

    def _public(self) -> list[Function]:
        namespace = vars(self.module)
        exported = namespace.get("__all__")
        rules = {id(rule.substitute) for rule in RULES.values()}
        names = [
            name
            for name, thing in namespace.items()
            if _is_function(thing)
            and id(thing) not in rules
            and not _is_derived_from_another(thing, name)
            and (
                name in exported
                if exported is not None
                else not name.startswith("_") and not _is_imported(thing, self.module)
            )
        ]
        return [Function(name, _undecorated(namespace[name])) for name in names]

    def _named(self) -> Function:
        holder: Any = None
        thing: Any = self.module
        parts = self.member.split(".")
        for place, part in enumerate(parts):
            if not hasattr(thing, part):
                raise CommandError(self._no_member(thing, ".".join(parts[:place]), part))
            holder, thing = thing, getattr(thing, part)
        owner = None
        if isinstance(holder, type):
            stored = inspect.getattr_static(holder, parts[-1], thing)
            owner = None if isinstance(stored, staticmethod) else holder
            thing = _method_function(stored)
        if isinstance(thing, type):
            methods = _methods(thing)
            raise CommandError(
                f"{self.member} is a class. Name a method, as in "
                f"{self.label}:{self.member}.{methods[0] if methods else 'method'}."
            )
        if not callable(thing):
            raise CommandError(f"{self.member} is {display_name(thing)}, not a function.")
        if _is_derived_from_another(thing, parts[-1]):
            original = _undecorated(thing).__name__
            raise CommandError(
                f"{self.member} is already the {thing._suffix} of {original}. Name {original}."
            )
        return Function(self.member, _undecorated(thing), owner)

    def _no_member(self, holder: Any, path: str, name: str) -> str:
        known = _methods(holder) if path else [each.name for each in self._public()]
        hint = suggestion(name, [n for n in dir(holder) if callable(getattr(holder, n, None))])
        listed = f" It has {listing(known)}." if known else ""
        return f"{path or self.label} has no function {name!r}.{hint}{listed}"


def load(target: str) -> Loaded:
    """Import what TARGET names. Import Black or Rich first: the user's files may shadow theirs."""
    where, colon, member = target.rpartition(":")
    if not colon or Path(target).exists() or "/" in member or "\\" in member:
        where, member = target, ""
    elif not all(part.isidentifier() for part in member.split(".")):
        raise CommandError(f"A function's name must follow the colon in {target}, as in {where}:f.")
    if not where:
        raise CommandError("TARGET must begin with a file or a module, as in model.py:f.")
    progress.doing(f"importing {where}")
    return Loaded(*import_target(where), unicodedata.normalize("NFKC", member))


def _is_function(thing: Any) -> bool:
    """Whether it is a function of the user's, bare or decorated."""
    if isinstance(thing, DerivativeFunction):
        return _is_function(thing.primal)
    if isinstance(thing, types.FunctionType) and not is_library(thing):
        return not module_of(thing).startswith("tangentgen.")
    if isinstance(thing, type) or not callable(thing):
        return False
    if isinstance(thing, functools.partial):
        return _is_function(thing.func)
    inner = [inspect.getattr_static(thing, name, None) for name in DECORATED_NAMES]
    return any(each is not None and each is not thing and _is_function(each) for each in inner)


def _is_imported(thing: Any, module: types.ModuleType) -> bool:
    """Whether another module defines it. A package owns what its own modules define."""
    original = _undecorated(thing)
    home = getattr(getattr(original, "func", original), "__module__", None) or ""
    if f"{home}.".startswith(f"{module.__name__}.") or home not in sys.modules:
        return False
    return any(each is thing for each in vars(sys.modules[home]).values())


def _undecorated(thing: Any) -> Any:
    while isinstance(thing, DerivativeFunction):
        thing = thing.primal
    return thing


def _is_derived_from_another(thing: Any, name: str) -> bool:
    """After `slope = derivative(f)`, f's tangent must not pass for that of `slope`."""
    own = getattr(_undecorated(thing), "__name__", name)
    return isinstance(thing, DerivativeFunction) and own not in (name, "<lambda>")


def _method_function(stored: Any) -> Any:
    if isinstance(stored, staticmethod | classmethod):
        return stored.__func__
    if isinstance(stored, functools.cached_property):
        return stored.func
    return stored.fget if isinstance(stored, property) else stored


def _methods(holder: Any) -> list[str]:
    return [
        name
        for name in dir(holder)
        if (name == "__call__" or not name.startswith("_"))
        and _is_function(_method_function(inspect.getattr_static(holder, name, None)))
    ]
