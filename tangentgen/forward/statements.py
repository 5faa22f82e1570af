"""Each kind of statement, under the same control flow."""

import ast
import copy
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.plans import HEAD, Capture, Part, Refusal
from tangentgen.errors import TangentError
from tangentgen.forward.assigning import Assigning
from tangentgen.forward.builder import DualValue
from tangentgen.forward.operation import Operation
from tangentgen.frontend.origin import is_generated, is_library
from tangentgen.frontend.scopes import bound_names
from tangentgen.ir.types import BOOL, NOTHING
from tangentgen.passes.notes import Effect, Note, only_names, pattern_names
from tangentgen.rules.python.calls import field_tangent
from tangentgen.rules.python.contexts import ContextTangent, KeepingRefusals
from tangentgen.syntax import NONE
from tangentgen.tangents.zeros import require_zero


class Statements(Assigning):
    returns_pairs = False

    def statements(self, body: list[ast.stmt], into: list[ast.stmt]) -> None:
        with self.inside(into):
            for statement in body:
                self.origin = statement
                if statement not in self.context.reached:
                    self.emit(copied := self.copy(statement))
                    for inner in syntax.statements([copied])[1:]:
                        self.draft.notes[inner] = Note(statement, Effect.ANYTHING)
                    continue
                if reason := self.context.forbidden.get(statement):
                    self.emit_refusal(reason, statement)
                self.unstable = any(map(self._may_rebind, syntax.header(statement)))
                getattr(self, f"_{type(statement).__name__}", self._copied)(statement)

    def _may_rebind(self, node: ast.AST) -> bool:
        """Whether a name may mean something else by the time that the tangent reads it."""
        outside = self.shared.program.facts & {"open", "stores outside"}
        if not (self.draft.volatile or outside) or isinstance(node, ast.FunctionDef | ast.ClassDef):
            return False
        return any(
            isinstance(each, ast.NamedExpr)
            or (isinstance(each, ast.Call) and self.own_effect(each) is Effect.ANYTHING)
            for each in syntax.walk(node)
        )

    def _copied(self, node: ast.stmt) -> None:
        if isinstance(refusal := self.plan(node), Refusal):
            self.emit_refusal(refusal.reason, node)
        self.emit(self.copy(node))
        self.clear_tangents(bound_names(node))

    def _Global(self, node: ast.Global) -> None:
        """Globals are written through their module."""

    def _Nonlocal(self, node: ast.Nonlocal) -> None:
        names = [name for name in node.names if self.context.owner(name)]
        tangents = [
            self.shared.tangent_of[name] for name in names if self.context.has_tangent(name)
        ]
        self.kept.update(tangents)
        if names:
            self.emit(ast.Nonlocal([*names, *tangents]))

    def _Pass(self, node: ast.Pass | ast.Break | ast.Continue) -> None:
        self.emit(type(node)())

    _Break = _Continue = _Pass

    def _Expr(self, node: ast.Expr) -> None:
        if node.value in self.context.must_transform:
            self.discard(self.term(node.value))
        else:
            self.emit(self.copy(node), max(self.effect_of(node.value), Effect.RAISES))

    def _Assign(self, node: ast.Assign) -> None:
        if (
            len(node.targets) > 1
            and not self.value(node.value).active
            and node.value not in self.context.must_transform
        ):
            names = [name for target in node.targets for name in pattern_names(target)]
            if all(map(only_names, node.targets)) and all(map(self.context.owner, names)):
                self.emit(self.copy(node))
                self.clear_tangents(names)
                return
        self.assign(node.targets, node.value)

    def _AnnAssign(self, node: ast.AnnAssign) -> None:
        if node.value:
            self.assign([node.target], node.value)
        elif isinstance(node.target, ast.Name) and node.target.id in self.draft.volatile:
            tangents = [self.shared.tangent_of[node.target.id]]
            for name in (node.target.id, *tangents):  # `nonlocal` needs a binding
                self.emit(ast.AnnAssign(syntax.target(name), self.refer(object), None, 1))

    def _AugAssign(self, node: ast.AugAssign) -> None:
        self.augment(node)

    def _Delete(self, node: ast.Delete) -> None:
        for target in node.targets:
            self.delete(target)

    def _Return(self, node: ast.Return) -> None:
        self.give_back(node.value)

    def give_back(self, node: ast.expr | None) -> None:
        if not self.returns_pairs:
            self.emit(ast.Return(node and self.expression(node)))
        elif isinstance(node, ast.IfExp) and self.value(node).active:
            self.branches(node, self.give_back)
        else:
            term = self.term(node) if node else DualValue(NONE, NONE, NOTHING)
            if not self.shared.is_seeded or self.context.enclosing:
                self.emit(ast.Return(syntax.tuple_of([term.primal, self.tangent(term)])))
                return
            is_original = not is_generated(self.context.function.function)
            if is_original and not isinstance(node, ast.Name):  # it raises where the primal does
                self.emit_parallel(
                    [(syntax.name(self.shared.lambda_name("value")), term.primal)], []
                )
            self.emit(ast.Return(self.tangent(term)))

    def _Raise(self, node: ast.Raise) -> None:
        self.emit(ast.Raise(*(part and self.expression(part) for part in (node.exc, node.cause))))

    def _Assert(self, node: ast.Assert) -> None:
        if self.can_copy(node.test) and node.msg not in self.context.must_transform:
            self.emit(self.copy(node))
            return
        self.emit(checked := ast.If(syntax.name("__debug__"), [], []))
        with self.inside(checked.body):
            self.emit(failed := ast.If(ast.UnaryOp(ast.Not(), self.expression(node.test)), [], []))
            with self.inside(failed.body):
                message = [self.expression(node.msg)] if node.msg else []
                self.emit(ast.Raise(self.helper(AssertionError, *message), None))

    # Control flow

    def _If(self, node: ast.If) -> None:
        self.emit(statement := ast.If(self.expression(node.test), [], []))
        self.statements(node.body, statement.body)
        self.statements(node.orelse, statement.orelse)

    def _For(self, node: ast.For) -> None:
        self.emit_loop(
            self.stream(node, node.iter, node.target),
            lambda: self.statements(node.body, self.block),
            lambda: self.statements(node.orelse, self.block),
        )

    def _While(self, node: ast.While) -> None:
        if self.can_copy(node.test):
            self.emit(loop := ast.While(self.copy(node.test), [], []))
            self.statements(node.body, loop.body)
            self.statements(node.orelse, loop.orelse)
            return
        # The test needs statements of its own, so it moves into the loop.
        ended = self.temporary("ended", BOOL)
        if node.orelse:
            self.emit(syntax.assign(ended, ast.Constant(False)))
        self.emit(loop := ast.While(ast.Constant(True), [], []))
        with self.inside(loop.body):
            self.emit(leave := ast.If(ast.UnaryOp(ast.Not(), self.expression(node.test)), [], []))
            with self.inside(leave.body):
                if node.orelse:
                    self.emit(syntax.assign(ended, ast.Constant(True)))
                self.emit(ast.Break())
        self.statements(node.body, loop.body)
        if node.orelse:
            self.emit(after := ast.If(ended, [], []))
            self.statements(node.orelse, after.body)

    def _Try(self, node: ast.Try | ast.TryStar) -> None:
        self.emit(statement := type(node)([], [], [], []))
        guarded, self.guarded = self.guarded, True
        self.statements(node.body, statement.body)
        if any(map(self._catches_refusals, node.handlers)) and self._may_refuse(statement.body):
            statement.handlers.append(
                handler := ast.ExceptHandler(self.refer(TangentError), None, [])
            )
            with self.inside(handler.body):
                self.emit(ast.Raise())
        for original in node.handlers:
            handler = ast.ExceptHandler(
                original.type and self.copy(original.type), original.name, []
            )
            statement.handlers.append(handler)
            with self.inside(handler.body):
                if original.name and self.context.has_tangent(original.name):
                    marked = self.helper(float, ast.Constant("nan"))  # it may carry active values
                    self.emit(
                        syntax.assign(self.tangent_name(original.name), marked),
                        Effect.NONE,
                        is_tangent=True,
                    )
            self.statements(original.body, handler.body)
        self.statements(node.orelse, statement.orelse)
        self.guarded = guarded
        self.statements(node.finalbody, statement.finalbody)
        if node.finalbody and not statement.finalbody:
            with self.inside(statement.finalbody):
                self.emit(ast.Pass())

    _TryStar = _Try

    def _catches_refusals(self, handler: ast.ExceptHandler) -> bool:
        kinds = handler.type.elts if isinstance(handler.type, ast.Tuple) else [handler.type]
        known = [self.value(kind).known for kind in kinds]
        return any(not isinstance(cls, type) or issubclass(TangentError, cls) for cls in known)

    def _may_refuse(self, body: list[ast.stmt]) -> bool:
        """Whether the block runs anything of ours but arithmetic."""
        names = self.shared.unit.names.bound
        for statement in syntax.statements(body) if not self.options.jit else ():
            if any(is_tangent for is_tangent, _ in self.draft.notes[statement].writes):
                return True
            for node in (n for part in syntax.header(statement) for n in syntax.walk(part)):
                name = getattr(getattr(node, "func", None), "id", "")
                if (
                    name.startswith("%")
                    or name in self.draft.tangents
                    or (name in names and not is_library(names[name]))
                ):
                    return True
        return False

    def _With(self, node: ast.With) -> None:
        first, *rest = node.items
        is_active = bool(self.plan((first, Part.ENTER)))
        if is_active:
            manager = self.term(first.context_expr)
            parts = self.dispatcher(), manager.primal, manager.tangent or NONE, *self.directions
            item = ast.withitem(self.helper(ContextTangent, *parts))
        else:
            item = ast.withitem(self.expression(first.context_expr))
        self.emit(statement := ast.With([item], [], lineno=0))
        guarded, self.guarded = self.guarded, True
        with self.inside(statement.body):
            if target := first.optional_vars:
                if is_active:
                    given = self.temporary_term("entered", self.value(target))
                    both = given.primal, self.tangent(given)
                    item.optional_vars = syntax.tuple_of(map(syntax.as_target, both))
                    self.bind(target, given)
                elif isinstance(target, ast.Name) and self.context.owner(target.id):
                    item.optional_vars = self.copy(target)
                    self.clear_tangents([target.id])
                else:
                    entered = self.temporary("entered", self.value(target))
                    item.optional_vars = syntax.as_target(entered)
                    self.bind(target, DualValue(entered, None, self.value(target)))
            if rest:
                inner = copy.copy(node)
                inner.items = rest
                self._With(inner)
            else:
                self.statements(node.body, statement.body)
        self.guarded = guarded
        maker = self.value(getattr(first.context_expr, "func", None)).known
        harmless = (
            maker
            and is_library(maker)
            and getattr(maker, "__name__", "") not in ("suppress", "ExitStack")
        )
        if not (harmless or is_active) and self._may_refuse(statement.body):
            item.context_expr = self.helper(KeepingRefusals, item.context_expr)

    def _Match(self, node: ast.Match) -> None:
        subject = self.term(node.subject)
        if isinstance(node.subject, ast.Name) and any(
            node.subject.id in bound_names(n) for c in node.cases for n in ast.walk(c.pattern)
        ):
            subject = self._frozen(subject, [node.subject])
        self.emit(statement := ast.Match(subject.primal, []))
        for case in node.cases:
            statement.cases.append(
                new := ast.match_case(
                    self.copy(case.pattern), case.guard and self.copy(case.guard), []
                )
            )
            with self.inside(new.body):
                if (
                    case.guard in self.context.must_transform
                    and not self.options.jit
                    and not self.options.assumptions.stepwise
                ):
                    reason = self.reason(
                        "A guard that changes values is not supported. Use an if statement.",
                        case.guard,
                    )
                    new.guard = self.helper(require_zero, ast.Constant(1.0), reason)
                for name in dict.fromkeys(
                    n for inner in ast.walk(case.pattern) for n in bound_names(inner)
                ):
                    plan = self.plan((case, name)) or self.context.captures.get((case, name))
                    self._capture(plan, name, subject, case)
            self.statements(case.body, new.body)

    def _capture(
        self, plan: Capture | Refusal | None, name: str, subject: DualValue, case: ast.match_case
    ) -> None:
        if isinstance(plan, Refusal):
            self.emit_refusal(plan.reason, case.pattern)
        if not isinstance(plan, Capture) or not subject.tangent or not plan.value.active:
            self.clear_tangents([name])
            return
        primal, tangent = subject.primal, subject.tangent
        for step in plan.path:
            if isinstance(step, str):
                tangent = self.helper(
                    field_tangent, primal, tangent, ast.Constant(step), *self.directions
                )
                primal = syntax.attribute(primal, step)
            else:
                primal, tangent = (syntax.item(part, self.copy(step)) for part in (primal, tangent))
                tangent = self.helper(list, tangent) if isinstance(step, ast.Slice) else tangent
        self.emit(syntax.assign(self.tangent_name(name), tangent), Effect.NONE, is_tangent=True)

    # Definitions

    def _FunctionDef(self, node: ast.FunctionDef) -> None:
        stages: list[tuple[ast.expr, Any]] = [
            (d, (d, Part.DECORATE)) for d in reversed(node.decorator_list)
        ]
        values = [self.value(node), *(self.value(key) for _, key in stages)]
        if not any(value.active for value in values):
            self._copied(node)
            return
        decorators = {
            d: (
                DualValue(self.expression(d), None, NOTHING)
                if d in self.context.kept_decorators
                else self.term(d)
            )
            for d in node.decorator_list
        }
        defaults, arguments = self.defaults(node)
        definition = syntax.function(node.name, arguments, [self.copy(each) for each in node.body])
        while stages and stages[0][0] in self.context.kept_decorators:
            definition.decorator_list.insert(0, decorators[stages.pop(0)[0]].primal)
        self.emit(definition)
        twin = self.twin(node, defaults) if self.value(node).active else None
        term = DualValue(syntax.name(node.name), twin, self.value(node))
        if twin is None:
            self.clear_tangents([node.name])
        for decorator, key in stages:
            keeps = decorator in self.context.kept_decorators
            operands = {HEAD: decorators[decorator], 0: term}
            value = term.value if keeps else self.value(key)
            operation = Operation(
                decorator, operands, lambda o: syntax.call(o[HEAD], o[0]), value, Effect.ANYTHING
            )
            term = (
                DualValue(self.perform(operation).primal, term.tangent, value)
                if keeps
                else self.carry_out(key, operation)
            )
        if stages:
            self.bind_name(node, syntax.target(node.name), term)
