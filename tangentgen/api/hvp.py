"""`hvp`: a Hessian times a vector, as the gradient of the tangent along that vector."""

import functools
import inspect
from typing import TYPE_CHECKING, Any

import numpy as np

from tangentgen.api.derived import DerivativeFunction, maker
from tangentgen.api.engine import BoundCall
from tangentgen.api.matrix import Matrix, checked_chunk
from tangentgen.api.nested import nested_matrix
from tangentgen.api.one_pass import product_path
from tangentgen.api.second_order import SecondOrder
from tangentgen.api.target import Parameter, Wrt
from tangentgen.backends.pipeline import Specialisation
from tangentgen.jacobians.stored import hessian_times
from tangentgen.options import Jit
from tangentgen.runtime.calls import Call, Slot, part_of
from tangentgen.syntax import unused_name
from tangentgen.tangents.seeds import SeedError, checked_seed

if TYPE_CHECKING:
    from tangentgen.api.request import StoredWrapper


class HessianProduct(DerivativeFunction):
    def _find_target(self) -> None:
        super()._find_target()
        self._matrix = Matrix(
            self._suffix, self._target, self._chosen, self._settings, self._options
        )
        self._tangents = SecondOrder(self._matrix)
        names = self._target.names
        self._vector = unused_name("vector", set(names)) if "v" in names else "v"

    @property
    def __signature__(self) -> inspect.Signature:
        """The vector follows the last parameter of `wrt`."""
        own = list(self._target.signature.parameters.values())
        place = max(map(self._target.names.index, self._chosen))
        last = own[place]
        is_positional = last.kind <= Parameter.POSITIONAL_OR_KEYWORD
        vector = Parameter(
            self._vector,
            last.kind if is_positional else Parameter.KEYWORD_ONLY,
            default=None if is_positional and last.default is not last.empty else last.empty,
        )
        own.insert(place + 1, vector)
        return inspect.Signature(sorted(own, key=lambda parameter: parameter.kind))

    def _seeds(self, values: list[Any], vector: Any) -> list[Any]:
        named, chosen = dict(zip(self._target.names, values)), self._chosen
        parts = vector if self._matrix.form["several"] else [vector]
        if vector is None or not isinstance(parts, tuple | list) or len(parts) != len(chosen):
            like = (
                f"a tuple like ({', '.join(chosen)})"
                if parts is vector
                else f"one like {chosen[0]}"
            )
            raise SeedError(f"{self._vector} is the vector to multiply by. Pass {like}.")
        return [checked_seed(named[name], part, name) for name, part in zip(chosen, parts)]

    def _evaluate(self, values: list[Any], others: list[Any]) -> Any:
        matrix, driver = self._matrix, self._matrix.driver(values)
        seeds, first = self._seeds(values, others[0]), self._tangents.first(values)
        passes = matrix.passes(self._tangents.along_a_row(values), driver, values, first)
        example = functools.partial(self._example, values, others)
        result = matrix.run(functools.partial(hessian_times, seeds), passes, first, example)
        if not first.writes_inputs and self._wants_shortcut():
            tangents = first, self._tangents.second(first, values)
            if path := product_path(matrix, values, passes, tangents, self._vector, others[0]):
                self._enter(path)
        return result

    def nested(self, call: Call) -> Slot:
        given = self.__signature__.bind(*range(len(call.args)), **{k: k for k in call.kwargs})
        place = given.arguments.get(self._vector)
        args, kwargs = list(call.args), dict(call.kwargs)
        vector = args.pop(place) if isinstance(place, int) else kwargs.pop(self._vector, [None])
        values, _ = self._bind(
            *[slot[0] for slot in call.args], **{k: slot[0] for k, slot in call.kwargs.items()}
        )
        self._seeds(values, vector[0])  # it refuses one that does not fit
        along = {
            name: [part_of(part, n) for part in vector] if self._matrix.form["several"] else vector
            for n, name in enumerate(self._chosen)
        }
        inner, places = self._inner_call(Call(call.function, args, kwargs, call.levels))
        return nested_matrix(self._matrix, inner, places, along)

    def _example(self, values: list[Any], others: list[Any], directions: int = 2) -> BoundCall:
        inputs = self._matrix.driver(values).inputs
        outer = inputs.seed(np.zeros((inputs.stop, directions))).values()
        second = self._tangents.second(self._tangents.first(values), values)
        return second(directions, *self._seeds(values, others[0]), *outer)

    def _specialisation(self, values: list[Any], others: list[Any]) -> Specialisation:
        return self._example(values, others).specialisation

    def _shaped(self, values: list[Any], sample: Any) -> Any:
        return self._matrix.zeros_for(values, sample[0][0])

    def _requests(self) -> list[Any]:
        from tangentgen.api.request import request_for

        on_top = self._stored_text
        return [request_for(self._target, self._chosen, vector=True, twice=True, on_top=on_top)]

    def _stored_text(self, top: "StoredWrapper") -> str:
        from tangentgen.api.drivers import product_lines

        vector = self.__signature__.parameters[self._vector]
        parameters = top.parameters_with(vector, list(self.__signature__.parameters))
        lines = product_lines(top, self._matrix.form, self._settings["chunk"], vector.name)
        return self._matrix.stored_function(top, parameters, lines)


@maker
def hvp(
    f: Any = None,
    wrt: Wrt = 0,
    jit: Jit = False,
    *,
    chunk: int | None = None,
    on_kink: str | None = None,
) -> Any:
    """From `f(x, *args)`, make `g(x, v, *args)`: the Hessian times `v`, as SciPy's `hessp` wants.

    The Hessian itself is never formed. `v` follows the parameter of `wrt` and has its structure,
    as does the result. With a tuple for `wrt` both are tuples, and `v` follows the last of them.
    """
    settings = {"wrt": wrt, "jit": jit, "chunk": checked_chunk(chunk), "on_kink": on_kink}
    if f is None:
        return functools.partial(hvp, **settings)
    return HessianProduct(hvp, f, **settings)
