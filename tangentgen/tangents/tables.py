"""The numbers in pandas' tables, and the labels on their tangents.

The tangent of a Series or a DataFrame has its labels. Directions add an axis: they are the columns
of a Series's tangent, and make a `LabelledArray` of a DataFrame's. An indexer, a grouping or a
window has the tangent of the table that it looks at.

What is taken from a table may be a table or a number, so these helpers let plain data through.
"""

import datetime
import numbers
from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.tangents.zeros import rebuild_tuple, require_zero


class Tabular:
    """To the analysis, the class of a table and of whatever is taken or computed from one."""

    is_tabular = True


class LabelledArray:
    """A table's tangent that has more axes than pandas allows."""

    is_tabular = True

    def __init__(self, values: Any, index: Any, columns: Any = None) -> None:
        self.values, self.index, self.columns = values, index, columns
        self.shape, self.ndim = values.shape, values.ndim
        self.attrs: dict[str, Any] = {}

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        return np.array(self.values, dtype, copy=copy)

    def __repr__(self) -> str:
        return f"LabelledArray({self.values!r}, {self.index!r}, {self.columns!r})"


def is_tabular(cls: Any) -> bool:
    """Whether it is pandas' class of a table, a column of labels or values, or a view of one."""
    for base in cls.__mro__:
        if base.__module__.startswith("pandas"):
            if base.__name__ in ("NDFrame", "Index", "ExtensionArray", "NDFrameIndexerBase"):
                return True
            if base.__name__ in ("BaseGroupBy", "BaseWindow"):
                return True
    return vars(cls).get("is_tabular") is True


def never_tabular(cls: Any) -> bool:
    """Stands for that in a stored module that meets no table, which drops the branches for one."""
    return False


def is_table(value: Any) -> bool:
    """Whether it is a Series or a DataFrame."""
    return hasattr(type(value), "iloc") and is_tabular(type(value))


def is_view(value: Any) -> bool:
    """Whether it is an indexer, a grouping or a window."""
    return not hasattr(type(value), "__array__") and is_tabular(type(value))


def table_of(value: Any) -> Any:
    return value.obj if is_view(value) else value


def dtypes_in(value: Any) -> list[Any]:
    """Those of its columns, in no order. Asking for `dtypes` would build a Series."""
    if hasattr(type(value), "columns") and hasattr(value, "_mgr"):
        return [block.dtype for block in value._mgr.blocks]
    return [getattr(value, "dtype", None)]


def has_only_numbers(value: Any) -> bool:
    """Whether all its columns have one of NumPy's types of number."""
    return all(isinstance(kind, np.dtype) and kind.kind in "iufc" for kind in dtypes_in(value))


def has_own_arrays(value: Any) -> bool:
    """Whether a column of numbers is nullable, or for another reason no array of NumPy's."""
    kinds = dtypes_in(value) if hasattr(type(value), "iloc") else []
    return any(kind.kind in "iuf" and not isinstance(kind, np.dtype) for kind in kinds)


def entries(value: Any, label: Any = 1.0) -> Any:
    """A table as an array of numbers, and the same for each table in a list or a tuple.

    NaN stands for what is missing and `label` for text and dates. With None these stay as they are.
    """
    if type(value) in (float, np.float64, np.ndarray):
        return value
    if isinstance(value, list | tuple):
        items = [entries(item, label) for item in value]
        if all(new is old for new, old in zip(items, value)):
            return value
        return items if isinstance(value, list) else rebuild_tuple(value, items)
    if not is_tabular(type(value)):
        return value
    value = table_of(value)
    if not hasattr(type(value), "to_numpy") or label is None:
        return np.asarray(value)
    if not type(value).__module__.startswith("pandas"):
        raise TangentError(
            f"A {type(value).__name__} may have its own arithmetic. Convert it with pd.DataFrame "
            "or pd.Series."
        )
    if has_only_numbers(value):
        return value.to_numpy(copy=True)  # a view would stand in the way of a store
    if value.ndim == 2:
        return np.stack([entries(column, label) for _, column in value.items()], axis=1)
    if value.dtype.kind in "iufb" and not isinstance(value.dtype, np.dtype):
        return value.to_numpy(dtype=float, na_value=np.nan)
    if value.dtype.kind in "mM" or value.dtype.name in ("str", "string"):
        return np.full(value.shape, label)
    return numbers_in(np.array(value), label)


def slopes_in(tangent: Any) -> Any:
    """The entries of a tangent, only to be read. No tangent of a table is written in place."""
    is_quick = is_table(tangent) and has_only_numbers(tangent)
    return tangent.to_numpy() if is_quick else entries(tangent)


def numbers_in(value: Any, label: Any = 1.0) -> Any:
    """The same of any one value. An object of unknown arithmetic spoils every product."""
    if isinstance(value, numbers.Complex | np.bool_) and not isinstance(value, np.timedelta64):
        return value
    if isinstance(value, list | tuple) or is_tabular(type(value)):
        value = np.asarray(entries(value, label))
    if isinstance(value, np.ndarray):
        if type(value).__mul__ is not np.ndarray.__mul__:
            raise TangentError(f"A {type(value).__name__} is refused. Use np.asarray.")
        if value.dtype.kind != "O":
            return value if value.dtype.kind in "biufc" else np.full(value.shape, label)
        items = [numbers_in(None if np.ndim(x) else x, label) for x in value.flat]
        return np.array(items).reshape(value.shape) * 1.0
    if type(value).__name__ == "NAType":
        return np.nan
    is_date = isinstance(value, datetime.date | datetime.timedelta | np.generic)
    is_label = is_date or isinstance(value, str) or type(value).__module__.startswith("pandas")
    return label if is_label or not label else np.inf


