"""Every rule under jit, against the plain tangent."""

import functools

import numpy as np
import pytest
from compiled_checks import agree, outcome
from rule_calls import Call, fresh, label, needs_sample
from rule_checks import noise
from scalar_samples import SAMPLES, takes_arrays
from test_array_rules import calls, naming, rules
from test_scalar_rules import ELEMENTWISE, active_positions, as_taken

from tangentgen import tangent
from tangentgen.frontend.origin import display_name, module_of

SPECIAL = [0.0, -0.0, 1.0, -1.0, 0.5, -800.0, 1e-310, 1e200, np.inf, -np.inf, np.nan]


@functools.cache
def tangents_of(f, vector):
    return [tangent(f, jit=jit, vector=vector) for jit in (True, False)]


def assert_agree(call, seeds, vector=False, tolerance=1e-10):
    with naming(call, seeds):
        agree(*tangents_of(call.f, vector), lambda: [*fresh(call.values), *seeds], tolerance)


def has_value(function, row):
    """Beside a NaN, a tangent is 0 or NaN, by what else the array holds."""
    value = outcome(function, row)
    return isinstance(value, tuple) or not np.isnan(value)


@rules()
def test_array_rule(rule):
    for call, seeds in calls(rule):
        if all(seeds[n] is not None for n in call.moving):
            assert_agree(call, seeds)
    for call, seeds in calls(rule, "single", few=True):
        assert_agree(call, seeds, tolerance=1e-4)
    random = np.random.default_rng(0)
    for call, seeds in calls(rule, few=True):
        many = [s if s is None else noise(v, random, (5,)) for v, s in zip(call.values, seeds)]
        assert_agree(call, many, vector=True)


@pytest.mark.parametrize("rule", list(filter(needs_sample, ELEMENTWISE)), ids=label)
def test_elementwise_rule(rule):
    """On its samples and on awkward numbers, one by one and then as arrays."""
    points = SAMPLES[rule.function][1]
    first = next((p for p in points if not any(isinstance(x, complex) for x in p)), points[0])
    moving = [n for n in active_positions(rule, first) if type(first[n]) is float]
    rows = [p for p in points if all(p[n] == x or n in moving for n, x in enumerate(first))]
    rows = [
        row
        for row in rows
        if len(row) == len(first) and list(map(type, row)) == list(map(type, first))
    ]
    if "scipy" not in module_of(rule.function) + display_name(rule.function):
        rows += [
            [x if n != at else odd for n, x in enumerate(first)] for at in moving for odd in SPECIAL
        ]
    for row in rows:
        call = Call(rule.function, as_taken(rule.function, row), passed=True)
        assert_agree(call, [0.75 if n in moving else None for n in range(len(row))])
    if takes_arrays(rule.function):
        rows = [row for row in rows if has_value(rule.function, row)]
        columns = [
            np.array([row[n] for row in rows]) if n in moving else x for n, x in enumerate(first)
        ]
        seeds = [np.full(len(rows), 0.75) if n in moving else None for n in range(len(first))]
        assert_agree(Call(rule.function, columns, passed=True), seeds)
