"""Distributions as programs use them: frozen, in every mode, and at the ends of their supports."""

import dataclasses

import numpy as np
import pytest
from distribution_samples import CONTINUOUS, DISCRETE
from modes import assert_right, differences, each, each_mode
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

import tangentgen
from tangentgen import TangentError, derivative, gradient, hessian, jvp
from tangentgen.frontend.source import define

TIMES = np.array([0.4, 1.1, 2.5, 6.0])
COUNTS = np.array([0, 3, 1, 7])
POINTS = np.array([[0.3, -1.0], [1.5, 0.2], [-0.4, 0.9]])
PRIOR = stats.gamma(3.0, scale=0.5)
PRIORS = [stats.norm(1, 2), PRIOR, stats.beta(a=2, b=3, scale=4)]
FIELD = stats.multivariate_normal([0.5, 0.0], [[2.0, 0.3], [0.3, 1.0]])
log_prior = PRIOR.logpdf


def censored(shape):
    lifetime = stats.gamma(shape, scale=2 / shape)
    return np.sum(lifetime.logpdf(TIMES[:2])) + np.sum(lifetime.logsf(TIMES[2:]))


def counted(rate):
    return stats.poisson(rate * TIMES).logpmf(COUNTS).sum() + PRIOR.logpdf(rate)


def correlated(x):
    cov = [[x, 0.5], [0.4 * x, 2.0]]  # SciPy reads the lower triangle
    frozen = stats.multivariate_normal([x, 0], x)
    return np.sum(stats.multivariate_normal.logpdf(POINTS, [x, 1], cov) + frozen.pdf(POINTS))


@each_mode
@each([censored, correlated])
def test_in_every_mode(function, mode, module_from):
    assert_right(function, mode, module_from)


def several_priors(x):
    return sum(prior.logpdf(x) for prior in PRIORS) + log_prior(x) + FIELD.logpdf([x, 1.0])


def chosen(x):
    noise = stats.t(df=4 * x) if x > 1 else stats.norm(0, 1)
    return noise.cdf(x=0.3) + noise.var()


def starred(x):
    parameters = np.array([2 * x, 0.1, x])
    return stats.lognorm(*parameters).sf(2.0) + stats.weibull_min.logcdf(2.0, *parameters)


def read_back(x):
    frozen = stats.gamma(x, scale=x * x)
    return (
        frozen.args[0] * frozen.kwds["scale"]
        + frozen.stats("k")
        + frozen.moment(3)
        + stats.t.nnlf((x, 0, x), TIMES)
    )


def integrated(x):
    return integrate.quad(stats.norm(x, 2 * x).pdf, 0, 1)[0]


def truncated(x):
    ends = (np.array([0, np.inf]) - x) / (2 * x)
    return stats.truncnorm.logpdf(TIMES, ends[0], ends[1], x, 2 * x).sum()


def shares(x):
    alpha = np.array([x, 2.0, x * x])
    frozen = stats.dirichlet(alpha)
    spread = frozen.var()[0] + frozen.mean()[1] + frozen.entropy() + frozen.cov()[0, 2]
    return spread + stats.dirichlet.pdf([0.2, x / 4], alpha) + frozen.logpdf([0.2, 0.3, 0.5])


def normal_forms(x):
    alone = stats.multivariate_normal.pdf(TIMES, x, x).sum()
    fixed = stats.multivariate_normal([x, 1], stats.Covariance.from_diagonal([1, 2]))
    diagonal = stats.multivariate_normal(np.zeros(2), [x, 2])
    return alone + fixed.logpdf([0, 1]) + diagonal.entropy() + diagonal.cov[0, 0] * diagonal.dim


def shape_free_extremes(x):
    return stats.genextreme.std(x - 1.3) + stats.genextreme.logcdf(0.7, x - 1.3)


@each(
    [
        counted,
        several_priors,
        chosen,
        starred,
        read_back,
        integrated,
        truncated,
        shares,
        normal_forms,
    ]
)
def test_ways_to_hold_a_distribution(function, module_from):
    assert_right(function, "plain", module_from)
    if function in (several_priors, chosen, truncated):
        assert_right(function, "second", module_from)


def test_the_extreme_value_distribution_is_smooth_at_gumbels():
    expected = differences(shape_free_extremes, 1.3, step=5e-3)
    assert derivative(shape_free_extremes)(1.3) == pytest.approx(expected, rel=1e-5)


@dataclasses.dataclass
class Model:
    gain: float
    noise: object


def test_one_that_is_passed_in_is_a_constant():
    def fit(x, noise):
        return noise.logpdf(x)

    def held(model):
        return model.noise.logpdf(model.gain) + model.noise.args[0]

    slope = derivative(fit)
    assert slope(0.5, stats.norm(2, 0.5)) == pytest.approx(6)
    assert slope(0.5, stats.expon(0, 0.5)) == pytest.approx(-2)
    assert slope(0.5, stats.expon(scale=0.25)) == pytest.approx(-4)
    assert gradient(held)(Model(0.5, PRIOR)).gain == pytest.approx(2)


