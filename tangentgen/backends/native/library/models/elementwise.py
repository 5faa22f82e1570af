"""Functions of each entry that are made of others."""

from typing import Any

import numpy as np

from tangentgen.backends.native.library.models.hints import in_any_order
from tangentgen.backends.native.library.registry import stands_for

_LARGEST = float(np.finfo(float).max)


@stands_for(np.clip, np.ndarray.clip)
def _clip(a: Any, low: Any, high: Any, /) -> Any:
    if high is None:
        return np.maximum(a, low)
    return np.minimum(a if low is None else np.maximum(a, low), high)


@stands_for(np.logaddexp)
def _logaddexp(x: Any, y: Any, /) -> Any:
    gap = np.where(np.equal(x, y), 0, np.abs(np.subtract(x, y, dtype=np.result_type(x, y, 1.0))))
    return np.maximum(x, y) + np.log1p(np.exp(-gap))


@stands_for("scipy.special.expit")
def _expit(x: Any, /) -> Any:
    return 1 / (1 + np.exp(np.negative(x, dtype=np.result_type(x, 1.0))))


@stands_for(np.sinc)
def _sinc(x: Any) -> Any:
    angle = np.pi * np.asarray(x)
    return np.where(angle == 0, 1.0, np.sin(angle) / angle)[()]


@stands_for(np.select)
def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    if len(condlist) != len(choicelist) or isinstance(condlist, np.ndarray):
        raise NotImplementedError
    if not all([np.asarray(each).dtype == bool for each in condlist]) or not condlist:
        raise TypeError
    if np.ndim(default):
        raise NotImplementedError
    chosen = np.asarray(default, np.result_type(*[_typed(each) for each in choicelist], default))
    for place in range(len(condlist) - 1, -1, -1):
        chosen = np.where(condlist[place], choicelist[place], chosen)
    return in_any_order(chosen)


def _typed(choice: Any) -> Any:
    return np.asarray(choice) if np.ndim(choice) else choice


@stands_for(np.isclose)
def _isclose(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8) -> Any:
    x, y = _typed(a), _typed(b) * 1.0
    is_near = np.less_equal(abs(x - y), atol + rtol * abs(y))
    return (is_near & np.isfinite(y) | np.equal(x, y))[()]


@stands_for(np.allclose)
def _allclose(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8) -> bool:
    return bool(np.all(np.isclose(a, b, rtol, atol)))


@stands_for(np.angle)
def _angle(z: Any) -> Any:
    z = np.asarray(z)
    return np.arctan2(z.imag, z.real) if np.iscomplexobj(z) else np.arctan2(0, z)


@stands_for(np.round, np.around, np.ndarray.round)
def _round(a: Any, decimals: int = 0) -> Any:
    if np.result_type(np.asarray(a)) != np.float64 or not 0 <= decimals <= 15:
        raise NotImplementedError
    rounded = np.rint(np.multiply(a, 10.0**decimals)) / 10.0**decimals
    if np.any(np.isinf(rounded)):
        raise OverflowError
    return rounded


@stands_for(np.nan_to_num)
def _nan_to_num(x: Any, *, nan: Any = 0.0, posinf: Any = None, neginf: Any = None) -> Any:
    x = np.asarray(x)
    if x.dtype != np.float64 or np.ndim(nan) or np.ndim(posinf) or np.ndim(neginf):
        raise NotImplementedError
    high, low = _LARGEST if posinf is None else posinf, -_LARGEST if neginf is None else neginf
    finite = np.where(x == np.inf, float(high), np.where(x == -np.inf, float(low), x))
    return np.where(x != x, float(nan), finite)[()]
