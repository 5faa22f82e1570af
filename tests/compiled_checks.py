"""A compiled derivative against the plain one: results, their types, sharing, writes and errors."""

import copy
import itertools
import warnings

import numpy as np

from tangentgen import tangent
from tangentgen.backends.native.regions import region
from tangentgen.tangents.zeros import FixedArray


def leaves(value):
    if isinstance(value, list | tuple | dict):
        items = value.values() if isinstance(value, dict) else value
        return [leaf for item in items for leaf in leaves(item)]
    return [value]


def assert_same(actual, expected, tolerance=1e-11):
    classes = [
        np.ndarray if type(each) is FixedArray else type(each) for each in (actual, expected)
    ]
    assert classes[0] is classes[1], (actual, expected)
    if isinstance(expected, list | tuple | dict):
        assert len(actual) == len(expected)
        for key in expected if isinstance(expected, dict) else range(len(expected)):
            assert_same(actual[key], expected[key], tolerance)
    elif isinstance(expected, np.ndarray | np.generic | float | complex):
        actual, expected = np.asarray(actual), np.asarray(expected)
        assert (actual.shape, actual.dtype) == (expected.shape, expected.dtype), (actual, expected)
        if expected.dtype.kind in "fc":
            tolerance = max(tolerance, 2000 * np.finfo(expected.dtype).eps)
            scale = 1 + np.median(np.abs([0, *expected[np.isfinite(expected)].flat[:999]]))
            np.testing.assert_allclose(actual, expected, tolerance, tolerance * scale)
        else:
            np.testing.assert_array_equal(actual, expected)
    elif hasattr(expected, "__dict__") and not callable(expected):
        assert_same(vars(actual), vars(expected), tolerance)
    else:
        assert actual == expected, (actual, expected)


def sharing(*values):
    arrays = [each for each in leaves(values) if isinstance(each, np.ndarray)]
    return [np.shares_memory(*pair) for pair in itertools.combinations(arrays, 2)]


def outcome(function, arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return function(*arguments)
        except Exception as error:
            return type(error), str(error).partition("\n")[0]


def _is_error(result):
    return isinstance(result, tuple) and isinstance(result[0], type)


def agree(compiled, plain, make_arguments, tolerance=1e-11):
    """Gives the result, or the class and the message of the error."""
    given, original = make_arguments(), make_arguments()
    found, expected = outcome(compiled, given), outcome(plain, original)
    assert not _is_error(found) or _is_error(expected), found
    assert_same(found, expected, tolerance)
    assert_same(given, original, tolerance)
    if isinstance(expected, tuple):
        assert sharing(found[0], given) == sharing(expected[0], original)
    return found


def seed_for(value):
    if isinstance(value, list | tuple):
        return type(value)(map(seed_for, value))
    if isinstance(value, np.ndarray | np.generic):
        return np.cos(3 * value) if value.dtype.kind in "fc" else None
    return value * 0.5 + 0.25 if isinstance(value, float | complex) else None


def agrees(function, *arguments, jit="all", gives_up=False):
    """The tangent along some seeds. Arguments that are the same array stay so."""
    seeds = list(map(seed_for, arguments))
    with GivingUp() as record:
        compiled, plain = tangent(function, jit=jit), tangent(function)
        result = agree(compiled, plain, lambda: [*copy.deepcopy(arguments), *seeds])
    assert bool(record) == gives_up, result
    return result


class GivingUp(list):
    """Records the calls that compiled code passes back to Python, which would hide its faults."""

    current = []

    def __enter__(self):
        self.current.append(self)
        return self

    def __exit__(self, *error):
        self.current.pop()


def _recording(initialise):
    def recording(self, statements, in_python, instead):
        def recorded(*values):
            for record in GivingUp.current:
                record.append(statements)
            return in_python(*values)

        initialise(self, statements, recorded, instead)

    return recording


region.Region.__init__ = _recording(region.Region.__init__)
