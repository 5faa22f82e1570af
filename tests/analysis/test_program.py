"""What the analysis finds, read straight from its result."""

import ast
import copy
import math

import numpy as np
import pytest

from tangentgen.analysis.describe import describe
from tangentgen.analysis.plans import Dynamic, Refusal, RuleCall
from tangentgen.analysis.program import Program
from tangentgen.ir.types import COMPLEX, INT, NOTHING, REAL, AbstractValue, ScalarType
from tangentgen.options import Options

COUNT = 0


def analysed(function, **arguments):
    """Only `x` is active."""
    kinds = {name: describe(value) for name, value in arguments.items()}
    return Program(function, kinds, frozenset("x"), Options())


def plan_of(program, text):
    plans = program.root.plans.items()
    return next(
        (p for key, p in plans if isinstance(key, ast.AST) and ast.unparse(key) == text), None
    )


def test_equal_numbers_are_one_value():
    assert AbstractValue([ScalarType.REAL]) is REAL is copy.deepcopy(REAL)
    assert (REAL | INT) is (INT | REAL) and (REAL | NOTHING) is REAL
    assert REAL.with_activity(True).with_activity(False) is REAL
    assert not NOTHING.atoms


@pytest.mark.parametrize(
    "function, kinds, active",
    [
        (lambda x, n: n * n - 1, INT, False),
        (lambda x, n: n / n, REAL, False),
        (lambda x, n: x * n, REAL, True),
        (lambda x, n: x // n, REAL, False),
        (lambda x, n: x**n, REAL, True),
        (lambda x, n: x**0.5, REAL | COMPLEX, True),
        (lambda x, n: x * 1j, COMPLEX, True),
        (lambda x, n: abs(x * 1j), REAL, True),
    ],
)
def test_numbers_are_promoted_as_python_does(function, kinds, active):
    assert analysed(function, x=1.0, n=2).root.result is kinds.with_activity(active)


def test_activity_goes_round_a_loop():
    def f(x):
        a = b = c = 0.0
        for _ in range(3):
            c = c + 1.0
            a = math.sin(b)
            b = x
        return a

    program = analysed(f, x=1.0)
    assert [program.root.has_tangent(name) for name in "abc"] == [True, True, False]
    assert isinstance(plan_of(program, "math.sin(b)"), RuleCall)
    assert plan_of(program, "c + 1.0") is None


def test_a_store_through_a_view_activates_the_array_from_its_birth():
    def f(x):
        whole, other = np.zeros(3), np.zeros(3)
        view = whole[1:]
        view[0] = x
        return whole, other

    root = analysed(f, x=1.0).root
    assert root.has_tangent("whole") and not root.has_tangent("other")


def test_each_way_of_calling_has_its_context():
    def double(v):
        return 2 * v

    program = analysed(lambda x: double(x) + double(3), x=1.0)
    results = {context.result for context in program.contexts if context is not program.root}
    assert results == {REAL.with_activity(True), INT}


def test_what_may_change_outside():
    def counts(x):
        global COUNT
        COUNT = 1
        return x

    closed, storing = analysed(lambda x: x * COUNT, x=1.0), analysed(counts, x=1.0)
    unseen = analysed(lambda x, n: [math.sin, math.cos][n](x), x=1.0, n=0)
    assert [p.outer_may_change for p in (closed, storing, unseen)] == [False, True, True]
    assert [p.runs_unseen_code for p in (closed, storing, unseen)] == [False, False, True]
    assert isinstance(plan_of(unseen, "[math.sin, math.cos][n](x)"), Dynamic)


def test_an_active_member_of_a_set_is_refused():
    assert isinstance(plan_of(analysed(lambda x: {x}, x=1.0), "{x}"), Refusal)
