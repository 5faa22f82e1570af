"""An infinity on the way to a finite result, and the NaN that remains where it must."""

import collections
import logging
import math
import random
import warnings

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from tangentgen import (
    Dual,
    TangentWarning,
    check,
    derivative,
    gradient,
    hessian,
    jacobian,
    jvp,
    tangent,
)

pytestmark = [
    pytest.mark.filterwarnings("ignore:(invalid value|divide by zero|overflow):RuntimeWarning"),
    pytest.mark.filterwarnings("error::tangentgen.TangentWarning"),
]

DOSES = np.array([0.0, 2.0])
EDGES = np.array([-np.inf, 0.0, 1.0, np.inf])


def logistic(x):
    return 1 / (1 + np.exp(x))


def hill(k):
    return np.sum(1 / (1 + (k / DOSES) ** 2))


def in_place(k):
    y = np.array([1.0, 1.0]) * k
    y /= DOSES
    y *= y
    y += 1
    return np.sum(1 / y)


def log_dose(k):
    return np.sum(logistic(2 * (np.log(k) - np.log(DOSES))))


def element_by_element(k):
    total = 0.0
    for i in range(2):
        total += 1 / (1 + (k / DOSES[i]) ** 2)
    return total


def shortest_path(x):
    best = math.inf
    for cost in (math.inf, 3.0):
        best = min(best, x * x * cost)
    return best + math.exp(-x * math.inf)


def bins(s):
    return np.diff(special.ndtr(EDGES / s))[2]


def partition(x):
    weights = np.exp(np.array([1000.0, 1.0]) * x)
    return x * x + 1 / (np.ones(2) @ weights) + 1 / weights.sum() + 1 / np.prod(weights)


PHI = math.exp(-0.5) / math.sqrt(2 * math.pi)
# Each with a point, and its first and second derivatives there.
ORDINARY = {
    "logistic": (lambda x: x + logistic(2000 * x), 1.0, 1, 0),
    "hill": (hill, 2.0, -0.25, 0.125),
    "in place": (in_place, 2.0, -0.25, 0.125),
    "logarithm of a dose": (log_dose, 2.0, -0.25, 0.125),
    "loop": (element_by_element, 2.0, -0.25, 0.125),
    "Python's infinity": (shortest_path, 1.0, 6, 6),
    "sech": (lambda x: np.sum(1 / np.cosh(x * np.array([0.0, 900.0])) ** 2), 1.0, 0, 0),
    "arctan": (lambda x: x * np.arctan(np.exp(900 * x)), 1.0, math.pi / 2, 0),
    "power": (lambda x: x + x ** np.float64(np.inf), 0.5, 1, 0),
    "only the tangent overflows": (lambda x: np.log(1 + np.exp(709 * x * x)), 1.0, 1418, 1418),
    "a ratio of such": (lambda x: x + np.exp(709 * x) / (1 + np.exp(709 * x)), 1.0, 1, 0),
}
OTHERS = {
    "bins": (bins, 1.0, PHI, -PHI),
    "distribution": (lambda s: np.diff(stats.norm.cdf(EDGES, 0.0, s))[2], 1.0, PHI, -PHI),
    "products": (partition, 1.0, 2, 2),
    "gamma": (lambda x: x + 1 / special.gamma(200 * x), 1.0, 1, 0),
    "incomplete gamma": (lambda x: x * special.gammainc(2.0, np.inf * x), 1.0, 1, 0),
    "run time": (lambda x: sum(g(2000 * x) for g in (logistic, abs)), 1.0, 2000, 0),
    "single precision": (lambda x: x + logistic(x * np.float32([88, 200])).sum(), 1.0, 1, 0),
    "root": (lambda x: optimize.brentq(lambda y: y - x + logistic(2000 * y), 0.5, 2), 1.0, 1, 0),
}


@pytest.mark.parametrize("name", ORDINARY | OTHERS)
def test_an_infinity_that_stays(name):
    f, x, slope, curvature = (ORDINARY | OTHERS)[name]
    firsts = [
        derivative(f),
        gradient(f),
        lambda x, g=tangent(f): g(x, 0.5)[1] * 2,
        lambda x: jvp(f, (x,), (1.0,))[1],
        lambda x: tangent(f, vector=True)(x, np.array([0.0, 1.0]))[1].sum(),
    ]
    seconds = [derivative(f, order=2), hessian(f), derivative(derivative(f))]
    for made, expected in [(firsts, slope), (seconds, curvature)]:
        for g in made:  # a second call takes the quick way in
            assert [g(x), g(x)] == pytest.approx([expected] * 2, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("name", ["logistic", "hill", "only the tangent overflows"])
def test_compiled(name):
    f, x, slope, curvature = ORDINARY[name]
    for g, expected in [
        (derivative(f, jit=True), slope),
        (gradient(f, jit=True), slope),
        (derivative(f, order=2, jit=True), curvature),
        (hessian(f, jit=True), curvature),
    ]:
        assert [g(x), g(x)] == pytest.approx([expected] * 2, rel=1e-9, abs=1e-9)


def test_planck():
    def radiance(temperature):
        return integrate.quad(lambda x: x**3 / np.expm1(x / temperature), 0, np.inf)[0]

    assert derivative(radiance)(2.0) == pytest.approx(32 * math.pi**4 / 15, rel=1e-7)


@pytest.mark.parametrize("how", [{}, {"jit": True}, {"chunk": 1}, {"sparse": True}])
def test_every_entry_of_a_steep_curve(how):
    places = np.linspace(-1, 1, 801)

    def curve(p):
        return logistic(p[0] * (places - p[1]))

    share = special.expit(-1000 * places) * special.expit(1000 * places)
    expected = np.stack([-places * share, 1000 * share], 1)
    found = jacobian(curve, **how)(np.array([1000.0, 0.0]))
    found = found.toarray() if "sparse" in how else found
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-13)


