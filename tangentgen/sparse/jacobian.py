"""A sparse Jacobian at each point, whose pattern is verified there and grows when it must."""

from typing import Any

import numpy as np
import scipy.sparse

from tangentgen.errors import TangentError
from tangentgen.helpers.jacobians import dense_jacobian, require_real_inputs
from tangentgen.helpers.passes import Passes, require_same_run, seed_matrix
from tangentgen.sparse.compression import Compressed, compressed
from tangentgen.sparse.detection import detect
from tangentgen.sparse.pattern import Pattern

_FEW_INPUTS = 32  # one pass gives them all, and leaves nothing to verify
_MAX_PATTERNS = 8
_MAX_GROWTH = 4  # a pattern that has wandered this far from the present one is dropped

# How strictly a result is verified: the powers of two that the second probe's weights span, and
# the tolerance in units of rounding. A function whose own cancellations raise false alarms moves
# down the list.
_STRICTNESS = ((200, 2**9), (40, 2**9), (10, 2**11), (0, 2**15), (0, 2**20))


class SparseMatrices:
    """What one derivative function has learnt about its Jacobian's pattern."""

    def __init__(self, pattern: Any = None) -> None:
        self._given = None if pattern is None else Pattern.given(pattern)
        self._patterns = {} if self._given is None else {self._given.shape[1]: self._given}
        self._random = np.random.default_rng(0)
        self._false_alarms = 0

    def compute(self, passes: Passes) -> Any:
        require_real_inputs(passes.inputs, "A sparse Jacobian")
        size = passes.inputs.stop
        if self._given is not None and (size <= _FEW_INPUTS or size != self._given.shape[1]):
            self._require_given_shape(len(passes.run(np.zeros((size, 1)))), size)
        if size <= _FEW_INPUTS:
            return scipy.sparse.csr_array(dense_jacobian(passes))
        known = self._patterns.get(size)
        if known is not None:
            found = compressed(passes, known, self._probes(passes))
            if found is None:
                self._require_given_shape(passes.outputs.stop, size)
                known = None
            elif self._verified(matrix := known.filled(found.entries), found, passes):
                return matrix
        with np.errstate(all="ignore"):  # the function's own warnings come from the last run
            present, is_hidden = detect(passes, self._random)
        return self._afresh(passes, known, present, is_hidden)

    def _afresh(self, passes: Passes, known: Pattern | None, present: Pattern, hidden: Any) -> Any:
        size = passes.inputs.stop
        pattern = present if known is None else known | present
        is_unchanged = known is not None and len(pattern) == len(known)
        if known is not None and is_unchanged:
            pattern = known
        elif self._given is None and len(pattern) > _MAX_GROWTH * max(len(present), size):
            pattern = present
        if len(self._patterns) >= _MAX_PATTERNS:
            self._patterns = {}
        self._patterns[size] = pattern
        # A row that is NaN throughout must show it, even if none of its entries is known.
        bare = np.setdiff1d(np.flatnonzero(hidden), pattern.rows) if hidden.any() else ()
        if len(bare):
            pattern |= Pattern(pattern.shape, bare, np.minimum(bare, size - 1))
        found = compressed(passes, pattern, self._probes(passes))
        assert found is not None  # every run has had the same number of outputs
        matrix = pattern.filled(found.entries)
        if is_unchanged and np.isfinite(found.rows).all():
            self._false_alarms = min(self._false_alarms + 1, len(_STRICTNESS) - 1)
        if not self._verified(matrix, found, passes):
            # The pattern is this point's own. That leaves rounding, or runs that differ.
            require_same_run(found.rows, passes.run(seed_matrix(*found.chunk)))
        return matrix

    def _require_given_shape(self, *shape: int) -> None:
        if self._given is not None and self._given.shape != shape:
            raise TangentError(
                f"The pattern has shape {self._given.shape}, but the Jacobian has shape {shape}: "
                "a row for each output and a column for each input."
            )

    def _probes(self, passes: Passes) -> Any:
        """Two random directions. Uneven weights let a small entry outweigh its neighbours."""
        span = _STRICTNESS[self._false_alarms][0]
        if any(block.dtype.itemsize < 8 for block in passes.inputs.blocks):
            span //= 20 if any(b.dtype.itemsize < 4 for b in passes.inputs.blocks) else 5
        probes = self._random.random((2, passes.inputs.stop))
        probes[0] += 1.0
        probes[1] = np.exp2(-span * probes[1])  # downwards, so that nothing overflows
        return probes.T

    def _verified(self, matrix: Any, found: Compressed, passes: Passes) -> bool:
        """Whether the matrix accounts for all that the passes gave. A NaN never passes."""
        span, units = _STRICTNESS[self._false_alarms]
        if found.has_strays and span:
            return False
        tolerance = min(units * passes.epsilon, passes.epsilon**0.5)
        tiny = np.finfo(found.rows.dtype).tiny
        entries = matrix.data
        with np.errstate(all="ignore"):
            expected = [matrix @ probe for probe in found.chunk[-1].T]
            matrix.data = np.abs(entries)
            scales = [matrix @ probe for probe in found.chunk[-1].T]
            matrix.data = entries
            return all(
                (np.abs(product - result) <= tolerance * scale + tiny).all()
                for product, scale, result in zip(expected, scales, found.rows.T[-2:])
            )
