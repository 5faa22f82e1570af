"""Nested procedures, once they are optimised: what they keep alive, and their shortest form."""

import ast

from tangentgen import syntax
from tangentgen.ir import instructions as ir
from tangentgen.ir.builder import Builder
from tangentgen.ir.procedure import Define, DefineGenerator, Procedure
from tangentgen.ir.types import NOTHING


def close_nested(procedure: Procedure) -> None:
    """Close the procedures that are defined directly in this one."""
    builder = Builder(procedure.symbols, ast.Pass())
    blocks = [
        procedure.body,
        *(inner for step in ir.walk(procedure.body) for inner in step.blocks()),
    ]
    for block in (b for b in blocks if any(isinstance(step, Define) for step in b)):
        steps, block[:] = list(block), []
        builder.block = block
        for step in steps:
            builder.origin, builder.guarded = step.origin, step.guarded
            if isinstance(step, DefineGenerator):
                _close_generator(builder, step, procedure.kept)
            elif isinstance(step, Define):
                _close_twin(builder, step, procedure.kept)
            else:
                builder.emit(step)


def _close_twin(builder: Builder, step: Define, kept: set[str]) -> None:
    inner = step.procedure
    kept |= inner.captures & {*ir.names_in(inner.body), *inner.kept}
    match inner.body:
        case [ir.Return(value)] if step.may_be_lambda:
            function = ast.Lambda(inner.parameters, value or syntax.NONE)
            builder.emit(ir.Assign(step.name, function, fresh=True).like(step))
        case _:
            if ir.is_temporary(step.name.id):
                kept.add(step.name.id)
            builder.emit(step)


def _close_generator(builder: Builder, step: DefineGenerator, kept: set[str]) -> None:
    inner, symbols = step.procedure, builder.symbols
    loop = inner.body[-1]
    assert isinstance(loop, ir.For)
    kept |= inner.kept - set(step.shares)
    if step.is_lazy or step.shares:
        kept.update(ir.names_in(loop.body))
    pairs = _as_expression(loop) if len(inner.body) == 1 and not step.shares else None
    if pairs is None:
        (target, source), parameter = loop.header(), symbols.shared_name("source")
        loop.primal, loop.tangent = [(target, syntax.name(parameter))], []
        loop.changed()
        inner.parameters = syntax.positional([parameter])
        for variable in step.shares:
            builder.declare(variable)
        if step.shares:
            inner.body.insert(0, ir.Verbatim(ast.Nonlocal(step.shares), origin=step.origin))
        name = symbols.temporary("terms", NOTHING)
        builder.emit(Define(name, inner, effect=ir.Effect.NONE))
        kept.add(name.id)
        pairs = syntax.call(name, source)
    builder.emit(ir.Assign(step.name, pairs, fresh=True))


def _as_expression(loop: ir.For) -> ast.expr | None:
    """The generator expression for nested loops that do nothing but yield."""
    clauses: list[ast.comprehension] = []
    step: ir.Instruction = loop
    while isinstance(step, ir.For | ir.If):
        if isinstance(step, ir.For):
            clauses.append(ast.comprehension(*step.header(), [], 0))
        else:
            clauses[-1].ifs.append(step.test)
        if len(step.body) != 1 or step.orelse:
            return None
        step = step.body[0]
    match step:
        case ir.Evaluate(ast.Yield(ast.expr() as item)):
            return ast.GeneratorExp(item, clauses)
    return None