def test_a_large_sparse_jacobian():
    x = np.linspace(-1000, 1000, 41)
    found = jacobian(logistic, sparse=True)(x)
    expected = -special.expit(x) * special.expit(-x)
    np.testing.assert_allclose(found.toarray(), np.diag(expected), rtol=1e-9, atol=1e-300)


def test_results_of_any_structure():
    Pair = collections.namedtuple("Pair", "low high")

    def f(x):
        return {"both": Pair(logistic(2000 * x), [x, np.exp(2000 * x)]), "name": "steep"}

    found = jvp(f, (1.0,), (1.0,))[1]
    assert found == {"both": Pair(0.0, [1.0, math.inf]), "name": None}


def test_check_sees_the_mended_tangent():
    assert check(hill, 2.0)


def test_dual_numbers():
    assert Dual.derivative(hill, 2.0) == pytest.approx(-0.25)
    assert Dual.derivative(lambda x: x + logistic(2000 * x), 1.0) == 1


def saturating(dose):
    spare = np.where(dose > 0, 1 / dose, 0.0)
    ratio = 2 / dose
    return spare + 1 / (1 + ratio)


def rooted(x):
    root = np.sqrt(x)
    return root * root


def logarithm(x):
    level = np.log(x)
    return np.exp(level)


def squared_pole(x):
    ratio = 2 / x**2
    return 1 / (1 + ratio)


@pytest.mark.parametrize(
    "f, order, line",
    [(saturating, 1, 2), (saturating, 2, 2), (rooted, 1, 2), (logarithm, 1, 1)]
    + [(squared_pole, 2, 1)],
)
def test_a_pole_that_moves_is_nan_and_names_its_line(f, order, line):
    made = [derivative(f, order=order), (gradient, hessian)[order - 1](f, on_kink="branch")]
    for g in made * 2:
        with pytest.warns(TangentWarning, match="NaN although the value is finite") as caught:
            assert np.isnan(g(np.float64(0.0)))
        places = {(w.filename, w.lineno) for w in caught if w.category is TangentWarning}
        assert places == {(__file__, f.__code__.co_firstlineno + line)}


def test_only_the_direction_that_moves_a_pole_is_nan():
    with pytest.warns(TangentWarning, match="pole"):
        found = gradient(lambda p: p[2] + 1 / (1 + p[1] / p[0]))(np.array([0.0, 2.0, 1.0]))
    np.testing.assert_array_equal(found, [np.nan, 0, 1])


def test_what_is_rightly_not_finite_is_silent():
    assert derivative(math.sqrt)(0.0) == math.inf
    assert np.isnan(derivative(np.sqrt)(-1.0))
    assert math.isnan(jvp(math.sin, (1.0,), (math.nan,))[1])


CALLS = 0
HISTORY = []


class Tank:
    made = 0

    def __init__(self):
        self.level = 1.0

    def drain(self, x):
        Tank.made += 1
        self.level = self.level / 2 + x + logistic(2000 * x)
        return self.level * x


def test_side_effects_happen_once(capsys, caplog):
    count = 0

    def f(x, work):
        global CALLS
        nonlocal count
        CALLS, count = CALLS + 1, count + 1
        HISTORY.append("ran")
        print("running")
        logging.getLogger("tank").error("logged")
        warnings.warn("warned", stacklevel=1)
        work *= 2
        return work[0] * x + logistic(2000 * x)

    work, before = np.ones(2), (CALLS, len(HISTORY))
    with pytest.warns(UserWarning) as caught:
        assert derivative(f)(1.0, work) == 2
    assert (CALLS - before[0], len(HISTORY) - before[1], count) == (1, 1, 1)
    assert work.tolist() == [2, 2] and capsys.readouterr().out == "running\n"
    assert len(caplog.records) == [w.category for w in caught].count(UserWarning) == 1


def test_an_object_moves_on_once():
    tank, made = Tank(), Tank.made
    assert derivative(tank.drain)(1.0) == 2.5
    assert (tank.level, Tank.made) == (1.5, made + 1)


@pytest.mark.parametrize("order", [1, 2])
def test_random_numbers_are_drawn_once(order):
    def noisy(x, generator):
        return x * x * (generator.random() + random.random()) + logistic(2000 * x)

    generator, twin = np.random.default_rng(1), np.random.default_rng(1)
    random.seed(1)
    with pytest.warns(TangentWarning, match="random numbers"):
        assert np.isnan(derivative(noisy, order=order)(1.0, generator))
    assert generator.random() == twin.random(2)[1]
    own = random.Random(1)
    assert random.random() == [own.random(), own.random()][1]


def test_a_file_is_written_once(tmp_path):
    def f(x, path):
        with open(path, "a") as file:
            file.write("ran\n")
        return logistic(2000 * x)

    with pytest.warns(TangentWarning, match="uses write"):
        assert np.isnan(derivative(f)(1.0, str(tmp_path / "log")))
    assert (tmp_path / "log").read_text() == "ran\n"
