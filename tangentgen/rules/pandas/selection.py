"""Operations that only move entries about: selecting, joining, reshaping and filling gaps.

pandas itself shows where each entry goes. The operation runs once more, with a code in place of
each number that moves. The codes in that result say which tangents to take, and the values must
bear them out.

A rule here takes the result, the operation, its arguments and then their tangents. The operation is
a function, or the name of a method of the first argument.
"""

import numbers
from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.rules.pandas.alignment import aligned, only_where
from tangentgen.tangents.directions import element_copy, primal_index
from tangentgen.tangents.tables import (
    entries,
    holds_numbers,
    is_table,
    is_tabular,
    is_view,
    labelled,
    labels_of,
    numbers_in,
    table_of,
    with_entries,
)
from tangentgen.tangents.zeros import FixedArray, is_zero, rebuild_tuple, require_zero


def perform(operation: Any, args: Any, kwargs: Any) -> Any:
    if isinstance(operation, str):
        return getattr(args[0], operation)(*args[1:], **(kwargs or {}))
    return operation(*args, **(kwargs or {}))


def view_of(view: Any, table: Any) -> Any:
    """The same indexer, groups or windows, over another table of the same shape."""
    if not is_view(view):
        return table
    if "Indexer" in type(view).__name__:
        return getattr(table, view.name)
    if "_groupby" in vars(view):  # it would go on reading the old table
        raise TangentError("There is no rule for resampling groups. Group by a pd.Grouper too.")
    other = object.__new__(type(view))
    vars(other).update(vars(view), obj=table, _cache={})
    return other


class Codes:
    """The numbers that move, each under a code: a multiple of a number that no data comes near."""

    def __init__(self) -> None:
        self.unit = 2.0**900
        self.values: list[Any] = []
        self.tangents: list[Any] = []
        self.count = 0

    def coded(self, value: Any, tangent: Any) -> Any:
        """The value with codes for those of its numbers that move."""
        if callable(value) and not (isinstance(value, type) or is_view(value)):
            raise TangentError(
                "There is no rule for passing a function here. Call it, and pass its result."
            )
        if tangent is None or isinstance(value, str | slice | range | type | None):
            return value
        if isinstance(value, dict):
            return {key: self.coded(value[key], tangent.get(key)) for key in value}
        if isinstance(value, list | tuple):
            items = [self.coded(*pair) for pair in zip(value, tangent)]
            return items if isinstance(value, list) else rebuild_tuple(value, items)
        if not (isinstance(value, numbers.Number | np.generic) or hasattr(value, "__array__")):
            if not is_view(value):
                require_zero(
                    tangent,
                    f"A table of a {type(value).__name__} carries no derivative. Use numbers, "
                    "arrays, lists and dictionaries.",
                )
                return value
        known, slopes = np.asarray(numbers_in(value)), np.asarray(tangent)
        moves = np.any(slopes, tuple(range(known.ndim, slopes.ndim))) & ~np.isnan(known)
        if not self.values:  # the code 0 is for constants
            self.values.append(np.zeros(1, np.float16))
            self.tangents.append(np.zeros((1, *slopes.shape[known.ndim :]), np.float16))
        self.values.append(known[moves])
        self.tangents.append(slopes[moves])
        if not moves.any():
            return value
        codes = (self.count + np.cumsum(moves).reshape(moves.shape)) * self.unit
        self.count += len(self.values[-1])
        if is_table(table_of(value)):
            return view_of(value, with_entries(table_of(value), codes, moves))
        codes = np.where(moves, codes, known)[()]
        if hasattr(value, "_from_sequence"):  # one of pandas' own arrays
            return value.astype("Float64")._from_sequence(codes, dtype="Float64")
        return type(value)(codes) if is_tabular(type(value)) else codes

    def tangent_of(self, out: Any, coded: Any) -> Any:
        """The tangent of a result, from the one that the coded operands gave."""
        if len(self.values) > 1:
            self.values, self.tangents = [np.concatenate(self.values)], [
                np.concatenate(self.tangents)
            ]
        if isinstance(out, dict):
            return {key: self.tangent_of(out[key], coded[key]) for key in out}
        if isinstance(out, list | tuple):
            require_agreement(len(out) == len(coded))
            items = [self.tangent_of(*pair) for pair in zip(out, coded)]
            return items if isinstance(out, list) else rebuild_tuple(out, items)
        known, codes = np.asarray(numbers_in(out)), np.asarray(numbers_in(coded))
        require_agreement(known.shape == codes.shape)
        if is_table(table_of(out)):
            require_agreement(all(a.equals(b) for a, b in zip(labels_of(out), labels_of(coded))))
        places = codes.real / np.float64(self.unit)
        places = np.where((places >= 1) & (places <= self.count), places, 0).astype(int)
        found = np.where(places > 0, self.values[0][places], codes)
        if not ((found == known) | np.isnan(known)).all():  # it may have been rounded to singles
            require_agreement(np.allclose(found, known, 1e-6, 0, equal_nan=True))
        slopes = self.tangents[0][places]
        dtype = np.result_type(known.dtype if known.dtype.kind in "fc" else float, slopes)
        return labelled(slopes.astype(dtype, copy=False), out)


