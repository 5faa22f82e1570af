"""Rules for products of arrays."""

import string
from typing import Any

import numpy as np

from tangentgen.rules.declare import named, usual
from tangentgen.rules.numpy.axes import spread_over
from tangentgen.rules.record import AtZero, Axes, Batch, Items, Result


def merged_directions(db: Any) -> Any:
    """A matrix's directions side by side, so that one product or solve serves them all."""
    return np.reshape(db, db.shape[:-2] + (db.shape[-2] * db.shape[-1],))


def directions_matmul(da: Any, b: Any) -> Any:
    """da @ b in each direction."""
    if np.ndim(b) == 1:
        return b @ da
    transposed = b.T if np.ndim(b) == 2 else np.swapaxes(b, -1, -2)
    if np.ndim(da) == 2 or np.ndim(b) == 2:
        return transposed @ da
    return transposed[..., None, :, :] @ da


def matmul_directions(a: Any, db: Any) -> Any:
    """a @ db in each direction."""
    if np.ndim(db) == 2:
        return a @ db
    product = a @ np.reshape(db, (*db.shape[:-2], db.shape[-2] * db.shape[-1]))
    return np.reshape(product, product.shape[:-1] + db.shape[-2:])


def directions_dot(da: Any, b: Any) -> Any:
    """np.dot(da, b) in each direction."""
    if np.ndim(da) == 1 or np.ndim(b) == 0:
        return da * spread_over(b, 1)
    product = np.tensordot(da, b, (np.ndim(da) - 2, max(np.ndim(b) - 2, 0)))
    return np.moveaxis(product, np.ndim(da) - 2, -1)


def dot_directions(a: Any, db: Any) -> Any:
    """np.dot(a, db) in each direction."""
    if np.ndim(a) == 0 or np.ndim(db) == 1:
        return spread_over(a, 1) * db
    return np.tensordot(a, db, (np.ndim(a) - 1, max(np.ndim(db) - 3, 0)))


_inner = usual.but(at_zero=AtZero.INNER_PRODUCT)
usual.bilinear(
    [np.matmul, np.linalg.matmul],
    "x1, x2, /, out=None",
    "{} @ {}",
    vector="directions_matmul(dx1, x2) + matmul_directions(x1, dx2)",
    result=Result.PRODUCT,
)
_inner.bilinear(
    [np.dot, np.ndarray.dot],
    "a, b, out=None",
    vector="directions_dot(da, b) + dot_directions(a, db)",
    result=Result.PRODUCT,
)
usual.bilinear(
    [np.outer, np.linalg.outer],
    "a, b, out=None",
    vector="ravel_directions(da)[:, None] * np.ravel(b)[:, None] "
    "+ np.ravel(a)[:, None, None] * ravel_directions(db)",
    axes=Axes.TWO,
)
_inner.bilinear(
    np.vdot,
    "a, b, /",
    vector="np.ravel(b) @ np.conj(ravel_directions(da)) "
    "+ np.conj(np.ravel(a)) @ ravel_directions(db)",
    result=Result.REDUCTION,
)
_inner.bilinear(np.inner, "a, b, /")
_inner.bilinear([np.vecdot, np.linalg.vecdot], "x1, x2, /, *, axis=-1", batch=Batch.STACKS)
usual.bilinear(np.kron, "a, b", batch=Batch.STACKS)
usual.bilinear([np.tensordot, np.linalg.tensordot], "a, b, axes=2", batch=Batch.OUTER)
usual.bilinear(np.multiply.outer, "A, B, /", batch=Batch.OUTER)
usual.bilinear(
    [np.cross, np.linalg.cross], "a, b, axisa=-1, axisb=-1, axisc=-1, axis=None", batch=Batch.STACKS
)
for _product in named(np, "matvec vecmat"):
    usual.bilinear(_product, "x1, x2, /, out=None", batch=Batch.STACKS)
usual.bilinear(np.convolve, "a, v, mode='full'", result=Result.VECTOR)
usual.bilinear(np.correlate, "a, v, mode='valid'", result=Result.VECTOR)


