"""The cheap entry to a Jacobian that takes one pass: all that can be is worked out once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tangentgen.api.engine import BoundCall
from tangentgen.api.entry import FastPath
from tangentgen.api.target import Target
from tangentgen.jacobians.dense import has_complex
from tangentgen.jacobians.passes import Passes, seed_matrix
from tangentgen.tangents.layouts import Layout, by_parameter, output_layout, require_one_number

_MAX_INPUTS = 256  # beyond this the seeds are large, and the entry's cost is lost in the pass
_SMALL_DATA = 4096
_NUMBERS = (float, np.float64)


@dataclass
class OnePass:
    """A call that has just been made, from which to make entries for calls like it."""

    target: Target
    values: list[Any]
    passes: Passes
    prepare: Callable[[Any, int], BoundCall]  # takes the seeds and the number of directions
    several: bool
    with_value: bool

    def dense(self) -> FastPath | None:
        inputs, size = self.passes.inputs, self.passes.inputs.stop
        if not 0 < size <= _MAX_INPUTS or not self.passes.fits(size) or has_complex(inputs):
            return None
        identity = seed_matrix(np.arange(size), None, 0, size)
        if self.passes.is_compiled or self.passes.outputs.stop <= 4 * size:
            identity = np.ascontiguousarray(identity)  # a row of it is read at a time
        seeds = inputs.seed(identity)
        if shortcut := self._guarded(seeds, size):
            tangents = [shortcut.name(seeds[name]) for name in self.target.names if name in seeds]
            finish = _finisher(inputs, self.passes.scalar, self.several, self.with_value)
            spread = shortcut.name([seeds.get(name) for name in self.target.names])
            shortcut.compute_pair(shortcut.call(*tangents, str(size)), spread, size)
            shortcut.lines.append(f"return {shortcut.name(finish)}(_tg_pair)")
        return shortcut

    def sparse(self, make_seeds: Any, make_matrix: Any, otherwise: Any) -> FastPath | None:
        """For a vector of doubles. `otherwise` takes the calls whose matrix is not confirmed."""
        (name, part), *_ = self.passes.inputs.parts.items()
        example, with_value = make_seeds(), self.with_value
        is_vector = type(part.model) is np.ndarray and part.model.ndim == 1 and part.dtype == float
        if self.several or not is_vector:
            return None

        def finish(seeds: Any, pair: tuple[Any, Any], *values: Any) -> Any:
            value, tangent = pair
            matrix = make_matrix(seeds, tangent) if type(tangent) is np.ndarray else None
            if matrix is None:
                return otherwise(list(values), [])
            return (value, matrix) if with_value else matrix

        if shortcut := self._guarded({name: example}, example.shape[1]):
            arguments = [
                f"_tg_seeds := {shortcut.name(make_seeds)}()",
                shortcut.call("_tg_seeds", str(example.shape[1])),
                *self.target.names,
            ]
            shortcut.lines.append(f"return {shortcut.name(finish)}({', '.join(arguments)})")
        return shortcut

    def _guarded(self, seeds: dict[str, Any], directions: int) -> FastPath | None:
        """With the tests that seeds like these fit the arguments."""
        tests = [_shape_test(name, part) for name, part in self.passes.inputs.parts.items()]
        if None in tests or not (ready := self.prepare(seeds.values(), directions)).is_repeatable:
            return None
        shortcut = FastPath(self.target, ready)
        for name, value in zip(self.target.names, self.values):
            shortcut.like(name, value)
            if name not in seeds and type(value) is np.ndarray:  # larger data may need chunks
                tests.append(f"{name}.size <= {max(2 * value.size, _SMALL_DATA)}")
        for test in filter(None, tests):
            shortcut.tests.require(test.replace("%len", shortcut.name(len)))
        return shortcut


def _shape_test(name: str, layout: Layout) -> str | None:
    """What shows, beside its kind, that the same seed fits an argument; None if that is costly."""
    value = layout.model
    if type(value) is np.ndarray:
        return f"{name}.shape == {value.shape}"
    if type(value) in (list, tuple) and all(type(item) in (int, *_NUMBERS) for item in value):
        return f"%len({name}) == {len(value)}"
    return "" if layout.shape == () else None


def _finisher(inputs: Layout, scalar: bool, several: bool, with_value: bool) -> Any:
    """From a pass's value and tangent to the result, which never shares the seeds' memory."""
    size, shape = inputs.stop, inputs.blocks[0].shape
    is_flat = not several and shape == (size,)
    ndarray, double = np.ndarray, np.dtype(float)

    def finish(pair: tuple[Any, Any]) -> Any:
        value, tangent = pair
        if is_flat and type(tangent) is ndarray:
            if type(value) in _NUMBERS:
                is_ready = tangent.dtype is double or tangent.dtype == double
            else:
                is_ready = not scalar and type(value) is ndarray and value.dtype is tangent.dtype
            if is_ready:  # the seeds are views, so an array that owns its memory is none of them
                tangent = tangent if tangent.base is None else tangent.copy("K")
                return (value, tangent) if with_value else tangent
        outputs = output_layout(value)
        if scalar:
            require_one_number(outputs)
        result = by_parameter(outputs.flat(tangent, (size,)).copy("K"), outputs, inputs, several)
        return (value, result) if with_value else result

    return finish
