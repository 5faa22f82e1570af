"""Changing a table in place. Its tangent changes first, while the old table is still there."""

import sys
from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.rules.pandas.selection import (
    Codes,
    chosen_rows,
    perform,
    require_agreement,
    view_of,
    widened,
)
from tangentgen.tangents.directions import primal_index
from tangentgen.tangents.tables import (
    become,
    entries,
    is_table,
    is_view,
    labelled_like,
    table_of,
)
from tangentgen.tangents.zeros import check_fixed_store


def store_tangent(
    tangent: Any, operation: Any, args: Any, dargs: Any, kwargs: Any = None, dkwargs: Any = None
) -> None:
    """Do to the tangent of the first argument what the operation is about to do to that."""
    codes = Codes()
    target = args[0]
    if not is_table(table := table_of(target)):
        return store_in_plain_data(tangent, operation, args, dargs)
    after = table.copy()
    perform(operation, (view_of(target, after), *args[1:]), kwargs)
    if operation == "__setitem__" and is_whole_column(target, args[1], args[2], dargs[2]):
        new = with_column(tangent, after, after.columns.get_loc(args[1]), dargs[2])
    elif operation in ("sort_values", "drop_duplicates"):  # codes would upset their choice
        options = {name: kwargs[name] for name in kwargs if name != "inplace"}
        new = chosen_rows(after, operation, args, dargs, options)
    else:
        given, options = codes.coded(args, dargs), codes.coded(kwargs, dkwargs)
        coded = widened(table_of(given[0]))
        try:
            perform(operation, (view_of(target, coded), *given[1:]), options)
        except (LookupError, TypeError, ValueError, OverflowError):
            require_agreement(False)
        new = codes.tangent_of(after, coded)
    if tangent.attrs.get("fixed"):
        check_fixed_store(new)
    if after.index.equals(table.index) and not replaces_memory(operation, args):
        require_own_memory(table, changed_columns(table, after, tangent, new))
    become(tangent, new)


def is_whole_column(table: Any, name: Any, column: Any, dcolumn: Any) -> bool:
    """Whether it is the usual store, of a moving Series with the very labels of the table."""
    if not (is_table(table) and table.ndim == 2 and type(name) is str and is_table(column)):
        return False
    is_flat = table.columns.nlevels == 1 and table.columns.is_unique and column.ndim == 1
    return is_flat and dcolumn is not None and column.index.equals(table.index)


def with_column(tangent: Any, table: Any, place: int, column: Any) -> Any:
    old, added = np.asarray(tangent), np.asarray(column)
    new = np.empty(table.shape + old.shape[2:], np.result_type(old, added), order="F")
    new[:, : old.shape[1]], new[:, place] = old, added
    return labelled_like(new, table)


def store_in_plain_data(tangent: Any, operation: Any, args: Any, dargs: Any) -> None:
    """What was taken from a table has turned out to be no table."""
    target, dnew = args[0], dargs[-1]
    is_whole = isinstance(target, np.ndarray) and (target.base is None or operation is take_over)
    if is_whole and operation in ("__setitem__", take_over):
        index = primal_index(... if operation is take_over else args[1])
        tangent[index] = 0.0 if dnew is None else entries(dnew)
    else:
        raise TangentError(
            f"There is no rule for this change to a {type(target).__name__} from a table. Copy it "
            "first, with np.array, list or dict."
        )


def replaces_memory(operation: Any, args: Any) -> bool:
    """Whether pandas gives the table new columns, and leaves the memory of the old ones alone."""
    if operation is take_over:
        return args[0].ndim == 2 or copies_on_write()
    if is_view(args[0]) or args[0].ndim == 1:
        return False
    return operation in ("__setitem__", setattr) and isinstance(args[1], str | int | tuple)


def copies_on_write() -> bool:
    import pandas as pd

    return not pd.__version__.startswith(("1.", "2.")) or pd.options.mode.copy_on_write is True


def changed_columns(table: Any, after: Any, tangent: Any, new: Any) -> list[int]:
    """The places of the columns that stay, but with other values or other tangents."""
    count = table.shape[1] if table.ndim == 2 else 1
    if table.ndim == 2 and not after.columns[:count].equals(table.columns):
        return []
    pairs = [[np.asarray(entries(x)) for x in pair] for pair in ((table, after), (tangent, new))]
    if table.ndim == 1:
        pairs = [[part[:, None] for part in pair] for pair in pairs]
    return [
        place
        for place in range(count)
        if not all(np.array_equal(a[:, place], b[:, place], equal_nan=True) for a, b in pairs)
    ]


def require_own_memory(table: Any, columns: list[int]) -> None:
    """Refuse if an array or another table would see a write to these, since its tangent would not.

    Each view holds a reference to the array that owns the memory. Those that are not accounted for,
    by this table or by one that pandas would copy for, belong to someone else.
    """
    getattr(table, "_item_cache", {}).clear()  # before version 3, it keeps views of its columns
    blocks = list(table._mgr.blocks)
    for block in blocks:
        if isinstance(block.values, np.ndarray) and np.isin(block.mgr_locs.as_array, columns).any():
            others = [ref() for ref in block.refs.referenced_blocks] if copies_on_write() else []
            holders = {id(each): each for each in blocks + others if hasattr(each, "mgr_locs")}
            if is_seen_elsewhere(block, holders.values()):
                raise TangentError(
                    "This writes into a table while an array or another table shares its memory, "
                    "and that one's derivative would not follow. Make that a copy, as with "
                    ".to_numpy(copy=True), or assign a whole new column."
                )


def is_seen_elsewhere(block: Any, holders: Any) -> bool:
    arrays = [np.empty(0), block.values]  # the first shows the count of what nobody else holds
    arrays += [block.values.base] if isinstance(block.values.base, np.ndarray) else []
    counts = [sys.getrefcount(array) for array in arrays]
    held = [holder.values for holder in holders]
    distinct = {id(values): values for values in held}.values()
    for array, count in zip(arrays[1:], counts[1:]):
        known = sum(values is array for values in held)
        known += sum(getattr(values, "base", None) is array for values in distinct)
        if count - counts[0] > known:
            return True
    return False


# Augmented assignment


def changes_in_place(value: Any) -> bool:
    """Whether `+=` changes it, and does not just give another."""
    if isinstance(value, list | dict | set):
        raise TangentError(f"There is no rule for updating a {type(value).__name__} with a table.")
    return isinstance(value, np.ndarray) or is_table(value)


def take_over(target: Any, result: Any) -> None:
    """What `+=` does with the sum."""
    if is_table(target):
        become(target, result.reindex_like(target))
    else:
        np.copyto(target, result)


def require_copied(table: Any, source: Any, reason: str) -> None:
    """Refuse a new table that shares the memory of an array which is written to."""
    if isinstance(source, np.ndarray):
        if any(np.may_share_memory(block.values, source) for block in table._mgr.blocks):
            raise TangentError(reason)
