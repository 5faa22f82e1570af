import pytest
from small_ir import assert_gives

from tangentgen.passes.cse import share_common_values


def test_an_equal_value_is_computed_once():
    assert_gives(
        share_common_values,
        "t1 = cos(x); t2 = cos(x); return t1 * t2",
        "t1 = cos(x); return t1 * t1",
    )


@pytest.mark.parametrize("between", ["x = y", "f(y)", "a[1] = y"])
def test_not_across_what_may_change_it(between):
    assert_gives(share_common_values, f"t1 = x * a[0]; {between}; t2 = x * a[0]; return t1 * t2")


def test_a_write_to_a_tangent_leaves_the_primal_as_it_is():
    assert_gives(
        share_common_values,
        "t1 = a[0]; da[0] = dy; t2 = a[0]; return t1 * t2",
        "t1 = a[0]; da[0] = dy; return t1 * t1",
    )
