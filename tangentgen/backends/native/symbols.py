"""The addresses of the C functions that compiled code calls. The code holds only their names."""

import ctypes
import functools
import re
from typing import Any

import numpy as np

_SPECIAL = "scipy.special."
# Places in NumPy's table of functions, which are part of its binary interface.
_NUMPY = {"PyArray_Scalar": 60, "PyArray_NewFromDescr": 94, "PyArray_SetBaseObject": 282}

_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_special_addresses: dict[str, int] = {}


def _pointer_in(capsule: Any) -> int:
    return int(_capsule_pointer(capsule, _capsule_name(capsule)))


@functools.cache
def special_function(name: str, count: int) -> bool:
    """Whether SciPy exports this function for so many doubles. It takes a last argument of 0."""
    if not name.startswith(_SPECIAL):
        return False
    from scipy.special import cython_special

    signature = f"double ({'double, ' * count}int __pyx_skip_dispatch)".encode()
    for exported, capsule in cython_special.__pyx_capi__.items():
        is_variant = re.fullmatch(rf"(__pyx_fuse_[\d_]+)?{name.removeprefix(_SPECIAL)}", exported)
        if is_variant and _capsule_name(capsule) == signature:
            _special_addresses[name] = _pointer_in(capsule)
    return name in _special_addresses


def is_special(name: str) -> bool:
    return name in _special_addresses


def address_of(name: str) -> int | None:
    """None for one that the process exports to everyone, as C's own library does."""
    if name in _NUMPY:
        table = _pointer_in(np._core._multiarray_umath._ARRAY_API)  # type: ignore[attr-defined]
        return ctypes.cast(table, ctypes.POINTER(ctypes.c_void_p))[_NUMPY[name]]  # type: ignore[no-any-return]
    if name.startswith("Py"):
        return ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value
    return _special_addresses.get(name)
