"""Rules that are reached by other syntax than a call, and what the analysis infers around them."""

import math
import statistics

import numpy as np
import pytest
from rule_calls import slope_of
from rule_checks import assert_close, differences, noise
from rule_samples import A, W

import tangentgen

CUBIC = np.poly1d([0.5, -1.0, 2.0, 0.3])
SERIES = np.polynomial.Chebyshev([0.5, -1.0, 2.0, 0.3], domain=[-2, 3])


def reads_flat(a):
    return a.flat[5] * a.T.flat[1] + sum(x * x for x in a.flat) + np.sum(a.flat[1::5] ** 2)


def writes_flat(a):
    b = np.zeros((3, 3))
    b.flat[::4] = a[0, :3] ** 2
    b.flat[1] = a[1, 1]
    return b @ b


def joins_rows(a):
    return np.r_[0, a[0] ** 2, [1.5, a[1, 1]], np.arange(1, 3)] ** 2


def joins_columns(a):
    return np.c_[np.ones(3), a[:, 0] ** 2] @ np.r_["0,2", a[0], a[1]]


def evaluates_polynomials(a):
    return CUBIC(a) * SERIES(a[0, 0]) + np.poly1d([1.0, 0.0, 2.0])(a)


def builds_from_a_function(a):
    return np.fromfunction(lambda i, j: np.sin(i * a[0, 0] + j * a[1, 1]), (2, 3))


def takes_pieces(a):
    scale = a[0, 0]
    return np.piecewise(a, [a < -0.9, a > 0], [lambda t: scale * t * t, scale**2, np.sin])


def averages_a_generator(a):
    return statistics.mean(x * x for x in a[0])


def repeats_by_a_count(a):
    return np.array([a[0, 0] ** 2] * np.count_nonzero(a > 0) + [a[1, 1]] * np.sum(a[0] > -9))


def names_its_arguments(a):
    rolled = np.roll(shift=1, a=a)
    rolled[0] = rolled[1] ** 2
    return rolled


def scales_its_operands(a):
    x, k = a[0, 0] ** 2, 3.0
    return -0.5 * a * a + 3 * x * x + math.log(x / 100.0) * math.log(k * x) * math.log(k / x)


def measures_lengths(a):
    return math.hypot(a[0, 0], 2.0, a[1, 1]) * np.einsum("ij,j->i", a, W[:4])


@pytest.mark.parametrize(
    "f",
    [
        reads_flat,
        writes_flat,
        joins_rows,
        joins_columns,
        evaluates_polynomials,
        builds_from_a_function,
        takes_pieces,
        averages_a_generator,
        repeats_by_a_count,
        names_its_arguments,
        scales_its_operands,
        measures_lengths,
    ],
)
def test_first_and_second_derivatives_and_vector_mode(f):
    random = np.random.default_rng(0)
    seed, outer = noise(A, random), [noise(A, random), None]
    assert_close(tangentgen.jvp(f, (A,), (seed,)), [f(A), *differences(f, [A], [seed])])
    many = tangentgen.tangent(f, vector=True)(A, np.stack([seed, 2 * seed, 0 * seed], -1))[1]
    assert_close(many, np.multiply.outer(differences(f, [A], [seed])[0], [1, 2, 0]))
    second = tangentgen.jvp(slope_of(f), (A, seed), outer)[1]
    assert_close(second, differences(slope_of(f), [A, seed], outer), 1e-6)


def clipped(x, low, high, weights):
    return np.average(np.clip(x, low, high), weights=weights)


@pytest.mark.parametrize("low, high, weights", [(None, 0.9, None), (-0.9, None, abs(W))])
def test_a_stored_module_takes_none_for_an_option(low, high, weights):
    module = {}
    exec(tangentgen.source(tangentgen.tangent(clipped)), module)
    values = [W, low, high, weights]
    seeds = [noise(value, np.random.default_rng(1)) for value in values]
    assert_close(module["clipped_tangent"](*values, *seeds)[1], differences(clipped, values, seeds))


def test_an_iterator_is_not_read_twice():
    def f(x):
        return math.dist((x * k for k in (1, 2)), (0.0, 1.0))

    with pytest.raises(tangentgen.TangentError, match="Pass it a list"):
        tangentgen.jvp(f, (0.5,), (1.0,))


def test_a_range_with_a_moving_end_is_refused():
    with pytest.raises(tangentgen.TangentError, match="np.linspace"):
        tangentgen.jvp(lambda x: np.r_[0:x:5j], (0.5,), (1.0,))
