"""What differences over a range of steps say about a tangent.

Each array has a row for each step, from the largest down, and a column for each output number.
No one step can be trusted: a large one sees curvature and a small one rounding. So a central
difference counts only as far as its neighbours bear it out.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

RATIO = 10**0.5  # of one step to the next; with a power of two, rounding errors would repeat
_RESOLVED = 0.01  # the relative error below which a difference is a measurement of the slope
_MARGIN = 10.0  # times the estimated error
_VISIBLE = 1e3  # times the rounding error

AGREEMENT, DISAGREEMENT, KINK, INCONCLUSIVE = "agreement", "disagreement", "kink", "inconclusive"
VERDICTS = (AGREEMENT, INCONCLUSIVE, DISAGREEMENT, KINK)  # the last that occurs is reported


class Finding(NamedTuple):
    verdict: str
    slope: Any  # by the differences
    error: float  # their own, as estimated
    step: float
    remark: str = ""
    is_measured: bool = True  # rather than just too small to contradict


@dataclass
class Samples:
    steps: Any
    centre: Any
    ahead: Any  # NaN where the function is not defined
    behind: Any
    scale: float  # of the input, in units of the step
    epsilon: Any  # of each output, or of the input if that is coarser

    @functools.cached_property
    def forward(self) -> Any:
        return (self.ahead - self.centre) / self.steps[:, None]

    @functools.cached_property
    def backward(self) -> Any:
        return (self.centre - self.behind) / self.steps[:, None]

    @functools.cached_property
    def central(self) -> Any:
        """One-sided at the edge of the function's domain."""
        both = (self.ahead - self.behind) / (2 * self.steps[:, None])
        either = np.where(np.isfinite(self.forward), self.forward, self.backward)
        return np.where(np.isfinite(both).any(axis=0), both, either)

    @functools.cached_property
    def rounding(self) -> Any:
        """The least error of a difference."""
        size = np.fmax(abs(self.centre), np.fmax(abs(self.ahead), abs(self.behind)))
        return self.epsilon * size / self.steps[:, None]

    @functools.cached_property
    def errors(self) -> Any:
        slopes = self.central
        errors = np.full(slopes.shape, np.inf)
        inner = slopes[:-2]
        errors[:-2] = np.maximum(abs(inner - slopes[1:-1]), abs(inner - slopes[2:]) / RATIO)
        errors[1:] = np.maximum(errors[1:], abs(slopes[1:] - slopes[:-1]) / RATIO**2)
        errors += self.rounding
        return np.where(np.isfinite(errors), errors, np.inf)


