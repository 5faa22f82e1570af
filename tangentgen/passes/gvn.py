"""Global value numbering: the tangents that are equal when a derivative is differentiated again.

Each round gives `x` a second tangent equal to the first, and left alone the code would double
or triple. So the function is run on fingerprints: large numbers that add and multiply as the
values do. Equal fingerprints mean equal polynomials, but for a chance of about 2**-120.
"""

import ast
import decimal
import hashlib
import itertools
from collections.abc import Callable
from typing import Any

from tangentgen import syntax
from tangentgen.ir import instructions as ir
from tangentgen.ir.procedure import Procedure

_PRIME = 2**127 - 1
State = dict[str, int]  # the fingerprint of each variable that is surely bound


def merge_equal_values(
    procedure: Procedure,
    values: set[str],
    protected: set[str],
    discrete: set[str],
    is_pure: Callable[[ast.expr], bool],
) -> None:
    """`values` are the variables that never change in place; `protected` ones are the primal's.

    `discrete` ones may be integers or masks, which cannot stand in for a tangent that equals them.
    """
    numbering = _Numbering(values, protected, discrete, is_pure)
    parameters = syntax.parameter_names(procedure.parameters)
    numbering.block(procedure.body, {name: _digest(name) for name in parameters if name in values})
    _remove_unused(procedure.body, values - protected)


def _digest(*parts: Any) -> int:
    return int.from_bytes(hashlib.blake2b(repr(parts).encode(), digest_size=15).digest())


def _entries(step: ir.Instruction) -> list[tuple[str, ast.expr]]:
    """The names that an instruction assigns, each with its own value."""
    if isinstance(step, ir.Update) and isinstance(step.target, ast.Name):
        return [(step.target.id, ast.BinOp(syntax.name(step.target.id), step.op, step.value))]
    if not isinstance(step, ir.Assign):
        return []
    left, right = [step.target], [step.value]
    if isinstance(step.target, ast.Tuple) and isinstance(step.value, ast.Tuple):
        left, right = step.target.elts, step.value.elts
    names = [each.id for each in left if isinstance(each, ast.Name)]
    is_plain = len(names) == len(left) == len(right) and ast.Starred not in map(type, right)
    return list(zip(names, right)) if is_plain else []


def _rewritten(step: ir.Instruction, entries: list[tuple[str, ast.expr]]) -> ir.Assign:
    return ir.Assign(*syntax.joined([(syntax.name(n), value) for n, value in entries])).like(step)


def _bound_in(step: ir.Instruction) -> set[str]:
    steps = list(ir.walk([step]))
    nodes = [node for each in steps for part in each.operands() for node in syntax.walk(part)]
    stored = {n.id for n in nodes if type(n) is ast.Name and type(n.ctx) is not ast.Load}
    return stored.union(*(each.binds() for each in steps))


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
            top, bottom = decimal.Decimal(repr(literal)).as_integer_ratio()  # as it is folded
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

    def block(self, body: ir.Block, state: State | None) -> State | None:
        holders: dict[int, str] | None = None
        for place, step in enumerate(body):
            if state is None:
                break
            if holders is None:
                holders = {
                    n: name for name, n in reversed(state.items()) if name not in self.discrete
                }
            entries = _entries(step)
            if entries and all(name in self.values for name, _ in entries):
                body[place] = self.assign(step, entries, state, holders)
            else:
                state, holders = self.other(step, state, holders), None
        return state

    def assign(
        self,
        step: ir.Instruction,
        entries: list[tuple[str, ast.expr]],
        state: State,
        holders: dict[int, str],
    ) -> ir.Instruction:
        numbered = [self.number(value, state, holders) for _, value in entries]
        if self.rewrites and not all(name in self.protected for name, _ in entries):
            step = _rewritten(
                step,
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
        return step

    def other(self, step: ir.Instruction, state: State, holders: dict[int, str]) -> State | None:
        if isinstance(step, ir.Return | ir.Raise):
            if isinstance(step, ir.Return) and self.rewrites:
                step.replace(lambda value: self.number(value, state, holders)[1])
            return None
        if isinstance(step, ir.Break | ir.Continue):
            self.jumps[-1][isinstance(step, ir.Continue)].append(state)
            return None
        if isinstance(step, ir.If):
            return self.join([self.block(block, dict(state)) for block in step.blocks()])
        if isinstance(step, ir.For | ir.While):
            return self.loop(step, state)
        bound = _bound_in(step)
        left = {name: number for name, number in state.items() if name not in bound}
        if self.jumps and step.blocks():  # it may leave the loop
            for exits in self.jumps[-1]:
                exits.append(dict(left))
        assigned = [] if step.blocks() else step.binds()
        return left | {name: self.fresh() for name in assigned if name in self.values}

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

    def loop(self, node: ir.For | ir.While, entry: State) -> State | None:
        rewrites, self.rewrites = self.rewrites, False
        changing = _bound_in(node)
        targets = node.binds()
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


def _remove_unused(body: ir.Block, removable: set[str]) -> None:
    sources: dict[str, list[str]] = {name: [] for name in removable}
    needed: list[str] = []
    for step in ir.walk(body):
        entries = _entries(step)
        for name, value in entries:
            sources.get(name, needed).extend(syntax.names_in(value))
        needed += () if entries else step.summary.names
    for name in needed:
        needed += sources.pop(name, ())
    _prune(body, set(sources))


def _prune(body: ir.Block, unused: set[str]) -> None:
    kept = []
    for step in body:
        for block in step.blocks():
            _prune(block, unused)
        entries = _entries(step)
        used = [(name, value) for name, value in entries if name not in unused]
        if used or not entries:
            kept.append(_rewritten(step, used) if len(used) < len(entries) else step)
    body[:] = kept
