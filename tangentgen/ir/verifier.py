"""Checking that a procedure keeps the invariants of the IR."""

import ast

from tangentgen import syntax
from tangentgen.ir import instructions as ir
from tangentgen.ir.printer import listing
from tangentgen.ir.procedure import Define, DefineGenerator, Procedure


class InvalidIR(AssertionError):
    """A pass has broken an invariant. It is a fault of ours."""


def verify(procedure: Procedure, is_lowered: bool = True) -> None:
    """Before lowering there may be primitives, and instructions that only a pass understands."""
    _Verifier(procedure, is_lowered).block(procedure.body, set(), False)


class _Verifier:
    def __init__(self, procedure: Procedure, is_lowered: bool) -> None:
        self.procedure, self.is_lowered = procedure, is_lowered
        self.symbols = procedure.symbols
        self.seen: set[ir.Instruction] = set()

    def require(self, holds: object, step: ir.Instruction, fault: str) -> None:
        if not holds:
            line = listing(Procedure(self.symbols, self.procedure.parameters, [step]))
            raise InvalidIR(f"{fault}: {line}\n\n{listing(self.procedure)}")

    def block(self, block: ir.Block, assigned: set[str], in_loop: bool) -> None:
        """`assigned` holds the temporaries that some earlier instruction assigns."""
        for step in block:
            self.instruction(step, assigned, in_loop)
            if isinstance(step, Define):
                outer = assigned if isinstance(step, DefineGenerator) else set()
                self.block(step.procedure.body, set(outer), False)
            for inner in step.blocks():
                repeats = isinstance(step, ir.For | ir.While) and inner is step.body
                self.block(inner, assigned, in_loop or repeats)
            if isinstance(step, ir.JUMPS):  # no run reads what follows
                assigned = set(self.symbols.temporaries)

    def instruction(self, step: ir.Instruction, assigned: set[str], in_loop: bool) -> None:
        self.require(step not in self.seen, step, "it stands in two places")
        self.seen.add(step)
        self.require(hasattr(step.origin, "lineno"), step, "it has no source line")
        self.require(in_loop or not isinstance(step, ir.Break | ir.Continue), step, "no loop")
        self.require(not step.writes or step.effect >= ir.Effect.WRITES, step, "a hidden write")
        found = ir.summarise(step.operands())
        if self.is_lowered:
            is_known = type(step).__module__.startswith("tangentgen.ir.")
            self.require(is_known and not found.has_primitives, step, "it is not lowered")
        if known := step._summary:
            self.require(sorted(known.names) == sorted(found.names), step, "a stale summary")
        bound = step.binds()
        for name in filter(ir.is_temporary, found.names):
            if name in self.symbols.temporaries:  # the others are functions of the module
                is_target = found.names.count(name) == bound.count(name)
                is_read = not is_target or isinstance(step, ir.Update)
                self.require(name in assigned or not is_read, step, f"{name} is not assigned")
        for node in (node for operand in step.operands() for node in syntax.walk(operand)):
            if type(node) is ast.Name and node.id in self.symbols.temporaries:
                self.require(node is self.symbols.temporaries[node.id], step, "a copied temporary")
        assigned.update(bound)
