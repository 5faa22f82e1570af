"""The abstract value of each kind of expression."""

import ast
import builtins
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.access import constant_key
from tangentgen.analysis.arithmetic import OPERATORS
from tangentgen.analysis.calls import Calls
from tangentgen.analysis.context import Context, Environment
from tangentgen.analysis.describe import is_decorated
from tangentgen.analysis.outside import is_unusual
from tangentgen.analysis.plans import Intrinsic, Op, Part
from tangentgen.analysis.special_methods import (
    COMPARING,
    SHOWING,
    check_membership,
    check_special_methods,
)
from tangentgen.frontend.origin import module_of
from tangentgen.frontend.scopes import Comprehension, stored_names
from tangentgen.ir.types import (
    BOOL,
    EVERY,
    NONE,
    NOTHING,
    SLICE,
    TEXT,
    AbstractValue,
    Function,
    ObjectKind,
    ScalarType,
    join,
    literal,
)
from tangentgen.syntax import defaults_of

# These finish a generator expression before anything else runs.
_EAGER = {"sum", "fsum", "prod", "list", "tuple", "min", "max", "sorted", "set", "dict", "join"}
_WRAPPED = (ast.Starred, ast.keyword)
_LAZY = {"map", "filter", "zip", "enumerate"}


def merge(first: Environment | None, second: Environment | None) -> Environment | None:
    """The state where two paths meet. It may be `first`, changed."""
    if first is None or second is None:
        return second if first is None else first
    for name, value in second.items() - first.items():
        first[name] = first.get(name, NOTHING) | value
    return first


