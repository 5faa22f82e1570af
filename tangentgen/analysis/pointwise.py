"""What a function does with the parameters that are to hold one number for each of many points.

The program is the analysis of a call at one point. What cannot be seen to hold is taken not to.
"""

import ast
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from tangentgen import syntax
from tangentgen.analysis.auxiliary import items_of
from tangentgen.analysis.context import Context, UserCall
from tangentgen.analysis.plans import Argument
from tangentgen.analysis.point_facts import (
    HOLDERS,
    OF_DISTRIBUTIONS,
    ON_ENTRIES,
    ON_NUMBERS,
    PRODUCTS,
    PURE,
    acts_along_an_axis,
    is_flat,
    is_foreign,
    is_numbers,
    is_unwrapping,
    measured,
)
from tangentgen.analysis.program import Program
from tangentgen.errors import Location
from tangentgen.frontend.origin import module_of
from tangentgen.frontend.scopes import stored_names
from tangentgen.ir.types import NOTHING, AbstractValue, ObjectKind, ScalarType
from tangentgen.rules import find_rule
from tangentgen.rules.record import Style


class Flow(NamedTuple):
    """How a value depends on the parameters."""

    names: frozenset[str] = frozenset()
    is_number: bool = True  # at each point, or a tuple or the like of such
    mixed: frozenset[ast.AST] = frozenset()  # the calls on the way that may combine the points


def _joined(flows: Iterable[Flow]) -> Flow:
    names, are_numbers, mixed = zip(Flow(), *flows)
    return Flow(frozenset().union(*names), all(are_numbers), frozenset().union(*mixed))


