"""The derivative at each of many points."""

import dataclasses
import inspect
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from parallel_functions import squares
from scipy import special, stats

from tangentgen import TangentError, derivative, gradient, jacobian, source

X = np.array([-1.5, 0.25, 2.0])
WEIGHTS = np.array([1.0, 2.0, 3.0])


def slopes(f, **options):
    return derivative(f, **{"elementwise": True} | options)


def is_one_call(g, *arguments):
    return "_at_points" in source(g, *arguments)


def branching(x):
    if x < 0:
        return math.exp(x)
    return x**3


def series(x, coefficients=(1.0, 2.0, 3.0)):
    total = 0.0
    for k, c in enumerate(coefficients):
        total += c * x**k
    return total


def with_helpers(x):
    x = np.asarray(x, dtype=float)
    if np.any(x > 10):
        raise ValueError(f"{x} is too large")

    def scaled(y):
        return y * x

    with np.errstate(all="ignore"):
        return scaled(series(np.where(x > 0, x, -x)))


def aliased(x):
    y = x * x
    z = y
    y += x  # a number is not changed in place, and an array is
    return z


def rebound(x):
    for y in np.outer(WEIGHTS, WEIGHTS):
        y = y * x
    return y


def masked(x):
    y = np.zeros(x.shape)
    y[x > 0] = np.sqrt(x[x > 0])
    is_low = x <= 0
    y[is_low] += x[is_low] ** 2
    return y


def selected(x):
    is_number, x = np.isscalar(x), np.atleast_1d(x)
    y, positive = np.ones_like(x), x[x > 0]
    is_low = x <= 0
    y[~is_low] = positive**2
    return y[0] if is_number else y.squeeze()


def from_the_first(x):
    x = np.atleast_1d(x)
    return x - x[0]


ON_ARRAYS = [
    (masked, [-3.0, 1.0, 0.5 / np.sqrt(2)]),
    (lambda x: np.atleast_1d(x) ** 2, 2 * X),
    (lambda x: np.sin(x) * x, np.sin(X) + X * np.cos(X)),
    (np.exp, np.exp(X)),
    (lambda x: 5.0, 0 * X),
    (lambda x: x, 1 + 0 * X),
    (series, 2 + 6 * X),
    (lambda x: sum(c * x**k for k, c in enumerate(WEIGHTS)), 2 + 6 * X),
    (lambda x: np.polyval(WEIGHTS, x), 2 * X + 2),
    (with_helpers, 1 + 4 * abs(X) + 9 * X**2),
    (lambda x: special.erf(x) * (x > 0), 2 / np.sqrt(np.pi) * np.exp(-(X**2)) * (X > 0)),
    (lambda x: stats.norm.cdf(x), np.exp(-(X**2) / 2) / np.sqrt(2 * np.pi)),
]
ONE_BY_ONE = [
    (branching, np.where(X < 0, np.exp(X), 3 * X**2)),
    (lambda x: max(x, 0.0) ** 2, 2 * np.maximum(X, 0)),
    (lambda x: np.sum(WEIGHTS * x**2), 12 * X),
    (lambda x: WEIGHTS * x, [WEIGHTS] * 3),
    (lambda x: np.array([x, x**2]), np.stack([X**0, 2 * X], -1)),
    (aliased, 2 * X),
    (lambda x: np.polyval(np.diag(WEIGHTS), x), [[2 * x, 2, 0] for x in X]),
    (np.vectorize(branching), np.where(X < 0, np.exp(X), 3 * X**2)),
    (rebound, [3 * WEIGHTS] * 3),
]


@pytest.mark.parametrize("f, expected", ON_ARRAYS + ONE_BY_ONE)
def test_the_slope_at_each_point(f, expected):
    found = slopes(f)(X)
    assert found.shape == np.shape(expected) and found.flags.writeable
    assert_allclose(found, expected, 1e-14)
    assert is_one_call(slopes(f), X) == any(f is each for each, _ in ON_ARRAYS)


