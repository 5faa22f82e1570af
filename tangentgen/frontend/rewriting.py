"""What Python, marimo and pytest do to a function's tree before it is compiled."""

import ast
import copy
import re
import types
import warnings

from tangentgen.frontend.scopes import Scopes
from tangentgen.frontend.verify import nested_codes

Function = ast.FunctionDef | ast.Lambda

_CELL_PREFIX = re.compile(r"^_cell_[^_]+(?=_)")
_ASSERTION_MODULE = "@pytest_ar"


def written_name(name: str) -> str:
    """Without the prefix by which marimo keeps a name such as `_rate` private to its cell."""
    return _CELL_PREFIX.sub("", name)


def mangle_cell_names(function: Function, code: types.CodeType) -> None:
    """Spell the globals that are private to a marimo cell as the loaded code does."""
    loaded = {written_name(name): name for name in _names(code) if _CELL_PREFIX.match(name)}
    if not loaded:
        return
    twin = copy.deepcopy(function)  # finding scopes renames variables
    pairs = list(zip(ast.walk(function), ast.walk(twin)))
    outer = Scopes(as_definition(twin)).outer_names
    for node, same in pairs:
        if isinstance(node, ast.Name) and same in outer and node.id not in code.co_freevars:
            node.id = loaded.get(node.id, node.id)


def mangle_class_names(function: Function, code: types.CodeType) -> None:
    """Spell private names as the compiler does, since the tangent stands outside the class."""
    path = code.co_qualname.split(".")
    classes = [a for a, b in zip(path, path[1:]) if "<locals>" not in (a, b)]
    for node in ast.walk(function) if classes else ():
        field = {ast.Name: "id", ast.Attribute: "attr", ast.arg: "arg"}.get(type(node))
        name = getattr(node, field) if field else ""
        if field and name.startswith("__") and not name.endswith("__"):
            setattr(node, field, f"_{classes[-1].lstrip('_')}{name}")


def with_rewritten_asserts(node: Function, function: types.FunctionType, text: str) -> Function:
    """A copy with pytest's assertions if the loaded code has them, or else the tree itself."""
    if _ASSERTION_MODULE not in _names(function.__code__) or isinstance(node, ast.Lambda):
        return node
    rewritten = copy.deepcopy(node)
    namespace = function.__globals__
    config = getattr(namespace.get("__loader__"), "config", None)
    # Only pytest's own rewriter gives code that can be compared in full.
    if rewrite := getattr(namespace.get(_ASSERTION_MODULE), "rewrite_asserts", None):
        with warnings.catch_warnings(action="ignore"):
            module = ast.Module([rewritten], [])
            rewrite(module, text.encode(), function.__code__.co_filename, config)
    return rewritten


def as_definition(node: Function) -> ast.FunctionDef:
    """A lambda is read as a `def` that returns its body."""
    if isinstance(node, ast.FunctionDef):
        return node
    definition = ast.parse("def function(): pass").body[0]
    assert isinstance(definition, ast.FunctionDef)
    definition.args = node.args
    definition.body = [ast.copy_location(ast.Return(node.body), node.body)]
    return ast.copy_location(definition, node)


def _names(code: types.CodeType) -> set[str]:
    return {name for each in (code, *nested_codes(code)) for name in each.co_names}
