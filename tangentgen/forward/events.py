"""Marks in the IR for passes that watch a run. Lowering drops those that no pass has used."""

import ast
from collections.abc import Callable
from dataclasses import dataclass

from tangentgen.analysis.context import Plan, Tie
from tangentgen.analysis.plans import Argument
from tangentgen.errors import Location
from tangentgen.forward.primitives import RuleTangent
from tangentgen.ir.builder import DualValue
from tangentgen.ir.instructions import Block, Instruction

Operands = dict[int, ast.expr]


class Event(Instruction):
    pass


@dataclass(eq=False, slots=True)
class Computed(Event):
    """An operation has been done, by the instructions in `steps`."""

    node: ast.AST
    location: Location
    plan: Plan | None
    duals: dict[int, DualValue]  # its operands
    spell: Callable[[Operands], ast.expr]
    argument: Callable[[Argument], DualValue]
    result: DualValue
    steps: Block
    by_rule: RuleTangent | None
    is_store: bool


@dataclass(eq=False, slots=True)
class Stored(Event):
    """`array[index] = item` has been done."""

    node: ast.AST
    location: Location
    array: DualValue
    index: DualValue
    item: DualValue


@dataclass(eq=False, slots=True)
class Compared(Event):
    """The order of two values is about to decide something."""

    what: str
    location: Location
    first: DualValue
    second: DualValue


@dataclass(eq=False, slots=True)
class Chosen(Event):
    """`max` or `min` has picked one of the items."""

    name: str
    location: Location
    items: DualValue


@dataclass(eq=False, slots=True)
class Equated(Event):
    """Both sides of a tie that the analysis found are at hand, with the outcome of its test."""

    tie: Tie
    a: DualValue
    b: DualValue
    outcome: DualValue
    axis: DualValue | None
