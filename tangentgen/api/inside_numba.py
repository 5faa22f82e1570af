"""Calling a derivative from the user's own `@njit` function.

The call goes through the derivative's usual entry, so globals stay live and errors are the same.
"""

import inspect
import itertools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import cgutils
from numba.core.registry import cpu_target

from tangentgen.errors import TangentError

types = numba.types
_SAMPLE_LENGTH = 7
_kept: list[Any] = []  # Numba's code holds their addresses for the life of the process


def numba_type_of(g: Any) -> Any:
    """What Numba takes the derivative for: a function with an overload."""
    names = list(inspect.signature(g).parameters)
    parameters, listed = ", ".join(f"{name}=None" for name in names), "".join(
        f"{n}, " for n in names
    )

    def function(body: str, **scope: Any) -> Any:
        return eval(f"lambda {parameters}: {body}", scope)

    def implementation(kinds: tuple[Any, ...]) -> Any:
        given = {name: kind for name, kind in zip(names, kinds) if not _is_omitted(kind)}
        try:
            call = _boxed_call(g, given)
        except TangentError as error:
            raise numba.TypingError(f"{g.__name__} cannot be called from @njit. {error}") from None
        return function(f"_tg_call(({''.join(f'{name}, ' for name in given)}))", _tg_call=call)

    stand_in = function("None")
    stand_in.__name__ = stand_in.__qualname__ = g.__name__
    numba.extending.overload(stand_in)(
        function(f"_tg_choose(({listed}))", _tg_choose=implementation)
    )
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(stand_in)


def _is_omitted(kind: Any) -> bool:
    return kind is None or isinstance(kind, types.Omitted)


def _sample(kind: Any) -> Any:
    """A value like those that Numba will pass."""
    kind = types.unliteral(kind)
    if isinstance(kind, types.Array):
        return np.ones((_SAMPLE_LENGTH,) * kind.ndim, numba.np.numpy_support.as_dtype(kind.dtype))
    if isinstance(kind, types.BaseTuple):
        return tuple(map(_sample, kind))
    if isinstance(kind, types.Number | types.Boolean):
        return numba.np.numpy_support.as_dtype(kind).type(2).item()
    if kind == types.none:
        return None
    raise TangentError(f"Pass numbers, arrays and tuples of them, and not a {kind}.")


def _conformed(result: Any, like: Any) -> Any:
    """Numba would read other memory if a result were not of the type that it was promised."""
    if isinstance(like, tuple | list):
        return tuple([_conformed(*pair) for pair in zip(result, like, strict=True)])
    if type(like) is not np.ndarray:
        return result
    if np.ndim(result) != like.ndim:
        raise TangentError("A derivative inside @njit must always give the same number of axes.")
    is_ready = type(result) is np.ndarray and result.flags.carray and result.dtype == like.dtype
    return result if is_ready else np.array(result, like.dtype, order="C")


def _boxed_call(g: Any, given: dict[str, Any]) -> Any:
    own = [p.name for p in inspect.signature(g).parameters.values() if p.kind < p.VAR_POSITIONAL]
    positional = len(list(itertools.takewhile(given.__contains__, own)))
    keywords, samples = list(given)[positional:], list(map(_sample, given.values()))
    like = g._result_for(*samples[:positional], **dict(zip(keywords, samples[positional:])))

    def call(*values: Any) -> Any:
        return _conformed(g(*values[:positional], **dict(zip(keywords, values[positional:]))), like)

    are_numbers = all(map(np.isscalar, like)) if type(like) is tuple else np.isscalar(like)
    _kept.append(g if are_numbers and not keywords else call)
    return _intrinsic(_kept[-1], numba.typeof(_conformed(like, like)))


def _intrinsic(function: Callable[..., Any], result: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        context.nrt.incref(builder, signature.args[0], values[0])  # boxing takes a reference
        arguments = python.from_native_value(
            signature.args[0], values[0], context.get_env_manager(builder)
        )
        returned = python.call(
            context.add_dynamic_addr(builder, id(function), "derivative"), arguments
        )
        python.decref(arguments)

        def leave_if(has_failed: Any) -> None:
            with builder.if_then(has_failed, likely=False):
                python.gil_release(lock)
                context.call_conv.return_exc(builder)

        leave_if(cgutils.is_null(builder, returned))
        native = python.to_native_value(result, returned)
        python.decref(returned)
        leave_if(native.is_error)
        python.gil_release(lock)
        return native.value

    return numba.extending.intrinsic(lambda context, arguments: (result(arguments), generate))
