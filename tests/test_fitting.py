"""The recipes of docs/fitting.md agree with the fitters' own differences, errors included."""

import pathlib
import re
import runpy

import lmfit
import numpy as np
import pytest
from iminuit import Minuit, cost
from numpy.testing import assert_allclose
from scipy import stats

from tangentgen import gradient, hessian, jacobian

PAGE = pathlib.Path(__file__).parents[1] / "docs" / "fitting.md"
NAMES = "size", "rate", "floor"
T = np.linspace(0.0, 8.0, 40)
NOISE = np.random.default_rng(0).normal(0.0, 0.02, len(T))


def decay(t, size, rate, floor):
    return size * np.exp(-rate * t) + floor


Y = decay(T, 2.5, 0.8, 0.3) + NOISE


@pytest.fixture(scope="module")
def dfun_for(tmp_path_factory):
    blocks = re.findall(r"(?sm)^```python\n(.*?)^```", PAGE.read_text(encoding="utf-8"))
    path = tmp_path_factory.mktemp("recipe") / "adapter.py"
    path.write_text(next(block for block in blocks if "def dfun_for" in block), encoding="utf-8")
    return runpy.run_path(str(path))["dfun_for"]


def assert_same_fit(found, expected):
    assert found.errorbars and found.nfev < expected.nfev
    for name, p in expected.params.items():
        assert found.params[name].value == pytest.approx(p.value, abs=1e-2 * p.stderr)
        assert found.params[name].stderr == pytest.approx(p.stderr, rel=1e-3)


def by_value(params, t, data):
    return decay(t, *[params[name].value for name in NAMES]) - data


def by_valuesdict(params, t, data):
    p = params.valuesdict()
    return decay(t, p["size"], p["rate"], p["floor"]) - data


def by_parameter(params, t, data):
    return params["size"] * np.exp(-t * params["rate"]) + params["floor"] - data


CONSTRAINTS = {
    "free": {},
    "fixed": {"size": {"value": 2.5, "vary": False}},
    "bounded": {"size": {"value": 2, "min": 0, "max": 9}, "rate": {"value": 1, "min": 0}},
    "derived": {"half_life": {"expr": "log(2) / rate"}},
    "chained": {"tau": 1, "k": {"expr": "1 / tau"}, "rate": {"expr": "k * sqrt(size)"}},
    "clipped": {"floor": {"expr": "size", "max": 0.3}},
    "constant": {"floor": {"expr": "0.3"}},
}


@pytest.mark.parametrize(
    "residual, constraints, method",
    [
        *((by_valuesdict, name, "leastsq") for name in CONSTRAINTS),
        (by_value, "bounded", "least_squares"),
        (by_parameter, "chained", "least_squares"),
    ],
)
def test_minimizer(dfun_for, residual, constraints, method):
    params = lmfit.create_params(**dict(size=2.0, rate=1.0, floor=0.1) | CONSTRAINTS[constraints])

    def fit(**options):
        fitter = lmfit.Minimizer(residual, params, fcn_args=(T,), fcn_kws={"data": Y})
        return fitter.minimize(method, **options)

    assert_same_fit(fit(Dfun=dfun_for(residual)), fit())


def test_a_constraint_that_cannot_be_followed_is_an_error(dfun_for):
    params = lmfit.Parameters(usersyms={"tenth": lambda x: x / 10})
    params.add_many(("size", 2.0), ("rate", 1.0))
    params.add("floor", expr="tenth(size)")
    with pytest.raises(ValueError, match=r"floor = tenth\(size\)"):
        dfun_for(by_valuesdict)(params, T, Y)


def test_a_composite_model_with_weights_gaps_and_its_own_constraints(dfun_for):
    model = lmfit.models.VoigtModel(prefix="peak_") + lmfit.models.LinearModel()
    params = model.make_params(peak_amplitude=3, peak_center=4, peak_sigma=0.5, slope=0.1)
    data = model.eval(params, x=T) + NOISE
    data[7] = np.nan
    options = {"x": T, "weights": 1 + T, "nan_policy": "omit"}
    found = model.fit(data, params, fit_kws={"Dfun": dfun_for(model._residual)}, **options)
    assert_same_fit(found, model.fit(data, params, **options))


def chi2(size, rate, floor):
    return np.sum((decay(T, size, rate, floor) - Y) ** 2) / 0.02**2


def assert_same_minimum(found, expected):
    for m in found, expected:
        m.migrad().hesse()
    assert found.valid and found.ngrad > 0 == expected.ngrad
    assert np.all(np.abs(np.subtract(found.values, expected.values)) < 0.05 * np.array(m.errors))
    assert_allclose(found.errors, expected.errors, rtol=2e-3)
    assert_allclose(found.covariance.correlation(), expected.covariance.correlation(), atol=2e-3)


def test_minuit_with_a_limit_and_a_fixed_parameter():
    fits = [Minuit(chi2, 2.5, 1.0, 0.0, grad=grad) for grad in (gradient(chi2, wrt=NAMES), None)]
    for m in fits:
        m.fixed["size"], m.limits["rate"] = True, (0, 5)
    assert_same_minimum(*fits)
    exact = 2 * np.linalg.inv(hessian(chi2, wrt=NAMES[1:])(*m.values))
    assert_allclose(exact, np.array(m.covariance)[1:, 1:], rtol=0.01)


def test_minuit_on_an_array_with_a_hessian():
    def of_array(p):
        return chi2(*p)

    start = np.array([2.4, 0.75, 0.3])
    found = Minuit(of_array, start, grad=gradient(of_array), hessian=hessian(of_array))
    assert_same_minimum(found, Minuit(of_array, start))
    assert found.nhessian > 0


def density(x, mu, sigma):
    return stats.norm.pdf(x, mu, sigma)


SAMPLE = np.random.default_rng(0).normal(1.0, 0.5, 300)


@pytest.mark.parametrize(
    "kind, data, model, start",
    [
        (cost.LeastSquares, (T, Y, 0.02), decay, (2.0, 1.0, 0.1)),
        (cost.UnbinnedNLL, (SAMPLE,), density, (0.9, 0.6)),
    ],
    ids=["squares", "unbinned"],
)
def test_minuits_costs(kind, data, model, start):
    rows = jacobian(model, wrt=tuple(range(1, len(start) + 1)))
    exact = kind(*data, model, grad=lambda x, *p: np.array(rows(x, *p)))
    assert_same_minimum(Minuit(exact, *start), Minuit(kind(*data, model), *start))
