"""`tangent`, `jvp`, `derivative` and `source` as a caller meets them."""

import ast
import dataclasses
import functools
import inspect
import io
import math
import pdb
import pydoc
import subprocess
import sys
import traceback
from collections.abc import Callable

import numpy as np
import pytest
from pytest import approx

from tangentgen import TangentError, constant, derivative, jvp, source, tangent


def coupled(x, y):
    """A product, bent."""
    # the coupling term
    z = x * y
    return math.sin(z) + x


def test_known_values():
    slope = derivative(lambda x: x - math.exp(-2 * math.sin(4 * x) ** 2))
    assert slope(math.pi / 16) == approx(1 + 8 / math.e, rel=1e-14)
    assert tangent(lambda x: x**2 + 3 * x)(5, 1) == (40, 13)


def test_every_form_of_a_maker():
    @tangent
    def plain(x, y):
        return x * y

    @tangent(wrt="y")
    def by_name(x, y):
        return x * y

    assert plain(2.0, 3.0, 1.0, 1.0) == (6.0, 5.0)
    assert plain(2.0, 3.0, dy=1.0) == by_name(2.0, 3.0, 1.0) == (6.0, 2.0)
    assert tangent(plain.primal, (1, 0))(2.0, 3.0, 1.0) == (6.0, 3.0)
    assert derivative(plain.primal, wrt=("y", 0))(2.0, y=3.0) == (2.0, 3.0)


def test_signatures():
    def options(x, n: int, f: Callable, flag: "bool", scale=2.0, *rest, mode: str = "a", **named):
        return f(x) * n * scale * sum(rest) + named["shift"]

    def stepping(t, dt):
        return t * dt

    assert str(inspect.signature(tangent(coupled))) == "(x, y, dx=None, dy=None)"
    assert list(inspect.signature(tangent(stepping)).parameters) == ["t", "dt", "d_t", "ddt"]
    parameters = inspect.signature(tangent(options)).parameters.values()
    added = [p.name for p in parameters if p.kind is p.KEYWORD_ONLY]
    assert added == ["mode", "dx", "dscale", "drest", "dnamed"]
    arguments = 3.0, 2, abs, True, 5.0, 1.0, 6.0
    result = tangent(options)(*arguments, shift=1.0, drest=(1.0, 0.0), dnamed={"shift": 0.5})
    assert result == (211.0, 30.5)


def test_methods_under_the_decorator():
    class Spring:
        stiffness = 4.0

        @derivative(wrt="x")
        def force(self, x):
            return self.stiffness * x**2 / 2

        @tangent
        def energy(self, x):
            return self.stiffness * x**2 / 2

    assert Spring().force(3.0) == 12.0
    assert Spring().energy(3.0, dx=1.0) == (18.0, 12.0)


def test_callables_that_are_not_functions():
    assert derivative(math.sin)(0.5) == derivative(np.sin)(0.5) == math.cos(0.5)
    assert derivative(functools.partial(coupled, 0.0))(2.0) == 0.0
    assert derivative(functools.partial(coupled, y=2.0))(0.0) == 3.0
    assert jvp(math.atan2, (1.0, 1.0), (1.0, None)) == approx((math.pi / 4, 0.5))
    assert jvp(np.sum, (np.ones(3),), (np.arange(3.0),)) == (3.0, 3.0)


@derivative
def power_slope(x, n):
    return 1.0 if n == 0 else x * power_slope(x, n - 1) * power_slope(1.0, n - 1)


def test_recursion_under_the_decorator_means_the_original():
    @tangent
    def local_power(x, n):
        return 1.0 if n == 0 else x * local_power(x, n - 1)

    assert power_slope.primal(2.0, 3) == 8.0
    assert [power_slope(2.0, 3), power_slope(2.0, 3)] == [12.0, 12.0]
    assert local_power(2.0, 3, 1.0) == (8.0, 12.0)


def test_kinds_of_argument_may_change_between_calls():
    g = tangent(lambda x, y: x + y)
    for _ in range(2):
        assert g(1.0, 2.0, 1.0) == (3.0, 1.0)
        np.testing.assert_equal(g(1.0, np.ones(2), 1.0), ([2.0, 2.0], [1.0, 1.0]))
        assert g([1.0], [2.0], [1.0]) == ([1.0, 2.0], [1.0, 0.0])
        assert g(1, 2, dy=2) == (3, 2.0)
        assert g(1j, 2.0, 1.0) == (2 + 1j, 1.0)


