"""What a model may ask of the compiler, or tell it."""

import math
from typing import Any

import numpy as np

from tangentgen.backends.native.graph.bounds import estimate
from tangentgen.backends.native.library.conversion import operand, shape_of
from tangentgen.backends.native.library.registry import lowers
from tangentgen.backends.native.staging.builder import Builder
from tangentgen.backends.native.staging.values import Array


def is_short(a: Any, most: int) -> bool:
    """Whether it is likely to have at most so many entries. Only speed may depend on this."""
    return bool(np.size(a) <= most)


def in_any_order(a: Any) -> Any:
    """A new array, which NumPy may lay out in another order."""
    return a


@lowers(is_short)
def _is_short(b: Builder, a: Any, most: int) -> bool:
    return math.prod(map(estimate, shape_of(operand(b, a)))) <= most


@lowers(in_any_order)
def _in_any_order(b: Builder, a: Any) -> Any:
    if isinstance(a, Array):
        a.buffer.is_as_in_numpy &= a.buffer.order in ((), (0,))
    return a
