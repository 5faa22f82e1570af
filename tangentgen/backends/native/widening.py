"""Writing out a few directions side by side: one primal, and a copy of each tangent statement."""

import ast
import collections
from collections.abc import Callable
from typing import Any

from tangentgen import syntax
from tangentgen.backends.native.compiled_ties import TESTS
from tangentgen.backends.native.kinds import Kinds, elements_of
from tangentgen.backends.native.known_zeros import is_known_zero, without_zero
from tangentgen.backends.native.purity import is_pure, only_reads
from tangentgen.backends.native.unit import Routine, Unit, stored_names
from tangentgen.ir.types import ScalarType
from tangentgen.tangents.arrays import overwrite

# For a tangent expression and a direction, what is known of it beforehand, or None.
Seeds = Callable[[ast.expr, int], ast.expr | None]


class CannotSplit(Exception):
    """A statement cannot be split into its primal and its tangent part."""


def widen(unit: Unit, count: int, seeds: Seeds) -> None:
    """Each tangent variable `dx` becomes `direction_name(unit, "dx", n)` for each direction n.

    A function that returned a value and its tangent returns the value and a tuple of tangents.
    """
    pairs = _returning_pairs(unit)
    signatures = {name: (r.parameters, r.tangents) for name, r in unit.routines.items()}
    for name, routine in unit.routines.items():
        known = seeds if routine is unit.root else None
        _Widener(unit, routine, count, pairs, signatures, known).run(name in pairs)


def direction_name(unit: Unit, tangent: str, direction: int) -> str:
    return f"{unit.prefix}_{tangent}_{direction}"


def _callee(unit: Unit, node: ast.AST | None) -> str:
    name = getattr(node.func, "id", "") if isinstance(node, ast.Call) else ""
    return name if name in unit.routines else ""


def _returning_pairs(unit: Unit) -> list[str]:
    pairs = [unit.root.node.name]
    for routine in unit.routines.values():
        for node in syntax.walk(routine.node):
            if isinstance(node, ast.Assign) and _callee(unit, node.value):
                if routine.tangents.intersection(stored_names(node.targets[0])):
                    pairs.append(_callee(unit, node.value))
    for name in pairs:
        nodes = syntax.walk(unit.routines[name].node)
        tails = {_callee(unit, node.value) for node in nodes if isinstance(node, ast.Return)}
        pairs += tails.difference([""], pairs)
    if any(name.startswith(unit.prefix) for name in pairs):
        raise CannotSplit  # a user's rule, whose tangents are not marked
    return pairs


