"""A specialisation under jit: compiled whole if it can be, or else Python with compiled regions."""

import ast
import copy
import functools
import linecache
import weakref
from collections.abc import Sequence
from typing import Any

from tangentgen import syntax
from tangentgen.backends.native.reading.calls import Program
from tangentgen.backends.native.reading.region import Statements
from tangentgen.backends.native.regions.candidates import Candidates
from tangentgen.backends.native.regions.partition import Part, parts_of
from tangentgen.backends.native.regions.region import Call, Region
from tangentgen.backends.native.regions.samples import sample_result
from tangentgen.backends.native.staging.signals import Unsupported
from tangentgen.backends.pipeline import Specialisation, transforming
from tangentgen.errors import ORIGINS, TangentError
from tangentgen.options import Jit

# Python runs the statements only if the region gives None. An input may not be bound yet.
_SITE = """
try:
    {result} = {site} and {site}({inputs})
except {unbound}:
    {result} = None
if {result} is None:
    pass
{returns}else:
    {outputs}
    {result} = None
"""
_RETURNS = "elif {result}[0]:\n    return {result}[1]\n"


class Hybrid:
    def __init__(self, found: Specialisation) -> None:
        plain: Any = found.function
        self._filename = plain.__code__.co_filename
        self._tree = ast.parse("".join(linecache.getlines(self._filename)))
        functions = {
            node.name: node for node in self._tree.body if isinstance(node, ast.FunctionDef)
        }
        namespace = dict(plain.__globals__)
        self.program = Program(
            namespace, functions, namespace[ORIGINS], found.program.options.observer
        )
        self.candidates = Candidates(self.program)
        self.root = functions[plain.__name__]
        self.whole = self._whole(self.root, is_root=True)
        self.regions: dict[Part, Region] = {}
        self._lenient = Region(self.whole, plain, lambda reason: self._in_parts)
        self._strict = Region(self.whole, plain, self._refuse)

    def _whole(self, function: ast.FunctionDef, is_root: bool) -> Statements:
        names = syntax.parameter_names(function.args)
        return Statements(self.program, function, function.body, names, [], is_root, is_root)

    def _refusal(self, what: str, reason: Unsupported, advice: str) -> TangentError:
        place = reason.place or self.program.origins.get(self.root.lineno)
        return TangentError(f"{what}: {reason}.{advice}\n  {place}")

    def _refuse(self, reason: Unsupported) -> Call:
        advice = " With jit=True it runs in Python, and what is around it is still compiled."
        raise self._refusal('jit="all" cannot compile this line', reason, advice) from None

    def sample(self, arguments: Sequence[Any]) -> Any:
        try:
            return sample_result(self.whole, arguments)
        except Unsupported as reason:
            raise self._refusal(
                "It must compile whole, but this line does not", reason, ""
            ) from None

    def root_region(self, jit: Jit) -> Region:
        return self._strict if jit == "all" else self._lenient

    @functools.cached_property
    def parts(self) -> dict[ast.FunctionDef, list[Part]]:
        """A function that is passed around may be read and differentiated, so it stays as it is."""
        nodes = syntax.walk(self._tree)
        called = {node.func for node in nodes if isinstance(node, ast.Call)}
        passed = {node.id for node in nodes if isinstance(node, ast.Name) and node not in called}
        functions = [node for name, node in self.program.functions.items() if name not in passed]
        return {function: parts_of(function, self.candidates) for function in functions}

    @functools.cached_property
    def _in_parts(self) -> Call:
        words = {*syntax.names_in(self._tree), *self.program.namespace}
        self._result, self._unbound = (
            syntax.unused_name(f"_{n}", words) for n in ("result", "unbound")
        )
        self._words = words
        self.program.namespace[self._unbound] = UnboundLocalError, NameError
        functions: list[ast.stmt] = []
        for function in self.program.functions.values():
            functions.append(changed := copy.copy(function))
            changed.body = self._glued(function, function.body, self.parts.get(function, []))
        code = compile(ast.Module(functions, []), self._filename, "exec", dont_inherit=True)
        exec(code, self.program.namespace)
        return self.program.namespace[self.root.name]  # type: ignore[no-any-return]

    def _glued(
        self, function: ast.FunctionDef, block: Sequence[ast.stmt], parts: list[Part]
    ) -> list[ast.stmt]:
        glued: list[ast.stmt] = []
        place = 0
        while place < len(block):
            if part := next((each for each in parts if each.body[0] is block[place]), None):
                inner = self._glued(
                    function, part.body, [each for each in parts if each is not part]
                )
                glued += self._site(function, part, inner)
            else:
                glued.append(self._within(function, block[place], parts))
            place += len(part.body) if part else 1
        return glued

    def _within(self, function: ast.FunctionDef, node: Any, parts: list[Part]) -> Any:
        if (
            isinstance(node, ast.FunctionDef | ast.ClassDef)
            or not hasattr(node, "body")
            and not hasattr(node, "cases")
        ):
            return node
        node = copy.copy(node)
        for name in ("body", "orelse", "finalbody"):
            if hasattr(node, name):
                setattr(node, name, self._glued(function, getattr(node, name), parts))
        for name in ("handlers", "cases"):
            if hasattr(node, name):
                setattr(node, name, [self._within(function, e, parts) for e in getattr(node, name)])
        return node

    def _site(
        self, function: ast.FunctionDef, part: Part, in_python: list[ast.stmt]
    ) -> list[ast.stmt]:
        namespace, result = self.program.namespace, self._result
        site = syntax.unused_name(f"_region{len(self.regions)}", self._words)

        def instead(reason: Unsupported) -> Call:
            if not region.versions:
                namespace[site] = None
            return _nothing

        runs_once = part.runs_once and function is self.root
        statements = Statements(
            self.program, function, part.body, part.inputs, part.outputs, runs_once
        )
        region = self.regions[part] = Region(statements, _nothing, instead)
        namespace[site] = region.call
        returns = any(isinstance(each, ast.Return) for each in syntax.statements(list(part.body)))
        text = _SITE.format(
            result=result,
            site=site,
            inputs=", ".join(part.inputs),
            unbound=self._unbound,
            returns=_RETURNS.format(result=result) * returns,
            outputs="; ".join(
                [f"{n} = {result}[{at}]" for at, n in enumerate(part.outputs, 1)] or ["pass"]
            ),
        )
        tree = ast.parse(text)
        for node in ast.walk(tree):
            ast.copy_location(node, part.body[0])
        tree.body[1].body = in_python  # type: ignore[attr-defined]
        return tree.body


def _nothing(*values: Any) -> None:
    return None


_hybrids: weakref.WeakKeyDictionary[Specialisation, Hybrid] = weakref.WeakKeyDictionary()


def hybrid_of(found: Specialisation) -> Hybrid:
    if not (hybrid := _hybrids.get(found)):
        with transforming():
            hybrid = _hybrids.get(found) or _hybrids.setdefault(found, Hybrid(found))
    return hybrid
