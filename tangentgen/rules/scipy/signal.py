"""Rules for the convolutions and linear filters of scipy.signal."""

from scipy import signal

from tangentgen.rules.declare import named, to_complex, usual
from tangentgen.rules.record import Result

for _names, _options in [
    ("convolve correlate", "method='auto'"),
    ("fftconvolve oaconvolve", "axes=None"),
    ("convolve2d correlate2d", "boundary='fill'"),
]:
    for _function in named(signal, _names):
        usual.bilinear(_function, f"in1, in2, mode='full', {_options}")

# From a * y = b * x, where * convolves. An initial state is left out, and so refused.
usual.formula(
    signal.lfilter,
    "b, a, x, axis=-1",
    "signal.lfilter(b, a, dx, axis=axis) + signal.lfilter(db, a, x, axis=axis) "
    "- signal.lfilter(da, a, out, axis=axis)",
)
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
