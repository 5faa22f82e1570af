"""Partials first: for many directions, the chain rule runs on the shapes of the primal.

A tree of elementwise operations is linear in the tangents at its leaves. Its partial derivatives
are found from the root down, each at the cost of one direction, and then meet the directions once.
"""

import ast
import dataclasses
import functools
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from tangentgen import syntax
from tangentgen.forward.primitives import Broadcast, Combination, Owned, RuleTangent, Summand
from tangentgen.ir import instructions as ir
from tangentgen.ir.builder import Builder, DualValue
from tangentgen.ir.procedure import Procedure
from tangentgen.ir.types import REAL, AbstractValue, ObjectKind, join
from tangentgen.passes.algebra import simplify
from tangentgen.passes.lowering.formulas import RuleInstantiation
from tangentgen.passes.lowering.rules import may_be_integers, use_of
from tangentgen.passes.rewriting import rebuild
from tangentgen.rules.parameters import parse, tangent_owners
from tangentgen.rules.record import Result, Style

_MAX_OPERATIONS = 24  # in one tree, which becomes one expression
_DATA = ObjectKind.ARRAY, ObjectKind.UNKNOWN_DATA
_UNIT = ast.Constant(1.0)


@dataclass(eq=False)
class _Node:
    """An operation whose tangent is a sum of its operands' tangents, each times a factor."""

    step: ir.Assign
    call: RuleTangent
    formula: ast.expr
    moving: list[str]
    children: dict[str, "_Node"] = field(default_factory=dict)  # the operands that it takes in
    size: int = 1
    units: int = 0  # how many of its leaves have no factor


class _Partial(NamedTuple):
    value: ast.expr
    types: list[AbstractValue]  # of the values that it is made of
    shapes: set[Any]  # and their shapes, each known by the expression that has it
    may_be_list: bool


def take_partials_first(procedure: Procedure) -> None:
    roots: dict[ir.Instruction, _Node] = {}
    for each in procedure.with_nested():
        for block in (each.body, *(b for step in ir.walk(each.body) for b in step.blocks())):
            roots |= _trees(block)
    builder = Builder(procedure.symbols, ast.Pass())

    def visit(step: ir.Instruction) -> None:
        if step in roots:
            _Chain(builder).rewrite(roots[step])
        builder.emit(step)

    rebuild(builder, procedure.body, visit)


def _trees(block: ir.Block) -> dict[ir.Instruction, _Node]:
    """The instructions that were taken in stay where they are, and are then dead as a rule."""
    roots: dict[ir.Instruction, _Node] = {}
    recent: dict[ast.expr | None, _Node] = {}  # by tangent; nothing that these read has changed
    for step in block:
        if node := _as_node(step):
            for name in node.moving:
                child = recent.get(node.call.operands[name].tangent)
                if child and _is_worth_taking_in(node, name, child):
                    node.children[name], node.size = child, node.size + child.size
                    roots.pop(child.step, None)
                if _passes_on(node):
                    node.units += node.children[name].units if name in node.children else 1
            roots[step] = recent[node.step.target] = node
        elif not isinstance(step, ir.Assign | ir.Evaluate) or step.effect > ir.Effect.RAISES:
            recent.clear()
        elif not all(map(ir.is_temporary, step.binds())):
            recent.clear()
    return {tree.step: tree for root in roots.values() for tree in _without_poles(root)}


def _without_poles(root: _Node) -> list[_Node]:
    """The tree, cut wherever a partial would divide two Python numbers, and so might raise."""
    if _divides_numbers(root):
        return [tree for child in root.children.values() for tree in _without_poles(child)]
    trees, pending = [root], [root]
    for node in pending:
        for name, child in list(node.children.items()):
            if _has_axes(node, _primals_beside(node, name)):
                continue  # each partial from here down is an array
            if _divides_numbers(child):
                trees += _without_poles(node.children.pop(name))
            else:
                pending.append(child)
    return trees


def _divides_numbers(node: _Node) -> bool:
    if all(_is_denominator(node, name) for name in node.moving):
        return False
    operands = node.call.operands.items()
    variable = {"out", *(n for n, each in operands if not syntax.literal_number(each.primal))}
    for part in syntax.walk(node.formula):
        if isinstance(part, ast.BinOp) and isinstance(part.op, ast.Div):
            divisor = variable.intersection(syntax.names_in(part.right))
            if divisor and not _has_axes(node, divisor):
                return True
    return False


def _has_axes(node: _Node, names: set[str]) -> bool:
    return any(node.call.operands.get(name, node.call.result).value.has_axes for name in names)


