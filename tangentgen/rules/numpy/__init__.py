"""Rules for NumPy, beside their helpers."""

HOLDS_HELPERS = True
WAITING = "fft", "linalg", "polynomial"  # until one of NumPy's functions is not found
