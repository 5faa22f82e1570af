"""`propagate` against the GUM, the uncertainties package and closed forms."""

import collections
import dataclasses
import inspect
import math
import pickle
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import uncertainties
from numpy.testing import assert_allclose
from uncertainties import umath, unumpy

from tangentgen import Budget, TangentError, TangentWarning, derivative, gradient, propagate, source

COV = np.array([[0.04, -0.006], [-0.006, 0.01]])
Point = collections.namedtuple("Point", "x y")


def volume(r, h=2.0, *, fill=1.0):
    return fill * math.pi * r**2 * h


def decay(t, size, rate):
    return size * np.exp(-rate * t)


@propagate(std={"x": 0.5})
def triple(x):
    return 3 * x


@dataclasses.dataclass
class Rod:
    name: str
    length: float
    loads: np.ndarray

    def moment(self, gain):
        return gain * self.length * self.loads.sum()

    @propagate(std={"self": {"length": 0.1}, "gain": 0.3})
    def reach(self, gain=2.0):
        return gain * self.length


# The figures of these two are from annex H of the Guide to the expression of uncertainty in
# measurement (JCGM 100:2008).


def test_the_end_gauge_of_the_gum():
    def length(standard, d, alpha, theta, d_alpha, d_theta):
        return standard + d - standard * (d_alpha * theta + alpha * d_theta)

    std = dict(standard=25, d=9.7, alpha=1.2e-6, theta=0.41, d_alpha=0.58e-6, d_theta=0.05 / 3**0.5)
    result = propagate(length, std=std)(50_000_623, 215, 11.5e-6, -0.1, 0, 0)
    assert (result.value, round(result.std)) == (50_000_838, 32)
    assert [round(each, 1) for each in result.contributions.values()] == [25, 9.7, 0, 0, 2.9, 16.6]
    assert str(result).startswith("length = 50000838 ± 32\n")


def test_the_resistance_and_reactance_of_the_gum():
    def impedance(v, i, phi):
        return v / i * math.cos(phi), v / i * math.sin(phi), v / i

    readings = pd.DataFrame(
        {
            "phi": [1.0456, 1.0438, 1.0468, 1.0428, 1.0433],
            "v": [5.007, 4.994, 5.005, 4.990, 4.999],
            "i": np.array([19.663, 19.639, 19.640, 19.685, 19.678]) / 1000,
        }
    )
    result = propagate(impedance, cov=readings.cov() / 5)(**readings.mean())
    assert_allclose(result.value, [127.732, 219.847, 254.260], rtol=0, atol=5e-4)
    assert_allclose(result.std, [0.071, 0.295, 0.236], rtol=0, atol=1e-3)
    assert result.correlation[[0, 0, 1], [1, 2, 2]].round(2).tolist() == [-0.59, -0.49, 0.99]


def test_independent_numbers_agree_with_uncertainties():
    def period(length, g, angle, lib=math):
        total = 1.0
        for n in range(1, 4):
            total += (lib.sin(angle / 2) ** n / (n + 1)) ** 2
        return 2 * math.pi * lib.sqrt(length / g) * total

    values, std = dict(length=0.8, g=9.81, angle=0.6), dict(length=0.002, g=0.01, angle=0.05)
    given = {name: uncertainties.ufloat(values[name], std[name], name) for name in std}
    expected, result = period(**given, lib=umath), propagate(period, std)(**values)
    assert (result.value, result.std) == pytest.approx((expected.n, expected.s), rel=1e-13)
    assert result.cov == pytest.approx(expected.s**2)
    assert result.contributions == pytest.approx(
        {variable.tag: size for variable, size in expected.error_components().items()}
    )
    assert result.sensitivities == pytest.approx({n: expected.derivatives[given[n]] for n in std})


@pytest.mark.parametrize("options", [{}, {"jit": True}, {"chunk": 1}], ids=str)
def test_a_band_agrees_with_uncertainties(options):
    t, (size, rate) = np.linspace(0, 3, 7), uncertainties.correlated_values([2.0, 0.7], COV)
    expected = size * unumpy.exp(-rate * t)
    band = propagate(decay, cov=COV, wrt=("size", "rate"), **options)
    for result in band(t, 2.0, 0.7), band(t, rate=0.7, size=2):
        assert_allclose(result.value, unumpy.nominal_values(expected))
        assert_allclose(result.std, unumpy.std_devs(expected))
        assert_allclose(result.cov, uncertainties.covariance_matrix(expected))
        assert_allclose(result.correlation, uncertainties.correlation_matrix(expected))


