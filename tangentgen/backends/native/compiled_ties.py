"""The tests of ties in compiled code, which goes back to Python only where there may be one."""

from typing import Any

import numba
import numpy as np

from tangentgen.backends.native.by_type import by_type, is_array, is_number, jitted, twin
from tangentgen.observers import reports


@by_type
def _has(outcome: Any, holds: Any) -> Any:
    def anywhere(outcome: Any, holds: bool) -> bool:
        for entry in outcome.flat:
            if (entry != 0) == holds:
                return True
        return False

    if is_number(outcome):
        return lambda outcome, holds: (outcome != 0) == holds
    return anywhere if is_array(outcome) else lambda outcome, holds: False


@by_type
def _may_differ(first: Any, second: Any) -> Any:
    if is_number(first) and is_number(second):
        return lambda first, second: first != second
    return lambda first, second: True


@jitted
def _in_python(*arguments: Any) -> bool:
    with numba.objmode(has_sounded="boolean"):
        has_sounded = reports.report_equality(*arguments)
    return has_sounded


@twin(reports.report_equality)
def _report_equality(
    alarm: int,
    vector: bool,
    a: Any,
    da: Any,
    b: Any,
    db: Any,
    outcome: Any = True,
    holds: bool = True,
    axis: Any = None,
) -> bool:
    if _may_differ(da, db) and _has(outcome, holds):
        return bool(_in_python(alarm, vector, a, da, b, db, outcome, holds, axis))
    return False


@twin(reports.report_nan)
def _report_nan(alarm: int, vector: bool, x: Any, dx: Any) -> bool:
    has_sounded = False
    if _has(np.isnan(x), True):
        with numba.objmode(has_sounded="boolean"):
            has_sounded = reports.report_nan(alarm, vector, x, dx)
    return has_sounded
