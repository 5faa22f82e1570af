"""The objects that generated code refers to by a global name."""

import ast
import builtins
import cmath
import keyword
import math
import sys
import types
from typing import Any

import numpy as np

from tangentgen.errors import Location
from tangentgen.ir.types import Known

# Carried helpers use these names as they are, so nothing else may take them.
_STANDARD = {"np": np, "math": math, "cmath": cmath}
_HELPER_IMPORTS = {*sys.stdlib_module_names, "scipy", "special", "linalg", "TangentError"}

# The private globals of an embedded marimo notebook have hyphens, for which text needs a letter.
_HYPHEN = "\N{MIDDLE DOT}"


class LiveNamespace(types.ModuleType):
    """A module's face for globals that belong to no imported module."""

    def __init__(self, namespace: dict[str, Any]) -> None:
        super().__init__(str(namespace.get("__name__", "namespace")))
        vars(self)["_live_namespace"] = namespace

    def __getattr__(self, name: str) -> Any:
        namespace = vars(self)["_live_namespace"]
        try:
            return namespace[name if name in namespace else name.replace(_HYPHEN, "-")]
        except KeyError:
            raise AttributeError(f"name {name!r} is not defined") from None

    def __setattr__(self, name: str, value: Any) -> None:
        vars(self)["_live_namespace"][name] = value


class Globals:
    """The globals of a generated module. Each name stands for one object, and hides no builtin."""

    def __init__(self) -> None:
        self.bound: dict[str, Any] = {}
        self.refusals: dict[str, tuple[str, Location]] = {}  # each message, with its parts
        self.reserved: set[str] = set()  # for the module's public functions
        self._names: dict[Known, list[str]] = {}
        self._modules: dict[int, types.ModuleType] = {}
        self._respelling: dict[int, LiveNamespace] = {}

    def bind(self, thing: Any, wanted: str, avoid: set[str]) -> str:
        """A global name for the object, and none of `avoid`."""
        names = self._names.setdefault(Known(thing), [])
        usable = [name for name in names if name not in avoid]
        if wanted in usable or (usable and (wanted in avoid or not self._is_free(wanted, thing))):
            return wanted if wanted in usable else usable[0]
        name = wanted
        while name in avoid or not self._is_free(name, thing):
            name += "_"
        names.append(name)
        self.bound[name] = thing
        return name

    def spelling(self, thing: Any) -> str:
        """The name that the object already has here, if any."""
        return next(iter(self._names.get(Known(thing), ())), "")

    def callee(self, node: ast.AST) -> Any:
        """What a call of one of these names calls. None for any other node."""
        is_named = type(node) is ast.Call and type(node.func) is ast.Name
        return self.bound.get(node.func.id) if is_named else None  # type: ignore[attr-defined]

    def refusal(self, reason: str, place: Location) -> ast.Constant:
        self.refusals[text := f"{reason}\n  {place}"] = reason, place
        return ast.Constant(text)

    def _is_free(self, name: str, thing: Any) -> bool:
        if name in self.bound or name in self.reserved or keyword.iskeyword(name):
            return False
        if hasattr(builtins, name) or name in _STANDARD:
            return thing is _STANDARD.get(name, getattr(builtins, name, None))
        if name in _HELPER_IMPORTS:
            own = getattr(thing, "__name__", "")
            return own in (name, f"scipy.{name}") and isinstance(thing, types.ModuleType | type)
        return True

    def module_for(self, namespace: dict[str, Any]) -> types.ModuleType:
        if id(namespace) not in self._modules:
            module = sys.modules.get(str(namespace.get("__name__")))
            is_its_own = module is not None and vars(module) is namespace
            self._modules[id(namespace)] = (
                module if module and is_its_own else LiveNamespace(namespace)
            )
        return self._modules[id(namespace)]

    def home_of(self, namespace: dict[str, Any], name: str) -> tuple[types.ModuleType, str]:
        """A module and its attribute, through which to read a global."""
        if name.isidentifier():
            return self.module_for(namespace), name
        module = self._respelling.setdefault(id(namespace), LiveNamespace(namespace))
        return module, name.replace("-", _HYPHEN)
