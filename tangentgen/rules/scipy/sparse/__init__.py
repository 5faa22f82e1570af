"""Rules for scipy.sparse."""

LOADS_IN_PARTS = True
