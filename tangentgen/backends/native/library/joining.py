"""Functions that copy arrays into a new one."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tangentgen.backends.native.graph.nodes import constant, extreme, select
from tangentgen.backends.native.library import formulas
from tangentgen.backends.native.library.conversion import (
    as_array,
    as_axis,
    assign,
    lengths_in,
    promoted,
    short_items,
)
from tangentgen.backends.native.library.registry import lowers
from tangentgen.backends.native.library.shaping import at_least, expand_dims, flattened, reshaped
from tangentgen.backends.native.staging import arrays
from tangentgen.backends.native.staging.builder import Builder
from tangentgen.backends.native.staging.signals import Unsupported
from tangentgen.backends.native.staging.values import Array, LongList, described
from tangentgen.backends.native.staging.views import (
    entry_at,
    moving_axes,
    places,
    section,
    transposed,
)


def _pieces(b: Builder, sequence: Any) -> list[Array]:
    if not (items := short_items(b, sequence)):
        raise Unsupported(f"it joins the items of {described(sequence)} of unknown length")
    return [as_array(b, item) for item in items]


def _joined(b: Builder, pieces: Sequence[Array], axis: Any) -> Array:
    ndim = pieces[0].ndim
    if any(each.ndim != ndim for each in pieces):
        b.give_up()
    along, shape = as_axis(b, axis, ndim), list(pieces[0].shape)
    for piece in pieces[1:]:
        for n, length in enumerate(piece.shape):
            shape[n] = shape[n] + length if n == along else arrays.same_length(b, shape[n], length)
    shape[along] = arrays.checked_length(b, shape[along])
    result, start = arrays.allocate(b, shape, promoted(pieces), pieces), constant(0)
    result.buffer.is_as_in_numpy &= result.buffer.order == tuple(range(ndim))
    for piece in pieces:
        assign(b, section(result, along, start, piece.shape[along]), piece)
        start = start + piece.shape[along]
    return result


@lowers(np.concatenate)
def _concatenate(b: Builder, sequence: Any, /, axis: Any = 0, *, dtype: Any = None) -> Array:
    if dtype is not None:
        raise Unsupported("it joins arrays with `dtype=`")
    pieces = _pieces(b, sequence)
    if axis is None:
        return _joined(b, [flattened(b, each) for each in pieces], 0)
    return _joined(b, pieces, axis)


@lowers(np.append)
def _append(b: Builder, arr: Any, values: Any, axis: Any = None) -> Array:
    return _concatenate(b, (arr, values), axis)


@lowers(np.stack)
def _stack(b: Builder, sequence: Any, /, axis: Any = 0) -> Any:
    if isinstance(sequence, LongList) and axis == 0:
        return as_array(b, sequence)
    return _joined(b, [expand_dims(b, each, axis) for each in _pieces(b, sequence)], axis)


@lowers(np.vstack)
def _vstack(b: Builder, sequence: Any) -> Array:
    return _joined(b, [at_least(b, each, 2) for each in _pieces(b, sequence)], 0)


@lowers(np.hstack)
def _hstack(b: Builder, sequence: Any) -> Array:
    pieces = [at_least(b, each, 1) for each in _pieces(b, sequence)]
    return _joined(b, pieces, int(pieces[0].ndim > 1))


@lowers(np.column_stack)
def _column_stack(b: Builder, sequence: Any) -> Array:
    pieces = _pieces(b, sequence)
    return _joined(
        b, [p if p.ndim > 1 else transposed(at_least(b, p, 2), (1, 0)) for p in pieces], 1
    )


@lowers(np.roll)
def _roll(b: Builder, a: Any, shift: Any, axis: Any = None) -> Array:
    array = as_array(b, a)
    if axis is None:
        line = array if array.ndim == 1 else flattened(b, array)
        return reshaped(b, _roll(b, line, shift, 0), array.shape)
    shifts, along = list(lengths_in(b, shift)), short_items(b, axis) or (axis,)
    if len(shifts) not in (1, len(along)):
        raise Unsupported("it rolls by more shifts than it has axes")
    for steps, each in zip(shifts * len(along), along):
        n = as_axis(b, each, array.ndim)
        length = array.shape[n]
        if steps.op == "constant" and b.is_never_negative(length - abs(steps.data)):
            steps = steps if steps.data >= 0 else length + steps
        else:
            steps = formulas.divided(steps, extreme("max", length, 1))[1]
        array = _rolled(b, array, n, steps)
    return array


def _rolled(b: Builder, array: Array, along: int, steps: Any) -> Array:
    rest = array.shape[along] - steps
    if moving_axes(array)[-1:] != [along]:
        index = list(places(array.shape))
        index[along] = select(index[along] < steps, index[along] + rest, index[along] - steps)
        return arrays.tabulate(b, array.shape, entry_at(array, index), [array])
    # An index that wraps around would keep the innermost loop from using vectors.
    result, start = arrays.allocate(b, array.shape, array.type, [array]), constant(0)
    arrays.fill(b, section(result, along, start, steps), section(array, along, rest, steps).entry)
    arrays.fill(b, section(result, along, steps, rest), section(array, along, start, rest).entry)
    return result
