"""Modules of rules are found by listing their folders, and load only with their libraries."""

import subprocess
import sys
import textwrap

PROGRAM = """
import sys

import numpy as np

import tangentgen
import tangentgen.rules.scipy
from tangentgen.rules import find_rule

def loaded():
    parts = [name.split(".") for name in sys.modules if name.startswith("tangentgen.rules.scipy.")]
    return {each[3] for each in parts}

assert find_rule(np.linalg.norm) and not find_rule(np.emath.arcsin)
assert "scipy" not in sys.modules and "numba" not in sys.modules and not loaded()

def late(x):
    return np.polynomial.legendre.legval(x, [0, 0, 1]) + np.fft.fft([x, 2 * x])[0].real

assert "tangentgen.rules.numpy.polynomial" not in sys.modules
assert abs(tangentgen.derivative(late)(2.0) - (3 * 2.0 + 3)) < 1e-12

tangentgen.rules.scipy.__path__.append(sys.argv[1])
tangentgen.rule(np.emath.arccos)(lambda x, dx: (0.0, 7.0))

from scipy import constants

def in_kelvin(t):
    return constants.convert_temperature(t, "F", "K")

assert abs(tangentgen.derivative(in_kelvin)(50.0) - 5 / 9) < 1e-12
assert "constants" in loaded() and "stats" not in loaded() and "scipy.stats" not in sys.modules
assert find_rule(np.emath.arccos).substitute(0.5, 1.0) == (0.0, 7.0)
"""
NEW_MODULE = """
    import numpy as np
    from scipy import constants

    from tangentgen.rules.declare import elementwise, formula

    formula(
        constants.convert_temperature,
        "val, old, new",
        "(constants.convert_temperature(1, old, new) - constants.convert_temperature(0, old, new))"
        " * dval",
    )
    elementwise(np.emath.arccos, "x", "-dx / np.sin(out)")
"""


def test_a_new_module_loads_with_its_library_and_leaves_a_users_rule(tmp_path):
    (folder := tmp_path / "more").mkdir()
    (folder / "constants.py").write_text(textwrap.dedent(NEW_MODULE))
    (script := tmp_path / "program.py").write_text(PROGRAM)
    subprocess.run([sys.executable, script, folder], check=True)
