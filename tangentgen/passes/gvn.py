"""Finding the tangents that are equal, when one derivative is differentiated again.

Each round gives `x` a second tangent equal to the first, and left alone the code would double
or triple. So the function is run on fingerprints: large numbers that add and multiply as the
values do. Equal fingerprints mean equal polynomials, but for a chance of about 2**-120.
"""

import ast
import hashlib
import itertools
from collections.abc import Callable
from typing import Any

from tangentgen import syntax
from tangentgen.passes.notes import assigned_names

_PRIME = 2**127 - 1
State = dict[str, int]  # the fingerprint of each variable that is surely bound


def merge_equal_values(
    function: ast.FunctionDef,
    values: set[str],
    protected: set[str],
    discrete: set[str],
    is_pure: Callable[[ast.expr], bool],
) -> None:
    """`values` are the variables that never change in place; `protected` ones are the primal's.

    `discrete` ones may be integers or masks, which cannot stand in for a tangent that equals them.
    """
    numbering = _Numbering(values, protected, discrete, is_pure)
    parameters = [p.arg for p in ast.walk(function.args) if isinstance(p, ast.arg)]
    numbering.block(function.body, {name: _digest(name) for name in parameters if name in values})
    _remove_unused(function.body, values - protected)


def _digest(*parts: Any) -> int:
    return int.from_bytes(hashlib.blake2b(repr(parts).encode(), digest_size=15).digest())


def _entries(statement: ast.stmt) -> list[tuple[str, ast.expr]]:
    """The names that a statement assigns, each with its own value."""
    if isinstance(statement, ast.AugAssign) and isinstance(statement.target, ast.Name):
        name = statement.target.id
        return [(name, ast.BinOp(syntax.name(name), statement.op, statement.value))]
    if not isinstance(statement, ast.Assign) or statement.targets[1:]:
        return []
    left, right = [statement.targets[0]], [statement.value]
    if isinstance(left[0], ast.Tuple) and isinstance(right[0], ast.Tuple):
        left, right = left[0].elts, right[0].elts
    names = [each.id for each in left if isinstance(each, ast.Name)]
    plain = len(names) == len(left) == len(right) and not any(
        isinstance(e, ast.Starred) for e in right
    )
    return list(zip(names, right)) if plain else []


def _rewrite(statement: Any, entries: list[tuple[str, ast.expr]]) -> None:
    """In place, since notes belong to the statement object."""
    left: ast.expr = syntax.target(entries[0][0])
    right = entries[0][1]
    if entries[1:]:
        left = syntax.tuple_of(syntax.target(name) for name, _ in entries)
        right = syntax.tuple_of(value for _, value in entries)
    statement.__class__, statement.targets, statement.value = ast.Assign, [left], right
    statement.lineno, statement.type_comment = 0, None


def _bound_in(node: ast.AST) -> set[str]:
    inner = [each for each in syntax.walk(node) if isinstance(each, ast.stmt)]
    loops = [syntax.names_in(each.target) for each in inner if isinstance(each, ast.For)]
    stored = [
        n.id for n in syntax.walk(node) if type(n) is ast.Name and type(n.ctx) is not ast.Load
    ]
    return set(stored).union(*map(assigned_names, inner), *loops)


