"""Putting the user's comments and blank lines beside the statements that they belong to."""

import ast
import collections
import io
import tokenize
from typing import Any, NamedTuple

from tangentgen import syntax
from tangentgen.backends.module import Generated
from tangentgen.backends.python.printer import Placed, function_text, place_statements
from tangentgen.backends.python.readable import (
    as_typed,
    with_unused_marked,
    without_extra_parentheses,
)
from tangentgen.frontend.source import Source

_WIDTH = 88  # Black splits a longer line, and leaves its comment after the last bracket
# These speak to tools about the original line, and would misdirect them here.
_DIRECTIVES = ("fmt:", "yapf:", "type:")


class _Comment(NamedTuple):
    line: int
    text: str
    stands_alone: bool


def commented_text(function: Generated) -> str:
    """The function for people to read, with the user's comments and literals."""
    function = as_typed(function)
    text = with_unused_marked(without_extra_parentheses(function_text(function)), function.source)
    lines = text.split("\n")
    tree = ast.parse(text)
    _drop_parentheses(tree, lines)
    _keep_raw_docstring(tree.body[0], lines)
    placed = place_statements(tree, [function])
    source = function.source
    pending = collections.deque(_comments(source))
    before: dict[int, list[str]] = collections.defaultdict(list)
    for origin, group in _by_origin(placed).items():
        start, end = _span(origin)
        if origin is not source.node and _follows_a_gap(source, start):
            before[group[0].first].append("")
        while pending and pending[0].line < start:
            before[group[0].first].append(pending.popleft().text)
        primal = [each for each in group if not each.is_tangent and each.first == each.last]
        home = group[0] if origin is source.node or syntax.blocks(origin) else (primal or group)[-1]
        while pending and pending[0].line <= end:
            comment = pending.popleft()
            is_long = len(lines[home.first - 1]) + len(comment.text) + 2 > _WIDTH
            is_above = comment.stands_alone or home.first != home.last
            if is_long and not is_above and comment.text.startswith("# noqa"):
                lines[home.first - 1] += f"  {comment.text}  # fmt: skip"  # it holds for one line
            elif is_above or is_long:
                before[home.first].append(comment.text)
            else:
                lines[home.first - 1] += f"  {comment.text}"
    result = []
    for number, line in enumerate(lines, 1):
        indent = line[: len(line) - len(line.lstrip())]
        result += [*(comment and indent + comment for comment in before[number]), line]
    return "\n".join(result) + "".join(f"    {comment.text}\n" for comment in pending)


def _drop_parentheses(tree: ast.AST, lines: list[str]) -> None:
    """People write `return a, b`, which `ast.unparse` does not."""
    for node in syntax.walk(tree):
        value = node.value if isinstance(node, ast.Return | ast.Assign | ast.Expr) else None
        value = value.value if isinstance(value, ast.Yield) else value
        if isinstance(value, ast.Tuple) and value.elts[1:] and value.lineno == value.end_lineno:
            line = lines[value.lineno - 1].encode()
            needs_them = any(isinstance(item, ast.NamedExpr | ast.Yield) for item in value.elts)
            if not needs_them and len(line) - 2 <= _WIDTH:  # a long one splits best at its comma
                lines[value.lineno - 1] = (
                    line[: value.col_offset] + line[value.col_offset + 1 : -1]
                ).decode()


def _keep_raw_docstring(function: Any, lines: list[str]) -> None:
    """Formulas in a docstring read badly with their backslashes doubled."""
    text, node = ast.get_docstring(function, clean=False) or "", function.body[0]
    raw = f'    r"""{text}"""'.split("\n")
    is_plain = text.replace("\n", "").isprintable() and '"""' not in text and text[-1:] not in '"\\'
    if "\\" in text and is_plain and len(raw) == node.end_lineno - node.lineno + 1:
        lines[node.lineno - 1 : node.end_lineno] = raw


def _by_origin(placed: list[Placed]) -> dict[ast.AST, list[Placed]]:
    """The generated statements for each of the user's, as it is first seen."""
    groups: dict[ast.AST, list[Placed]] = {}
    for each in placed:
        is_definition = each.origin is each.function.source.node and groups
        if hasattr(each.origin, "lineno") and not is_definition:
            groups.setdefault(each.origin, []).append(each)
    return groups


def _span(origin: ast.AST) -> tuple[int, int]:
    """The lines of a statement, without its blocks."""
    start = getattr(origin, "lineno", 0)
    body = getattr(origin, "body", None) or getattr(origin, "cases", None)
    if not isinstance(body, list):
        return start, getattr(origin, "end_lineno", None) or start
    assert isinstance(origin, ast.stmt)
    is_function = isinstance(origin, ast.FunctionDef)
    parts = [*ast.walk(vars(origin)["args"])] if is_function else syntax.header(origin)[:1]
    ends = [
        getattr(part, "end_lineno", None) or start
        for part in parts
        if not isinstance(origin, ast.Try | ast.ClassDef)
    ]
    return start, max([start, *ends])


def _follows_a_gap(source: Source, line: int) -> bool:
    while line > source.node.lineno + 1 and source.lines[line - 2].lstrip().startswith("#"):
        line -= 1
    return line > source.node.lineno + 1 and not source.lines[line - 2].strip()


def _comments(source: Source) -> list[_Comment]:
    if source.code.co_name == "<lambda>":
        return []
    first, last = source.node.lineno, source.node.end_lineno or source.node.lineno
    indent = source.node.col_offset
    while (
        last < len(source.lines)
        and source.lines[last][: indent + 1].isspace()
        and source.lines[last].lstrip().startswith("#")
    ):
        last += 1
    text = "".join(source.lines[first - 1 : last])
    found = []
    try:
        for token in tokenize.generate_tokens(io.StringIO(text).readline):
            if token.type == tokenize.COMMENT and not token.string.lstrip("# ").startswith(
                _DIRECTIVES
            ):
                alone = token.line.lstrip().startswith("#")
                found.append(_Comment(first + token.start[0] - 1, token.string.rstrip(), alone))
    except (tokenize.TokenError, SyntaxError):
        pass  # only the ragged end of the excerpt does this
    return found
