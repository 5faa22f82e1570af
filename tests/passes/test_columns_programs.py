"""Random programs with a column for each input, against the complex step."""

import math
import os
import random
import sys
import warnings
from unittest import mock

import numpy as np
import pytest
from programs import grammar
from programs.judging import STEP, STEPPING, flat, load, point, stepped
from programs.writing import Writer

from tangentgen import jacobian
from tangentgen.analysis.describe import describe
from tangentgen.api.general import general_text
from tangentgen.passes.columns.split import Work

PROGRAMS = int(os.environ.get("TANGENTGEN_PROGRAMS", "200")) // 5
ROOT = """
def root(s0, s1, a0, l0, flag):
    return np.concatenate([np.ravel(part) for part in main(s0, s1, a0.copy(), list(l0), flag, [])])
"""


def stored_form(derivative, module, arguments):
    """The function that --at gives; None if it has a driver."""
    (request,) = derivative._requests()
    request.at = dict(zip(request.target.names, map(describe, arguments)))
    with mock.patch.dict(sys.modules, {module.__name__: module}):
        text = general_text([request]).text
        return None if "def root_tangent" in text else load(text, {}).root_jacobian


def has_right_columns(seed, is_stored=False):
    """False if the program needs vector mode, or is too ill-behaved to tell."""
    choose = random.Random(seed).randrange
    text = Writer(choose).program()
    plain = grammar.PRELUDE + text.replace("«", "").replace("»", "") + ROOT
    module = load(plain, {"math": math, "np": np})
    reference = load(grammar.PRELUDE + text.replace("«", "(").replace("»", ").real"), STEPPING)
    arguments, seeds = point(choose)
    direction = [*seeds[0][:2], None if is_stored else seeds[0][2], None, None, None]
    wrt = tuple(name for name, seed in zip(("s0", "s1", "a0"), direction) if seed is not None)
    derivative = jacobian(module.root, wrt or "s0", value=True)
    if not (wrt and derivative._columns.call(arguments[:5])):
        return False
    if is_stored and not (derivative := stored_form(derivative, module, arguments[:5])):
        return False
    try:
        expected = module.root(*arguments[:5])
        step = flat(reference.main(*map(stepped, arguments, direction)))
    except (OverflowError, RecursionError):
        return False
    slope = step.imag / STEP
    is_tame = all(np.all(np.abs(each) < 1e6) for each in (expected, slope))
    if not (is_tame and step.shape == expected.shape and np.allclose(step.real, expected)):
        return False
    value, blocks = derivative(*arguments[:5])
    found = sum(map(np.dot, blocks, [seed for seed in direction if seed is not None]))
    np.testing.assert_array_equal(value, expected, err_msg=plain)
    np.testing.assert_allclose(found, slope, 1e-7, 1e-8 * (1 + np.abs(slope).max()), err_msg=plain)
    return True


@pytest.fixture(autouse=True)
def whatever_the_cost(monkeypatch):
    monkeypatch.setattr(Work, "add", lambda *args, **options: None)


@pytest.mark.parametrize("is_stored, count", [(False, PROGRAMS), (True, PROGRAMS // 4)])
def test_random_programs(is_stored, count):
    with warnings.catch_warnings(action="ignore"):
        assert any([has_right_columns(seed, is_stored) for seed in range(count)])
