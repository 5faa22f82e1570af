"""Giving each tangent a column for each order: `dx`, `d2x`, `d3x`. It precedes lowering.

All the derivatives are by one variable. So whatever is linear in the tangents, as stores, slices
and containers are, is repeated for each order, and only nonlinear rules join the orders.
"""

import ast
import dataclasses
import re
from collections.abc import Callable
from typing import Any

from tangentgen import syntax
from tangentgen.forward import primitives as p
from tangentgen.ir import instructions as ir
from tangentgen.ir.builder import DualValue
from tangentgen.ir.procedure import DefineGenerator, Procedure
from tangentgen.observers import reports
from tangentgen.options import Options
from tangentgen.passes.columns.column import Column, NoColumns
from tangentgen.passes.columns.constants import Binding, Constant, Constants
from tangentgen.passes.columns.split import Seeds, Splitter
from tangentgen.passes.orders.nonlinear import Generate, Nonlinear
from tangentgen.passes.orders.series import Term, keep_named
from tangentgen.rules.python import orders, sequences

_KINKS = (
    reports.report_tie,
    reports.report_shared_extreme,
    reports.report_origin,
    reports.report_equal_items,
    reports.report_step,
)
_READERS: dict[Any, Any] = {
    sequences.split_pairs: orders.split_orders,
    sequences.collect: orders.collect_orders,
    sequences.sum_pairs: orders.sum_orders,
}


class _Order(Column):
    """Its label is the order."""

    is_linear: Callable[[p.RuleTangent], bool]

    def suffix(self) -> str:
        return self.label

    def variable(self, tangent: str) -> str:
        if self.label == "1":
            return tangent
        wanted, count = re.subn(r"^(other_)?d", rf"\g<0>{self.label}", tangent)
        return self.symbols.fresh_name(wanted if count else f"{tangent}{self.label}")

    def copy(self, node: Any) -> Any:
        if isinstance(node, p.Product) or (
            isinstance(node, p.RuleTangent) and not self.is_linear(node)
        ):
            raise NoColumns
        return super().copy(node)


