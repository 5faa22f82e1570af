"""The forward stage alone: the same IR whatever becomes of it."""

import numpy as np

from tangentgen.analysis.describe import describe
from tangentgen.analysis.program import Program
from tangentgen.forward.draft import Callees
from tangentgen.forward.functions import differentiate
from tangentgen.ir.globals import Globals
from tangentgen.ir.instructions import Effect, Role
from tangentgen.ir.printer import listing
from tangentgen.options import Options


def model(x, y):
    z = x * y
    return z


def procedure(**options):
    kinds = {"x": describe(1.0), "y": describe(np.ones((2, 2)))}
    program = Program(model, kinds, frozenset("x"), Options(**options))
    return differentiate(program, program.root, Globals(), Callees())


def test_each_instruction_has_its_type_effect_role_and_line():
    primal, tangent, *_ = procedure().body
    assert [array.ndim for array in primal.type.arrays] == [2]
    assert (primal.role, tangent.role, tangent.effect) == (Role.PRIMAL, Role.TANGENT, Effect.NONE)
    assert primal.origin.lineno == tangent.origin.lineno == model.__code__.co_firstlineno + 1


def test_vector_mode_makes_no_difference():
    assert listing(procedure(vector=True)) == listing(procedure())
