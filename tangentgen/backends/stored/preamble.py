"""The imports, constants and helpers that give a stored module its globals."""

import ast
import builtins
import keyword
import math
import sys
import types
from typing import Any

import numpy as np

from tangentgen import syntax
from tangentgen.backends.stored.partial_evaluation import globals_in
from tangentgen.backends.stored.vendor_helpers import globals_of, helper_text
from tangentgen.errors import TangentError, TangentWarning
from tangentgen.frontend.devirtualise import devirtualised
from tangentgen.frontend.locate import find_import, find_path
from tangentgen.frontend.origin import display_name, is_generated, is_helper, is_library, module_of
from tangentgen.frontend.source import Source, read_function
from tangentgen.rules.registry import USER_RULES
from tangentgen.syntax import defaults_of, identifier, unused_name
from tangentgen.tangents.tables import is_tabular
from tangentgen.tangents.types.table import Tables

# A stored module has classes of its own, which go with ours wherever those are loaded.
_OWN_CLASSES = {
    TangentError: '''class {0}(getattr(sys.modules.get("tangentgen"), "TangentError", Exception)):
    """There is no right derivative to give."""
''',
    TangentWarning: """{0} = getattr(sys.modules.get("tangentgen"), "TangentWarning", None) or type(
    "TangentWarning", (RuntimeWarning,), {{}}
)
""",
}


