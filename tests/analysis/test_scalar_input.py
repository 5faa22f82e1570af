"""`generate --order` is by a scalar, and says so to a function that takes a vector."""

import pytest
from command_line import project  # noqa: F401

HEAD = "import math, numpy as np\ndef product(v):\n    a, b = v\n    return a * b\ndef f(x, n=0):\n"


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize(
    "body",
    [
        "a, b = x\nreturn a * a * b",
        "a, *rest = 2 * x\nreturn a * sum(rest)",
        "return x[0] ** 2 * x[1]",
        "return x['mass'] ** 3",
        "return x.mass**3",
        "return len(x) * np.sum(x**3)",
        "return sum(v**3 for v in x)",
        "return math.hypot(*x)",
        "return x @ x",
        "return 2 * product(x)",
        "total = 0.0\nfor v in x:\n    total += v**3\nreturn total",
        "total = 0.0\nfor i in range(3):\n    total += x[i] ** 3\nreturn total",
        "if n:\n    return 0.0\nreturn max(x) ** 3",
    ],
)
def test_a_vector_is_an_error(project, body, order):  # noqa: F811
    project.write("model.py", HEAD + "".join(f"    {line}\n" for line in body.split("\n")))
    message = project.error("generate", "model.py:f", "--order", order, "-o", "out.py")
    assert "needs x to be an array" in message and "--gradient" in message and "line" in message
    assert not (project.directory / "out.py").exists()


@pytest.mark.parametrize(
    "body",
    [
        "if n:\n    return product(x)\nreturn x**3",
        "try:\n    a, b = x\nexcept TypeError:\n    a = b = x\nreturn a * a * b",
        "return x[0] if np.ndim(x) else x**3",
        "return product((x, x * x))",
        "return np.atleast_1d(x)[0] ** 3",
    ],
)
def test_a_scalar_with_a_way_through_is_not(project, body):  # noqa: F811
    project.write("model.py", HEAD + "".join(f"    {line}\n" for line in body.split("\n")))
    assert project.generated("model.py:f", "--order", 2)["f_derivative"](2.0) == 12
