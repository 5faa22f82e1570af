"""Every elementwise rule against mpmath, at singular points, and in single precision."""

import ast
import cmath
import math
import subprocess
import sys
import warnings

import mpmath as mp
import numpy as np
import pytest
import rule_calls
from rule_calls import label, needs_sample, signature_of
from rule_checks import assert_close, differences
from scalar_samples import SAMPLES, ordinary_points, takes_arrays
from scipy import special, stats

import tangentgen
from tangentgen.analysis.builtin import HANDLERS
from tangentgen.frontend.source import define
from tangentgen.rules import find_rule, load_tables
from tangentgen.rules.numpy import singular
from tangentgen.rules.parameters import differentiable
from tangentgen.rules.record import Style
from tangentgen.rules.registry import RULES

load_tables(everything=True)
OWN = [rule for rule in RULES.values() if rule.function in SAMPLES]
ELEMENTWISE = [rule for rule in OWN if rule.style is Style.ELEMENTWISE]
INF, NAN = math.inf, math.nan


def active_positions(rule, args):
    """The arguments that the rule differentiates by."""
    names = list(signature_of(rule).parameters)[: len(args)]
    positions = [k for k, name in enumerate(names) if name in differentiable(rule)]
    assert positions, "the sample has no argument with a derivative"
    return positions


def as_taken(function, args):
    """A method's receiver is an array."""
    is_method = getattr(function, "__objclass__", None) is np.ndarray
    return [np.asarray(args[0]), *args[1:]] if is_method else args


def primal(function, args):
    return function(*as_taken(function, args))


def tangent_of(function, args, tangents):
    """The tangent of function(*args), where None marks a constant. Only the primal may warn.

    The exception is the warning that goes with a NaN.
    """
    with warnings.catch_warnings(record=True, action="always") as own:
        primal(function, args)
    with warnings.catch_warnings(record=True, action="always") as given:
        found = rule_calls.tangent_of(function, as_taken(function, args), tangents)
    if any(warning.category is tangentgen.TangentWarning for warning in given):
        assert np.isnan(found).any()
        given = [warning for warning in given if warning.category is not tangentgen.TangentWarning]
    assert [str(warning.message) for warning in given] == [str(warning.message) for warning in own]
    return found


def only(position, tangent, args):
    return [tangent if k == position else None for k in range(len(args))]


def exact_slope(reference, args, position, direction):
    """A central difference, with more digits until enough of them survive the subtraction."""
    size = abs(args[position]) or 1.0
    for digits in (70, 170, 500):
        with mp.workdps(digits + int(math.log10(max(size, 1)))):
            point = [mp.mpmathify(x) if isinstance(x, float | complex) else x for x in args]
            step = mp.mpf(min(size, 1)) / 10**26
            ends = [
                reference(*point[:position], point[position] + shift, *point[position + 1 :])
                for shift in (step * direction, -step * direction)
            ]
            change = ends[0] - ends[1]
            if abs(change) > abs(ends[0]) * mp.mpf(10) ** (40 - mp.mp.dps):
                return complex(change / (2 * step))
    return 0.0


@pytest.mark.parametrize(
    "rule",
    [rule for rule in RULES.values() if rule.style is Style.ELEMENTWISE and needs_sample(rule)],
    ids=label,
)
def test_rule_agrees_with_mpmath(rule):
    assert rule.function in SAMPLES, "add a sample for this rule to scalar_samples"
    reference, points, tolerance = SAMPLES[rule.function]
    wrong = []
    for args in points:
        arrays = [np.full(2, x) if isinstance(x, float | complex) else x for x in args]
        for position in active_positions(rule, args):
            direction = 0.5 - 0.75j if isinstance(args[position], complex) else 0.75
            expected = exact_slope(reference, args, position, direction)
            seeds = only(position, direction, args)
            found = [tangent_of(rule.function, args, seeds)]
            if takes_arrays(rule.function):
                seeds = only(position, np.full(2, direction), args)
                found.extend(np.ravel(tangent_of(rule.function, arrays, seeds)))
            for value in found:
                if not abs(value - expected) <= tolerance * abs(expected) + 1e-300:
                    wrong.append((args, position, value, expected))
    assert not wrong, str(wrong)


