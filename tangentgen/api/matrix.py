"""What `gradient`, `jacobian` and `hessian` share: derivatives by every entry of an argument."""

import abc
import contextlib
import itertools
import numbers
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tangentgen.api.derived import DerivativeFunction, run_inner
from tangentgen.api.target import Parameter
from tangentgen.backends.pipeline import Specialisation
from tangentgen.errors import TangentError
from tangentgen.jacobians.dense import assemble, require_real_inputs
from tangentgen.jacobians.footprint import directions_within_budget, largest_array
from tangentgen.jacobians.passes import Passes
from tangentgen.runtime.calls import Call, Slot
from tangentgen.tangents.layouts import Layout, by_parameter, input_layout
from tangentgen.tangents.zeros import zero_like

if TYPE_CHECKING:
    from tangentgen.api.general import StoredWrapper

# Compiled code cannot be watched. It runs one direction at a time, so only seeds and results grow.
_COMPILED_WIDTH = 256
_MAX_WIDTHS = 64


def checked_chunk(chunk: Any) -> int | None:
    if chunk is None:
        return None
    if isinstance(chunk, bool) or not isinstance(chunk, numbers.Integral) or chunk < 1:
        raise TangentError(
            f"chunk is the number of directions in one pass, 1 or more, and cannot be {chunk!r}."
        )
    return int(chunk)


