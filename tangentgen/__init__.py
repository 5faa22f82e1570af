"""Source-to-source forward-mode automatic differentiation for Python."""

from tangentgen import runtime as runtime
from tangentgen.errors import TangentError, TangentWarning
from tangentgen.helpers.zeros import constant
from tangentgen.inspection.checking import check
from tangentgen.inspection.dual import Dual
from tangentgen.inspection.tracing import trace
from tangentgen.makers.derivative import derivative
from tangentgen.makers.hessian import hessian
from tangentgen.makers.jacobian import gradient, jacobian
from tangentgen.makers.showing import source
from tangentgen.makers.tangent import jvp, tangent
from tangentgen.makers.user_rules import rule
from tangentgen.rules import load_own_tables as _load_own_tables

__all__ = [
    "Dual",
    "TangentError",
    "TangentWarning",
    "check",
    "constant",
    "derivative",
    "gradient",
    "hessian",
    "jacobian",
    "jvp",
    "rule",
    "source",
    "tangent",
    "trace",
]

_load_own_tables()
