"""Numbers as the user typed them. Only text that people read asks for this."""

import ast
import inspect
import re
import textwrap
import types
from typing import Any

from tangentgen import syntax
from tangentgen.errors import TangentError
from tangentgen.frontend.source import Source, read_function

_DEFAULT_OF = "default_of"


def default_literal(function: types.FunctionType, name: str, value: Any) -> ast.expr:
    """The value of a parameter's default, marked so that it can be shown as it was typed."""
    literal = syntax.number(value)
    setattr(literal, _DEFAULT_OF, (function, name))
    return literal


def typed_numbers(node: ast.AST, lines: list[str]) -> dict[ast.Constant, str]:
    """The text of each number in a tree, in the order of the lines that it was parsed from."""
    numbers = [
        each
        for each in ast.walk(node)
        if type(each) is ast.Constant and type(each.value) in (int, float, complex)
        if 0 < getattr(each, "lineno", 0) <= len(lines)
    ]
    found = {}
    for number in sorted(numbers, key=lambda each: (each.lineno, each.col_offset)):
        text = lines[number.lineno - 1].encode()[number.col_offset : number.end_col_offset]
        if re.fullmatch(rb"\.?\d[\w.+-]*", text) and _reads_as(text.decode(), number.value):
            found[number] = text.decode()
    return found


def _reads_as(text: str, value: object) -> bool:
    try:
        return repr(ast.literal_eval(text)) == repr(value)
    except (SyntaxError, ValueError):
        return False


def typed_default(source: Source, name: str, literal: ast.expr) -> ast.expr:
    """`8 / 3` in place of its value, unless the default has been changed since it was typed."""
    return _as_typed(syntax.defaults_of(source.node.args).get(name), source.lines, literal)


def typed_argument(literal: ast.expr) -> ast.expr:
    """The same for what `default_literal` gave. Any other node comes back as it is."""
    function, name = getattr(literal, _DEFAULT_OF, (None, ""))
    if not function or syntax.literal_number(literal) is None:
        return literal
    try:
        if not (owner := vars(function).get("initialises")):
            return typed_default(read_function(function), name, literal)
        declares = next(c for c in owner.__mro__ if name in inspect.get_annotations(c))
        text = textwrap.dedent(inspect.getsource(declares))
        body = vars(ast.parse(text).body[0])["body"]
    except (TangentError, OSError, TypeError, SyntaxError, StopIteration):
        return literal
    fields = {getattr(s.target, "id", ""): s.value for s in body if type(s) is ast.AnnAssign}
    return _as_typed(fields.get(name), text.split("\n"), literal)


def _as_typed(written: ast.expr | None, lines: list[str], literal: ast.expr) -> ast.expr:
    value = syntax.literal_number(literal)
    if written is None or value is None or repr(syntax.constant_number(written)) != repr(value):
        return literal
    texts = typed_numbers(written, lines)

    def spelled(node: Any) -> Any:
        return syntax.name(texts[node]) if node in texts else syntax.map_children(node, spelled)

    typed: ast.expr = spelled(written)
    return typed