def test_the_example(capsys):
    path = Path(__file__).parents[3] / "examples" / "error_budget.py"
    found = runpy.run_path(str(path), run_name="__main__")
    given = map(uncertainties.ufloat, [168.3, 12.0, 2.5, 2.0], [0.01, 0.05, 0.002, 0.005])
    assert found["result"].std == pytest.approx(found["density"](*given).s)
    assert capsys.readouterr().out.endswith("Improve first: inner\n")


# Being a function


def test_it_has_the_signature_and_the_defaults():
    g = propagate(volume, std={"h": 0.1, "fill": 0.2})
    assert inspect.signature(g) == inspect.signature(volume) and g.primal is volume
    assert g(1.0).contributions == pytest.approx({"h": 0.1 * math.pi, "fill": 0.4 * math.pi})
    assert g(h=1, r=1, fill=2).std == pytest.approx(0.2 * math.pi * math.sqrt(2))


def test_it_and_its_result_pickle():
    assert pickle.loads(pickle.dumps(triple)) is triple
    g = pickle.loads(pickle.dumps(propagate(decay, cov=COV, wrt=(1, 2))))
    result = pickle.loads(pickle.dumps(g(0.0, 1.0, 1.0)))
    assert isinstance(result, Budget) and (result.std, result.cov) == pytest.approx((0.2, 0.04))


def test_its_source_is_the_jacobian(module_from):
    assert module_from(source(triple)).triple_jacobian(2.0) == (6.0, (3.0,))
    assert "def triple_tangent" in source(triple, 2.0)


def test_methods():
    rod = Rod("a", 4.0, np.ones(3))
    assert rod.reach().std == pytest.approx(math.hypot(0.2, 1.2))
    assert propagate(rod.moment, std=0.5)(1.0).std == 6.0


def test_a_derivative_has_an_uncertainty_too():
    assert propagate(gradient(volume), std={"r": 0.1})(1.0).std == pytest.approx(0.4 * math.pi)


def test_it_is_not_differentiated():
    with pytest.raises(TangentError, match="propagate cannot be called"):
        derivative(lambda x: triple(x).std)(1.0)


def test_kinks_are_reported():
    with pytest.warns(TangentWarning):
        propagate(lambda x: abs(x), std=0.1, on_kink="warn")(0.0)


def test_later_changes_to_std_do_not_reach_it():
    std = {"x": np.array([3.0, 4.0])}
    g = propagate(lambda x: x.sum(), std)
    std["x"][:] = -1
    assert g(np.ones(2)).std == 5.0


def test_a_function_that_writes_to_its_argument():
    def squared(x):
        x *= x
        return x[0]

    x = np.array([3.0, 1.0])
    result = propagate(squared, std=0.1, chunk=1)(x)
    assert x.tolist() == [9.0, 1.0] and result.std == pytest.approx(0.6)
    assert str(result).splitlines()[2].split()[:2] == ["x[0]", "3.00"]


# Forms of input and of result


@pytest.mark.parametrize(
    "options",
    [
        {"std": {"h": 0.4, "r": 0.3}},
        {"std": {0: 0.3, 1: 0.4}},
        {"std": {"h": 0.4, "r": 0.3}, "wrt": ("r", "h")},
        {"std": np.array([0.4, 0.3]), "wrt": ("h", "r")},
        {"std": pd.Series({"h": 0.4, "r": 0.3})},
        {"cov": [[0.16, 0], [0, 0.09]], "wrt": ["h", 0]},
        {"cov": pd.DataFrame([[0, 0.16], [0.09, 0]], ["h", "r"], ["r", "h"]), "wrt": ("r", "h")},
    ],
)
def test_ways_to_say_the_same(options):
    assert propagate(volume, **options)(1.0, 1.0).contributions == pytest.approx(
        {"r": 0.6 * math.pi, "h": 0.4 * math.pi}
    )


