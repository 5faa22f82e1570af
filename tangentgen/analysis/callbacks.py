"""The functions that a solver calls, resolved beforehand where no dispatcher will be at hand.

Each gets a twin that takes the arguments of the solver's call, and then all their tangents.
"""

import ast
import functools
import inspect
import types
from collections.abc import Sequence

from tangentgen.analysis.classes import python_method, sole_class
from tangentgen.analysis.context import Callback, Context, Twin, UserCall
from tangentgen.analysis.frame import Frame
from tangentgen.analysis.iteration import iterate
from tangentgen.analysis.plans import (
    Argument,
    Binding,
    Dynamic,
    Intrinsic,
    Key,
    Op,
    Refusal,
    as_arguments,
    bound_arguments,
)
from tangentgen.analysis.unseen import pass_all_tangents
from tangentgen.errors import TangentError
from tangentgen.frontend.origin import is_library
from tangentgen.frontend.source import define, read_function
from tangentgen.ir.types import (
    EVERY,
    NONE,
    NOTHING,
    REAL,
    SEQUENCES,
    UNKNOWNS,
    AbstractValue,
    AllocationSite,
    Atom,
    Function,
    ObjectKind,
    join,
    reachable,
)
from tangentgen.rules import find_rule
from tangentgen.rules.record import Rule
from tangentgen.syntax import identifier

_DATA = ObjectKind.ARRAY, ObjectKind.UNKNOWN_DATA, ObjectKind.DICT, ObjectKind.SET, *SEQUENCES


def resolve_callbacks(
    frame: Frame, key: Key, rule: Rule, binding: Binding
) -> dict[str, list[Callback]] | None:
    """What each of the rule's `calls` may be. None if only a run can tell for one of them."""
    found = {}
    for name, form in rule.calls.items():
        given = binding.get(name)
        if not isinstance(given, Argument) or _is_no_function(given.value):
            continue
        calls = [
            _follow(frame, (key, name, place), callee, form.split(), rule, binding)
            for place, callee in _alternatives(frame, given.value)
        ]
        found[name] = [call for call in calls if call]
        if not calls or None in calls:
            return None
        if given.value.of(*SEQUENCES) and any(c.twin is Twin.OF_CALLER for c in found[name]):
            return None
    return found


def _is_no_function(value: AbstractValue) -> bool:
    return value.is_scalar or value.is_numeric


def _alternatives(frame: Frame, value: AbstractValue) -> list[tuple[object, AbstractValue]]:
    """The one function, or those in a list if each can be told by its name or brings its twin."""
    if not value.of(*SEQUENCES):
        return [(None, value)]
    if not (value.site and (items := frame.heap.get(value.site))):
        return []
    closures = items.of(ObjectKind.CLOSURE)
    named = [
        atom
        for atom in items.atoms
        if isinstance(atom, Function)
        and atom.function.__globals__.get(atom.function.__name__) is atom.function
    ]
    named.sort(key=lambda atom: (atom.function.__name__, atom.function.__module__))
    atoms: list[Atom] = [*named, *closures]
    if len(atoms) < len(items.atoms):
        return []
    return [(atom, frame.heap.settle(AbstractValue([atom]))) for atom in atoms]


def _follow(
    frame: Frame, key: Key, callee: AbstractValue, form: list[str], rule: Rule, binding: Binding
) -> Callback | None:
    trials = [word for word in form if not word.endswith("args")]
    extra = binding.get("args") if len(trials) < len(form) else None
    function, receiver = _behind(frame, callee)
    count = _parameter_count(function, callee.site)
    count = count and count - bool(receiver)
    args, rest = _extra_arguments(frame, key, extra, "*args" in form)
    if rest and count:  # with any other number, the solver's own call raises
        args, rest = [rest] * (count - len(trials)), None
    held = [callee, *args, rest or NOTHING, *_captured(callee.site)]
    earlier = frame.context.callee(key)
    # A fixed point has no derivative either, which matters if the function keeps it.
    keeps = earlier and earlier.writes and any(site.written for site in reachable(*held))
    kinds = ["moving"] * len(trials) if keeps or _rebinds(callee.site) else trials
    values = [*_trial_points(frame, key, kinds, _swap(rule, binding)), *args]

    if count == len(values) and receiver:
        twin = Twin.OF_METHOD if callee.of(ObjectKind.METHOD) else Twin.OF_OBJECT
        frame.call_object(key, function, as_arguments([receiver, *values]))
    elif count == len(values) and not (function and function.__closure__):
        twin = Twin.OF_FUNCTION if function else Twin.OF_CLOSURE
        frame.call_value(key, callee, as_arguments(values))
    else:
        twin = Twin.OF_CALLER
        given = as_arguments([callee, *values])
        if rest:
            packed = frame.new_container((key, "rest"), ObjectKind.TUPLE, rest)
            given.append(Argument(packed, len(given)))
        name = getattr(function, "__name__", None) or getattr(callee.known, "__name__", "function")
        frame.call_object(key, _caller(identifier(name), len(values), bool(rest)), given)
    context = frame.context.callee(key)
    if context is None or _may_read_a_property(context):
        return None
    if twin is Twin.OF_CALLER:
        if any(isinstance(plan, Dynamic | Refusal) for plan in context.plans.values()):
            return None
    frame.heap.changed |= earlier is not context
    pass_all_tangents(frame, context)
    for site in callee.of(ObjectKind.CLOSURE):
        frame.heap.mark(site, active=True, shared=True, read=True)
    for site in reachable(context.result):
        frame.heap.mark(site, read=True, needs_own_tangent=True)
    frame.effect()
    return Callback(context, twin, len(values) if rest else None, _is_stateless(context, held))


