import ast
import random

from tangentgen.backends.python.unparse import unparse

LEAVES = ["x", "2", "1e-09", "1e309", "'s'", "True", "1j", "(x, y)"]
FORMS = [
    *(f"({{}}) {sign} ({{}})" for sign in ("+", "-", "*", "/", "**", "@", "%", "<")),
    *("-({})", "not ({})", "({}).real", "({})[{}]", "({})({}, {})", "f(k={})", "x[{}:]"),
    "({}) if ({}) else ({})",
]


def expression(choose, depth):
    form = choose(FORMS if depth else LEAVES)
    return form.format(*(expression(choose, choose(range(depth))) for _ in range(form.count("{}"))))


def test_it_is_the_text_of_the_standard_library():
    choose = random.Random(0).choice
    for _ in range(1500):
        (tree,) = ast.parse(f"def f():\n if x:\n  y = z[0] = {expression(choose, 4)}").body
        assert unparse(tree) == ast.unparse(tree)
