"""`gradient` and its like, called by a function that is being differentiated."""

import copy
import numbers
from typing import Any

from tangentgen.api.derived import run_inner
from tangentgen.api.matrix import Matrix
from tangentgen.api.target import Parameter, Target
from tangentgen.jacobians.dense import require_real_inputs
from tangentgen.jacobians.driver import Driver
from tangentgen.jacobians.nested import by_columns
from tangentgen.jacobians.passes import Passes
from tangentgen.runtime.calls import Call, Slot, part_of
from tangentgen.tangents.seeds import checked_seed, directions_in
from tangentgen.tangents.zeros import zero_like

# Where each parameter stands in a call: a position or a keyword, or several for a starred one.
Places = dict[str, Any]


def nested_matrix(
    matrix: Matrix, call: Call, places: Places, vector: dict[str, Slot] | None = None
) -> Slot:
    """`call` is that of the original function. With a `vector`, it is of the tangent along that."""
    parameters = matrix.target.signature.parameters
    by = {name: _value(call, parameters[name], places.get(name, ())) for name in matrix.chosen}
    driver, order = Driver(by, **matrix.form), matrix.order + bool(vector)
    where = f"Inside a function that is differentiated, a {matrix.name}"
    require_real_inputs(driver.inputs, where)

    def tangent(*levels: dict[str, Any]) -> tuple[Slot, Slot]:
        deeper = along(call, by_place(matrix.target, vector, places)) if vector else call
        for seeds in levels:
            deeper = deeper.deeper(_placed(deeper, seeds, places))
        parts = run_inner(deeper, matrix.settings["on_kink"], order, matrix.target.has_aux)
        return parts[:: 2**order], parts[2**order - 1 :: 2**order]

    everything = [part for slot in (*call.args, *call.kwargs.values()) for part in slot]
    axes = [
        tuple(count for level, count in enumerate(call.levels) if count and part >> level & 1)
        for part in range(len(call.function))
    ]
    return by_columns(Passes(tangent, driver, everything, True), axes)


def by_place(target: Target, seeds: dict[str, Slot], places: Places) -> dict[int | str, Slot]:
    """From the caller's seeds for parameters, one for each argument that those stand for."""
    placed: dict[int | str, Slot] = {}
    for name, slot in seeds.items():
        kind = target.signature.parameters[name].kind
        if kind is Parameter.VAR_KEYWORD:
            placed |= {key: [part_of(s, key) for s in slot] for key in slot[0] or ()}
        elif kind is not Parameter.VAR_POSITIONAL:
            placed[places[name]] = slot
        elif slot[0] is not None:
            placed |= {p: [part_of(s, n) for s in slot] for n, p in enumerate(places.get(name, ()))}
    return placed


def along(call: Call, seeds: dict[int | str, Slot], vector: bool = False) -> Call:
    """With a new innermost level, whose tangents are checked copies of the caller's seeds."""
    seeds = {place: slot for place, slot in seeds.items() if slot[0] is not None}
    values = {p: slot_at(call, p)[0] for p in seeds}
    directions = (
        directions_in(list(values.values()), [s[0] for s in seeds.values()]) if vector else None
    )
    for place, slot in seeds.items():  # seeds are never changed
        seeds[place] = copy.deepcopy(
            [checked_seed(values[place], slot[0], f"argument {place}", directions), *slot[1:]]
        )
        for part, given in enumerate(seeds[place]):
            if given is None and not isinstance(slot[0], numbers.Number):  # it may be written to
                level = part.bit_length() - 1
                seeds[place][part] = zero_like(
                    seeds[place][part - (1 << level)], call.levels[level]
                )
    return call.deeper(seeds, directions)


def _value(call: Call, parameter: Parameter, place: Any) -> Any:
    if parameter.kind is Parameter.VAR_POSITIONAL:
        return tuple(call.args[n][0] for n in place)
    if parameter.kind is Parameter.VAR_KEYWORD:
        return {key: call.kwargs[key][0] for key in place}
    return slot_at(call, place)[0]


def slot_at(call: Call, place: int | str) -> Slot:
    return call.args[place] if isinstance(place, int) else call.kwargs[place]


def _placed(call: Call, seeds: dict[str, Any], places: Places) -> dict[int | str, Slot]:
    placed: dict[int | str, Any] = {}
    for name, seed in seeds.items():
        place = places.get(name, ())
        if isinstance(place, tuple | dict):  # a starred parameter
            placed |= zip(place, seed.values() if isinstance(seed, dict) else seed)
        else:
            placed[place] = seed
    return {
        place: _constant_seed(seed, slot_at(call, place), call) for place, seed in placed.items()
    }


def _constant_seed(seed: Any, argument: Slot, call: Call) -> Slot:
    """A seed that may be written to needs real zeros wherever its argument has a tangent."""
    if isinstance(seed, numbers.Number):
        return call.constant(seed)
    parts = [seed]
    for count in call.levels:
        parts += [zero_like(part, count) for part in parts]
    return [None if given is None else part for part, given in zip(parts, argument)]
