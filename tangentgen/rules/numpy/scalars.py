"""Arithmetic on single numbers, for the kernels of helpers. A compiler specialises it by type."""

from typing import Any

import numpy as np


def scalar_quotient(a: Any, b: Any) -> Any:
    """a / b. Numba's complex division raises at 0 under either error model."""
    return a / b


def real_or_complex(like: Any, real: Any, imag: Any) -> Any:
    """complex(real, imag) if `like` is complex, else the real part."""
    return complex(real, imag) if isinstance(like, complex) else real


def scalar_power(base: Any, exponent: Any) -> Any:
    """base ** exponent, without the exception that Numba has for a complex 0."""
    if base == 0 and exponent != 0:
        return 0.0 if exponent.real > 0 else np.inf
    return (base + 0.0) ** exponent
