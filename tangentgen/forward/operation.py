"""An operation whose operands have been evaluated."""

import ast
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tangentgen.analysis.plans import Argument
from tangentgen.forward.builder import DualValue
from tangentgen.ir.types import AbstractValue
from tangentgen.passes.notes import Effect

Operands = dict[int, ast.expr]


@dataclass
class Operation:
    node: Any  # the user's, for names and line numbers
    operands: dict[int, DualValue]
    spell: Callable[[Operands], ast.expr]  # the operation on the given operands
    value: AbstractValue
    effect: Effect = Effect.RAISES
    # For the dispatcher: a function that does the same, a method's name, or None for a call.
    function: Any = None
    perform: Callable[[], None] | None = None  # for a store, which is no expression
    arguments: list[Argument] | None = None  # of a call, as they were written
    key: Any = None  # of its plan

    def spelled(self, replaced: Operands | None = None) -> ast.expr:
        return self.spell(
            {**{n: term.primal for n, term in self.operands.items()}, **(replaced or {})}
        )
