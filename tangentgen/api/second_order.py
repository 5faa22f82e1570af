"""The tangent of the generated tangent function, which `hessian` and `hvp` both run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tangentgen.api.engine import BoundCall, prepare
from tangentgen.api.matrix import Matrix
from tangentgen.api.recovery import Run
from tangentgen.api.target import Target
from tangentgen.backends.pipeline import Specialisation
from tangentgen.errors import TangentError
from tangentgen.tangents.seeds import writable_seeds
from tangentgen.tangents.sharing import may_alias


@dataclass
class SecondOrder:
    matrix: Matrix

    def _halves(self, seeds: tuple[Any, ...]) -> tuple[list[Any], list[Any]]:
        """For each of the two tangents, a seed or None for each parameter."""
        return self.matrix.spread(seeds), self.matrix.spread(seeds[len(self.matrix.chosen) :])

    def first(self, values: list[Any], vector: bool = False) -> Specialisation:
        found = self.matrix.specialisation(values, vector)
        if found.is_generator or (
            found.writes_inputs and may_alias([*self.matrix.target.bound, *values])
        ):
            raise TangentError(
                "A Hessian needs a function that returns its result, and separate arguments where "
                "it writes to them. Pass copies."
            )
        return found

    def second(self, first: Specialisation, values: list[Any]) -> Callable[..., BoundCall]:
        """What prepares the second tangent, from the seeds of both."""
        itself = [self.matrix.target.function] if first.takes_itself else []
        function: Any = first.function
        leading = [*itself, *self.matrix.target.bound]
        target = Target(function, has_aux=self.matrix.target.has_aux)

        def prepared(directions: int, *seeds: Any, rows: int | None = None) -> BoundCall:
            inner, outer = self._halves(seeds)
            if first.writes_inputs:
                inner = writable_seeds(values, inner, rows, False)
            inner = [each for each in (*inner, rows) if each is not None]
            outer = [*[None] * len(leading), *outer, *[None] * len(inner)]
            return prepare(
                target, [*leading, *values, *inner], outer, self.matrix.options, directions
            )

        return prepared

    def along_a_row(self, values: list[Any]) -> Callable[..., Any]:
        """The tangent in many directions of the tangent in one."""
        second = self.second(self.first(values), values)
        ready: BoundCall | None = None

        def run(directions: int, *seeds: Any) -> Any:
            nonlocal ready
            halves = self._halves(seeds)
            this = Run(self.matrix.target, values, halves, directions)
            if ready is None or not (ready.is_repeatable and ready.specialisation.holds()):
                ready = second(directions, *seeds)
                this.save_arguments(ready)
                pair, (slope, curvature) = ready.run()
            else:
                tangents = [seed for half in halves for seed in half if seed is not None]
                given = ready.arguments[: -len(tangents) - 1]
                pair, (slope, curvature) = ready.entry(*given, *tangents, directions)
            return pair, (slope, this.checked(pair[0], curvature))

        return run
