"""Cutting carried helpers down to what one module asks of them.

A parameter that is the same None, True or False at every call is replaced by that constant, and
goes from the definition and the calls. Then `folding` leaves out what can no longer run.
"""

import ast
import functools
import symtable
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from tangentgen import syntax
from tangentgen.backends.stored.folding import Editor, bindings, folded, is_flag, parsed

Parameter = tuple[str, str]  # a helper and a name in it
_VARIES: Any = object()


@dataclass
class _Use:
    """A call of a helper, with the expression for each parameter that it fills."""

    unit: str
    call: ast.Call
    given: dict[str, ast.expr]


def specialised(
    callers: list[str], helpers: dict[str, str], assumed: Mapping[str, None]
) -> tuple[list[str], dict[str, str]]:
    """The texts after the change, and only of those helpers that are still needed.

    `assumed` has parameters that are known to be constant even where the calls cannot be seen.
    """
    places = [str(place) for place in range(len(callers))]
    units = dict(zip(places, callers)) | helpers
    while True:
        needed = [*places]
        for unit in needed:
            needed += [n for n in globals_in(units[unit]) if n in helpers and n not in needed]
        units = {name: text for name, text in units.items() if name in needed}
        changed = _Round(units, assumed).result()
        if changed == units:
            return [units.pop(place) for place in places], units
        units = changed


@functools.lru_cache(maxsize=1024)
def globals_in(text: str) -> tuple[str, ...]:
    """The global names that the text reads."""
    tables = [symtable.symtable(text, "<stored>", "exec")]
    for table in tables:
        tables += table.get_children()
    symbols = [(table, symbol) for table in tables for symbol in table.get_symbols()]
    return tuple(
        symbol.get_name()
        for table, symbol in symbols
        if symbol.is_referenced() and (symbol.is_global() or table.get_type() != "function")
    )


@functools.lru_cache(maxsize=1024)
def _calls_in(text: str) -> tuple[list[ast.Call], set[str]]:
    """The calls of global names, and the names that are also used in some other way."""
    nodes = syntax.walk(parsed(text))
    calls = [n for n in nodes if type(n) is ast.Call and type(n.func) is ast.Name]
    heads = {call.func for call in calls}
    others = {n.id for n in nodes if type(n) is ast.Name and n not in heads}
    local = {name for node in parsed(text).body for name in bindings(node)}
    read = set(globals_in(text))
    return [c for c in calls if vars(c.func)["id"] in read], (others | local) & read


class _Round:
    """Takes out the constants that are known now. That may bring more to light."""

    def __init__(self, units: dict[str, str], assumed: Mapping[str, None]) -> None:
        self.units, self.assumed = units, assumed
        self.functions = {
            name: node
            for name, text in units.items()
            for node in parsed(text).body[:1]
            if isinstance(node, ast.FunctionDef) and node.name == name
        }
        self.uses: dict[str, list[_Use]] = {name: [] for name in self.functions}
        self.open: set[str] = set()  # helpers that have calls which cannot be seen or matched
        for unit, text in units.items():
            calls, others = _calls_in(text)
            self.open |= others
            for call in calls:
                if (name := vars(call.func)["id"]) not in self.functions:
                    continue
                given = _bind(self.functions[name].args, call)
                if given is None:
                    self.open.add(name)
                else:
                    self.uses[name].append(_Use(unit, call, given))
        self.editors = {name: Editor(text) for name, text in units.items()}

    def result(self) -> dict[str, str]:
        for name in self.functions:
            if name not in self.open:
                self._inline(name)
        if not any(editor.edits for editor in self.editors.values()):
            for name in self.functions:
                self._specialise(name)
        return {
            name: editor.result() if name.isdigit() or not editor.edits else folded(editor.result())
            for name, editor in self.editors.items()
        }

    def _inline(self, name: str) -> None:
        """Take out the calls of a helper that does nothing, or gives a flag or its argument."""
        node = self.functions[name]
        body = node.body[ast.get_docstring(node) is not None :]
        for use in self.uses[name]:
            editor, is_ours = self.editors[use.unit], not use.unit.isdigit()
            match body:
                case [] | [ast.Pass()] if is_ours:
                    editor.replace(use.call, "None")
                case [ast.Return(ast.Constant() as value)] if is_ours and is_flag(value):
                    editor.replace(use.call, repr(value.value))
                case [ast.Return(ast.Name(parameter))] if [*use.given] == [parameter]:
                    if isinstance(given := use.given[parameter], ast.Name):
                        editor.replace(use.call, given.id)

    def _specialise(self, name: str) -> None:
        node, editor = self.functions[name], self.editors[name]
        for parameter in _named(node.args):
            value = self._value((name, parameter.arg))
            if value is _VARIES or not _can_stand(self.units[name], parameter.arg, value):
                continue
            editor.substitute(node, parameter.arg, value)
            if name not in self.open:
                editor.drop_parameter(node.args, parameter)
                for use in self.uses[name]:
                    if parameter.arg in use.given:
                        self.editors[use.unit].drop_argument(use.call, use.given[parameter.arg])

    def _value(self, start: Parameter) -> Any:
        """The one constant that reaches a parameter, perhaps by way of others."""
        pending, found = [start], set()
        for name, parameter in pending:
            node = self.functions[name]
            if bindings(node)[parameter] != 1 or parameter not in [
                p.arg for p in _named(node.args)
            ]:
                return _VARIES
            for unit, source in self._sources(name, parameter):
                if is_flag(source):
                    found.add(vars(source)["value"])
                elif isinstance(source, ast.Name) and unit in self.functions:
                    pending += {(unit, source.id)}.difference(pending)
                else:
                    return _VARIES
        return found.pop() if len(found) == 1 else _VARIES

    def _sources(self, name: str, parameter: str) -> Iterator[tuple[str, ast.expr | None]]:
        if name in self.open:
            yield "", ast.Constant(self.assumed[parameter]) if parameter in self.assumed else None
        default = syntax.defaults_of(self.functions[name].args).get(parameter)
        for use in self.uses[name]:
            yield (use.unit, use.given[parameter]) if parameter in use.given else ("", default)


def _named(signature: ast.arguments) -> list[ast.arg]:
    return [*signature.args, *signature.kwonlyargs]


def _bind(signature: ast.arguments, call: ast.Call) -> dict[str, ast.expr] | None:
    """The argument for each named parameter that has one. None if a star hides that."""
    slots = [parameter.arg for parameter in signature.args]
    keywords = {keyword.arg: keyword.value for keyword in call.keywords if keyword.arg}
    is_starred = any(isinstance(argument, ast.Starred) for argument in call.args[: len(slots)])
    if signature.posonlyargs or is_starred or len(keywords) < len(call.keywords):
        return None
    return dict(zip(slots, call.args)) | keywords


@functools.lru_cache(maxsize=1024)
def _can_stand(text: str, parameter: str, value: bool | None) -> bool:
    """Whether the constant would leave nothing absurd, like `None[0]`, in a branch that stays."""
    editor = Editor(text)
    editor.substitute(parsed(text), parameter, value)
    for node in syntax.walk(parsed(folded(editor.result()))):
        match node:
            case ast.Subscript(part) | ast.Attribute(part) | ast.Call(part) | ast.Starred(part):
                parts = [part]
            case ast.For(iter=part) | ast.comprehension(iter=part) | ast.UnaryOp(operand=part):
                parts = [part]
            case ast.BinOp(left, _, right) if not isinstance(node.op, ast.BitOr):
                parts = [left, right]
            case ast.Compare(left):
                parts = [left]
            case _:
                continue
        if any(map(is_flag, parts)):
            return False
    return True