def outer_sum_directions(dA: Any, dB: Any, sign: int) -> Any:
    """The second operand's axes go between the first one's and the axis of directions."""
    return np.expand_dims(dA, tuple(range(-np.ndim(dB), -1))) + sign * np.asarray(dB)


usual.linear(np.add.outer, "A, B, /", "A, B", vector="outer_sum_directions(dA, dB, 1)")
usual.linear(np.subtract.outer, "A, B, /", "A, B", vector="outer_sum_directions(dA, dB, -1)")
usual.formula(
    np.divide.outer,
    "A, B, /",
    "singular_divide(np.multiply.outer(dA, np.ones_like(B)) - out * dB, B)",
)

# Any number of factors


def einsum_tangent(operands: Any, doperands: Any, dtype: Any = None, optimize: Any = False) -> Any:
    """The product rule, for subscripts in a string or in lists between the operands."""
    if isinstance(operands[0], str):
        places = range(1, len(operands))
    else:
        places = range(0, len(operands) - 1, 2)
    total = None
    for i in places:
        factors = list(operands)
        factors[i] = doperands[i]
        if dtype is None:
            term = np.einsum(*factors, optimize=optimize)
        else:
            term = np.einsum(*factors, dtype=dtype, casting="same_kind", optimize=optimize)
        total = term if total is None else total + term
    return total


def multi_dot_tangent(arrays: Any, darrays: Any) -> Any:
    total: Any = 0
    for i in range(len(arrays)):
        factors = list(arrays)
        factors[i] = darrays[i]
        total = total + np.linalg.multi_dot(factors)
    return total


def matrix_power_tangent(a: Any, da: Any, n: int) -> Any:
    """Square and multiply, with the product rule at each step."""
    if n == 0:
        return np.zeros_like(da)
    if n < 0:
        a = np.linalg.inv(a)
        da = -a @ da @ a
    power, dpower = a, da
    for digit in bin(abs(n))[3:]:
        power, dpower = power @ power, dpower @ power + power @ dpower
        if digit == "1":
            power, dpower = power @ a, dpower @ a + power @ da
    return dpower


def _with_directions(subscripts: str, operand: int) -> str:
    """Subscripts for np.einsum that carry one operand's trailing axis to the result."""
    letter = next(e for e in reversed(string.ascii_letters.swapcase()) if e not in subscripts)
    inputs, arrow, output = subscripts.partition("->")
    if not arrow:  # the letters that occur once, in order
        once = sorted(each for each in inputs if each.isalpha() and inputs.count(each) == 1)
        output = "..." * ("..." in inputs) + "".join(once)
    parts = inputs.split(",")
    parts[operand] += letter
    return f"{','.join(parts)}->{output}{letter}"


def _einsum_by_items(items: Items) -> str | None:
    if type(items.first) is not str or "dtype" in items.given:
        return None
    terms = []
    for place in range(1, items.size):
        subscripts = _with_directions(items.first, place - 1) if items.is_batched else items.first
        factors = ", ".join(f"{'d' * (n == place)}x{n}" for n in range(1, items.size))
        terms.append(f"np.einsum({subscripts!r}, {factors}, optimize=optimize)")
    return " + ".join(terms)


# With a single operand and nothing to sum, np.einsum returns a view of that operand.
usual.formula(
    np.einsum,
    "*operands, out=None, dtype=None, casting='safe', optimize=False",
    "einsum_tangent(operands, doperands, dtype=dtype, optimize=optimize)",
    by_items=_einsum_by_items,
    raw="operands",
    result=Result.MAYBE_VIEW,
    pole_free=True,
)
usual.formula(
    np.linalg.multi_dot, "arrays, *, out=None", "multi_dot_tangent(arrays, darrays)", raw="arrays"
)
# The first power is the matrix itself.
usual.formula(
    np.linalg.matrix_power,
    "a, n",
    "matrix_power_tangent(a, da, n)",
    result=Result.MAYBE_VIEW,
    discrete="n",
)
