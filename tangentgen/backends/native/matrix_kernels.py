"""A kernel whose results have two axes: the loop for vectors, once for each row."""

import ast
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from tangentgen.backends.native.by_type import jitted
from tangentgen.backends.native.compiled_structure import read_only
from tangentgen.backends.native.kernels import Kernel, Output, indented
from tangentgen.backends.native.unit import Unit


@jitted
def _as_rows(array: Any, height: int, width: int) -> Any:
    """A contiguous vector that holds the array at this shape, and the distance between rows.

    An array that cannot broadcast to the shape is not being used.
    """
    matrix, size = np.atleast_2d(array), array.itemsize
    (rows, columns), (down, across) = matrix.shape, matrix.strides
    pitch = 0 if rows == 1 else down // size
    if (rows == 1 or rows == height) and columns == width and height and width:
        if (width == 1 or across == size) and pitch >= 0 and down % size == 0:
            span = as_strided(matrix, ((rows - 1) * pitch + width,), (size,))
            return read_only(np.ascontiguousarray(span)), np.uint64(pitch)
    result = np.zeros(height * width, array.dtype)
    if (rows == 1 or rows == height) and (columns == 1 or columns == width):
        for row in range(height):
            for column in range(width):
                result[row * width + column] = matrix[row * (rows > 1), column * (columns > 1)]
    return read_only(result), np.uint64(width)


class MatrixKernel(Kernel):
    """`columns` are the inputs that are known to have one number in each row."""

    def __init__(
        self,
        unit: Unit,
        inputs: list[str],
        steps: dict[str, ast.expr],
        outputs: list[Output],
        columns: set[str],
    ) -> None:
        super().__init__(unit, inputs, steps, outputs)
        self._columns = columns
        self._scope["as_rows"] = _as_rows

    def _suits(self, kinds: dict[str, Any]) -> bool:
        # The results are in C's order, which would be neither right nor quick for Fortran's.
        ranks = {name: getattr(kind, "ndim", 0) for name, kind in kinds.items()}
        return all(getattr(kind, "layout", "") != "F" for kind in kinds.values()) and all(
            max(ranks.get(name, 0) for name in self._sources(output.step)) == 2
            for output in self.outputs
        )

    def _measuring(self, arrays: list[str], counts: Any, kinds: dict[str, Any]) -> list[str]:
        heights = [f"len({name})" if kinds[name].ndim == 2 else "1" for name in arrays]
        return [
            f"heights = {', '.join(heights)},",
            f"widths = {', '.join(f'{name}.shape[-1]' for name in arrays)},",
            f"counts = {counts}",
            "shape = broadcast_length(heights, counts[0]), broadcast_length(widths, counts[0])",
            "is_even = True",
            "for own in counts:",
            "    is_even &= broadcast_length(heights, own) == shape[0]",
            "    is_even &= broadcast_length(widths, own) == shape[1]",
        ]

    def _one_turn(self, arrays: list[str], counts: Any, kinds: dict[str, Any]) -> list[str]:
        whole = [name for name in arrays if name not in self._columns]
        row = [
            *(f"start{name} = row * pitch{name}" for name in arrays),
            *(f"one{name} = all{name}[start{name}]" for name in arrays if name not in whole),
            *self._along(arrays, {name: f"start{name} + i" for name in whole}, "row, i"),
        ]
        return [
            "m = broadcast_length(heights, counts[turn])",
            "n = broadcast_length(widths, counts[turn])",
            "size = m * n",
            *(
                f"all{name}, pitch{name} = as_rows({name}, m, {'n' if name in whole else 1})"
                for name in arrays
            ),
            *(f"out{n} = {self._new(output, '(m, n)')}" for n, output in enumerate(self.outputs)),
            "for row in range(np.uint64(0), np.uint64(m)):",
            indented(row),
        ]
