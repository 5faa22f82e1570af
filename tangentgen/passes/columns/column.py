"""One column's copy of a tangent expression: its own names, and no term known to be zero."""

import ast
import dataclasses
import functools
from typing import Any

import numpy as np

from tangentgen import syntax
from tangentgen.errors import Location
from tangentgen.forward import primitives as p
from tangentgen.ir.builder import DualValue
from tangentgen.ir.instructions import Primitive, is_temporary
from tangentgen.ir.procedure import Symbols
from tangentgen.ir.types import NOTHING, NUMBERS, ObjectKind, ScalarType
from tangentgen.passes.columns.constants import Constants
from tangentgen.rules.parameters import parse
from tangentgen.rules.record import Rule, Style

SUMS = np.add, np.subtract, np.negative  # their tangents have no factors
_INEXACT = {ScalarType.REAL, ScalarType.COMPLEX}


class NoColumns(Exception):
    """The code cannot be written with a column for each input, so it needs vector mode."""

    def __init__(self, location: Location | None = None) -> None:
        self.location = location


class Column:
    def __init__(self, symbols: Symbols, label: str, known: Constants, shared: set[str]) -> None:
        self.symbols, self.label, self.known = symbols, label, known
        self.folds = False  # a seed of 1 may be written as a literal, which the algebra then drops
        self._names = {name: symbols.temporaries.get(name) or syntax.name(name) for name in shared}

    def name(self, tangent: str) -> ast.Name:
        """`dz_dmu` for `dz`."""
        symbols = self.symbols
        if tangent not in self._names:
            value = symbols.types.get(tangent, NOTHING)
            if is_temporary(tangent):
                new = symbols.temporary(symbols.hints[tangent], value, True)
                symbols.suffixes[new.id] = self.suffix()
            else:
                new = syntax.name(self.variable(tangent))
                symbols.types[new.id] = value
                symbols.tangents.add(new.id)
            self._names[tangent] = new
        return self._names[tangent]

    def suffix(self) -> str:
        return f"_d{self.label}"

    def variable(self, tangent: str) -> str:
        return self.symbols.fresh_name(tangent + self.suffix())

    def target(self, node: ast.expr) -> ast.expr:
        if isinstance(node, ast.Name):
            return self.name(node.id) if node.id in self.symbols.tangents else node
        is_pattern = isinstance(node, ast.Tuple | ast.List | ast.Starred)
        result: ast.expr = syntax.map_children(node, self.target if is_pattern else self.copy)
        return result

    def literal(self, tangent: str) -> ast.expr | None:
        """The value of a number's tangent, if that is known and may be written out."""
        value = self.known.get(tangent)
        if value == 0.0 and (kinds := self.symbols.types[tangent].atoms) and kinds <= NUMBERS:
            return syntax.ZERO
        return ast.Constant(1.0) if value == 1.0 and self.folds else None

    def copy(self, node: Any) -> Any:
        """Of an expression, or of anything that a primitive holds."""
        match node:
            case ast.Name(name):
                is_tangent = name in self.symbols.tangents
                return (self.literal(name) or self.name(name)) if is_tangent else node
            case p.RuleTangent():
                return self._by_rule(node)
            case p.Owned():
                changes = node.source_changes or (self.folds and _has_constant_factor(node.tangent))
                return dataclasses.replace(self._fields(node), source_changes=changes)
            case p.Linear(arguments=ast.expr()) | ast.NamedExpr() | ast.Yield() | ast.YieldFrom():
                raise NoColumns
            case Primitive() | DualValue() if dataclasses.is_dataclass(node):
                return self._fields(node)
            case ast.AST():
                return syntax.map_children(node, self.copy)
            case list() | tuple():
                return type(node)(map(self.copy, node))
            case dict():
                return {key: self.copy(each) for key, each in node.items()}
        return node

    def _fields(self, node: Any) -> Any:
        return type(node)(*(self.copy(getattr(node, f.name)) for f in dataclasses.fields(node)))

    def _by_rule(self, call: p.RuleTangent) -> ast.expr:
        if any(o.tangent and o.value.of(ObjectKind.CLOSURE) for o in call.operands.values()):
            raise NoColumns
        if self.known.is_zero(call):
            return p.Zero(call.result, any(site.active for site in call.result.value.sites))
        operands = {name: self._operand(each) for name, each in call.operands.items()}
        return dataclasses.replace(call, operands=operands)

    def _operand(self, operand: DualValue) -> DualValue:
        tangent = self.copy(operand.tangent) if self.known.moves(operand) else None
        if isinstance(operand, p.Packed):
            items = tuple(map(self._operand, operand.items))
            return p.Packed(operand.primal, tangent, operand.value, items)
        return DualValue(operand.primal, tangent, operand.value)


def _has_constant_factor(call: ast.expr) -> bool:
    """Without its 1, the tangent of `a * x` is x itself, which unseen code may change."""
    if not isinstance(call, p.RuleTangent) or call.rule.function in SUMS:
        return False
    return any(each.value.sites and not each.tangent for each in call.operands.values())


def needs_float_seed(call: p.RuleTangent) -> bool:
    """Whether its factors may be integers or masks: `mask * 1.0` is not `mask`."""
    if call.rule.style is Style.LINEAR or call.rule.function is np.divide:
        return False
    given = [call.operands[name] for name in call.given]
    items = [item for each in given for item in getattr(each, "items", [each])]
    return _makes_masks(call.rule) or not all(map(_is_float_or_literal, items))


def _is_float_or_literal(operand: DualValue) -> bool:
    kinds = {getattr(atom, "element", atom) for atom in operand.value.atoms}
    if operand.tangent:  # an array of unknown elements that has a tangent holds floats
        kinds.discard(None)
    return kinds <= _INEXACT or syntax.literal_number(operand.primal) is not None


@functools.cache
def _makes_masks(rule: Rule) -> bool:
    formulas = filter(None, [rule.tangent, rule.real, *rule.shared.values()])
    nodes = [node for formula in formulas for node in syntax.walk(parse(formula))]
    tests = {node.test for node in nodes if isinstance(node, ast.IfExp)}
    return bool(rule.kink) or any(type(n) is ast.Compare and n not in tests for n in nodes)
