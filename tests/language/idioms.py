"""What turns up in numerical code that was never written to be differentiated."""

import bisect
import contextlib
import functools
import heapq
import math
import numbers
import random
import sys
import warnings

import numpy as np

from language import at

KNOTS = [0.0, 0.5, 1.0, 2.0]
HEIGHTS = (1.0, 3.0, 2.0, 5.0)
GASES = {"air": {"gamma": 1.4, "cp": [1.0, 0.2]}, "helium": {"gamma": 5 / 3, "cp": [5.2]}}
V = np.array([0.7, -1.3, 2.1])
_table = None


@at(0.7)
def table_lookup(x):
    i = bisect.bisect(KNOTS, x) - 1
    share = (x - KNOTS[i]) / (KNOTS[i + 1] - KNOTS[i])
    return HEIGHTS[i] * (1 - share) + HEIGHTS[i + 1] * share**2


@at(0.7, "air")
def nested_table(t, gas):
    try:
        data = GASES[gas]
    except KeyError:
        raise ValueError("unknown gas %s at %g" % (gas, t)) from None  # noqa: UP031
    return data["gamma"] * sum(c * t**k for k, c in enumerate(data["cp"]))


def table():
    global _table
    if _table is None:
        _table = np.linspace(1.0, 2.0, 3)
    return _table


@at(0.7)
def table_is_built_on_first_use(x):
    return table() * x + table()[1]


@at([0.7, -1.3, 2.1, 0.2])
def priority_queue(xs):
    queue = []
    for x in xs:
        heapq.heappush(queue, (x * x, x))
    ordered = []
    bisect.insort(ordered, xs[0])
    bisect.insort(ordered, xs[1])
    return heapq.heappop(queue), heapq.heappop(queue), ordered, heapq.nlargest(2, xs)


def checked(x, name="x"):
    if not isinstance(x, numbers.Real) or not math.isfinite(x) or np.isnan(x):
        raise TypeError(f"{name} must be a number, not {x!r}")
    if x > 0.5 and not math.isclose(x, 0.5):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.warn(f"{name} = {x} is out of range", stacklevel=2)
    sys.stdout.write(f"{x}\n")
    return float(x)


@at(0.7)
def validation(x):
    return checked(x) * checked(x * x, name="square")


def either(x):
    is_number = np.isscalar(x) or not hasattr(x, "__len__")
    x = np.atleast_1d(np.asarray(x, dtype=float))
    y = np.empty_like(x)
    low = x < 1
    y[low] = x[low] ** 2
    y[~low] = np.log(x[~low])
    return y.item() if is_number else y


@at(0.7, V)
def number_or_array(x, v):
    return either(x), either(v), either([x, 2 * x, 3.0])


@at(0.7)
def optional_values(x, y=None, z=None):
    best = None
    for candidate in (x, y, 2 * x, z):
        if candidate is not None and (best is None or candidate > best):
            best = candidate * x
    return best if y is None else best * y


@at(0.7)
def infinity_as_a_start(x):
    least, where = float("inf"), math.nan
    for k in range(4):
        if (distance := abs(k * x - 1.5)) < least:
            least, where = distance, k * x
    return least * where


@at(0.7)
def memo_in_a_dictionary(x):
    memo = {0: 1.0, 1: x}

    def term(n):
        if n not in memo:
            memo[n] = x * term(n - 1) + term(n - 2)
        return memo[n]

    return term(5)


@at(0.7)
def class_inside_the_function(x):
    class Result:
        def doubled(self):
            return 2 * self.value

    result = Result()
    result.value = x * x
    return result.doubled()


@at(0.7)
def random_draws(x):
    source = random.Random(3)
    np.random.seed(3)
    return x * source.random() + x * x * np.random.rand(2), source.choice(KNOTS) * x


@contextlib.contextmanager
def announced(name):
    print("begin", name)
    yield 2.0


@at(0.7)
def own_context_manager(x):
    with announced("step") as factor, np.errstate(all="ignore"):
        return factor * x * x


@at(0.7)
def results_by_name(x):
    results = {}
    for name in ("a", "b"):
        results[f"{name}_square"] = x * x * len(results)
        results.setdefault("history", []).append(x)
    label = "x=" + str(round(x, 2))
    return results["b_square"], results["history"], len(label) * 0.0


@at(0.7)
def sorting_by_a_comparison(x):
    items = [x, -x * x, 3 * x]
    return sorted(items, key=functools.cmp_to_key(lambda a, b: b - a))


@at(0.7)
def complex_roots(x):
    root = (-x) ** 0.5 + complex(x, 1) ** 2
    return root.real * root.imag, abs(root), x.real, x.conjugate(), (x + 0j).real


@at(0.7)
def truth_values_in_arithmetic(x):
    sign = (x > 0) - (x < 0)
    return sign * x**2 + (x > 1) * x + [x, x * x][x > 0.5] + {True: x, False: 0.0}[x > 0]


@at(V)
def unpacking_and_stacking(v):
    x, y, z = v
    rows = [[x * y, 0], [1, z]]
    return np.array(rows) @ v[:2], np.array([*v, x]), list(v * v), tuple(np.sin(v))


@at(V)
def numpy_scalars_are_indexed(v):
    parts = [np.sin(v[0]), v[1] * v[2], np.float64(2.0)]
    return np.concatenate([part[..., np.newaxis] for part in parts]), v.sum()[()]


@at(V)
def shape_arithmetic(v):
    (n,) = v.shape
    out = np.zeros((n, n + 1), dtype=v.dtype)
    for i in range(out.shape[0]):
        out[i, i : i + 2] = v[i], v[i - 1] ** 2
    return out / v.size, np.zeros(v.shape) + v[0], np.ones_like(v) * len(v)


@at(0.7)
def accumulator_starts_as_a_number(x):
    total = 0
    for k in range(3):
        total += V * x**k
        kept = total
    total *= x
    return total, kept


@at(0.7)
def growing_array(x):
    path = np.array([])
    for k in range(3):
        path = np.append(path, x**k)
    return np.vstack([path, path[::-1] * x])


@at(V)
def copies_made_by_arithmetic(v):
    first, second = 1.0 * v, -(-v)  # noqa: B002
    first[0] = 0.0
    kept = 0.5 * (2 * v)
    v[1] = 0.0
    return first + second + v, kept.sum()


@at(V)
def safe_division(v):
    return np.divide(1, v, out=np.zeros_like(v), where=v > 0), [
        c * i for (i,), c in np.ndenumerate(v)
    ]


@at(0.7, 1.2)
def draws_with_varying_parameters(mean, spread):
    source = np.random.default_rng(2)
    np.random.seed(2)
    return (
        source.normal(mean, spread, 2),
        source.uniform(mean, [2.0, spread]),
        np.random.normal(mean),
    )


@at(0.7)
def store_fails_half_way(x):
    cells = np.ones(2)
    with contextlib.suppress(IndexError):
        cells[0], cells[3] = x * x, x
    for x, x in zip([1.0, 2.0], cells):  # noqa: B020
        cells[1] += x
    return cells


@at([0.7, -1.3, 2.1])
def largest_pivot(xs):
    named = dict(zip("abc", xs))
    return xs[max(range(3), key=lambda i: abs(xs[i]))], named[min(named, key=named.get)]


@at(V, 0.7)
def module_and_precision_follow_the_argument(v, x):
    xp = np if isinstance(v, np.ndarray) else math
    return xp.exp(v) * v.dtype.type(2), x * b"ab"[0], sum(map(abs, v))
