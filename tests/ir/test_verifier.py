import pytest
from small_ir import procedure_of

from tangentgen import syntax
from tangentgen.ir.instructions import Effect
from tangentgen.ir.verifier import InvalidIR, verify


def stale(body):
    assert body[0].summary.names
    body[0].value = syntax.name("y")


def copied(body):
    body[1].value = syntax.name(body[1].value.id)


@pytest.mark.parametrize(
    "text, damage, fault",
    [
        ("t1 = x; y = t1", list.reverse, "not assigned"),
        ("t1 = x; return t1", stale, "stale summary"),
        ("t1 = x; return t1", copied, "copied temporary"),
        ("y = x", lambda body: body.extend(body[:1]), "two places"),
        ("y = x", lambda body: delattr(body[0].origin, "lineno"), "no source line"),
        ("a[0] = x", lambda body: setattr(body[0], "effect", Effect.NONE), "hidden write"),
        ("while x:\n break", lambda body: body.append(body[0].body.pop()), "no loop"),
    ],
)
def test_a_broken_invariant_is_found(text, damage, fault):
    verify(procedure_of(text))
    damage((procedure := procedure_of(text)).body)
    with pytest.raises(InvalidIR, match=fault):
        verify(procedure)
