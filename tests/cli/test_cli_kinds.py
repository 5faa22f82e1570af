"""`--at` and `--hessian`."""

import numpy as np
import pytest
from command_line import project  # noqa: F401
from numpy.testing import assert_allclose

from tangentgen import TangentError

# ruff: noqa: F811

MODEL = """
    import numpy as np

    def energy(x, k, n, scale=1):
        total = 0.0
        for _ in range(n):
            total = total + np.sum(k * x**3)
        return scale * total

    def area(mode, p):
        return p["w"] * p["sides"][1] if mode == "plain" else 0.0
"""


def test_a_module_is_for_the_kinds_given(project):
    project.write("m.py", MODEL)
    made = project.generated("m.py:energy", "--hessian", "--at", "x=[0,1]", "k=1", "n=2")
    hessian, x = made["energy_hessian"], np.array([1.0, 2.0, 3.0])
    assert_allclose(hessian(x, 0.5, 3, 2.0), np.diag(18 * x))
    for arguments, needed in [
        ((np.eye(2), 0.5, 3), "1-d array of floats as x"),
        ((np.ma.array(x), 0.5, 3), "1-d array of floats as x"),
        ((x, x, 3), "real number as k"),
        ((x, 0.5, 3.0), "integer as n"),
    ]:
        with pytest.raises(TangentError, match=needed):
            hessian(*arguments)


def test_containers_and_text(project):
    project.write("m.py", MODEL)
    made = project.generated("m.py:area", "--gradient", "--at", "'a'", "{'w':1,'sides':(1,2)}")
    found = made["area_gradient"]("plain", {"w": 2.0, "sides": (3.0, 4.0)})
    assert (found["w"], *found["sides"]) == (4.0, 0.0, 2.0)
    with pytest.raises(TangentError, match="dictionary"):
        made["area_gradient"]("plain", {"w": np.ones(2), "sides": (3.0, 4.0)})


@pytest.mark.parametrize(
    "words, message",
    [
        (["m.py:energy", "--at", "y=1"], "no parameter 'y'"),
        (["m.py", "--at", "1"], "Name each value"),
        (["m.py:energy", "--order", "2", "--at", "x=[1,2]"], "by a real number"),
        (["m.py:area", "--wrt", "mode", "--at", "mode='a'"], "no derivative by mode"),
    ],
)
def test_mistakes(project, words, message):
    project.write("m.py", MODEL)
    assert message in project.error("generate", *words)


def test_a_public_function_serves_for_a_call_that_omits_a_tangent(project):
    project.write(
        "m.py",
        """
        def root(a, tol=1e-12):
            x = a
            while abs(x * x - a) > tol:
                x = (x + a / x) / 2
            return x

        def side(area):
            return root(4 * area)
        """,
    )
    made = project.generated("m.py")
    assert [name for name in made if "_tangent" in name] == ["root_tangent", "side_tangent"]
    assert_allclose(made["side_tangent"](4.0, 1.0), [4.0, 0.5])
