"""A Jacobian by a few numbers as one call, with a tangent for each of them written out."""

import dataclasses
from typing import Any

import numpy as np

from tangentgen.api.engine import BoundCall, find_specialisation, runnable
from tangentgen.api.matrix import Matrix
from tangentgen.errors import TangentError
from tangentgen.frontend.source import read_function
from tangentgen.jacobians.footprint import largest_array
from tangentgen.options import Columns
from tangentgen.passes.columns.column import NoColumns
from tangentgen.syntax import parameter_names

# Beyond this, writing the code takes longer than most programs would gain.
MAX_COLUMNS = 8
_LARGE_ARRAY = 10_000
# Compiled code runs along the directions with vector instructions, so columns pay only on long
# arrays. They also take longer to compile.
_LARGE_IF_COMPILED, _LONGEST_COMPILED = 1_000, 400  # entries, and operations


class ColumnRoute:
    def __init__(self, matrix: Matrix) -> None:
        self.matrix = matrix
        self.refused: set[Any] = set()  # vector mode is right too, so a stale entry does no harm

    def call(self, values: list[Any]) -> BoundCall | None:
        """It gives the value and the whole matrix."""
        matrix, target = self.matrix, self.matrix.target
        given = [values[target.names.index(name)] for name in matrix.chosen]
        if not all(map(_is_double, given)) or any(map(_is_single, values)):
            return None
        lengths = [len(value) if type(value) is np.ndarray else None for value in given]
        # On large arrays the number of operations matters less than their size.
        jit = matrix.options.jit
        if_quicker = largest_array(values) < (_LARGE_IF_COMPILED if jit else _LARGE_ARRAY)
        if jit and if_quicker:
            return None
        key = if_quicker, *lengths, *map(type, values)
        if sum(length or 1 for length in lengths) > MAX_COLUMNS or key in self.refused:
            return None
        try:
            ready = self._prepared(values, lengths, if_quicker)
        except (NoColumns, TangentError):  # vector mode may still work, or else says why not
            ready = None
        if ready is None:
            self.refused.add(key)
        return ready

    def _prepared(
        self, values: list[Any], lengths: list[int | None], if_quicker: bool
    ) -> BoundCall | None:
        matrix, target = self.matrix, self.matrix.target
        names = parameter_names(read_function(target.function).node.args)
        own = dict(zip(target.names, names[len(target.bound) :]))
        inputs = tuple((own[name], length) for name, length in zip(matrix.chosen, lengths))
        columns = Columns(inputs, matrix.form["scalar"], if_quicker=if_quicker)
        options = dataclasses.replace(matrix.options, vector=False, columns=columns)
        active = [name in matrix.chosen for name in target.names]
        found = find_specialisation(target, values, active, options)
        if options.jit and found.size > _LONGEST_COMPILED:
            return None
        leading = [*([target.function] if found.takes_itself else []), *target.bound]
        arguments = [*leading, *values]
        return BoundCall(found, runnable(found, options), arguments, leading)


def _is_double(value: Any) -> bool:
    if type(value) is np.ndarray:
        return value.ndim == 1 and value.size > 0 and value.dtype == np.float64
    return type(value) in (float, np.float64)


def _is_single(value: Any) -> bool:
    """Then a seed of 1.0 would not have the precision that vector mode's has."""
    return isinstance(value, np.ndarray | np.generic) and value.dtype.char in "efF"
