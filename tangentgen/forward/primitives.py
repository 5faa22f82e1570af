"""The operations on tangents that the forward stage leaves for a pass to spell."""

import ast
from collections.abc import Callable, Container
from dataclasses import dataclass, field

from tangentgen.ir.builder import DualValue
from tangentgen.ir.instructions import Instruction, Primitive, Update
from tangentgen.ir.types import AbstractValue
from tangentgen.rules.record import Rule


@dataclass
class Packed(DualValue):
    """The arguments of a starred parameter, as one tuple."""

    items: tuple[DualValue, ...]


@dataclass(eq=False)
class RuleTangent(Primitive):
    """The tangent of a call, by its rule."""

    rule: Rule
    operands: dict[str, DualValue]  # by parameter, defaults included
    result: DualValue
    given: set[str]  # the parameters that the call has an argument for
    on_numbers: bool = False  # the result is no array, or the primal has raised
    loose: Container[str] = ()  # parameters that may still be lists
    may_be_empty: bool = False  # the operand may be a list without items
    may_round: bool = False  # the result may have been rounded to integers
    repeat: Callable[[dict[str, ast.expr]], ast.expr] | None = None  # the call, on other operands


@dataclass(eq=False)
class Summand:
    partial: ast.expr  # on the shapes of the primal
    types: list[AbstractValue]  # of the values that the partial is made of
    tangent: ast.expr
    source: AbstractValue  # the type of that tangent's primal
    may_be_list: bool


@dataclass(eq=False)
class Combination(Primitive):
    """A sum of tangents, each times a partial derivative. A pass makes it of several rules."""

    summands: list[Summand]


@dataclass(eq=False)
class Owned(Primitive):
    """A rule's tangent, sharing memory just as the result does where a write could tell."""

    _fields = ("tangent",)

    tangent: ast.expr
    rule: Rule
    result: DualValue
    sources: list[DualValue]  # the operands that move
    result_changes: bool
    source_changes: bool


@dataclass(eq=False)
class Zero(Primitive):
    of: DualValue
    for_stores: bool = False  # active values will be stored in it


@dataclass(eq=False)
class Filled(Primitive):
    """The tangent of nested lists that become an array. None and text have no tangent to give."""

    tangent: ast.expr
    has_text: bool


@dataclass(eq=False)
class Broadcast(Primitive):
    """A tangent with the shape of a value."""

    tangent: ast.expr
    like: ast.expr


@dataclass(eq=False)
class Converted(Primitive):
    """The tangent of `function(source)`, a conversion to a number."""

    function: ast.expr
    tangent: ast.expr
    source: AbstractValue
    result: AbstractValue


@dataclass(eq=False)
class Product(Primitive):
    """The tangent of `a * b`, which may multiply or repeat."""

    parts: tuple[ast.expr, ...]  # a, b and their tangents


@dataclass(eq=False)
class Total(Primitive):
    """The sum of some tangents, which may be none."""

    tangents: ast.expr


@dataclass(eq=False)
class Index(Primitive):
    """The primal's index, to be used on its tangent. It may hold an ellipsis."""

    index: ast.expr
    shows_ellipsis: bool


@dataclass(eq=False)
class Element(Primitive):
    """The tangent of what is read from an array that may change. A number is read by value."""

    tangent: ast.expr
    of: DualValue


@dataclass(eq=False)
class Elements(Primitive):
    """The same for each item in turn."""

    tangent: ast.expr
    primal: ast.expr


@dataclass(eq=False)
class Listed(Primitive):
    """Tangents that can be read twice, and from the end."""

    tangents: ast.expr


@dataclass(eq=False)
class Linear(Primitive):
    """A function that is linear in some tangents, and that takes one direction of each."""

    apply: Callable[[list[ast.expr]], ast.expr]
    tangents: dict[str, ast.expr]  # each under the name that it would like
    arguments: ast.expr | None = None  # for a rule that also gives the value: all that it reads


@dataclass(eq=False)
class Directed(Primitive):
    """The call of a function whose last parameter, the number of directions, may be left out."""

    _fields = ("call",)

    call: ast.Call
    before: list[ast.expr] = field(default_factory=list)  # optional arguments ahead of that one


class Directions(Primitive):
    """The number of directions, or None where a tangent has no axis for them."""


@dataclass(eq=False, slots=True)
class MirroredUpdate(Instruction):
    """An augmented assignment that is linear in its target, so the tangent undergoes the same."""

    primal: Update
    old: DualValue  # the target's value beforehand
    place: ast.expr  # of the tangent
    amount: ast.expr  # what the tangent is updated by
    factor: AbstractValue | None  # the type of `amount`, if that is a primal and no tangent
    target: AbstractValue  # all that may change
    is_array: bool | None  # whether the update is in place; None if only the run can tell
