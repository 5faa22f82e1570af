"""Rebuilding a procedure, instruction by instruction."""

from collections.abc import Callable

from tangentgen.ir.builder import Builder
from tangentgen.ir.instructions import Assign, Block, Instruction
from tangentgen.ir.procedure import Define


def rebuild(builder: Builder, block: Block, visit: Callable[[Instruction], object]) -> None:
    """Put what `visit` emits in place of each instruction, in nested procedures too."""
    steps, block[:] = list(block), []
    with builder.inside(block):
        for step in steps:
            builder.origin, builder.guarded = step.origin, step.guarded
            visit(step)
            if type(step) is not Assign:
                for inner in [step.procedure.body] if isinstance(step, Define) else step.blocks():
                    rebuild(builder, inner, visit)
