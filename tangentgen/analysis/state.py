"""What all the functions of one analysis share: the heap, the outside world and the contexts."""

import collections
import enum
from collections.abc import Hashable

from tangentgen import syntax
from tangentgen.analysis.context import Context, Plan
from tangentgen.analysis.describe import describe, generalise
from tangentgen.analysis.guards import Guards
from tangentgen.analysis.heap import Heap, Role
from tangentgen.analysis.places import namespace_of
from tangentgen.analysis.plans import Key
from tangentgen.frontend.origin import is_generated
from tangentgen.frontend.source import read_function
from tangentgen.ir.types import NOTHING, AbstractValue, AllocationSite, Function, Known, ObjectKind
from tangentgen.options import Assumptions

# How many ways of calling one function are kept apart before the rest share a context.
_MAX_CONTEXTS = 16
# How many functions are read only to learn the kinds of constants.
_MAX_CONSTANT_CALLEES = 24
# Past this many statements in callees, further calls are transformed only if and when they run.
_MAX_STATEMENTS = 1500

CallSite = tuple[Context, Key]
OuterName = tuple[int, str]  # the `id` of a module's globals or of a class, and a name in it


class Fact(enum.Enum):
    """What some run of the program may do."""

    OPEN = enum.auto()  # run code that the analysis does not see
    STORES_OUTSIDE = enum.auto()  # assign to a global, or to a variable of an outer closure
    THROWN = enum.auto()  # put an active value into an exception
    PRINTS = enum.auto()  # print an active value
    REDIRECTS = enum.auto()  # redirect the standard output or error
    READS_FILES = enum.auto()
    TABLES = enum.auto()  # meet one of pandas' tables


class Analysis:
    """The state that outlasts the run of one function.

    All that it records only grows, and whatever may alter an earlier decision sets `heap.changed`.
    Each look at the outside world leaves a guard.
    """

    def __init__(self, assumptions: Assumptions) -> None:
        self.assumptions = assumptions
        # With no dispatcher at hand, an unknown value is taken to be data, and checked later.
        self.lacks_dispatcher = assumptions.generic
        self.resolves_callbacks = False  # those of solvers, rather than leave them to run time
        self.heap = Heap(ObjectKind.UNKNOWN_DATA if self.lacks_dispatcher else ObjectKind.ANY)
        self.guards = Guards()
        self.facts: set[Fact] = set()
        self.round = 0
        self.saw_bottom = False  # in this round, an operation on active values had no result
        self.bottoms_are_final = False  # all else has converged, so they will never have one
        self.computed: set[str] = set()  # names of methods and properties of the user's classes
        self.outer_values: dict[OuterName, AbstractValue] = {}
        self.outer_read: set[OuterName] = set()
        self.outer_stored: set[OuterName] = set()
        self.objects: dict[Known, AbstractValue] = {}  # from outside
        self.distinct_sites: set[AllocationSite] = set()  # theirs, each a different object
        self.sources: dict[object, object] = {}  # the one atom for each function of a library
        self.supplied: dict[Hashable, object] = {}  # one object for each constant that we add
        # The result and the plan of an operator on numbers, which depend on their kinds alone.
        self.on_numbers: dict[tuple[object, ...], tuple[AbstractValue, Plan | None]] = {}
        self.contexts: dict[tuple[object, ...], Context] = {}
        self._anything: dict[tuple[bool, bool], AbstractValue] = {}
        self._by_function: dict[Function, list[Context]] = collections.defaultdict(list)
        self._followed: set[CallSite] = set()
        self._constant_callees: set[Function] = set()
        self._statements = 0

    def learn(self, fact: Fact) -> None:
        if fact not in self.facts:
            self.facts.add(fact)
            self.heap.changed = True

    @property
    def sees_everything(self) -> bool:
        return Fact.OPEN not in self.facts and not self.assumptions.nested

    # The outside world

    def outer(self, owner: object, name: str) -> AbstractValue:
        """A global, or an attribute of a class or a function. It has no tangent."""
        key = id(owner), name
        if key not in self.outer_read:
            self.outer_read.add(key)
            self.heap.changed |= key in self.outer_stored
            self.guards.watch(owner, name)
            namespace, unset = namespace_of(owner), self.anything(foreign=True)
            found = self.value_of(namespace[name]) if name in namespace else unset
            self.outer_values[key] = self.outer_values.get(key, NOTHING) | found
        return self.outer_values[key]

    def value_of(self, thing: object, is_fixed: bool = False) -> AbstractValue:
        """The value for an object from outside. A fixed one keeps its kind in stored code too."""
        value = self.objects.get(key := Known(thing))
        if value is None:
            description = describe(thing)
            if self.assumptions.generic and not is_fixed:
                description = generalise(description)
            value = self.objects[key] = self.heap.build(description, False, Role.FOREIGN)
            self.distinct_sites.update(value.sites)
        return value

    def anything(self, foreign: bool = False, active: bool = False) -> AbstractValue:
        """What unseen code makes. One site for all of it keeps the analysis linear."""
        if (foreign, active) not in self._anything:
            site = self.heap.new(self.heap.unknown)
            site.foreign, site.active = foreign, active and not foreign
            site.shared = site.written = site.escaped = True
            self._anything[foreign, active] = AbstractValue([site], site.active)
        return self._anything[foreign, active]

    # Contexts

    def new_context(self, function: Function) -> Context:
        source = read_function(function.function)
        context = Context(source, source.scopes.of[source.node], function)
        self._by_function[function].append(context)
        return context

    def context_for(self, function: Function, at: CallSite, values: list[AbstractValue]) -> Context:
        """One for each call site, but for calls on numbers, recursive ones and too many."""
        activity = tuple(value.active for value in values)
        others = self._by_function[function]
        key: tuple[object, ...] = function, at
        if all(site.form is ObjectKind.ANY for value in values for site in value.sites):
            key = function, activity, *(value.atoms for value in values)
        elif key not in self.contexts and any(context.running for context in others):
            key = function, activity
        if key not in self.contexts and len(others) >= _MAX_CONTEXTS:
            key = function, activity
        if key not in self.contexts:
            self.contexts[key] = self.new_context(function)
            self._statements += len(syntax.statements(self.contexts[key].source.node.body))
        return self.contexts[key]

    def has_room_for(self, call: CallSite) -> bool:
        if self.lacks_dispatcher or self._statements < _MAX_STATEMENTS:
            self._followed.add(call)
        return call in self._followed

    def may_follow_constant_call(self, function: Function) -> bool:
        if is_generated(function.function):
            return True
        if len(self._constant_callees) < _MAX_CONSTANT_CALLEES:
            self._constant_callees.add(function)
        return function in self._constant_callees
