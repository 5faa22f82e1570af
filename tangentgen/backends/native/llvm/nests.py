"""A nest as loops. The innermost is marked for vector instructions, and the outermost may be shared
among threads. How it is cut into chunks depends on its size alone, and so does every sum.
"""

import dataclasses
import itertools
import re
from collections.abc import Sequence

from tangentgen.backends.native.fusion.work import cost_per_point, work_in_nest
from tangentgen.backends.native.graph.bounds import estimate
from tangentgen.backends.native.graph.memory import Buffer, Memory, Origin
from tangentgen.backends.native.graph.nodes import (
    INT,
    LONGEST,
    POINTER,
    RANGES,
    Node,
    axes,
    axis,
    constant,
    extreme,
    quotient,
    substituted,
    variable,
    varying_in,
)
from tangentgen.backends.native.graph.operations import Kernel, Nest, identity
from tangentgen.backends.native.llvm.loop_order import LoopOrder, loop_order
from tangentgen.backends.native.llvm.text import llvm_type, stored_type
from tangentgen.backends.native.llvm.values import Values

_CHUNK = 100_000  # instructions; with less, handing a chunk to another thread takes as long
_MOST_CHUNKS, _MOST_PARTIAL_SUMS = 64, 64
_LONG, _LIGHT = 64, 40  # steps of a loop, and instructions of its body
Target = tuple[Kernel, Node]  # and the offset that it stores at


def write_nest(v: Values, nest: Nest) -> None:
    order = loop_order(nest)
    if any(extent.value == 0 for extent in order.extents.values()):
        for kernel in filter(_is_reduction, nest.kernels):
            _prefill(v, kernel)
    elif (chunks := _count_chunks(nest, order)) > 1:
        _in_chunks(v, nest, order, chunks)
    else:
        _prefill_where_needed(v, nest.kernels, order)
        _Loops(v, nest, order, None).write()


def _is_reduction(kernel: Kernel) -> bool:
    return bool(kernel.combine) and not kernel.scatters


def _depth(kernel: Kernel, loops: Sequence[Node]) -> tuple[int, bool]:
    """How many loops settle where it stores, and whether it comes to each place only once."""
    moving = set(varying_in(*kernel.index))
    depth = max([n + 1 for n, each in enumerate(loops) if each in moving], default=0)
    return depth, moving.issuperset(loops[:depth])


def _prefill(v: Values, kernel: Kernel) -> None:
    buffer = kernel.buffer
    flat = dataclasses.replace(buffer, shape=(buffer.size,), strides=(constant(1),), order=(0,))
    write_nest(v, Nest([Kernel(flat.shape, flat, (axis(0),), identity(kernel.combine, flat.type))]))


def _prefill_where_needed(v: Values, kernels: Sequence[Kernel], order: LoopOrder) -> None:
    for kernel in kernels:
        if _is_reduction(kernel) and not _depth(kernel, order.loops)[1]:
            _prefill(v, kernel)


def _combined(v: Values, kernel: Kernel, total: str, value: str) -> str:
    kind, name = llvm_type(kernel.buffer.type), kernel.combine
    if name in ("min", "max"):
        name = f"llvm.{'s' if kernel.buffer.type[0] == 'i' else 'u'}{name}.{kind}"
        return v.call(kind, name, f"{kind} {total}", f"{kind} {value}")
    if kernel.buffer.type not in RANGES:
        name = f"f{name}" if kernel.scatters else f"f{name} reassoc"
    return v.let(kind, f"{name} {kind} {total}, {value}")


def _copies(nest: Nest, order: LoopOrder) -> int:
    """How many vectors a step takes. More hide the wait in a long chain, but compile slowly."""
    length = estimate(order.extents[order.loops[-1]])
    if (
        length < _LONG
        or order.unrolled
        and any(order.extents[n].value != 1 for n in order.unrolled)
    ):
        return 1
    if cost_per_point(nest) < _LIGHT:
        sums = [
            k for k in nest.kernels if k.combine and _depth(k, order.loops)[0] < len(order.loops)
        ]
        return 4 if len(sums) == 1 else 2
    series = [n for n in varying_in(*(k.value for k in nest.kernels)) if n.op == "elementary"]
    return 2 if len(series) == 1 else 1


def _hints(v: Values, nest: Nest, order: LoopOrder, group: str) -> str:
    hints = ['!"llvm.loop.unroll.disable"']
    if group:
        hints += [
            f'!"llvm.loop.parallel_accesses", {group}',
            f'!"llvm.loop.interleave.count", i32 {_copies(nest, order)}',
        ]
    nodes = [v.module.metadata(f"!{{{hint}}}", hint) for hint in hints]
    return v.module.metadata(f"distinct !{{%, {', '.join(nodes)}}}")


