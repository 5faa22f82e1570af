"""Operations on pandas' tables. It is loaded once pandas is, by `wrappers.operate`.

One abstract class covers a table and all that may be taken from it. pandas computes each value as
the user wrote it, and the plans here add the tangent.
"""

import ast
import inspect
import operator
import re
import types
from typing import Any

import numpy as np
import pandas as pd

from tangentgen.analysis.context import RESULT, Beside, Checked, Labels, Plan, Replay, UserCall
from tangentgen.analysis.describe import KNOWN_BY_NAME
from tangentgen.analysis.entries import apply_to_entries, entries_of, holds_tables, is_library_call
from tangentgen.analysis.frame import Frame
from tangentgen.analysis.outside import tables_in
from tangentgen.analysis.plans import Argument, Intrinsic, Key, Mirror, Op, bind
from tangentgen.analysis.state import Fact
from tangentgen.analysis.unseen import dynamic, new_table, opaque
from tangentgen.analysis.wrappers import share
from tangentgen.analysis.writes import write
from tangentgen.frontend.origin import display_name, is_helper, is_library, module_of
from tangentgen.frontend.source import read_function
from tangentgen.ir.types import (
    BOOL,
    INT,
    NONE,
    NOTHING,
    SEQUENCES,
    TEXT,
    AbstractValue,
    Function,
    Known,
    ObjectKind,
    reachable,
)
from tangentgen.rules import find_rule
from tangentgen.rules.members import Attribute, Method
from tangentgen.rules.pandas import alignment, models, stores, summaries
from tangentgen.rules.pandas.operations import (
    CALLING,
    KEYED,
    LABELLING,
    OPERATIONS,
    STORE,
    SUMMARIES,
    Gives,
    TableRule,
    Way,
)
from tangentgen.tangents.tables import Tabular
from tangentgen.tangents.zeros import constant

_DATA = ObjectKind.ARRAY, ObjectKind.UNKNOWN_DATA
_CODE = ObjectKind.CLOSURE, ObjectKind.METHOD, ObjectKind.OBJECT
_FIXED = {Gives.INTEGER: INT, Gives.BOOLEAN: BOOL, Gives.TEXT: TEXT, Gives.NONE: NONE}
_SWAPPED = re.compile("(a|nan)?(cum)?(sum|prod|min|max|mean|median|std|var)")
_OWN_ARRAYS = "These values are one of pandas' own arrays. Use .to_numpy(dtype=float)."
_NOT_COPIED = "This table shares the memory of an array that is written to. Pass copy=True."

KNOWN_BY_NAME.update(filter(is_helper, OPERATIONS))  # or else their source would be followed


class Row(Tabular):
    """What itertuples gives. Its fields may have any names, even those of a table's attributes."""

    is_tabular = True


def operate(
    frame: Frame, key: Key, operation: Any, arguments: list[Argument], owners: int
) -> AbstractValue | None:
    """None if it is no operation on a table."""
    values = [argument.value for argument in arguments]
    home = "" if isinstance(operation, Attribute) else module_of(operation)
    if home.startswith("pandas"):
        return _call_of_pandas(frame, key, operation, arguments)
    if operation is constant and len(values) == 1:
        return _without_tangent(frame, key, values[0])
    if is_helper(operation):
        rule = OPERATIONS.get(operation)
        return _apply(frame, key, operation, rule, arguments) if rule else None
    if isinstance(operation, Attribute):
        if not tables_in(values[0]):
            return _method_of_array(frame, key, operation, arguments)
        return _member(frame, key, operation, arguments)
    if operation in (getattr, setattr) and (len(values) < 2 or arguments[1].constant is None):
        return None  # it comes back as an attribute, once the name is known
    if home not in ("builtins", "_operator", "copy") and not is_library_call(operation):
        return None
    rule = OPERATIONS.get(operation) if _is_hashable(operation) else None
    takes_any = home == "_operator" or operation in (np.matmul, np.clip)
    if operation is dict and not (values and values[0].active):
        return None
    if not (rule and any(map(tables_in, values[: owners if takes_any else 1]))):
        return apply_to_entries(frame, key, operation, arguments)
    if any(_may_be_other(value) for value in values[: min(owners, 2) if takes_any else 1]):
        return _later(frame, key, values, writes=rule.way is Way.STORE or rule.way is Way.INSTEAD)
    return _apply(frame, key, operation, rule, arguments)


def _without_tangent(frame: Frame, key: Key, value: AbstractValue) -> AbstractValue | None:
    """`tangentgen.constant`, whose result is still a table."""
    result = new_table(frame, key)
    if not value.active or result.sites[0].written:
        return None
    result.sites[0].foreign = True
    frame.plan(key, Intrinsic(Op.CONSTANT))
    frame.work += 1
    return result


