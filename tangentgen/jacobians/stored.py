"""How a stored module calls the driver, and what it shares with a live call besides."""

import warnings
from typing import Any

import numpy as np

from tangentgen.errors import TangentError, TangentWarning
from tangentgen.jacobians.dense import dense_jacobian, require_real_inputs
from tangentgen.jacobians.driver import Driver
from tangentgen.jacobians.layout import Layout, input_layout
from tangentgen.jacobians.passes import Passes
from tangentgen.tangents.seeds import writable_seed
from tangentgen.tangents.sharing import may_alias


def assemble(
    method: Any,
    tangent: Any,
    by: dict[str, Any],
    others: Any = (),
    *,
    writes: bool = False,
    chunk: int = 0,
    **form: Any,
) -> Any:
    """The Jacobian or Hessian `by` some arguments, from a function of their tangents."""
    driver, arguments = Driver(by, **form), [*by.values(), *others]
    if writes and may_alias(arguments, exactly=True):
        raise TangentError(
            "The function writes to its arguments, and two of them share memory. Pass a copy."
        )

    def run(directions: int, *seeds: Any) -> Any:
        counts = [None] * (len(seeds) - len(by)) + [directions] * len(by)
        given = zip([*by.values()] * 2, seeds, counts)
        return tangent(*([writable_seed(*each, {}) for each in given] if writes else seeds))

    def checked(passes: Passes) -> Any:
        matrix = method(passes)
        if np.isnan(matrix).any() and np.isnan(matrix[np.isfinite(passes.entries)]).any():
            message = (
                "The derivative is NaN although the value is finite. If a value on the way is "
                "infinite, use `tangentgen generate --careful`. To find the line, call "
                "tangentgen.trace on the original."
            )
            warnings.warn(message, TangentWarning, stacklevel=5)
        return matrix

    return driver.run(checked, Passes(run, driver, arguments, writes, chunk))


def set_aside(latest: list[Any], returned: Any) -> Any:
    """What a run returned but for its aux, which takes the place of an earlier run's."""
    latest[:] = returned[1:]
    return returned[0]


def vector_seeds(by: dict[str, Any], parts: Any) -> list[Any]:
    """From a part of a vector for each of these arguments, seeds of their types."""
    inputs, given = input_layout(by), dict(zip(by, parts, strict=True))
    if [block.shape for block in Layout(given, True).blocks] != [b.shape for b in inputs.blocks]:
        raise TangentError(f"The vector must have the structure and shape of {', '.join(by)}.")
    return list(inputs.seed(inputs.flat(given)).values())


def hessian_times(vector: list[Any], passes: Passes) -> Any:
    """`passes.tangent(directions, *vector, *seeds)` is that of the tangent along `vector`."""
    require_real_inputs(passes.inputs, "A Hessian")
    second = passes.tangent

    def slopes(directions: int, *seeds: Any) -> Any:
        (value, _), (_, curvature) = second(directions, *vector, *seeds)
        return value, curvature

    passes.tangent = slopes
    return dense_jacobian(passes)
