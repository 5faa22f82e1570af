"""Under Numba each elementwise helper gives what it gives in Python."""

import math

import numba
import numpy as np
import pytest

from tangentgen.backends.native.twins import twin_of
from tangentgen.rules.numpy import (
    arithmetic,
    complex_parts,
    elementary,
    piecewise,
    singular,
    special,
)
from tangentgen.rules.python import gamma
from tangentgen.rules.registry import RULES
from tangentgen.rules.scipy.special import error_functions

INF, NAN = math.inf, math.nan
REALS = [(0.3,), (-1.0,), (1.0,), (0.0,), (2.5,), (-800.0,), (1e200,)]
PLANE = [(0.4 - 0.7j,), (complex(2.5, -0.0),), (complex(-0.0, 2.5),), (complex(0.0, -2.5),)]
PAIRS = [(0.3, -1.7), (0.0, 0.0), (1.0, 0.0), (0.0, INF), (INF, 0.0), (2.0, 2.0), (NAN, 0.0)]
COMPLEX_PAIRS = [(1 + 2j, 0.5 - 1j), (0j, 0j)]
CASES = {
    singular.singular_divide: [PAIRS[:-1], COMPLEX_PAIRS],
    singular.singular_multiply: [PAIRS, COMPLEX_PAIRS],
    singular.singular_product: [PAIRS, COMPLEX_PAIRS],
    singular.power_slope: [[(1.7, 2.5), (0.0, 0.5), (0.0, 0.0), (-2.0, 3.0)], [(1 + 2j, 3, 2)]],
    singular.log_of_base: [[(1.7, 2.0), (0.0, 0.0), (0.0, 1.0)], [(-8.0, 1 + 2j)]],
    singular.power_partial: [[(1.7, 2.5, 2, 2), (0.0, 3.0, 1, 1)]],
    elementary.sech_squared: [REALS, PLANE],
    elementary.sec_squared: [REALS, PLANE],
    elementary.cos_of_asin: [REALS, PLANE],
    elementary.sinh_of_acosh: [REALS, PLANE],
    elementary.cosh_of_asinh: [REALS, PLANE],
    elementary.atan_slope: [REALS, PLANE],
    complex_parts.phase_slope: [PLANE],
    error_functions.gaussian: [REALS],
    elementary.atan2_slope: [PAIRS],
    elementary.exp_share: [PAIRS],
    piecewise.maximum_share: [PAIRS],
    piecewise.minimum_share: [PAIRS],
    piecewise.clip_share: [[(0.3, 0.0, None), (0.0, 0.0, None)], [(2.0, 0.0, 1.0, 2)]],
    piecewise.where_finite: [PAIRS],
    elementary.binary_scale: [[(0.3, 5), (1.0, 5000)]],
    special.sinc_derivative: [[(1, 0.0), (1, 0.2), (1, 7.3)]],
    special.i0_derivative: [[(2, 0.0), (2, -30.1)]],
}
SCALAR_CASES = {
    arithmetic.fabs_slope: [REALS],
    gamma.digamma: [[*REALS, (1.46,), (-0.3,)]],
    gamma.polygamma: [[(1, 0.3), (2, -7.9), (1, -1.0)]],
}


def compiled(helper):
    twin = twin_of(helper)
    return numba.njit(lambda *args: twin(*args))


@pytest.mark.parametrize("helper", [*CASES, *SCALAR_CASES], ids=lambda helper: helper.__name__)
def test_numbers(helper):
    function = compiled(helper)
    for points in {**CASES, **SCALAR_CASES}[helper]:
        for args in points:
            np.testing.assert_allclose(
                function(*args), helper(*args), rtol=1e-13, err_msg=str(args)
            )


@pytest.mark.parametrize(
    "helper, args",
    [
        (singular.singular_divide, (np.float32([1, 0, 2]), np.float32([[0], [4]]))),
        (singular.singular_multiply, (INF, np.array([0.0, 1.0]))),
        (singular.power_slope, (np.float32([0, 2]), 0.5)),
        (singular.log_of_base, (np.array([0, 2]), np.array([0.0, 4.0]))),
        (elementary.sech_squared, (np.array([1 + 2j, 800]),)),
        (piecewise.clip_share, (np.array([-1.0, 0.0, 1.0]), 0, None)),
    ],
    ids=lambda x: getattr(x, "__name__", ""),
)
def test_arrays(helper, args):
    found, expected = compiled(helper)(*args), helper(*args)
    assert found.dtype == expected.dtype
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_every_kernel_has_a_case():
    assert {rule.function for rule in RULES.values() if rule.compiled} == {*CASES, *SCALAR_CASES}
