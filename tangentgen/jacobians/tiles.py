"""A Hessian from passes that carry many rows at once: as a rule, from a single one."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tangentgen.jacobians.dense import require_real_inputs
from tangentgen.jacobians.passes import Passes, require_same_run, seed_matrix

# Past this share of the budget a pass outgrows the processor's cache, and more rows gain nothing.
_SHARE_OF_BUDGET = 16

# Takes the seeds of the rows and of the columns, each with its number of directions.
SecondTangent = Callable[[list[Any], int, list[Any], int], tuple[Any, Any]]


def tiled_hessian(passes: Passes, second: SecondTangent) -> Any:
    """`second` gives the value, and a tangent with an axis of rows and then one of columns.

    First derivatives then carry only as many directions as there are inputs, and so a square
    costs little more than its triangle would. Larger Hessians go by the tiles above the diagonal.
    """
    inputs, size = passes.inputs, passes.inputs.stop
    require_real_inputs(inputs, "A Hessian")

    def seeds(places: range) -> list[Any]:
        identity = seed_matrix(np.arange(size), None, places.start, places.stop)
        identity = np.ascontiguousarray(identity) if passes.is_compiled else identity
        return list(inputs.seed(identity).values())

    def run(rows: range, columns: range) -> Any:
        passes.rewind()
        value, tangent = second(seeds(rows), len(rows), seeds(columns), len(columns))
        return passes.accept(value).flat(tangent, (len(rows), len(columns)))

    passes.tangent = lambda count, *columns: second(seeds(range(1)), 1, list(columns), count)
    tiles = _tiles(size, passes.choose_width(size * size) if size else 1, bool(passes.width))
    first = run(*tiles[0]).copy()
    matrix = np.empty((len(first), size, size), first.dtype)
    for place, (rows, columns) in enumerate(tiles):
        found = run(rows, columns) if place else first
        matrix[:, rows.start : rows.stop, columns.start : columns.stop] = found
    if tiles[1:]:  # runs may agree in value and differ in slope
        require_same_run(first, run(*tiles[0]))
    return np.where(np.tri(size, dtype=bool), matrix.swapaxes(1, 2), matrix)


def is_one_tile(passes: Passes) -> bool:
    size = passes.inputs.stop
    return size > 0 and len(_tiles(size, passes.width or size * size, bool(passes.width))) == 1


def _tiles(size: int, width: int, is_measured: bool) -> list[tuple[range, range]]:
    """Rows and columns that cover the upper triangle, at most `width` entries to a tile."""
    wanted = width // _SHARE_OF_BUDGET if is_measured else width
    tiles, top = [], 0
    while top < size:
        rows = range(top, min(top + max(wanted // (size - top), 1), size))
        tiles += [(rows, range(left, min(left + width, size))) for left in range(top, size, width)]
        top = rows.stop
    return tiles
