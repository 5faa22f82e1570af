"""`hessian`: second derivatives, from the tangent of the generated tangent function."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from tangentgen.analysis.plans import PairCall
from tangentgen.api.derived import DerivativeFunction, maker
from tangentgen.api.engine import BoundCall
from tangentgen.api.matrix import Matrix, checked_chunk
from tangentgen.api.nested import nested_matrix
from tangentgen.api.one_pass import square_path
from tangentgen.api.second_order import SecondOrder
from tangentgen.api.target import Wrt
from tangentgen.backends.pipeline import Specialisation
from tangentgen.errors import TangentError
from tangentgen.jacobians.dense import dense_hessian
from tangentgen.jacobians.driver import Driver
from tangentgen.jacobians.passes import Passes
from tangentgen.jacobians.tiles import is_one_tile, tiled_hessian
from tangentgen.options import Jit
from tangentgen.runtime.calls import Call, Slot
from tangentgen.tangents.directions import each_direction


class Hessian(DerivativeFunction):
    def _find_target(self) -> None:
        super()._find_target()
        self._matrix = Matrix(
            self._suffix, self._target, self._chosen, self._settings, self._options
        )
        self._tangents = SecondOrder(self._matrix)

    def _square(self, values: list[Any], driver: Driver) -> tuple[Specialisation, BoundCall] | None:
        """Both tangents in vector mode, if all that they call takes two axes of directions."""
        if self._settings["chunk"] or not driver.inputs.stop:
            return None
        seeds = [*driver.inputs.seed(np.zeros((driver.inputs.stop, 1))).values()]
        with contextlib.suppress(TangentError):  # the rows will say why, if it holds for them
            if _is_self_contained(first := self._tangents.first(values, vector=True)):
                second = self._tangents.second(first, values)(1, *seeds, *seeds, rows=1)
                if _is_self_contained(second.specialisation):
                    return first, second
        return None

    def _evaluate(self, values: list[Any], others: list[Any]) -> Any:
        driver = self._matrix.driver(values)
        square = self._square(values, driver)
        first = square[0] if square else self._tangents.first(values)

        def method(passes: Passes) -> Any:
            if (
                square
                and (found := self._by_tiles(passes, self._tangents.second(first, values)))
                is not None
            ):
                return found
            passes.tangent = self._tangents.along_a_row(values)
            return dense_hessian(passes)

        passes = self._matrix.passes(method, driver, values, first)
        example = functools.partial(self._example, values, others)
        result = self._matrix.run(method, passes, first, example)
        if square and is_one_tile(passes) and not first.writes_inputs and self._wants_shortcut():
            second = self._tangents.second(first, values)
            if path := square_path(self._matrix, values, driver, (first, second), self._slowly):
                self._enter(path)
        return result

    def _by_tiles(self, passes: Passes, second: Callable[..., BoundCall]) -> Any:
        """None if the rows must be taken one by one, which mends what is not finite."""

        def run(rows: list[Any], height: int, columns: list[Any], width: int) -> tuple[Any, Any]:
            (value, _), (_, curvature) = second(width, *rows, *columns, rows=height).run()
            return value, curvature

        with contextlib.suppress(TangentError):
            if np.isfinite(matrix := tiled_hessian(passes, run)).all():
                return matrix
        passes.snapshot.restore()
        passes.entries = None
        return None

    def nested(self, call: Call) -> Slot:
        return self._with_aux_parts(nested_matrix, self._matrix, *self._inner_call(call))

    def _example(self, values: list[Any], others: list[Any], directions: int = 2) -> BoundCall:
        inputs = (driver := self._matrix.driver(values)).inputs
        square = self._square(values, driver)
        rows = (directions,) if square else ()
        inner, outer = (
            inputs.seed(np.zeros((inputs.stop, *axis))) for axis in (rows, (directions,))
        )
        second = self._tangents.second(
            square[0] if square else self._tangents.first(values), values
        )
        return second(
            directions, *inner.values(), *outer.values(), rows=directions if square else None
        )

    def _specialisation(self, values: list[Any], others: list[Any]) -> Specialisation:
        return self._example(values, others).specialisation

    def _shaped(self, values: list[Any], sample: Any) -> Any:
        return self._matrix.zeros_for(values, sample[0][0])

    def _requests(self) -> list[Any]:
        from tangentgen.api.request import request_for

        on_top = self._matrix.stored_text
        return [request_for(self._target, self._chosen, vector=True, twice=True, on_top=on_top)]


def _is_self_contained(found: Specialisation) -> bool:
    """Whether it calls no dispatcher, rule that is a function, or loop over directions."""
    plans = (plan for context in found.program.contexts for plan in context.plans.values())
    if found.program.runs_unseen_code or any(isinstance(plan, PairCall) for plan in plans):
        return False
    return not any(thing is each_direction for thing in found.module.names.bound.values())


@maker
def hessian(
    f: Any = None,
    wrt: Wrt = 0,
    jit: Jit = False,
    value: bool = False,
    *,
    has_aux: bool = False,
    chunk: int | None = None,
    on_kink: str | None = None,
) -> Any:
    """A function with the signature of `f` that returns its Hessian: `out.shape + 2 * in.shape`.

    A tuple for `wrt` gives a tuple of tuples of blocks, and `value=True` gives
    `(value, Hessian)`. With `chunk`, one run of `f` gives at most that many entries of a row.
    `has_aux` is as for `jacobian`.
    """
    settings = {"wrt": wrt, "jit": jit, "value": value, "chunk": checked_chunk(chunk)}
    settings |= {"has_aux": has_aux, "on_kink": on_kink}
    if f is None:
        return functools.partial(hessian, **settings)
    return Hessian(hessian, f, **settings)
