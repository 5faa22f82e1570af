"""Finding the code that computes only the `aux` of a function that returns `(result, aux)`.

Such code is copied as it stands, so that its ties and refusals cannot hold up the result. This runs
when the analysis is complete. What it misses is differentiated as usual, to no use but no harm.
"""

import ast
import collections
from collections.abc import Sequence

from tangentgen import syntax
from tangentgen.analysis.context import Context, UserCall
from tangentgen.analysis.heap import Heap
from tangentgen.analysis.plans import Intrinsic, Namespace, Op, RuleCall
from tangentgen.frontend.origin import is_generated, module_of
from tangentgen.ir.types import (
    NOTHING,
    SEQUENCES,
    UNKNOWNS,
    AbstractValue,
    ObjectKind,
    join,
    reachable,
)
from tangentgen.options import Assumptions

_OPERATIONS = (
    *(ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp, ast.Call),
    *(ast.Tuple, ast.List, ast.Attribute, ast.Subscript),
)
_WITHOUT_STATE = "json", "statistics"  # nor do they change an argument, but for `dump`
_WITH_CODE = ObjectKind.OBJECT, ObjectKind.CLOSURE, ObjectKind.METHOD
_OPEN_ENDED = *UNKNOWNS, ObjectKind.CLOSURE, ObjectKind.ITERATOR


def first_item(heap: Heap, pair: AbstractValue) -> AbstractValue:
    """The result, of what such a function returns."""
    items = join(heap.get(site, 0) for site in pair.of(*SEQUENCES))
    return heap.settle(items | AbstractValue(pair.of(*UNKNOWNS), pair.active))


def set_aside(root: Context, contexts: Sequence[Context], assumptions: Assumptions) -> None:
    """Fill in each context's `unwanted` and `aside`."""
    callers = collections.defaultdict(list)
    # What a caller does without is held constant, which a stored module would pass on to its users.
    for context in () if assumptions.generic else contexts:
        for key in context.plans:
            if (callee := context.callee(key)) and _has_known_callers(callee):
                callers[callee].append((context, key))
    unused: dict[tuple[Context, object], frozenset[int]] = collections.defaultdict(frozenset)
    root.unwanted = frozenset({1})
    pending = [root, *(callee for callee in callers if is_generated(callee.function.function))]
    for context in pending:
        found = _Slicer(context, context is root).run()
        unused |= {(context, call): places for call, places in found.items()}
        for callee, calls in callers.items():
            if (places := frozenset.intersection(*(unused[c] for c in calls))) > callee.unwanted:
                callee.unwanted = places
                pending.append(callee)


def _has_known_callers(context: Context) -> bool:
    return not (context.enclosing or context.takes_all_tangents or context.scope.is_generator)


