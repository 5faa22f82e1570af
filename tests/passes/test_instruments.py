"""What the passes that watch a run make of events."""

import numpy as np
import pytest
from small_ir import procedure_of, text_of

from tangentgen import syntax
from tangentgen.errors import Location
from tangentgen.forward.events import Compared, Stored
from tangentgen.forward.primitives import RuleTangent
from tangentgen.ir.builder import DualValue
from tangentgen.ir.types import REAL
from tangentgen.ir.verifier import verify
from tangentgen.options import Observer, Options
from tangentgen.passes.instrument.careful import mind_infinities
from tangentgen.passes.instrument.kinks import report_kinks
from tangentgen.passes.instrument.trace import record_steps
from tangentgen.passes.lowering.single import lower
from tangentgen.rules import find_rule

PLACE = Location("model.py", 3, "f", "x < y")
X, Z = (DualValue(syntax.name(name), syntax.name(f"d{name}"), REAL) for name in "xz")
Y = DualValue(syntax.name("y"), None, REAL)


def instrumented(instrument, observer, event):
    procedure, options = procedure_of("dz = dx"), Options(observer=observer)
    if isinstance(event, RuleTangent):
        procedure.body[0].value = event
    else:
        event.origin = procedure.body[0].origin
        procedure.body[:] = [event]
    instrument(procedure, options)
    lower(procedure, options.assumptions)
    verify(procedure)
    return text_of(procedure), procedure.symbols.globals.bound


def test_a_comparison_of_what_moves_is_reported():
    text, names = instrumented(report_kinks, Observer.RAISE, Compared("a tie", PLACE, X, Y))
    assert text == "report_tie('raise', kink_0, False, x, y, dx, 0.0)"
    assert names["kink_0"] == ("a tie", PLACE)


@pytest.mark.parametrize("instrument", [report_kinks, record_steps, mind_infinities])
def test_an_event_that_no_pass_wants_is_dropped(instrument):
    text, _ = instrumented(instrument, Observer.WARN, Compared("a tie", PLACE, Y, Y))
    assert text == ("record_flow(flow_0)" if instrument is record_steps else "pass")


def test_a_store_is_recorded_with_its_operands():
    text, names = instrumented(record_steps, Observer.TRACE, Stored(None, PLACE, Z, Y, X))
    assert text == "record_flow(flow_1)\nrecord_step(site_0, (z, y, x), (dz, None, dx), z, dz)"
    assert names["site_0"].operands == ("z", "y", "x")


def test_a_careful_tangent_is_settled_by_its_drift():
    tangent = RuleTangent(find_rule(np.exp), {"x": X}, Z, {"x"}, on_numbers=True)
    text, _ = instrumented(mind_infinities, Observer.CAREFUL, tangent)
    assert text.splitlines()[-1] == "dz = blamed(settled(z * dx, t), z, t)"
