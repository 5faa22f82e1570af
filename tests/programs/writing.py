"""Writing a program from a source of choices."""

import itertools
import re
import textwrap

from programs import grammar

LITERALS = ["0.5", "2.0", "0.0", "1.0", "-0.75", "0.3", "1.25"]
HELPERS = {
    "scalar_helper": ("s0, a0", "$S"),
    "array_helper": ("s0, a0", "$A"),
    "mixed_helper": ("s0, l0, o0", "$S"),
}
# In this order each needs only those before it.
STARTS = {
    "s": ["$K", "$K", "s0 * $K"],
    "a": ["np.ones(3)", "TABLE * s0", "a0", "np.zeros(3)"],
    "m": ["np.ones((2, 3))", "np.outer(TABLE[:2], a0)"],
    "l": ["[1.0, 0.5]", "[s0, s1]", "l0"],
    "d": ['{"p": 0.5, "q": 1.5, "cells": np.ones(3)}', '{"p": s0, "q": 1.5, "cells": a0}'],
    "o": ["Box(0.5, np.ones(3), [1.0, 2.0])", "Box(s0, a0, l0)"],
    "f": ["math.cos"],
}
COUNTS = {"s": 3, "a": 2, "m": 1, "l": 2, "d": 1, "o": 2, "f": 1}
# Fewer kinds in one program make its statements meet more often.
THEMES = ["sam", "sal", "salo", "sald", "salof", "samldof", "s", "sa"]
COMPILED_THEMES = ["sam", "sa", "sam", "sal"]


def forms(text):
    return [
        form.strip() for line in text.splitlines() for form in line.split(" ; ") if form.strip()
    ]


EXPRESSIONS = {kind: forms(text) for kind, text in grammar.EXPRESSIONS.items()}
STATEMENTS = forms(grammar.STATEMENTS)


class Writer:
    """`choose(n)` gives a number below n; 0 leads to the simplest program."""

    def __init__(self, choose, to_compile=False):
        self.choose, self.to_compile = choose, to_compile
        self.theme = self.pick(COMPILED_THEMES if to_compile else THEMES)
        self.serial = itertools.count()
        self.helpers = {}
        self.inside_helper = False
        self.result = "$S"

    def pick(self, options):
        return options[self.choose(len(options))]

    def allows(self, form):
        if self.to_compile and re.search(grammar.STAYS_IN_PYTHON, form):
            return False
        if self.inside_helper and re.search(r"_helper|\blog\b|flag", form):
            return False
        kinds = set(re.findall(r"\$([samldof])", form.lower()))
        kinds |= {"l"} if "nested" in form else set()
        return kinds <= set(self.theme) and ("mixed_helper" not in form or "o" in self.theme)

    def fill(self, form, depth):
        names = {"N": f"count{next(self.serial)}", "G": f"inner{next(self.serial)}"}

        def part(match):
            kind = match.group(1)
            if kind in names:
                return names[kind]
            if kind == "B":
                return self.block(depth - 1, 3)
            if kind == "R":
                return self.fill(self.result, 1)
            fixed = {"K": LITERALS, "I": ["0", "1", "2", "-1"], "J": ["0", "1"]}.get(kind)
            if fixed:
                return self.pick(fixed)
            if kind.islower() or (kind != "C" and (depth <= 0 or self.choose(3) == 0)):
                return f"{kind.lower()}{self.choose(COUNTS[kind.lower()])}"
            return self.fill(
                self.pick([*filter(self.allows, EXPRESSIONS[kind])]), min(depth, 2) - 1
            )

        for helper in re.findall(r"\w+_helper", form):
            self.helpers.setdefault(helper, None)
        return re.sub(r"\$(\w)", part, form)

    def block(self, depth, most):
        lines = []
        for _ in range(1 + self.choose(most)):
            compound = depth > 0 and self.choose(4) == 3
            options = [*filter(self.allows, grammar.BLOCKS if compound else STATEMENTS)]
            lines.append(self.fill(self.pick(options), depth if compound else 2))
        return textwrap.indent("\n".join(lines), "    ")

    def function(self, name, parameters, result, depth, most):
        self.result = result
        body = self.block(depth, most) + "\n    return " + self.fill(result, 2)
        starts = [f"def {name}({parameters}):"]
        kinds = [kind for kind in STARTS if kind in self.theme]
        for variable in (f"{kind}{n}" for kind in kinds for n in range(COUNTS[kind])):
            if variable not in parameters:
                options = [start for start in STARTS[variable[0]] if start != variable]
                starts.append(f"    {variable} = {self.fill(self.pick(options), 0)}")
        starts += ["    nested = [l0, [s0, 1.0]]"] if "nested" in body else []
        return "\n".join([*starts, body, ""])

    def program(self):
        """A module whose `main(s0, s1, a0, l0, flag, log)` returns numbers and arrays."""
        shown = ["$S", "s0", "s1", "s2"] + ["a0", "a1"] * ("a" in self.theme)
        shown += ["m0"] * ("m" in self.theme) + ["l0", "l1"] * ("l" in self.theme)
        shown += ["o0.size", "o1.cells"] * ("o" in self.theme) + ['d0["p"]'] * ("d" in self.theme)
        result = ", ".join(["$S", *(each for each in shown if self.choose(2))])
        parameters = "s0, s1, a0, l0, flag, log"
        functions = [self.function("main", parameters, result + ",", 2, 8)]
        self.inside_helper = True
        functions += [self.function(name, *HELPERS[name], 1, 2) for name in self.helpers]
        return "\n".join(functions)
