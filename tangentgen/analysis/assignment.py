"""Names, and assignment to each kind of target: plain, augmented, and by `del`."""

import ast
import builtins

from tangentgen.analysis.arithmetic import OPERATORS, binary, may_overload, of_wrappers
from tangentgen.analysis.attributes import attribute, store_attribute
from tangentgen.analysis.classes import python_method, sole_class
from tangentgen.analysis.describe import is_decorated
from tangentgen.analysis.evaluation import EXPRESSIONS, evaluate
from tangentgen.analysis.frame import Frame
from tangentgen.analysis.heap import wrappers_in
from tangentgen.analysis.items import item, store_item
from tangentgen.analysis.iteration import iterate, unpack
from tangentgen.analysis.plans import InPlace, Key, Part, as_arguments
from tangentgen.analysis.state import Fact
from tangentgen.analysis.unseen import dynamic
from tangentgen.analysis.writes import LOST_OUTSIDE, is_lost_in, store_outer, write
from tangentgen.ir.types import NOTHING, AbstractValue, ObjectKind, ScalarType, join
from tangentgen.rules.python import models


@EXPRESSIONS.register(ast.Name)
def _name(frame: Frame, node: ast.Name) -> AbstractValue:
    context, name = frame.context, node.id
    if node not in context.source.scopes.outer_names:
        return frame.load(name)
    (function, cells), namespace = context.function, context.globals
    if cells and name in cells.fields:
        return cells.fields[name]
    if is_decorated(namespace.get(name), function):
        return frame.analysis.value_of(function)
    if name not in namespace and hasattr(builtins, name):
        frame.guards.watch(namespace, name)
        return frame.analysis.value_of(getattr(builtins, name), is_fixed=True)
    return frame.analysis.outer(namespace, name)


def bind_name(frame: Frame, key: Key, name: str, value: AbstractValue) -> None:
    cells = frame.context.function.cells
    if frame.context.owner(name):
        frame.store(name, value)
    elif cells and name in cells.fields:
        frame.analysis.learn(Fact.STORES_OUTSIDE)
        frame.heap.put(cells, name, value)
        frame.plan((key, Part.STORE), None)
        if value.active:
            frame.refuse((key, Part.STORE), LOST_OUTSIDE.format(name))
    else:
        store_outer(frame, (key, Part.STORE), frame.context.globals, name, value)


def assign(frame: Frame, target: ast.expr, value: AbstractValue) -> None:
    if isinstance(target, ast.Name):
        frame.context.values[target] = value
        bind_name(frame, target, target.id, value)
    elif isinstance(target, ast.Tuple | ast.List):
        stars = [i for i, element in enumerate(target.elts) if isinstance(element, ast.Starred)]
        parts = unpack(frame, target, value, len(target.elts), stars[0] if stars else None)
        frame.context.values[target] = value
        for element, part in zip(target.elts, parts):
            assign(frame, element.value if isinstance(element, ast.Starred) else element, part)
    else:
        assert isinstance(target, ast.Subscript | ast.Attribute)
        _store_part(frame, target, value, *_locate(frame, target))


def delete(frame: Frame, target: ast.expr) -> None:
    for part in target.elts if isinstance(target, ast.Tuple) else [target]:
        if isinstance(part, ast.Subscript | ast.Attribute):
            _store_part(frame, part, None, *_locate(frame, part))


def _locate(
    frame: Frame, target: ast.Subscript | ast.Attribute
) -> tuple[AbstractValue, AbstractValue]:
    """The object, and the index if there is one."""
    base = evaluate(frame, target.value)
    return base, evaluate(frame, target.slice) if isinstance(target, ast.Subscript) else NOTHING


def _store_part(
    frame: Frame,
    target: ast.Subscript | ast.Attribute,
    value: AbstractValue | None,
    base: AbstractValue,
    index: AbstractValue,
) -> None:
    frame.context.values[target] = value or NOTHING
    if isinstance(target, ast.Attribute):
        if target.attr in ("stdout", "stderr"):
            frame.analysis.learn(Fact.REDIRECTS)
        store_attribute(frame, (target, Part.STORE), base, target.attr, value)
        return
    store_item(frame, target, base, index, value)
    if value is not None and index.active and base.of(ObjectKind.DICT, ObjectKind.UNKNOWN_DATA):
        tables = base.of(ObjectKind.DICT)
        may_be_real = ScalarType.REAL in index.atoms or (tables and index.sites)
        if may_be_real or (index.is_integer and is_lost_in(tables, index)):
            frame.context.active_keys.add(target.slice)
            frame.effect()


