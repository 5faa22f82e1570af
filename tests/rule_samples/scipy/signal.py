import numpy as np
from scipy import signal

from .. import A, S, U, W, both, call, draw, real

LONG, IMAGE = draw(40), draw(6, 7)
both(
    [signal.convolve, signal.correlate, signal.fftconvolve, signal.oaconvolve],
    call(W, U),
    call(IMAGE, S, "same"),
    call(U, W, mode="valid"),
)
both([signal.convolve2d, signal.correlate2d], call(IMAGE, S), call(IMAGE, S, "same", "symm"))
POLES = np.array([2.0, -0.7, 0.3])
both(signal.lfilter, call(U, POLES, W), call(U, 1.5, IMAGE, axis=0), call([0.5], [1, -0.5], W))
SECTIONS = signal.butter(2, 0.3, output="sos")
real([signal.sosfilt, signal.sosfiltfilt], call(SECTIONS, LONG))
real(signal.filtfilt, call(U, POLES, LONG), call(U, POLES, LONG, padtype="even"))
real(signal.savgol_filter, call(LONG, 5, 2), call(IMAGE, 5, 2, 1, mode="constant", cval=0.5))
real(signal.detrend, call(W), call(IMAGE, 0, "constant"))
real(signal.hilbert, call(W), call(A, 8, axis=0))
real([signal.resample, signal.decimate], call(LONG, 4))
real([signal.sosfilt, signal.sosfiltfilt], call(SECTIONS, draw(20, 2), axis=-2))
real(signal.filtfilt, call(U, POLES, draw(20, 2), 0))
real([signal.resample, signal.decimate], call(draw(2, 40), 4, axis=-1))
both(signal.lfilter, call(U, POLES[:2], A, zi=draw(3, 2)), call(U, [2.0], W, zi=U[:2]))
real(signal.upfirdn, call(U, W, 3, 2), call(U, IMAGE, 2, 1, 0, "wrap"))