def _is_hashable(thing: object) -> bool:
    return type(thing).__hash__ is not None


def _may_be_other(value: AbstractValue) -> bool:
    """Whether it may be something besides a table, a number or an array."""
    return len(value.sites) > len(tables_in(value)) + len(value.of(*_DATA))


def _is_exact(value: AbstractValue) -> bool:
    """Whether the dispatcher could know no more of it."""
    return value.site is not None and not issubclass(value.site.cls, Tabular)


def _later(
    frame: Frame, key: Key, values: list[AbstractValue], writes: bool
) -> AbstractValue | None:
    """Leave it to the dispatcher, unless that would only come back here."""
    if all(value.only and not value.of(ObjectKind.ANY) for value in values):
        if all(_is_exact(value) for value in values if tables_in(value)):
            return None
    return dynamic(frame, key, values, writes)


def _call_of_pandas(
    frame: Frame, key: Key, function: Any, arguments: list[Argument]
) -> AbstractValue | None:
    rule = OPERATIONS.get(function) if _is_hashable(function) else None
    if not rule and isinstance(function, types.FunctionType) and arguments:
        name = function.__name__
        if any(getattr(cls, name, None) is function for cls in (pd.Series, pd.DataFrame)):
            rule = OPERATIONS.get(function := Method(name))
    if rule:
        return _apply(frame, key, function, rule, arguments)
    if isinstance(function, type) and issubclass(function, BaseException):
        return None
    return _without_rule(frame, key, display_name(function), arguments)


def _method_of_array(
    frame: Frame, key: Key, member: Attribute, arguments: list[Argument]
) -> AbstractValue | None:
    if member.__name__ == "dot" and arguments[0].value.has_axes and isinstance(member, Method):
        return apply_to_entries(frame, key, np.ndarray.dot, arguments)
    return None


def _member(
    frame: Frame, key: Key, member: Attribute, arguments: list[Argument]
) -> AbstractValue | None:
    """A method or an attribute."""
    name, values = member.__name__, [argument.value for argument in arguments]
    receiver, is_method = values[0], isinstance(member, Method)
    if _may_be_other(receiver):
        return dynamic(frame, key, values, is_method)
    if any(find_rule(getattr(cls, name, None)) for cls in (pd.Series, pd.DataFrame)):
        return _later(frame, key, values, is_method)  # a user's
    rule = OPERATIONS.get(member)
    if not is_method and any(site.cls is Row for site in receiver.sites):
        rule = OPERATIONS[getattr]
    elif member in CALLING and (name == "pipe" or any(map(_may_be_function, values[1:]))):
        if any(value.of(ObjectKind.ANY) for value in values[1:2]):
            return dynamic(frame, key, values)
        rule = CALLING[member]
    elif name in ("agg", "aggregate", "transform") and (named := _statistic_named(arguments)):
        rule, arguments = named, arguments[:1]
        arguments += (
            [frame.supplied(name)] if name == "transform" else []
        )  # in the place of an axis
    elif name in ("agg", "aggregate") and _may_be_nonlinear(arguments[1:]):
        rule = SUMMARIES
    if rule:
        return _apply(frame, key, member, rule, arguments)
    if (
        hasattr(pd.Series, name)
        or hasattr(pd.DataFrame, name)
        or name.startswith("__")
        and name != "__call__"
    ):
        return _without_rule(frame, key, f".{name}", arguments)
    if not any(value.active for value in values):
        return _constant(frame, key, Gives.TABLE, values)
    if not _is_exact(receiver) and (is_method or hasattr(np.ndarray, name)):
        return dynamic(frame, key, values, is_method) | AbstractValue(receiver.sites)
    if is_method:
        return _without_rule(frame, key, f".{name}", arguments)
    return _apply(frame, key, member, OPERATIONS[getattr], arguments)  # a column


def _statistic_named(arguments: list[Argument]) -> TableRule | None:
    """The rule for the "std" of `groups.agg("std")`, or the like."""
    text = getattr(arguments[1].node, "value", None) if len(arguments) == 2 else None
    rule = OPERATIONS.get(Method(text)) if isinstance(text, str) else None
    return rule if rule and rule.helper in (models.statistic, models.spread) else None


def _may_be_nonlinear(arguments: list[Argument]) -> bool:
    """Whether they ask for several statistics, which need not all be sums and means."""
    given = [each for each in arguments if each.star or each.value.of(ObjectKind.DICT, *SEQUENCES)]
    try:
        requests = repr([ast.literal_eval(each.node or "") for each in given])
    except (ValueError, SyntaxError):
        return True
    return any(repr(name) in requests for name in summaries.NONLINEAR)


def _may_be_function(value: AbstractValue) -> bool:
    is_named = any(isinstance(atom, Function | Known) for atom in value.atoms)
    return is_named or bool(value.of(*_CODE))