# Augmented assignment


def augment(frame: Frame, node: ast.AugAssign) -> None:
    target, heap = node.target, frame.heap
    if isinstance(target, ast.Name):
        old = _name(frame, target)
    else:
        base, index = _locate(frame, target)
        if isinstance(target, ast.Subscript):
            old = item(frame, target, base, index, target.slice)
        else:
            old = attribute(frame, target, base, target.attr)
    old = heap.settle(old)
    for site in old.sites:
        heap.mark(site, read=site.foreign, shared=not isinstance(target, ast.Name))
    new = heap.settle(_in_place(frame, node, old, evaluate(frame, node.value)))
    frame.context.values[node] = new
    if isinstance(target, ast.Name):
        bind_name(frame, target, target.id, new)
    else:
        _store_part(frame, target, new, base, index)
    frame.context.values[target] = heap.settle(old)


def _in_place(
    frame: Frame, node: ast.AugAssign, target: AbstractValue, operand: AbstractValue
) -> AbstractValue:
    """The value after `target op= operand`, which changes a mutable target."""
    op, arguments = type(node.op), as_arguments([target, operand])
    name = f"i{OPERATORS[op][0]}"
    frame.context.in_place.pop(node, None)
    if not target.is_scalar and (wrappers := wrappers_in(target | operand)):
        result = of_wrappers(frame, node, name, [target, operand])
        changes = target.arrays or any(hasattr(s.cls, f"__{name}__") for s in wrappers_in(target))
        if not result and changes and (target.active or operand.active):
            reason = f"There is no rule for __{name}__ with a {wrappers[0].cls.__name__}."
            result = frame.refuse(node, f"{reason} Write a = a + b, or the like.", always=True)
        if result:
            frame.context.in_place[node] = InPlace.DYNAMIC
            return result
    if may_overload(frame, target, name):
        cls = sole_class(target)
        if method := cls and python_method(cls, f"__{name}__", frame.guards):
            return frame.call_object(node, method, arguments)
        if not cls and not target.of(ObjectKind.OPAQUE):
            frame.context.in_place[node] = InPlace.DYNAMIC
            return dynamic(frame, node, [target, operand]) | AbstractValue(target.sites)
    if op is ast.Add and target.atoms and target.is_only(ObjectKind.LIST):
        if operand.of(ObjectKind.ITERATOR):
            frame.call_object(node, models.extended, arguments)
        else:
            frame.context.in_place[node] = InPlace.EXTEND
            write(frame, (node, Part.STORE), target, iterate(frame, node, operand))
        return target
    if op is ast.BitOr and target.of(ObjectKind.DICT):
        return frame.call_object(node, models.merged_into, arguments)
    return _write_back(frame, node, target, binary(frame, node, op, target, operand))


def _write_back(
    frame: Frame, node: ast.AugAssign, target: AbstractValue, result: AbstractValue
) -> AbstractValue:
    """An array or a list takes the result into itself, where a number would be replaced by it."""
    holders = ObjectKind.LIST, ObjectKind.UNKNOWN_DATA
    arrays = [array for array in target.arrays if array.ndim is not None or array.site.shared]
    lists = [site for site in target.of(*holders) if site.shared and site in target.atoms]
    if not (arrays or lists):  # nothing else can see whether it changed or was replaced
        return result
    mutable = AbstractValue([*arrays, *lists], target.active)
    if result.active and all(site.foreign for site in mutable.sites):
        if not (mutable.of(ObjectKind.LIST) or any(array.ndim for array in arrays)):
            frame.context.in_place[node] = InPlace.CONSTANT_NUMBER  # as it may be, after all
            return result
    items = join(map(frame.heap.get, result.of(*holders)))
    write(frame, (node, Part.STORE), mutable, items.with_activity(result.active))
    is_array = len(arrays) == len(target.atoms) and all(array.ndim for array in arrays)
    frame.context.in_place[node] = InPlace.ARRAY if is_array else InPlace.EITHER
    return frame.heap.settle(mutable if is_array else mutable | result)
