"""Short ways to build and inspect syntax trees. Nodes may be shared, so none is changed."""

import ast
import contextlib
import functools
import gc
import math
import operator
import os
import re
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

Node = TypeVar("Node", bound=ast.AST)
Kind = TypeVar("Kind")
State = TypeVar("State")
Outcome = TypeVar("Outcome")
NONE, ZERO = ast.Constant(None), ast.Constant(0.0)
COMPREHENSIONS = ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp
ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
ORDINALS = "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth"
_LOAD, _STORE = ast.Load(), ast.Store()
_lock = threading.RLock()
if hasattr(os, "register_at_fork"):  # a child must not inherit the lock from a thread that it lacks
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )
_NOT_CHILDREN = frozenset({"ctx", "op", "ops"})
_child_fields: dict[type, tuple[str, ...]] = {ast.Name: (), ast.Constant: ()}


@contextlib.contextmanager
def working_on_trees() -> Iterator[None]:
    """One thread at a time, since `ast.parse` is not safe in two, and without garbage collections.

    Making many small nodes would set off collections that find nothing.
    """
    with _lock:
        collects = gc.isenabled()
        gc.disable()
        try:
            yield
        finally:
            if collects:
                gc.enable()


def name(identifier: str) -> ast.Name:
    return ast.Name(identifier, _LOAD)


def target(identifier: str) -> ast.Name:
    return ast.Name(identifier, _STORE)


def as_target(node: ast.expr) -> ast.expr:
    return target(node.id) if isinstance(node, ast.Name) else node


def number(value: Any) -> ast.expr:
    """A literal. A negative one is a negation, as the parser would have it."""
    if type(value) in (int, float) and repr(value).startswith("-"):
        return ast.UnaryOp(ast.USub(), ast.Constant(-value))
    return ast.Constant(value)


def literal_number(node: ast.AST | None) -> int | float | None:
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        inner = literal_number(node.operand)
        return None if inner is None else -inner
    if isinstance(node, ast.Constant) and type(node.value) in (int, float):
        return node.value  # type: ignore[return-value]
    return None


def constant_number(node: ast.AST) -> int | float | None:
    """The value of arithmetic on literals, such as `8 / 3`, if it is a finite real number."""
    if type(node) is ast.UnaryOp and type(node.op) is ast.USub:
        inner = constant_number(node.operand)
        return None if inner is None else -inner
    if type(node) is not ast.BinOp or type(node.op) not in ARITHMETIC:
        return literal_number(node)
    right = constant_number(node.right)
    left = None if right is None else constant_number(node.left)
    if left is None or right is None or (type(node.op) is ast.Pow and abs(right) > 1024):
        return None
    try:
        value = ARITHMETIC[type(node.op)](left, right)
        return value if type(value) is not complex and math.isfinite(value) else None
    except ArithmeticError:
        return None


def is_none(node: ast.AST | None) -> bool:
    return isinstance(node, ast.Constant) and node.value is None


def call(function: ast.expr, *args: ast.expr, **keywords: ast.expr) -> ast.Call:
    return ast.Call(function, list(args), [ast.keyword(k, v) for k, v in keywords.items()])


def attribute(owner: ast.expr, field: str) -> ast.Attribute:
    return ast.Attribute(owner, field, _LOAD)


def item(container: ast.expr, index: ast.expr | int | str) -> ast.Subscript:
    return ast.Subscript(container, index if isinstance(index, ast.expr) else number(index), _LOAD)


def negation(test: ast.expr) -> ast.expr:
    return ast.UnaryOp(ast.Not(), test)


def starred(items: ast.expr) -> ast.Starred:
    return ast.Starred(items, _LOAD)


def tuple_of(items: Iterable[ast.expr]) -> ast.Tuple:
    return ast.Tuple(list(items), _LOAD)


def sum_of(terms: Iterable[ast.expr]) -> ast.expr:
    total, *others = terms
    for term in others:
        total = ast.BinOp(total, ast.Add(), term)
    return total


def list_of(items: Iterable[ast.expr]) -> ast.List:
    return ast.List(list(items), _LOAD)


def assign(left: ast.expr, value: ast.expr) -> ast.Assign:
    return ast.Assign([as_target(left)], value, lineno=0)


