"""Helpers that are cut down to a module's calls still do the same."""

import itertools

import pytest

from tangentgen.backends.stored.partial_evaluation import specialised

HELPERS = {
    "outer": """def outer(x, a=None, *, b, **options):
    if a is None and not b:
        x = x + 1
    elif x > 5:
        return rare(x) if b else -x
    elif b:
        # a comment
        x = inner(x, a)
    else:
        x = x * (2 if a else 3)
    if b or x > 100:
        return x, a or "neither,)"
    return inner(x, b), options
""",
    "inner": """def inner(x, flag):
    if x > 50:
        return inner(x - 50, flag)
    return x if flag is None else (x, flag and x)
""",
    "rare": "def rare(x):\n    return x * x\n",
}


def results(callers, helpers):
    namespace = {}
    exec("\n".join([*callers, *helpers.values()]), namespace)
    return [namespace["f"](x) for x in (1, 7, 60, 200)]


@pytest.mark.parametrize("a, b", [*itertools.product([None, True, False, "x"], repeat=2)])
def test_the_results_stay(a, b):
    callers = [f"def f(x):\n    return outer(x, {a}, b={b}, text='a,)')\n"]
    assert results(*specialised(callers, HELPERS, {})) == results(callers, HELPERS)


def test_what_no_call_reaches_is_left_out():
    callers, helpers = specialised(["def f(x):\n    return outer(x, b=False)\n"], HELPERS, {})
    assert callers == ["def f(x):\n    return outer(x)\n"]
    assert list(helpers) == ["outer", "inner"] and "elif" not in helpers["outer"]


def test_a_helper_that_is_passed_on_keeps_its_parameters():
    callers = ["def f(x):\n    return inner(x, None), list(map(inner, [x], [True]))\n"]
    assert specialised(callers, HELPERS, {})[1] == {"inner": HELPERS["inner"]}


def test_a_variable_that_is_named_like_a_helper_is_left_alone():
    callers = [
        "def f(x):\n    return inner(x, None), g(x)\n",
        "def g(x):\n    inner = lambda a, b: b\n    return inner(x, None)\n",
    ]
    assert results(*specialised(callers, HELPERS, {})) == results(callers, HELPERS)
