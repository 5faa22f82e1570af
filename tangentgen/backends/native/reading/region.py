"""Staging a run of statements for the values that it is about to get."""

import ast
import functools
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

from tangentgen.backends.native.graph.memory import Memory
from tangentgen.backends.native.graph.operations import (
    Block,
    Boxed,
    Exit,
    Kernel,
    Loop,
    OnList,
    each_operation,
)
from tangentgen.backends.native.reading.calls import Caller, Program
from tangentgen.backends.native.reading.expressions import read_name
from tangentgen.backends.native.reading.statements import Context, run_block
from tangentgen.backends.native.reading.variables import bound_in, variables_of
from tangentgen.backends.native.staging.boxing import Boxer, call_of
from tangentgen.backends.native.staging.builder import Builder, Lessons
from tangentgen.backends.native.staging.inputs import History, Inputs
from tangentgen.backends.native.staging.lists import lifted_list
from tangentgen.backends.native.staging.signals import (
    MixedKinds,
    NeedsConstant,
    PathEnded,
    Restart,
    Unsupported,
)
from tangentgen.backends.native.staging.values import Frame

RETURNED, RAN_ON = True, False
_MOST_ATTEMPTS = 100
_ARRAY_OPERATION, _LEAST_WORK = 15, 60  # in the time that Python takes for one expression


@dataclass(eq=False)
class Statements:
    """A region's part of a function. It gives `(RETURNED, value)` or `(RAN_ON, *outputs)`."""

    program: Program
    function: ast.FunctionDef
    body: Sequence[ast.stmt]
    inputs: list[str]
    outputs: list[str]
    runs_once: bool  # for each call of the derivative
    is_root: bool = False  # then it gives the bare value, and is compiled however little it does


@dataclass
class Staged:
    block: Block
    inputs: Inputs


def stage(statements: Statements, values: Sequence[Any], history: History) -> Staged:
    lessons = Lessons()
    for _ in range(_MOST_ATTEMPTS):
        try:
            return _attempt(statements, values, history, lessons)
        except Restart:
            pass
        except MixedKinds:
            if lessons.keeps_kinds_apart:
                raise
            lessons = Lessons(keeps_kinds_apart=True)
        except NeedsConstant:
            if not history.changing:
                raise
            history = History()
    raise Unsupported("its lists keep changing their types")


def _attempt(
    statements: Statements, values: Sequence[Any], history: History, lessons: Lessons
) -> Staged:
    inputs, variables = Inputs(history), variables_of(statements.function)
    b = Builder(inputs, lessons, statements.runs_once, statements.program.observer)
    inputs.lift_list = functools.partial(lifted_list, b)
    b.call = caller = Caller(
        b, statements.program, variables.captured & set(bound_in(statements.body))
    )
    frame = Frame(variables.own, caller.module, caller.module.read_global, caller.module.locate)
    for place, (name, value) in enumerate(zip(statements.inputs, values)):
        b.state[frame, name] = inputs.argument(place, value)
    exits: list[tuple[Exit, Boxer]] = []

    def leave(*result: Any) -> NoReturn:
        boxer = Boxer(b)
        parts = list(map(boxer.box, result))
        for key, holder in _changed(b):
            inputs.changed[holder.source] = None
            parts.append(boxer.write_back(key))
        exits.append((Exit(Boxed("tuple", parts=tuple(parts))), boxer))
        b.emit(exits[-1][0])
        raise PathEnded

    def body() -> None:
        run_block(Context(b, frame, variables, functools.partial(leave, RETURNED)), statements.body)
        outputs = [read_name(b, frame, name) for name in statements.outputs]
        leave(RAN_ON, *([None] if statements.is_root else outputs))

    if variables.is_generator:
        raise Unsupported("it uses `yield`")
    b.run_in(b.block, body)
    operations = list(each_operation(b.block))
    changed = {op.memory.family for op in operations if isinstance(op, OnList) and op.writes}
    for long in b.long_lists:
        if long.source and long.memory.family in changed:
            inputs.changed[long.source] = None
            for leaving, boxer in exits:
                leaving.boxed.parts += (boxer.write_back(long),)
    for leaving, boxer in exits if statements.is_root else ():
        first, *rest = leaving.boxed.parts[1:]
        leaving.boxed = call_of(operator.getitem, leaving.boxed, boxer.box(1)) if rest else first
    _require_same_sharing(b, operations)
    has_loop = any(isinstance(op, Loop) for op in operations)
    work = b.work + _ARRAY_OPERATION * sum(isinstance(op, Kernel) for op in operations)
    if not (statements.is_root or has_loop) and work < _LEAST_WORK:
        raise Unsupported("it does too little to gain from compiling")
    return Staged([*b.prologue, *b.block], inputs)


def _changed(b: Builder) -> list[tuple[Any, Any]]:
    """The places in the caller's containers that hold something else now, and whose they are."""
    keys = [key for key in b.initial if b.get(key) is not b.initial[key]]
    return [(key, key[0] if isinstance(key, tuple) else key) for key in keys]


def _require_same_sharing(b: Builder, operations: Block) -> None:
    returned = [memory for op in operations if isinstance(op, Exit) for memory in op.reads]
    leaving, fixed = ({memory.family for memory in each} for each in (returned, b.read_only_zeros))
    if any(memory.family in fixed and memory not in b.read_only_zeros for memory in returned):
        raise Unsupported("it may return an array that has no tangent of its own")
    stores = [op for op in operations if isinstance(op, Kernel)]
    outside = leaving | {memory.family for memory in b.inputs.arrays}
    for doubt in b.doubts:
        first, second, is_written = doubt.first, doubt.second, any(map(doubt.is_raised_by, stores))
        is_seen = second.family in leaving and first.family in outside
        if is_written or is_seen and (first is not second or _is_seen_twice(first, b, operations)):
            raise Unsupported("an array may be a view or a copy, by how NumPy lays out another")


def _is_seen_twice(memory: Memory, b: Builder, operations: Block) -> bool:
    exits = [op for op in operations if isinstance(op, Exit)]
    is_given = any(each.family is memory.family for each in b.inputs.arrays)
    return is_given or any(sum(m.family is memory.family for m in op.reads) > 1 for op in exits)
