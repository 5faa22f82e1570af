"""A whole region as one function with the signature of a built-in one of Python's."""

from collections.abc import Callable
from dataclasses import dataclass

from tangentgen.backends.native.fusion.undo import Undo, written_families
from tangentgen.backends.native.fusion.work import work_in
from tangentgen.backends.native.graph import operations as ops
from tangentgen.backends.native.graph.memory import Memory, item_size
from tangentgen.backends.native.graph.nodes import Node, equal
from tangentgen.backends.native.llvm import layout
from tangentgen.backends.native.llvm.entry import IN_PYTHON, MISFIT, Entry
from tangentgen.backends.native.llvm.machine import DIGEST
from tangentgen.backends.native.llvm.nests import write_nest
from tangentgen.backends.native.llvm.objects import (
    Objects,
    array_description,
    constant_object,
    field_of_list,
)
from tangentgen.backends.native.llvm.text import Module, llvm_type, stored_type
from tangentgen.backends.native.llvm.values import Values
from tangentgen.backends.native.staging.inputs import Inputs

ENTRY = f"region.{DIGEST}"
_LARGEST_ON_STACK, _STACK = 2**13, 2**17  # bytes
_LONG = 20_000  # instructions; meanwhile other threads may run Python
_GIVE_UP, _NO_MEMORY, _END = "give.up", "no.memory", "end"


@dataclass
class Fused:
    block: ops.Block
    inputs: Inputs
    undo: Undo
    needed: set[Node]


def module_for(region: Fused, has_fma: bool) -> Module:
    module = Module()
    _Writer(Values(module, has_fma), region).write()
    return module


