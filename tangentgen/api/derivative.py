"""`derivative`: of any order, by a scalar."""

import dataclasses
import functools
import inspect
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from tangentgen.api.derived import DerivativeFunction, maker, run_inner
from tangentgen.api.engine import BoundCall, prepare, runnable
from tangentgen.api.entry import FastPath
from tangentgen.api.gaps import UNKNOWN
from tangentgen.api.orders import LOWEST_CARRIED, Growth, check_nested
from tangentgen.api.recovery import Run, checked_pair
from tangentgen.api.spelling import typed_name
from tangentgen.api.target import Target, Wrt
from tangentgen.backends.pipeline import Specialisation
from tangentgen.errors import TangentError
from tangentgen.options import Jit
from tangentgen.runtime.cache import specialisation_for
from tangentgen.runtime.calls import Call, Slot
from tangentgen.tangents.seeds import SeedError, checked_seed
from tangentgen.tangents.sharing import may_alias

MAX_ORDER = 20


class Derivative(DerivativeFunction):
    @property
    def _is_several(self) -> bool:
        """Whether there is a result for each parameter of `wrt`."""
        return isinstance(self._settings["wrt"], tuple | list)

    @property
    def _keeps_value(self) -> bool:
        """Code of a higher order returns only the derivative, so the value goes with the aux."""
        return bool(self._settings["value"] and self._settings["order"] > 1)

    @property
    def _leaves_aux(self) -> bool:
        return self._target.has_aux or self._keeps_value

    def _joined(self, result: Any, aux: Any) -> Any:
        return (aux, result) if self._keeps_value else super()._joined(result, aux)

    def _seed(self, name: str, value: Any) -> Any:
        is_number = isinstance(value, numbers.Complex) and not isinstance(value, bool)
        if not (is_number or (isinstance(value, np.ndarray) and value.ndim == 0)):
            kind = (
                f"has shape {value.shape}"
                if isinstance(value, np.ndarray)
                else f"is a {type(value).__name__}"
            )
            raise SeedError(
                f"derivative is taken by a scalar, but {name} {kind}. For the slope at each of "
                f"many points, write derivative({typed_name(self.primal)}, elementwise=True). "
                "For a function of a whole array, use gradient or jacobian."
            )
        return checked_seed(value, 1.0, name)

    def _seeds(self, name: str, values: list[Any]) -> list[Any]:
        names = self._target.names
        return [self._seed(n, value) if n == name else None for n, value in zip(names, values)]

    def _prepare(self, target: Target, values: list[Any], seeds: list[Any]) -> list[BoundCall]:
        """The function for each order in turn, or one that carries them all."""
        if inspect.isgeneratorfunction(target.function):
            raise TangentError("A generator has no one derivative. Return a list of its items.")
        if self._settings["order"] == 1:
            return [prepare(target, values, seeds, self._options)]
        options = dataclasses.replace(
            self._options, seeded=True, has_aux=target.has_aux, keeps_value=self._keeps_value
        )
        function, leading, levels = target.function, list(target.bound), []
        growth = Growth(left := self._settings["order"])
        options = dataclasses.replace(options, order=left if left >= LOWEST_CARRIED else 1)
        while left:
            active = [*[False] * len(leading), *(seed is not None for seed in seeds)]
            found = specialisation_for(function, [*leading, *values], active, options)
            left -= found.program.options.order
            if left:
                growth.obstacle = growth.obstacle or found.obstacle
                growth.add(found)
            if found.writes_inputs and may_alias([*leading, *values]):
                raise TangentError(
                    "The function writes to arguments that share memory, and then has no "
                    "derivative of higher order. Pass copies."
                )
            leading = [function, *leading] if found.takes_itself else leading
            arguments = [*leading, *values]
            function = found.function if left else runnable(found, options)  # type: ignore[assignment]
            levels.append(BoundCall(found, function, arguments, leading))
            options = dataclasses.replace(options.next_order(), order=1)
        return levels

    def _evaluate(self, values: list[Any], others: list[Any]) -> Any:
        results, value = [], None
        for name in self._chosen:
            target, given, seeds = self._target, values, self._seeds(name, values)
            levels = self._prepare(target, given, seeds)
            if name != self._chosen[-1] and levels[0].specialisation.writes_inputs:
                target, given = target.copied(given)  # each partial starts from the same point
                levels = self._prepare(target, given, seeds)
            *lower, prepared = levels
            run = Run(target, given, [seeds] * self._settings["order"])
            if prepared.is_repeatable and not self._is_several and self._wants_shortcut():
                self._enter(self._shortcut(run, prepared, lower))
            if self._settings["order"] > 1:
                results.append(run.save_arguments(prepared).checked(UNKNOWN, prepared.run()))
            else:
                value, slope = checked_pair(prepared)
                results.append(slope)
        return self._arranged(value, results, not self._keeps_value)

    def _arranged(self, value: Any, partials: Sequence[Any], has_value: bool = True) -> Any:
        result = tuple(partials) if self._is_several else partials[0]
        return (value, result) if has_value and self._settings["value"] else result

    def _shortcut(self, run: Run, prepared: BoundCall, lower: list[BoundCall]) -> FastPath:
        shortcut, seed = FastPath(self._target, prepared, lower), prepared.arguments[-1]
        for parameter, value in zip(self._target.names, run.values):
            shortcut.like(parameter, value)
        if self._settings["order"] > 1:
            mend = functools.partial(_mended, self._target, run.seeds)
            shortcut.lines += [
                f"_tg_result = {shortcut.call()}",
                f"if {shortcut.check('_tg_result')}: return _tg_result",
                f"return {shortcut.name(mend)}({shortcut.values}, _tg_result)",
            ]
            return shortcut
        if isinstance(seed, np.ndarray):
            shortcut.tests.require("False")  # a result could share the seed's memory
        call = shortcut.call(shortcut.name(seed))
        shortcut.compute_pair(call, shortcut.name(run.seeds[0]))
        shortcut.lines.append(
            "return _tg_pair" if self._settings["value"] else "return _tg_pair[1]"
        )
        return shortcut

    def nested(self, call: Call) -> Slot:
        return self._with_aux_parts(self._parts, *self._inner_call(call))

    def _parts(self, inner: Call, places: dict[str, int | str]) -> Slot:
        partials, order = [], self._settings["order"]
        check_nested(order, inner.function)
        for name in self._chosen:
            deeper, place = inner, places[name]
            seed = self._seed(
                name, (inner.args[place] if isinstance(place, int) else inner.kwargs[place])[0]
            )
            for _ in range(order):
                deeper = deeper.deeper({place: deeper.constant(seed)})
            parts = run_inner(deeper, self._settings["on_kink"], order, self._target.has_aux)
            partials.append(parts[2**order - 1 :: 2**order])
        return list(map(self._arranged, parts[:: 2**order], zip(*partials)))

    def _example(self, values: list[Any], others: list[Any]) -> BoundCall:
        return self._prepare(self._target, values, self._seeds(self._chosen[0], values))[-1]

    def _shaped(self, values: list[Any], sample: Any) -> Any:
        value, slope = sample if self._settings["order"] == 1 else (None, sample)
        return self._arranged(value, [slope] * len(self._chosen), not self._keeps_value)

    def _specialisation(self, values: list[Any], others: list[Any]) -> Specialisation:
        seeds = self._seeds(self._chosen[0], values)
        return self._prepare(self._target, values, seeds)[-1].specialisation

    def _requests(self) -> list[Any]:
        from tangentgen.api.request import request_for

        order, value = self._settings["order"], bool(self._settings["value"])
        requests = [
            request_for(self._target, [name], order=order, value=value) for name in self._chosen
        ]
        for request in requests if self._is_several else ():
            request.name += f"_{request.wrt[0]}"
        return requests


