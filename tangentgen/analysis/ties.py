"""Finding the ties at which a smooth function's code may hide its derivative.

This runs when the analysis is complete, and changes no kind or activity. So a test of a tie never
alters a result, and never turns one into a refusal.
"""

import ast
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from tangentgen import syntax
from tangentgen.analysis.call_sites import called_name
from tangentgen.analysis.context import Context, Plan, Tie, UserCall
from tangentgen.analysis.lengths import Gap, Lengths, called, gaps_of_length
from tangentgen.analysis.outside import tables_in
from tangentgen.analysis.plans import Dynamic, PairCall, Refusal
from tangentgen.errors import Location, is_in_library
from tangentgen.frontend.libraries import is_read_late
from tangentgen.frontend.origin import is_generated, is_helper, module_of
from tangentgen.ir.types import NOTHING, SEQUENCES, UNKNOWNS, AbstractValue, ObjectKind
from tangentgen.observers.reports import NEAR
from tangentgen.options import Assumptions
from tangentgen.rules.record import AtZero, Condition, Rule, Style

EQUAL = "two values are exactly equal"
ZERO = "a number that serves as a condition is exactly 0"
AT_ZERO = "is at 0, where it has no second derivative"
REPLACED = "nan_to_num replaces a NaN that depends on the inputs"

_SCOPES = ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda, ast.ClassDef
# Most nodes are of these kinds, which neither compare nor ask for a truth.
_WITHOUT_TIES = frozenset({ast.Name, ast.Constant, ast.BinOp, ast.Attribute, ast.Subscript})
_TOLERANCE = re.compile(r"(?i)eps|tol|e-[01]\d")
_WHOLE_NUMBERS = "shape", "ndim", "dtype"
_TOTAL = frozenset("exp sin cos tanh absolute abs square where nan_to_num".split())
_REMARKS = frozenset("print warn warning info debug error exception log".split())


def find_ties(contexts: Iterable[Context], assumptions: Assumptions) -> None:
    """Fill in each context's `ties` and, if they are to be tested, what that takes."""
    is_tested = assumptions.tests_ties
    if not (is_tested or assumptions.generic):
        return
    finders = {context: _Finder(context, assumptions) for context in contexts}
    replacing = [c for c in finders if any(tie.what == REPLACED for tie in c.ties)]
    if replacing and not (assumptions.nested or any(f.may_make_nan() for f in finders.values())):
        for context in replacing:  # any NaN is a gap in the data
            context.ties = [tie for tie in context.ties if tie.what != REPLACED]
    if is_tested and any(context.ties for context in finders):
        _look_behind_lengths(finders)
        _prepare_tests(finders)


def _look_behind_lengths(finders: dict[Context, "_Finder"]) -> None:
    lengths = Lengths({context: finder.parents for context, finder in finders.items()})
    for context, tie in [(c, tie) for c in finders for tie in c.ties if tie.what in (EQUAL, ZERO)]:
        others = [part for part in (tie.a, tie.b) if part and syntax.literal_number(part) != 0]
        for home, whole, gap in lengths.behind(context, others[0]) if len(others) == 1 else ():
            finders[home].add_gap(tie.what, tie.location, gap, whole)


def _prepare_tests(finders: dict[Context, "_Finder"]) -> None:
    """A callee that gives no tangent, such as `is_zero(x)`, is transformed for its tests alone."""
    risky = _risky(finders)
    for finder in finders.values():
        finder.find_doubtful(risky)
        finder.mark_ties()
    calls = [(f, node, callee) for f in finders.values() for node, callee in f.calls.items()]
    unsafe = risky | {callee for f, node, callee in calls if f.is_doubtful(node)}
    waiting = {c for c in finders if not (c.is_active or c.enclosing or c in unsafe)}
    found = [context for context in waiting if context.ties]
    for context in found:
        context.tests_ties = True
        for finder, node, callee in calls:
            if callee is context:
                finder.mark_transformed(node)
                if finder.context in waiting and finder.context not in found:
                    found.append(finder.context)


def _risky(finders: dict[Context, "_Finder"]) -> set[Context]:
    """Those whose tangent form may refuse where the original would have run."""
    risky: set[Context] = set()
    while more := {
        context
        for context in finders.keys() - risky
        if any(_may_refuse(plan, risky) for plan in context.plans.values())
    }:
        risky |= more
    return risky


def _may_refuse(plan: Plan | None, risky: set[Context]) -> bool:
    return isinstance(plan, Dynamic | PairCall | Refusal) or (
        isinstance(plan, UserCall) and plan.context in risky
    )


