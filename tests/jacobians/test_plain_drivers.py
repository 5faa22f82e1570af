"""The short drivers and checks of stored modules, against derivatives worked out on paper."""

import collections
import dataclasses
import math
import tracemalloc
import types

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tangentgen import TangentError, TangentWarning, gradient, hessian, jacobian, source, tangent

Point = collections.namedtuple("Point", "x y")
RANDOM = np.random.default_rng(0)


def stored(derived, longest=None):
    text, namespace = source(derived), {}
    assert len(text.splitlines()) <= (longest or math.inf)
    exec(text, namespace)
    return namespace[derived.__name__]


def cube(x):
    return x * x * x


def waves(x):
    return np.sum(np.sin(x * 2))


def polar(p):
    r, angle = p
    return [r * np.cos(angle), r * angle]


def test_a_number():
    g = stored(gradient(cube), 65)
    for x in 2, 2.0, np.float32(2), np.array(2.0), 1 + 1j:
        assert g(x) == 3 * x * x and g(x).dtype == np.result_type(np.asarray(x), 1.0)
    for wrong in np.ones(2), np.True_, types.SimpleNamespace(), None:
        with pytest.raises(TangentError):
            g(wrong)


def test_a_list_is_repeated_where_an_array_is_doubled():
    g, x = stored(gradient(waves)), np.array([0.5, 1.0])
    assert_allclose(g(x), 2 * np.cos(2 * x))
    assert_allclose(g([0.5, 1.0]), 2 * np.cos(x))
    assert_allclose(g(Point(0.5, 1.0)).y, 2 * np.cos(1.0))
    assert g(np.zeros((0, 2))).shape == (0, 2)


def test_the_result_has_the_structure_of_both():
    j = stored(jacobian(polar), 160)
    expected = np.array([[np.cos(1), -2 * np.sin(1)], [1, 2]])
    for p in [2, 1], (2.0, 1.0), np.array([2.0, 1.0]):
        assert_allclose(j(p), expected)
    assert_allclose(j(Point(2.0, 1.0)).y, expected[:, 1])
    by_r, by_angle = j([np.array([2.0, 3.0]), 1.0])
    assert_allclose(by_r, [np.cos(1) * np.eye(2), np.eye(2)])
    assert_allclose(by_angle, [[-2 * np.sin(1), -3 * np.sin(1)], [2, 3]])
    with pytest.raises(TangentError, match="Expected numbers"):
        j({2.0: 1.0, 1.0: 1.0})


def test_number_keys_and_labels_where_the_code_picks_items():
    def picked(p):
        return p[0] * p[2] ** 2

    def unpacked(p):
        k, _, x = p
        return k * x**2

    g = stored(gradient(picked), 140)
    assert g({0: 1.0, 2: 3.0, "name": "x"}) == {0: 9, 2: 6, "name": None}
    assert stored(hessian(picked))({0: 1.0, 2: 3.0}) == {0: {0: 0, 2: 6}, 2: {0: 6, 2: 2}}
    for each in g, stored(gradient(unpacked)):
        assert each([1.0, "a", 3.0]) == each([1.0, None, 3.0]) == [9, None, 6]
        assert_allclose([each([1.0, True, 3]), each(collections.deque([1, 2, 3]))], [[9, 0, 6]] * 2)


def test_what_is_only_compared_or_stored_is_a_number():
    def gated(level, height):
        out = np.zeros(2)
        if level > 0:
            out[1] = height
        return out

    found = stored(jacobian(gated, ("level", "height")), 260)(1.0, 2.0)
    assert_allclose(found, [[0, 0], [0, 1]])


def test_keys_are_not_taken_for_items():
    def first_two(p):
        a, b, _ = p
        return a * b

    table = {1.0: 0.0, 2.0: 0.0, 3.0: 0.0}
    for call in stored(gradient(first_two)), lambda p: stored(tangent(first_two))(p, p):
        with pytest.raises(TangentError, match="keys"):
            call(table)


def test_an_annotated_number_is_no_sequence():
    def wave(x: float):
        return np.sin(x)

    with pytest.raises(TangentError, match="annotat"):
        stored(jacobian(wave))(range(3))


