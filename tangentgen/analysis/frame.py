"""The state of the abstract run of one function, and the steps that every part of it needs."""

import abc
import ast
from typing import Any

from tangentgen.analysis.context import Context, Environment
from tangentgen.analysis.describe import describe, generalise
from tangentgen.analysis.guards import Guards
from tangentgen.analysis.heap import FLAT, MUTABLE, Heap
from tangentgen.analysis.outside import Unusual, is_unusual
from tangentgen.analysis.plans import Argument, Dynamic, Intrinsic, Op, Plan, Refusal
from tangentgen.ir.types import (
    EVERY,
    NOTHING,
    AbstractValue,
    AllocationSite,
    Array,
    Function,
    Known,
    ObjectKind,
    ScalarType,
    join,
    reachable,
)
from tangentgen.options import Options
from tangentgen.rules.table import Rule
from tangentgen.syntax import parameter_names

# Past this many, a function's arrays share a site, which keeps the analysis linear.
_MAX_ARRAY_SITES = 200

LOST_OUTSIDE = (
    "A value that depends on the inputs is stored in {}, which other code can reach without its "
    "derivative. Return the value or pass the object in as an argument; if its derivative does "
    "not matter, store tangentgen.constant(value)."
)


class AnalysisState(abc.ABC):
    """What all the contexts of one analysis share."""

    def __init__(self, options: Options, unknown: ObjectKind) -> None:
        self.options = options
        self.heap = Heap(unknown)
        self.guards = Guards()
        self.outer: dict[Any, AbstractValue] = {}  # globals and attributes, by namespace and name
        self.supplied: dict[Any, Any] = {}  # one object for each constant that we add to calls
        self.outer_read: set[Any] = set()
        self.outer_stored: set[Any] = set()
        self.globals_sites: set[AllocationSite] = set()  # those known to be distinct objects
        self.facts: set[str] = set()
        self.doubts = False  # this round has met an operation that cannot succeed
        self.computed: set[str] = set()  # names of methods and properties of the user's classes

    def learn(self, fact: str) -> None:
        """Note "open": code runs unseen; "thrown": an exception holds an active value; ..."""
        if fact not in self.facts:
            self.facts.add(fact)
            self.heap.changed = True

    @property
    def sees_everything(self) -> bool:
        return "open" not in self.facts and not self.options.nested

    @abc.abstractmethod
    def context_for(
        self, function: Function, place: Any, values: list[AbstractValue]
    ) -> Context: ...

    @abc.abstractmethod
    def has_room_for(self, place: Any) -> bool: ...

    @abc.abstractmethod
    def run(self, context: Context, parameters: Environment) -> AbstractValue: ...

    @abc.abstractmethod
    def may_follow_constant_call(self, function: Function) -> bool: ...


