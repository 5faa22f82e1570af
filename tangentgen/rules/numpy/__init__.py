"""Rules for NumPy, beside their helpers."""

HOLDS_HELPERS = True
