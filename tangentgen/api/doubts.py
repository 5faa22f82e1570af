"""Tangents that are right only for some uses, such as those of a repeated eigenvalue that splits.

A sum over the repeat has a derivative and its largest member has none. To tell the two apart the
function runs again, with the doubtful tangents changed in a way that the sum does not notice.
"""

import functools
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from tangentgen.api import gaps
from tangentgen.api.replay import Replay
from tangentgen.frontend.origin import is_helper
from tangentgen.frontend.verify import nested_codes
from tangentgen.observers import blame, reports
from tangentgen.options import Observer
from tangentgen.rules.numpy.undefined import explain_nan, is_doubted


@functools.cache
def may_raise_doubts(helper: Any) -> bool:
    """Whether it can come to call `is_doubted` or `explain_nan`."""
    found = [helper]
    for function in (each for each in found if isinstance(each, types.FunctionType)):
        codes = function.__code__, *nested_codes(function.__code__)
        named = [function.__globals__.get(name) for code in codes for name in code.co_names]
        found += [each for each in dict.fromkeys(filter(is_helper, named)) if each not in found]
    return is_doubted in found or explain_nan in found


def run_with_doubts(
    function: Callable[..., Any], arguments: Any, observer: Observer, has_aux: bool = False
) -> Any:
    token = blame.DOUBTS.set(doubts := blame.Doubts())
    try:
        result = function(*arguments)
        if doubts.causes and observer in (Observer.TIES, Observer.WARN, Observer.RAISE):
            causes, doubts.is_probing = list(doubts.causes), True
            if _depends_on_them(function, arguments, result, has_aux):
                for reason, location in causes:
                    reports.report_doubt(observer, reason, location)
        return result
    finally:
        blame.DOUBTS.reset(token)


def _depends_on_them(
    function: Callable[..., Any], arguments: Any, result: Any, has_aux: bool
) -> bool:
    """True also where a second run cannot tell."""
    replay = Replay([function, arguments])
    if replay.obstacle:
        return True
    token = reports.ON_KINK.set(lambda kink: None)
    try:
        with replay.unnoticed():
            again = function(*arguments)
            result, again = (result[0], again[0]) if has_aux else (result, again)
            again = gaps.mapped(again, np.copy)
    except Exception:
        return True
    finally:
        reports.ON_KINK.reset(token)
    for first, second in gaps.blocks(result, again):
        known = np.isfinite(first)  # a NaN has its own warning
        scale = (
            np.abs(first[known]).max(initial=0) * np.finfo(np.result_type(first, 1.0)).eps ** 0.5
        )
        if first.shape != second.shape or not np.allclose(first[known], second[known], 0, scale):
            return True
    return False
