"""The cheap entry to a Jacobian that takes one pass: its seeds are made once and kept."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tangentgen.helpers.layouts import Layout, by_parameter, output_layout, require_one_number
from tangentgen.helpers.passes import Passes, seed_matrix
from tangentgen.makers.engine import Prepared
from tangentgen.makers.entry import Shortcut
from tangentgen.makers.target import Target

_MAX_INPUTS = 256  # beyond this the seeds are large, and the entry's cost is lost in the pass
_SMALL_DATA = 4096
_NUMBERS = (float, np.float64)


def one_pass_shortcut(
    target: Target,
    values: list[Any],
    passes: Passes,
    prepare: Callable[[Any, int], Prepared],
    several: bool,
    with_value: bool,
) -> Shortcut | None:
    """`prepare(seeds, directions)` readies the tangent function for these values."""
    inputs, size = passes.inputs, passes.inputs.stop
    tests = [_shape_test(name, part) for name, part in inputs.parts.items()]
    if size > _MAX_INPUTS or None in tests:
        return None
    identity = seed_matrix(np.arange(size), None, 0, size)
    if passes.is_compiled or passes.outputs.stop <= 4 * size:
        identity = np.ascontiguousarray(identity)
    seeds = inputs.seed(identity)
    prepared = prepare(seeds.values(), size)
    if not prepared.is_repeatable:
        return None
    shortcut = Shortcut(target, prepared)
    for name, value in zip(target.names, values):
        shortcut.like(name, value)
        if name not in seeds and type(value) is np.ndarray:  # larger data may need chunks
            tests.append(f"{name}.size <= {max(2 * value.size, _SMALL_DATA)}")
    for test in filter(None, tests):
        shortcut.tests.require(test.replace("%len", shortcut.name(len)))
    tangents = [shortcut.name(seeds[name]) for name in target.names if name in seeds]
    finish = _finisher(inputs, passes.scalar, several, with_value)
    shortcut.expression = f"{shortcut.name(finish)}({shortcut.call(*tangents, str(size))})"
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
    ndarray = np.ndarray

    def finish(pair: tuple[Any, Any]) -> Any:
        value, tangent = pair
        if is_flat and type(tangent) is ndarray:
            if type(value) in _NUMBERS:
                is_ready = tangent.dtype == float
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