class _Slicer:
    """The statements and expressions of one function whose values reach only unwanted items."""

    def __init__(self, context: Context, is_root: bool) -> None:
        self.context, self.is_root = context, is_root
        self.statements = [node for node in context.reached if isinstance(node, ast.stmt)]
        returns = [node for node in self.statements if isinstance(node, ast.Return)]
        self.returned = [arm for node in returns for arm in _arms(node.value)]
        self.nodes = [node for part in context.body for node in ast.walk(part)]
        self.names: set[str] = set()  # the variables that nothing else reads

    def run(self) -> dict[ast.AST, frozenset[int]]:
        """Gives the calls whose result has items that are not wanted, with their places."""
        context = self.context
        items = {
            item
            for whole in self.returned
            for place, item in enumerate(items_of(whole))
            if place in context.unwanted and (self._is_inert(item) or self._comes_last(whole))
        }
        for node, plan in context.plans.items():  # as a lower order has left them
            if isinstance(node, ast.Call) and getattr(plan, "op", None) is Op.CONSTANT:
                items.update(filter(self._is_inert, set(node.args) - context.must_transform))
        if not any(isinstance(plan, Namespace) for plan in context.plans.values()):
            self.names = set(context.scope.locals)
        while True:
            context.aside = {*items, *filter(self._is_aside, self.statements)}
            inside = {node for part in context.aside for node in ast.walk(part)}
            if not (read := self.names.intersection(self._reads(inside))):
                break
            self.names -= read
        calls: dict[ast.AST, frozenset[int]] = dict.fromkeys(self.returned, context.unwanted)
        for node in self.statements:
            if isinstance(node, ast.Assign) and not node.targets[1:]:
                targets = enumerate(items_of(node.targets[0]))
                calls[node.value] = frozenset(n for n, each in targets if self._is_unread(each))
        return {node: places for node, places in calls.items() if places}

    def _reads(self, skipped: set[ast.AST]) -> list[str]:
        nodes = [node for node in self.nodes if node not in skipped]
        updated = {node.target for node in nodes if isinstance(node, ast.AugAssign)}
        return [
            node.id
            for node in nodes
            if isinstance(node, ast.Name)
            if not isinstance(node.ctx, ast.Store) or node in updated
        ]

    def _value(self, node: ast.AST) -> AbstractValue:
        return self.context.values.get(node, NOTHING)

    def _is_unread(self, target: ast.expr) -> bool:
        if isinstance(target, ast.Tuple | ast.List):
            return all(map(self._is_unread, target.elts))
        return isinstance(target, ast.Name) and target.id in self.names

    def _is_aside(self, node: ast.stmt) -> bool:
        if node in self.context.forbidden:
            return False
        match node:
            case ast.Assign([ast.Subscript(ast.Name(name), index)], value):
                return self._is_own(name) and self._is_inert(index) and self._is_inert(value)
            case ast.Expr(ast.Call(ast.Attribute(ast.Name(name), "append"), [value])):
                return self._is_own(name) and self._is_inert(value)
            case ast.Assign(targets, value):
                return all(map(self._is_unread, targets)) and self._is_inert(value)
            case ast.AugAssign(ast.Name(name), _, value) if name in self.names:
                is_number = self.context.variables.get(name, NOTHING).is_scalar
                return is_number and self._is_inert(value)
            case ast.If(test, body, orelse):
                return self._is_inert(test) and all(map(self._is_aside, [*body, *orelse]))
        return False

    def _is_own(self, name: str) -> bool:
        """Whether it is unread, and only ever names a list or a dictionary that is made for it."""
        made = [
            target
            for node in self.statements
            if isinstance(node, ast.Assign) and not node.targets[1:]
            for target, value in _pairs(node.targets[0], node.value)
            if isinstance(value, ast.List | ast.Dict) and self._is_inert(value)
        ]
        bound = [n for n in self.nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
        is_new = {node in made for node in bound if node.id == name} == {True}
        return name in self.names and is_new and name not in self.context.parameters

    def _is_inert(self, node: ast.AST) -> bool:
        """Whether evaluating it changes nothing that other code could read."""
        return not any(map(self._may_change, syntax.walk(node)))

    def _may_change(self, node: ast.AST) -> bool:
        context, plan = self.context, self.context.plans.get(node)
        if isinstance(node, ast.NamedExpr | ast.Yield | ast.YieldFrom):
            return True
        if isinstance(node, ast.Name) and self._value(node).of(ObjectKind.ITERATOR):
            return True
        # A receiver and a keyword's value stand one level further down.
        parts = [*syntax.children(node)]
        parts += [part.value for part in parts if isinstance(part, ast.Attribute | ast.keyword)]
        operands = [*map(self._value, parts)]
        if node in context.methods or (isinstance(plan, UserCall) and plan.context.writes):
            if any(site.written and not site.active for site in reachable(*operands)):
                return True
        if node not in context.must_transform:
            return False
        # Where kinks are reported, a mere comparison has to be transformed, and all around it.
        if isinstance(plan, RuleCall):
            return bool(plan.out or plan.rule.writes)
        is_plain = plan is None or (isinstance(plan, Intrinsic) and plan.op is Op.CONVERT)
        callee = self._value(node.func).known if isinstance(node, ast.Call) else None
        is_plain |= (
            module_of(callee) in _WITHOUT_STATE and getattr(callee, "__name__", "") != "dump"
        )
        is_plain &= isinstance(node, (*_OPERATIONS, ast.Dict))
        return not is_plain or any(value.of(*_WITH_CODE) for value in operands)

    def _comes_last(self, pair: ast.expr) -> bool:
        """Whether nothing runs after the aux of this pair, and it cannot reach the result."""
        if not self.is_root or len(items := items_of(pair)) != 2:
            return False
        guards = (n for n in self.statements if isinstance(n, ast.Try | ast.TryStar | ast.With))
        if any(pair in ast.walk(guard) for guard in guards):
            return False
        held = [s for s in reachable(self._value(items[0])) if s.form is not ObjectKind.TUPLE]
        met = reachable(*map(self._value, syntax.walk(items[1])))
        named = reachable(*(self._value(n) for n in syntax.walk(items[1]) if type(n) is ast.Name))
        is_unsure = any(site.form in _OPEN_ENDED for site in (*held, *named))
        return not held or (set(held).isdisjoint(met) and not is_unsure)


def _pairs(target: ast.expr, value: ast.expr) -> list[tuple[ast.expr, ast.expr]]:
    return [*zip(items_of(target), items_of(value))] or [(target, value)]


def _arms(node: ast.expr | None) -> list[ast.expr]:
    if isinstance(node, ast.IfExp):
        return [*_arms(node.body), *_arms(node.orelse)]
    return [node] if node else []


def items_of(node: ast.AST | None) -> list[ast.expr]:
    """Those of a tuple that is written out."""
    items = node.elts if isinstance(node, ast.Tuple) else []
    return [] if any(isinstance(item, ast.Starred) for item in items) else items
