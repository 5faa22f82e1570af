"""Linear and nearest interpolation between scattered points.

The tangent of such an interpolant holds those of its points and its values. The triangulation is
discrete, and stays as it is.
"""

from typing import Any

import numpy as np
from scipy import interpolate, spatial

from tangentgen.errors import TangentError
from tangentgen.rules.declare import Family, constant, model
from tangentgen.rules.members import methods
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.interpolate.grids import as_points
from tangentgen.tangents.types.parametric import Meshes
from tangentgen.tangents.zeros import shared_zero


def mesh_tangent(points: Any, dpoints: Any, values: Any, dvalues: Any, out: Any) -> Any:
    shape, is_kept = mesh_layout(out, values)
    dpoints = np.zeros(shape) if isinstance(points, spatial.Delaunay) else dpoints
    dpoints = np.array(as_points(dpoints, shape[1], 1)[..., 0])
    return dpoints, dvalues if is_kept else np.array(dvalues)


def mesh_layout(mesh: Any, values: Any) -> tuple[Any, bool]:
    """The shape of its points, and whether it keeps the very array of values that it was given."""
    return mesh.points.shape, np.may_share_memory(mesh.values, values)


def mesh_parts(mesh: Any) -> tuple[Any, Any]:
    """The points, and a row of values for each."""
    points = mesh.points if mesh.scale is None else mesh.points * mesh.scale + mesh.offset
    return points, np.reshape(mesh.values, (len(mesh.points), -1))


def mesh_parts_tangent(mesh: Any, dmesh: Any, directions: Any) -> tuple[Any, Any]:
    parts, last = mesh_parts(mesh), () if directions is None else (directions,)
    if not isinstance(dmesh, tuple):
        return parts, shared_zero(parts, directions)
    return parts, (dmesh[0], np.reshape(dmesh[1], parts[1].shape + last))


def corners_around(mesh: Any, x: Any) -> tuple[Any, Any]:
    """For each point, the corners of its simplex or its nearest neighbour, and if it has any."""
    x = x if mesh.scale is None else (x - mesh.offset) / mesh.scale
    if isinstance(mesh, interpolate.NearestNDInterpolator):
        return mesh.tree.query(x)[1][:, None], np.ones(len(x), bool)
    found = mesh.tri.find_simplex(x)
    return mesh.tri.simplices[found], found >= 0


def between_tangent(self: Any, *args: Any, dself: Any, dargs: Any, directions: Any) -> Any:
    value, width = self(*args), directions or 1
    (points, values), (dpoints, dvalues) = mesh_parts_tangent(self, dself, directions)
    count = points.shape[1]
    x = as_points(args[0] if len(args) == 1 else args, count, 1)
    dx = as_points(dargs[0] if len(args) == 1 else dargs, count, width)
    corners, is_inside = corners_around(self, x[..., 0])
    rates = np.reshape(dvalues[corners], (*corners.shape, -1, width))
    if corners.shape[1] == 1:
        rates = rates[:, 0]
    else:
        inverse = np.linalg.inv(points[corners[:, 1:]] - points[corners[:, :1]])
        shares = np.swapaxes(inverse, 1, 2) @ (x - points[corners[:, 0], :, None])
        shares = np.concatenate((1 - np.sum(shares, 1, keepdims=True), shares), axis=1)[..., None]
        slopes = inverse @ (values[corners[:, 1:]] - values[corners[:, :1]])
        shift = dx - np.sum(shares * dpoints[corners].reshape(*corners.shape, -1, width), axis=1)
        rates = np.sum(shares * rates, axis=1) + np.swapaxes(slopes, 1, 2) @ shift
    shape = value.shape if directions is None else (*value.shape, directions)
    return value, np.reshape(np.where(is_inside[:, None, None], rates, 0.0), shape)


def gridded(
    points: Any,
    values: Any,
    xi: Any,
    method: str = "linear",
    fill_value: Any = np.nan,
    rescale: bool = False,
) -> Any:
    is_a_line = (
        len(points) == 1 if isinstance(points, tuple) else np.shape(points)[1:] in ((), (1,))
    )
    if method not in ("linear", "nearest") or is_a_line:
        raise TangentError(
            'griddata has a rule for the methods "linear" and "nearest" in two dimensions or more. '
            "Use RBFInterpolator, or on a line make_interp_spline."
        )
    if method == "nearest":
        return interpolate.NearestNDInterpolator(points, values, rescale)(xi)
    return interpolate.LinearNDInterpolator(points, values, fill_value, rescale)(xi)


_makers = Family(result=Result.MAYBE_VIEW)
_makers.formula(
    interpolate.LinearNDInterpolator,
    "points, values, fill_value=None, rescale=False",
    "mesh_tangent(points, dpoints, values, dvalues, out)",
    gives=lambda kinds: interpolate.LinearNDInterpolator,
    raw="points",
)
_makers.formula(
    interpolate.NearestNDInterpolator,
    "x, y, rescale=False, tree_options=None",
    "mesh_tangent(x, dx, y, dy, out)",
    gives=lambda kinds: interpolate.NearestNDInterpolator,
    raw="x",
)
_numbers = Family(gives=lambda kinds: Result.NUMERIC)
_numbers.pair(methods("__call__"), between_tangent, of_type=Meshes)
_numbers.pair(mesh_parts, mesh_parts_tangent, gives=lambda kinds: Result.SEVERAL)
constant([mesh_layout, corners_around], Result.SEVERAL)
model(interpolate.griddata, gridded)
