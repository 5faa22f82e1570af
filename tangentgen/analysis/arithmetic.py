"""Operators: on numbers and arrays, on sequences and text, and on objects that overload them."""

import ast
import operator
import types

import numpy as np

from tangentgen.analysis.classes import python_method, redefines, sole_class
from tangentgen.analysis.frame import Frame
from tangentgen.analysis.heap import wrappers_in
from tangentgen.analysis.numeric import broadcast, product
from tangentgen.analysis.plans import Argument, Intrinsic, Key, Op, RuleCall, as_arguments
from tangentgen.analysis.unseen import dynamic, opaque
from tangentgen.analysis.wrappers import operate
from tangentgen.frontend.origin import display_name
from tangentgen.ir.types import (
    COMPLEX,
    INTEGERS,
    NOTHING,
    REAL,
    SEQUENCES,
    TEXT,
    AbstractValue,
    AllocationSite,
    ObjectKind,
    ScalarType,
    join,
)
from tangentgen.rules import find_rule
from tangentgen.rules.python import models

# Each operator's name as a special method, and the function whose rule it follows.
OPERATORS: dict[type[ast.AST], tuple[str, np.ufunc | None]] = {
    ast.Add: ("add", np.add),
    ast.Sub: ("sub", np.subtract),
    ast.Mult: ("mul", np.multiply),
    ast.Div: ("truediv", np.divide),
    ast.FloorDiv: ("floordiv", np.floor_divide),
    ast.Mod: ("mod", np.remainder),
    ast.Pow: ("pow", np.power),
    ast.MatMult: ("matmul", np.matmul),
    ast.BitAnd: ("and", None),
    ast.BitOr: ("or", None),
    ast.BitXor: ("xor", None),
    ast.LShift: ("lshift", None),
    ast.RShift: ("rshift", None),
    ast.USub: ("neg", np.negative),
    ast.UAdd: ("pos", np.positive),
    ast.Invert: ("invert", None),
}
_INSTANCES = ObjectKind.OBJECT, ObjectKind.ANY, ObjectKind.OPAQUE
_DATA = ObjectKind.UNKNOWN_DATA
_MAX_TUPLE_LENGTH = 32  # so that a loop which extends a tuple converges


def may_overload(frame: Frame, value: AbstractValue, name: str) -> bool:
    """Whether the value may have an operator of this name that is its own."""
    return redefines(value, name, frame.guards) or bool(value.of(*_INSTANCES))


def of_wrappers(
    frame: Frame, key: Key, name: str, operands: list[AbstractValue]
) -> AbstractValue | None:
    """An operator by the rule of a registered type, if an operand has one."""
    owners = 1 if name.endswith("item") else 2
    if any(value.of(ObjectKind.OBJECT) and not wrappers_in(value) for value in operands[:owners]):
        return None
    arguments, site = as_arguments(operands), operands[0].site
    if (
        site
        and wrappers_in(operands[0])
        and find_rule(own := getattr(site.cls, f"__{name}__", None))
    ):
        return frame.call_object(key, own, arguments)
    return operate(frame, key, getattr(operator, f"__{name}__"), arguments, owners)


def unary(
    frame: Frame, key: Key, name: str, function: np.ufunc | None, operand: AbstractValue
) -> AbstractValue:
    if may_overload(frame, operand, name):
        if result := of_wrappers(frame, key, name, [operand]):
            return result
        cls = sole_class(operand)
        if method := cls and python_method(cls, f"__{name}__", frame.guards):
            return frame.call_object(key, method, [Argument(operand, 0)])
        return _unresolved(frame, key, name, [operand])
    result = broadcast(frame, key, [operand])
    if name == "abs" and not result.sites:
        result = AbstractValue([min(k, ScalarType.REAL) for k in result.numbers], result.active)
    return _by_rule(frame, key, function, [operand], result)


