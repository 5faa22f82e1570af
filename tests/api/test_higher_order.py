"""Derivatives of derivatives, however they are nested."""

import math

import mpmath
import numpy as np
import pytest
from pytest import approx

from tangentgen import TangentError, derivative, hessian, jvp, source, tangent


def bent(x, m=math):
    a = m.sin(x) * x
    b = m.exp(-0.3 * a * a) / (1.0 + x * x)
    for step in range(3):
        if step == 1 and b > 0:
            continue
        a, b = b * m.cos(a), a + b
    return m.sqrt(1.0 + b * b) * m.log(a + 2) ** 3


def with_helpers(x, m=math):
    def term(k):
        return x**k / (k + 1)

    return sum([term(k) * bent(x, m) for k in range(3)])


def in_an_array(x, m=math):
    cells = np.zeros(2, type(x))
    cells[0] = m.exp(x)
    cells[1] = cells[0] * x
    cells *= cells[::-1].copy()
    return cells.sum()


@pytest.mark.parametrize(
    "function, order",
    [(bent, 1), (bent, 2), (bent, 3), (bent, 6), (with_helpers, 3), (in_an_array, 3)],
)
def test_against_mpmath(function, order):
    with mpmath.workdps(40):
        expected = mpmath.diff(lambda x: function(x, mpmath), mpmath.mpf(0.7), order)
    assert derivative(function, order=order)(0.7) == approx(float(expected), rel=1e-11)


def test_code_grows_slowly_with_the_order():
    fourth, fifth = (len(source(derivative(bent, order=n), 0.7)) for n in (4, 5))
    assert fifth < 2.2 * fourth


def test_polynomial_at_zero_and_beyond_its_degree():
    def cubic(x, scale=2.0):
        return scale * sum(c * x**k for k, c in enumerate([1.0, 2.0, 3.0, 4.0]))

    assert [derivative(cubic, order=n)(0.0) for n in (1, 2, 3, 4)] == [4.0, 12.0, 48.0, 0.0]


def test_stored_module():
    namespace = {}
    exec(source(derivative(lambda x, y: np.exp(x * y), order=3)), namespace)
    y = np.array([1.0, 2.0])
    assert namespace["function_derivative"](0.5, y) == approx(y**3 * np.exp(0.5 * y))
    with pytest.raises(Exception, match="by a real number"):
        namespace["function_derivative"](y, 0.5)


def test_makers_of_makers():
    def f(x, y):
        return x**3 * y**2

    assert derivative(derivative(f, "x"), "y")(2.0, 3.0) == 72.0
    assert derivative(derivative(derivative(math.sin)))(0.0) == -1.0
    twice = tangent(tangent(f, "x"), ("y", "dx"))
    assert twice(2.0, 3.0, 1.0, dy=1.0, ddx=0.5) == ((72.0, 108.0), (48.0, 72.0 + 54.0))


def test_perturbations_are_not_confused():
    assert derivative(lambda x: x * derivative(lambda y: x + y)(1.0))(5.0) == 1.0
    assert derivative(lambda x: x * derivative(lambda y: x * y)(x))(5.0) == 10.0

    def three_deep(x):
        return derivative(lambda y: derivative(lambda z: (x * y * z) ** 2)(y))(x)  # 6 x**4

    assert derivative(three_deep)(2.0) == 192.0
    assert derivative(three_deep, order=2)(2.0) == 288.0


def test_newton_step_inside_the_function():
    def root(a):
        def residual(x):
            return x * x - a

        x = a
        for _ in range(8):
            value, slope = jvp(residual, (x,), (1.0,))
            x -= value / slope
        return x

    assert derivative(root)(2.0) == approx(0.5 / math.sqrt(2))
    assert tangent(root, vector=True)(2.0, np.array([1.0, 2.0]))[1] == approx([8**-0.5, 2**-0.5])


def test_decorator_and_function_argument_inside_the_function():
    def apply(f, t):
        return f(t) * t

    def outer(a):
        @derivative(order=2)
        def curvature(t):
            return math.sin(a * t)

        return curvature(1.0) + derivative(apply, "t")(lambda t: a * a * t, 3.0)

    assert derivative(outer)(0.5) == approx(-math.sin(0.5) - 0.25 * math.cos(0.5) + 6.0)


def test_masks_keep_a_real_derivative():
    mask = np.array([True, False])
    assert derivative(lambda x: (1 - mask * x) * x, order=2)(1.0).tolist() == [-2.0, 0.0]


def test_attribute_that_a_call_changes():
    class Counter:
        power = 2.0

    counter = Counter()

    def raise_power():
        counter.power += 1
        return 1.5

    def f(x):
        return counter.power * x * raise_power() * x**counter.power

    assert derivative(f, order=2)(1.0) == 36.0


def bound_by_default(p):
    scaled = [lambda z, k=k: z * k * k for k in p]
    return scaled[0](p[1])


def bound_to_a_square(p):
    def scaled(z, k=p[0] ** 2):
        return z * k

    return scaled(p[1])


def test_a_default_that_depends_on_the_inputs():
    point = np.array([2.0, 3.0])
    np.testing.assert_allclose(hessian(bound_by_default)(point), [[6.0, 4.0], [4.0, 0.0]])
    with pytest.raises(TangentError, match="default that depends on the inputs"):
        hessian(bound_to_a_square)(point)