def require_agreement(agrees: Any) -> None:
    if not agrees:
        raise TangentError(
            "This takes a value that depends on the inputs for a label or a key, or converts it, "
            "and so would lose its derivative. Pass tangentgen.constant(value) for that."
        )


def rearranged(
    out: Any, operation: Any, args: Any, dargs: Any, kwargs: Any = None, dkwargs: Any = None
) -> Any:
    """The tangent of a result whose entries are copies of the arguments' entries, or constants."""
    codes = Codes()
    args, kwargs = codes.coded(args, dargs), codes.coded(kwargs, dkwargs)
    if not codes.tangents:  # as for an empty list
        return labelled(np.zeros(np.shape(out)), out)
    try:
        coded = perform(operation, args, kwargs) if codes.count else out
    except (LookupError, TypeError, ValueError, OverflowError):
        require_agreement(False)
    if isinstance(out, np.ndarray) and isinstance(args[0], np.ndarray) and out.base is not None:
        raise TangentError("This view has no rule here. Convert the array with np.asarray first.")
    return codes.tangent_of(out, coded)


def selected(out: Any, operation: Any, args: Any, dargs: Any) -> Any:
    """The tangent of an item or of an attribute. A column or one entry is quickly found."""
    (whole, key), tangent = args, dargs[0]
    if tangent is None:
        return rearranged(out, operation, args, dargs)
    if not is_tabular(type(whole)):
        if operation != "__getitem__":
            return getattr(tangent, key)
        if isinstance(whole, np.ndarray | np.generic):
            return element_copy(np.asarray(tangent)[primal_index(key)], out)
        return tangent[key]
    if any(map(callable, parts := key if type(key) is tuple else (key,))):
        # Such a function picks by the values, which codes would upset.
        parts = tuple([part(table_of(whole)) if callable(part) else part for part in parts])
        key = parts if type(key) is tuple else parts[0]
        return rearranged(out, operation, (whole, key), (tangent, None))
    if is_view(out) and out.obj is table_of(whole):
        return tangent
    is_indexer = "Indexer" in type(whole).__name__
    if isinstance(key, str) and not is_indexer and is_table(table := table_of(whole)):
        labels, is_part = table.axes[-1], getattr(table_of(out), "ndim", 0) < table.ndim
        if is_part and key in labels and type(place := labels.get_loc(key)) is int:
            return labelled(np.moveaxis(values_of(tangent), table.ndim - 1, 0)[place], out)
    if type(key) is int and type(whole).__name__ == "_iLocIndexer":
        return labelled(values_of(tangent)[key], out)
    return rearranged(out, operation, args, dargs)


def values_of(tangent: Any) -> Any:
    """Quicker than np.asarray."""
    return tangent if isinstance(tangent, np.ndarray) else tangent.values


def chosen_rows(
    out: Any, operation: Any, args: Any, dargs: Any, kwargs: Any = None, dkwargs: Any = None
) -> Any:
    """The tangent of rows that are sorted or picked by their values, which codes would upset."""
    table, options = args[0], kwargs or {}
    if not is_table(table):
        return rearranged(out, operation, args, dargs, kwargs, dkwargs)
    if table.index.is_unique and not options.get("ignore_index"):
        return labelled(aligned(dargs[0], table, out), out)
    if callable(options.get("key")):
        raise TangentError("With a key, sorting has a rule only for unique labels that are kept.")
    table = table.reset_index(drop=True)
    options = {name: options[name] for name in options if name != "ignore_index"}
    return labelled(aligned(dargs[0], table, perform(operation, (table, *args[1:]), options)), out)


