"""Vector mode under Numba: the code for one direction, run once for each."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from tangentgen.analysis.guards import Guards
from tangentgen.backends.pipeline import Specialisation, specialise
from tangentgen.tangents.directions import stack_directions, with_arrays
from tangentgen.tangents.snapshots import Snapshot


def single_direction(found: Specialisation) -> Specialisation:
    program = found.program
    options = dataclasses.replace(program.options, vector=False)
    function, merges = program.root.function.function, program.heap.merges_inputs
    single = specialise(function, program.kinds, program.active, options, merges)
    # One set of tests serves both, and gains those that compiling adds.
    program.guards = Guards(program.guards, single.program.guards)
    single.program.guards = program.guards
    return single


def for_each_direction(
    found: Specialisation,
    single: Specialisation,
    arguments: list[Any],
    compiled: Callable[[Specialisation, list[Any]], Callable[..., Any]],
) -> Callable[..., Any]:
    """A function that takes what the vector code takes: values, tangents, and their count."""
    count = len(arguments) - 1 - len(found.program.active)
    tangents = arguments[count:-1]
    writes = single.writes_inputs
    split = _views if writes else _copies
    example = split(tangents, 1) if arguments[-1] else split(_one_zero_direction(tangents), 1)
    entry = compiled(single, [*arguments[:count], *next(example)])
    vars(found).pop("holds", None)
    outside = single.program.globals_read()

    def run(*given: Any) -> tuple[Any, Any]:
        values, tangents, directions = given[:count], given[count:-1], given[-1]
        if not directions:
            value, tangent = entry(*values, *next(split(_one_zero_direction(tangents), 1)))
            return value, _without_directions(stack_directions([tangent]))
        snapshot = Snapshot([*(values if writes else ()), *outside])
        results: list[Any] = []
        for seeds in split(tangents, directions):
            if results and snapshot.saved:
                snapshot.restore(at_once=True)
            value, tangent = entry(*values, *seeds)
            results.append(tangent)
        return value, stack_directions(results)

    return run


def _views(tangents: Any, directions: int) -> Iterator[Any]:
    """The tangents for each direction. They share memory as the given ones do."""
    return (_along(tangents, index) for index in range(directions))


def _copies(tangents: Any, directions: int) -> Iterator[Any]:
    """Quicker than `_views` for numbers and vectors, whose loops can then be vectorised."""
    if not tangents or not all(
        type(each) is np.ndarray and each.dtype == float and each.ndim in (1, 2)
        for each in tangents
    ):
        return _views(tangents, directions)
    leading = [each[..., :directions].T for each in tangents]
    return zip(
        *[each.tolist() if each.ndim == 1 else np.array(each, order="C") for each in leading]
    )


def _along(tangents: Any, index: int) -> list[Any]:
    """The tangents in one direction, with Python's numbers in place of NumPy's."""

    def part(array: Any) -> Any:
        found = array[index] if array.ndim == 1 else array[..., index]
        return found.item() if type(found) in (np.float64, np.complex128) else found

    copies: dict[int, Any] = {}
    return [with_arrays(part, tangent, copies) for tangent in tangents]


def _one_zero_direction(tangent: Any) -> Any:
    return with_arrays(lambda a: np.zeros((*a.shape[:-1], 1), a.dtype), tangent, {})


def _without_directions(tangent: Any) -> Any:
    return with_arrays(lambda array: array[..., :0], tangent, {})
