"""Every registered type, through every operation, live and as a stored module carries it."""

import collections
import dataclasses
import importlib
import types

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy._lib._bunch import _make_tuple_bunch
from sealed import Sealed, registered  # noqa: F401

from tangentgen import TangentError
from tangentgen.backends.stored.preamble import Preamble
from tangentgen.jacobians.layout import Layout
from tangentgen.tangents import directions, registry, seeds, sharing, snapshots, zeros
from tangentgen.tangents.paths import copied, is_numeric, leaves
from tangentgen.tangents.types.parametric import PARAMETRIC

Pair = collections.namedtuple("Pair", "left right")
Fit = _make_tuple_bunch("Fit", ["place", "mass"], ["error"])


@dataclasses.dataclass
class Body:
    mass: float
    place: np.ndarray


class Slotted:
    __slots__ = ("place",)

    def __init__(self, place):
        self.place = place


# For each type, what makes a sample from the vector [1, 2], and the numbers that vary in it.
SAMPLES = {
    "Numbers": [(lambda v: 3.0, [3]), (lambda v: np.float32(3), [3])],
    "Arrays": [(lambda v: v, [1, 2]), (lambda v: v[::-1, None], [2, 1])],
    "Lists": [(lambda v: [3.0, v], [3, 1, 2])],
    "Tuples": [(lambda v: (v, 3.0), [1, 2, 3]), (lambda v: Pair(3.0, v), [3, 1, 2])],
    "Deques": [(lambda v: collections.deque([v, 3.0], 4), [1, 2, 3])],
    "Mappings": [
        (lambda v: {"a": v, 7: 3.0, "label": "text"}, [1, 2, 3]),
        (lambda v: collections.defaultdict(float, a=v), [1, 2]),
    ],
    "Collections": [(lambda v: range(0), []), (lambda v: frozenset(), [])],
    "Sets": [(lambda v: set(), [])],
    "Instances": [
        (lambda v: Body(3.0, v), [3, 1, 2]),
        (Slotted, [1, 2]),
        (lambda v: types.SimpleNamespace(v=v), [1, 2]),
    ],
    "Records": [(lambda v: Fit(v, 3.0, error=4.0), [1, 2, 3, 4])],
    "Seals": [(Sealed, [1, 2])],
}
HELPERS = [
    *registry.OPERATIONS,
    zeros.zero_like,
    zeros.shared_zero,
    zeros.is_zero,
    directions.one_direction,
    directions.stack_directions,
    seeds.writable_seed,
    sharing.may_alias,
    snapshots.Snapshot,
]


@pytest.fixture(scope="module", params=["live", "stored"])
def ops(request):
    names = {helper.__name__: helper for helper in HELPERS}
    if request.param == "stored":
        preamble = Preamble(names, set(), [importlib.import_module("sealed")], {})
        assert not preamble.unbound and "tangentgen" not in "".join(preamble.imports)
        parts = *preamble.imports, *preamble.constants.values(), *preamble.helpers.values()
        exec("\n".join(parts), names := {})
    return types.SimpleNamespace(**names)


@pytest.fixture(
    params=[pytest.param((name, *each), id=name) for name in SAMPLES for each in SAMPLES[name]]
)
def sample(request):
    name, make, numbers = request.param
    vector = np.array([1.0, 2.0])
    value = make(vector)
    assert registry.tangent_type(type(value)).__name__ == name
    has_vector = 1 in numbers
    return types.SimpleNamespace(value=value, numbers=numbers, vector=vector, holds=has_vector)


def entries(value):
    return [x for leaf in leaves(value) if is_numeric(leaf.value) for x in np.ravel(leaf.value)]


def vector_in(tangent, count):
    """The tangent of the sample's vector."""
    return next(leaf.value for leaf in leaves(tangent) if np.size(leaf.value) == 2 * (count or 1))


def seed_for(value, numbers):
    return Layout(value, True).seed(np.asarray(numbers, float))


