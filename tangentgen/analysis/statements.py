"""The abstract run of each kind of statement."""

import ast
import contextlib
import functools
import importlib
import importlib.util
import io
import sys
import types
from collections.abc import Iterator
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.assignment import assign, augment, bind_name, delete
from tangentgen.analysis.attributes import attribute
from tangentgen.analysis.calls import call_value
from tangentgen.analysis.context import Environment
from tangentgen.analysis.evaluation import evaluate, evaluate_condition
from tangentgen.analysis.expressions import closure
from tangentgen.analysis.frame import Frame, merge
from tangentgen.analysis.iteration import iterate
from tangentgen.analysis.numba_functions import declares_rounding
from tangentgen.analysis.patterns import captured, captures_of
from tangentgen.analysis.plans import Argument, Part
from tangentgen.analysis.plumbing import decided
from tangentgen.analysis.reflection import caught_error
from tangentgen.analysis.state import Fact
from tangentgen.analysis.unseen import dynamic, opaque
from tangentgen.frontend.origin import module_of
from tangentgen.frontend.scopes import bound_names, stored_names
from tangentgen.ir.types import NONE, NOTHING, AbstractValue, ObjectKind

# A statement with no handler, such as `pass` or `global`, changes no value.
_STATEMENTS: syntax.Handlers[Frame, None] = syntax.Handlers()
_HARMLESS_IMPORTS = "numpy", "scipy", "math", "cmath", "itertools", "functools"


def run_body(frame: Frame) -> AbstractValue:
    """Run the function's body on its parameters, and give what it returns."""
    context, heap = frame.context, frame.heap
    for name, value in context.parameters.items():
        frame.store(name, heap.settle(value))
    body = context.scope.node.body
    if isinstance(body, list):
        _block(frame, body)
        context.falls_off = frame.env is not None
        frame.returned |= NONE if context.falls_off else NOTHING
    else:
        frame.returned = evaluate(frame, body)
    if not context.scope.is_generator:
        return heap.settle(frame.returned)
    if frame.returned.active:
        frame.analysis.learn(Fact.THROWN)  # in a StopIteration
    result = frame.new_container(context.scope.node, ObjectKind.ITERATOR, context.yielded)
    result.sites[0].body = context
    heap.mark(result.sites[0], active=context.changes_things)
    return heap.settle(result)


def _block(frame: Frame, body: list[ast.stmt]) -> None:
    for statement in body:
        if frame.env is None:
            return
        frame.context.reached.add(statement)
        frame.statement = statement
        if handler := _STATEMENTS.get(type(statement)):
            handler(frame, statement)


# Assignment

_STATEMENTS.register(ast.AugAssign)(augment)


@_STATEMENTS.register(ast.Assign, ast.AnnAssign)
def _assignment(frame: Frame, node: ast.Assign | ast.AnnAssign) -> None:
    if node.value:
        value = evaluate(frame, node.value)
        for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
            assign(frame, target, value)


@_STATEMENTS.register(ast.Delete)
def _deletion(frame: Frame, node: ast.Delete) -> None:
    for target in node.targets:
        delete(frame, target)


@_STATEMENTS.register(ast.Expr)
def _expression(frame: Frame, node: ast.Expr) -> None:
    evaluate(frame, node.value)


# Leaving


@_STATEMENTS.register(ast.Return)
def _return(frame: Frame, node: ast.Return) -> None:
    frame.returned |= evaluate(frame, node.value) if node.value else NONE
    frame.env = None


@_STATEMENTS.register(ast.Raise)
def _raise(frame: Frame, node: ast.Raise) -> None:
    for part in filter(None, (node.exc, node.cause)):
        if evaluate(frame, part).active:
            frame.analysis.learn(Fact.THROWN)
    frame.env = None


@_STATEMENTS.register(ast.Assert)
def _assert(frame: Frame, node: ast.Assert) -> None:
    evaluate(frame, node.test)
    if node.msg and evaluate(frame, node.msg).active:
        frame.analysis.learn(Fact.THROWN)


@_STATEMENTS.register(ast.Break, ast.Continue)
def _jump(frame: Frame, node: ast.Break | ast.Continue) -> None:
    jumps = frame.breaks if isinstance(node, ast.Break) else frame.continues
    jumps[-1], frame.env = merge(jumps[-1], frame.env), None


# Control flow


