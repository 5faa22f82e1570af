"""Sums, products and extremes along any axes."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from tangentgen.backends.native.graph.memory import product
from tangentgen.backends.native.graph.nodes import (
    BOOL,
    COMPLEX,
    DOUBLE,
    INT,
    RANGES,
    SINGLE,
    Node,
    axes,
    cast,
    constant,
    paired,
    part,
    reinterpret,
    select,
    substituted,
)
from tangentgen.backends.native.graph.operations import Kernel, identity
from tangentgen.backends.native.library import formulas
from tangentgen.backends.native.library.conversion import (
    as_array,
    as_axes,
    as_type,
    entry_of,
    operand,
    shape_of,
)
from tangentgen.backends.native.library.registry import lowers
from tangentgen.backends.native.staging import arrays
from tangentgen.backends.native.staging.builder import Builder
from tangentgen.backends.native.staging.signals import Unsupported
from tangentgen.backends.native.staging.values import (
    NUMPY,
    Array,
    is_number,
    known,
    number,
    scalar,
    type_of,
)
from tangentgen.backends.native.staging.views import places, view, with_axes

_FEW_TERMS = 4
_COMBINED: dict[str, Callable[..., Node]] = {
    "add": lambda b, x, y: formulas.add(x, y),
    "mul": lambda b, x, y: formulas.multiply(x, y),
    "max": formulas.FOR_REALS[np.maximum],
    "min": formulas.FOR_REALS[np.minimum],
}


def reduced(
    b: Builder,
    combine: str,
    shape: Sequence[Node],
    entry: Node,
    along: Sequence[int],
    like: Array | None = None,
) -> Array:
    """The entries at `places(shape)`, combined along these axes."""
    b.inputs.uses_numpy = True
    kept = [n for n in range(len(shape)) if n not in along]
    lengths = [shape[n] for n in kept]
    own = dict(zip(kept, places(lengths)))
    at = [own.get(n, constant(0)) for n in range(len(shape))]
    models = [view(like, lengths, at)] if like else []
    if 0 < (product([shape[n] for n in along]).value or 0) <= _FEW_TERMS:
        terms = []
        for point in itertools.product(*(range(shape[n].data) for n in along)):
            index = own | dict(zip(along, map(constant, point)))
            terms.append(substituted(entry, {a: index[n] for n, a in enumerate(axes(len(shape)))}))
        total = functools.reduce(functools.partial(_COMBINED[combine], b), terms)
        return arrays.tabulate(b, lengths, total, models)
    if entry.type == COMPLEX:
        if combine != "add":
            raise Unsupported("it takes a product or an extreme of complex numbers")
        halves = [reduced(b, combine, shape, part(entry, n), along, like).entry for n in (0, 1)]
        return arrays.tabulate(b, lengths, paired(*halves), models)
    value, restore = _accumulated(combine, entry)
    totals = arrays.allocate(b, lengths, value.type, models)
    target = tuple([places(shape)[n] for n in kept])
    b.emit(Kernel(tuple(shape), totals.buffer, target, value, combine, defines=True))
    result = restore(totals.entry)
    return totals if result is totals.entry else arrays.tabulate(b, lengths, result, [totals])


def _accumulated(combine: str, entry: Node) -> tuple[Node, Callable[[Node], Node]]:
    """The entry in the type that is combined, and the way back."""
    kind = entry.type
    if kind == BOOL:
        return cast(entry, INT), lambda total: total > 0
    if kind in RANGES or combine in ("add", "mul"):
        return cast(entry, DOUBLE if kind == SINGLE else kind), lambda total: cast(total, kind)

    def flipped(bits: Node) -> Node:
        return bits ^ ((bits >> 63) & RANGES[INT][1])

    # As integers in the same order, with NaN past the end: their extremes can use vectors.
    key = flipped(reinterpret(cast(entry, DOUBLE), INT))
    key = select(formulas.is_nan(entry), RANGES[INT][combine == "max"], key)
    return key, lambda total: cast(reinterpret(flipped(total), DOUBLE), kind)


def _reduce(
    b: Builder, combine: str, a: Any, axis: Any, kind: str, keepdims: Any, initial: Any, where: Any
) -> Any:
    if b.per_entry and is_number(a):
        return scalar(cast(number(a).node, kind), NUMPY)
    array = as_array(b, a)
    along = as_axes(b, None if not array.ndim and axis in (0, -1) else axis, array.ndim)
    entry = arrays.for_each_entry(b, array.shape, lambda: entry_of(b, array, kind))
    if combine in ("min", "max"):
        b.require(product([array.shape[n] for n in along]) > 0)
    if where is not True:
        mask = operand(b, where)
        is_allowed = combine in ("add", "mul") or initial is not None
        if not is_allowed or len(shape_of(mask)) > array.ndim:
            b.give_up()
        arrays.require_fit(b, shape_of(mask), array.shape)
        entry = select(entry_of(b, mask, BOOL), entry, identity(combine, kind))
    result = reduced(b, combine, array.shape, entry, along, array)
    if initial is not None:
        total = _COMBINED[combine](b, entry_of(b, number(initial), kind), result.entry)
        result = arrays.tabulate(b, result.shape, total, [result])
    if known(keepdims, "keepdims="):
        result = with_axes(result, [n for n in range(array.ndim) if n not in along], array.ndim)
    return arrays.unwrapped(b, result)


def _own_type(b: Builder, a: Any) -> tuple[Any, str]:
    a = a if b.per_entry and is_number(a) else as_array(b, a)
    return a, a.type if isinstance(a, Array) else number(a).node.type


def _total(combine: str) -> Callable[..., Any]:
    def lowering(
        b: Builder,
        a: Any,
        axis: Any = None,
        dtype: Any = None,
        *,
        keepdims: Any = False,
        initial: Any = None,
        where: Any = True,
    ) -> Any:
        a, kind = _own_type(b, a)
        kind = as_type(dtype) or type_of(np.zeros(0, kind).sum().dtype)
        return _reduce(b, combine, a, axis, kind, keepdims, initial, where)

    return lowering


def _extreme(combine: str) -> Callable[..., Any]:
    def lowering(
        b: Builder,
        a: Any,
        axis: Any = None,
        *,
        keepdims: Any = False,
        initial: Any = None,
        where: Any = True,
    ) -> Any:
        a, kind = _own_type(b, a)
        if kind == COMPLEX:
            raise Unsupported("it takes an extreme of complex numbers")
        return _reduce(b, combine, a, axis, kind, keepdims, initial, where)

    return lowering


def _logical(combine: str) -> Callable[..., Any]:
    def lowering(b: Builder, a: Any, axis: Any = None, *, keepdims: Any = False) -> Any:
        return _reduce(b, combine, a, axis, BOOL, keepdims, None, True)

    return lowering


lowers(np.sum, np.ndarray.sum)(_total("add"))
lowers(np.prod, np.ndarray.prod)(_total("mul"))
lowers(np.max, np.amax, np.ndarray.max)(_extreme("max"))
lowers(np.min, np.amin, np.ndarray.min)(_extreme("min"))
lowers(np.any, np.ndarray.any)(_logical("add"))
lowers(np.all, np.ndarray.all)(_logical("mul"))


@lowers(np.mean, np.ndarray.mean)
def _mean(b: Builder, a: Any, axis: Any = None, *, keepdims: Any = False, where: Any = True) -> Any:
    if where is not True:
        raise Unsupported("it takes a mean with `where=`")
    array = as_array(b, a)
    kind = DOUBLE if array.type in RANGES else array.type
    count = product([array.shape[n] for n in as_axes(b, axis, array.ndim)])
    b.require(count > 0)
    total = _reduce(b, "add", array, axis, kind, keepdims, None, True)
    return b.call(np.divide, total, scalar(cast(count, kind), NUMPY))