class Preamble:
    def __init__(
        self,
        bound: dict[str, Any],
        taken: set[str],
        homes: list[types.ModuleType],
        stand_ins: dict[Any, Any],
    ) -> None:
        """`taken` names the module's functions. The user's things are looked for in `homes`."""
        # Each is under the name that it defines, and after whatever its definition needs.
        self.constants: dict[str, str] = {}
        self.helpers: dict[str, str] = {}
        self.functions: dict[str, str] = {}  # those with the user's code in them
        self.unbound: list[str] = []  # says what no import can reach
        self._imports: dict[str, tuple[str, int]] = {}
        self._bound, self._taken, self._homes = dict(bound), taken, homes
        self._stand_ins = stand_ins
        self._carried: dict[int, str] = {}
        self._uses_runtime = any(module_of(t) == "tangentgen.runtime" for t in bound.values())
        for name, thing in sorted(bound.items(), key=lambda entry: entry[0]):
            self._define(name, thing)

    def keep_only(self, names: set[str]) -> None:
        """Drop the constants and imports that neither these names nor their definitions need."""
        for name, text in reversed(self.constants.items()):
            names = names.union(globals_in(text)) if name in names else names
        self.constants = {name: text for name, text in self.constants.items() if name in names}
        self._imports = {name: line for name, line in self._imports.items() if name in names}

    @property
    def imports(self) -> list[str]:
        """In groups: the standard library, other libraries, the user's modules."""
        merged: dict[tuple[int, bool, str], list[str]] = {}
        for line, group in sorted(self._imports.values()):
            start, _, name = line.partition(" import ")
            merged.setdefault((group, bool(name), start), []).append(name)
        groups: dict[int, list[str]] = {}
        for (group, is_from, start), names in sorted(merged.items()):
            groups.setdefault(group, []).append(
                f"{start} import {', '.join(names)}" if is_from else start
            )
        return ["\n".join(lines) for lines in groups.values()]

    def _name_for(self, thing: Any, wanted: str) -> str:
        if self._bound.get(wanted) is not thing:
            wanted = next(
                (n for n, t in self._bound.items() if t is thing and n.rstrip("_") == wanted), ""
            ) or unused_name(wanted, self._bound, self._taken)
        if wanted not in self._bound:
            self._bound[wanted] = thing
            self._define(wanted, thing)
        elif is_helper(thing):
            self._define(wanted, thing)  # a base class or a decorator must come first
        return wanted

    def _define(self, name: str, thing: Any) -> None:
        is_ours = thing is TangentError or thing is TangentWarning
        if is_helper(thing) or _is_lower_order(thing) or (is_ours and not self._uses_runtime):
            self._carry(name, thing)
        elif (source := _source_of_rule(thing)) is not None:
            self._carry_rule(name, thing, source)
        elif isinstance(thing, types.ModuleType):
            self._import_module(name, thing)
        elif getattr(builtins, name, self) is thing:
            return
        elif (text := self._literal(thing)) is not None:
            self.constants[name] = f"{name} = {text}"
        elif isinstance(owner := getattr(thing, "__self__", None), np.ufunc):
            ufunc = self._name_for(owner, owner.__name__)
            self.constants[name] = f"{name} = {ufunc}.{thing.__name__}"
        elif (is_library(thing) or module_of(thing).startswith("tangentgen")) and (
            found := find_import(thing)
        ):
            self._import(found[0], f"from {found[0]} import {found[1]}", found[1], name)
        elif (path := find_path(thing, self._homes)) and _is_importable(path[0]):
            home = self._name_for(path[0], path[0].__name__.rpartition(".")[2])
            self.constants[name] = f"{name} = {home}.{path[1]}"
        else:
            self.unbound.append(
                f"{name} stands for {display_name(thing)}, which cannot be imported."
            )

    def _carry(self, name: str, helper: Any) -> None:
        if id(helper) in self._carried:
            if self._carried[id(helper)] != name:
                self.helpers[name] = f"{name} = {self._carried[id(helper)]}\n"
            return
        self._carried[id(helper)] = name
        if helper in _OWN_CLASSES:
            self._name_for(sys, "sys")
            self.helpers = {name: _OWN_CLASSES[helper].format(name), **self.helpers}
            return
        absent = (Tables,) if is_tabular in self._stand_ins else ()
        helper = devirtualised(self._stand_ins.get(helper, helper), absent)
        names = {own: self._name_for(thing, own) for own, thing in globals_of(helper).items()}
        renamed = [
            (own, new) for own, new in (*names.items(), (helper.__name__, name)) if own != new
        ]
        texts = self.functions if _is_lower_order(helper) else self.helpers
        texts[name] = helper_text(helper, tuple(renamed))

    def _carry_rule(self, name: str, rule: types.FunctionType, source: Source) -> None:
        """A user's rule may have no name of its own, and its module imports tangentgen."""
        namespace, home = rule.__globals__, sys.modules.get(module_of(rule))

        def spelled(node: Any) -> Any:
            if isinstance(node, ast.arg):
                return ast.arg(node.arg)
            if node not in source.scopes.outer_names or node.id not in namespace:
                return syntax.map_children(node, spelled)
            thing = namespace[node.id]
            is_imported = isinstance(thing, types.ModuleType) or (
                is_library(thing) and find_import(thing)
            )
            if is_imported or home is None or vars(home) is not namespace:
                return syntax.name(self._name_for(thing, node.id))
            owner = unused_name(
                identifier(home.__name__.rpartition(".")[2]), source.scopes.identifiers
            )
            return syntax.attribute(syntax.name(self._name_for(home, owner)), node.id)

        function = syntax.function(
            name, spelled(source.node.args), [*map(spelled, source.node.body)]
        )
        self.functions[name] = ast.unparse(function) + "\n"

    def _import_module(self, name: str, module: types.ModuleType) -> None:
        package, _, last = module.__name__.rpartition(".")
        if not _is_importable(module):
            self.unbound.append(
                f"{name} stands for the globals of {module.__name__!r}, which cannot be imported."
            )
        elif not all(
            part.isidentifier() and not keyword.iskeyword(part)
            for part in module.__name__.split(".")
        ):
            importer = self._name_for(__import__("importlib"), "importlib")
            self.constants[name] = f"{name} = {importer}.import_module({module.__name__!r})"
        elif package and getattr(sys.modules.get(package), last, None) is module:
            self._import(package, f"from {package} import {last}", last, name)
        elif package:  # the package has given that name to something else
            importer = self._name_for(__import__("importlib"), "importlib")
            self.constants[name] = f"{name} = {importer}.import_module({module.__name__!r})"
        else:
            self._import(last, f"import {last}", last, name)

    def _import(self, module: str, line: str, own: str, name: str) -> None:
        package = module.partition(".")[0]
        group = (
            0
            if package in sys.stdlib_module_names
            else 1 if package in ("numpy", "scipy", "tangentgen") else 2
        )
        self._imports[name] = line if own == name else f"{line} as {name}", group

    def _literal(self, thing: Any) -> str | None:
        if type(thing) is float and not math.isfinite(thing):
            return f'float("{thing}")'
        if thing is None or type(thing) in (bool, int, float, complex, str, bytes):
            return repr(thing)
        if (
            type(thing) in (np.ndarray, np.float64)
            and thing.dtype.kind in "biufc"
            and thing.size <= 1000
        ):
            if type(thing) is np.float64 or not find_path(thing, self._homes):
                numpy = self._name_for(np, "np")
                items = self._literal(tuple(thing.ravel().tolist()))
                return (
                    f'{numpy}.array({items}, "{thing.dtype}").reshape({thing.shape})'
                    + "[()]" * (type(thing) is np.float64)
                )
        if type(thing) is tuple or (type(thing) is list and not find_path(thing, self._homes)):
            parts = [self._literal(item) for item in thing]
            if None not in parts:
                inner = "".join(f"{part}, " for part in parts)
                return f"({inner})" if type(thing) is tuple else f"[{inner.rstrip(', ')}]"
        return None


def _is_lower_order(thing: Any) -> bool:
    """Whether it was generated on the way to a higher derivative, which has copied a call of it."""
    return is_generated(thing) and module_of(thing) == "__tangent__"


def _source_of_rule(thing: Any) -> Source | None:
    """That of a user's rule whose text means the same in another module."""
    if type(thing) is not types.FunctionType or thing not in USER_RULES or thing.__closure__:
        return None
    try:
        source = read_function(thing)
    except TangentError:
        return None
    defaults = defaults_of(source.node.args).values()
    has_globals = any(scope.declared_global for scope in source.scopes.of.values())
    return None if has_globals or any(map(syntax.names_in, defaults)) else source


def _is_importable(module: types.ModuleType) -> bool:
    return sys.modules.get(module.__name__) is module
