"""The warning that live derivatives give at a tie that may hide the true derivative."""

import dataclasses
import math
import operator
import warnings

import numpy as np
import pytest
from scipy import linalg, optimize, special

from tangentgen import TangentWarning, derivative, gradient, hessian, jacobian, jvp, source, tangent

pytestmark = pytest.mark.filterwarnings("ignore:(invalid value|divide by zero):RuntimeWarning")


def told(call, *args, **kwargs):
    """The result, and our warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", category=TangentWarning)
        result = call(*args, **kwargs)
    return result, [each for each in caught if each.category is TangentWarning]


def sinc(x):
    if x == 0:
        return 1.0
    return math.sin(x + x * x) / x


def is_zero(x):
    return x == 0


def vanishes(x):
    return is_zero(x)


def stopping_early(x):
    product = 1.0
    for factor in [2.0, x, 3.0]:
        product *= factor
        if not product:
            break
    return product


def masked_store(x):
    t = x * np.array([1.0, 2.0])
    y = np.ones(2)
    moving = t != 0
    y[moving] = np.expm1(t[moving]) / t[moving]
    return y.sum()


def looping(x):
    total = 0.0
    while x:
        total, x = total + x, 0.0
    return total


def matching(x):
    match x:
        case 0 | 1:
            return 1.0
    return math.expm1(x) / x


def both_zero(x):
    y = 2 * x
    return 0.0 if x == 0 and y == 0 else math.sin(x + y)


def in_a_closure(x):
    def rate(t):
        return t if x == 0 else math.expm1(x * t) / x

    return rate(2.0)


def in_a_solver(x):
    return optimize.brentq(lambda y: y - sinc(x), 0.0, 3.0)


def size_of(v):
    squares = v[0] * v[0] + v[1] ** 2
    return math.sqrt(squares)


def turned(vector, angle):
    return 0.0 if angle == 0 else math.sin(angle) / angle * vector[0]


def rotating(x):
    vector = x * np.array([0.6, 0.8])
    angle = np.linalg.norm(vector)
    if not angle:
        return 0.0
    return np.sin(angle) / angle * vector[0]


def rotating_rows(x):
    vectors = x * np.eye(2, 3) + np.array([[0.0], [1.0]])
    angles = np.sqrt((vectors * vectors).sum(axis=1))
    return np.where(angles == 0, 0.0, vectors[:, 0]).sum()


@dataclasses.dataclass
class Gap:
    width: float

    def factor(self):
        return 1.0 if self.width == 0 else math.log1p(self.width) / self.width


ON_NUMBERS = {
    "equal": sinc,
    "unequal": lambda x: math.expm1(x) / x if x != 0.0 else 1.0,
    "two variables": lambda x: 1.0 if x + 1 == 1 - x else x,
    "truth": lambda x: math.expm1(x) / x if x else 1.0,
    "not": lambda x: 1.0 if not x else math.expm1(x) / x,
    "or": lambda x: math.sin(x or 1e-300),
    "and": both_zero,
    "while": looping,
    "predicate": lambda x: 1.0 if vanishes(x) else math.expm1(x) / x,
    "where": lambda x: np.where(x * np.ones(2) == 0, 0.0, x).sum(),
    "two masks": lambda x: np.where((x * np.ones(2) == 0) & (np.ones(2) > 0), 0.0, x).sum(),
    "all equal": lambda x: 0.0 if np.all(x * np.ones(2) == 0) else x,
    "any": lambda x: x if np.any(x * np.ones(2)) else 0.0,
    "in": lambda x: 0.0 if x in (0.0, 1.0) else x,
    "nan_to_num": lambda x: np.nan_to_num(np.expm1(x * np.ones(2)) / x, nan=1.0).sum(),
}
TIES = ON_NUMBERS | {
    "mask": masked_store,
    "objects": lambda x: 0.0 if Gap(x) == Gap(0.0) else x,
    "a norm": rotating,
    "norms of rows": rotating_rows,
    "a length from elsewhere": lambda x: turned((x, x), size_of((x, x))),
    "abs": lambda x: 0.0 if abs(x) == 0 else x,
    "a square": lambda x: x if x * x else 0.0,
    "filter": lambda x: sum(filter(None, [x, 1.0])),
    "early exit": stopping_early,
    "bool": lambda x: x * bool(x),
    "chain": lambda x: 0.0 if -1 < x == 0 else x,
    "match": matching,
    "closure": in_a_closure,
    "solver": in_a_solver,
    "method": lambda x: Gap(x).factor(),
    "run time": lambda x: sum(g(x) for g in (math.sin, sinc)),
    "comprehension": lambda x: sum([t for t in (x, 1.0) if t]),
    "generator": lambda x: 0.0 if any(t == 0 for t in (x, 1.0)) else x,
    "all of a list": lambda x: x if all([x, 1.0]) else 0.0,
    "where of a number": lambda x: np.where(x * np.ones(2), x, 0.0).sum(),
    "nonzero": lambda x: (x * np.ones(2))[np.nonzero(x * np.ones(2))].sum(),
    "any as a method": lambda x: x if (x * np.ones(2)).any() else 0.0,
    "astype": lambda x: x * (x * np.ones(2)).astype(bool).sum(),
    "np.equal": lambda x: np.where(np.equal(x, 0), 0.0, x),
    "operator": lambda x: x * operator.ne(x, 0),
    "array_equal": lambda x: 0.0 if np.array_equal(x * np.ones(2), np.zeros(2)) else x,
    "lists": lambda x: 0.0 if [x, 1.0] == [0.0, 1.0] else x,
    "complex": lambda x: 0.0 if 1j * x == 0 else x,
    "single precision": lambda x: np.where(x * np.ones(2, "f") == 0, 0.0, x).sum(),
}
MODES = {
    "tangent": lambda f, **how: lambda x: tangent(f, **how)(x, 1e-30)[1],
    "vector": lambda f, **how: lambda x: tangent(f, vector=True, **how)(x, np.array([0.0, 1.0]))[1],
    "jvp": lambda f, **how: lambda x: jvp(f, (x,), (1.0,), **how)[1],
    "derivative": derivative,
    "second": lambda f, **how: derivative(f, order=2, **how),
    "gradient": gradient,
    "hessian": hessian,
}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", TIES)
def test_a_tie_warns_and_changes_nothing(name, mode):
    loud, quiet = MODES[mode](TIES[name]), MODES[mode](TIES[name], on_kink="branch")
    for x, warns in [(0.25, False), (0.0, True), (0.0, True)]:
        (found, caught), (expected, silence) = told(loud, x), told(quiet, x)
        np.testing.assert_allclose(found, expected, rtol=1e-13)
        assert bool(caught) == warns and not silence
        assert all(each.filename == __file__ for each in caught)


@pytest.mark.parametrize("name", ON_NUMBERS)
def test_a_tie_warns_in_compiled_code(name):
    compiled = derivative(TIES[name], jit=True)
    assert not told(compiled, 0.25)[1]
    assert {each.filename for each in told(compiled, 0.0)[1]} == {__file__}


def test_a_tie_warns_in_a_compiled_gradient():
    compiled = gradient(lambda v: v[1] * sinc(v[0]), jit=True)
    assert not told(compiled, np.ones(2))[1]
    slopes, caught = told(compiled, np.array([0.0, 2.0]))
    assert slopes.tolist() == [0, 1] and caught


def test_the_warning_shows_the_line_and_the_remedy():
    assert issubclass(TangentWarning, RuntimeWarning)
    slope, (warning,) = told(derivative(sinc), 0.0)
    assert slope == 0 and warning.lineno == sinc.__code__.co_firstlineno + 1
    assert "if x == 0:" in str(warning.message) and 'on_kink="branch"' in str(warning.message)


def test_every_kink_warns_with_the_same_class():
    assert told(derivative(abs, on_kink="warn"), 0.0)[1]
    assert not told(derivative(abs), 0.0)[1]


def guarded(x):
    if x == 0:
        raise ValueError("no zeros")
    return 1 / x


def remarking(x):
    assert x == 0
    if x == 0:
        print("at rest", x == 0)
    return x


def converging(a):
    root, last = 1.0, None
    for _ in range(50):
        if root == last:
            break
        root, last = (root + (a + 4) / root) / 2, root
    return root


def largest(x):
    v = np.array([1.0, x + 2])
    return v[v == v.max()].sum()


def failing(x):
    found = optimize.root_scalar(lambda y: y * y + 1 + x, x0=1.0, x1=2.0, maxiter=2)
    return found.root if found.converged else x


HARMLESS = {
    "a solver's flag": (failing, 1),
    "inequality": (lambda x: x if x >= 0 else 2 * x, 1),
    "itself": (lambda x: x if x == x else 0.0, 1),
    "infinity": (lambda x: x if x + math.inf == math.inf else 0.0, 1),
    "one of two": (lambda x: 0.0 if x == 0 and x + 1 == 0 else x, 1),
    "one of two masks": (lambda x: np.where((x * np.ones(1) == 0) & (x > 1), 0.0, x)[0], 1),
    "one of all": (lambda x: 0.0 if (x + np.arange(2) == 0).all() else x, 1),
    "one of any": (lambda x: x if np.any(x + np.arange(2)) else 0.0, 1),
    "a zero that stays": (lambda x: np.where(x * np.zeros(2) == 0, x, 0.0).sum(), 2),
    "a length that stays": (lambda x: x if np.linalg.norm(x * np.zeros(2)) == 0 else 0.0, 1),
    "the largest": (largest, 1),
    "converged": (converging, 0.25),
    "remarks": (remarking, 1),
    "a gap in the data": (lambda x: np.nan_to_num(np.array([1.0, np.nan]) - x).sum(), -1),
    "a gap times a slope": (lambda x: np.nan_to_num(np.array([2.0, np.nan]) * x).sum(), 2),
    "an empty list": (lambda x: x if [x][1:] else 2 * x, 2),
}


@pytest.mark.parametrize("name", HARMLESS)
def test_a_tie_that_decides_nothing_is_silent(name):
    f, slope = HARMLESS[name]
    for made in (derivative, gradient):
        found, caught = told(made(f), 0.0)
        assert found == pytest.approx(slope) and not caught


def test_a_direction_along_the_tie_is_silent():
    def mean(a, b):
        return a if a == b else (a - b) / math.log(a / b)

    assert told(jvp, mean, (2.0, 2.0), (1.0, 1.0)) == ((2.0, 1.0), [])
    assert told(jvp, mean, (2.0, 2.0), (1.0, 0.0))[1]


def test_a_guard_raises_its_own_error():
    with warnings.catch_warnings(action="error"), pytest.raises(ValueError, match="no zeros"):
        derivative(guarded)(0.0)


def compares_what_has_no_rule(x):
    level = special.mathieu_a(1, x)
    return 2 * x if level == 0 or is_zero(level) or special.mathieu_b(1, x) == 0 else 3 * x


def test_a_test_asks_for_no_rule():
    assert told(derivative(compares_what_has_no_rule), 0.5) == (3, [])
    chosen = derivative(lambda x, fs: 2 * x if fs[0](1, x) == 0 else 3 * x)
    assert told(chosen, 0.5, [special.mathieu_a, math.atan2]) == (3, [])


def squared(length):
    return length * length


LENGTHS = {
    "abs": lambda x: squared(abs(x)),
    "np.abs": lambda x: squared(np.abs(x * np.array([1j, 0]))).sum(),
    "fabs": lambda x: squared(math.fabs(x)),
    "hypot": lambda x: squared(math.hypot(x, 0.0)),
    "np.hypot": lambda x: squared(np.hypot(np.zeros(1), x))[0],
    "dist": lambda x: squared(math.dist((1.0, 2.0), (1.0, 2.0 + x))),
    "norm": lambda x: squared(np.linalg.norm(x * np.array([0.6, 0.8]))),
    "norm by rows": lambda x: squared(np.linalg.norm(np.diag([x, 1, 1])[:2], axis=1)).sum(),
    "SciPy's norm": lambda x: squared(linalg.norm(x * np.array([0.6, 0.8]))),
}


@pytest.mark.parametrize("name", LENGTHS)
def test_a_length_at_zero_warns_from_second_order_on(name):
    f = LENGTHS[name]
    assert told(derivative(f), 0.0) == (0, [])
    for second in (
        derivative(f, order=2),
        hessian(f),
        derivative(derivative(f)),
        jacobian(gradient(f)),
    ):
        curvature, caught = told(second, 0.5)
        assert curvature == pytest.approx(2) and not caught
        curvature, caught = told(second, 0.0)
        assert curvature == pytest.approx(2) or {each.filename for each in caught} == {__file__}


def test_lengths_that_are_right_at_zero_are_silent():
    def kernel(scale):
        points = scale * np.array([[0.0, 0.0], [1.0, 0.0]])
        return np.exp(-np.linalg.norm(points[:, None] - points, axis=-1)).sum()

    assert told(hessian(kernel), 1.0) == (pytest.approx(2 / math.e), [])
    assert told(hessian(lambda x: np.linalg.norm(x * np.ones(3)) ** 2), 0.0) == (6, [])


def test_a_test_of_convergence_is_silent_at_second_order():
    def root(a):
        x, size = 1.0, 1.0
        while size > 1e-20 and abs(x * x - a) >= 0:
            step = (x * x - a) / (2 * x)
            x, size = x - step, abs(step)
        return x

    for a in (4.0, 9.0, 25.0, 49.0):
        for second in (derivative(root, order=2), hessian(root)):
            assert told(second, a) == (pytest.approx(-0.25 / a**1.5), [])


def test_a_length_at_zero_warns_in_compiled_code():
    assert told(derivative(LENGTHS["abs"], order=2, jit=True), 0.0)[1]
    assert told(hessian(LENGTHS["abs"], jit=True), 0.0)[1]


def test_an_outer_derivative_hears_of_an_inner_function_s_tie():
    def outer(a):
        return derivative(lambda t: t * sinc(a))(1.0)

    def hushed(a):
        return derivative(sinc, on_kink="branch")(a)

    assert told(derivative(outer), 0.0)[1]
    assert not told(derivative(outer, on_kink="branch"), 0.0)[1]
    assert not told(derivative(hushed), 0.0)[1]


def test_shown_code_has_no_tests():
    for text in (source(tangent(sinc)), source(tangent(sinc), 0.0)):
        assert "if x == 0:" in text and "report" not in text
