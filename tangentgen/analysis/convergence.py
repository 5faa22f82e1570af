"""Finding the loops and recursions of a library that go on until a result is good enough.

Their values converge, but their tangents need not have: an iteration that starts at its solution
stops at once, with the tangent of its first guess. So these are refused, whatever they are called.
"""

import ast
import dis
import functools
import re
import types
from collections.abc import Iterable, Iterator

from tangentgen import syntax
from tangentgen.analysis.context import Context, UserCall
from tangentgen.analysis.plans import Dynamic
from tangentgen.frontend.origin import module_of
from tangentgen.frontend.scopes import stored_names
from tangentgen.frontend.verify import nested_codes
from tangentgen.ir.types import NOTHING, AbstractValue

ITERATES = "It iterates until it converges, and the derivative of its iterations may be wrong."

_CHECKED = "numpy.", "scipy."
_LIMIT = re.compile(r"(?i)(\b|_)(max|n|num)?_?iter(s|ations?)?\b")
_RANGE = re.compile(r"(enumerate\()?range\(")
_ORDERS = ast.Lt, ast.LtE, ast.Gt, ast.GtE
_NOT_AFFINE = ast.Call, ast.Subscript, ast.Div, ast.Pow
_KINDS = frozenset("ndim dtype flags isinstance iscomplexobj isrealobj isscalar".split())
_SIZES = frozenset("shape size len xp_size".split())
Loop = ast.For | ast.While
Tests = tuple[ast.expr, ...]


def forbid_iterations(contexts: Iterable[Context]) -> bool:
    """Whether the analysis must run again, to tell the callers of a search that it is refused."""
    is_news = False
    for context in contexts:
        if context.last_round and module_of(context.function.function).startswith(_CHECKED):
            loops = [each for each in context.reached if isinstance(each, Loop)]
            found: list[ast.stmt] = [loop for loop in loops if _Loop(context, loop).converges()]
            found += _adaptive_recursions(context)
            context.forbidden.update(dict.fromkeys(found, ITERATES))
            # A search builds its result from constants, and so it would seem to need no tangent.
            if found and not (context.is_active or context.result.is_integer):
                context.has_effects = is_news = True
    return is_news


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
        case ast.Compare(ops=[ast.Eq() | ast.NotEq()], comparators=[ast.Constant(0)]):
            pass  # a tie, which is reported as such
        case _:
            for child in syntax.children(node):
                yield from _data_in(child, asked)


def _is_active(context: Context, name: ast.Name) -> bool:
    return _is_continuous(context.values.get(name, NOTHING))


def _is_continuous(value: AbstractValue) -> bool:
    return value.active and not value.is_integer


def _under_tests(body: list[ast.stmt], *tests: ast.expr) -> Iterator[tuple[ast.stmt, Tests]]:
    """Each statement, with the conditions around it."""
    for statement in body:
        yield statement, tests
        own = [part for field in ("test", "subject") if (part := getattr(statement, field, None))]
        for block in syntax.blocks(statement):
            yield from _under_tests(block, *tests, *own)


def _apart(statement: ast.stmt) -> list[ast.stmt]:
    """`a, b = x, y` as two assignments, since neither name depends on the other's value."""
    match statement:
        case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)) if len(targets) == len(values):
            return [ast.Assign([target], value) for target, value in zip(targets, values)]
    return [statement]


def _only_selects(statement: ast.stmt) -> bool:
    """Whether it names a part of a value, as a loop does that trims an array, or only tests."""
    match statement:
        case ast.Assign([ast.Name()], ast.Subscript(ast.Name())):
            return True
    return isinstance(statement, ast.If) and not any(
        isinstance(node, ast.NamedExpr) for node in syntax.walk(statement.test)
    )


