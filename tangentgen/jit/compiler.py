"""Handing a generated module to Numba."""

from collections.abc import Callable
from typing import Any

import numba

from tangentgen.jit import compiled_arrays, compiled_elementary
from tangentgen.pipeline import Specialisation


def compiled(found: Specialisation, arguments: list[Any]) -> Callable[..., Any]:
    """The specialisation's function under Numba, ready for arguments like these."""
    namespace = getattr(found.function, "__globals__")  # noqa: B009
    twins = {**compiled_elementary.TWINS, **compiled_arrays.TWINS}
    if "__compiled__" not in namespace:
        for name, thing in found.module.names.bound.items():
            namespace[name] = twins.get(thing, thing) if callable(thing) else thing
        for function in found.module.functions:
            namespace[function.node.name] = numba.njit(namespace[function.node.name])
        namespace["__compiled__"] = namespace[found.module.roots[0].node.name]
    root: Callable[..., Any] = namespace["__compiled__"]
    return root
