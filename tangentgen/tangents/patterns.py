"""Tangents that have a pattern of their own.

SciPy drops an entry of a sparse matrix when its value is zero, but that entry may still move. So
the tangent is a matrix of the same class and shape whose stored entries need not be the value's,
and in vector mode each direction has its own.
"""

from typing import Any

from tangentgen.errors import TangentError


class EachDirection(list):  # type: ignore[type-arg]
    """A sparse matrix's tangent in vector mode. The tangent of this in turn is a plain list."""

    def refuse(self, *_: Any, **__: Any) -> Any:
        raise TangentError("Annotate the sparse matrix with its class, and regenerate.")

    # Code that takes it for an array must not join or repeat it.
    __add__ = __iadd__ = __mul__ = __rmul__ = __array_ufunc__ = refuse


def is_sparse(value: Any) -> bool:
    return hasattr(type(value), "tocsr") and type(value).__module__.startswith("scipy.sparse")


def is_each_direction(tangent: Any) -> bool:
    return type(tangent).__name__ == "EachDirection"  # each stored module has its own class
