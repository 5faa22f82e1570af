"""`Dual`: a value with its tangent, for functions that have no source.

It has no formulas. Each operation goes to the dispatcher, as one in generated code would.
"""

import functools
import itertools
import math
import numbers
import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from tangentgen.inspection.dual_calls import (
    PLAIN,
    DualError,
    Level,
    Parts,
    dispatch,
    elementwise,
    gathered,
    innermost,
    joined,
    levels_in,
    make,
    split,
)
from tangentgen.rules import find_rule
from tangentgen.rules.record import Style
from tangentgen.tangents.paths import is_numeric
from tangentgen.tangents.seeds import SeedError, checked_seed
from tangentgen.tangents.zeros import zero_like

_NO_LEVEL, _FIRST = (0, 0), (0, 1)
_serials = itertools.count(1)


def _refuse_conversion(self: "Dual") -> Any:
    raise DualError(
        "A Dual cannot become a plain number, because its tangent would be lost. Use NumPy's "
        "function (np.sin, not math.sin) or Dual.apply(math.sin, x), give an array that holds "
        "Duals dtype=object, or take .value."
    )


def _binary(function: Any, is_reflected: bool = False) -> Callable[..., Any]:
    def method(self: "Dual", other: Any) -> Any:
        if type(other) not in PLAIN and not isinstance(other, _OPERANDS):
            return NotImplemented
        return elementwise(function, (other, self) if is_reflected else (self, other))

    return method


def _unary(function: Any) -> Callable[..., Any]:
    return lambda self: elementwise(function, (self,))


def _on_values(function: Any) -> Callable[..., Any]:
    """A test or a step, which has no tangent."""
    return lambda *operands: function(*map(innermost, operands))


class Dual(Parts):
    """`value + tangent * ε`, where ε² = 0.

    A tangent with one more axis than the value holds several directions. Either part may be a
    Dual itself, and then has an ε of its own.
    """

    __slots__ = ()
    __module__ = "tangentgen"

    def __new__(cls, value: Any, tangent: Any = None) -> Any:
        if type(value) is float and type(tangent) is float:
            return make(value, tangent, _FIRST, None)
        value, tangent = gathered(value), gathered(tangent)
        serial, depth = max(getattr(part, "_level", _NO_LEVEL) for part in (value, tangent))
        return _checked(value, tangent, (serial, depth + 1))

    @property
    def value(self) -> Any:
        return self._value

    @property
    def tangent(self) -> Any:
        return self._tangent

    @staticmethod
    def apply(function: Any, /, *args: Any, **kwargs: Any) -> Any:
        """Call a function through its rule, such as `math.sin` or one with a rule of your own."""
        return dispatch(function, args, kwargs)

    @staticmethod
    def derivative(f: Callable[[Any], Any], x: Any) -> Any:
        """The derivative of `f` at the number `x`, by an ε that no other number has."""
        if np.ndim(innermost(x)):
            raise SeedError("Dual.derivative is taken by one number, not by an array.")
        level = next(_serials), 0
        result = f(_checked(x, 1.0, level))
        if max(levels_in(result, {}), default=level) > level:
            raise DualError("The function returns a Dual of its own making. Return its parts.")
        value, tangent = split(result, level, None)
        return zero_like(innermost(value)) if tangent is None else tangent

    # The algebra of a + bε

    def dual_conjugate(self) -> Any:
        """a - bε. `conjugate` is the complex one, which NumPy's `var` and `vdot` rely on."""
        return make(self._value, -self._tangent, self._level, self._directions)

    def magnitude(self) -> Any:
        """|a|, the root of the product with the dual conjugate. `abs` keeps the tangent."""
        return abs(self._value)

    def polar(self) -> tuple[Any, Any]:
        """r = a and θ = b / a, such that a + bε = r exp(θε)."""
        if np.any(self._value == 0):
            raise ZeroDivisionError("A dual number whose value is zero has no polar form.")
        lifted = self._directions and np.ndim(innermost(self))
        return self._value, self._tangent / (self._value[..., None] if lifted else self._value)

    # Python's numbers

    __add__, __radd__ = _binary(operator.add), _binary(operator.add, True)
    __sub__, __rsub__ = _binary(operator.sub), _binary(operator.sub, True)
    __mul__, __rmul__ = _binary(operator.mul), _binary(operator.mul, True)
    __truediv__, __rtruediv__ = _binary(operator.truediv), _binary(operator.truediv, True)
    __floordiv__, __rfloordiv__ = _binary(operator.floordiv), _binary(operator.floordiv, True)
    __mod__, __rmod__ = _binary(operator.mod), _binary(operator.mod, True)
    __divmod__, __rdivmod__ = _binary(divmod), _binary(divmod, True)
    __pow__, __rpow__ = _binary(operator.pow), _binary(operator.pow, True)
    __matmul__, __rmatmul__ = _binary(operator.matmul), _binary(operator.matmul, True)
    __neg__, __pos__, __abs__ = _unary(operator.neg), _unary(operator.pos), _unary(abs)
    conj = conjugate = _unary(np.conjugate)
    real, imag = property(_unary(np.real)), property(_unary(np.imag))

    __lt__, __le__ = _on_values(operator.lt), _on_values(operator.le)
    __gt__, __ge__ = _on_values(operator.gt), _on_values(operator.ge)
    __eq__, __ne__ = _on_values(operator.eq), _on_values(operator.ne)
    __bool__, __int__, __round__ = _on_values(bool), _on_values(int), _on_values(round)
    __floor__, __ceil__ = _on_values(math.floor), _on_values(math.ceil)
    __trunc__ = _on_values(math.trunc)
    __float__ = __complex__ = _refuse_conversion
    __hash__ = None  # type: ignore[assignment]  # a cache would mix up tangents of equal values

    def __repr__(self) -> str:
        return f"Dual({self._value!r}, {self._tangent!r})"

    def __str__(self) -> str:
        return format(self)

    def __format__(self, specification: str) -> str:
        def part(each: Any) -> str:
            if isinstance(each, np.ndarray):
                return np.array2string(each, formatter={"all": part}, separator=", ")
            text = format(each, specification)
            return f"({text})" if isinstance(each, Dual) else text.removesuffix(".0")

        value, tangent = part(self._value), part(self._tangent)
        depth = 1 + max(map(_depth, (self._value, self._tangent)))
        sign = "-" if tangent.startswith("-") and not isinstance(self._tangent, complex) else "+"
        tangent = tangent[1:] if sign == "-" else tangent
        return f"{value} {sign} {tangent}ε{depth if depth > 1 else ''}"

    def __reduce__(self) -> tuple[Any, ...]:
        return make, (self._value, self._tangent, self._level, self._directions)

    # NumPy

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        (out,) = options.pop("out", None) or [None]
        if method == "at" or not (out is None or getattr(out, "dtype", None) == np.dtype(object)):
            _refuse_conversion(self)
        if method == "__call__" and not options:
            result = elementwise(ufunc, inputs)
        else:
            function = ufunc if method == "__call__" else getattr(ufunc, method)
            result = dispatch(function, inputs, options)
        if out is None:
            return result
        out[...] = np.asarray(result, object)
        return out

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        rule = find_rule(function)
        if kwargs.get("out") is not None or (rule and rule.writes):
            raise DualError(_IMMUTABLE)
        if rule and rule.style is Style.CONSTANT and kwargs.get("dtype") in (object, "O"):
            return function(*map(innermost, args), **kwargs)
        return dispatch(function, args, kwargs)

    def __getattr__(self, name: str) -> Any:
        """For an array of objects, `np.sin` calls the method `sin` of each."""
        if not name.startswith("_") and isinstance(ufunc := vars(np).get(name), np.ufunc):
            return functools.partial(ufunc, self)
        raise AttributeError(f"'Dual' object has no attribute {name!r}")


