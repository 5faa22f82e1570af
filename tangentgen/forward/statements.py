"""Each kind of statement, under the same control flow."""

import ast

from tangentgen import syntax
from tangentgen.analysis.plans import Part, Refusal
from tangentgen.errors import TangentError
from tangentgen.forward.assignments import bind, frozen
from tangentgen.forward.copying import copy
from tangentgen.forward.draft import STATEMENTS, Draft
from tangentgen.forward.effects import effect_of, may_rebind
from tangentgen.forward.evaluation import can_copy, dual, expression
from tangentgen.forward.loops import emit_loop, stream
from tangentgen.forward.operation import discard
from tangentgen.forward.returns import emit_return
from tangentgen.frontend.libraries import is_read_late
from tangentgen.frontend.origin import is_library
from tangentgen.frontend.scopes import bound_names
from tangentgen.ir import instructions as ir
from tangentgen.ir.builder import DualValue
from tangentgen.ir.instructions import Effect
from tangentgen.ir.types import BOOL
from tangentgen.rules import dispatcher
from tangentgen.rules.python.calls import field_tangent
from tangentgen.rules.python.contexts import ContextTangent
from tangentgen.syntax import NONE
from tangentgen.tangents.zeros import require_zero

_UNREACHED = "This line runs, although the kinds of the arguments seemed to rule that out."


def statements(draft: Draft, body: list[ast.stmt], into: ir.Block) -> None:
    context = draft.context
    with draft.inside(into):
        for statement in body:
            draft.origin = statement
            if statement not in context.reached:
                if is_read_late(draft.shared.function):  # nobody reads it, and most is never run
                    return draft.emit_refusal(_UNREACHED, statement)
                draft.emit(ir.Verbatim(copy(draft, statement)))
                continue
            if statement in context.aside:  # nothing reads the tangents of what it assigns
                draft.emit(ir.Verbatim(copy(draft, statement)))
                continue
            if reason := context.forbidden.get(statement):
                draft.emit_refusal(reason, statement)
            draft.unstable = any(may_rebind(draft, part) for part in syntax.header(statement))
            STATEMENTS.get(type(statement), copied)(draft, statement)


def copied(draft: Draft, node: ast.stmt) -> None:
    if isinstance(refusal := draft.plan(node), Refusal):
        draft.emit_refusal(refusal.reason, node)
    draft.emit(ir.Verbatim(copy(draft, node)))
    draft.clear_tangents(bound_names(node))


@STATEMENTS.register(ast.Global)
def _global(draft: Draft, node: ast.Global) -> None:
    """Globals are written through their module."""


@STATEMENTS.register(ast.Nonlocal)
def _nonlocal(draft: Draft, node: ast.Nonlocal) -> None:
    names = [name for name in node.names if draft.context.owner(name)]
    tangents = [draft.shared.tangent_of[n] for n in names if draft.context.has_tangent(n)]
    draft.procedure.kept.update(tangents)
    if names:
        draft.emit(ir.Verbatim(ast.Nonlocal([*names, *tangents])))


@STATEMENTS.register(ast.Expr)
def _expression(draft: Draft, node: ast.Expr) -> None:
    if node.value in draft.context.must_transform:
        discard(draft, dual(draft, node.value))
    else:
        effect = max(effect_of(draft, node.value), Effect.RAISES)
        draft.emit(ir.Evaluate(copy(draft, node.value), effect=effect))


# Leaving


@STATEMENTS.register(ast.Break, ast.Continue)
def _jump(draft: Draft, node: ast.Break | ast.Continue) -> None:
    draft.emit(ir.Break() if isinstance(node, ast.Break) else ir.Continue())


@STATEMENTS.register(ast.Return)
def _return(draft: Draft, node: ast.Return) -> None:
    emit_return(draft, node.value)


@STATEMENTS.register(ast.Raise)
def _raise(draft: Draft, node: ast.Raise) -> None:
    draft.emit(ir.Raise(*(part and expression(draft, part) for part in (node.exc, node.cause))))


@STATEMENTS.register(ast.Assert)
def _assert(draft: Draft, node: ast.Assert) -> None:
    if can_copy(draft, node.test) and node.msg not in draft.context.must_transform:
        return copied(draft, node)
    with draft.inside(draft.emit(ir.If(syntax.name("__debug__"))).body):
        failed = draft.emit(ir.If(syntax.negation(expression(draft, node.test))))
        with draft.inside(failed.body):
            message = [expression(draft, node.msg)] if node.msg else []
            draft.emit(ir.Raise(draft.helper(AssertionError, *message)))


# Branches and loops


@STATEMENTS.register(ast.If)
def _if(draft: Draft, node: ast.If) -> None:
    branch = draft.emit(ir.If(expression(draft, node.test)))
    statements(draft, node.body, branch.body)
    statements(draft, node.orelse, branch.orelse)


@STATEMENTS.register(ast.For)
def _for(draft: Draft, node: ast.For) -> None:
    over = stream(draft, node, node.iter, node.target)
    loop = emit_loop(draft, over, lambda: statements(draft, node.body, draft.block))
    statements(draft, node.orelse, loop.orelse)


