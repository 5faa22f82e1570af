"""Instructions, and the structured control flow that holds them.

An operand is a Python expression, which passes replace and never change. Its leaves are the
user's variables, globals of the generated module, literals and temporaries. A temporary is named
`%n` and is a single `ast.Name` that all its uses share, so naming it is one store. Until it is
lowered, an operand may also hold a `Primitive`.
"""

import ast
import enum
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from tangentgen import syntax
from tangentgen.ir.types import NOTHING, AbstractValue, AllocationSite

Entry = tuple[ast.expr, ast.expr]  # a target and its value
Region = tuple[bool, AllocationSite | None]  # whether of tangents, and whose; None is the outside
Change = Callable[[Any], Any]
Block = list["Instruction"]

_NOWHERE = ast.Pass()
# Their parts are not all evaluated once, at once and in the order of their fields.
_IRREGULAR = {ast.IfExp, ast.BoolOp, ast.Dict, ast.Lambda, *syntax.COMPREHENSIONS}


class Effect(enum.IntEnum):
    NONE = 0  # may be moved, shared or dropped
    RAISES = 1  # keeps its order among those that raise
    WRITES = 2  # changes the regions in `writes`
    ANYTHING = 3


class Role(enum.Enum):
    PRIMAL = enum.auto()  # the user's, so it stays as it is
    TANGENT = enum.auto()  # ours: it may be rearranged, and goes unless its result is needed


class Primitive(ast.expr):
    """An operation on tangents that has no spelling until a pass gives it one."""

    _fields: ClassVar[tuple[str, ...]] = ()


@dataclass(slots=True)
class Summary:
    """What passes ask of an instruction's operands, found in one walk."""

    names: list[str]  # once for each mention, targets included
    size: int
    is_regular: bool  # `names` is the order of evaluation, and each is evaluated once
    has_primitives: bool


def summarise(operands: list[Any]) -> Summary:
    summary = Summary([], 0, True, False)
    for operand in operands:
        summary.size += _visit(operand, summary)
    return summary


def _visit(node: Any, summary: Summary) -> int:
    """Gives the number of nodes."""
    kind = type(node)
    if kind is ast.Name:
        summary.names.append(node.id)
        return 1
    if kind is ast.BinOp:
        return 1 + _visit(node.left, summary) + _visit(node.right, summary)
    if kind is ast.Constant:
        return 1
    if kind in _IRREGULAR:
        summary.is_regular = False
    elif isinstance(node, Primitive):
        summary.has_primitives = True
    size = 1
    for child in syntax.children(node):
        size += _visit(child, summary)
    return size


def is_temporary(name: str) -> bool:
    return name[0] == "%"


@dataclass(eq=False, slots=True, kw_only=True)
class Instruction:
    """One step. `summary` is right as long as each change of an operand is made known."""

    origin: ast.AST = _NOWHERE  # the user's statement, which has the line
    effect: Effect = Effect.ANYTHING
    role: Role = Role.PRIMAL
    type: AbstractValue = NOTHING  # of the value that it defines
    writes: frozenset[Region] = frozenset()
    feeds: str = ""  # it matters only if this variable is needed
    guarded: bool = False  # a handler or a final block may see the variables
    _summary: Summary | None = None

    def operands(self) -> list[Any]:
        """What it evaluates and assigns to outside its blocks, in that order."""
        return []

    def _map(self, change: Change) -> None:
        pass

    def blocks(self) -> Sequence[Block]:
        return ()

    def binds(self) -> list[str]:
        """The variables that it assigns, outside its blocks."""
        return []

    def replace(self, change: Change) -> None:
        """Put `change(operand)` in place of each operand."""
        self._map(change)
        self._summary = None

    def changed(self) -> None:
        """Take note that an operand has been replaced directly."""
        self._summary = None

    def mentions(self, names: dict[str, Any]) -> bool:
        return not names.keys().isdisjoint(self.summary.names)

    def substitute(self, values: dict[str, ast.expr]) -> None:
        self.replace(lambda operand: syntax.substitute(operand, values))

    def renamed(self, names: dict[str, str]) -> None:
        """Take note that these temporaries have been given new names."""
        if summary := self._summary:
            summary.names[:] = [names.get(name, name) for name in summary.names]

    @property
    def summary(self) -> Summary:
        if self._summary is None:
            self._summary = summarise(self.operands())
        return self._summary

    def like(self, other: "Instruction") -> Self:
        """Take over all that is known of the instruction that this one replaces."""
        self.origin, self.effect, self.role = other.origin, other.effect, other.role
        self.type, self.writes, self.feeds = other.type, other.writes, other.feeds
        self.guarded = other.guarded
        return self


