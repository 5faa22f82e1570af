"""Dual numbers."""

import cmath
import math
import pickle

import mpmath
import numpy as np
import pytest

from tangentgen import Dual, TangentError, rule


def parts(number):
    return number.value, number.tangent


def test_known_value():
    result = Dual(5, 1) ** 2 + 3 * Dual(5, 1)
    assert parts(result) == (40, 13) and str(result) == "40 + 13ε"
    assert f"{Dual(1.0, -2.0) / 3:.2f}" == "0.33 - 0.67ε"


FUNCTIONS = {
    "arithmetic": lambda m, x: (1 - x) * (x + 2) / (3 + x) - 2 / x + (-x) + (+x),
    "powers": lambda m, x: x**3 + 2**x + x**x + x**-0.5,
    "pieces": lambda m, x: abs(x - 1) * x + x % 0.25 * x,
    "circular": lambda m, x: m.sin(x) * m.cos(x) + m.tan(x),
    "inverse": lambda m, x: m.asin(x) + m.atan(x) * m.acos(x) + m.atan2(x, 1 + x),
    "hyperbolic": lambda m, x: m.tanh(x) + m.sinh(x) * m.asinh(x) + m.atanh(x),
    "exponential": lambda m, x: m.exp(x) * m.log(x) + m.sqrt(x) + m.log1p(x) * m.expm1(x),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_against_mpmath(name):
    f = FUNCTIONS[name]
    value, slope, curvature = map(float, mpmath.diffs(lambda x: f(mpmath, x), 0.6, 2))
    for _ in range(2):  # the second time takes the quick way
        assert parts(f(np, Dual(0.6, 2.0))) == pytest.approx((value, 2 * slope), 1e-12)
        assert f(np, Dual(0.6, [1, -3])).tangent == pytest.approx([slope, -3 * slope], 1e-12)
    assert f(np, Dual(Dual(0.6, 1), 1)).tangent.tangent == pytest.approx(curvature, 1e-12)


def test_a_function_without_source():
    f = eval("lambda x: x * np.exp(x) if x > 0 else -x")
    assert f(Dual(1.0, 1.0)).tangent == pytest.approx(2 * math.e)
    assert Dual.derivative(f, -1.0) == -1


def test_comparisons_and_steps_see_the_value():
    x = Dual(2.5, 1.0)
    assert x == 2.5 and 2 < x <= Dual(2.5, -1) and x != 3 and np.float64(3) > x and not Dual(0, 1)
    assert (math.floor(x), int(x), round(x), x // 1, np.ceil(x)) == (2, 2, 2, 2, 3)
    assert parts(max(x, Dual(3.0, 7.0))) == (3, 7)
    with pytest.raises(TypeError):
        hash(x)


def test_a_zero_tangent_stays_zero():
    assert np.sqrt(Dual(0.0, 0.0)).tangent == 0 and (Dual(0.0, 1.0) ** 0.5).tangent == math.inf


@pytest.mark.parametrize(
    "lose",
    [
        float,
        complex,
        math.sin,
        cmath.exp,
        np.float64,
        lambda x: np.array([x], float),
        lambda x: np.zeros(2).__setitem__(0, x),
        lambda x: np.zeros(2).__iadd__(x),
        lambda x: np.add.at(np.zeros(2), 0, x),
        lambda x: np.copyto(np.zeros(2), x),
        lambda x: (x * np.ones(2)).__setitem__(0, 1.0),
    ],
)
def test_no_tangent_is_dropped(lose):
    with pytest.raises(TangentError) as caught:
        lose(Dual(1.0, 1.0))
    assert isinstance(caught.value, TypeError)


def test_conjugates_magnitude_and_polar_form():
    z = Dual(-3.0, 6.0)
    assert parts(z.dual_conjugate()) == (-3, -6)
    assert parts(z * z.dual_conjugate()) == (z.magnitude() ** 2, 0)
    assert parts(abs(z)) == (3, -6)
    r, angle = z.polar()
    assert parts(r * np.exp(Dual(0.0, angle))) == (-3, 6)
    assert parts(Dual(3 + 4j, 1j).conjugate()) == (3 - 4j, -1j)
    assert abs(Dual(3 + 4j, 1j)).tangent == pytest.approx(0.8)
    with pytest.raises(ZeroDivisionError):
        Dual(0.0, 1.0).polar()


def test_arrays_of_duals():
    items = np.array([Dual(3.0, 1.0), Dual(4.0, 0.0)])
    assert np.sin(items)[0].tangent == pytest.approx(math.cos(3))
    assert parts(np.linalg.norm(items)) == pytest.approx((5, 0.6))
    assert parts(np.var(items)) == pytest.approx((0.25, -0.5))
    items *= Dual(2.0, 1.0)
    assert [parts(item) for item in items] == [(6, 5), (8, 4)]


def test_duals_of_arrays():
    v = Dual([1.0, 2.0], np.eye(2))
    x, y = v
    jacobian = np.stack([x * y + np.sin(x), 3.0, (v @ v), v[::-1][0], v.sum()]).tangent
    np.testing.assert_allclose(jacobian, [[2 + math.cos(1), 1], [0, 0], [2, 4], [0, 1], [1, 1]])
    solved = np.linalg.solve(np.eye(2) * Dual(2.0, 1.0), np.array([4.0, 8.0]))
    np.testing.assert_allclose(solved.tangent, [-1, -2])
    assert np.argmax(v) == 1 and v.shape == (2,)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(v)).tangent, np.eye(2))


def test_nesting():
    x, y = Dual(Dual(2.0, [1, 0]), [1, 0]), Dual(Dual(3.0, [0, 1]), [0, 1])
    np.testing.assert_allclose((x * x * y).tangent.tangent, [[6, 4], [4, 0]])
    outer = Dual(1.0, 1.0)
    assert (outer * (outer + Dual(Dual(1.0, 0.0), 1.0)).tangent).tangent == 1


def test_no_confusion_of_perturbations():
    d = Dual.derivative
    assert d(lambda x: x * d(lambda y: x + y, 1.0), 1.0) == 1
    assert d(lambda x: x * d(lambda y: x * y, 2.0), 3.0) == 6
    assert d(lambda x: x * d(lambda y: x, 1.0), 1.0) == 0
    assert d(lambda x: d(lambda y: d(np.sin, y), x), 1.0) == pytest.approx(-math.cos(1))
    assert d(lambda y: Dual(2.0, 1.0) * y * y, 3.0).tangent == 6


def test_rules():
    special = pytest.importorskip("scipy.special")
    x = Dual(0.5, 1.0)
    assert special.erf(x).tangent == pytest.approx(2 / math.sqrt(math.pi) * math.exp(-0.25))
    assert Dual.apply(math.sin, x).tangent == math.cos(0.5)
    doubled = np.frompyfunc(lambda x: 2 * x, 1, 1)
    with pytest.raises(TangentError, match="rule"):
        doubled(x)
    for slope in (2, 3):  # a new rule replaces the old

        @rule(doubled)
        def _(x, dx, slope=slope):
            return 2 * x, slope * dx

        assert [doubled(x).tangent for _ in range(2)] == [slope, slope]


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: Dual("1", 1), "must be a number"),
        (lambda: Dual(1.0, "1"), "must be a number"),
        (lambda: Dual([1.0, 2.0], [1, 2, 3]), "shape"),
        (lambda: Dual(1.0, [1, 2]) + Dual(1.0, [1, 2, 3]), "2 and 3"),
        (lambda: Dual(1.0, [1, 2]) + Dual(1.0, 1.0), "number of tangents"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(TangentError, match=message):
        make()
