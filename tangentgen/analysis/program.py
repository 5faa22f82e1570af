"""The analysis of a function together with all that it calls."""

import types

from tangentgen.analysis import calls, statements
from tangentgen.analysis.auxiliary import first_item, set_aside
from tangentgen.analysis.context import Context, Environment
from tangentgen.analysis.convergence import forbid_iterations
from tangentgen.analysis.describe import TypeKey
from tangentgen.analysis.frame import EntryPoints, Frame
from tangentgen.analysis.general import computed_names, visible_classes
from tangentgen.analysis.heap import FLAT, Role, is_mutable
from tangentgen.analysis.state import Analysis, Fact
from tangentgen.analysis.ties import find_ties
from tangentgen.analysis.unseen import escape
from tangentgen.errors import TangentError
from tangentgen.ir.types import AbstractValue, Function, ObjectKind, ScalarType, reachable
from tangentgen.options import Options

_MAX_ROUNDS = 100
_ENTRY_POINTS = EntryPoints(calls.call_object, calls.call_value, statements.run_body)


class Program:
    """The result of the analysis: `root`, and the contexts that its plans lead to.

    It is a fixed point: one more abstract run would change no value, site or plan. So it covers
    every real run on arguments of these `kinds`, for as long as `guards` hold.
    """

    def __init__(
        self,
        function: types.FunctionType,
        parameters: dict[str, TypeKey],
        active: frozenset[str],
        options: Options,
        merges_inputs: bool = False,
        is_final: bool = True,
    ) -> None:
        """`is_final` says that the generated code will not be differentiated again."""
        self.kinds, self.active = parameters, active
        self.options, self.assumptions = options, options.assumptions
        analysis = Analysis(self.assumptions)
        analysis.resolves_callbacks = self.assumptions.generic and is_final
        self.heap, self.guards = analysis.heap, analysis.guards
        self.heap.merges_inputs = merges_inputs
        self.heap.has_callers = self.assumptions.lends_tangents
        if self.assumptions.generic:
            analysis.computed = computed_names(visible_classes(function.__globals__))
        atom = self.heap.function(function).only
        assert isinstance(atom, Function)
        self.root = analysis.new_context(atom)
        inputs = {name: _input(analysis, kind, name in active) for name, kind in parameters.items()}
        _solve(analysis, self.root, inputs)
        while forbid_iterations(_contexts(analysis, self.root)):
            _solve(analysis, self.root, inputs)

        self.contexts = _contexts(analysis, self.root)
        if self.assumptions.has_aux:
            self.root.result = first_item(self.heap, self.root.result)
            set_aside(self.root, self.contexts, self.assumptions)
        find_ties(self.contexts, self.assumptions)
        self.computed, self.outer_stored = analysis.computed, analysis.outer_stored
        self.runs_unseen_code = Fact.OPEN in analysis.facts
        # Whether a global, or a variable of an outer closure, may be assigned during a run.
        self.outer_may_change = self.runs_unseen_code or Fact.STORES_OUTSIDE in analysis.facts
        self._objects = [known.thing for known in analysis.objects]

    def globals_read(self) -> list[object]:
        """The objects from outside that the code was seen to use."""
        return list(self._objects)


def _contexts(analysis: Analysis, root: Context) -> list[Context]:
    """One for each way that a function, nested or not, is called."""
    contexts = [root, *analysis.contexts.values()]
    for context in contexts:
        contexts += context.nested.values()
    return contexts


def _input(analysis: Analysis, description: TypeKey, active: bool) -> AbstractValue:
    nested = analysis.assumptions.nested
    # What generated code passes without a tangent, it took from outside.
    role = Role.FOREIGN if nested and not active else Role.INPUT
    value = analysis.heap.build(description, active, role)
    if nested and active and description is ScalarType.TEXT:
        return value.with_activity(True)  # it shows an active value
    for site in reachable(value):
        site.needs_own_tangent |= site.form not in FLAT
    return value


def _solve(analysis: Analysis, root: Context, inputs: Environment) -> None:
    """Run the function again and again, until a round learns nothing."""
    heap = analysis.heap
    while analysis.round < _MAX_ROUNDS:
        analysis.round += 1
        heap.changed = analysis.saw_bottom = False
        frame = Frame(analysis, _ENTRY_POINTS, root)
        _hand_to_caller(frame, frame.run(inputs))
        heap.propagate()
        if not heap.changed:
            if analysis.bottoms_are_final or not analysis.saw_bottom:
                return
            analysis.bottoms_are_final = True
    raise TangentError(f"The analysis of {root.source.node.name} does not settle.")


def _hand_to_caller(frame: Frame, result: AbstractValue) -> None:
    """The result goes to code that we do not see."""
    for site in reachable(first_item(frame.heap, result) if frame.assumptions.has_aux else result):
        frame.heap.mark(site, needs_own_tangent=True)
        if site.form is ObjectKind.CLOSURE:
            escape(frame, AbstractValue([site]))
        elif frame.assumptions.nested and is_mutable(site) and not site.is_input:
            frame.heap.mark(site, written=True, active=True, reshaped=True)
