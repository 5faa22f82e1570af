"""A column for each of a few inputs: the passes on small functions, and what they compute."""

import math
import sys
import warnings

import numpy as np
import pytest
from scipy.integrate import quad

from tangentgen import TangentError, TangentWarning, gradient, jacobian, source
from tangentgen.analysis.describe import describe
from tangentgen.api.general import general_text
from tangentgen.backends.pipeline import specialise
from tangentgen.ir.printer import listing
from tangentgen.ir.types import ScalarType
from tangentgen.options import Columns, Options
from tangentgen.passes.columns.column import NoColumns
from tangentgen.passes.columns.split import Work

X = np.array([0.5, 1.0, 2.0])


def listings(function):
    """The IR of each function, by its parameters a and b."""
    options = Options(columns=Columns((("a", None), ("b", None))))
    found = specialise(function, dict.fromkeys("ab", ScalarType.REAL), frozenset("ab"), options)
    return [listing(each.procedure) for each in found.module.functions]


def test_seeds_fold_and_zeros_are_dropped():
    def f(a, b):
        y = math.sin(a)
        z = y * b
        return z * z

    (text,) = listings(f)
    assert "dy_da = math.cos(a)\n" in text and "dz_db = y\n" in text and "dy_db" not in text


def test_a_sign_keeps_a_zero_and_a_quotient_folds_its_seed():
    counts = np.array([1, 2])

    def f(a, b):
        return a * np.exp(-b / counts)

    (text,) = listings(f)
    assert "0.0" not in text and "db_db" not in text


def test_activity_reaches_a_fixed_point():
    def f(a, b):
        first = second = third = other = 1.0
        for _ in range(3):
            first, second = second, third
            other = other * a
            if other > 0:
                third = b
        return first * other

    (text,) = listings(f)
    assert "dfirst_db" in text and "dother_da" in text
    assert "dfirst_da" not in text and "dother_db" not in text


def scaled(value, factor):
    return math.sin(value) * factor


def test_a_callee_gets_only_the_columns_that_move():
    _, callee = listings(lambda a, b: scaled(a * a, 2.0) + b)
    assert "dvalue_da" in callee and "_db" not in callee


def countdown(a, b):
    return a if b < 0 else countdown(a * b, b - 1)


def test_recursion(whatever_the_cost):
    assert listings(countdown)
    assert gradient(countdown, (0, 1))(2.0, 1.5) == (0.75, 4.0)  # of a * b * (b - 1)


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b: sum(map(math.sin, iter([a, b]))),
        lambda a, b: quad(math.sin, a, b)[0],
        lambda a, b: {"sum": a + b},
    ],
)
def test_what_needs_vector_mode(function):
    with pytest.raises(NoColumns):
        listings(function)
    jacobian(function, (0, 1))(1.5, 0.5)


def spoil(array):
    array *= 0.0


def line(x, a, b):
    return a * x + b


def shifted(x, a, b):
    return np.exp(x + a) + np.sum(x + b)


def stores(x, a, b):
    out = np.zeros(3)
    view = out[1:]
    view[:] = a
    out[0] = b
    out *= x
    return out


def own_memory(x, a, b):
    first, second = x + a, x + b
    first[0] = second[1] * 2
    second += first
    return second


def spoilt_factor(x, a, b):
    data = x.copy()
    y = a * data
    spoil(data)
    return y + b


def masks(x, a, b):
    mask = x > 0.7
    return (a + 1) * mask + a * mask - b * mask


def comprehension(x, a, b):
    return [a * each + b for each in x]


def closure(x, a, b):
    total = 0.0 * x

    def add(term):
        nonlocal total
        total = total + a * term

    add(x * b)
    add(x)
    return total


def rebinding(x, a, b):
    a *= b
    a, b = b, a
    return a * x + b


def root_at_zero(x, a, b):
    return np.sqrt((x - 0.5) * b) + a


