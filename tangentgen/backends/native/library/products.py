"""Matrix products and contractions. Small and thin ones are loops, and large ones go to BLAS."""

import collections
import functools
import math
from typing import Any

import numpy as np

from tangentgen.backends.native.graph.bounds import estimate
from tangentgen.backends.native.graph.nodes import BOOL, RANGES, Node, cast
from tangentgen.backends.native.library import formulas
from tangentgen.backends.native.library.conversion import as_array, promoted
from tangentgen.backends.native.library.foreign import emit_call
from tangentgen.backends.native.library.reductions import reduced
from tangentgen.backends.native.library.registry import lowers
from tangentgen.backends.native.staging import arrays
from tangentgen.backends.native.staging.builder import Builder
from tangentgen.backends.native.staging.signals import Unsupported
from tangentgen.backends.native.staging.values import Array, known
from tangentgen.backends.native.staging.views import entry_at, places

# Below this many multiplications, calling BLAS takes longer than the loops do.
_SMALL_PRODUCT = 16_000
_THIN = 4


@lowers(np.matmul)
def matmul(b: Builder, x1: Any, x2: Any, /) -> Any:
    left, right = as_array(b, x1), as_array(b, x2)
    if not (left.ndim and right.ndim):
        b.give_up()
    inner = arrays.same_length(b, left.shape[-1], right.shape[-min(right.ndim, 2)])
    stack = arrays.broadcast_shape(b, [left.shape[:-2], right.shape[:-2]])
    rows, columns = left.shape[-2:-1], right.shape[1:][-1:]
    kind, sizes = promoted([left, right]), [estimate(n) for n in (*rows, inner, *columns)]
    if len(sizes) == 3 and math.prod(sizes) > _SMALL_PRODUCT and min(sizes) > _THIN:
        if kind not in RANGES:
            result = np.ndarray, kind, (*stack, *rows, *columns), False
            return emit_call(b, np.matmul, [result], [left, right])[0]
    index = places(shape := (*stack, *rows, inner, *columns))
    outer, along = index[: len(stack)], len(stack) + len(rows)

    def factor(array: Array, own: Any) -> Any:
        leading = outer[len(outer) + len(own) - array.ndim :]
        return cast(entry_at(array, (*leading, *own)), kind)

    term = formulas.multiply(
        factor(left, index[len(stack) : along + 1]), factor(right, index[along:])
    )
    total = reduced(b, "add", shape, term, [along])
    total.buffer.is_as_in_numpy = len(stack) == 0 or total.ndim < 2
    return arrays.unwrapped(b, total)


@lowers(np.dot, np.ndarray.dot)
def _dot(b: Builder, x1: Any, x2: Any, /) -> Any:
    left, right = as_array(b, x1), as_array(b, x2)
    if not (left.ndim and right.ndim):
        return b.call(np.multiply, left, right)
    if right.ndim > 2 and left.ndim > 1:
        raise Unsupported("it calls `numpy.dot` on a stack of matrices")
    return matmul(b, left, right)


def _labels(term: str, ndim: int) -> list[str | int] | None:
    """One for each axis. Those of an ellipsis are counted from its end."""
    before, dots, after = term.partition("...")
    spare = ndim - len(before + after)
    if not all(each.isascii() and each.isalpha() for each in before + after):
        return None
    return [*before, *range(-spare, 0), *after] if spare == 0 or dots and spare > 0 else None


def _einsum_labels(subscripts: str, ranks: list[int]) -> tuple[list[Any], list[Any]] | None:
    """Those of each factor, and of the result. None if NumPy might find fault with them."""
    inputs, arrow, output = subscripts.replace(" ", "").partition("->")
    factors: list[Any] = list(map(_labels, inputs.split(","), ranks))
    if len(ranks) != inputs.count(",") + 1 or None in factors:
        return None
    counts = collections.Counter(label for labels in factors for label in labels)
    spare = sum(isinstance(label, int) for label in counts)
    if not arrow:
        output = "..." + "".join(sorted(e for e in counts if isinstance(e, str) and counts[e] == 1))
    kept = _labels(output, len(output.replace("...", "")) + spare)
    if kept is None or len(set(kept)) < len(kept) or not set(kept) <= set(counts):
        return None
    return factors, kept


@lowers(np.einsum)
def _einsum(b: Builder, subscripts: Any, /, *operands: Any, optimize: Any = False) -> Any:
    factors = [as_array(b, each) for each in operands]
    found = isinstance(subscripts, str) and _einsum_labels(subscripts, [f.ndim for f in factors])
    if not found or (kind := promoted(factors)) == BOOL:
        raise Unsupported("it calls `numpy.einsum` with subscripts that are not compiled")
    labels, kept = found
    lengths: dict[Any, Node] = {}
    for factor, own in zip(factors, labels):
        for label, length in zip(own, factor.shape):
            # A label that one factor repeats is a diagonal, which does not broadcast.
            arrays.same_length(b, factor.shape[own.index(label)], length)
            (lengths[label],) = arrays.broadcast_shape(b, [[lengths.get(label, length)], [length]])
    order = [*kept, *(label for label in lengths if label not in kept)]
    shape = [lengths[label] for label in order]
    is_large = math.prod(map(estimate, shape)) > _SMALL_PRODUCT
    if len(factors) == 1 and len(order) == len(kept) or known(optimize, "optimize=") and is_large:
        raise Unsupported("it calls `numpy.einsum` for a view, or for an order of products")
    at = dict(zip(order, places(shape)))
    entries = [cast(entry_at(f, [at[e] for e in own]), kind) for f, own in zip(factors, labels)]
    term = functools.reduce(formulas.multiply, entries)
    total = reduced(b, "add", shape, term, range(len(kept), len(order)))
    total.buffer.is_as_in_numpy = total.ndim < 2
    if optimize and not total.ndim:
        raise Unsupported("it calls `numpy.einsum`, which may give an array with no axes")
    return arrays.unwrapped(b, total)
