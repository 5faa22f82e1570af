from small_ir import assert_gives

from tangentgen.passes.dce import remove_dead_code


def test_an_unused_tangent_goes_and_its_primal_stays():
    assert_gives(
        remove_dead_code,
        "dt1 = cos(x) * dx; y, dy = sin(x), dt1; return x, dx",
        "y = sin(x); return x, dx",
    )


def test_a_tangent_that_the_next_round_reads_stays():
    assert_gives(remove_dead_code, "while x:\n dz = dy\n dy = dx\nreturn dz")


def test_a_tangent_that_only_feeds_itself_goes():
    assert_gives(
        remove_dead_code,
        "while x:\n dy = dy * 2\n x = x - 1\nreturn dx",
        "while x:\n x = x - 1\nreturn dx",
    )


def test_a_handler_may_see_any_value():
    assert_gives(remove_dead_code, "try:\n dy = dx\n f(x)\n dy = dz\nexcept E:\n return dy")


def test_what_another_procedure_reads_stays():
    assert_gives(remove_dead_code, "dy = dx; return x", kept={"dy"})
