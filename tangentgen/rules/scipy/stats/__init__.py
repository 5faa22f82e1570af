"""Rules for scipy.stats. The value is always SciPy's own, and the rules give only its tangent."""

HOLDS_HELPERS = True