def test_stored_modules_are_short_and_stand_alone():
    def normal(mu, sigma):
        return np.sum(stats.norm.logpdf(TIMES, mu, sigma))

    for function, most in [(normal, 130), (counted, 160)]:
        text = tangentgen.source(tangentgen.tangent(function))
        assert "import tangentgen" not in text and "from tangentgen" not in text
        assert len(text.splitlines()) < most


@pytest.mark.filterwarnings("error::tangentgen.TangentWarning")
@pytest.mark.parametrize("name", "norm lognorm genpareto truncnorm beta t poisson binom".split())
def test_outside_the_support_and_for_missing_data(name):
    family, shapes = getattr(stats, name), (CONTINUOUS | DISCRETE)[name].shapes
    density = "pdf" if name in CONTINUOUS else "pmf"
    methods = [density, f"log{density}", "cdf", "logcdf", "logsf"]
    calls = ", ".join(f"family.{method}(x, *at)" for method in methods)
    f = define(f"def f(x, at): return np.array([{calls}])", "f", {"family": family, "np": np})
    at = (*shapes, 0.0, 2.0) if name in CONTINUOUS else shapes
    low, high = family.support(*at)
    x = np.array([-np.inf, low - 0.5, high + 0.5, np.inf, np.nan])
    with np.errstate(all="ignore"):
        value, slope = jvp(f, (x, at), (None, tuple(float(type(p) is float) for p in at)))
    assert_array_equal(slope[~np.isnan(value)], 0)
    assert np.isnan(slope[:, -1]).all()


def test_a_point_on_the_edge_does_not_spoil_a_mixture():
    def mixture(p):
        x = np.array([0.0, 1.0])
        parts = stats.gamma.pdf(x, p[0], scale=p[1]) + stats.expon.pdf(x, scale=p[1])
        return np.sum(np.log(parts + stats.weibull_min.cdf(x, p[0]) + stats.lognorm.sf(x, p[1])))

    point, way = np.array([2.5, 0.7]), np.array([0.6, -0.8])
    slope, bend = (differences(lambda t: mixture(point + t * way), 0.0, n) for n in (1, 2))
    assert gradient(mixture)(point) @ way == pytest.approx(slope)
    assert way @ hessian(mixture)(point) @ way == pytest.approx(bend)


@pytest.mark.filterwarnings("error")
def test_a_mass_of_zero_may_move():
    def masses(p):
        k = np.array([0, 1, 2, 0.5])
        return np.array(
            [stats.poisson.pmf(k, p), stats.binom.pmf(k, 3, p), stats.poisson.logcdf(k, p)]
        )

    assert_allclose(derivative(masses)(0.0), [[-1, 1, 0, 0], [-3, 3, 0, 0], [-1, 0, 0, -1]])
    bends = [[1, -2, 1, 0], [6, -12, 6, 0], [0, -1, 0, 0]]
    assert_allclose(derivative(masses, order=2)(0.0), bends)


def test_an_invalid_parameter_gives_nan():
    def f(a):
        return stats.gamma.logsf(TIMES, a) + stats.norm.logpdf(TIMES, 0, a)

    assert np.isnan(derivative(f)(0.0)).all()


def test_the_incomplete_functions_and_their_inverses_by_their_shapes():
    def f(a):
        x = np.array([0.0, 0.3, 1.0])
        parts = special.gammainc(a, x), special.gammaincc(a, x), special.betainc(a, 2 * a, x)
        return np.sum(parts, 0) + special.gammainccinv(a, 0.2) + special.betaincinv(2, a, 0.3)

    for order in (1, 2):
        assert_allclose(derivative(f, order=order)(1.3), differences(f, 1.3, order), 1e-6)


def by_count(x):
    return stats.poisson.pmf(x, 2.0)


def singular(x):
    return stats.multivariate_normal.logpdf([1, 1], cov=[[x, x], [x, x]], allow_singular=True)


def rewritten(x):
    cov = np.eye(2)
    frozen = stats.multivariate_normal([x, 0], cov)
    cov[0, 0] = 2.0
    return frozen.logpdf([1, 1])


def end_of_support(x):
    return stats.genpareto(-x).b


def fifth(x):
    return stats.gamma.moment(5, x)


@each([by_count, singular, rewritten, end_of_support, fifth])
def test_refused(function):
    with pytest.raises(TangentError):
        derivative(function)(1.0)


def test_a_refusal_names_the_distribution():
    with pytest.raises(TangentError, match=r"scipy\.stats\.poisson\.pmf by k"):
        derivative(by_count)(1.0)
