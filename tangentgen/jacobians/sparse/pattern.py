"""Where a Jacobian may be nonzero, and which of its columns can share a direction."""

import copy
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from tangentgen.errors import TangentError


@dataclass(frozen=True, eq=False)
class Pattern:
    """The entries are in the order of rows, then of columns, and each is there once."""

    shape: tuple[int, int]
    rows: Any
    columns: Any

    @classmethod
    def of(cls, shape: tuple[int, int], rows: Any, columns: Any) -> "Pattern":
        """From entries in any order."""
        keys = np.sort(rows.astype(np.int64) * shape[1] + columns)
        return cls(shape, *np.divmod(keys[np.diff(keys, prepend=-1) > 0], max(shape[1], 1)))

    @classmethod
    def given(cls, pattern: Any) -> "Pattern":
        """From what a user passed. A stored zero of a sparse matrix counts as an entry."""
        try:
            matrix = pattern if scipy.sparse.issparse(pattern) else np.asarray(pattern)
        except ValueError:
            matrix = np.asarray(None)
        if matrix.ndim != 2 or matrix.dtype.kind not in "biufc":
            raise TangentError(
                "sparse must be True, False, or a pattern: a matrix, dense or sparse, with a row "
                f"for each output and a column for each input. It cannot be {pattern!r:.60}."
            )
        if isinstance(matrix, np.ndarray):
            return cls.of(matrix.shape, *np.nonzero(matrix))
        entries = matrix.tocoo()
        return cls.of(entries.shape, entries.row, entries.col)

    def __len__(self) -> int:
        return len(self.rows)

    def __or__(self, other: "Pattern") -> "Pattern":
        rows, columns = np.r_[self.rows, other.rows], np.r_[self.columns, other.columns]
        return Pattern.of(self.shape, rows, columns)

    def only(self, kept: Any) -> "Pattern":
        return Pattern(self.shape, self.rows[kept], self.columns[kept])

    @functools.cached_property
    def _template(self) -> Any:
        # Indices are as narrow as SciPy's own, which its factorisations need.
        dtype = np.int32 if max(len(self), *self.shape) < 2**31 else np.int64
        starts = np.searchsorted(self.rows, np.arange(self.shape[0] + 1)).astype(dtype)
        parts = np.ones(len(self), bool), self.columns.astype(dtype), starts
        return scipy.sparse.csr_array(parts, shape=self.shape)

    def filled(self, entries: Any) -> Any:
        """A sparse array that shares nothing with the pattern, and needs no second validation."""
        matrix = copy.copy(self._template)
        matrix.data = entries
        matrix.indices, matrix.indptr = matrix.indices.copy(), matrix.indptr.copy()
        return matrix

    @functools.cached_property
    def colours(self) -> Any:
        """For each column the first colour that no earlier column has in any of its rows."""
        order = np.argsort(self.columns, kind="stable")
        starts = np.searchsorted(self.columns[order], np.arange(self.shape[1] + 1)).tolist()
        rows = self.rows[order].tolist()
        last = np.zeros(self.shape[0], np.intp)
        np.maximum.at(last, self.rows, self.columns)
        ends = last.tolist()
        taken = [0] * self.shape[0]  # a bit for each colour, until the row's last column
        colours = []
        for column, (start, stop) in enumerate(zip(starts, starts[1:])):
            own, used = rows[start:stop], 0
            for row in own:
                used |= taken[row]
            free = ~used & (used + 1)
            for row in own:
                taken[row] = 0 if ends[row] == column else taken[row] | free
            colours.append(free.bit_length() - 1)
        return np.array(colours, np.intp)

    @functools.cached_property
    def colour_count(self) -> int:
        return int(self.colours.max(initial=0)) + 1

    @functools.cached_property
    def by_colour(self) -> tuple[Any, Any, Any, Any]:
        """The entries sorted by colour: places, rows and colours, and where each colour starts."""
        colours = self.colours[self.columns]
        order = np.argsort(colours, kind="stable")
        starts = np.searchsorted(colours[order], np.arange(self.colour_count + 1))
        return order, self.rows[order], colours[order], starts