@pytest.mark.parametrize("jit", [False, "all"])
@pytest.mark.parametrize("order", [1, 3])
def test_orders_and_values(order, jit):
    value, found = slopes(branching, order=order, jit=jit, value=True)(X)
    assert_allclose(value, np.where(X < 0, np.exp(X), X**3))
    assert_allclose(found, np.where(X < 0, np.exp(X), 3 * X**2 if order == 1 else 6))
    assert is_one_call(slopes(branching, order=order, jit=jit), X) == bool(jit)
    assert_allclose(
        slopes(lambda x: np.exp(2 * x), order=order, jit=jit)(X), 2**order * np.exp(2 * X)
    )


@pytest.mark.parametrize(
    "f, jit", [(squares, False), (lambda x: max(x, x) * x, False), (lambda x: max(x, x) * x, True)]
)
def test_kinds_of_points(f, jit):
    g = slopes(f, jit=jit)
    for points in ([1, 2], (1.0, 2.0), range(3), np.arange(6).reshape(2, 3).T, [], np.ones((0, 2))):
        assert_array_equal(g(points), 2.0 * np.asarray(points), strict=True)
    assert_array_equal(g(X.astype("f")), 2 * X.astype("f"), strict=True)
    assert g(3) == g(np.array(3.0)) == 6.0 and isinstance(g(3.0), float)
    column = pd.Series(X, list("abc"), name="x")
    pd.testing.assert_series_equal(g(column), 2 * column)
    for points in (["a"], [True], [[1.0], []], np.ma.array(X), {"a": 1.0}):
        with pytest.raises(TangentError, match="x must be a number or a plain array"):
            g(points)


@pytest.mark.parametrize("f", [lambda x, a: a * x**2, lambda x, a: a * math.pow(x, 2)])
def test_arrays_that_are_used_as_numbers_broadcast(f):
    assert_allclose(slopes(f)(X, 2.0), 4 * X)
    assert_allclose(slopes(f)(X, a=WEIGHTS), 2 * X * WEIGHTS)
    assert_allclose(slopes(f)(X, WEIGHTS[:2, None]), 2 * X * WEIGHTS[:2, None])
    by_x, by_a = slopes(f, wrt=("x", "a"))(X, 2)
    assert_allclose([by_x, by_a], [4 * X, X**2])
    assert slopes(f, elementwise="x")(X, WEIGHTS).shape == (3, 3)
    with pytest.raises(TangentError, match='write elementwise="x"'):
        slopes(f)(X, WEIGHTS[:2])
    with pytest.raises(TangentError, match="different labels"):
        slopes(f)(pd.Series(X), pd.Series(X, [2, 1, 0]))


def test_other_arrays_are_passed_whole():
    for coefficients in (WEIGHTS, list(WEIGHTS)):
        assert_allclose(slopes(series)(X, coefficients), 2 + 6 * X)
    assert_allclose(slopes(lambda x, data: np.sum((data - x) ** 2))(X, WEIGHTS), 6 * X - 12)
    assert_allclose(slopes(lambda x, a, c: a * c[1] * x)(X, X, WEIGHTS), 2 * X)
    assert_allclose(slopes(lambda x, *c, k=1: k * c[1] * x)(X, 1.0, 2.0, k=3), [6, 6, 6])


def test_an_array_that_could_be_either_must_be_named():
    def f(x, a):
        return np.squeeze(a * x)

    with pytest.raises(TangentError, match=r'elementwise=\("x", "a"\) for the first'):
        slopes(f)(X, WEIGHTS)
    assert_allclose(slopes(f, elementwise=("x", "a"))(X, WEIGHTS), WEIGHTS)
    with pytest.raises(TypeError) as caught:
        slopes(lambda x, n: sum(x**k for k in range(n)))(X, np.arange(3))
    assert 'elementwise=("x", "n")' in caught.value.__notes__[0]


def centred(x):
    x = np.asarray(x)
    return x - x.mean()


@pytest.mark.parametrize(
    "f",
    [
        centred,
        np.cumsum,
        from_the_first,
        lambda x: x * x[::-1],
        lambda x: x / x.size,
        lambda x: np.dot(np.eye(3), x),
        lambda x: x - x[x > 0].mean(),
        lambda x: 2 * centred(x**2),
        lambda x: np.sum(np.sin(x)),
        lambda x: x / np.linalg.norm(x),
        lambda x: np.where(x > np.median(x), x, 0.0),
        lambda x: special.softmax(x),
    ],
)
def test_a_function_that_mixes_its_points_is_refused(f):
    with pytest.raises(TangentError, match="combine the entries"):
        slopes(f)(X)