class Frame(abc.ABC):
    def __init__(self, world: AnalysisState, context: Context) -> None:
        self.world = world
        self.heap = world.heap
        self.context = context
        self.env: Environment | None = {}  # None where no run gets to
        self.work = 0  # counts the operations that the transformer may not skip
        self.statement: ast.AST = context.scope.node
        self.deferred = False  # inside a generator expression that runs later
        self.appending: ast.expr | None = None  # a list that is about to be appended to
        self.consumed: set[ast.AST] = set()  # iterables that are used up where they are made
        self.handlers: list[Environment] = []  # what each enclosing `try` may see

    @abc.abstractmethod
    def evaluate(self, node: ast.expr) -> AbstractValue: ...

    @abc.abstractmethod
    def assign(self, target: ast.expr, value: AbstractValue) -> None: ...

    @abc.abstractmethod
    def call_object(self, key: Any, function: Any, arguments: list[Argument]) -> AbstractValue:
        """Call a particular object that is not the head of the call, such as a method."""

    @abc.abstractmethod
    def call_value(
        self, key: Any, callee: AbstractValue, arguments: list[Argument]
    ) -> AbstractValue: ...

    @abc.abstractmethod
    def apply_rule(self, key: Any, rule: Rule, arguments: list[Argument]) -> AbstractValue: ...

    @abc.abstractmethod
    def iterate(self, key: Any, iterable: AbstractValue) -> AbstractValue: ...

    @abc.abstractmethod
    def write(
        self, key: Any, base: AbstractValue, value: AbstractValue, place: Any = EVERY
    ) -> None: ...

    # Variables

    def load(self, name: str) -> AbstractValue:
        owner = self.context.owner(name)
        if owner is None:  # a variable of a class body
            return NOTHING
        if owner is self.context and not self.deferred and name not in owner.scope.rebound_inside:
            return (self.env or {}).get(name, NOTHING)
        owner.read_late.add(name)
        return owner.variables.get(name, NOTHING)

    def store(self, name: str, value: AbstractValue) -> None:
        owner = self.context.owner(name)
        assert owner is not None
        for site in value.sites:
            site.holder = site.holder or (owner, name)
            if site.holder != (owner, name):
                self.heap.mark(site, "shared")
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

    def outer(self, namespace: Any, name: str, exact: bool = False) -> AbstractValue:
        """A global, or an attribute of a module or class. It has no tangent."""
        world, key = self.world, (id(namespace), name)
        if key not in world.outer_read:
            world.outer_read.add(key)
            self.heap.changed |= key in world.outer_stored
            found = self._anything(True, False)
            if name in namespace:
                world.guards.entry(namespace, name)
                found = self.value_of(namespace[name], exact)
            else:
                world.guards.absent(namespace, name)
            world.outer[key] = world.outer.get(key, NOTHING) | found
        return world.outer[key]

    def store_outer(self, node: Any, namespace: Any, name: str, value: AbstractValue) -> None:
        world, key = self.world, (id(namespace), name)
        world.outer_stored.add(key)
        world.learn("stores outside")
        old = world.outer.get(key, NOTHING)
        world.outer[key] = old | AbstractValue(value.atoms)
        self.heap.changed |= world.outer[key] is not old
        for site in value.sites:
            self.heap.mark(site, "shared")
        self.plan(node, None)
        # A record that nothing reads back cannot change the result.
        if value.active and (key in world.outer_read or not world.sees_everything):
            self.refuse(
                node,
                LOST_OUTSIDE.format(name),
                always=bool(value.sites) and (not value.is_numeric or self.heap.may_change(value)),
            )

    def value_of(self, thing: Any, exact: bool = False) -> AbstractValue:
        """The value for an object from outside."""
        key = "object", Known(thing)
        if key not in self.world.outer:
            description = describe(thing)
            if self.world.options.stored and not exact:
                description = generalise(description)
            self.world.outer[key] = self.heap.build(description, False, "foreign")
            self.world.globals_sites.update(self.world.outer[key].sites)
        return self.world.outer[key]

    # Objects

    def site(self, key: Any, form: ObjectKind, cls: Any = None) -> AllocationSite:
        """The site of an expression: the same one each time that it is visited."""
        sites = self.context.sites
        if (key, form, cls) not in sites:
            crowded = len(sites) > _MAX_ARRAY_SITES and form in FLAT and key is not None
            site = self.site(None, form, cls) if crowded else self.heap.new(form, cls)
            site.shared |= crowded
            sites[key, form, cls] = site
        return sites[key, form, cls]

    def new_array(
        self, key: Any, ndim: int | None, element: ScalarType | None, active: bool
    ) -> AbstractValue:
        return AbstractValue([Array(self.site(key, ObjectKind.ARRAY), ndim, element)], active)

    def new_container(
        self, key: Any, form: ObjectKind, items: AbstractValue, cls: Any = None
    ) -> AbstractValue:
        site = self.site(
            key, form, cls or {ObjectKind.LIST: list, ObjectKind.TUPLE: tuple}.get(form)
        )
        self.heap.put(site, EVERY, items)
        return self.heap.settle(AbstractValue([site]))

    def new_tuple(self, key: Any, items: list[AbstractValue], cls: type = tuple) -> AbstractValue:
        site = self.site((key, len(items)), ObjectKind.TUPLE, cls)
        site.length = len(items)
        for position, item in enumerate(items):
            self.heap.put(site, position, item)
        return self.heap.settle(AbstractValue([site]))

    def unknown(
        self, key: Any, active: bool = False, form: ObjectKind | None = None
    ) -> AbstractValue:
        site = self.site(key, form or self.heap.unknown)
        site.shared = True
        return self.heap.settle(AbstractValue([site], active))

    def list_members(self, holder: AbstractValue) -> None:
        for site in holder.of(ObjectKind.SET, ObjectKind.DICT):
            self.heap.mark(site, "listed")

    def is_lost_in(self, holders: list[AllocationSite], member: AbstractValue) -> bool:
        """Whether a member or a key may lose a tangent. An integer does if it is read back."""
        is_read = any(site.listed or site.escaped for site in holders)
        return member.active and (is_read or not member.is_integer)

    def unusual(self, key: Any) -> AbstractValue:
        """A constant that may be a masked array, a matrix or a table, so no formula may take it."""
        if self.world.options.jit:  # Numba refuses these
            return self.unknown(key)
        site = self.site(key, ObjectKind.ANY, Unusual)
        site.shared = True
        return self.heap.settle(AbstractValue([site]))

    # Decisions

    @property
    def reports_kinks(self) -> bool:
        return self.world.options.observer in ("warn", "raise")

    def plan(self, key: Any, plan: Plan | None) -> None:
        if plan is None:
            self.context.plans.pop(key, None)
        else:
            self.context.plans[key] = plan

    def effect(self) -> None:
        """The operation must run in its tangent form even if its result is not used."""
        self.work += 1
        self.context.has_effects = True

    def tangent_store(self) -> None:
        self.work += 1
        self.context.stores_tangents = True

    def refuse(self, key: Any, reason: str, **how: Any) -> AbstractValue:
        refusal = Refusal(reason, **how)
        self.plan(key, refusal)
        if not refusal.pure:
            self.effect()
        return self.unknown(key, refusal.pure, ObjectKind.UNKNOWN_DATA if refusal.pure else None)

    def forbid(self, reason: str) -> None:
        """Refuse the statement that is being run."""
        self.context.forbidden[self.statement] = reason
        self.effect()

    def dynamic(
        self, key: Any, operands: list[AbstractValue], writes: bool = True
    ) -> AbstractValue:
        """Leave an operation to run time, where it may do anything with its operands."""
        result = self.unknown(key)
        if not result.active and not any(operand.active for operand in operands):
            result = self.opaque(key, operands if writes else [], self.heap.unknown)
            return self.unusual(key) if any(map(is_unusual, operands)) else result
        self.plan(key, Dynamic())
        self.context.writes = True
        self.world.learn("open")
        reached = reachable(*operands)
        if reached and (
            writes or any(s.form in (ObjectKind.OBJECT, ObjectKind.CLOSURE) for s in reached)
        ):
            self.escape(AbstractValue(reached))
            self.effect()
        else:  # the result may hold what the operands hold, and be written to
            held = [part for site in reached for part in site.fields.values() if part.sites]
            self.escape(join(held))
        # One site for all such results keeps the analysis of untyped code linear.
        return self._anything(False, True)

    def escape(self, value: AbstractValue) -> None:
        """Tangent code that we do not see gets hold of the value."""
        for site in reachable(value):
            self.heap.mark(site, "escaped", "shared", "exact", "read")
            if site.form in MUTABLE:
                self.heap.mark(site, "written", "active", "reshaped")
                if site.form not in FLAT:
                    self.heap.put(site, EVERY, self._anything(site.foreign, True))
                    self.heap.add_keys(site, self._anything(True, False))
            elif site.body:
                self.heap.mark(site, "active")
                self.heap.changed |= not site.body.takes_all_tangents
                site.body.takes_all_tangents = True
                self.escape_result(site.body, True)

    def escape_result(self, body: Context, active: bool) -> None:
        if body.running:
            return
        anything = self._anything(False, active)
        result = self.world.run(body, dict.fromkeys(parameter_names(body.signature), anything))
        fresh = [site for site in reachable(result) if not site.escaped]
        if active and fresh:
            self.escape(AbstractValue(fresh))

    def _anything(self, foreign: bool, active: bool) -> AbstractValue:
        key = "anything", foreign, active
        if key not in self.world.outer:
            site = self.heap.new(self.heap.unknown)
            site.foreign, site.active = foreign, active and not foreign
            site.shared = site.written = site.escaped = True
            self.world.outer[key] = AbstractValue([site], site.active)
        return self.world.outer[key]

    def opaque(self, key: Any, operands: list[AbstractValue], form: ObjectKind) -> AbstractValue:
        """Copy a constant operation that we cannot see into."""
        self.plan(key, None)
        self.context.writes |= any(operand.sites for operand in operands)
        result = self.unknown(key, form=form)
        for site in reachable(*operands):
            if site.body:
                self.escape_result(site.body, False)
            elif site.form in MUTABLE:
                self.heap.mark(site, "shared", "read")
                if site.form not in FLAT:
                    self.heap.put(site, EVERY, self._anything(site.foreign, False))
                    self.heap.add_keys(site, self._anything(True, False))
        # If the result is a part of an operand, a tangent stored into it would miss the operand.
        if result.active and any(site.form in MUTABLE for site in reachable(*operands)):
            self.plan(key, Intrinsic(Op.SEPARATE))
        return self.unusual(key) if any(map(is_unusual, operands)) else result
