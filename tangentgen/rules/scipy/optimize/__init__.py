"""Rules for scipy.optimize. No starting point, tolerance or given Jacobian moves a root."""

HOLDS_HELPERS = True