def binary(
    frame: Frame, key: Key, op: type[ast.AST], left: AbstractValue, right: AbstractValue
) -> AbstractValue:
    if known := frame.analysis.on_numbers.get((op, left, right)):
        frame.plan(key, known[1])
        return known[0]
    name, function = OPERATORS[op]
    operands, active = [left, right], left.active or right.active
    least = ScalarType.REAL if op is ast.Div else ScalarType.INT
    if not left.atoms or not right.atoms:
        return frame.unplanned(key, NOTHING)
    if left.is_scalar and right.is_scalar:
        result = broadcast(frame, key, operands, least)
        if op is ast.Pow:
            result |= REAL if right.is_integer else REAL | COMPLEX
        result = _by_rule(frame, key, function, operands, result)
        if op is not ast.FloorDiv:  # which may be an effect
            frame.analysis.on_numbers[op, left, right] = result, frame.context.plans.get(key)
        return result
    if may_overload(frame, left, name) or may_overload(frame, right, f"r{name}"):
        return _overloaded(frame, key, name, left, right)
    if ScalarType.TEXT in left.atoms or ScalarType.TEXT in right.atoms:
        return _on_text(frame, key, op, left, right)
    if op is ast.BitOr and (left.of(ObjectKind.DICT) or right.of(ObjectKind.DICT)):
        return frame.call_object(key, models.merged, as_arguments(operands))
    if left.of(ObjectKind.SET):
        frame.heap.list_members(left | right)
        return opaque(frame, key, [], _DATA)
    result = _sequence(frame, key, op, left, right)
    if op is ast.MatMult:
        result = product(frame, key, left, right)
    elif not result.atoms or left.arrays or right.arrays:
        result |= broadcast(frame, key, operands, least)
    result = _by_rule(frame, key, function, operands, result.with_activity(active))
    if active and result.of(*SEQUENCES) and (left.of(*SEQUENCES) or right.of(*SEQUENCES)):
        frame.plan(key, Intrinsic(Op.JOIN if op is ast.Add else Op.REPEAT))
    return result


def _by_rule(
    frame: Frame,
    key: Key,
    function: np.ufunc | None,
    operands: list[AbstractValue],
    result: AbstractValue,
) -> AbstractValue:
    rule = find_rule(function) if function and result.active else None
    if rule and rule.kink and not rule.tangent and frame.assumptions.stepwise:
        frame.effect()  # a jump, and a place where a derivative ends
        frame.plan(key, RuleCall(rule, {"args": as_arguments(operands), "kwargs": []}))
        return result.with_activity(False)
    if not rule or not rule.tangent:
        return frame.unplanned(key, result.with_activity(False))
    names = [p.arg for p in (*rule.signature.posonlyargs, *rule.signature.args)]
    return frame.planned(key, RuleCall(rule, dict(zip(names, as_arguments(operands)))), result)


def _on_text(
    frame: Frame, key: Key, op: type[ast.AST], left: AbstractValue, right: AbstractValue
) -> AbstractValue:
    # A dtype and bytes count as text, yet give numbers. Real text is never combined with a float,
    # except by formatting.
    has_real = any(ScalarType.TEXT not in v.atoms and not v.is_integer for v in (left, right))
    formats = op is ast.Mod and left.only is ScalarType.TEXT
    if ScalarType.TEXT not in (left.only, right.only) or (has_real and not formats):
        return dynamic(frame, key, [left, right], writes=False)
    return frame.planned(key, Intrinsic(Op.TEXT), TEXT.with_activity(left.active or right.active))


