"""Tables as arguments, seeds and results."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

import tangentgen
from tangentgen import TangentError, derivative, gradient, hessian, jacobian, jvp, rule, tangent

POINT = pd.Series({"mass": 2.0, "speed": 3.0})
CURVATURE = pd.DataFrame([[0.0, 6.0], [6.0, 4.0]], POINT.index, POINT.index)
DATA = pd.DataFrame(
    {"t": [0.0, 1.0, 2.0], "y": [2.0, np.nan, 0.5], "lot": ["a", "a", "b"]}, [7, 8, 9]
)


def energy(p: pd.Series):
    return p["mass"] * p.speed**2


def loss(k, df: pd.DataFrame):
    return ((k * df["t"] - df["y"]) ** 2).sum()


def stored(derived, module_from):
    return getattr(module_from(tangentgen.source(derived)), derived.__name__)


@pytest.mark.parametrize("dtype", [float, int, np.float32])
def test_the_gradient_by_a_series_is_a_series(dtype):
    slopes = pd.Series([9.0, 12.0], POINT.index, float if dtype is int else dtype)
    derived = gradient(energy)
    for _ in range(3):  # later calls may take a faster way
        assert_series_equal(derived(POINT.astype(dtype)), slopes)


def test_a_hessian_has_the_labels_on_both_axes(module_from):
    for derived in (
        hessian(energy),
        jacobian(gradient(energy)),
        stored(hessian(energy), module_from),
    ):
        assert_frame_equal(derived(POINT), CURVATURE)


def test_the_gradient_by_a_frame_is_zero_for_text_and_gaps():
    expected = pd.DataFrame({"t": [-4.0, 0, 3], "y": [4.0, 0, -3], "lot": 0.0}, DATA.index)
    assert_frame_equal(gradient(loss, "df")(1.0, DATA), expected)


def test_a_result_keeps_its_labels_and_gaps():
    def residuals(k):
        return k * DATA.t - DATA.y

    expected = pd.Series([0.0, np.nan, 2.0], DATA.index)
    assert_series_equal(derivative(residuals)(1.0), expected)
    assert_series_equal(jacobian(lambda p: residuals(p["k"]))({"k": 1.0})["k"], expected)
    matrix = jacobian(lambda p: residuals(p[0]) + p[1])(np.ones(2))
    assert_frame_equal(matrix, pd.DataFrame({0: expected, 1: [1.0, np.nan, 1.0]}))


def test_the_columns_of_a_jacobian_by_a_series_are_labelled():
    matrix = jacobian(lambda p: np.array([p["speed"], p["mass"] ** 2]))(POINT)
    assert_frame_equal(matrix, pd.DataFrame({"mass": [0.0, 4.0], "speed": [1.0, 0.0]}))


def test_a_frame_in_many_directions():
    _, slopes = tangent(lambda k: DATA.assign(m=k * DATA.t), vector=True)(1.0, np.array([1.0, 2.0]))
    assert list(slopes.columns) == ["t", "y", "lot", "m"]
    assert_allclose(np.asarray(slopes)[:, 3], [[0, 0], [1, 2], [2, 4]])


@pytest.mark.parametrize("seed", [pd.Series({"speed": 1.0, "mass": 0.0}), {"speed": 1.0}, [0, 1]])
def test_a_seed_is_matched_by_label_or_position(seed):
    assert jvp(energy, (POINT,), (seed,)) == (18.0, 12.0)


@pytest.mark.parametrize("seed", [{"height": 1.0}, np.ones(3)])
def test_a_seed_that_does_not_fit(seed):
    with pytest.raises(TangentError):
        jvp(energy, (POINT,), (seed,))


def test_an_argument_is_changed_as_by_one_run():
    def scaled(k, df):
        df["m"] = k[0] * df.t
        df["t"] = df.t * k[1]
        return (df.m * df.t).sum()

    df = DATA.copy()
    assert_allclose(hessian(scaled)(np.array([2.0, 3.0]), df), [[0, 5], [5, 0]])
    assert_frame_equal(df, DATA.assign(m=2 * DATA.t, t=3 * DATA.t))


def test_a_stored_function_takes_an_annotated_table(module_from):
    text = tangentgen.source(gradient(loss))
    assert module_from(text).loss_gradient(1.0, DATA) == 6.0
    assert "from tangentgen" not in text


def cubes(s):
    return s**3


@rule(cubes)
def _(s, ds):
    return s**3, 3 * s**2 * ds


def test_a_users_rule_gets_tables():
    def total(p):
        return cubes(p[0] * DATA.t + p[1]).sum()

    assert_allclose(gradient(total)(np.array([1.0, 0.0])), [27, 15])
    assert_allclose(hessian(total)(np.array([1.0, 0.0])), [[54, 30], [30, 18]])


def test_check():
    assert "agreement" in str(tangentgen.check(energy, POINT)).splitlines()[0]


def test_plain_code_leaves_pandas_alone():
    code = "import sys, tangentgen; tangentgen.derivative(abs)(1.0); print('pandas' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