def _option(arguments: list[Argument], name: str) -> object:
    """False if it is not given, and None if it is no literal."""
    given = [argument.node for argument in arguments if argument.keyword == name]
    return (given[0].value if isinstance(given[0], ast.Constant) else None) if given else False


def _without_rule(frame: Frame, key: Key, name: str, arguments: list[Argument]) -> AbstractValue:
    """It is refused only if an argument moves, and only if the result's tangent is needed."""
    values = [argument.value for argument in arguments]
    if not any(value.active for value in values):
        return _constant(frame, key, Gives.TABLE, values)
    reason = (
        f"There is no rule for {name} on a table that depends on the inputs. If its derivative "
        "does not matter, use tangentgen.constant(table). Otherwise compute it with NumPy, from "
        ".to_numpy()."
    )
    changes = _option(arguments, "inplace") is not False or name.startswith(".__")
    is_saved = name.startswith(".to_") and Fact.READS_FILES in frame.analysis.facts
    is_bound = not isinstance(key, ast.Call) and callable(getattr(pd.Series, name[1:], None))
    runs_code = any(site.active for value in values for site in value.of(*_CODE))
    is_pure = not (changes or is_saved or runs_code)
    always = (changes and name != ".__class__") or runs_code or is_bound
    frame.refuse(key, reason, always=always, pure=is_pure)
    return new_table(frame, key).with_activity(is_pure)


def _constant(frame: Frame, key: Key, gives: Gives, values: list[AbstractValue]) -> AbstractValue:
    """An operation whose result has no derivative."""
    if code := [site for site in reachable(*values) if site.body or site.form in _CODE]:
        opaque(frame, (key, "call"), [AbstractValue(code)])
    frame.plan(key, Intrinsic(Op.PRIMAL_ONLY) if any(v.active for v in values) else None)
    return _result(frame, key, gives, values)


def _result(frame: Frame, key: Key, gives: Gives, values: list[AbstractValue]) -> AbstractValue:
    if gives in _FIXED:
        return _FIXED[gives]
    if gives is Gives.VIEW:
        return values[0]
    if gives is Gives.SHAPE:
        return frame.new_container(key, ObjectKind.TUPLE, INT)
    if gives in (Gives.DATA, Gives.VALUES):
        return frame.unknown(key, form=ObjectKind.UNKNOWN_DATA)
    if gives is Gives.TABLE:
        return new_table(frame, key)
    item = AbstractValue(
        [frame.site(key, ObjectKind.OPAQUE, Row if gives is Gives.ROWS else Tabular)]
    )
    return frame.new_container(
        key, ObjectKind.LIST, item.with_activity(any(value.active for value in values))
    )


def _apply(
    frame: Frame, key: Key, operation: Any, rule: TableRule, arguments: list[Argument]
) -> AbstractValue:
    values = [argument.value for argument in arguments]
    is_active, name = any(value.active for value in values), display_name(operation)
    name = f".{operation.__name__}" if isinstance(operation, Attribute) else name
    if (in_place := _option(arguments, "inplace")) is not False:
        if in_place is not True:
            return _without_rule(frame, key, f"{name} with this inplace=", arguments)
        rule = STORE
    if rule.way is Way.LINEAR:
        return _linear(frame, key, operation, rule, arguments)
    if rule.way is Way.STORE:
        write(frame, key, values[0], NOTHING.with_activity(is_active))
        if frame.heap.settle(values[0]).active:
            frame.plan(key, Replay(rule.helper, operation, arguments, writes=True))
        return NONE
    if rule.way is Way.INSTEAD and (is_active or rule.helper is models.piped):
        return _instead(frame, key, name, rule, arguments)
    if rule.way is Way.CONSTANT or not is_active:
        result = _constant(frame, key, rule.gives, values)
        result |= values[0] if rule.helper is models.updated else NOTHING
    elif rule.way is Way.LABELS:
        frame.plan(key, Labels(rule.helper))
        frame.effect()
        return new_table(frame, key)
    elif rule.way is Way.BESIDE:
        return _beside(frame, key, name, rule, arguments)
    else:
        frame.plan(key, _replay(frame, operation, rule, arguments))
        result = _result(frame, key, rule.gives, values).with_activity(True)
    if operation is operator.getitem:  # where it is an array, this may be a view of it
        result |= AbstractValue([array._replace(ndim=None) for array in values[0].arrays])
        result |= AbstractValue(values[0].of(ObjectKind.UNKNOWN_DATA))
    _check_memory(frame, key, operation, rule, arguments, result)
    if operation == Attribute("values") and frame.heap.has_nullable and not is_active:
        result |= new_table(frame, key)  # one of pandas' own arrays has a table's arithmetic
    return frame.heap.settle(result)


