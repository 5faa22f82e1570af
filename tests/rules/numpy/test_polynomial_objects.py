"""poly1d and the series of numpy.polynomial, with coefficients that move."""

import numpy as np
import pytest
from library_checks import first, programs, second
from numpy.polynomial import Chebyshev, Legendre, Polynomial
from scipy import special

from tangentgen import TangentError, gradient

P = np.array([0.8, -1.7, 0.4])
X = np.linspace(-1.0, 2.0, 5)
CUBIC = np.poly1d([0.5, -1.0, 2.0, 0.3])


def with_values(p):
    return np.poly1d(p)(X * p[0]) + CUBIC.deriv()(p[1]) + Chebyshev(p, [-2, 3])(X + p[2])


def with_arithmetic(p):
    a = np.poly1d([p[0], 1.0, p[1]])
    b = (a * CUBIC - 2 * a**2) / (1 + p[2]) + [p[1], 1.0]
    b += -a
    return b(X) + b.integ(2, k=[p[0], 1.0])(X) + np.polyval(np.polyder(b), X) + b[2] + a(CUBIC)(X)


def with_series(p):
    a = Legendre(p, domain=[0, 3])
    b = (1 - a * a + p[0]).integ(lbnd=1.0).deriv(2) + (a**3).cutdeg(4) / 2
    return b(X) + b.convert(kind=Polynomial)(X) + a.coef[1] * a.degree()


def with_roots(p):
    own = np.poly1d(p, r=True) + 0.1
    return np.concatenate(
        [np.sort(own.roots), Chebyshev(p[::-1], [1, 4]).roots(), np.polymul(p, list(own))]
    )


def with_a_fit(p):
    return Polynomial.fit(X, np.exp(p[0] * X), 2).convert().coef + np.poly1d(
        np.polyfit(X, X * p[1], 1)
    )(p)


def with_a_high_degree(p):
    return special.legendre(40)(p / 9) + special.chebyc(3, monic=True)(p) + special.hermite(0)(p)


def with_stores(p):
    c = np.array([1.0, 2.0, 3.0])
    a = np.poly1d(c)
    c[1] = p[0] * p[1]
    a.coeffs[2] = p[2] ** 2
    return a(X) + c[2]


@programs(globals(), standing_alone="values")
def test_against_differences(f, check):
    check(f, P)


def squared(p):
    return (np.poly1d(p) * np.poly1d(p[1:])).deriv()(X) + (Polynomial(p) * Polynomial(p))(X)


def test_leading_coefficients_that_are_zero_still_count():
    first(with_values, np.zeros(3))
    for p in np.zeros(3), np.eye(3)[1]:
        first(squared, p)
        second(squared, p)


def test_a_series_at_a_column_gives_a_column():
    column = pytest.importorskip("pandas").Series(X, index=list("abcde"))
    found = gradient(lambda p: (Polynomial(p)(column) * column)["e"] + np.poly1d(p)(column)[4])(P)
    np.testing.assert_allclose(found, [2 + 4, 4 + 2, 8 + 1])


def stores_into_a_constant(p):
    line = Polynomial([1.0, 2.0])
    line.coef[0] = p[0]
    return line(1.0)


def sets_an_item(p):
    line = np.poly1d([1.0, 2.0])
    line[0] = p[0]
    return line(1.0)


@pytest.mark.parametrize(
    ("cause", "f"),
    [
        ("changes its length", lambda p: np.poly1d(p - P).coeffs[0]),
        ("polynomial first", lambda p: (p[0] * CUBIC)[0]),
        ("domain", lambda p: Chebyshev([1.0, 2.0], [0, p[0]])(1.0)),
        ("lost|read-only", stores_into_a_constant),
        ("no rule", sets_an_item),
    ],
)
def test_refusals(cause, f):
    with pytest.raises(TangentError, match=cause):
        gradient(f)(P)
