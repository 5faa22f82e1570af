"""Where in the text each temporary holds a value that may still be read."""

import ast
from dataclasses import dataclass

from tangentgen import syntax
from tangentgen.ir import instructions as ir
from tangentgen.ir.procedure import Define, Procedure

_DEFERRED = ast.Lambda, ast.GeneratorExp, ast.FunctionDef, ast.ClassDef


@dataclass(slots=True)
class Lifetime:
    """From one instruction to another, counted in the order of the text."""

    first: int
    last: int
    scope: Procedure | None  # None if another function reads it, which may be at any time
    step: ir.Instruction  # the first to mention it

    def __or__(self, other: "Lifetime") -> "Lifetime":
        scope = self.scope if self.scope is other.scope else None
        return Lifetime(min(self.first, other.first), max(self.last, other.last), scope, self.step)


def lifetimes(procedure: Procedure) -> dict[str, Lifetime]:
    """Only a loop jumps back, so a lifetime that enters or leaves one takes in all of it."""
    walk = _Walk(procedure)
    walk.block(procedure.body, procedure)
    for start, end, names in walk.loops:  # inner ones first
        for life in (walk.found[name] for name in names):
            if life.first <= start or life.last >= end:
                life.first, life.last = min(life.first, start), max(life.last, end)
    return walk.found


class _Walk:
    def __init__(self, procedure: Procedure) -> None:
        self.temporaries = procedure.symbols.temporaries
        self.found: dict[str, Lifetime] = {}
        self.loops: list[tuple[int, int, set[str]]] = []
        self.mentions: list[str] = []
        self.place = 0

    def block(self, body: ir.Block, scope: Procedure) -> None:
        for step in body:
            self.place += 1
            if isinstance(step, Define):
                self.note([step.name.id], step, scope)
                self.block(step.procedure.body, step.procedure)
                self.note(syntax.names_in(step.procedure.parameters), step, None)
                continue
            start, count = self.place, len(self.mentions)
            self.note(step.summary.names, step, scope)
            if type(step) is ir.Verbatim or not step.summary.is_regular:
                for node in (n for operand in step.operands() for n in syntax.walk(operand)):
                    if isinstance(node, _DEFERRED):
                        self.note(syntax.names_in(node), step, None)
            if blocks := step.blocks():
                for inner in blocks:
                    self.block(inner, scope)
                self.place += 1
                if type(step) is not ir.If:  # its header may be evaluated again, or late
                    self.note(step.summary.names, step, scope)
                if isinstance(step, ir.For | ir.While):
                    self.loops.append((start, self.place, set(self.mentions[count:])))

    def note(self, names: list[str], step: ir.Instruction, scope: Procedure | None) -> None:
        for name in names:
            if name in self.temporaries:
                self.mentions.append(name)
                if life := self.found.get(name):
                    life.last = self.place
                    life.scope = scope if life.scope is scope else None
                else:
                    self.found[name] = Lifetime(self.place, self.place, scope, step)
