"""Filling in a rule's formula: constant terms drop out, and literals fold."""

import ast
import functools
import math
from collections.abc import Callable
from typing import Any

from tangentgen import syntax
from tangentgen.forward.primitives import Directions, RuleTangent, Zero
from tangentgen.ir.builder import Builder, DualValue
from tangentgen.ir.types import NOTHING, REAL, AbstractValue, join
from tangentgen.passes.folding import folded
from tangentgen.passes.lowering.state import Lowering
from tangentgen.rules.numpy.axes import optional_array
from tangentgen.rules.numpy.singular import singular_divide
from tangentgen.rules.parameters import differentiable, parse, tangent_owners
from tangentgen.rules.record import Rule, Style
from tangentgen.syntax import defaults_of

# Makes a primal broadcast against tangents, given its type and those of its variables.
Lift = Callable[[ast.expr, AbstractValue, list[AbstractValue]], ast.expr]


@functools.cache
def _names(node: ast.AST) -> frozenset[str]:
    return frozenset(syntax.names_in(node))


class RuleInstantiation:
    """One use of a rule. `used` gathers the parameters that the result mentions."""

    def __init__(self, builder: Builder, call: RuleTangent, lift: Lift | None = None) -> None:
        self.builder, self.call, self.lift = builder, call, lift
        self.rule, self.terms, self.out = call.rule, call.operands, call.result
        self.owners = tangent_owners(call.rule)
        self.moving = {d for d, name in self.owners.items() if self.terms[name].tangent}
        self.used: set[str] = set()
        self._real_zeros, self._hoists = False, True
        self._shared: dict[str, ast.expr] = {}

    def tangent(self, node: ast.expr) -> ast.expr | None:
        """The value of a part that is linear in the tangents; None if it is zero."""
        if self.moving.isdisjoint(_names(node)) and not self._real_zeros:
            return None
        if type(node) is ast.Name:
            return self._tangent_of(node.id, node)
        if type(node) is ast.BinOp:
            if type(node.op) is ast.Add or type(node.op) is ast.Sub:
                return self._sum(node)
            return ast.BinOp(self._part(node.left, node), node.op, self._part(node.right, node))
        if type(node) is ast.UnaryOp:
            inner = self.tangent(node.operand)
            return inner and ast.UnaryOp(node.op, inner)
        if isinstance(node, ast.IfExp):
            test = self.primal(node.test)
            if isinstance(test, ast.Constant):
                return self.tangent(node.body if test.value else node.orelse)
            hoists, self._hoists = self._hoists, False
            arms = [self._part(arm, node) for arm in (node.body, node.orelse)]
            self._hoists = hoists
            return ast.IfExp(test, *arms)
        if isinstance(node, ast.Call):
            return self._call(node, lambda argument: self._part(argument, node))
        filled: ast.expr = syntax.map_children(node, lambda child: self._part(child, node))
        return filled

    def _sum(self, node: ast.BinOp) -> ast.expr | None:
        left = (self.tangent if self._is_linear(node.left) else self.factor)(node.left)
        right = (self.tangent if self._is_linear(node.right) else self.factor)(node.right)
        if left and right:
            return ast.BinOp(left, node.op, right)
        return (
            ast.UnaryOp(ast.USub(), right) if right and type(node.op) is ast.Sub else left or right
        )

    def _is_linear(self, node: ast.AST) -> bool:
        return not _names(node).isdisjoint(self.owners)

    def _part(self, node: Any, parent: ast.AST) -> Any:
        """An operand that must be there, even if it is zero."""
        if type(node) is ast.Name and node.id in self.owners:
            return self._tangent_of(node.id, parent)
        if not isinstance(node, ast.expr) or type(node) in (ast.Starred, ast.Slice):
            return syntax.map_children(node, lambda child: self._part(child, parent))
        if not self._is_linear(node):
            return self.factor(node, parent)
        result = self.tangent(node)
        if result is None:
            real, self._real_zeros = self._real_zeros, True
            result = self.tangent(node)
            self._real_zeros = real
        return result

    def _tangent_of(self, name: str, parent: ast.AST) -> ast.expr:
        parameter = self.owners[name]
        self.used.add(parameter)
        term = self.terms[parameter]
        if syntax.is_none(term.primal):
            return term.primal
        return self._as_array(parameter, term.tangent or Zero(term), parent)

    def _as_array(self, parameter: str, expression: ast.expr, parent: ast.AST | None) -> ast.expr:
        """What may be a list is converted, unless NumPy is about to do that."""
        if parameter not in self.call.loose or self._is_numpy(parent):
            return expression
        if parameter not in numeric_parameters(self.rule):
            return expression
        if isinstance(parent, ast.BinOp) and not self.lift:
            sides = (parent.left, parent.right)
            if any(self._is_numpy(s) or getattr(s, "id", "") == "out" for s in sides):
                return expression
            if any(isinstance(s, ast.UnaryOp) and self._is_numpy(s.operand) for s in sides):
                return expression
        return as_array(self.builder, self.rule, parameter, self.terms[parameter], expression)

    def _is_numpy(self, node: ast.AST | None) -> bool:
        return isinstance(node, ast.Call) and ast.unparse(node.func).startswith(("np.", "special."))

    def _is_omitted(self, name: str) -> bool:
        parameter = self.owners.get(name, name)
        return parameter in self.terms and parameter not in self.call.given

    def _call(self, node: ast.Call, fill: Callable[[ast.expr], Any]) -> ast.expr:
        keywords = [
            ast.keyword(keyword.arg, fill(keyword.value))
            for keyword in node.keywords
            if not self._is_omitted(getattr(keyword.value, "id", ""))
        ]
        function = fill(node.func) if self._is_linear(node.func) else self.primal(node.func)
        result = ast.Call(function, [fill(argument) for argument in node.args], keywords)
        plain = self.rule.scope.get(getattr(node.func, "id", "")) is singular_divide
        if plain and (divisor := syntax.literal_number(result.args[1])):
            return (
                result.args[0]
                if divisor == 1
                else ast.BinOp(result.args[0], ast.Div(), result.args[1])
            )
        return result

    def factor(self, node: ast.expr, parent: ast.AST | None = None) -> ast.expr:
        """A primal part, held on its own so that equal ones are computed once."""
        expression: ast.expr = self.primal(node, parent)
        worth_it = self._hoists and type(expression) in (ast.Call, ast.BinOp, ast.UnaryOp)
        if not (worth_it or self.lift):
            return expression
        values = [self._value(name) for name in _names(node)]
        value = REAL if all(each.is_scalar for each in values) else join(values)
        if worth_it:
            expression = self._hold(expression, value)
        return self.lift(expression, value, values) if self.lift else expression

    def _hold(self, expression: ast.expr, value: AbstractValue) -> ast.expr:
        if isinstance(expression, ast.UnaryOp) and isinstance(expression.op, ast.USub):
            return ast.UnaryOp(expression.op, self._hold(expression.operand, value))
        if isinstance(expression, ast.BinOp) and isinstance(expression.op, ast.Mult):
            left, right = (self._hold(side, value) for side in (expression.left, expression.right))
            return ast.BinOp(left, expression.op, right)
        if isinstance(expression, ast.Call | ast.BinOp):
            return self.builder.emit_factor(expression, value)
        return expression

    def _value(self, name: str) -> AbstractValue:
        if name == "out":
            return self.out.value
        if name in self.rule.shared:
            return join(term.value for term in self.terms.values())
        return self.terms[name].value if name in self.terms else NOTHING

    def primal(self, node: Any, parent: ast.AST | None = None) -> Any:
        if type(node) is ast.Name:
            return self._primal_name(node.id, parent)
        if type(node) is ast.Constant:
            return node
        if isinstance(node, ast.IfExp) and isinstance(test := self.primal(node.test), ast.Constant):
            return self.primal(node.body if test.value else node.orelse, parent)
        if isinstance(node, ast.Compare) and syntax.is_none(node.comparators[0]):
            return self._test_for_none(node)
        if (number := self._constant(node)) is not None:
            return syntax.number(number)
        if isinstance(node, ast.Call):
            return self._call(node, lambda argument: self.primal(argument, node))
        return fold(syntax.map_children(node, lambda child: self.primal(child, node)))

    def _constant(self, node: ast.AST) -> float | None:
        """The value of a product such as `2 / math.sqrt(math.pi)`, which names no argument."""
        if isinstance(node, ast.BinOp | ast.Call) and _names(node) == {"math"}:
            is_stored = isinstance(self.builder, Lowering) and self.builder.assumptions.generic
            return None if is_stored else _evaluate(node)  # people read formulas better than digits
        return None

    def _test_for_none(self, node: ast.Compare) -> ast.expr:
        term = self.terms.get(getattr(node.left, "id", ""))
        if term and (
            syntax.is_none(term.primal)
            or isinstance(term.primal, ast.Constant)
            or term.value.never_none
        ):
            return ast.Constant(syntax.is_none(term.primal) == isinstance(node.ops[0], ast.Is))
        return ast.Compare(
            term.primal if term else self.primal(node.left), node.ops, node.comparators
        )

    def _primal_name(self, name: str, parent: ast.AST | None) -> ast.expr:
        self.used.add(name)
        if name == "out":
            return self.out.primal
        if name in self.terms:
            return self._as_array(name, self.terms[name].primal, parent)
        if name == "directions":
            return Directions()
        if name in self.rule.shared:
            if name not in self._shared:
                expression = self.primal(parse(self.rule.shared[name]))
                self._shared[name] = self.builder.emit_factor(expression, self._value(name), name)
            return self._shared[name]
        builtins = self.rule.scope["__builtins__"]
        return self.builder.refer(
            self.rule.scope[name] if name in self.rule.scope else builtins[name]
        )


