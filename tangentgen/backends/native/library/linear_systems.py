"""Small linear systems and factorisations, for which loops are quicker than a call of LAPACK."""

import math
from typing import Any

import numpy as np

from tangentgen.backends.native.graph.memory import product
from tangentgen.backends.native.graph.nodes import DOUBLE
from tangentgen.backends.native.library.models.algebra import (
    determinant,
    lower_factor,
    signed_logarithm,
    solution,
)
from tangentgen.backends.native.library.registry import lowers
from tangentgen.backends.native.staging.builder import Builder
from tangentgen.backends.native.staging.signals import Unsupported
from tangentgen.backends.native.staging.values import Array

_MOST_EQUATIONS, _MOST_ENTRIES = 8, 512


def _require_small(matrix: Any, sides: Any) -> None:
    are_arrays = isinstance(matrix, Array) and isinstance(sides, Array)
    if are_arrays and matrix.type == sides.type == DOUBLE and matrix.ndim == 2 and sides.ndim:
        lengths = *matrix.shape, sides.shape[-2:][0], product(sides.shape)
        *sizes, entries = [n.value or math.inf for n in lengths]
        if min(sizes) == max(sizes) <= _MOST_EQUATIONS and entries <= _MOST_ENTRIES:
            return
    raise Unsupported("it solves a large system")


@lowers(np.linalg.solve)
def _solve(b: Builder, matrix: Any, sides: Any, /) -> Any:
    _require_small(matrix, sides)
    return b.call(solution, matrix, sides)


@lowers(np.linalg.det)
def _determinant(b: Builder, a: Any) -> Any:
    _require_small(a, a)
    return b.call(determinant, a)


@lowers(np.linalg.slogdet)
def _signed_logarithm(b: Builder, a: Any) -> Any:
    _require_small(a, a)
    return type(np.linalg.slogdet(np.eye(1)))(*b.call(signed_logarithm, a))


@lowers(np.linalg.cholesky)
def _cholesky(b: Builder, a: Any, /) -> Any:
    _require_small(a, a)
    return b.call(lower_factor, a)


@lowers(np.linalg.inv)
def _inverse(b: Builder, a: Any) -> Any:
    return _solve(b, a, b.call(np.eye, b.call(len, a)))
