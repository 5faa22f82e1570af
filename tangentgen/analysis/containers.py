"""The methods of lists, deques, dictionaries, sets and strings, and copies of them."""

import collections
from collections.abc import Hashable, ValuesView

from tangentgen.analysis.frame import Frame
from tangentgen.analysis.items import CACHED, field_named, is_cache_lookup, note_key_error
from tangentgen.analysis.iteration import iterate
from tangentgen.analysis.outside import collections_in, tables_in
from tangentgen.analysis.plans import Argument, Intrinsic, Key, Mirror, Op, Part
from tangentgen.analysis.special_methods import SHOWING, check_special_methods
from tangentgen.analysis.unseen import dynamic, opaque
from tangentgen.analysis.writes import is_lost_in, write
from tangentgen.ir.types import (
    BOOL,
    EVERY,
    INT,
    NONE,
    NOTHING,
    TEXT,
    UNKNOWNS,
    AbstractValue,
    AllocationSite,
    Array,
    Atom,
    ObjectKind,
    ScalarType,
    join,
    reachable,
)
from tangentgen.rules.python import models

METHODS = frozenset(
    name
    for kind in (list, dict, collections.deque)
    for name in vars(kind)
    if not name.startswith("_") and name != "fromkeys"
)
IN_SET = (
    "A value that depends on the inputs goes into a set or becomes a dictionary's key, where "
    "equal values merge and their derivatives are lost. Use a list, or tangentgen.constant(value)."
)
_MODELS = {"sort": models.sort_items, "remove": models.remove_item, "popitem": models.pop_last_item}


def container_method(frame: Frame, key: Key, name: str, arguments: list[Argument]) -> AbstractValue:
    """A method of a built-in container, which is the first of the arguments."""
    this, *given = arguments
    base, first = this.value, given[0].value if given else NOTHING
    if any(argument.star or argument.part is not None for argument in given):
        return dynamic(frame, key, [argument.value for argument in arguments])
    if base.of(ObjectKind.SET) or name in ("add", "discard"):
        return _set_method(frame, key, name, base, [argument.value for argument in given])
    if name in ("get", "setdefault") and is_cache_lookup(base, first):
        return frame.refuse(key, CACHED)
    frame.plan(key, None)
    if name == "pop":
        note_key_error(frame, base, first)
    if name in ("index", "count"):
        return INT
    if name in ("keys", "values", "items"):
        return _view_of_dictionary(frame, key, name, base)
    if model := _model(frame, name, given):
        return frame.call_object(key, model, arguments)
    result, mirror = _mirrored(frame, key, name, base, given)
    if frame.heap.settle(base).active or (result.active and not mirror.writes):
        mirror.operands.insert(0, this.operand)
        frame.plan(key, mirror)
    elif refusal := frame.context.plans.get((key, Part.STORE)):  # of a store into a foreign object
        frame.plan(key, None if name == "append" and _is_only_a_log(frame, base) else refusal)
    return result


def _model(frame: Frame, name: str, given: list[Argument]) -> object:
    """The Python function to differentiate in the method's place, if there is one."""
    first = given[0].value if given else NOTHING
    if name == "update" and not first.is_only(ObjectKind.DICT) and not given[0].keyword:
        is_object = first.of(ObjectKind.OPAQUE, ObjectKind.OBJECT, ObjectKind.ANY)
        return models.update_with_object if is_object else models.update_with_pairs
    if name == "extend" and first.of(ObjectKind.ITERATOR):
        return models.extend_by_item  # the iterator may read what it has added
    return _MODELS.get(name)