def test_hessian_by_several():
    def energy(x, k):
        return k * k * np.sum(x**3)

    x = np.array([1.0, 2.0])
    (xx, xk), (kx, kk) = stored(hessian(energy, ("x", "k")), 250)(x, 3.0)
    assert_allclose(xx, np.diag(54 * x))
    assert_allclose([xk, kx], [18 * x**2] * 2)
    assert kk == 18


def test_complex_inputs_need_a_holomorphic_function():
    def mixed(z, conjugates):
        return np.sum(z * np.conj(z)) if conjugates else np.sum(z * z)

    g, z = stored(gradient(mixed)), np.array([1 + 2j, 3j])
    assert_allclose(g(z, False), 2 * z)
    with pytest.raises(TangentError, match="not holomorphic"):
        g(z, True)


def squares(x):
    return np.sum(x * x)


def pairs(x):
    return np.sum(x[:, None] * x)


@pytest.mark.parametrize("f, size", [(squares, 3000), (pairs, 250)])
def test_memory_is_bounded(f, size):
    g, x = stored(gradient(f)), np.linspace(0.0, 1.0, size)
    tracemalloc.start()
    found = g(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**26
    assert_allclose(found, 2 * x if f is squares else 2 * x.sum())


def noisy(x):
    return np.sum(RANDOM.random(len(x)) * x)


def test_runs_must_agree():
    assert (stored(gradient(noisy))(np.ones(100)) > 0).all()
    with pytest.raises(TangentError, match="several runs"):
        stored(gradient(noisy, chunk=2))(np.zeros(4))


def test_an_iterator_serves_only_one_run():
    def weighted(x, weights):
        total = 0.0
        for weight in weights:
            total = total + weight * x[0] * x[1]
        return total

    h = stored(hessian(weighted))
    assert_allclose(h([1.0, 2.0], [3.0]), [[0, 3], [3, 0]])
    with pytest.raises(TangentError, match="several runs"):
        h([1.0, 2.0], iter([3.0]))


def test_nan_is_warned_of():
    def logistic(x):
        return 1 / (1 + np.exp(-x))

    with np.errstate(all="ignore"), pytest.warns(TangentWarning, match="--careful") as caught:
        stored(gradient(logistic))(-1000.0)
    assert caught[0].filename == __file__


def test_dictionaries_and_objects_where_the_code_takes_them():
    def area(p, q):
        return {"area": p["w"] * q.h}

    by_p, by_q = stored(jacobian(area, ("p", "q")))({"w": 2.0}, types.SimpleNamespace(h=3.0))
    assert (by_p["area"]["w"], by_q["area"].h) == (3.0, 2.0)


def test_hessian_by_an_object_of_unknown_class():
    def area(p):
        return p.x * p.y

    found = stored(hessian(area))(Point(2.0, 3.0))
    assert (found.x.x, found.x.y) == (0.0, 1.0)


def test_a_class_with_its_own_items_or_arithmetic_is_refused():
    class Cubes:
        def __init__(self, levels):
            self.levels = levels

        def __getitem__(self, index):
            return self.levels[index] ** 3

    class Scales(Cubes):
        def __mul__(self, factor):
            return self.levels[0] * factor**2

    def first(box):
        return box[0]

    def scaled(box, x):
        return box * x

    with pytest.raises(TangentError, match="items of a Cubes"):
        stored(tangent(first))(Cubes([2.0]), Cubes([1.0]))
    with pytest.raises(TangentError, match="Cubes"):
        stored(gradient(first))(Cubes([2.0]))
    with pytest.raises(TangentError, match="Scales"):
        stored(tangent(scaled, "x"))(Scales([2.0]), 3.0, 1.0)


@dataclasses.dataclass
class Spring:
    k: float


def test_an_annotation_is_checked_where_the_code_relies_on_it():
    def product(x: float, y: float):
        return x * y

    def shifted(x: float, y: float):
        return x + y

    def force(x: float, spring: Spring):
        return x + spring.k

    ones = np.ones(2)
    assert_allclose(stored(tangent(product, "x"))(ones, 3 * ones, ones)[1], [3, 3])
    assert stored(tangent(shifted, "x"))(1, np.float32(2), 1.0) == (3, 1)
    for f, other in (shifted, ones), (force, Spring(ones)):
        with pytest.raises(TangentError, match="annotat"):
            stored(tangent(f, "x"))(1.0, other, 1.0)