def _as_node(step: ir.Instruction) -> _Node | None:
    if not (isinstance(step, ir.Assign) and step.role is ir.Role.TANGENT and step.fresh is None):
        return None
    call = step.value.tangent if isinstance(step.value, Owned) else step.value
    if not isinstance(call, RuleTangent) or call.rule.style is not Style.ELEMENTWISE:
        return None
    rule, use = call.rule, use_of(call)
    values = [each.value for each in (*call.operands.values(), call.result)]
    is_data = all(site.form in _DATA for value in values for site in value.sites)
    # A sum of unknown data may join two lists.
    if not is_data or call.may_round or rule.shared or not call.result.value.is_numeric:
        return None
    if not (call.on_numbers or rule.keeps_precision(use, len(call.given))):
        return None
    formula, owners = parse(rule.formula(use)), tangent_owners(rule)
    factors = _factors(formula, frozenset(owners))
    if factors is None or any(
        may_be_integers(call.operands[n]) for n in factors & {*call.operands}
    ):
        return None
    names = syntax.names_in(formula)
    moving = [name for d, name in owners.items() if d in names and call.operands[name].tangent]
    return _Node(step, call, formula, moving) if moving else None


@functools.cache
def _factors(node: ast.expr, tangents: frozenset[str]) -> frozenset[str] | None:
    """The names that multiply a tangent as they are, if the formula is plain arithmetic on those.

    Any other, such as a quotient that keeps a zero tangent at a pole, must see the tangent itself.
    """
    if isinstance(node, ast.Name):
        return frozenset([node.id])
    if isinstance(node, ast.UnaryOp):
        return _factors(node.operand, tangents)
    if not isinstance(node, ast.BinOp):
        return frozenset() if tangents.isdisjoint(syntax.names_in(node)) else None
    sides = [node.left] if isinstance(node.op, ast.Div) else [node.left, node.right]
    found = [_factors(side, tangents) for side in sides]
    return None if None in found else frozenset().union(*filter(None, found))


def _primals_beside(node: _Node, name: str) -> set[str]:
    """The parameters, and `out`, that the partial by an operand is made of."""
    owners = tangent_owners(node.call.rule)
    tangent = next(each for each, owner in owners.items() if owner == name)

    def names(part: ast.expr) -> list[str]:
        if isinstance(part, ast.BinOp) and not owners.keys().isdisjoint(
            found := syntax.names_in(part)
        ):
            return names(part.left) + names(part.right) if tangent in found else []
        return syntax.names_in(part)

    return set(names(node.formula)) & {"out", *node.call.given}


def _passes_on(node: _Node) -> bool:
    return node.call.rule.function in (np.add, np.subtract, np.negative, np.positive)


def _is_denominator(node: _Node, name: str) -> bool:
    return node.call.rule.function is np.divide and name == "y"


def _is_worth_taking_in(node: _Node, name: str, child: _Node) -> bool:
    """A factor is not spread over a sum of bare tangents, which would cost a product for each."""
    is_cheaper = child.units <= 1 or _passes_on(node)
    fits = node.size + child.size <= _MAX_OPERATIONS
    return is_cheaper and fits and not _is_denominator(node, name)


def _saves_products(root: _Node) -> bool:
    """Whether fewer products then run over all the directions."""
    before, after, outer = 0, set[Any](), set[Any]()
    pending = [(root, False)]
    for node, has_factor in pending:
        has_factor |= not _passes_on(node)
        if node is not root and _passes_on(node):  # it would be broadcast to a constant's shape
            before += any(not (o.tangent or o.value.is_scalar) for o in node.call.operands.values())
        for name in node.moving:
            before += not _passes_on(node)
            operand = node.call.operands[name]
            if name in node.children:
                pending.append((node.children[name], has_factor))
            elif has_factor:
                is_outer = operand.value.is_scalar and not root.call.result.value.is_scalar
                (outer if is_outer else after).add(syntax.shape(operand.tangent))
    return bool(root.children or len(outer) > 1) and len(after) + bool(outer) < before


@functools.cache
def _outside_library_calls(node: ast.AST) -> frozenset[str]:
    """The names in a formula that no function of a library converts to an array."""
    parts = syntax.children(node)
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
        parts = [part for part in node.args if not isinstance(part, ast.Name)]
    own = [node.id] if isinstance(node, ast.Name) else []
    return frozenset(own).union(*map(_outside_library_calls, parts))


