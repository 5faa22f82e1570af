"""A sparse matrix or array of SciPy's, in any format. `patterns.py` describes its tangent."""

from typing import Any

from tangentgen.errors import TangentError
from tangentgen.tangents.patterns import EachDirection
from tangentgen.tangents.registry import Parts, Wrapper, rebuild, register


@register
class SparseMatrices(Wrapper):
    @staticmethod
    def matches(cls: type) -> bool:
        return hasattr(cls, "tocsr") and cls.__module__.startswith("scipy.sparse")

    @staticmethod
    def children(value: Any) -> Parts:
        return {"data": (value.tocoo() if value.format in ("lil", "dok") else value).data}

    @staticmethod
    def rebuild(value: Any, parts: Parts) -> Any:
        matrix = value.tocoo() if value.format in ("lil", "dok") else value.copy()
        if matrix.data.shape != parts["data"].shape:
            raise TangentError("Only a gradient can be a sparse matrix. Pass its entries instead.")
        matrix.data = parts["data"]
        return matrix.asformat(value.format)

    @staticmethod
    def is_mutable(value: Any) -> bool:
        return True

    @staticmethod
    def refill(value: Any, parts: Any) -> None:
        vars(value).update(vars(rebuild(value, parts) if type(parts) is dict else parts.copy()))

    @staticmethod
    def zero(value: Any, directions: int | None, fixed: bool, seen: dict[Any, Any]) -> Any:
        dtype = value.dtype if value.dtype.kind in "fc" else float
        zeros = [type(value)(value.shape, dtype=dtype) for _ in range(directions or 1)]
        for zero in zeros:
            zero.is_fixed = fixed
        return seen.setdefault(id(value), EachDirection(zeros) if directions else zeros[0])

    @staticmethod
    def contents(value: Any) -> Any:
        return value.copy()

    @staticmethod
    def holds(value: Any, parts: Any) -> bool:
        return type(parts) is type(value) and not (value.copy() != parts.copy()).nnz

    @staticmethod
    def copy(value: Any) -> Any:
        return value.copy()
