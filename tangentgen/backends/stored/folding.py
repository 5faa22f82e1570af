"""Constant folding in the text of a helper. It edits the text, which keeps the comments.

Only None, True and False are folded. The tests of a helper are taken to have no side effects.
"""

import ast
import collections
import functools
import itertools
import re
from typing import Any

from tangentgen import syntax
from tangentgen.frontend.scopes import bound_names

_COMMA = re.compile(rb"\s*,\s*")
_GAP = b"\0"  # stands for a dropped item, until the commas around it are tidied
_JUMPS = ast.Return, ast.Raise, ast.Continue, ast.Break


@functools.lru_cache(maxsize=1024)
def parsed(text: str) -> ast.Module:
    return ast.parse(text)


def is_flag(node: object) -> bool:
    return isinstance(node, ast.Constant) and (node.value is None or type(node.value) is bool)


@functools.lru_cache(maxsize=1024)
def bindings(definition: ast.AST) -> collections.Counter[str]:
    """How often each name is bound inside it, in whichever scope."""
    found: list[str] = []
    for node in syntax.walk(definition):
        if isinstance(node, ast.arg):
            found.append(node.arg)
        elif isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            found.append(node.id)
        elif node is not definition:
            found += bound_names(node)
    return collections.Counter(found)


class Editor:
    """Replacements in a text. Of two that overlap, only the one that starts first is made."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.edits: list[tuple[int, int, bytes]] = []

    @functools.cached_property
    def _bytes(self) -> bytes:
        return self.text.encode()  # in which the parser counts columns

    @functools.cached_property
    def _starts(self) -> list[int]:
        return [0, 0, *itertools.accumulate(map(len, self._bytes.splitlines(keepends=True)))]

    def _span(self, node: Any) -> tuple[int, int]:
        starts = self._starts
        return starts[node.lineno] + node.col_offset, starts[node.end_lineno] + node.end_col_offset

    def result(self) -> str:
        if not self.edits:
            return self.text
        parts: list[bytes] = []
        done = 0
        # Of two for the same place a gap sorts first, so a dropped argument is always dropped.
        for start, end, new in sorted(self.edits, key=lambda edit: (edit[0], -edit[1], edit[2])):
            if start >= done:
                parts += self._bytes[done:start], new
                done = end
        text = b"".join([*parts, self._bytes[done:]])
        text = re.sub(rb"\*,\s*\0+\s*(?=\)|\*\*)", _GAP, text)
        # A comma before the bracket would keep Black from joining the lines.
        text = re.sub(rb",\s*\0+\s*\)", b")", text)
        text = re.sub(rb"\0([^()'\"#]*?),\s*\)", rb"\1)", text)
        return text.replace(_GAP, b"").decode()

    def source(self, node: ast.AST) -> str:
        return self._bytes[slice(*self._span(node))].decode()

    def replace(self, node: ast.AST, new: str) -> None:
        start, end = self._span(node)
        is_bracketed = re.search(rb"[-+*/,=] \($", self._bytes[max(start - 3, 0) : start])
        if is_bracketed and self._bytes[end : end + 1] == b")" and re.fullmatch(r"\w+", new):
            start, end = start - 1, end + 1
        self.edits.append((start, end, new.encode()))

    def substitute(self, within: ast.AST, name: str, value: bool | None) -> None:
        for node in syntax.walk(within):
            if isinstance(node, ast.Name) and node.id == name and isinstance(node.ctx, ast.Load):
                self.replace(node, repr(value))

    def drop_parameter(self, signature: ast.arguments, parameter: ast.arg) -> None:
        self._drop_item(parameter, syntax.defaults_of(signature).get(parameter.arg, parameter))

    def drop_argument(self, call: ast.Call, given: ast.expr) -> None:
        item = next((keyword for keyword in call.keywords if keyword.value is given), given)
        self._drop_item(item, item)

    def _drop_item(self, first: ast.AST, last: ast.AST) -> None:
        start, end = self._span(first)[0], self._span(last)[1]
        comma = _COMMA.match(self._bytes, end)
        self.edits.append((start, comma.end() if comma else end, _GAP))

    def lines(self, block: list[ast.stmt]) -> tuple[int, int]:
        """The first line of the statements, with the comments above, and the one after the last."""
        first = block[0].lineno
        while self._line(first - 1).lstrip().startswith(b"#"):
            first -= 1
        return first, (block[-1].end_lineno or first) + 1

    def _line(self, number: int) -> bytes:
        return self._bytes[self._starts[number] : self._starts[number + 1]]

    def replace_lines(self, first: int, after: int, new: bytes) -> None:
        self.edits.append((self._starts[first], self._starts[after], new))

    def block(self, block: list[ast.stmt], indent: int) -> bytes:
        """The text of the statements, moved to another depth."""
        lines = map(self._line, range(*self.lines(block)))
        return b"".join(b" " * indent + (line[block[0].col_offset :] or b"\n") for line in lines)


@functools.lru_cache(maxsize=1024)
def folded(text: str) -> str:
    while True:
        editor, nodes = Editor(text), syntax.walk(parsed(text))
        tests = {n.test for n in nodes if isinstance(n, ast.If | ast.IfExp | ast.While)}
        for node in nodes:
            if isinstance(node, ast.expr) and (new := _expression(editor, node, node in tests)):
                editor.replace(node, new)
        # One kind of change at a time, so that none is lost inside another.
        for node in nodes:
            if not editor.edits and isinstance(node, ast.stmt):
                for block in syntax.blocks(node) or [getattr(node, "body", [])]:
                    _statements(editor, block)
        for node in nodes:
            if not editor.edits and isinstance(node, ast.FunctionDef):
                _variables(editor, node)
        if not editor.edits:
            return text
        text = editor.result()


def _expression(editor: Editor, node: ast.expr, is_test: bool) -> str | None:
    def part(inner: ast.expr) -> str:
        source = editor.source(inner)
        is_loose = isinstance(inner, ast.IfExp | ast.BoolOp | ast.Lambda | ast.NamedExpr)
        return f"({source})" if is_loose or "\n" in source else source

    match node:
        case ast.UnaryOp(ast.Not(), ast.Constant(value) as operand) if is_flag(operand):
            return repr(not value)
        case ast.Compare(
            ast.Constant() as a, [ast.Is() | ast.IsNot() as op], [ast.Constant() as b]
        ):
            return repr((a.value is b.value) == isinstance(op, ast.Is))
        case ast.Call(ast.Name("callable"), [operand]) if is_flag(operand):
            return "False"
        case ast.IfExp(ast.Constant(value) as test, body, orelse) if is_flag(test):
            return part(body if value else orelse)
        case ast.BoolOp(op, values):
            kept: list[ast.expr] = []
            for each in values:
                decides = is_flag(each) and bool(vars(each)["value"]) == isinstance(op, ast.Or)
                if decides:
                    kept = [each] if is_test else [*kept, each]
                    break
                if not is_flag(each) or (each is values[-1] and not (is_test and kept)):
                    kept.append(each)
            if len(kept) < len(values):
                return (" or " if isinstance(op, ast.Or) else " and ").join(map(part, kept))
    return None


def _statements(editor: Editor, block: list[ast.stmt]) -> None:
    """Make the first change that the block allows."""
    for place, node in enumerate(block):
        indent, (first, after) = node.col_offset, editor.lines([node])
        nothing = b"" if block[1:] else b" " * indent + b"pass\n"
        if isinstance(node, _JUMPS) and block[place + 1 :]:
            return editor.replace_lines(after, editor.lines(block)[1], b"")
        if isinstance(node, ast.Expr) and is_flag(node.value):
            return editor.replace_lines(first, after, nothing)
        if not (isinstance(node, ast.If) and is_flag(node.test)):
            continue
        taken = node.body if vars(node.test)["value"] else node.orelse
        is_elif = editor.source(node).startswith("elif")
        if taken and editor.source(taken[0]).startswith("elif"):
            rest = editor.block(taken, indent)
            new = rest if is_elif else rest.replace(b"elif", b"if", 1)
        elif is_elif:
            new = b" " * indent + b"else:\n" + editor.block(taken, indent + 4) if taken else b""
        else:
            new = editor.block(taken, indent) if taken else nothing
        return editor.replace_lines(node.lineno if taken else first, after, new)


def _variables(editor: Editor, function: ast.FunctionDef) -> None:
    """Put in a variable that only ever holds a flag, or take out one that is never read."""
    nodes, counts = syntax.walk(function), bindings(function)
    read = {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Load)}
    shared = {name for n in nodes if isinstance(n, ast.Nonlocal) for name in n.names}
    for node in nodes:
        match node:
            case ast.Assign([ast.Name(name)]) if name in shared:
                continue
            case ast.Assign([ast.Name(name)], value) if name not in read:
                has_call = any(isinstance(n, ast.Call) for n in syntax.walk(value))
                return editor.replace(node, f"({editor.source(value)})" if has_call else "None")
            case ast.Assign([ast.Name(name)], ast.Constant(None | bool() as flag)):
                if counts[name] == 1:
                    return editor.substitute(function, name, flag)