def weighted(p):
    return p[0] + 10 * p[1]


def by_key(p):
    return p["a"] + 10 * p["b"]


@pytest.mark.parametrize(
    "function, argument, std",
    [
        (weighted, [1.0, 2], [3.0, 0.4]),
        (weighted, np.array([1, 2]), (3, 0.4)),
        (weighted, Point(1.0, 2.0), {"y": 0.4, "x": 3.0}),
        (weighted, Point(1.0, 2.0), Point(3.0, 0.4)),
        (by_key, {"a": 1.0, "b": 2.0, "c": 5.0, "unit": "m"}, {"b": 0.4, "a": 3.0}),
        (by_key, pd.Series({"a": 1.0, "b": 2.0}), pd.Series({"b": 0.4, "a": 3.0})),
        (by_key, pd.Series({"a": 1.0, "c": 0.0, "b": 2.0}), {"b": 0.4, "a": 3.0}),
    ],
)
def test_containers(function, argument, std):
    assert propagate(function, std={"p": std})(argument).std == pytest.approx(5.0)
    assert propagate(function, std=std, wrt="p")(argument).std == pytest.approx(5.0)
    assert propagate(function, std=2.0)(argument).std == pytest.approx(2 * math.sqrt(101))


@pytest.mark.parametrize(
    "argument", [{"b": 2.0, "c": 0.0, "a": 1.0}, pd.Series({"b": 2.0, "a": 1.0})], ids=type
)
@pytest.mark.parametrize("labels", [["a", "b"], ["p['a']", "p['b']"]])
def test_labels_are_matched_inside_an_argument(argument, labels):
    result = propagate(by_key, cov=pd.DataFrame(COV, labels, labels))(argument)
    assert result.cov == pytest.approx([1, 10] @ COV @ [1, 10])


def test_a_vector_and_star_arguments():
    expected = [1, 10] @ COV @ [1, 10]
    assert propagate(weighted, cov=pd.DataFrame(COV))(np.ones(2)).cov == pytest.approx(expected)
    starred = propagate(lambda t, *p: t * weighted(p), cov=COV, wrt="p")
    assert starred(1.0, 2.0, 3.0).cov == pytest.approx(expected)


def test_fields_that_are_left_out_are_not_differentiated():
    rod = Rod("a", 2.0, np.ones(200_000))
    result = propagate(Rod.moment, std={"self": {"length": 0.5}})(rod, 1.0)
    assert vars(result.contributions["self"]) == {"name": None, "length": 1e5, "loads": None}


def test_std_mirrors_the_value():
    def many(x):
        return {"p": Point(x, 2 * x), "rod": Rod("a", 3 * x, x * np.ones(2)), "l": [x, 7], "s": "m"}

    result = propagate(many, std=0.5)(1.0)
    rod = result.std.pop("rod")
    assert result.std == {"p": Point(0.5, 1.0), "l": [0.5, 0.0], "s": None}
    assert (rod.length, rod.loads.tolist()) == (1.5, [0.5, 0.5])
    factors = np.array([1, 2, 3, 1, 1, 1, 0])
    assert_allclose(result.cov, np.outer(factors, factors) / 4)
    assert np.isnan(result.correlation[-1]).all()


def test_a_table_with_text_and_a_gap():
    table = pd.DataFrame({"who": list("abc"), "m": [2.0, 4.0, np.nan], "v": [1, 2, 4]}, [7, 8, 9])
    std = {"m": 0.3, "v": pd.Series([0.0, 0.2, 0.2], [9, 8, 7])}
    result = propagate(lambda table: table["m"] / table["v"], std={"table": std})(table)
    pd.testing.assert_series_equal(result.std, pd.Series([0.5, 0.25, np.nan], [7, 8, 9]))
    assert result.cov.loc[7, 8] == 0 and result.cov.loc[8, 8] == pytest.approx(0.0625)


def test_results_chain_through_cov():
    first = propagate(lambda a, b: np.array([a + b, a - b]), std={"a": 0.3, "b": 0.4})(1.0, 2.0)
    second = propagate(lambda p: p[0] + p[1], cov=first.cov)(first.value)
    assert propagate(triple.primal, cov=second.cov)(second.value).std == pytest.approx(1.8)


