"""Writing LLVM's text: a module, its functions, and scopes in which a value can be used."""

import itertools
import struct
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from tangentgen.backends.native.graph.nodes import BOOL, COMPLEX, DOUBLE, POINTER, SINGLE, Node

_TYPES = {
    BOOL: "i1",
    SINGLE: "float",
    DOUBLE: "double",
    COMPLEX: "{double, double}",
    POINTER: "ptr",
}
NEVER = 2**62  # the start of a scope that nothing has to stay inside


def llvm_type(kind: str) -> str:
    return _TYPES.get(kind) or f"i{8 * int(kind[1:])}"


def stored_type(kind: str) -> str:
    return "i8" if kind == BOOL else llvm_type(kind)


def literal(node: Node) -> str:
    if node.type in (SINGLE, DOUBLE):
        return "0x" + struct.pack(">d", node.data).hex().upper()
    if node.type == BOOL:
        return "true" if node.data else "false"
    return "null" if node.type == POINTER else str(node.data - 2**64 * (node.data >= 2**63))


class Module:
    def __init__(self) -> None:
        self.functions: dict[str, str] = {}
        self.declarations: dict[str, str] = {}
        self.objects: list[Any] = [None, None]  # the first two take the calls that it passes on
        self._places: dict[int, int] = {}
        self._metadata: list[str] = []
        self._shared: dict[Hashable, str] = {}

    def place_of(self, thing: Any) -> int:
        """Objects come in a table, so the code holds no address and can be kept on disk."""
        if id(thing) not in self._places:
            self._places[id(thing)] = len(self.objects)
            self.objects.append(thing)
        return self._places[id(thing)]

    def metadata(self, text: str, key: Hashable = None) -> str:
        """`%` in the text stands for the node itself."""
        if key is None or key not in self._shared:
            name = self._shared[key] = f"!{len(self._metadata)}"
            self._metadata.append(f"{name} = {text.replace('%', name)}")
        return self._shared[key]

    @property
    def text(self) -> str:
        return "\n".join(
            [*self.declarations.values(), *self.functions.values(), *self._metadata, ""]
        )


@dataclass(eq=False)
class Scope:
    depth: int
    start: int  # a node that was made before this is computed further out
    lines: list[str] = field(default_factory=list)
    is_open: bool = True


class Function:
    def __init__(self, module: Module) -> None:
        self.module = module
        self.scopes = [Scope(0, 0)]
        self.slots: list[str] = []  # what the function starts with
        self.stack_bytes = 0
        self.types: dict[str, str] = {}  # of each register
        self._serial = itertools.count().__next__

    def label(self) -> str:
        return f"b{self._serial()}"

    def line(self, text: str) -> None:
        self.scopes[-1].lines.append(text)

    def register(self, kind: str) -> str:
        self.types[name := f"%v{self._serial()}"] = kind
        return name

    def let(self, kind: str, text: str, scope: Scope | None = None) -> str:
        name = self.register(kind)
        (scope or self.scopes[-1]).lines.append(f"{name} = {text}")
        return name

    def slot(self, kind: str, first: str = "") -> str:
        name = self.register("ptr")
        self.slots.append(f"{name} = alloca {kind}, align {32 if kind[0] == '[' else 8}")
        if first:
            self.slots.append(f"store {kind} {first}, ptr {name}")
        return name

    def call(
        self, kind: str, name: str, *arguments: str, facts: str = "", scope: Scope | None = None
    ) -> str:
        """Each argument comes with its type."""
        parameters = ", ".join(each.rpartition(" ")[0] for each in arguments)
        if name not in self.module.functions:
            self.module.declarations[name] = (
                f"declare {kind} @{name}({parameters}) nounwind {facts}"
            )
        text = f"call {kind} @{name}({', '.join(arguments)})"
        if kind != "void":
            return self.let(kind, text, scope)
        self.line(text)
        return ""

    def field(self, kind: str, pointer: str, offset: int | str) -> str:
        return self.let(kind, f"load {kind}, ptr {self.offset(pointer, offset)}")

    def offset(self, pointer: str, size: int | str) -> str:
        return self.let("ptr", f"getelementptr i8, ptr {pointer}, i64 {size}") if size else pointer

    def unless(self, condition: str, label: str) -> None:
        """Go to the label if the condition fails, which is rare."""
        weights = self.module.metadata('!{!"branch_weights", i32 2000, i32 1}', "likely")
        following = self.label()
        self.line(f"br i1 {condition}, label %{following}, label %{label}, !prof {weights}")
        self.line(f"{following}:")

    def require_pointer(self, pointer: str, label: str) -> None:
        self.unless(self.let("i1", f"icmp ne ptr {pointer}, null"), label)

    @contextmanager
    def nested(self, start: int = NEVER) -> Iterator[list[str]]:
        """The caller places its lines afterwards, so that values can still go first."""
        self.scopes.append(scope := Scope(len(self.scopes), start))
        yield scope.lines
        scope.is_open = False
        self.scopes.pop()

    def extend(self, *lines: str) -> None:
        self.scopes[-1].lines += lines

    @contextmanager
    def counting(self, start: str, stop: str, hints: str = "") -> Iterator[str]:
        head, body, end, counter = self.label(), self.label(), self.label(), self.slot("i64")
        place, goes_on = self.register("i64"), self.register("i1")
        with self.nested() as lines:
            yield place
            self.line(f"store i64 {self.let('i64', f'add nsw i64 {place}, 1')}, ptr {counter}")
        self.extend(
            f"store i64 {start}, ptr {counter}",
            f"br label %{head}\n{head}:",
            f"{place} = load i64, ptr {counter}",
            f"{goes_on} = icmp slt i64 {place}, {stop}",
            f"br i1 {goes_on}, label %{body}, label %{end}\n{body}:",
            *lines,
            f"br label %{head}{hints and f', !llvm.loop {hints}'}\n{end}:",
        )

    def define(self, name: str, header: str, lines: list[str] | None = None) -> None:
        body = "\n".join([*self.slots, *self.scopes[0].lines] if lines is None else lines)
        self.module.functions[name] = f"define {header} {{\n{body}\n}}"
        self.module.declarations.pop(name, None)
