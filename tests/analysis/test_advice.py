"""A refusal names what the user called, at the user's line, and suggests only what works."""

import re
import textwrap

import numpy
import numpy as np
import pytest
import scipy
from modes import each
from scipy import linalg, ndimage, special, stats

import tangentgen
from tangentgen import TangentError, jvp
from tangentgen.frontend.origin import display_name
from tangentgen.rules import registry

X = np.array([1.0, 4.0, 2.0, 8.0, 3.0])


def compiled(x):
    return np.frombuffer(x)[0]


def ufunc(x):
    return special.struve(1, x[0])


def with_a_keyword(x):
    return ndimage.median_filter(x, size=3)[1]


def decorated(x):
    return linalg.hessenberg(np.outer(x, x**2) + np.diag(x))[1, 1]


def iterative(x):
    return stats.sigmaclip(x, 1.0, high=1.0)[0][0]


def at_run_time(x):
    functions = {"filter": ndimage.median_filter, "other": len}
    return functions[min(functions)](x, 3)[1]


def refusal_of(function):
    with pytest.raises(TangentError) as caught:
        jvp(function, (X,), (X,))
    return str(caught.value)


@pytest.fixture
def own_rules():
    before = dict(registry.RULES)
    yield
    for key, rule in list(registry.RULES.items()):
        if rule.substitute in registry.USER_RULES and key not in before:
            del registry.RULES[key]
    registry.RULES_CHANGED[0] = object()


@each([compiled, ufunc, with_a_keyword, decorated, iterative, at_run_time])
def test_the_suggested_rule_runs(function, own_rules):
    message = refusal_of(function)
    name = re.match(r"There is no rule for ([\w.]+\w)", message)[1]
    assert "._" not in name and f"@tangentgen.rule({name})" in message
    assert set(re.findall(r'File "(.*?)"', message)) == {__file__}

    suggested = textwrap.dedent(re.search(r"(?s) +@tangentgen.*?tangent of that", message)[0])
    call = re.search(r"return (.*), \.\.\.", suggested)[1]
    filled = suggested.replace(", ...", f", sevens({call})")

    def sevens(value):
        return tuple(map(sevens, value)) if isinstance(value, tuple) else 0 * value + 7.0

    exec(filled, {"tangentgen": tangentgen, "numpy": numpy, "scipy": scipy, "sevens": sevens})
    assert jvp(function, (X,), (X,)) == (function(X), 7.0)


def test_a_refusal_in_a_callback_stays_the_users():
    def smoothed(x):
        return np.apply_over_axes(lambda a, axis: np.frombuffer(a), x, [0])

    assert refusal_of(smoothed).startswith("There is no rule for numpy.frombuffer")


def test_a_method_gets_no_rule_that_cannot_be_written():
    def drawn(x):
        return np.random.default_rng(0).dirichlet(x)

    assert "@tangentgen.rule" not in refusal_of(drawn)


def test_names_are_those_that_can_be_typed():
    for name in "scipy.linalg.logm scipy.stats.skew scipy.special.struve numpy.hypot.at".split():
        assert display_name(eval(name)) == name
