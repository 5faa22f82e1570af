"""Ties, infinities and NaN in what `generate` writes."""

import math

import numpy as np
import pytest
from command_line import executed, project  # noqa: F401
from pytest import approx

from tangentgen import TangentWarning

# ruff: noqa: F811

pytestmark = pytest.mark.filterwarnings("ignore:(invalid value|divide by|overflow):RuntimeWarning")

MODEL = """
    import math

    import numpy as np
    from scipy import stats

    def hill(k):
        return np.sum(1 / (1 + (k / np.array([0.0, 2.0])) ** 2))

    def steep(x):
        return x * x + 1 / (1 + np.exp(2000 * x))

    def tail(s):
        return stats.norm.cdf(np.inf, 0.0, s) - stats.norm.cdf(1.0, 0.0, s)

    def saturation(dose):
        return 1 / (1 + 2 / dose)

    def sinc(x, kind="plain"):
        if kind == "none":
            return x
        if x == 0 or not x:
            return 1.0
        return math.sin(abs(x)) / abs(x)

    def twice(x):
        return sinc(x) + sinc(2 * x)

    def direction(t):
        return np.linalg.eigh(np.eye(2) + t * np.array([[0.0, 1.0], [1.0, 0.0]]))[1][0, 0]
"""
PHI = math.exp(-0.5) / math.sqrt(2 * math.pi)


@pytest.fixture
def generate(project):
    project.write("model.py", MODEL)

    def run(name, *flags):
        status, text, err = project.run("generate", f"model.py:{name}", *flags)
        assert status == 0 and "import tangentgen" not in text and "from tangentgen" not in text
        return executed(text), text, err

    return run


@pytest.mark.parametrize(
    "name, x, slope, curvature",
    [("hill", 2.0, -0.25, 0.125), ("steep", 1.0, 2, 2), ("tail", 1.0, PHI, -PHI)],
)
def test_careful_code_is_right_beyond_an_infinity(generate, name, x, slope, curvature):
    module, text, _ = generate(name, "--careful")
    assert module[f"{name}_tangent"](x, 1.0)[1] == approx(slope)
    assert f"generate model.py:{name} --careful\n" in text
    module = generate(name, "--careful", "--order", "2")[0]
    assert module[f"{name}_derivative"](x) == approx(curvature)


def test_an_open_end_of_a_distribution_needs_no_care(generate):
    assert generate("tail", "--order", "2")[0]["tail_derivative"](1.0) == approx(-PHI)


def test_careful_code_keeps_the_nan_of_a_pole(generate):
    made = generate("saturation", "--careful")[0]["saturation_tangent"]
    assert np.isnan(made(np.float64(0.0), 1.0)[1])


def test_a_gradient_warns_of_a_nan_and_names_the_remedy(generate):
    with pytest.warns(TangentWarning, match="--careful"):
        assert np.isnan(generate("hill", "--gradient")[0]["hill_gradient"](2.0))
    assert generate("hill", "--gradient", "--careful")[0]["hill_gradient"](2.0) == -0.25


def test_a_repeat_that_splits_warns(generate):
    with pytest.warns(TangentWarning, match="splits in this direction"):
        assert np.isnan(generate("direction")[0]["direction_tangent"](0.0, 1.0)[1])


@pytest.mark.filterwarnings("error")
def test_ties_are_listed_once_and_not_tested(generate):
    module, text, err = generate("twice")
    assert module["twice_tangent"](0.0, 1.0) == (2, 0) and "report" not in text
    assert err.count("File") == err.count("if x == 0 or not x:") == 1
    err = generate("twice", "--order", "2")[2]
    assert err.count("File") == 2 and "abs(x)" in err
