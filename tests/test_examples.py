"""The examples run as scripts, and print what closed forms or other methods give."""

import math
import runpy
from pathlib import Path

import pytest
from scipy import integrate, stats

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run(capsys):
    def printed(name):
        namespace = runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        lines = [line.split(": ") for line in capsys.readouterr().out.splitlines()]
        return {label: float(text.split()[0]) for label, text in lines}, namespace

    return printed


def test_newton_scalar(run):
    anomaly = run("newton_scalar")[0]["eccentric anomaly"]
    assert anomaly - 0.9 * math.sin(anomaly) == pytest.approx(0.4, abs=1e-11)


def test_newton_system(run):
    elbow = math.acos((0.9**2 + 1.1**2 - 1.0 - 0.7**2) / 1.4)  # the law of cosines
    shoulder = math.atan2(1.1, 0.9) - math.atan2(0.7 * math.sin(elbow), 1 + 0.7 * math.cos(elbow))
    assert run("newton_system")[0] == pytest.approx({"shoulder": shoulder, "elbow": elbow})


def test_stiff_ode(run):
    found, namespace = run("stiff_ode")
    options = {"tfirst": True, "rtol": 1e-10, "atol": 1e-14, "mxstep": 5000}
    expected = integrate.odeint(namespace["reactions"], [1, 0, 0], [0, 40], **options)[-1]
    assert [found[name] for name in "abc"] == pytest.approx(expected, rel=1e-5)
    assert found["Jacobians used"] > 0


def test_fit_curve(run):
    expected = {"size": 2.0, "damping": 0.3, "frequency": 1.7}
    assert run("fit_curve")[0] == pytest.approx(expected, abs=0.02)


def test_option_sensitivities(run):
    root, strike_today = math.sqrt(0.5), 40.0 * math.exp(-0.05)
    d1 = (math.log(42.0 / 40.0) + 0.12 * 0.5) / (0.2 * root)
    n1, n2, density = stats.norm.cdf(d1), stats.norm.cdf(d1 - 0.2 * root), stats.norm.pdf(d1)
    expected = {
        "price": 42.0 * n1 - strike_today * n2,
        "delta": n1,
        "gamma": density / (42.0 * 0.2 * root),
        "vega": 42.0 * density * root,
        "rho": 0.5 * strike_today * n2,
        "theta": -42.0 * density * 0.1 / root - 0.1 * strike_today * n2,
    }
    assert run("option_sensitivities")[0] == pytest.approx(expected, abs=1e-8)
