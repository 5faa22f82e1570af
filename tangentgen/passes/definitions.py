"""Nested functions as people write them: by `def`, and only if something uses them."""

import ast
import collections

from tangentgen import syntax
from tangentgen.ir import instructions as ir
from tangentgen.ir.procedure import Define, Procedure


def tidy_definitions(procedure: Procedure) -> None:
    """Often only a function's twin is called. This comes after temporaries are named."""
    blocks = [
        block
        for each in procedure.with_nested()
        for block in (each.body, *(b for step in ir.walk(each.body) for b in step.blocks()))
    ]
    own = procedure.symbols.locals
    while _remove_unused(procedure, blocks):
        pass
    counts = collections.Counter(ir.names_in(procedure.body))
    for block in blocks:
        for definition, copy in zip(block[:], block[1:]):
            match definition, copy:
                case Define(name=twin), ir.Assign(ast.Name(variable), ast.Name(source)):
                    if source == twin.id and counts[source] == 2 and source not in own:
                        twin.id = variable
                        block.remove(copy)
        for place, step in enumerate(block):
            match step:
                case ir.Assign(ast.Name(name), ast.Lambda(parameters, body)):
                    if name not in own:  # the user's own stay as they are
                        function = syntax.function(name, parameters, [ast.Return(body)])
                        block[place] = ir.Verbatim(function).like(step)


def _remove_unused(procedure: Procedure, blocks: list[ir.Block]) -> bool:
    counts = collections.Counter(ir.names_in(procedure.body))
    if not counts.keys().isdisjoint(("locals", "vars", "eval", "exec")):
        return False
    for step in (step for block in blocks for step in block if type(step) is ir.Verbatim):
        nodes = syntax.walk(step.statement)
        counts.update(name for node in nodes if type(node) is ast.Nonlocal for name in node.names)
    size = sum(map(len, blocks))
    for block in blocks:
        block[:] = [step for step in block if not _is_unused(step, counts)]
    return sum(map(len, blocks)) < size


def _is_unused(step: ir.Instruction, counts: collections.Counter[str]) -> bool:
    match step:
        case ir.Assign(ast.Name(name), ast.Lambda(parameters)):
            pass
        case ir.Verbatim(ast.FunctionDef(name, parameters, _, [])):
            pass
        case _:
            return False
    defaults = syntax.defaults_of(parameters).values()
    only_defines = all(type(each) in (ast.Name, ast.Constant) for each in defaults)
    return only_defines and counts[name] == step.summary.names.count(name)
