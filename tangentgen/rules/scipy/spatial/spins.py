"""The kinematics of rotations: how each set of parameters moves with the angular velocity.

A spin is an angular velocity in the fixed frame, along the last axis. No formula here takes the
length of a vector, so all are smooth at the identity, to any order.
"""

import math
from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.rules.declare import usual
from tangentgen.rules.numpy.linalg.matrix_parts import adjoint_of
from tangentgen.tangents.nonzero import moves


def stumpff(n: int, s: Any) -> Any:
    """The sum of (-s)**k / (n + 2 k)!. For n = 0 and 1 it is cos(t) and sin(t) / t at s = t * t."""
    is_small = s < 9 + n * n
    near, far = np.where(is_small, s, 0.0), np.where(is_small, 1.0, s)
    series = np.ones(np.shape(s))
    for k in range(n + 40, n, -2):
        series = 1 - near * series / (k * (k - 1))
    closed = np.sin(far**0.5) / far**0.5 if n % 2 else np.cos(far**0.5)
    for k in range(n % 2, n, 2):
        closed = (1 / math.factorial(k) - closed) / far
    return np.where(is_small, series / math.factorial(n), closed)[()]


def inner(a: Any, b: Any) -> Any:
    return np.sum(a * b, axis=-1, keepdims=True)


def solved(matrix: Any, vector: Any) -> Any:
    return np.linalg.solve(matrix, vector[..., None])[..., 0]


def spin_of_rotvec(rotvec: Any, rate: Any) -> Any:
    square, turn = inner(rotvec, rotvec), np.cross(rotvec, rate)
    return rate + stumpff(2, square) * turn + stumpff(3, square) * np.cross(rotvec, turn)


def rotvec_rate(rotvec: Any, spin: Any) -> Any:
    square, turn = inner(rotvec, rotvec), np.cross(rotvec, spin)
    weight = (stumpff(3, square) / 2 - stumpff(4, square)) / stumpff(2, square)
    return spin - turn / 2 + weight * np.cross(rotvec, turn)


def twist_between(quat: Any, other: Any, scalar_first: bool) -> Any:
    """Twice the vector part of the other quaternion times the conjugate of the first."""
    if scalar_first:
        quat, other = np.roll(quat, -1, axis=-1), np.roll(other, -1, axis=-1)
    v, w = quat[..., :3], quat[..., 3:]
    return 2 * (w * other[..., :3] - other[..., 3:] * v + np.cross(v, other[..., :3]))


def spin_of_quat(quat: Any, rate: Any, scalar_first: bool = False) -> Any:
    return twist_between(quat, rate, scalar_first) / inner(quat, quat)


def quat_rate(quat: Any, spin: Any, scalar_first: bool = False) -> Any:
    v, w = (quat[..., 1:], quat[..., :1]) if scalar_first else (quat[..., :3], quat[..., 3:])
    dv, dw = (w * spin + np.cross(spin, v)) / 2, -inner(spin, v) / 2
    return np.concatenate((dw, dv) if scalar_first else (dv, dw), axis=-1)


def spin_of_mrp(mrp: Any, rate: Any) -> Any:
    square = inner(mrp, mrp)
    sum_ = (1 - square) * rate + 2 * np.cross(mrp, rate) + 2 * mrp * inner(mrp, rate)
    return 4 * sum_ / (1 + square) ** 2


def mrp_rate(mrp: Any, spin: Any) -> Any:
    return (1 - inner(mrp, mrp)) * spin / 4 + (mrp * inner(mrp, spin) - np.cross(mrp, spin)) / 2


def matrix_rate(matrix: Any, spin: Any) -> Any:
    return adjoint_of(np.cross(spin[..., None, :], adjoint_of(matrix)))


def axial(a: Any) -> Any:
    """The vector whose cross product is the product with a - a.T."""
    return a[..., [2, 0, 1], [1, 2, 0]] - a[..., [1, 2, 0], [2, 0, 1]]


def stiffness(stretch: Any) -> Any:
    """The second derivative of -trace(stretch @ R.T) by a small rotation R."""
    return np.trace(stretch, axis1=-2, axis2=-1)[..., None, None] * np.eye(3) - stretch


def spin_of_nearest(nearest: Any, matrix: Any, rate: Any) -> Any:
    """Of the rotation matrix that is nearest to a matrix."""
    hessian = stiffness(matrix @ adjoint_of(nearest))
    if np.any(np.linalg.cond(hessian) > 1e12):
        raise TangentError(
            "Several rotations fit these data equally well, so the best one has no derivative. "
            "Add a vector or a rotation that settles it."
        )
    return solved(hessian, axial(rate @ adjoint_of(nearest)))


def davenport_matrix(a: Any) -> Any:
    """For a rotation matrix with the quaternion q, this is 4 * outer(q, q) less the identity."""
    trace, z = np.trace(a, axis1=-2, axis2=-1)[..., None, None], axial(a)
    top = np.concatenate((a + adjoint_of(a) - trace * np.eye(3), z[..., :, None]), axis=-1)
    return np.concatenate((top, np.concatenate((z[..., None, :], trace), axis=-1)), axis=-2)


def spin_of_entries(matrix: Any, rate: Any) -> Any:
    """Of the quaternion that Markley's method reads from a matrix, orthogonal or not."""
    products = davenport_matrix(matrix) + np.eye(4)
    row = np.eye(4)[np.argmax(np.diagonal(products, axis1=-2, axis2=-1), axis=-1)][..., None]
    return spin_of_quat((products @ row)[..., 0], (davenport_matrix(rate) @ row)[..., 0])


def spin_of_angles(axes: Any, is_intrinsic: bool, angles: Any, rates: Any) -> Any:
    """Of successive turns about the rows of `axes`."""
    axes = np.atleast_2d(axes) / np.sqrt(inner(axes, axes))
    spin = np.zeros(3)
    for i in range(axes.shape[-2])[:: -1 if is_intrinsic else 1]:
        axis, angle = axes[..., i, :], angles[..., i, None]
        across = np.cross(axis, spin)
        spin = spin + np.sin(angle) * across + (1 - np.cos(angle)) * np.cross(axis, across)
        spin = spin + rates[..., i, None] * axis
    return spin


def angle_rates(axes: Any, is_intrinsic: bool, angles: Any, spin: Any) -> Any:
    columns = [spin_of_angles(axes, is_intrinsic, angles, unit) for unit in np.eye(3)]
    matrix = np.stack(columns, axis=-1)
    is_locked = np.abs(np.linalg.det(matrix))[..., None] < 2e-7
    if moves(np.where(is_locked, spin, 0.0)):
        raise TangentError(
            "The rotation is at gimbal lock, where its angles have no derivative. Use another "
            "sequence of axes, as_rotvec or as_matrix."
        )
    return solved(np.where(is_locked[..., None], np.eye(3), matrix), spin)


usual.elementwise(stumpff, "n, s", "(n * stumpff(n + 2, s) - stumpff(n + 1, s)) / 2 * ds")