@dataclass(eq=False, slots=True)
class Assign(Instruction):
    target: ast.expr
    value: ast.expr
    fresh: bool | None = False  # it makes an object that is told from its equals; None: by type
    fallback: ast.expr | None = None  # of a call that gives a pair: the call without its tangent

    def operands(self) -> list[Any]:
        return [self.value, self.target]

    def _map(self, change: Change) -> None:
        self.value, self.target = change(self.value), change(self.target)
        self.fallback = self.fallback and change(self.fallback)

    def mentions(self, names: dict[str, Any]) -> bool:
        if self.fallback and not names.keys().isdisjoint(syntax.names_in(self.fallback)):
            return True
        return not names.keys().isdisjoint(self.summary.names)

    def binds(self) -> list[str]:
        target = self.target
        return [target.id] if type(target) is ast.Name else syntax.pattern_names(target)


@dataclass(eq=False, slots=True)
class Parallel(Instruction):
    """Assigns values and tangents at once, so that neither sees the other half done."""

    primal: list[Entry]
    tangent: list[Entry]
    augmented: bool = False  # it may be written as `x += ...`

    @property
    def entries(self) -> list[Entry]:
        return self.primal + self.tangent

    def operands(self) -> list[Any]:
        entries = self.entries
        return [value for _, value in entries] + [target for target, _ in entries]

    def _map(self, change: Change) -> None:
        self.primal, self.tangent = _mapped(self.primal, change), _mapped(self.tangent, change)

    def binds(self) -> list[str]:
        return _targets(self.primal + self.tangent)


@dataclass(eq=False, slots=True)
class Update(Instruction):
    """An augmented assignment, which may change its target in place."""

    target: ast.expr
    op: ast.operator
    value: ast.expr

    def operands(self) -> list[Any]:
        return [self.target, self.value]

    def _map(self, change: Change) -> None:
        self.target, self.value = change(self.target), change(self.value)

    def binds(self) -> list[str]:
        return syntax.pattern_names(self.target)


@dataclass(eq=False, slots=True)
class Evaluate(Instruction):
    value: ast.expr

    def operands(self) -> list[Any]:
        return [self.value]

    def _map(self, change: Change) -> None:
        self.value = change(self.value)


@dataclass(eq=False, slots=True)
class Verbatim(Instruction):
    """A statement that passes do not look into, other than for its names."""

    statement: ast.stmt

    def operands(self) -> list[Any]:
        return [self.statement]

    def _map(self, change: Change) -> None:
        self.statement = change(self.statement)

    def binds(self) -> list[str]:
        if isinstance(self.statement, ast.Assign):
            return [name for each in self.statement.targets for name in syntax.pattern_names(each)]
        return [self.statement.name] if isinstance(self.statement, ast.FunctionDef) else []


@dataclass(eq=False, slots=True)
class Return(Instruction):
    value: ast.expr | None

    def operands(self) -> list[Any]:
        return [self.value] if self.value else []

    def _map(self, change: Change) -> None:
        self.value = self.value and change(self.value)


@dataclass(eq=False, slots=True)
class Raise(Instruction):
    error: ast.expr | None = None
    cause: ast.expr | None = None

    def operands(self) -> list[Any]:
        return [part for part in (self.error, self.cause) if part]

    def _map(self, change: Change) -> None:
        self.error, self.cause = (part and change(part) for part in (self.error, self.cause))


class Break(Instruction):
    pass


class Continue(Instruction):
    pass


JUMPS = Return, Raise, Break, Continue


