"""Finding the compiled leaves under SciPy's Python functions, whose names may change."""

import importlib


def inner_module(name: str) -> object:
    """A module of SciPy's, or None. A leaf that is not found has no rule, and so is refused."""
    try:
        return importlib.import_module(f"scipy.{name}")
    except ImportError:
        return None
