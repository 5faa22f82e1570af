"""With those of SciPy."""

import numpy as np
from scipy import fft

from .. import A, T, W, both, call, real

for module in (np.fft, fft):
    for kinds, register in ((("fft", "ifft", "irfft", "hfft"), both), (("rfft", "ihfft"), real)):
        for kind in kinds:
            register(getattr(module, kind), call(W), call(A, 4, 0, "ortho"), call(T, axis=-2))
            for name in (f"{kind}2", f"{kind}n"):
                if hasattr(module, name):
                    register(
                        getattr(module, name),
                        call(T),
                        call(T, (2, 4), (0, 1), "forward"),
                        call(T, axes=(-1, 0)),
                    )
    both([module.fftshift, module.ifftshift], call(W), call(A, axes=1), call(A), call(T, (-1, 0)))
    real([module.fftfreq, module.rfftfreq], call(5, 0.5))
both([fft.dct, fft.idct, fft.dst, fft.idst], call(W), call(A, 3, 4, axis=0, norm="ortho"))
both([fft.dctn, fft.idctn, fft.dstn, fft.idstn], call(A), call(T, 1, axes=(1, 2)))