def _may_be_numeric(value: AbstractValue) -> bool:
    return bool(value.numbers or value.of(ObjectKind.ARRAY, *UNKNOWNS) or tables_in(value))


def _may_hold_numbers(value: AbstractValue) -> bool:
    return _may_be_numeric(value) or bool(value.of(*SEQUENCES, ObjectKind.SET))


def _is_remark(node: ast.AST) -> bool:
    """A statement that prints, logs or does nothing."""
    is_call = isinstance(node, ast.Expr) and called_name(node.value) in _REMARKS
    return is_call or isinstance(node, ast.Pass)


def _decides_nothing(node: ast.AST) -> bool:
    """Whether a statement's own expressions can only raise or remark."""
    if isinstance(node, ast.If):
        arms = node.body, node.orelse
        is_guard = any(isinstance(arm[-1], ast.Raise) for arm in arms if arm)
        return is_guard or all(_is_remark(each) for arm in arms for each in arm)
    return isinstance(node, ast.Assert | ast.Raise) or _is_remark(node)


class _Finder:
    """The ties of one context."""

    def __init__(self, context: Context, assumptions: Assumptions) -> None:
        self.context = context
        self.parents: dict[ast.AST, ast.AST] = {}
        self.calls: dict[ast.AST, Context] = {}
        self.doubtful: set[str] = set()  # variables whose tangents may be refused if they are used
        self.risky: set[Context] = set()
        function = context.function.function
        self.is_generated = is_generated(function) and module_of(function) != "tangentgen.synthetic"
        last = context.source.location(context.source.node.body[-1])
        self.is_library = is_read_late(function) or (self.is_generated and is_in_library(last))
        self.wants_all = assumptions.compares_tangents  # even the ties that decide nothing
        # Generated code has its tests already, but only for the direction of its own level.
        self.wants_conditions = not self.is_generated or assumptions.nested or assumptions.generic
        if is_helper(function) or not context.last_round:
            return
        node = context.scope.node
        for part in [node.body] if isinstance(node, ast.Lambda) else node.body:
            self._visit(part, node)

    def value(self, node: ast.AST | None) -> AbstractValue:
        return self.context.values.get(node, NOTHING) if node else NOTHING

    def _visit(self, node: ast.AST, parent: ast.AST) -> None:
        if node in self.context.aside:
            return
        if type(node) in _WITHOUT_TIES:
            self.parents[node] = parent
            for child in syntax.children(node):
                if type(child) is ast.Name or type(child) is ast.Constant:
                    self.parents[child] = node
                else:
                    self._visit(child, node)
            return
        if isinstance(node, _SCOPES):
            return
        self.parents[node] = parent
        skipped: Iterable[ast.AST] = ()
        if isinstance(node, ast.stmt):
            if node not in self.context.reached:
                return
            if not self.wants_all and _decides_nothing(node):
                skipped = [node.test] if isinstance(node, ast.If) else syntax.children(node)
        elif isinstance(node, ast.match_case) and node.guard:
            skipped = [node.guard]  # a test is a statement, and a guard has no room for one
        for child in syntax.children(node):
            if child not in skipped:
                self._visit(child, node)
        if isinstance(node, ast.Call):
            self._call(node)
        elif not self.wants_conditions:
            return
        elif isinstance(node, ast.Compare):
            self._comparison(node)
        elif isinstance(node, ast.Match):
            self._match(node)
        for condition in self._conditions(node):
            self._truth(condition)

    def may_make_nan(self) -> bool:
        """Whether an operation on what moves has a singular point, as 0 / 0 is."""
        return any(
            not self._is_total(node)
            for node in syntax.walk(self.context.scope.node)
            if isinstance(node, ast.AugAssign | ast.BinOp | ast.Call)
            and (isinstance(node, ast.AugAssign) or node in self.context.plans)
        ) or any(isinstance(plan, Dynamic | PairCall) for plan in self.context.plans.values())

    def _is_total(self, node: ast.BinOp | ast.Call | ast.AugAssign) -> bool:
        if isinstance(node, ast.Call):
            plan, (rule, _) = self.context.plans.get(node), called(self.context, node)
            if not rule or any(keyword.arg == "out" for keyword in node.keywords):
                return isinstance(plan, UserCall)
            return rule.pole_free or rule.style is Style.LINEAR or rule.function.__name__ in _TOTAL
        right = node.right if isinstance(node, ast.BinOp) else node.value
        if isinstance(node.op, ast.Pow):
            return isinstance(power := syntax.literal_number(right), int) and power > 0
        is_ring = isinstance(node.op, ast.Add | ast.Sub | ast.Mult | ast.MatMult)
        return is_ring or syntax.literal_number(right) not in (None, 0)

    # Where ties are

    def _conditions(self, node: ast.AST) -> list[ast.expr]:
        """Those of its children whose truth is asked."""
        if isinstance(node, ast.If | ast.While | ast.IfExp):
            return [node.test]
        if isinstance(node, ast.comprehension):
            return node.ifs
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            return [node.operand]
        return node.values[:-1] if isinstance(node, ast.BoolOp) else []

    def _truth(self, node: ast.expr, of_items: bool = False) -> None:
        while isinstance(node, ast.BoolOp):
            node = node.values[-1]
        if of_items and isinstance(node, ast.GeneratorExp):
            node, of_items = node.elt, False
        value = self.value(node)
        is_number = _may_hold_numbers(value) if of_items else _may_be_numeric(value)
        if value.active and is_number and node in self.parents:
            self._add(ZERO, node, None, *self._deciding(node, False))

    def _comparison(self, node: ast.Compare) -> None:
        for left, op, right in zip([node.left, *node.comparators], node.ops, node.comparators):
            if isinstance(op, ast.Eq | ast.NotEq) or (
                isinstance(op, ast.In | ast.NotIn) and not self.value(left).of(ObjectKind.TUPLE)
            ):
                holds = isinstance(op, ast.Eq | ast.In)
                outcome = (right, None) if node.ops[1:] else self._deciding(node, holds)
                self._equality(left, right, *outcome)
            elif self.is_library and not node.ops[1:]:
                if isinstance(left, ast.Call) and called_name(left) == "abs":
                    if _TOLERANCE.search(ast.unparse(right)):
                        self._near(node, isinstance(op, ast.Lt | ast.LtE), left.args[0])

    def _near(self, node: ast.expr, holds: bool, a: ast.expr, b: ast.expr | None = None) -> None:
        """A shortcut for what is nearly zero or symmetric, which a user cannot see is there."""
        if self.value(a).active or self.value(b).active:
            self._add(NEAR, a, b, *self._deciding(node, holds))

    def _equality(self, a: ast.expr, b: ast.expr, at: ast.expr, holds: bool | None) -> None:
        if isinstance(a, ast.Name) and isinstance(b, ast.Name) and a.id == b.id:
            return  # a test for NaN
        values = self.value(a), self.value(b)
        are_objects = all(v.of(ObjectKind.OBJECT) for v in values)
        if any(v.active for v in values) and (are_objects or all(map(_may_hold_numbers, values))):
            self._add(EQUAL, a, b, at, holds)

    def _match(self, node: ast.Match) -> None:
        subject = self.value(node.subject)
        if not (subject.active and _may_be_numeric(subject)):
            return
        for pattern in (case.pattern for case in node.cases):
            for option in pattern.patterns if isinstance(pattern, ast.MatchOr) else [pattern]:
                literal = option.value if isinstance(option, ast.MatchValue) else None
                if (number := syntax.literal_number(literal)) is not None:
                    self._add(EQUAL, node.subject, syntax.number(number), node.subject, None)

    def _call(self, node: ast.Call) -> None:
        if isinstance(plan := self.context.plans.get(node), UserCall):
            self.calls[node] = plan.context
        if self.is_library and called_name(node) in ("allclose", "isclose") and node.args[1:]:
            self._near(node, True, *node.args[:2])
        rule, given = called(self.context, node)
        if not (rule and given):
            return
        named = {keyword.arg: keyword.value for keyword in node.keywords}
        if "out" in named or given[getattr(rule.function, "nin", len(given)) :]:
            return
        is_length = rule.at_zero in (AtZero.LENGTH, AtZero.DISTANCE)
        if is_length and self.is_generated and not self.wants_all:
            self._length(node, rule)
        match rule.condition if self.wants_conditions else None:
            case Condition.EQUAL | Condition.UNEQUAL if given[1:]:
                holds = rule.condition is Condition.EQUAL
                self._equality(given[0], given[1], *self._deciding(node, holds))
            case Condition.TRUTH | Condition.ALL | Condition.ANY:
                for condition in given[: getattr(rule.function, "nin", 1)]:
                    self._truth(condition, of_items=rule.function is not bool)
            case Condition.FILTER if syntax.is_none(given[0]):
                self._truth(given[-1], of_items=True)
            case Condition.NAN if self.value(given[0]).active:
                self._add(REPLACED, given[0], None, given[0], None)
            case Condition.CONVERSION:
                wanted = self.value(given[1] if given[1:] else named.get("dtype")).known
                if wanted is bool or wanted is np.bool_:
                    self._truth(given[0], of_items=True)

    def _length(self, node: ast.Call, rule: Rule) -> None:
        match self.parents[node]:
            case ast.BinOp(_, ast.Pow(), ast.Constant(2)) if rule.square:
                if not (node.args[1:] or node.keywords):
                    return
            case ast.Compare():
                return
        name = rule.function.__name__.replace("absolute", "abs")
        what = f"{name} {AT_ZERO}"
        for gap in gaps_of_length(self.context, node):
            self.add_gap(what, self.context.source.location(node), gap, node)

    def add_gap(self, what: str, location: Location, gap: Gap, whole: ast.expr) -> None:
        tie = Tie(what, location, gap.a, gap.b, whole, False, gap.axis)
        is_active = self.value(gap.a).active or self.value(gap.b).active
        if is_active and whole in self.parents and tie not in self.context.ties:
            self.context.ties.append(tie)

    def _add(
        self, what: str, a: ast.expr, b: ast.expr | None, at: ast.expr, holds: bool | None
    ) -> None:
        if any(getattr(part, "attr", "") in _WHOLE_NUMBERS for part in (a, b)):
            return
        axis, parent = None, self.parents.get(at)
        if self.is_library and isinstance(parent, ast.Call) and holds is not None:
            if called_name(parent) == ("all" if holds else "any") and parent.args == [at]:
                axis = next((k.value for k in parent.keywords if k.arg == "axis"), None)
                at = parent
        self.context.ties.append(Tie(what, self.context.source.location(a), a, b, at, holds, axis))

    def _deciding(self, node: ast.expr, holds: bool) -> tuple[ast.expr, bool]:
        """The widest condition whose outcome the tie decides, and that outcome.

        In `x == 0 and y == 0` neither tie matters unless the whole is true.
        """
        while not self.wants_all:
            parent: Any = self.parents[node]
            op, is_mask = getattr(parent, "op", None), not self.value(parent).active
            if isinstance(op, ast.And if holds else ast.Or):
                is_condition = is_mask or parent in self._conditions(self.parents[parent])
                return parent if is_condition else node, holds
            if isinstance(op, ast.Not) or (isinstance(op, ast.Invert) and is_mask):
                holds = not holds
            elif not (isinstance(op, ast.BitAnd if holds else ast.BitOr) and is_mask):
                parent = self.parents[parent] if isinstance(parent, ast.Attribute) else parent
                rule, given = called(self.context, parent)
                if not rule or rule.condition is not (Condition.ALL if holds else Condition.ANY):
                    break
                if len(given) != getattr(rule.function, "nin", 1) or parent.keywords:
                    break
            node = parent
        return node, holds

    # What testing them takes

    def find_doubtful(self, risky: set[Context]) -> None:
        """Find the variables whose tangents may be refused. A test of a tie must not use those."""
        self.risky = risky
        if self.wants_all or self.context not in risky:
            return
        flows = [
            (syntax.names_in(target), source)
            for node in self.parents
            if (source := getattr(node, "iter", None) or getattr(node, "value", None))
            for target in getattr(node, "targets", None) or [getattr(node, "target", None)]
            if target
        ]
        while more := {
            name
            for names, source in flows
            if not self.doubtful.issuperset(names) and self.is_doubtful(source, is_kept=True)
            for name in names
        }:
            self.doubtful |= more

    def is_doubtful(self, node: ast.AST, is_kept: bool = False) -> bool:
        """Whether asking for its tangent may raise.

        If it `is_kept` in a variable, its run-time calls are made anyway, and add no risk.
        """
        for part in syntax.walk(node) if not self.wants_all else ():
            plan = self.context.plans.get(part)
            # In a library nearly every call is such, and a test that assumed the worst would nag.
            has_run = (is_kept or self.is_library) and isinstance(plan, Dynamic | PairCall)
            has_run |= self.is_library and self.is_generated and isinstance(plan, UserCall)
            if getattr(part, "id", "") in self.doubtful or (
                _may_refuse(plan, self.risky) and not has_run
            ):
                return True
        return False

    def mark_ties(self) -> None:
        for tie in self.context.ties:
            for part in filter(None, (tie.a, tie.b, tie.axis, tie.at)):
                self.context.watched.setdefault(part, [])
                if part in self.parents:
                    self.mark_transformed(self.parents[part])
            self.context.watched[tie.at].append(tie)
            self.context.unsure.update(
                part for part in (tie.a, tie.b) if part and self.is_doubtful(part)
            )

    def mark_transformed(self, node: ast.AST) -> None:
        while node in self.parents and not isinstance(node, ast.stmt):
            self.context.must_transform.add(node)
            node = self.parents[node]
