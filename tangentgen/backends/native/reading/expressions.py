"""Expressions, and the variables that they read."""

import ast
import functools
import weakref
from collections.abc import Callable, Sequence
from typing import Any

from tangentgen import syntax
from tangentgen.backends.native.graph.nodes import Node
from tangentgen.backends.native.library import containers
from tangentgen.backends.native.library.arithmetic import OPERATORS
from tangentgen.backends.native.library.conversion import truth
from tangentgen.backends.native.library.iteration import listed
from tangentgen.backends.native.reading.attributes import attribute
from tangentgen.backends.native.staging import lists
from tangentgen.backends.native.staging.boxing import bound
from tangentgen.backends.native.staging.branches import either
from tangentgen.backends.native.staging.builder import Builder
from tangentgen.backends.native.staging.signals import Unsupported
from tangentgen.backends.native.staging.values import (
    UNBOUND,
    Closure,
    Frame,
    Maybe,
    Members,
    Text,
    known,
    python_number,
)

_CONSTRUCTS = {
    ast.Yield: "the value of `yield`",
    ast.YieldFrom: "the value of `yield`",
    ast.SetComp: "a set",
}
_MOST_WORK = 150_000


def holder_of(frame: Frame, name: str) -> Frame | None:
    scope: Frame | None = frame
    while scope and name not in scope.names and name not in scope.cells:
        scope = scope.enclosing
    return scope


def read_name(b: Builder, frame: Frame, name: str) -> Any:
    if not (scope := holder_of(frame, name)):
        return frame.read_global(name)
    return scope.cells[name]() if name in scope.cells else bound(b, b.get((scope, name)))


def bind_name(b: Builder, frame: Frame, name: str, value: Any) -> None:
    if not (scope := holder_of(frame, name)) or name in scope.cells:
        raise Unsupported(f"it assigns to `{name}`, which belongs to another function")
    b.state[scope, name] = value


def evaluate(b: Builder, frame: Frame, node: ast.expr) -> Any:
    b.work += 1
    if type(node) is ast.Name:
        return read_name(b, frame, node.id)
    if type(node) is ast.Constant:
        return node.value
    if b.work > _MOST_WORK:
        raise Unsupported("it is too long to compile quickly")
    if not (handler := _HANDLERS.get(type(node))):
        raise Unsupported(f"it uses {_CONSTRUCTS.get(type(node), 'syntax that is not compiled')}")
    outer, b.site = b.site, (*b.site, id(node))
    try:
        return handler(b, frame, node)
    finally:
        b.site = outer


def condition(b: Builder, frame: Frame, node: ast.expr) -> Node:
    """Only the truth of an operand matters here, so `a and b` may mix types."""
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
        return ~condition(b, frame, node.operand)
    if not isinstance(node, ast.BoolOp):
        return truth(b, evaluate(b, frame, node))
    is_or = isinstance(node.op, ast.Or)
    found = condition(b, frame, node.values[0])
    for operand in node.values[1:]:
        found = _unless_decided(b, found, is_or, functools.partial(condition, b, frame, operand))
    return found


def _unless_decided(b: Builder, first: Node, is_or: bool, second: Callable[[], Node]) -> Node:
    goes_on = ~first if is_or else first
    return truth(b, either(b, goes_on, lambda: python_number(second()), lambda: is_or))


def _items(b: Builder, frame: Frame, nodes: Sequence[ast.expr]) -> list[Any]:
    items = []
    for node in nodes:
        if isinstance(node, ast.Starred):
            items += listed(b, evaluate(b, frame, node.value))
        else:
            items.append(evaluate(b, frame, node))
    return items


def _binary(b: Builder, frame: Frame, node: ast.BinOp) -> Any:
    left, right = evaluate(b, frame, node.left), evaluate(b, frame, node.right)
    return containers.operate(b, OPERATORS[type(node.op)][0], left, right)


