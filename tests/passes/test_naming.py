"""Generated code as people read it: names, literals and long tangents. It must stay right."""

import ast
import dataclasses
import math
import re

import numpy as np
import pytest
from modes import assert_right, each, each_mode

from tangentgen import derivative, source, tangent
from tangentgen.passes.folding import folded


def text_of(derived):
    return source(derived).partition("\n# Helpers\n")[0]


def assigned(function):
    nodes = ast.walk(ast.parse(text_of(tangent(function))))
    return [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]


def logistic(z):
    p = 1 / (1 + np.exp(-z))
    return np.sin(p / 2) * np.sqrt(1 + p * z * z) * p


def same_content_twice(x):
    a = np.cos(x) * x
    x = x + a
    return np.cos(x) * x * a


def held_across_a_loop(x):
    return np.cos(x) * [np.cos(x := x * 0.9) * x for _ in range(3)][-1]


def left_from_a_loop(x):
    for step in range(4):
        y = np.sin(x) * x
        x = (x * y if step else x + y) * (y if y > 2 else 1 / (1 + y))
        if step == 2:
            break
    return x * np.sin(x)


def read_by_closures(x):
    scales = [lambda t: np.sin(x) * np.sin(t) * t, lambda t: np.sin(x) * np.sin(t) / t]
    return np.sin(x) * scales[0](x) * scales[1](x * x) * np.sin(x)


def generators_in_step(x):
    first = (np.sin(x * k) * x for k in (1, 2))
    second = (np.sin(x * k) / x for k in (3, 4))
    return sum(a * b * np.sin(x) for a, b in zip(first, second))


def with_a_handler(x):
    try:
        y = np.cos(x) * math.log(x - 5)
    except ValueError:
        x = x * x
        y = np.cos(x) * x
    finally:
        x = np.cos(x) * x
    return y * x


def long_sum(x):
    a, b = 2 * x, x * x
    y = (a * np.sin(a - b) * x - b * np.cos(a * b + x) * a + np.exp(-a * x) * b) / (3 + a * b * x)
    return y


def decimals(x):
    return 0.023 * x**0.8 + 0.1 * x**3 + x**1.3 + x ** (1 / 3) + 0.1 / 6 * x + math.erf(x)


PROGRAMS = [
    logistic,
    same_content_twice,
    held_across_a_loop,
    left_from_a_loop,
    read_by_closures,
    generators_in_step,
    with_a_handler,
    long_sum,
    decimals,
]


@each_mode
@each(PROGRAMS)
def test_derivative_is_right(function, mode, module_from):
    assert_right(function, mode, module_from, x=0.7)


@each(PROGRAMS)
def test_no_name_is_numbered(function):
    assert not [name for name in assigned(function) if re.search(r"value|_\d+$", name)]


def test_names_tell_content_or_role():
    assert {"exp_minus_z", "p_denominator", "sin_half_p"} <= set(assigned(logistic))


def test_a_dead_name_is_used_again():
    assert assigned(same_content_twice).count("cos_x") == 2


def test_a_long_tangent_is_split_at_the_terms():
    tree = ast.parse(text_of(tangent(long_sum)))
    assert max(n.end_lineno - n.lineno for n in ast.walk(tree) if isinstance(n, ast.Assign)) < 5
    names = assigned(long_sum)
    for name in "first_term", "second_term", "third_term":
        assert name in names and f"d{name}" in names


@dataclasses.dataclass
class Water:
    viscosity: float = 8.9e-4


def scaled(x, by=1 / 7):
    return x * by


def typed(x, beta=8 / 3, tol=1e-12):
    return 1_000 * x * beta + 2.5e-3 * x**2.0 + 0x10 * tol + scaled(x) * Water().viscosity * x


@pytest.mark.parametrize("derived", [tangent(typed, "x"), derivative(typed, order=2)])
def test_literals_are_as_typed(derived):
    text = text_of(derived)
    for literal in "beta=8 / 3", "tol=1e-12", "1_000 * ", "2.5e-3", "0x10", "1 / 7":
        assert literal in text
    assert not re.search(r"\d{5}|\b1000\b", text)


def test_a_changed_default_is_not_shown_as_typed():
    def line(x, slope=8 / 3):
        return slope * x

    line.__defaults__ = (0.25,)
    assert "slope=0.25" in text_of(tangent(line))


@pytest.mark.parametrize("order", [1, 2, 3])
def test_no_long_number_is_folded(order):
    assert not re.search(r"\d{8}", text_of(derivative(decimals, order=order)))


def near_one(x):
    return x**1.0000001


def test_long_numbers_fold_into_one():
    assert folded(0.5, ast.Mult, 2 / math.sqrt(math.pi)) == 1 / math.sqrt(math.pi)


def test_folding_keeps_a_small_difference_exact():
    power = 1.0000001
    expected = power * (power - 1) * 2.0 ** (power - 2)
    assert derivative(near_one, order=2)(2.0) == pytest.approx(expected, rel=1e-14, abs=0)


def only_raises(x):
    return math.log(x) + x


def test_an_unread_result_still_raises(module_from):
    module = module_from(source(derivative(only_raises, order=2)))
    with pytest.raises(ValueError):
        module.only_raises_derivative(-1.0)
