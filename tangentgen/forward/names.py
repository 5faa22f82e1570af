"""Names for tangents, temporaries and imports, none of which hides one of the user's."""

import ast
import builtins
import cmath
import keyword
import math
import sys
import types
from typing import Any

import numpy as np

from tangentgen import syntax
from tangentgen.frontend.origin import is_helper
from tangentgen.frontend.source import Source
from tangentgen.ir.types import Known
from tangentgen.syntax import identifier, parameter_names, unused_name

# Carried helpers use these names as they are, so nothing else may take them.
_STANDARD = {"np": np, "math": math, "cmath": cmath}
_HELPER_IMPORTS = {*sys.stdlib_module_names, "scipy", "special", "linalg", "TangentError"}


def tangent_names(source: Source) -> dict[str, str]:
    """`dx` for `x`, or `d_x` where that is taken."""
    scopes = source.scopes
    functions = {
        n.name for n in scopes.of if isinstance(n, ast.FunctionDef) and n is not source.node
    }
    variables = sorted({name for scope in scopes.of.values() for name in scope.locals})
    taken = {*scopes.identifiers, *keyword.kwlist}
    found: dict[str, str] = {}
    for name in dict.fromkeys([*parameter_names(source.node.args), *variables]):
        wanted = f"{name}_tangent" if name in functions else f"d{name}"
        found[name] = unused_name(f"d_{name}" if wanted in taken else wanted, taken)
        taken.add(found[name])
    return found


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


class ModuleNames:
    """The globals of a generated module."""

    def __init__(self) -> None:
        self.bound: dict[str, Any] = {}
        self.reserved: set[str] = set()  # for the generated functions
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

    def spelling(self, thing: Any, otherwise: str) -> str:
        """The name that the object already has here, if any."""
        return next(iter(self._names.get(Known(thing), ())), otherwise)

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

    @property
    def helpers(self) -> list[Any]:
        return [thing for thing in self.bound.values() if is_helper(thing)]


_NOUNS = {
    ast.Add: ("plus", "total"),
    ast.Sub: ("minus", "difference"),
    ast.Mult: ("times", "product"),
    ast.Div: ("over", "ratio"),
    ast.Pow: ("to", "power"),
    ast.MatMult: ("dot", "product"),
    ast.Mod: ("mod", "remainder"),
    ast.FloorDiv: ("over", "quotient"),
}
_KINDS = {
    ast.Compare: "holds",
    ast.IfExp: "chosen",
    ast.BoolOp: "chosen",
    ast.Lambda: "function",
    ast.JoinedStr: "text",
    ast.Dict: "table",
    ast.DictComp: "table",
    ast.GeneratorExp: "terms",
    ast.List: "items",
    ast.ListComp: "items",
    ast.Tuple: "items",
}


def telling_name(node: ast.AST) -> str:
    """A name that says what an expression is: `sin_z`, `u_next`, `x_squared`."""
    if isinstance(node, ast.Name):
        return identifier(node.id)
    if isinstance(node, ast.Attribute):
        short = len(node.attr) < 5 and (owner := _word(node.value))
        return identifier(f"{owner}_{node.attr}" if short else node.attr)
    if isinstance(node, ast.Subscript):
        return f"{_word(node.value) or 'item'}_{_index_word(node.slice)}"
    if isinstance(node, ast.Call):
        function = identifier(getattr(node.func, "id", "") or getattr(node.func, "attr", "result"))
        subject = _word(node.args[0]) if node.args else _word(getattr(node.func, "value", node))
        return (
            f"{function}_{subject}"
            if subject and len(function + subject) < 24
            else f"{function}_value"
        )
    if isinstance(node, ast.UnaryOp):
        return f"minus_{_word(node.operand) or 'value'}"
    if isinstance(node, ast.BinOp):
        return _arithmetic_name(node)
    return _KINDS.get(type(node), "value")


def _arithmetic_name(node: ast.BinOp) -> str:
    link, noun = _NOUNS.get(type(node.op), ("and", "bits"))
    left, right = _word(node.left), _word(node.right)
    first, second = syntax.literal_number(node.left), syntax.literal_number(node.right)
    if left and ((link == "to" and second == 2) or (link == "times" and left == right)):
        return f"{left}_squared"
    if left and link == "to" and second == 3:
        return f"{left}_cubed"
    if link == "times" and (first or second) and (left or right):
        return f"{ {0.5: 'half', 2: 'twice'}.get(first or second or 0, 'scaled') }_{left or right}"
    if link == "over" and left and second:
        return f"half_{left}" if second == 2 else f"scaled_{left}"
    if link in ("plus", "minus") and (first == 1 or second == 1):
        left, right = left or "one", right or "one"
    both = left and right and left != right and len(left + right) < 16
    return f"{left}_{link}_{right}" if both else noun


def _word(node: ast.AST) -> str:
    """A short name for a variable, a field or an element, and "" for anything longer."""
    if isinstance(node, ast.Name):
        return "" if node.id.startswith("%") else identifier(node.id)
    if isinstance(node, ast.Attribute):
        return identifier(node.attr)
    is_element = isinstance(node, ast.Subscript) and isinstance(
        node.value, ast.Name | ast.Attribute
    )
    return telling_name(node) if is_element else ""


def _index_word(index: ast.expr) -> str:
    number = syntax.literal_number(index)
    if number is not None:
        return "last" if number == -1 else identifier(f"n{number}")[1:].replace("_", "back")
    if isinstance(index, ast.Constant):
        return identifier(str(index.value))[:16]
    if isinstance(index, ast.Tuple):
        return "_".join(map(_index_word, index.elts))
    if isinstance(index, ast.Slice):
        ends = bool(index.lower), bool(index.upper)
        return {(True, False): "tail", (False, True): "head", (True, True): "inner"}.get(
            ends, "all"
        )
    if isinstance(index, ast.BinOp) and syntax.literal_number(index.right) == 1:
        return "next" if isinstance(index.op, ast.Add) else "previous"
    return _word(index) or "item"
