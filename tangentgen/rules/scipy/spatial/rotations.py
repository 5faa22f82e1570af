"""Rules for Rotation. Its tangent is its angular velocity in the fixed frame, or None."""

import operator
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from tangentgen.errors import TangentError
from tangentgen.rules.declare import Family, constant, named
from tangentgen.rules.members import attributes, methods
from tangentgen.rules.numpy.axes import nonzero_or_one
from tangentgen.rules.numpy.linalg.matrix_parts import adjoint_of
from tangentgen.rules.record import Dtype, Result
from tangentgen.rules.scipy.spatial.distance import metric_tangent
from tangentgen.rules.scipy.spatial.spins import (  # noqa: F401
    angle_rates,
    inner,
    matrix_rate,
    mrp_rate,
    quat_rate,
    rotvec_rate,
    spin_of_angles,
    spin_of_entries,
    spin_of_mrp,
    spin_of_nearest,
    spin_of_quat,
    spin_of_rotvec,
    stiffness,
)
from tangentgen.tangents.types.parametric import Rotations


def stack_shape(rotation: Any) -> tuple[int, ...]:
    return tuple(rotation.as_quat().shape[:-1])


def spin_of(rotation: Any, tangent: Any) -> Any:
    """A new array with a spin for each rotation of the stack."""
    zero = np.zeros((*stack_shape(rotation), 3))
    return zero if tangent is None else zero + tangent


def in_radians(angles: Any, degrees: bool) -> Any:
    return np.multiply(angles, np.pi / 180 if degrees else 1.0)


def axes_named(seq: str) -> Any:
    return np.eye(3)[["xyz".index(letter) for letter in seq.lower()]]


def from_angles_tangent(
    axes: Any, is_intrinsic: bool, angles: Any, dangles: Any, degrees: bool, out: Any
) -> Any:
    shape = (*stack_shape(out), len(np.atleast_2d(axes)))
    angles, dangles = np.reshape(angles, shape), np.reshape(dangles, shape)
    return spin_of_angles(
        axes, is_intrinsic, in_radians(angles, degrees), in_radians(dangles, degrees)
    )


def orthogonalises() -> bool:
    """Whether this SciPy's from_matrix finds the nearest rotation, or trusts its argument."""
    sheared = np.array([[1.0, 1, 0], [0, 1, 0], [0, 0, 4]])
    return bool(np.isclose(Rotation.from_matrix(sheared).magnitude(), np.arctan(0.5)))


def from_matrix_tangent(matrix: Any, dmatrix: Any, out: Any, assume_valid: bool = False) -> Any:
    if assume_valid or not orthogonalises():
        return spin_of_entries(np.asarray(matrix), np.asarray(dmatrix))
    return spin_of_nearest(out.as_matrix(), np.asarray(matrix), np.asarray(dmatrix))


def joined_spins(rotations: Any, drotations: Any) -> Any:
    if isinstance(rotations, Rotation):
        return spin_of(rotations, drotations)
    return np.concatenate([np.atleast_2d(spin_of(r, dr)) for r, dr in zip(rotations, drotations)])


def applied_tangent(rotation: Any, drotation: Any, vectors: Any, out: Any, inverse: bool) -> Any:
    spin = spin_of(rotation, drotation)
    return rotation.apply(np.cross(vectors, spin), True) if inverse else np.cross(spin, out)


def power_tangent(rotation: Any, drotation: Any, n: Any, dn: Any) -> Any:
    rotvec = rotation.as_rotvec()
    rate = rotvec_rate(rotvec, spin_of(rotation, drotation))
    return spin_of_rotvec(n * rotvec, n * rate + dn * rotvec)


def magnitude_tangent(rotation: Any, drotation: Any, out: Any) -> Any:
    rotvec = rotation.as_rotvec()
    rate, zero = rotvec_rate(rotvec, spin_of(rotation, drotation)), np.zeros(3)
    return metric_tangent(rotvec, rate, zero, zero, out, "euclidean")


def weights_or_ones(weights: Any, dweights: Any, count: int) -> tuple[Any, Any]:
    if weights is None:
        return np.ones(count), np.zeros(count)
    return np.reshape(weights, count), np.reshape(dweights, count)


def mean_tangent(rotation: Any, drotation: Any, weights: Any, dweights: Any, out: Any) -> Any:
    """The mean is the rotation that is nearest to the weighted sum of the matrices."""
    matrices = np.reshape(rotation.as_matrix(), (-1, 3, 3))
    rates = matrix_rate(matrices, np.reshape(spin_of(rotation, drotation), (-1, 3)))
    w, dw = weights_or_ones(weights, dweights, len(matrices))
    rate = np.tensordot(dw, matrices, 1) + np.tensordot(w, rates, 1)
    return spin_of_nearest(out.as_matrix(), np.tensordot(w, matrices, 1), rate)