def test_a_long_band_needs_no_square_matrix():
    t = np.linspace(0.0, 1.0, 100_000)
    result = propagate(decay, cov=COV, wrt=("size", "rate"))(t, 1.0, 0.0)
    assert_allclose(result.std, np.sqrt(0.04 + 0.012 * t + 0.01 * t**2))
    assert len(str(result).splitlines()) < 15 and len(result._repr_html_()) < 10_000


def test_a_long_column_is_sparse():
    x = np.linspace(1.0, 2.0, 3000)
    result = propagate(lambda x, k: k * np.diff(x**2), std={"x": 0.1, "k": 0.5})(x, 2.0)
    expected = np.hypot(0.4 * np.hypot(x[1:], x[:-1]), 0.5 * np.diff(x**2))
    assert_allclose(result.std, expected)
    assert result.sensitivities["x"].nnz == 2 * 2999
    assert result.contributions["x"][5, 5] == pytest.approx(0.4 * x[5])
    assert_allclose(result.contributions["k"], 0.5 * np.diff(x**2))
    assert result.cov[0, 2] == pytest.approx(0.25 * np.prod(np.diff(x**2)[[0, 2]]))
    assert "x[1]" in str(result)


def test_a_gap_leaves_a_long_column_sparse():
    column = pd.Series(np.r_[np.nan, np.ones(2500)])
    result = propagate(lambda x: x**2 / 4, std=0.1)(column)
    assert np.isnan(result.std[0]) and np.allclose(result.std[1:], 0.05)
    assert result.sensitivities["x"].nnz == 2500


# Awkward numbers


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_squares_do_not_overflow(scale):
    result = propagate(lambda x, y: [x + y, x], std={"x": 3 * scale, "y": 4 * scale})(1.0, 1.0)
    assert_allclose(result.std, [5 * scale, 3 * scale])
    assert result.correlation[0, 1] == pytest.approx(0.6)


def test_inputs_of_very_different_sizes():
    cov = np.array([[1e-300, 0.5], [0.5, 1e300]])
    result = propagate(lambda x, y: x * 1e150 + y * 1e-150, cov=cov, wrt=(0, 1))(0.0, 0.0)
    assert result.std == pytest.approx(math.sqrt(3))


def test_an_infinite_slope_counts_only_if_its_input_is_uncertain():
    def root(x, y):
        return math.sqrt(x) + y

    exact = propagate(root, std={"x": 0.0, "y": 0.1})(0.0, 1.0)
    assert (exact.std, exact.sensitivities["x"], exact.contributions["x"]) == (0.1, math.inf, 0.0)
    assert propagate(root, cov=np.diag([0, 0.25]), wrt=(0, 1))(0.0, 1.0).std == 0.5
    assert propagate(root, cov=COV, wrt=(0, 1))(0.0, 1.0).std == math.inf


@pytest.mark.filterwarnings("error")
def test_errors_that_cancel():
    cov = np.outer([0.1, 0.3], [0.1, 0.3])
    assert 0 <= propagate(lambda x, y: 3 * x - y, cov=cov, wrt=(0, 1))(1.0, 1.0).std < 1e-7


def test_an_uncertainty_that_is_lost_in_rounding_gets_a_warning():
    x = np.linspace(1000.0, 1001.0, 30)
    best, cov = np.polyfit(x, np.sin(9 * x), 2, cov=True)
    with pytest.warns(TangentWarning, match="lost in the rounding") as caught:
        propagate(np.polyval, cov=cov, wrt=0)(best, x)
    assert caught[0].filename == __file__


def test_single_precision():
    result = propagate(lambda x: x * x, std=0.1)(np.ones(2, np.float32))
    assert result.std.dtype == np.float32 and result.std == pytest.approx([0.2, 0.2])


# Refusals


def frame(labels, columns=None):
    return pd.DataFrame(COV, labels, columns or labels)


BOTH = {"wrt": ("size", "rate")}
INDEFINITE = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]


