"""Rules for `bisect`."""

import bisect
from typing import Any

from tangentgen.rules.declare import constant, model
from tangentgen.rules.record import Result


def insert_sorted(a: Any, x: Any, lo: int = 0, hi: int | None = None) -> None:
    a.insert(bisect.bisect_right(a, x, lo, hi), x)


constant([bisect.bisect_left, bisect.bisect_right], Result.INTEGER)
model(bisect.insort_right, insert_sorted)
