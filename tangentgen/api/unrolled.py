"""The Jacobian by a few inputs under jit: one compiled call, with no seeds and no passes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tangentgen.api.engine import BoundCall, find_specialisation
from tangentgen.api.entry import FastPath
from tangentgen.api.recovery import Run
from tangentgen.api.target import Target
from tangentgen.options import Options
from tangentgen.tangents.layouts import Layout, by_parameter, output_layout, require_one_number


def unrolled(
    target: Target, values: list[Any], chosen: list[str], options: Options
) -> BoundCall | None:
    """It gives the value, a matrix for `finisher`, and whether that is finite.

    None where the passes must do the work.
    """
    try:
        from tangentgen.backends.native.jacobians import unrolled_jacobian
    except ImportError:
        return None
    found = find_specialisation(target, values, [name in chosen for name in target.names], options)
    arguments, own = [*target.bound, *values], list(found.program.kinds)[len(target.bound) :]
    function = unrolled_jacobian(found, arguments, [own[target.names.index(n)] for n in chosen])
    return BoundCall(found, function, arguments, list(target.bound)) if function else None


def mended_matrix(
    target: Target, inputs: Layout, values: list[Any], value: Any, matrix: Any
) -> tuple[Any, Any]:
    """For a matrix that is not finite."""
    seeds = inputs.seed(np.eye(inputs.stop))
    run = Run(target, values, [[seeds.get(name) for name in target.names]], inputs.stop)
    is_sequence = isinstance(value, list | tuple)
    return value, np.asarray(run.checked(value, list(matrix) if is_sequence else matrix))


def finisher(inputs: Layout, scalar: bool, several: bool) -> Callable[[Any], tuple[Any, Any]]:
    def finish(pair: Any) -> tuple[Any, Any]:
        outputs = output_layout(pair[0])
        if scalar:
            require_one_number(outputs)
        matrix = pair[1].reshape(outputs.stop, inputs.stop)
        return pair[0], by_parameter(matrix, outputs, inputs, several)

    return finish


def repeating_finisher(pair: Any, inputs: Layout, scalar: bool, several: bool) -> Any:
    """For the later results of the code that gave `pair`, whose types never change.

    None if they are ready as they stand.
    """
    is_number = type(pair[0]) is float
    if pair[1].ndim < 2 and not is_number:
        return finisher(inputs, scalar, several)
    parts = inputs.parts.values()
    columns = [slice(part.start, part.stop) if part.shape else part.start for part in parts]
    places = [each if is_number else (..., each) for each in columns]
    if several:
        return lambda pair: (pair[0], tuple([pair[1][place] for place in places]))
    return None if type(columns[0]) is slice else lambda pair: (pair[0], pair[1][places[0]])


def unrolled_shortcut(
    target: Target,
    values: list[Any],
    chosen: list[str],
    prepared: BoundCall,
    mend: Any,
    finish: Any,
    with_value: bool,
) -> FastPath:
    """`finish` is None where the compiled function's matrix is the result as it stands."""
    shortcut = FastPath(target, prepared)
    for name, value in zip(target.names, values):
        shortcut.like(name, value)
        if name in chosen and type(value) is np.ndarray:
            shortcut.tests.require(f"{shortcut.name(len)}({name}) == {len(value)}")
    pair = "(_tg_value, _tg_matrix)"
    result = f"{shortcut.name(finish)}({pair})" if finish else pair
    shortcut.lines += [
        f"_tg_value, _tg_matrix, _tg_is_finite = {shortcut.call()}",
        f"if not _tg_is_finite: {pair} = {shortcut.name(mend)}({shortcut.values}, *{pair})",
        f"return {result if with_value else f'{result}[1]' if finish else '_tg_matrix'}",
    ]
    return shortcut
