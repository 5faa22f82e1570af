"""Rules for scipy.signal."""

HOLDS_HELPERS = True