class _Loop:
    """One loop: what its rounds change, and which of that depends on the inputs."""

    def __init__(self, context: Context, node: Loop) -> None:
        self.context, self.node = context, node
        self.statements = [
            (part, tests)
            for each, tests in _under_tests(node.body)
            if each in context.reached
            for part in _apart(each)
        ]
        self.changed = {name for each, _ in self.statements for name in self._changed_by(each)}
        self.changed.update(self._changed_by(node) if isinstance(node, ast.While) else ())
        # What is stored on the way out reaches no later round.
        ifs = [each for each, _ in self.statements if isinstance(each, ast.If)]
        last = {s for each in ifs if isinstance(each.body[-1], ast.Return) for s in each.body}
        staying = [each for each, _ in self.statements if each not in last]
        self.carried = {n for each in staying for n in self._changed_by(each, each not in ifs)}
        self.counters = set(stored_names(node.target) if isinstance(node, ast.For) else ())
        self.indices = self._indices()
        # A flag or a count has no tangent, but may still be set by a test of what has one.
        self.steered: set[str] = set()
        while more := self._newly_steered():
            self.steered |= more

    def converges(self) -> bool:
        """Whether it works on active values, and what they come to decides when it ends."""
        node = self.node
        if self._searches():
            return True
        computing = [each for each, _ in self.statements if not _only_selects(each)]
        computed = {name for each in computing for name in self._changed_by(each)}
        owners = {name: self.context.owner(name) for name in computed - self.counters}
        held = [owner.variables.get(name, NOTHING) for name, owner in owners.items() if owner]
        if not any(map(_is_continuous, held)):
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

    def _searches(self) -> bool:
        """Whether a test of active values decides what it is next given, as in a bisection."""
        nodes = [(each, node) for each, _ in self.statements for node in _nodes_of(each)]
        computing = {each for each, node in nodes if isinstance(node, ast.BinOp)}
        for home, test in nodes:
            if not (isinstance(test, ast.Compare) and isinstance(test.ops[0], _ORDERS)):
                continue
            decided = {
                name
                for each in syntax.statements([home])
                for name in self._changed_by(each, by_calls=False)
            }
            tested = list(_data_in(test, _KINDS | _SIZES))
            if any(_is_active(self.context, name) for name in tested):
                if self._computed_from(decided, computing) & {name.id for name in tested}:
                    return True
        return False

    def _computed_from(self, sources: set[str], computing: set[ast.stmt]) -> set[str]:
        """The variables that arithmetic makes of these, other than by updating themselves."""
        reached, computed = set(sources), set[str]()
        for _ in self.statements:
            before = len(reached), len(computed)
            for each, _ in self.statements:
                changed = set(self._changed_by(each, by_calls=False))
                read = {
                    n.id for part in syntax.header(each) for n in _data_in(part, _KINDS | _SIZES)
                }
                if inputs := (read - changed) & reached:
                    reached |= changed
                    computed |= changed if each in computing or inputs & computed else set()
            if before == (len(reached), len(computed)):
                break
        return computed

    def _indices(self) -> set[str]:
        """The counters of a range, and the variables that only shift or scale them."""
        if not (isinstance(self.node, ast.For) and _RANGE.match(ast.unparse(self.node.iter))):
            return set()
        found, others = set(self.counters), set[str]()
        for each, _ in self.statements:
            is_index = isinstance(each, ast.Assign) and self._is_affine(each.value, found - others)
            (found if is_index else others).update(self._changed_by(each, by_calls=False))
        return found - others

    def _is_affine(self, node: ast.AST, indices: set[str]) -> bool:
        if any(isinstance(getattr(n, "op", n), _NOT_AFFINE) for n in syntax.walk(node)):
            return False
        read = {name.id for name in _data_in(node, _KINDS | _SIZES)}
        return bool(read & indices) and not (read - indices) & self.carried

    def _changed_by(self, statement: ast.stmt, by_calls: bool = True) -> Iterator[str]:
        for node in _nodes_of(statement):
            plan = self.context.plans.get(node)
            if isinstance(getattr(node, "ctx", None), ast.Store | ast.Del):
                while isinstance(node, ast.Subscript | ast.Attribute):
                    node = node.value
                yield from [node.id] if isinstance(node, ast.Name) else []
            elif by_calls and isinstance(node, ast.Call):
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
        if self._is_affine(node, self.indices):
            return False
        read = list(_data_in(node, _KINDS | _SIZES))
        measured = [name for name in _data_in(node, _KINDS) if name.id in self.changed]
        if any(name.id in self.steered - self.counters for name in (*read, *measured)):
            return True
        varies = any(name.id in self.changed | self.counters for name in read)
        return varies and any(_is_active(self.context, name) for name in read)


def _adaptive_recursions(context: Context) -> list[ast.stmt]:
    """The calls by which a function comes back to itself, if it also measures active values."""
    reached = [each for each in context.reached if isinstance(each, ast.stmt)]
    statements = [each for each in reached if not isinstance(each, ast.FunctionDef)]
    compares = any(
        _is_active(context, name)
        for each in statements
        if not (isinstance(each, ast.If) and isinstance(each.body[-1], ast.Raise))
        for node in _nodes_of(each)
        if isinstance(node, ast.Compare | ast.Call) and _measures(node)
        for name in _data_in(node, _KINDS | _SIZES)
    )
    return [each for each in statements if compares and _leads_back(context, each)]


def _nodes_of(statement: ast.stmt) -> list[ast.AST]:
    return [node for part in syntax.header(statement) for node in syntax.walk(part)]


def _measures(node: ast.Compare | ast.Call) -> bool:
    if isinstance(node, ast.Call):
        return ast.unparse(node.func).endswith("close")
    return isinstance(node.ops[0], _ORDERS) and syntax.literal_number(node.comparators[0]) != 0


def _leads_back(context: Context, statement: ast.stmt) -> bool:
    """Whether it calls the function that it is in, or one of the same module that does."""
    own = getattr(context.scope.node, "name", ""), context.source.node.name
    namespace = context.globals
    pending = []
    for node in _nodes_of(statement):
        match node:
            case ast.Call(func=ast.Name(id=name) | ast.Attribute(ast.Name("self"), name)):
                pending.append(name)
    for name in pending:
        function = namespace.get(name)
        if type(function) is types.FunctionType and function.__globals__ is namespace:
            pending += [called for called in _globals_called(function) if called not in pending]
    return any(name in pending for name in own)


@functools.cache
def _globals_called(function: types.FunctionType) -> list[str]:
    codes = function.__code__, *nested_codes(function.__code__)
    steps = [step for code in codes for step in dis.get_instructions(code)]
    return [step.argval for step in steps if step.opname == "LOAD_GLOBAL" and (step.arg or 0) & 1]
