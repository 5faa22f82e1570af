"""Operators, assignments and control flow."""

import contextlib
import math
import math as maths
from math import exp, pi

from language import at

GRAVITY = 9.81


@at(1.7, 0.6)
def every_operator(x, y):
    return (
        x + y,
        x - y,
        x * y,
        x / y,
        x // y,
        x % y,
        x**y,
        -x,
        +x,
        2**x,
        x**2,
        x**-1.5,
        divmod(x, y),
    )


@at(1.7, 0.6)
def every_augmented_assignment(x, y):
    x += y
    x *= x
    x -= 2 * y
    x /= y
    x **= y
    y %= 0.25
    x *= y
    x //= 1.0
    return x, y


@at(0.8)
def chained_annotated_and_unpacking(x):
    a = b = x * x
    c: float = a + 1
    (d, e), [f, *g], h = (a, 2.0), (b * c, x, 3 * x), c
    *_, last = d, e, h * x
    return a * d + e * f + g[0] * g[1] + last


@at(0.8)
def walrus_in_several_places(x):
    values = [y := x * x, y * (y := y + x), y]
    if (z := math.sin(x)) > 0.1:
        values += [w for k in range(3) if (w := z * k) > 0.5]
    return values, w


@at(1.1, 0.3)
def old_value_is_read_before_the_walrus(x, y):
    return x * (x := x + y) + x


@at(0.0, 2.0)
def boolean_operators_return_an_operand(x, y):
    return (y > 1 and y * y) or x, y and 3 * y, None or y, not y


@at(0.9)
def loops_with_else(x):
    total = 0
    for i in range(4):
        for j in range(i):
            if j == 2:
                break
            total += x ** (i + j)
        else:
            total *= x
            continue
        total -= 1 / x
    while total < 20:
        total *= 1 + x
    else:
        total += x
    return total


@at(0.7)
def variable_outlives_its_loop(x):
    for term in (x, x * x, 2.0):
        previous = term * x
    for term in ():
        previous = 0.0
    return term * previous


@at(0.7, 3)
def early_returns(x, n):
    for k in range(n):
        x = x * 1.5
        if x > 1.5:
            return x * k
    return 0.0


@at(0.7)
def exception_leaves_a_half_done_block(x):
    a = b = x
    try:
        a = x * x
        b = a / math.floor(x)
        a = 0.0
    except ZeroDivisionError:
        b = b * a
    else:
        b = 1.0
    finally:
        a += x
    return a, b


@at(0.7)
def finally_overrides_a_return(x):
    def inner():
        try:
            return x
        finally:
            state.append(x * x)

    state = []
    return inner() + state[0]


@at(0.7)
def break_through_finally(x):
    y = x
    while True:
        try:
            y *= x
            break
        finally:
            y += x
    return y


@at(0.7)
def suppressed_error(x):
    y = x
    with contextlib.suppress(ValueError):
        y = y * y
        y = math.sqrt(-y)
    return y


@at(0.7)
def exception_groups(x):
    y = x
    try:
        y *= 3
        raise ExceptionGroup("both", [KeyError()])
    except* KeyError:
        y *= x
    return y


@at(0.7)
def message_shows_an_active_value(x):
    assert x > 0, f"{x} is negative"
    try:
        raise ValueError(f"too small: {x:.3f}")
    except ValueError as error:
        print(error, x, "%g" % x, "{:.2f}".format(x), str(x).upper())  # noqa: UP031, UP032
    return x * x


@at(0.7, 1.2)
def patterns(x, y):
    total = 0.0
    for subject in ((x, y), [x, y, x * y, 1.0], {"side": x * x}, y, "text"):
        match subject:
            case (a, b):
                total += a * b
            case [first, *rest] if first > 0:
                total += first * sum(rest)
            case {"side": side}:
                total *= side
            case float(value):
                total += value**2
            case _:
                total -= x
    return total


@at(0.7)
def local_imports(x):
    import cmath as complex_math
    from math import cos as cosine

    return cosine(x) * complex_math.exp(x).real


@at(0.7)
def globals_under_other_names(x):
    return maths.sin(pi * x) * exp(x) * GRAVITY


@at(0.7)
def deleted_and_rebound(x):
    y = x * x
    z = y + x
    del y
    y = 3.0
    return y * z


@at(0.7, 0.2)
def names_that_a_tangent_would_take(x, dx):
    d_x, ddx, np, zero_like = x * dx, 2.0, 3.0, 4.0
    sin_x = abs(x) * math.sqrt(dx)
    return d_x * ddx * np * zero_like + sin_x * math.sin(x) ** 2


@at(0.7, 0.2)
def non_ascii_names(α, ω):
    größe = α * ω
    return größe**2


@at(0.7, -1.2)
def builtins_on_numbers(x, y):
    rounded = round(x), round(x, 0), int(y), bool(x)
    return (
        abs(y),
        pow(x, y),
        max(x, y),
        min(x, y, 0.0),
        float(x),
        complex(x, y).imag,
        sum(rounded) * x,
    )


@at(0.7, 1.2)
def math_of_several_arguments(x, y):
    pairs = math.atan2(x, y), math.hypot(x, y, 2.0), math.log(x, y), math.copysign(x, -y)
    whole = math.fsum([x, x * y]), math.prod([x, y, x]), math.dist((x, y), (y, 3.0))
    return pairs, whole, math.modf(3 * y)[0], math.frexp(x)[0], math.ldexp(x, 3), math.fmod(y, x)


@at(0.7)
def chained_comparison_evaluates_once(x):
    stack = [x, x * x]
    if 0 < stack.pop() < 1:
        return stack.pop() ** 2
    return x


@at(0.7)
def result_is_constant(x):
    return 2.0, 3, [1.0]


@at(0.7)
def integer_becomes_real(x):
    total, scale = 0, 1
    for k in range(1, 4):
        total, scale = total + scale / k, scale * x
    return total


@at(0.7)
def code_after_a_return(x):
    return x * x
    for k in range(2):
        x = x * k
