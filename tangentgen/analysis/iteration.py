"""What iterating over a value gives, and what unpacking it does."""

from tangentgen.analysis.classes import python_method, sole_class
from tangentgen.analysis.frame import Frame
from tangentgen.analysis.heap import FLAT, wrappers_in
from tangentgen.analysis.numeric import array_item
from tangentgen.analysis.plans import Argument, Key, Part
from tangentgen.analysis.special_methods import dynamic_part
from tangentgen.analysis.unseen import part_of_opaque
from tangentgen.analysis.wrappers import operate
from tangentgen.ir.types import (
    INT,
    NOTHING,
    TEXT,
    AbstractValue,
    AllocationSite,
    Array,
    Atom,
    Known,
    ObjectKind,
    ScalarType,
    join,
)
from tangentgen.rules.python import models

_ACTIVE_KEYS = "These keys are objects that depend on the inputs. Keep them in a list."


def iterate(frame: Frame, key: Key, iterable: AbstractValue) -> AbstractValue:
    """Any one of the items."""
    key = key, Part.ITERATE
    frame.plan(key, None)
    if cls := iterable.of(ObjectKind.OBJECT) and sole_class(iterable):
        method: object = python_method(cls, "__iter__", frame.guards) or models.indexed_items
        if python_method(cls, "__next__", frame.guards):
            method = models.next_items
        iterable = frame.call_object(key, method, [Argument(iterable, 0)])
    elif iterable.of(ObjectKind.OBJECT, ObjectKind.ANY):
        iterable = dynamic_part(frame, key, [iterable])
    elif iterable.active and (items := operate(frame, key, iter, [Argument(iterable, 0)])):
        iterable = items
    elif iterable.active and (wrappers := wrappers_in(iterable)):
        frame.forbid(f"There is no rule for iterating over a {wrappers[0].cls.__name__}.")
    return frame.heap.settle(join(_item(frame, key, a, iterable.active) for a in iterable.atoms))


def _item(frame: Frame, key: Key, atom: Atom, active: bool) -> AbstractValue:
    if isinstance(atom, Array):
        return array_item(frame, key, atom, INT, None).with_activity(active)
    if atom is ScalarType.TEXT:
        return TEXT.with_activity(active)
    if not isinstance(atom, AllocationSite):
        return frame.unknown(key) if isinstance(atom, Known) else NOTHING
    frame.heap.list_members(AbstractValue([atom]))
    if atom.form is ObjectKind.DICT:
        keys = atom.keys or NOTHING
        if any(site.active and site.written for site in keys.of(ObjectKind.OBJECT)):
            frame.forbid(_ACTIVE_KEYS)
        return keys
    if atom.form is ObjectKind.OPAQUE:
        return part_of_opaque(frame, key, atom, active)
    if atom.form is ObjectKind.ITERATOR and atom.body and atom.body.changes_things:
        frame.effect()
    return frame.heap.get(atom) | (AbstractValue([atom], active) if atom.form in FLAT else NOTHING)


def unpack(
    frame: Frame, key: Key, value: AbstractValue, count: int, starred: int | None
) -> list[AbstractValue]:
    """What each of `count` targets gets. The one at the place `starred` gets a list."""
    sites = value.of(ObjectKind.TUPLE)
    if starred is None and len(sites) == len(value.atoms - {ScalarType.NONE}):
        frame.plan((key, Part.ITERATE), None)
        return [join(frame.heap.get(site, i) for site in sites) for i in range(count)]
    item = iterate(frame, key, value)
    rest = item if starred is None else frame.new_container(key, ObjectKind.LIST, item)
    return [rest if i == starred else item for i in range(count)]
