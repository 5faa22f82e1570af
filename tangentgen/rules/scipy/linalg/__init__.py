"""Rules for scipy.linalg.

The `overwrite_*` options are left out, and so refused: they destroy what the tangent needs.
Tangents are solved for with check_finite=False, since an infinite slope is a result.
"""

HOLDS_HELPERS = True
