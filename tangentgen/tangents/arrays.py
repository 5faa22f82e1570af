"""Keeping a tangent's shape and sharing of memory like its primal's."""

from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.tangents.patterns import EachDirection, is_sparse
from tangentgen.tangents.registry import children, is_mutable, rebuild
from tangentgen.tangents.zeros import (
    FixedArray,
    check_fixed_store,
    require_zero,
    shared_zero,
    zero_array,
    zero_like,
)


def broadcast_like(tangent: Any, value: Any) -> Any:
    """The tangent with the shape and precision that broadcasting gave the value."""
    if not isinstance(value, np.ndarray):
        return tangent
    dtype = value.dtype if value.dtype.kind in "fc" else np.result_type(np.asarray(tangent), 0.0)
    if isinstance(tangent, np.ndarray) and (tangent.shape, tangent.dtype) == (value.shape, dtype):
        return tangent
    return np.full(value.shape, tangent, dtype)


def unshared(tangent: Any) -> Any:
    """The tangent in memory of its own."""
    return tangent.copy("K") if isinstance(tangent, np.ndarray) else tangent


def storage_like(tangent: Any, value: Any, directions: int | None = None) -> Any:
    """The tangent of a new array that will be written to, laid out as that array is."""
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "biufc":
        return tangent
    storage = zero_array(value, directions, False)
    if storage.flags.writeable:
        storage[...] = tangent
        return storage
    # Integers that were given tangents: these are kept, and a store is refused.
    held = np.array(tangent).view(type(storage))
    held.flags.writeable = False
    return held if held.any() else storage


def alias_like(
    tangent: Any, value: Any, original: Any, doriginal: Any, directions: int | None = None
) -> Any:
    """The tangent of a result that may be a view of the original or a copy, and is the same."""
    if not (isinstance(original, np.ndarray) and np.may_share_memory(value, original)):
        return storage_like(tangent, value, directions)
    if not np.may_share_memory(tangent, doriginal):
        raise TangentError(
            "This view is written to, but its tangent is laid out differently in memory. Make "
            "the array and its tangent contiguous first, with np.ascontiguousarray."
        )
    return tangent


def tangent_of_base(view: Any, tangent: Any, directions: int | None = None) -> Any:
    """The tangent of `view.base`, if the tangent lies in its own base as the view does."""
    base, owner = view.base, getattr(tangent, "base", None)
    if base is None:
        return None
    if isinstance(base, np.ndarray) and isinstance(owner, np.ndarray) and owner.ndim:
        shape = base.shape if directions is None else (*base.shape, directions)
        wanted = np.array([view.ctypes.data - base.ctypes.data, *view.strides, *base.strides])
        offset = tangent.ctypes.data - owner.ctypes.data
        # Directions may come first or last in memory.
        for whole, scale in ((np.moveaxis(owner, 0, -1), 1), (owner, directions or 1)):
            found = [offset, *tangent.strides[: view.ndim], *whole.strides[: base.ndim]]
            if whole.shape == shape and np.array_equal(found, wanted * scale):
                return whole
    raise TangentError(
        "The derivative of this array's .base is not at hand. Keep the array that the view was "
        "taken from in a variable, and use that."
    )


def fitted_to_result(
    tangent: Any, value: Any, arguments: Any, directions: int | None = None, depth: int = 4
) -> Any:
    """A user's rule may hand back a tangent that it was given, or one that only broadcasts."""
    if isinstance(value, np.ndarray):
        return tangent if is_part(value, arguments) else storage_like(tangent, value, directions)
    if is_sparse(value):  # it has its own pattern, and must have the value's class
        if is_part(value, arguments):
            return tangent
        if directions is None:
            return type(value)(tangent, copy=True)
        return EachDirection([type(value)(each, copy=True) for each in tangent])
    parts, given = children(value), children(tangent)
    if not (depth and parts and given) or len(parts) != len(given) or is_part(value, arguments):
        return tangent
    fitted = {
        key: fitted_to_result(given[key], parts[key], arguments, directions, depth - 1)
        for key in parts
    }
    return rebuild(value, fitted)


def zero_beside(value: Any, original: Any, directions: int | None = None) -> Any:
    """The zero tangent of what is either a part of a constant from outside, or a new object."""
    return (
        shared_zero(value, directions) if is_part(value, original) else zero_like(value, directions)
    )


def is_part(value: Any, whole: Any, depth: int = 3) -> bool:
    """Whether a write to the value could change the whole."""
    if isinstance(value, np.ndarray) and isinstance(whole, np.ndarray):
        return bool(np.may_share_memory(value, whole))
    if is_sparse(value) and is_part(getattr(value, "data", None), whole, depth):
        return True
    if value is whole or depth == 0:
        return value is whole and is_mutable(value)
    parts = (children(whole) or {}).values()
    return any(is_part(value, part, depth - 1) for part in parts)


def require_apart(result: Any, argument: Any, tangent: Any, reason: str) -> None:
    """Refuse if a call with no rule may have kept hold of its argument, or changed its length."""
    parts = list(argument) if isinstance(argument, tuple) else [argument]
    if any(is_mutable(part) for part in parts):
        is_data = isinstance(result, list | tuple | dict | set | np.ndarray | None) or np.isscalar(
            result
        )
        resized = isinstance(argument, list | dict) and len(argument) != len(tangent)
        is_data &= not (isinstance(result, tuple) and any(hasattr(r, "__next__") for r in result))
        if resized or not is_data or is_part(result, argument) or is_part(argument, result):
            raise TangentError(reason)


def require_number(value: Any, reason: str) -> None:
    if isinstance(value, np.ndarray | list):
        raise TangentError(reason)


def require_writable(tangent: Any) -> None:
    if isinstance(tangent, FixedArray) and not tangent.flags.writeable:
        check_fixed_store(1.0)


def overwrite(value: Any, tangent: Any, new: Any) -> Any:
    """The tangent after an augmented assignment, which changes an array or list in place."""
    if isinstance(value, np.ndarray):
        tangent[...] = new
        return tangent
    if isinstance(value, list):
        tangent[:] = new
        return tangent
    return new


def unless_discrete(tangent: Any, value: Any, source: Any = None) -> Any:
    """The tangent of a conversion, which is zero if it rounded reals to integers."""
    kind = np.asarray(value).dtype.kind
    if kind in "OSUVT":
        require_zero(
            tangent,
            "An array of objects, of text or of records carries no derivative. Use an array of "
            "floats, a list or a dictionary of arrays, or pass tangentgen.constant(value).",
        )
    is_kept = kind in "fc" or (kind in "iu" and np.asarray(source).dtype.kind in "iu")
    return tangent if is_kept else np.zeros(np.shape(tangent))


def zeros_for_gaps(tangent: Any, directions: int | None = None) -> Any:
    """The tangent of nested lists, with a zero for each item that has none."""
    if isinstance(tangent, list | tuple):
        return [zeros_for_gaps(item, directions) for item in tangent]
    return zero_like(0.0, directions) if tangent is None else tangent


def float_seed(tangent: Any, value: Any) -> Any:
    """The tangent of an array as an array of floats, in which a store does not round."""
    if not isinstance(value, np.ndarray):
        return tangent
    return np.asarray(tangent, value.dtype if value.dtype.kind in "fc" else float)


def inexact_dtype(dtype: Any) -> Any:
    """The type of the tangent of an array of the given type."""
    return dtype if dtype is None or np.dtype(dtype).kind in "fc" else float