class _Numbering:
    def __init__(
        self,
        values: set[str],
        protected: set[str],
        discrete: set[str],
        is_pure: Callable[[ast.expr], bool],
    ) -> None:
        self.values, self.protected, self.is_pure = values, protected, is_pure
        self.discrete = discrete
        self.rewrites = True  # not while a loop's classes are only a guess
        self.jumps: list[tuple[list[State], list[State]]] = []  # at `break`, and at `continue`
        self.serial = itertools.count()

    def fresh(self) -> int:
        return _digest(next(self.serial))

    def number(self, node: Any, state: State, holders: dict[int, str]) -> tuple[int, Any]:
        """The fingerprint, and the expression with variables for the parts that one holds."""
        if (literal := syntax.literal_number(node)) is not None and abs(literal) < float("inf"):
            top, bottom = literal.as_integer_ratio()
            return top * pow(bottom, -1, _PRIME) % _PRIME, node
        if type(node) is ast.Name and node.id in state:
            result = state[node.id]
        elif isinstance(node, ast.Name | ast.Attribute | ast.Constant) and self.is_pure(node):
            return _digest(syntax.shape(node)), node
        elif isinstance(
            node,
            ast.BinOp
            | ast.UnaryOp
            | ast.Call
            | ast.Subscript
            | ast.Tuple
            | ast.Compare
            | ast.IfExp
            | ast.Slice
            | ast.keyword,
        ):
            parts: list[int] = []

            def visit(child: Any) -> Any:
                number, child = self.number(child, state, holders)
                parts.append(number)
                return child

            node = syntax.map_children(node, visit)
            result = _combine(node, parts)
        else:
            return self.fresh(), node
        is_value = isinstance(node, ast.Name | ast.BinOp | ast.UnaryOp | ast.Call)
        return result, syntax.name(holders[result]) if is_value and result in holders else node

    def block(self, body: list[ast.stmt], state: State | None) -> State | None:
        holders: dict[int, str] | None = None
        for statement in body:
            if state is None:
                break
            if holders is None:
                holders = {
                    n: name for name, n in reversed(state.items()) if name not in self.discrete
                }
            entries = _entries(statement)
            if entries and all(name in self.values for name, _ in entries):
                self.assign(statement, entries, state, holders)
            else:
                state, holders = self.other(statement, state, holders), None
        return state

    def assign(
        self,
        statement: ast.stmt,
        entries: list[tuple[str, ast.expr]],
        state: State,
        holders: dict[int, str],
    ) -> None:
        numbered = [self.number(value, state, holders) for _, value in entries]
        if self.rewrites and not all(name in self.protected for name, _ in entries):
            _rewrite(
                statement,
                [
                    (n, old if n in self.protected else new)
                    for (n, old), (_, new) in zip(entries, numbered)
                ],
            )
        for name, _ in entries:
            old = state.pop(name, None)
            if old is not None and holders.get(old) == name:
                del holders[old]
                heirs = (
                    n for n, number in state.items() if number == old and n not in self.discrete
                )
                if heir := next(heirs, None):
                    holders[old] = heir
        for (name, _), (number, _) in zip(entries, numbered):
            state[name] = number
            if name not in self.discrete:
                holders.setdefault(number, name)

    def other(self, node: ast.stmt, state: State, holders: dict[int, str]) -> State | None:
        if isinstance(node, ast.Return | ast.Raise):
            if isinstance(node, ast.Return) and node.value and self.rewrites:
                node.value = self.number(node.value, state, holders)[1]
            return None
        if isinstance(node, ast.Break | ast.Continue):
            self.jumps[-1][isinstance(node, ast.Continue)].append(state)
            return None
        if isinstance(node, ast.If):
            return self.join([self.block(block, dict(state)) for block in (node.body, node.orelse)])
        if isinstance(node, ast.For | ast.While):
            return self.loop(node, state)
        state = (
            {name: number for name, number in state.items() if name not in _bound_in(node)}
            if not isinstance(node, ast.Expr)
            else state
        )
        if len(self.jumps) > 0 and any(syntax.blocks(node)):  # it may leave the loop
            for exits in self.jumps[-1]:
                exits.append(dict(state))
        return state | {name: self.fresh() for name in assigned_names(node) if name in self.values}

    def join(self, states: list[State | None]) -> State | None:
        """Variables stay equal if they are equal on every path."""
        reached = [state for state in states if state is not None]
        classes: dict[tuple[int, ...], int] = {}
        result = {}
        for name in reached[0] if reached else ():
            if all(name in state for state in reached):
                numbers = tuple(state[name] for state in reached)
                same = len(set(numbers)) == 1
                result[name] = numbers[0] if same else classes.setdefault(numbers, self.fresh())
        return result if reached else None

    def loop(self, node: ast.For | ast.While, entry: State) -> State | None:
        rewrites, self.rewrites = self.rewrites, False
        changing = _bound_in(node)
        targets = syntax.names_in(node.target) if isinstance(node, ast.For) else []
        classes: dict[str, Any] = {name: entry[name] for name in entry if name in changing}
        settled = False
        while True:  # suppose that what is equal on entry stays equal, and split what does not
            numbers = {each: self.fresh() for each in classes.values()}
            head = entry | {name: numbers[each] for name, each in classes.items()}
            self.jumps.append(([], []))
            start = head | {name: self.fresh() for name in targets if name in self.values}
            end = self.block(node.body, start)
            breaks, continues = self.jumps.pop()
            if settled:
                return self.join([self.block(node.orelse, head), *breaks])
            again = self.join([end, *continues]) or head
            refined = {name: (head[name], again.get(name, name)) for name in classes}
            if len(set(refined.values())) == len(numbers):
                settled, self.rewrites = True, rewrites
            classes = refined


def _combine(node: ast.AST, parts: list[int]) -> int:
    op = getattr(node, "op", None)
    if isinstance(op, ast.USub):
        return -parts[0] % _PRIME
    if isinstance(op, ast.Add | ast.Sub):
        return (parts[0] + (parts[1] if isinstance(op, ast.Add) else -parts[1])) % _PRIME
    if isinstance(op, ast.Mult):
        return parts[0] * parts[1] % _PRIME
    if isinstance(node, ast.BinOp) and isinstance(op, ast.Div):
        # Only a literal is inverted: x * y / y is not x where y is 0.
        literal = syntax.literal_number(node.right)
        return (
            parts[0] * (pow(parts[1], -1, _PRIME) if literal else _digest("/", parts[1])) % _PRIME
        )
    if (
        isinstance(node, ast.BinOp)
        and isinstance(op, ast.Pow)
        and syntax.literal_number(node.right) in range(1, 64)
    ):
        return pow(parts[0], parts[1], _PRIME)
    absent = [getattr(node, field) is None for field in syntax.child_fields(node)]
    labels = [type(each).__name__ for each in (node, op, *getattr(node, "ops", ()))]
    return _digest(labels, getattr(node, "arg", None), absent, parts)


def _remove_unused(body: list[ast.stmt], removable: set[str]) -> None:
    sources: dict[str, list[str]] = {name: [] for name in removable}
    needed: list[str] = []
    for statement in syntax.statements(body):
        entries = _entries(statement)
        for name, value in entries:
            sources.get(name, needed).extend(syntax.names_in(value))
        for part in () if entries else syntax.header(statement):
            needed += syntax.names_in(part)
    for name in needed:
        needed += sources.pop(name, ())
    _prune(body, set(sources))


def _prune(body: list[ast.stmt], unused: set[str]) -> None:
    kept = []
    for statement in body:
        for block in filter(None, syntax.blocks(statement)):
            _prune(block, unused)
        entries = _entries(statement)
        used = [(name, value) for name, value in entries if name not in unused]
        if used and len(used) < len(entries):
            _rewrite(statement, used)
        if used or not entries:
            kept.append(statement)
    body[:] = kept or [ast.Pass()]