class Pointwise:
    """It follows each value to the result, whatever the order of the statements."""

    def __init__(self, program: Program, names: Iterable[str], has_axes: bool = False) -> None:
        """With `has_axes` a point is an array of one entry, which hides any mixing from a run."""
        self.has_axes, self.needs_axes = has_axes, False
        self._mask = ""  # the text of the one that the present statement stores through
        self._variables = {(program.root, name): Flow(frozenset([name])) for name in names}
        self._root = program.root
        self._results: dict[Context, Flow] = {}
        self._given = set(self._variables)  # the parameters whose arguments are followed
        self._settle(program)
        # Only now is it known which values are constants, whose kinds the program has.
        self._results = {key: Flow(flow.names) for key, flow in self._results.items()}
        self._variables = {key: Flow(flow.names) for key, flow in self._variables.items()}
        for context in program.contexts:
            for name in context.parameters.keys() & stored_names(context.scope.node):
                if (context, name) not in self._given:
                    self._bind(context, name, Flow(is_number=is_numbers(context.parameters[name])))
        self._settle(program)

        result = self._results.get(program.root, Flow())
        if not (result.is_number or is_numbers(program.root.result)):
            self._whole |= result.names
        # The parameters that it uses as it would a number, so that an array can only mean several.
        self.as_numbers = self._read - self._whole
        # Whether one call on arrays gives what a call at each point would.
        self.takes_arrays = result.is_number and not (self._whole or self._is_one_by_one)
        # A line that would combine the points if it were given all of them, and feeds the result.
        self.mixing = min(
            (self._mixing[n] for n in result.mixed if n in self._mixing), default=None
        )

    def _settle(self, program: Program) -> None:
        before = None
        while before != (self._variables, self._results):
            before = dict(self._variables), dict(self._results)
            self._read: set[str] = set()
            self._whole: set[str] = set()  # they meet more than arithmetic on numbers
            self.as_wholes: set[str] = set()  # and not merely arithmetic with an array
            self._mixing: dict[ast.AST, Location] = {}
            self._is_one_by_one = program.heap.writes_inputs or bool(program.outer_stored)
            for self._context in program.contexts:
                self._statements()

    def _value(self, node: ast.AST) -> AbstractValue:
        return self._context.values.get(node, NOTHING)

    # Statements

    def _statements(self) -> None:
        context = self._context
        if isinstance(context.scope.node, ast.Lambda):
            self._return(context.scope.node.body)
        for node in sorted(context.reached, key=lambda each: getattr(each, "lineno", 0)):
            self._statement(node)

    def _statement(self, node: Any) -> None:
        match node:
            case ast.Return(ast.expr() as value):
                self._return(value)
            case ast.Assign([ast.Subscript(ast.Name() as whole, mask)], value) | ast.AugAssign(
                ast.Subscript(ast.Name() as whole, mask), _, value
            ) if self._is_mask(mask):
                self.needs_axes, self._mask = True, ast.dump(mask)
                self._assign(whole, self._on_entries([whole, mask, value]), False)
                self._mask = ""
            case ast.Assign([ast.Tuple() as whole], value) if (
                len(items_of(whole)) == len(items_of(value)) > 0
            ):
                for target, item in zip(whole.elts, items_of(value)):
                    self._assign(target, self._flow(item), self._holds(item))
            case ast.Assign(targets, value):
                for target in targets:
                    self._assign(target, self._flow(value), self._holds(value))
            case ast.AnnAssign(target, _, ast.expr() as value):
                self._assign(target, self._flow(value), self._holds(value))
            case ast.AugAssign(ast.Name(name) as target, op, value) if type(op) is not ast.MatMult:
                flow = self._on_entries([target, value])
                self._is_one_by_one |= bool(flow.names) and not self._is_alone(name)
                self._is_one_by_one |= is_foreign(self._context.variables.get(name, NOTHING))
                self._assign(target, flow, False)
            case ast.For(target, whole):
                self._assign(target, self._item(self._flow(whole), self._holds(whole)), True)
            case ast.If(ast.Call() as test, [ast.Raise()], []) if each := self._under_any(test):
                self._on_entries([each])  # it raises for all the points if it does for one
            case ast.If(test) | ast.While(test) | ast.Assert(test):
                self._condition(test)
            case ast.With([item]) if self._callee(item.context_expr) is np.errstate:
                pass
            case ast.FunctionDef(name, decorator_list=[]):
                self._assign(syntax.name(name), self._closure(node), False)
            case ast.Expr(value):
                self._flow(value)
            case ast.Pass() | ast.Break() | ast.Continue() | ast.Raise() | ast.Import():
                pass
            case _:
                self._is_one_by_one |= not isinstance(node, ast.ImportFrom)
                parts = [p for p in syntax.header(node) if isinstance(p, ast.expr)]
                self._other(map(self._flow, parts))

    def _return(self, value: ast.expr) -> None:
        if isinstance(value, ast.IfExp):
            self._condition(value.test)
            self._return(value.body)
            return self._return(value.orelse)
        if isinstance(value, ast.Subscript) and syntax.literal_number(value.slice) == 0:
            if self.has_axes and self._context is self._root and not self._holds(value.value):
                value, self._is_one_by_one = value.value, True  # a number in, a number out
        before = self._results.get(self._context, Flow())
        self._results[self._context] = _joined([before, self._flow(value)])

    def _assign(self, target: ast.expr, flow: Flow, is_holder: bool) -> None:
        if isinstance(target, ast.Tuple | ast.List):
            for each in target.elts:
                self._assign(each, self._item(flow, is_holder), True)
        elif isinstance(target, ast.Name) and (owner := self._context.owner(target.id)):
            self._bind(owner, target.id, flow)
        else:
            self._is_one_by_one |= isinstance(target, ast.Name)  # a global
            parts = [part for part in syntax.children(target) if isinstance(part, ast.expr)]
            self._is_one_by_one |= any(is_foreign(self._value(part)) for part in parts)
            stored = self._other([flow, *map(self._flow, parts)])
            for name in syntax.names_in(target)[:1] if stored.names else ():
                self._bind(self._context.owner(name) or self._context, name, stored)

    def _bind(self, owner: Context, name: str, flow: Flow) -> None:
        self._variables[owner, name] = _joined([self._variables.get((owner, name), Flow()), flow])

    def _is_alone(self, name: str) -> bool:
        """Whether no other name can share the variable's array, so that `+=` may change it."""
        context = self._context
        for parent in syntax.walk(context.scope.node):
            if name not in (getattr(child, "id", "") for child in syntax.children(parent)):
                continue
            if isinstance(parent, ast.Assign) and not parent.targets[1:]:
                if isinstance(parent.value, ast.Constant) or self._is_new(parent.value):
                    continue
            if not (isinstance(parent, ast.AugAssign | ast.Return) or self._is_new(parent)):
                return False
        return context.owner(name) is context and name not in context.parameters

    def _is_new(self, node: ast.AST) -> bool:
        is_made = any(self._callee(node) is each for each in (np.zeros_like, np.ones_like))
        is_operator = isinstance(node, ast.BinOp | ast.UnaryOp | ast.Compare)
        return is_made or is_operator or isinstance(self._callee(node), np.ufunc)

    # Expressions

    def _flow(self, node: ast.expr) -> Flow:
        flow = self._from_parts(node)
        if self.has_axes and flow.names and not flow.is_number:
            flow = self._as_mixing(node, flow)._replace(is_number=False)
        if node in self._context.aside:  # aux is what each point gives, whatever it was meant for
            flow = flow._replace(mixed=frozenset())
        return flow if flow.names else Flow(is_number=is_numbers(self._value(node)))

    def _from_parts(self, node: ast.expr) -> Flow:
        match node:
            case ast.Name(name):
                flow = self._variables.get((self._context.owner(name), name), Flow())  # type: ignore[arg-type]
                self._read |= flow.names
                return flow
            case ast.BinOp(left, op, right) if not isinstance(op, ast.MatMult):
                return self._on_entries([left, right])
            case ast.UnaryOp(ast.Not(), operand):
                return self._condition(operand)
            case ast.UnaryOp(_, operand):
                return self._on_entries([operand])
            case ast.Compare(_, [ast.Is() | ast.IsNot()], [ast.Constant(None)]):
                self._flow(node.left)
                return Flow()
            case ast.Compare(left, ops, others) if not {ast.In, ast.NotIn} & {*map(type, ops)}:
                flow = self._on_entries([left, *others])
                self._is_one_by_one |= bool(flow.names and ops[1:])
                return flow
            case ast.BoolOp(_, values):
                return _joined(map(self._condition, values))
            case ast.IfExp(test, body, orelse):
                self._condition(test)
                return _joined(map(self._flow, (body, orelse)))
            case ast.Tuple(items) | ast.List(items):
                return _joined(map(self._flow, items))
            case ast.Dict(keys, items) if all(isinstance(key, ast.Constant) for key in keys):
                return _joined(map(self._flow, items))
            case ast.Subscript(whole, index) if self._holds(whole):
                place = self._other([self._flow(index)])
                return _joined([self._flow(whole), *([place] if place.names else [])])
            case ast.Subscript(whole, mask) if self._is_mask(mask) and self._flow(whole).names:
                self.needs_axes = True
                self._is_one_by_one |= ast.dump(mask) != self._mask
                return self._on_entries([whole, mask])
            case ast.Subscript(whole, ast.Slice()) | ast.Attribute(whole, "size") if self._is_point(
                whole
            ):
                return self._as_mixing(node, self._other([self._flow(whole)]))
            case ast.ListComp(item, clauses) | ast.GeneratorExp(item, clauses):
                for clause in clauses:
                    self._statement(ast.For(clause.target, clause.iter, [], []))
                    for test in clause.ifs:
                        self._condition(test)
                return self._flow(item)
            case ast.Lambda():
                return self._closure(node)
            case ast.Call():
                return self._call(node)
            case ast.NamedExpr(target, value):
                self._assign(target, flow := self._flow(value), self._holds(value))
                return flow
        self._is_one_by_one |= isinstance(node, ast.Yield | ast.YieldFrom | ast.Await)
        return self._other(map(self._flow, _parts(node)))

    def _on_entries(self, operands: list[ast.expr]) -> Flow:
        """An operation that broadcasts."""
        flows = [self._flow(each) for each in operands]
        fits = (
            (flow.is_number and not self._holds(each)) or self._is_scalar(each)
            for each, flow in zip(operands, flows)
        )
        if all(fits):
            return _joined(flows)
        self._whole |= _joined(flows).names
        return _joined([*flows, Flow(is_number=False)])

    def _is_point(self, node: ast.expr) -> bool:
        flow = self._flow(node)
        return bool(flow.names) and flow.is_number and not self._holds(node)

    def _is_mask(self, node: ast.expr) -> bool:
        match node:
            case ast.UnaryOp(ast.Invert(), mask):
                return self._is_mask(mask)
            case ast.BinOp(left, ast.BitAnd() | ast.BitOr(), right):
                return self._is_mask(left) and self._is_mask(right)
        kinds = {getattr(atom, "element", atom) for atom in self._value(node).atoms}
        return kinds == {ScalarType.BOOL} and self._is_point(node)

    def _as_mixing(self, node: ast.AST, flow: Flow) -> Flow:
        self._mixing[node] = self._context.source.location(node)
        return Flow(flow.names, True, flow.mixed | {node})

    def _is_scalar(self, node: ast.expr) -> bool:
        return bool(self._value(node).atoms) and self._value(node).is_scalar

    def _other(self, flows: Iterable[Flow]) -> Flow:
        flow = _joined(flows)
        self._whole |= flow.names
        self.as_wholes |= flow.names
        return flow._replace(is_number=False)

    def _condition(self, test: ast.expr) -> Flow:
        flow = self._on_entries([test])
        self._is_one_by_one |= bool(flow.names)
        return flow

    def _holds(self, node: ast.expr) -> bool:
        return bool(self._value(node).of(*HOLDERS))

    def _item(self, flow: Flow, is_holder: bool) -> Flow:
        return flow if is_holder else self._other([flow])

    def _closure(self, node: ast.Lambda | ast.FunctionDef) -> Flow:
        """A call of it is followed. Any other use hides what becomes of its variables."""
        self._other(map(self._flow, syntax.defaults_of(node.args).values()))
        captured = map(syntax.name, self._context.source.scopes.of[node].captures)
        return _joined(map(self._flow, captured))._replace(is_number=False)

    # Calls

    def _callee(self, node: ast.AST) -> Any:
        """The function, or for a method that of an array."""
        if name := self._context.methods.get(node):
            receiver = self._value(node.func.value)  # type: ignore[attr-defined]
            is_data = receiver.is_numeric or receiver.is_only(ObjectKind.UNKNOWN_DATA)
            return getattr(np.ndarray, name, None) if is_data else None
        return self._value(node.func).known if isinstance(node, ast.Call) else None

    def _operands(self, node: ast.Call) -> list[ast.expr]:
        is_method = node in self._context.methods and isinstance(node.func, ast.Attribute)
        return [*([node.func.value] if is_method else []), *node.args]  # type: ignore[attr-defined]

    def _under_any(self, test: ast.Call) -> ast.expr | None:
        is_any = any(self._callee(test) is each for each in (np.any, np.ndarray.any))
        operands = self._operands(test)
        return operands[0] if is_any and len(operands) == 1 and not test.keywords else None

    def _call(self, node: ast.Call) -> Flow:
        callee, operands = self._callee(node), self._operands(node)
        plan, named = self._context.plans.get(node), [each.value for each in node.keywords]
        rule, home = find_rule(callee), module_of(callee).partition(".")[0]
        if isinstance(plan, UserCall) and not rule and home not in ("numpy", "scipy"):
            if (flow := self._followed(node, plan)) is not None:
                return flow
        if self.has_axes and operands and is_unwrapping(callee, [*operands[1:], *named]):
            self._is_one_by_one = True
            return self._on_entries(operands[:1])
        if self._is_distribution(node):
            return self._on_entries([*node.args, *named])
        is_numpy = home in ("numpy", "scipy") or isinstance(callee, np.ufunc)
        is_pure = any(callee is each for each in PURE) or home in ("math", "cmath")
        is_pure |= is_numpy and bool(rule) and "random" not in module_of(callee)
        is_pure &= not (rule and rule.writes) and "out" not in (each.arg for each in node.keywords)
        is_pure &= len(operands) <= getattr(callee, "nin", len(operands))
        self._is_one_by_one |= not (is_pure or isinstance(plan, UserCall))
        if is_pure and (flow := self._by_library(node, callee, is_numpy)) is not None:
            return flow
        flows = [self._flow(each) for each in (*operands, *named)]
        flow = self._other(
            [*flows, *([] if node in self._context.methods else [self._flow(node.func)])]
        )
        is_product = any(callee is each for each in PRODUCTS)
        if any(map(self._is_point, operands[: 2 if is_product else 1])):
            if is_product or acts_along_an_axis(callee):
                return self._as_mixing(node, flow)
        return flow

    def _followed(self, node: ast.Call, plan: UserCall) -> Flow | None:
        """None unless each argument goes to one parameter."""
        given = {*node.args, *(each.value for each in node.keywords)}
        bound = {n: a.node for n, a in (plan.binding or {}).items() if isinstance(a, Argument)}
        if plan.binding is None or plan.context.scope.is_generator or given - {*bound.values()}:
            return None
        for name, argument in bound.items():
            if argument in given:
                self._given.add((plan.context, name))
                self._bind(plan.context, name, self._flow(argument))
        if not plan.context.enclosing:
            self._other([self._flow(getattr(node.func, "value", node.func))])
        return self._results.get(plan.context, Flow())

    def _is_distribution(self, node: ast.Call) -> bool:
        if not isinstance(node.func, ast.Attribute) or node.func.attr not in OF_DISTRIBUTIONS:
            return False
        return module_of(self._value(node.func.value).known) == "scipy.stats._continuous_distns"

    def _by_library(self, node: ast.Call, callee: Any, is_numpy: bool) -> Flow | None:
        """For a function that acts on each point alone."""
        operands, rule = self._operands(node), find_rule(callee)
        named = [each.value for each in node.keywords if each.arg != "dtype"]
        name = getattr(callee, "__name__", "")
        if not operands or any(each.arg in ("ndmin", "shape") for each in node.keywords):
            return None
        if isinstance(callee, np.ufunc):
            is_plain = not (callee.signature or named) and len(operands) == callee.nin
            return self._on_entries(operands) if is_plain else None
        self.needs_axes |= name == "atleast_1d" and self._is_point(operands[0])
        if is_numpy and name in ("zeros", "ones", "empty") and (like := measured(operands[0])):
            return self._on_entries([like]) if self._is_point(like) else None
        if is_numpy and (name in ON_ENTRIES or callee is np.polyval):
            points = operands.pop(-1 if callee is np.polyval else 0)
            others = self._other(map(self._flow, [*operands, *named]))
            is_table = name in ("interp", "polyval")
            if others.names or (is_table and not all(is_flat(self._value(n)) for n in operands)):
                return None
            return self._on_entries([points])
        if (
            callee is abs
            or callee is pow
            or (is_numpy and rule and rule.style is Style.ELEMENTWISE)
        ):
            return (
                None if name == "where" and not operands[2:] else self._on_entries(operands + named)
            )
        if callee is sum and len(operands) == 1 and not named and self._holds(operands[0]):
            return self._flow(operands[0])
        if not is_numpy and (callee in ON_NUMBERS or module_of(callee) in ("math", "cmath")):
            flow = self._on_entries(operands + named)
            self._is_one_by_one |= bool(flow.names)
            return flow
        return None


def _parts(node: ast.AST) -> list[ast.expr]:
    """The nearest expressions within it."""
    return [
        part
        for child in syntax.children(node)
        for part in ([child] if isinstance(child, ast.expr) else _parts(child))
    ]