def joined(entries: Sequence[tuple[ast.expr, ast.expr]]) -> tuple[ast.expr, ast.expr]:
    """The two sides of one assignment that does all of these at once."""
    if not entries[1:]:
        return entries[0]
    return tuple_of(left for left, _ in entries), tuple_of(right for _, right in entries)


def positional(names: Iterable[str]) -> ast.arguments:
    return ast.arguments([], [ast.arg(each) for each in names], None, [], [], None, [])


def function(identifier: str, arguments: ast.arguments, body: list[ast.stmt]) -> ast.FunctionDef:
    extra: dict[str, Any] = {"type_params": []} if "type_params" in ast.FunctionDef._fields else {}
    return ast.FunctionDef(identifier, arguments, body, [], None, lineno=0, **extra)


def child_fields(node: ast.AST) -> tuple[str, ...]:
    kind = type(node)
    if kind not in _child_fields:
        _child_fields[kind] = tuple(f for f in kind._fields if f not in _NOT_CHILDREN)
    return _child_fields[kind]


def children(node: Any) -> list[ast.AST]:
    kind = type(node)
    if kind is ast.BinOp:
        return [node.left, node.right]
    if kind is ast.Call:
        return [node.func, *node.args, *node.keywords]
    if kind is ast.Assign:
        return [*node.targets, node.value]
    if kind is ast.Attribute:
        return [node.value]
    if kind is ast.Name or kind is ast.Constant:
        return []
    if kind is ast.Tuple:
        return list(node.elts)
    found: list[ast.AST] = []
    for field in child_fields(node):
        value = getattr(node, field, None)
        if isinstance(value, ast.AST):
            found.append(value)
        elif type(value) is list:
            found += [each for each in value if isinstance(each, ast.AST)]
    return found


def walk(node: ast.AST) -> list[ast.AST]:
    """Like `ast.walk`, but quicker, and without operators and contexts."""
    nodes: list[Any] = [node]
    for each in nodes:
        kind = type(each)
        if kind is ast.BinOp:
            nodes += each.left, each.right
        elif kind is not ast.Name and kind is not ast.Constant:
            nodes += children(each)
    return nodes


def names_in(node: ast.AST) -> list[str]:
    if type(node) is ast.Name:
        return [node.id]
    return [each.id for each in walk(node) if type(each) is ast.Name]


def map_children(node: Any, change: Callable[[Any], Any]) -> Any:
    """A copy of the node with each child replaced."""
    kind = type(node)
    if kind is ast.BinOp:
        return ast.BinOp(change(node.left), node.op, change(node.right))
    if kind is ast.Call:
        return ast.Call(change(node.func), [*map(change, node.args)], [*map(change, node.keywords)])
    fields = child_fields(node)
    if not fields:
        return node
    result: Any = ast.AST.__new__(kind)
    parts = result.__dict__
    parts.update(node.__dict__)
    for field in fields:
        value = parts.get(field)
        if isinstance(value, ast.AST):
            parts[field] = change(value)
        elif type(value) is list:
            parts[field] = [change(v) if isinstance(v, ast.AST) else v for v in value]
    return result


def substitute(node: Any, values: dict[str, ast.expr]) -> Any:
    kind = type(node)
    if kind is ast.Name:
        return values.get(node.id, node)
    if kind is ast.BinOp:
        return ast.BinOp(substitute(node.left, values), node.op, substitute(node.right, values))
    if kind is ast.Constant:
        return node
    return map_children(node, lambda child: substitute(child, values))


def shape(node: Any) -> Any:
    """A hashable value that is equal for equal trees."""
    kind = type(node)
    if kind is ast.Name:
        return node.id
    if kind is ast.Constant:
        return (repr(node.value),)
    if kind is ast.BinOp:
        return type(node.op), shape(node.left), shape(node.right)
    if kind is ast.Attribute:
        return kind, shape(node.value), node.attr
    if kind is ast.Call:
        return kind, shape(node.func), *map(shape, node.args), *map(shape, node.keywords)
    if kind is list:
        return tuple(map(shape, node))
    if isinstance(node, ast.AST):
        return kind, *(shape(getattr(node, f, None)) for f in node._fields if f != "ctx")
    return node