def test_every_type_has_a_sample():
    names = {kind.__name__ for kind in registry.TYPES if kind not in PARAMETRIC}
    # A sparse tangent has entries of its own, and a table copies its arrays. They are tested apart.
    assert names - {"SparseMatrices", "Tables"} == set(SAMPLES)


def test_children_and_rebuild(ops, sample):
    assert entries(sample.value) == sample.numbers
    if (parts := ops.children(sample.value)) is not None:
        again = ops.rebuild(sample.value, parts)
        assert again is not sample.value and entries(again) == sample.numbers
        assert registry.tangent_type(type(again)) is registry.tangent_type(type(sample.value))
        assert list(ops.children(again)) == list(parts)
        assert ops.is_sequence(sample.value) == (list(parts) == list(range(len(parts))))


def test_refill_and_put_change_only_their_holder(ops, sample):
    if (parts := ops.children(sample.value)) and ops.is_mutable(sample.value):
        other, key = ops.rebuild(sample.value, parts), next(iter(parts))
        new = {key: np.full(1, 5.0) for key in parts}
        ops.refill(other, new)
        assert ops.holds(other, new) and not ops.holds(other, parts)
        ops.put(other, key, np.full(1, 6.0))
        assert entries(other) == [6] + [5] * (len(parts) - 1)
        assert entries(sample.value) == sample.numbers


@pytest.mark.parametrize("count", [None, 3])
def test_zero(ops, sample, count):
    zero, fixed = ops.zero_like(sample.value, count), ops.shared_zero(sample.value, count)
    assert entries(zero) == [0] * len(sample.numbers) * (count or 1)
    assert ops.is_zero(zero) and ops.is_zero(fixed)
    if sample.holds:
        vector_in(zero, count)[...] = 1.0
        assert not ops.is_zero(zero)
        with pytest.raises(TangentError):
            vector_in(fixed, count)[...] = 1.0
        first, second = ops.zero_like([sample.value] * 2, count)
        assert sharing.may_alias([first, second])


def test_one_direction_and_stack(ops, sample):
    if sample.numbers:
        matrix = np.outer(sample.numbers, [1.0, 10.0, 100.0])
        singles = [ops.one_direction(seed_for(sample.value, matrix), n, {}) for n in range(3)]
        assert_array_equal([entries(single) for single in singles], matrix.T)
        assert_array_equal(entries(ops.stack_directions(singles)), matrix.ravel())


def test_copy(sample):
    copy = copied(sample.value)
    assert type(copy) is type(sample.value) and entries(copy) == sample.numbers
    assert not sharing.may_alias([copy, sample.value])
    assert sharing.may_alias(copied([sample.value] * 2)) == sample.holds


def test_overlap(ops, sample):
    assert ops.may_alias([sample.value, sample.vector[1:]]) == sample.holds
    assert ops.may_alias([sample.value] * 2) == sample.holds
    assert not ops.may_alias([sample.value, sample.vector.copy()])


def test_restore(ops, sample):
    snapshot = ops.Snapshot([sample.value])
    sample.vector += 5.0
    if isinstance(sample.value, set):
        sample.value.add(1)
    elif (parts := ops.children(sample.value)) and ops.is_mutable(sample.value):
        ops.refill(sample.value, dict.fromkeys(parts, np.ones(1)))
    snapshot.restore()
    assert entries(sample.value) == sample.numbers
    assert not (isinstance(sample.value, set) and sample.value)
    assert ops.may_alias([sample.value, sample.vector]) == sample.holds


def test_seeds(ops, sample):
    given = seed_for(sample.value, sample.numbers)
    checked = seeds.checked_seed(sample.value, given, "x")
    writable = ops.writable_seed(sample.value, checked, None, {})
    assert entries(checked) == entries(writable) == sample.numbers
    assert not (sample.numbers and sharing.may_alias([writable, checked]))
