"""Vector mode with the partials taken first, against the tangent in each direction alone."""

import numpy as np
import pytest

import tangentgen
from tangentgen import hessian, jacobian, jvp, tangent

TIMES = np.linspace(0.5, 2.0, 4)
COUNTS = np.array([100, 110, 120, 127], np.int8)


def bell(a, b):
    return a * np.exp(-0.5 * ((TIMES - b) / a) ** 2)


def widened_by_a_constant(a, b):
    return 3 * (2 * (a + TIMES[:, None] + np.zeros(4)) * b)


def turns_complex(a, b):
    result = 2.0 * (3.0 * (a + 1j) * np.ones(4))
    result[0] = b * 1j * a
    return result


def first_power(a, b):
    return np.sum(2 * (3 * (TIMES - a) ** 1) + 2 * (b * 3))


def same_leaf_twice(a, b):
    return np.sin(a * b * 2) * a - 2 * (a * b)


def small_integers(a, b):
    return a * COUNTS * COUNTS * b - (COUNTS > 110) * a * b


def rebinds_on_the_way(a, b):
    return np.sin(a * b) * (a := 2 * a) * np.cos(a * b)


def writes_on_the_way(a, b):
    held = a * np.ones(4)

    def doubled():
        held[...] = 2 * held
        return b

    return np.sin(held * b) * doubled() * held


def partials_of_two_shapes(a, b):
    return np.exp(a * TIMES) + np.sin(b * TIMES[:, None])


FUNCTIONS = [
    bell,
    widened_by_a_constant,
    turns_complex,
    first_power,
    same_leaf_twice,
    small_integers,
    rebinds_on_the_way,
    writes_on_the_way,
    partials_of_two_shapes,
]
POINTS = [(0.7, 1.3), (TIMES + 0.1, 1.3), (0.7, TIMES * 0.9)]


@pytest.mark.parametrize("stored", [False, True], ids=["live", "stored"])
@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda f: f.__name__)
def test_each_direction_is_as_it_is_alone(function, stored, module_from):
    many = tangent(function, vector=True)
    if stored:
        many = getattr(module_from(tangentgen.source(many)), many.__name__)
    random = np.random.default_rng(0)
    for point in POINTS[: 1 if function is turns_complex else None]:
        seeds = [random.normal(size=(*np.shape(each), 3)) for each in point]
        value, found = many(*point, *seeds)
        assert found.shape == (*np.shape(value), 3)
        for n in range(3):
            _, alone = jvp(function, point, [seed[..., n][()] for seed in seeds])
            np.testing.assert_allclose(found[..., n], alone, rtol=1e-12)


def test_a_list_beside_an_array_in_a_stored_module(module_from):
    def scaled(x, w):
        return 2 * (3 * (x - w)) * 0.5 + 2 * (w / x) * 3 + 2 * (x * w) * 2 - x * w - x * w

    many = module_from(tangentgen.source(tangent(scaled, "x", vector=True))).scaled_tangent
    x, w = np.array([1.0, 2.0]), np.array([3.0, 5.0])
    _, found = many(x.tolist(), w, list(np.eye(2)))
    np.testing.assert_allclose(found, np.diag(3 - 6 * w / x**2 + 2 * w))


def test_a_reciprocal_of_a_huge_value_keeps_its_slope():
    def log_logistic(z):
        odds = np.exp(-z)
        return np.log(2 * (0.5 / (1 + odds)))

    np.testing.assert_allclose(jacobian(log_logistic)(np.array([-400.0, -600.0])), np.eye(2))


def test_dividing_an_array_by_zero_does_not_raise():
    def bounded(a, width):
        return np.minimum(2 * (3 * (a * TIMES) / width), 1.0) + a

    with np.errstate(all="ignore"):
        assert jacobian(bounded)(1.0, 0.0).tolist() == [1.0] * 4


def test_single_precision_is_kept():
    times = TIMES.astype(np.float32)
    p = np.array([1.5, 0.5], np.float32)
    assert jacobian(lambda p: p[0] * np.exp(-p[1] * times))(p).dtype == np.float32


def test_the_directions_are_met_once():
    text = tangentgen.source(tangent(bell, vector=True), 0.7, 1.3).partition("# Helpers")[0]
    assert text.count("combine_directions") == 1 and "None]" not in text


def test_it_can_be_differentiated_again():
    def total(p):
        return np.sum(p[0] * np.exp(-p[1] * TIMES))

    decay = np.exp(-0.5 * TIMES)
    mixed = -np.sum(TIMES * decay)
    expected = [[0, mixed], [mixed, 1.5 * np.sum(TIMES**2 * decay)]]
    np.testing.assert_allclose(hessian(total)(np.array([1.5, 0.5])), expected, atol=1e-14)
