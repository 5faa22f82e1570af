"""Points where a function is harmless and the obvious formula for its slope is not."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage, special
from scipy.spatial import distance

from tangentgen import TangentWarning, derivative, hessian, jacobian, jvp

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
WHOLE = np.arange(-3.0, 4.0)


@pytest.mark.parametrize("offset", [0.0, 4e-16, 1e-9])
def test_gamma_ratios_that_are_polynomials(offset):
    def polynomials(t):
        x = WHOLE + t
        return np.stack([special.poch(x, 3), special.binom(x + 3, 3), special.poch(x, 0)])

    x = WHOLE + offset
    slopes = [3 * x**2 + 6 * x + 2, (3 * x**2 + 12 * x + 11) / 6, 0 * x]
    assert_allclose(derivative(polynomials)(offset), slopes, atol=1e-11)
    assert_allclose(derivative(polynomials, order=2)(offset), [6 * x + 6, x + 2, 0 * x], atol=1e-10)


def test_a_binomial_of_zero_is_a_sinc():
    def binomial(k):
        return special.binom(0.0, k)

    assert_allclose([derivative(binomial, order=n)(2.0) for n in (1, 2)], [1 / 2, -1 / 2])


def test_beta_at_a_zero():
    # Near a + b = 0 it is gamma(a) * gamma(b) * (a + b).
    assert_allclose(jacobian(lambda p: special.beta(p[0], p[1]))(np.array([0.5, -0.5])), -math.tau)


def test_polynomials_among_the_hypergeometric_functions():
    assert_allclose(derivative(lambda x: special.hyp1f1(-1, -3, x))(0.5), 1 / 3)
    laguerre = derivative(lambda x: special.eval_laguerre(np.arange(3), x))
    assert_allclose(laguerre(0.5), [0, -1, -1.5])


POINTS = np.array([[0.0, 0.0], [1.0, 0.5], [0.0, 0.0]])
METRICS = pytest.mark.parametrize("metric", ["euclidean", "cityblock", "chebyshev", "minkowski"])


@METRICS
def test_a_kernel_whose_coincident_points_stay_together(metric):
    def kernel(p):
        return np.exp(-distance.cdist(p[0] * POINTS + p[1], p[0] * POINTS + p[1], metric) ** 2)

    squares = distance.cdist(POINTS, POINTS, metric) ** 2
    expected = np.zeros((3, 3, 2, 2))
    expected[..., 0, 0] = (4 * squares**2 - 2 * squares) * np.exp(-squares)
    assert_allclose(hessian(kernel)(np.array([1.0, 0.3])), expected, atol=1e-14)


@METRICS
def test_coincident_points_that_part(metric):
    def kernel(t):
        return np.exp(-distance.pdist(POINTS + t * np.eye(3, 2), metric) ** 2)

    assert derivative(kernel)(0.0)[1] == 0
    with pytest.warns(TangentWarning, match="sqeuclidean"):
        assert np.isnan(derivative(kernel, order=2)(0.0)).tolist() == [False, True, False]


def test_sqeuclidean_of_complex_points():
    def square(u):
        return distance.sqeuclidean(u, np.ones(2))

    u, du = np.array([2j, 1 + 1j]), np.array([1 - 1j, 3j])
    assert_allclose(jvp(square, (u,), (du,))[1], (square(u + du) - square(u - du)) / 2)


@pytest.mark.parametrize("make", [derivative, jacobian])
def test_integer_data_round_what_is_cast_to_them(make):
    def totals(x, data):
        shifted = ndimage.shift(data, 1, order=0, cval=x)
        return x * np.array([shifted[0], np.sum(data, initial=x)])

    assert_allclose(make(totals)(2.25, np.arange(3)), [2, 5])
    assert_allclose(make(totals)(2.25, np.arange(3.0)), [4.5, 7.5])
