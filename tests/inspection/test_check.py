"""`check`: no false alarm on a right tangent, and no pass for a wrong one."""

import cmath
import copy
import dataclasses
import json
import math
import random
import sys

import numpy as np
import pytest

from tangentgen import TangentError, check, constant, rule


def bisect(a, tolerance, high):
    low = 0.0
    while high - low > tolerance:
        middle = (low + high) / 2
        if middle * middle < a:
            low = middle
        else:
            high = middle
    return (low + high) / 2


def newton(a):
    x = a
    while abs(x * x - a) > 1e-8:
        x = (x + a / x) / 2
    return x


def repeated(x, n):
    return sum([x for _ in range(n)])


HILBERT = 1 / (np.arange(3)[:, None] + np.arange(3) + 1)

SMOOTH = {
    "plain": (lambda x: x - math.exp(-2 * math.sin(4 * x) ** 2), math.pi / 16),
    "integer": (lambda x: x * x + 3 * x, 5),
    "minimum": (lambda x: (x - 1) ** 2, 1.0),
    "inflection": (lambda x: x**3 - 3 * x * x + 3 * x - 1, 1.0),
    "steep inflection": (lambda x: 1e30 * x**3, 0.0),
    "identity": (lambda x: math.sin(x) ** 2 + math.cos(x) ** 2 - 1, 0.7),
    "constant": (lambda x: 3.0, 1.0),
    "fast": (lambda x: math.sin(1e6 * x), 1.0),
    "fast at zero": (lambda x: math.sin(1e20 * x), 0.0),
    "ripple": (lambda x: x + 1e-9 * math.sin(1e9 * x), 1.0),
    "narrow": (lambda x: math.exp(-((x - 1) ** 2) * 1e8), 1.0001),
    "offset": (lambda x: 1e20 + x, 1.0),
    "tiny value": (lambda x: 1e-200 * x * x, 3.0),
    "tiny input": (lambda x: math.log(x), 1e-200),
    "negligible input": (lambda x: math.exp(x), 1e-30),
    "huge value": (lambda x: math.exp(x), 700.0),
    "huge input": (lambda x: math.sin(x), 1e9),
    "cancellation": (lambda x: x + ((1e8 + x) - 1e8), 1.0),
    "cancelling roots": (lambda x: math.sqrt(x * x + 1) - x, 1e4),
    "cancelling quotient": (lambda x: (1 - math.cos(x)) / x**2, 1e-3),
    "saturated": (lambda x: math.tanh(x), 30.0),
    "beside a kink": (lambda x: max(x, 0), -1e-9),
    "beside a corner": (lambda x: abs(x - 1), 1 + 1e-7),
    "beside a pole": (lambda x: 1 / (x - 1), 1 + 1e-6),
    "on a stair": (lambda x: math.floor(x), 1000.5),
    "edge of the domain": (lambda x: x**1.5, 0.0),
    "harmless shortcut": (lambda x: math.sin(x) / x if x else 1.0, 0.0),
    "harmless abs": (lambda x: x * abs(x), 0.0),
    "float32": (lambda x: np.sin(x) * x, np.float32(1.3)),
    "float32 array": (lambda x: np.sum(np.exp(x)), np.linspace(0, 1, 100, dtype=np.float32)),
    "float32 inside": (lambda x: float(np.sin(np.float32(x))), 1.3),
    "complex": (lambda z: abs(z) * cmath.exp(z), 1 + 2j),
    "complex result": (lambda x: np.fft.fft(x), np.arange(4.0)),
    "matrix": (lambda a: np.linalg.inv(a), HILBERT),
    "large": (lambda x: np.cumsum(np.sin(x)) ** 2, np.linspace(-1, 3, 2000)),
    "mixed scales": (lambda x: np.sum(np.log(x)), np.logspace(-20, 20, 50)),
    "iteration": (newton, 2.0),
}
WRONG = {
    "shortcut": (lambda x: 0.0 if x == 0 else math.sin(x), 0.0),
    "noisy shortcut": (lambda x: 1.0 if x == 0 else (math.exp(x) - 1) / x, 0.0),
    "flat shortcut": (lambda x: 0 if x == 0 else (1 - math.cos(x)) / x, 0.0),
    "coarse bisection": (lambda a: bisect(a, 1e-3, 4.0), 2.0),
    "bisection": (lambda a: bisect(a, 1e-10, 4.0), 2.0),
    "full bisection": (lambda a: bisect(a, 1e-15, 4.0), 2.0),
    "moving bracket": (lambda a: bisect(a, 1e-6, a), 2.0),
    "small part": (lambda x: x + constant(x) * 1e-4, 1.0),
    "tiny value": (lambda x: 1e-20 * constant(x), 1.0),
    "negligible input": (lambda x: constant(math.exp(x)), 1e-30),
    "fast": (lambda x: constant(math.sin(1e6 * x)), 1.0),
    "should be zero": (lambda x: x - constant(x), 1.0),
    "float32": (lambda x: constant(x) * x, np.float32(2)),
    "imaginary part": (lambda z: z.real + constant(z.imag), 1 + 1j),
    "one of many": (lambda x: np.sum(x[1:] ** 2) + constant(x[0]), np.ones(500)),
}
KINKED = {
    "abs": (lambda x: abs(x), 0.0),
    "max": (lambda x: max(x, 1), 1.0),
    "slight": (lambda x: math.exp(x) + 1e-3 * abs(x - 2), 2.0),
    "jump": (lambda x: x if x > 1 else x * x + 5, 1.0),
    "floor": (lambda x: math.floor(x), 1.0),
    "sign": (lambda x: np.sign(x), 0.0),
    "root": (lambda x: math.sqrt(x), 0.0),
    "cusp": (lambda x: math.sqrt(abs(x)), 0.0),
    "float32": (lambda x: np.abs(x - 1) + x * x, np.float32(1)),
    "norm": (lambda x: np.linalg.norm(x), np.zeros(3)),
    "one of many": (lambda x: np.abs(x).sum(), np.arange(100.0)),
}
VERDICTS = {"agreement": SMOOTH, "disagreement": WRONG, "kink": KINKED}


