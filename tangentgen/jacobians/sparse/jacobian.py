"""A sparse Jacobian at each point, whose pattern is verified there and grows when it must."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

from tangentgen.errors import TangentError
from tangentgen.jacobians.dense import dense_jacobian, require_real_inputs
from tangentgen.jacobians.driver import Driver
from tangentgen.jacobians.passes import Passes, require_same_run, seed_matrix
from tangentgen.jacobians.sparse.compression import Compressed, compressed
from tangentgen.jacobians.sparse.detection import detect
from tangentgen.jacobians.sparse.pattern import Pattern
from tangentgen.jacobians.sparse.verification import STRICTNESS, Probes

_FEW_INPUTS = 32  # one pass gives them all, and leaves nothing to verify
_MAX_PATTERNS = 8
_MAX_GROWTH = 4  # a pattern that has wandered this far from the present one is dropped


class SparseDriver(Driver):
    """A sparse matrix keeps its two axes, whatever the structures of inputs and outputs."""

    def by_parameter(self, matrix: Any, layouts: list[Any]) -> Any:
        if not self.several:
            return matrix
        return tuple(matrix[:, part.start : part.stop] for part in self.inputs.parts.values())


class SparseMatrices:
    """What one derivative function has learnt about its Jacobian, for each number of inputs."""

    def __init__(self, pattern: Any = None) -> None:
        self._given = None if pattern is None else Pattern.given(pattern)
        self._known: dict[int, tuple[Pattern, Probes]] = {}
        self._random = np.random.default_rng(0)

    def compute(self, passes: Passes) -> Any:
        require_real_inputs(passes.inputs, "A sparse Jacobian")
        size = passes.inputs.stop
        if size <= _FEW_INPUTS:
            matrix = scipy.sparse.csr_array(dense_jacobian(passes))
            self._require_given_shape(passes)
            return matrix
        if self._given is not None and size not in self._known:
            passes.run(np.zeros((size, 1)))
            self._require_given_shape(passes)
            self._known[size] = self._given, Probes(passes, 0, self._random)
        if size not in self._known:
            return self._afresh(passes, None, 0)
        pattern, probes = self._known[size]
        found = compressed(passes, pattern, probes.draw())
        self._require_given_shape(passes)
        if found is None:
            return self._afresh(passes, None, 0)
        if probes.epsilon != passes.epsilon:  # the precision has changed, so the probes must
            self._known[size] = pattern, Probes(passes, 0, self._random)
            return self.compute(passes)
        matrix = pattern.filled(found.entries)
        if _is_confirmed(matrix, found, probes):
            return matrix
        return self._afresh(passes, pattern, probes.level, bool(np.isfinite(found.rows).all()))

    def _afresh(self, passes: Passes, old: Pattern | None, level: int, finite: bool = True) -> Any:
        """The matrix, by a pattern that holds this point's own."""
        size = passes.inputs.stop
        with np.errstate(all="ignore"):  # the function's own warnings come from the last run
            present, is_hidden = detect(passes, self._random)
        pattern = present if old is None else old | present
        if old is not None and len(pattern) == len(old):  # a false alarm
            pattern, level = old, min(level + finite, len(STRICTNESS) - 1)
        elif self._given is None and len(pattern) > _MAX_GROWTH * max(len(present), size):
            pattern = present
        probes = Probes(passes, level, self._random)
        self._known = dict(list(self._known.items())[-_MAX_PATTERNS:]) | {size: (pattern, probes)}
        # A row that is NaN throughout must show it, even if none of its entries is known.
        bare = np.setdiff1d(np.flatnonzero(is_hidden), pattern.rows) if is_hidden.any() else ()
        if len(bare):
            pattern |= Pattern(pattern.shape, bare, np.minimum(bare, size - 1))
        found = compressed(passes, pattern, probes.draw())
        assert found is not None  # every run has had the same number of outputs
        matrix = pattern.filled(found.entries)
        if not _is_confirmed(matrix, found, probes):  # that leaves rounding, or runs that differ
            require_same_run(found.rows, passes.run(seed_matrix(*found.chunk)))
        return matrix

    def _require_given_shape(self, passes: Passes) -> None:
        shape = passes.outputs.stop, passes.inputs.stop
        if self._given is not None and self._given.shape != shape:
            raise TangentError(
                f"The pattern has shape {self._given.shape}, but the Jacobian has shape {shape}: "
                "a row for each output and a column for each input."
            )

    def in_one_pass(self, passes: Passes) -> tuple[Callable[[], Any], Callable[..., Any]] | None:
        """For later points like this one: what makes seeds, and what makes the matrix from them
        and their tangent, or None if it is not confirmed.
        """
        if (known := self._known.get(passes.inputs.stop)) is None:
            return None
        pattern, probes = known
        count, dtype = pattern.colour_count, passes.entries.dtype
        if not passes.fits(count):
            return None
        template = seed_matrix(pattern.colours, None, 0, count, probes.draw())
        template = np.ascontiguousarray(template) if passes.is_compiled else template
        places = pattern.colours[pattern.columns] * pattern.shape[0] + pattern.rows

        def make_seeds() -> Any:
            seeds = template.copy("K")
            seeds[:, count:] = probes.draw()
            return seeds

        def make_matrix(seeds: Any, tangent: Any) -> Any:
            if tangent.shape != (pattern.shape[0], count + 2) or tangent.dtype != dtype:
                return None
            by_colour = tangent[:, :count].ravel("F")
            matrix = pattern.filled(by_colour.take(places))
            has_strays = np.count_nonzero(by_colour != 0) != np.count_nonzero(matrix.data != 0)
            is_right = probes.confirm(matrix, seeds[:, count:], tangent[:, count:], has_strays)
            return matrix if is_right else None

        return make_seeds, make_matrix


def _is_confirmed(matrix: Any, found: Compressed, probes: Probes) -> bool:
    return probes.confirm(matrix, found.chunk[-1], found.rows[:, -2:], found.has_strays)
