"""Matrix products. Small and thin ones are loops, and large ones go to BLAS through NumPy."""

import math
from typing import Any

import numpy as np

from tangentgen.backends.native.graph.bounds import estimate
from tangentgen.backends.native.graph.nodes import RANGES, cast
from tangentgen.backends.native.library import formulas
from tangentgen.backends.native.library.conversion import as_array, promoted
from tangentgen.backends.native.library.foreign import emit_call
from tangentgen.backends.native.library.reductions import reduced
from tangentgen.backends.native.library.registry import lowers
from tangentgen.backends.native.staging import arrays
from tangentgen.backends.native.staging.builder import Builder
from tangentgen.backends.native.staging.signals import Unsupported
from tangentgen.backends.native.staging.values import Array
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
