"""Deriving a rule's vector form, for tangents that carry a trailing axis of directions.

It follows from linearity and from the rule's `batch`. A call that has neither a derived form nor
a stated one is applied to each direction in turn.
"""

import re
from collections.abc import Mapping, Set
from dataclasses import dataclass

from tangentgen import syntax
from tangentgen.rules.parameters import differentiable
from tangentgen.rules.record import Axes, Batch, Rule, Style

_AXIS_NAMES = "axis", "axes", "axis1", "axis2", "source", "destination"


@dataclass(frozen=True)
class Arguments:
    """What is known of the arguments of one call, by parameter. Defaults count as literals."""

    given: Set[str]
    moving: Set[str]
    nones: Set[str]
    integers: Mapping[str, int]
    ranks: Mapping[str, int]  # of those that are surely arrays with at least one axis


def repeated_call(rule: Rule, call: Arguments) -> dict[str, str] | None:
    """The arguments, as formulas, that change when a linear rule takes all directions at once.

    None if no such call is known.
    """
    if rule.style is not Style.LINEAR or rule.writes:
        return None
    if rule.batch is Batch.SAME:  # the order of the primal's axes says nothing of the last one
        return {"order": "'K'"} if "order" in call.given else {}
    defaults = syntax.defaults_of(rule.signature)
    axes = [name for name in syntax.parameter_names(rule.signature) if name in _AXIS_NAMES]
    if not axes or rule.batch not in (Batch.AXIS, Batch.EVERY_AXIS):
        return None
    # A starting value or a border does not lie along the axes as the data do.
    extras = [name for name in rule.linear if name in defaults and name not in call.nones]
    if any(name in call.moving or name not in rule.cast for name in extras):
        return None
    changed = {name: "0.0" for name in extras if name in call.given}
    if "where" in call.given:
        changed["where"] = "per_direction(where)"
    data = [name for name in rule.linear if name not in defaults]
    for axis in axes:
        if rule.batch is Batch.EVERY_AXIS:
            moved = _over_axes(data[0], axis, call)
        elif rule.axes in (Axes.ALONG, Axes.INDEXED):
            moved = _along_or_flat(data, axis, call)
        else:
            may_be_none = rule.axes is Axes.JOINED or syntax.is_none(defaults.get(axis))
            moved = None if may_be_none and axis not in call.integers else _along(axis, call)
        if moved is None:
            return None
        changed |= moved
    return changed


def _along(axis: str, call: Arguments) -> dict[str, str]:
    if axis not in call.integers:
        return {axis: f"before_directions({axis})"}
    return {axis: repr(call.integers[axis] - 1)} if call.integers[axis] < 0 else {}


def _along_or_flat(data: list[str], axis: str, call: Arguments) -> dict[str, str]:
    """None flattens the data. So does any axis, for an array that has none."""
    if axis in call.nones:
        flat = {name: f"ravel_directions(d{name})" for name in data if call.ranks.get(name) != 1}
        return flat | {axis: "0"}
    unsure = [name for name in data if axis not in call.integers or name not in call.ranks]
    return {name: f"lines_along(d{name}, {axis})" for name in unsure} | _along(axis, call)


def _over_axes(data: str, axis: str, call: Arguments) -> dict[str, str] | None:
    """None stands for all axes, unless the lengths `s` of a transform say how many."""
    if "s" in call.given - call.nones:
        return None
    rank = call.ranks.get(data)
    if rank and axis in call.integers:
        return _along(axis, call)
    if rank and axis in call.nones:
        return {axis: "0" if (rank, axis) == (1, "axis") else repr(tuple(range(rank)))}
    if axis in call.nones:
        return {axis: f"leading_axes(d{data})"}
    return {axis: f"primal_axes(d{data}, {axis})"}


def vector_formula(rule: Rule, call: Arguments) -> str:
    """The formula for all directions at once, or else an empty string."""
    if rule.vector or rule.style is not Style.FORMULA:
        return rule.vector
    if rule.batch is Batch.SAME:
        return rule.tangent
    if rule.product:
        return _of_product(rule, call)
    if rule.batch is Batch.STACKS and len(differentiable(rule)) == 1:
        (name,) = differentiable(rule)
        stacked = re.sub(rf"\bd{name}\b", f"directions_first(d{name})", rule.tangent)
        return f"directions_last({stacked}, out)"
    return ""


def _of_product(rule: Rule, call: Arguments) -> str:
    a, b, *options = syntax.parameter_names(rule.signature)
    numbers = [call.integers.get(name) for name in options if name not in call.nones]
    if None in numbers:
        return ""
    # A new leading axis shifts those that are counted from the front.
    if rule.batch is Batch.STACKS and all(number and number < 0 for number in numbers):
        first = rule.product.format(f"directions_first(d{a}, {b})", b)
        second = rule.product.format(a, f"directions_first(d{b}, {a})")
        return f"directions_last({first}, out) + directions_last({second}, out)"
    if rule.batch is Batch.OUTER:
        first = rule.product.format(f"directions_first(d{a})", b)
        return f"directions_last({first}, out) + {rule.product.format(a, f'd{b}')}"
    return ""
