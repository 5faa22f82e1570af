"""The forms that a random program is built from.

A capital letter after `$` stands for a new expression of a type and a small one for a variable
of that type: S number, A array of three, M matrix of two by three, L list of two or more
numbers, D dictionary, O object, F function of a number. `$I` is an index, `$C` a condition,
`$K` a literal and `$B` a block. What stands between « and » is compared, so the reference takes
its real part.
"""

EXPRESSIONS = {
    "S": """
        ($S + $S) ; ($S - $S) ; ($S * $S) ; ($s * $s) ; ($K * $S) ; (-$S) ; ($S / (2.0 + $s**2))
        math.sin($S) ; math.cos($S) ; math.tanh($S) ; np.sin($S) ; math.exp(-$s**2) ; ($s**3)
        math.sqrt(1.5 + $s**2) ; math.log(2.0 + math.sin($S)) ; ((1.5 + $s**2)**np.cos($S))
        abs($S) ; max($S, $S) ; min($S, $K) ; ($S if $C else $S) ; float($S)
        $a[$I] ; $A[$I] ; $m[1, $I] ; $m[0][$I] ; np.sum($A) ; $A.sum() ; $A.mean() ; ($A @ $A)
        np.dot($A, $A) ; $M.sum() ; np.prod($a) ; scalar_helper($S, $A) ; scalar_helper($K, $a)
        max($S, $S, $S) ; min($L) ; sum($L) ; $l[0] ; $L[-1] ; len($l) ; sum($a)
        sum(v * $s for v in $L) ; max(v + $s for v in $A) ; $d["p"] ; $D["q"]
        $d.get("r", $S) ; sum(map(np.sum, $D.values())) ; $o.size ; $O.size
        $o.area ; $o.grow($S)
        $F($S) ; $f($s) ; twice($F, $S) ; tick(log, $S) ; rotate($l, $S) ; ($S, $S)[1]
        mixed_helper($S, $L, $O) ; mixed_helper($K, $l, $o) ; («$S» > 0 and $S or $S)
        next(iter($L)) ; sum(powers($s, 2)) ; weigh($S, b=$S) ; weigh(*$L[:2])
        functools.reduce(lambda p, q: math.sin(p * q), $L) ; Pair($S, $S).second
        {"f": $F}["f"]($S) ; sum(map($F, $L)) ; nested[1][0] ; math.sin(s_walrus := $S)
    """,
    "A": """
        ($A + $A) ; ($A * $A) ; ($A - $S) ; ($S * $A) ; ($a + $K) ; ($A / (2.0 + $a**2)) ; (-$A)
        np.sin($A) ; np.tanh($A) ; ($a**2) ; $A[::-1] ; $a[:] ; $A.copy() ; $m[0] ; $M[1]
        np.array([$S, $S, $K]) ; np.zeros(3) ; np.ones(3) ; np.zeros_like($a) ; ($s + np.ones(3))
        np.where(«$A» > $K, $A, $A) ; np.cumsum($A) ; np.maximum($A, $K) ; np.abs($A)
        $M.sum(axis=0) ; np.concatenate(($a[1:], $A[:1])) ; ($a if $C else $A) ; TABLE.copy()
        array_helper($S, $A) ; array_helper($K, $a) ; ($A * TABLE) ; np.roll($A, 1)
        $m.T[:, 0] ; $A[[2, 0, 0]] ; np.asarray($A) ; $m.ravel()[2:5] ; $o.cells ; $d["cells"]
        np.array([v * $s for v in $A]) ; np.full(3, $S) ; $A.reshape(3, 1)[:, 0] ; (+$a)
        ($a + [$S, 1.0, 2.0]) ; $M.reshape(3, 2)[:, 1] ; np.sort($A + TABLE) ; ($m.T @ $a[:2])
        $M.mean(axis=0) ; ($A[:, None] * $A).sum(axis=1) ; np.diff(np.append($A, $S)) ; $M[-1, ::-1]
    """,
    "M": """
        ($M * $A) ; ($M + $S) ; np.sin($M) ; $m[::-1] ; $m.copy() ; np.zeros((2, 3))
        np.outer($a[:2], $A) ; np.stack(($A, $A)) ; ($m - $m) ; $m.T.copy().T ; $m[:, ::-1]
        ($M - $M.sum(axis=1, keepdims=True)) ; ($A[1:, None] + $A) ; np.roll($M, 1, axis=1)
        ($M[:, None, :] * $M[:, :, None]).mean(axis=-1) ; np.cumsum($M, axis=0)
    """,
    "L": """
        [$S, $S] ; [$K, $S, $K] ; [$K, $K] ; ($L + $L)[:4] ; $l[:] ; list($L) ; list($A)
        [math.sin(v * $s) for v in $L] ; [p * q for p, q in zip($L, $A)] ; sorted($L) ; $l[::-1]
        ([$S] * 2) ; [*$l[:3], $S] ; $o.items ; ($l if $C else $L) ; $A.tolist() ; nested[0]
        [v + n for n, v in enumerate($L) if n != 2] ; copy.copy($l) ; list(powers($s, 2))
    """,
    "D": """
        {"p": $S, "q": $S, "cells": $A} ; dict(p=$K, q=$S, cells=$a) ; {**$d, "q": $S} ; $d.copy()
        copy.deepcopy($d) ; {key: value * $K for key, value in $d.items()}
    """,
    "O": "Box($S, $A, $L) ; Box($K, $a, $l) ; ($o + $O) ; copy.copy($o) ; ($o if $C else $O)",
    "F": """
        math.sin ; (lambda t: math.sin(t * $s)) ; (lambda t, k=$S: t + k) ; $o.scaled
        functools.partial(weigh, b=$S) ; adder($S) ; (lambda t: t * $a[0])
    """,
    "C": """
        «$S» > $K ; «$s» < «$S» ; «$S» >= 0.1 and «$s» < 1.0 ; not «$S» < $K ; flag ; not flag
        -0.5 < «$S» < «$S» ; len($l) > 2
    """,
}

