from small_ir import assert_gives

from tangentgen.passes.coalesce import coalesce


def test_a_value_takes_the_name_of_its_variable():
    assert_gives(coalesce, "t1 = exp(x); y, dy = t1, t1 * dx", "y = exp(x); dy = y * dx")


def test_not_while_the_old_value_is_needed():
    assert_gives(
        coalesce,
        "t1 = exp(x); dt1 = x * dx; x, dx = t1, dt1",
        "t1 = exp(x); dx = x * dx; x = t1",
    )


def test_a_tangent_that_reads_the_old_value_is_assigned_at_once():
    assert_gives(coalesce, "x, dx = x * x, 2 * x * dx")
