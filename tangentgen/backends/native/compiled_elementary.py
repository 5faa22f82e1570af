"""Numba's versions of the elementwise helpers.

Each twin below is written for single numbers. Importing this module overloads the Python helper
with it, so compiled code calls the helper itself, positionally, with numbers or arrays.
"""

import functools
import inspect
import math
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import overload, register_jitable
from numba.np.numpy_support import as_dtype

from tangentgen.helpers import elementary, gamma
from tangentgen.rules.numpy import singular

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

TWINS: dict[Callable[..., Any], Callable[..., Any]] = {}
ELEMENTWISE: list[Callable[..., Any]] = []
_OPTIONS = {"error_model": "numpy"}
_jitable = register_jitable(**_OPTIONS)


@functools.cache
def _broadcast(kernel: Any, types: tuple[Any, ...], result: Any) -> Any:
    # A ufunc for these types alone: one that grew loops would cast reals to an earlier complex.
    return numba.vectorize([result(*types)])(kernel.py_func)


def _overload(helper: Any, kernel: Any, data: str = "", real: bool = False) -> None:
    parameters = inspect.signature(helper).parameters
    defaults = tuple(parameter.default for parameter in parameters.values())
    compiled = numba.njit(kernel, **_OPTIONS)

    def choose(*args: Any) -> Any:
        omitted = defaults[len(args) :]
        target = compiled
        if any(isinstance(kind, numba.types.Array) for kind in args):
            kinds = [*map(numba.types.unliteral, args), *map(numba.typeof, omitted)]
            elements = tuple(getattr(kind, "dtype", kind) for kind in kinds)
            # As in NumPy, arrays set the precision, and numbers only whether it is complex.
            operands = [
                as_dtype(kind.dtype) if kind is not element else as_dtype(kind).type(0).item()
                for name, kind, element in zip(parameters, kinds, elements)
                if not data or name in data.split()
            ]
            dtype = np.result_type(*operands, 1.0)
            result = numba.from_dtype(np.finfo(dtype).dtype if real else dtype)
            target = _broadcast(compiled, elements, result)

        def call(*args: Any) -> Any:
            return target(*(args + omitted))

        return call

    overload(helper, jit_options=_OPTIONS, strict=False)(choose)
    TWINS[helper] = helper
    ELEMENTWISE.append(helper)


def _twin(data: str = "", real: bool = False) -> Callable[[Kernel], Kernel]:
    """Overload the helper of the same name. `data` lists the parameters that set the dtype."""

    def register(kernel: Kernel) -> Kernel:
        module = singular if hasattr(singular, kernel.__name__) else elementary
        _overload(getattr(module, kernel.__name__), kernel, data, real)
        return kernel

    return register


def _over(a: Any, b: Any) -> Any:
    """a / b. Numba's complex division raises at 0 under either error model."""
    return a / b


@overload(_over, jit_options=_OPTIONS)
def _choose_over(a, b):  # type: ignore[no-untyped-def]
    if isinstance(a, numba.types.Complex) or isinstance(b, numba.types.Complex):
        return lambda a, b: a / b if b != 0 else a * np.inf
    return lambda a, b: np.divide(a, b)


def _join(like: Any, real: Any, imag: Any) -> Any:
    """complex(real, imag) if `like` is complex, else the real part."""
    return complex(real, imag) if isinstance(like, complex) else real


@overload(_join)
def _choose_join(like, real, imag):  # type: ignore[no-untyped-def]
    if isinstance(like, numba.types.Complex):
        return lambda like, real, imag: complex(real, imag)
    return lambda like, real, imag: real


def _power(base: Any, exponent: Any) -> Any:
    """base ** exponent, without the exception that Numba has for a complex 0."""
    if base == 0 and exponent != 0:
        return 0.0 if exponent.real > 0 else np.inf
    return (base + 0.0) ** exponent


_jitable(_power)


@_twin()
def singular_divide(tangent: Any, divisor: Any) -> Any:
    # A selection and no branch, so that loops still vectorise.
    return _over(tangent, divisor if (divisor != 0) | (tangent != 0) else np.float32(1))


@_twin()
def singular_multiply(slope: Any, tangent: Any) -> Any:
    return slope * tangent if tangent != 0 else tangent


@_twin()
def singular_product(weight: Any, tangent: Any) -> Any:
    return weight * tangent if (weight != 0) & (tangent != 0) else np.float32(0)


@_twin("base exponent")
def power_slope(base: Any, exponent: Any, order: int) -> Any:
    factor = 1.0
    for step in range(order):
        factor = factor * (exponent - step)
    return factor * _power(base, exponent - order) if factor != 0 else 0.0


@_twin()
def log_of_base(base: Any, power: Any) -> Any:
    return np.log(_join(base * power, base.real * 1.0, base.imag * 1.0)) if power != 0 else 0.0


@_twin("base exponent")
def power_partial(base: Any, exponent: Any, by_base: int, by_exponent: int) -> Any:
    coefficients = np.full(by_exponent + 1, _join(exponent, 0.0, 0.0))
    coefficients[0] = 1
    for step in range(by_base):
        for k in range(by_exponent, 0, -1):
            carried = (by_exponent - k + 1) * coefficients[k - 1]
            coefficients[k] = (exponent - step) * coefficients[k] + carried
        coefficients[0] *= exponent - step
    power = _power(base, exponent - by_base)
    logarithm = singular.log_of_base(base, power)
    polynomial = coefficients[0]
    for coefficient in coefficients[1:]:
        polynomial = singular.singular_multiply(logarithm, polynomial) + coefficient
    return singular.singular_product(power, polynomial)


