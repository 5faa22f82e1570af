"""A Jacobian or Hessian that is itself being differentiated, so that it has several parts."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from tangentgen.jacobians.passes import Passes


def by_columns(passes: Passes, axes: Sequence[tuple[int, ...]]) -> list[Any]:
    """The result for each part, whose tangents of outer levels have these trailing `axes`.

    A pass takes one direction for each order, since the outer levels may be in vector mode.
    `passes.tangent(*seeds)` gives the parts of the value and those of the derivative.
    """
    driver, size = passes.driver, passes.inputs.stop
    matrices: list[Any] = []
    for columns in itertools.combinations_with_replacement(range(size or 1), driver.order):
        passes.rewind()
        seeds = [passes.inputs.seed((np.arange(size) == column) * 1.0) for column in columns]
        values, derivatives = passes.tangent(*seeds)
        outputs = passes.accept(values[0])
        shape = (outputs.stop, *[size] * driver.order)
        matrices = matrices or [np.zeros(shape + each, passes.entries.dtype) for each in axes]
        for matrix, part, trailing in zip(matrices, derivatives, axes):
            for place in {columns, columns[::-1]} if size else ():
                matrix[:, *place] = outputs.flat(part, trailing)
    return [driver.finish(value, outputs, matrix) for value, matrix in zip(values, matrices)]
