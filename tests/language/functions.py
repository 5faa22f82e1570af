"""Calls, closures and generators."""

import functools
import math
import operator

import numpy as np

from language import at


def polynomial(x, /, *coefficients, scale=1.0, **named):
    return scale * sum(c * x**k for k, c in enumerate(coefficients)) + sum(named.values())


@at(0.7, 1.2)
def every_way_to_pass_an_argument(x, y):
    rest, options = [y, 2.0], {"scale": y, "other": x}
    return (
        polynomial(x, 1.0, y, extra=x * y),
        polynomial(2.0, *rest, **options),
        polynomial(*(x, y, y)),
    )


def is_even(n, x):
    return x if n == 0 else is_odd(n - 1, x * x)


def is_odd(n, x):
    return 1.0 if n == 0 else is_even(n - 1, math.sin(x))


@at(0.7)
def mutual_recursion(x):
    return is_even(4, x) + is_even(3, x) + is_even(2, 0.5)


def tree_sum(node):
    return sum(map(tree_sum, node)) if isinstance(node, list) else node * node


@at([0.5, [1.5, [2.5, -1.0]], 3.0])
def recursion_over_a_structure(tree):
    return tree_sum(tree)


@at(0.7, skip="second")
def closures_bind_late(x):
    late = [lambda: x * k for k in range(1, 3)]
    early = [lambda k=k * x: x * k for k in range(1, 3)]
    x = x * x
    return [f() for f in late + early]


def make_counter(step):
    total = 0.0

    def advance(times=1):
        nonlocal total
        total += step * times
        return total

    return advance


@at(0.7)
def closures_keep_separate_state(x):
    first, second = make_counter(x), make_counter(2.0)
    first()
    second(x)
    return first(x) * second()


@at(0.7)
def recursive_closure(x):
    def power(n):
        return 1.0 if n == 0 else x * power(n - 1)

    return power(4)


def runge_kutta(f, y, h, steps, args=()):
    for _ in range(steps):
        k1 = f(y, *args)
        k2 = f(y + h / 2 * k1, *args)
        y = y + h * k2
    return y


def decay(y, rate):
    return -rate * y


@at(0.7, 1.2)
def integrator_takes_a_right_side(y, rate):
    closed = runge_kutta(lambda y: -rate * y * y, y, 0.1, 3)
    return closed, runge_kutta(decay, 1.0, 0.1, 3, (rate,)), runge_kutta(np.cos, y, rate, 2)


SHAPES = {"wave": math.sin, "square": lambda t: t * t, "scaled": functools.partial(decay, rate=2.0)}


@at(0.7)
def functions_from_a_table(x):
    return [SHAPES[name](x) for name in sorted(SHAPES)], (math.cos if x > 0 else abs)(x)


def compose(*functions):
    return functools.reduce(lambda f, g: lambda t: g(f(t)), functions)


@at(0.7)
def composition(x):
    return compose(math.sin, lambda t: t * x, math.exp, operator.neg)(x)


def scaled_by(factor):
    def decorate(function):
        @functools.wraps(function)
        def wrapper(*args, **kwargs):
            return factor * function(*args, **kwargs)

        return wrapper

    return decorate


@at(0.7)
@scaled_by(3.0)
@scaled_by(0.5)
def twice_decorated(x, power=3):
    return x**power


@at(0.7)
def decorator_with_an_active_argument(x):
    @scaled_by(x)
    def inner(t):
        return t * x

    return inner(t=x)


@functools.lru_cache(maxsize=None)  # noqa: UP033
def chebyshev(n, x):
    return x**n if n < 2 else 2 * x * chebyshev(n - 1, x) - chebyshev(n - 2, x)


@at(0.7)
def cached_recursion(x):
    return chebyshev(5, x) + chebyshev(3, 0.2)


@at(0.7)
def partial_application(x):
    f = functools.partial(polynomial, x, 1.0, scale=x)
    return f(x), f(2.0, scale=3.0), functools.partial(operator.mul, x)(x)


@functools.singledispatch
def magnitude(value):
    return abs(value)


@magnitude.register
def _(value: list):
    return math.hypot(*value)


@at(0.7)
def single_dispatch(x):
    return magnitude(-x) * magnitude([x, 2.0])


def newton_steps(a):
    root = a
    while True:
        root = 0.5 * (root + a / root)
        yield root


def both_signs(values):
    yield from values
    for value in values:
        yield -value * value
    return 1.0


@at(2.0)
def generators(x):
    steps = newton_steps(x)
    next(steps)
    return next(steps), list(both_signs([x, 3.0])), [a * b for a, b in zip(range(3), steps)]


@at(0.7)
def generator_changes_what_it_closes_over(x):
    seen = []

    def terms():
        for k in range(3):
            seen.append(x**k)
            yield k

    return sum(terms()) * sum(seen)


def accumulate(value, into=None):
    into = [] if into is None else into
    into.append(value * value)
    return into


@at(0.7)
def optional_list(x):
    return accumulate(x, accumulate(2.0)), accumulate(x)


@at(0.7)
def method_as_a_value(x):
    items = [1.0]
    push = items.append
    push(x * x)
    return list(map(items.__getitem__, [1, 0]))


def step(x):
    return x * x if x > 0 else -x


stepped = np.vectorize(step)


@at(np.array([0.7, -1.3]))
def vectorized(x):
    return stepped(x) + np.vectorize(lambda t: t * x[0])(x)


@at(0.7, 1.2)
def operator_module(x, y):
    return operator.add(x, y) * operator.pow(x, y), operator.getitem([x, y], 1), operator.abs(-x)


square, cube = (lambda x: x * x), (lambda x: x**3)
at(0.7)(cube)
at(0.7)((lambda x: lambda x: x * x * x)(1.0))


@at([[0.7, -1.3], [2.1, 0.4]])
def builtins_as_values(rows):
    return list(map(sum, rows)), list(map(max, rows)), list(map(sorted, rows)), max(*(rows[0],))


@at(np.array([[0.7, -1.3], [2.1, 0.4]]))
def array_of_unknown_kind(m):
    cells = [lambda m: m + 1, SHAPES["square"]][int(m[0, 0] > 0)](m)
    row = cells[[0, 1], :][0]
    first = row[0]
    row[0], row[1] = row[1], first
    return row, first


@at([[0.7, -1.3], [2.1, 0.4]])
def iterators_made_at_run_time(rows):
    return [list(row) for row in map(reversed, rows)]


@at(0.7)
def closure_reads_a_variable_just_before_it_changes(x):
    scale = 2.0

    def scaled(t):
        return t * scale

    scale, old = math.exp(x), scaled(x)
    return scale, old
