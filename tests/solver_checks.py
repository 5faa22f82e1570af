"""Comparing each kind of derivative of a program with that of its closed form."""

import mpmath
import numpy as np
import pytest

from tangentgen import derivative, hessian, source, tangent


def expected(exact, p, order):
    """`exact` takes and returns mpmath's numbers."""
    with mpmath.workdps(40):
        return float(mpmath.diff(exact, mpmath.mpf(p), order))


def check_first(f, exact, p, tolerance):
    value, slope = tangent(f)(p, 2.0)
    assert value == f(p)
    np.testing.assert_allclose(value, expected(exact, p, 0), rtol=tolerance)
    np.testing.assert_allclose(slope, 2 * expected(exact, p, 1), rtol=tolerance)
    assert tangent(f)(p, 0.0)[1] == 0


def check_vector(f, exact, p, tolerance):
    seeds = np.array([1.0, -3.0])
    value, slopes = tangent(f, vector=True)(p, seeds)
    assert value == f(p) and slopes.shape == (2,)
    np.testing.assert_allclose(slopes, seeds * expected(exact, p, 1), rtol=tolerance)


def check_second(f, exact, p, tolerance):
    found = derivative(f, order=2)(p)
    np.testing.assert_allclose(found, expected(exact, p, 2), rtol=tolerance, atol=tolerance)


def stored(f):
    """The tangent function of the general module, and that module's text."""
    text, namespace = source(tangent(f)), {"__name__": "stored"}
    exec(text, namespace)
    return namespace[f"{f.__name__}_tangent"], text


def check_stored(f, exact, p, tolerance):
    value, slope = stored(f)[0](p, 1.0)
    assert value == f(p)
    np.testing.assert_allclose(slope, expected(exact, p, 1), rtol=tolerance)


def check_hessian(f, exact, p, tolerance):
    first, second = expected(exact, p, 1), expected(exact, p, 2)
    mixed = second * p + first
    found = hessian(lambda v: f(v[0] * v[1]))(np.array([1.0, p]))
    np.testing.assert_allclose(found, [[second * p * p, mixed], [mixed, second]], rtol=tolerance)


def pairings(cases, **slow):
    """Each case with the quick checks, and the cases named for each of the others."""
    found = [(name, check) for name in cases for check in (check_first, check_vector)]
    found += [
        (n, globals()[f"check_{kind}"]) for kind, names in slow.items() for n in names.split()
    ]
    return pytest.mark.parametrize(("name", "check"), found)


def closed_form(cases, exact):
    """Add the decorated program to the cases."""

    def add(f):
        cases[f.__name__] = f, exact
        return f

    return add
