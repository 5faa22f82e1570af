"""Special methods that Python calls by itself, and that so run without their tangents."""

from typing import Any

from tangentgen.analysis.classes import python_method
from tangentgen.analysis.frame import LOST_OUTSIDE, Frame
from tangentgen.analysis.plans import Argument, Refusal
from tangentgen.errors import TangentError
from tangentgen.frontend.source import read_function
from tangentgen.ir.types import AbstractValue, ObjectKind, reachable

COMPARING = "__lt__ __le__ __gt__ __ge__ __eq__ __ne__ __contains__"
SHOWING = "__repr__ __str__ __format__"
ASKING = "__bool__ __len__ __round__ __floor__ __ceil__ __trunc__ __int__ __hash__"
_CALLED_BY_PYTHON = (
    "{}.{} stores or returns a value that depends on the inputs, and Python calls it without its "
    "derivative. Call a plain method."
)


def check_special_methods(
    frame: Frame, key: Any, names: str, operands: list[AbstractValue]
) -> None:
    """Refuse if one of them would store a tangent, or return one where none is expected."""
    if not any(value.active and value.sites for value in operands):
        return
    for site in (site for site in reachable(*operands) if site.form is ObjectKind.OBJECT):
        for name in names.split() if site.active else ():
            method = python_method(site.cls, name, frame.world.guards)
            if method and _loses_a_tangent(frame, (key, site, name), method, site, operands):
                frame.forbid(_CALLED_BY_PYTHON.format(site.cls.__name__, name))


def check_membership(frame: Frame, key: Any, member: AbstractValue, holder: AbstractValue) -> None:
    """Refuse `member in holder` if a holder that was constant would keep the active member."""
    for site in holder.of(ObjectKind.OBJECT) if member.active else ():
        method = python_method(site.cls, "__contains__", frame.world.guards)
        if not method:
            continue
        stores = _loses_a_tangent(frame, (key, site), method, site, [member, holder])
        plans = getattr(getattr(frame.context.plans.get((key, site)), "context", None), "plans", {})
        reasons = [plan.reason for plan in plans.values() if isinstance(plan, Refusal)]
        if (stores and site.active) or any(
            r.startswith(LOST_OUTSIDE.partition("{")[0]) for r in reasons
        ):
            frame.forbid(_CALLED_BY_PYTHON.format(site.cls.__name__, "__contains__"))


def _loses_a_tangent(
    frame: Frame, key: Any, method: Any, site: Any, operands: list[AbstractValue]
) -> bool:
    try:
        count = len(read_function(method).node.args.args)
    except TangentError:  # a dataclass's own, which only reads
        return False
    this = frame.heap.settle(AbstractValue([site]))
    other = operands[-1] if site in operands[0].sites else operands[0]
    others = [Argument(other if operands[1:] else this, 1)] * (count > 1)
    work, effects = frame.work, (frame.context.has_effects, frame.context.stores_tangents)
    result = frame.call_object(key, method, [Argument(this, 0), *others])
    frame.work, (frame.context.has_effects, frame.context.stores_tangents) = work, effects
    called = getattr(frame.context.plans.get(key), "context", None)
    is_sure = not result.of(ObjectKind.ANY) and method.__name__ not in SHOWING
    return bool(called and called.stores_tangents) or (result.active and is_sure)
