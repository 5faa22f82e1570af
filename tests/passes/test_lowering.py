"""Each primitive as it is spelled for one direction and for many."""

import ast

import numpy as np
import pytest
from small_ir import ARRAY, procedure_of, text_of

from tangentgen import syntax
from tangentgen.forward import primitives as p
from tangentgen.ir.builder import DualValue
from tangentgen.ir.types import REAL
from tangentgen.ir.verifier import InvalidIR, verify
from tangentgen.options import Assumptions
from tangentgen.passes.lowering.batch import batch
from tangentgen.passes.lowering.single import lower
from tangentgen.rules import find_rule

X = DualValue(syntax.name("x"), syntax.name("dx"), REAL)
A = DualValue(syntax.name("a"), syntax.name("da"), ARRAY)
B = DualValue(syntax.name("ab"), None, ARRAY)


def by_rule(function, result, **operands):
    return p.RuleTangent(find_rule(function), operands, result, set(operands))


CASES = [
    (p.Zero(X), "0.0", "np.zeros(directions)"),
    (p.Zero(A), "np.zeros_like(a)", "zero_like(a, directions)"),
    (by_rule(np.multiply, B, x=A, y=B), "da * ab", "da * ab[..., None]"),
    (by_rule(np.add, B, x=X, y=B), "broadcast_like(dx, ab)", "broadcast_directions(dx, ab)"),
    (p.Index(ast.Constant(...), True), "...", "(..., :)"),
    (p.Element(A.tangent, X), "da", "da.copy()"),
    (p.Total(A.tangent), "sum(da)", "sum(da, np.zeros(directions))"),
    (p.Directed(syntax.call(syntax.name("g"), X.tangent)), "g(dx)", "g(dx, directions)"),
    (
        p.Linear(lambda given: syntax.call(syntax.name("g"), *given), {"dv": A.tangent}),
        "g(da)",
        "each_direction(lambda dv: g(dv), directions, da)",
    ),
]


@pytest.mark.parametrize("primitive, one, many", CASES)
def test_spellings(primitive, one, many):
    for run, expected in ((lower, one), (batch, many)):
        procedure = procedure_of("dz = 0")
        procedure.body[0].value = primitive
        with pytest.raises(InvalidIR, match="not lowered"):
            verify(procedure)
        run(procedure, Assumptions())
        verify(procedure)
        assert text_of(procedure) == f"dz = {expected}"


def test_a_bare_tangent_gets_no_temporary():
    procedure = procedure_of("dt1 = 0; return 2 * dt1")
    step, one = procedure.body[0], DualValue(ast.Constant(1), None, REAL)
    step.value, step.fresh = by_rule(np.add, X, x=X, y=one), None
    lower(procedure, Assumptions())
    assert text_of(procedure) == "return 2 * dx"
