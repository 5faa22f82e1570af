"""Arrays whose elements are no numbers: objects, text or records."""

import ast
from typing import Any

import numpy as np

from tangentgen.analysis.plans import Argument
from tangentgen.ir.types import ObjectKind

NOT_NUMBERS = (
    "An array of objects, of text or of records carries no derivative. Use an array of floats, a "
    "list or a dictionary of arrays, or pass tangentgen.constant(value)."
)


def is_numeric_type(dtype: Any) -> bool:
    try:
        return np.dtype(dtype).kind not in "OSUVT"
    except (TypeError, ValueError):  # the primal raises it
        return True


def holds_no_numbers(dtype: Argument) -> bool:
    """Whether this argument for `dtype` is seen to be such a type."""
    if isinstance(dtype.node, ast.Constant):
        return not is_numeric_type(dtype.node.value)
    if isinstance(dtype.value.known, type):
        return not is_numeric_type(dtype.value.known)
    described = [
        site for site in dtype.value.of(ObjectKind.OPAQUE) if issubclass(site.cls, np.dtype)
    ]
    return bool(described or dtype.value.of(ObjectKind.LIST, ObjectKind.DICT))
