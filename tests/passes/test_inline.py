import pytest
from small_ir import assert_gives

from tangentgen.passes.inline import inline_temporaries


def test_a_value_that_is_used_once_needs_no_name():
    assert_gives(
        inline_temporaries,
        "t1 = x * y; t2 = sin(t1); t3 = x + y; return t2 * t3 * t3",
        "t3 = x + y; return sin(x * y) * t3 * t3",
    )


@pytest.mark.parametrize(
    "text",
    [
        "t1 = x * y; x = z; return t1",
        "t1 = a[0]; a[0] = z; return t1",
        "t1 = a[0]; f(z); return t1",
        "t1 = log(x); y = sqrt(z); return t1",
        "t1 = log(x); return t1 if y else z",
        "t1 = x * y\nwhile t1:\n x = z",
    ],
)
def test_the_order_of_evaluation_is_kept(text):
    assert_gives(inline_temporaries, text)


def test_only_our_own_arithmetic_is_rearranged():
    assert_gives(
        inline_temporaries,
        "t1 = x * 2 * 3; dt1 = dx * 2 * 3; return t1, dt1",
        "return x * 2 * 3, 6 * dx",
    )
