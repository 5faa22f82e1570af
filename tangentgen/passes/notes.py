"""What the transformer tells the tidying passes about the statements that it drafts."""

import ast
import enum
from dataclasses import dataclass, field
from typing import Any

from tangentgen import syntax
from tangentgen.ir.types import AbstractValue, ObjectKind, reachable


class Effect(enum.IntEnum):
    NONE = 0  # may be moved, shared or dropped
    RAISES = 1  # keeps its order among those that raise
    WRITES = 2  # changes the objects in `Note.writes`
    ANYTHING = 3


@dataclass(slots=True)
class Note:
    origin: ast.AST  # the user's statement
    effect: Effect
    is_tangent: bool = False  # it is not needed unless its result is
    primal_count: int = 0  # a parallel assignment, or a loop over `zip`: how many come first
    writes: frozenset[Any] = frozenset()
    feeds: str = ""  # it only adds to this variable
    fallback: ast.expr | None = None  # the primal call, if the tangent is not needed
    augmented: bool = False  # may be written as `x += ...`
    guarded: bool = False  # a handler or a final block may see the variables
    fresh: bool = False  # makes an object that is told apart from its equals


def is_temporary(name: str) -> bool:
    return name[0] == "%"


@dataclass
class Draft:
    notes: dict[ast.stmt, Note] = field(default_factory=dict)
    kinds: dict[str, AbstractValue] = field(default_factory=dict)  # of variables and temporaries
    tangents: set[str] = field(default_factory=set)
    volatile: set[str] = field(default_factory=set)  # variables that a call may rebind
    captured: set[str] = field(default_factory=set)  # variables that a call may read
    throwaway: str = "_"
    vector: bool = False
    has_integer_factors: bool = False  # a product may hold a mask or NumPy's integers
    _regions: dict[str, frozenset[Any]] = field(default_factory=dict)

    def regions(self, name: str) -> frozenset[Any]:
        """The memory that can be read through a name."""
        if name not in self._regions:
            value = self.kinds.get(name)
            is_tangent = name in self.tangents
            found = regions_of(value, is_tangent) if value else frozenset([(False, None)])
            self._regions[name] = found
        return self._regions[name]

    def reads(self, node: ast.AST) -> set[Any]:
        """The names and the memory that evaluating a node depends on."""
        names = set(syntax.names_in(node))
        return names.union(*map(self.regions, names))

    def entries(self, statement: ast.stmt) -> list[tuple[ast.expr, ast.expr]]:
        """The targets and values of an assignment, one by one if it is a parallel one."""
        if not isinstance(statement, ast.Assign) or len(statement.targets) > 1:
            return []
        left, right = statement.targets[0], statement.value
        if self.notes[statement].primal_count:
            assert isinstance(left, ast.Tuple) and isinstance(right, ast.Tuple)
            return list(zip(left.elts, right.elts))
        return [(left, right)]


def regions_of(value: AbstractValue, is_tangent: bool, shallow: bool = False) -> frozenset[Any]:
    """Objects from outside may be one and the same, so they count as one region."""
    return frozenset(
        (
            is_tangent,
            None if s.is_input or s.foreign or s.escaped or s.form is ObjectKind.ANY else s,
        )
        for s in (value.sites if shallow else reachable(value))
    )


def assigned_names(statement: ast.stmt) -> list[str]:
    """The variables that a simple statement binds by its targets."""
    if isinstance(statement, ast.Assign):
        if len(statement.targets) == 1:
            return pattern_names(statement.targets[0])
        return [name for left in statement.targets for name in pattern_names(left)]
    if isinstance(statement, ast.AugAssign | ast.AnnAssign):
        return pattern_names(statement.target)
    return [statement.name] if isinstance(statement, ast.FunctionDef) else []


def pattern_names(pattern: ast.expr) -> list[str]:
    if isinstance(pattern, ast.Name):
        return [pattern.id]
    if isinstance(pattern, ast.Starred):
        return pattern_names(pattern.value)
    if isinstance(pattern, ast.Tuple | ast.List):
        return [name for element in pattern.elts for name in pattern_names(element)]
    return []


def only_names(pattern: ast.expr) -> bool:
    """Whether assigning to it binds variables and does nothing else."""
    if isinstance(pattern, ast.Tuple | ast.List):
        return all(map(only_names, pattern.elts))
    return isinstance(pattern.value if isinstance(pattern, ast.Starred) else pattern, ast.Name)