@_STATEMENTS.register(ast.If)
def _if(frame: Frame, node: ast.If) -> None:
    evaluate_condition(frame, node.test)
    otherwise = frame.branch()
    if (truth := decided(frame, node.test)) is not None:
        frame.env, otherwise = (frame.env, None) if truth else (None, otherwise)
    _block(frame, node.body)
    taken, frame.env = frame.env, otherwise
    _block(frame, node.orelse)
    frame.env = merge(frame.env, taken)


@_STATEMENTS.register(ast.For, ast.While)
def _loop(frame: Frame, node: ast.For | ast.While) -> None:
    iterable = evaluate(frame, node.iter) if isinstance(node, ast.For) else NOTHING
    frame.breaks.append(None)
    earlier = frame.context.loop_heads.get(node)
    head, before = merge(frame.env, earlier), None
    assert head is not None
    while head != before:
        frame.env, before = dict(head), dict(head)
        finished = _start_round(frame, node, iterable)
        frame.continues.append(None)
        _block(frame, node.body)
        merge(head, merge(frame.env, frame.continues.pop()))
    # The next visit starts from here, with only what the loop itself changes.
    names = earlier or stored_names(node)
    frame.context.loop_heads[node] = {name: head[name] for name in names if name in head}
    broken, frame.env = frame.breaks.pop(), finished
    _block(frame, node.orelse)
    frame.env = merge(frame.env, broken)


def _start_round(
    frame: Frame, node: ast.For | ast.While, iterable: AbstractValue
) -> Environment | None:
    """Run the loop's header. Gives the variables with which the loop may end instead."""
    frame.statement = node
    if isinstance(node, ast.While):
        evaluate_condition(frame, node.test)
        return None if isinstance(node.test, ast.Constant) and node.test.value else frame.branch()
    finished = frame.branch()
    assign(frame, node.target, iterate(frame, node, iterable))
    return finished


@contextlib.contextmanager
def _may_raise(frame: Frame) -> Iterator[Environment]:
    """Around code that may raise at any point: gives all that the variables hold on the way."""
    frame.handlers.append(dict(frame.env or {}))
    yield frame.handlers[-1]
    frame.handlers.pop()


@_STATEMENTS.register(ast.Try, ast.TryStar)
def _try(frame: Frame, node: ast.Try | ast.TryStar) -> None:
    if not node.finalbody:
        _attempt(frame, node)
        return
    with _may_raise(frame) as anywhere:
        _attempt(frame, node)
    goes_on, frame.env = frame.env is not None, anywhere
    _block(frame, node.finalbody)
    for jumps in (frame.breaks, frame.continues):  # they pass through the final block too
        if jumps and jumps[-1] is not None:
            jumps[-1] = merge(jumps[-1], frame.branch())
    frame.env = frame.env if goes_on else None


def _attempt(frame: Frame, node: ast.Try | ast.TryStar) -> None:
    with _may_raise(frame) as interrupted:
        _block(frame, node.body)
    _block(frame, node.orelse)
    after = frame.env
    for handler in node.handlers:
        frame.env = dict(interrupted)
        if handler.type:
            evaluate(frame, handler.type)
        if handler.name:
            bind_name(frame, handler, handler.name, caught_error(frame))
        _block(frame, handler.body)
        after = merge(after, frame.env)
    frame.env = after


@_STATEMENTS.register(ast.With)
def _with(frame: Frame, node: ast.With) -> None:
    for item in node.items:
        manager = evaluate(frame, item.context_expr)
        if manager.active:
            entered = dynamic(frame, (item, Part.ENTER), [manager])
            frame.effect()
        else:
            entered = opaque(frame, item, [manager])
        classes = [site.cls for site in manager.sites]
        if classes and all(isinstance(cls, type) and issubclass(cls, io.IOBase) for cls in classes):
            entered = manager
        if item.optional_vars:
            itself = AbstractValue(manager.of(ObjectKind.OBJECT))
            assign(frame, item.optional_vars, entered | itself)
    # The manager may swallow an exception, and the run go on from any point.
    with _may_raise(frame) as interrupted:
        _block(frame, node.body)
    frame.env = merge(frame.env, interrupted)


