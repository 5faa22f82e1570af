"""Smooth steps, such as `tanh(1e4 * (t - p))`, so steep that a solver takes them for jumps.

That does the value no harm, but the whole derivative by `p` lies inside the step.
"""

from typing import Any

import numpy as np

from tangentgen.rules.scipy.integrate.noise import probed


def real_sum(values: Any) -> float:
    """One real number that has a step wherever the values have one."""
    return float(np.sum(np.real(values) + 0.7 * np.imag(values)))


def steep_step(f: Any, low: float, high: float) -> tuple[float, float]:
    """The middle and the width of a smooth step far narrower than the interval, or NaNs."""
    low, high = start, end = low + 1e-3 * (high - low), high - 1e-3 * (high - low)
    left, right = float(probed(f, low)), float(probed(f, high))
    rises = [abs(right - left)]
    while len(rises) < 50 and rises[-1] < 2 * rises[0]:
        middle = (low + high) / 2
        value = float(probed(f, middle))
        if abs(value - left) > abs(right - value):
            high, right = middle, value
        else:
            low, left = middle, value
        rises.append(abs(right - left))
        if len(rises) > 2 and rises[-1] < 0.3 * rises[-3]:  # by now it is a straight line
            is_clear = min(low - start, end - high) > 8 * (high - low)  # of a singular end
            if is_clear and rises[-1] > 0.01 * rises[0]:
                return middle, high - low
            break
    return np.nan, np.nan


class SwitchWatch:
    """Looks into each sudden turn of an ODE's solution. `z` has the state in its first row."""

    def __init__(self, rate: Any, t: float, z: Any) -> None:
        self.rate, self.points = rate, [(t, z)]
        self.slope: Any = None
        self.bends: list[Any] = [np.inf, np.inf]
        self.tightening = 1.0  # the factor on the tolerances that would resolve every step found
        self.effect = np.zeros(z.shape)  # of those steps on the sensitivities, roughly

    def note_step(self, t: float, z: Any, control: Any) -> None:
        before, old = self.points[-1]
        self.points = [*self.points[-2:], (t, z)]
        slope = (z[0] - old[0]) / (t - before)
        if self.slope is not None:
            turn = np.abs(slope - self.slope)
            bend = turn / abs(t - self.points[0][0])
            was_cut = abs(t - before) < 0.75 * abs(before - self.points[0][0])
            usual = (1.1 if was_cut else 2.5) * np.maximum(*self.bends)
            is_sudden = (bend > usual) & (turn > 1e-3 * control.speed[0])
            if is_sudden.any():
                self.inspect(int(np.argmax(is_sudden * turn / control.typical())), control)
            self.bends = [self.bends[1], bend]
        self.slope = slope

    def rate_between(self, t: float) -> Any:
        (a, first), (b, middle), (c, last) = self.points
        other, end = (a, first) if (t - b) * (a - b) > 0 else (c, last)
        return self.rate(t, middle + (end - middle) * ((t - b) / (other - b)))

    def inspect(self, entry: int, control: Any) -> None:
        low, high = sorted([self.points[0][0], self.points[2][0]])
        middle, width = steep_step(lambda t: real_sum(self.rate_between(t)[0, entry]), low, high)
        if np.isnan(middle):
            return
        behind, inside, ahead = [self.rate_between(middle + n * width) for n in (-8, 0, 8)]
        spike = width * np.abs(inside - (behind + ahead) / 2)
        if np.any((spike > 0.1 * control.rtol * control.peak)[1:]):  # else the step stays put
            self.effect = np.fmax(self.effect, spike)
            allowed = (control.atol + control.rtol * np.abs(self.points[1][1][0]))[entry]
            needed = 1e-3 * width * abs(ahead - behind)[0, entry]
            self.tightening = min(self.tightening, needed / (allowed + 1e-300))
