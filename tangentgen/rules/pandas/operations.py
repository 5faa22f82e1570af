"""The operations on tables that have a derivative, each with the way that it gets one.

The analysis does not tell a Series from a DataFrame, from their groups and windows, or from a
number that was taken out of one. So a method has one rule for all of them, under its name.
"""

import copy
import enum
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tangentgen.rules.declare import named
from tangentgen.rules.members import Method, attributes, methods
from tangentgen.rules.pandas import alignment, models, selection, stores, summaries, sums
from tangentgen.tangents import tables


class Way(enum.Enum):
    CONSTANT = enum.auto()  # the result has no derivative
    LABELS = enum.auto()  # the same, unless it turns out to be a column, or text that moves
    SAME = enum.auto()  # it has the very tangent of the first argument
    REPLAYED = enum.auto()  # the helper gives the tangent, from the result and the whole call
    STORE = enum.auto()  # the helper changes the first argument's tangent, ahead of the call
    BESIDE = enum.auto()  # the tangent is that of a model, which takes the result first
    INSTEAD = enum.auto()  # a model takes the call's place
    LINEAR = enum.auto()  # a helper that is linear in its parameters `tangents`


class Gives(enum.Enum):
    TABLE = enum.auto()  # or anything that is taken from one
    VIEW = enum.auto()  # a way to look at the first argument
    TABLES = enum.auto()  # a list of them
    ROWS = enum.auto()  # a list of named tuples
    DATA = enum.auto()  # a new number, array or built-in container
    VALUES = enum.auto()  # an array that may share the table's memory
    ENTRIES = enum.auto()  # the first argument, with arrays for its tables
    LIKE = enum.auto()  # the tangent of the argument `out` or `value`
    INTEGER = enum.auto()
    BOOLEAN = enum.auto()
    TEXT = enum.auto()
    SHAPE = enum.auto()
    NONE = enum.auto()


class TableRule(NamedTuple):
    way: Way
    helper: Callable[..., Any] | None
    gives: Gives
    first: tuple[Any, ...]  # constants that a model takes before all else
    tangents: tuple[str, ...]


OPERATIONS: dict[object, TableRule] = {}


def _declare(
    way: Way,
    operations: list[Any],
    helper: Callable[..., Any] | None = None,
    gives: Gives = Gives.TABLE,
    first: tuple[Any, ...] = (),
    tangents: str = "",
) -> None:
    rule = TableRule(way, helper, gives, first, tuple(tangents.split()))
    OPERATIONS.update(dict.fromkeys(operations, rule))


# Questions, labels and steps

for _gives, _operations in {
    Gives.TABLE: [
        *attributes("index columns axes dtypes attrs flags plot"),
        *methods(
            "isna isnull notna notnull count size nunique any all eq ne lt le gt ge between isin "
            "duplicated argmin argmax argsort rank ngroup cumcount round "
            "floordiv rfloordiv searchsorted plot hist info"
        ),
        *methods("keys idxmin idxmax first_valid_index last_valid_index"),
        *named(pd, "isna isnull notna notnull cut qcut"),
        round,
        stores.require_copied,
        models.lazily_read,
    ],
    Gives.INTEGER: [*attributes("ndim size ngroups"), models.usual_freedom],
    Gives.BOOLEAN: [
        *attributes("empty hasnans is_unique"),
        *methods("equals"),
        stores.changes_in_place,
        tables.is_view,
    ],
    Gives.TEXT: attributes("dtype"),
    Gives.SHAPE: attributes("shape"),
    Gives.DATA: [models.reduced_places, alignment.inner_order, summaries.requests_of],
    Gives.NONE: [models.release, alignment.require_no_table, alignment.require_numpy_values],
}.items():
    _declare(Way.CONSTANT, _operations, gives=_gives)
_declare(Way.LABELS, attributes("str dt cat name groups indices"), alignment.require_no_entry)
_declare(
    Way.CONSTANT, [alignment.require_still_labels, alignment.require_no_entry], gives=Gives.NONE
)

# Moving entries about