def _mirrored(
    frame: Frame, key: Key, name: str, base: AbstractValue, given: list[Argument]
) -> tuple[AbstractValue, Mirror]:
    """The result of a method that is simply repeated on the tangents."""
    store = key, Part.STORE
    if name in ("append", "appendleft", "insert") and given:
        write(frame, store, base, given[-1].value)
        return NONE, Mirror([given[-1].operand], writes=True)
    if name in ("extend", "extendleft") and given:
        write(frame, store, base, iterate(frame, key, given[0].value))
        return NONE, Mirror([given[0].operand], writes=True, iterable=given[0].operand)
    if name == "update":
        write(frame, store, base, NOTHING)
        update(frame, store, base, given)
        return NONE, Mirror([argument.operand for argument in given], writes=True)
    if name == "copy":
        frame.plan(store, None)
        return shallow_copy(frame, key, base), Mirror([])
    field = field_named(given[0].node) if given else EVERY
    held, default = held_by(frame, base, field), given[1:2]
    fallback = default[0].value if default else NONE if name != "pop" else NOTHING
    mirror = Mirror([argument.operand for argument in default], writes=name != "get")
    if name == "get":
        frame.plan(store, None)
    elif name == "setdefault" and given:
        mirror.key, index = given[0].operand, given[0].value
        for site in base.of(ObjectKind.DICT):
            # With a tangent for the dictionary, the key is checked.
            frame.heap.mark(site, active=index.active and ScalarType.TEXT not in index.atoms)
            frame.heap.add_keys(site, index)
        write(frame, store, base, fallback, field)
    else:
        write(frame, store, base, NOTHING)
    return held | fallback if name in ("get", "pop", "popleft", "setdefault") else NONE, mirror


def _is_only_a_log(frame: Frame, base: AbstractValue) -> bool:
    """Whether a list from outside is appended to and never read back."""
    distinct, forms = frame.analysis.distinct_sites, (ObjectKind.LIST, *UNKNOWNS)
    read = [site for site in frame.heap.sites if site.foreign and site.read and site.form in forms]
    return frame.analysis.sees_everything and all(
        site in distinct and target in distinct and site is not target
        for site in read
        for target in base.sites
    )


# Dictionaries


def held_by(frame: Frame, base: AbstractValue, field: Hashable = EVERY) -> AbstractValue:
    """An item of a container. Unknown data stands for its own items too."""
    held = (frame.heap.get(s, field if s.form is ObjectKind.DICT else EVERY) for s in base.sites)
    itself = base.of(ObjectKind.UNKNOWN_DATA)
    return join(held) | AbstractValue(itself, base.active and bool(itself))


def entries(frame: Frame, table: AbstractValue) -> AbstractValue:
    """Any one of the values that `**table` spreads."""
    flat = [*table.of(*UNKNOWNS), *tables_in(table)]
    loose = AbstractValue(flat, table.active and not table.of(ObjectKind.DICT))
    if collections_in(table):
        loose |= frame.analysis.anything(foreign=not table.active, active=table.active)
    return loose | join(map(frame.heap.get, table.sites))


def update(frame: Frame, key: Key, base: AbstractValue, arguments: list[Argument]) -> None:
    """`base.update(...)` with dictionaries and keywords."""
    for argument in arguments:
        added: dict[Hashable, AbstractValue] = {}
        if argument.keyword:
            added[argument.keyword], keys = argument.value, TEXT
        else:
            keys = join(source.keys or NOTHING for source in argument.value.of(ObjectKind.DICT))
            for source in argument.value.sites:
                for field, value in source.fields.items():
                    added[field] = added.get(field, NOTHING) | value
        for site in base.of(ObjectKind.DICT):
            frame.heap.add_keys(site, keys)
        # Active ones come last, so that no other write clears the refusal of one.
        for field, value in sorted(added.items(), key=lambda entry: entry[1].active):
            write(frame, key, base, value, field)


def _view_of_dictionary(frame: Frame, key: Key, name: str, base: AbstractValue) -> AbstractValue:
    keys = join(site.keys or NOTHING for site in base.sites)
    for site in base.of(ObjectKind.UNKNOWN_DATA):
        frame.heap.mark(site, keyed=True)
        keys |= frame.unknown((key, "keys"), form=ObjectKind.UNKNOWN_DATA)
    held = keys if name == "keys" else held_by(frame, base)
    if name == "items":
        held = frame.new_tuple(key, [keys, held])
    view = frame.new_container((key, "view"), ObjectKind.LIST, held, ValuesView)
    if name != "values":
        frame.heap.list_members(base)
    if view.active and name != "keys":
        is_kept = (view.sites[0].shared or view.sites[0].holder) and key not in frame.consumed
        is_live = is_kept and frame.heap.may_change(base)
        ops = (Op.LIVE_VALUES, Op.LIVE_ITEMS) if is_live else (Op.VALUES, Op.ITEMS)
        frame.plan(key, Intrinsic(ops[name == "items"]))
    return view


