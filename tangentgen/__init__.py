"""Source-to-source forward-mode automatic differentiation for Python."""

from tangentgen import startup as _startup  # noqa: F401

# isort: split
from tangentgen import runtime as runtime
from tangentgen.api.derivative import derivative
from tangentgen.api.hessian import hessian
from tangentgen.api.hvp import hvp
from tangentgen.api.jacobian import gradient, jacobian
from tangentgen.api.showing import source
from tangentgen.api.tangent import jvp, tangent
from tangentgen.api.uncertainty.budget import Budget
from tangentgen.api.uncertainty.propagate import propagate
from tangentgen.api.user_rules import rule
from tangentgen.errors import TangentError, TangentWarning
from tangentgen.inspection.checking import check
from tangentgen.inspection.dual import Dual
from tangentgen.inspection.tracing import trace
from tangentgen.rules import load_own_tables as _load_own_tables
from tangentgen.tangents.zeros import constant

__all__ = [
    "Budget",
    "Dual",
    "TangentError",
    "TangentWarning",
    "check",
    "constant",
    "derivative",
    "gradient",
    "hessian",
    "hvp",
    "jacobian",
    "jvp",
    "propagate",
    "rule",
    "source",
    "tangent",
    "trace",
]

_load_own_tables()