def aligned_tangent(a: Any, da: Any, b: Any, db: Any, weights: Any, dweights: Any, out: Any) -> Any:
    """The best rotation is the nearest to the weighted sum of outer products (Wahba's problem)."""
    w, dw = weights_or_ones(weights, dweights, np.size(a) // 3)
    if len(w) == 1 or np.any(np.isinf(w)):
        raise TangentError(
            "align_vectors has no rule for a single vector or an infinite weight. Add a second "
            "pair of vectors, and give the first a large finite weight."
        )
    a, da, b, db = np.asarray(a), np.asarray(da), np.asarray(b), np.asarray(db)
    best = out[0].as_matrix()
    profile, dprofile = (a.T * w) @ b, (da.T * w + a.T * dw) @ b + (a.T * w) @ db
    spin = spin_of_nearest(best, profile, dprofile)
    turned, root = b @ best.T, np.sqrt(w)[:, None]
    dturned = db @ best.T + np.cross(spin, turned)
    u, du = np.ravel(root * a), np.ravel(root * da)
    v, dv = np.ravel(root * turned), np.ravel(root * dturned)
    dmiss = metric_tangent(u, du, v, dv, out[1], "euclidean")
    dmiss = dmiss + dw @ np.sum((a - turned) ** 2, axis=1) / (2 * nonzero_or_one(out[1]))
    if len(out) == 2:
        return spin, dmiss
    dstretch = dprofile @ best.T + profile @ adjoint_of(matrix_rate(best, spin))
    return spin, dmiss, (np.mean(dw) * out[2] - out[2] @ stiffness(dstretch) @ out[2]) / np.mean(w)


def each_item(stack: Any) -> list[Any]:
    return [stack[i] for i in range(len(stack))]


makers = Family(gives=lambda kinds: Rotation, dtype=Dtype.FLOAT)
to_rotations = makers.but(of_type=Rotations, raw="self")
to_numbers = to_rotations.but(gives=lambda kinds: Result.NUMERIC)
_SPIN = "spin_of(self, dself)"

makers.formula(
    [Rotation, Rotation.from_quat],
    "quat, *, scalar_first=False",
    "spin_of_quat(np.asarray(quat), np.asarray(dquat), scalar_first=scalar_first)",
)
makers.formula(
    Rotation.from_rotvec,
    "rotvec, degrees=False",
    "spin_of_rotvec(in_radians(rotvec, degrees), in_radians(drotvec, degrees))",
)
makers.formula(Rotation.from_mrp, "mrp", "spin_of_mrp(np.asarray(mrp), np.asarray(dmrp))")
makers.formula(
    Rotation.from_matrix,
    "matrix, *, assume_valid=False",
    "from_matrix_tangent(matrix, dmatrix, out, assume_valid=assume_valid)",
)
makers.formula(
    Rotation.from_euler,
    "seq, angles, degrees=False",
    "from_angles_tangent(axes_named(seq), seq.isupper(), angles, dangles, degrees, out)",
)
makers.formula(
    named(Rotation, "from_davenport"),
    "axes, order, angles, degrees=False",
    "from_angles_tangent(np.asarray(axes), order[0] == 'i', angles, dangles, degrees, out)",
)
makers.formula(
    Rotation.concatenate, "rotations", "joined_spins(rotations, drotations)", raw="rotations"
)
makers.constant(Rotation.identity, Result.UNKNOWN)
makers.formula(
    Rotation.align_vectors,
    "a, b, weights=None, return_sensitivity=False",
    "aligned_tangent(a, da, b, db, weights, dweights, out)",
    gives=lambda kinds: None,
)

to_numbers.formula(
    methods("apply"),
    "self, vectors, inverse=False",
    "applied_tangent(self, dself, vectors, out, inverse) "
    "+ self.apply(np.array(dvectors), inverse=inverse)",
)
to_numbers.formula(methods("as_matrix"), "self", f"matrix_rate(out, {_SPIN})")
to_numbers.formula(methods("as_mrp"), "self", f"mrp_rate(out, {_SPIN})")
to_numbers.formula(
    methods("as_quat"),
    "self, canonical=False, *, scalar_first=False",
    f"quat_rate(out, {_SPIN}, scalar_first=scalar_first)",
)
to_numbers.formula(
    methods("as_rotvec"),
    "self, degrees=False",
    f"rotvec_rate(in_radians(out, degrees), {_SPIN}) / in_radians(1, degrees)",
)
for _name, _parameters, _axes in [
    ("as_euler", "seq", "axes_named(seq), seq.isupper()"),
    ("as_davenport", "axes, order", "np.asarray(axes), order[0] == 'i'"),
]:
    to_numbers.formula(
        methods(_name),
        f"self, {_parameters}, degrees=False, *, suppress_warnings=False",
        f"angle_rates({_axes}, in_radians(out, degrees), {_SPIN}) / in_radians(1, degrees)",
    )
to_numbers.formula(methods("magnitude"), "self", "magnitude_tangent(self, dself, out)")

to_rotations.formula(methods("inv"), "self", f"-out.apply({_SPIN})")
to_rotations.formula(
    methods("mean"), "self, weights=None", "mean_tangent(self, dself, weights, dweights, out)"
)
to_rotations.formula(
    [operator.mul, operator.imul],
    "self, other",
    "spin_of(out, dself) + self.apply(spin_of(other, dother))",
    raw="self other",
)
to_rotations.formula(operator.pow, "self, n", "power_tangent(self, dself, n, dn)")
to_rotations.formula(operator.getitem, "self, index", f"{_SPIN}[index]")
to_rotations.model(iter, each_item)

_questions = Family(of_type=Rotations)
_questions.constant(len, Result.INTEGER)
_questions.constant([*attributes("single"), bool], Result.BOOLEAN)
_questions.constant(attributes("shape"), Result.SHAPE)
_questions.constant(methods("approx_equal"), Result.NUMERIC)
constant(stack_shape, Result.SHAPE)
constant(orthogonalises, Result.BOOLEAN)
