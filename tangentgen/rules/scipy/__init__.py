"""Rules for SciPy, beside their helpers."""

HOLDS_HELPERS = True
LOADS_IN_PARTS = True
