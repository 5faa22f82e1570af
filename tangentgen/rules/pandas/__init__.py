"""Rules for pandas. `operations.py` lists them; pandas itself computes every value and label."""

HOLDS_HELPERS = True
