"""The kinds of numbers and arrays that broadcasting, products and indexing give."""

import ast
import functools

from tangentgen.analysis.frame import Frame
from tangentgen.analysis.heap import Heap
from tangentgen.analysis.plans import Key
from tangentgen.ir.types import (
    COMPLEX,
    NOTHING,
    NUMBERS,
    REAL,
    SEQUENCES,
    UNKNOWNS,
    AbstractValue,
    AllocationSite,
    Array,
    Atom,
    ScalarType,
    reachable,
)

# What a part of an index does to the number of axes.
_AXES_ADDED: dict[frozenset[Atom], int] = {
    frozenset([ScalarType.INT]): -1,
    frozenset([ScalarType.SLICE]): 0,
    frozenset([ScalarType.NONE]): 1,
}
_MAX_AXES = 8  # so that a loop which adds an axis each time converges
_REAL_OR_COMPLEX = REAL | COMPLEX


def element_kind(heap: Heap, values: list[AbstractValue]) -> ScalarType | None:
    """The kind of number that results from mixing these; None if it is not known."""
    held = [heap.get(site) for site in reachable(*values) if site.form in SEQUENCES]
    kinds: list[ScalarType | None] = []
    for atom in (atom for part in (*values, *held) for atom in part.atoms):
        if isinstance(atom, Array):
            kinds.append(atom.element)
        elif isinstance(atom, AllocationSite) and atom.form in UNKNOWNS:
            return None
        elif isinstance(atom, ScalarType) and atom in NUMBERS:
            kinds.append(atom)
    # One that may or may not be complex is as good as unknown.
    is_mixed = any(_REAL_OR_COMPLEX.atoms <= value.atoms for value in values)
    return None if is_mixed or None in kinds else max(filter(None, kinds), default=None)


def broadcast(
    frame: Frame, key: Key, values: list[AbstractValue], least: ScalarType = ScalarType.INT
) -> AbstractValue:
    """The result of an elementwise operation, whose elements are at least of the kind `least`."""
    active = any([value.active for value in values])
    ranks = [{array.ndim for array in value.arrays} for value in values if value.sites]
    if not ranks:
        return _promoted(least, active, *[value.numbers for value in values])
    is_sure = all(value.is_numeric for value in values)
    is_sure = is_sure and all(len(rank) == 1 and None not in rank for rank in ranks)
    ndim = max(rank or 0 for each in ranks for rank in each) if is_sure else None
    element = element_kind(frame.heap, values)
    result = frame.new_array(key, ndim or None, element and max(element, least), active)
    if ndim and all(value.numbers or not value.arrays for value in values):  # each may be a number
        return result | _promoted(least, False, *[value.numbers for value in values])
    return result


@functools.lru_cache(maxsize=1024)
def _promoted(least: ScalarType, active: bool, *operands: tuple[ScalarType, ...]) -> AbstractValue:
    low = max([least, *(min(kinds) for kinds in operands if kinds)])
    high = max([least, *(max(kinds) for kinds in operands if kinds)])
    return AbstractValue([kind for kind in ScalarType if low <= kind <= high], active)


def product(frame: Frame, key: Key, left: AbstractValue, right: AbstractValue) -> AbstractValue:
    """The result of `left @ right`."""
    ranks = left.ndim or 0, right.ndim or 0
    element, active = element_kind(frame.heap, [left, right]), left.active or right.active
    if ranks == (1, 1) and element:
        return AbstractValue([element], active)
    return frame.new_array(key, {(1, 2): 1, (2, 1): 1, (2, 2): 2}.get(ranks), element, active)


def array_item(
    frame: Frame, key: Key, array: Array, index: AbstractValue, node: ast.expr | None
) -> AbstractValue:
    """What an index, whose expression is `node`, takes from an array."""
    parts = [index]
    if isinstance(node, ast.Tuple) and not any(isinstance(e, ast.Starred) for e in node.elts):
        parts = [frame.context.values[element] for element in node.elts]
    changes = [_AXES_ADDED.get(part.atoms) for part in parts]
    if None in changes:  # it may be a copy, which matters only if the original is not ours
        copy = frame.new_array(key, None, array.element, False) if array.site.foreign else NOTHING
        return AbstractValue([array._replace(ndim=None)]) | copy
    if array.ndim is None:
        return AbstractValue([array])
    ndim = array.ndim + sum(filter(None, changes))
    if ndim > 0 or 0 in changes:
        return AbstractValue([array._replace(ndim=ndim if 0 <= ndim <= _MAX_AXES else None)])
    return AbstractValue([array.element]) if array.element else _REAL_OR_COMPLEX