@STATEMENTS.register(ast.While)
def _while(draft: Draft, node: ast.While) -> None:
    if can_copy(draft, node.test):
        loop = draft.emit(ir.While(copy(draft, node.test)))
        statements(draft, node.body, loop.body)
        statements(draft, node.orelse, loop.orelse)
        return
    # The test needs instructions of its own, so it moves into the loop.
    ended = draft.symbols.temporary("ended", BOOL)
    if node.orelse:
        draft.emit(ir.Assign(ended, ast.Constant(False)))
    loop = draft.emit(ir.While(ast.Constant(True)))
    with draft.inside(loop.body):
        leave = draft.emit(ir.If(syntax.negation(expression(draft, node.test))))
    with draft.inside(leave.body):
        if node.orelse:
            draft.emit(ir.Assign(ended, ast.Constant(True)))
        draft.emit(ir.Break())
    statements(draft, node.body, loop.body)
    if node.orelse:
        statements(draft, node.orelse, draft.emit(ir.If(ended)).body)


@STATEMENTS.register(ast.Match)
def _match(draft: Draft, node: ast.Match) -> None:
    captured = [
        [name for part in ast.walk(case.pattern) for name in bound_names(part)]
        for case in node.cases
    ]
    subject = frozen(draft, dual(draft, node.subject), [n for names in captured for n in names])
    match = draft.emit(ir.Match(subject.primal))
    refuses_guards = not draft.assumptions.stepwise
    for case, names in zip(node.cases, captured):
        new = ir.Case(copy(draft, case.pattern), case.guard and copy(draft, case.guard))
        match.cases.append(new)
        if case.guard in draft.context.must_transform and refuses_guards:
            reason = "A guard that changes values is not supported. Use an if statement."
            new.guard = draft.helper(
                require_zero, ast.Constant(1.0), draft.reason(reason, case.guard)
            )
        with draft.inside(new.body):
            for name in dict.fromkeys(names):
                _capture(draft, case, name, subject)
        statements(draft, case.body, new.body)


def _capture(draft: Draft, case: ast.match_case, name: str, subject: DualValue) -> None:
    capture = draft.context.captures.get((case, name))
    if isinstance(refusal := draft.plan((case, name)), Refusal):
        draft.emit_refusal(refusal.reason, case.pattern)
    if refusal or not (capture and capture.value.active and subject.tangent):
        return draft.clear_tangents([name])
    part, tangent = subject.primal, subject.tangent
    for step in capture.path:
        if isinstance(step, str):
            tangent = draft.directed(field_tangent, part, tangent, ast.Constant(step))
            part = syntax.attribute(part, step)
        else:
            part, tangent = (syntax.item(whole, copy(draft, step)) for whole in (part, tangent))
            tangent = draft.helper(list, tangent) if isinstance(step, ast.Slice) else tangent
    draft.set_tangent(draft.tangent_name(name), tangent)


# Handlers


@STATEMENTS.register(ast.Try, ast.TryStar)
def _try(draft: Draft, node: ast.Try | ast.TryStar) -> None:
    catches = any(_catches_refusals(draft, handler) for handler in node.handlers)
    attempt = draft.emit(ir.Try(isinstance(node, ast.TryStar), catches))
    guarded, draft.guarded = draft.guarded, True
    statements(draft, node.body, attempt.body)
    for original in node.handlers:
        handler = ir.Handler(original.type and copy(draft, original.type), original.name)
        attempt.handlers.append(handler)
        if original.name and draft.context.has_tangent(original.name):
            with draft.inside(handler.body):  # it may carry active values
                marked = draft.helper(float, ast.Constant("nan"))
                draft.set_tangent(draft.tangent_name(original.name), marked)
        statements(draft, original.body, handler.body)
    statements(draft, node.orelse, attempt.orelse)
    draft.guarded = guarded
    statements(draft, node.finalbody, attempt.final)


def _catches_refusals(draft: Draft, handler: ast.ExceptHandler) -> bool:
    kinds = handler.type.elts if isinstance(handler.type, ast.Tuple) else [handler.type]
    known = [draft.value(kind).known for kind in kinds]
    return any(not isinstance(cls, type) or issubclass(TangentError, cls) for cls in known)


@STATEMENTS.register(ast.With)
def _with(draft: Draft, node: ast.With) -> None:
    _enter(draft, node, 0)


def _enter(draft: Draft, node: ast.With, place: int) -> None:
    item = node.items[place]
    is_active = bool(draft.plan((item, Part.ENTER)))
    if is_active:
        manager = dual(draft, item.context_expr)
        parts = draft.refer(dispatcher.call_tangent), manager.primal, manager.tangent or NONE
        block = draft.emit(ir.With(draft.directed(ContextTangent, *parts)))
    else:
        block = draft.emit(ir.With(expression(draft, item.context_expr)))
        maker = draft.value(getattr(item.context_expr, "func", None)).known
        swallows = getattr(maker, "__name__", "") in ("suppress", "ExitStack")
        block.catches_refusals = swallows or not (maker and is_library(maker))
    guarded, draft.guarded = draft.guarded, True
    with draft.inside(block.body):
        if item.optional_vars:
            _bind_entered(draft, block, item.optional_vars, is_active)
        if node.items[place + 1 :]:
            _enter(draft, node, place + 1)
        else:
            statements(draft, node.body, block.body)
    draft.guarded = guarded


def _bind_entered(draft: Draft, block: ir.With, target: ast.expr, is_active: bool) -> None:
    if not is_active and isinstance(target, ast.Name) and draft.context.owner(target.id):
        block.target = target
        return draft.clear_tangents([target.id])
    entered = draft.dual_temporary("entered", draft.value(target))
    both = syntax.tuple_of([entered.primal, draft.tangent(entered)])
    block.target = both if is_active else entered.primal
    bind(draft, target, entered if is_active else entered.as_constant())
