"""jit=True does what Python does, and notices changes."""

import dataclasses
import math
import threading

import numpy as np
import pytest
from scipy import special

import tangentgen
from tangentgen import TangentError, derivative, jacobian, source, tangent

numba = pytest.importorskip("numba")

V = np.array([0.7, -1.3, 2.1])
SCALE = 2.0
TABLE = np.array([1.0, 2.0])
SETTINGS = {"power": 2, "label": "demo"}
WORK = np.zeros(3)


def close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-12, atol=1e-14)


# Never stale


def weight():
    return SCALE * TABLE[1]


def reads_globals(x):
    return weight() * x ** SETTINGS["power"]


def test_globals_are_read_live(monkeypatch):
    monkeypatch.setitem(globals(), "TABLE", TABLE.copy())
    slope = derivative(reads_globals, jit=True)
    assert slope(3.0) == 24.0
    monkeypatch.setitem(globals(), "SCALE", 1.0)
    assert slope(3.0) == 12.0
    TABLE[1] = 5.0
    assert slope(3.0) == 30.0
    monkeypatch.setitem(SETTINGS, "power", 3)
    assert slope(3.0) == 135.0
    monkeypatch.setitem(globals(), "weight", lambda: 1.0)
    assert slope(3.0) == 27.0


@pytest.mark.parametrize("order, factor", [(1, 3.0), (2, 6.0)])
def test_closures_are_read_live(order, factor):
    k, table = 2.0, np.ones(1)

    def cubic(x):
        return k * table[0] * x**3

    slope = derivative(cubic, order=order, jit=True)
    assert slope(1.0) == 2 * factor
    table[0] = 4.0
    assert slope(1.0) == 8 * factor
    k = 1.0
    assert slope(1.0) == 4 * factor


def opaque(x):
    return eval("SCALE * x * x")


def square_scaled(x):
    return SCALE * x * x


@tangentgen.rule(opaque)
def opaque_rule(x, dx):
    return square_scaled(x), 2 * SCALE * x * dx


def test_a_users_rule_is_compiled_and_reads_its_globals_live(monkeypatch):
    g = tangent(lambda x: opaque(x) + x, jit=True)
    assert g(3.0, 1.0) == (21.0, 13.0)
    monkeypatch.setitem(globals(), "SCALE", 1.0)
    assert g(3.0, 1.0) == (12.0, 7.0)


# The language


@numba.njit
def compiled_cube(x):
    return x * x * x


def test_compiled_target_and_callee():
    assert derivative(compiled_cube, jit=True)(2.0) == 12.0
    assert derivative(lambda x: compiled_cube(2 * x), jit=True)(1.0) == 24.0
    assert derivative(lambda x, k: x * compiled_cube(k), jit="all")(1.0, 3.0) == 27.0


def power(x, n, *, scale=1.0):
    return scale if n == 0 else x * power(x, n - 1, scale=scale)


def midpoint(f, y, h=0.5):
    return y + h * f(y + 0.5 * h * f(y))


def test_recursion_keywords_and_defaults():
    g = tangent(power, wrt="x", jit=True)
    assert g(2.0, 3, dx=1.0) == (8.0, 12.0)
    assert g(2.0, 3, scale=0.5, dx=1.0) == (4.0, 6.0)


def halved(x, left=30):
    return x if x < 1.0 or left == 0 else halved(np.hypot(x, 0.0) / 2 + 0 * np.tanh(x), left - 1)


def test_recursion_that_the_values_decide():
    assert derivative(halved, jit=True)(5.0) == 0.125


def test_functions_as_arguments():
    # One step of y' = -k y multiplies by 1 - hk + (hk)²/2.
    assert derivative(lambda k: midpoint(lambda y: -k * y, 1.0), jit=True)(3.0) == 0.25
    assert derivative(midpoint, "y", jit=True)(lambda y: -3.0 * y, 1.0) == 0.625


@dataclasses.dataclass
class Spring:
    stiffness: float
    name: str = "coil"

    def energy(self, x):
        return 0.5 * self.stiffness * x * x


def test_objects_are_read_live():
    spring = Spring(4.0)
    force = derivative(spring.energy, jit=True)
    assert force(2.0) == 8.0
    spring.stiffness = 1.0
    assert force(2.0) == 2.0


def test_a_dictionary_of_several_types():
    def f(x, options):
        return sum(options["weights"][k] * x**k for k in range(options["terms"]))

    assert derivative(f, jit=True)(2.0, {"weights": V, "terms": 3, "name": "fit"}) == -1.3 + 8.4


def test_lists_and_tuples():
    def f(xs, pair):
        cells = [0] * 2
        cells[0] = xs[0] * pair[0]
        first, *rest = sorted(xs)
        return cells + [max(rest) * pair[1], first]

    result = tangent(f, jit=True)([1.5, 1, 3.0], (0.5, 2.0), [1.0, 2.0, 3.0], (1.0, 0.0))
    assert result == ([0.75, 0.0, 6.0, 1.0], [2.0, 0.0, 6.0, 2.0])


