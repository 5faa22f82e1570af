"""Reading functions that pytest has rewritten, that doctest runs, or that are oddly encoded."""

import doctest
import importlib
import math
import pathlib
import subprocess
import sys

import numpy as np
import pytest
from command_line import executed, project  # noqa: F401

import tangentgen
from tangentgen import TangentError, derivative, gradient, hessian, source, tangent


def checked_cube(x):
    assert x > 0, f"{x} is not positive"
    assert math.isfinite(x) and (size := abs(x)) < 1e3 and size
    return x**3


def with_a_checked_part(x):
    def part(y):
        assert np.all(np.isfinite([y]))
        return y * y

    return x * part(x)


class Tank:
    __area = 1.0

    def volume(self, x):
        assert self.__area > 0
        return self.__area * checked_cube(x)


@pytest.mark.parametrize(
    "f", [checked_cube, with_a_checked_part, Tank().volume, lambda x: checked_cube(x)]
)
def test_rewritten_assertions(f):
    assert derivative(f)(2.0) == 12
    assert derivative(f, order=2)(2.0) == 12
    assert gradient(lambda v: f(v[0] * v[1]))(np.array([1.0, 2.0])).tolist() == [24, 12]
    assert hessian(f)(2.0) == 12


def test_a_rewritten_assertion_still_holds_and_is_shown_as_written():
    with pytest.raises(AssertionError, match="-1.0 is not positive"):
        derivative(checked_cube)(-1.0)
    text = source(tangent(checked_cube))
    assert "assert x > 0" in text and "pytest" not in text
    assert executed(text)["checked_cube_tangent"](2.0, 1.0) == (8, 12)


EDITED = """
import pathlib, pytest, tangentgen
from conftest import square

def {name}(x, y=1.0, z=None):
    assert x > 0
    if z is None:
        x = x - y
    return square(x)
"""
CHECK = """
def test_it():
    assert tangentgen.derivative(whole)(3.0) == 4
    path = pathlib.Path(__file__)
    text = path.read_text()
    for f, old, new in [
        (swapped, "x - y", "y - x"), (negated, "is None", "is not None"), (eased, "> 0", "> 1")
    ]:
        before, name, after = text.partition(f"def {f.__name__}(")
        path.write_text(before + name + after.replace(old, new, 1))
        __import__("linecache").clearcache()
        with pytest.raises(tangentgen.TangentError, match="no longer matches"):
            tangentgen.derivative(f)(3.0)
"""


def test_an_edit_beside_a_rewritten_assertion_is_noticed(tmp_path):
    functions = [EDITED.format(name=name) for name in ("whole", "swapped", "negated", "eased")]
    (tmp_path / "test_edited.py").write_text("".join(functions) + CHECK)
    (tmp_path / "conftest.py").write_text("def square(x):\n    assert x\n    return x * x\n")
    # This option changes what pytest writes for an assertion.
    command = [sys.executable, "-m", "pytest", "-o", "enable_assertion_pass_hook=true"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "1 passed" in result.stdout, result.stdout


def test_doctest():
    examples = """
    >>> def cube(x):
    ...     return x**3
    >>> tangentgen.derivative(lambda x: x * cube(x), order=2)(2.0)
    48.0
    """
    test = doctest.DocTestParser().get_doctest(examples, {"tangentgen": tangentgen}, "it", None, 0)
    assert tuple(doctest.DocTestRunner().run(test)) == (0, 2)


MODEL = 'def f(x):\n    # at 25 °C\n    return len("{}") * x * x\n'
PLAIN = MODEL.format("ab")
FILES = {
    "stray byte": PLAIN.encode("latin-1"),
    "stray byte on the first line": f"# © Müller\n{PLAIN}".encode("latin-1"),
    "stray byte beside UTF-8": MODEL.format("éß").encode().replace("°".encode(), b"\xb0"),
    "stray byte despite a declaration": f"# coding: utf-8\n{PLAIN}".encode("latin-1"),
    "declared": f"# coding: cp1252 ©\n{MODEL.format('€é')}".encode("cp1252"),
    "declared, of several bytes": f"# coding: shift_jis\n{MODEL.format('表示')}".encode(
        "shift_jis"
    ),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "CRLF": PLAIN.replace("\n", "\r\n").encode("latin-1"),
    "CR": PLAIN.replace("\n", "\r").encode("latin-1"),
    "form feeds": ("\f\n\f" + MODEL.format("\f\u2028").replace("°C", "°C\f\x85.")).encode(),
}


@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_encodings(project, content, monkeypatch):  # noqa: F811
    project.write("encoded.py", content)
    assert project.generated("encoded.py:f", "--order", "2")["f_derivative"](3.0) == 4
    assert "25 °C" in project.run("show", "encoded.py:f").out
    f = importlib.import_module("encoded").f
    assert derivative(f, order=2)(3.0) == 4
    assert "# at 25 °C" in source(tangent(f))


def test_a_missing_file_is_called_missing(module_from):
    module = module_from("def f(x):\n    return x * x\n")
    pathlib.Path(module.__file__).unlink()
    with pytest.raises(TangentError, match="no source for f .* file is missing"):
        derivative(module.f)(1.0)


def test_a_class_whose_name_is_no_identifier():
    class Box:
        def __init__(self, side):
            self.area = side * side

    Box.__name__ = "Box[float]"
    assert derivative(lambda x: Box(x).area + Box(2 * x).area)(1.0) == 10
