"""Rotations and rigid transforms inside a function."""

import numpy as np
import pytest
from library_checks import first, programs, second
from scipy.spatial import transform
from scipy.spatial.transform import Rotation

from tangentgen import TangentError, TangentWarning, gradient, hessian, jacobian, jvp

P = np.array([0.3, -0.7, 1.1])
POINTS = np.array([[1.0, 2.0, 3.0], [-1.0, 0.5, 0.2], [0.3, -2.0, 1.0]])
TILT = Rotation.from_euler("xz", [0.4, -1.0])


def with_vectors(p):
    r = Rotation.from_rotvec(p)
    return r.apply(POINTS) + r.apply(p * p, inverse=True) + TILT.apply(p) + r.as_matrix()


def with_each_form(p):
    r = Rotation.from_quat([p[0], p[1], 2.0, -p[2]]) * Rotation.from_mrp(p) * TILT
    parts = r.as_quat(True), r.as_mrp(), r.as_rotvec(degrees=True) / 50, [r.inv().magnitude()]
    return np.concatenate(parts)


def with_angles(p):
    r = Rotation.from_euler("ZYX", 40 * p, degrees=True) * Rotation.from_euler("y", p[0])
    r = r * Rotation.from_euler("xy", [p[1], 0.2])
    return r.as_euler("zxz") + r.as_euler("XYZ", degrees=True) / 50


def with_other_axes(p):
    axes = [[0, 0, 2], [1, 0, 0], [0, 1, 1]]
    r = TILT * Rotation.from_davenport(axes, "intrinsic", p)
    return r.as_davenport(axes, "extrinsic")


def with_a_matrix(p):
    matrix = Rotation.from_rotvec(2 * p).as_matrix()
    sheared = Rotation.from_matrix(matrix + 0.1 * np.outer(p, p**2))
    return Rotation.from_matrix(matrix).as_quat() + sheared.as_quat()


def with_stacks(p):
    stack = Rotation.concatenate([Rotation.from_rotvec(POINTS * p / 4), TILT])
    total = stack[1:].apply(p).sum(axis=0) + (stack**0.75)[2].as_rotvec() * len(stack)
    for each in stack:
        total = total + each.as_mrp()
    return total + stack.mean([1.0, 2.0, p[2], 0.5]).as_rotvec()


def with_steps(p):
    attitude = Rotation.identity()
    for _ in range(3):
        attitude *= Rotation.from_rotvec(0.2 * attitude.apply(p))
    return attitude.as_rotvec()


def with_alignment(p):
    seen = TILT.apply(POINTS) + np.outer(p, p) / 3
    best, miss, spread = Rotation.align_vectors(seen, POINTS + p, 1 + p**2, return_sensitivity=True)
    return best.as_matrix() + miss + spread


@programs(globals(), second="angles", standing_alone="vectors")
def test_against_differences(f, check):
    check(f, P)


def poses(p):
    rigid = transform.RigidTransform
    a = rigid.from_components(p, Rotation.from_rotvec(p * p)) * rigid.from_rotation(TILT)
    b = rigid.from_exp_coords(np.append(p, p**2)) * rigid.from_dual_quat(
        np.append(POINTS[:2] * p, [1, 2])
    )
    both = rigid.concatenate([a.inv(), rigid.from_matrix(b.as_matrix()) ** 0.75])
    shift, turn = (both[1] * rigid.from_translation(p)).as_components()
    parts = both.as_dual_quat(), both.as_exp_coords(), a.apply(p, True), b.apply(POINTS), shift
    return np.concatenate([np.ravel(part) for part in (*parts, turn.as_mrp())])


@pytest.mark.skipif(not hasattr(transform, "RigidTransform"), reason="It came with SciPy 1.16.")
def test_rigid_transforms():
    first(poses, P)


def turned(w):
    return Rotation.from_rotvec(w).apply(POINTS[0])


def test_at_the_identity_the_series_is_that_of_the_exponential():
    v, eye = POINTS[0], np.eye(3)
    np.testing.assert_allclose(jacobian(turned)(np.zeros(3)), np.cross(eye, v).T)
    twice = np.cross(eye[:, None], np.cross(eye, v)).transpose(2, 0, 1)
    np.testing.assert_allclose(hessian(turned)(np.zeros(3)), (twice + twice.mT) / 2, atol=1e-15)


@pytest.mark.parametrize("size", [0.0, 1e-9, 1e-3, 2.8, 9.0])
def test_a_round_trip_at_any_angle(size):
    for check in first, second:
        check(round_trip, size * P)


def round_trip(w):
    return Rotation.from_rotvec(w).as_rotvec()


def test_the_tangent_is_the_angular_velocity():
    spin = jvp(lambda a: TILT * Rotation.from_euler("z", a), (0.3,), (2.0,))[1]
    np.testing.assert_allclose(spin, TILT.apply([0, 0, 2.0]))


def test_a_power_turns_about_the_same_axis():
    np.testing.assert_allclose(jvp(lambda n: TILT**n, (0.75,), (1.0,))[1], TILT.as_rotvec())


def test_the_corner_of_the_magnitude_is_loud_at_second_order():
    with pytest.warns(TangentWarning):
        hessian(lambda w: Rotation.from_rotvec(w).magnitude() ** 2)(np.zeros(3))


def stores_into_a_stack(p):
    stack = Rotation.identity(2)
    stack[0] = Rotation.from_rotvec(p)
    return stack.as_rotvec().sum()


@pytest.mark.filterwarnings("ignore:Gimbal lock")
@pytest.mark.parametrize(
    ("cause", "f"),
    [
        ("gimbal lock", lambda p: Rotation.from_rotvec(p - P).as_euler("zxz")[0]),
        ("single vector", lambda p: Rotation.align_vectors([p], [[1, 0, 0]])[0].magnitude()),
        ("no rule", stores_into_a_stack),
    ],
)
def test_refusals(cause, f):
    with pytest.raises(TangentError, match=cause):
        gradient(f)(P)
