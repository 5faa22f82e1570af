"""The test by which a module for given kinds of argument refuses others."""

import ast
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from tangentgen.analysis.describe import TypeKey
from tangentgen.errors import TangentError
from tangentgen.ir.types import ObjectKind, ScalarType

# For each kind of number: its class, NumPy's letters for it, and its name alone and in an array.
_NUMBERS: dict[ScalarType, tuple[str, str, str, str]] = {
    ScalarType.BOOL: ("bool | {np}.bool_", "b", "True or False", "booleans"),
    ScalarType.INT: ("{numbers}.Integral", "iu", "an integer", "integers"),
    ScalarType.REAL: ("{numbers}.Real", "f", "a real number", "floats"),
    ScalarType.COMPLEX: ("complex | {np}.complex64", "c", "a complex number", "complex numbers"),
}


class KindChecks:
    """`refer` gives a global name for a module or a class, and `local` a name for a variable."""

    def __init__(self, refer: Callable[..., str], local: Callable[[str], str]) -> None:
        self._refer, self._local = refer, local

    def statements(self, kinds: dict[str, TypeKey]) -> list[ast.stmt]:
        """One test for all the parameters that are of one kind."""
        groups: dict[TypeKey, list[str]] = {}
        for name, kind in kinds.items():
            groups.setdefault(kind, []).append(name)
        lines = []
        for kind, names in groups.items():
            test = self._all(f"({', '.join(names)})", [kind], "") if names[1:] else ""
            listed = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
            message = f"This module needs {_in_words(kind)} as {listed}."
            refusal = f"raise {self._refer(TangentError)}({message!r})"
            lines.append(f"if not ({test or self._test(names[0], kind, '')}): {refusal}")
        return ast.parse("\n".join(lines)).body

    def _test(self, value: str, kind: TypeKey, outer: str) -> str:
        match kind:
            case ScalarType.NONE:
                return f"{value} is None"
            case ScalarType.TEXT:
                return f"{self._refer(isinstance)}({value}, {self._refer(str)})"
            case ScalarType():
                return f"{self._refer(isinstance)}({value}, {self._class(kind)})"
            case (ObjectKind.ARRAY, ndim, element):
                letters = _NUMBERS[element][1]
                return (
                    f"{self._refer(type)}({value}) is {self._refer(np, 'np')}.ndarray"
                    f" and {value}.ndim == {ndim}"
                    f" and {value}.dtype.kind {'in' if letters[1:] else '=='} {letters!r}"
                )
        form, head, parts = kind
        cls = dict if form is ObjectKind.DICT else head
        tests = [f"{self._refer(isinstance)}({value}, {self._refer(cls)})"]
        if isinstance(parts, frozenset):
            tests += [self._all(value, head, outer)] if cls is dict else []
            tests.append(self._all(f"{value}.values()" if cls is dict else value, parts, outer))
        else:
            fields: dict[Any, TypeKey] = dict(parts if cls is dict else enumerate(parts))
            tests.append(f"{self._refer(len)}({value}) == {len(fields)}")
            for key, part in fields.items():
                tests += [f"{key!r} in {value}"] if cls is dict else []
                tests.append(self._test(f"{value}[{key!r}]", part, outer))
        return " and ".join(tests)

    def _all(self, values: str, kinds: Any, outer: str) -> str:
        item = self._local(f"{outer}_part" if outer else "each")
        tests = " or ".join(sorted(self._test(item, kind, item) for kind in kinds))
        return f"{self._refer(all)}({tests} for {item} in {values})" if tests else f"not {values}"

    def _class(self, kind: ScalarType) -> str:
        text = _NUMBERS[kind][0]
        modules = {"np": np, "numbers": numbers}
        return text.format(**{n: self._refer(m, n) for n, m in modules.items() if n in text})


def _in_words(kind: TypeKey) -> str:
    match kind:
        case ScalarType.NONE:
            return "None"
        case ScalarType.TEXT:
            return "a string"
        case ScalarType():
            return _NUMBERS[kind][2]
        case (ObjectKind.ARRAY, ndim, element):
            return f"a {ndim}-d array of {_NUMBERS[element][3]}"
    container = "dictionary" if kind[0] is ObjectKind.DICT else kind[1].__name__
    return f"a {container} like that of its --at"
