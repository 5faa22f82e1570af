"""`gradient` and `jacobian`: first derivatives by every entry of an argument."""

import copy
import dataclasses
import functools
from typing import TYPE_CHECKING, Any

import numpy as np

from tangentgen.api.derived import maker
from tangentgen.api.engine import BoundCall, find_specialisation, prepare
from tangentgen.api.entry import FastPath
from tangentgen.api.matrix import JacobianBase, checked_chunk
from tangentgen.api.one_pass import OnePass
from tangentgen.api.parallel import SpreadPasses
from tangentgen.api.recovery import checked_pair
from tangentgen.api.target import Wrt
from tangentgen.api.unrolled import (
    finisher,
    mended_matrix,
    repeating_finisher,
    unrolled,
    unrolled_shortcut,
)
from tangentgen.backends.pipeline import Specialisation
from tangentgen.errors import TangentError
from tangentgen.jacobians.dense import dense_jacobian
from tangentgen.jacobians.passes import Passes, seed_matrix
from tangentgen.runtime.calls import Call, Slot
from tangentgen.tangents.layouts import Layout, by_parameter

if TYPE_CHECKING:
    from tangentgen.api.general import StoredWrapper


class Jacobian(JacobianBase):
    _suffix = "jacobian"
    _summary = "The Jacobian of {}."

    def __init__(self, primal: Any, executor: Any = None, **settings: Any) -> None:
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise TangentError(
                "executor must have a submit method, as those of concurrent.futures do, and a "
                f"{type(executor).__name__} has none."
            )
        super().__init__(primal, **settings)
        self._executor = executor  # not a setting, since it stays behind when this is pickled
        is_plain = not settings["chunk"] and settings.get("sparse", False) is False
        self._may_unroll = self._options.jit and is_plain and executor is None

    def _prepare(self, values: list[Any], seeds: Any, directions: int) -> BoundCall:
        return prepare(self._target, values, self._spread(seeds), self._options, directions)

    def _passes(self, values: list[Any], inputs: Layout, found: Specialisation) -> Passes:
        def tangent(directions: int, *seeds: Any) -> Any:
            return checked_pair(self._prepare(values, seeds, directions))

        return self._new_passes(tangent, values, inputs, found)

    def _matrix(self, values: list[Any], inputs: Layout) -> tuple[Any, Any]:
        if self._may_unroll and (
            prepared := unrolled(self._target, values, self._chosen, self._options)
        ):
            return self._run_unrolled(prepared, values, inputs)
        found = self._specialisation(values, [])
        passes = self._passes(values, inputs, found)
        if self._executor is not None:
            task = functools.partial(_run_chunk, self, values)
            passes = SpreadPasses(passes, self._executor, task, self._settings["chunk"])
        result = self._within_budget(passes, found, self._result)
        if self._executor is None and not found.writes_inputs and self._wants_shortcut():
            prepare = functools.partial(self._prepare, values)
            forms = self._is_several, bool(self._settings["value"])
            if shortcut := self._shortcut(OnePass(self._target, values, passes, prepare, *forms)):
                self._enter(shortcut)
        return passes.value, result

    def _run_unrolled(
        self, prepared: BoundCall, values: list[Any], inputs: Layout
    ) -> tuple[Any, Any]:
        forms = inputs, self._is_scalar, self._is_several
        mend = functools.partial(mended_matrix, self._target, inputs)
        value, matrix, is_finite = prepared.run()
        pair = (value, matrix) if is_finite else mend(values, value, matrix)
        result = finisher(*forms)(pair)
        if self._wants_shortcut():
            last, with_value = repeating_finisher(pair, *forms), bool(self._settings["value"])
            given = self._target, values, self._chosen, prepared
            self._enter(unrolled_shortcut(*given, mend, last, with_value))
        return result

    def _result(self, passes: Passes) -> Any:
        matrix = dense_jacobian(passes)
        return by_parameter(matrix, passes.outputs, passes.inputs, self._is_several)

    def _shortcut(self, call: OnePass) -> FastPath | None:
        return call.dense()

    def _specialisation(self, values: list[Any], others: list[Any]) -> Specialisation:
        active = [name in self._chosen for name in self._target.names]
        options = dataclasses.replace(self._options, vector=True)
        return find_specialisation(self._target, values, active, options)

    def _requests(self) -> list[Any]:
        from tangentgen.api.general import request_for

        def on_top(top: "StoredWrapper") -> str:
            tangents = {name: self._target.tangent_names[name] for name in self._chosen}
            listed, call = ", ".join(tangents.values()), top.call(tangents)
            return self._top_text(top, top.request.name, top.parameters, listed, call)

        return [request_for(self._target, self._chosen, vector=True, on_top=on_top)]


