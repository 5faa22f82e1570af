"""`gradient`, `jacobian` and `hessian`, called by a function that is being differentiated."""

import numbers
from typing import Any

from tangentgen.api.derived import run_inner
from tangentgen.api.matrix import Matrix
from tangentgen.api.target import Parameter
from tangentgen.jacobians.dense import require_real_inputs
from tangentgen.jacobians.driver import Driver
from tangentgen.jacobians.nested import by_columns
from tangentgen.jacobians.passes import Passes
from tangentgen.runtime.calls import Call, Slot
from tangentgen.tangents.zeros import zero_like

# Where each parameter stands in a call: a position or a keyword, or several for a starred one.
Places = dict[str, Any]


def nested_matrix(matrix: Matrix, call: Call, places: Places) -> Slot:
    """`call` is that of the original function."""
    parameters = matrix.target.signature.parameters
    by = {name: _value(call, parameters[name], places.get(name, ())) for name in matrix.chosen}
    driver, step = Driver(by, **matrix.form), 2**matrix.order
    where = f"Inside a function that is differentiated, a {matrix.name}"
    require_real_inputs(driver.inputs, where)

    def tangent(*levels: dict[str, Any]) -> tuple[Slot, Slot]:
        deeper = call
        for seeds in levels:
            deeper = deeper.deeper(_placed(deeper, seeds, places))
        parts = run_inner(deeper, matrix.settings["on_kink"], matrix.order)
        return parts[::step], parts[step - 1 :: step]

    everything = [part for slot in (*call.args, *call.kwargs.values()) for part in slot]
    axes = [
        tuple(count for level, count in enumerate(call.levels) if count and part >> level & 1)
        for part in range(len(call.function))
    ]
    return by_columns(Passes(tangent, driver, everything, True), axes)


def _value(call: Call, parameter: Parameter, place: Any) -> Any:
    if parameter.kind is Parameter.VAR_POSITIONAL:
        return tuple(call.args[n][0] for n in place)
    if parameter.kind is Parameter.VAR_KEYWORD:
        return {key: call.kwargs[key][0] for key in place}
    return _slot(call, place)[0]


def _slot(call: Call, place: int | str) -> Slot:
    return call.args[place] if isinstance(place, int) else call.kwargs[place]


def _placed(call: Call, seeds: dict[str, Any], places: Places) -> dict[int | str, Slot]:
    placed: dict[int | str, Any] = {}
    for name, seed in seeds.items():
        place = places.get(name, ())
        if isinstance(place, tuple | dict):  # a starred parameter
            placed |= zip(place, seed.values() if isinstance(seed, dict) else seed)
        else:
            placed[place] = seed
    return {place: _constant_seed(seed, _slot(call, place), call) for place, seed in placed.items()}


def _constant_seed(seed: Any, argument: Slot, call: Call) -> Slot:
    """A seed that may be written to needs real zeros wherever its argument has a tangent."""
    if isinstance(seed, numbers.Number):
        return call.constant(seed)
    parts = [seed]
    for count in call.levels:
        parts += [zero_like(part, count) for part in parts]
    return [None if given is None else part for part, given in zip(parts, argument)]