_IMMUTABLE = "A Dual cannot be written to. Build a new one, or use an array with dtype=object."
_OPERANDS = (Dual, numbers.Number, np.ndarray, np.bool_)


class DualArray(Dual):
    """A Dual whose value is an array. A scalar must not look like a sequence to NumPy."""

    __slots__ = ()
    _METHODS = frozenset(
        "sum mean prod min max std var cumsum cumprod dot reshape ravel flatten transpose squeeze "
        "swapaxes trace diagonal clip copy take repeat argmin argmax argsort".split()
    )

    def __len__(self) -> int:
        return len(self._value)

    def __getitem__(self, index: Any) -> Any:
        if type(index) is not int:
            return dispatch(operator.getitem, (self, index), {})
        return joined(self._value[index], self._tangent[index], self._level, self._directions)

    def __setitem__(self, index: Any, value: Any) -> None:
        raise DualError(_IMMUTABLE)

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self)))

    def __getattr__(self, name: str) -> Any:
        if name in ("shape", "ndim", "size"):
            return getattr(self._value, name)
        if name == "T":
            return np.transpose(self)
        if name in self._METHODS:
            return lambda *args, **kwargs: dispatch(name, (self, *args), kwargs)
        return super().__getattr__(name)


Parts.number_type, Parts.array_type = Dual, DualArray


def _depth(number: Any) -> int:
    is_dual = isinstance(number, Dual)
    return 1 + max(_depth(number._value), _depth(number._tangent)) if is_dual else 0


def _checked(value: Any, tangent: Any, level: Level) -> Any:
    plain, seed = innermost(value), innermost(tangent)
    if not is_numeric(plain):
        raise SeedError(f"The value of a Dual must be a number or an array, not {value!r:.60}.")
    if isinstance(plain, np.ndarray) and plain.dtype.kind in "biu":
        value = plain = plain.astype(float)
    elif np.iscomplexobj(seed) and not np.iscomplexobj(plain):
        value, plain = value + 0j, plain + 0j
    directions = np.shape(seed)[-1] if np.ndim(seed) == np.ndim(plain) + 1 else None
    seed = checked_seed(plain, seed, "the Dual's value", directions)
    return make(value, tangent if isinstance(tangent, Dual) else seed, level, directions)
