"""Running a program three ways: as it is, by the complex step, and through tangentgen."""

import cmath
import copy
import itertools
import linecache
import math
import sys
import types
import warnings

import numpy as np

import tangentgen
from programs import grammar

STEP = 1e-40
TOTAL = """
def total(s0, s1, a0, l0, flag, log):
    result = 0.0
    for part in main({}):
        result = 0.75 * result + np.sum(part)
    return result
"""
# A function that may write to its arguments gets the general driver, and otherwise a short one.
PASSED = "s0, s1, a0, l0, flag, log", "s0 / 1, s1 / 1, a0 / 1, [l0[0] / 1, l0[1] / 1], flag, []"
_serial = itertools.count()


def _real(value):
    return np.real(value)


def _maximum(a, b):
    return np.where(_real(a) == _real(b), (a + b) / 2, np.where(_real(a) > _real(b), a, b))


def _complex(make):
    return lambda *args: make(*args, dtype=complex)


# What is not analytic, or cannot hold an imaginary part, in a form that the step passes through.
STEPPING = {
    "math": cmath,
    "np": types.SimpleNamespace(
        **vars(np)
        | {name: _complex(getattr(np, name)) for name in ("array", "zeros", "ones", "full")}
        | {"abs": lambda a: a * np.sign(a.real), "maximum": _maximum}
    ),
    "abs": lambda x: x * np.sign(x.real),
    "float": complex,
    "max": lambda *items: max(*items, key=_real),
    "min": lambda *items: min(*items, key=_real),
    "sorted": lambda items: sorted(items, key=_real),
}


def load(text, names):
    module = types.ModuleType(f"program_{next(_serial)}")
    filename = f"<{module.__name__}>"
    linecache.cache[filename] = len(text), None, text.splitlines(keepends=True), filename
    vars(module).update(names)
    exec(compile(text, filename, "exec"), vars(module))
    return module


def flat(value):
    if isinstance(value, list | tuple):
        return np.concatenate([flat(item) for item in value])
    return np.ravel(value)


def stepped(value, seed):
    if isinstance(seed, list):
        return [stepped(*pair) for pair in zip(value, seed)]
    if seed is None:
        return value + 0j if isinstance(value, np.ndarray) else copy.copy(value)
    return value + STEP * 1j * seed


def point(choose):
    """Arguments, and two seeds in which some of them are constant."""
    random = np.random.default_rng(choose(1000))
    active = 1 + choose(15)

    def draw():
        numbers = random.uniform(-1.5, 1.5, 7)
        return [*numbers[:2].tolist(), numbers[2:5], numbers[5:].tolist()]

    rest = [bool(choose(2)), []]
    seeds = [
        [part if active >> n & 1 else None for n, part in enumerate(draw())] + [None] * len(rest)
        for _ in range(2)
    ]
    return draw() + rest, seeds


def derived(module, mode, arguments, seeds):
    """The value, and a tangent for each seed that the mode takes."""
    names = module.main.__code__.co_varnames
    given = {name: seed for name, seed in zip(names, seeds[0]) if seed is not None}
    jit = mode.startswith("jit")
    if mode.endswith("vector"):
        both = {n: np.stack(pair, -1) for n, *pair in zip(names, *seeds) if n in given}
        function = tangentgen.tangent(module.main, wrt=tuple(given), vector=True, jit=jit)
        value, tangent = function(*arguments, *both.values())
        columns = np.concatenate([np.reshape(part, (-1, 2)) for part in tangent])
        return value, list(columns.T)
    function = tangentgen.tangent(module.main, wrt=tuple(given), jit=jit)
    if mode == "stored":
        function = load(tangentgen.source(function), {}).main_tangent
        given = copy.deepcopy(given)
    value, tangent = function(*arguments, *given.values())
    return value, [flat(tangent)]


