"""Derivative rules, in tables keyed by function object."""

import importlib
import sys
import threading
from typing import Any

import numpy as np

from tangentgen.rules.table import RULES, Rule

# A table loads once the library that it describes has, so SciPy is never imported for nothing.
TABLES = {
    "operators": "builtins",
    "elementary": "builtins",
    "elementary_helpers": "builtins",
    "builtin": "builtins",
    "creation": "builtins",
    "inert": "builtins",
    "shaping": "builtins",
    "reductions": "builtins",
    "products": "builtins",
    "signals": "builtins",
    "linalg": "builtins",
    "summaries": "builtins",
    "searching": "builtins",
    "scipy_linalg": "scipy.linalg",
    "scipy_fft": "scipy.fft",
    "scipy_integrate": "scipy.integrate",
    "scipy_optimize": "scipy.optimize",
    "scipy_quadrature": "scipy.integrate",
    "scipy_ode": "scipy.integrate",
    "scipy_interpolate": "scipy.interpolate",
    "scipy_signal": "scipy.signal",
    "scipy_ndimage": "scipy.ndimage",
    "scipy_spatial": "scipy.spatial",
    "scipy_sparse": "scipy.sparse.linalg",
    "special": "scipy.special",
    "bessel_elliptic": "scipy.special",
    "distributions": "scipy.stats",
}

_loaded: set[str] = set()
_modules_seen = [0]
_lock = threading.RLock()


def load_own_tables() -> None:
    """Load the tables for Python and NumPy."""
    for table in (table for table, library in TABLES.items() if library == "builtins"):
        importlib.import_module(f"{__name__}.{table}")


def load_tables(everything: bool = False) -> None:
    """Load the tables of the libraries that are in use, or else all of them."""
    if _modules_seen[0] == len(sys.modules) and not everything:
        return
    with _lock:
        seen = len(sys.modules)
        for table, library in TABLES.items():
            if table not in _loaded and (everything or library in sys.modules):
                importlib.import_module(f"{__name__}.{table}")
                _loaded.add(table)
        _modules_seen[0] = seen


def _may_be_scipy(function: Any) -> bool:
    owners = function, getattr(function, "__self__", None), getattr(function, "__objclass__", None)
    modules = [getattr(each, "__module__", None) or type(each).__module__ for each in owners]
    return isinstance(function, np.ufunc) or any(str(m).startswith("scipy") for m in modules)


def find_rule(function: Any) -> Rule | None:
    """The built-in rule for a function, method or attribute descriptor."""
    if (rule := RULES.get(function)) or not _may_be_scipy(function):
        return rule
    load_tables()
    return RULES.get(function)
