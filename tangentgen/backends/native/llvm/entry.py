"""The start of a region: it reads what it needs from Python, and tests all that it assumed."""

import contextvars
import itertools
from typing import Any

import numpy as np

from tangentgen.backends.native.graph.memory import Buffer, Memory, item_size
from tangentgen.backends.native.graph.nodes import INT, Node, constant, extreme, reinterpret
from tangentgen.backends.native.llvm import layout
from tangentgen.backends.native.llvm.objects import constant_object
from tangentgen.backends.native.llvm.text import llvm_type
from tangentgen.backends.native.llvm.values import Values
from tangentgen.backends.native.staging.inputs import Inputs
from tangentgen.backends.native.staging.values import Source

MISFIT, IN_PYTHON = "misfit", "in.python"
_FETCH = {
    "attribute": "PyObject_GetAttr",
    "item": "PyObject_GetItem",
    "call": "PyObject_CallOneArg",
}


# NumPy's private record of `np.errstate`. Without it, each call asks in the public way.
_SETTINGS: Any = getattr(np._core.umath, "_extobj_contextvar", None)  # type: ignore[attr-defined]


def _has_traps() -> bool:
    return not set(np.geterr().values()) <= {"ignore", "warn"}


class Entry:
    def __init__(self, v: Values, inputs: Inputs, written: set[Memory]) -> None:
        self.v = v
        self.objects: dict[Source, str] = {}
        self.buffers: list[Buffer] = []
        owned = [source for source in inputs.sources if source.how in _FETCH]
        self.references = v.slot(f"[{len(owned)} x ptr]", "zeroinitializer"), len(owned)
        places = {source: layout.WORD * place for place, source in enumerate(owned)}
        for source in inputs.sources:
            found = self.objects[source] = self._fetched(source)
            if source in places:
                v.line(f"store ptr {found}, ptr {v.offset(self.references[0], places[source])}")
                v.require_pointer(found, MISFIT)
            done = []
            for name, *details in source.tests:
                if (key := (name, *map(id, details))) not in done:
                    done.append(key)
                    getattr(self, f"_{name}")(found, source, *details)
        for changed, other in itertools.product(inputs.changed, inputs.holders.values()):
            if changed is not other and type(changed.example) is type(other.example):
                self._holds(f"icmp ne ptr {self.objects[changed]}, {self.objects[other]}")
        for condition in [*inputs.assumptions, *self._apart(written)]:
            v.unless(v(condition), MISFIT)
        if inputs.uses_numpy:
            self._require_no_traps()

    def _require_no_traps(self) -> None:
        """Only NumPy itself can raise for a division by zero."""
        v, asks, following = self.v, self.v.label(), self.v.label()
        if _SETTINGS:  # asking is slow, and needless while they are the usual ones
            slot, settings = v.slot("ptr", "null"), constant_object(v, _SETTINGS)
            v.call("i32", "PyContextVar_Get", f"ptr {settings}", "ptr null", f"ptr {slot}")
            v.call("void", "Py_DecRef", f"ptr {(found := v.field('ptr', slot, 0))}")
            usual = constant_object(v, contextvars.Context().run(_SETTINGS.get))
            are_usual = v.let("i1", f"icmp eq ptr {found}, {usual}")
            v.line(f"br i1 {are_usual}, label %{following}, label %{asks}\n{asks}:")
        answer = v.call("ptr", "PyObject_CallNoArgs", f"ptr {constant_object(v, _has_traps)}")
        v.call("void", "Py_DecRef", f"ptr {answer}")
        v.unless(v.let("i1", f"icmp eq ptr {answer}, {constant_object(v, False)}"), IN_PYTHON)
        v.line(f"br label %{following}\n{following}:")

    def _fetched(self, source: Source) -> str:
        if source.how == "argument":
            return self.v.field("ptr", "%arguments", layout.WORD * source.key)
        key = constant_object(self.v, source.key)
        if not source.parent:
            return key
        pair = [f"ptr {self.objects[source.parent]}", f"ptr {key}"]
        return self.v.call(
            "ptr", _FETCH[source.how], *(pair[::-1] if source.how == "call" else pair)
        )

    def _holds(self, test: str) -> None:
        self.v.unless(self.v.let("i1", test), MISFIT)

    def _is(self, found: str, source: Source, thing: Any) -> None:
        self._holds(f"icmp eq ptr {found}, {constant_object(self.v, thing)}")

    def _same(self, found: str, source: Source, other: Source) -> None:
        self._holds(f"icmp eq ptr {found}, {self.objects[other]}")

    def _class(self, found: str, source: Source, cls: type) -> None:
        self._is(self.v.field("ptr", found, layout.CLASS), source, cls)

    def _equals(self, found: str, source: Source, thing: Any) -> None:
        pair = f"ptr {found}", f"ptr {constant_object(self.v, thing)}"
        self._holds(
            f"icmp eq i32 {self.v.call('i32', 'PyObject_RichCompareBool', *pair, 'i32 2')}, 1"
        )

    def _lacks(self, found: str, source: Source, key: str) -> None:
        pair = f"ptr {found}", f"ptr {constant_object(self.v, key)}"
        self._holds(f"icmp eq i32 {self.v.call('i32', 'PyDict_Contains', *pair)}, 0")

    def _length(self, found: str, source: Source, length: int) -> None:
        self._holds(f"icmp eq i64 {self.v.field('i64', found, layout.HEADER)}, {length}")

    def _number(self, found: str, source: Source, node: Node) -> None:
        v = self.v
        if type(source.example) is not int:
            return v.bind(node, v.field(llvm_type(node.type), found, layout.HEADER))
        overflow = v.slot("i32")
        v.bind(
            node, v.call("i64", "PyLong_AsLongLongAndOverflow", f"ptr {found}", f"ptr {overflow}")
        )
        self._holds(f"icmp eq i32 {v.field('i32', overflow, 0)}, 0")

    def _array(
        self,
        found: str,
        source: Source,
        buffer: Buffer,
        shape: Any,
        strides: Any,
        is_writable: bool,
    ) -> None:
        v = self.v
        self._holds(f"icmp eq i32 {v.field('i32', found, layout.ARRAY_NDIM)}, {len(shape)}")
        self._equals(v.field("ptr", found, layout.ARRAY_DTYPE), source, np.dtype(buffer.type))
        every = v.field("i32", found, layout.ARRAY_FLAGS)
        flags = v.let("i32", f"and i32 {every}, {layout.ALIGNED | layout.WRITEABLE}")
        self._holds(f"icmp eq i32 {flags}, {layout.ALIGNED | layout.WRITEABLE * is_writable}")
        for nodes, field in (shape, layout.ARRAY_SHAPE), (strides, layout.ARRAY_STRIDES):
            row = v.field("ptr", found, field)
            for place, node in enumerate(nodes):
                v.bind(node, v.field("i64", row, layout.WORD * place))
        owner = v.slot(f"[{layout.OWNER_SIZE // layout.WORD} x i64]", "zeroinitializer")
        v.line(f"store ptr {found}, ptr {v.offset(owner, layout.OBJECT)}")
        v.bind(buffer.memory.owner, owner)
        v.bind(buffer.pointer, v.field("ptr", found, layout.ARRAY_DATA))
        self.buffers.append(buffer)

    def _apart(self, written: set[Memory]) -> list[Node]:
        """An array that is written to must not overlap one that it did not when it was compiled."""
        conditions = []
        for one, other in itertools.combinations(self.buffers, 2):
            families = {one.memory.family, other.memory.family}
            if len(families) == 2 and families & written and one.size.high and other.size.high:
                (low, high), (other_low, other_high) = _extent(one), _extent(other)
                conditions.append((high <= other_low) | (other_high <= low))
        return conditions


def _extent(buffer: Buffer) -> tuple[Node, Node]:
    size, low, high = item_size(buffer.type), constant(0), constant(1)
    for length, stride in zip(buffer.shape, buffer.strides):
        reach = (length - 1) * stride
        low, high = low + extreme("min", reach, 0), high + extreme("max", reach, 0)
    start = reinterpret(buffer.pointer, INT)
    return start + low * size, start + high * size