class JacobianBase(DerivativeFunction):
    _order = 1
    _is_scalar = False  # the function must return one number

    def __init__(self, primal: Any, **settings: Any) -> None:
        if settings["wrt"] is None:
            raise TangentError(
                f"{self._suffix} needs wrt: a parameter's name or position, or a tuple of them."
            )
        super().__init__(primal, **settings)
        self._widths: dict[Any, int] = {}  # measured, by the sizes of inputs and data

    @abc.abstractmethod
    def _matrix(self, values: list[Any], inputs: Layout) -> tuple[Any, Any]:
        """The function's value and its derivative."""

    def _evaluate(self, values: list[Any], others: list[Any]) -> Any:
        pair = self._matrix(values, self._inputs(values))
        return pair if self._settings["value"] else pair[1]

    def _inputs(self, values: list[Any]) -> Layout:
        named = dict(zip(self._target.names, values))
        layout: Layout = input_layout({name: named[name] for name in self._chosen})
        return layout

    def _spread(self, seeds: Sequence[Any]) -> list[Any]:
        """From a seed for each parameter of `wrt`, one or None for each of the function's."""
        named = dict(zip(self._chosen, seeds))
        return [named.get(name) for name in self._target.names]

    def _new_passes(
        self, tangent: Any, values: list[Any], inputs: Layout, found: Specialisation
    ) -> Passes:
        arguments = [*self._target.bound, *values]
        passes = Passes(tangent, inputs, arguments, found.writes_inputs, self._is_scalar)
        passes.is_compiled = self._options.jit
        return passes

    def _within_budget(
        self, passes: Passes, found: Specialisation, compute: Callable[[Any], Any]
    ) -> Any:
        """`compute(passes)`, with as many directions in a pass as were found to fit before."""
        passes.arguments = [*passes.arguments, *found.program.globals_read()]
        for cell in self._target.function.__closure__ or ():
            with contextlib.suppress(ValueError):  # the variable has no value yet
                passes.arguments.append(cell.cell_contents)
        sizes = passes.inputs.stop, largest_array(passes.arguments)
        if self._settings["chunk"]:
            passes.width = self._settings["chunk"]
        elif self._options.jit:
            passes.width = min(_COMPILED_WIDTH, directions_within_budget(passes.guessed_bytes()))
        else:
            passes.width = self._widths.get(sizes, 0)
        result = compute(passes)
        if len(self._widths) > _MAX_WIDTHS:
            self._widths = {}
        self._widths[sizes] = passes.width
        return result

    # Inside a function that is being differentiated

    def _nested(self, call: Call) -> Slot:
        inner, places = self._inner_call(call)
        slots = {name: self._slot(inner, name, places) for name in self._chosen}
        inputs = input_layout({name: slot[0] for name, slot in slots.items()})
        require_real_inputs(inputs, f"Inside a function that is differentiated, a {self._suffix}")
        everything = [part for slot in (*inner.args, *inner.kwargs.values()) for part in slot]
        passes = Passes(None, inputs, everything, True, self._is_scalar)
        size, step = inputs.stop, 2**self._order
        axes = [
            tuple(count for level, count in enumerate(call.levels) if count and part >> level & 1)
            for part in range(len(call.function))
        ]
        matrices: list[Any] = []
        for columns in itertools.combinations_with_replacement(range(size or 1), self._order):
            passes.rewind()
            deeper = inner
            for column in columns:
                seeds = inputs.seed((np.arange(size) == column) * 1.0)
                deeper = deeper.deeper(self._nested_seeds(deeper, seeds, places))
            parts = run_inner(deeper, self._settings["on_kink"], self._order)
            outputs = passes.accept(parts[0])
            shape = (outputs.stop, *[size] * self._order)
            matrices = matrices or [np.zeros(shape + a, passes.entries.dtype) for a in axes]
            for matrix, part, trailing in zip(matrices, parts[step - 1 :: step], axes):
                for place in {columns, columns[::-1]} if size else ():
                    matrix[:, *place] = outputs.flat(part, trailing)
        results = [
            by_parameter(matrix, outputs, inputs, self._is_several, self._order)
            for matrix in matrices
        ]
        return list(zip(parts[::step], results)) if self._settings["value"] else results

    def _slot(self, call: Call, name: str, places: dict[str, Any]) -> Slot:
        """All the parts of a parameter's value."""
        kind, parts = self._target.signature.parameters[name].kind, range(len(call.function))
        if kind is Parameter.VAR_POSITIONAL:
            return [tuple(call.args[n][part] for n in places.get(name, ())) for part in parts]
        if kind is Parameter.VAR_KEYWORD:
            return [{key: call.kwargs[key][part] for key in places.get(name, ())} for part in parts]
        place = places[name]
        return call.args[place] if isinstance(place, int) else call.kwargs[place]

    def _nested_seeds(
        self, call: Call, seeds: dict[str, Any], places: dict[str, Any]
    ) -> dict[int | str, Slot]:
        placed: dict[int | str, Any] = {}
        for name, seed in seeds.items():
            place = places.get(name, ())
            if isinstance(place, tuple | dict):  # a starred parameter
                placed |= zip(place, seed.values() if isinstance(seed, dict) else seed)
            else:
                placed[place] = seed
        return {
            place: _constant_seed(
                seed, call.args[place] if isinstance(place, int) else call.kwargs[place], call
            )
            for place, seed in placed.items()
        }

    # The stored module

    def _top_text(
        self, top: "StoredWrapper", name: str, parameters: str, tangents: str, call: str
    ) -> str:
        """A function with the original's parameters. `call` is a function of `tangents`."""
        by = ", ".join(f'"{each}": {each}' for each in self._chosen)
        others = [each for each in self._target.names if each not in self._chosen]
        program = top.module.programs[top.module.roots.index(top.root)]
        if self._target.bound:
            others.append(program.root.function.function.__code__.co_varnames[0])
        options = {
            "order": self._order > 1 and self._order,
            "scalar": self._is_scalar,
            "several": self._is_several,
            "writes": program.heap.writes_inputs,
            "value": bool(self._settings["value"]),
            "chunk": self._settings["chunk"],
        }
        along = top.local("along")
        arguments = [along, f"{{{by}}}", *([f"[{', '.join(others)}]"] if others else [])]
        arguments += [f"{key}={option}" for key, option in options.items() if option]
        summary = self._summary.format(self._target.name).rstrip(".")
        return (
            f"def {name}_{self._suffix}({parameters}):\n"
            f'    """{summary} by {", ".join(self._chosen)}."""\n'
            f"    def {along}({tangents}):\n"
            f"        return {call}\n\n"
            f"    return {top.refer(assemble)}({', '.join(arguments)})\n"
        )


def _constant_seed(seed: Any, argument: Slot, call: Call) -> Slot:
    """A seed that may be written to needs real zeros wherever its argument has a tangent."""
    if isinstance(seed, numbers.Number):
        return call.constant(seed)
    parts = [seed]
    for count in call.levels:
        parts += [zero_like(part, count) for part in parts]
    return [None if given is None else part for part, given in zip(parts, argument)]