def holds_numbers(value: Any) -> Any:
    """For each entry, whether it is a number, missing or not."""
    if has_only_numbers(table := table_of(value)):
        return np.ones(table.shape, bool)
    known = np.asarray(numbers_in(value, 0.0))
    return (known != 0) | (numbers_in(value) == known)


def table_seed(table: Any, seed: Any) -> Any:
    """An array of seeds, with zeros for the text, the truth values and the gaps of a table."""
    kinds = table.dtypes if table.ndim == 2 else [table.dtype]
    may_vary = holds_numbers(table) & np.array([kind.kind != "b" for kind in kinds], bool)
    return np.where(along(may_vary & ~np.isnan(entries(table)), seed), seed, 0)


def labels_of(value: Any) -> list[Any]:
    """Those of each axis, or None for an axis that has none."""
    value = table_of(value)
    if hasattr(type(value), "iloc"):
        return list(value.axes)
    return [value.index, value.columns] if hasattr(value, "columns") else [None]


def with_labels(values: Any, index: Any, columns: Any = None, name: Any = None) -> Any:
    import pandas as pd

    if values.ndim == 1:
        return pd.Series(values, index, values.dtype, name, copy=False)
    if values.ndim == 2:
        return pd.DataFrame(values, index, columns, copy=False)
    return LabelledArray(values, index, columns)


def labelled_like(values: Any, table: Any) -> Any:
    table = table_of(table)
    index, columns, *_ = *labels_of(table), None
    return with_labels(
        values, index, columns, table.name if is_table(table) and table.ndim == 1 else None
    )


def labelled_block(block: Any, parts: Any) -> Any:
    """A block of a Jacobian, given the value and the shape of each of its parts."""
    axes = [
        labels_of(table) if is_tabular(type(table)) else [None] * len(shape)
        for table, shape in parts
    ]
    labels = [each for part in axes for each in part]
    return with_labels(block, *labels) if len(labels) <= 2 else block


def along(mask: Any, tangent: Any) -> Any:
    """A mask of a primal's entries, made to broadcast against a tangent."""
    return np.reshape(mask, np.shape(mask) + (1,) * (np.ndim(tangent) - np.ndim(mask)))


def labelled(tangent: Any, value: Any) -> Any:
    """The tangent of a value, from that of its entries. A column that moves keeps its gaps."""
    if type(value) in (float, np.float64) and type(tangent) in (float, np.float64, np.ndarray):
        return tangent
    if type(value) is np.ndarray and value.dtype.kind in "fc":
        return np.array(tangent)
    if isinstance(value, list | tuple):
        raise TangentError("This result has no rule here. Convert its operands with np.asarray.")
    is_plain, tangent = has_only_numbers(table_of(value)), np.array(tangent, order="F")
    is_pandas = type(value).__module__.startswith("pandas")  # a subclass is refused
    known = np.asarray(table_of(value) if is_plain and is_pandas else numbers_in(value))
    if tangent.dtype.kind not in "fc":
        tangent = numbers_in(tangent) * 1.0
    if not is_plain:
        is_label = ~holds_numbers(value)
        require_zero(
            tangent[is_label],
            "This makes text, a date or an object of a value that depends on the inputs, and those "
            "carry no derivative. Keep the number itself, or pass tangentgen.constant(value).",
        )
    if not is_tabular(type(value)):
        return None if isinstance(value, str | None) else tangent[()]
    if np.any(is_missing := np.isnan(known)):
        gaps = np.nonzero(is_missing)
        tangent[gaps] = 0
        tangent[gaps] = np.where(np.any(tangent, axis=0), np.nan, 0)[gaps[1:]]
    return labelled_like(tangent, value)


def entry_tangents(tangent: Any, value: Any) -> Any:
    """Under each key of a table, the tangent of its entry or its column."""
    if not is_table(value):
        return tangent
    slopes = np.moveaxis(np.asarray(tangent), value.ndim - 1, 0)
    return {key: labelled(slope, part) for (key, part), slope in zip(value.items(), slopes)}


def with_entries(table: Any, values: Any, where: Any) -> Any:
    """A new table with these values where the mask is true. Its other columns keep their types."""
    if np.all(where):
        return labelled_like(values, table)
    if table.ndim == 1:
        old = entries(table) if np.all(holds_numbers(table)) else np.asarray(table, object)
        return labelled_like(np.where(where, values, old), table)
    new = table.copy()
    for place in np.flatnonzero(np.any(where, axis=0)):
        column = with_entries(table.iloc[:, place], values[:, place], where[:, place])
        new.isetitem(int(place), column.to_numpy())
    return new


def become(table: Any, other: Any) -> None:
    """Give a table the labels and the memory of another."""
    if is_table(table):
        attrs = table.attrs
        table.__init__(other)
        table.attrs = attrs
    else:
        vars(table).update(vars(other), attrs=table.attrs)
