"""An operation of the registry of tangent types, written out as one plain function.

    def children(value):
        if isinstance(value, dict):
            return value
        ...

A stored module carries this form, and so needs no classes. It is also the form that is
differentiated at higher orders, since all its calls are known beforehand.
"""

import ast
import functools
import inspect
import re
import textwrap
import types
from typing import Any

from tangentgen.frontend.source import define
from tangentgen.tangents.registry import OPERATIONS, TYPES, TangentType, Wrapper
from tangentgen.tangents.types.parametric import PARAMETRIC

_IS_INSTANCE = re.compile(r"isinstance\(value, ([\w.| ]+)\)")


def devirtualised(helper: Any, without: tuple[type, ...] = ()) -> Any:
    """The plain form of an operation, for the types that there are now. Other things stay."""
    # A type that has no children is only a key for rules: the defaults serve it.
    kinds: tuple[object, ...] = tuple(kind for kind in TYPES if kind not in (*PARAMETRIC, *without))
    return _written_out(helper, kinds) if helper in OPERATIONS else helper


@functools.cache
def _written_out(
    operation: types.FunctionType, kinds: tuple[type[TangentType], ...]
) -> types.FunctionType:
    *opening, dispatch = inspect.getsource(operation).splitlines()
    name = re.findall(r"\)\.(\w+)\(", dispatch)[0]
    default = getattr(TangentType, name)
    used = [operation, default]
    branches: dict[tuple[int, str], list[str]] = {}  # the tests that lead to each body
    for kind in kinds:
        # A wrapper's class may also match a later type, so it needs a branch even for the default.
        if (method := getattr(kind, name)) is not default or issubclass(kind, Wrapper):
            branches.setdefault((kind.rank, _body(method)), []).append(_test(kind))
            used += kind.matches, method
    returns = dispatch.lstrip().startswith("return")
    last, accepted = _body(default), list[str]()
    while last == "return False\n" and branches and list(branches)[-1][1] == "return True\n":
        accepted[:0] = branches.popitem()[1]
    chain = "".join(
        f"{'elif' if place and not returns else 'if'} {_either(tests)}:\n{_indented(body)}"
        for place, ((_, body), tests) in enumerate(branches.items())
    )
    if returns:
        chain += f"return {_either(accepted)}\n" if accepted else last
    elif not last.startswith("raise"):
        chain += f"else:\n{_indented(last)}"
    text = "\n".join([*opening, _indented(chain)])
    words = set(re.findall(r"\w+", text))
    namespace = {n: f.__globals__[n] for f in used for n in words & f.__globals__.keys()}
    return define(f"from __future__ import annotations\n{text}", operation.__name__, namespace)


def _body(method: Any) -> str:
    """Its statements with their comments, but without a docstring."""
    lines = textwrap.dedent(inspect.getsource(method)).splitlines(keepends=True)
    (node,) = ast.parse("".join(lines)).body
    assert isinstance(node, ast.FunctionDef)
    first = node.body[ast.get_docstring(node) is not None]
    return textwrap.dedent("".join(lines[first.lineno - 1 :]))


def _test(kind: type[TangentType]) -> str:
    (statement,) = ast.parse(_body(kind.matches)).body
    test = ast.unparse(statement).removeprefix("return ")
    return re.sub(r"\bcls\b", "type(value)", test.replace("issubclass(cls,", "isinstance(value,"))


def _either(tests: list[str]) -> str:
    classes = [found[1] for found in map(_IS_INSTANCE.fullmatch, tests) if found]
    others = [test for test in tests if not _IS_INSTANCE.fullmatch(test)]
    return " or ".join([f"isinstance(value, {' | '.join(classes)})"] * bool(classes) + others)


def _indented(text: str) -> str:
    return textwrap.indent(text, "    ")