class Gradient(Jacobian):
    _suffix = "gradient"
    _summary = "The gradient of {}."
    _is_scalar = True


class SparseJacobian(Jacobian):
    def __init__(self, primal: Any, **settings: Any) -> None:
        try:
            from tangentgen.jacobians.sparse.jacobian import SparseMatrices
        except ImportError:
            raise TangentError(
                'sparse= needs SciPy. Install it with `pip install scipy`, or the extra "scipy".'
            ) from None
        super().__init__(primal, **settings)
        self._matrices = SparseMatrices(None if settings["sparse"] is True else settings["sparse"])

    def _result(self, passes: Passes) -> Any:
        if self._shortcuts:  # they hold the pattern, which may change now
            self._shortcuts = []
            self._enter()
        matrix = self._matrices.compute(passes)
        if self._is_several:
            return tuple(matrix[:, part.start : part.stop] for part in passes.inputs.parts.values())
        return matrix

    def _shortcut(self, call: OnePass) -> FastPath | None:
        steps = self._matrices.in_one_pass(call.passes)
        return call.sparse(*steps, self._slowly) if steps else None

    def _nested(self, call: Call) -> Slot:
        raise TangentError(
            "A sparse Jacobian cannot be differentiated again. Leave out sparse for the inner one."
        )


def _run_chunk(g: Jacobian, values: list[Any], chunk: Any) -> tuple[Any, Any]:
    """An executor's task. It shares nothing that is written to with other tasks."""
    found = g._specialisation(values, [])
    if found.writes_inputs:
        bound, values = copy.deepcopy((g._target.bound, values))
        g = type(g)(g.primal, **g._settings)
        g._target = dataclasses.replace(g._target, bound=bound)
    passes = g._passes(values, g._inputs(values), found)
    rows = passes.run(seed_matrix(*chunk))
    return passes.value, rows


@maker
def gradient(
    f: Any = None,
    wrt: Wrt = 0,
    jit: bool = False,
    value: bool = False,
    *,
    chunk: int | None = None,
    executor: Any = None,
    on_kink: str | None = None,
) -> Any:
    """A function with the signature of `f` that returns the gradient of its one number.

    The gradient has the shape of the argument. The options are those of `jacobian`.
    """
    settings = {"wrt": wrt, "jit": jit, "value": value, "chunk": checked_chunk(chunk)}
    settings |= {"executor": executor, "on_kink": on_kink}
    return functools.partial(gradient, **settings) if f is None else Gradient(f, **settings)


@maker
def jacobian(
    f: Any = None,
    wrt: Wrt = 0,
    jit: bool = False,
    value: bool = False,
    *,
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
    """
    sparse = bool(sparse) if sparse is None or isinstance(sparse, np.bool_) else sparse
    settings = {"wrt": wrt, "jit": jit, "value": value, "chunk": checked_chunk(chunk)}
    settings |= {"sparse": sparse, "executor": executor, "on_kink": on_kink}
    if f is None:
        return functools.partial(jacobian, **settings)
    return (Jacobian if sparse is False else SparseJacobian)(f, **settings)