STATEMENTS = """
    $s = $S ; $s = $S ; $s = $K ; $s += $S ; $s *= math.sin($S) ; $s -= $S ; $s /= 2.0 + $s**2
    $s, $s = $S, $S ; $s = $s = $S ; $a = $A ; $a = $A ; $a = $a ; $m = $M ; $a, $a = $a, $A
    $a[$I] = $S ; $a[$I] = $K ; $a[$I] += $S ; $a[$I] *= $S ; $a[0], $a[2] = $a[2], $S
    $a[:] = $A.copy() ; $a[1:] = $S ; $a += $A.copy() ; $a *= np.sin($A) ; $a -= $S ; $a *= $K
    $m[0] = $A.copy() ; $m[1, $I] = $S ; $m[:, $I] *= $S ; $m += $A.copy() ; array_helper($S, $a)
    $a[:2] += $a[1:] ; $a[:] = $A ; $a += $A ; $a *= $a ; $m[0][$I] -= $S ; $a.fill($S)
    np.multiply($A, $A, out=$a) ; np.sin($a, out=$a) ; $a[«$A» > $K] = $S
    np.add.at($a, [0, 0, 2], $A.copy()) ; $a[[0, 2]] += $S ; $s, $s, $s = $A
    $s, *$l = [$S, *$L] ; $m[:, 1:] -= $m[:, :-1] ; $m[::-1, :2] = $M[:, 1:] ; $m[:] = $A[:2, None]
    $l = $L ; $l = $l ; $l.append($S) ; $l[0] = $S ; $l[-1] *= $S ; $l += $L[:2]
    $l.reverse()
    $l.insert(1, $S) ; $l[:1] = [$S, $S] ; $l.extend($a) ; rotate($l, $S)
    $l[0], $l[1] = $l[1], $S
    $d = $D ; $d = $d ; $d["p"] = $S ; $d["q"] += $S ; $d["cells"][$I] = $S
    $d["cells"] *= $K
    $d.update(q=$S) ; $d["cells"] = $A ; $o = $O ; $o = $o ; $o.size = $S ; $o.size *= $S
    $o.cells += $A ; $o.cells = $A ; $o.items.append($S) ; $o.grow($S) ; $f = $F
    nested[$J] = $L ; nested[$J][0] += $S ; nested = [$l] * 2 ; log.append(len($l))
"""

BLOCKS = [
    "if $C:\n$B",
    "if $C:\n$B\nelse:\n$B",
    "if $C:\n$B\nelif $C:\n$B",
    "for i in range(3):\n$B",
    "for i in range(2):\n$B\n    if $C:\n        break\n$B",
    "for i in range(2):\n    if $C:\n        continue\n$B",
    "for i in range(5):\n$B\n    $s = math.sin($s)",
    "for $s in $a:\n$B",
    "$N = 0\nwhile $N < 2 and «$S» < 5.0:\n    $N += 1\n$B",
    "if $C:\n    return $R",
    "for $s in $L[:3]:\n$B",
    "for i, ($s, $s) in enumerate(zip($l[:3], $A)):\n$B",
    "for $a in $m:\n$B",
    "for $s in powers($s, 2):\n$B\nelse:\n$B",
    "try:\n$B\n    insist($C)\n$B\nexcept ValueError:\n$B",
    "try:\n$B\nfinally:\n    $s = $S",
    "with contextlib.suppress(ValueError):\n$B\n    insist($C)\n$B",
    "match len($l):\n    case 2:\n        $s = $S\n    case _:\n        $a[0] = $S",
    "def $G(t):\n    nonlocal s1\n    s1 = math.sin(s1 + t * $s)\n    return t * s1\n$f = $G",
    "def $G(t):\n    $a[$I] += t\n    $l[0] *= t\n    return t * $s\n$f = $G",
]

# Forms that keep a function from compiling whole.
STAYS_IN_PYTHON = r"powers|try:|with |match |next\(|copy\.|\blog\b(?!\()"

PRELUDE = """
import collections, contextlib, copy, functools

TABLE = np.array([0.5, -1.25, 2.0])
Pair = collections.namedtuple("Pair", "first second")

class Box:
    def __init__(self, size, cells, items):
        self.size, self.cells, self.items = size, cells, items

    def __add__(self, other):
        return Box(self.size + other.size, self.cells * other.size, other.items)

    @property
    def area(self):
        return self.size * self.cells[0]

    def grow(self, amount):
        self.size = math.sin(self.size + amount)
        return self.size

    def scaled(self, t):
        return math.sin(self.size * t)

def tick(log, value):
    log.append(len(log))
    return value

def rotate(items, value):
    items.append(value)
    return items.pop(0)

def twice(f, x):
    return f(f(x))

def weigh(a, b=0.5, *, shift=0.25):
    return a * b + shift

def adder(amount):
    def add(t):
        return t + amount
    return add

def powers(x, count):
    term = 1.0
    for _ in range(count):
        term *= math.sin(x)
        yield term

def insist(condition):
    if not condition:
        raise ValueError("no")
"""
