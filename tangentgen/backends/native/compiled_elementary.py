"""Compiling the kernels that the rules of elementwise helpers name.

The Python helper is overloaded with its kernel. So it is its own twin, and compiled code calls
it positionally, with numbers or arrays.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import overload

from tangentgen.backends.native.by_type import OPTIONS, TWINS, is_array, jitted
from tangentgen.backends.native.numba_internals import as_dtype
from tangentgen.frontend.origin import is_helper
from tangentgen.rules import find_rule
from tangentgen.rules.numpy import scalars
from tangentgen.rules.record import AS_IT_IS, Kernel
from tangentgen.rules.registry import RULES


def overload_helper(helper: Callable[..., Any]) -> None:
    """Make a helper and those that its kernel calls compile. One with no kernel does as it is."""
    if helper in TWINS:
        return
    rule = find_rule(helper)
    kernel = (rule and rule.compiled) or AS_IT_IS
    body = kernel.function or helper
    choose = _over_elements(helper, kernel) if kernel.per_element else lambda *args: body
    _overload(helper, choose)
    named = [body.__globals__[name] for name in body.__code__.co_names if name in body.__globals__]
    for callee in filter(is_helper, named):
        overload_helper(callee)


def _overload(helper: Callable[..., Any], choose: Callable[..., Any]) -> None:
    overload(helper, jit_options=OPTIONS, strict=False)(choose)
    TWINS[helper] = helper


@functools.cache
def _broadcast(compiled: Any, elements: tuple[Any, ...], result: Any) -> Any:
    # A ufunc for these types alone: one that grew loops would cast reals to an earlier complex.
    return numba.vectorize([result(*elements)])(compiled.py_func)


def _over_elements(helper: Callable[..., Any], kernel: Kernel) -> Callable[..., Any]:
    parameters = inspect.signature(helper).parameters
    defaults = tuple(parameter.default for parameter in parameters.values())
    compiled = jitted(kernel.function or helper)

    def choose(*args: Any) -> Any:
        omitted = defaults[len(args) :]
        target = compiled
        if any(map(is_array, args)):
            kinds = [*map(numba.types.unliteral, args), *map(numba.typeof, omitted)]
            elements = tuple(getattr(kind, "dtype", kind) for kind in kinds)
            # As in NumPy, arrays set the precision, and numbers only whether it is complex.
            operands = [
                as_dtype(kind.dtype) if kind is not element else as_dtype(kind).type(0).item()
                for name, kind, element in zip(parameters, kinds, elements)
                if not kernel.data or name in kernel.data.split()
            ]
            dtype = np.result_type(*operands, 1.0)
            result = numba.from_dtype(np.finfo(dtype).dtype if kernel.is_real else dtype)
            target = _broadcast(compiled, elements, result)

        def call(*args: Any) -> Any:
            return target(*(args + omitted))

        return call

    return choose


def _choose_quotient(a: Any, b: Any) -> Any:
    if isinstance(a, numba.types.Complex) or isinstance(b, numba.types.Complex):
        return lambda a, b: a / b if b != 0 else a * np.inf
    return lambda a, b: np.divide(a, b)


def _choose_real_or_complex(like: Any, real: Any, imag: Any) -> Any:
    if isinstance(like, numba.types.Complex):
        return lambda like, real, imag: complex(real, imag)
    return lambda like, real, imag: real


_overload(scalars.scalar_quotient, _choose_quotient)
_overload(scalars.real_or_complex, _choose_real_or_complex)
# Other twins call these without asking for them.
for _rule in [rule for rule in RULES.values() if rule.compiled]:
    overload_helper(_rule.function)