def test_integers_are_differentiated_as_reals():
    v, seed = np.array([1, 2]), np.ones(2)
    assert jvp(lambda v: v.astype(v.dtype) / 4, (v,), (seed,))[1].tolist() == [0.25, 0.25]
    assert jvp(np.vectorize(lambda t: t * t), (v,), (seed,))[1].tolist() == [2.0, 4.0]


def test_store_over_the_tangent_of_integers_is_refused():
    def overwritten(v):
        squares = v * v
        squares[0] = 9
        return squares

    with pytest.raises(TangentError, match="float array"):
        jvp(overwritten, (np.array([2, 3]),), (np.ones(2),))


def test_stored_module_takes_integer_seeds():
    def halved(x):
        y = x.copy()
        y[0] *= 0.5
        return y

    namespace = {}
    exec(source(tangent(halved)), namespace)
    assert namespace["halved_tangent"](np.ones(2), np.array([1, 1]))[1].tolist() == [0.5, 1.0]


def test_precision_is_kept():
    x = np.array([0.5, 2.0], np.float32)
    _, dy = jvp(lambda x: np.sqrt(x) * 2.5 + x**1.5 + 1.0, (x,), (np.ones(2),))
    assert dy.dtype == np.float32
    assert dy == approx(1.25 / np.sqrt(x) + 1.5 * np.sqrt(x), rel=1e-6)


@dataclasses.dataclass
class Body:
    mass: float
    name: str = "ball"


@pytest.mark.parametrize(
    "value, seed, message",
    [
        (np.ones(3), np.ones(2), r"shape \(2,\).*shape \(3,\)"),
        (np.ones(3), 1.0, "shape"),
        (1.0, [1.0], "shape"),
        ([1.0, 2.0], [1.0], "2 items"),
        ({"a": 1.0}, {"b": 1.0}, "'b'"),
        (Body(1.0), 1.0, "Body"),
        (1.0, "one", "number"),
        (1.0, 1j, "complex"),
        ("text", 1.0, "no tangent"),
    ],
)
def test_seed_that_does_not_fit(value, seed, message):
    g = tangent(lambda x: x)
    g(np.ones(3), np.ones(3))
    with pytest.raises(TangentError, match=message):
        g(value, seed)


def test_other_mistakes_are_named():
    mistakes = {
        "no tangent.*dx=1.0": lambda: tangent(coupled)(1.0, 2.0),
        "Did you mean rate": lambda: tangent(lambda rate: rate, wrt="rat"),
        "no parameter 2": lambda: derivative(coupled, wrt=2),
        "by a scalar.*jacobian": lambda: derivative(np.sum)(np.ones(2)),
        "order must be": lambda: derivative(coupled, order=0),
        "2 arguments but 1": lambda: jvp(coupled, (1.0, 2.0), (1.0,)),
        "tuple of arguments": lambda: jvp(math.sin, 1.0, 1.0),
        "Only a function": lambda: tangent(3.0),
        r"source\(tangent\(f\)\)": lambda: source(coupled),
        "no source.*file": lambda: jvp(eval("lambda x: x"), (1.0,), (1.0,)),
    }
    for message, mistake in mistakes.items():
        with pytest.raises(TangentError, match=message):
            mistake()


def test_primal_exceptions_pass_through():
    with pytest.raises(ValueError, match="math domain|positive"):
        derivative(lambda x: math.log(x))(-1.0)
    with pytest.raises(ValueError, match="math domain|positive"):
        derivative(lambda x: math.log(x), order=2)(-1.0)
    with pytest.raises(TypeError, match="missing 1 required"):
        tangent(coupled)(1.0)


def test_singular_points_and_kinks():
    assert derivative(math.sqrt)(0.0) == math.inf
    assert jvp(lambda x, y: x + math.sqrt(y) + y**0.5, (1.0, 0.0), (1.0, 0.0)) == (1.0, 1.0)
    assert derivative(abs)(0.0) == 0.0
    assert jvp(lambda x, y: max(x, y), (1.0, 1.0), (2.0, 4.0))[1] == 2.0
    assert jvp(lambda x, y: np.maximum(x, y), (1.0, 1.0), (2.0, 4.0))[1] == 3.0


def test_constant_stops_a_tangent():
    def frozen(x):
        scale = constant(np.array([x, 1.0]))
        return x * constant(x) * scale.sum()

    assert jvp(frozen, (2.0,), (1.0,)) == (12.0, 6.0)
    assert derivative(frozen, order=2)(2.0) == 0.0


def scale_into(out, x):
    out *= x
    return x.sum()


