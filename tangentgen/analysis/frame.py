"""The state of the abstract run of one function."""

import ast
from collections.abc import Callable
from typing import NamedTuple

from tangentgen.analysis.context import Context, Environment, Plan
from tangentgen.analysis.heap import FLAT
from tangentgen.analysis.plans import CONSTANT, Argument, Intrinsic, Key, Op, Refusal
from tangentgen.analysis.state import Analysis
from tangentgen.ir.types import (
    EVERY,
    NOTHING,
    AbstractValue,
    AllocationSite,
    Array,
    ObjectKind,
    ScalarType,
)

# Past this many, a function's arrays share a site, which keeps the analysis linear.
_MAX_ARRAY_SITES = 200
_CLASSES = {ObjectKind.LIST: list, ObjectKind.TUPLE: tuple}


class EntryPoints(NamedTuple):
    """Even `a + b` may call a function, so the way back to the top is handed in."""

    call_object: Callable[["Frame", Key, object, list[Argument]], AbstractValue]
    call_value: Callable[["Frame", Key, AbstractValue, list[Argument]], AbstractValue]
    run_body: Callable[["Frame"], AbstractValue]


class Frame:
    """One abstract run of one function. Every operation of the analysis is a function of it.

    `env` covers each real run that reaches the present point, and is None if none does. All that
    outlasts the frame is in `context` and `analysis`, where values only grow. An operation is
    visited many times, and its key gives it the same sites each time. So each visit must set or
    clear the operation's plan: the last one, made with the widest values, is the one that counts.
    """

    def __init__(self, analysis: Analysis, entry: EntryPoints, context: Context) -> None:
        self.analysis, self._entry, self.context = analysis, entry, context
        self.heap, self.guards = analysis.heap, analysis.guards
        self.assumptions = analysis.assumptions
        self.env: Environment | None = {}
        self.returned = NOTHING
        self.breaks: list[Environment | None] = []  # for each enclosing loop
        self.continues: list[Environment | None] = []
        self.handlers: list[Environment] = []  # what each enclosing `try` may see
        self.statement: ast.AST = context.scope.node
        self.work = 0  # counts the operations that the forward stage may not skip
        self.deferred = False  # inside a generator expression that runs later
        self.appending: ast.expr | None = None  # a list that is about to be appended to
        self.consumed: set[Key] = set()  # iterables that are used up where they are made

    # Calls

    def run(self, parameters: Environment) -> AbstractValue:
        """What the function returns. Its body runs once a round, and again for wider arguments."""
        context, heap, this_round = self.context, self.heap, self.analysis.round
        old = context.parameters
        new = {n: heap.settle(old.get(n, NOTHING) | value) for n, value in parameters.items()}
        grew = new != old
        context.parameters = new
        if context.running or (context.last_round == this_round and not grew):
            heap.changed |= grew
            context.result_was_used = True
            return context.result
        # Earlier callers, and a recursive one, went on with what was known then.
        context.result_was_used = context.last_round == this_round
        before = context.result, context.has_effects, context.stores_tangents
        context.running, context.last_round = True, this_round
        try:
            context.result |= self._entry.run_body(self)
        finally:
            context.running = False
        after = context.result, context.has_effects, context.stores_tangents
        heap.changed |= context.result_was_used and before != after
        return context.result

    def run_callee(self, callee: Context, parameters: Environment) -> AbstractValue:
        return Frame(self.analysis, self._entry, callee).run(parameters)

    def call_object(self, key: Key, function: object, arguments: list[Argument]) -> AbstractValue:
        """Call a particular object that is not the head of the call, such as a method."""
        return self._entry.call_object(self, key, function, arguments)

    def call_value(self, key: Key, callee: AbstractValue, given: list[Argument]) -> AbstractValue:
        return self._entry.call_value(self, key, callee, given)

    def supplied(self, thing: object) -> Argument:
        """An argument that the analysis adds to a call."""
        if isinstance(thing, str | tuple):  # these are made anew each time
            thing = self.analysis.supplied.setdefault(thing, thing)
        return Argument(self.analysis.value_of(thing), CONSTANT, constant=thing)

    # Variables

    def load(self, name: str) -> AbstractValue:
        owner = self.context.owner(name)
        if owner is None:  # a variable of a class body
            return NOTHING
        if owner is self.context and not self.deferred and name not in owner.scope.rebound_inside:
            return self.env.get(name, NOTHING) if self.env else NOTHING
        owner.read_late.add(name)
        return owner.variables.get(name, NOTHING)

    def store(self, name: str, value: AbstractValue) -> None:
        owner = self.context.owner(name)
        assert owner is not None
        for site in value.sites:
            site.holder = site.holder or (owner, name)
            if site.holder != (owner, name):
                self.heap.mark(site, shared=True)
        old = owner.variables.get(name, NOTHING)
        new = owner.variables[name] = old | value
        if new is not old:
            in_walrus = name in self.context.source.scopes.walruses
            self.heap.changed |= name in owner.read_late or (in_walrus and new.active > old.active)
        if new.active:
            self.work += 1
            self.context.has_effects |= owner is not self.context
        if self.env is not None and owner is self.context:
            self.env[name] = value
            for seen in self.handlers:
                seen[name] = seen.get(name, NOTHING) | value

    def branch(self) -> Environment | None:
        """A copy of the variables, for another path from here."""
        return None if self.env is None else dict(self.env)

    # New objects

    def site(self, key: Key | None, form: ObjectKind, cls: object = None) -> AllocationSite:
        """The site of an operation: the same one each time that it is visited."""
        sites = self.context.sites
        site = sites.get((key, form, cls))
        if site is None:
            crowded = len(sites) > _MAX_ARRAY_SITES and form in FLAT and key is not None
            site = self.site(None, form, cls) if crowded else self.heap.new(form, cls)
            site.shared |= crowded
            sites[key, form, cls] = site
        return site

    def new_array(
        self, key: Key, ndim: int | None, element: ScalarType | None, active: bool
    ) -> AbstractValue:
        return AbstractValue([Array(self.site(key, ObjectKind.ARRAY), ndim, element)], active)

    def new_container(
        self, key: Key, form: ObjectKind, items: AbstractValue, cls: object = None
    ) -> AbstractValue:
        site = self.site(key, form, cls or _CLASSES.get(form))
        self.heap.put(site, EVERY, items)
        return self.heap.settle(AbstractValue([site]))

    def new_tuple(self, key: Key, items: list[AbstractValue], cls: type = tuple) -> AbstractValue:
        site = self.site((key, len(items)), ObjectKind.TUPLE, cls)
        site.length = len(items)
        for position, item in enumerate(items):
            self.heap.put(site, position, item)
        return self.heap.settle(AbstractValue([site]))

    def unknown(
        self, key: Key, active: bool = False, form: ObjectKind | None = None
    ) -> AbstractValue:
        site = self.site(key, form or self.heap.unknown)
        site.shared = True
        return self.heap.settle(AbstractValue([site], active))

    # Decisions

    def plan(self, key: Key, plan: Plan | None) -> None:
        """With None the operation is copied, or its tangent follows from its syntax."""
        if plan is None:
            self.context.plans.pop(key, None)
        else:
            self.context.plans[key] = plan

    def unplanned(self, key: Key, result: AbstractValue) -> AbstractValue:
        """The result of an operation that needs no plan."""
        self.context.plans.pop(key, None)
        return result

    def planned(self, key: Key, plan: Plan, result: AbstractValue) -> AbstractValue:
        """The result of an operation that needs its plan only if that result is active."""
        self.plan(key, plan if result.active else None)
        return result

    def intrinsic(
        self, key: Key, op: Op, arguments: list[Argument], result: AbstractValue
    ) -> AbstractValue:
        return self.planned(key, Intrinsic(op, arguments), self.heap.settle(result))

    def effect(self) -> None:
        """The operation must run in its tangent form even if its result is not used."""
        self.work += 1
        self.context.has_effects = True

    def tangent_store(self) -> None:
        self.work += 1
        self.context.stores_tangents = True

    def refuse(
        self,
        key: Key,
        reason: str,
        *,
        always: bool = False,
        pure: bool = False,
        may_share: bool = False,
    ) -> AbstractValue:
        self.plan(key, Refusal(reason, always, pure, may_share))
        if not pure:
            self.effect()
        return self.unknown(key, pure, ObjectKind.UNKNOWN_DATA if pure else None)

    def forbid(self, reason: str) -> None:
        """Refuse the statement that is being run."""
        self.context.forbidden[self.statement] = reason
        self.effect()


def merge(first: Environment | None, second: Environment | None) -> Environment | None:
    """The variables where two paths meet. It may be `first`, changed."""
    if first is None or second is None:
        return second if first is None else first
    for name, value in second.items():
        if (old := first.get(name)) is not value:
            first[name] = (old or NOTHING) | value
    return first
