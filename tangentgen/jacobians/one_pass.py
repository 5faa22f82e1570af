"""A dense Jacobian that takes one pass, with all that can be worked out beforehand."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tangentgen.jacobians.dense import has_complex
from tangentgen.jacobians.driver import Driver
from tangentgen.jacobians.passes import Passes, seed_matrix
from tangentgen.tangents.directions import with_arrays
from tangentgen.tangents.patterns import is_sparse
from tangentgen.tangents.sharing import reachable

_MAX_INPUTS = 256  # beyond this the seeds are large, and the driver's cost is lost in the pass


def identity_seeds(passes: Passes) -> dict[str, Any] | None:
    """For each parameter, seeds that serve every point like this one; None if one pass will not."""
    inputs, size = passes.inputs, passes.inputs.stop
    if not 0 < size <= _MAX_INPUTS or not passes.fits(size) or has_complex(inputs):
        return None
    if any(map(is_sparse, reachable([inputs.model]))):  # the next one may have another pattern
        return None
    identity = seed_matrix(np.arange(size), None, 0, size)
    if passes.is_compiled or passes.outputs.stop <= 4 * size:
        identity = np.ascontiguousarray(identity)  # a row of it is read at a time
    # They are all views, so a tangent that owns its memory is none of them.
    seeds: dict[str, Any] = with_arrays(np.ndarray.view, inputs.seed(identity), {})
    return seeds


def column_picker(driver: Driver, of_number: bool) -> Callable[[Any], Any] | None:
    """`driver.by_parameter`, for inputs that are numbers or vectors and a matrix that already has
    the shape of the value. None if such a matrix is the result as it stands.
    """
    parts = driver.inputs.parts.values()
    columns = [slice(part.start, part.stop) if part.shape else part.start for part in parts]
    places = [each if of_number else (..., each) for each in columns]
    if driver.several:
        return lambda matrix: tuple([matrix[place] for place in places])
    return None if type(columns[0]) is slice else lambda matrix: matrix[places[0]]


def finisher(driver: Driver) -> Callable[[tuple[Any, Any]], Any]:
    """`driver.finish` for the value and the tangent of a pass with the identity's seeds."""
    size, scalar, with_value = driver.inputs.stop, driver.scalar, driver.with_value
    is_flat = all(len(part.shape) < 2 for part in driver.inputs.parts.values())
    of_number, of_array = column_picker(driver, True), column_picker(driver, False)
    ndarray, double, numbers = np.ndarray, np.dtype(float), (float, np.float64)
    doubles = set(numbers)

    def finish(pair: tuple[Any, Any]) -> Any:
        value, tangent = pair
        if is_flat and not scalar and type(value) in (list, tuple) and value:
            if doubles.issuperset(map(type, value)):
                matrix = np.array(tangent, double)
                result = of_array(matrix) if of_array else matrix
                return (value, result) if with_value else result
        elif is_flat and type(tangent) is ndarray:
            if type(value) in numbers:
                is_ready, pick = tangent.dtype is double or tangent.dtype == double, of_number
            else:
                is_ready = not scalar and type(value) is ndarray and value.dtype is tangent.dtype
                pick = of_array if is_ready and value.ndim else of_number
            if is_ready:
                matrix = tangent if tangent.base is None else tangent.copy("K")
                result = pick(matrix) if pick else matrix
                return (value, result) if with_value else result
        outputs = driver.outputs_of(value)
        return driver.finish(value, outputs, outputs.flat(tangent, (size,)).copy("K"))

    return finish
