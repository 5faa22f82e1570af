"""Every elementwise rule against mpmath, at singular points, and in single precision."""

import ast
import cmath
import functools
import math
import subprocess
import sys
import warnings

import mpmath as mp
import numpy as np
import pytest
from scalar_samples import SAMPLES
from scipy import special, stats

from tangentgen.helpers import singular
from tangentgen.rules import find_rule, load_tables
from tangentgen.rules.table import RULES, Style

load_tables(everything=True)
TABLES = (
    "operators",
    "elementary",
    "elementary_helpers",
    "special",
    "bessel_elliptic",
    "distributions",
)
OWN = [rule for rule in RULES.values() if rule.scope["__name__"].split(".")[-1] in TABLES]
ELEMENTWISE = [rule for rule in OWN if rule.style is Style.ELEMENTWISE]
INF, NAN = math.inf, math.nan


def label(rule):
    function = getattr(rule, "function", rule)
    return f"{getattr(function, '__module__', '')}.{getattr(function, '__name__', function)}"


def names_in(text):
    return {node.id for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Name)}


def parameters_of(rule):
    return [parameter.arg for parameter in rule.signature.posonlyargs + rule.signature.args]


def active_positions(rule, args):
    """The arguments that the rule differentiates by."""
    used = names_in(rule.tangent)
    return [k for k, name in enumerate(parameters_of(rule)[: len(args)]) if f"d{name}" in used]


@functools.cache
def without_terms(text, constant, active):
    """The formula, compiled, with 0 for each term of a sum whose tangents are all constant."""

    def prune(node):
        if isinstance(node, ast.IfExp):
            node.body, node.orelse = prune(node.body), prune(node.orelse)
        elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
            node.left, node.right = prune(node.left), prune(node.right)
        elif (names := names_in(ast.unparse(node))) & constant and not names & active:
            return ast.Constant(0.0)
        return node

    tree = ast.Expression(prune(ast.parse(text, mode="eval").body))
    return compile(ast.fix_missing_locations(tree), "<rule>", "eval")


def primal(function, args):
    if getattr(function, "__objclass__", None) is np.ndarray:
        return function(np.asarray(args[0]), *args[1:])
    return function(*args)


def tangent_of(function, args, tangents, spelling="tangent"):
    """The tangent of function(*args), where None marks a constant. It must not warn."""
    rule = RULES[function]
    values = eval(f"lambda {rule.parameters}: locals()")(*args)
    given = dict(zip(parameters_of(rule), tangents))
    active = frozenset(f"d{name}" for name in values if given.get(name) is not None)
    constant = frozenset(f"d{name}" for name in values) - active
    scope = {**rule.scope, **values, **dict.fromkeys(constant, 0.0)}
    scope.update({f"d{name}": tangent for name, tangent in given.items() if tangent is not None})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        scope["out"] = primal(function, args)
        warnings.simplefilter("error")
        for name, text in rule.shared.items():
            scope[name] = eval(text, scope)
        return eval(without_terms(getattr(rule, spelling), constant, active), scope)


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


@pytest.mark.parametrize("rule", ELEMENTWISE, ids=label)
def test_rule_agrees_with_mpmath(rule):
    assert rule.function in SAMPLES, "add a sample for this rule to scalar_samples.py"
    reference, points, tolerance = SAMPLES[rule.function]
    wrong = []
    for args in points:
        is_complex = any(isinstance(x, complex) for x in args)
        spellings = ["tangent", "real"] if rule.real and not is_complex else ["tangent"]
        arrays = [np.full(2, x) if isinstance(x, float | complex) else x for x in args]
        for position in active_positions(rule, args):
            direction = 0.5 - 0.75j if isinstance(args[position], complex) else 0.75
            expected = exact_slope(reference, args, position, direction)
            seeds = only(position, direction, args)
            found = [tangent_of(rule.function, args, seeds, name) for name in spellings]
            if takes_arrays(rule.function):
                seeds = only(position, np.full(2, direction), args)
                found.extend(np.ravel(tangent_of(rule.function, arrays, seeds)))
            for value in found:
                if not abs(value - expected) <= tolerance * abs(expected) + 1e-300:
                    wrong.append((args, position, value, expected))
    assert not wrong, str(wrong)


