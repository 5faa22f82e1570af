"""The refusals of a generated module: those that are certain, and the texts of all."""

import ast
import collections
import re
from collections.abc import Iterable

from tangentgen import syntax
from tangentgen.backends.module import Module
from tangentgen.errors import TangentError
from tangentgen.frontend.origin import is_helper

_MESSAGE = re.compile(r'(?s)(.*?)(\n  File "[^\n]*", line (\d+), in .*)')
_BRANCHING = ast.IfExp, ast.BoolOp, ast.Lambda, ast.GeneratorExp, ast.ListComp, ast.DictComp


def _messages(module: Module, node: ast.AST) -> list[str]:
    """The messages that a call passes to us. At higher orders they come as copied text."""
    if not isinstance(node, ast.Call):
        return []
    callee = module.names.callee(node)
    texts = [a.value for a in node.args if isinstance(a, ast.Constant) and type(a.value) is str]
    is_ours = callee is TangentError or is_helper(callee)
    return [t for t in texts if t in module.names.refusals or (is_ours and _MESSAGE.fullmatch(t))]


def refusals_in(module: Module) -> list[str]:
    nodes = [node for function in module.functions for node in syntax.walk(function.node)]
    return list(dict.fromkeys(text for node in nodes for text in _messages(module, node)))


def certain_refusal(module: Module, function: ast.FunctionDef) -> str | None:
    """The refusal that every call would raise, if there is one."""
    functions = {each.node.name: each.node for each in module.functions}

    def in_call(node: ast.FunctionDef, callers: set[str]) -> str | None:
        is_generator = any(isinstance(n, ast.Yield | ast.YieldFrom) for n in syntax.walk(node))
        if node.name in callers or (is_generator and callers):
            return None
        return in_block(node.body, callers | {node.name})

    def in_expression(node: ast.AST, callers: set[str]) -> str | None:
        if isinstance(node, (*_BRANCHING, ast.SetComp)):
            return None
        found = _first(in_expression(child, callers) for child in syntax.children(node))
        name = getattr(node.func, "id", "") if isinstance(node, ast.Call) else ""
        return found or (in_call(functions[name], callers) if name in functions else None)

    def in_block(block: list[ast.stmt], callers: set[str]) -> str | None:
        for step in block:
            if isinstance(step, ast.FunctionDef | ast.ClassDef):
                continue
            if isinstance(step, ast.Raise):
                return _first(_messages(module, step.exc or step))
            if isinstance(step, ast.If):
                body, orelse = in_block(step.body, callers), in_block(step.orelse, callers)
                found = in_expression(step.test, callers) or (orelse and body)
            elif isinstance(step, ast.For):
                found = in_expression(step.iter, callers)
            elif isinstance(step, ast.With):
                found = in_block(step.body, callers)
            else:
                found = None if syntax.blocks(step) else in_expression(step, callers)
            if found or any(isinstance(n, ast.Return | ast.Yield) for n in syntax.walk(step)):
                return found
        return None

    return in_call(function, set())


def _first(found: Iterable[str | None]) -> str | None:
    return next(filter(None, found), None)


def named_refusals(messages: list[str], taken: set[str]) -> tuple[dict[str, str], list[str]]:
    """A name for each message, and their definitions. A shared reason is written once."""
    matches = [match for message in messages if (match := _MESSAGE.fullmatch(message))]
    counts = collections.Counter(match[1] for match in matches)
    names: dict[str, str] = {}
    reasons: dict[str, str] = {}
    definitions = []

    def define(wanted: str, value: str) -> str:
        taken.add(name := syntax.unused_name(wanted, taken))
        definitions.append(f"{name} = ({value})")
        return name

    for match in matches:
        message, reason, place, line = match[0], *match.groups()
        if counts[reason] > 1 and reason not in reasons:
            reasons[reason] = define("REASON", _in_short_lines(reason))
        shared = f"{reasons[reason]} + ({_in_short_lines(place)})" if reason in reasons else ""
        names[message] = define(f"REFUSAL_AT_LINE_{line}", shared or _in_short_lines(message))
    return names, definitions


def _in_short_lines(message: str) -> str:
    """Black leaves a long string as it is."""
    lines = message.splitlines(keepends=True)
    pieces = [piece for line in lines for piece in re.findall(r"(?s).{1,76}(?:\s|$)|.{76}", line)]
    return " ".join(map(repr, pieces))
