"""Rules for the compiled parts of find_peaks, peak_prominences and peak_widths.

Which samples are peaks and bases is discrete. Their heights and crossings move with the signal.
"""

from typing import Any

import numpy as np

from tangentgen.rules.declare import constant, named, usual
from tangentgen.rules.numpy.axes import nonzero_or_one
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.private import inner_module


def prominences_tangent(x: Any, dx: Any, peaks: Any, out: Any) -> Any:
    _, left, right = out
    base = np.where(x[left] >= x[right], left, right)
    return dx[peaks] - dx[base], np.zeros(len(peaks)), np.zeros(len(peaks))


def crossing_tangent(x: Any, dx: Any, place: Any, height: Any, dheight: Any, inward: int) -> Any:
    """Where the signal reaches a height, unless it stays above that as far as the peak's base."""
    outer = (np.floor(place) if inward > 0 else np.ceil(place)).astype(int)
    inner = np.clip(outer + inward, 0, len(x) - 1)
    share, rise = inward * (place - outer), x[inner] - x[outer]
    gap = dheight - (1 - share) * dx[outer] - share * dx[inner]
    return np.where((x[outer] <= height) & (rise > 0), inward * gap / nonzero_or_one(rise), 0.0)


def widths_tangent(x: Any, dx: Any, dheight: Any, out: Any) -> Any:
    _, height, left, right = out
    dleft = crossing_tangent(x, dx, left, height, dheight, 1)
    dright = crossing_tangent(x, dx, right, height, dheight, -1)
    return dright - dleft, dheight, dleft, dright


_leaves = inner_module("signal._peak_finding_utils")
constant(named(_leaves, "_local_maxima_1d"), Result.SEVERAL)
constant(named(_leaves, "_select_by_peak_distance"), Result.NUMERIC)
usual.formula(
    named(_leaves, "_peak_prominences"),
    "x, peaks, wlen",
    "prominences_tangent(x, dx, peaks, out)",
    result=Result.SEVERAL,
    discrete="peaks wlen",
)
usual.formula(
    named(_leaves, "_peak_widths"),
    "x, peaks, rel_height, prominences, left_bases, right_bases",
    "widths_tangent(x, dx, dx[peaks] - dprominences * rel_height - prominences * drel_height, out)",
    result=Result.SEVERAL,
    discrete="peaks left_bases right_bases",
)