_declare(Way.SAME, attributes("loc iloc at iat"), gives=Gives.VIEW)
_declare(
    Way.REPLAYED, methods("groupby rolling expanding ewm resample"), selection.viewed, Gives.VIEW
)
_declare(
    Way.REPLAYED,
    [operator.getitem, getattr, *attributes("T"), summaries.column_of],
    selection.selected,
)
_declare(
    Way.REPLAYED,
    [
        *methods(
            "copy head tail first last nth get get_group xs take filter drop dropna truncate "
            "select_dtypes reindex reindex_like align rename rename_axis add_prefix add_suffix "
            "set_axis set_index reset_index sort_index droplevel swaplevel to_frame squeeze "
            "transpose stack unstack pivot melt join merge repeat shift asfreq ffill bfill fillna "
            "where mask combine_first assign map asof"
        ),
        *named(pd, "Series DataFrame concat merge merge_asof melt pivot"),
        *named(np, "transpose squeeze take repeat flip"),
        pd.DataFrame.from_dict,
        pd.DataFrame.from_records,
        copy.copy,
        copy.deepcopy,
        selection.assembled,
    ],
    selection.rearranged,
)
_declare(Way.REPLAYED, methods("tolist to_list to_dict item"), selection.rearranged, Gives.DATA)
_declare(Way.REPLAYED, [selection.listed, selection.pieces], selection.rearranged, Gives.TABLES)
_declare(Way.REPLAYED, [selection.listed_rows], selection.rearranged, Gives.ROWS)
_declare(
    Way.REPLAYED,
    methods("sort_values nlargest nsmallest drop_duplicates query"),
    selection.chosen_rows,
)
_declare(Way.REPLAYED, methods("replace"), selection.replaced)
_declare(Way.REPLAYED, [*methods("astype"), pd.to_numeric], selection.converted)
_declare(
    Way.REPLAYED, [*attributes("values"), *methods("to_numpy")], selection.converted, Gives.VALUES
)
STORE = TableRule(Way.STORE, stores.store_tangent, Gives.NONE, (), ())
OPERATIONS.update(dict.fromkeys([operator.setitem, operator.delitem, setattr], STORE))
OPERATIONS.update(dict.fromkeys([*methods("insert update isetitem"), stores.take_over], STORE))
_declare(Way.INSTEAD, methods("pop"), models.popped)

# These may make labels of a table's own columns, and these of their later arguments.
KEYED = frozenset(
    [*methods("groupby set_index pivot merge join"), pd.pivot, pd.merge, pd.merge_asof]
)
LABELLING = frozenset(
    [*methods("set_axis reindex rename to_frame"), *named(pd, "Series DataFrame concat")]
)

# Sums and statistics

_declare(
    Way.REPLAYED,
    [
        *methods("sum mean cumsum diff interpolate agg aggregate transform apply"),
        *named(np, "sum mean cumsum"),
    ],
    sums.repeated,
)
for _name in ("min", "max", "prod", "median"):
    _operations = methods(_name) + named(np, f"{_name} a{_name}" * (_name != "median"))
    _declare(Way.BESIDE, _operations, models.statistic, first=(getattr(np, f"nan{_name}"),))
for _name in ("std", "var"):
    _first = (getattr(np, f"nan{_name}"),)
    _declare(Way.BESIDE, methods(_name), models.spread, first=_first)
    _declare(Way.BESIDE, named(np, _name), models.numpy_spread, first=_first)
_declare(Way.BESIDE, methods("sem"), models.spread, first=(summaries.standard_error,))
_declare(Way.BESIDE, methods("skew"), models.statistic, first=(summaries.skewness,))
_declare(Way.BESIDE, methods("kurt kurtosis"), models.statistic, first=(summaries.excess_kurtosis,))
_declare(Way.BESIDE, methods("autocorr"), models.autocorrelation)
_declare(Way.BESIDE, [*methods("pivot_table"), pd.pivot_table], summaries.pivoted)
SUMMARIES = TableRule(Way.BESIDE, summaries.summaries, Gives.TABLE, (), ())  # for `agg`
_declare(Way.BESIDE, [*methods("cumprod"), np.cumprod], models.running_product)
_declare(
    Way.BESIDE, methods("cummax"), models.running_extreme, first=(np.maximum.accumulate, -np.inf)
)
_declare(
    Way.BESIDE, methods("cummin"), models.running_extreme, first=(np.minimum.accumulate, np.inf)
)
_declare(Way.BESIDE, methods("quantile"), models.quantile)
_declare(Way.BESIDE, methods("pct_change"), models.relative_change)
_declare(Way.BESIDE, methods("cov"), models.of_pairs, first=(np.cov,))
_declare(Way.BESIDE, methods("corr"), models.of_pairs, first=(np.corrcoef,))

