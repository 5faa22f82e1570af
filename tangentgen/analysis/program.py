"""The analysis of a function together with all that it calls."""

import collections
import types
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.context import Context, Environment
from tangentgen.analysis.describe import TypeKey
from tangentgen.analysis.frame import AnalysisState
from tangentgen.analysis.general import computed_names, visible_classes
from tangentgen.analysis.heap import FLAT, MUTABLE
from tangentgen.analysis.statements import Statements
from tangentgen.analysis.ties import find_ties
from tangentgen.errors import TangentError
from tangentgen.frontend.origin import is_generated
from tangentgen.frontend.source import read_function
from tangentgen.ir.types import (
    NOTHING,
    AbstractValue,
    Function,
    ObjectKind,
    ScalarType,
    reachable,
)
from tangentgen.options import Options

# How many ways of calling one function are kept apart before the rest share a context.
_MAX_CONTEXTS = 16
# How many functions are read only to learn the kinds of constants.
_MAX_CONSTANT_CALLEES = 24
_MAX_ROUNDS = 100
# Past this many statements in callees, further calls are transformed only if and when they run.
_MAX_STATEMENTS = 1500


class Program(AnalysisState):
    """The result of the analysis: `root` and the contexts that its plans lead to."""

    def __init__(
        self,
        function: types.FunctionType,
        parameters: dict[str, TypeKey],
        active: frozenset[str],
        options: Options,
        merges_inputs: bool = False,
    ) -> None:
        super().__init__(
            options, ObjectKind.UNKNOWN_DATA if options.stored or options.jit else ObjectKind.ANY
        )
        self.assumptions = options.assumptions
        self.kinds = parameters
        self.active = active
        self._round = self._statements = 0
        self._followed: set[Any] = set()
        self._contexts: dict[Any, Context] = {}
        self._by_function: dict[Function, list[Context]] = collections.defaultdict(list)
        self._constant_callees: set[Function] = set()
        self.heap.merges_inputs = merges_inputs
        self.heap.has_callers = options.nested and options.vector
        if options.stored:
            self.computed = computed_names(visible_classes(function.__globals__))
        atom = self.heap.function(function).only
        assert isinstance(atom, Function)
        self.root = self._new_context(atom)
        self._analyse({name: self._input(name, kind) for name, kind in parameters.items()})
        find_ties(self.contexts, options)

    @property
    def contexts(self) -> list[Context]:
        """One for each way that a function, nested or not, is called."""
        found = [self.root, *self._contexts.values()]
        for context in found:
            found += context.nested.values()
        return found

    def _input(self, name: str, description: TypeKey) -> AbstractValue:
        # What generated code passes without a tangent, it took from outside.
        foreign = self.options.nested and name not in self.active
        value = self.heap.build(
            description, name in self.active, "foreign" if foreign else "is_input"
        )
        if self.options.nested and description is ScalarType.TEXT and not foreign:
            return value.with_activity(True)  # it shows an active value
        for site in reachable(value):
            site.exact |= site.form not in FLAT
        return value

    def _analyse(self, parameters: Environment) -> None:
        while self._round < _MAX_ROUNDS:
            self._round += 1
            self.heap.changed = self.doubts = False
            result = self.run(self.root, parameters)
            self._leave(result)
            self.heap.propagate()
            if self.doubts and not self.heap.changed:
                self.learn("settled")
            if not self.heap.changed:
                return
        raise TangentError(f"The analysis of {self.root.source.node.name} does not settle.")

    def _leave(self, result: AbstractValue) -> None:
        """The result goes to code that we do not see."""
        for site in reachable(result):
            self.heap.mark(site, "exact")
            if site.form is ObjectKind.CLOSURE:
                Statements(self, self.root).escape(AbstractValue([site]))
            elif self.options.nested and site.form in MUTABLE and not site.is_input:
                self.heap.mark(site, "written", "active", "reshaped")

    def globals_read(self) -> list[Any]:
        """The objects from outside that the code was seen to use."""
        return [key[1].thing for key in self.outer if key[0] == "object"]

    def _new_context(self, function: Function) -> Context:
        source = read_function(function.function)
        context = Context(source, source.scopes.of[source.node], function)
        self._by_function[function].append(context)
        return context

    def context_for(self, function: Function, place: Any, values: list[AbstractValue]) -> Context:
        activity = tuple(value.active for value in values)
        others = self._by_function[function]
        key: Any = function, place
        if all(site.form is ObjectKind.ANY for value in values for site in value.sites):
            key = function, activity, *(value.atoms for value in values)
        elif key not in self._contexts and any(context.running for context in others):
            key = function, activity
        if key not in self._contexts and len(others) >= _MAX_CONTEXTS:
            key = function, activity
        if key not in self._contexts:
            self._contexts[key] = self._new_context(function)
            self._statements += len(syntax.statements(self._contexts[key].source.node.body))
        return self._contexts[key]

    def has_room_for(self, place: Any) -> bool:
        is_whole = self.options.jit or self.options.stored  # neither has the dispatcher at hand
        if is_whole or self._statements < _MAX_STATEMENTS:
            self._followed.add(place)
        return place in self._followed

    def may_follow_constant_call(self, function: Function) -> bool:
        if self.options.jit or is_generated(function.function):
            return True
        if len(self._constant_callees) < _MAX_CONSTANT_CALLEES:
            self._constant_callees.add(function)
        return function in self._constant_callees

    def run(self, context: Context, parameters: Environment) -> AbstractValue:
        old = context.parameters
        new = {n: self.heap.settle(old.get(n, NOTHING) | value) for n, value in parameters.items()}
        grew = new != old
        context.parameters = new
        if context.running or (context.last_round == self._round and not grew):
            self.heap.changed |= grew
            context.result_was_used = True
            return context.result
        # Earlier callers, and a recursive one, went on with what was known then.
        context.result_was_used = context.last_round == self._round
        before = context.result, context.has_effects, context.stores_tangents
        context.running, context.last_round = True, self._round
        try:
            context.result |= Statements(self, context).run()
        finally:
            context.running = False
        after = context.result, context.has_effects, context.stores_tangents
        self.heap.changed |= context.result_was_used and before != after
        return context.result
