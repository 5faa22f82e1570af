"""The IR as Python statements."""

import ast

from tangentgen import syntax
from tangentgen.ir import instructions as ir
from tangentgen.ir.procedure import Define, Procedure

Sources = dict[ast.stmt, ir.Instruction]  # the instruction behind each statement


def definition(name: str, procedure: Procedure, sources: Sources) -> ast.FunctionDef:
    """The procedure as a `def`. Each of its statements is entered in `sources`."""
    return syntax.function(name, procedure.parameters, _suite(procedure.body, sources))


def listing(procedure: Procedure) -> str:
    """The body as text, at any stage. A primitive shows as its class."""
    body = definition("_", procedure, {}).body
    return "\n".join(ast.unparse(_with_primitives_named(statement)) for statement in body)


def _with_primitives_named(node: ast.AST) -> ast.AST:
    if isinstance(node, ir.Primitive):
        return syntax.name(f"<{type(node).__name__}>")
    named: ast.AST = syntax.map_children(node, _with_primitives_named)
    return named


def _block(block: ir.Block, sources: Sources) -> list[ast.stmt]:
    statements = [_statement(instruction, sources) for instruction in block]
    sources.update(zip(statements, block))
    return statements


def _suite(block: ir.Block, sources: Sources) -> list[ast.stmt]:
    return _block(block, sources) or [ast.Pass()]


def _statement(step: ir.Instruction, sources: Sources) -> ast.stmt:
    match step:
        case ir.Assign():
            return syntax.assign(step.target, step.value)
        case ir.Parallel():
            return syntax.assign(*syntax.joined(step.entries))
        case ir.Update():
            return ast.AugAssign(step.target, step.op, step.value)  # type: ignore[arg-type]
        case ir.Evaluate():
            return ast.Expr(step.value)
        case ir.Verbatim():
            return step.statement
        case ir.Return():
            return ast.Return(step.value)
        case ir.Raise():
            return ast.Raise(step.error, step.cause)
        case ir.Break():
            return ast.Break()
        case ir.Continue():
            return ast.Continue()
        case ir.If() | ir.While():
            tested = ast.If if isinstance(step, ir.If) else ast.While
            return tested(step.test, _suite(step.body, sources), _block(step.orelse, sources))
        case ir.For():
            body, orelse = _suite(step.body, sources), _block(step.orelse, sources)
            return ast.For(*step.header(), body, orelse, lineno=0)
        case ir.Try():
            handlers = [
                ast.ExceptHandler(each.catches, each.name, _suite(each.body, sources))
                for each in step.handlers
            ]
            final = (_block if handlers else _suite)(step.final, sources)
            return (ast.TryStar if step.is_starred else ast.Try)(
                _suite(step.body, sources), handlers, _block(step.orelse, sources), final
            )
        case ir.With():
            items, body = [ast.withitem(step.manager, step.target)], _suite(step.body, sources)
            if len(body) == 1 and type(body[0]) is ast.With and step.body[0].origin is step.origin:
                items, body = items + body[0].items, body[0].body
            return ast.With(items, body, lineno=0)
        case ir.Match():
            cases = [
                ast.match_case(c.pattern, c.guard, _suite(c.body, sources)) for c in step.cases
            ]
            return ast.Match(step.subject, cases)
        case Define():
            return definition(step.name.id, step.procedure, sources)
    return ast.Expr(syntax.name(f"<{type(step).__name__}>"))