ONES, MASK = np.ones(3), np.array([0.0, 1.0, 1.0])
# The columns at a = 2 and b = 3.
CASES = {
    line: (X, ONES),
    shifted: (np.exp(X + 2), 3 * ONES),
    stores: (X * MASK, X * (1 - MASK)),
    own_memory: (MASK, [3.0, 1.0, 1.0]),
    spoilt_factor: (X, ONES),
    masks: (2 * MASK, -MASK),
    comprehension: (X, ONES),
    closure: (4 * X, 2 * X),
    rebinding: (3 * ONES, X + 2),
    root_at_zero: (ONES, np.sqrt((X - 0.5) / 3) / 2),
}
each_case = pytest.mark.parametrize("function", CASES, ids=lambda function: function.__name__)


@pytest.fixture
def whatever_the_cost(monkeypatch):
    monkeypatch.setattr(Work, "add", lambda *args, **options: None)


def assert_columns(function, derivative):
    x = X.copy()
    for _ in range(2):  # the second call takes the fast path
        found = derivative(x, 2.0, 3.0)
        assert type(found) is tuple and all(column.dtype == float for column in found)
        np.testing.assert_allclose(found, CASES[function], 1e-14)
        assert not any(np.shares_memory(found[0], each) for each in (x, found[1]))


@each_case
def test_live(function, whatever_the_cost):
    derivative = jacobian(function, ("a", "b"))
    assert derivative._columns.call([X, 2.0, 3.0])
    assert_columns(function, derivative)


@each_case
def test_stored(function, module_from, monkeypatch):
    (request,) = jacobian(function, ("a", "b"))._requests()
    request.at = {"x": describe(X), "a": ScalarType.REAL, "b": ScalarType.REAL}
    text = general_text([request]).text
    assert "directions" not in text.partition("# Helpers")[0]
    monkeypatch.setitem(sys.modules, "tangentgen", None)
    assert_columns(function, getattr(module_from(text), f"{function.__name__}_jacobian"))


def annotated(a: float, b: float):
    return a * math.log(b)


def test_annotated_numbers(module_from):
    module = module_from(source(gradient(annotated, ("a", "b"), value=True)))
    assert module.annotated_gradient(3.0, 2.0) == (3 * math.log(2), (math.log(2), 1.5))
    assert module.annotated_tangent(3.0, 2.0, np.ones(1), np.zeros(1))[1] == [math.log(2)]
    with pytest.raises(Exception, match="annotated number"):
        module.annotated_gradient(X, 2.0)


def test_entries_of_a_vector():
    def equations(v):
        x, y = v
        return [x * y, v[-1] ** 2 + np.sum(v)]

    derivative = jacobian(equations)
    assert derivative._columns.call([X[:2]])
    for _ in range(2):
        assert derivative(np.array([2.0, 3.0])).tolist() == [[3.0, 2.0], [1.0, 7.0]]
    with pytest.raises(TangentError, match="one number"):
        gradient(equations)(X[:2])


def test_a_list_in_vector_mode():
    derivative = jacobian(lambda v: [v[0] * v[1], 1.0, v[2]])
    for _ in range(2):
        assert derivative([2.0, 3.0, 4.0]).tolist() == [[3, 2, 0], [0, 0, 0], [0, 0, 1]]


def test_a_tie_warns_once(whatever_the_cost):
    def f(a, b):
        return 0.0 if a == b else (a - b) * 2

    with warnings.catch_warnings(record=True, action="always") as caught:
        assert gradient(f, (0, 1))(1.0, 1.0) == (0.0, 0.0)
    assert [each.category for each in caught] == [TangentWarning]


def test_an_infinity_on_the_way_is_mended(whatever_the_cost):
    derivative = gradient(lambda a, b: b / (1 + np.exp(-a)), (0, 1))
    with np.errstate(all="ignore"):
        for _ in range(2):
            assert derivative(-800.0, 2.0) == (0.0, 0.0)
