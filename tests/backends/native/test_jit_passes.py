"""Fused loops, hoisted bounds and unrolled directions, against the code that is not compiled."""

import copy
import math

import numpy as np
import pytest

from tangentgen import jacobian, tangent

pytest.importorskip("numba")

from tangentgen.backends.native import kernels  # noqa: E402

GRID = np.linspace(0.0, 2.0, 5)


def vectors(*lengths):
    random = np.random.default_rng(0)
    return [random.uniform(0.5, 1.5, length) for length in lengths]


def assert_same(actual, expected):
    if isinstance(expected, tuple | list):
        assert len(actual) == len(expected)
        for pair in zip(actual, expected):
            assert_same(*pair)
    else:
        assert np.shape(actual) == np.shape(expected)
        np.testing.assert_allclose(actual, expected, rtol=1e-11, atol=1e-13)


def agrees(function, *arguments):
    """Value, tangent and side effects. Arguments that are the same array stay so."""
    seeds = [np.cos(argument) for argument in arguments]
    given, original = copy.deepcopy(arguments), copy.deepcopy(arguments)
    assert_same(tangent(function, jit=True)(*given, *seeds), tangent(function)(*original, *seeds))
    assert_same(given, original)


def valley(x):
    return np.sum(100.0 * (x[1:] - x[:-1] ** 2) ** 2 + (1.0 - x[:-1]) ** 2)


def test_a_sum_and_its_tangent_are_one_loop_with_no_array(monkeypatch):
    made, loop = [], kernels.Kernel._loop
    monkeypatch.setattr(kernels.Kernel, "_loop", lambda k, *a: made.append(k) or loop(k, *a))
    for length in 0, 1, 2, 1025, 5000:
        agrees(valley, *vectors(length))
    assert [output.reduction for (kernel,) in [set(made)] for output in kernel.outputs] == [
        np.sum
    ] * 2


def of_two_lengths(a, b):
    square = a * a
    return square, (square + b).mean(), np.sum(np.exp(square))


@pytest.mark.parametrize("lengths", [(4, 4), (1, 4), (4, 1), (1, 1)])
def test_each_result_broadcasts_by_itself(lengths):
    agrees(of_two_lengths, *vectors(*lengths))


def test_lengths_that_do_not_broadcast_raise():
    with pytest.raises(ValueError, match="broadcast"):
        tangent(of_two_lengths, jit=True)(*vectors(3, 4, 3, 4))


def diffuses(u, source):
    before = np.sum(u * u) + u[1]
    u[1:-1] = u[1:-1] + 0.1 * u[2:] * u[:-2]
    u *= source + 1.0
    u[1:] += source[:-1]
    return before, u


def test_stores_read_the_old_values():
    agrees(diffuses, *vectors(6, 6))
    agrees(diffuses, *vectors(6) * 2)


def test_a_store_of_the_wrong_length_raises():
    with pytest.raises(ValueError, match="broadcast"):
        tangent(diffuses, jit=True)(*vectors(6, 7, 6, 7))


def rebinds_and_aliases(x):
    y = x * x
    same = y
    x = x - np.mean(y)
    y = np.where(x > 0, np.sqrt(abs(x)), y)
    for _ in range(2):
        same[0] = y[1]
        y = y * same
    return same, y[::-1] / x


def test_variables_keep_their_meaning():
    agrees(rebinds_and_aliases, *vectors(5))


def test_complex_vectors_take_the_unfused_way():
    (x,) = vectors(4)
    agrees(valley, x * (1 + 0.5j))


def walks(m, start, stop):
    for i in range(len(m)):
        for j in range(start, stop):
            m[i, j] += m[i, j - 1] * m[0, 2 * j - j]
    return m


@pytest.mark.parametrize("start, stop", [(1, 4), (0, 4), (-2, 2), (3, 3)])
def test_indexes_inside_and_from_the_end(start, stop):
    m, seed = vectors((2, 4), (2, 4))
    expected = tangent(walks, "m")(m.copy(), start, stop, seed)
    assert_same(tangent(walks, "m", jit=True)(m, start, stop, seed), expected)


def test_an_index_beyond_the_end_raises_when_it_is_reached():
    m, seed = vectors((2, 4), (2, 4))
    original = m.copy()
    with pytest.raises(IndexError):
        walks(original, 1, 5)
    with pytest.raises(IndexError):
        tangent(walks, "m", jit=True)(m, 1, 5, seed)
    assert_same(m, original)


def unrolled(function, *values, wrt):
    ready = jacobian(function, wrt, jit=True)._columns.call(list(values))
    return ready and (lambda *arguments: ready.function(*arguments)[:2])


def test_known_jacobian():
    def f(v):
        x, y = v
        return [x * y + math.sin(x), x + y + math.sin(x * y)]

    x, y = point = np.array([0.5, 2.0])
    value, matrix = unrolled(f, point, wrt=["v"])(point)
    assert_same(value, f(point))
    assert_same(
        matrix, np.array([[y + math.cos(x), x], [1 + y * math.cos(1), 1 + x * math.cos(1)]])
    )


def test_a_dropped_zero_keeps_its_shape():
    def f(p, offset):
        return np.sum(p[0] * GRID + offset) + np.mean(p[-1] - GRID)

    point = np.array([2.0, 3.0, 4.0])
    _, slopes = unrolled(f, point, 1.0, wrt=["offset", "p"])(point, 1.0)
    assert_same(slopes, np.array([5.0, 5.0, 0.0, 1.0]))


def accumulate(cells, amount):
    cells[0] += amount
    return amount * amount


def branching(p):
    cells, total = np.zeros(2), 0.0
    for entry in p:
        total, cells[1] = total + accumulate(cells, entry), total
    if p[0] > 1.0:
        total = total * p[1]
    return np.outer(cells, p[1:]) * total


def test_loops_callees_and_stores_are_unrolled():
    function = unrolled(branching, np.ones(3), wrt=["p"])
    for point in np.array([0.5, 2.0, 3.0]), np.array([1.5, 2.0, 3.0]):
        assert_same(function(point), tangent(branching, vector=True)(point, np.eye(3)))


def test_what_is_not_unrolled():
    def writes(p):
        p[0] = 1.0
        return p

    assert unrolled(writes, np.ones(2), wrt=["p"]) is None
    assert unrolled(valley, np.ones(100), wrt=["x"]) is None
    assert unrolled(valley, np.ones(3, np.float32), wrt=["x"]) is None
