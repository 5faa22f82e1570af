"""Each distribution's densities, tails, quantiles and moments, to second order."""

import functools

import numpy as np
import pytest
from distribution_samples import CONTINUOUS, DISCRETE, exact_partials, six_methods
from modes import differences
from numpy.testing import assert_allclose
from scipy import stats

from tangentgen import jvp
from tangentgen.frontend.source import define

pytestmark = pytest.mark.filterwarnings("error")
# Second derivatives come from the same formulas, so one family for each helper is enough.
TWICE = "norm", "genpareto", "gamma", "beta", "t", "binom"


def function_of(name, count, calls):
    """A function of x and the parameters, which stand as {} in the calls."""
    names = ", ".join(f"p{n}" for n in range(count))
    items = ", ".join(f"family.{call.format(names)}" for call in calls)
    text = f"def f(x, {names}): return np.array([{items}])"
    return define(text, "f", {"family": getattr(stats, name), "np": np})


@functools.cache
def two_orders(f):
    """Its first and second derivatives along two directions."""
    text = """def g(point, u, v):
        return jvp(lambda *point: jvp(f, point, u)[1], point, v)"""
    return define(text, "g", {"f": f, "jvp": jvp})


def compare(f, point, moving, reference, twice):
    """The partial derivatives by the `moving` places, and with `twice` some of second order."""
    unit, tolerance = np.eye(len(moving), dtype=int), 1e-10
    last = len(moving) - 1
    pairs = sorted({(0, 0), (0, min(1, last)), (min(1, last),) * 2, (last, last)}) * twice
    orders = [*unit.tolist(), *[(unit[i] + unit[j]).tolist() for i, j in pairs]]
    exact = np.array(exact_partials(reference, [point[n] for n in moving], orders))

    def seed(i):
        return tuple(float(n == moving[i]) if n in moving else None for n in range(len(point)))

    for i in range(len(moving)):
        first = jvp(f, point, seed(i))[1]
        assert_allclose(first, exact[i], tolerance, 1e-300, err_msg=f"at {point} by {i}")
    for (i, j), expected in zip(pairs, exact[len(moving) :]):
        second = two_orders(f)(point, seed(i), seed(j))[1]
        # A second derivative may be the small difference of terms as large as the first ones.
        slack = tolerance * (abs(expected) + 1e-4 * (abs(exact[i]) + abs(exact[j]))) + 1e-25
        assert np.all(abs(second - expected) <= slack), (point, i, j, second, expected)


def quietly(f, *point):
    """Whether SciPy itself gets through without a warning."""
    try:
        return f(*point) is not None
    except RuntimeWarning:
        return False


@pytest.mark.parametrize("name", CONTINUOUS)
def test_continuous_against_mpmath(name):
    family, methods = CONTINUOUS[name], "pdf cdf sf logpdf logcdf logsf".split()
    f = function_of(name, len(family.shapes) + 2, [f"{method}(x, {{}})" for method in methods])

    for z in family.points:
        point = (0.5 + 2.0 * z, *family.shapes, 0.5, 2.0)

        def reference(x, *parameters, is_lower=z == family.points[0]):
            *shapes, loc, scale = parameters
            return six_methods(family, (x - loc) / scale, shapes, scale, is_lower)

        with np.errstate(all="warn" if quietly(f, *point) else "ignore", under="ignore"):
            compare(f, point, range(len(point)), reference, name in TWICE)


@pytest.mark.parametrize("name", DISCRETE)
def test_discrete_against_mpmath(name):
    family, methods = DISCRETE[name], "pmf cdf sf logpmf logcdf logsf".split()
    f = function_of(name, len(family.shapes), [f"{method}(x, {{}}, loc=2)" for method in methods])
    fixed = [shape for shape in family.shapes if isinstance(shape, int)]
    moving = range(1 + len(fixed), 1 + len(family.shapes))
    for k in family.points:
        point = (k + 2, *family.shapes)

        def reference(*shapes, k=k):
            return six_methods(family, k, [*fixed, *shapes], 1, k == family.points[0])

        with np.errstate(all="warn" if quietly(f, *point) else "ignore", under="ignore"):
            compare(f, point, moving, reference, name in TWICE)


def assert_like_differences(f, point, twice=False):
    """The derivatives along one direction, in which no integer moves."""
    way = tuple(None if type(x) is int else (x or 1) * (1 + n) / 7 for n, x in enumerate(point))

    def at(step):
        return f(*[x if dx is None else x + step * dx for x, dx in zip(point, way)])

    assert_allclose(jvp(f, point, way)[1], differences(at, 0.0), 2e-6, 1e-8)
    if twice:
        assert_allclose(two_orders(f)(point, way, way)[1], differences(at, 0.0, 2), 1e-4, 1e-6)


@pytest.mark.parametrize("name", CONTINUOUS)
def test_quantiles(name):
    shapes = CONTINUOUS[name].shapes
    f = function_of(name, len(shapes) + 2, ["ppf(x, {})", "isf(x, {})"])
    for q in (1e-5, 0.7):
        assert_like_differences(f, (q, *shapes, 0.5, 2.0), name == "gamma")


@pytest.mark.parametrize("name", [name for name in CONTINUOUS if "cauchy" not in name])
def test_moments_and_entropy(name):
    shapes = {"genpareto": (0.1,), "genextreme": (0.2,)}.get(name, CONTINUOUS[name].shapes)
    text = f"""def f(*at):
        return np.array([*stats.{name}.stats(*at, moments="mvsk"), stats.{name}.entropy(*at)])"""
    assert_like_differences(define(text, "f", {"np": np, "stats": stats}), (*shapes, 0.5, 2.0))


@pytest.mark.parametrize("name", DISCRETE)
def test_discrete_moments(name):
    text = f"def f(*at): return np.array(stats.{name}.stats(*at, moments='mvsk'))"
    f = define(text, "f", {"np": np, "stats": stats})
    assert_like_differences(f, (*DISCRETE[name].shapes, 2.0))


@pytest.mark.parametrize("name", ["gamma", "geom"])
def test_other_summaries(name):
    calls = "mean({}) var({}) std({}) entropy({}) median({}) interval(x,{})[1]".split()
    calls += [f"moment({order}, {{}})" for order in (1, 4)]
    point = {"gamma": (2.5, 0.5, 2.0), "geom": (0.3,)}[name]
    assert_like_differences(function_of(name, len(point), calls), (0.9, *point))
