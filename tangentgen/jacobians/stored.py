"""How a stored module calls the driver."""

import warnings
from typing import Any

import numpy as np

from tangentgen.errors import TangentError, TangentWarning
from tangentgen.jacobians.driver import Driver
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
        given = zip([*by.values()] * driver.order, seeds, counts)
        return tangent(*([writable_seed(*each, {}) for each in given] if writes else seeds))

    def checked(passes: Passes) -> Any:
        matrix = method(passes)
        if np.isnan(matrix).any() and np.isnan(matrix[np.isfinite(passes.entries)]).any():
            message = (
                "The derivative is NaN although the value is finite. If a value on the way is "
                "infinite, use `tangentgen generate --careful`. A live derivative names the line."
            )
            warnings.warn(message, TangentWarning, stacklevel=5)
        return matrix

    return driver.run(checked, Passes(run, driver, arguments, writes, chunk))