class _Loops:
    """A sum is kept in a register throughout the loops that do not move its place."""

    def __init__(
        self, v: Values, nest: Nest, order: LoopOrder, part: tuple[Node, Node] | None
    ) -> None:
        """`part` is the range of the outermost loop."""
        self.v, self.nest, self.order, self.part = v, nest, order, part
        self.targets: dict[Target, list[Node]] = {}
        self.totals: dict[Target, str] = {}
        for point in itertools.product(*(range(order.extents[n].data) for n in order.unrolled)):
            fixed = dict(zip(order.unrolled, map(constant, point)))
            for kernel in nest.kernels:
                offset = kernel.buffer.offset([substituted(place, fixed) for place in kernel.index])
                values = self.targets.setdefault((kernel, offset), [])
                values.append(substituted(kernel.value, fixed))
        is_independent = bool(order.loops) and not nest.kernels[0].scatters
        self.group = v.module.metadata("distinct !{}") if is_independent else ""

    def write(self) -> None:
        with self.v.reading(self.group):
            self._level(0)

    def _level(self, depth: int) -> None:
        v, loops = self.v, self.order.loops
        if depth == len(loops):
            return self._point()
        own = [key for key in self.targets if key[0].combine and _depth(key[0], loops)[0] == depth]
        for kernel, offset in own:
            total = self.totals[kernel, offset] = v.slot(llvm_type(kernel.buffer.type))
            v.line(f"store {v.typed(identity(kernel.combine, kernel.buffer.type))}, ptr {total}")
        start, stop = constant(0), self.order.extents[loops[depth]]
        start, stop = self.part if self.part and not depth else (start, stop)
        hints = _hints(v, self.nest, self.order, self.group if depth == len(loops) - 1 else "")
        with v.counting(v(start), v(stop), hints) as place:
            v.bind(loops[depth], place)
            self._level(depth + 1)
        for key in own:
            self._store(*key, v.field(llvm_type(key[0].buffer.type), self.totals[key], 0))

    def _point(self) -> None:
        """Every load comes before any store."""
        v = self.v
        values = {key: list(map(v, nodes)) for key, nodes in self.targets.items()}
        for (kernel, offset), (value, *others) in values.items():
            for other in others:
                value = _combined(v, kernel, value, other) if kernel.combine else other
            if total := self.totals.get((kernel, offset)):
                kind = llvm_type(kernel.buffer.type)
                value = _combined(v, kernel, v.field(kind, total, 0), value)
                v.line(f"store {kind} {value}, ptr {total}")
            else:
                self._store(kernel, offset, value)

    def _store(self, kernel: Kernel, offset: Node, value: str) -> None:
        v = self.v
        if kernel.combine and (kernel.scatters or not _depth(kernel, self.order.loops)[1]):
            old = v.load(kernel.buffer, v(kernel.buffer.pointer), v(offset))
            value = _combined(v, kernel, old, value)
        v.store(kernel.buffer, v(offset), value)


def _count_chunks(nest: Nest, order: LoopOrder) -> int:
    if not order.loops or nest.kernels[0].scatters:
        return 1
    sizes = [kernel.buffer.size.value or LONGEST for kernel in _summed_across(nest, order)]
    if sum(sizes) > _MOST_PARTIAL_SUMS:
        return 1
    count = min(work_in_nest(nest) // _CHUNK, estimate(order.extents[order.loops[0]]), _MOST_CHUNKS)
    return count - count % 2


def _summed_across(nest: Nest, order: LoopOrder) -> list[Kernel]:
    return [k for k in nest.kernels if k.combine and order.loops[0] not in varying_in(*k.index)]


def _in_chunks(v: Values, nest: Nest, order: LoopOrder, count: int) -> None:
    chunk, extent = variable(INT, (0, count - 1)), order.extents[order.loops[0]]
    kernels, endings = list(nest.kernels), []
    for kernel in _summed_across(nest, order):
        old = kernel.buffer
        shape, strides = (constant(count), *old.shape), (old.size, *old.strides)
        memory, layout = Memory(Origin.NEW, variable(POINTER)), (0, *(n + 1 for n in old.order))
        partial = Buffer(memory, old.type, variable(POINTER), shape, strides, layout)
        v.bind(partial.pointer, v.slot(f"[{partial.size.data} x {stored_type(old.type)}]"))
        kernels[kernels.index(kernel)] = dataclasses.replace(
            kernel, buffer=partial, index=(chunk, *kernel.index)
        )
        index = axes(len(shape))
        endings.append(Kernel(shape, old, index[1:], partial.load(index), kernel.combine))
    _prefill_where_needed(v, kernels, order)
    slots, v.slots = v.slots, []
    with v.nested() as lines:
        v.bind(chunk, "%chunk")
        size = quotient(extent + (count - 1), count)
        size = quotient(size + 7, 8) * 8 if len(order.loops) == 1 else size  # whole vectors
        _Loops(
            v, Nest(kernels), order, (chunk * size, extreme("min", (chunk + 1) * size, extent))
        ).write()
    lines, v.slots = [*v.slots, *lines], slots
    _run_as_job(v, lines, count)
    for ending in endings:
        write_nest(v, Nest([ending]))


def _run_as_job(v: Values, lines: list[str], count: int) -> None:
    """The lines become a function, which gets what they use from outside in a record."""
    text = "\n".join(lines)
    own = set(re.findall(r"(%v\d+) = ", text))
    taken = [name for name in dict.fromkeys(re.findall(r"%v\d+", text)) if name not in own]
    record, start = v.slot(f"[{2 * len(taken)} x i64]"), []
    for place, name in enumerate(taken):
        v.line(f"store {v.types[name]} {name}, ptr {v.offset(record, 16 * place)}")
        start.append(f"%p{place} = getelementptr i8, ptr %record, i64 {16 * place}")
        start.append(f"{name} = load {v.types[name]}, ptr %p{place}")
    name = f"job.{len(v.module.functions)}"
    v.define(
        name, f"internal void @{name}(ptr %record, i64 %chunk) nounwind", [*start, text, "ret void"]
    )
    v.call("void", "tangentgen.share", f"ptr @{name}", f"ptr {record}", f"i64 {count}")