def test_single_precision_and_complex_numbers():
    g = tangent(lambda x: 2.0 * x * x / 3, jit=True)
    value, slope = g(V.astype(np.float32), np.ones(3, np.float32))
    assert value.dtype == slope.dtype == np.float32
    np.testing.assert_allclose(slope, 4 * V / 3, rtol=1e-6)
    close(g(1j, 1.0)[1], 4j / 3)
    close(g(3, 1)[1], 4.0)


def test_special_functions():
    g = tangent(lambda x: special.expit(x) + special.j0(x), jit=True)
    close(g(0.7, 1.0)[1], special.expit(0.7) * special.expit(-0.7) - special.j1(0.7))


def test_writes_reach_the_caller_and_not_the_seed():
    def shift(x):
        x[1:] += x[:-1]

    x, seed = V.copy(), np.ones(3)
    tangent(shift, jit=True)(x, seed)
    close(x, [0.7, -0.6, 0.8])
    close(seed, 1.0)


def test_vector_mode_runs_each_direction_from_the_same_start():
    def f(x, s):
        x[0] = x[0] * s
        return x[0] * x[1]

    x = np.array([2.0, 3.0])
    value, slopes = tangent(f, vector=True, jit=True)(x, 5.0, np.eye(3)[:2], np.eye(3)[2])
    assert value == 30.0
    close(slopes, [15.0, 10.0, 6.0])
    close(x, [10.0, 3.0])


# The primal's exceptions


def fragile(x, case):
    if case == 0:
        return 1.0 / x
    if case == 1:
        return math.log(x)
    if case == 2:
        return math.exp(x)
    if case == 3:
        return x**-2
    if case == 4:
        return x * TABLE[int(x)]
    if case == 5:
        return math.sqrt(x)
    if case == 6:
        return max(x, 1.0)
    raise KeyError(f"no case {case} at {x:.2f}")


@pytest.mark.parametrize(
    "x, case", [(0.0, 0), (0.0, 1), (-1.0, 1), (1e3, 2), (0.0, 3), (2.0, 4), (math.nan, 4)]
)
def test_raises_what_python_raises(x, case):
    with pytest.raises(Exception) as expected:  # noqa: B017
        fragile(x, case)
    with pytest.raises(expected.type):
        derivative(fragile, jit=True)(x, case)


def test_a_formatted_message_survives():
    with pytest.raises(KeyError, match="no case 9 at 1.50"):
        derivative(fragile, jit=True)(1.5, 9)


def test_does_not_raise_where_python_does_not():
    assert derivative(fragile, jit=True)(0.0, 5) == math.inf
    assert math.isnan(tangent(fragile, "x", jit=True)(math.nan, 6, 1.0)[0])
    assert tangent(lambda x: 1.0 / x[0], jit=True)(np.zeros(1), np.ones(1)) == (math.inf, -math.inf)


def test_integers_never_wrap():
    def term(x, n):
        factorial = 1
        for k in range(1, n + 1):
            factorial *= k
        return x / factorial + x * 2**-n

    slope = derivative(term, jit="all")
    for n in 20, 21, 30, 5:
        close(slope(1.0, n), 1 / math.factorial(n) + 2**-n)


def test_numpy_raises_when_it_is_told_to():
    g = tangent(lambda x: np.sum(1.0 / x), jit=True)
    assert g(np.zeros(2), np.ones(2))[0] == math.inf
    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        g(np.zeros(2), np.ones(2))
    with np.errstate(all="ignore"):
        assert g(np.ones(2), np.ones(2)) == (2.0, -2.0)


# Refusals


def stores_in_integers(x):
    cell = np.zeros(1, dtype=int)
    cell[0] = x
    return x * cell[0]


def stores_in_a_global(x):
    WORK[0] = x
    return WORK[0]


@pytest.mark.parametrize(
    "function, cause, line",
    [
        (stores_in_integers, "array of integers", "cell[0] = x"),
        (stores_in_a_global, "outside the function|a global", "WORK[0] = x"),
    ],
)
def test_a_refusal_shows_the_users_line_each_time(function, cause, line):
    g = tangent(function, jit=True)
    for _ in range(2):
        with pytest.raises(TangentError, match=cause) as caught:
            g(1.5, 1.0)
        assert line in str(caught.value) and "test_jit.py" in str(caught.value)


def test_an_unknown_value_of_jit_is_refused():
    with pytest.raises(TangentError, match='True, False or "all"'):
        tangent(weight, jit="every")


def test_every_kink_can_be_reported():
    with pytest.warns(tangentgen.TangentWarning, match="kink"):
        derivative(lambda x: abs(x), jit=True, on_kink="warn")(0.0)


def test_threads_may_meet_at_the_first_call():
    slope, results = derivative(lambda x: x * math.sin(x), jit=True), {}
    threads = [threading.Thread(target=lambda n=n: results.update({n: slope(n)})) for n in V]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    close([results[n] for n in V], np.sin(V) + V * np.cos(V))


def test_a_few_columns_on_a_long_array():
    def decay(p, t):
        return p[0] * np.exp(-p[1] * t)

    t, g = np.linspace(0.0, 1.0, 2000), jacobian(decay, jit="all")
    for rate in (1.0, 2.0, 3.0):
        fall = np.exp(-rate * t)
        np.testing.assert_allclose(g(np.array([5.0, rate]), t).T, [fall, -5.0 * t * fall])
    assert "directions" not in source(g, np.ones(2), t)