def _mended(target: Target, seeds: Any, values: list[Any], result: Any) -> Any:
    return Run(target, values, seeds).checked(UNKNOWN, result)


@maker
def derivative(
    f: Any = None,
    wrt: Wrt = 0,
    order: int = 1,
    jit: Jit = False,
    *,
    value: bool = False,
    has_aux: bool = False,
    elementwise: bool | str | Sequence[int | str] = False,
    on_kink: str | None = None,
) -> Any:
    """A function with the signature of `f` that returns its derivative by a scalar parameter.

    With a tuple for `wrt` it returns a tuple of partial derivatives, each of that order.
    `value=True` gives `(value, derivative)`, and `has_aux` is as for `jacobian`.

    With `elementwise=True` the parameter takes an array of points, and the result has the
    derivative at each. Another array gives an entry to each point if `f` uses it only as a number,
    and is otherwise passed whole. In place of True, name all the parameters that hold points.
    """
    if (
        isinstance(order, bool)
        or not isinstance(order, numbers.Integral)
        or not 1 <= order <= MAX_ORDER
    ):
        raise TangentError(f"order must be a whole number from 1 to {MAX_ORDER}, not {order!r}.")
    settings = {"wrt": wrt, "order": int(order), "jit": jit, "on_kink": on_kink}
    settings |= {"value": value, "has_aux": has_aux}
    settings |= {"elementwise": elementwise} if elementwise else {}
    if f is None:
        return functools.partial(derivative, **settings)
    if elementwise:
        from tangentgen.api.elementwise import Elementwise

        return Elementwise(derivative, f, **settings)
    return Derivative(derivative, f, **settings)
