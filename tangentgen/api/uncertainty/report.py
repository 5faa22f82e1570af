"""What a printed budget shows, and what it leaves out when there is too much."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from tangentgen.api.uncertainty import combination
from tangentgen.api.uncertainty.entries import Entries
from tangentgen.api.uncertainty.inputs import Uncertainties
from tangentgen.api.uncertainty.rounding import estimate, percentage, significant, with_uncertainty
from tangentgen.api.uncertainty.table import Table, shortened

_MAX_BUDGETS = 4  # more results than this get a line each
_MAX_ROWS = 20
_SHOWN = 5  # of a long array's entries, and at each end of a long result
_FLAT = (
    "Every sensitivity is zero here, so the first order says nothing: the true uncertainty may "
    "not be zero."
)


class _Group(NamedTuple):
    """The inputs that share a row."""

    columns: Any
    name: str = ""  # if there are several


@dataclasses.dataclass
class Report:
    inputs: Entries
    given: Uncertainties
    outputs: Entries
    matrix: Any
    std: Any

    def tables(self) -> list[Table]:
        (results,) = np.nonzero(self.outputs.is_number)
        if 0 < len(results) <= _MAX_BUDGETS:
            return [self._budget(result, len(results) > 1) for result in results.tolist()]
        return [self._summary(results)]

    def _row(self, result: int) -> tuple[Any, Any]:
        """The sensitivities of one result, and the contributions to it."""
        slopes = combination.dense(self.matrix[result : result + 1])[0]
        return slopes, np.abs(combination.terms(slopes, self.given.std))

    @np.errstate(all="ignore")
    def _budget(self, result: int, is_one_of_many: bool) -> Table:
        std, (slopes, sizes), rows = self.std[result], self._row(result), []
        for columns, name in self._groups(sizes, (slopes == 0) & is_one_of_many):
            size = combination.root_sum_of_squares(sizes[columns])
            cells = [name, "", "", ""] if name else self._input(columns[0], slopes)
            rows.append([*cells, significant(size), percentage((size / std) ** 2)])
        if self.given.correlation is not None:
            rest = 1 - (combination.root_sum_of_squares(sizes) / std) ** 2
            rows.append(["(correlations)", "", "", "", "", percentage(rest)])
        stated = with_uncertainty(self.outputs.values[result], std)
        title = f"{shortened(self.outputs.name(result), 77 - len(stated))} = {stated}"
        header = ["input", "value", "uncertainty", "sensitivity", "contribution", "share"]
        is_uncertain = self.given.std > 0
        is_flat = is_uncertain.any() and not slopes[is_uncertain].any()
        return Table(title, header, rows, _FLAT if is_flat else "")

    def _input(self, column: int, slopes: Any) -> list[str]:
        entry, std = self.given.entries[column], self.given.std[column]
        value = estimate(self.inputs.values[entry], std)
        return [self.inputs.name(entry), value, significant(std), f"{slopes[column] + 0.0:.4g}"]

    def _groups(self, sizes: Any, is_unrelated: Any) -> list[_Group]:
        """In the order of the inputs. Those that matter least are lumped together, and an array's
        entries that belong to other results are left out.
        """
        groups = []
        for block, name, _ in self.inputs.blocks:
            span = self.given.columns_of(block)
            columns, rest = np.arange(span.start, span.stop), []
            columns = columns[~is_unrelated[span]] if block.shape else columns
            if len(sizes) > _MAX_ROWS and len(columns) > _SHOWN + 1:
                kept = _largest(sizes[columns], _SHOWN)
                rest = [_Group(columns[~kept], f"({len(columns) - _SHOWN:,} more of {name})")]
                columns = columns[kept]
            groups += [_Group([column]) for column in columns] + rest
        if len(groups) <= _MAX_ROWS:
            return groups
        totals = [combination.root_sum_of_squares(sizes[group.columns]) for group in groups]
        kept = _largest(np.array(totals), _MAX_ROWS - 1)
        others = np.concatenate([group.columns for group, own in zip(groups, kept) if not own])
        shown = [group for group, own in zip(groups, kept) if own]
        return [*shown, _Group(others, f"({len(others):,} more)")]

    def _summary(self, results: Any) -> Table:
        if len(results) <= _MAX_ROWS:
            rows = [*map(self._result, results)]
        else:
            first, last = results[:_SHOWN], results[-_SHOWN:]
            rows = [*map(self._result, first), ["..."], *map(self._result, last)]
        title = f"{shortened(next(iter(self.outputs.roots)), 50)}: {len(results):,} values"
        return Table(title, ["result", "value", "uncertainty", "largest contribution"], rows)

    def _result(self, result: int) -> list[str]:
        std, (_, sizes), source = self.std[result], self._row(result), ""
        if std > 0:
            source = shortened(self.inputs.name(self.given.entries[np.argmax(sizes)]), 24)
        value = estimate(self.outputs.values[result], std)
        return [self.outputs.name(result), value, significant(std), source]


def _largest(sizes: Any, count: int) -> Any:
    """A mask. NaN counts as largest, since it is what the reader is looking for."""
    kept = np.zeros(len(sizes), bool)
    kept[np.argsort(-np.where(np.isnan(sizes), np.inf, sizes), kind="stable")[:count]] = True
    return kept
