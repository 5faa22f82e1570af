"""Models of random draws whose parameters may vary: a fixed draw, shifted and scaled."""

from typing import Any

import numpy as np


def size_of_draw(size: Any, first: Any, second: Any) -> Any:
    return np.broadcast_shapes(np.shape(first), np.shape(second)) or None if size is None else size


def drawn_normal(source: Any, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
    if np.any(np.less(scale, 0)):
        raise ValueError("scale < 0")
    return np.add(loc, np.multiply(scale, source.standard_normal(size_of_draw(size, loc, scale))))


def drawn_uniform(source: Any, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
    share = source.random(size_of_draw(size, low, high))
    return np.add(low, np.multiply(np.subtract(high, low), share))
