"""What a call of `propagate(f, ...)` returns."""

import functools
import traceback
from collections.abc import Callable
from typing import Any

import numpy as np

from tangentgen.api.uncertainty import combination, report
from tangentgen.api.uncertainty.entries import Entries, shaped_like
from tangentgen.api.uncertainty.inputs import Uncertainties
from tangentgen.api.uncertainty.table import Table
from tangentgen.errors import Location, is_users
from tangentgen.jacobians.layout import Layout
from tangentgen.observers import reports
from tangentgen.tangents.tables import is_table, labelled_block

MAX_DENSE = 2**22  # entries of a Jacobian, beyond which a sparse one is worth looking for
_LOST = (
    "The uncertainty of {} is lost in the rounding of cov, since the errors of the inputs cancel "
    "almost entirely. If cov comes from a fit, choose parameters that are less correlated: "
    "measure x from the middle of the data, say."
)


def _callers_line() -> Location | None:
    stack = reversed(traceback.extract_stack())
    places = (Location(at.filename, at.lineno or 0, at.name, at.line or "") for at in stack)
    return next(filter(is_users, places), None)


class Budget:
    """A result, its standard uncertainty, and where that comes from. It prints as a table.

    `value` is what the function returned, and `std` has the same form. `cov`, `correlation`,
    `sensitivities` and `contributions` are worked out when they are first read.
    """

    __module__ = "tangentgen"

    def __init__(self, inputs: Entries, given: Uncertainties, outputs: Entries, matrix: Any):
        """`matrix` has a row for each output and a column for each uncertain input."""
        self._inputs, self._given, self._outputs, self._matrix = inputs, given, outputs, matrix
        self._std, is_lost = combination.combined_std(matrix, given)
        is_missing = np.isnan(outputs.values)
        self._std[is_missing] = np.nan
        if isinstance(matrix, np.ndarray):
            matrix[is_missing] = np.nan
        for result in np.flatnonzero(is_lost)[:1]:
            reports.warn(_LOST.format(outputs.name(int(result))), _callers_line())
        self.value: Any = outputs.whole.model
        self.std: Any = outputs.whole.build(lambda block: shaped_like(block, self._std))

    @functools.cached_property
    def cov(self) -> Any:
        """The covariance, with a row and a column for each number in the value, in order."""
        return self._square(combination.covariance(self._correlation(), self._std))

    @functools.cached_property
    def correlation(self) -> Any:
        """The correlation coefficients, laid out as `cov` is."""
        return self._square(self._correlation())

    @functools.cached_property
    def sensitivities(self) -> dict[str, Any]:
        """Under each uncertain parameter's name, the derivative by it, as `jacobian` gives it."""
        return self._by_parameter(self._matrix, np.nan)

    @functools.cached_property
    def contributions(self) -> dict[str, Any]:
        """The size of each sensitivity, times the standard uncertainty of its input."""
        return self._by_parameter(abs(combination.terms(self._matrix, self._given.std)), 0.0)

    def _correlation(self) -> Any:
        matrix = combination.combined_correlation(self._matrix, self._given)
        matrix[np.isnan(self._std)] = matrix[:, np.isnan(self._std)] = np.nan
        return matrix

    def _square(self, matrix: Any) -> Any:
        whole = self._outputs.whole
        if is_table(whole.model) and whole.model.ndim == 1:
            return labelled_block(matrix, [(whole.model, whole.shape)] * 2)
        return matrix.item() if whole.shape == () else matrix

    def _by_parameter(self, matrix: Any, otherwise: float) -> dict[str, Any]:
        def within(root: Layout) -> Callable[[Layout], Any]:
            return lambda out: root.build(lambda part: self._block(matrix, out, part, otherwise))

        roots = self._inputs.roots
        return {name: self._outputs.whole.build(within(root)) for name, root in roots.items()}

    def _block(self, matrix: Any, out: Layout, part: Layout, otherwise: float) -> Any:
        """`otherwise` stands for the entries of a table that have no uncertainty."""
        columns, size = self._given.columns_of(part), part.stop - part.start
        if size and columns.start == columns.stop:
            return None
        known, places = matrix[out.start : out.stop, columns], self._given.entries[columns]
        shape = out.stop - out.start, size
        if not isinstance(known, np.ndarray) and shape[0] * size > MAX_DENSE:
            places = places[known.indices] - part.start
            return type(known)((known.data, places, known.indptr), shape=shape)
        block = np.full(shape, otherwise)
        block[:, places - part.start] = combination.dense(known)
        block = block.reshape(out.shape + part.shape)
        if is_table(out.model) or is_table(part.model):
            return labelled_block(block, [(each.model, each.shape) for each in (out, part)])
        return block if block.ndim else block.item()

    def _tables(self) -> list[Table]:
        return report.Report(
            self._inputs, self._given, self._outputs, self._matrix, self._std
        ).tables()

    def __repr__(self) -> str:
        return "\n\n".join(table.text() for table in self._tables())

    def _repr_html_(self) -> str:
        return "\n".join(table.html() for table in self._tables())
