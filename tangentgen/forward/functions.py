"""Whole functions: the outermost one, and the twins of those nested in it."""

import ast
from types import SimpleNamespace
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.context import Context
from tangentgen.analysis.plans import HEAD, Part
from tangentgen.analysis.program import Program
from tangentgen.forward import (  # noqa: F401
    distributions,
    expressions,
    intrinsics,
    pair_calls,
    tables,
    updates,
)
from tangentgen.forward.assignments import bind_name
from tangentgen.forward.copying import cell_contents, copy
from tangentgen.forward.draft import EXPRESSIONS, STATEMENTS, Callees, Draft, FunctionState
from tangentgen.forward.effects import may_rebind
from tangentgen.forward.evaluation import dual, expression
from tangentgen.forward.operation import Operation, lower, perform
from tangentgen.forward.primitives import Zero
from tangentgen.forward.returns import emit_return
from tangentgen.forward.statements import copied, statements
from tangentgen.ir.builder import DualValue
from tangentgen.ir.globals import Globals
from tangentgen.ir.instructions import Assign, Effect, Role, Verbatim
from tangentgen.ir.procedure import Define, Procedure
from tangentgen.ir.types import NOTHING


def differentiate(
    program: Program, context: Context, names: Globals, callees: Callees
) -> Procedure:
    """The tangent form of a function that is nested in no other.

    It takes the original if `takes_itself`, each parameter, and then `given_tangents`.
    """
    shared = FunctionState(program, context, names, callees)
    draft = _draft(shared, context)
    procedure = draft.procedure
    with draft.inside([]) as first:
        for name in shared.cells_used:
            draft.emit(Assign(syntax.name(name), cell_contents(draft, name)))
    procedure.body[procedure.start : procedure.start] = first
    if shared.takes_itself:
        procedure.parameters.args.insert(0, ast.arg(shared.itself))
    return procedure


def given_tangents(program: Program, context: Context) -> list[str]:
    """The parameters that come with a tangent."""
    names = syntax.parameter_names(context.signature)
    if context is program.root:
        return [name for name in names if name in program.active]
    return [name for name in names if context.takes_tangent(name)]


def _draft(shared: FunctionState, context: Context) -> Draft:
    node, names = context.scope.node, syntax.parameter_names(context.signature)
    given = given_tangents(shared.program, context)
    is_seeded = shared.sets_seed and not context.enclosing
    tangents = [] if is_seeded else [shared.tangent_of[name] for name in given]
    procedure = Procedure(shared.symbols, syntax.positional([*names, *tangents]))
    procedure.captures = {shared.tangent_of[name] for name in context.scope.captures}
    draft = Draft(shared, context, procedure)
    body = node.body if isinstance(node.body, list) else []
    start = int(isinstance(node, ast.FunctionDef) and ast.get_docstring(node) is not None)
    if context is shared.program.root or context.enclosing:  # once is enough
        statements(draft, body[:start], draft.block)
    if is_seeded:
        draft.set_tangent(draft.tangent_name(given[0]), ast.Constant(1.0))
    for name in (name for name in names if name not in given and context.has_tangent(name)):
        zero = Zero(DualValue(syntax.name(name), None, context.parameters[name]))
        draft.set_tangent(draft.tangent_name(name), zero)
    statements(draft, body[start:], draft.block)
    if isinstance(node, ast.Lambda):
        if reason := context.forbidden.get(node):
            draft.emit_refusal(reason, node)
        draft.unstable = may_rebind(draft, node.body)
        emit_return(draft, node.body)
    elif context.falls_off and draft.returns_pairs:
        emit_return(draft, None)
    return draft


@EXPRESSIONS.register(ast.Lambda)
def _lambda(draft: Draft, node: ast.Lambda) -> DualValue:
    defaults, parameters = _defaults(draft, node)
    written, value = ast.Lambda(parameters, copy(draft, node.body)), draft.value(node)
    result = draft.emit_temp(written, node, value, Effect.NONE)
    if value.active:
        name = draft.symbols.temporary(getattr(result.primal, "id", ""), value, True)
        result.tangent = _twin(draft, node, name, defaults)
    return result


@STATEMENTS.register(ast.FunctionDef)
def _definition(draft: Draft, node: ast.FunctionDef) -> None:
    stages, kept = node.decorator_list[::-1], draft.context.kept_decorators
    values = [draft.value(node), *(draft.value((each, Part.DECORATE)) for each in stages)]
    if not any(value.active for value in values):
        return copied(draft, node)
    decorators = {
        each: (
            DualValue(expression(draft, each), None, NOTHING) if each in kept else dual(draft, each)
        )
        for each in node.decorator_list
    }
    defaults, parameters = _defaults(draft, node)
    definition = syntax.function(node.name, parameters, [copy(draft, each) for each in node.body])
    while stages and stages[0] in kept:
        definition.decorator_list.insert(0, decorators[stages.pop(0)].primal)
    draft.emit(Verbatim(definition))
    function = DualValue(syntax.name(node.name), None, draft.value(node))
    if function.value.active:
        function.tangent = draft.tangent_name(node.name)
        if (twin := _twin(draft, node, function.tangent, defaults)) is not function.tangent:
            draft.set_tangent(function.tangent, twin)
    else:
        draft.clear_tangents([node.name])
    for each in stages:
        function = _decorated(draft, each, decorators[each], function)
    if stages:
        bind_name(draft, node, syntax.target(node.name), function)


def _decorated(draft: Draft, node: Any, decorator: DualValue, function: DualValue) -> DualValue:
    key, is_kept = (node, Part.DECORATE), node in draft.context.kept_decorators
    operation = Operation(
        node,
        {HEAD: decorator, 0: function},
        lambda parts: syntax.call(parts[HEAD], parts[0]),
        function.value if is_kept else draft.value(key),
        Effect.ANYTHING,
    )
    if is_kept:
        return DualValue(perform(draft, operation).primal, function.tangent, function.value)
    return lower(draft, key, operation)


def _defaults(
    draft: Draft, node: ast.Lambda | ast.FunctionDef
) -> tuple[dict[str, DualValue], ast.arguments]:
    """Evaluate a nested function's defaults, and give its parameters with them in place."""
    written = syntax.defaults_of(node.args)
    values: dict[ast.AST, DualValue] = {each: dual(draft, each) for each in written.values()}
    parameters = syntax.map_children(
        node.args, lambda each: values[each].primal if each in values else copy(draft, each)
    )
    return {name: values[default] for name, default in written.items()}, parameters


def _twin(
    draft: Draft, node: ast.Lambda | ast.FunctionDef, name: ast.Name, defaults: dict[str, DualValue]
) -> ast.Name:
    """The tangent of a nested function: a function of its arguments and their tangents."""
    context = draft.context.nested[node]
    moving = {key: default.tangent for key, default in defaults.items() if default.tangent}
    table = ast.Dict([*map(ast.Constant, moving)], [*moving.values()])
    if not context.last_round:  # only a library could call it, and this is not a zero
        unknown = draft.refer(NotImplemented, "NotImplemented")
        if not moving:
            return unknown
        # The twin of a twin may still ask for these.
        draft.set_tangent(name, draft.helper(SimpleNamespace, code=unknown, default_tangents=table))
        return name
    procedure = _draft(draft.shared, context).procedure
    is_lambda = isinstance(node, ast.Lambda) and not moving
    draft.emit(Define(name, procedure, is_lambda, effect=Effect.NONE, role=Role.TANGENT))
    if moving:
        draft.emit(Assign(syntax.attribute(name, "default_tangents"), table))
    return name