def _replay(frame: Frame, operation: Any, rule: TableRule, arguments: list[Argument]) -> Plan:
    if rule.way is Way.SAME:
        return Intrinsic(Op.SAME, arguments)
    plan = Replay(rule.helper, operation, arguments)
    later = [argument for argument in arguments[1:] if argument.keyword != "data"]
    # Labels are read as constants, so the refusal of one that moves cannot wait until then.
    if operation in KEYED or (operation in LABELLING and any(a.value.active for a in later)):
        plan.check = alignment.require_still_labels
        frame.effect()
    return plan


def _check_memory(
    frame: Frame,
    key: Key,
    operation: Any,
    rule: TableRule,
    arguments: list[Argument],
    result: AbstractValue,
) -> None:
    """Where a table and an array meet, each must be what the other's tangent takes it for."""
    source, plans = arguments[0] if arguments else None, frame.context.plans
    if source and rule.gives is Gives.VALUES:
        if _option(arguments, "copy") is not True:
            share(frame, key, result, [source.value])
        if not (isinstance(operation, Method) or source.value.active or frame.heap.has_nullable):
            frame.plan((key, Checked), plans.get(key))
            frame.plan(key, Checked(alignment.require_numpy_values, _OWN_ARRAYS, []))
            frame.effect()
    elif source and operation in (pd.Series, pd.DataFrame) and not source.star:
        if source.value.of(*_DATA) and source.value.active and frame.heap.may_change(source.value):
            frame.plan((key, Checked), plans.get(key))
            frame.plan(key, Checked(stores.require_copied, _NOT_COPIED, [source]))


def _binds(rule: TableRule, arguments: list[Argument]) -> bool:
    assert isinstance(rule.helper, types.FunctionType)
    try:
        bind(read_function(rule.helper).node.args, arguments)
    except TypeError:
        return False
    return not any(argument.star for argument in arguments)


def _instead(
    frame: Frame, key: Key, name: str, rule: TableRule, arguments: list[Argument]
) -> AbstractValue:
    given, model = [*map(frame.supplied, rule.first), *arguments], rule.helper
    if not (_binds(rule, given) or any(argument.star for argument in arguments)):
        return _without_rule(frame, key, f"this call of {name}", arguments)
    if model is models.updated and arguments[0].value.has_axes:
        model = models.updated_array
    if model is models.applied and arguments[1:] and not stores.copies_on_write():
        function = arguments[1].value.known  # before version 3, pandas swaps it for its own method
        if is_library(function) and _SWAPPED.fullmatch(getattr(function, "__name__", "")):
            return _without_rule(frame, key, f"{name} with {function.__name__}", arguments)
    return frame.call_object(key, model, given)


def _beside(
    frame: Frame, key: Key, name: str, rule: TableRule, arguments: list[Argument]
) -> AbstractValue:
    out = Argument(new_table(frame, (key, RESULT)), RESULT)
    given = [*map(frame.supplied, rule.first), out, *arguments]
    if not _binds(rule, given):
        return _without_rule(frame, key, f"this call of {name}", arguments)
    values = frame.call_object((key, Beside), rule.helper, given)
    if not values.active:  # only an option moves
        return _without_rule(frame, key, f"the options of {name}", arguments)
    assert isinstance(frame.context.plans[key, Beside], UserCall)
    frame.plan(key, Beside(values, models.confirmed))
    return new_table(frame, key).with_activity(True)


def _linear(
    frame: Frame, key: Key, helper: Any, rule: TableRule, arguments: list[Argument]
) -> AbstractValue:
    """One of our helpers. Its tangent is the same call on tangents, in any number of directions."""
    given = dict(zip(inspect.signature(helper).parameters, arguments))
    linear = [given[name] for name in rule.tangents if name in given]
    is_active, first = any(each.value.active for each in linear), linear[0].value
    places = [each.operand for each in linear]
    if rule.gives is Gives.NONE:
        write(frame, key, first, NOTHING.with_activity(is_active))
        if frame.heap.settle(first).active:
            frame.plan(key, Mirror(places, writes=True))
        return NONE
    if helper is alignment.aligned:
        result = frame.new_array(key, None, None, is_active)
    elif rule.gives is Gives.ENTRIES:
        result = entries_of(frame, key, first)
    elif holds_tables(like := (given.get("out") or given["value"]).value):
        is_list = like.is_only(ObjectKind.LIST)
        result = _result(frame, key, Gives.TABLES if is_list else Gives.TABLE, [first])
    else:
        result = frame.unknown(key, form=ObjectKind.UNKNOWN_DATA)
    frame.plan(key, Mirror(places) if is_active else None)
    return frame.heap.settle(result.with_activity(is_active))