@_twin()
def fabs_slope(x: Any) -> Any:
    return np.sign(x + 0.0)


@_twin()
def sech_squared(x: Any) -> Any:
    sech = 0.0 if abs(x.real) > 700 else 1 / np.cosh(x * 1.0)
    return sech * sech


@_twin()
def sec_squared(x: Any) -> Any:
    sec = 0.0 if abs(x.imag) > 700 else 1 / np.cos(x * 1.0)
    return sec * sec


@_twin()
def cos_of_asin(x: Any) -> Any:
    return np.sqrt(_join(x, 1.0 - x.real, -x.imag)) * np.sqrt(_join(x, 1.0 + x.real, x.imag))


@_twin()
def sinh_of_acosh(x: Any) -> Any:
    return np.sqrt(_join(x, x.real - 1.0, x.imag)) * np.sqrt(_join(x, x.real + 1.0, x.imag))


@_twin()
def cosh_of_asinh(x: Any) -> Any:
    if x.imag == 0:
        return math.hypot(1.0, x.real)
    return np.conj(elementary.cos_of_asin(_join(x, x.imag + 0.0, x.real * 1.0)))


@_twin()
def atan_slope(x: Any) -> Any:
    if x.imag == 0:
        return 1.0 / (1.0 + (x.real + 0.0) ** 2)
    return _over(_over(1.0, x + _join(x, 0.0, 1.0)), x - _join(x, 0.0, 1.0))


@_twin()
def atan2_slope(y: Any, x: Any) -> Any:
    radius = math.hypot(y + 0.0, x + 0.0)
    return 0.0 if radius == 0 or radius == np.inf else x / radius / radius


@_twin()
def phase_slope(z: Any) -> Any:
    return 1 / z if z != 0 else 0.0


@_twin()
def gaussian(x: Any) -> Any:
    return np.exp(-1.0 * x * x)


@_twin("x y")
def exp_share(x: Any, y: Any, rate: float) -> Any:
    return 0.5 if x == y else 1 / (1 + math.exp(rate * (y + 0.0 - x)))


@_twin(real=True)
def maximum_share(x: Any, y: Any) -> Any:
    larger = x.real > y.real or (x.real == y.real and x.imag > y.imag)
    return 1.0 if larger or x != x else 0.5 if x == y else 0.0


@_twin(real=True)
def minimum_share(x: Any, y: Any) -> Any:
    smaller = x.real < y.real or (x.real == y.real and x.imag < y.imag)
    return 1.0 if smaller or x != x else 0.5 if x == y else 0.0


def _bound(bound: Any, infinity: float) -> Any:
    """A bound of clip, with None as an infinity."""
    return infinity if bound is None else bound


@overload(_bound)
def _choose_bound(bound, infinity):  # type: ignore[no-untyped-def]
    if isinstance(bound, numba.types.NoneType):
        return lambda bound, infinity: infinity
    return lambda bound, infinity: bound


@overload(elementary.clip_share, strict=False)
def _choose_clip_share(x, lower, upper, position=0):  # type: ignore[no-untyped-def]
    def clip_share(x: Any, lower: Any, upper: Any, position: int = 0) -> Any:
        low, high = _bound(lower, -np.inf), _bound(upper, np.inf)
        raised = np.maximum(x, low)
        kept = elementary.minimum_share(raised, high)
        if position == 2:
            return elementary.minimum_share(high, raised)
        if position == 1:
            return kept * elementary.maximum_share(low, x)
        return kept * elementary.maximum_share(x, low)

    return clip_share


TWINS[elementary.clip_share] = elementary.clip_share


@_twin()
def where_finite(x: Any, tangent: Any) -> Any:
    real = tangent.real + 0.0 if np.isfinite(x.real) else 0.0
    return _join(x * tangent, real, tangent.imag + 0.0 if np.isfinite(x.imag) else 0.0)


@_twin("tangent")
def binary_scale(tangent: Any, exponent: Any) -> Any:
    return math.ldexp(tangent + 0.0, exponent)


@_twin("x")
def sinc_derivative(order: int, x: Any) -> Any:
    t = math.pi * x
    if abs(t) > order:
        whole = np.rint(x.real + 0.0)
        angle, sign = math.pi * (x - whole), 1 - 2 * (whole % 2)
        wave, next_wave = sign * np.sin(angle), sign * np.cos(angle)
        value = wave / t
        for k in range(1, order + 1):
            wave, next_wave = next_wave, -wave
            value = (wave - k * value) / t
    else:
        value, term = 0 * t, (-1.0) ** ((order + 1) // 2) * (t if order % 2 else 1.0)
        for k in range(order % 2, 24 + 4 * order, 2):
            value += term / (k + order + 1)
            term = -term * t * t / ((k + 1) * (k + 2))
    return math.pi**order * value


@_twin("x")
def i0_derivative(order: int, x: Any) -> Any:
    first = (order + 1) // 2
    term = x + 0.0 if order % 2 else 1.0
    for k in range(1, first + 1):
        term *= (2 * k - 1) / (2 * k)
    total = term
    for k in range(first + 1, first + 20 + int(np.fmin(abs(x), 720.0))):
        power = 2 * k - order
        term = term * (x * (2 * k - 1) / (2 * k * power)) * (x / (power - 1))
        total += term
    return total


# These compile as they are.
for _helper in (gamma.bernoulli_ratios, gamma.inverse_power_sum, gamma.digamma, gamma.polygamma):
    _jitable(_helper)
    TWINS[_helper] = _helper