class OrderSplitter(Splitter):
    """A seeded root returns its highest derivative, and any other function its value and all."""

    max_instructions = float("inf")

    def __init__(
        self,
        procedure: Procedure,
        given: dict[str, str],
        options: Options,
        is_seeded: bool,
        generate: Generate,
        origin: ast.AST,
    ) -> None:
        self.symbols = procedure.symbols
        self.nonlinear = Nonlinear(self, options, self._derivative, generate)
        self._linear: dict[p.RuleTangent, bool] = {}
        self.reached = origin  # the statement that it has come to
        self._streams: set[str] = set()  # the temporaries that hold an iterator of pairs
        seeds: Seeds = {
            str(order): (float(order == 1) if is_seeded else None,) * len(given)
            for order in range(1, options.order + 1)
        }
        super().__init__(procedure, given, seeds, lambda callee, _: callee, origin)

    def _column(
        self,
        label: str,
        bound: list[Binding],
        seeds: dict[str, Constant | None],
        fixed: set[str],
        twins: set[str],
    ) -> Column:
        if label != "1":  # zeros of one order stay zero only through what is linear
            bound = [(name, value if self._keeps_zeros(value) else None) for name, value in bound]
        column = _Order(self.symbols, label, Constants(bound, seeds, fixed), twins)
        column.is_linear = self._is_linear
        return column

    def _check(self, step: ir.Evaluate) -> None:
        if self.symbols.globals.callee(step.value) not in _KINKS:
            return super()._check(step)
        for column in self.columns:
            self.emit(ir.Evaluate(column.copy(step.value)).like(step))

    def _is_linear(self, call: p.RuleTangent) -> bool:
        if call not in self._linear:
            self._linear[call] = self.nonlinear.is_linear(call)
        return self._linear[call]

    def _nonlinear_call(self, value: Any) -> p.RuleTangent | None:
        call = value.tangent if isinstance(value, p.Owned) else value
        return call if isinstance(call, p.RuleTangent) and not self._is_linear(call) else None

    def _keeps_zeros(self, value: Any) -> bool:
        return not (isinstance(value, list) or self._nonlinear_call(value))

    def _derivative(self, operand: DualValue, order: int) -> Term:
        column = self.columns[order - 1]
        return column.copy(operand.tangent) if column.known.moves(operand) else None

    # Iterators of pairs

    def _visit(self, step: ir.Instruction) -> None:
        """An iterator of pairs gives each value with a tuple of its derivatives."""
        self.reached = step.origin
        callee = self.symbols.globals.callee(getattr(step, "value", syntax.NONE))
        match step:
            case DefineGenerator():
                step.shares = self._names(step.shares)
                self._streams.add(step.name.id)
            case ir.Evaluate(ast.Yield(pair)) if self._yields_pairs(step):
                step.value = ast.Yield(self._pair(pair))
            case ir.Evaluate(ast.YieldFrom(pairs)) if self._yields_pairs(step):
                step.value = ast.YieldFrom(self._stream(pairs))
            case ir.For([(ast.Tuple([value, tangent]), pairs)], []) if self._is_tangent(
                tangent
            ) and (self._has_tangents(tangent) or self._is_stream(pairs)):
                targets = syntax.tuple_of([value, self._targets(tangent)])
                step.primal = [(targets, self._stream(pairs))]
            case ir.Assign(ast.Tuple([value, tangent]), ast.Call() as call) if callee in _READERS:
                targets = syntax.tuple_of([value, *self._targets(tangent).elts])
                step.target, step.value = targets, self._reading(callee, call)
            case ir.Assign(ast.Tuple([value, tangent]), ast.Call() as call) if self._picks(
                step, call
            ):
                step.target = syntax.tuple_of([value, self._targets(tangent)])
                args = [self._stream(call.args[0]), *map(self._pair, call.args[1:])]
                step.value = ast.Call(call.func, args, call.keywords)
            case ir.Assign(ast.Name(name), pairs) if self._is_stream(pairs):
                step.value = self._stream(pairs)
                self._streams.add(name)
            case _:
                return super()._visit(step)
        step.changed()
        self.emit(step)

    def _yields_pairs(self, step: ir.Instruction) -> bool:
        return self.owners[step].yields_pairs

    def _all(self, tangent: ast.expr) -> ast.Tuple:
        return syntax.tuple_of(column.copy(tangent) for column in self.columns)

    def _targets(self, tangent: ast.expr) -> ast.Tuple:
        return syntax.tuple_of(column.target(tangent) for column in self.columns)

    def _pair(self, pair: Any) -> ast.expr:
        value, tangent = pair.elts
        return syntax.tuple_of([value, self._all(tangent)])

    def _picks(self, step: ir.Assign, call: ast.Call) -> bool:
        """Whether it takes one pair: by `next`, or by `min` or `max` of the values."""
        names = self.symbols.globals
        keys = [names.bound.get(getattr(each.value, "id", "")) for each in call.keywords]
        is_choice = names.callee(call) is next or (keys and keys[0] is sequences.first_of)
        return bool(is_choice) and self._has_tangents(step.target)

    def _is_stream(self, node: ast.expr) -> bool:
        callee = self.symbols.globals.callee(node.call if isinstance(node, p.Directed) else node)
        match node:
            case ast.Name(name):
                return name in self._streams
            case ast.Call(_, [items, tangent]) if callee is zip:
                return self._has_tangents(tangent) and not self._has_tangents(items)
        return callee in (sequences.with_zeros, sequences.zip_pairs, sequences.enumerate_pairs)

    def _stream(self, node: ast.expr) -> ast.expr:
        call = node.call if isinstance(node, p.Directed) else node
        if isinstance(call, ast.Call) and call in self.symbols.tangents_passed:  # of a generator
            return self._passing(call, self.symbols.tangents_passed[call])
        if not self._is_stream(node):
            raise NoColumns
        if not isinstance(call, ast.Call):
            return node
        callee, (first, *rest) = self.symbols.globals.callee(call), call.args
        if callee is zip:
            return self.helper(zip, first, self.helper(zip, *self._all(rest[0]).elts))
        if callee is sequences.with_zeros:
            return self.helper(orders.zero_orders, first, ast.Constant(len(self.columns)))
        if callee is sequences.enumerate_pairs:
            args = [self._stream(first), rest[0], self._all(rest[1])]
        elif isinstance(first, ast.Tuple):
            args = [syntax.tuple_of(map(self._stream, first.elts))]
        else:
            raise NoColumns
        return self.helper(orders.by_order, ast.Call(call.func, args, call.keywords))

    def _reading(self, reader: Any, call: ast.Call) -> ast.expr:
        pairs, *start = call.args
        rest: list[ast.expr] = [ast.Constant(len(self.columns))]
        if start:
            rest = [start[0], syntax.list_of(self._all(start[1]).elts)]
        return self.helper(_READERS[reader], self._stream(pairs), *rest)

    # Rules, calls and results

    def _product(self, step: ir.Assign, product: p.Product) -> None:
        a, b, da, db = product.parts
        for order, column in enumerate(self.columns, 1):
            factors = ([x, *self._all(dx).elts[:order]] for x, dx in ((a, da), (b, db)))
            value = self.helper(orders.product_derivative, *map(syntax.tuple_of, factors))
            target = column.target(step.target)
            self.emit(dataclasses.replace(step, target=target, value=value)).changed()

    def _repeat(self, step: ir.Instruction) -> None:
        if isinstance(step, ir.Assign) and isinstance(step.value, p.Product):
            return self._product(step, step.value)
        if not (isinstance(step, ir.Assign) and (call := self._nonlinear_call(step.value))):
            return super()._repeat(step)

        def assign(order: int, term: Term) -> Term:
            column = self.columns[order - 1]
            value = term or p.Zero(call.result, any(s.active for s in call.result.value.sites))
            if term and isinstance(step.value, p.Owned) and call.result.value.sites:
                may_be_alias = len(syntax.names_in(term)) == 1  # of a value that goes on to change
                sources = column.copy(step.value.sources)
                value = dataclasses.replace(
                    step.value, tangent=term, sources=sources, source_changes=may_be_alias
                )
            target = column.target(step.target)
            keep_named(self.symbols, target, term)
            self.emit(dataclasses.replace(step, target=target, value=value)).changed()
            return term and target

        self.nonlinear.expand(call, assign)

    def _passing(self, call: ast.Call, count: int) -> ast.Call:
        own, passed = call.args[: len(call.args) - count], call.args[len(call.args) - count :]
        self._require_primal(*own)
        tangents = [column.copy(each) for each in passed for column in self.columns]
        return syntax.call(self.columns[0].copy(call.func), *own, *tangents)

    def _call(self, step: Any, call: ast.Call, count: int) -> None:
        step.value = self._passing(call, count)
        self._streams.update(
            step.binds() if isinstance(getattr(step, "target", 0), ast.Name) else ()
        )
        value, *results = getattr(getattr(step, "target", None), "elts", [None])
        if results:
            step.target = syntax.tuple_of([value, *self._targets(results[0]).elts])
        step.changed()
        self.emit(step)

    def _return(self, step: ir.Return) -> None:
        if not (self.is_root and self.owners[step] is self.root):
            return super()._return(step)
        step.replace(self.columns[-1].copy)
        self.emit(step)

    def drop_idle_loops(self) -> None:
        """To be called once dead code is gone."""
        idle = [loop for loop in self.nonlinear.loops if not loop.body]
        for each in self.root.with_nested() if idle else ():
            for block in [each.body, *(b for step in ir.walk(each.body) for b in step.blocks())]:
                block[:] = [step for step in block if step not in idle]
