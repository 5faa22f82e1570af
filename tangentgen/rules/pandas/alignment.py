"""Finding which entries of an operand meet at each place of a result."""

from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.tangents.tables import along, is_table, is_tabular, numbers_in, table_of
from tangentgen.tangents.zeros import require_zero


def places_of(labels: Any, wanted: Any) -> Any:
    """The position of each wanted label, and -1 for one that is not there. None if they agree."""
    if labels.equals(wanted):
        return None
    if labels.nlevels < wanted.nlevels and set(labels.names) <= set(wanted.names):
        others = [level for level, name in enumerate(wanted.names) if name not in labels.names]
        wanted = wanted.droplevel(others)
    if not labels.is_unique or labels.nlevels != wanted.nlevels:
        raise TangentError(
            "These tables are aligned by labels that repeat, or that have different levels, and "
            "that has no rule. Give them the same index, with reset_index, reindex or merge."
        )
    if labels.nlevels > 1 and labels.names != wanted.names and None not in labels.names:
        if set(labels.names) == set(wanted.names):
            wanted = wanted.reorder_levels(labels.names)
    return labels.get_indexer(wanted)


def aligned(part: Any, operand: Any, out: Any, axis: Any = "columns") -> Any:
    """The entries of an operand, or of its tangent, at the labels of a result. Gaps are NaN.

    A Series or a vector lies along `axis` of a DataFrame.
    """
    values: Any = 0.0 if part is None else numbers_in(part)
    if type(operand) in (float, np.float64) or not is_table(out := table_of(out)):
        return values
    operand = table_of(operand)
    lies_down = out.ndim == 2 and axis in (0, "index", "rows") and np.ndim(operand) == 1
    if is_table(operand):
        wanted = out.axes[:1] if lies_down else out.axes[-operand.ndim :]
        for place, pair in enumerate(zip(operand.axes, wanted)):
            if (places := places_of(*pair)) is not None:
                gap = np.full((*values.shape[:place], 1, *values.shape[place + 1 :]), np.nan)
                values = np.concatenate([values, gap], place).take(places, place)
    return values[:, None] if lies_down else values


def inner_order(a: Any, b: Any) -> Any:
    """The rows of b, in the order that the last axis of a has them."""
    places = places_of(b.index, a.axes[-1]) if is_table(a) and is_table(b) else None
    return slice(None) if places is None else places


def only_where(mask: Any, tangent: Any) -> Any:
    return np.where(along(mask, tangent), tangent, 0)


def require_still_labels(tangent: Any) -> None:
    """Making the tangent has refused any label, text or date that moves. This has it made."""


def require_no_entry(tangent: Any, value: Any, name: str) -> None:
    """Refuse a column or an entry that moves, where one of pandas' own attributes was expected."""
    table = table_of(value)
    if is_table(table) and (name in ("str", "dt", "cat") or not hasattr(type(value), name)):
        if name in table.axes[-1]:
            entry = np.moveaxis(np.asarray(tangent), table.ndim - 1, 0)[
                table.axes[-1].get_loc(name)
            ]
            require_zero(entry, f"pandas has an attribute .{name} too. Write [{name!r}] for it.")


def require_no_table(value: Any, reason: str) -> None:
    """Refuse a result that was taken for plain data."""
    for part in value if isinstance(value, list | tuple) else [value]:
        if is_tabular(type(part)):
            raise TangentError(reason)


def require_numpy_values(values: Any, reason: str) -> None:
    """Refuse pandas' own arrays of numbers, whose sums skip what is missing."""
    if hasattr(values, "isna") and values.dtype.kind in "iuf":
        raise TangentError(reason)
