"""Functions that return `(result, aux)`."""

import dataclasses
import functools
import inspect
import json
import math
import pickle
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from parallel_functions import cubes_and_sum

from tangentgen import TangentError, TangentWarning, derivative, gradient, hessian, jacobian, source

pytestmark = pytest.mark.filterwarnings("error")
X = np.array([1.0, 2.0])


def power(x):
    square = x * x
    return square * x**3, {"square": square, "unit": "m"}


def energy(x, k=1.0):
    cubes = x**3
    return k * np.sum(cubes), {"cubes": cubes, "unit": "J"}


@pytest.mark.parametrize("jit", [False, "all"])
@pytest.mark.parametrize("value", [False, True])
@pytest.mark.parametrize("order, expected", [(1, 80.0), (2, 160.0), (3, 240.0)])
def test_a_derivative_of_any_order(order, expected, value, jit):
    g, aux = derivative(power, 0, order, jit, value=value, has_aux=True), power(2.0)[1]
    for _ in range(2):  # the second call takes the fast path
        assert g(2.0) == (((32.0, aux), expected) if value else (expected, aux))


@pytest.mark.parametrize("order, expected", [(1, (36.0, 24.0)), (2, (36.0, 16.0))])
def test_the_value_alone(order, expected, module_from):
    def f(x, y):
        return x**3 * y**2 / 3

    g = derivative(f, order=order, value=True)
    assert g(2.0, 3.0) == g(2.0, 3.0) == (24.0, expected[0])
    assert module_from(source(g)).f_derivative(2.0, 3.0) == (24.0, expected[0])
    by_y = 16.0 if order == 1 else 16 / 3
    assert derivative(f, (0, 1), order, value=True)(2.0, 3.0) == (24.0, (36.0, by_y))
    assert derivative(lambda x: sum(g(x, 3.0)))(2.0) == 36.0 + (36.0 if order == 1 else 18.0)


@pytest.mark.parametrize("options", [{}, {"chunk": 1}, {"jit": "all"}, {"on_kink": "raise"}])
@pytest.mark.parametrize(
    "make, expected", [(gradient, [3, 12]), (jacobian, [3, 12]), (hessian, [[6, 0], [0, 12]])]
)
def test_matrices(make, expected, options):
    g = make(energy, has_aux=True, **options)
    with_value = make(energy, has_aux=True, value=True, **options)
    assert inspect.signature(g) == inspect.signature(energy)
    for scale in (1.0, 2.0):
        found, aux = g(X, scale)
        (value, same), again = with_value(X, k=scale)
        assert found.tolist() == again.tolist() == (scale * np.array(expected)).tolist()
        assert (value, aux["unit"], same["cubes"].tolist()) == (9.0 * scale, "J", [1.0, 8.0])


@pytest.mark.parametrize(
    "make, f, x, value",
    [
        (gradient, energy, X, True),
        (hessian, energy, X, False),
        (jacobian, lambda p: ({"y": p["a"] ** 2}, "note"), {"a": 3.0}, True),
        (derivative, power, 2.0, False),
        (functools.partial(derivative, order=3), power, 2.0, True),
    ],
)
def test_a_stored_module(make, f, x, value, module_from):
    g = make(f, has_aux=True, value=value)
    np.testing.assert_equal(getattr(module_from(source(g)), g.__name__)(x), g(x))


def test_by_a_few_numbers():
    def decay(t, size, rate):
        shape = np.exp(-rate * t)
        return size * shape, {"shape": shape}

    g, t = jacobian(decay, ("size", "rate"), has_aux=True), np.linspace(0.0, 1.0, 10_000)
    assert "decay_columns" in source(g, t, 2.0, 3.0)
    for _ in range(2):
        (by_size, by_rate), aux = g(t, 2.0, 3.0)
        assert_allclose([by_size, by_rate], [np.exp(-3 * t), -2 * t * aux["shape"]])


def test_sparse():
    g = jacobian(lambda u: (np.diff(u**2), u[0]), sparse=True, has_aux=True)
    for first in (1.0, 2.0, 3.0):
        u = np.arange(50.0) + first
        matrix, aux = g(u)
        assert aux == first and np.array_equal(matrix.toarray(), np.diff(np.diag(2 * u), axis=0))


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_an_executor_and_a_pickle(pool):
    with pool(2) as executor:
        g = jacobian(cubes_and_sum, has_aux=True, executor=executor)
        results = g(X), pickle.loads(pickle.dumps(g))(X)
    assert [(matrix.tolist(), aux) for matrix, aux in results] == [([[3, 0], [0, 12]], 3.0)] * 2


def test_it_runs_once_and_aux_is_the_same_object():
    runs, lock = [], threading.Lock()

    def f(x):
        runs.append(1)
        return x * x, lock

    for make in (derivative, gradient, hessian, functools.partial(derivative, order=3, value=True)):
        runs.clear()
        result = make(f, has_aux=True)(3.0)
        assert len(runs) == 1 and (result[1] is lock or result[0][1] is lock)


def test_aux_is_that_of_the_run_that_gave_the_value():
    random = np.random.default_rng(0)

    def f(x):
        noise = random.normal()
        return noise * np.sum(x), noise

    found, noise = gradient(f, has_aux=True)(np.ones(40))  # a first run measures the memory
    assert (found == noise).all()


