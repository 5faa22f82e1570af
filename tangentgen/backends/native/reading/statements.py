"""Statements."""

import ast
import dataclasses
import functools
import operator
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from tangentgen.backends.native.library import containers
from tangentgen.backends.native.library.arithmetic import OPERATORS
from tangentgen.backends.native.library.iteration import listed, steps_of, used_up
from tangentgen.backends.native.library.models.python import items_in
from tangentgen.backends.native.reading.attributes import attribute, set_attribute
from tangentgen.backends.native.reading.expressions import (
    bind_name,
    closure,
    condition,
    evaluate,
    read_name,
)
from tangentgen.backends.native.reading.looping import Looping
from tangentgen.backends.native.reading.variables import Names, Variables, bound_in
from tangentgen.backends.native.staging import lists
from tangentgen.backends.native.staging.branches import IsLive, either
from tangentgen.backends.native.staging.builder import Builder, Target
from tangentgen.backends.native.staging.signals import Unsupported
from tangentgen.backends.native.staging.values import UNBOUND, Array, Frame, List, LongList, Stream

_KEYWORDS = {ast.Try: "try", ast.TryStar: "try", ast.With: "with", ast.Match: "match"}
_KEYWORDS |= {ast.Global: "global", ast.ClassDef: "class"}


@dataclass
class Context:
    b: Builder
    frame: Frame
    variables: Variables
    leave: Callable[[Any], NoReturn]  # what `return` does
    is_ours: bool = False  # the function is a helper or a model
    loop: tuple[Target, Target] | None = None  # where break and continue go
    give: Callable[[Any], Any] | None = None  # what `yield` does

    def value(self, node: ast.expr) -> Any:
        return evaluate(self.b, self.frame, node)

    def liveness(self, live: Names) -> IsLive:
        frame = self.frame

        def is_live(key: Any) -> bool:
            return type(key) is not tuple or key[0] is not frame or key[1] in live

        return is_live


def run_block(c: Context, body: Sequence[ast.stmt]) -> None:
    b, outer = c.b, c.b.site
    for node in body:
        b.site = *outer, id(node)
        try:
            if not (handler := _HANDLERS.get(type(node))):
                raise Unsupported(f"it uses `{_KEYWORDS.get(type(node), 'async')}`")
            handler(c, node)
        except Unsupported as reason:
            reason.statements[node] = c.frame.locate
            raise
        finally:
            b.site = outer


def assign(c: Context, target: ast.expr, value: Any) -> None:
    if isinstance(target, ast.Name):
        bind_name(c.b, c.frame, target.id, value)
    elif isinstance(target, ast.Subscript):
        containers.set_item(c.b, c.value(target.value), c.value(target.slice), value)
    elif isinstance(target, ast.Attribute):
        set_attribute(c.b, c.value(target.value), target.attr, value)
    else:
        assert isinstance(target, ast.Tuple | ast.List)
        targets = target.elts
        star = next((n for n, each in enumerate(targets) if isinstance(each, ast.Starred)), None)
        items = listed(c.b, value, len(targets) if star is None else None)
        if star is not None:
            stop = len(items) - (len(targets) - star - 1)
            if stop < star:
                c.b.give_up()
            with c.b.setting(site=(*c.b.site, id(target))):
                items[star:stop] = [lists.new_list(c.b, items[star:stop])]
        for each, item in zip(targets, items):
            assign(c, each.value if isinstance(each, ast.Starred) else each, item)


def _assignment(c: Context, node: ast.Assign | ast.AnnAssign) -> None:
    if node.value:
        value = c.value(node.value)
        for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
            assign(c, target, value)


def _update(c: Context, node: ast.AugAssign) -> None:
    b, target = c.b, node.target
    if isinstance(target, ast.Name):
        new = _in_place(c, node, read_name(b, c.frame, target.id))
        return bind_name(b, c.frame, target.id, new)
    owner = c.value(target.value)
    if isinstance(target, ast.Attribute):
        return set_attribute(
            b, owner, target.attr, _in_place(c, node, attribute(b, owner, target.attr))
        )
    key = c.value(target.slice)
    old = containers.get_item(b, owner, key)
    new = _in_place(c, node, old)
    if not (new is old and isinstance(owner, List | LongList)):
        containers.set_item(b, owner, key, new)


def _in_place(c: Context, node: ast.AugAssign, old: Any) -> Any:
    (function, ufunc), operand = OPERATORS[type(node.op)], c.value(node.value)
    if isinstance(old, Array):
        if ufunc is np.matmul:
            raise Unsupported("it uses `@=`")
        return c.b.call(ufunc, old, operand, out=old)
    if isinstance(old, List | LongList):
        if function is not operator.add or isinstance(operand, Array):
            raise Unsupported("it updates a list in place")
        containers.extend(c.b, old, operand)
        return old
    return containers.operate(c.b, function, old, operand)


def _branch(c: Context, node: ast.If) -> None:
    then, otherwise = (functools.partial(run_block, c, side) for side in (node.body, node.orelse))
    is_live = c.liveness(c.variables.after[node])
    either(c.b, condition(c.b, c.frame, node.test), then, otherwise, is_live)


