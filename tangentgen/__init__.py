"""Source-to-source forward-mode automatic differentiation for Python."""

import importlib
from typing import Any

from tangentgen import runtime as runtime
from tangentgen.errors import TangentError
from tangentgen.helpers.zeros import constant
from tangentgen.makers.derivative import derivative
from tangentgen.makers.showing import source
from tangentgen.makers.tangent import jvp, tangent
from tangentgen.makers.user_rules import rule

__all__ = ["TangentError", "constant", "derivative", "jvp", "rule", "source", "tangent"]

_HOMES = {
    "gradient": "makers.jacobian",
    "jacobian": "makers.jacobian",
    "hessian": "makers.hessian",
    "trace": "inspection.tracing",
    "check": "inspection.checking",
    "Dual": "inspection.dual",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tangentgen' has no attribute {name!r}")
    return getattr(importlib.import_module(f"tangentgen.{_HOMES[name]}"), name)
