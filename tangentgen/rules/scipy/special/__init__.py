"""Rules for scipy.special. The helpers are derivatives, of any order, that it does not offer.

SciPy returns infinities and nans without a warning, so every pole needs a singular helper.
"""

HOLDS_HELPERS = True
