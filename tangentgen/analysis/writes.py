"""Changes to objects and to globals, and the places where a stored value loses its tangent."""

from collections.abc import Hashable

from tangentgen.analysis.frame import Frame
from tangentgen.analysis.plans import Argument, Intrinsic, Key, Op
from tangentgen.analysis.state import Fact
from tangentgen.ir.types import EVERY, NOTHING, AbstractValue, AllocationSite, join

MOVING_DEFAULT = (
    "A default that depends on the inputs has no second derivative. Pass it as an argument."
)
LOST_OUTSIDE = (
    "A value that depends on the inputs is stored in {}, which other code can reach without its "
    "derivative. Return the value or pass the object in as an argument; if its derivative does "
    "not matter, store tangentgen.constant(value)."
)


def write(
    frame: Frame, key: Key, base: AbstractValue, value: AbstractValue, field: Hashable = EVERY
) -> None:
    """Record a change to an object."""
    frame.plan(key, None)
    frame.context.writes = True
    for site in base.sites:
        frame.heap.mark(site, written=True)
        frame.heap.put(site, field, value)
    if frame.heap.settle(base).active:
        frame.tangent_store()
    elif value.active and base.sites:
        reason = LOST_OUTSIDE.format("an object from outside the function")
        frame.refuse(key, reason, always=any(site.written for site in value.sites))


def raw_write(frame: Frame, key: Key, arguments: list[Argument], field: str) -> None:
    """Store or delete a field as `object.__setattr__` does, with none of the class's code."""
    write(frame, key, arguments[0].value, join(a.value for a in arguments[2:]), field)
    if key not in frame.context.plans and frame.heap.settle(arguments[0].value).active:
        frame.plan(key, Intrinsic(Op.RAW_STORE, arguments))


def store_outer(frame: Frame, key: Key, owner: object, name: str, value: AbstractValue) -> None:
    """Assign to a global, or to an attribute of a class or a function."""
    analysis, place = frame.analysis, (id(owner), name)
    analysis.outer_stored.add(place)
    analysis.learn(Fact.STORES_OUTSIDE)
    old = analysis.outer_values.get(place, NOTHING)
    new = analysis.outer_values[place] = old | value.with_activity(False)
    frame.heap.changed |= new is not old
    for site in value.sites:
        frame.heap.mark(site, shared=True)
    frame.plan(key, None)
    # A record that nothing reads back cannot change the result.
    if value.active and (place in analysis.outer_read or not analysis.sees_everything):
        is_mutable = bool(value.sites) and (not value.is_numeric or frame.heap.may_change(value))
        frame.refuse(key, LOST_OUTSIDE.format(name), always=is_mutable)


def is_lost_in(holders: list[AllocationSite], member: AbstractValue) -> bool:
    """Whether a set's member or a key may lose a tangent. An integer does if it is read back."""
    is_read = any(site.listed or site.escaped for site in holders)
    return member.active and (is_read or not member.is_integer)
