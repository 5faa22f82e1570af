"""A function in the IR, the functions nested in it, and what is known of their names."""

import ast
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from tangentgen import syntax
from tangentgen.ir.globals import Globals
from tangentgen.ir.instructions import (
    Block,
    Evaluate,
    Instruction,
    Region,
    Summary,
    names_in,
    walk,
)
from tangentgen.ir.types import NOTHING, AbstractValue, ObjectKind, reachable

_OUTSIDE: frozenset[Region] = frozenset([(False, None)])


def regions_of(value: AbstractValue, is_tangent: bool, shallow: bool = False) -> frozenset[Region]:
    """Objects from outside may be one and the same, so they count as one region."""
    if not value.sites:
        return frozenset()
    return frozenset(
        (
            is_tangent,
            None if s.is_input or s.foreign or s.escaped or s.form is ObjectKind.ANY else s,
        )
        for s in (value.sites if shallow else reachable(value))
    )


class Symbols:
    """The names of one generated function and of all that is nested in it.

    No name that it hands out hides another. A name without a type may reach any memory outside.
    """

    def __init__(self, module_globals: Globals, taken: Iterable[str] = ()) -> None:
        self.globals = module_globals
        self.locals = set(taken)
        self.types: dict[str, AbstractValue] = {}  # all that each name ever holds
        self.tangents: set[str] = set()
        self.volatile: set[str] = set()  # variables that a call may rebind
        self.captured: set[str] = set()  # variables that a call may read
        self.temporaries: dict[str, ast.Name] = {}
        # What each temporary holds; for a tangent, the name that it belongs to.
        self.hints: dict[str, ast.AST | str] = {}
        self.suffixes: dict[str, str] = {}  # for a temporary, the column that it belongs to
        # For each call of generated code, how many of its last arguments are tangents.
        self.tangents_passed: dict[ast.Call, int] = {}
        self.references: dict[tuple[int, str], tuple[ast.Name, object]] = {}  # to globals
        self.named: set[str] = set()  # temporaries that are not put back where they are used
        self.serial = itertools.count()
        self.is_batched = False  # the tangent of a number is an array, which may be shared
        self.has_integer_factors = False  # a product may hold a mask or NumPy's integers
        self.throwaway = self.fresh_name("_")
        self._shared_names: dict[str, str] = {}
        self._numbers: set[str] = set()  # names that are known to reach no memory
        self._regions: dict[str, frozenset[Region]] = {}

    def temporary(
        self, hint: ast.AST | str, value: AbstractValue, is_tangent: bool = False
    ) -> ast.Name:
        name = f"%{next(self.serial)}"
        node = self.temporaries[name] = syntax.name(name)
        self.hints[name], self.types[name] = hint, value
        if is_tangent:
            self.tangents.add(name)
        if not value.sites:
            self._numbers.add(name)
        return node

    def rename(self, names: dict[str, str]) -> None:
        """Make variables of these temporaries, and forget the rest."""
        for old, new in names.items():
            self.temporaries[old].id, self.types[new] = new, self.types[old]
        self.tangents |= {new for old, new in names.items() if old in self.tangents}
        self.tangents -= self.temporaries.keys()
        self.types = {name: value for name, value in self.types.items() if name[0] != "%"}
        self.temporaries, self.hints = {}, {}

    def fresh_name(self, wanted: str) -> str:
        name = syntax.unused_name(wanted, self.locals, self.globals.bound)
        self.locals.add(name)
        return name

    def shared_name(self, wanted: str) -> str:
        """A name for a variable of ours, such as a lambda's. All that want it get the same."""
        if wanted not in self._shared_names:
            self._shared_names[wanted] = self.fresh_name(wanted)
            self.types[self._shared_names[wanted]] = NOTHING
        return self._shared_names[wanted]

    def reads(self, names: list[str]) -> set[str | Region]:
        """These names, and all the memory that can be read through them."""
        found: set[str | Region] = set(names)
        if not found <= self._numbers:
            for name in [name for name in names if name not in self._numbers]:
                found |= self._memory(name)
        return found

    def _memory(self, name: str) -> frozenset[Region]:
        if name not in self._regions:
            value = self.types.get(name)
            self._regions[name] = regions_of(value, name in self.tangents) if value else _OUTSIDE
            if not self._regions[name]:
                self._numbers.add(name)
        return self._regions[name]


@dataclass(eq=False)
class Procedure:
    """A function's body. On every path a temporary is assigned before it is read."""

    symbols: Symbols
    parameters: ast.arguments
    body: Block = field(default_factory=list)
    kept: set[str] = field(default_factory=set)  # names that other procedures read or assign
    captures: set[str] = field(default_factory=set)  # the tangents that it may take from outside
    returns_pairs: bool = False  # of a value and its tangent
    yields_pairs: bool = False

    @property
    def start(self) -> int:
        """The place of the first instruction after the docstring."""
        first = self.body[0] if self.body else None
        return int(isinstance(first, Evaluate) and type(getattr(first.value, "value", 0)) is str)

    def with_nested(self) -> Iterator["Procedure"]:
        """Itself and each procedure in it, innermost first."""
        for instruction in walk(self.body):
            if isinstance(instruction, Define):
                yield from instruction.procedure.with_nested()
        yield self


@dataclass(eq=False, slots=True)
class Define(Instruction):
    """A nested function. It mentions all that its body does."""

    name: ast.Name
    procedure: Procedure
    may_be_lambda: bool = False

    def binds(self) -> list[str]:
        return [self.name.id]

    @property
    def summary(self) -> Summary:
        return Summary([self.name.id, *names_in(self.procedure.body)], 0, False, False)


@dataclass(eq=False, slots=True)
class DefineGenerator(Define):
    """Gives `name` a generator: the procedure is one loop, whose iterables are evaluated now."""

    shares: list[str] = field(default_factory=list)  # the enclosing variables that it assigns
    is_lazy: bool = True  # it may run after later instructions
