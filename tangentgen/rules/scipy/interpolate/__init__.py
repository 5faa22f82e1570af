"""Rules for scipy.interpolate."""

HOLDS_HELPERS = True