# Sets


def new_set(frame: Frame, key: Key, items: AbstractValue) -> AbstractValue:
    frame.plan(key, None)
    if is_lost_in([frame.site(key, ObjectKind.SET, set)], items):
        frame.refuse(key, IN_SET, always=bool(items.of(ObjectKind.OBJECT)))
    return frame.new_container(key, ObjectKind.SET, items.with_activity(False), set)


def _set_method(
    frame: Frame, key: Key, name: str, base: AbstractValue, values: list[AbstractValue]
) -> AbstractValue:
    if name not in ("add", "discard", "remove", "update", "clear"):
        frame.heap.list_members(base)
    if any(is_lost_in(base.sites, value) for value in values):
        return frame.refuse(key, IN_SET, always=any(v.of(ObjectKind.OBJECT) for v in values))
    for site in base.of(ObjectKind.SET):
        frame.heap.put(site, EVERY, frame.analysis.anything(foreign=True))
    return opaque(frame, key, [], ObjectKind.UNKNOWN_DATA)


# Text


def text_method(frame: Frame, key: Key, name: str, values: list[AbstractValue]) -> AbstractValue:
    if name.startswith(("is", "starts", "ends")):
        return frame.unplanned(key, BOOL)
    if name in ("find", "rfind", "index", "rindex", "count"):
        return frame.unplanned(key, INT)
    result = text(frame, key, values)
    gives_list = "split" in name or "partition" in name
    return frame.new_container(key, ObjectKind.LIST, result) if gives_list else result


def text(frame: Frame, key: Key, values: list[AbstractValue]) -> AbstractValue:
    """Text that shows the values. It is active if they are, so that parsing it is refused."""
    check_special_methods(frame, key, SHOWING, values)
    return frame.intrinsic(key, Op.TEXT, [], TEXT.with_activity(any(v.active for v in values)))


# Copies

_SHARED_BY_COPIES = ObjectKind.CLOSURE, ObjectKind.METHOD


def shallow_copy(frame: Frame, key: Key, value: AbstractValue) -> AbstractValue:
    def copied(atom: Atom) -> Atom:
        if isinstance(atom, Array):
            return atom._replace(site=frame.site(key, ObjectKind.ARRAY))
        if not isinstance(atom, AllocationSite) or atom.form in _SHARED_BY_COPIES:
            return atom
        copy = frame.site((key, atom.length), atom.form, atom.cls)
        copy.length = atom.length
        frame.heap.add_keys(copy, atom.keys or NOTHING)
        frame.heap.mark(copy, keyed=atom.keyed)
        for field, held in list(atom.fields.items()):
            frame.heap.put(copy, field, held)
        return copy

    return frame.heap.settle(AbstractValue(map(copied, value.atoms), value.active))


def deep_copy(frame: Frame, key: Key, value: AbstractValue) -> AbstractValue:
    def copy_of(site: AllocationSite) -> AllocationSite:
        if site.form in _SHARED_BY_COPIES:
            return site
        copy = frame.site((key, "deep", site.length), site.form, site.cls)
        copy.length = site.length
        return copy

    def copied(atom: Atom) -> Atom:
        if isinstance(atom, Array):
            return atom._replace(site=copy_of(atom.site))
        return copy_of(atom) if isinstance(atom, AllocationSite) else atom

    for site in reachable(value):
        frame.heap.mark(site, needs_own_tangent=True)  # `deepcopy` would keep shared zeros shared
        frame.heap.add_keys(copy_of(site), site.keys or NOTHING)
        for field, held in list(site.fields.items()):
            frame.heap.put(
                copy_of(site), field, AbstractValue(map(copied, held.atoms), held.active)
            )
    return frame.heap.settle(AbstractValue(map(copied, value.atoms), value.active))
