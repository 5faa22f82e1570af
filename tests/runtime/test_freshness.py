"""Generated code is never stale, whatever changes and whichever thread calls."""

import concurrent.futures
import importlib
import math
import os
import pathlib
import sys

import numpy as np
import pytest

from tangentgen import TangentError, derivative, jvp, rule, tangent

MODEL = """
    import math
    SCALE = 2.0
    class Shape:
        def area(self, x):
            return x * x
    def helper(x, power=2):
        return x**power
    def f(x):
        return SCALE * helper(x) + Shape().area(x) + later(x)
    """


@pytest.fixture
def model(module_from):
    module = module_from(MODEL)
    module.slope = derivative(module.f)
    module.later = math.sin
    assert [module.slope(math.pi), module.slope(math.pi)] == [pytest.approx(6 * math.pi - 1)] * 2
    module.later = abs
    return module


def test_globals_are_read_live(model):
    model.SCALE = 5.0
    assert model.slope(1.0) == 13.0
    model.SCALE = np.array([1.0, 2.0])
    assert model.slope(1.0).tolist() == [5.0, 7.0]
    del model.SCALE
    with pytest.raises(NameError):
        model.slope(1.0)


def test_redefined_helpers_are_noticed(model):
    assert model.slope(1.0) == 7.0
    model.helper.__defaults__ = (3,)
    assert model.slope(1.0) == 9.0
    model.Shape.area = lambda self, x: 10 * x
    assert model.slope(1.0) == 17.0
    model.helper = lambda x: x
    assert model.slope(1.0) == 13.0
    model.helper.__code__ = (lambda x: -x).__code__
    assert model.slope(1.0) == 9.0


def test_a_new_rule_is_noticed(model):
    assert model.slope(1.0) == 7.0
    rule(model.helper)(lambda x, dx: (x * x, 100 * dx))
    assert model.slope(1.0) == 203.0


def test_closures_are_read_live():
    scale = 2.0
    slope = derivative(lambda x: scale * x + 1.0)
    assert [slope(1.0), slope(1.0)] == [2.0, 2.0]
    scale = 3.0
    assert slope(1.0) == 3.0
    scale = np.ones(2)
    assert slope(1.0).tolist() == [1.0, 1.0]


def test_changed_file_is_refused_until_it_is_reloaded(module_from, monkeypatch):
    module = module_from("def f(x):\n    return 2 * x\n")
    pathlib.Path(module.__file__).write_text("def f(x):\n    return 30 * x\n")
    slope = derivative(module.f)
    with pytest.raises(TangentError, match="no longer matches.*Reload"):
        slope(1.0)
    monkeypatch.syspath_prepend(os.path.dirname(module.__file__))
    assert derivative(importlib.reload(module).f)(1.0) == 30.0


def test_failure_leaves_no_broken_entry(module_from):
    module = module_from("def f(x):\n    return later(x)\n")
    slope = derivative(module.f)
    with pytest.raises(NameError):
        slope(1.0)
    module.later = eval("lambda x: x")
    with pytest.raises(TangentError, match="no source"):
        slope(1.0)
    module.later = math.exp
    assert slope(0.0) == 1.0


def test_threads(module_from):
    module = module_from("""
        def f(x, table):
            return table[x.__class__ is float](x) * x
        """)
    g = tangent(module.f, "x")

    def work(n):
        x = float(n) if n % 2 else np.full(n % 3 + 1, float(n))
        table = [np.square, lambda t: t * t]
        return np.ravel(g(x, table, x * 0 + 1)[1])[0], jvp(module.f, (1.0, table), (1.0, None))[1]

    interval, limit = sys.getswitchinterval(), sys.getrecursionlimit()
    sys.setswitchinterval(1e-5)
    try:
        with concurrent.futures.ThreadPoolExecutor(8) as pool:
            results = list(pool.map(work, range(200)))
    finally:
        sys.setswitchinterval(interval)
    assert results == [(3.0 * n * n, 3.0) for n in range(200)]
    assert sys.getrecursionlimit() == limit
