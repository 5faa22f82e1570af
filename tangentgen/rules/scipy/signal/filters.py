"""Rules for the convolutions and linear filters of scipy.signal."""

from typing import Any

import numpy as np
from scipy import signal

from tangentgen.rules.declare import model, named, to_complex, usual
from tangentgen.rules.numpy.axes import in_precision_of
from tangentgen.rules.numpy.equivalents import moving_as
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.private import inner_module
from tangentgen.tangents.zeros import constant


def stateful_tangent(
    b: Any, db: Any, a: Any, da: Any, x: Any, dx: Any, zi: Any, dzi: Any, out: Any, axis: int = -1
) -> tuple[Any, Any]:
    """The states enter a * y = b * x as further terms, each times a[0]."""
    y, zf = out
    b, db, a, da = np.atleast_1d(b), np.atleast_1d(db), np.atleast_1d(a), np.atleast_1d(da)
    growth, rest = da[0] / a[0], np.zeros(zf.shape)
    by_x = signal.lfilter(b, a, dx, axis, np.add(dzi, np.multiply(zi, growth)))
    by_b = signal.lfilter(db, a, x, axis, rest)
    by_a = signal.lfilter(np.append(da, np.zeros(max(len(b) - len(a), 0))), a, y, axis, rest)
    dzf = by_x[1] + by_b[1] - by_a[1] - zf * growth
    return in_precision_of(y, by_x[0] + by_b[0] - by_a[0]), in_precision_of(zf, dzf)


def steady_states(b: Any, a: Any) -> Any:
    """SciPy's source skips its division where a[0] is 1, and with that the slope by a[0]."""
    value = signal.lfilter_zi(constant(b), constant(a))
    top = np.append(b, np.zeros(len(value) + 1 - np.size(b)))
    bottom = np.append(a, np.zeros(len(value) + 1 - np.size(a)))
    terms = (top - bottom * np.sum(top) / np.sum(bottom)) / bottom[0]
    return moving_as(value, np.cumsum(terms[:0:-1])[::-1])


def in_sections(sos: Any, x: Any, zi: Any) -> None:
    """The leaf under sosfilt. It filters each row of x in place, and updates the states."""
    start = np.swapaxes(constant(zi), 0, 1)
    value, final = signal.sosfilt(constant(sos), constant(x), zi=start)
    y = x
    for i in range(len(sos)):
        y, state = signal.lfilter(sos[i, :3], np.append(1, sos[i, 4:]), y, zi=zi[:, i])
        zi[:, i] = moving_as(final[i], state)
    x[...] = moving_as(value, y)


for _names, _options in [
    ("convolve correlate", "method='auto'"),
    ("fftconvolve oaconvolve", "axes=None"),
    ("convolve2d correlate2d", "boundary='fill'"),
]:
    for _function in named(signal, _names):
        usual.bilinear(_function, f"in1, in2, mode='full', {_options}")

usual.bilinear(signal.upfirdn, "h, x, up=1, down=1, axis=-1, mode='constant'", discrete="up down")

# From a * y = b * x, where * convolves
usual.formula(
    signal.lfilter,
    "b, a, x, axis=-1, zi=None",
    "signal.lfilter(b, a, dx, axis=axis) + signal.lfilter(db, a, x, axis=axis) "
    "- signal.lfilter(da, a, out, axis=axis) if zi is None "
    "else stateful_tangent(b, db, a, da, x, dx, zi, dzi, out, axis=axis)",
    result=Result.NUMERIC_OR_SEVERAL,
    unless_given=("zi", Result.NUMERIC),
)
model(signal.lfilter_zi, steady_states)
model(named(inner_module("signal._sosfilt"), "_sosfilt"), in_sections)
usual.linear(signal.sosfilt, "sos, x, axis=-1", "x")
usual.linear(
    signal.filtfilt, "b, a, x, axis=-1, padtype='odd', padlen=None, method='pad', irlen=None", "x"
)
usual.linear(signal.sosfiltfilt, "sos, x, axis=-1, padtype='odd', padlen=None", "x")
usual.linear(
    signal.savgol_filter,
    "x, window_length, polyorder, deriv=0, delta=1.0, axis=-1, mode='interp', cval=0.0",
    "x, cval",
    result=Result.LIKE,
    cast="cval",
)
usual.linear(signal.detrend, "data, axis=-1, type='linear', bp=0", "data", result=Result.LIKE)
to_complex.linear(signal.hilbert, "x, N=None, axis=-1", "x", result=Result.LIKE, discrete="N")
to_complex.linear(
    signal.resample,
    "x, num, *, axis=0, window=None, domain='time'",
    "x",
    result=Result.LIKE,
    discrete="num",
)
usual.linear(
    signal.decimate,
    "x, q, n=None, ftype='iir', axis=-1, zero_phase=True",
    "x",
    result=Result.LIKE,
    discrete="n",
)
