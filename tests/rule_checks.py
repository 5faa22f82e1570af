"""What must hold of any tangent, and the differences that it is compared with."""

import numpy as np
from rule_calls import fresh, is_number, leaves, tree_map

from tangentgen.analysis.describe import ELEMENTS, describe
from tangentgen.ir.types import AllocationSite, Array, ObjectKind, ScalarType


def noise(value, random, trailing=()):
    """A random tangent. Integers and text inside the value stay still."""

    def leaf_noise(leaf):
        if not is_number(leaf):
            is_still = leaf is None or isinstance(leaf, str)
            return None if is_still else np.zeros(np.shape(leaf) + trailing)[()]
        drawn = random.uniform(-1, 1, (2, *np.shape(leaf), *trailing))
        drawn = drawn[0] + 1j * drawn[1] if np.iscomplexobj(leaf) else drawn[0]
        if isinstance(leaf, np.ndarray) and not trailing:
            like = np.empty_like(leaf)
            like[...] = drawn
            return like
        return drawn.astype(np.asarray(leaf).dtype) if trailing else drawn.item()

    return tree_map(leaf_noise, value)


def differences(f, values, seeds):
    """Richardson's extrapolation of central differences, in double precision."""

    def at(step):
        def move(x, dx):
            if not is_number(x):
                return x
            if not isinstance(x, np.ndarray):
                return x + step * dx
            moved = x.astype(np.result_type(x, float))
            moved += step * dx.astype(np.result_type(dx, float))
            return moved

        moved = [v if s is None else tree_map(move, v, s) for v, s in zip(fresh(values), seeds)]
        return [np.asarray(leaf) * 1.0 for leaf in leaves(f(*moved))]

    h = 1e-4
    return [
        (8 * (a - b) - (c - d)) / (12 * h)
        for a, b, c, d in zip(at(h), at(-h), at(2 * h), at(-2 * h))
    ]


def assert_close(found, expected, tolerance=1e-7):
    for got, wanted in zip(leaves(found), leaves(expected), strict=True):
        assert np.shape(got) == np.shape(wanted)
        size = np.max(np.abs(wanted), initial=0.1, where=np.isfinite(wanted))
        np.testing.assert_allclose(got, wanted, rtol=0, atol=tolerance * size)


def shares(first, second):
    """For each array in the first, whether it shares memory with one in the second."""
    arrays = [
        [leaf for leaf in leaves(tree) if isinstance(leaf, np.ndarray)] for tree in (first, second)
    ]
    return [any(np.shares_memory(a, b) for b in arrays[1]) for a in arrays[0]]


def assert_mirrors(out, dout, trailing=(), precision=True):
    """The same structure, shape and precision."""
    if isinstance(out, tuple | list):
        assert type(dout) is type(out)
    for value, tangent in zip(leaves(out), leaves(dout), strict=True):
        assert np.shape(tangent) == np.shape(value) + trailing
        if isinstance(value, np.ndarray):
            assert isinstance(tangent, np.ndarray) or value.ndim == 0
        if is_number(value) and precision:
            bits = [np.finfo(np.asarray(each).dtype).bits for each in (value, tangent)]
            assert bits[0] == bits[1], "the precision differs"
            assert np.iscomplexobj(value) or not np.iscomplexobj(tangent)


def admits(kind, actual):
    """Whether what the analysis inferred is true of a real value."""
    return any(_atom_admits(atom, actual) for atom in kind.atoms)


def _atom_admits(atom, actual):
    if isinstance(atom, ScalarType):
        return atom is describe(actual)
    if isinstance(atom, Array):
        if not isinstance(actual, np.ndarray | np.generic | int | float | complex):
            return False
        element = ELEMENTS[np.asarray(actual).dtype.kind]
        return atom.ndim in (None, np.ndim(actual)) and atom.element in (None, element)
    if isinstance(atom, AllocationSite) and atom.form in (ObjectKind.TUPLE, ObjectKind.LIST):
        held = list(atom.fields.values())
        return isinstance(actual, tuple if atom.form is ObjectKind.TUPLE else list) and all(
            any(admits(each, item) for each in held) for item in actual
        )
    return isinstance(atom, AllocationSite) and atom.form in (
        ObjectKind.UNKNOWN_DATA,
        ObjectKind.ANY,
    )