@pytest.mark.parametrize(
    "options, message",
    [
        ({}, "needs the uncertainty"),
        ({"std": {"size": 1}, "cov": COV}, "not both"),
        ({"std": {}}, "std is empty"),
        ({"pcov": COV}, r"Write propagate\(decay, cov=...\)"),
        ({"cov": COV, "wrt": "size,rate"}, r'write wrt=\("size", "rate"\)'),
        ({"std": {"sise": 1}}, "no parameter 'sise'. Did you mean size"),
        ({"std": {"size": -1}}, "std of size is -1"),
        ({"std": {"t": [1, math.nan, 1]}}, r"std of t\[1\] is nan"),
        ({"std": {"size": math.inf}}, "std of size is inf"),
        ({"std": {"size": 1j}}, "is complex"),
        ({"std": {"size": None}}, "must be a number, not None"),
        ({"std": {"size": "0.1"}}, "must be a number, not '0.1'"),
        ({"std": {"size": [1, 2]}}, r"size is one number, but its std has shape \(2,\)"),
        ({"std": {"t": [1, 2]}}, r"t has shape \(3,\), but its std has shape \(2,\)"),
        ({"std": {"size": 1}, **BOTH}, "wrt names size, rate, but std names 'size'"),
        ({"std": [1, 2, 3], **BOTH}, "std has 3 items, but wrt names 2"),
        ({"std": 0.1}, "Say which parameters"),
        ({"cov": np.eye(3)}, "Say which parameters"),
        ({"cov": np.eye(3), **BOTH}, "3 by 3.* there are 2: size has 1, rate has 1"),
        ({"cov": [0.1, 0.2], **BOTH}, "square matrix.* as std"),
        ({"cov": [[1, 2], [3]], **BOTH}, "square matrix of real numbers"),
        ({"cov": np.full((2, 2), np.inf), **BOTH}, r"cov\[0, 0\] is inf. A fit"),
        ({"cov": [[1, 0], [0, -1]], **BOTH}, "variance cannot be negative"),
        ({"cov": [[1e-20, 1e-21], [0, 1e-20]], **BOTH}, "not symmetric"),
        ({"cov": [[1, 2], [2, 1]], **BOTH}, "correlation of 2"),
        ({"cov": [[0, 1e-9], [1e-9, 1]], **BOTH}, "not positive semidefinite"),
        ({"cov": INDEFINITE, "wrt": "t"}, "eigenvalue -0.8"),
        ({"cov": frame(["size", "k"]), **BOTH}, "label 'k' of cov names no input"),
        ({"cov": frame(["size", "rate"], ["a", "b"])}, "the same labels"),
        ({"cov": frame(["size", "rate"]), "wrt": (0, 1, 2)}, r"no row for t\[0\]"),
        ({"cov": frame([0, 1]), "wrt": "t"}, r"no row for t\[2\]"),
        ({"cov": frame([0, "t[0]"]), "wrt": "t"}, "Two labels"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(TangentError, match=message):
        propagate(decay, **options)(np.ones(3), 1.0, 1.0)


@pytest.mark.parametrize(
    "argument, std, message",
    [
        ({"a": 1.0, "b": 1.0}, {"c": 1.0}, "entry 'c', which p lacks. It has 'a', 'b'"),
        ({"a": 1.0, "b": 1.0}, [1.0, 2.0], "a dictionary with some of the keys"),
        ({"a": 1.0, "b": 1.0, "unit": "m"}, {"unit": 1.0}, "cannot be uncertain"),
        ({"a": 1j, "b": 1.0}, 1.0, r"p\['a'\] is complex"),
        ({"a": 1j, "b": 1.0}, {"b": 1.0}, "The result is complex"),
        (pd.DataFrame({"a": [1.0], "who": ["me"]}), {"who": 1.0}, "holds no numbers"),
        (pd.Series({"a": 1.0, "b": 1.0}), pd.Series([1.0, 2.0]), "lacks the labels 'a', 'b'"),
    ],
)
def test_bad_arguments(argument, std, message):
    with pytest.raises(TangentError, match=message):
        propagate(by_key, std={"p": std})(argument)


def test_an_ambiguous_label():
    g = propagate(lambda p, q: p["a"] * q["a"], cov=frame(["a", "q['a']"]), wrt=("p", "q"))
    with pytest.raises(TangentError, match="fits several inputs"):
        g({"a": 1.0}, {"a": 2.0})
