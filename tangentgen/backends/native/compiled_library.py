"""Common functions of NumPy and SciPy that Numba lacks."""

import ctypes
import functools
import math
import operator
import re
import sys
from typing import Any

import numba
import numpy as np

from tangentgen.backends.native.by_type import by_type, is_array, is_number, is_real, twin, types
from tangentgen.backends.native.compiled_python import EXACT, TOO_LARGE, apart_from
from tangentgen.backends.native.compiled_structure import unshared
from tangentgen.rules.numpy.poly import polyval_slope

_times = EXACT[operator.mul]


@twin(np.add.at, by=by_type)
def add_at(target: Any, places: Any, terms: Any) -> Any:
    def add_number(target: Any, places: Any, terms: Any) -> None:
        for place in places:
            _add(target, place, terms)

    def add_each(target: Any, places: Any, terms: Any) -> None:
        if len(terms) != len(places):
            raise ValueError("array is not broadcastable to correct shape")
        for place, term in zip(places, np.asarray(terms).copy()):
            _add(target, place, term)

    is_flat = all(getattr(each, "ndim", 1) == 1 for each in (target, places, terms))
    is_index = isinstance(getattr(places, "dtype", None), types.Integer)
    if not (is_array(target) and is_flat and is_index) or isinstance(places, types.BaseTuple):
        return None
    return add_number if is_number(terms) else add_each


@numba.njit(boundscheck=True)  # type: ignore[untyped-decorator]
def _add(target: Any, place: int, term: Any) -> None:
    target[place] += term


@twin(np.polyval)
def polyval(p: Any, x: Any) -> Any:
    total = np.zeros_like(np.asarray(x))[()] * np.asarray(p).dtype.type(0)
    for coefficient in np.asarray(p):
        total = total * x + coefficient
    return total


@twin(polyval_slope)
def _polyval_slope(p: Any, x: Any) -> Any:
    return polyval(np.asarray(p)[:-1] * np.arange(len(p) - 1, 0, -1), x)


@twin(sum, by=by_type)
def builtin_sum(items: Any, start: Any = 0) -> Any:
    if isinstance(items, types.DictValuesIterableType):
        return lambda items, start=0: sum(list(items), start)
    return lambda items, start=0: sum(items, start)


@by_type
def contiguous(array: Any) -> Any:
    """Numba reshapes no other array. Only for one that is not written to, since it may copy."""
    if is_array(array) and array.layout != "C":
        return lambda array: np.ascontiguousarray(array)
    return lambda array: array


@by_type
def reshapable(array: Any) -> Any:
    if is_array(array) and array.layout != "C":
        raise TypeError("it reshapes an array that is written to only if that is in C order")
    return lambda array: array


@by_type
def stacked(source: Any) -> Any:
    """`np.array` of an array, or of a sequence of them."""

    def stack(source: Any) -> Any:
        result = np.empty((len(source), *source[0].shape), source[0].dtype)
        for place, part in enumerate(source):
            if part.shape != source[0].shape:
                raise ValueError("the arrays have different shapes")
            result[place] = part
        return result

    if is_array(source):
        return lambda source: unshared(source)
    return stack if is_array(getattr(source, "dtype", None)) else None


@twin(abs, by=by_type)
def builtin_abs(x: Any) -> Any:
    return (lambda x: np.abs(x)) if is_array(x) else lambda x: abs(x)


@twin(np.copyto)
def copyto(target: Any, source: Any) -> None:
    target[...] = apart_from(target, source)


@twin(math.prod)
def prod(factors: Any) -> Any:
    product = 1
    for factor in factors:
        product = _times(product, factor, TOO_LARGE)
    return product


@twin(math.fsum)
def fsum(terms: Any) -> float:
    """Shewchuk's sum: the partials are exact, and add up to the total."""
    partials, plain = np.zeros(64), 0.0
    count = 0
    for term in terms:
        x, kept = np.float64(term), 0
        plain += x
        for y in partials[:count]:
            x, y = (y, x) if abs(x) < abs(y) else (x, y)
            x, lost = x + y, y - ((x + y) - x)
            if lost != 0 and kept < 62:
                partials[kept] = lost
                kept += 1
        partials[kept], count = x, kept + 1
    return partials[:count].sum() if np.isfinite(plain) else plain


@functools.cache
def special_function(ufunc: np.ufunc) -> Any:
    """One of `scipy.special` for reals, through the C function that SciPy exports. Else None."""
    if getattr(sys.modules.get("scipy.special"), ufunc.__name__, None) is not ufunc:
        return None
    from scipy.special import cython_special

    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
        ("PyCapsule_GetName", ctypes.pythonapi)
    )
    signature = f"double ({'double, ' * ufunc.nin}int __pyx_skip_dispatch)".encode()
    for name, capsule in cython_special.__pyx_capi__.items():
        is_variant = re.fullmatch(rf"(__pyx_fuse_[\d_]+)?{ufunc.__name__}", name)
        if is_variant and name_of(capsule) == signature:
            address = numba.extending.get_cython_function_address(cython_special.__name__, name)
            prototype = ctypes.CFUNCTYPE(*[ctypes.c_double] * (ufunc.nin + 1), ctypes.c_int)
            return _over_elements(prototype(address), ufunc.nin)
    return None


def _over_elements(function: Any, count: int) -> Any:
    names = ", ".join(f"x{n}" for n in range(count))
    kernel = eval(f"lambda {names}: function({names}, 0)", {"function": function})
    broadcasting = numba.vectorize([types.float64(*[types.float64] * count)])(kernel)

    def special(*operands: Any) -> Any:
        if not all(is_real(getattr(each, "dtype", each)) for each in operands):
            return None
        return lambda *operands: broadcasting(*operands)

    return by_type(special)