@dataclass(eq=False, slots=True)
class _Tested(Instruction):
    test: ast.expr
    body: Block = field(default_factory=list)
    orelse: Block = field(default_factory=list)

    def operands(self) -> list[Any]:
        return [self.test]

    def _map(self, change: Change) -> None:
        self.test = change(self.test)

    def blocks(self) -> Sequence[Block]:
        return self.body, self.orelse


class If(_Tested):
    pass


class While(_Tested):
    pass


@dataclass(eq=False, slots=True)
class For(Instruction):
    """A loop over columns, each a target with its iterable. `zip` walks several together."""

    primal: list[Entry]
    tangent: list[Entry] = field(default_factory=list)
    zip: ast.Call | None = None  # without its iterables
    body: Block = field(default_factory=list)
    orelse: Block = field(default_factory=list)

    def header(self) -> Entry:
        """The one target and the one iterable that Python sees."""
        columns = self.primal + self.tangent
        if not (self.zip and columns[1:]):
            return columns[0]
        sources = ast.Call(self.zip.func, [source for _, source in columns], self.zip.keywords)
        return syntax.tuple_of(target for target, _ in columns), sources

    def operands(self) -> list[Any]:
        return [*self.header()[::-1]]

    def _map(self, change: Change) -> None:
        self.primal, self.tangent = _mapped(self.primal, change), _mapped(self.tangent, change)
        self.zip = self.zip and change(self.zip)

    def blocks(self) -> Sequence[Block]:
        return self.body, self.orelse

    def binds(self) -> list[str]:
        return _targets(self.primal + self.tangent)


@dataclass(eq=False, slots=True)
class Handler:
    catches: ast.expr | None
    name: str | None = None
    body: Block = field(default_factory=list)


@dataclass(eq=False, slots=True)
class Try(Instruction):
    is_starred: bool = False
    catches_refusals: bool = False  # a handler may take a TangentError for the user's own
    body: Block = field(default_factory=list)
    handlers: list[Handler] = field(default_factory=list)
    orelse: Block = field(default_factory=list)
    final: Block = field(default_factory=list)

    def operands(self) -> list[Any]:
        return [handler.catches for handler in self.handlers if handler.catches]

    def _map(self, change: Change) -> None:
        for handler in self.handlers:
            handler.catches = handler.catches and change(handler.catches)

    def blocks(self) -> Sequence[Block]:
        return self.body, *(handler.body for handler in self.handlers), self.orelse, self.final


@dataclass(eq=False, slots=True)
class With(Instruction):
    manager: ast.expr
    target: ast.expr | None = None
    catches_refusals: bool = False
    body: Block = field(default_factory=list)

    def operands(self) -> list[Any]:
        return [part for part in (self.manager, self.target) if part]

    def _map(self, change: Change) -> None:
        self.manager, self.target = change(self.manager), self.target and change(self.target)

    def blocks(self) -> Sequence[Block]:
        return (self.body,)

    def binds(self) -> list[str]:
        return syntax.pattern_names(self.target) if self.target else []


@dataclass(eq=False, slots=True)
class Case:
    pattern: ast.pattern
    guard: ast.expr | None
    body: Block = field(default_factory=list)


@dataclass(eq=False, slots=True)
class Match(Instruction):
    subject: ast.expr
    cases: list[Case] = field(default_factory=list)

    def operands(self) -> list[Any]:
        tests = [part for case in self.cases for part in (case.pattern, case.guard) if part]
        return [self.subject, *tests]

    def _map(self, change: Change) -> None:
        self.subject = change(self.subject)

    def blocks(self) -> Sequence[Block]:
        return [case.body for case in self.cases]


def _mapped(entries: list[Entry], change: Change) -> list[Entry]:
    return [(change(target), change(value)) for target, value in entries]


def _targets(entries: list[Entry]) -> list[str]:
    return [name for target, _ in entries for name in syntax.pattern_names(target)]


def walk(block: Block) -> Block:
    """Each instruction in the order of the text, without those of nested procedures."""
    found: Block = []
    for instruction in block:
        found.append(instruction)
        if type(instruction) is not Assign:
            for inner in instruction.blocks():
                found += walk(inner)
    return found


def names_in(block: Block) -> list[str]:
    return [*itertools.chain.from_iterable([step.summary.names for step in walk(block)])]
