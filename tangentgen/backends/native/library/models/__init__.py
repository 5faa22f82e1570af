"""Functions in terms of simpler ones. These are staged in their place, and never run.

A `raise` makes the region give up, so the library itself then deals with the case.
`NotImplementedError` means that the model does not cover these arguments at all.
"""

from tangentgen.backends.native.library.models import (  # noqa: F401
    algebra,
    calculus,
    elementwise,
    python,
    rearranging,
    searching,
    statistics,
)
