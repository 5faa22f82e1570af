"""The implicit function theorem, and the check that it applies.

Where f(x, p) = 0, the root moves by dx = -J⁻¹ push, with J = ∂f/∂x and push = ∂f/∂p dp.
An `equation` is (f, its tangent, args, their tangents, form). The form says how f gives the
residual: as its "value", as the "first" of its results, or as a "fixed point".

A complex equation need not be holomorphic, so it counts as two real ones in two real unknowns.
J is a stack of diagonal blocks: just one, unless the equations are separate.
"""

from typing import Any

import numpy as np

from tangentgen.rules.declare import constant
from tangentgen.rules.dispatcher import value_and_tangent
from tangentgen.rules.record import Result
from tangentgen.rules.scipy.callbacks import restore_state
from tangentgen.tangents.nonzero import moves


def real_rows(columns: Any, x: Any) -> Any:
    """Where x is complex, each row becomes two: its real and its imaginary part."""
    if not np.iscomplexobj(x):
        return np.real(columns)
    parts = np.stack([np.real(columns), np.imag(columns)], axis=1)
    return np.reshape(parts, (-1, columns.shape[1]))


def shaped_like_root(columns: Any, x: Any, directions: int | None) -> Any:
    """A tangent of x, from a real matrix with a column for each direction."""
    if np.iscomplexobj(x):
        columns = columns[::2] + 1j * columns[1::2]
    if directions is not None:
        return np.reshape(columns, (*np.shape(x), directions)).copy()
    if isinstance(x, np.ndarray):
        return np.reshape(columns, x.shape).copy()
    return float(columns[0, 0]) if type(x) is float else columns[0, 0]


def residual_at(equation: Any, x: Any, seeds: Any, directions: int | None) -> tuple[Any, Any]:
    """The residual as a column, and its tangents, with a column for each direction."""
    f, df, args, dargs, form = equation
    own = x.copy() if isinstance(x, np.ndarray) else x  # f may write to it
    dx = None if seeds is None else shaped_like_root(seeds, x, directions)
    value, tangent = value_and_tangent(f, df, (own, *args), (dx, *dargs), directions)
    if form == "first":
        value, tangent = value[0], tangent[0]
    value = np.reshape(np.array(value), (-1, 1))
    tangent = real_rows(np.reshape(np.array(tangent), (len(value), directions or 1)), x)
    if form == "fixed point":
        value = value - np.reshape(x, (-1, 1))
        tangent = tangent if seeds is None else tangent - seeds
    return real_rows(value, x), tangent


def slopes_along(equation: Any, x: Any, seeds: Any, push: Any, directions: int | None) -> Any:
    """J @ seeds. A closure's tangent always has the push in it, so that is taken off."""
    width, count = directions or 1, seeds.shape[1]
    padded = np.concatenate([seeds, np.zeros((len(seeds), -count % width))], axis=1)
    parts = []
    for start in range(0, count, width):
        moved = residual_at(equation, x, padded[:, start : start + width], directions)[1]
        parts.append(moved - push)
    return np.concatenate(parts, axis=1)[:, :count]


def residual_jacobian(
    equation: Any, x: Any, scales: Any, push: Any, blocks: int, directions: Any
) -> Any:
    """One seed serves a column of every block."""
    width = len(scales) // blocks
    seeds = np.tile(np.eye(width), (blocks, 1)) * scales[:, None]
    slopes = np.reshape(slopes_along(equation, x, seeds, push, directions), (blocks, -1, width))
    return slopes / np.reshape(scales, (blocks, 1, width))


def newton_step(jacobian: Any, residuals: Any) -> Any:
    stacked = np.reshape(residuals, (len(jacobian), -1, residuals.shape[1]))
    if jacobian.shape[1] == 1:
        return -residuals / jacobian[:, 0]
    return -np.reshape(np.linalg.solve(jacobian, stacked), residuals.shape)


def is_invertible(jacobian: Any) -> bool:
    """Whether it is, whatever the units of the equations and unknowns."""
    if not np.all(np.isfinite(jacobian)) or jacobian.shape[1] != jacobian.shape[2]:
        return False
    if jacobian.shape[1] == 1:
        return bool(np.all(jacobian))
    for axis in (2, 1):
        sizes = np.max(np.abs(jacobian), axis=axis, keepdims=True)
        if not np.all(sizes):
            return False
        jacobian = jacobian / sizes
    return bool(np.all(np.linalg.cond(jacobian) < 1e13))


