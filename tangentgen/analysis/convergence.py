"""Finding the loops and recursions of a library that go on until a result is good enough.

Their values converge, but their tangents need not have: an iteration that starts at its solution
stops at once, with the tangent of its first guess. So these are refused, whatever they are called.
"""

import ast
import re
import types
from collections.abc import Iterable, Iterator

from tangentgen import syntax
from tangentgen.analysis.context import Context, UserCall
from tangentgen.analysis.plans import Dynamic
from tangentgen.frontend.origin import is_library
from tangentgen.frontend.scopes import stored_names
from tangentgen.frontend.verify import nested_codes
from tangentgen.ir.types import NOTHING

ITERATES = "It iterates until it converges, and the derivative of its iterations may be wrong."

_LIMIT = re.compile(r"(?i)(\b|_)(max|n|num)?_?iter(s|ations?)?\b")
_ORDERS = ast.Lt, ast.LtE, ast.Gt, ast.GtE
_KINDS = frozenset("ndim dtype isinstance iscomplexobj isrealobj isscalar".split())
_SIZES = frozenset("shape size len xp_size".split())
Loop = ast.For | ast.While
Tests = tuple[ast.expr, ...]


def forbid_iterations(contexts: Iterable[Context]) -> None:
    """This runs when the analysis is complete, and so changes no kind or activity."""
    for context in contexts:
        if context.last_round and is_library(context.function.function):
            for statement in context.reached:
                if isinstance(statement, Loop) and _Loop(context, statement).converges():
                    context.forbidden[statement] = ITERATES
            for statement in _adaptive_recursions(context):
                context.forbidden[statement] = ITERATES


def _data_in(node: ast.AST, asked: frozenset[str]) -> Iterator[ast.Name]:
    """The names whose contents an expression reads. `asked` are questions that read none."""
    match node:
        case ast.Name():
            yield node
        case ast.Attribute(attr=name) if name in asked:
            pass
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)) if name in asked:
            pass
        case ast.Compare(ops=[ast.Is() | ast.IsNot()], comparators=[ast.Constant(None)]):
            pass
        case _:
            for child in syntax.children(node):
                yield from _data_in(child, asked)


def _is_active(context: Context, name: ast.Name) -> bool:
    return context.values.get(name, NOTHING).active


def _under_tests(body: list[ast.stmt], *tests: ast.expr) -> Iterator[tuple[ast.stmt, Tests]]:
    """Each statement, with the conditions around it."""
    for statement in body:
        yield statement, tests
        own = [part for field in ("test", "subject") if (part := getattr(statement, field, None))]
        for block in syntax.blocks(statement):
            yield from _under_tests(block, *tests, *own)


class _Loop:
    """One loop: what its rounds change, and which of that depends on the inputs."""

    def __init__(self, context: Context, node: Loop) -> None:
        self.context, self.node = context, node
        self.statements = [each for each in _under_tests(node.body) if each[0] in context.reached]
        self.changed = {name for each, _ in self.statements for name in self._changed_by(each)}
        self.changed.update(self._changed_by(node) if isinstance(node, ast.While) else ())
        self.counters = set(stored_names(node.target) if isinstance(node, ast.For) else ())
        # A flag or a count has no tangent, but may still be set by a test of what has one.
        self.steered: set[str] = set()
        while more := self._newly_steered():
            self.steered |= more

    def converges(self) -> bool:
        """Whether it works on active values, and what they come to decides when it ends."""
        node = self.node
        if not any(map(self.context.has_tangent, self.changed - self.counters)):
            return False
        if isinstance(node, ast.For) and _LIMIT.search(ast.unparse(node.iter)):
            return True
        inner = [each for each, _ in self.statements if isinstance(each, Loop)]
        theirs = {each for loop in inner for each in syntax.statements(loop.body)}
        exits = [
            tests
            for each, tests in self.statements
            if isinstance(each, ast.Return) or (isinstance(each, ast.Break) and each not in theirs)
        ]
        if isinstance(node, ast.While):
            if isinstance(node.test, ast.Constant) and not any(exits):
                return True  # only an exception ends it
            exits.append((node.test,))
        return any(self._moves(test) for tests in exits for test in tests)

    def _changed_by(self, statement: ast.stmt) -> Iterator[str]:
        for node in (each for part in syntax.header(statement) for each in syntax.walk(part)):
            plan = self.context.plans.get(node)
            if isinstance(getattr(node, "ctx", None), ast.Store | ast.Del):
                while isinstance(node, ast.Subscript | ast.Attribute):
                    node = node.value
                yield from [node.id] if isinstance(node, ast.Name) else []
            elif isinstance(node, ast.Call):
                is_unseen = isinstance(plan, Dynamic | UserCall)
                if is_unseen or isinstance(statement, ast.Expr) or node in self.context.methods:
                    for name in _data_in(node, _KINDS | _SIZES):
                        value = self.context.values.get(name, NOTHING)
                        if value.active and value.sites:
                            yield name.id

    def _newly_steered(self) -> set[str]:
        return {
            name
            for each, tests in self.statements
            if any(map(self._moves, [*tests, *syntax.header(each)]))
            for name in self._changed_by(each)
        } - self.steered

    def _moves(self, node: ast.AST) -> bool:
        """Whether it differs from round to round in a way that depends on the inputs."""
        if isinstance(node, ast.BoolOp | ast.Compare) and any(_data_in(node, _KINDS)):
            return any(map(self._moves, syntax.children(node)))
        read = list(_data_in(node, _KINDS | _SIZES))
        measured = [name for name in _data_in(node, _KINDS) if name.id in self.changed]
        if any(name.id in self.steered - self.counters for name in (*read, *measured)):
            return True
        varies = any(name.id in self.changed | self.counters for name in read)
        return varies and any(_is_active(self.context, name) for name in read)


def _adaptive_recursions(context: Context) -> list[ast.stmt]:
    """The tests of size on active values, in a function that may go on to call itself."""
    tests: list[ast.stmt] = [
        statement
        for statement in context.reached
        if isinstance(statement, ast.If) and not isinstance(statement.body[-1], ast.Raise)
    ]
    if not (tests and _is_recursive(context)):
        return []
    compares = any(
        _is_active(context, name)
        for node in context.values
        if isinstance(node, ast.Compare | ast.Call) and _measures(node)
        for name in _data_in(node, _KINDS | _SIZES)
    )
    calls = [s for s in context.reached if isinstance(s, ast.stmt) and _leads_back(context, s)]
    return calls if compares else []


def _measures(node: ast.Compare | ast.Call) -> bool:
    if isinstance(node, ast.Call):
        return ast.unparse(node.func).endswith("close")
    return isinstance(node.ops[0], _ORDERS) and syntax.literal_number(node.comparators[0]) != 0


def _is_recursive(context: Context) -> bool:
    return any(_leads_back(context, each) for each in context.reached if isinstance(each, ast.stmt))


def _leads_back(context: Context, statement: ast.stmt) -> bool:
    """Whether it calls the function that it is in, or one of the same module that does."""
    own, namespace = getattr(context.scope.node, "name", ""), context.globals
    pending = []
    for node in (each for part in syntax.header(statement) for each in syntax.walk(part)):
        match node:
            case ast.Call(func=ast.Name(id=name) | ast.Attribute(ast.Name("self"), name)):
                pending.append(name)
    for name in pending:
        function = namespace.get(name)
        if type(function) is types.FunctionType and function.__globals__ is namespace:
            for code in (function.__code__, *nested_codes(function.__code__)):
                pending += [n for n in code.co_names if n in namespace and n not in pending]
    return own in pending
