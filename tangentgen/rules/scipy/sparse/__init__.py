"""Rules for scipy.sparse.

Invariant: a tangent has its matrix's class, and floats for entries. So a conversion that returns
the matrix itself, or shares its memory, does the same with the tangent.
"""

HOLDS_HELPERS = True
WAITING = ("linalg",)
