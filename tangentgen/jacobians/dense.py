"""Dense Jacobians and Hessians, from passes in vector mode."""

import functools
from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.jacobians.passes import Passes, require_same_run, seed_matrix


def has_complex(inputs: Any) -> bool:
    return any(block.dtype.kind == "c" for block in inputs.blocks)


def require_real_inputs(inputs: Any, what: str) -> None:
    if has_complex(inputs):
        raise TangentError(
            f"{what} is taken by real inputs, and these are complex. Pass their real and "
            "imaginary parts as separate inputs."
        )


def probe_direction(inputs: Any) -> Any:
    """A column that moves every input, each by another amount."""
    probe: Any = 1.0 + np.arange(1, inputs.stop + 1) * 0.6180339887498949 % 1.0
    if has_complex(inputs):
        probe = probe + 0j
        for block in inputs.blocks:
            if block.dtype.kind == "c":
                turned = probe[block.start : block.stop] * (0.6 + 0.8j)
                probe[block.start : block.stop] = turned
        probe = inputs.flat(inputs.seed(probe))  # a list may hold real numbers too
    return probe[:, None]


def explains_probe(matrix: Any, probe: Any, found: Any, tolerance: float) -> bool:
    """Whether the matrix, with each axis of inputs applied to the probe, gives what was found."""
    with np.errstate(all="ignore"):
        for start in range(0, len(matrix), 64):  # in slices, to need no second matrix
            expected = matrix[start : start + 64]
            scale = np.abs(expected)
            while expected.ndim > 1:
                expected, scale = expected @ probe[:, 0], scale @ np.abs(probe[:, 0])
            if (np.abs(expected - found[start : start + 64]) > tolerance * scale).any():
                return False
    return True


def dense_jacobian(passes: Passes) -> Any:
    """The matrix with a row for each output and a column for each input."""
    inputs, size = passes.inputs, passes.inputs.stop
    columns = np.arange(size)
    if size == 0:
        return passes.run(np.zeros((0, 1)))[:, :0].copy()
    if size <= passes.choose_width(size) and not has_complex(inputs):
        (matrix,) = passes.run_each(passes.chunks(columns, None, size))
        return matrix if matrix.flags.writeable else matrix.copy()
    probe = probe_direction(inputs)
    chunks = passes.chunks(columns, None, size, probe)
    for (_, _, start, stop, _), rows in zip(chunks, passes.run_each(chunks), strict=True):
        if start == 0:
            first, matrix = rows, np.empty((len(rows), size), rows.dtype)
        matrix[:, start:stop] = rows[:, : stop - start]
    # Runs may agree in value and differ in slope. The probe also tries the imaginary direction.
    if not explains_probe(matrix, probe, first[:, -1], 1024 * passes.epsilon):
        require_same_run(first, passes.run(seed_matrix(*chunks[0])))
        tolerance = passes.epsilon**0.5
        if has_complex(inputs) and not explains_probe(matrix, probe, first[:, -1], tolerance):
            raise TangentError(
                "The function is not holomorphic (it may use abs, conj, real or imag), so it has "
                "no Jacobian by complex inputs. Pass real and imaginary parts as separate inputs."
            )
    return matrix


def dense_hessian(passes: Passes) -> Any:
    """`passes.tangent(directions, *seeds, *more)` is the tangent, along `more`, of the tangent."""
    inputs, size, second = passes.inputs, passes.inputs.stop, passes.tangent
    require_real_inputs(inputs, "A Hessian")

    def along(first: Any, directions: int, *more: Any) -> Any:
        seeds = inputs.seed(first.copy()).values()
        (value, _), (_, curvature) = second(directions, *seeds, *more)
        return value, curvature

    columns, probe = np.arange(size), probe_direction(inputs)
    probing = passes.tangent = functools.partial(along, probe[:, 0])
    passes.choose_width(size)
    found = passes.run(probe.copy())
    matrix = np.empty((len(found), size, size), found.dtype)
    for row in range(size):  # only the upper triangle is computed
        passes.tangent = functools.partial(along, (columns == row) * 1.0)
        for chunk in passes.chunks(columns - row, None, size - row):
            span = slice(row + chunk[2], row + chunk[3])
            matrix[:, row, span] = matrix[:, span, row] = passes.run(seed_matrix(*chunk))
    if not explains_probe(matrix, probe, found[:, 0], 1024 * passes.epsilon):
        passes.tangent = probing
        require_same_run(found, passes.run(probe.copy()))
    return matrix