@pytest.mark.parametrize("verdict, name", [(v, n) for v, cases in VERDICTS.items() for n in cases])
def test_verdict(verdict, name):
    found = check(*VERDICTS[verdict][name])
    assert found.verdict == verdict, found
    assert bool(found) is (verdict == "agreement")


def test_no_false_alarm_at_random_points():
    def f(x, a, b):
        return np.array([a * np.sin(b * x), np.tanh(x) + a, np.log1p(x * x) - b, (x + a) - a])

    generator = np.random.default_rng(0)
    for x, a, b in (10 ** generator.uniform(-5, 4, (100, 3))).tolist():
        assert check(f, x, a, b, wrt="x"), (x, a, b)


def test_a_wrong_rule_is_exposed():
    def power(x, y):
        return x**y

    @rule(power)
    def _(x, y, dx, dy):
        return x**y, y * x ** (y - 1) * dx + x**y * math.log10(x) * dy

    found = check(power, 2.0, 3.0)
    assert [entry.verdict for entry in found.entries] == ["agreement", "disagreement"]
    assert found.entries[1].difference == pytest.approx(8 * math.log(2))
    assert check(power, 2.0, 3.0, seed={"x": 2.0}).entries[0].tangent == 24
    assert check(power, 2.0, 3.0, rtol=0.9) and "wrong rule" in str(found)

    @rule(power)
    def _(x, y, dx, dy):
        return x**y + 1, y * x ** (y - 1) * dx

    assert "The value is 8, but the tangent function returns 9" in str(check(power, 2.0, 3))


def test_the_report_names_the_cause():
    def f(x):
        if x == 0:
            return 0.0
        return math.sin(x)

    assert "if x == 0:" in str(check(f, 0.0))
    assert "-1 on the left, 1 on the right" in str(check(abs, 0.0))
    assert "bisection" in str(check(*WRONG["bisection"]))
    assert json.loads(check(math.sqrt, 0.0).to_json())["entries"][0]["tangent"] == "inf"


@dataclasses.dataclass
class State:
    position: np.ndarray
    history: list
    options: dict


def test_written_arguments_are_checked_and_left_alone():
    def advance(state, again, leak):
        state.position *= state.options["rate"]
        again[0] += state.history.pop()
        state.history.append(constant(again[1]) if leak else again[1])

    state = State(np.array([1.0, 2.0]), [3.0], {"rate": 1.5, "name": "a"})
    before = copy.deepcopy(state)
    found = check(advance, state, state.position, False)
    assert found and len(found.entries) == 4
    leaky = check(advance, state, state.position, True)
    assert {e.output for e in leaky.entries if e.verdict != "agreement"} == {
        "final state.history[0]"
    }
    assert repr(state) == repr(before)


def test_an_output_argument_is_checked():
    def fill(x, out, log, leak):
        out[0] = constant(x) if leak else x * x
        log.append(x)

    assert check(fill, 2.0, np.zeros(2), [], False)
    assert not check(fill, 2.0, np.zeros(2), [], True, wrt="x")


def test_counts_are_held():
    assert [entry.direction for entry in check(lambda x, n: repeated(x, n), 2, 3).entries] == ["x"]


def test_inconclusive():
    generator = random.Random(0)
    noisy = check(lambda x: x + generator.random(), 1.0)
    assert not noisy and noisy.verdict == "inconclusive" and "another value" in str(noisy)
    assert check(lambda x: np.log(x), -1.0).verdict == "inconclusive"


def test_bad_input():
    with pytest.raises(ValueError, match="domain|nonnegative"):
        check(math.sqrt, -1.0)
    with pytest.raises(TangentError, match="seed is zero"):
        check(math.sin, 1.0, seed=0.0)
    with pytest.raises(TangentError, match="no numbers"):
        check(lambda x: None, 1.0)
    with pytest.raises(TangentError, match="rtol"):
        check(math.sin, 1.0, rtol=-1)


def test_plot():
    pytest.importorskip("matplotlib")
    (axes,) = check(math.exp, 1.0).figure().axes
    steps, errors = axes.lines[0].get_data()
    np.testing.assert_allclose(errors[:4], math.e * steps[:4] ** 2 / 6, 1e-3)
    assert axes.get_xscale() == axes.get_yscale() == "log"


def test_a_notebook_shows_the_plot():
    pytest.importorskip("matplotlib")
    found = check(math.exp, 1.0)
    shown = found._repr_html_()
    assert "agreement" in shown and '<img src="data:image/svg+xml' in shown
    assert found.to_html() == shown


def test_a_notebook_without_matplotlib_shows_the_table_as_text(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    shown = check(lambda table: table["<b>"] ** 2, {"<b>": 1.0})._repr_html_()
    assert "&lt;b&gt;" in shown and "<b>" not in shown and "<img" not in shown


def test_plot_without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(TangentError, match="Matplotlib"):
        check(math.exp, 1.0).plot()
