"""`gradient` and `jacobian`: first derivatives by every entry of an argument."""

import dataclasses
import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from tangentgen.api.auxiliary import with_aux, without_aux
from tangentgen.api.columns import MAX_COLUMNS, ColumnRoute
from tangentgen.api.derived import SUMMARIES, DerivativeFunction, maker
from tangentgen.api.engine import BoundCall
from tangentgen.api.gaps import seems_finite
from tangentgen.api.matrix import Matrix, checked_chunk
from tangentgen.api.nested import nested_matrix
from tangentgen.api.one_pass import column_path, dense_path, sparse_path
from tangentgen.api.recovery import checked_pair
from tangentgen.api.target import Wrt
from tangentgen.backends.pipeline import Specialisation
from tangentgen.errors import TangentError
from tangentgen.jacobians.dense import dense_jacobian
from tangentgen.jacobians.driver import Driver
from tangentgen.jacobians.parallel import ParallelPasses
from tangentgen.jacobians.passes import Passes, seed_matrix
from tangentgen.options import Columns, Jit
from tangentgen.runtime.calls import Call, Slot

if TYPE_CHECKING:
    from tangentgen.jacobians.sparse.jacobian import SparseMatrices


class Jacobian(DerivativeFunction):
    """It chooses the driver's method and how its passes run. A gradient is one too."""

    def __init__(
        self, make: Callable[..., Any], primal: Any, executor: Any, **settings: Any
    ) -> None:
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise TangentError(
                "executor must have a submit method, as those of concurrent.futures do, and a "
                f"{type(executor).__name__} has none."
            )
        super().__init__(make, primal, **settings)
        self._executor = executor  # not a setting, since it stays behind when this is pickled
        self._driver: type[Driver] = Driver
        self._sparse: SparseMatrices | None = None
        if (pattern := settings.get("sparse", False)) is not False:
            try:
                from tangentgen.jacobians.sparse import jacobian as sparse
            except ImportError:
                raise TangentError(
                    "sparse= needs SciPy. Install it with `pip install scipy`, or the extra "
                    '"scipy".'
                ) from None
            self._driver = sparse.SparseDriver
            self._sparse = sparse.SparseMatrices(None if pattern is True else pattern)
        self._is_plain = not (settings["chunk"] or self._sparse) and executor is None

    def _find_target(self) -> None:
        super()._find_target()
        self._matrix = Matrix(
            self._suffix, self._target, self._chosen, self._settings, self._options
        )
        self._columns = ColumnRoute(self._matrix)

    def _evaluate(self, values: list[Any], others: list[Any]) -> Any:
        matrix, sparse = self._matrix, self._sparse
        driver = matrix.driver(values, self._driver)
        if self._is_plain and (ready := self._columns.call(values)):
            passes = _column_passes(matrix, driver, values, ready)
            result = driver.run(dense_jacobian, passes)
            if self._wants_shortcut():
                self._enter(column_path(matrix, values, passes, ready))
            return result
        found = matrix.specialisation(values, vector=True)
        passes = _vector_passes(matrix, driver, values, found)
        if self._executor is not None:
            task = functools.partial(_run_chunk, self, values)
            passes = ParallelPasses(passes, self._executor, task, without_aux)
        if sparse and self._shortcuts:  # they hold the pattern, which may change now
            self._shortcuts = []
            self._enter()
        example = functools.partial(self._example, values, others)
        result = matrix.run(sparse.compute if sparse else dense_jacobian, passes, found, example)
        if self._executor is None and not found.writes_inputs and self._wants_shortcut():
            if sparse:
                steps = sparse.in_one_pass(passes)
                path = sparse_path(matrix, values, driver, steps, self._slowly) if steps else None
            else:
                path = dense_path(matrix, values, passes)
            if path:
                self._enter(path)
        return result

    def nested(self, call: Call) -> Slot:
        if self._sparse:
            raise TangentError(
                "A sparse Jacobian cannot be differentiated again. Leave out sparse for the inner "
                "one."
            )
        return self._with_aux_parts(nested_matrix, self._matrix, *self._inner_call(call))

    def _specialisation(self, values: list[Any], others: list[Any]) -> Specialisation:
        ready = self._is_plain and self._columns.call(values)
        return ready.specialisation if ready else self._matrix.specialisation(values, vector=True)

    def _example(self, values: list[Any], others: list[Any], directions: int = 2) -> BoundCall:
        if self._is_plain and (ready := self._columns.call(values)):
            return ready
        inputs = self._matrix.driver(values, self._driver).inputs
        seeds = inputs.seed(np.zeros((inputs.stop, directions)))
        return self._matrix.prepare(values, list(seeds.values()), directions)

    def _shaped(self, values: list[Any], sample: Any) -> Any:
        if self._sparse:
            raise TangentError("Numba has no sparse arrays. Leave out sparse.")
        return self._matrix.zeros_for(values, sample[0])

    def _requests(self) -> list[Any]:
        from tangentgen.api.request import ByNumbers, request_for

        on_top = self._matrix.stored_text
        request = request_for(self._target, self._chosen, vector=True, on_top=on_top)
        if len(self._chosen) <= MAX_COLUMNS and not (
            self._settings["chunk"] or self._target.has_aux
        ):
            form, what = self._matrix.form, SUMMARIES[self._suffix].format(self._target.name)
            summary = f"{what.rstrip('.')} by {', '.join(self._chosen)}."
            columns = Columns((), form["scalar"], form["several"], form["value"])
            request.by_numbers = ByNumbers(self._suffix, summary, columns)
        return [request]


