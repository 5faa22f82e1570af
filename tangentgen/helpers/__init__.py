"""Plain functions that generated code calls, and that a generated module carries as text.

A helper module imports the standard library, NumPy, SciPy and other helpers (by
``from tangentgen.helpers.x import y``), and holds only functions and classes, whose names are
unique across the package. A helper is differentiated again for higher orders, so it either has
a rule of its own or is built from functions that have one and never branches on a tangent.
"""

HOLDS_HELPERS = True