@pytest.mark.parametrize("power", ["x ** {}", "math.pow(x, {})", "np.power(x, {})"])
@pytest.mark.parametrize("exponent", [-2, -1.5, 0, 0.2, 0.5, 0.99, 1, 2, 2.5, 3])
def test_power_with_a_literal_or_a_constant_exponent(power, exponent):
    for spelled in (exponent, "n"):
        f = define(f"def f(x, n): return {power.format(spelled)}", "f", {"math": math, "np": np})
        for x in (1e-100, 0.3, 1.7, 1e100):
            expected = exact_slope(mp.power, (x, exponent), 0, 1.0).real
            found = tangentgen.jvp(f, (x, exponent), (1.0, None))[1]
            assert found == pytest.approx(expected, rel=1e-13, abs=0)
        if exponent >= 0:
            at_zero = INF if 0 < exponent < 1 else float(exponent == 1)
            assert tangentgen.jvp(f, (0.0, exponent), (1.0, None))[1] == at_zero
            assert tangentgen.jvp(f, (0.0, exponent), (0.0, None))[1] == 0


def ordinary_point(rule):
    return ordinary_points(rule.function)[0]


def has_real_point(rule):
    return not any(isinstance(x, complex) for x in ordinary_point(rule))


def takes_integers(rule):
    """NumPy's reciprocal of an integer is rounded."""
    return (
        takes_arrays(rule.function) and has_real_point(rule) and rule.function is not np.reciprocal
    )


@pytest.mark.parametrize("rule", list(filter(takes_integers, ELEMENTWISE)), ids=label)
def test_integers_are_differentiated_as_reals(rule):
    point = ordinary_point(rule)
    for position in active_positions(rule, point):
        seeds = only(position, np.ones(2), point)
        found, expected = (
            tangent_of(rule.function, [*point[:position], x, *point[position + 1 :]], seeds)
            for x in (np.array([1, 2]), np.array([1.0, 2.0]))
        )
        np.testing.assert_allclose(found, expected, rtol=1e-6)


SINGULAR = [
    *[
        (f, (0.0,), INF)
        for f in (math.sqrt, np.sqrt, math.cbrt, np.cbrt, np.log, np.log2, np.log10)
    ],
    *[(f, (1.0,), INF) for f in (math.asin, np.asin, math.acosh, np.acosh, np.atanh)],
    *[(f, (-1.0,), -INF) for f in (math.acos, np.acos)],
    *[(f, (0.0,), 0.0) for f in (math.fabs, np.fabs, np.sign, np.sinc, np.angle, cmath.phase)],
    *[(f, (0.0, 0.0), 0.0) for f in (math.atan2, np.atan2, np.hypot, math.copysign)],
    *[(f, (INF,), 0.0) for f in (math.atan, np.atan, math.tanh, np.tanh, math.erf, np.asinh)],
    *[(f, (INF,), 0.0) for f in (special.erf, special.ndtr, special.expit, np.nan_to_num)],
    *[(f, (0.0,), INF) for f in (special.logit, special.ndtri, special.entr, special.y0)],
    *[(f, (0.0,), INF) for f in (special.y1, special.expi, stats.norm.ppf)],
    *[(f, (0.0,), -INF) for f in (np.reciprocal, special.k0, special.k1, special.exp1)],
    *[(f, (1.0,), INF) for f in (special.erfinv, special.ellipk)],
    (np.log1p, (-1.0,), INF),
    (np.logaddexp, (-INF, -INF), 0.5),
    (np.logaddexp, (-INF, 0.0), 0.0),
    (np.maximum, (NAN, 1.0), 1.0),
    (np.minimum, (1.0, NAN), 0.0),
    (np.fmax, (NAN, 1.0), 0.0),
    (np.fmin, (1.0, NAN), 1.0),
    (np.clip, (2.0, None, 1.0), 0.0),
    (np.clip, (2.0, 1.0, None), 1.0),
    (math.fmod, (1.0, INF), 1.0),
    (math.ldexp, (0.0, 5000), INF),
    (math.gamma, (1e-300,), -INF),
    (math.lgamma, (5e-324,), -INF),
    (special.xlogy, (1.0, 0.0), -INF),
    (special.boxcox, (0.0, 0.5), INF),
    (stats.norm.cdf, (INF, 0.0, 2.0), 0.0),
    (stats.norm.pdf, (-INF, 0.0, 2.0), 0.0),
    (singular.power_slope, (0.0, 2.0), 2.0),
    (singular.power_slope, (0.0, 1.0), 0.0),
    (singular.power_slope, (0.0, 1.5), INF),
]


@pytest.mark.parametrize(
    "function, args, slope", SINGULAR, ids=lambda x: getattr(x, "__name__", "")
)
def test_singular_point(function, args, slope):
    assert tangent_of(function, args, only(0, 1.0, args)) == slope
    zeros = [None if x is None or isinstance(x, int) else 0.0 for x in args]
    assert tangent_of(function, args, zeros) == 0
    if takes_arrays(function):
        arrays = [np.full(2, args[0]), *args[1:]]
        assert list(tangent_of(function, arrays, only(0, np.array([1.0, 0.0]), args))) == [slope, 0]


