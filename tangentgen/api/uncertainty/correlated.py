"""`cov=`: a covariance matrix of the inputs."""

from typing import Any

import numpy as np

from tangentgen.api.target import Target, Wrt
from tangentgen.api.uncertainty.entries import Entries
from tangentgen.api.uncertainty.independent import listed, only_parameter
from tangentgen.api.uncertainty.inputs import Uncertainties
from tangentgen.errors import TangentError
from tangentgen.tangents.tables import is_table

# In units of a correlation. The inverse that a fit returns is no more exact than this.
_ASYMMETRY, _INDEFINITENESS = 1e-6, 1e-9


class Correlated:
    """The matrix is kept as standard deviations and correlations, which cannot overflow."""

    def __init__(self, cov: Any, target: Target, wrt: Wrt) -> None:
        self.labels: list[Any] | None = None
        if is_table(cov) and cov.ndim == 2:
            cov, self.labels = _with_one_order(cov), list(cov.index)
        if wrt is None and self.labels and all(label in target.names for label in self.labels):
            wrt = self.labels
        self.chosen = [only_parameter(target, "cov")] if wrt is None else target.chosen(wrt)
        self.std, self.correlation = _split(_square(cov), self.labels)

    def at(self, inputs: Entries) -> Uncertainties:
        (entries,) = np.nonzero(inputs.is_number)
        if self.labels is not None:
            entries = _matched(self.labels, inputs)
        elif len(entries) != len(self.std):
            sizes = [
                f"{name} has {inputs.is_number[part.start : part.stop].sum()}"
                for name, part in inputs.roots.items()
            ]
            raise TangentError(
                f"cov is {len(self.std)} by {len(self.std)}, but it needs a row and a column for "
                f"each number in wrt, and there are {len(entries)}: {', '.join(sizes)}."
            )
        order = np.argsort(entries)
        correlation = self.correlation[np.ix_(order, order)]
        is_diagonal = np.count_nonzero(correlation) == len(order)
        return Uncertainties(entries[order], self.std[order], None if is_diagonal else correlation)


def _with_one_order(frame: Any) -> Any:
    rows, columns = frame.axes
    if not (rows.is_unique and columns.is_unique and set(rows) == set(columns)):
        raise TangentError(
            f"The rows of cov are labelled {listed(rows)} and its columns {listed(columns)}. Give "
            "both the same labels, each once, or pass cov.to_numpy() to go by position."
        )
    return frame.reindex(columns=rows)


def _square(cov: Any) -> Any:
    try:
        matrix = np.asarray(cov.toarray() if hasattr(cov, "toarray") else cov)
        matrix = matrix.astype(float) if matrix.dtype.kind == "O" else matrix
    except (TypeError, ValueError):
        matrix = np.asarray(None)
    if matrix.dtype.kind not in "iuf":
        raise TangentError(f"cov must be a square matrix of real numbers, not {cov!r:.60}.")
    matrix = matrix if matrix.ndim else matrix.reshape(1, 1)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise TangentError(
            f"cov must be a square matrix, and has shape {matrix.shape}. For independent inputs, "
            "give their standard uncertainties as std."
        )
    return matrix


def _split(given: Any, labels: list[Any] | None) -> tuple[Any, Any]:
    """Standard deviations and correlations, if it is a covariance."""
    matrix, names = given.astype(float), labels or range(len(given))
    rounding = 8 * float(np.finfo(given.dtype if given.dtype.kind == "f" else float).eps)

    def entry(row: int, column: int) -> str:
        return f"cov[{names[row]!r}, {names[column]!r}] is {matrix[row, column]:.8g}"

    for row, column in np.argwhere(~np.isfinite(matrix))[:1]:
        raise TangentError(
            f"{entry(row, column)}. A fit returns such a covariance when it has failed, or when "
            "the data do not determine every parameter. Check the fit and its starting values."
        )
    for row in np.flatnonzero(np.diag(matrix) < 0)[:1]:
        raise TangentError(f"{entry(row, row)}, but a variance cannot be negative.")
    std = np.sqrt(np.diag(matrix))
    with np.errstate(all="ignore"):
        correlation = np.where(matrix == 0, 0.0, matrix / std / std[:, None])
        is_uneven = np.abs(correlation - correlation.T) > max(_ASYMMETRY, rounding)
    np.fill_diagonal(correlation, 1.0)
    for row, column in np.argwhere(is_uneven)[:1]:
        raise TangentError(f"cov is not symmetric: {entry(row, column)}, but {entry(column, row)}.")
    tolerance = len(matrix) * max(_INDEFINITENESS, rounding)
    for row, column in np.argwhere(np.abs(correlation) > 1 + tolerance)[:1]:
        raise TangentError(
            f"cov is not positive semidefinite: {entry(row, column)}, which makes a correlation of "
            f"{correlation[row, column]:.10g}. The diagonal must hold variances, not standard "
            "deviations."
        )
    correlation = (correlation + correlation.T) / 2
    if (lowest := np.linalg.eigvalsh(correlation)[0]) < -tolerance:
        raise TangentError(
            "cov is not positive semidefinite, so some combination of the inputs would have a "
            f"negative variance: its correlation matrix has the eigenvalue {lowest:.2g}. If it "
            "was copied from a printout, use more digits."
        )
    return std, correlation


def _matched(labels: list[Any], inputs: Entries) -> Any:
    """For each label, its entry. A number or an array that no label names is exact."""
    meanings: dict[Any, set[int]] = {}
    numbers = np.flatnonzero(inputs.is_number).tolist()
    for entry in numbers:
        for label in inputs.label(entry), inputs.name(entry):
            meanings.setdefault(label, set()).add(entry)
    for label in labels:
        if len(found := sorted(meanings.get(label, ()))) != 1:
            problem = "fits several inputs" if found else "names no input"
            raise TangentError(
                f"The label {label!r} of cov {problem}. Label it with "
                f"{listed(map(inputs.name, (found or numbers)[:9]))}, or pass cov.to_numpy() to "
                "go by position."
            )
    entries = np.array([min(meanings[label]) for label in labels])
    counts = np.bincount(entries, minlength=inputs.whole.stop)
    for entry in np.flatnonzero(counts > 1)[:1]:
        raise TangentError(f"Two labels of cov name {inputs.name(entry)}.")
    partial = [b for b in inputs.whole.blocks if counts[b.start : b.stop].any()]
    absent = [r for r in inputs.roots.values() if not counts[r.start : r.stop].any()]
    for part in partial + absent:
        for entry in np.flatnonzero((inputs.is_number & (counts == 0))[part.start : part.stop])[:1]:
            raise TangentError(
                f"cov has no row for {inputs.name(part.start + entry)}. Add one, with zeros if "
                "that input is exact."
            )
    return entries
