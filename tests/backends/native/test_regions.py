"""What cannot be compiled runs in Python, between regions that are."""

import ast
import math
import traceback
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from compiled_checks import agrees
from scipy import integrate, optimize

import tangentgen
from tangentgen import TangentError, derivative, gradient, hessian, jacobian, tangent
from tangentgen.backends.native.regions import region


@pytest.fixture
def compiled(monkeypatch):
    """The first statement of each region that is compiled, as text."""
    found, lower = [], region.lower

    def recording(statements, *arguments):
        lowered = lower(statements, *arguments)
        found.append(ast.unparse(statements.body[0]).partition("\n")[0])
        return lowered

    monkeypatch.setattr(region, "lower", recording)
    return found


def solves(p):
    total = 0.0
    for k in range(1000):
        total += 0.001 * p
    return optimize.brentq(lambda root: root**3 - total, 0.0, 10.0)


def handles_errors(x):
    try:
        for k in range(9):
            x = math.log(x)
    except ValueError:
        return x * k
    return x


def logs_each_step(x):
    for step in range(3):
        for k in range(50):
            x = x + 0.01 * math.sin(x * k)
        print(step)
    return x


def draws(x):
    return x * np.random.default_rng(1).random()


def test_a_loop_is_compiled_beside_a_solver(compiled):
    assert derivative(solves, jit=True)(8.0) == pytest.approx(1 / 12)
    assert compiled == ["total = 0.0"]


def test_a_loop_over_a_solvers_result_is_compiled(compiled):
    def f(k):
        path = integrate.solve_ivp(lambda t, y: -k * y, (0, 1), [1.0], t_eval=[0.25, 0.5, 1.0])
        total = 0
        for height in path.y[0]:
            for j in range(20):
                total += math.sin(height * j) * float(height)
        return total

    agrees(f, 0.3, jit=True)
    assert len(compiled) == 1


def test_a_handler_sees_the_variables_as_the_error_left_them():
    agrees(handles_errors, 50.0, jit=True, gives_up=True)


def test_an_inner_loop_is_compiled_once_and_side_effects_happen_once(compiled, capsys):
    found = derivative(logs_each_step, jit=True)(0.5)
    assert capsys.readouterr().out == "0\n1\n2\n" and compiled == ["for k in range(50):"]
    assert found == pytest.approx(derivative(logs_each_step)(0.5), rel=1e-13)


def test_statements_beside_a_table(compiled):
    def loss(p, table):
        t, y = table["t"].to_numpy(), table["y"].to_numpy()
        model = p[0] * np.exp(-p[1] * t)
        return np.sum((model - y) ** 2)

    table = pd.DataFrame({"t": np.arange(9.0), "y": np.ones(9)})
    found = gradient(loss, jit=True)(np.array([1.0, 0.5]), table)
    np.testing.assert_allclose(found, gradient(loss)(np.array([1.0, 0.5]), table))
    assert len(compiled) == 1


def test_a_closure_sees_what_a_region_assigned():
    def f(x):
        scale = 1.0
        read = lambda: scale * x  # noqa: E731
        print(scale)
        total = 0.0
        for _ in range(9):
            scale = scale * x
            total += read()
        return total + read()

    agrees(f, 0.9, jit=True)


def test_a_derivative_inside_a_derivative():
    inner = derivative(lambda x: math.sin(x) * x, jit=True)
    assert derivative(lambda x: inner(x) ** 2, jit=True)(0.0) == 0.0
    assert derivative(lambda x: inner(x), jit=True)(0.0) == 2.0


def test_a_traceback_leads_to_the_generated_line():
    with pytest.raises(ValueError) as caught:
        derivative(lambda x: math.sqrt(x - 2.0), jit=True)(1.0)
    assert "math.sqrt(" in traceback.extract_tb(caught.tb)[-1].line


@pytest.mark.parametrize(
    "function, cause, line",
    [
        (handles_errors, "uses `try`", "try:"),
        (solves, "SciPy's solvers", "optimize.brentq("),
        (draws, "default_rng", "default_rng(1)"),
        (logs_each_step, "`print`", "print(step)"),
    ],
)
def test_all_refuses_at_the_users_line_each_time(function, cause, line):
    g = tangent(function, jit="all")
    for _ in range(2):
        with pytest.raises(TangentError, match=cause) as caught:
            g(1.5, 1.0)
        assert line in str(caught.value) and "test_regions.py" in str(caught.value)


def test_the_source_marks_regions_and_runs_nothing(capsys):
    text = tangentgen.source(tangent(logs_each_step, jit=True), 0.5)
    marks = [line.strip() for line in text.splitlines() if "# jit:" in line or " for " in line]
    assert marks[1].startswith("# jit: this loop stays in Python, since it calls `print` (test_reg")
    assert marks[2:] == [
        "for step in range(3):",
        "# jit: region 1 is compiled from here",
        "for k in range(50):",
        "# jit: region 1 ends here",
    ]
    assert not capsys.readouterr().out and ast.parse(text)


@pytest.mark.parametrize("make", [tangent, gradient, jacobian, hessian])
def test_the_source_says_when_all_is_one_region(make):
    text = tangentgen.source(make(lambda x: np.sum(x**3), jit=True), np.ones(3))
    assert "# jit: compiled as one region" in text


def test_any_number_of_sizes_takes_two_versions(compiled):
    g = gradient(lambda x, n: np.sum(x[:n] ** 2), jit="all")
    for n in range(3, 30):
        assert g(np.ones(n + 2), n).tolist() == [2.0] * n + [0.0] * 2
    assert len(compiled) == 2


def test_many_directions_and_second_order_run_the_function_once(compiled):
    def energy(x):
        total = 0.0
        for i in range(1, len(x)):
            total += x[i] ** 2 * x[i - 1]
        return total

    x = np.linspace(1.0, 2.0, 40)
    np.testing.assert_allclose(gradient(energy, jit="all")(x), gradient(energy)(x))
    np.testing.assert_allclose(hessian(energy, jit="all")(x), hessian(energy)(x))
    assert len(compiled) == 2


def peak_memory(function, *arguments):
    function(*arguments)
    tracemalloc.start()
    try:
        function(*arguments)
        return tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()


def test_a_sum_and_its_tangent_need_no_array():
    g = tangent(lambda x: np.sum((x[1:] - np.sin(x[:-1])) ** 2 * x[1:]), jit="all")
    assert peak_memory(g, np.ones(10**5), np.ones(10**5))[1] < 10**4


def test_memory_does_not_grow_with_the_steps_and_none_is_left():
    def f(x, steps):
        before = x
        for _ in range(steps):
            stages = [np.sin(x) * k for k in range(20)]
            before, x = x, 0.01 * stages[-1] + np.sort(before)
        return np.sum(x)

    g, x = tangent(f, "x", jit="all"), np.ones(1000)
    (_, short), (left, long) = (peak_memory(g, x, steps, x) for steps in (10, 200))
    assert long < 1.2 * short and left < 2000