def test_arguments_that_share_memory():
    a, seed = np.array([1.0, 2.0, 3.0]), np.ones(3)
    assert jvp(scale_into, (a, a), (seed, seed)) == (14.0, 12.0)
    a = np.array([1.0, 2.0, 3.0])
    assert jvp(scale_into, (a[1:], a[:2]), (None, seed[:2])) == (3.0, 4.0)
    assert seed.tolist() == [1.0, 1.0, 1.0]
    with pytest.raises(TangentError, match="share memory"):
        jvp(scale_into, (a, a), (seed, 2 * seed))


def test_list_passed_twice():
    def grow(first, second):
        first.append(first[0] ** 2)
        return second[-1]

    items = [3.0]
    assert jvp(grow, (items, items), ([1.0], None)) == (9.0, 6.0)


def test_generator_as_the_target():
    def powers(x):
        yield from (x, x * x)

    assert list(zip(*jvp(powers, (3.0,), (1.0,)))) == [(3.0, 1.0), (9.0, 6.0)]


def test_python_tools_show_the_generated_lines():
    g = tangent(coupled)
    assert "# the coupling term\n    z = x * y\n    dz = dx * y + x * dy" in inspect.getsource(g)
    page = pydoc.render_doc(g, renderer=pydoc.plaintext)
    assert "coupled_tangent(x, y, dx=None, dy=None)" in page and "A product, bent." in page
    assert "dz" in g._repr_html_()
    with pytest.raises(ValueError) as caught:
        g(math.inf, 1.0, 1.0)
    assert "math.cos(z) * dz" in "".join(traceback.format_exception(caught.value))
    output = io.StringIO()
    debugger = pdb.Pdb(stdin=io.StringIO("step\n" * 8 + "continue\n"), stdout=output, nosigint=True)
    debugger.runcall(g.__call__, 1.0, 2.0, 1.0)
    assert "-> z = x * y" in output.getvalue()


def test_text_shown_is_the_code_that_runs():
    g = tangent(coupled)
    with pytest.raises(ValueError) as caught:
        g(math.inf, 1.0, 1.0, 1.0)
    running = inspect.getsource(caught.traceback[-1].frame.code.raw)
    shown = ast.parse(source(g, 1.0, 2.0, 1.0, 1.0)).body[-1]
    assert ast.dump(shown) == ast.dump(ast.parse(running).body[0])


def test_refusal_gives_the_line_and_the_chain_of_calls(module_from):
    module = module_from("""
        import zlib, struct
        def inner(x):
            return zlib.crc32(struct.pack("d", x))
        def outer(x):
            return 2 * inner(x) * x if x > 0 else x
        """)
    assert derivative(module.outer)(-1.0) == 1.0
    with pytest.raises(TangentError) as caught:
        derivative(module.outer)(1.0)
    message = str(caught.value)
    assert "@tangentgen.rule(struct.pack)" in message
    assert f'File "{module.__file__}", line 4, in inner\n    return zlib.crc32(' in message
    assert message.index("line 4, in inner") < message.index("line 6, in outer")


def run_python(text):
    return subprocess.run([sys.executable, "-c", text], capture_output=True, text=True)


def test_import_and_first_call_load_no_heavy_library():
    result = run_python(
        "import sys, math, tangentgen; tangentgen.derivative(math.sin)(1.0)\n"
        "print({'libcst', 'black', 'rich', 'scipy', 'numba', 'matplotlib'} & set(sys.modules))"
    )
    assert result.stdout == "set()\n", result.stderr


def test_a_missing_compiler_is_explained():
    result = run_python(
        "import sys, math; sys.modules['llvmlite'] = None\n"
        "import tangentgen; tangentgen.derivative(math.sin, jit=True)(1.0)"
    )
    assert "TangentError: jit=True needs the package llvmlite" in result.stderr


def test_notebook_cells():
    cells = [
        "import math, tangentgen\nK = 3.0\ndef helper(x):\n    return K * x * x",
        "@tangentgen.derivative\ndef f(x):\n    # in a cell\n    return math.exp(0) * helper(x)",
        "print(f(2.0), '# in a cell' in tangentgen.source(f))",
        "def helper(x):\n    return x ** 3",
        "%time slope = tangentgen.derivative(helper)\nprint(f(1.0), slope(2.0))",
    ]
    result = run_python(
        "from IPython import InteractiveShell\n"
        "from traitlets.config import Config\n"
        "shell = InteractiveShell.instance(config=Config(HistoryManager={'enabled': False}))\n"
        f"for cell in {cells!r}: shell.run_cell(cell, store_history=True).raise_error()"
    )
    lines = result.stdout.splitlines()
    assert (lines[0], lines[-1]) == ("12.0 True", "3.0 12.0"), result.stdout + result.stderr