def _sequence(
    frame: Frame, key: Key, op: type[ast.AST], left: AbstractValue, right: AbstractValue
) -> AbstractValue:
    """The sequence that `+` or `*` may make."""
    sources = _joined(left, right) if op is ast.Add else []
    if op is ast.Mult:
        sources = [*_repeated(left, right), *_repeated(right, left)]
    if not sources:
        return NOTHING
    if op is ast.Add and left.length is not None and right.length is not None:
        if left.length + right.length <= _MAX_TUPLE_LENGTH:
            parts = [frame.heap.get(site, i) for site in sources for i in range(site.length or 0)]
            return frame.new_tuple(key, parts)
    items = join(frame.heap.get(site) for site in sources)
    items |= AbstractValue([site for site in sources if site.form is _DATA and site.shared])
    is_unsure = bool(left.of(_DATA) or right.of(_DATA))
    result = NOTHING
    for form in {site.form for site in sources} | ({_DATA} if is_unsure else set()):
        if form is not _DATA and is_unsure:
            items |= frame.unknown((key, "item"), left.active or right.active, _DATA)
        result |= frame.new_container(key, form, items)
    return result


def _joined(left: AbstractValue, right: AbstractValue) -> list[AllocationSite]:
    first, second = left.of(*SEQUENCES, _DATA), right.of(*SEQUENCES, _DATA)
    return [*first, *second] if first and second else []


def _repeated(items: AbstractValue, count: AbstractValue) -> list[AllocationSite]:
    if count.atoms & INTEGERS:
        return items.of(*SEQUENCES, _DATA)
    return items.of(*SEQUENCES) if count.arrays or count.of(_DATA) else []


def _overloaded(
    frame: Frame, key: Key, name: str, left: AbstractValue, right: AbstractValue
) -> AbstractValue:
    if by_rule := of_wrappers(frame, key, name, [left, right]):
        return by_rule
    attempts = _attempts(frame, name, left, right)
    if not attempts:
        return _unresolved(frame, key, name, [left, right])
    method, arguments = attempts[0]
    if "NotImplemented" not in method.__code__.co_names:
        return frame.call_object(key, method, arguments)
    methods = [frame.supplied(method), frame.supplied(attempts[1][0] if attempts[1:] else None)]
    result = frame.call_object(key, models.either_method, [*methods, *arguments])
    declined = frame.analysis.value_of(NotImplemented)
    return AbstractValue(result.atoms - declined.atoms, result.active)


def _attempts(
    frame: Frame, name: str, left: AbstractValue, right: AbstractValue
) -> list[tuple[types.FunctionType, list[Argument]]]:
    """The methods that Python tries, in order, with their arguments. Empty if that is unknown."""
    first, second = sole_class(left), sole_class(right)
    if (not first and left.of(*_INSTANCES)) or (not second and right.of(*_INSTANCES)):
        return []
    forward = first and python_method(first, f"__{name}__", frame.guards)
    reflected = None
    if second and second is not first:
        reflected = python_method(second, f"__r{name}__", frame.guards)
    if left.arrays and getattr(second, "__array_ufunc__", True) is not None:
        return []
    arguments = as_arguments([left, right])
    attempts = [(forward, arguments), (reflected, arguments[::-1])]
    if first and second and reflected and issubclass(second, first):
        if reflected is not getattr(first, f"__r{name}__", None):
            attempts.reverse()
    return [(method, given) for method, given in attempts if method]


def _unresolved(frame: Frame, key: Key, name: str, operands: list[AbstractValue]) -> AbstractValue:
    """Leave it to run time, unless the dispatcher could know no more of the operands than this."""
    are_known = all(value.only is not None and not value.of(ObjectKind.ANY) for value in operands)
    if not (are_known and any(value.active for value in operands)):
        return dynamic(frame, key, operands, writes=False)
    forms = ObjectKind.OBJECT, ObjectKind.OPAQUE, ObjectKind.TUPLE
    culprit = next(site for value in operands for site in value.of(*forms))
    kind = display_name(culprit.cls)
    remedy = "Convert it with np.asarray or float"
    if kind.startswith("numpy.ma."):  # np.asarray would bring back the entries under the mask
        remedy = "Use its compressed() or filled(), or a pandas Series with NaN"
    return frame.refuse(
        key,
        f"There is no rule for the operator __{name}__ with a {kind}. {remedy}, or move the "
        "operation into a function and give that a rule with @tangentgen.rule.",
    )
