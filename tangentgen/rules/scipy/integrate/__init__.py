"""Rules for scipy.integrate."""

HOLDS_HELPERS = True
