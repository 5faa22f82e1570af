"""NumPy's elementwise functions, with its own rules for types and broadcasts."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from tangentgen.backends.native.graph.nodes import (
    BOOL,
    COMPLEX,
    DOUBLE,
    Node,
    cast,
    extreme,
    select,
)
from tangentgen.backends.native.library import formulas
from tangentgen.backends.native.library.conversion import (
    agreed,
    as_array,
    as_type,
    entry_of,
    operand,
    operand_dtypes,
    promoted,
    shape_of,
)
from tangentgen.backends.native.library.registry import lowers
from tangentgen.backends.native.staging import arrays
from tangentgen.backends.native.staging.builder import Builder
from tangentgen.backends.native.staging.signals import Unsupported
from tangentgen.backends.native.staging.values import (
    ENTRY,
    NUMPY,
    Array,
    Number,
    scalar,
    type_of,
)
from tangentgen.backends.native.staging.views import with_axes
from tangentgen.backends.native.symbols import special_function
from tangentgen.frontend.origin import display_name

Operands = Sequence[Array | Number]


def mapped(b: Builder, operands: Operands, entry: Callable[[], Node]) -> Any:
    """The entry at each point of the operands' broadcast."""
    sources = [each for each in operands if isinstance(each, Array)]
    if not sources:
        is_entry = b.in_kernel and any(
            isinstance(e, Number) and e.kind.high == ENTRY for e in operands
        )
        return scalar(entry(), ENTRY if is_entry else NUMPY)
    shape = arrays.broadcast_shape(b, [each.shape for each in sources])
    return arrays.tabulate(b, shape, arrays.for_each_entry(b, shape, entry), sources)


def as_result(b: Builder, value: Any) -> Any:
    return arrays.unwrapped(b, value) if isinstance(value, Array) else value


@functools.cache
def _loop(ufunc: np.ufunc, dtypes: tuple[Any, ...], names: tuple[str, ...]) -> Any:
    """`names` keeps `float` apart from the dtype that compares equal to it."""
    try:
        return ufunc.resolve_dtypes((*dtypes, None))
    except TypeError:
        return None


def loop_types(b: Builder, ufunc: np.ufunc, operands: Operands) -> tuple[str, ...]:
    """Those of the operands and then the result."""
    options = list(itertools.product(*map(operand_dtypes, operands)))
    loops = [_loop(ufunc, each, tuple([type(d).__name__ for d in each])) for each in options]
    if any(loop is None for loop in loops):
        b.give_up()
    return agreed({tuple(map(type_of, loop)) for loop in loops})  # type: ignore[no-any-return]


def _formula_for(ufunc: np.ufunc, kinds: Sequence[str]) -> formulas.Formula:
    table = formulas.FOR_COMPLEX if COMPLEX in kinds else formulas.FOR_REALS
    if ufunc in table and len(set(kinds[:-1])) == 1:
        return table[ufunc]
    name = display_name(ufunc)
    if set(kinds) == {DOUBLE} and special_function(name, ufunc.nin):
        return lambda b, *nodes: formulas.c_function(b, name, *nodes)
    raise Unsupported(f"it calls `{name}`")


def apply_ufunc(
    b: Builder, ufunc: np.ufunc, *given: Any, out: Any = None, dtype: Any = None
) -> Any:
    if len(given) == ufunc.nin + 1 and out is None:
        *given, out = given  # type: ignore[assignment]
    if ufunc.nout != 1 or ufunc.signature or len(given) != ufunc.nin:
        raise Unsupported(f"it calls `{display_name(ufunc)}`")
    operands = [operand(b, each) for each in given]
    kinds = loop_types(b, ufunc, operands)
    if dtype is not None:
        if len(set(kinds)) > 1 or not np.can_cast(kinds[0], dtype, "same_kind"):
            raise Unsupported("it gives a ufunc a dtype of another kind")
        kinds = (as_type(dtype),) * len(kinds)
    formula = _formula_for(ufunc, kinds)
    b.inputs.uses_numpy |= not b.per_entry

    def entry() -> Node:
        return cast(formula(b, *map(functools.partial(entry_of, b), operands, kinds)), kinds[-1])

    result = mapped(b, operands, entry)
    if out is None:
        return as_result(b, result)
    (target,) = out if isinstance(out, tuple) else (out,)
    if not (isinstance(target, Array) and np.can_cast(kinds[-1], target.type, "same_kind")):
        b.give_up()
    result = operand(b, result)
    if len(shape_of(result)) > target.ndim:
        b.give_up()
    arrays.require_fit(b, shape_of(result), target.shape)
    arrays.fill(b, target, cast(entry_of(b, result, kinds[-1]), target.type))
    return target


def _outer(ufunc: np.ufunc, b: Builder, first: Any, second: Any, /) -> Any:
    left, right = as_array(b, first), as_array(b, second)
    return apply_ufunc(b, ufunc, with_axes(left, range(left.ndim), left.ndim + right.ndim), right)


for _ufunc in formulas.FOR_REALS:
    if _ufunc.nin == 2:
        lowers(_ufunc.outer)(functools.partial(_outer, _ufunc))


@lowers(np.where)
def where(b: Builder, condition: Any, *choices: Any) -> Any:
    if len(choices) != 2:
        return b.call(np.nonzero, condition) if not choices else b.give_up()
    test, x, y = operands = [operand(b, each) for each in (condition, *choices)]
    kind = promoted([x, y])
    result = mapped(
        b,
        operands,
        lambda: select(entry_of(b, test, BOOL), entry_of(b, x, kind), entry_of(b, y, kind)),
    )
    return result if isinstance(result, Array) else with_no_axes(b, operand(b, result), kind)


def with_no_axes(b: Builder, value: Any, kind: str) -> Any:
    """A number as an array. A helper that acts on each entry needs no memory for it."""
    node = entry_of(b, value, kind)
    return scalar(node, ENTRY) if b.per_entry else arrays.tabulate(b, (), node)


def over_entries(b: Builder, helper: Callable[..., Any], given: Sequence[Any]) -> Any:
    """A helper that acts on each entry, staged once for an entry of each array."""
    operands = [operand(b, each) for each in given if isinstance(each, Array | Number)]

    def result() -> Any:
        entries = [scalar(each.entry, ENTRY) if isinstance(each, Array) else each for each in given]
        with b.setting(per_entry=True):
            return operand(b, helper(*entries))

    if any(isinstance(each, Array) for each in given):
        return as_result(b, mapped(b, operands, lambda: result().node))
    found = result()
    if found.kind.value == ENTRY:
        return with_no_axes(b, found, found.node.type)
    return scalar(found.node, found.kind if b.per_entry else extreme("min", found.kind, NUMPY))