def _vector_passes(
    matrix: Matrix, driver: Driver, values: list[Any], found: Specialisation
) -> Passes:
    def tangent(directions: int, *seeds: Any) -> Any:
        return checked_pair(matrix.prepare(values, seeds, directions))

    return matrix.passes(tangent, driver, values, found)


def _column_passes(matrix: Matrix, driver: Driver, values: list[Any], ready: BoundCall) -> Passes:
    """The only pass has the identity for its seeds, and those are written into the code."""

    def tangent(directions: int, *seeds: Any) -> Any:
        value, found = ready.run()
        return value, found if seems_finite(found) else matrix.mended(driver, values, value, found)

    return Passes(tangent, driver, values, False, driver.inputs.stop)


def _run_chunk(g: Jacobian, values: list[Any], chunk: Any) -> tuple[Any, Any]:
    """An executor's task. It shares nothing that is written to with other tasks."""
    matrix, found = g._matrix, g._matrix.specialisation(values, vector=True)
    if found.writes_inputs:
        target, values = matrix.target.copied(values)
        matrix = dataclasses.replace(matrix, target=target)
    passes = _vector_passes(matrix, matrix.driver(values), values, found)
    rows, aux = with_aux(passes.run, seed_matrix(*chunk))
    return (passes.value, rows), aux


@maker
def gradient(
    f: Any = None,
    wrt: Wrt = 0,
    jit: Jit = False,
    value: bool = False,
    *,
    has_aux: bool = False,
    chunk: int | None = None,
    executor: Any = None,
    on_kink: str | None = None,
) -> Any:
    """A function with the signature of `f` that returns the gradient of its one number.

    The gradient has the shape of the argument. The options are those of `jacobian`.
    """
    settings = {"wrt": wrt, "jit": jit, "value": value, "chunk": checked_chunk(chunk)}
    settings |= {"has_aux": has_aux, "executor": executor, "on_kink": on_kink}
    if f is None:
        return functools.partial(gradient, **settings)
    return Jacobian(gradient, f, **settings)


@maker
def jacobian(
    f: Any = None,
    wrt: Wrt = 0,
    jit: Jit = False,
    value: bool = False,
    *,
    has_aux: bool = False,
    chunk: int | None = None,
    sparse: Any = False,
    executor: Any = None,
    on_kink: str | None = None,
) -> Any:
    """A function with the signature of `f` that returns its Jacobian: `out.shape + in.shape`.

    A tuple for `wrt` gives a tuple, and `value=True` gives `(value, Jacobian)`. `chunk` is the
    number of columns from one run of `f`; by default as many as fit a budget of memory.
    `executor` runs the chunks. With `sparse=True`, or a pattern, the result is a SciPy sparse
    array with a row for each output and a column for each input.

    With `has_aux=True`, `f` returns `(result, aux)`, and only the result is differentiated. The
    call gives `(Jacobian, aux)`, or with `value=True` `((value, aux), Jacobian)`.
    """
    sparse = bool(sparse) if sparse is None or isinstance(sparse, np.bool_) else sparse
    settings = {"wrt": wrt, "jit": jit, "value": value, "chunk": checked_chunk(chunk)}
    settings |= {"has_aux": has_aux, "sparse": sparse, "executor": executor, "on_kink": on_kink}
    if f is None:
        return functools.partial(jacobian, **settings)
    return Jacobian(jacobian, f, **settings)
