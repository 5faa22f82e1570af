"""Running a tangent function several times at one point, and checking that the runs agree."""

from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.jacobians.driver import Driver
from tangentgen.jacobians.footprint import (
    directions_within_budget,
    largest_array,
    measure_direction,
)
from tangentgen.tangents.snapshots import Snapshot


def require_same_run(first: Any, second: Any) -> None:
    """Refuse, unless two runs gave the same numbers but for rounding."""
    if first.shape == second.shape:
        if (first == second).all():
            return
        tolerance = 256 * np.finfo(first.dtype).eps
        scale = np.abs(first[np.isfinite(first)]).max(initial=0.0)
        if np.allclose(first, second, 0.0, tolerance * scale, equal_nan=True):
            return
    raise TangentError(
        "This derivative takes several runs of the function, and they gave different results: it "
        "draws random numbers or keeps state. Pass what varies in as an argument. A dense "
        "gradient or Jacobian takes a single run if chunk is the number of inputs."
    )


def seed_matrix(groups: Any, weights: Any, start: int, stop: int, probes: Any = None) -> Any:
    """Directions from start to stop, then the probes. Input j moves in direction groups[j]."""
    count = stop - start
    if probes is None:
        probes = np.empty((len(groups), 0))
    width = count + probes.shape[1]
    # NumPy is quick only if the axis that is contiguous is also long.
    seeds = np.zeros((len(groups), width), probes.dtype, "F" if width < 32 else "C")
    (moved,) = np.nonzero((groups >= start) & (groups < stop))
    seeds[moved, groups[moved] - start] = 1.0 if weights is None else weights[moved]
    seeds[:, count:] = probes
    return seeds


class Passes:
    """Products of the Jacobian at one point with matrices of seeds.

    `tangent(directions, *seeds)` runs the function in vector mode. If it `writes` to `arguments`,
    each run starts from what they held at first, and the caller is left with one run's effect.
    """

    def __init__(
        self, tangent: Any, driver: Driver, arguments: Any, writes: bool, width: int = 0
    ) -> None:
        self.tangent, self.driver, self.inputs = tangent, driver, driver.inputs
        self.arguments, self.snapshot = arguments, Snapshot(arguments if writes else ())
        self.width = width  # the most directions in one pass; 0 until it is chosen
        self.is_compiled = False  # then one order in memory saves compiling for each
        self.value: Any = None
        self.outputs: Any = None
        self.entries: Any = None  # of the first run's value

    def rewind(self) -> None:
        if self.outputs is not None:
            self.snapshot.restore()

    def accept(self, value: Any) -> Any:
        """Take note of a run's value, and give its layout."""
        outputs = self.driver.outputs_of(value)
        if self.entries is None:
            self.entries = outputs.flat(value).copy()
        else:
            require_same_run(self.entries, outputs.flat(value))
        self.value, self.outputs = value, outputs
        return outputs

    def run(self, seeds: Any) -> Any:
        """A row for each output and a column for each direction."""
        self.rewind()
        seeds = np.ascontiguousarray(seeds) if self.is_compiled else seeds
        value, tangent = self.tangent(seeds.shape[1], *self.inputs.seed(seeds).values())
        return self.accept(value).flat(tangent, seeds.shape[1:])

    def run_each(self, chunks: list[Any]) -> Any:
        """`run` for each list of arguments to `seed_matrix`."""
        return (self.run(seed_matrix(*chunk)) for chunk in chunks)

    def guessed_bytes(self) -> int:
        """The memory for a direction, if a few tangents are as large as the largest argument."""
        return 32 * max(int(self.inputs.stop), largest_array(self.arguments))

    def fits(self, count: int) -> bool:
        """Whether one pass may carry this many directions. A few go without measuring."""
        return count <= (self.width or min(32, directions_within_budget(self.guessed_bytes())))

    def choose_width(self, count: int) -> int:
        """The most directions in one pass. Measuring it takes a run of its own."""
        if not (self.width or self.fits(count)):
            measured = measure_direction(lambda: self.run(np.zeros((self.inputs.stop, 1))))
            self.entries = None  # that run has no part in the result, so it may differ
            self.width = directions_within_budget(measured or max(self.guessed_bytes(), 2**20))
        return self.width or max(count, 1)

    def chunks(self, groups: Any, weights: Any, count: int, probes: Any = None) -> list[Any]:
        """Arguments to `seed_matrix` for `count` directions. Probes go with the first chunk."""
        width = self.choose_width(count)
        return [
            (groups, weights, start, min(start + width, count), None if start else probes)
            for start in range(0, max(count, 1), width)
        ]

    @property
    def epsilon(self) -> float:
        """Of the least precise input or output."""
        dtypes = {block.dtype for block in (*self.inputs.blocks, *self.outputs.blocks)}
        return max((float(np.finfo(dtype).eps) for dtype in dtypes), default=0.0)
