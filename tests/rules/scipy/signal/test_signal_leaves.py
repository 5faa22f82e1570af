"""Filters with states, and peaks, through the Python functions that SciPy has above them."""

import numpy as np
import pytest
import scipy
from library_checks import programs
from scipy import signal

from tangentgen import derivative

P = np.array([0.8, -1.7, 0.4])
T = np.linspace(0.0, 9.0, 40)


def with_sections(p):
    sections = np.array([[p[0], 0.3, p[1], 1, p[2], 0.1], [1.0, p[2], 0.2, 1, -0.5, p[2] / 2]])
    y, state = signal.sosfilt(sections, np.sin(p[0] * T), zi=np.outer(p[:2], p[1:]))
    return np.append(y, state)


def with_a_steady_start(p):
    return signal.lfilter_zi(p, [1 + p[0] - P[0], p[2]])


def with_peaks(p):
    wave = np.sin(3 * p[0] * T) + p[2] * np.cos(p[1] * T)
    found = signal.find_peaks(wave, prominence=0.5, width=1, rel_height=p[2])[1]
    return np.stack([found[name] for name in ("prominences", "widths", "left_ips")])


@programs(globals())
def test_against_differences(f, check):
    if f is with_sections and np.lib.NumpyVersion(scipy.__version__) < "1.17.0":
        pytest.skip("An older sosfilt sets the shape of an array, which is refused.")
    check(f, P)


def width(share):
    return signal.peak_widths(np.array([0.0, 1, 2, 3, 4, 2, 0]), [4], share)[0][0]


def test_a_crossing_that_lies_on_a_sample_still_moves():
    assert derivative(width)(0.5) == 6