class _Widener:
    def __init__(
        self,
        unit: Unit,
        routine: Routine,
        count: int,
        pairs: list[str],
        signatures: dict[str, tuple[list[str], set[str]]],
        seeds: Seeds | None,
    ) -> None:
        self.unit, self.routine, self.tangents = unit, routine, routine.tangents
        self.directions, self.pairs, self.signatures = range(count), pairs, signatures
        self.seeds, self.kinds = seeds, Kinds(unit, routine)
        self.stores = collections.Counter(stored_names(routine.node))
        self.zeros: dict[str, ast.expr] = {}
        self.returns_pairs = False

    def run(self, returns_pairs: bool) -> None:
        self.returns_pairs = returns_pairs
        node, kinds = self.routine.node, self.routine.kinds
        for tangent in self.tangents & kinds.keys():
            kinds |= {
                direction_name(self.unit, tangent, n): kinds[tangent] for n in self.directions
            }
        node.args.args = [
            each
            for given in node.args.args
            for each in (
                [ast.arg(direction_name(self.unit, given.arg, n)) for n in self.directions]
                if given.arg in self.tangents
                else [given]
            )
        ]
        node.body = self._block(node.body)

    def _block(self, body: list[ast.stmt]) -> list[ast.stmt]:
        result = []
        for statement in body:
            for each in self._statement(statement):
                each.lineno = statement.lineno
                result.append(each)
        return result

    def _statement(self, node: Any) -> list[Any]:
        if isinstance(node, ast.If | ast.While | ast.For | ast.Match):
            if isinstance(node, ast.For) and self._has_tangents(node.target):
                node.target, node.iter = self._zipped(node.target, node.iter)
            else:
                self._primal(*syntax.header(node))
            for block in syntax.blocks(node):
                block[:] = self._block(block)
            return [node]
        if isinstance(node, ast.Return) and self.returns_pairs:
            return [ast.Return(self._pair(node.value))]
        if _callee(self.unit, getattr(node, "value", None)):
            return [self._calling(node)]
        if not self._has_tangents(node):
            return [self._primal(node)]
        if isinstance(node, ast.Assign) and not all(map(self._is_tangent, node.targets)):
            left, right = node.targets[0], node.value
            if len(node.targets) > 1 or not (type(left) is type(right) is ast.Tuple):
                raise CannotSplit
            left.elts, right.elts = self._side_by_side(left.elts, right.elts)
            return [node]
        is_update = isinstance(node, ast.AugAssign) and self._is_tangent(node.target)
        if not (is_update or isinstance(node, ast.Assign | ast.Expr)):
            raise CannotSplit
        return [self._noting_zeros(node, self._copy(node, n)) for n in self.directions]

    def _has_tangents(self, node: ast.AST) -> bool:
        return not self.tangents.isdisjoint(syntax.names_in(node))

    def _is_tangent(self, target: ast.expr) -> bool:
        """Whether it is tangents, or a part of one, and nothing else."""
        if isinstance(target, ast.Tuple | ast.List):
            return all(map(self._is_tangent, target.elts))
        if isinstance(target, ast.Subscript | ast.Attribute | ast.Starred):
            return self._is_tangent(target.value)
        return getattr(target, "id", "") in self.tangents

    def _primal(self, *nodes: Any) -> Any:
        for node in nodes:
            called = [name for name in syntax.names_in(node) if name in self.signatures]
            if self._has_tangents(node) or any(
                name in self.pairs or self.signatures[name][1] for name in called
            ):
                raise CannotSplit
        return nodes[0]

    def _side_by_side(self, targets: list[ast.expr], values: list[ast.expr]) -> tuple[Any, Any]:
        if len(targets) != len(values) or ast.Starred in map(type, (*targets, *values)):
            raise CannotSplit
        pairs: list[Any] = []
        for pair in zip(targets, values):
            if self._is_tangent(pair[0]):
                pairs += zip(*map(self._copies, pair))
            else:
                self._primal(*pair)
                pairs.append(pair)
        return [target for target, _ in pairs], [value for _, value in pairs]

    def _zipped(self, target: Any, items: Any) -> tuple[ast.expr, ast.expr]:
        function = self.unit.meaning(getattr(items, "func", items))
        if not isinstance(target, ast.Tuple) or not (function is zip or function is enumerate):
            raise CannotSplit
        if function is zip:
            target.elts, items.args = self._side_by_side(target.elts, items.args)
        else:
            self._primal(target.elts[0], *items.args[1:], *items.keywords)
            target.elts[-1], items.args[0] = self._zipped(target.elts[-1], items.args[0])
        return target, items

    def _pair(self, node: Any) -> ast.expr:
        if _callee(self.unit, node):
            return self._call(node)
        if not (isinstance(node, ast.Tuple) and len(node.elts) == 2):
            raise CannotSplit
        value, tangent = node.elts
        return syntax.tuple_of([self._primal(value), syntax.tuple_of(self._copies(tangent))])

    def _calling(self, node: Any) -> ast.stmt:
        if _callee(self.unit, node.value) in self.pairs and not isinstance(node, ast.Expr):
            target = node.targets[0] if isinstance(node, ast.Assign) else None
            if not (isinstance(target, ast.Tuple) and len(target.elts) == 2):
                raise CannotSplit
            self._primal(target.elts[0])
            if self._is_tangent(target.elts[1]):
                target.elts[1] = ast.Tuple(self._copies(target.elts[1]), ast.Store())
            elif target.elts[1:] and getattr(target.elts[1], "id", "").strip("_"):
                raise CannotSplit
        else:
            self._primal(ast.Pass(), *(c for c in syntax.children(node) if c is not node.value))
        node.value = self._call(node.value)
        return node  # type: ignore[no-any-return]

    def _call(self, call: ast.Call) -> ast.Call:
        names, tangents = self.signatures[_callee(self.unit, call)]
        if not tangents:
            self._primal(ast.Pass(), *call.args, *call.keywords)
            return call
        if len(names) != len(call.args) or ast.Starred in map(type, call.args):
            raise CannotSplit
        call.args = [
            each
            for name, given in zip(names, call.args)
            for each in (self._copies(given) if name in tangents else [self._primal(given)])
        ]
        return call

    def _copies(self, node: ast.expr) -> list[ast.expr]:
        return [self._copy(node, n) for n in self.directions]

    def _copy(self, node: Any, direction: int) -> Any:
        """A tangent statement or expression for one direction. It may change only tangents."""
        if self.seeds and (seed := self.seeds(node, direction)):
            return seed
        if isinstance(node, ast.Name):
            is_tangent = node.id in self.tangents
            name = direction_name(self.unit, node.id, direction) if is_tangent else node.id
            known = self.zeros.get(name) if isinstance(node.ctx, ast.Load) else None
            return known or ast.Name(name, node.ctx)
        if isinstance(node, ast.Call) and not only_reads(self.unit, node):
            changes_tangent = isinstance(node.func, ast.Attribute) and self._is_tangent(node.func)
            repeats = any(self.unit.meaning(node.func) is each for each in (overwrite, *TESTS))
            if not (changes_tangent or repeats):
                raise CannotSplit
        if isinstance(node, ast.NamedExpr | ast.Lambda | ast.Yield):
            raise CannotSplit
        result = syntax.map_children(node, lambda child: self._copy(child, direction))
        has_zero = any(map(is_known_zero, syntax.children(result)))
        if has_zero and self._is_real_number(node) and is_pure(self.unit, result):
            return without_zero(self.unit, result)
        return result

    def _is_real_number(self, node: ast.AST) -> bool:
        return self.kinds.rank(node) == 0 and ScalarType.COMPLEX not in elements_of(
            self.kinds.of(node)
        )

    def _noting_zeros(self, original: Any, node: Any) -> Any:
        """A variable that is assigned once, and to zero, is zero wherever it is read."""
        if isinstance(node, ast.Assign) and len(node.targets) == 1:
            triple: Any = original.targets[0], node.targets[0], node.value
            are_parallel = all(isinstance(each, ast.Tuple) for each in triple)
            for before, after, value in (
                zip(*(t.elts for t in triple)) if are_parallel else [triple]
            ):
                is_single = isinstance(before, ast.Name) and self.stores[before.id] == 1
                if is_single and is_known_zero(value):
                    self.zeros[after.id] = value
        return node