def converted(
    out: Any, operation: Any, args: Any, dargs: Any, kwargs: Any = None, dkwargs: Any = None
) -> Any:
    """The tangent of the same entries in another type. Rounding to integers leaves none."""
    source, before, after = args[0], numbers_in(args[0]), np.asarray(numbers_in(out))
    kept = ~np.isnan(before)
    if is_table(out) and out.ndim == 2:
        kinds = [(old.kind, new.kind) for old, new in zip(source.dtypes, out.dtypes)]
    else:
        kinds = [(np.asarray(before).dtype.kind, getattr(out, "dtype", after.dtype).kind)]
    kept = kept & np.squeeze(
        [new != "b" and (new not in "iu" or old in "iu") for old, new in kinds]
    )
    if np.any(~np.isnan(after) & np.isnan(before)):
        require_zero((dargs[1:], dkwargs), "This fills gaps, and has no rule. Use fillna first.")
    tangent = only_where(kept, entries(dargs[0]))
    if is_tabular(type(out)) and not is_table(out) and not is_zero(tangent):
        raise TangentError("These values are no NumPy array. Use .to_numpy(dtype=float).")
    tangent = labelled(tangent.astype(after.dtype if after.dtype.kind in "fc" else float), out)
    return read_only_beside(tangent, out, source)


def replaced(
    out: Any, operation: Any, args: Any, dargs: Any, kwargs: Any = None, dkwargs: Any = None
) -> Any:
    """The tangent of a table some of whose values have given way to constants."""
    require_zero((dargs[1:], dkwargs), "These values have no derivative here. Use mask or where.")
    return labelled(only_where(numbers_in(args[0]) == numbers_in(out), entries(dargs[0])), out)


def read_only_beside(tangent: Any, out: Any, table: Any) -> Any:
    """A store through a view of a table would miss that table's tangent, and so is refused."""
    if isinstance(out, np.ndarray) and out.flags.writeable and is_tabular(type(table)):
        if np.may_share_memory(out, np.asarray(table)):
            tangent = np.asarray(tangent).view(FixedArray)
            tangent.flags.writeable = False
    return tangent


def viewed(
    out: Any, operation: Any, args: Any, dargs: Any, kwargs: Any = None, dkwargs: Any = None
) -> Any:
    """The tangent of groups or windows. Their keys become labels, which have none."""
    table, tangent = table_of(args[0]), dargs[0]
    options = [*args[1:2], *[(kwargs or {}).get(name) for name in ("by", "on")]]
    keys = [key for each in options for key in (each if isinstance(each, list) else [each])]
    names = [getattr(key, "key", key) for key in keys if not hasattr(key, "__array__")]
    places = [n for n, name in enumerate(getattr(table, "columns", ())) if name in names]
    require_zero(
        (dargs[1:], dkwargs, entries(tangent)[:, places] if table.ndim == 2 else None),
        "There is no derivative by the keys of groups, or by the options of a window. Pass "
        "tangentgen.constant(value) for them.",
    )
    return tangent if out.obj is table else labelled(aligned(tangent, table, out), out)


# Functions that are applied to the parts of a table


def listed(table: Any, method: str = "__iter__", *args: Any, **options: Any) -> list[Any]:
    return list(getattr(table, method)(*args, **options))


def listed_rows(table: Any, *args: Any, **options: Any) -> list[Any]:
    return listed(table, "itertuples", *args, **options)


def pieces(table: Any, method: str, options: Any, has_more: bool) -> list[Any]:
    """What the method would pass to a function, call by call."""
    is_grouped, found = hasattr(type(table), "ngroup"), []
    is_column = type(table).__name__ == "SeriesGroupBy"
    if (has_more and not is_grouped) or (method not in ("apply", "map") and not is_column):
        raise TangentError(
            f"There is no rule for this call of {method} with a function. Use apply, and give its "
            "options by name."
        )

    def record(piece: Any, *others: Any, **named: Any) -> Any:
        if others or named:
            raise TangentError(f"This would hand on {', '.join(named)}. Use a lambda for that.")
        found.append(piece.copy() if hasattr(piece, "ndim") else piece)  # pandas may refill it
        if is_grouped and "name" in getattr(piece, "__dict__", ()):
            vars(found[-1])["name"] = piece.name
        return 0.0

    getattr(table, method)(record, **options)
    return found


def assembled(table: Any, method: str, options: Any, results: list[Any]) -> Any:
    """What the method would make of a function's results."""
    pending = iter(results)
    return getattr(table, method)(lambda piece: next(pending), **options)


def widened(table: Any) -> Any:
    """A copy, each of whose columns of numbers can hold a code."""
    kinds = table.dtypes if table.ndim == 2 else [table.dtype]
    is_number = holds_numbers(table) & np.array([kind.kind in "iuf" for kind in kinds], bool)
    if not is_number.any():
        return table.copy()
    return with_entries(table, entries(table) * np.float64(1), is_number).copy()
