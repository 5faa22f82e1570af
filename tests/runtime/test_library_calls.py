"""Functions of NumPy and SciPy that have no rule, and whose own source is followed."""

import collections
import functools
import inspect
import warnings

import numpy as np
import pytest
from modes import assert_right, each, each_mode
from numpy.polynomial import chebyshev
from scipy import interpolate, ndimage, signal, stats

import tangentgen
from tangentgen import TangentError, TangentWarning, jvp, tangent

D = np.array([0.3, 1.9, 0.8, 1.1, 2.7, 0.5])
T = np.linspace(0, 2, 6)


def window(x):
    return signal.windows.general_gaussian(5, x, 2 * x)[1]


def series(x):
    return chebyshev.chebfromroots(np.require([x, x * x, 0.5], float, "C"))[1]


def regression(x):
    fit = stats.linregress(T, np.sin(x * D))
    slope, intercept, *_ = fit
    return slope * intercept + fit.intercept_stderr * fit._asdict()["intercept_stderr"]


def correlation(x):
    return stats.pearsonr(D**x, T).correlation


def interpolant(x):
    return interpolate.KroghInterpolator(T[:3], np.exp(x * T[:3]))(x)[()]


def system(x):
    return signal.TransferFunction([x], [1.0, x * x, 2.0]).freqresp([1.0])[1][0].imag


def other_option(x):
    return np.std(D**x, mean=np.array([x]))


def other_derivative(x):
    return np.quantile(D**x, x / 3)


def positive(function):
    signature = inspect.signature(function)

    @functools.wraps(function)
    def checked(*args, **kwargs):
        bound = signature.bind(*args, **kwargs)
        bound.apply_defaults()
        assert all(value > 0 for value in bound.arguments.values())
        return function(*bound.args, **bound.kwargs)

    return checked


@positive
def power(base, exponent=2.0, *, scale=1.0):
    return scale * base**exponent


def validated(x):
    return power(x, scale=x) + power(exponent=x, base=2.0)


def totals(x):
    counter = collections.Counter(a=x)
    counter.update({"a": x * x, "b": np.sin(x)})
    counter.subtract(b=x**3)
    ordered = collections.OrderedDict(zip("ab", [x, x * x]))
    return counter["a"] * counter.total() + counter["none"] + ordered["b"]


def filtered(x):
    data, result = D**x, np.empty(6)
    ndimage.gaussian_filter(data, 1.0, output=result)
    ndimage.correlate1d(data, [1.0, 2.0], 0, data, "wrap")
    rounded = ndimage.uniform_filter(D * x, output=int)
    return result @ data + x * rounded[2] + ndimage.sobel(result, output=float)[2]


def ufunc_options(x):
    data = D**x
    chosen = np.subtract(data, x, out=np.zeros(6), where=D > 1, dtype=float, casting="unsafe")
    reduced = np.hypot.reduce(data) + np.logaddexp.accumulate(data)[2]
    return chosen.view(float) @ D + reduced + np.maximum.reduceat(data, [0, 3])[1]


def written_without_axes(x):
    cell = np.zeros(())
    np.place(cell, True, [x * x])
    return cell[()] * x


@pytest.mark.filterwarnings("ignore::tangentgen.TangentWarning")
@each_mode
@each([interpolant, totals, filtered, ufunc_options, written_without_axes])
def test_it_is_followed(function, mode, module_from):
    assert_right(function, mode, module_from)


@pytest.mark.filterwarnings("error")
@each([window, series, regression, correlation, system, validated, other_option, other_derivative])
def test_a_longer_source_is_followed(function, module_from):
    assert_right(function, "vector", module_from)


def test_a_stored_module_holds_nothing_of_the_library():
    text = tangentgen.source(tangent(regression))
    assert "stats.linregress" in text and "scipy._" not in text and "stats._" not in text


def test_a_test_that_only_decides_needs_no_derivative():
    def guarded(x):
        return x * x if stats.sigmaclip(D * x)[1] < 9 else x

    assert jvp(guarded, (1.5,), (1.0,)) == (2.25, 3.0)


def test_a_shortcut_for_what_is_nearly_zero_is_reported():
    def leading(x):
        return signal.normalize([x, 1.0], [1.0, 2.0])[0].sum()

    with warnings.catch_warnings(record=True, action="always") as caught:
        jvp(leading, (1e-17,), (1.0,))
    (tie,) = [each for each in caught if each.category is TangentWarning]
    assert tie.filename == __file__


def test_an_array_that_takes_over_a_function_is_refused():
    class Doubled:
        def __init__(self, values):
            self.values = values

        def __array__(self, dtype=None, copy=None):
            return self.values

        def __array_function__(self, function, kinds, args, keywords):
            return 2 * self.values

    def united(x):
        return np.union1d(Doubled(D * x), T)[0]

    with pytest.raises(TangentError, match="its own form of numpy.union1d"):
        jvp(united, (1.0,), (1.0,))


def test_a_starred_argument_may_be_empty_or_hold_the_output():
    def applied(x, *more):
        rest = [np.zeros(2) for _ in more]
        return np.sin(x, *rest) + sum(rest)

    x = np.array([0.5, 1.0])
    for more in (), (1,):
        slope = jvp(applied, (x, *more), (np.ones(2), *[None] * len(more)))[1]
        np.testing.assert_allclose(slope, (1 + len(more)) * np.cos(x))