def takes_arrays(function):
    return getattr(function, "__module__", "") not in ("math", "cmath", "tangentgen.helpers.gamma")


def ordinary_point(rule):
    def is_ordinary(args):
        numbers = [x for x in args if isinstance(x, float | complex)]
        return all(0.1 < abs(x) < 10 and not 0 < abs(x - 1) < 0.01 for x in numbers)

    return next(filter(is_ordinary, SAMPLES[rule.function].points))


@pytest.mark.parametrize("rule", [r for r in ELEMENTWISE if takes_arrays(r.function)], ids=label)
def test_single_precision_stays_single(rule):
    def single(x):
        return np.full(3, x, np.complex64 if isinstance(x, complex) else np.float32)

    point = ordinary_point(rule)
    args = [single(x) if isinstance(x, float | complex) else x for x in point]
    out = primal(rule.function, args)
    for position in active_positions(rule, args):
        found = tangent_of(rule.function, args, only(position, np.ones_like(args[position]), args))
        expected = tangent_of(rule.function, point, only(position, 1.0, args))
        assert np.allclose(found, expected, rtol=1e-3, atol=1e-5)
        assert np.result_type(found, out) == out.dtype
        assert not rule.spreads or found.shape == out.shape


@pytest.mark.parametrize("rule", [r for r in ELEMENTWISE if takes_arrays(r.function)], ids=label)
def test_integers_are_differentiated_as_reals(rule):
    point = ordinary_point(rule)
    if rule.function is np.reciprocal or any(isinstance(x, complex) for x in point):
        return  # NumPy's reciprocal of an integer is rounded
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


MATRIX = np.array([[0.3, -1.7, 2.1], [4.1, 0.9, -0.6]])
WEIGHTS = np.array([0.5, 0.0, 2.0])


@pytest.mark.parametrize(
    "function, args",
    [
        *[(f, (2.7,)) for f in (math.frexp, math.modf)],
        *[(f, (MATRIX,)) for f in (np.frexp, np.modf, special.airy, special.fresnel)],
        *[(f, (abs(MATRIX),)) for f in (special.sici, special.shichi)],
        (cmath.polar, (0.4 - 0.7j,)),
        (np.divmod, (MATRIX, 0.77)),
        (special.ellipj, (MATRIX, 0.3)),
        *[
            (f, (MATRIX, axis))
            for f in (special.logsumexp, special.softmax, special.log_softmax)
            for axis in (None, 0, -1, (0, 1))
        ],
        (special.logsumexp, (MATRIX + 1000, 1, WEIGHTS, True)),
        (special.logsumexp, (MATRIX[0], 1, abs(MATRIX))),
        (RULES[special.logsumexp].scope["logsumexp_weights"], (MATRIX, 1)),
        (RULES[special.logsumexp].scope["logsumexp_weights"], (MATRIX, 1, WEIGHTS)),
    ],
    ids=lambda x: getattr(x, "__name__", ""),
)
def test_other_formulas_agree_with_differences(function, args):
    for position in active_positions(RULES[function], args):
        x = args[position]
        seed = np.cos(3 * x + 1) if np.ndim(x) else type(x)(np.cos(3 * x + 1))
        ahead, behind = (
            np.array(function(*args[:position], x + step * seed, *args[position + 1 :]))
            for step in (1e-6, -1e-6)
        )
        found = np.array(tangent_of(function, args, only(position, seed, args)))
        assert found.shape == ahead.shape
        np.testing.assert_allclose(found, (ahead - behind) / 2e-6, rtol=1e-6, atol=1e-6)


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
    assert [function for function in functions if function not in RULES] == []


@pytest.mark.parametrize("rule", [rule for rule in OWN if rule.tangent], ids=label)
def test_formulas_call_only_functions_with_rules(rule):
    for text in (rule.tangent, rule.real, rule.vector, *rule.shared.values()):
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Call):
                function = eval(ast.unparse(node.func), dict(rule.scope))
                assert find_rule(function), function


def test_math_gamma_needs_no_scipy():
    program = (
        "import math, sys; from tangentgen.rules import find_rule;"
        "assert find_rule(math.gamma).scope['digamma'](2.0) and 'scipy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