def _unary(b: Builder, frame: Frame, node: ast.UnaryOp) -> Any:
    if isinstance(node.op, ast.Not):
        return python_number(condition(b, frame, node))
    return containers.operate(b, OPERATORS[type(node.op)][0], evaluate(b, frame, node.operand))


def _logical(b: Builder, frame: Frame, node: ast.BoolOp, place: int = 0) -> Any:
    value = evaluate(b, frame, node.values[place])
    if place == len(node.values) - 1:
        return value
    goes_on = truth(b, value) ^ isinstance(node.op, ast.Or)
    return either(b, goes_on, lambda: _logical(b, frame, node, place + 1), lambda: value)


def _comparison(b: Builder, frame: Frame, node: ast.Compare) -> Any:
    match node:
        case ast.Compare(ast.Name(name), [ast.Is() | ast.IsNot() as test], [ast.Constant(None)]):
            held = b.get((holder_of(frame, name), name))
            if isinstance(held, Maybe) and held.is_none:
                return python_number(held.flag ^ isinstance(test, ast.Is))

    def chain(left: Any, place: int) -> Any:
        op, right = node.ops[place], evaluate(b, frame, node.comparators[place])
        if type(op) in OPERATORS:
            value = containers.operate(b, OPERATORS[type(op)][0], left, right)
        elif isinstance(op, ast.Is | ast.IsNot):
            value = python_number(
                containers.are_identical(b, left, right) ^ isinstance(op, ast.IsNot)
            )
        else:
            value = python_number(containers.contains(b, right, left) ^ isinstance(op, ast.NotIn))
        if place == len(node.ops) - 1:
            return value
        return either(b, truth(b, value), lambda: chain(right, place + 1), lambda: value)

    return chain(evaluate(b, frame, node.left), 0)


def _choice(b: Builder, frame: Frame, node: ast.IfExp) -> Any:
    then, otherwise = (functools.partial(evaluate, b, frame, e) for e in (node.body, node.orelse))
    return either(b, condition(b, frame, node.test), then, otherwise)


def _call(b: Builder, frame: Frame, node: ast.Call) -> Any:
    function = evaluate(b, frame, node.func)
    arguments = _items(b, frame, node.args)
    keywords: dict[str, Any] = {}
    for keyword in node.keywords:
        value = evaluate(b, frame, keyword.value)
        pairs = [(keyword.arg, value)] if keyword.arg else b.call(dict.items, value)
        if any(name in keywords for name, _ in pairs):
            b.give_up()
        keywords.update(pairs)
    return b.call(function, *arguments, **keywords)


def _slice(b: Builder, frame: Frame, node: ast.Slice) -> slice:
    return slice(*(e and evaluate(b, frame, e) for e in (node.lower, node.upper, node.step)))


def _dictionary(b: Builder, frame: Frame, node: ast.Dict) -> Any:
    items: dict[Any, Any] = {}
    for key, value in zip(node.keys, node.values):
        if key is None:
            items.update(b.call(dict.items, evaluate(b, frame, value)))
        else:
            name = known(evaluate(b, frame, key), "a dictionary's key")
            items[name] = evaluate(b, frame, value)
    return containers.new_dictionary(b, items)


def _named(b: Builder, frame: Frame, node: ast.NamedExpr) -> Any:
    bind_name(b, frame, node.target.id, value := evaluate(b, frame, node.value))
    return value


def _text(b: Builder, frame: Frame, node: ast.JoinedStr) -> Any:
    parts = []
    for each in node.values:
        is_plain = (
            isinstance(each, ast.FormattedValue) and each.conversion < 0 and not each.format_spec
        )
        value = evaluate(b, frame, each.value if isinstance(each, ast.FormattedValue) else each)
        is_known = type(value) in (str, int) and (is_plain or isinstance(each, ast.Constant))
        parts.append(str(value) if is_known else None)
    return Text() if None in parts else "".join(parts)  # type: ignore[arg-type]


