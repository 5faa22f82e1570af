"""Rules for SciPy, beside their helpers."""

HOLDS_HELPERS = True
WAITING = ("*",)
