"""Rules for the convolutions and linear filters of scipy.signal."""

from scipy import signal

from tangentgen.rules.table import Result, formula, linear

_CONVOLUTIONS: list[tuple[str, dict[str, str | None]]] = [
    ("convolve", {"mode": "full", "method": "auto"}),
    ("correlate", {"mode": "full", "method": "auto"}),
    ("fftconvolve", {"mode": "full", "axes": None}),
    ("oaconvolve", {"mode": "full", "axes": None}),
    ("convolve2d", {"mode": "full", "boundary": "fill"}),
    ("correlate2d", {"mode": "full", "boundary": "fill"}),
]
for _name, _options in _CONVOLUTIONS:
    _passed = ", ".join(f"{option}={option}" for option in _options)
    formula(
        getattr(signal, _name),
        "in1, in2, " + ", ".join(f"{option}={value!r}" for option, value in _options.items()),
        f"signal.{_name}(din1, in2, {_passed}) + signal.{_name}(in1, din2, {_passed})",
    )

# From a * y = b * x, where * convolves. An initial state is left out, and so refused.
formula(
    signal.lfilter,
    "b, a, x, axis=-1",
    "signal.lfilter(b, a, dx, axis=axis) + signal.lfilter(db, a, x, axis=axis) "
    "- signal.lfilter(da, a, out, axis=axis)",
    result=Result.NUMERIC,
)
linear(signal.sosfilt, "sos, x, axis=-1", "x")
linear(
    signal.filtfilt, "b, a, x, axis=-1, padtype='odd', padlen=None, method='pad', irlen=None", "x"
)
linear(signal.sosfiltfilt, "sos, x, axis=-1, padtype='odd', padlen=None", "x")
linear(
    signal.savgol_filter,
    "x, window_length, polyorder, deriv=0, delta=1.0, axis=-1, mode='interp', cval=0.0",
    "x, cval",
    result=Result.LIKE,
)
linear(signal.detrend, "data, axis=-1, type='linear', bp=0", "data", result=Result.LIKE)
linear(signal.hilbert, "x, N=None, axis=-1", "x", result=Result.LIKE)
linear(signal.resample, "x, num, *, axis=0, window=None, domain='time'", "x", result=Result.LIKE)
linear(
    signal.decimate, "x, q, n=None, ftype='iir', axis=-1, zero_phase=True", "x", result=Result.LIKE
)