def wider_scales(jacobian: Any, push: Any, scales: Any) -> Any:
    """Seeds as large as the root's tangent, so that taking off the push cancels no digits."""
    if not is_invertible(jacobian):
        return scales * 2.0**32
    sizes = np.minimum(np.max(np.abs(newton_step(jacobian, push)), axis=1), 1e100)
    return np.where(sizes > 4 * scales, 2.0 ** np.ceil(np.log2(sizes + scales)), scales)


def root_fault(
    equation: Any,
    x: Any,
    residual: Any,
    push: Any,
    jacobian: Any,
    scales: Any,
    slack: float,
    directions: Any,
) -> str:
    """Why the theorem does not hold at x, if it does not. One step of Newton's method tells.

    The root may be `slack` away, relative to its size.
    """
    flat, scales = real_rows(np.reshape(x, (-1, 1)), x), scales[:, None]
    if residual.size != flat.size:
        return (
            f"The solver was given {residual.size} equations for {flat.size} unknowns. Only a "
            "square system has a rule: solve the normal equations instead."
        )
    astray = (
        "The solver did not converge to a root, so its result has no derivative. It may have "
        "stopped early, or at a jump or a pole. Try another start, or more iterations."
    )
    singular = (
        "The equation's Jacobian is singular or not finite where the solver stopped, so the "
        "result has no derivative. This is a multiple root, or the solver did not converge."
    )
    if not is_invertible(jacobian):
        return singular
    if len(jacobian) > 1:
        probe = (2.0 + np.cos(np.arange(flat.size)))[:, None] * scales
        slopes = slopes_along(equation, x, probe, push, directions)
        if not np.allclose(-newton_step(jacobian, slopes), probe, 1e-8, 0):
            return "newton takes an array as separate equations, and these are coupled. Use root."

    def size(vector: Any) -> Any:
        largest = np.max(np.abs(np.reshape(vector, (len(jacobian), -1))), axis=1)
        return np.repeat(largest, jacobian.shape[1])[:, None]

    step = newton_step(jacobian, residual)
    if not np.all(size(step) <= slack * (size(flat) + 1e-4)):
        return astray
    exact = size(step) <= 1e-14 * size(flat) + 1e-200
    close = size(step) <= 1e-6 * (size(flat) + 1e-4)
    if np.all(exact):
        return ""
    ahead = x + shaped_like_root(step, x, None)
    try:
        with np.errstate(all="ignore"):
            left, push = residual_at(equation, ahead, None, directions)
            probe = step / (size(step / scales) + 1e-300)
            slopes = slopes_along(equation, ahead, probe, push, directions)
    except (ArithmeticError, ValueError):
        left = residual * np.nan
    if not np.all(np.isfinite(left)):  # the step has left the function's domain
        return "" if np.all(close) else astray
    # Near a multiple root one step changes the slope by half or more.
    if not np.all(exact | (size(newton_step(jacobian, slopes) + probe) <= 0.2 * size(probe))):
        return singular if np.all(close) else astray
    nearer = size(newton_step(jacobian, left)) <= 0.2 * size(step)
    return "" if np.all(close | nearer) else astray


def root_motion(
    equation: Any, x: Any, state: Any, slack: float, separate: bool, directions: Any
) -> tuple[Any, str]:
    """The root's tangent, and the reason why it has none, if so."""
    residual, push = residual_at(equation, x, None, directions)
    unknowns = np.size(x) * (2 if np.iscomplexobj(x) else 1)
    columns, fault = np.zeros((unknowns, directions or 1)), ""
    if np.all(np.isfinite(residual)) and not np.all(np.isfinite(push)):
        columns = columns + np.nan
    elif moves(push):
        blocks = np.size(x) if separate and len(residual) == unknowns else 1
        wider = np.ones(unknowns)
        for _ in range(12):
            scales = wider
            jacobian = residual_jacobian(equation, x, scales, push, blocks, directions)
            wider = wider_scales(jacobian, push, scales)
            if np.array_equal(wider, scales):
                break
        if np.all(np.isfinite(residual)) and np.any(np.isnan(jacobian)):
            columns = columns + np.nan
        else:
            fault = root_fault(equation, x, residual, push, jacobian, scales, slack, directions)
            columns = columns if fault else newton_step(jacobian, push)
    if state:  # what the function keeps from its last call moves with the root
        residual_at(equation, x, columns, directions)
        restore_state(state, equation[0], (x,), equation[2])
    return shaped_like_root(columns, x, directions), fault


constant(root_fault, Result.TEXT)
constant(wider_scales, Result.VECTOR)
