"""Rules for NumPy, beside their helpers."""

HOLDS_HELPERS = True
WAITING = "fft", "polynomial"  # NumPy itself imports these only when they are used
