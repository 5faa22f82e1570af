"""Where the text of a function may be: in Python's cache, in a file, or inside a notebook cell."""

import ast
import io
import linecache
import re
import sys
import tokenize
import types
import warnings
from collections.abc import Iterator
from typing import Any

# What IPython calls the code that %time, %timeit and %prun compile without keeping its text.
_MAGIC_FILES = frozenset({"<timed exec>", "<timed eval>", "<magic-timeit>", "<string>"})
_UNDECODED = re.compile("[\udc80-\udcff]")


def candidate_texts(function: types.FunctionType) -> Iterator[list[str]]:
    """The lines that a function may have been compiled from, likeliest first."""
    filename, namespace = function.__code__.co_filename, function.__globals__
    yield (cached := linecache.getlines(filename, namespace))
    if filename in _MAGIC_FILES:
        yield from _argument_parsers(function.__code__)
        yield from _magic_bodies()
        return
    linecache.checkcache(filename)  # the cached text may be older than the code
    if (current := file_lines(filename, namespace)) != cached:
        yield current
    # IPython caches a cell as if a form feed or a Unicode line separator ended a line.
    history = getattr(_shell(), "history_manager", None)
    for cell in reversed(history.input_hist_parsed if history else []):
        if cell.splitlines() == [line.removesuffix("\n") for line in cached]:
            yield split_lines(cell)
    if "marimo" in sys.modules:
        yield _marimo_cell(current, function.__code__.co_firstlineno)


def _argument_parsers(code: types.CodeType) -> Iterator[list[str]]:
    """What scipy.stats compiles for each distribution: its template, with the shapes filled in."""
    home = sys.modules.get("scipy.stats._distn_infrastructure")
    names = code.co_varnames
    if not code.co_name.startswith("_parse_args") or "loc" not in names:
        return
    has_scale = "scale" in names
    parts = {
        "shape_arg_str": "".join(f"{name}, " for name in names[1 : names.index("loc")]),
        "locscale_in": "loc=0, scale=1" if has_scale else "loc=0",
        "locscale_out": "loc, scale" if has_scale else "loc, 1",
    }
    template = getattr(home, "parse_arg_template", "")
    yield split_lines(re.sub(r"%\((\w+)\)s", lambda place: parts.get(place[1], ""), template))


def file_lines(filename: str, namespace: dict[str, Any] | None = None) -> list[str]:
    """As `linecache.getlines`, but a stray byte in a comment is let pass, as `import` does."""
    if lines := linecache.getlines(filename, namespace):
        return lines
    try:
        with open(filename, "rb") as file:
            return split_lines(_decoded(file.read()))
    except (OSError, ValueError, SyntaxError):
        return []


def split_lines(text: str) -> list[str]:
    """As the compiler does. `str.splitlines` also splits at a form feed."""
    return io.StringIO(text, newline=None).readlines()


def parsed(text: str) -> ast.Module:
    """An empty module if the text is not Python."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(text.removeprefix("\ufeff"))
    except (SyntaxError, ValueError):
        return ast.Module([], [])


def _decoded(data: bytes) -> str:
    """A stray byte is read as Windows would show it. It can only be in a comment."""
    valid = data.decode("utf-8", "replace").encode()
    encoding, _ = tokenize.detect_encoding(iter(valid.splitlines(keepends=True)).__next__)
    return _UNDECODED.sub(
        lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", "replace"),
        data.decode(encoding, "surrogateescape"),
    )


def _marimo_cell(lines: list[str], line: int) -> list[str]:
    """The cell around a line of a notebook's file, which marimo compiles without its indent."""
    cells = [cell for cell in parsed("".join(lines)).body if cell.lineno <= line]
    body = getattr(cells[-1], "body", None) if cells else None
    if not body:
        return []
    indent = " " * body[0].col_offset
    first = min(node.lineno for node in [body[0], *getattr(body[0], "decorator_list", [])])
    cell = {n: lines[n].removeprefix(indent) for n in range(first - 1, body[-1].end_lineno)}
    for node in ast.walk(cells[-1]):
        if isinstance(node, ast.Constant | ast.JoinedStr):
            inside = range(node.lineno, node.end_lineno or 0)
            if any(lines[n].strip() and not lines[n].startswith(indent) for n in inside):
                cell |= {n: lines[n] for n in inside}  # a string with less indent stays whole
    return [cell.get(n, "\n") for n in range(len(lines))]


def _shell() -> Any:
    return getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()


def _magic_bodies() -> Iterator[list[str]]:
    """The code given to the magics of the cells that have run, newest first."""
    shell = _shell()
    entries = list(linecache.cache.values()) if shell else []
    for entry in reversed(entries):
        if len(entry) == 4 and entry[1] is None:  # a text with no file
            yield from _bodies_in("".join(entry[2]), shell)


def _bodies_in(cell: str, shell: Any) -> Iterator[list[str]]:
    """IPython has turned each magic into a call, with its code in strings."""
    for node in ast.walk(parsed(cell)) if "get_ipython()" in cell else ():
        match node:
            case ast.Call(
                ast.Attribute(attr="run_line_magic" | "run_cell_magic"),
                [ast.Constant("time" | "timeit" | "prun"), ast.Constant(str(line)), *rest],
            ):
                body = "".join(str(part.value) for part in rest if isinstance(part, ast.Constant))
                # Options, which each magic parses in its own way, may precede code on the line.
                tails = [line[word.start() :] for word in re.finditer(r"\S+", line)][:12]
                tails += [" ".join(tail.split()) for tail in tails]  # as %time respells it
                for code in dict.fromkeys([body, *(f"{tail}\n{body}" for tail in tails)]):
                    try:
                        text = shell.transform_cell(code)
                    except (SyntaxError, tokenize.TokenError):
                        continue
                    yield split_lines(text)
                    yield from _bodies_in(text, shell)
