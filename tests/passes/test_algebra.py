import ast

import pytest

from tangentgen.ir.globals import Globals
from tangentgen.passes.algebra import simplify
from tangentgen.tangents.arrays import unshared


@pytest.mark.parametrize(
    "before, after",
    [
        ("1.0 * dx", "dx"),
        ("dx * x + x * dx", "2 * x * dx"),
        ("-(-y * dx)", "y * dx"),
        ("-dx + dy", "dy - dx"),
        ("dx + dx", "dx + dx"),  # they may be lists
        ("1e200 * (1e200 * dx)", "1e+200 * (1e+200 * dx)"),
        ("y * (dx / z)", "y * (dx / z)"),
        ("2 * own(dx)", "2 * dx"),
        ("1.0 * own(dx)", "own(dx)"),
        ("2 * unshared(dx)", "2 * unshared(dx)"),  # a function of the user's
    ],
)
def test_simplified(before, after):
    names = Globals()
    names.bind(unshared, "own", set())
    assert ast.unparse(simplify(ast.parse(before, mode="eval").body, names)) == after
