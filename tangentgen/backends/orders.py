"""The passes that give a program its derivatives up to some order, in place of one tangent."""

import ast
from collections.abc import Callable, Hashable, Iterator

from tangentgen.analysis.context import Context
from tangentgen.analysis.program import Program
from tangentgen.errors import Location
from tangentgen.forward.draft import Callees
from tangentgen.forward.functions import given_tangents
from tangentgen.forward.names import tangent_names
from tangentgen.ir.procedure import Procedure
from tangentgen.options import Observer
from tangentgen.passes.columns.column import NoColumns
from tangentgen.passes.orders.split import OrderSplitter

_MAX_LOOPS = 2  # around formulas within formulas. Each multiplies the time by the order
_MAX_PROGRAMS = 200


class OrderPasses:
    """A rule's formula may become a program of its own. Any step may raise NoColumns."""

    def __init__(self, program: Program, callees: Callees) -> None:
        if program.options.observer is Observer.CAREFUL:
            raise NoColumns
        by = program.root.parameters[next(iter(program.active))]
        if any(site.written for site in by.sites):
            raise NoColumns
        self.main, self.callees = program, callees
        self.program = program  # that of the current function
        # Each with the loops around its call, and the user's line that it serves.
        self._programs: dict[Program, tuple[int, Location | None]] = {program: (0, None)}
        self._formulas: dict[Hashable, ast.Name] = {}
        self._source = program.root.source
        self._splitter: OrderSplitter | None = None

    def functions(self) -> Iterator[tuple[Context, ast.Name]]:
        """Each function to generate, with the name that its callers have for it."""
        yield from self.callees.each()
        done = 1
        while done < len(self._programs):
            self.program, done = list(self._programs)[done], done + 1
            self.callees.pending.append(self.program.root)
            yield from self.callees.each()

    def _location(self) -> Location:
        own = self._source.location(self._splitter.reached if self._splitter else ast.Pass())
        return self._programs[self.program][1] or own

    def _generate(self, key: Hashable, analyse: Callable[[], Program], in_loop: bool) -> ast.Name:
        loops = self._programs[self.program][0] + in_loop
        if loops > _MAX_LOOPS or len(self._programs) > _MAX_PROGRAMS:
            raise NoColumns
        if key not in self._formulas:
            self._programs[program := analyse()] = loops, self._location()
            self.main.guards.add(*program.guards)
            self.main.runs_unseen_code |= program.runs_unseen_code
            self._formulas[key] = self.callees.name(program.root)
            self.callees.pending.pop()  # it waits for its own program's turn
        return self._formulas[key]

    def split(self, procedure: Procedure, context: Context) -> None:
        program, tangents = self.program, tangent_names(context.source)
        self._source, self._splitter = context.source, None
        if program.options.order == 1:
            return
        given = {tangents[name]: name for name in given_tangents(program, context)}
        is_seeded, node = context is self.main.root, context.source.node
        try:
            splitter = self._splitter = OrderSplitter(
                procedure, given, program.options, is_seeded, self._generate, node
            )
            if program.options.stored and any(s.written and s.active for s in program.heap.sites):
                splitter.folding.clear()  # an array of integers would round a store
            splitter.run(is_root=is_seeded)
        except NoColumns:
            raise NoColumns(self._location()) from None

    def join(self, procedure: Procedure, context: Context) -> None:
        if self._splitter:
            self._splitter.drop_idle_loops()