class _Chain:
    """The partials of one tree."""

    def __init__(self, builder: Builder) -> None:
        self.builder = builder
        self.summands: dict[Any, Summand] = {}  # by the leaf's tangent
        self.covered: set[Any] = set()  # the shapes that some summand has

    def rewrite(self, root: _Node) -> None:
        result, step = root.call.result, root.step
        if not _saves_products(root):
            return
        self.descend(root, _Partial(_UNIT, [], set(), False))
        summands = list(self.summands.values())
        if not summands[1:] and syntax.literal_number(summands[0].partial) is not None:
            return  # it may come to a bare tangent, whose sharing the operations have seen to
        tangent: ast.expr = Combination(summands)
        if not (root.call.on_numbers or self.covered >= self.shapes(root)):
            tangent = Broadcast(tangent, result.primal)
        if isinstance(step.value, Owned):
            tangent = dataclasses.replace(step.value, tangent=tangent)
        step.value = tangent
        step.changed()

    def shapes(self, node: _Node, name: str = "out") -> set[Any]:
        """Those that broadcast to the shape of an operand or of the result."""
        if name == "out":
            return set().union(*(self.shapes(node, each) for each in node.call.given))
        if name in node.children:
            return self.shapes(node.children[name])
        operand = node.call.operands[name]
        is_plain_number = operand.value.is_scalar and operand.value.is_real
        return set() if is_plain_number else {syntax.shape(operand.primal)}

    def descend(self, node: _Node, above: _Partial) -> None:
        """`above` is the root's partial by this node."""
        call, adjoint = node.call, above.value
        if node.moving[1:] and above.types:
            value = REAL if all(each.is_scalar for each in above.types) else join(above.types)
            adjoint = self.builder.emit_factor(adjoint, value, "slope")
        takes_numbers = call.rule.result in (Result.REAL, Result.COMPLEX)
        for name in node.moving:
            found, used = self.partial(node, name, adjoint)
            more = [
                REAL if takes_numbers else call.operands.get(n, call.result).value for n in used
            ]
            partial = _Partial(
                found,
                above.types + more,
                above.shapes.union(*(self.shapes(node, each) for each in used)),
                above.may_be_list or bool(_lists(node) and _is_bare(node, name, adjoint)),
            )
            if name in node.children:
                self.descend(node.children[name], partial)
            else:
                self.add(node, name, partial)

    def partial(self, node: _Node, name: str, adjoint: ast.expr) -> tuple[ast.expr, set[str]]:
        """The root's partial by an operand, and which of the operands and `out` that brings in."""
        call, builder, start = node.call, self.builder, len(self.builder.block)
        if _is_denominator(node, name):
            negated = ast.UnaryOp(ast.USub(), adjoint)
            product = ast.BinOp(negated, ast.Mult(), call.result.primal)
            return simplify(product, builder.symbols.globals), {"out"}
        alone = {each: operand.as_constant() for each, operand in call.operands.items()}
        used = _primals_beside(node, name)
        if not _is_bare(node, name, adjoint):
            for each in sorted(used & _lists(node) & _outside_library_calls(node.formula)):
                array = builder.numpy("asarray", alone[each].primal)
                alone[each].primal = builder.emit_factor(array, alone[each].value)
        alone[name].tangent = adjoint
        filled = RuleInstantiation(builder, dataclasses.replace(call, operands=alone, loose=()))
        partial = simplify(filled.tangent(node.formula) or syntax.ZERO, builder.symbols.globals)
        is_folded = len(syntax.names_in(partial)) == len(syntax.names_in(adjoint))  # as `x ** 0` is
        return partial, set() if is_folded and not builder.block[start:] else used

    def relative(self, quotient: RuleTangent, may_be_list: bool) -> DualValue:
        """`dy / y`. The partial `out / y` may underflow where `out * (dy / y)` does not."""
        y, loose = quotient.operands["y"], quotient.given if may_be_list else ()
        operands = {"x": y, "y": y.as_constant()}
        tangent = RuleTangent(quotient.rule, operands, y, quotient.given, loose=loose)
        return self.builder.emit_tangent(tangent, y)

    def add(self, node: _Node, name: str, partial: _Partial) -> None:
        leaf, shapes, may_be_list = (
            node.call.operands[name],
            self.shapes(node, name),
            name in _lists(node),
        )
        if _is_denominator(node, name):
            leaf = self.relative(node.call, may_be_list)
        self.covered |= partial.shapes | shapes
        assert leaf.tangent
        # A partial that is sure to be an array converts a list of tangents by itself.
        meets_array = shapes <= partial.shapes or (partial.shapes and not _passes_on(node))
        summand = Summand(
            partial.value, partial.types, leaf.tangent, leaf.value, may_be_list and not meets_array
        )
        key = summand if partial.may_be_list else syntax.shape(leaf.tangent)
        if (first := self.summands.setdefault(key, summand)) is not summand:
            a, b = syntax.literal_number(first.partial), syntax.literal_number(summand.partial)
            total = syntax.sum_of([first.partial, summand.partial])
            first.partial = total if a is None or b is None else syntax.number(a + b)
            first.types = first.types + summand.types
            first.may_be_list |= summand.may_be_list


def _lists(node: _Node) -> set[str]:
    """The operands that may be lists, which an array beside them or the function converts."""
    operands = node.call.operands
    unknown = {name for name, each in operands.items() if each.value.of(ObjectKind.UNKNOWN_DATA)}
    has_partner = sum(not each.value.is_scalar for each in operands.values()) > 1
    return {name for name in unknown if has_partner or name in node.call.loose}


def _is_bare(node: _Node, name: str, adjoint: ast.expr) -> bool:
    """Whether a leaf's partial is the other factor, but for its sign. That may stay a list."""
    child = node.children.get(name)
    ends = not child or (_passes_on(child) and not child.children and not child.moving[1:])
    return (
        ends
        and node.call.rule.function is np.multiply
        and syntax.literal_number(adjoint) in (1, -1)
    )