def pattern_names(pattern: ast.expr) -> list[str]:
    if isinstance(pattern, ast.Name):
        return [pattern.id]
    if isinstance(pattern, ast.Starred):
        return pattern_names(pattern.value)
    if isinstance(pattern, ast.Tuple | ast.List):
        return [name for element in pattern.elts for name in pattern_names(element)]
    return []


def only_names(pattern: ast.expr) -> bool:
    """Whether assigning to it binds variables and does nothing else."""
    if isinstance(pattern, ast.Tuple | ast.List):
        return all(map(only_names, pattern.elts))
    return isinstance(pattern.value if isinstance(pattern, ast.Starred) else pattern, ast.Name)


def blocks(statement: ast.AST) -> Sequence[list[ast.stmt]]:
    """The blocks of a compound statement, other than a definition's."""
    return () if type(statement) is ast.Assign else tuple(_blocks(statement))


def _blocks(statement: ast.AST) -> Iterator[list[ast.stmt]]:
    if isinstance(statement, ast.If | ast.For | ast.While):
        yield from (statement.body, statement.orelse)
    elif isinstance(statement, ast.With):
        yield statement.body
    elif isinstance(statement, ast.Try | ast.TryStar):
        yield statement.body
        yield from (handler.body for handler in statement.handlers)
        yield from (statement.orelse, statement.finalbody)
    elif isinstance(statement, ast.Match):
        yield from (case.body for case in statement.cases)


def header(statement: ast.stmt) -> list[ast.AST]:
    """The parts of a statement that are not in its blocks."""
    if type(statement) is ast.Assign:
        return [statement]
    if isinstance(statement, ast.If | ast.While):
        return [statement.test]
    if isinstance(statement, ast.For):
        return [statement.iter, statement.target]
    if isinstance(statement, ast.With):
        return list(statement.items)
    if isinstance(statement, ast.Try | ast.TryStar):
        return [handler.type for handler in statement.handlers if handler.type]
    if isinstance(statement, ast.Match):
        cases = [part for case in statement.cases for part in (case.pattern, case.guard) if part]
        return [statement.subject, *cases]
    return [statement]


def statements(body: list[ast.stmt]) -> list[ast.stmt]:
    """The statements of a block and of the blocks in it, other than definitions' bodies."""
    found = list(body)
    for statement in found:
        for block in blocks(statement):
            found += block
    return found


def parameter_names(arguments: ast.arguments) -> list[str]:
    """All parameters in the order of the signature."""
    starred = [arguments.vararg] if arguments.vararg else []
    double = [arguments.kwarg] if arguments.kwarg else []
    every = [*arguments.posonlyargs, *arguments.args, *starred, *arguments.kwonlyargs, *double]
    return [parameter.arg for parameter in every]


def unused_name(wanted: str, *taken: "set[str] | frozenset[str] | dict[str, object]") -> str:
    """`wanted`, or else `wanted_2`, `wanted_3` and so on."""
    name, number = wanted, 1
    while any(name in names for names in taken):
        number += 1
        name = f"{wanted}_{number}"
    return name


def defaults_of(signature: ast.arguments) -> dict[str, ast.expr]:
    positional = [*signature.posonlyargs, *signature.args]
    last = positional[len(positional) - len(signature.defaults) :]
    pairs = [*zip(last, signature.defaults), *zip(signature.kwonlyargs, signature.kw_defaults)]
    return {parameter.arg: default for parameter, default in pairs if default is not None}


@functools.lru_cache(maxsize=1024)
def identifier(text: str) -> str:
    name = re.sub(r"\W", "_", text).strip("_") or "value"
    return name if name.isidentifier() else f"_{name}"


class Handlers(dict[type, Callable[[State, Any], Outcome]]):
    """A function for each class of node or plan. Mutually recursive modules meet here."""

    def register(
        self, *kinds: type
    ) -> Callable[[Callable[[State, Kind], Outcome]], Callable[[State, Kind], Outcome]]:
        def add(handler: Callable[[State, Kind], Outcome]) -> Callable[[State, Kind], Outcome]:
            self.update(dict.fromkeys(kinds, handler))
            return handler

        return add