@functools.cache
def numeric_parameters(rule: Rule) -> list[str]:
    """Those that a formula takes as numbers or arrays, and never as lists."""
    is_elementwise = rule.style is Style.ELEMENTWISE
    names = syntax.parameter_names(rule.signature) if is_elementwise else differentiable(rule)
    starred = rule.signature.vararg.arg if rule.signature.vararg else None
    return sorted(name for name in names if name not in rule.raw and name != starred)


def as_array(builder: Builder, rule: Rule, name: str, term: DualValue, part: ast.expr) -> ast.expr:
    """The primal or the tangent of an argument as an array. An optional one may stay None."""
    default = defaults_of(rule.signature).get(name)
    if default and syntax.is_none(default) and not term.value.never_none:
        return builder.helper(optional_array, part)
    return builder.numpy("asarray", part)


@functools.cache
def _evaluate(node: ast.expr) -> float:
    return float(eval(ast.unparse(node), {"math": math}))


def fold(node: Any) -> Any:
    """Arithmetic on literals, and a power of one."""
    if not isinstance(node, ast.BinOp):
        return node
    left, right = syntax.literal_number(node.left), syntax.literal_number(node.right)
    if isinstance(node.op, ast.Pow) and right in (0, 1):
        return node.left if right else ast.Constant(1)
    if isinstance(node.op, ast.Sub) and right == 0:
        return node.left
    result = None if left is None or right is None else folded(left, type(node.op), right)
    return node if result is None else syntax.number(result)
