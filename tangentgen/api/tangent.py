"""`tangent` and `jvp`: a function's value together with its derivative along a direction."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Any

from tangentgen.api.derived import DerivativeFunction, maker, observer_for, run_inner
from tangentgen.api.engine import BoundCall, find_specialisation, prepare
from tangentgen.api.entry import FastPath
from tangentgen.api.nested import along, by_place, slot_at
from tangentgen.api.recovery import checked_pair
from tangentgen.api.spelling import explaining
from tangentgen.api.target import Parameter, Target, Wrt, target_of
from tangentgen.backends.pipeline import Specialisation
from tangentgen.options import Jit, Options
from tangentgen.rules.declare import dispatched
from tangentgen.rules.python.calls import argument_layout, default_of
from tangentgen.runtime.calls import Call, Slot, part_of
from tangentgen.tangents.seeds import SeedError, checked_seed, directions_in
from tangentgen.tangents.zeros import zero_like


class Tangent(DerivativeFunction):
    @property
    def _given(self) -> list[str]:
        """The parameters that have a tangent, in the order of the signature."""
        return [name for name in self._target.names if name in self._chosen]

    @property
    def __signature__(self) -> inspect.Signature:
        own = list(self._target.signature.parameters.values())
        simple = all(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in own)
        kind = Parameter.POSITIONAL_OR_KEYWORD if simple else Parameter.KEYWORD_ONLY
        added = [Parameter(self._target.tangent_names[n], kind, default=None) for n in self._given]
        return inspect.Signature(sorted([*own, *added], key=lambda parameter: parameter.kind))

    def _seeds(self, values: list[Any], others: list[Any]) -> tuple[list[Any], int | None]:
        names, given = self._target.names, dict(zip(self._given, others))
        if all(seed is None for seed in others):
            example = f"{self._target.tangent_names[self._given[0]]}=1.0" if given else "wrt="
            raise SeedError(
                f"{self.__name__} was given no tangent. Pass at least one, such as {example}."
            )
        seeds = [given.get(name) for name in names]
        directions = directions_in(values, seeds) if self._settings["vector"] else None
        return _checked(names, values, seeds, directions), directions

    def _evaluate(self, values: list[Any], others: list[Any]) -> Any:
        seeds, directions = self._seeds(values, others)
        prepared = prepare(self._target, values, seeds, self._options, directions)
        if prepared.is_repeatable and not self._settings["vector"]:
            self._add_shortcut(prepared, dict(zip(self._target.names, values)), others)
        return checked_pair(prepared)

    def _add_shortcut(self, prepared: BoundCall, values: dict[str, Any], seeds: list[Any]) -> None:
        if (
            not all(map(FastPath.can_test, (values[name] for name in self._given), seeds))
            or not self._wants_shortcut()
        ):
            return
        shortcut = FastPath(self._target, prepared)
        for name, value in values.items():
            shortcut.like(name, value)
        tangents = {
            name: text
            for name, seed in zip(self._given, seeds)
            for text in shortcut.seed_like(self._target.tangent_names[name], name, seed)
        }
        spread = ", ".join(tangents.get(name, "None") for name in values)
        shortcut.compute_pair(shortcut.call(*tangents.values()), f"[{spread}]")
        shortcut.lines.append("return _tg_pair")
        self._enter(shortcut)

    def nested(self, call: Call) -> Slot:
        signature, own = self.__signature__, self._target.signature.parameters
        places = signature.bind(*range(len(call.args)), **{k: k for k in call.kwargs}).arguments
        tangent_of = {self._target.tangent_names[name]: name for name in self._given}
        added = {places[name]: tangent_of[name] for name in places if name not in own}
        args = [slot for place, slot in enumerate(call.args) if place not in added]
        kwargs = {key: slot for key, slot in call.kwargs.items() if key not in added}
        inner, where = self._inner_call(Call(call.function, args, kwargs, call.levels))
        slots = {name: slot_at(call, place) for place, name in added.items()}
        seeds = by_place(self._target, slots, where)
        return _nested_jvp(inner, seeds, self._settings["on_kink"], self._settings["vector"])

    def _specialisation(self, values: list[Any], others: list[Any]) -> Specialisation:
        seeded = [name for name, seed in zip(self._given, others) if seed is not None]
        named = dict(zip(self._target.names, values))
        active = seeded or [name for name in self._given if zero_like(named[name]) is not None]
        options = dataclasses.replace(self._options, vector=bool(self._settings["vector"]))
        return find_specialisation(
            self._target, values, [name in active for name in named], options
        )

    def _example(self, values: list[Any], others: list[Any]) -> BoundCall:
        if all(seed is None for seed in others):
            named, directions = dict(zip(self._target.names, values)), (
                2 if self._settings["vector"] else None
            )
            others = [zero_like(named[name], directions) for name in self._given]
        seeds, directions = self._seeds(values, others)
        return prepare(self._target, values, seeds, self._options, directions)

    def _shaped(self, values: list[Any], sample: Any) -> Any:
        return sample

    def _requests(self) -> list[Any]:
        from tangentgen.api.request import request_for

        return [request_for(self._target, self._given, vector=bool(self._settings["vector"]))]


def _checked(
    names: Sequence[str], values: Sequence[Any], seeds: Sequence[Any], directions: int | None
) -> list[Any]:
    return [
        None if s is None else checked_seed(v, s, n, directions)
        for n, v, s in zip(names, values, seeds)
    ]


def _nested_jvp(
    call: Call, seeds: dict[int | str, Slot], on_kink: str | None, vector: bool = False
) -> Slot:
    result = run_inner(along(call, seeds, vector), on_kink)
    return list(zip(result[::2], result[1::2]))


@maker
def tangent(
    f: Any = None,
    wrt: Wrt = None,
    jit: Jit = False,
    vector: bool = False,
    *,
    on_kink: str | None = None,
) -> Any:
    """From `f(x, y)`, make `g(x, y, dx, dy)`, which returns `(value, tangent)`.

    `wrt` names the parameters that get a tangent. With `vector=True` each tangent has a trailing
    axis of directions. `jit=True` compiles as much of the generated code as it can, and
    `jit="all"` refuses unless that is all of it.
    """
    settings = {"wrt": wrt, "jit": jit, "vector": vector, "on_kink": on_kink}
    if f is None:
        return functools.partial(tangent, **settings)
    return Tangent(tangent, f, **settings)


@explaining
def jvp(
    f: Callable[..., Any],
    primals: Sequence[Any],
    tangents: Sequence[Any],
    *,
    on_kink: str | None = None,
) -> tuple[Any, Any]:
    """`f(*primals)`, and its derivative along `tangents`. None holds an argument constant."""
    options = Options(observer=observer_for(on_kink))
    return checked_pair(prepare_jvp(f, primals, tangents, options))


def prepare_jvp(
    f: Any, primals: Sequence[Any], tangents: Sequence[Any], options: Options
) -> BoundCall:
    _check_counts(primals, tangents)
    target = target_of(f, follow_wrapped=False)
    values, seeds = _by_parameter(target, primals, tangents)
    return prepare(target, values, _checked(target.names, values, seeds, None), options)


def _check_counts(primals: Any, tangents: Any) -> None:
    if not (isinstance(primals, tuple | list) and isinstance(tangents, tuple | list)):
        raise SeedError(
            "jvp takes a tuple of arguments and a tuple of tangents, as in jvp(f, (x,), (1.0,))."
        )
    if len(primals) != len(tangents):
        raise SeedError(f"jvp was given {len(primals)} arguments but {len(tangents)} tangents.")


def _by_parameter(
    target: Target, primals: Sequence[Any], tangents: Sequence[Any]
) -> tuple[list[Any], list[Any]]:
    """A value and a seed for each parameter."""
    function, skipped = target.function, len(target.bound)
    code = function.__code__
    starred = code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
    if code.co_argcount == len(primals) + skipped and not (code.co_kwonlyargcount or starred):
        return list(primals), list(tangents)
    values, seeds = [], []
    for source, key in argument_layout(function, skipped + len(primals), ())[skipped:]:
        value: Any = {} if source == "**" else None
        seed: Any = None
        if source == "*":
            value, seed = (
                tuple(whole[place - skipped] for place in key) for whole in (primals, tangents)
            )
            seed = None if all(part is None for part in seed) else seed
        elif source == "position":
            value, seed = primals[key - skipped], tangents[key - skipped]
        values.append(default_of(function, key) if source == "default" else value)
        seeds.append(seed)
    return values, seeds


def _jvp_inside(call: Call) -> Slot:
    given = inspect.signature(jvp).bind(*call.args, **call.kwargs)
    (f, primals, tangents), on_kink = given.args, given.kwargs.get("on_kink", [None])[0]
    _check_counts(primals[0], tangents[0])
    args, seeds = (
        [[part_of(part, n) for part in slot] for n in range(len(slot[0]))]
        for slot in (primals, tangents)
    )
    return _nested_jvp(Call(f, args, {}, call.levels), dict(enumerate(seeds)), on_kink)


dispatched(jvp, _jvp_inside)
