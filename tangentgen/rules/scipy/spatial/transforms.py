"""Rules for RigidTransform. Its tangent is None, or its spin and the rate of its translation."""

import operator
from typing import Any

import numpy as np
from scipy.spatial import transform
from scipy.spatial.transform import Rotation

from tangentgen.rules.declare import Family, named
from tangentgen.rules.members import attributes, methods
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.spatial.rotations import (  # noqa: F401
    each_item,
    from_matrix_tangent,
    spin_of,
)
from tangentgen.rules.scipy.spatial.spins import (
    inner,
    matrix_rate,
    quat_rate,
    rotvec_rate,
    spin_of_quat,
    spin_of_rotvec,
    stumpff,
    twist_between,
)
from tangentgen.tangents.types.parametric import RigidTransforms


def motion_of(pose: Any, tangent: Any) -> tuple[Any, Any]:
    """New arrays, with a row for each transform of the stack."""
    zero = np.zeros(np.shape(pose.translation))
    return (zero, zero + 0) if tangent is None else (zero + tangent[0], zero + tangent[1])


def from_pose_matrix_tangent(matrix: Any, dmatrix: Any, out: Any) -> tuple[Any, Any]:
    matrix, dmatrix = np.asarray(matrix), np.array(dmatrix)
    spin = from_matrix_tangent(matrix[..., :3, :3], dmatrix[..., :3, :3], out.rotation)
    return spin, dmatrix[..., :3, 3]


def pose_matrix_tangent(pose: Any, dpose: Any, out: Any) -> Any:
    spin, rate = motion_of(pose, dpose)
    top = np.concatenate((matrix_rate(out[..., :3, :3], spin), rate[..., None]), axis=-1)
    return np.concatenate((top, np.zeros_like(top[..., :1, :])), axis=-2)


def screw_drift(rotvec: Any, drotvec: Any, v: Any) -> Any:
    """The tangent of spin_of_rotvec(rotvec, v), which is where a screw motion ends, at fixed v."""
    square, turn, dturn = inner(rotvec, rotvec), np.cross(rotvec, v), np.cross(drotvec, v)
    c2, c3, c4, c5 = [stumpff(n, square) for n in (2, 3, 4, 5)]
    growth = (2 * c4 - c3) * turn + (3 * c5 - c4) * np.cross(rotvec, turn)
    dtwice = np.cross(drotvec, turn) + np.cross(rotvec, dturn)
    return c2 * dturn + c3 * dtwice + inner(rotvec, drotvec) * growth


def from_screw_tangent(screw: Any, dscrew: Any) -> tuple[Any, Any]:
    w, v, dw, dv = screw[..., :3], screw[..., 3:], dscrew[..., :3], dscrew[..., 3:]
    return spin_of_rotvec(w, dw), spin_of_rotvec(w, dv) + screw_drift(w, dw, v)


def screw_tangent(pose: Any, dpose: Any, screw: Any) -> Any:
    (spin, rate), w = motion_of(pose, dpose), screw[..., :3]
    dw = rotvec_rate(w, spin)
    return np.concatenate((dw, rotvec_rate(w, rate - screw_drift(w, dw, screw[..., 3:]))), axis=-1)


def screw_power_tangent(pose: Any, dpose: Any, n: Any, dn: Any) -> tuple[Any, Any]:
    screw = pose.as_exp_coords()
    return from_screw_tangent(n * screw, n * screw_tangent(pose, dpose, screw) + dn * screw)


def from_dual_tangent(quat: Any, dquat: Any, out: Any, scalar_first: bool = False) -> Any:
    """The translation is bilinear in the two parts, over the squared length of the real one."""
    real, dual, dreal, ddual = quat[..., :4], quat[..., 4:], dquat[..., :4], dquat[..., 4:]
    square = inner(real, real)
    rate = (
        twist_between(real, ddual, scalar_first) + twist_between(dreal, dual, scalar_first)
    ) / square
    spin = spin_of_quat(real, dreal, scalar_first)
    return spin, rate - 2 * inner(real, dreal) / square * out.translation


def dual_tangent(pose: Any, dpose: Any, out: Any, scalar_first: bool = False) -> Any:
    (spin, rate), real = motion_of(pose, dpose), out[..., :4]
    dreal = quat_rate(real, spin, scalar_first)
    ddual = quat_rate(real, rate, scalar_first) + quat_rate(dreal, pose.translation, scalar_first)
    return np.concatenate((dreal, ddual), axis=-1)