def by_matrix(module, mode, arguments, seeds):
    """What a stored gradient or Hessian of `total` gives along the seeds."""
    names = module.total.__code__.co_varnames
    wrt = tuple(name for name, seed in zip(names, seeds[0]) if seed is not None)
    made = getattr(tangentgen, mode)(module.total, wrt if wrt[1:] else wrt[0], value=True)
    value, blocks = getattr(load(tangentgen.source(made), {}), made.__name__)(*arguments)
    moved = [[np.ravel(part) for part in seed if part is not None] for seed in seeds]
    if mode == "gradient":
        return value, [flat(blocks) @ np.concatenate(seed) for seed in moved]
    products = [
        first @ np.reshape(block, (len(first), -1)) @ second
        for first, row in zip(moved[0], blocks if wrt[1:] else [[blocks]])
        for second, block in zip(moved[1], row)
    ]
    return value, [sum(products)]


def curvature(function, arguments, seeds):
    """Differences of the complex step, extrapolated. None where two estimates disagree."""

    def moved(value, seed, step):
        if isinstance(seed, list):
            return [moved(*pair, step) for pair in zip(value, seed)]
        return value if seed is None else value + step * seed

    def slope(step):
        return function(*map(stepped, moved(arguments, seeds[1], step), seeds[0])).imag / STEP

    wide, middle, narrow = [(slope(h) - slope(-h)) / (2 * h) for h in (4e-5, 2e-5, 1e-5)]
    coarse, fine = (4 * middle - wide) / 3, (4 * narrow - middle) / 3
    is_sure = abs(coarse - fine) < 1e-7 * (1 + abs(fine)) and abs(slope(0.0)) < 1e3
    return fine if is_sure else None


def judge(text, mode, arguments, seeds):
    """Assert that tangentgen is right. False if the program is too ill-behaved to tell."""
    is_matrix = mode in ("gradient", "hessian")
    text, name = (
        (text + TOTAL.format(PASSED[len(text) % 3 > 0]), "total") if is_matrix else (text, "main")
    )
    plain = grammar.PRELUDE + text.replace("«", "").replace("»", "")
    module = load(plain, {"math": math, "np": np})
    reference = load(grammar.PRELUDE + text.replace("«", "(").replace("»", ").real"), STEPPING)
    stepping = getattr(reference, name)
    original = copy.deepcopy(arguments)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            expected = flat(getattr(module, name)(*original))
            steps = [flat(stepping(*map(stepped, arguments, seed))) for seed in seeds]
            second = curvature(stepping, arguments, seeds) if mode == "hessian" else 0.0
        except (OverflowError, RecursionError, TypeError) as error:
            # An array that was filled with an integer cannot be scaled in place.
            if isinstance(error, TypeError) and "Cannot cast ufunc" not in str(error):
                raise
            return False
        if second is None:
            return False
        slopes = [np.ravel(second)] if mode == "hessian" else [step.imag / STEP for step in steps]
        tame = all(np.all(np.abs(each) < 1e6) for each in (expected, *slopes))
        if not (tame and steps[0].shape == expected.shape and np.allclose(steps[0].real, expected)):
            return False
        given, seeds_before = copy.deepcopy(arguments), copy.deepcopy(seeds)
        sys.modules[module.__name__] = module
        try:
            value, tangents = (by_matrix if is_matrix else derived)(module, mode, given, seeds)
        except tangentgen.TangentError as error:
            if mode == "hessian" and "A default that depends on the inputs" in str(error):
                return False  # a limit that the manual states
            raise
        finally:
            del sys.modules[module.__name__]
    exactly = {"rtol": 1e-9, "atol": 1e-12} if mode.startswith("jit") else {"rtol": 0}
    np.testing.assert_allclose(flat(value), expected, **exactly, err_msg="the value")
    for after, wanted in zip(given, original):
        np.testing.assert_allclose(after, wanted, **exactly, err_msg="a side effect")
    np.testing.assert_equal(seeds, seeds_before, err_msg="a seed was changed")
    for tangent, slope in zip(tangents, slopes):
        scale = 1 + np.abs(slope).max()
        atol = (1e-6 if mode == "hessian" else 1e-8) * scale
        np.testing.assert_allclose(tangent, slope, 1e-7, atol, err_msg="the tangent")
    return True