def _may_read_a_property(callback: Context) -> bool:
    """Whether it reads, of something that moves, an attribute that no class in sight stores.

    The dispatcher sees the object's class, and so can follow a property where stored code cannot.
    """
    contexts = [callback]
    for context in contexts:
        for key, plan in context.plans.items():
            if isinstance(plan, UserCall) and plan.context not in contexts:
                contexts.append(plan.context)
            elif isinstance(key, ast.Attribute) and plan == Intrinsic(Op.FIELD):
                is_unknown = context.values.get(key.value, NOTHING).of(ObjectKind.UNKNOWN_DATA)
                if is_unknown and not any(_stores(c, key.attr) for c in context.globals.values()):
                    return True
    return False


def _stores(cls: object, name: str) -> bool:
    if not isinstance(cls, type) or is_library(cls):
        return False
    code = getattr(inspect.getattr_static(cls, "__init__"), "__code__", None)
    declared = getattr(cls, "_fields", ()), getattr(cls, "__dataclass_fields__", ())
    return any(name in names for names in (*declared, code.co_names if code else ()))


def _behind(
    frame: Frame, callee: AbstractValue
) -> tuple[types.FunctionType | None, AbstractValue | None]:
    """The Python function from outside that a call runs, and the receiver that it is given."""
    site, cls = callee.site, sole_class(callee)
    function, receiver = None, None
    if isinstance(callee.only, Function):
        function = callee.only.function
    elif site and site.form is ObjectKind.METHOD:
        function, receiver = site.cls, frame.heap.get(site)
    elif cls:
        function, receiver = python_method(cls, "__call__", frame.guards), callee
    if not isinstance(function, types.FunctionType) or find_rule(function):
        return None, None
    # One that uses `super()` is written like any other method.
    has_cells = set(function.__code__.co_freevars) - {"__class__"}
    return (None, None) if receiver and has_cells else (function, receiver)


def _parameter_count(
    function: types.FunctionType | None, closure: AllocationSite | None
) -> int | None:
    """How many arguments it takes, if that is one number and all go by position."""
    if function:
        try:
            signature = read_function(function).node.args
        except TangentError:
            return None
    elif closure and closure.form is ObjectKind.CLOSURE and closure.body:
        signature = closure.body.signature
    else:
        return None
    if signature.vararg or signature.kwarg or signature.kwonlyargs or signature.defaults:
        return None
    return len(signature.posonlyargs) + len(signature.args)


def _extra_arguments(
    frame: Frame, key: Key, given: object, is_spread: bool
) -> tuple[list[AbstractValue], AbstractValue | None]:
    """Those in `args`, or what each may be if their number is not known."""
    if not isinstance(given, Argument) or (is_spread and given.value.atoms <= NONE.atoms):
        return [], None
    value, site = given.value, given.value.site
    if site and site.length is not None and len(value.atoms) == 1:
        return [frame.heap.get(site, place) for place in range(site.length)], None
    if is_spread:
        return [], iterate(frame, (key, "args"), value)
    tuples = value.of(ObjectKind.TUPLE)
    if not tuples and not value.of(*UNKNOWNS):
        return [value], None
    whole = AbstractValue(value.atoms.difference(tuples), value.active)
    return [], whole | join(frame.heap.get(s, EVERY) for s in (*tuples, *value.of(*UNKNOWNS)))


def _swap(rule: Rule, binding: Binding) -> bool | None:
    """Whether the trial points come in reverse, or None if that is not written out."""
    if not rule.swapped_by:
        return False
    given = [a for bound in binding.values() for a in bound_arguments(bound)]
    node = next((a.node for a in given if a.keyword == rule.swapped_by), ast.Constant(False))
    return bool(node.value) if isinstance(node, ast.Constant) and not binding.get("rest") else None


def _trial_points(
    frame: Frame, key: Key, kinds: list[str], swap: bool | None
) -> list[AbstractValue]:
    if swap is not False:
        kinds = kinds[::-1] if swap else ["moving"] * len(kinds)
    points = []
    for place, kind in enumerate(kinds):
        point = REAL if kind == "fixed" else frame.new_array((key, place), None, None, True)
        for site in point.sites:
            frame.heap.mark(site, shared=True, needs_own_tangent=True)
        points.append(point)
    return points


@functools.cache
def _caller(name: str, count: int, has_rest: bool) -> types.FunctionType:
    """A function that makes the solver's call, so that it is resolved like any of the user's."""
    names = ", ".join(f"x{place}" for place in range(count))
    own, passed = (f"{names}, args", f"{names}, *args") if has_rest else (names, names)
    text = f"def call_{name}(function, {own}):\n    return function({passed})\n"
    return define(text, f"call_{name}", {})


def _captured(closure: AllocationSite | None) -> list[AbstractValue]:
    body = closure.body if closure and closure.form is ObjectKind.CLOSURE else None
    if not body:
        return []
    owners = {name: body.owner(name) for name in sorted(body.scope.captures)}
    return [owner.variables.get(name, NOTHING) for name, owner in owners.items() if owner]


def _rebinds(closure: AllocationSite | None) -> bool:
    return bool(closure and closure.body and closure.body.scope.declared_nonlocal)


def _is_stateless(context: Context, held: Sequence[AbstractValue]) -> bool:
    """Whether it surely leaves alone all that it can reach. `held` begins with the function."""
    scopes = context.source.scopes.of.values()
    if context.writes or context.function.cells or any(each.declared_nonlocal for each in scopes):
        return False
    sites = [site for site in reachable(*held) if site.body is not context]
    values = [*held, *(value for site in sites for value in site.fields.values())]
    if any(isinstance(atom, Function) and atom.cells for value in values for atom in value.atoms):
        return False
    return all(site.form in (*_DATA, ObjectKind.OBJECT, ObjectKind.METHOD) for site in sites)