def moved_tangent(pose: Any, dpose: Any, out: Any, inverse: bool) -> Any:
    spin, rate = motion_of(pose, dpose)
    if inverse:
        return -pose.rotation.apply(np.cross(spin, pose.rotation.apply(out)) + rate, True)
    return np.cross(spin, out - pose.translation) + rate


def composed_tangent(a: Any, da: Any, b: Any, db: Any, out: Any) -> tuple[Any, Any]:
    spin, rate = motion_of(b, db)
    by_first = moved_tangent(a, da, out.translation, False)
    return motion_of(a, da)[0] + a.rotation.apply(spin), by_first + a.rotation.apply(rate)


def inverse_tangent(pose: Any, dpose: Any, out: Any) -> tuple[Any, Any]:
    spin = -out.rotation.apply(motion_of(pose, dpose)[0])
    return spin, moved_tangent(pose, dpose, out.translation, True)


def joined_motions(poses: Any, dposes: Any) -> Any:
    if not isinstance(poses, list | tuple):
        return motion_of(poses, dposes)
    motions = [motion_of(pose, dpose) for pose, dpose in zip(poses, dposes)]
    return np.vstack([each[0] for each in motions]), np.vstack([each[1] for each in motions])


def components(self: Any) -> tuple[Any, Any]:
    return self.translation, self.rotation


def _declare(cls: Any) -> None:
    makers = Family(gives=lambda kinds: cls)
    for function, parameters, formula in [
        (cls, "matrix", "from_pose_matrix_tangent(matrix, dmatrix, out)"),
        (cls.from_matrix, "matrix", "from_pose_matrix_tangent(matrix, dmatrix, out)"),
        (cls.from_rotation, "rotation", "motion_of(out, (spin_of(rotation, drotation), 0.0))"),
        (cls.from_translation, "translation", "motion_of(out, (0.0, dtranslation))"),
        (
            cls.from_components,
            "translation, rotation",
            "motion_of(out, (spin_of(rotation, drotation), dtranslation))",
        ),
        (
            cls.from_exp_coords,
            "exp_coords",
            "from_screw_tangent(np.asarray(exp_coords), np.asarray(dexp_coords))",
        ),
        (
            cls.from_dual_quat,
            "dual_quat, *, scalar_first=False",
            "from_dual_tangent(np.asarray(dual_quat), np.asarray(ddual_quat), out, scalar_first)",
        ),
        (cls.concatenate, "transforms", "joined_motions(transforms, dtransforms)"),
    ]:
        raw = " ".join({"rotation", "transforms"}.intersection(parameters.split()))
        makers.formula(function, parameters, formula, raw=raw)
    makers.constant(cls.identity, Result.UNKNOWN)

    to_poses = makers.but(of_type=RigidTransforms, raw="self")
    to_numbers = to_poses.but(gives=lambda kinds: Result.NUMERIC)
    to_poses.formula(methods("inv"), "self", "inverse_tangent(self, dself, out)")
    to_poses.formula(
        [operator.mul, operator.imul],
        "self, other",
        "composed_tangent(self, dself, other, dother, out)",
        raw="self other",
    )
    to_poses.formula(operator.pow, "self, n", "screw_power_tangent(self, dself, n, dn)")
    to_poses.formula(
        operator.getitem,
        "self, index",
        "(motion_of(self, dself)[0][index], motion_of(self, dself)[1][index])",
    )
    to_poses.formula(
        attributes("rotation"), "self", "motion_of(self, dself)[0]", gives=lambda kinds: Rotation
    )
    to_numbers.formula(attributes("translation"), "self", "motion_of(self, dself)[1]")
    to_numbers.formula(methods("as_matrix"), "self", "pose_matrix_tangent(self, dself, out)")
    to_numbers.formula(methods("as_exp_coords"), "self", "screw_tangent(self, dself, out)")
    to_numbers.formula(
        methods("as_dual_quat"),
        "self, *, scalar_first=False",
        "dual_tangent(self, dself, out, scalar_first)",
    )
    to_numbers.formula(
        methods("apply"),
        "self, vector, inverse=False",
        "moved_tangent(self, dself, out, inverse) "
        "+ self.rotation.apply(np.array(dvector), inverse)",
    )
    to_poses.model(methods("as_components"), components)
    to_poses.model(iter, each_item)
    questions = Family(of_type=RigidTransforms)
    questions.constant(len, Result.INTEGER)
    questions.constant(attributes("single"), Result.BOOLEAN)
    questions.constant(attributes("shape"), Result.SHAPE)


for _cls in named(transform, "RigidTransform"):
    _declare(_cls)
