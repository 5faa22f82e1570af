"""The abstract run of each kind of statement."""

import ast
import functools
import importlib
import importlib.util
import io
import sys
from collections.abc import Callable
from typing import Any

from tangentgen.analysis.context import Context, Environment
from tangentgen.analysis.expressions import Expressions, merge
from tangentgen.analysis.frame import LOST_OUTSIDE, AnalysisState
from tangentgen.analysis.numba_functions import declares_rounding
from tangentgen.analysis.patterns import captures
from tangentgen.analysis.plans import Argument, Capture, Intrinsic, Op, Part
from tangentgen.frontend.origin import module_of
from tangentgen.frontend.scopes import bound_names, stored_names
from tangentgen.ir.types import (
    NONE,
    NOTHING,
    AbstractValue,
    ObjectKind,
    ScalarType,
)


def absolute_module(node: ast.ImportFrom, namespace: dict[str, Any]) -> str:
    name = "." * node.level + (node.module or "")
    return importlib.util.resolve_name(name, namespace.get("__package__")) if node.level else name


def _is_file(cls: Any) -> bool:
    return isinstance(cls, type) and issubclass(cls, io.IOBase)


class Statements(Expressions):
    def __init__(self, world: AnalysisState, context: Context) -> None:
        super().__init__(world, context)
        self.breaks: list[Environment | None] = []
        self.continues: list[Environment | None] = []
        self.returned = NOTHING

    def run(self) -> AbstractValue:
        """Run the function's body on its parameters, and give what it returns."""
        context = self.context
        for name, value in context.parameters.items():
            self.store(name, self.heap.settle(value))
        body = context.scope.node.body
        if isinstance(body, list):
            self.block(body)
            context.falls_off = self.env is not None
            self.returned |= NONE if context.falls_off else NOTHING
        else:
            self.returned = self.evaluate(body)
        if context.scope.is_generator and self.returned.active:
            self.world.learn("thrown")  # in a StopIteration
        if not context.scope.is_generator:
            return self.heap.settle(self.returned)
        result = self.new_container(context.scope.node, ObjectKind.ITERATOR, context.yielded)
        result.sites[0].body = context
        if context.changes_things:
            self.heap.mark(result.sites[0], "active")
        return self.heap.settle(result)

    def block(self, body: list[ast.stmt]) -> None:
        for statement in body:
            if self.env is None:
                return
            self.context.reached.add(statement)
            self.statement = statement
            getattr(self, f"_{type(statement).__name__}", self._nothing)(statement)

    def _nothing(self, node: ast.stmt) -> None:
        for name in bound_names(node):
            self.bind_name(node, name, self.unknown(node))

    # Assignment

    def assign(self, target: ast.expr, value: AbstractValue) -> None:
        if isinstance(target, ast.Name):
            self.context.values[target] = value
            self.bind_name(target, target.id, value)
        elif isinstance(target, ast.Tuple | ast.List):
            stars = [i for i, element in enumerate(target.elts) if isinstance(element, ast.Starred)]
            parts = self.unpack(target, value, len(target.elts), stars[0] if stars else None)
            self.context.values[target] = value
            for element, part in zip(target.elts, parts):
                self.assign(element.value if isinstance(element, ast.Starred) else element, part)
        else:
            self._store_into(target, value, self._locate(target))

    def bind_name(self, key: Any, name: str, value: AbstractValue) -> None:
        cells = self.context.function.cells
        if self.context.owner(name):
            self.store(name, value)
        elif cells and name in cells.fields:
            self.world.learn("stores outside")
            self.heap.put(cells, name, value)
            self.plan((key, Part.STORE), None)
            if value.active:
                self.refuse((key, Part.STORE), LOST_OUTSIDE.format(name))
        else:
            self.store_outer((key, Part.STORE), self.context.globals, name, value)

    def _locate(self, target: ast.expr) -> list[AbstractValue]:
        assert isinstance(target, ast.Subscript | ast.Attribute)
        parts = [target.value, *([target.slice] if isinstance(target, ast.Subscript) else [])]
        return [self.evaluate(part) for part in parts]

    def _store_into(
        self, target: ast.expr, value: AbstractValue | None, place: list[AbstractValue]
    ) -> None:
        self.context.values[target] = value or NOTHING
        if isinstance(target, ast.Attribute):
            if target.attr in ("stdout", "stderr"):
                self.world.learn("redirects")
            self.store_attribute((target, Part.STORE), place[0], target.attr, value)
            return
        assert isinstance(target, ast.Subscript)
        base, index = place
        self.store_item(target, base, index, value)
        real = ScalarType.REAL in index.atoms or bool(base.of(ObjectKind.DICT) and index.sites)
        real = real or (index.is_integer and self.is_lost_in(base.of(ObjectKind.DICT), index))
        if (
            value is not None
            and index.active
            and real
            and base.of(ObjectKind.DICT, ObjectKind.UNKNOWN_DATA)
        ):
            self.context.active_keys.add(target.slice)
            self.effect()

    def _Assign(self, node: ast.Assign) -> None:
        value = self.evaluate(node.value)
        for target in node.targets:
            self.assign(target, value)

    def _AnnAssign(self, node: ast.AnnAssign) -> None:
        if node.value:
            self.assign(node.target, self.evaluate(node.value))

    def _AugAssign(self, node: ast.AugAssign) -> None:
        target = node.target
        if isinstance(target, ast.Name):
            old = self.heap.settle(self._Name(target))
        elif isinstance(target, ast.Subscript):
            place = self._locate(target)
            old = self.heap.settle(self.item(target, place[0], place[1], target.slice))
        else:
            place = self._locate(target)
            old = self.heap.settle(self.attribute(target, place[0], target.attr))
        for site in old.sites:
            if site.foreign:
                self.heap.mark(site, "read")
            if not isinstance(target, ast.Name):
                self.heap.mark(site, "shared")
        new = self.heap.settle(self.in_place(node, old, self.evaluate(node.value)))
        self.context.values[node] = new
        if isinstance(target, ast.Name):
            self.bind_name(target, target.id, new)
        else:
            self._store_into(target, new, place)
        self.context.values[target] = self.heap.settle(old)

    def _Delete(self, node: ast.Delete) -> None:
        for target in node.targets:
            for part in target.elts if isinstance(target, ast.Tuple) else [target]:
                if isinstance(part, ast.Subscript | ast.Attribute):
                    self._store_into(part, None, self._locate(part))

    def _Expr(self, node: ast.Expr) -> None:
        self.evaluate(node.value)

    # Leaving

    def _Return(self, node: ast.Return) -> None:
        self.returned |= self.evaluate(node.value) if node.value else NONE
        self.env = None

    def _Raise(self, node: ast.Raise) -> None:
        for part in filter(None, (node.exc, node.cause)):
            if self.evaluate(part).active:
                self.world.learn("thrown")
        self.env = None

    def _Assert(self, node: ast.Assert) -> None:
        self.evaluate(node.test)
        if node.msg and self.evaluate(node.msg).active:
            self.world.learn("thrown")

    def _Break(self, node: ast.Break) -> None:
        self.breaks[-1], self.env = merge(self.breaks[-1], self.env), None

    def _Continue(self, node: ast.Continue) -> None:
        self.continues[-1], self.env = merge(self.continues[-1], self.env), None

    # Control flow

    def _If(self, node: ast.If) -> None:
        self.test(node.test)
        otherwise = self.branch()
        self.block(node.body)
        taken, self.env = self.env, otherwise
        self.block(node.orelse)
        self.env = merge(self.env, taken)

    def _loop(self, node: ast.For | ast.While, start: Callable[[], Environment | None]) -> None:
        """`start` begins a round, and gives the state in which the loop may end instead."""
        self.breaks.append(None)
        head = merge(self.env, self.context.loop_heads.get(node))
        assert head is not None
        while True:
            self.env = dict(head)
            finished = start()
            self.continues.append(None)
            self.block(node.body)
            before = dict(head)
            merge(head, merge(self.env, self.continues.pop()))
            if head == before:
                break
        # Only what the loop changes is kept for the next visit.
        self.context.loop_heads[node] = {n: head[n] for n in self._assigned(node) if n in head}
        broken, self.env = self.breaks.pop(), finished
        self.block(node.orelse)
        self.env = merge(self.env, broken)

    def _assigned(self, loop: ast.AST) -> list[str]:
        known = self.context.loop_heads.get(loop)
        return list(known) if known else stored_names(loop)

    def _While(self, node: ast.While) -> None:
        def start() -> Environment | None:
            self.statement = node
            self.test(node.test)
            endless = isinstance(node.test, ast.Constant) and node.test.value
            return None if endless else self.branch()

        self._loop(node, start)

    def _For(self, node: ast.For) -> None:
        iterable = self.evaluate(node.iter)

        def start() -> Environment | None:
            finished, self.statement = self.branch(), node
            self.assign(node.target, self.iterate(node, iterable))
            return finished

        self._loop(node, start)

    def _guarded(self, run: Callable[[], None]) -> Environment:
        """Run code that may raise at any point, and give every state that it passes through."""
        self.handlers.append(dict(self.env or {}))
        run()
        return self.handlers.pop()

    def _Try(self, node: ast.Try | ast.TryStar) -> None:
        def attempt() -> None:
            interrupted = self._guarded(lambda: self.block(node.body))
            self.block(node.orelse)
            after = self.env
            for handler in node.handlers:
                self.env = dict(interrupted)
                if handler.type:
                    self.evaluate(handler.type)
                if handler.name:
                    self.bind_name(handler, handler.name, self.caught_error())
                self.block(handler.body)
                after = merge(after, self.env)
            self.env = after

        if not node.finalbody:
            attempt()
            return
        anywhere = self._guarded(attempt)
        goes_on, self.env = self.env is not None, anywhere
        self.block(node.finalbody)
        for jumps in (self.breaks, self.continues):  # they pass through the final block too
            if jumps and jumps[-1] is not None:
                jumps[-1] = merge(jumps[-1], self.branch())
        self.env = self.env if goes_on else None

    _TryStar = _Try

    def _With(self, node: ast.With) -> None:
        for item in node.items:
            manager = self.evaluate(item.context_expr)
            if manager.active:
                entered = self.dynamic((item, Part.ENTER), [manager])
                self.effect()
            else:
                entered = self.opaque(item, [manager], self.heap.unknown)
            if manager.sites and all(_is_file(site.cls) for site in manager.sites):
                entered = manager
            if item.optional_vars:
                self.assign(
                    item.optional_vars, entered | AbstractValue(manager.of(ObjectKind.OBJECT))
                )
        # The manager may swallow an exception, and the run go on from any point.
        interrupted = self._guarded(lambda: self.block(node.body))
        self.env = merge(self.env, interrupted)

    def _Match(self, node: ast.Match) -> None:
        subject = self.evaluate(node.subject)
        unmatched, after = self.branch(), None
        # Tangents are captured after the guard, so one that fails would leave an old tangent.
        before = {name: self.load(name) for name in self._assigned_elsewhere()}
        for case in node.cases:
            self.env = dict(unmatched or {})
            for inner in ast.walk(case.pattern):
                for part in (
                    getattr(inner, "cls", None),
                    getattr(inner, "value", None),
                    *getattr(inner, "keys", ()),
                ):
                    if isinstance(part, ast.expr):
                        self.evaluate(part)
            for name, path in captures(case.pattern, lambda cls: self.context.values[cls].known):
                if case.guard and before.get(name, NOTHING).active:
                    self.statement = node
                    self.forbid(f"A case with a guard rebinds {name}. Capture under a new name.")
                self.bind_name((case, name), name, self._captured(case, name, subject, path))
            if case.guard:
                self.evaluate(case.guard)
                unmatched = merge(unmatched, self.branch())
            self.block(case.body)
            after = merge(after, self.env)
        last = node.cases[-1]
        catches_all = isinstance(last.pattern, ast.MatchAs) and not last.pattern.pattern
        self.env = after if catches_all and not last.guard else merge(after, unmatched)

    def _assigned_elsewhere(self) -> set[str]:
        """The variables that are bound other than by a pattern."""
        return {*stored_names(self.context.scope.node), *self.context.parameters}

    def _captured(
        self, case: ast.match_case, name: str, value: AbstractValue, path: Any
    ) -> AbstractValue:
        if path is None or (value.of(ObjectKind.ANY) and path and value.active):
            reason = f"The pattern that captures {name} is too intricate. Match, then unpack."
            return (
                self.refuse((case, name), reason, always=True)
                if value.active
                else self.unknown((case, name))
            )
        for number, step in enumerate(path):
            key = case, name, number
            if isinstance(step, str):
                value = self.attribute(
                    key,
                    AbstractValue(
                        value.of(
                            ObjectKind.OBJECT,
                            ObjectKind.TUPLE,
                            ObjectKind.UNKNOWN_DATA,
                            ObjectKind.ANY,
                        ),
                        value.active,
                    ),
                    step,
                )
            else:
                index = self.evaluate(step)
                holders = AbstractValue(
                    value.of(
                        ObjectKind.LIST,
                        ObjectKind.TUPLE,
                        ObjectKind.DICT,
                        ObjectKind.UNKNOWN_DATA,
                        ObjectKind.ANY,
                    ),
                    value.active,
                )
                value = self.item(key, holders, index, step)
                if isinstance(step, ast.Slice):
                    value = self.new_container(key, ObjectKind.LIST, self.iterate(key, value))
            value = self.heap.settle(value)
            if self.context.plans.get(key) not in (None, Intrinsic(Op.FIELD)):
                return self._captured(case, name, value, None)
        self.plan((case, name), None)
        self.context.captures[case, name] = Capture(path, value)
        return value

    # Definitions

    def _FunctionDef(self, node: ast.FunctionDef) -> None:
        decorators = [self.evaluate(decorator) for decorator in node.decorator_list]
        value = self.context.values[node] = self.heap.settle(self._Lambda(node))
        for decorator, callee in reversed(list(zip(node.decorator_list, decorators))):
            if not self._changes_no_value(decorator):
                value = self.call_value((decorator, Part.DECORATE), callee, [Argument(value, 0)])
                value = self.context.values[decorator, Part.DECORATE] = self.heap.settle(value)  # type: ignore[index]
        self.bind_name(node, node.name, value)

    def _changes_no_value(self, decorator: ast.expr) -> bool:
        head = self.context.values.get(
            decorator.func if isinstance(decorator, ast.Call) else decorator
        )
        function = head.known if head else None
        harmless = function in (functools.wraps, functools.cache, functools.lru_cache)
        if module_of(function).startswith("numba."):
            harmless = True
            if isinstance(decorator, ast.Call) and declares_rounding(decorator):
                self.forbid(
                    "The types of a Numba function that is defined here are not followed. Define "
                    "it at the top of the module."
                )
        kept = self.context.kept_decorators
        kept.add(decorator) if harmless else kept.discard(decorator)
        return harmless

    def _ClassDef(self, node: ast.ClassDef | ast.AsyncFunctionDef) -> None:
        captured = [self.load(name) for name in self.context.source.scopes.of[node].captures]
        late = [
            self.context.variables.get(n, NOTHING)
            for n in self.context.source.scopes.of[node].captures
        ]
        if any(value.active for value in (*captured, *late)):
            reason = (
                f"{node.name} uses a value that depends on the inputs from the function around it."
            )
            self.refuse(node, f"{reason} Pass the value in as an argument.", always=True)
        self.context.read_late |= self.context.source.scopes.of[node].captures
        self.opaque((node, "body"), captured, ObjectKind.ANY)
        self.bind_name(node, node.name, self.unknown((node, "name"), form=ObjectKind.ANY))

    _AsyncFunctionDef = _ClassDef

    def _Import(self, node: ast.Import | ast.ImportFrom) -> None:
        for alias, name in zip(node.names, bound_names(node)):
            found = self._imported(node, alias)
            if found is None:
                value = self.unknown(alias, form=ObjectKind.ANY)
            elif isinstance(node, ast.ImportFrom):
                value = self.heap.settle(self.attribute(alias, self.value_of(found), alias.name))
            else:
                value = self.value_of(found)
            self.bind_name(alias, name, value)

    _ImportFrom = _Import

    def _imported(self, node: ast.Import | ast.ImportFrom, alias: ast.alias) -> Any:
        """The module. A user's is not imported early, since its branch may never run."""
        try:
            is_from = isinstance(node, ast.ImportFrom)
            name = absolute_module(node, self.context.globals) if is_from else alias.name  # type: ignore[arg-type]
            package = name.partition(".")[0]
            harmless = package in ("numpy", "scipy", "math", "cmath", "itertools", "functools")
            if name in sys.modules or harmless or self.world.options.stored:
                module = importlib.import_module(name)
                return module if is_from or alias.asname else sys.modules[package]
        except Exception:  # the statement raises it again if it runs
            return None
        return None
