"""Rules for numpy.linalg.

A spectrum is found in the formula, so that all directions share it. Most rules of the helpers
are handed a value and only say how it moves, so differences cannot check them one by one.
"""

HOLDS_HELPERS = True
