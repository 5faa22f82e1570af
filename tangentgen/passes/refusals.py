"""Keeping the user's handlers from swallowing our refusals."""

import ast

from tangentgen import syntax
from tangentgen.errors import TangentError
from tangentgen.frontend.origin import is_library
from tangentgen.ir import instructions as ir
from tangentgen.ir.builder import Builder
from tangentgen.ir.procedure import Define, Procedure, Symbols
from tangentgen.rules.python.contexts import KeepingRefusals


def let_refusals_through(procedure: Procedure) -> None:
    symbols = procedure.symbols
    steps = [step for each in procedure.with_nested() for step in ir.walk(each.body)]
    for step in steps:
        if isinstance(step, ir.Try | ir.With) and step.catches_refusals:
            if not _may_refuse(step.body, symbols):
                continue
            builder = Builder(symbols, step.origin)
            if isinstance(step, ir.With):
                step.manager = builder.helper(KeepingRefusals, step.manager)
            else:
                again = ir.Raise(origin=step.origin)
                step.handlers.insert(0, ir.Handler(builder.refer(TangentError), None, [again]))
            step.changed()


def _may_refuse(block: ir.Block, symbols: Symbols) -> bool:
    """Whether the block runs anything of ours but arithmetic."""
    for step in ir.walk(block):
        if any(of_tangents for of_tangents, _ in step.writes):
            return True
        if isinstance(step, Define) and _may_refuse(step.procedure.body, symbols):
            return True
        for node in (node for operand in step.operands() for node in syntax.walk(operand)):
            if type(node) is ast.Call and type(node.func) is ast.Name:
                name, bound = node.func.id, symbols.globals.bound
                is_ours = name in bound and not is_library(bound[name])
                if is_ours or ir.is_temporary(name) or name in symbols.tangents:
                    return True
    return False
