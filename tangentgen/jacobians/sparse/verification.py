"""Checking a sparse matrix against two random directions."""

import random
from typing import Any

import numpy as np

from tangentgen.jacobians.passes import Passes

# The powers of two that the uneven probe's weights span, and the tolerance in units of rounding.
# A function whose own cancellations raise false alarms moves down the list.
STRICTNESS = ((200, 2**9), (40, 2**9), (10, 2**11), (0, 2**15), (0, 2**20))
_OFFSETS = 4096


class Probes:
    """In one direction all inputs move about as much. In the other their weights are so uneven
    that a missing entry which is tiny can outweigh the rest of its row.
    """

    def __init__(self, passes: Passes, level: int, generator: np.random.Generator) -> None:
        self.level, self.epsilon, self._size = level, passes.epsilon, passes.inputs.stop
        span, units = STRICTNESS[level]
        self._counts_strays = span > 0
        self._tolerance = min(units * self.epsilon, self.epsilon**0.5)
        dtypes = [block.dtype for block in (*passes.inputs.blocks, *passes.outputs.blocks)]
        narrowest = np.finfo(min(dtypes, key=lambda dtype: np.finfo(dtype).maxexp))
        self._tiny = float(narrowest.tiny)
        even, uneven = generator.random((2, self._size + _OFFSETS))
        # Downwards, so that nothing overflows.
        uneven = np.exp2(-min(span, narrowest.maxexp // 3) * uneven)
        self._pool = np.array([1.0 + even, uneven])
        self._offsets = random.Random(int(generator.integers(2**32)))

    def draw(self) -> Any:
        """Two columns of seeds. Another window on the pool is cheaper than new numbers."""
        start = self._offsets.getrandbits(32) % _OFFSETS
        return self._pool[:, start : start + self._size].T

    def confirm(self, matrix: Any, probes: Any, found: Any, has_strays: bool) -> bool:
        """Whether the matrix times the probes is what a pass found. A NaN never is."""
        if has_strays and self._counts_strays:
            return False
        entries, (even, uneven) = matrix.data, probes.T
        with np.errstate(all="ignore"):
            errors = np.abs(np.array([matrix @ even, matrix @ uneven]) - found.T)
            matrix.data = np.abs(entries) * self._tolerance
            allowed = np.array([matrix @ even, matrix @ uneven]) + self._tiny
            matrix.data = entries
            return bool((errors <= allowed).all())