class _Writer:
    def __init__(self, v: Values, region: Fused) -> None:
        self.v, self.region = v, region
        everything = list(ops.each_operation(region.block))
        self.leaving = {m.family for op in everything if isinstance(op, ops.Exit) for m in op.reads}
        looped = [op for loop in everything if isinstance(loop, ops.Loop) for op in loop.body]
        calls_in_loop = any(isinstance(op, ops.Foreign) for op in ops.each_operation(looped))
        # Taking the lock back at every step could mean waiting for other threads at every step.
        self.unlocks = work_in(region.block) > _LONG and not calls_in_loop
        self.owners, self.result = v.slot("ptr", "null"), v.slot("ptr", "null")
        self.labels: dict[ops.Label, str] = {}
        self.slots: dict[Node, str] = {}
        self.scratch: dict[Memory, list[str]] = (
            {}
        )  # the sites that can be freed after their last use
        self.entry = Entry(v, region.inputs, written_families(region.block))
        self.thread = v.call("ptr", "PyEval_SaveThread") if self.unlocks else ""

    def write(self) -> None:
        v, block = self.v, self.region.block
        self._block(self.region.undo.save)
        with v.nested(0) as giving_up:
            self._block(self.region.undo.restore)
            self._finish(lambda: "null", IN_PYTHON)
        with v.nested(0) as failing:
            self._finish(lambda: v.call("ptr", "tangentgen.fail"))
        last_use = {
            memory.family: operation
            for operation in block
            for inner in ops.each_operation([operation])
            for memory in (*inner.reads, *inner.writes)
        }
        for operation in block:
            self._block([operation])
            for family in [each for each in self.scratch if last_use.get(each) is operation]:
                for site in self.scratch.pop(family) if operation is not block[-1] else ():
                    v.call("void", "tangentgen.vacate", f"ptr {site}")
        v.extend(f"{_GIVE_UP}:", *giving_up, f"{_NO_MEMORY}:", *failing)
        references, count = self.entry.references
        cleaning = f"ptr {self.owners}", f"ptr {references}", f"i64 {count}"
        for place, label in enumerate([MISFIT, IN_PYTHON]):
            v.line(f"{label}:")
            v.call("void", "PyErr_Clear")
            v.call("void", "tangentgen.finish", *cleaning)
            following = v.field("ptr", "%table", layout.FIRST_ITEM + layout.WORD * place)
            given = f"ptr {following}", "ptr %arguments", "i64 %count", "ptr null"
            v.line(f"ret ptr {v.call('ptr', 'PyObject_Vectorcall', *given)}")
        v.line(f"{_END}:")
        v.call("void", "tangentgen.finish", *cleaning)
        v.line(f"ret ptr {v.field('ptr', self.result, 0)}")
        v.define(ENTRY, f"ptr @{ENTRY}(ptr %table, ptr %arguments, i64 %count) nounwind")

    def _finish(self, result: Callable[[], str], label: str = _END) -> None:
        if self.unlocks:
            self.v.call("void", "PyEval_RestoreThread", f"ptr {self.thread}")
        self.v.line(f"store ptr {result()}, ptr {self.result}")
        self.v.line(f"br label %{label}")

    def _block(self, block: ops.Block) -> None:
        for operation in block:
            getattr(self, f"_{type(operation).__name__.lower()}")(operation)

    def _nest(self, nest: ops.Nest) -> None:
        write_nest(self.v, nest)

    def _read(self, read: ops.Read) -> None:
        v = self.v
        v.bind(
            read.result,
            v.load(read.buffer, v(read.buffer.pointer), v(read.buffer.offset(read.index))),
        )

    def _check(self, check: ops.Check) -> None:
        with self.v.reading():
            holds = self.v(check.condition)
        self.v.unless(holds, _GIVE_UP)

    def _giveup(self, operation: ops.GiveUp) -> None:
        self.v.line(f"br label %{_GIVE_UP}")

    def _exit(self, operation: ops.Exit) -> None:
        self._finish(lambda: Objects(self.v, self.entry.objects).box_whole(operation.boxed))

    # Control flow

    def _when(self, when: ops.When) -> None:
        v = self.v
        test, body, following = v(when.condition), v.label(), v.label()
        with v.nested(when.start) as lines:
            self._block(when.body)
        v.extend(
            f"br i1 {test}, label %{body}, label %{following}\n{body}:", *lines, f"{following}:"
        )

    def _open(self, label: ops.Label) -> str:
        for each in label.parameters:
            self.slots[each] = self.v.slot(
                llvm_type(each.type), "null" if each.type == "ptr" else ""
            )
        return self.labels.setdefault(label, self.v.label())

    def _arrive(self, label: ops.Label) -> None:
        for each in label.parameters:
            self.v.bind(each, self.v.field(llvm_type(each.type), self.slots[each], 0))

    def _pass_on(self, jump: ops.Jump) -> None:
        v = self.v
        moved = [each for each in jump.label.parameters if jump.values[each] is not each]
        values = {each: v.typed(jump.values[each]) for each in moved}
        held = [each for each in moved if each in jump.label.owners.values()]
        for each in held:
            v.call("void", "tangentgen.hold", values[each])
        for each in held:
            v.call("void", "tangentgen.drop", f"ptr {v.field('ptr', self.slots[each], 0)}")
        for each in moved:
            v.line(f"store {values[each]}, ptr {self.slots[each]}")

    def _jump(self, jump: ops.Jump) -> None:
        self._pass_on(jump)
        self.v.line(f"br label %{self.labels[jump.label]}")

    def _scope(self, scope: ops.Scope) -> None:
        end = self._open(scope.label)
        with self.v.nested(scope.label.start) as lines:
            self._block(scope.body)
        self.v.extend(*lines, f"{end}:")
        self._arrive(scope.label)

    def _loop(self, loop: ops.Loop) -> None:
        head = self._open(loop.label)
        self._pass_on(loop.entry)
        with self.v.nested(loop.label.start) as lines:
            self._arrive(loop.label)
            self._block(loop.body)
        self.v.extend(f"br label %{head}\n{head}:", *lines)

    # Memory

    def _take(self, memory: Memory) -> tuple[str, str]:
        """An owner that nothing holds, and its site. It is the last one again if that is free."""
        v = self.v
        site = v.slot(f"[{layout.SITE_SIZE // layout.WORD} x i64]", "zeroinitializer")
        owner = v.call("ptr", "tangentgen.take", f"ptr {self.owners}", f"ptr {site}")
        v.require_pointer(owner, _NO_MEMORY)
        v.bind(memory.owner, owner)
        return owner, site

    def _allocate(self, allocation: ops.Allocate) -> None:
        v, buffer = self.v, allocation.buffer
        size, is_held = (
            buffer.size * item_size(buffer.type),
            buffer.memory.owner in self.region.needed,
        )
        if (
            not is_held
            and size.op == "constant"
            and size.data <= min(_LARGEST_ON_STACK, _STACK - v.stack_bytes)
        ):
            v.stack_bytes += size.data
            return v.bind(
                buffer.pointer, v.slot(f"[{buffer.size.data} x {stored_type(buffer.type)}]")
            )
        owner, site = self._take(buffer.memory)
        if is_held and buffer.memory.family in self.leaving:
            described = array_description(v, buffer.type, buffer.shape, buffer.strides)
            data = v.call(
                "ptr", "tangentgen.reserve_array", *described, f"ptr {owner}", v.typed(size)
            )
        else:
            data = v.call("ptr", "tangentgen.reserve", f"ptr {owner}", v.typed(size))
            if not is_held:
                self.scratch.setdefault(buffer.memory.family, []).append(site)
        v.require_pointer(data, _NO_MEMORY)
        v.bind(buffer.pointer, data)

    def _onlist(self, step: ops.OnList) -> None:
        v, given = self.v, list(map(self.v, step.arguments))
        if step.name == "new":
            owner, _ = self._take(step.memory)
            for field in given:
                v.call(
                    "void",
                    "tangentgen.drop_items",
                    f"ptr {owner}",
                    f"i64 {step.width}",
                    f"i64 {field}",
                )
            v.line(f"store i64 0, ptr {v.offset(owner, layout.LENGTH)}")
        elif step.name == "keep":
            v.call("void", "tangentgen.hold", f"ptr {given[0]}")
        elif step.name == "resize":
            sizes = f"i64 {given[1]}", f"i64 {step.width * layout.WORD}"
            v.require_pointer(
                v.call("ptr", "tangentgen.resize", f"ptr {given[0]}", *sizes), _NO_MEMORY
            )
        elif step.result and step.name == "length":
            v.bind(step.result, v.field("i64", given[0], layout.LENGTH))
        else:
            field = field_of_list(v, given[0], given[1], step.width, given[2])
            if step.result:
                v.bind(step.result, v.field(llvm_type(step.result.type), field, 0))
            else:
                v.line(f"store {v.typed(step.arguments[3])}, ptr {field}")

    def _foreign(self, call: ops.Foreign) -> None:
        v = self.v
        owners = [self._take(each.memory)[0] for each in call.outputs]
        if self.unlocks:
            v.call("void", "PyEval_RestoreThread", f"ptr {self.thread}")
        results = Objects(v, self.entry.objects).box_whole(call.boxed)
        row = v.slot(f"[{len(owners)} x ptr]")
        for place, owner in enumerate(owners):
            v.line(f"store ptr {owner}, ptr {v.offset(row, layout.WORD * place)}")
        errors = f"ptr {constant_object(v, Exception)}"
        status = v.call(
            "i32", "tangentgen.adopt", f"ptr {results}", f"ptr {row}", f"i64 {len(owners)}", errors
        )
        if self.unlocks:
            v.call("ptr", "PyEval_SaveThread")
        v.unless(v.let("i1", f"icmp sge i32 {status}, 0"), _NO_MEMORY)  # or an interrupt
        v.unless(v.let("i1", f"icmp sgt i32 {status}, 0"), _GIVE_UP)
        for buffer, lengths, owner in zip(call.outputs, call.lengths, owners):
            array = v.field("ptr", owner, layout.OBJECT)
            v.bind(buffer.pointer, v.field("ptr", array, layout.ARRAY_DATA))
            for place, length in enumerate(lengths):
                v.bind(
                    length,
                    v.field("i64", v.field("ptr", array, layout.ARRAY_SHAPE), layout.WORD * place),
                )
                v.unless(v(equal(length, buffer.shape[place])), _GIVE_UP)
