"""Making Python objects. Each is a new reference, or null if that failed."""

import collections
from collections.abc import Sequence
from typing import Any

import numpy as np

from tangentgen.backends.native.graph.memory import item_size
from tangentgen.backends.native.graph.nodes import BOOL, COMPLEX, INT, Node, cast, equal, part
from tangentgen.backends.native.graph.operations import Boxed
from tangentgen.backends.native.llvm import layout
from tangentgen.backends.native.llvm.text import llvm_type, stored_type
from tangentgen.backends.native.llvm.values import Values
from tangentgen.backends.native.staging.values import NUMPY, WHOLE, Source


def constant_object(v: Values, thing: Any) -> str:
    """A borrowed reference."""
    return v.field("ptr", "%table", layout.FIRST_ITEM + layout.WORD * v.module.place_of(thing))


def integers(v: Values, nodes: Sequence[Node]) -> str:
    """A pointer to these, one after another."""
    row = v.slot(f"[{len(nodes)} x i64]")
    for place, node in enumerate(nodes):
        v.line(f"store {v.typed(node)}, ptr {v.offset(row, layout.WORD * place)}")
    return row


def array_description(
    v: Values, kind: str, shape: Sequence[Node], strides: Sequence[Node]
) -> list[str]:
    """The first arguments of NumPy's function that makes an array."""
    classes = [f"ptr {constant_object(v, each)}" for each in (np.ndarray, np.dtype(kind))]
    steps = [stride * item_size(kind) for stride in strides]
    return [*classes, f"i32 {len(shape)}", f"ptr {integers(v, shape)}", f"ptr {integers(v, steps)}"]


def field_of_list(v: Values, owner: str, place: str, width: int, field: int | str) -> str:
    row = v.let("i64", f"add i64 {v.let('i64', f'mul i64 {place}, {width}')}, {field}")
    return v.let("ptr", f"getelementptr i64, ptr {v.field('ptr', owner, layout.DATA)}, i64 {row}")


class Objects:
    def __init__(self, v: Values, sources: dict[Source, str]) -> None:
        self.v, self.sources = v, sources
        self._made: dict[Boxed, str] = {}
        self._uses: collections.Counter[Boxed] = collections.Counter()

    def box(self, boxed: Boxed) -> str:
        if boxed in self._made:
            return self._owned(self._made[boxed])
        made: str = getattr(self, f"_{boxed.kind.replace(' ', '_')}")(boxed)
        if self._uses[boxed] > 1:  # its first holder may let go of it before the next takes it
            self._made[boxed] = self._owned(made)
        return made

    def box_whole(self, boxed: Boxed) -> str:
        seen = [boxed]
        for each in seen:
            self._uses[each] += 1
            if self._uses[each] == 1 and each.kind != "long list":
                seen += each.parts
        result = self.box(boxed)
        for reference in self._made.values():
            self.v.call("void", "Py_DecRef", f"ptr {reference}")
        return result

    def _owned(self, reference: str) -> str:
        self.v.call("void", "Py_IncRef", f"ptr {reference}")
        return reference

    def _constant(self, boxed: Boxed) -> str:
        return self._owned(constant_object(self.v, boxed.data))

    def _source(self, boxed: Boxed) -> str:
        return self._owned(self.sources[boxed.data])

    def _number(self, boxed: Boxed) -> str:
        v, (node, kind) = self.v, boxed.nodes
        if kind.low == kind.high:
            return self._of_kind(node, kind.low)
        result, end = v.slot("ptr"), v.label()
        v(node)  # here, where every branch can use it
        tests = {each: v(equal(kind, each)) for each in range(kind.low, kind.high + 1)}
        for each, test in tests.items():
            body, other = v.label(), v.label()
            with v.nested(0) as lines:
                v.line(f"store ptr {self._of_kind(node, each)}, ptr {result}")
            v.extend(f"br i1 {test}, label %{body}, label %{other}\n{body}:", *lines)
            v.line(f"br label %{end}\n{other}:")
        v.line(f"unreachable\n{end}:")
        return v.field("ptr", result, 0)

    def _of_kind(self, node: Node, kind: int) -> str:
        v = self.v
        if kind >= NUMPY:
            slot = v.slot(stored_type(node.type))
            v.line(f"store {v.typed(cast(node, 'u1') if node.type == BOOL else node)}, ptr {slot}")
            dtype = constant_object(v, np.dtype(node.type))
            return v.call("ptr", "PyArray_Scalar", f"ptr {slot}", f"ptr {dtype}", "ptr null")
        if node.type == BOOL:
            true, false = constant_object(v, True), constant_object(v, False)
            return self._owned(v.let("ptr", f"select {v.typed(node)}, ptr {true}, ptr {false}"))
        if node.type == COMPLEX:
            return v.call("ptr", "PyComplex_FromDoubles", *(v.typed(part(node, n)) for n in (0, 1)))
        if kind == WHOLE:
            name = "PyLong_FromLongLong" if node.type == INT else "PyLong_FromDouble"
            return v.call("ptr", name, v.typed(node))
        return v.call("ptr", "PyFloat_FromDouble", v.typed(node))

    def _view(self, boxed: Boxed, nodes: Sequence[Node], base: str) -> str:
        v, (kind, is_writable), (start, *sizes) = self.v, boxed.data, nodes
        described = array_description(v, kind, sizes[: len(sizes) // 2], sizes[len(sizes) // 2 :])
        flags = f"i32 {layout.WRITEABLE * is_writable}"
        return v.call("ptr", "tangentgen.view", *described, v.typed(start), flags, f"ptr {base}")

    def _array(self, boxed: Boxed) -> str:
        *nodes, owner = boxed.nodes
        return self._view(boxed, nodes, self.v.field("ptr", self.v(owner), layout.OBJECT))

    def _loan(self, boxed: Boxed) -> str:
        return self._view(boxed, boxed.nodes, "null")

    def _sequence(self, name: str, parts: Sequence[Boxed]) -> str:
        v = self.v
        items = v.slot(f"[{len(parts)} x ptr]")
        for place, each in enumerate(parts):
            v.line(f"store ptr {self.box(each)}, ptr {v.offset(items, layout.WORD * place)}")
        return v.call("ptr", f"tangentgen.{name}", f"ptr {items}", f"i64 {len(parts)}")

    def _tuple(self, boxed: Boxed) -> str:
        return self._sequence("tuple", boxed.parts)

    def _list(self, boxed: Boxed) -> str:
        return self._sequence("list", boxed.parts)

    def _call(self, boxed: Boxed) -> str:
        return self._sequence("call", boxed.parts)

    def _long_list(self, boxed: Boxed) -> str:
        v, owner, (fields, width) = self.v, self.v(boxed.nodes[0]), boxed.data
        result = v.slot("ptr")
        v.line(f"store ptr {v.call('ptr', 'PyList_New', 'i64 0')}, ptr {result}")
        with v.counting("0", v.field("i64", owner, layout.LENGTH)) as place:
            for field, node in fields.items():
                v.bind(
                    node,
                    v.field(llvm_type(node.type), field_of_list(v, owner, place, width, field), 0),
                )
            item = Objects(v, self.sources).box_whole(boxed.parts[0])
            v.call("void", "tangentgen.append", f"ptr {result}", f"ptr {item}")
        return v.field("ptr", result, 0)