# An aux that has no derivative


@dataclasses.dataclass
class Report:
    norm: float
    text: str


def refused(x):
    text = json.dumps({"x": x.tolist()})
    return np.sum(x**3), (text, {float(x[0])}, float(repr(float(x[1]))))


def singular(x):
    gap = np.sqrt(x - x) / np.exp(1000 * (x - x))
    return np.sum(x**3), Report(np.linalg.norm(gap), f"{x[0]:.2f}")


def tied(x):
    hits, history = 0, []
    for each in x:
        if each == 1.0:
            hits += 1
        history.append(abs(each - 1.0))
    info = {"ones": np.sum(x == 1.0)}
    info["top"] = np.max(x - x)
    return np.sum(x**3), (hits, history, info)


def passed_on(x):
    return tied(x)


def unpacked(x):
    total, extras = passed_on(x)
    return total, extras


def held(x):
    pair = [np.sum(x**3), "text"]
    return pair


@pytest.mark.parametrize(
    "f", [refused, singular, tied, passed_on, unpacked, held, functools.partial(tied)]
)
def test_aux_causes_no_refusal_or_warning(f):
    found, aux = gradient(f, has_aux=True)(X)
    assert found.tolist() == [3.0, 12.0] and aux == f(X)[1]
    assert hessian(f, has_aux=True)(X)[0].tolist() == [[6.0, 0.0], [0.0, 12.0]]


def test_the_kinks_of_aux_are_not_reported():
    assert gradient(tied, has_aux=True, on_kink="raise")(X)[0].tolist() == [3.0, 12.0]


def test_a_tie_of_the_result_is_still_reported():
    def f(x):
        is_zero = x == 0
        return 1.0 if is_zero else math.expm1(x) / x, is_zero

    with pytest.warns(TangentWarning, match="exactly equal"):
        derivative(f, has_aux=True)(0.0)


def test_a_result_is_still_mended():
    def f(x):
        return 1 / (1 + np.exp(-x)), "logistic"

    with np.errstate(all="ignore"):
        assert derivative(f, has_aux=True)(-800.0) == (0.0, "logistic")
        assert derivative(f, order=2, value=True, has_aux=True)(-800.0) == ((0, "logistic"), 0)
        assert hessian(f, has_aux=True)(-800.0) == (0.0, "logistic")


def double(y):
    y *= 2.0
    return "doubled"


def changed_by_aux(x):
    y = x * x
    return y, double(y)


def changed_through_aux(x):
    y = x * x
    parts = [y]
    parts[0] *= 2.0
    return y, parts


def used_by_the_caller(x):
    first, second = both(x)
    third, unused = both(x)
    return first + third + 0 * second, unused


def both(x):
    return x * x, np.sin(x)


@pytest.mark.parametrize("f", [changed_by_aux, changed_through_aux, used_by_the_caller])
def test_what_also_reaches_the_result_is_differentiated(f):
    assert jacobian(f, has_aux=True)(X)[0].tolist() == [[4.0, 0.0], [0.0, 8.0]]


# Nesting


def test_aux_keeps_its_outer_derivative():
    def outer(a):
        (value, aux), slope = derivative(
            lambda x: (a * x**2, a**3 * x), value=True, has_aux=True
        )(a)
        return np.array([value, aux, slope])  # a**3, a**4 and 2 * a**2

    assert derivative(outer)(2.0).tolist() == jacobian(outer)(2.0).tolist() == [12.0, 32.0, 8.0]
    assert derivative(outer, order=2)(2.0).tolist() == [12.0, 48.0, 4.0]

    def total(x):
        slopes, aux = gradient(energy, has_aux=True)(x)
        return np.sum(slopes + aux["cubes"])

    assert gradient(total)(X).tolist() == [9.0, 24.0]
    matrix, aux = jacobian(gradient(energy, has_aux=True), has_aux=True)(X)
    assert matrix.tolist() == [[6.0, 0.0], [0.0, 12.0]] and aux["unit"] == "J"


def test_a_decorated_function_that_calls_itself():
    @derivative(has_aux=True)
    def repeated(x, n):
        if n == 0:
            return 1.0, 0
        rest, depth = repeated(x, n - 1)
        return x * rest, depth + 1

    assert repeated(2.0, 3) == (12.0, 3)


def falls_off(x):
    if x > 5:
        return x, "large"


@pytest.mark.parametrize(
    "f", [lambda x: x * x, lambda x: (x, x, x), lambda x: np.array([x, x]), falls_off, np.sin]
)
def test_anything_but_a_pair_is_refused(f):
    for make in (derivative, gradient, hessian):
        with pytest.raises(TangentError, match="must return a pair"):
            make(f, has_aux=True)(1.0)
    with pytest.raises(TangentError, match="must return a pair"):
        derivative(lambda x: derivative(f, has_aux=True)(x)[0])(1.0)


def test_repeated_eigenvalues_in_aux():
    def f(x):
        return np.sum(x**2), np.linalg.eigvalsh(np.diag(x)).max()

    assert_allclose(gradient(f, has_aux=True)(np.ones(2))[0], [2.0, 2.0])
