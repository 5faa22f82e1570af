"""A rule's formula as a function of its own, for those that call helpers or act on whole arrays.

The result's derivatives up to order n are that function's value and its derivatives up to n - 1.
"""

import ast
import dataclasses
import types
from collections.abc import Collection
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.describe import KNOWN_BY_NAME, NUMERIC, TypeKey
from tangentgen.analysis.program import Program
from tangentgen.errors import TangentError
from tangentgen.forward.primitives import Packed, RuleTangent, Zero
from tangentgen.frontend.origin import is_helper
from tangentgen.frontend.source import define
from tangentgen.ir.builder import DualValue
from tangentgen.ir.globals import Globals
from tangentgen.ir.procedure import Symbols
from tangentgen.ir.types import (
    SEQUENCES,
    AbstractValue,
    Array,
    Known,
    ObjectKind,
    ScalarType,
    reachable,
)
from tangentgen.options import Options
from tangentgen.passes.columns.column import NoColumns
from tangentgen.passes.lowering.single import SINGLE
from tangentgen.passes.orders.series import Unhoisted
from tangentgen.rules import find_rule

_DATA = ObjectKind.ARRAY, ObjectKind.UNKNOWN_DATA, *SEQUENCES
_WHOLE = ScalarType.BOOL, ScalarType.INT


def is_data(value: AbstractValue) -> bool:
    return all(site.form in _DATA for site in reachable(value))


class Formula:
    """Each parameter stands for an operand or for `out`, or for the tangent of an operand."""

    def __init__(self, call: RuleTangent, options: Options) -> None:
        self.options = Options(stored=options.stored)
        # Each parameter's operand, and the order of the derivative that it is.
        self.parameters: dict[str, tuple[DualValue, int]] = {}
        self._taken = {"out", *call.operands}
        operands = {name: self._renamed(name, each) for name, each in call.operands.items()}
        self.parameters["out"] = call.result, 0
        out = DualValue(syntax.name("out"), None, call.result.value)
        self._globals = Globals()
        symbols = Symbols(self._globals, self.parameters)
        renamed = dataclasses.replace(call, operands=operands, result=out)
        self._expression = Unhoisted(symbols, SINGLE, options.assumptions).expand(renamed)
        used = dict.fromkeys(syntax.names_in(self._expression))
        self.parameters = {name: self.parameters[name] for name in used if name in self.parameters}
        self._name = syntax.identifier(getattr(call.rule.function, "__name__", "").strip("_"))

        if helper := self._only_helper():
            own = helper.__code__.co_varnames
            self.parameters = dict(zip(own, self.parameters.values()))
        self._function: Any = helper or self._defined()
        self.results = [name for name, (each, _) in self.parameters.items() if each is call.result]
        self.moving = [name for name, (each, _) in self.parameters.items() if each.tangent]
        self.kinds = {name: _kind(each.value, k) for name, (each, k) in self.parameters.items()}
        self.key = call.rule, syntax.shape(self._expression), *self.kinds.values(), *self.moving

    def _renamed(self, name: str, operand: DualValue) -> DualValue:
        if isinstance(operand, Packed):
            names = [self._fresh(f"{name}{place}") for place in range(len(operand.items))]
            items = tuple(map(self._renamed, names, operand.items))
            if operand.tangent and any(isinstance(each.primal, ast.Starred) for each in items):
                raise NoColumns
            zeros = [each.tangent or Zero(each) for each in items]
            tangent = operand.tangent and syntax.tuple_of(zeros)
            return Packed(syntax.tuple_of(i.primal for i in items), tangent, operand.value, items)
        if not (operand.tangent or syntax.names_in(operand.primal)):
            return operand
        self.parameters[name], tangent = (operand, 0), None
        if operand.tangent:
            tangent = syntax.name(self._fresh(f"d{name}"))
            self.parameters[tangent.id] = operand, 1
        return DualValue(syntax.name(name), tangent, operand.value)

    def _fresh(self, wanted: str) -> str:
        self._taken.add(name := syntax.unused_name(wanted, self._taken))
        return name

    def _only_helper(self) -> types.FunctionType | None:
        """The helper that the formula merely passes its parameters to."""
        helper, call = self._globals.callee(self._expression), self._expression
        if not (isinstance(call, ast.Call) and isinstance(helper, types.FunctionType)):
            return None
        passed = [getattr(each, "id", "") for each in (*call.args, *call.keywords)]
        code = helper.__code__
        is_plain = is_helper(helper) and not (find_rule(helper) or helper in KNOWN_BY_NAME)
        takes_no_more = code.co_argcount == len(passed) and not code.co_kwonlyargcount
        return helper if is_plain and takes_no_more and passed == [*self.parameters] else None

    def _defined(self) -> types.FunctionType:
        name = syntax.unused_name(f"{self._name}_tangent", self._globals.bound, {*self.parameters})
        header = f"def {name}({', '.join(self.parameters)}):"
        text = f"{header}\n    return {ast.unparse(self._expression)}\n"
        return define(text, name, dict(self._globals.bound))

    def program(self, active: Collection[str], order: int = 1) -> Program:
        options = dataclasses.replace(self.options, order=order)
        try:
            program = Program(self._function, self.kinds, frozenset(active), options)
        except TangentError:
            raise NoColumns from None
        if program.heap.writes_inputs:
            raise NoColumns
        return program

    def varies_with(self, names: Collection[str]) -> bool:
        """Whether it may have a derivative by these parameters."""
        return bool(names) and self.program(names).root.result.active


def _kind(value: AbstractValue, order: int) -> TypeKey:
    """A description that covers the value, or with an `order` its derivatives."""
    atom = value.only if len(value.atoms) == 1 else None
    if isinstance(atom, Known | ScalarType):
        return ScalarType.REAL if order and atom in _WHOLE else atom
    if isinstance(atom, Array) and atom.ndim is not None and atom.element:
        element = ScalarType.REAL if order and atom.element in _WHOLE else atom.element
        return ObjectKind.ARRAY, atom.ndim, element
    if value.is_numeric and value.never_none:
        return (NUMERIC,)
    if not is_data(value):
        raise NoColumns
    return (ObjectKind.UNKNOWN_DATA,)
