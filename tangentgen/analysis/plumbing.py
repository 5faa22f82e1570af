"""What a library does around its arithmetic: choosing a namespace, and asking about types.

Following all of it would give the same answers. Knowing them spares most of the work.
"""

import ast
import re
import types

from tangentgen.analysis.frame import Frame
from tangentgen.analysis.plans import Key
from tangentgen.frontend.libraries import is_read_late
from tangentgen.ir.types import (
    BOOL,
    INT,
    NONE,
    NOTHING,
    TEXT,
    AbstractValue,
    Known,
    ObjectKind,
    ScalarType,
)

_HOMES = re.compile(
    r"scipy\.(_lib|_external|sparse|linalg\.(blas|lapack))|sklearn\.(externals|utils|callback)"
    r"|numpy\.ma\b"
)
_PREDICATES = re.compile(
    r"_?is_\w+|_nw_into_\w+|issparse|isspmatrix\w*|isMaskedArray|isMA|_contains_nan"
)
_ANSWERS = {
    **dict.fromkeys(["xp_size", "size", "_num_samples"], INT),
    **dict.fromkeys(["xp_result_type", "xp_default_dtype", "_find_matching_floating_dtype"], TEXT),
    **dict.fromkeys(["xp_device", "xp_result_device", "device"], TEXT | NONE),
    **dict.fromkeys(["_check_finite", "_assert_all_finite", "check_consistent_length"], NONE),
    "_ensure_no_complex_data": NONE,
}
_NAMESPACES = "array_namespace", "get_namespace", "get_namespace_and_device"
_OTHER_CONSTANTS = {
    *_NAMESPACES,
    *"_get_nan get_blas_funcs get_lapack_funcs".split(),
    *"type_of_target validate_parameter_constraints callback_management_context".split(),
}


def _name(function: object) -> str:
    is_plumbing = type(function) is types.FunctionType and _HOMES.match(str(function.__module__))
    return getattr(function, "__name__", "") if is_plumbing else ""


def answer(frame: Frame, key: Key, function: object) -> AbstractValue | None:
    """The result of a helper that only looks at its arguments. None for any other function."""
    if not (name := _name(function)):
        return None
    assert isinstance(function, types.FunctionType)
    if name in _NAMESPACES and not function.__globals__.get("SCIPY_ARRAY_API", True):
        return frame.unplanned(key, frame.analysis.value_of(function()))
    if name in _OTHER_CONSTANTS:
        form = ObjectKind.UNKNOWN_DATA if name == "_get_nan" else ObjectKind.ANY
        return frame.unplanned(key, frame.unknown(key, form=form))
    found = BOOL if _PREDICATES.fullmatch(name) else _ANSWERS.get(name)
    return found and frame.unplanned(key, found)


def decided(frame: Frame, test: ast.expr) -> bool | None:
    """The truth of a condition that has been evaluated, if the kinds of its parts settle it."""
    if not is_read_late(frame.context.function.function):
        return None  # a user's code keeps all its branches
    values = frame.context.values
    match test:
        case ast.UnaryOp(ast.Not(), operand):
            truth = decided(frame, operand)
            return None if truth is None else not truth
        case ast.BoolOp(op, operands):
            truths, deciding = {decided(frame, each) for each in operands}, isinstance(op, ast.Or)
            return deciding if deciding in truths else None if None in truths else not deciding
        case ast.Compare(left, [ast.Is() | ast.IsNot() as op], [ast.Constant(None)]):
            value = values[left]
            # Text also stands for what rules return that is no number, which may be None.
            if value is NONE or (value.never_none and ScalarType.TEXT not in value.atoms):
                return (value is NONE) == isinstance(op, ast.Is)
        case ast.Call(head, [operand], []):
            function, value = values.get(head, NOTHING).known, values.get(operand, NOTHING)
            if _name(function).startswith("is_") and len(value.atoms) == 1:
                if isinstance(value.only, Known) and isinstance(value.known, types.ModuleType):
                    return bool(function(value.known))
    return None