class Comparison:
    """The verdict on each output number. `sample(step)` evaluates the function once more."""

    def __init__(
        self, samples: Samples, tangent: Any, rtol: Any, sample: Callable[[float], Any]
    ) -> None:
        self.samples, self.tangent, self.rtol, self.sample = samples, tangent, rtol, sample
        self.columns = np.arange(len(tangent))
        self.best, self.is_measured, self.agrees = self._match()

    def _match(self) -> tuple[Any, Any, Any]:
        """The step that tells most, whether it measures a slope, and whether that is ours."""
        samples, columns = self.samples, self.columns
        slopes, errors = samples.central, samples.errors
        sizes, gaps = abs(slopes), abs(slopes - self.tangent)
        resolved = (errors <= _RESOLVED * sizes) & (sizes > 0) & np.isfinite(sizes)
        measured = resolved.any(axis=0)
        relative = np.where(resolved, errors / sizes, np.inf)
        best = np.where(measured, relative.argmin(axis=0), errors.argmin(axis=0))
        # What cancels to zero leaves the rounding error of its terms, whose size is unknown.
        floor = _VISIBLE * samples.epsilon * np.maximum(abs(samples.centre), 1) / samples.scale
        allowed = _MARGIN * errors + self.rtol * sizes + np.where(measured, 0, floor)
        matches = (gaps <= allowed) & np.isfinite(errors)
        # A function may have another slope on another scale: beside a kink, or with a ripple.
        is_finer = np.arange(len(slopes))[:, None] > best
        is_flat = is_finer & (errors <= _RESOLVED * sizes[best, columns])
        apart = abs(slopes - slopes[best, columns]) > _MARGIN * (errors + errors[best, columns])
        others = matches & (resolved | is_flat) & apart & measured
        switches = others.any(axis=0) & ~matches[best, columns]
        best = np.where(switches, np.where(others, errors, np.inf).argmin(axis=0), best)
        return best, measured, matches[best, columns]

    def worst(self) -> tuple[int, Finding]:
        """The output number that fares worst, and how."""
        samples, columns = self.samples, self.columns
        slopes, errors = samples.central[self.best, columns], samples.errors[self.best, columns]

        def found(
            column: Any, verdict: str, remark: str = "", row: Any = None
        ) -> tuple[int, Finding]:
            row = self.best[column] if row is None else row
            slope, error = samples.central[row, column], samples.errors[row, column]
            step, measured = float(samples.steps[row]), bool(self.is_measured[column])
            return int(column), Finding(verdict, slope, float(error), step, remark, measured)

        for column in np.flatnonzero(self._diverges())[:1]:
            return found(column, KINK, "The function jumps here, or its slope is infinite.")
        corners = self._corners()
        for column in np.flatnonzero(corners.any(axis=0))[:1]:
            rows = np.flatnonzero(corners[:, column])
            row = rows[len(rows) // 2] + 1
            left, right = (side[row, column] for side in (samples.backward, samples.forward))
            remark = f"The slope is {left + 0.0:.4g} on the left, {right + 0.0:.4g} on the right."
            return found(column, KINK, remark, row)
        natural = np.fmax(abs(self.tangent), abs(samples.centre) / samples.scale)
        natural = np.fmax(natural, np.fmax(abs(samples.forward[0]), abs(samples.backward[0])))
        is_sharp = (errors <= _RESOLVED * natural) | (errors <= np.sqrt(samples.epsilon))
        is_clear = self.is_measured | (is_sharp & np.isfinite(errors))
        gaps = np.nan_to_num(abs(slopes - self.tangent), nan=np.inf)
        if (wrong := is_clear & ~self.agrees).any():
            return found(np.where(wrong, gaps, -1).argmax(), DISAGREEMENT)
        trends = self._trends()
        for column in np.flatnonzero(trends.any(axis=0) & self.agrees)[:3]:
            row = np.where(trends[:, column], samples.errors[:-2, column], np.inf).argmin()
            if width := self._stair_width(column, row):
                remark = (
                    f"The function climbs in stairs about {width:.1g} wide, as a bisection or "
                    "rounding does, and the tangent is the slope of one stair."
                )
                return found(column, DISAGREEMENT, remark, row)
        if not is_clear.all():
            remark = (
                "The differences settle on no value: the function is noisy or undefined nearby."
            )
            return found(is_clear.argmin(), INCONCLUSIVE, remark)
        return found(
            np.where(self.is_measured, gaps / abs(slopes + 1e-300), -1).argmax(), AGREEMENT
        )

    def _diverges(self) -> Any:
        """Whether a one-sided difference grows steadily down to the smallest step."""
        samples = self.samples
        count = min(10, len(samples.steps) // 2)
        steps, found = samples.steps[-count:], np.zeros(len(self.tangent), bool)
        for side in (samples.forward[-count:], samples.backward[-count:]):
            power = -np.log((side[1:] / side[:-1]).real) / np.diff(np.log(steps))[:, None]
            is_steady = (power > 0.08) & (abs(power - power[0]) < 0.1)
            is_visible = abs(side) > _MARGIN * samples.rounding[-count:]
            found |= is_steady.all(axis=0) & is_visible.all(axis=0)
        return found

    def _corners(self) -> Any:
        """The steps from which the two sides keep their distance, with no smooth part below."""
        samples = self.samples
        gaps = samples.forward - samples.backward
        noise = samples.rounding + samples.epsilon * samples.scale * abs(
            samples.central / samples.steps[:, None]
        )
        sizes, is_visible = abs(gaps), abs(gaps) > _MARGIN**2 * noise
        keeps = (abs(gaps[1:] / gaps[:-1] - 1) < 0.05) & is_visible[1:]
        corners = keeps[:-2] & keeps[1:-1] & keeps[2:]
        for column in np.flatnonzero(corners.any(axis=0)):
            gap = sizes[np.flatnonzero(corners[:, column])[-1], column]
            closed = ~(sizes[:, column] > 0.1 * gap + _MARGIN * noise[:, column])
            stays_closed = np.logical_and.accumulate(closed[::-1])[::-1]
            if (stays_closed & (_MARGIN**2 * noise[:, column] < gap)).any():
                corners[:, column] = False
        return corners

    def _trends(self) -> Any:
        """The steps from which both sides follow a slope that is not the tangent."""
        samples = self.samples
        gaps = samples.central - self.tangent
        sizes = abs(gaps)
        even = abs(samples.forward - samples.backward) < 0.5 * sizes
        even &= sizes > _VISIBLE * samples.rounding
        even &= sizes > np.maximum(0.01 * abs(self.tangent), self.rtol * abs(samples.central))
        keeps = even[1:] & even[:-1] & (abs(gaps[1:] / gaps[:-1] - 1) < 0.15)
        is_coarser = np.arange(len(keeps) - 1)[:, None] < self.best
        return keeps[1:] & keeps[:-1] & is_coarser

    def _stair_width(self, column: Any, row: Any) -> float:
        """How far it is to the jump at which the function leaves the tangent; 0 if it has none."""
        samples, tangent = self.samples, self.tangent[column]
        trend = abs(samples.central[row, column] - tangent)
        for sign, side in ((1, samples.forward), (-1, samples.backward)):
            gaps = abs(side[:, column] - tangent)
            leaves = (gaps > 0.1 * trend) & (gaps > _MARGIN * samples.rounding[:, column])
            last = max(np.flatnonzero(leaves), default=len(gaps) - 1)
            # A wide stair, such as that of floor(x), is meant.
            widest = max(0.01 * min(samples.scale, 1), 1e-5 * samples.scale)
            if last + 1 == len(gaps) or samples.steps[last + 1] > widest:
                continue

            def offset(step: float, sign: int = sign) -> tuple[float, Any]:
                return step, self.sample(sign * step)[column] - sign * step * tangent

            low, high = offset(samples.steps[last + 1]), offset(samples.steps[last])
            whole = abs(high[1] - low[1])
            for _ in range(12):
                middle = offset((low[0] + high[0]) / 2)
                is_below = abs(middle[1] - low[1]) > abs(high[1] - middle[1])
                low, high = (low, middle) if is_below else (middle, high)
            if abs(high[1] - low[1]) > 0.1 * whole:
                return float(high[0])
        return 0.0
