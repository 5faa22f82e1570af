"""Special methods: those that an operation calls, and those that Python calls by itself.

The latter, such as `__lt__` under `sorted`, run without their tangents, and must need none.
"""

import types

from tangentgen.analysis.classes import python_method, sole_class
from tangentgen.analysis.frame import Frame
from tangentgen.analysis.plans import Key, Refusal, as_arguments
from tangentgen.analysis.unseen import dynamic
from tangentgen.analysis.writes import LOST_OUTSIDE
from tangentgen.errors import TangentError
from tangentgen.frontend.source import read_function
from tangentgen.ir.types import NOTHING, AbstractValue, AllocationSite, ObjectKind, reachable

COMPARING = "__lt__ __le__ __gt__ __ge__ __eq__ __ne__ __contains__".split()
SHOWING = "__repr__ __str__ __format__".split()
ASKING = "__bool__ __len__ __round__ __floor__ __ceil__ __trunc__ __int__ __hash__".split()
_CALLED_BY_PYTHON = (
    "{}.{} stores or returns a value that depends on the inputs, and Python calls it without its "
    "derivative. Call a plain method."
)


def call_special(
    frame: Frame, key: Key, name: str, operands: list[AbstractValue], writes: bool = False
) -> AbstractValue:
    """Read or store a part of the first operand, through its method of this name."""
    if (cls := sole_class(operands[0])) is None:
        return dynamic_part(frame, key, operands, writes)
    if method := python_method(cls, name, frame.guards):
        return frame.call_object(key, method, as_arguments(operands))
    return frame.unplanned(key, NOTHING)  # the primal raises


def dynamic_part(
    frame: Frame, key: Key, operands: list[AbstractValue], writes: bool = False
) -> AbstractValue:
    """A part of an unknown object is that object, as far as writes go."""
    whole = AbstractValue([*operands[0].of(ObjectKind.ANY), *operands[0].arrays])
    return dynamic(frame, key, operands, writes) | whole


def check_special_methods(
    frame: Frame, key: Key, names: list[str], operands: list[AbstractValue]
) -> None:
    """Refuse if one of them would store a tangent, or return one where none is expected."""
    if not any(value.active and value.sites for value in operands):
        return
    for site in (site for site in reachable(*operands) if site.form is ObjectKind.OBJECT):
        for name in names if site.active else ():
            method = python_method(site.cls, name, frame.guards)
            if method and _loses_a_tangent(frame, (key, site, name), method, site, operands):
                frame.forbid(_CALLED_BY_PYTHON.format(site.cls.__name__, name))


def check_membership(frame: Frame, key: Key, member: AbstractValue, holder: AbstractValue) -> None:
    """Refuse `member in holder` if a holder that was constant would keep the active member."""
    for site in holder.of(ObjectKind.OBJECT) if member.active else ():
        if method := python_method(site.cls, "__contains__", frame.guards):
            stores = _loses_a_tangent(frame, (key, site), method, site, [member, holder])
            callee = frame.context.callee((key, site))
            stores_outside = any(
                isinstance(plan, Refusal) and plan.reason.startswith(LOST_OUTSIDE.partition("{")[0])
                for plan in (callee.plans.values() if callee else ())
            )
            if (stores and site.active) or stores_outside:
                frame.forbid(_CALLED_BY_PYTHON.format(site.cls.__name__, "__contains__"))


def _loses_a_tangent(
    frame: Frame,
    key: Key,
    method: types.FunctionType,
    site: AllocationSite,
    operands: list[AbstractValue],
) -> bool:
    try:
        count = len(read_function(method).node.args.args)
    except TangentError:  # a dataclass's own, which only reads
        return False
    context, this = frame.context, frame.heap.settle(AbstractValue([site]))
    other = operands[-1] if site in operands[0].sites else operands[0]
    others = [other if operands[1:] else this] * (count > 1)
    # This is only a trial, since the original is what runs.
    before = frame.work, context.has_effects, context.stores_tangents
    result = frame.call_object(key, method, as_arguments([this, *others]))
    frame.work, context.has_effects, context.stores_tangents = before
    callee = context.callee(key)
    is_sure = not result.of(ObjectKind.ANY) and method.__name__ not in SHOWING
    return bool(callee and callee.stores_tangents) or (result.active and is_sure)
