"""Zero tangents. `directions` is the length of the trailing axis in vector mode."""

import numbers
from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.tangents.registry import build_zero, children


def constant(value: Any) -> Any:
    """The value itself, with a tangent of zero: no derivative flows through this call."""
    return value


def zero_like(value: Any, directions: int | None = None) -> Any:
    """A tangent of zeros with the structure of a value, which may be written to."""
    if type(value) is float and directions is None:
        return 0.0
    return build_zero(value, directions, False, {})


def zero_for_stores(value: Any, directions: int | None = None) -> Any:
    """The zero tangent of a new array. One of objects or text gets zeros that refuse a store."""
    if isinstance(value, np.ndarray):
        return zero_array(value, directions, False)
    return zero_like(value, directions)


# This one stands apart from the registry, so that a module for plain data carries nothing else.
def plain_zero(value: Any, directions: int | None = None) -> Any:
    """The zero tangent of a number, an array or a built-in container that is only read."""
    if isinstance(value, list | tuple):
        items = [plain_zero(item, directions) for item in value]
        return items if isinstance(value, list) else rebuild_tuple(value, items)
    if isinstance(value, dict):
        return {key: plain_zero(item, directions) for key, item in value.items()}
    if isinstance(value, int | float | complex) and directions is None:
        return 0.0
    if not isinstance(value, numbers.Number | np.ndarray | np.generic | range):
        return None
    array = np.asarray(value)
    shape = array.shape if directions is None else (*array.shape, directions)
    return np.zeros(shape, array.dtype if array.dtype.kind in "fc" else float)[()]


def shared_zero(value: Any, directions: int | None = None) -> Any:
    """The zero tangent of a value that other code can reach. It refuses to become nonzero."""
    return build_zero(value, directions, True, {})


def float_zero(value: Any, directions: int | None = None) -> Any:
    """Zeros laid out in memory as the value is, so that reshaping treats both alike."""
    array = np.asarray(value)
    dtype = array.dtype if array.dtype.kind in "fc" else float
    if directions is None:
        return np.zeros_like(array, dtype) if isinstance(value, np.ndarray) else 0.0
    order = np.argsort([-abs(stride) for stride in array.strides], kind="stable")
    zero = np.zeros((directions, *[array.shape[axis] for axis in order]), dtype)
    return zero.transpose(*(np.argsort(order) + 1), 0)


def zero_array(array: Any, directions: int | None, fixed: bool) -> Any:
    """The same, read-only if `fixed` or for integers: a store truncates, which has no tangent."""
    zero = float_zero(array, directions)
    if fixed or array.dtype.kind not in "fc":
        zero = zero.view(FixedArray)
        zero.flags.writeable = False
    return zero


def rebuild_tuple(model: Any, items: Any) -> Any:
    """A tuple of the items, named like the model if that is a named tuple."""
    return tuple.__new__(type(model), items) if hasattr(model, "_fields") else tuple(items)


def is_zero(tangent: Any, seen: dict[int, Any] | None = None) -> bool:
    """Whether a tangent of any structure is zero throughout."""
    if isinstance(tangent, numbers.Number | np.ndarray):
        return not np.any(tangent)  # type: ignore[arg-type]
    seen = seen or {}
    if tangent is None or id(tangent) in seen:
        return True
    seen[id(tangent)], parts = tangent, children(tangent)
    return parts is not None and all(is_zero(part, seen) for part in parts.values())


def require_zero(tangent: Any, reason: str) -> None:
    """Refuse, unless there is no derivative to lose."""
    if not is_zero(tangent):
        raise TangentError(reason)


def zero_or_refuse(tangent: Any, value: Any, reason: str, directions: int | None = None) -> Any:
    """The tangent of a result that has no rule: zero, if that of the arguments is."""
    require_zero(tangent, reason)
    return zero_like(value, directions)


def check_fixed_store(tangent: Any) -> None:
    require_zero(
        tangent,
        "A value that depends on the inputs is stored where its derivative would be lost: in an "
        "array of integers, objects or text, or in a global or other shared object. Use a float "
        "array, or pass the object in as an argument.",
    )


def checking_stores(*methods: str) -> Any:
    """Make the named methods of a class refuse a last argument that is not zero."""

    def checked(method: Any) -> Any:
        def store(self: Any, *arguments: Any) -> Any:
            check_fixed_store(arguments[-1])
            return method(self, *arguments)

        return store

    def decorate(kind: Any) -> Any:
        for name in methods:
            setattr(kind, name, checked(getattr(kind, name)))
        return kind

    return decorate


# Copies of these are plain, and may be written to.
@checking_stores("__setitem__", "__iadd__", "append", "extend", "insert")
class FixedList(list):  # type: ignore[type-arg]
    def __reduce__(self) -> Any:
        return list, (), None, iter(self)


@checking_stores("__setitem__", "__ior__", "setdefault", "update")
class FixedDict(dict):  # type: ignore[type-arg]
    def __reduce__(self) -> Any:
        return dict, (), None, None, iter(self.items())


@checking_stores("__setattr__")
class FixedObject:
    pass


class FixedArray(np.ndarray):
    """Read-only zeros. Copies of it, and results computed from it, may be written to."""

    def __setitem__(self, index: Any, value: Any) -> None:
        if self.flags.writeable:
            super().__setitem__(index, value)
        else:
            check_fixed_store(value)
            if self.any():  # integers may have been seeded
                check_fixed_store(np.asarray(self)[index])

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        plain = [np.asarray(x) if isinstance(x, FixedArray) else x for x in inputs]
        target = inputs[0] if method == "at" else options.get("out", [None])[0]
        if isinstance(target, FixedArray) and not target.flags.writeable:
            check_fixed_store(np.asarray(target))
            check_fixed_store(plain[-1] if method == "at" else getattr(ufunc, method)(*plain))
            return target
        if "out" in options:
            options["out"] = tuple(np.asarray(item) for item in options["out"])
        return getattr(ufunc, method)(*plain, **options)
