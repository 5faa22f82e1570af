"""Our own helpers that walk values or choose a layout. Others are staged from their source.

In compiled code the axis of directions is the fastest, so that vector instructions run along it.
"""

import dataclasses
from typing import Any, NoReturn

import numpy as np

from tangentgen.backends.native.graph.nodes import (
    BOOL,
    DOUBLE,
    RANGES,
    Node,
    constant,
    next_serial,
    select,
)
from tangentgen.backends.native.library import containers
from tangentgen.backends.native.library.arithmetic import folded
from tangentgen.backends.native.library.conversion import (
    assign,
    entry_of,
    operand,
    promoted,
    shape_of,
    short_items,
    truth,
)
from tangentgen.backends.native.library.iteration import is_dictionary, steps_of
from tangentgen.backends.native.library.registry import lowers
from tangentgen.backends.native.library.shaping import doubt, expand_dims, stretched
from tangentgen.backends.native.staging import arrays, lists
from tangentgen.backends.native.staging.builder import Builder
from tangentgen.backends.native.staging.loops import for_range
from tangentgen.backends.native.staging.signals import MixedKinds, Unsupported
from tangentgen.backends.native.staging.values import (
    KIND,
    NUMPY,
    PYTHON,
    UNBOUND,
    Array,
    Closure,
    Given,
    List,
    LongList,
    Number,
    described,
    integer,
    is_number,
    known,
    number,
    python_number,
    scalar,
)
from tangentgen.backends.native.staging.views import layer, read_only
from tangentgen.observers import reports
from tangentgen.rules.numpy import axes, batched
from tangentgen.rules.python import calls
from tangentgen.tangents import arrays as tangent_arrays
from tangentgen.tangents import directions as vector
from tangentgen.tangents import zeros

lowers(zeros.constant)(lambda b, value: value)
lowers(reports.sound)(lambda b, alarm: b.give_up())


@lowers(tangent_arrays.unshared)
def _unshared(b: Builder, tangent: Any) -> Any:
    """Not entry by entry, which would make a number of an array with no axes."""
    return b.call(np.ndarray.copy, tangent, "K") if isinstance(tangent, Array) else tangent


def _tangent_type(kind: str) -> str:
    return DOUBLE if kind in RANGES else kind


def _like(b: Builder, value: Array, directions: Any, entry: Node) -> Array:
    """A tangent that is laid out as its primal is."""
    if directions is None:
        return arrays.tabulate(b, value.shape, entry, [value])
    shape = *value.shape, arrays.checked_length(b, integer(directions))
    made = arrays.tabulate(b, shape, entry, [expand_dims(b, value, -1)])
    if made.buffer.order[-1] != value.ndim:
        made.buffer.is_as_in_numpy = False
    return made


def _zero(b: Builder, value: Any, directions: Any, is_fixed: bool, checks_integers: bool) -> Any:
    def zero(part: Any) -> Any:
        return _zero(b, part, directions, is_fixed, checks_integers)

    if is_number(value):
        return _zero_number(b, number(value), directions)
    if isinstance(value, Array):
        made = _like(b, value, directions, constant(0, _tangent_type(value.type)))
        if not (is_fixed or checks_integers and value.type in RANGES):
            return made
        b.read_only_zeros.append(made.buffer.memory)
        return read_only(made)
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(zero, value))
    if value is None or isinstance(value, str):
        return None
    if not is_fixed and isinstance(value, List | LongList) and _has_distinct_parts(b, value):
        made_list, steps = lists.new_list(b, ()), steps_of(b, value)
        containers.extend(
            b, made_list, dataclasses.replace(steps, item=lambda n: zero(steps.item(n)))
        )
        return made_list
    raise Unsupported(f"it needs a zero tangent for {described(value)}")


def _zero_number(b: Builder, value: Number, directions: Any) -> Any:
    """Only NumPy's floats pass their own type on."""
    is_numpy = value.kind >= NUMPY if value.node.type not in RANGES else constant(0, BOOL)
    if is_numpy.op != "constant" and value.node.type != DOUBLE:
        raise MixedKinds("a complex number may be Python's or NumPy's")
    zero = constant(0, value.node.type if is_numpy.value else DOUBLE)
    if directions is None:
        return scalar(zero, select(is_numpy, constant(NUMPY, KIND), PYTHON))
    return arrays.tabulate(b, [arrays.checked_length(b, integer(directions))], zero)


