"""A curve fit: the size, damping and frequency of a ringing signal, from noisy samples."""

import numpy as np
from scipy.optimize import curve_fit

from tangentgen import jacobian


def ringing(t, size, damping, frequency):
    return size * np.exp(-damping * t) * np.cos(frequency * t)


columns = jacobian(ringing, wrt=("size", "damping", "frequency"))


def ringing_jacobian(t, *parameters):
    """curve_fit wants one matrix, with a column for each parameter."""
    return np.column_stack(columns(t, *parameters))


if __name__ == "__main__":
    t = np.linspace(0.0, 10.0, 400)
    samples = ringing(t, 2.0, 0.3, 1.7) + np.random.default_rng(0).normal(0.0, 0.02, len(t))
    best, covariance = curve_fit(ringing, t, samples, p0=(1.0, 0.1, 1.5), jac=ringing_jacobian)
    errors = np.sqrt(np.diag(covariance))
    for name, value, error in zip(("size", "damping", "frequency"), best, errors):
        print(f"{name}: {value:.4f} +/- {error:.4f}")
