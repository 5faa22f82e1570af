"""Random array programs. Each statement is tried as it is written, so that its shapes fit."""

import copy
import random
import re
import warnings

import numpy as np

from programs.writing import forms

# $A is an array, $v a variable that holds one, $S a number, $X an axis and $I an index.
ARRAYS = forms("""
    ($A + $A) ; ($A * $A) ; ($A - $S) ; ($S * $A) ; ($A / (2.0 + $A**2)) ; (-$A) ; ($A**3)
    np.sin($A) ; np.cos($A) ; np.tanh($A) ; np.exp(-$A**2) ; np.log(1.5 + $A**2) ; abs($A)
    np.sqrt(1.0 + $A**2) ; np.maximum($A, 0.25) ; np.where($A > 0.1, $A, $A)
    np.clip($A, -0.4, 0.6) ; $v[$I] ; $v[$I] ; $v[$I, $I] ; $v[$I, $I] ; $v[$I, $I, $I]
    $A[..., $I] ; $A[None] ; $A[:, None] ; $A.T ; $A.copy() ; np.swapaxes($A, 0, -1)
    np.moveaxis($A, $X, $X) ; np.flip($A, $X) ; $v.ravel() ; $A.flatten() ; $v.reshape(len($v), -1)
    $A.reshape(-1, 1) ; np.ascontiguousarray($A) ; $A.sum(axis=$X) ; $A.mean(axis=$X, keepdims=True)
    np.max($A, axis=$X) ; np.sum($A, (0, -1)) ; $A.min($X, keepdims=True)
    np.prod(np.cos($A), axis=$X) ; np.std($A, axis=$X) ; np.cumsum($A, $X) ; np.roll($A, 1, $X)
    np.roll($A, -2, axis=$X) ; np.roll($A, n) ; np.diff($A, axis=$X) ; np.concatenate(($A, $A), $X)
    np.stack([$v, $A], axis=$X) ; ($A @ $A) ; ($v @ $v.T) ; np.dot($A, $A) ; $v[$v > 0.0] ; $A[PICK]
    $v[:, PICK] ; $v[PICK, PICK] ; $v[PICK[:, None], ..., PICK] ; np.zeros_like($A)
    np.ones($v.shape) ; np.full(n, $S) ; np.outer($v[$I], $A) ; np.arange(n)
    np.linalg.norm($A, axis=$X) ; np.sort($A) ; np.array([$S, $S]) ; np.broadcast_to($A, $v.shape)
    ($A if $S > 0.1 else $A) ; $A.astype(float) ; ($A * COUNTS[: len($v)]) ; ($A + ($A > 0.0))
""")
NUMBERS = forms("""
    s ; s ; 0.5 ; 2 ; $A.sum() ; $A.mean() ; $v[$J] ; $v[$J, $J] ; np.max($A) ; len($v) ; (s * $S)
    float($v.flatten()[$J]) ; np.linalg.norm($A) ; np.argmax($v)
""")
STATEMENTS = forms("""
    $w = $A ; $w = $A ; $w = $A ; $w = $A ; $w = $v ; $w, $w = $v, $A ; s = np.sin($S) ; s += $S
    $v += $A ; $v *= np.cos($A) ; $v -= $S ; $v[$I] = $A ; $v[$I] += $A ; $v[$I, $I] = $A
    $v[$I, $I] -= $v[$I, $I] ; $v[$I] = $v[$I] ; $v[..., $I] *= $S ; $v[$v > 0.2] = $S ; $v[:] = $A
    $v[PICK] = $A ; $v[PICK] += $A ; np.add.at($v, PICK, $S) ; np.multiply($A, $A, out=$v)
    $v[$v < 0.0] *= $S ; $v.ravel()[$I] = $S ; $v.T[$I] = $S
""")
BLOCKS = ["for i in range(n):", "for i in range(1, len($v)):", "for i in range(2):", "if $S > 0.2:"]
FIXED = {
    "X": ["0", "-1", "1"],
    "J": ["0", "-1", "i", "i - 1", "1"],
    "I": [
        ":",
        ":",
        "1:",
        ":-1",
        "1:-1",
        "::-1",
        "::2",
        "i",
        "-1",
        "0",
        "i:",
        ":i + 1",
        "2:",
        ":-2",
    ],
}
HEAD = "def main(a, b, c, s, n):\n    d, e, i = a * s, b.copy(), 1\n"
GLOBALS = {"np": np, "PICK": np.array([1, 0, 1, -1]), "COUNTS": np.arange(200, dtype=np.uint8)}


def arguments(seed, sizes, dtype=float):
    """Three arrays whose lengths overlap, in any layout, then a number and a count."""
    choose, numbers = random.Random(seed), np.random.default_rng([seed, *sizes])
    arrays = []
    for ndim in choose.choice([(1, 1, 1), (2, 1, 2), (2, 2, 1), (3, 2, 1), (2, 2, 2)]):
        shape = sizes[-ndim:] if choose.random() < 0.8 else sizes[-1:] * ndim
        wide = numbers.uniform(-1.0, 1.0, [2 * length for length in shape]).astype(dtype)
        spaced = wide[(slice(None, None, choose.choice([2, -2])),) * ndim]
        layouts = [spaced.copy(), spaced.copy(), spaced.copy("F"), spaced]
        arrays.append(choose.choice(layouts))
    return [*arrays, float(numbers.uniform(-1.0, 1.0)), sizes[-1]]


def program(seed, sizes):
    choose = random.Random(seed)

    def fill(form, depth):
        def part(match):
            kind = match.group(1)
            if kind in FIXED:
                return choose.choice(FIXED[kind])
            if kind in "vw" or kind == "A" and (depth < 1 or choose.random() < 0.4):
                return choose.choice("abcde" if kind != "w" else "cdede")
            return fill(choose.choice(ARRAYS if kind == "A" else NUMBERS), depth - 1)

        return re.sub(r"\$(\w)", part, form)

    def runs(body):
        scope = copy.copy(GLOBALS)
        exec(f"{HEAD}{body}    return a, b, c, d, e, s", scope)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                *arrays, s = results = scope["main"](*arguments(seed, sizes))
        except Exception:
            return False
        is_tame = all(np.abs(each).max(initial=0) < 1e3 for each in results)
        are_arrays = all(type(each) is np.ndarray and 0 < each.size < 10**5 for each in arrays)
        return is_tame and are_arrays and all(each.dtype == float for each in arrays)

    body, indent = "", 1
    for _ in range(choose.randrange(2, 9)):
        indent = choose.randint(1, indent) if choose.random() < 0.3 else indent
        opens = indent < 3 and choose.random() < 0.25
        header = "    " * indent + fill(choose.choice(BLOCKS), 1) + "\n" if opens else ""
        form = choose.choice(STATEMENTS)
        for _ in range(12):
            if runs(longer := f"{body}{header}{'    ' * (indent + opens)}{fill(form, 2)}\n"):
                body, indent = longer, indent + opens
                break
    shown = ", ".join(name for name in "abcde" if choose.random() < 0.5)
    return f"{HEAD}{body}    return np.sum(d) + s, {shown}\n"