def _has_distinct_parts(b: Builder, sequence: List | LongList) -> bool:
    """Numbers, arrays and lists of them. Parts that are one object would share their zeros."""
    if isinstance(sequence, LongList):
        return sequence.layout.root.form is None or sequence.layout.root.form.name == "number"
    seen, left = {sequence}, list(lists.items_of(b, sequence))
    while left:
        if is_number(item := left.pop()):
            continue
        identity: Any = item.buffer.memory.family if isinstance(item, Array) else item
        if not isinstance(item, Array | List) or identity in seen:
            return False
        seen.add(identity)
        left += lists.items_of(b, item) if isinstance(item, List) else ()
    return True


@lowers(zeros.zero_like, zeros.zero_for_stores)
def _zero_like(b: Builder, value: Any, directions: Any = None) -> Any:
    return _zero(b, value, directions, False, True)


@lowers(zeros.shared_zero)
def _shared_zero(b: Builder, value: Any, directions: Any = None) -> Any:
    return _zero(b, value, directions, True, True)


@lowers(zeros.plain_zero, zeros.float_zero)
def _plain_zero(b: Builder, value: Any, directions: Any = None) -> Any:
    return _zero(b, value, directions, False, False)


@lowers(zeros.is_zero)
def _is_zero(b: Builder, tangent: Any) -> Any:
    if tangent is None:
        return True
    if is_dictionary(tangent):
        tangent = b.call(dict.values, tangent)
    if (items := short_items(b, tangent)) is None:
        return python_number(~truth(b, b.call(np.any, tangent)))
    holds = constant(1, BOOL)
    for item in items:
        holds = holds & truth(b, _is_zero(b, item))
    return python_number(holds)


@lowers(zeros.require_zero, zeros.check_fixed_store)
def _require_zero(b: Builder, tangent: Any, reason: Any = None) -> None:
    b.check(truth(b, _is_zero(b, tangent)), guards=False)


@lowers(tangent_arrays.require_writable)
def _require_writable(b: Builder, tangent: Any) -> None:
    if isinstance(tangent, Given) or isinstance(tangent, Array) and not tangent.is_writable:
        b.give_up()


@lowers(tangent_arrays.storage_like)
def _storage_like(b: Builder, tangent: Any, value: Any, directions: Any = None) -> Any:
    if not isinstance(value, Array):
        return tangent if not _is_unusual(value) else _refuse(value)
    if value.type in RANGES:
        _require_zero(b, tangent)
        return _zero_like(b, value, directions)
    source, count = operand(b, tangent), () if directions is None else (integer(directions),)
    arrays.require_fit(b, shape_of(source), (*value.shape, *count))
    return _like(b, value, directions, entry_of(b, source, value.type))


def _is_unusual(value: Any) -> bool:
    return isinstance(value, Given) and isinstance(value.source.example, np.ndarray)


def _refuse(value: Any) -> NoReturn:
    raise Unsupported(f"it needs a tangent for {described(value)}")


@lowers(tangent_arrays.alias_like)
def _alias_like(
    b: Builder, tangent: Any, value: Any, original: Any, doriginal: Any, directions: Any = None
) -> Any:
    def is_view(view: Any, of: Any) -> bool:
        return (
            isinstance(of, Array)
            and isinstance(view, Array)
            and view.buffer.memory is of.buffer.memory
        )

    if not is_view(value, original):
        return _storage_like(b, tangent, value, directions)
    if not is_view(tangent, doriginal):
        raise Unsupported("a view's tangent is laid out differently in memory")
    return tangent


@lowers(vector.broadcast_directions)
def _broadcast_directions(b: Builder, tangent: Any, value: Any) -> Any:
    if not isinstance(value, Array):
        return tangent if not _is_unusual(value) else _refuse(value)
    kind = _tangent_type(value.type)
    if tangent.shape[:-1] == value.shape and (tangent.type[0] == "c") >= (kind[0] == "c"):
        return tangent
    shape = *value.shape, tangent.shape[-1]
    arrays.require_fit(b, tangent.shape, shape)
    return arrays.copy_of(b, stretched(tangent, shape), kind, keeps_order=False)


