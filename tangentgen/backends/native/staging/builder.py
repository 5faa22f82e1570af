"""The builder holds the operations so far, and what each variable and container holds now."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NoReturn

from tangentgen.backends.native.graph.bounds import example_of, is_never_negative, lower_bounds
from tangentgen.backends.native.graph.memory import Memory, Origin
from tangentgen.backends.native.graph.nodes import Node, next_serial
from tangentgen.backends.native.graph.operations import (
    Block,
    Check,
    GiveUp,
    Jump,
    Kernel,
    Label,
    Operation,
)
from tangentgen.backends.native.staging.inputs import Inputs
from tangentgen.backends.native.staging.signals import PathEnded, Unsupported
from tangentgen.backends.native.staging.values import UNBOUND, Layout, LongList
from tangentgen.options import Observer

State = dict[Hashable, Any]


@dataclass
class Lessons:
    """What one attempt at staging passes on to the next."""

    long_lists: dict[Hashable, Layout] = field(default_factory=dict)  # by the site that makes them
    loops: dict[Hashable, Any] = field(default_factory=dict)
    ways: dict[Hashable, int] = field(default_factory=dict)  # how many steps each loop unrolls
    keeps_kinds_apart: bool = False


@dataclass(eq=False)
class Target:
    label: Label = field(default_factory=Label)

    @property
    def start(self) -> int:
        return self.label.start


@dataclass(eq=False)
class Edge:
    target: Target
    jump: Jump
    state: State
    value: Any


@dataclass
class Doubt:
    """NumPy may make the second a view of the first where we do not, or the reverse."""

    first: Memory
    second: Memory
    loops: tuple[int, ...]
    serial: int = field(default_factory=next_serial)

    def is_raised_by(self, store: Kernel) -> bool:
        memory = store.buffer.memory
        if store.defines or memory.family not in (self.first.family, self.second.family):
            return False
        # An earlier store comes again in the next step, unless that has new memory.
        is_repeated = bool(self.loops) and store.serial > self.loops[0]
        is_renewed = is_repeated and memory.origin is Origin.NEW and memory.serial > self.loops[-1]
        return store.serial > self.serial or is_repeated and not is_renewed


class Builder:
    def __init__(
        self, inputs: Inputs, lessons: Lessons, runs_once: bool, observer: Observer
    ) -> None:
        self.observer = observer  # of the generated code, and so of what it calls
        self.inputs, self.lessons = inputs, lessons
        self.runs_once = runs_once  # for each call of the derivative
        self.prologue: Block = []
        self.block: Block = []
        self.state: State = {}
        self.initial: State = {}  # what the caller's containers held on entry
        self.edges: list[Edge] = []
        self.loops: tuple[int, ...] = ()  # the serials at which those around this point start
        self.site: tuple[int, ...] = ()  # the calls that led here, and then the expression
        self.per_entry = False  # a helper is running for one entry of its arrays
        self.in_kernel = False
        self.open_branches = 0
        self.library_calls = 0
        self.work = 0  # expressions staged so far
        self.doubts: list[Doubt] = []
        self.read_only_zeros: list[Memory] = []  # Python has a class of its own for these
        self.long_lists: list[LongList] = []  # copies of the caller's
        self.masks: dict[Hashable, tuple[Operation, Any]] = {}  # see `indexing._where_true`
        self.call: Callable[..., Any]  # of any staged function; the reader sets it

    @property
    def depth(self) -> int:
        return len(self.loops)

    @property
    def forks(self) -> int:
        """How many choices, made as the code runs, lead to this point."""
        return self.open_branches + len(self.edges)

    def emit(self, operation: Operation) -> None:
        self.block.append(operation)

    def get(self, key: Hashable) -> Any:
        return self.state[key] if key in self.state else self.initial.get(key, UNBOUND)

    def check(self, condition: Node, guards: bool = True) -> None:
        """Go on only if the condition holds."""
        if condition.op != "constant":
            self.emit(Check(condition, guards))
        elif not condition.data:
            self.give_up()

    def give_up(self) -> NoReturn:
        self.emit(GiveUp())
        raise PathEnded

    def assume(self, condition: Node) -> bool:
        """If it holds for this call and can be tested on entry, the code is made for such calls."""
        if condition.op != "constant" and example_of(condition):
            self.inputs.assumptions[condition] = None
            return True
        return bool(condition.value)

    def is_never_negative(self, node: Node) -> bool:
        return is_never_negative(node) or any(self.assume(low >= 0) for low in lower_bounds(node))

    def require(self, condition: Node) -> None:
        if not self.assume(condition):
            self.check(condition)

    def leave(self, target: Target, value: Any = None) -> NoReturn:
        self.edges.append(Edge(target, Jump(target.label), dict(self.state), value))
        self.emit(self.edges[-1].jump)
        raise PathEnded

    def run_in(self, block: Block, body: Callable[[], Any]) -> None:
        """Stage a path to its end, in another block."""
        outer, state = self.block, self.state
        self.block, self.state = block, dict(state)
        try:
            body()
        except PathEnded:
            pass
        finally:
            self.block, self.state = outer, state

    def mark(self) -> Callable[[], None]:
        """A function that takes back all that is staged from here on."""
        block, length, edges, state = self.block, len(self.block), len(self.edges), dict(self.state)

        def undo() -> None:
            del block[length:], self.edges[edges:]
            self.block, self.state = block, dict(state)

        return undo

    def first_of(self, *ways: Callable[[], Any]) -> Any:
        """The result of the first way that is supported. Otherwise the first one's reason."""
        undo, reasons = self.mark(), []
        for way in ways:
            try:
                return way()
            except Unsupported as reason:
                undo()
                reasons.append(reason)
        raise reasons[0]

    @contextmanager
    def setting(self, **values: Any) -> Iterator[None]:
        before = {name: getattr(self, name) for name in values}
        vars(self).update(values)
        try:
            yield
        finally:
            vars(self).update(before)
