"""Adjoints, diagonals and triangles of stacks of matrices."""

from typing import Any

import numpy as np

from tangentgen.errors import TangentError


def require_one_matrix(a: Any) -> None:
    if np.ndim(a) > 2:
        raise TangentError("This function's rule takes one matrix at a time. Loop over the stack.")


def adjoint_of(a: Any) -> Any:
    transposed = np.swapaxes(a, -1, -2)
    return np.conj(transposed) if np.iscomplexobj(a) else transposed


def diagonal_of(a: Any) -> Any:
    return np.diagonal(a, axis1=-2, axis2=-1)


def diagonal_part(a: Any) -> Any:
    return np.where(np.eye(a.shape[-1], dtype=bool), a, 0)


def diagonal_matrix(values: Any) -> Any:
    return np.where(np.eye(values.shape[-1], dtype=bool), values[..., None, :], 0)


def hermitian_from(a: Any, lower: bool) -> Any:
    """The matrix that LAPACK sees when it reads one triangle."""
    strict = np.tril(a, -1) if lower else np.triu(a, 1)
    return strict + adjoint_of(strict) + np.real(diagonal_part(a))


def in_type_of(out: Any, tangent: Any) -> Any:
    """The tangent in the result's type. Complex steps to a real result leave only rounding."""
    return np.asarray(tangent if np.iscomplexobj(out) else np.real(tangent), dtype=out.dtype)
