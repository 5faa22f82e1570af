"""All the functions of one generated module, each written once and named."""

import ast
import collections
import sys
import types
from dataclasses import dataclass, field
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.program import Program
from tangentgen.backends.sameness import floats_in, outline
from tangentgen.forward.draft import Callees
from tangentgen.frontend.origin import is_library, module_of
from tangentgen.frontend.source import Source
from tangentgen.ir.globals import Globals
from tangentgen.ir.instructions import names_in
from tangentgen.ir.printer import Sources, definition
from tangentgen.ir.procedure import Procedure


@dataclass(eq=False)
class Generated:
    """One generated function, whose IR is final."""

    procedure: Procedure
    source: Source
    name: ast.Name  # as its callers have it: a placeholder, until the module is finished
    wanted: str
    sources: Sources = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.node = definition("%", self.procedure, self.sources)
        self.mentions = names_in(self.procedure.body)


class Module:
    """After `finish`, `functions` holds those that a root can reach, and `names` what they need."""

    def __init__(self) -> None:
        self.names = Globals()
        self.callees = Callees()
        self.functions: list[Generated] = []
        self.roots: list[Generated] = []
        self.narrowed: list[Generated] = []  # roots that will refuse some kinds of argument
        self.stand_ins: dict[Any, Any] = {}  # simpler helpers, under those that they replace
        self.programs: list[Program] = []  # one for each root
        self.primal_names: set[str] = set()  # of the last root that is a derivative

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

    def finish(self) -> None:
        drafts = {each.name.id: each for each in self.functions}
        calls = {f: [drafts[n] for n in f.mentions if n in drafts] for f in self.functions}
        same = self._equal_functions(calls)
        used = [each for each in self.functions if each in self.roots]
        for each in used:
            used += dict.fromkeys(same[f] for f in calls[each] if same[f] not in used)
        called = {same[callee] for callees in calls.values() for callee in callees}
        variables = {n for f in used for n in (*f.mentions, *syntax.parameter_names(f.node.args))}
        taken: set[str] = set()
        for each in used:
            avoid = variables if each in called else set()
            each.node.name = syntax.unused_name(each.wanted, avoid, self.names.bound, taken)
            taken.add(each.node.name)
        for each in self.functions:
            each.name.id = same[each].node.name
        self.functions = used
        mentioned = variables.union(*(syntax.names_in(each.node.args) for each in used))
        self.names.bound = {n: thing for n, thing in self.names.bound.items() if n in mentioned}

    def _equal_functions(
        self, calls: dict[Generated, list[Generated]]
    ) -> dict[Generated, Generated]:
        """For each function the first that has the same text and calls functions that are equal."""
        counts = collections.Counter(each.source for each in self.functions)
        texts: dict[Generated, Any] = {each: each for each in self.functions}
        is_stored = any(program.options.stored for program in self.programs)
        floats: dict[Generated, set[int]] = collections.defaultdict(set)
        for each in (each for each in self.functions if counts[each.source] > 1):
            blank: dict[str, ast.expr] = {f.name.id: syntax.name("%f") for f in calls[each]}
            node = syntax.substitute(each.node, blank)
            if each not in self.narrowed:
                texts[each] = each.source, outline(node) if is_stored else syntax.shape(node)
            if is_stored:
                floats[each] = floats_in(node)
        order = sorted(self.functions, key=lambda f: (f not in self.roots, -len(floats[f])))
        leaders: dict[Any, list[Generated]] = collections.defaultdict(list)
        for each in order:
            alike = leaders[texts[each]]
            alike.append(each)
            texts[each] = next(other for other in alike if floats[other] >= floats[each])
        while True:
            first: dict[Any, Generated] = {}
            same = {each: first.setdefault(texts[each], each) for each in order}
            texts = {each: (same[each], *(same[f] for f in calls[each])) for each in order}
            if len(set(texts.values())) == len(first):
                return same
