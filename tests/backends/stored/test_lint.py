"""ruff finds nothing in a generated module that it does not find in the user's own code."""

import importlib
import inspect
import json
import pathlib
import subprocess
import sys

import pytest
from differences import random_seeds
from language import PROGRAMS

import tangentgen
from tangentgen.backends.stored import text
from tangentgen.cli import main

pytest.importorskip("ruff")
TESTS = pathlib.Path(__file__).parents[2]
RULES = "--extend-select E,F,I,B,UP,W --ignore B905,E501".split()
MODEL = """
import math

import numpy as np


def model(x, rate=8 / 3):
    def decay(t):
        return np.exp(-rate * t * x)

    total = sum(decay(k) * math.erf(x) for k in range(3))
    size = max(total, 0.1) ** 0.8 / (1 + x * x)
    return size * np.abs(x - 3) + np.maximum(x, 0.5)
"""
SOLVERS = """
from scipy import integrate, optimize


def solved(k):
    root = optimize.brentq(lambda x: x * x - k, 0, 9)
    area = integrate.quad(lambda x: k * x, 0, root)[0]
    return integrate.solve_ivp(lambda t, y: -k * y, (0, 1), [area]).y[0, -1]
"""
MODES = "", "--vector", "--gradient", "--jacobian", "--hessian", "--order 2", "--at x=1.0"


def findings(*paths):
    """Each as its file, line, code and message."""
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", *RULES]
    found = subprocess.run(
        [*command, "--output-format", "json", *map(str, paths)], capture_output=True, cwd=TESTS
    )
    return [
        (pathlib.Path(each["filename"]), each["location"]["row"], each["code"], each["message"])
        for each in json.loads(found.stdout)
    ]


def test_every_mode(tmp_path):
    (tmp_path / "linted.py").write_text(MODEL)
    for place, mode in enumerate(MODES):
        words = [f"{tmp_path}/linted.py:model", "-o", f"{tmp_path}/mode{place}.py"]
        assert not main(["generate", *words, "--wrt", "x", *mode.split()])
    assert findings(*tmp_path.glob("mode*.py")) == []


def test_solvers(tmp_path):
    (tmp_path / "solved.py").write_text(SOLVERS)
    assert not main(["generate", f"{tmp_path}/solved.py", "-o", f"{tmp_path}/out.py", "--careful"])
    assert findings(tmp_path / "out.py") == []


def test_language(tmp_path, monkeypatch):
    for part in "statements containers functions objects arrays idioms escapes".split():
        importlib.import_module(f"language.{part}")
    # Black takes most of the time. Without it, only the layout of the imports would be faulted.
    monkeypatch.setattr(text, "formatted", str)
    own, excused = findings(TESTS / "language"), {}
    for program in (each for each in PROGRAMS if inspect.isfunction(each.function)):
        wrt = [n for n, seed in enumerate(random_seeds(program.arguments)) if seed is not None]
        path = tmp_path / f"{program.function.__name__}.py"
        path.write_text(tangentgen.source(tangentgen.tangent(program.function, wrt)))
        lines, first = inspect.getsourcelines(program.function)
        home = pathlib.Path(inspect.getfile(inspect.unwrap(program.function)))
        excused[path] = {c for f, n, c, _ in own if f == home and 0 <= n - first < len(lines)}
    assert [f for f in findings(tmp_path) if f[2] not in {*excused[f[0]], "I001"}] == []