@pytest.mark.parametrize("rule", ELEMENTWISE, ids=label)
def test_no_exception_or_warning_at_special_values(rule):
    point = ordinary_point(rule)
    for position in active_positions(rule, point):
        for x in (0.0, 1.0, -1.0, -2.0, NAN):
            args = [*point[:position], type(point[position])(x), *point[position + 1 :]]
            try:
                with warnings.catch_warnings(action="error"):
                    primal(rule.function, args)
            except (ArithmeticError, ValueError, Warning):
                continue
            tangent_of(rule.function, args, only(position, 1.0, args))
            if not math.isnan(x):
                zero = tangent_of(rule.function, args, only(position, 0.0, args))
                assert zero == 0 or not np.isfinite(primal(rule.function, args)), args


def test_zero_tangents_stay_zero_at_second_order():
    assert tangent_of(singular.singular_divide, (1.0, 0.0), (0.0, 0.0)) == 0
    assert tangent_of(singular.singular_divide, (0.0, 0.0), (0.0, INF)) == 0
    assert tangent_of(singular.singular_divide, (1.0, 0.0), (0.0, INF)) == -INF
    assert tangent_of(singular.singular_multiply, (INF, 0.0), (INF, 0.0)) == 0
    assert tangent_of(singular.singular_multiply, (INF, INF), (0.0, 0.0)) == 0
    assert tangent_of(singular.power_slope, (0.0, 3.0), (None, 1.0)) == 0


def test_the_branch_not_taken_may_be_singular():
    assert tangent_of(np.maximum, (0.0, 1.0), (INF, 2.0)) == 2
    assert list(tangent_of(np.fmin, (np.array([NAN]), 1.0), (np.array([NAN]), 2.0))) == [2]
    assert tangent_of(np.clip, (0.0, 1.0, 2.0), (INF, 3.0, NAN)) == 3


@pytest.mark.parametrize("library", [cmath, np])
@pytest.mark.parametrize("name", "sqrt log asin acos acosh atanh asinh atan".split())
def test_either_side_of_a_branch_cut(library, name):
    function = getattr(library, name)
    for along in (-2.5, -0.5, 2.5):
        for zero in (0.0, -0.0):
            vertical = name in ("asinh", "atan")
            at = (lambda t: complex(zero, t)) if vertical else (lambda t: complex(t, zero))
            expected = (function(at(along + 1e-6)) - function(at(along - 1e-6))) / 2e-6
            found = tangent_of(function, [at(along)], [1j if vertical else 1 + 0j])
            assert found == pytest.approx(expected, rel=1e-7)
            if library is cmath and not vertical and math.copysign(1, zero) > 0:
                assert tangent_of(function, [along], [1.0]) == pytest.approx(expected, rel=1e-7)


def test_logsumexp_of_impossible_events():
    a = np.array([[-INF, -INF], [-INF, 0.0]])
    assert list(tangent_of(special.logsumexp, (a, 1), (np.array([[0, 0], [5.0, 2.0]]), None))) == [
        0,
        2,
    ]


def test_every_ufunc_and_math_function_has_a_rule():
    functions = [f for f in vars(np).values() if isinstance(f, np.ufunc) and not f.signature]
    for library in (math, cmath):
        functions += [f for name, f in vars(library).items() if callable(f) and name[0] != "_"]
    assert [function for function in functions if function not in {*RULES, *HANDLERS}] == []


@pytest.mark.parametrize("rule", [rule for rule in ELEMENTWISE if rule.tangent], ids=label)
def test_formulas_call_only_functions_with_rules(rule):
    for text in (rule.tangent, rule.real, rule.vector, *rule.shared.values()):
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Call):
                function = eval(ast.unparse(node.func), dict(rule.scope))
                assert find_rule(function) or function in HANDLERS, function


def test_math_gamma_needs_no_scipy():
    program = (
        "import math, sys; from tangentgen.rules import find_rule;"
        "assert find_rule(math.gamma).scope['digamma'](2.0) and 'scipy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("rule", list(filter(has_real_point, ELEMENTWISE)), ids=label)
def test_third_derivative_is_the_slope_of_the_second(rule):
    point = as_taken(rule.function, ordinary_point(rule))
    f = rule_calls.Call(rule.function, point, passed=True).f
    for position in active_positions(rule, point):
        second, third = (tangentgen.derivative(f, position, order) for order in (2, 3))
        expected = differences(second, point, only(position, np.float64(1), point))
        assert_close(third(*point), expected, 1e-5)
