"""Rules for scipy.spatial."""

HOLDS_HELPERS = True
