"""`on_kink`: reporting the points where the derivative is only that of the branch taken."""

import math
import warnings

import numpy as np
import pytest

import tangentgen
from tangentgen import TangentError, derivative, tangent


def shortcut(x):
    if x == 0:
        return 0.0
    return math.sin(x)


def truthy(x):
    if x:
        return x
    return 0.0


def counting_down(x):
    while x > 0:
        x = x - 1
    return x


def through_a_list(x):
    return sum(g(x) for g in (math.sin, abs))


KINKS = {
    "abs": (lambda x: abs(x), 0.0),
    "abs itself": (abs, 0.0),
    "fabs": (lambda x: math.fabs(x - 1), 1.0),
    "complex abs": (lambda x: abs(1j * x), 0.0),
    "array abs": (lambda x: np.abs(x - np.arange(3)).sum(), 2.0),
    "sign": (lambda x: np.sign(x), 0.0),
    "max": (lambda x: max(x, 1), 1.0),
    "min of three": (lambda x: min(5, x, 1), 1.0),
    "max of a list": (lambda x: max([x, 2 - x]), 1.0),
    "max of a generator": (lambda x: max(x * k for k in range(3)), 0.0),
    "maximum": (lambda x: np.maximum(x, 0), 0.0),
    "clip": (lambda x: np.clip(x, None, 1), 1.0),
    "np.max": (lambda x: np.max(np.array([[x, 1], [0, 5]]), axis=1).sum(), 1.0),
    "argmin": (lambda x: np.array([x, 1.0])[np.array([x, 1.0]).argmin()], 1.0),
    "sort": (lambda x: np.sort(np.array([x, 5, 1.0]))[0], 1.0),
    "where": (lambda x: np.where(x > 1, x, 1.0), 1.0),
    "greater": (lambda x: x * np.greater(x, 1), 1.0),
    "hypot": (lambda x: math.hypot(x, 0.0), 0.0),
    "norm": (lambda x: np.linalg.norm(np.ones(2) * x), 0.0),
    "floor": (lambda x: x * math.floor(x), 2.0),
    "int": (lambda x: x * int(x), 2.0),
    "round": (lambda x: x * round(x), 2.5),
    "remainder": (lambda x: x % 1.5, 3.0),
    "floor division": (lambda x: x * (x // 1.5), 3.0),
    "equality": (shortcut, 0.0),
    "truth": (truthy, 0.0),
    "not": (lambda x: 0.0 if not x else x, 0.0),
    "or": (lambda x: x or 1.0, 0.0),
    "chain": (lambda x: x if 0 < x < 1 else 1.0, 1.0),
    "loop": (counting_down, 3.0),
    "comprehension": (lambda x: sum([x for k in range(3) if x > k]), 1.0),
    "run time": (through_a_list, 0.0),
}


@pytest.mark.parametrize("name", KINKS)
def test_reported_at_the_kink_alone(name):
    f, x = KINKS[name]
    strict = derivative(f, on_kink="raise")
    assert strict(x + 0.25) == derivative(f)(x + 0.25)
    with pytest.raises(TangentError, match="kink"):
        strict(x)
    with pytest.raises(TangentError, match="kink"):
        tangent(f, vector=True, on_kink="raise")(x, np.array([0.0, 1.0]))


@pytest.mark.parametrize("f, offset", [(shortcut, 1), (through_a_list, 1)])
def test_a_warning_has_the_users_line_and_changes_nothing(f, offset):
    with pytest.warns(RuntimeWarning, match="branch taken") as caught:
        assert tangent(f, on_kink="warn")(0.0, 1.0) == tangent(f, on_kink="branch")(0.0, 1.0)
    assert [(w.filename, w.lineno) for w in caught] == [
        (__file__, f.__code__.co_firstlineno + offset)
    ]


def test_a_loop_warns_once():
    def f(x):
        return sum([abs(x) for _ in range(5)])

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        derivative(f, on_kink="warn")(0.0)
    assert len(caught) == 1


def test_ties_that_stay_tied_are_no_kinks():
    def f(x, y, n):
        return max(x, x) + abs(y) + (x if n == 2 else 0.0) + np.max(np.array([x, x]))

    assert tangent(f, on_kink="raise")(1.0, 0.0, 2, dx=1.0, dy=0.0) == (3, 3)


@pytest.mark.parametrize("maker", ["gradient", "jacobian", "hessian"])
def test_every_maker(maker):
    made = getattr(tangentgen, maker)(lambda v: np.sum(np.abs(v) * v), on_kink="raise")
    assert np.all(np.isfinite(made(np.array([1.0, 2.0]))))
    with pytest.raises(TangentError, match="abs at 0"):
        made(np.array([1.0, 0.0]))


def test_higher_orders():
    second = derivative(lambda x: abs(x) * x, order=2, on_kink="raise")
    assert second(-1.0) == -2
    with pytest.raises(TangentError, match="abs at 0"):
        second(0.0)


def test_the_default_costs_nothing():
    assert "report" not in tangentgen.source(tangent(shortcut), 0.0, 1.0)