# Arithmetic. Operators, ufuncs and most other functions follow their own rules, on the entries.

for _names, _ufunc in {
    "add": np.add,
    "sub subtract": np.subtract,
    "mul multiply": np.multiply,
    "div truediv divide": np.divide,
    "pow": np.power,
    "mod": np.remainder,
}.items():
    _declare(Way.BESIDE, methods(_names), models.arithmetic, first=(_ufunc,))
    _reflected = methods(
        " ".join(f"r{name}" for name in _names.split() if hasattr(pd.Series, f"r{name}"))
    )
    _declare(Way.BESIDE, _reflected, models.reflected, first=(_ufunc,))
for _name in "add sub mul truediv floordiv mod pow matmul and or xor".split():
    _first = (getattr(operator, f"__{_name}__"),)
    _declare(Way.INSTEAD, [getattr(operator, f"__i{_name}__")], models.updated, first=_first)
_declare(Way.BESIDE, methods("abs"), models.magnitude)
_declare(Way.BESIDE, [*methods("clip"), np.clip], models.clipped)
_declare(Way.BESIDE, [*methods("dot"), operator.matmul, np.matmul], models.product)

# Loops, and the user's functions

_declare(Way.INSTEAD, [iter], models.each_item, first=("__iter__",))
for _name in ("items", "iterrows"):
    _declare(Way.INSTEAD, methods(_name), models.each_item, first=(_name,))
_declare(Way.INSTEAD, methods("itertuples"), models.each_row)

# Where an argument is a function, these methods have a model in place of the rule above.
CALLING: dict[object, TableRule] = {
    each: TableRule(Way.INSTEAD, models.applied, Gives.TABLE, (each.__name__,), ())
    for each in methods("apply map agg aggregate transform")
}
CALLING[Method("assign")] = TableRule(Way.INSTEAD, models.assigned, Gives.TABLE, (), ())
CALLING[Method("pipe")] = TableRule(Way.INSTEAD, models.piped, Gives.TABLE, (), ())

_declare(Way.INSTEAD, [dict], models.as_dictionary)

# Our own helpers, for higher orders

_declare(Way.LINEAR, [tables.entries], gives=Gives.ENTRIES, tangents="value")
_declare(Way.LINEAR, [tables.slopes_in], gives=Gives.ENTRIES, tangents="tangent")
_declare(Way.LINEAR, [alignment.aligned], gives=Gives.ENTRIES, tangents="part")
_declare(Way.LINEAR, [tables.labelled, tables.entry_tangents], gives=Gives.LIKE, tangents="tangent")
_declare(Way.LINEAR, [selection.read_only_beside], gives=Gives.LIKE, tangents="tangent")
_declare(Way.LINEAR, [models.confirmed], gives=Gives.LIKE, tangents="tangent sources")
_declare(
    Way.LINEAR,
    [rule.helper for rule in OPERATIONS.values() if rule.way is Way.REPLAYED],
    gives=Gives.LIKE,
    tangents="dargs dkwargs",
)
_declare(Way.LINEAR, [stores.store_tangent], gives=Gives.NONE, tangents="tangent dargs dkwargs")

# These convert a table as np.asarray does, so that their results are plain.
CONVERTING = frozenset(
    named(
        np,
        "array asarray asanyarray ascontiguousarray atleast_1d atleast_2d copy ravel zeros_like "
        "ones_like empty_like full_like full concatenate stack hstack vstack column_stack append "
        "where select interp diff gradient dot inner outer einsum convolve polyval polyfit vander "
        "sort unique roll tile meshgrid trapezoid average median bincount histogram digitize cov "
        "corrcoef nansum nanmean nanstd nanvar nanmedian",
    )
)