def test_code_for_arrays_gets_one_entry_at_a_time():
    assert slopes(selected)(X).tolist() == [0.0, 0.5, 4.0]
    assert slopes(selected, order=2)(2.0) == 2.0


def test_a_method_is_not_taken_for_numpys():
    class Limiter:
        def clip(self, x):
            return x * x if x > 0 else x

    limiter = Limiter()
    assert slopes(lambda x: limiter.clip(x))(X).tolist() == [1.0, 0.5, 4.0]


def test_a_reduction_that_only_ends_a_loop_is_fine():
    def root(a):
        x = a + 1.0
        while np.max(np.abs(x * x - a)) > 1e-14:
            x = (x + a / x) / 2
        return x

    assert_allclose(slopes(root)(WEIGHTS), 0.5 / np.sqrt(WEIGHTS))


def test_effects_happen_at_each_point(capsys):
    def noisy(x):
        print("run")
        return x

    slopes(noisy)(X)
    assert capsys.readouterr().out == "run\n" * 3
    assert len(set(slopes(lambda x: x * np.random.rand())(X))) == 3


@dataclasses.dataclass(frozen=True)
class State:
    position: float
    speed: float


@pytest.mark.parametrize("jit", [False, "all"])
def test_results_that_are_tuples(jit):
    for f in (lambda x: (np.sin(x), 1.0), lambda x: (math.sin(x), 1.0)):
        first, second = slopes(f, jit=jit)(X)
        assert_allclose([first, second], [np.cos(X), 0 * X])
        assert [each.shape for each in slopes(f, jit=jit)([])] == [(0,), (0,)]


def test_records_and_aux():
    assert_allclose(slopes(lambda x: State(x**2, x))(X).position, 2 * X)
    (value, aux), found = slopes(lambda x: (x**2, {"y": -x, "n": 1}), has_aux=True, value=True)(X)
    assert_array_equal([value, aux["y"], aux["n"], found], [X**2, -X, [1, 1, 1], 2 * X])
    found, (sign, mean) = slopes(lambda x: (x**2, ("-+"[int(x > 0)], x.mean())), has_aux=True)(X)
    assert (found.tolist(), sign.tolist()) == ([-3.0, 0.5, 4.0], ["-", "+", "+"])


def test_methods_pickles_and_stored_modules(module_from):
    class Spring:
        stiffness = 3.0

        def energy(self, x):
            return self.stiffness * x**2 / 2

    assert_allclose(slopes(Spring().energy)(X), 3 * X)
    assert_allclose(pickle.loads(pickle.dumps(slopes(squares)))(X), 2 * X)
    assert inspect.signature(slopes(series)) == inspect.signature(series)
    text = source(slopes(branching, order=2))
    assert "import tangentgen" not in text and "from tangentgen" not in text
    stored = module_from(text).branching_derivative_elementwise
    assert_allclose(stored(list(X)), np.where(X < 0, np.exp(X), 6 * X))
    stored = module_from(source(slopes(series))).series_derivative_elementwise
    assert_allclose(stored(X, WEIGHTS), 2 + 6 * X)


def test_nested():
    def misfit(p):
        return np.sum(slopes(lambda x: p[0] * math.sin(x) + p[1] * x**2)(X))

    assert_allclose(gradient(misfit)(np.ones(2)), [np.cos(X).sum(), 2 * X.sum()])
    g = slopes(lambda x, a=1.0: a * x**3)
    assert_allclose(jacobian(g)(X), np.diag(6 * X))
    assert_allclose(slopes(g)(X), 6 * X)
    assert_allclose(derivative(lambda a: g(X, a * WEIGHTS), order=1)(2.0), 3 * X**2 * WEIGHTS)


def test_the_error_for_an_array_points_to_it():
    with pytest.raises(TangentError, match=r"derivative\(branching, elementwise=True\)"):
        derivative(branching)(X)
