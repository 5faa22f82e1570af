"""The numbers in a value of any structure, as the rows or the columns of a matrix."""

import collections
import math
import numbers
from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.tangents.patterns import EachDirection, is_sparse
from tangentgen.tangents.registry import children, is_sequence, rebuild
from tangentgen.tangents.tables import (
    is_tabular,
    labelled_block,
    labelled_like,
    numbers_in,
    table_seed,
)
from tangentgen.tangents.zeros import zero_like


def block_shape(value: Any) -> Any:
    """The shape of a number, an array, or lists and tuples that make one; otherwise None."""
    if isinstance(value, np.ndarray):
        return value.shape if value.dtype.kind in "biufc" else None
    if isinstance(value, float | numbers.Complex | np.bool_):
        return ()
    if is_sequence(value) and not hasattr(value, "_fields"):
        shapes = set(map(block_shape, value)) or {()}
        if len(shapes) == 1 and None not in shapes:
            return len(value), *shapes.pop()
    return None


def has_own_arithmetic(value: Any) -> bool:
    """Whether it is an array, such as a masked one, that a plain tangent would not mirror."""
    return isinstance(value, np.ndarray) and type(value).__mul__ is not np.ndarray.__mul__


def block_seed(value: Any, seed: Any) -> Any:
    """An array of seeds, given the lists, tuples and precision of the value."""
    if is_sequence(value):
        return rebuild(value, dict(enumerate(map(block_seed, value, seed))))
    dtype = getattr(value, "dtype", np.dtype(complex if isinstance(value, complex) else float))
    if seed.dtype != dtype:
        seed = seed if dtype.kind == "c" else seed.real
        seed = seed.astype(dtype if dtype.kind in "fc" else float, copy=False)
    if isinstance(value, np.ndarray) or seed.ndim:
        return np.asarray(seed)
    return seed[()] if isinstance(value, np.generic) else seed.item()


class Layout:
    """Numbers the entries of a value. A block is a part that has the shape of an array."""

    def __init__(self, value: Any, is_input: bool, start: int = 0, holders: Any = ()) -> None:
        if is_input and is_sparse(value):  # the function may sort the entries of its own
            ordered = value.tocsr(copy=True)
            ordered.sum_duplicates()
            value = ordered.asformat(value.format)
        self.model, self.start, self.stop = value, start, start
        if is_tabular(type(value)):  # it is one block, with labels
            value = numbers_in(value) * 1.0
        self.shape, self.parts = block_shape(value), None
        self.blocks: list[Layout] = []
        if self.shape is not None:
            self.dtype = np.asarray(value).dtype
            if is_input and (self.dtype.kind == "b" or has_own_arithmetic(value)):
                self.shape = None
                return
            self.dtype = self.dtype if self.dtype.kind in "fc" else np.dtype(float)
            self.stop += math.prod(self.shape)
            self.blocks.append(self)
        elif (is_input or not is_sparse(value)) and (parts := children(value)) is not None:
            if id(value) in holders:
                raise TangentError(f"A {type(value).__name__} that holds itself has no Jacobian.")
            self.parts = {}
            for key, item in parts.items():
                part = self.parts[key] = Layout(item, is_input, self.stop, (*holders, id(value)))
                self.stop = part.stop
                self.blocks += part.blocks

    def flat(self, value: Any, trailing: tuple[int, ...] = ()) -> Any:
        """The entries of a value that is laid out like this, or of its tangent, along one axis."""
        shape = (self.stop - self.start, *trailing)
        if value is None or not self.blocks:
            return np.zeros(shape, np.float16)  # which joins others without widening them
        if is_tabular(type(value)):
            value = numbers_in(value)
        if self.parts is None:
            return np.asarray(value, self.dtype).reshape(shape)
        if isinstance(value, EachDirection):
            return np.stack([self.flat(each) for each in value], axis=-1)
        given = children(value)
        return np.concatenate([part.flat(given[k], trailing) for k, part in self.parts.items()])

    def seed(self, entries: Any) -> Any:
        """The tangent that has these entries. A second axis holds directions."""
        if self.shape is not None:
            own = entries[self.start : self.stop]
            own = own.reshape(self.shape + entries.shape[1:])
            if is_tabular(type(self.model)):
                seed = block_seed(np.empty(0, self.dtype), own)
                return labelled_like(table_seed(self.model, seed), self.model)
            return block_seed(self.model, own)
        if self.parts is None:
            return zero_like(self.model, *entries.shape[1:])
        if is_sparse(self.model) and entries.ndim > 1:
            return EachDirection([self.seed(column) for column in entries.T])
        seeds = {key: part.seed(entries) for key, part in self.parts.items()}
        if isinstance(self.model, collections.defaultdict):
            return zero_like(self.model, *entries.shape[1:]) | seeds
        return rebuild(self.model, seeds)

    def build(self, make: Any) -> Any:
        """The same structure, with `make(block)` for each block and None for other leaves."""
        if self.parts is None:
            return None if self.shape is None else make(self)
        return rebuild(self.model, {k: part.build(make) for k, part in self.parts.items()})


def input_layout(inputs: dict[str, Any]) -> Any:
    """The columns of a Jacobian by these arguments."""
    layout: Any = Layout(inputs, True)
    for name, part in layout.parts.items():
        if not part.blocks and part.parts != {}:
            kind = type(part.model).__name__
            kind = f"array of {part.model.dtype}" if kind == "ndarray" else kind
            raise TangentError(
                f"There is no derivative by {name}, whose type is {kind}. Pass a number, a list or "
                "a plain array of numbers, or name another parameter with wrt."
            )
    return layout


def output_layout(value: Any) -> Any:
    """The rows of the Jacobian of a function that returned this."""
    layout = Layout(value, False)
    pending = [layout]
    for part in pending:
        pending += (part.parts or {}).values()
        is_label = part is not layout and isinstance(part.model, str | bytes | None)
        if part.shape is None and part.parts is None and not is_label:
            kind = "None" if part.model is None else f"a {type(part.model).__name__}"
            raise TangentError(
                f"The function returned {kind}, which has no Jacobian. Return numbers, arrays, or "
                "lists, tuples, dictionaries or dataclasses of them."
            )
    return layout


def cut_into_blocks(matrix: Any, layouts: Any, chosen: Any = ()) -> Any:
    """A matrix with an axis for each layout, in their structures, one within the other."""
    if layouts:
        return layouts[0].build(lambda part: cut_into_blocks(matrix, layouts[1:], (*chosen, part)))
    block = matrix[tuple(slice(part.start, part.stop) for part in chosen)]
    shape = [length for part in chosen for length in part.shape]
    block = block.reshape((*shape, *matrix.shape[len(chosen) :]))[()]
    for part in chosen:
        if is_tabular(type(part.model)):
            return labelled_block(block, [(each.model, each.shape) for each in chosen])
    return block
