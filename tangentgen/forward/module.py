"""All the functions of one generated module, each written once and named."""

import ast
import sys
import types
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.context import Context
from tangentgen.analysis.program import Program
from tangentgen.forward.builder import Unit
from tangentgen.forward.functions import Generated, generate_function
from tangentgen.forward.higher_order import simplify_derivative
from tangentgen.frontend.origin import is_library, module_of
from tangentgen.syntax import parameter_names, unused_name


class Module(Unit):
    """Add the programs, then `finish`; `functions` and `names.bound` are the result."""

    def __init__(self) -> None:
        super().__init__()
        self.functions: list[Generated] = []
        self.roots: list[Generated] = []
        self.programs: list[Program] = []  # one for each root
        self.primal_names: set[str] = set()  # of the last root that is a derivative
        self._placeholders: dict[Context, str] = {}
        self._pending: list[tuple[Program, Context]] = []
        self._drafts: dict[str, Generated] = {}

    @property
    def homes(self) -> list[types.ModuleType]:
        """The modules of the functions that were differentiated."""
        names = [module_of(program.root.function.function) for program in self.programs]
        names += [
            thing.__name__
            for thing in self.names.bound.values()
            if type(thing) is types.ModuleType and not is_library(thing)
        ]
        return [sys.modules[name] for name in dict.fromkeys(names) if name in sys.modules]

    def callee(self, program: Program, context: Context) -> ast.expr:
        if context not in self._placeholders:
            self._placeholders[context] = f"%f{len(self._placeholders)}"
            self._pending.append((program, context))
        return syntax.name(self._placeholders[context])

    def add(self, program: Program, name: str | None = None) -> Generated:
        self.callee(program, program.root)
        while self._pending:
            owner, context = self._pending.pop(0)
            self._drafts[self._placeholders[context]] = generate_function(self, owner, context)
        root = self._drafts[self._placeholders[program.root]]
        root.wanted = name or root.wanted
        self.roots.append(root)
        self.programs.append(program)
        if program.options.seeded:
            self.primal_names = simplify_derivative(root, program, self.names.bound)
        return root

    def finish(self) -> None:
        calls = {
            key: [
                n for n in syntax.walk(draft.node) if type(n) is ast.Name and n.id in self._drafts
            ]
            for key, draft in self._drafts.items()
        }
        same = (
            self._equal_drafts(calls)
            if len(self._drafts) > 1
            else {key: key for key in self._drafts}
        )
        used = [key for key, draft in self._drafts.items() if draft in self.roots]
        for key in used:
            used += dict.fromkeys(same[n.id] for n in calls[key] if same[n.id] not in used)
        variables = {name for key in used for name in _variables(self._drafts[key].node)}
        names: dict[str, str] = {}
        for key in used:
            draft = self._drafts[key]
            avoid = (
                variables
                if draft not in self.roots
                or any(same[n.id] == key for ns in calls.values() for n in ns)
                else set()
            )
            names[key] = draft.node.name = unused_name(
                draft.wanted, avoid, self.names.bound, set(names.values())
            )
        for node in {node for key in used for node in calls[key]}:
            node.id = names[same[node.id]]
        self.functions = [self._drafts[key] for key in used]
        mentioned = {name for draft in self.functions for name in syntax.names_in(draft.node)}
        self.names.bound = {n: thing for n, thing in self.names.bound.items() if n in mentioned}

    def _equal_drafts(self, calls: dict[str, list[ast.Name]]) -> dict[str, str]:
        """For each draft the first that has the same text and calls functions that are equal."""
        texts: dict[str, Any] = {}
        for key, draft in self._drafts.items():
            callees = {node.id: syntax.name("%f") for node in calls[key]}
            texts[key] = draft.source, syntax.shape(syntax.substitute(draft.node, dict(callees)))
        order = sorted(self._drafts, key=lambda key: self._drafts[key] not in self.roots)
        while True:
            first: dict[Any, str] = {}
            same = {key: first.setdefault(texts[key], key) for key in order}
            texts = {key: (same[key], *(same[node.id] for node in calls[key])) for key in order}
            if len(set(texts.values())) == len(first):
                return same


def _variables(function: ast.FunctionDef) -> set[str]:
    return {*syntax.names_in(function), *parameter_names(function.args)}
