"""The elementary functions of array code, against mpmath."""

import mpmath as mp
import numpy as np
import pytest

from tangentgen import tangent
from tangentgen.frontend.source import define

RANDOM = np.random.default_rng(0)
SIZES = 10.0 ** RANDOM.uniform(-20, 2.8, 600)
SIGNED = np.concatenate([SIZES, -SIZES, RANDOM.uniform(-3, 3, 1500)])
ANGLES = np.concatenate(
    [SIGNED, np.arange(1, 300) * (np.pi / 2), 10.0 ** RANDOM.uniform(3, 13, 300)]
)
POINTS = {
    "exp": (np.concatenate([SIGNED, RANDOM.uniform(-745, 709.7, 300)]), 2),
    "expm1": (np.append(SIGNED, 709.7), 2),
    "log": (np.concatenate([10.0 ** RANDOM.uniform(-323, 308, 600), 1 + SIGNED[SIGNED > -1]]), 2),
    "log1p": (SIGNED[SIGNED > -1], 4),
    "sin": (ANGLES, 2),
    "cos": (ANGLES, 2),
    "tanh": (SIGNED, 4),
    "cosh": (np.append(SIGNED, 710.4), 4),
}
SPECIAL = np.array([0.0, -0.0, 5e-324, -1.0, 710.0, 711.0, -746.0, np.inf, -np.inf, np.nan])


def compiled(name):
    f = define(f"def f(x): return np.{name}(x)\n", "f", {"np": np})
    return lambda x: tangent(f, jit="all")(x, np.zeros_like(x))[0]


@pytest.mark.parametrize("name", POINTS)
def test_units_in_the_last_place(name):
    points, most = POINTS[name]
    with mp.workdps(60):
        exact = [getattr(mp, name)(mp.mpf(x)) for x in points]
        errors = [
            abs(y - e) / np.spacing(abs(float(e))) for y, e in zip(compiled(name)(points), exact)
        ]
    assert max(errors) <= most


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", POINTS)
def test_special_values(name):
    for points in np.tile(SPECIAL, 4), np.array([1e300, -1e22] * 20):
        found, expected = compiled(name)(points), getattr(np, name)(points)
        np.testing.assert_allclose(found, expected, rtol=1e-15)
        assert np.array_equal(np.signbit(found[expected == 0]), np.signbit(expected[expected == 0]))