def _loop(c: Context, node: ast.For | ast.While) -> None:
    def body(item: Any, end: Target, head: Target) -> None:
        if isinstance(node, ast.For):
            assign(c, node.target, item)
        run_block(dataclasses.replace(c, loop=(end, head)), node.body)

    source = c.value(node.iter) if isinstance(node, ast.For) else None
    names = bound_in([node.target if isinstance(node, ast.For) else node.test, *node.body])
    looping = Looping(
        c.b,
        (
            None
            if isinstance(node, ast.While) or isinstance(source, Stream)
            else steps_of(c.b, source)
        ),
        lambda: condition(c.b, c.frame, node.test),  # type: ignore[union-attr]
        body,
        lambda: run_block(c, node.orelse),
        {(c.frame, name): names[name] for name in names if name in c.frame.names},
        c.liveness(c.variables.at_head[node]),
        c.liveness(c.variables.after[node]),
    )
    if isinstance(source, Stream):
        looping.stage_inside(used_up(c.b, source))
    else:
        looping.stage()


def _expression(c: Context, node: ast.Expr) -> None:
    if c.give and isinstance(node.value, ast.Yield):
        c.give(node.value.value and c.value(node.value.value))
    elif c.give and isinstance(node.value, ast.YieldFrom):
        used_up(c.b, c.b.call(items_in, c.value(node.value.value))).push(c.give)
    else:
        c.value(node.value)


def _jump(c: Context, node: ast.Break | ast.Continue) -> None:
    if not c.loop:
        raise Unsupported("it leaves a loop that stays in Python")
    c.b.leave(c.loop[isinstance(node, ast.Continue)])


def _raise(c: Context, node: ast.Raise) -> None:
    if c.is_ours and getattr(node.exc, "id", "") == NotImplementedError.__name__:
        raise Unsupported("it uses an option that is not compiled")
    c.b.give_up()


def _assert(c: Context, node: ast.Assert) -> None:
    if not sys.flags.optimize:
        c.b.check(condition(c.b, c.frame, node.test), guards=False)


def _definition(c: Context, node: ast.FunctionDef) -> None:
    if node.decorator_list:
        raise Unsupported("it defines a function with a decorator")
    bind_name(c.b, c.frame, node.name, closure(c.b, c.frame, node))


def _delete(c: Context, node: ast.Delete) -> None:
    for target in node.targets:
        if isinstance(target, ast.Name):
            read_name(c.b, c.frame, target.id)
            bind_name(c.b, c.frame, target.id, UNBOUND)
        elif isinstance(target, ast.Subscript):
            c.b.call(operator.delitem, c.value(target.value), c.value(target.slice))
        else:
            raise Unsupported("it deletes an attribute")


def _with(c: Context, node: ast.With) -> None:
    """Compiled code gives none of NumPy's warnings, so it needs no context to silence them."""
    for item in node.items:
        call = item.context_expr
        if (
            not (isinstance(call, ast.Call) and c.value(call.func) is np.errstate)
            or item.optional_vars
        ):
            raise Unsupported("it uses `with`")
        if call.args or any(
            c.value(each.value) not in ("ignore", "warn") for each in call.keywords
        ):
            raise Unsupported("it asks NumPy to raise errors")
    run_block(c, node.body)


def _try(c: Context, node: ast.Try) -> None:
    """A helper's handler is for what makes compiled code give up anyway. A user's may not be."""
    if not c.is_ours or node.finalbody:
        raise Unsupported("it uses `try`")
    run_block(c, [*node.body, *node.orelse])


def _import(c: Context, node: ast.Import | ast.ImportFrom) -> None:
    for alias in node.names:
        name = node.module if isinstance(node, ast.ImportFrom) else alias.name
        if name not in sys.modules or isinstance(node, ast.ImportFrom) and node.level:
            raise Unsupported("it imports a module")
        top = alias.name.partition(".")[0]
        module = c.b.inputs.fixed(sys.modules[name if alias.asname or name != alias.name else top])
        value = attribute(c.b, module, alias.name) if isinstance(node, ast.ImportFrom) else module
        bind_name(c.b, c.frame, alias.asname or top, value)


_HANDLERS: dict[type, Callable[..., Any]] = {
    ast.Assign: _assignment,
    ast.AnnAssign: _assignment,
    ast.AugAssign: _update,
    ast.If: _branch,
    ast.For: _loop,
    ast.While: _loop,
    ast.Break: _jump,
    ast.Continue: _jump,
    ast.Raise: _raise,
    ast.Assert: _assert,
    ast.FunctionDef: _definition,
    ast.Delete: _delete,
    ast.With: _with,
    ast.Try: _try,
    ast.Import: _import,
    ast.ImportFrom: _import,
    ast.Expr: _expression,
    ast.Return: lambda c, node: c.leave(node.value and c.value(node.value)),
    ast.Pass: lambda c, node: None,
    ast.Nonlocal: lambda c, node: None,
}
