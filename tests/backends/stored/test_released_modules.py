"""Modules that version 0.1.0 wrote keep giving right derivatives.

The files in released/ are as `tangentgen generate` wrote them, from models.txt. Never renew them.
"""

import math
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tangentgen

RELEASED = Path(__file__).parent / "released"
SEEDS = np.array([1.0, -2.0])


def call(function, x):
    return function(x)


def call_twice(function, x):
    return function(function(x))


def energy_at_two(spring):
    return spring.energy(2.0)


# For each module: its function, the arguments from the models, and the result.
CASES = {
    "plain": (
        "plain_tangent",
        lambda m: (2.0, 3.0, 1.0, 10.0),
        (math.sin(6) + 1, 23 * math.cos(6) + 0.5),
    ),
    "closure": ("closure_tangent", lambda m: (2.0, 3.0, 1.0, 10.0), (26, 21 + 120)),
    "callback": ("applied_tangent", lambda m: (m.power_of(3), 2.0, 1.0), (16, 32)),
    "twin": ("handed_over_tangent", lambda m: (call_twice, 2.0, 1.0), (2**7, 7 * 2**6)),
    "object": ("built_tangent", lambda m: (2.0, 3.0, 1.0, 10.0), (9, 4.5 + 60)),
    "method": (
        "Spring_energy_tangent",
        lambda m: (m.Spring(2.0), 3.0, m.Spring(1.0), 10.0),
        (9, 4.5 + 60),
    ),
    "shadow": ("handed_object_tangent", lambda m: (energy_at_two, 3.0, 1.0), (18, 12)),
    "brentq": ("cube_root_tangent", lambda m: (8.0, 1.0), (2, 1 / 12)),
    "quad": ("area_tangent", lambda m: (1.0, 1.0), (1 - 1 / math.e, 3 / math.e - 1)),
    "solve_ivp": ("remaining_tangent", lambda m: (0.5, 1.0), (3 / math.e, -6 / math.e)),
    "vector": (
        "plain_tangent",
        lambda m: (2.0, 3.0, SEEDS, np.zeros(2)),
        (math.sin(6) + 1, (3 * math.cos(6) + 0.5) * SEEDS),
    ),
    "vector_twin": ("handed_over_tangent", lambda m: (call, 2.0, SEEDS), (8, 12 * SEEDS)),
    "gradient": ("squares_gradient", lambda m: (np.array([2.0, 3.0]),), [21, 12]),
    "jacobian": (
        "polar_jacobian",
        lambda m: (np.array([2.0, 3.0]),),
        [[math.cos(3), -2 * math.sin(3)], [math.sin(3), 2 * math.cos(3)]],
    ),
    "second": ("plain_derivative", lambda m: (2.0, 3.0), -9 * math.sin(6)),
    "second_callback": ("applied_derivative", lambda m: (m.power_of(3), 2.0), 48),
    "second_brentq": ("cube_root_derivative", lambda m: (8.0,), -1 / 144),
}


@pytest.fixture
def models(module_from):
    return module_from((RELEASED / "models.txt").read_text("utf-8"), "released_models")


@pytest.fixture
def released(models, module_from):
    return lambda name: module_from((RELEASED / f"{name}.txt").read_text("utf-8"))


@pytest.mark.parametrize(
    "name", [p.stem for p in sorted(RELEASED.glob("*.txt")) if p.stem != "models"]
)
def test_it_runs(name, models, released):
    function, arguments, expected = CASES[name]
    found = getattr(released(name), function)(*arguments(models))
    is_pair = isinstance(expected, tuple)
    for got, wanted in zip(found, expected, strict=True) if is_pair else [(found, expected)]:
        assert np.shape(got) == np.shape(wanted)
        assert_allclose(got, wanted, rtol=1e-7 if name == "solve_ivp" else 1e-11)


@pytest.mark.parametrize("f, slope", [(math.sin, math.sin(2) + 2 * math.cos(2)), (np.square, 12)])
def test_a_callback_from_a_library(released, f, slope):
    assert released("callback").applied_tangent(f, 2.0, 1.0)[1] == pytest.approx(slope, rel=1e-14)


def test_it_can_be_differentiated_again(released):
    slope = released("closure").closure_tangent
    assert tangentgen.derivative(lambda a: slope(a, 3.0, 1.0, 0.0)[1])(2.0) == 12