class Expressions(Calls):
    def evaluate(self, node: ast.expr) -> AbstractValue:
        work = self.work
        visit = getattr(self, f"_{type(node).__name__}", self._unsupported)
        value: AbstractValue = visit(node)
        if value.sites:
            value = self.heap.settle(value)
            for site in value.sites if node is not self.appending else ():
                if site.foreign and not site.read:
                    self.heap.mark(site, "read")
        elif not value.atoms:
            self._cannot_succeed(node)
        self.context.values[node] = value
        if value.active and self.world.options.observer == "trace":
            self.effect()
        if self.work != work:
            self.context.must_transform.add(node)
        return value

    def _cannot_succeed(self, node: ast.expr) -> None:
        """The primal should raise here. If it does not, a tangent must not vanish unnoticed."""
        operands = [
            getattr(each, "value", each) if isinstance(each, _WRAPPED) else each
            for each in syntax.children(node)
        ]
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
            operands.append(node.func.value)
        swallows = any(self.context.values.get(each, NOTHING).active for each in operands)
        if swallows and not hasattr(self.context.plans.get(node), "context"):
            self.world.doubts = True
            if "settled" in self.world.facts:
                self.context.impossible.add(node)
                self.effect()

    def test(self, node: ast.expr) -> None:
        """Evaluate a condition. A number that is used as one is compared with zero."""
        value = self.evaluate(node)
        if value.of(ObjectKind.OBJECT):
            check_special_methods(self, node, "__bool__ __len__", [value])
        if value.active and self.reports_kinks:
            self.effect()
            self.context.must_transform.add(node)

    def branch(self) -> Environment | None:
        return None if self.env is None else dict(self.env)

    def _unsupported(self, node: ast.expr) -> AbstractValue:
        return self.refuse(node, f"{type(node).__name__} is not supported.", always=True)

    def _Constant(self, node: ast.Constant) -> AbstractValue:
        return literal(node.value)

    def _Name(self, node: ast.Name) -> AbstractValue:
        if node not in self.context.source.scopes.outer_names:
            return self.load(node.id)
        function, cells = self.context.function
        if cells and node.id in cells.fields:
            return cells.fields[node.id]
        namespace = self.context.globals
        if is_decorated(namespace.get(node.id), function):
            return self.value_of(function)
        if node.id not in namespace and hasattr(builtins, node.id):
            self.world.guards.absent(namespace, node.id)
            return self.value_of(getattr(builtins, node.id), exact=True)
        return self.outer(namespace, node.id)

    def _NamedExpr(self, node: ast.NamedExpr) -> AbstractValue:
        value = self.evaluate(node.value)
        self.assign(node.target, value)
        return value

    def _BinOp(self, node: ast.BinOp) -> AbstractValue:
        if node in self.context.scalar_only and not isinstance(node.op, ast.MatMult):
            self.context.scalar_only.update((node.left, node.right))
        left, right = self.evaluate(node.left), self.evaluate(node.right)
        result = self.binary(node, node.op, left, right)
        if isinstance(node.op, ast.Add):  # beside a list, a product repeats
            for part, other in ((node.left, right), (node.right, left)):
                if (
                    isinstance(part, ast.BinOp)
                    and isinstance(part.op, ast.Mult)
                    and other.of(ObjectKind.LIST, ObjectKind.TUPLE)
                    and part in self.context.plans
                ):
                    factors = self.context.values[part.left], self.context.values[part.right]
                    if all(factor.of(ObjectKind.UNKNOWN_DATA) for factor in factors):
                        self.plan(part, Intrinsic(Op.REPEAT))
        return result

    def _UnaryOp(self, node: ast.UnaryOp) -> AbstractValue:
        if node in self.context.scalar_only:
            self.context.scalar_only.add(node.operand)
        operand = self.evaluate(node.operand)
        if isinstance(node.op, ast.Not):
            if operand.active and self.reports_kinks:
                self.effect()
            return BOOL
        return self.unary(node, *OPERATORS[type(node.op)], operand)

    def _Compare(self, node: ast.Compare) -> AbstractValue:
        values = [self.evaluate(operand) for operand in (node.left, *node.comparators)]
        if self.reports_kinks and join(values).active:
            self.effect()
        if not isinstance(node.ops[0], ast.Is | ast.IsNot):
            check_special_methods(self, node, COMPARING, values)
        for op, member, holder in zip(node.ops, values, values[1:]):
            if isinstance(op, ast.In | ast.NotIn):
                check_membership(self, (node, op), member, holder)
        if isinstance(node.ops[0], ast.Is | ast.IsNot | ast.In | ast.NotIn):
            return BOOL
        if any(map(is_unusual, values)):
            return self.unusual(node)
        if any(
            value.of(ObjectKind.ARRAY, ObjectKind.UNKNOWN_DATA, ObjectKind.ANY) for value in values
        ):
            shape = self.broadcast(node, values)
            return AbstractValue(
                [array._replace(element=ScalarType.BOOL) for array in shape.arrays]
            )
        return BOOL

    def _BoolOp(self, node: ast.BoolOp) -> AbstractValue:
        result, leaving = NOTHING, None
        for operand in node.values:
            self.test(operand)
            result |= self.context.values[operand]
            if self.context.source.scopes.walruses:
                leaving = merge(self.branch(), leaving)
        self.env = merge(self.env, leaving)
        return result

    def _IfExp(self, node: ast.IfExp) -> AbstractValue:
        self.test(node.test)
        if not self.context.source.scopes.walruses:
            return self.evaluate(node.body) | self.evaluate(node.orelse)
        otherwise = self.branch()
        result = self.evaluate(node.body)
        taken, self.env = self.env, otherwise
        result |= self.evaluate(node.orelse)
        self.env = merge(self.env, taken)
        return result

    def _Call(self, node: ast.Call) -> AbstractValue:
        name = getattr(node.func, "id", None) or getattr(node.func, "attr", None)
        if name in _EAGER and node.args and isinstance(node.args[0], ast.GeneratorExp):
            self.context.eager.add(node.args[0])
        for argument in node.args if name in _EAGER else ():
            is_lazy = isinstance(argument, ast.Call) and getattr(argument.func, "id", "") in _LAZY
            self.consumed.update(
                argument.args if isinstance(argument, ast.Call) and is_lazy else [argument]
            )
        result = self.call(node)
        plan: Any = self.context.plans.get(node)
        if hasattr(plan, "rule") and module_of(plan.rule.function) == "math" and plan.rule.spreads:
            if not self.context.scalar_only.issuperset(node.args):
                self.context.scalar_only.update(node.args)
                self.heap.changed |= any(
                    self.context.values[a].sites for a in node.args if a in self.context.values
                )
        return result

    def _Attribute(self, node: ast.Attribute) -> AbstractValue:
        if self._is_super(node.value):
            active = self.load(self.context.signature.args[0].arg).active
            reason = "Only method calls are supported through super(). Name the base class."
            return self.refuse(node, reason, always=True) if active else self.unknown(node)
        if node.attr == "cell_contents" and (held := self._cell_contents(node.value)):
            return held
        base = self.evaluate(node.value)
        found = self.reflected_attribute(node, base, node.attr)
        return self.attribute(node, base, node.attr) if found is None else found

    def _cell_contents(self, cell: ast.expr) -> AbstractValue | None:
        """Generated code reads a closure's variable as `f.__closure__[0].cell_contents`."""
        match cell:
            case ast.Subscript(ast.Attribute(owner, "__closure__"), ast.Constant(int(place))):
                atom = self.evaluate(owner).only
                if isinstance(atom, Function) and atom.cells:
                    return atom.cells.fields[atom.function.__code__.co_freevars[place]]
        return None

    def _Subscript(self, node: ast.Subscript) -> AbstractValue:
        return self.item(node, self.evaluate(node.value), self.evaluate(node.slice), node.slice)

    def _Slice(self, node: ast.Slice) -> AbstractValue:
        for part in filter(None, (node.lower, node.upper, node.step)):
            self.evaluate(part)
        return SLICE

    def _elements(self, nodes: list[ast.expr]) -> list[AbstractValue]:
        return [
            (
                self.iterate(n, self.evaluate(n.value))
                if isinstance(n, ast.Starred)
                else self.evaluate(n)
            )
            for n in nodes
        ]

    def _Tuple(self, node: ast.Tuple) -> AbstractValue:
        items = self._elements(node.elts)
        if any(isinstance(element, ast.Starred) for element in node.elts):
            return self.new_container(node, ObjectKind.TUPLE, join(items))
        return self.new_tuple(node, items)

    def _List(self, node: ast.List) -> AbstractValue:
        return self.new_container(node, ObjectKind.LIST, join(self._elements(node.elts)))

    def _Set(self, node: ast.Set) -> AbstractValue:
        return self.new_set(node, join(self._elements(node.elts)))

    def _Dict(self, node: ast.Dict) -> AbstractValue:
        site = self.site(node, ObjectKind.DICT)
        complete = True
        for key, item in zip(node.keys, node.values):
            if key is None:
                source = self.evaluate(item)
                complete &= (
                    bool(getattr(source.only, "complete", False)) and not source.sites[0].written
                )
                self.heap.add_keys(site, self.iterate((node, item), AbstractValue(source.atoms)))
                for inner in source.sites:
                    for place, held in list(inner.fields.items()):
                        self.heap.put(site, place, held)
                if source.of(ObjectKind.UNKNOWN_DATA, ObjectKind.ANY):
                    self.heap.put(site, EVERY, self._entries(source))
            else:
                self._entry(node, site, key, item)
                complete &= isinstance(constant_key(key), str)
        self.heap.changed |= site.complete and not complete
        site.complete = complete
        return AbstractValue([site])

    def _entry(self, node: ast.expr, site: Any, key: ast.expr, item: ast.expr) -> None:
        name = self.evaluate(key)
        self.heap.add_keys(site, name)
        place = constant_key(key)
        self.heap.put(site, place if isinstance(place, str) else EVERY, self.evaluate(item))
        if ScalarType.TEXT not in name.atoms and self.is_lost_in([site], name):
            self.heap.mark(site, "active")
            self.context.active_keys.add(key)
            self.effect()

    def _JoinedStr(self, node: ast.JoinedStr) -> AbstractValue:
        return self.text(node, [self.evaluate(part) for part in node.values])

    def _FormattedValue(self, node: ast.FormattedValue) -> AbstractValue:
        value = self.evaluate(node.value)
        check_special_methods(self, node, SHOWING, [value])
        if node.format_spec:
            self.evaluate(node.format_spec)
        return TEXT.with_activity(value.active and not value.is_integer)

    # Comprehensions

    def _comprehension(self, node: Comprehension, produce: Any) -> None:
        """Run the clauses and `produce` as a loop would, until nothing changes."""
        first = self.evaluate(node.generators[0].iter)
        lazy = isinstance(node, ast.GeneratorExp) and node not in self.context.eager
        deferred, self.deferred = self.deferred, self.deferred or lazy
        names = [name for clause in node.generators for name in stored_names(clause.target)]
        shadowed = {name: (self.env or {}).get(name, NOTHING) for name in names}
        for _ in range(8 if self.context.source.scopes.walruses else 1):
            before = self.branch()
            for clause in node.generators:
                source = first if clause is node.generators[0] else self.evaluate(clause.iter)
                work = self.work
                self.assign(clause.target, self.iterate(clause, source))
                self.work = work
                for condition in clause.ifs:
                    self.evaluate(condition)
            produce()
            self.env = merge(self.env, before)
            if self.env == before:
                break
        if self.env is not None:
            self.env.update(shadowed)
        self.deferred = deferred
        for clause in node.generators:  # iterating may itself run tangent code
            plan: Any = self.context.plans.get((clause, Part.ITERATE))
            bodies = [site.body for site in self.context.values[clause.iter].sites if site.body]
            bodies += [plan.context] if hasattr(plan, "context") else []
            self.work += any(body.changes_things for body in bodies)

    def _collected(self, node: Any, form: ObjectKind) -> AbstractValue:
        work = self.work
        self._comprehension(node, lambda: self.evaluate(node.elt))
        items = self.context.values[node.elt]
        if form is ObjectKind.SET:
            return self.new_set(node, items)
        result = self.new_container(node, form, items)
        if form is ObjectKind.ITERATOR and self.work != work:
            self.heap.mark(result.sites[0], "active")
        return result

    def _ListComp(self, node: ast.ListComp) -> AbstractValue:
        return self._collected(node, ObjectKind.LIST)

    def _SetComp(self, node: ast.SetComp) -> AbstractValue:
        return self._collected(node, ObjectKind.SET)

    def _GeneratorExp(self, node: ast.GeneratorExp) -> AbstractValue:
        return self._collected(node, ObjectKind.ITERATOR)

    def _DictComp(self, node: ast.DictComp) -> AbstractValue:
        site = self.site(node, ObjectKind.DICT)
        self._comprehension(node, lambda: self._entry(node, site, node.key, node.value))
        return AbstractValue([site])

    # Functions

    def _Lambda(self, node: ast.Lambda | ast.FunctionDef) -> AbstractValue:
        context = self.context
        if node not in context.nested:
            scope = context.source.scopes.of[node]
            context.nested[node] = Context(context.source, scope, context.function, context)
        site = self.site(node, ObjectKind.CLOSURE)
        body = site.body = context.nested[node]
        for name, default in defaults_of(node.args).items():
            body.defaults[name] = self.evaluate(default)
            self.heap.put(site, name, body.defaults[name])
        for name in body.scope.captures:
            if owner := body.owner(name):
                owner.read_late.add(name)
                if owner.variables.get(name, NOTHING).active:
                    self.heap.mark(site, "active")
        return AbstractValue([site])

    def _Yield(self, node: ast.Yield | ast.YieldFrom) -> AbstractValue:
        value = self.evaluate(node.value) if node.value else NONE
        if isinstance(node, ast.YieldFrom):
            value = self.iterate(node, value)
        self.context.yielded |= value
        self.work += 1
        return self.unknown(node)

    _YieldFrom = _Yield
