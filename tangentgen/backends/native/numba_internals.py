"""All that we take from Numba's insides, for which it has no public name.

`loading.Root` also overrides the dispatcher's `_compile_for_args`, and calls its `_clear`.
"""

from typing import Any

from numba.core.cgutils import get_item_pointer, unpack_tuple
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target
from numba.np.numpy_support import as_dtype
from numba.np.ufunc_db import get_ufuncs

__all__ = [
    "CPUDispatcher",
    "as_dtype",
    "get_item_pointer",
    "get_ufuncs",
    "global_compiler_lock",
    "is_overloaded",
    "unpack_tuple",
]


def is_overloaded(function: Any) -> bool:
    """Whether its author has told Numba how to compile it, with `overload`."""
    cpu_target.typing_context.refresh()
    return function in cpu_target.typing_context._globals
