"""A report of each call and each iteration, by which a trace groups its rows."""

import ast

from tangentgen.ir.builder import Builder
from tangentgen.ir.instructions import Block, Evaluate, For, Instruction, Try, While, With
from tangentgen.ir.procedure import Define, DefineGenerator, Procedure
from tangentgen.observers import reports
from tangentgen.observers.reports import Flow, Turn


def record_flow(procedure: Procedure, name: str = "") -> None:
    builder = Builder(procedure.symbols, ast.Pass())
    if steps := procedure.body[procedure.start :]:
        _mark(builder, procedure.body, 0)
        # Set-up code may have no line, and the line says whose function this is.
        first = next((step for step in steps if hasattr(step.origin, "lineno")), steps[0])
        procedure.body.insert(procedure.start, _report(builder, Flow(Turn.CALL, name=name), first))


def _report(builder: Builder, flow: Flow, at: Instruction) -> Instruction:
    call = builder.helper(reports.record_flow, builder.refer_apart(flow))
    return Evaluate(call, origin=at.origin, guarded=at.guarded)


def _mark(builder: Builder, block: Block, depth: int) -> None:
    steps, block[:] = list(block), []
    for step in steps:
        if isinstance(step, DefineGenerator):  # it must stay one loop, with nothing around it
            first = _mark_loop(builder, step.procedure.body[0], 0)
            block.append(_report(builder, Flow(Turn.GENERATOR, first=first), step))
        elif isinstance(step, Define):
            is_def = isinstance(step.origin, ast.FunctionDef) and not step.may_be_lambda
            record_flow(step.procedure, getattr(step.origin, "name", "") if is_def else "lambda")
        block.append(step)
        is_loop = isinstance(step, For | While)
        if is_loop:
            _mark_loop(builder, step, depth)
        # A loop also ends where an exception is caught.
        ends_loops = is_loop or isinstance(step, Try | With)
        for n, inner in enumerate(step.blocks()):
            if n or not is_loop:
                _mark(builder, inner, depth)
            if n and ends_loops and inner:
                inner.insert(0, _report(builder, Flow(Turn.LEAVE, depth), step))
        if ends_loops:
            block.append(_report(builder, Flow(Turn.LEAVE, depth), step))


def _mark_loop(builder: Builder, loop: Instruction, depth: int) -> Flow:
    body, flow = loop.blocks()[0], Flow(Turn.ITERATION, depth)
    _mark(builder, body, depth + 1)
    # A test that has moved into the loop runs once more than the body does.
    tests = [n for n, step in enumerate(body, 1) if step.origin is loop.origin]
    body.insert(max(tests, default=0) * isinstance(loop, While), _report(builder, flow, loop))
    return flow
