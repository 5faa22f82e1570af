"""Barycentric and radial interpolants. SciPy's source is followed, but for these parts."""

from typing import Any

import numpy as np
from scipy import interpolate, special

from tangentgen.rules.declare import model, named
from tangentgen.rules.numpy.equivalents import moving_as
from tangentgen.rules.numpy.linalg.flags import held_fixed
from tangentgen.rules.scipy.private import inner_module
from tangentgen.tangents.zeros import constant


def barycentric(nodes: Any, weights: Any, values: Any, x: Any) -> Any:
    """Taken about the nearest node, since the usual form loses its slope at and near one."""
    values, gaps = np.reshape(values, (len(nodes), -1)), np.reshape(x, (-1, 1)) - nodes
    nearest = np.argmin(np.abs(constant(gaps)), axis=1)
    is_nearest = nearest[:, None] == np.arange(len(nodes))
    offset = (np.ravel(x) - nodes[nearest])[:, None]
    terms = np.where(is_nearest, 0, weights / np.where(is_nearest, 1, gaps))
    total = np.sum(terms, axis=1, keepdims=True)
    rise = terms @ values - total * values[nearest]
    return values[nearest] + offset * rise / (weights[nearest, None] + offset * total)


def polynomial_through(self: Any, x: Any) -> Any:
    return moving_as(
        constant(self)._evaluate(constant(x)), barycentric(self.xi, self.wi, self.yi, x)
    )


def rational_through(self: Any, z: Any) -> Any:
    value = constant(self)(constant(z))
    rows = barycentric(self._support_points, self.weights, self._support_values, np.asarray(z))
    rows = np.reshape(rows, np.shape(z) + self._support_values.shape[1:])
    return moving_as(value, np.moveaxis(rows, 0, getattr(self, "_axis", 0)) if np.ndim(z) else rows)


def radial(kernel: str, square: Any) -> Any:
    """In terms of the squared distance, which unlike the distance is smooth at a centre."""
    if kernel == "thin_plate_spline":
        return special.xlogy(square, square) / 2
    if kernel == "gaussian":
        return np.exp(-square)
    if kernel in ("linear", "cubic", "quintic"):
        power = {"linear": 0.5, "cubic": 1.5, "quintic": 2.5}[kernel]
        return (1 if kernel == "cubic" else -1) * square**power
    if kernel == "multiquadric":
        return -np.sqrt(1 + square)
    return (1 + square) ** (-0.5 if kernel == "inverse_multiquadric" else -1.0)


def radial_basis(
    x: Any, y: Any, kernel: str, epsilon: Any, powers: Any, shift: Any, scale: Any
) -> Any:
    square = epsilon**2 * np.sum((x[:, None] - y) ** 2, axis=-1)
    monomials = np.prod(((x - shift) / scale)[:, None] ** powers, axis=-1)
    return np.concatenate((radial(kernel, square), monomials), axis=1)


def radial_rows(
    x: Any, y: Any, kernel: str, epsilon: Any, powers: Any, shift: Any, scale: Any, xp: Any
) -> Any:
    value = _RADIAL._build_evaluation_coefficients(
        constant(x),
        constant(y),
        constant(kernel),
        constant(epsilon),
        constant(powers),
        constant(shift),
        constant(scale),
        xp,
    )
    return moving_as(value, radial_basis(x, y, kernel, epsilon, powers, shift, scale))


def radial_fit(
    y: Any, d: Any, smoothing: Any, kernel: str, epsilon: Any, powers: Any, xp: Any
) -> Any:
    """The interpolant does not depend on how its polynomial is centred and scaled."""
    shift, scale, c = _RADIAL._build_and_solve_system(
        constant(y),
        constant(d),
        constant(smoothing),
        constant(kernel),
        constant(epsilon),
        constant(powers),
        xp,
    )
    shift, scale = held_fixed(shift), held_fixed(scale)
    top, extra = radial_basis(y, y, kernel, epsilon, powers, shift, scale), len(powers)
    bottom = np.concatenate((top[:, len(y) :].T, np.zeros((extra, extra))), axis=1)
    system = np.concatenate((top, bottom)) + np.diag(np.append(smoothing, np.zeros(extra)))
    known = np.concatenate((d, np.zeros((extra, d.shape[1]))))
    return shift, scale, moving_as(c, np.linalg.solve(system, known))


_RADIAL: Any = inner_module("interpolate._rbfinterp_np")
model(named(_RADIAL, "_build_evaluation_coefficients"), radial_rows)
model(named(_RADIAL, "_build_and_solve_system"), radial_fit)
model(named(interpolate.BarycentricInterpolator, "_evaluate"), polynomial_through)
for _cls in named(interpolate, "FloaterHormannInterpolator"):  # AAA inherits the same method
    model(_cls.__call__, rational_through)
