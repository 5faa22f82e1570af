"""The names that pickles from earlier releases refer to. Only `pickle` imports this."""

import functools
import importlib
import sys
from typing import Any

import tangentgen

Tangent = tangentgen.tangent
Derivative = tangentgen.derivative
Gradient = tangentgen.gradient
Jacobian = SparseJacobian = tangentgen.jacobian
Hessian = tangentgen.hessian


def _imported(module: str, path: str) -> Any:
    return functools.reduce(getattr, path.split("."), importlib.import_module(module))


for _name in "derived", "tangent", "derivative", "jacobian", "hessian":
    sys.modules[f"{__name__}.{_name}"] = sys.modules[__name__]