@lowers(vector.combine_directions)
def _combine_directions(b: Builder, partials: Any, tangents: Any) -> Any:
    total = None
    for partial, tangent in zip(lists.items_of(b, partials), lists.items_of(b, tangents)):
        term = b.call(np.multiply, expand_dims(b, partial, -1), tangent)
        total = term if total is None else b.call(np.add, total, term)
    return total


@lowers(vector.count_directions, batched.directions_of)
def _count_directions(b: Builder, *tangents: Any) -> Any:
    pending = list(tangents)
    for each in pending:
        if isinstance(each, Array) and each.ndim:
            return python_number(each.shape[-1])
        pending += short_items(b, each) or ()
    raise Unsupported("it looks for the number of directions")


@lowers(vector.each_direction)
def _each_direction(b: Builder, formula: Any, directions: Any, *tangents: Any) -> Any:
    count = arrays.checked_length(b, integer(directions))
    b.require(count > 0)

    def along(tangent: Any, place: Node) -> Any:
        if isinstance(tangent, Array):
            return arrays.unwrapped(b, layer(tangent, tangent.ndim - 1, place))
        if (items := short_items(b, tangent)) is None:
            return tangent if tangent is None or is_number(tangent) else _refuse(tangent)
        parts = [along(item, place) for item in items]
        return lists.new_list(b, parts) if isinstance(tangent, List) else tuple(parts)

    def results(place: Node) -> tuple[Any, list[Any]]:
        result = b.call(formula, *(along(each, place) for each in tangents))
        parts = result if isinstance(result, tuple) else () if result is None else (result,)
        if not all(is_number(each) or isinstance(each, Array) for each in parts):
            _refuse(result)
        return result, [operand(b, each) for each in parts]

    # The first direction shows the shapes.
    start = next_serial()
    sample, first = results(constant(0))
    stacks = []
    for each in first:
        stack = arrays.allocate(b, (*shape_of(each), count), promoted([each], is_weak=False))
        stack.buffer.is_as_in_numpy = False
        stacks.append(stack)

    def store(place: Node, parts: list[Any]) -> None:
        for stack, part in zip(stacks, parts):
            assign(b, layer(stack, stack.ndim - 1, place), part)

    store(constant(0), first)
    for_range(b, count - 1, lambda n: store(n + 1, results(n + 1)[1]))
    for each, stack in zip(first, stacks):
        if isinstance(each, Array) and each.buffer.memory.serial < start:
            doubt(b, each, stack)  # in Python, views stay views
    if isinstance(sample, tuple):
        return tuple.__new__(type(sample), stacks)
    return stacks[0] if stacks else None


@lowers(axes.reduced_axes)
def _reduced_axes(b: Builder, ndim: Any, axis: Any) -> Any:
    return folded(b, axes.reduced_axes, ndim, known(short_items(b, axis) or axis, "an axis"))


@lowers(calls.require_plain_arrays)
def _require_plain_arrays(b: Builder, *values: Any) -> None:
    for each in values:
        if isinstance(each, Given) and not is_dictionary(each):
            _refuse(each)
        _require_plain_arrays(b, *(b.call(dict.values, each) if is_dictionary(each) else ()))
        _require_plain_arrays(b, *(short_items(b, each) or ()))


@lowers(calls.default_of)
def default_of(b: Builder, function: Any, name: Any) -> Any:
    """UNBOUND if the parameter has none."""
    if isinstance(function, Closure):
        return function.default(name)
    source = function.source
    code = b.inputs.attribute(source, "__code__")
    position = code.co_varnames.index(name) - code.co_argcount
    defaults = b.inputs.attribute(source, "__defaults__" if position < 0 else "__kwdefaults__")
    if position < 0:
        return defaults[position] if defaults and -position <= len(defaults) else UNBOUND
    return b.call(dict.get, defaults, name, UNBOUND) if defaults else UNBOUND


@lowers(calls.set_field)
def _set_field(b: Builder, shadow: Any, name: Any, tangent: Any) -> None:
    if (
        shadow is None
        or isinstance(shadow, Given)
        and type(shadow.source.example) is zeros.FixedObject
    ):
        _require_zero(b, tangent)
    if shadow is not None:
        b.call(setattr, shadow, name, tangent)
