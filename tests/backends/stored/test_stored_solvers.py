"""Stored modules that call solvers, against closed forms."""

import math

import numpy as np
import pytest
from command_line import executed, project  # noqa: F401
from pytest import approx

from tangentgen import source, tangent

# ruff: noqa: F811

MODELS = """
    import functools
    from dataclasses import dataclass

    import numpy as np
    from scipy import integrate, optimize

    def fall(t, y, g):
        return [y[1], -g]

    def ground(t, y, g):
        return y[0]

    def apex(t, y, g):
        return y[1]

    ground.terminal = True

    def landing(g):
        events = [apex, ground]
        flight = integrate.solve_ivp(
            fall, (0, 9), [1.0, 2.0], args=(g,), events=events, dense_output=True, rtol=1e-9
        )
        return flight.t_events[0][0] + flight.sol(0.5)[0]

    def height(p):
        return integrate.solve_ivp(fall, (0, 3), [1.0, p[1]], args=(p[0],)).y[0, -1]

    def decay(k):
        return integrate.odeint(lambda y, t: -k * t * y, 1.0, [0, 2], rtol=1e-10)[-1, 0]

    @dataclass
    class Tank:
        area: float

        def excess(self, level, volume):
            return self.area * level**2 - volume

    def level(area):
        return optimize.brentq(Tank(area).excess, 0, 9, args=(4.0,))

    def power(x, a, n=2):
        return a * x**n

    def integrals(a):
        first = integrate.quad(power, 0, a, args=a)[0]
        second = integrate.quad(functools.partial(power, a=a, n=3), 0, 1)[0]
        return first + second + integrate.quad(np.cos, 0, a)[0]

    def triangle(a):
        return integrate.dblquad(lambda y, x: a * y, 0, 1, 0, lambda x: a * x)[0]

    def kept(a):
        last = {}

        def residual(x):
            last["cube"] = x**3
            return x * x - a

        optimize.newton(residual, 1.0, tol=1e-13)
        return last["cube"]

    def chosen(a):
        f = power if a > 0 else np.hypot
        return integrate.quad(f, 0, 1, args=(a,))[0] + level(a)
"""
SLOPES = {
    "landing": lambda g: -2 / g**2 - 0.125,
    "decay": lambda k: -2 * math.exp(-2 * k),
    "level": lambda area: -(area**-1.5),
    "integrals": lambda a: 4 * a**3 / 3 + 0.25 + math.cos(a),
    "triangle": lambda a: a**2 / 2,
    "kept": lambda a: 1.5 * a**0.5,
}


@pytest.fixture(autouse=True)
def unformatted(monkeypatch):
    """Black takes most of the time of these long modules."""
    monkeypatch.setattr("tangentgen.backends.stored.text.formatted", lambda text: text)


def generated(project, name, *flags):
    project.write("solved.py", MODELS)
    status, text, err = project.run("generate", f"solved.py:{name}", *flags)
    assert status == 0
    return text, err


@pytest.mark.parametrize("name", SLOPES)
def test_a_known_callback_needs_no_tangentgen(project, name):
    vector = name in ("landing", "triangle")
    text, err = generated(project, name, *["--vector"] * vector)
    assert not err and "import tangentgen" not in text and "from tangentgen" not in text
    seed = np.array([1.0, -2.0]) if vector else 1.0
    tangent = executed(text)[f"{name}_tangent"](1.5, seed)[1]
    assert tangent == approx(SLOPES[name](1.5) * seed, rel=1e-6)


def test_the_warning_names_a_callback_that_is_chosen_at_run_time(project):
    text, err = generated(project, "chosen")
    assert "integrate.quad calls is known only at run time" in err
    assert "in chosen\n" in err and "in level" not in err
    assert executed(text)["chosen_tangent"](1.5, 1.0)[1] == approx(1 / 3 - 1.5**-1.5)


def test_only_what_the_call_can_need_is_carried(project):
    text, _ = generated(project, "decay")
    assert "class ErrorControl" in text
    assert not any(word in text for word in ("directions=", "reachable_state", "FixedArray"))


def test_a_gradient_through_a_solver_takes_the_short_driver(project):
    text, err = generated(project, "height", "--gradient")
    assert not err and "class Layout" not in text
    assert executed(text)["height_gradient"](np.array([1.5, 2.0])) == approx([-4.5, 3])


def test_a_property_of_a_class_that_is_out_of_sight(module_from):
    class Material:
        def __init__(self, k):
            self.k = k

        @property
        def rate(self):
            return self.k**2

    model = module_from("""
        from scipy.optimize import brentq

        def balance(y, material):
            return y - material.rate

        def level(material):
            return brentq(balance, 0, 10, args=(material,))
        """)
    stored = module_from(source(tangent(model.level)))
    assert stored.level_tangent(Material(2.0), Material(1.0)) == pytest.approx((4.0, 4.0))
