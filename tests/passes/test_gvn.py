import ast
import functools

from small_ir import assert_gives

from tangentgen.passes.gvn import merge_equal_values

merge = functools.partial(
    merge_equal_values,
    values={"x", "dx", "dy", "dz"},
    protected={"x"},
    discrete=set(),
    is_pure=lambda node: isinstance(node, ast.Constant),
)


def test_equal_polynomials_are_one_variable():
    assert_gives(
        merge,
        "x = g(); dy = (x + 1) * (x - 1); dz = x * x - 1; return dy + dz",
        "x = g(); dy = (x + 1) * (x - 1); return dy + dy",
    )


def test_a_quotient_does_not_cancel():
    assert_gives(merge, "x = g(); dx = g(); dy = dx * x / x; return dx + dy")


def test_values_that_part_in_a_loop_stay_apart():
    assert_gives(merge, "dy = 1.0; dz = 1.0\nwhile x:\n dz = 2 * dz\nreturn dy + dz")
