"""The refusals of a generated module: those that are certain, and the texts of all."""

import ast
import collections
import itertools
import re
from collections.abc import Iterable

from tangentgen import syntax
from tangentgen.backends.module import Module
from tangentgen.backends.stored.folding import bindings
from tangentgen.errors import TangentError
from tangentgen.frontend.origin import is_helper
from tangentgen.tangents import zeros

_MESSAGE = re.compile(r'(?s)(.*?\n)(  File "[^\n]*", line (\d+), in .*)')
_COMPREHENSIONS = ast.GeneratorExp, ast.ListComp, ast.SetComp, ast.DictComp
_BRANCHING = ast.IfExp, ast.BoolOp, ast.Lambda, *_COMPREHENSIONS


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


def certain_refusal(module: Module, function: ast.FunctionDef, seeds: Iterable[str]) -> str | None:
    """The refusal that every call would raise, if there is one. The `seeds` are never zero."""
    return _Run(module, {}, function, set(seeds)).in_block(function.body)


class _Run:
    """Follows what every call of a function runs."""

    def __init__(
        self,
        module: Module,
        known: dict[tuple[ast.FunctionDef, frozenset[str]], str | None],
        function: ast.FunctionDef,
        nonzero: set[str],
    ) -> None:
        self.module, self.known, self.counts = module, known, bindings(function)
        self.callees = {
            f.node.name: f.node for f in module.functions if not self.counts[f.node.name]
        }
        self.nonzero = {name for name in nonzero if self.counts[name] == 1}

    def is_nonzero(self, node: ast.expr) -> bool:
        match node:
            case ast.Name(name):
                return name in self.nonzero
            case ast.Tuple(items):
                return any(map(self.is_nonzero, items))
            case ast.UnaryOp(ast.USub(), part) | ast.BinOp(part, ast.Div(), ast.Constant()):
                return self.is_nonzero(part)
            case ast.BinOp(left, ast.Mult(), right):
                return self.is_nonzero(left) and self.is_nonzero(right)
        return bool(syntax.literal_number(node))

    def in_block(self, block: list[ast.stmt]) -> str | None:
        for step in block:
            found = None
            match step:
                case ast.FunctionDef() | ast.ClassDef():
                    continue
                case ast.Raise(error):
                    return _first(_messages(self.module, error or step))
                case ast.If(test, body, orelse):
                    found = self.in_part(test) or (self.in_block(orelse) and self.in_block(body))
                case ast.For(iter=part) | ast.While(test=part):
                    found = self.in_part(part)
                case ast.With(body=body):
                    found = self.in_block(body)
                case ast.Assign([ast.Name(name)], value) if self.is_nonzero(value):
                    self.nonzero.update([name] if self.counts[name] == 1 else [])
                case _ if not syntax.blocks(step):
                    found = self.in_part(step)
            if found or any(isinstance(n, ast.Return | ast.Yield) for n in syntax.walk(step)):
                return found
        return None

    def in_part(self, node: ast.AST) -> str | None:
        if isinstance(node, _BRANCHING):
            return None
        found = _first(map(self.in_part, syntax.children(node)))
        if found or not isinstance(node, ast.Call):
            return found
        if self.module.names.callee(node) in (zeros.require_zero, zeros.zero_or_refuse):
            return _first(_messages(self.module, node)) if self.is_nonzero(node.args[0]) else None
        callee = self.callees.get(getattr(node.func, "id", ""))
        if not callee or any(isinstance(n, ast.Yield | ast.YieldFrom) for n in syntax.walk(callee)):
            return None
        plain = itertools.takewhile(lambda each: not isinstance(each, ast.Starred), node.args)
        given = zip(syntax.parameter_names(callee.args), plain)
        nonzero = {name for name, value in given if self.is_nonzero(value)}
        if (key := (callee, frozenset(nonzero))) not in self.known:
            self.known[key] = None  # so that recursion ends
            self.known[key] = _Run(self.module, self.known, callee, nonzero).in_block(callee.body)
        return self.known[key]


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
