"""The order of a stored module, its refusals, and which of its functions are one."""

import re

import numpy as np
import pytest
from command_line import executed, project  # noqa: F401
from pytest import approx

# ruff: noqa: F811


def generated(project, source, target="", *flags):
    project.write("laid.py", source)
    status, text, _ = project.run("generate", f"laid.py{target}", *flags)
    assert status == 0
    return text


def test_helpers_come_last_even_if_a_default_is_no_literal(project):
    source = """
        import numpy as np

        def f(x, n=2, w=np.ones(2), *, shift=[1.0]):
            return n * w * x + shift
    """
    text = generated(project, source, ":f", "--wrt", "x")
    assert re.findall(r"(?m)^(?:def|class) (\w+)", text)[0] == "f_tangent"
    value, tangent = executed(text)["f_tangent"](3.0, dx=1.0)
    assert value == approx([7, 7]) and tangent == approx([2, 2])


def test_equal_specialisations_are_one_function(project):
    source = """
        import numpy as np

        def wave(x, k):
            '''A docstring does not make another function.'''
            return np.sin(x * k) ** 2

        def both(x, k):
            return wave(x, k) + wave(x, 2.0) + wave(x, 3)
    """
    text = generated(project, source)
    assert text.count("def wave_tangent") == 2  # one of them for a constant k
    slope = sum(k * np.sin(2 * 0.3 * k) for k in (1.5, 2, 3))
    assert executed(text)["both_tangent"](0.3, 1.5, 1.0, 0.0)[1] == approx(slope)


REFUSING = """
    from scipy import special

    def inner(x):
        return locals()["x"]

    def outer(x):
        return inner(2 * x) + 1

    def unruled(x):
        return special.struve(0, x)

    def scaled(x):
        return unruled(2 * x)

    def partly(x):
        if x < 0:
            return special.struve(0, x)
        if x > 9:
            return special.struve(1, x)
        return x**3
"""


@pytest.mark.parametrize("flags", [[], ["--order", "2"]])
def test_the_text_of_a_refusal_stands_once_at_the_foot(project, flags):
    text = generated(project, REFUSING, ":partly", *flags)
    functions, _, foot = text.partition("# Helpers")
    assert "There is no rule" not in functions and foot.count("There is no rule for scipy") == 1
    function = executed(text)["partly_derivative" if flags else "partly_tangent"]
    with pytest.raises(Exception, match=r'(?s)no rule for.*"laid.py", line \d+.*struve\(1, x\)'):
        function(10.0, *[] if flags else [1.0])


@pytest.mark.parametrize(
    "arguments, place",
    [
        (["laid.py:outer"], "in inner"),
        (["laid.py:outer", "--order", "2"], "in inner"),
        (["laid.py:scaled", "--gradient"], "in unruled"),
        (["laid.py:scaled", "--order", "1"], "in unruled"),
    ],
)
def test_a_module_that_always_refuses_is_an_error(project, arguments, place):
    project.write("laid.py", REFUSING)
    assert place in project.error("generate", *arguments)


def test_classes_at_second_order_need_no_tangentgen(project):
    source = """
        import functools

        class Ball:
            density = 5.0

            def __init__(self, r):
                self.r = r
                if r > 1.5:
                    self.density = r

            @functools.cached_property
            def mass(self):
                return self.density * self.r**3

        def f(r):
            return Ball(2 * r).mass
    """
    text = generated(project, source, ":f", "--order", "2")
    assert "from tangentgen" not in text
    second = executed(text)["f_derivative"]
    assert second(0.5) == approx(240 * 0.5) and second(2.0) == approx(192 * 2.0**2)


def test_a_call_inside_a_generator_expression_at_second_order(project):
    source = """
        def term(x, n):
            return x**n

        def f(x):
            return sum(term(x, n) for n in (2, 3))
    """
    text = generated(project, source, ":f", "--order", "2")
    assert "from tangentgen" not in text
    assert executed(text)["f_derivative"](0.5) == approx(5)
