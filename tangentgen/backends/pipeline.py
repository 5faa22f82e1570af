"""The stages in order: the analysis, the forward stage and the passes, and then loading."""

import contextlib
import functools
import sys
import types
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from tangentgen import syntax
from tangentgen.analysis.describe import TypeKey
from tangentgen.analysis.program import Program
from tangentgen.backends.module import Module
from tangentgen.backends.passes import add_program
from tangentgen.backends.python.comments import commented_text
from tangentgen.backends.python.load import load
from tangentgen.errors import Location, TangentError
from tangentgen.forward.draft import takes_itself
from tangentgen.ir.instructions import walk
from tangentgen.options import Options
from tangentgen.passes.columns.column import NoColumns

# Each level of an expression, and of a chain of calls, takes several frames to visit.
_FRAMES = 40_000


@contextlib.contextmanager
def transforming() -> Iterator[None]:
    """One transformation runs at a time, with room to recurse."""
    with syntax.working_on_trees():
        limit = sys.getrecursionlimit()
        sys.setrecursionlimit(max(limit, _FRAMES))
        try:
            yield
        except RecursionError:
            raise TangentError("The code is nested too deeply. Split it into parts.") from None
        finally:
            sys.setrecursionlimit(limit)


@dataclass(eq=False)
class Specialisation:
    """A function's tangent for certain kinds of argument."""

    program: Program
    module: Module
    obstacle: Location | None = None  # the line that has kept it to the first order

    @functools.cached_property
    def function(self) -> types.FunctionType:
        """It takes the original if `takes_itself`, each parameter, then the active tangents."""
        with transforming():
            return load(self.module)

    @functools.cached_property
    def size(self) -> int:
        """The number of operations in its code."""
        procedures = [p for each in self.module.functions for p in each.procedure.with_nested()]
        return sum(step.summary.size for each in procedures for step in walk(each.body))

    def with_comments(self) -> types.FunctionType:
        """The same function, whose source keeps the user's comments for the next round."""
        with transforming():
            return load(self.module, "\n\n".join(map(commented_text, self.module.functions)))

    @functools.cached_property
    def holds(self) -> Callable[[], bool]:
        """Whether the globals are still as they were assumed to be."""
        return self.program.guards.checker()

    @functools.cached_property
    def takes_itself(self) -> bool:
        return takes_itself(self.program, self.program.root)

    @functools.cached_property
    def writes_inputs(self) -> bool:
        return self.program.heap.writes_inputs

    @property
    def is_generator(self) -> bool:
        return self.program.root.scope.is_generator


def specialise(
    function: types.FunctionType,
    parameters: dict[str, TypeKey],
    active: frozenset[str],
    options: Options,
    merges_inputs: bool = False,
) -> Specialisation:
    """It is of the first order if the code cannot carry the one that `options` ask for."""
    with transforming():
        program = Program(function, parameters, active, options, merges_inputs, is_final=False)
        module = Module()
        try:
            add_program(module, program)
        except NoColumns as error:
            if options.order == 1:
                raise
            first = specialise(
                function, parameters, active, replace(options, order=1), merges_inputs
            )
            first.obstacle = error.location
            return first
        module.finish()
    return Specialisation(program, module)
