"""The value and the tangent of each kind of expression."""

import abc
import ast
import operator
from collections.abc import Callable
from typing import Any

from tangentgen import syntax
from tangentgen.analyse.arithmetic import OPERATORS
from tangentgen.analyse.plans import HEAD, OWN_SELF, Argument, Intrinsic, Mirror, UserCall, defaults_of
from tangentgen.analyse.values import BOOL, INTEGERS, NOTHING, SLICE, Form, Kind, Value
from tangentgen.helpers.directions import element_copy, primal_index
from tangentgen.read.scopes import parameter_names
from tangentgen.tidy.notes import Effect
from tangentgen.transform.builder import Term
from tangentgen.transform.intrinsics import Intrinsics
from tangentgen.transform.operation import Operands, Operation

_INDEXING = INTEGERS | {Kind.SLICE, Kind.NONE}


class Expressions(Intrinsics):
    @abc.abstractmethod
    def twin(self, node: ast.Lambda | ast.FunctionDef, defaults: dict[str, Term]) -> ast.expr | None: ...

    def term(self, node: ast.expr) -> Term:
        if not self.value(node).active and node not in self.context.busy:
            return self.primal(node)
        term: Term = getattr(self, f"_{type(node).__name__}", self._other)(node)
        return self.with_own_zero(term) if term.value.sites and not isinstance(node, ast.Name) else term

    def primal(self, node: ast.expr) -> Term:
        value = self.value(node)
        if node in self.context.busy:
            return Term(self.term(node).primal, None, value)
        if self._is_cheap(node):
            return Term(self.copy(node), None, value)
        if isinstance(node, ast.Slice):
            return self._Slice(node)
        if isinstance(node, ast.Tuple) and any(isinstance(part, ast.Slice) for part in node.elts):
            return Term(syntax.tuple_of(self.primal(part).primal for part in node.elts), None, value)
        return Term(self.hold(self.copy(node), node, value, self.effect_of(node)), None, value)

    def expression(self, node: ast.expr) -> ast.expr:
        """The primal alone, for one use."""
        return self.primal(node).primal if node in self.context.busy else self.copy(node)

    def _is_cheap(self, node: ast.AST) -> bool:
        """Whether it may be evaluated again, and later, at no cost worth a name."""
        if isinstance(node, ast.Constant):
            return True
        if isinstance(node, ast.Name):
            is_outer = node in self.context.source.scopes.outer_names
            is_fixed = self.value(node).known is not None
            return is_fixed or not (self.unstable and (is_outer or node.id in self.draft.volatile))
        if isinstance(node, ast.Attribute):  # of a module
            owner = self.value(node.value)
            return owner.known is not None and self._is_cheap(node.value) and (not self.unstable or self.value(node).known is not None)
        if isinstance(node, ast.BinOp):
            simple = isinstance(node.op, ast.Add | ast.Sub) and isinstance(node.right, ast.Constant)
            whole = self.value(node).is_integer or (self._is_index and simple)
            return whole and isinstance(node.op, ast.Add | ast.Sub) and all(isinstance(n, ast.Name | ast.Constant) and self._is_cheap(n) for n in (node.left, node.right))
        if isinstance(node, ast.UnaryOp):
            return syntax.literal_number(node) is not None
        if isinstance(node, ast.Slice) or (isinstance(node, ast.Tuple) and self._is_index):
            return all(map(self._is_cheap, syntax.children(node)))
        return False

    _is_index = False

    def index(self, node: ast.expr) -> Term:
        outer, self._is_index = self._is_index, True
        term = self.key_term(node)
        self._is_index = outer
        return term

    def tangent_index(self, index: Term, node: ast.expr) -> ast.expr:
        """In vector mode an ellipsis must not swallow the axis of directions."""
        if not self.vector:
            return index.primal
        parts = node.elts if isinstance(node, ast.Tuple) else [node]
        if any(isinstance(part, ast.Constant) and part.value is Ellipsis for part in parts):
            given = index.primal.elts if isinstance(index.primal, ast.Tuple) else [index.primal]
            if len(given) == len(parts):
                return syntax.tuple_of([*given, ast.Slice()])
        hidden = [p for p in parts if not isinstance(p, ast.Slice) and (Kind.SLICE in self.value(p).atoms or self.value(p).of(Form.TUPLE, Form.ANY) or isinstance(p, ast.Starred))]
        return self.helper(primal_index, self._index_object(index.primal)) if hidden else index.primal

    def _index_object(self, index: ast.expr) -> ast.expr:
        """An index as a value, outside square brackets."""
        if isinstance(index, ast.Tuple):
            return syntax.tuple_of(map(self._index_object, index.elts))
        if isinstance(index, ast.Slice):
            return self.helper(slice, *(part or ast.Constant(None) for part in (index.lower, index.upper, index.step)))
        return index

    def _other(self, node: ast.expr) -> Term:
        return self.carry_out(node, Operation(node, {}, lambda o: self.copy(node), self.value(node)))

    def _Name(self, node: ast.Name) -> Term:
        value = self.value(node)
        primal = self.primal(node).primal
        if node in self.context.source.scopes.outer_names:
            return Term(primal, None, value)
        tangent: ast.expr = self.tangent_name(node.id)
        if not self._is_cheap(node):
            held = self.temporary(getattr(primal, "id", node.id), value, True)
            self.emit(syntax.assign(held, tangent), Effect.NONE, is_tangent=True)
            tangent = held
        return Term(primal, tangent, value)

    def _NamedExpr(self, node: ast.NamedExpr) -> Term:
        self.bind(node.target, self.term(node.value))
        is_local = self.context.owner(node.target.id) is not None
        value = self.value(node)
        primal = self.hold(self.copy(node.target), node.target, value, Effect.NONE)
        if not (value.active and is_local):
            return Term(primal, None, value)
        held = self.temporary(primal.id, value, True)
        self.emit(syntax.assign(held, self.tangent_name(node.target.id)), Effect.NONE, is_tangent=True)
        return Term(primal, held, value)

    def _operands(self, node: ast.expr, parts: list[ast.expr]) -> dict[int, Term]:
        evaluate = self.term if self.plan(node) else self.primal
        return {place: evaluate(part) for place, part in enumerate(parts)}

    def binary(self, key: ast.AST, op: ast.operator, operands: dict[int, Term], effect: Effect) -> Operation:
        function = getattr(operator, f"__{OPERATORS[type(op)][0]}__")
        return Operation(key, operands, lambda o: ast.BinOp(o[0], op, o[1]), self.value(key), effect, function)

    def _BinOp(self, node: ast.BinOp) -> Term:
        operands = self._operands(node, [node.left, node.right])
        return self.carry_out(node, self.binary(node, node.op, operands, self.own_effect(node)))

    def _UnaryOp(self, node: ast.UnaryOp) -> Term:
        name = OPERATORS.get(type(node.op), ("not",))[0]
        operands, function = self._operands(node, [node.operand]), getattr(operator, f"__{name}__")
        spell: Callable[[Operands], ast.expr] = lambda o: ast.UnaryOp(node.op, o[0])  # noqa: E731
        return self.carry_out(node, Operation(node, operands, spell, self.value(node), self.own_effect(node), function))

    def _Compare(self, node: ast.Compare) -> Term:
        if len(node.ops) == 1:
            left, right = self.primal(node.left), self.primal(node.comparators[0])
            return Term(self.hold(ast.Compare(left.primal, node.ops, [right.primal]), node, self.value(node), Effect.RAISES), None, self.value(node))
        result = self.temporary(node, BOOL)

        def compare(left: Term, place: int) -> None:
            right = self.primal(node.comparators[place])
            self.emit(syntax.assign(result, ast.Compare(left.primal, [node.ops[place]], [right.primal])), Effect.RAISES)
            if place + 1 < len(node.ops):
                self.emit(branch := ast.If(result, [], []))
                with self.inside(branch.body):
                    compare(right, place + 1)

        compare(self.primal(node.left), 0)
        return Term(result, None, self.value(node))

    # Branches

    def _joined(self, node: ast.expr) -> tuple[Term, Callable[[Term], None]]:
        """A variable for the value of whichever branch runs, and the way to set it."""
        result = self.temporary_term(node, self.value(node))

        def choose(term: Term) -> None:
            tangents = [(result.tangent, self.tangent(term))] if result.tangent and result.value.active else []
            self.emit_parallel([(result.primal, term.primal)], tangents)

        return result if result.value.active else Term(result.primal, None, result.value), choose

    def _IfExp(self, node: ast.IfExp) -> Term:
        result, choose = self._joined(node)
        self.branches(node, lambda arm: choose(self.term(arm)))
        return result

    def branches(self, node: ast.IfExp, finish: Callable[[ast.expr], None]) -> None:
        """A conditional expression as a statement, with `finish` at the end of each arm."""
        self.emit(statement := ast.If(self.expression(node.test), [], []))
        for block, arm in ((statement.body, node.body), (statement.orelse, node.orelse)):
            with self.inside(block):
                self.branches(arm, finish) if isinstance(arm, ast.IfExp) else finish(arm)

    def _BoolOp(self, node: ast.BoolOp) -> Term:
        result, choose = self._joined(node)

        def operand(place: int) -> None:
            choose(self.term(node.values[place]))
            if place + 1 < len(node.values):
                goes_on = result.primal if isinstance(node.op, ast.And) else ast.UnaryOp(ast.Not(), result.primal)
                self.emit(branch := ast.If(goes_on, [], []))
                with self.inside(branch.body):
                    operand(place + 1)

        operand(0)
        return result

    # Calls and access

    def _Call(self, node: ast.Call) -> Term:
        if self.sums_in_a_loop(node):
            return self.sum_in_a_loop(node)
        plan, method = self.plan(node), self.plan((node, "method"))
        evaluate = self.term if plan else self.primal
        operands: dict[int, Term] = {}
        if method and method.name == "super":
            this = parameter_names(self.context.signature)[0]
            given = node.func.value.args  # type: ignore[attr-defined]
            tangent = self.tangent_name(this) if self.context.has_tangent(this) else None
            operands[OWN_SELF] = evaluate(given[1]) if given else Term(syntax.name(this), tangent, self.context.variables[this])
            operands[HEAD] = Term(self.copy(node.func.value), None, NOTHING)  # type: ignore[attr-defined]
        else:
            operands[HEAD] = evaluate(node.func.value if method else node.func)  # type: ignore[attr-defined]
        written = [*node.args, *node.keywords]
        arguments = []
        for place, each in enumerate(written):
            inner = each.value if isinstance(each, ast.Starred | ast.keyword) else each
            operands[place] = self._argument(node, plan, inner) if plan else self.primal(inner)
            star = "*" if isinstance(each, ast.Starred) else "**" if getattr(each, "arg", "") is None else ""
            arguments.append(Argument(operands[place].value, place, getattr(each, "arg", None), star))

        def spell(parts: Operands) -> ast.expr:
            function = syntax.attribute(parts[HEAD], node.func.attr) if method else parts[HEAD]  # type: ignore[attr-defined]
            args = [syntax.starred(parts[a.operand]) if a.star else parts[a.operand] for a in arguments[: len(node.args)]]
            return ast.Call(function, args, [ast.keyword(a.keyword, parts[a.operand]) for a in arguments[len(node.args) :]])

        operation = Operation(node, operands, spell, self.value(node), self.own_effect(node))
        operation.function, operation.arguments = method and method.name, arguments
        self._spread_iterators(node, operation, plan)
        return self.carry_out(node, operation)

    def _argument(self, call: ast.Call, plan: Any, node: ast.expr) -> Term:
        """A generator expression that is about to be listed is built as a list."""
        needs_list = isinstance(plan, Mirror) or self.options.jit
        needs_list |= isinstance(plan, Intrinsic) and plan.name == "sorted"
        if isinstance(node, ast.GeneratorExp) and (node, "eager") in self.context.plans and needs_list:
            if self.value(node).active:
                return self.comprehension(node, self.as_list(self.value(node)))
        return self.term(node)

    def _spread_iterators(self, node: ast.Call, operation: Operation, plan: Any) -> None:
        """A rule takes the items of a starred argument by position."""
        if hasattr(plan, "rule"):
            for argument in operation.arguments or ():
                if argument.star == "*" and not isinstance(plan, UserCall):
                    operation.operands[argument.operand] = self.listed(node, operation.operands[argument.operand])

    def _Attribute(self, node: ast.Attribute) -> Term:
        if isinstance(node.value, ast.Call) and getattr(node.value.func, "id", "") == "super":
            return self._other(node)
        return self.read_attribute(node, node, self.term(node.value), node.attr, self.value(node))

    def _Subscript(self, node: ast.Subscript) -> Term:
        base = self.term(node.value)
        return self.read_item(node, base, self.term(node.slice) if self.plan(node) else self.index(node.slice))

    def read_item(self, node: ast.Subscript, base: Term, index: Term) -> Term:
        value = self.value(node)
        operation = Operation(node, {0: base, 1: index}, lambda o: syntax.item(o[0], o[1]), value, self.own_effect(node), operator.getitem)
        if self.plan(node):
            operation.operands[1] = Term(self._index_object(index.primal), index.tangent, index.value)
        if self.plan(node) or not (base.tangent and value.active):
            return self.carry_out(node, operation)
        result = self.perform(operation)
        tangent: ast.expr = syntax.item(base.tangent, self.tangent_index(index, node.slice))
        if self.vector and base.value.of(Form.ARRAY, Form.PLAIN) and self.heap.may_change(base.value):
            if value.is_scalar:
                tangent = syntax.call(syntax.attribute(tangent, "copy"))
            elif not all(array.ndim for array in value.arrays) or not value.is_numeric:
                tangent = self.helper(element_copy, tangent, result.primal)
        return self.hold_tangent(tangent, result.primal, value)

    def _Slice(self, node: ast.Slice) -> Term:
        parts = (part and self.primal(part).primal for part in (node.lower, node.upper, node.step))
        return Term(ast.Slice(*parts), None, SLICE)

    # Displays

    def _display(self, node: ast.Tuple | ast.List | ast.Set) -> Term:
        value = self.value(node)
        if any(isinstance(element, ast.Slice) for element in node.elts):
            return Term(syntax.tuple_of(self.primal(part).primal for part in node.elts), None, value)
        terms = [self.listed(e, self.term(e.value)) if isinstance(e, ast.Starred) else self.term(e) for e in node.elts]

        def spell(parts: list[ast.expr]) -> ast.expr:
            items = [syntax.starred(p) if isinstance(e, ast.Starred) else p for e, p in zip(node.elts, parts)]
            return ast.Set(items) if isinstance(node, ast.Set) else type(node)(items, ast.Load())

        if isinstance(node, ast.Set):
            operation = Operation(node, dict(enumerate(terms)), lambda o: spell(list(o.values())), value)
            return self.carry_out(node, operation)
        primal = self.hold(spell([term.primal for term in terms]), node, value, Effect.NONE)
        return self.hold_tangent(spell([self.tangent(t) for t in terms]) if value.active else None, primal, value)

    _Tuple = _List = _Set = _display

    def _Dict(self, node: ast.Dict) -> Term:
        entries = [(key and self.key_term(key).primal, self.term(item)) for key, item in zip(node.keys, node.values)]
        keys, value = [key for key, _ in entries], self.value(node)
        primal = self.hold(ast.Dict(keys, [term.primal for _, term in entries]), node, value, Effect.RAISES)
        tangent = ast.Dict(keys, [self.tangent(term) for _, term in entries]) if value.active else None
        return self.hold_tangent(tangent, primal, value)

    def _ListComp(self, node: ast.ListComp | ast.DictComp) -> Term:
        result = self.comprehension(node, self.value(node))
        return result if result.value.active else Term(result.primal, None, result.value)

    _DictComp = _ListComp

    def _SetComp(self, node: ast.SetComp) -> Term:
        items = self.comprehension(node, self.as_list(self.value(node.elt)))
        return self.carry_out(node, Operation(node, {0: items}, lambda o: self.helper(set, o[0]), self.value(node)))

    def _GeneratorExp(self, node: ast.GeneratorExp) -> Term:
        return self.generator(node)

    def _JoinedStr(self, node: ast.JoinedStr) -> Term:
        def part(each: Any) -> Any:
            if not isinstance(each, ast.FormattedValue):
                return each
            shown = self.primal(each.value).primal
            specification = each.format_spec and ast.JoinedStr([part(p) for p in each.format_spec.values])  # type: ignore[attr-defined]
            return ast.FormattedValue(shown, each.conversion, specification)

        text = ast.JoinedStr([part(each) for each in node.values]) if node in self.context.busy else self.copy(node)
        return self.carry_out(node, Operation(node, {}, lambda o: text, self.value(node), Effect.ANYTHING))

    # Functions

    def _Lambda(self, node: ast.Lambda) -> Term:
        defaults, arguments = self.defaults(node)
        value = self.value(node)
        primal = self.hold(ast.Lambda(arguments, self.copy(node.body)), node, value, Effect.NONE)
        twin = self.twin(node, defaults) if value.active else None
        return self.hold_tangent(twin, primal, value)

    def defaults(self, node: ast.Lambda | ast.FunctionDef) -> tuple[dict[str, Term], ast.arguments]:
        """Evaluate a nested function's defaults, and give its parameters with them in place."""
        arguments = node.args
        terms = {each: self.term(each) for each in (*arguments.defaults, *arguments.kw_defaults) if each}
        copied: ast.arguments = syntax.map_children(arguments, lambda each: terms[each].primal if each in terms else self.copy(each))
        return {name: terms[default] for name, default in defaults_of(arguments).items()}, copied

    def _Yield(self, node: ast.Yield | ast.YieldFrom) -> Term:
        if not self.yields_pairs:
            given = node.value and self.primal(node.value).primal
            return Term(self.hold(type(node)(given), "sent", self.value(node), Effect.ANYTHING), None, self.value(node))  # type: ignore[arg-type]
        if getattr(self.origin, "value", None) is not node or not isinstance(self.origin, ast.Expr):
            self.emit_refusal("The value of a yield expression is not supported. Pass it as an argument.", node)
        term = self.term(node.value) if node.value else Term(ast.Constant(None), None, Value([Kind.NONE]))
        if isinstance(node, ast.YieldFrom):
            self.emit(ast.Expr(ast.YieldFrom(self.pairs(node, term))))
        else:
            self.emit(ast.Expr(ast.Yield(syntax.tuple_of([term.primal, self.tangent(term)]))))
        return Term(ast.Constant(None), None, NOTHING)

    _YieldFrom = _Yield
    yields_pairs = False