def closure(b: Builder, frame: Frame, node: ast.FunctionDef) -> Closure:
    given, names = node.args, [each.arg for each in (*node.args.posonlyargs, *node.args.args)]
    pairs = [*zip(names[len(names) - len(given.defaults) :], given.defaults)]
    pairs += [
        (each.arg, default) for each, default in zip(given.kwonlyargs, given.kw_defaults) if default
    ]
    defaults = {name: evaluate(b, frame, default) for name, default in pairs}
    frame.is_captured = True
    return Closure(node, frame, lambda name: defaults.get(name, UNBOUND))


_definitions: weakref.WeakKeyDictionary[ast.expr, ast.FunctionDef] = weakref.WeakKeyDictionary()


def _definition(node: Any, make: Callable[[Any], ast.FunctionDef]) -> ast.FunctionDef:
    """Kept, since what is learnt about a loop or a list is known by its node."""
    if node not in _definitions:
        _definitions[node] = made = make(node)
        for each in ast.walk(made):
            if isinstance(each, ast.stmt) and not hasattr(each, "lineno"):
                ast.copy_location(each, node)
    return _definitions[node]


def _lambda(b: Builder, frame: Frame, node: ast.Lambda) -> Closure:
    def function(node: ast.Lambda) -> ast.FunctionDef:
        return syntax.function("<lambda>", node.args, [ast.Return(node.body)])

    return closure(b, frame, _definition(node, function))


def _as_loops(node: Any) -> ast.FunctionDef:
    if any(isinstance(each, ast.NamedExpr) for each in ast.walk(node)):
        raise Unsupported("it assigns inside a comprehension")
    found = ast.Name(".items", ast.Load())
    inner: ast.stmt
    if isinstance(node, ast.DictComp):
        start: ast.expr = ast.Dict([], [])
        inner = ast.Assign([ast.Subscript(found, node.key, ast.Store())], node.value)
    elif isinstance(node, ast.GeneratorExp):
        start, inner = ast.Constant(None), ast.Expr(ast.Yield(node.elt))
    else:
        start = ast.List([], ast.Load())
        inner = ast.Expr(ast.Call(ast.Attribute(found, "append", ast.Load()), [node.elt], []))
    for each in reversed(node.generators):
        for test in reversed(each.ifs):
            inner = ast.If(test, [inner], [])
        source = ast.Name(".first", ast.Load()) if each is node.generators[0] else each.iter
        inner = ast.For(each.target, source, [inner], [])
    body: list[ast.stmt] = [
        ast.Assign([ast.Name(".items", ast.Store())], start),
        inner,
        ast.Return(found),
    ]
    return syntax.function("<comprehension>", syntax.positional([".first"]), body)


def _comprehension(b: Builder, frame: Frame, node: Any) -> Any:
    frame.is_captured |= isinstance(node, ast.GeneratorExp)
    function = Closure(_definition(node, _as_loops), frame, lambda name: UNBOUND)
    return b.call(function, evaluate(b, frame, node.generators[0].iter))


_HANDLERS: dict[type, Callable[..., Any]] = {
    ast.BinOp: _binary,
    ast.UnaryOp: _unary,
    ast.BoolOp: _logical,
    ast.Compare: _comparison,
    ast.IfExp: _choice,
    ast.Call: _call,
    ast.Slice: _slice,
    ast.Dict: _dictionary,
    ast.NamedExpr: _named,
    ast.JoinedStr: _text,
    ast.Lambda: _lambda,
    ast.ListComp: _comprehension,
    ast.GeneratorExp: _comprehension,
    ast.DictComp: _comprehension,
    ast.Tuple: lambda b, frame, node: tuple(_items(b, frame, node.elts)),
    ast.List: lambda b, frame, node: lists.new_list(b, _items(b, frame, node.elts)),
    ast.Set: lambda b, frame, node: Members(tuple(_items(b, frame, node.elts))),
    ast.Attribute: lambda b, frame, node: attribute(b, evaluate(b, frame, node.value), node.attr),
    ast.Subscript: lambda b, frame, node: containers.get_item(
        b, evaluate(b, frame, node.value), evaluate(b, frame, node.slice)
    ),
}