@_STATEMENTS.register(ast.Match)
def _match(frame: Frame, node: ast.Match) -> None:
    subject = evaluate(frame, node.subject)
    unmatched, after = frame.branch(), None
    # Tangents are captured after the guard, so one that fails would leave an old tangent.
    assigned = {*stored_names(frame.context.scope.node), *frame.context.parameters}
    were_active = {name for name in assigned if frame.load(name).active}
    for case in node.cases:
        frame.env = dict(unmatched or {})
        for name, path in captures_of(frame, case.pattern):
            if case.guard and name in were_active:
                frame.statement = node
                frame.forbid(f"A case with a guard rebinds {name}. Capture under a new name.")
            bind_name(frame, (case, name), name, captured(frame, case, name, subject, path))
        if case.guard:
            evaluate(frame, case.guard)
            unmatched = merge(unmatched, frame.branch())
        _block(frame, case.body)
        after = merge(after, frame.env)
    last = node.cases[-1]
    catches_all = isinstance(last.pattern, ast.MatchAs) and not last.pattern.pattern
    frame.env = after if catches_all and not last.guard else merge(after, unmatched)


# Definitions


@_STATEMENTS.register(ast.FunctionDef)
def _function(frame: Frame, node: ast.FunctionDef) -> None:
    decorators = [(decorator, evaluate(frame, decorator)) for decorator in node.decorator_list]
    value = frame.context.values[node] = frame.heap.settle(closure(frame, node))
    for decorator, callee in reversed(decorators):
        if _changes_no_value(frame, decorator):
            frame.context.kept_decorators.add(decorator)
        else:
            frame.context.kept_decorators.discard(decorator)
            key = decorator, Part.DECORATE
            value = frame.heap.settle(call_value(frame, key, callee, [Argument(value, 0)]))
            frame.context.values[key] = value
    bind_name(frame, node, node.name, value)


def _changes_no_value(frame: Frame, decorator: ast.expr) -> bool:
    head = decorator.func if isinstance(decorator, ast.Call) else decorator
    function = frame.context.values.get(head, NOTHING).known
    if not module_of(function).startswith("numba."):
        return function in (functools.wraps, functools.cache, functools.lru_cache)
    if isinstance(decorator, ast.Call) and declares_rounding(decorator):
        frame.forbid(
            "The types of a Numba function that is defined here are not followed. Define "
            "it at the top of the module."
        )
    return True


@_STATEMENTS.register(ast.ClassDef, ast.AsyncFunctionDef)
def _opaque_definition(frame: Frame, node: ast.ClassDef | ast.AsyncFunctionDef) -> None:
    names = frame.context.source.scopes.of[node].captures
    now = [frame.load(name) for name in names]
    ever = [frame.context.variables.get(name, NOTHING) for name in names]
    if any(value.active for value in (*now, *ever)):
        reason = f"{node.name} uses a value that depends on the inputs from the function around it."
        frame.refuse(node, f"{reason} Pass the value in as an argument.", always=True)
    frame.context.read_late |= names
    opaque(frame, (node, "body"), now, ObjectKind.ANY)
    bind_name(frame, node, node.name, frame.unknown((node, "name"), form=ObjectKind.ANY))


@_STATEMENTS.register(ast.Import, ast.ImportFrom)
def _import(frame: Frame, node: ast.Import | ast.ImportFrom) -> None:
    for alias, name in zip(node.names, bound_names(node)):
        if (module := _imported(frame, node, alias)) is None:
            value = frame.unknown(alias, form=ObjectKind.ANY)
        else:
            value = frame.analysis.value_of(module)
            if isinstance(node, ast.ImportFrom):
                value = frame.heap.settle(attribute(frame, alias, value, alias.name))
        bind_name(frame, alias, name, value)


def absolute_module(node: ast.ImportFrom, namespace: dict[str, Any]) -> str:
    name = "." * node.level + (node.module or "")
    return importlib.util.resolve_name(name, namespace.get("__package__")) if node.level else name


def _imported(
    frame: Frame, node: ast.Import | ast.ImportFrom, alias: ast.alias
) -> types.ModuleType | None:
    """The module. A user's is not imported early, since its branch may never run."""
    with contextlib.suppress(Exception):  # the statement raises it again if it runs
        name = alias.name
        if isinstance(node, ast.ImportFrom):
            name = absolute_module(node, frame.context.globals)
        package = name.partition(".")[0]
        if name in sys.modules or package in _HARMLESS_IMPORTS or frame.assumptions.generic:
            module = importlib.import_module(name)
            binds_package = isinstance(node, ast.Import) and not alias.asname
            return sys.modules[package] if binds_package else module
    return None
