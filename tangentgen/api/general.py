"""Modules for any kinds of argument: what `source` shows and the command line writes."""

import ast
import types
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.describe import TypeKey
from tangentgen.analysis.general import describe_parameters
from tangentgen.analysis.program import Program
from tangentgen.analysis.scalar_input import require_scalar_use
from tangentgen.api.arguments import WHOLE, parts_to_check
from tangentgen.api.kinds import KindChecks
from tangentgen.api.target import Target, passing
from tangentgen.backends.module import Generated, Module
from tangentgen.backends.passes import add_program
from tangentgen.backends.pipeline import Specialisation, specialise, transforming
from tangentgen.backends.stored import text
from tangentgen.frontend.source import read_function
from tangentgen.ir.types import ScalarType
from tangentgen.options import Observer, Options
from tangentgen.rules.python.calls import require_plain_arrays, require_plain_parts, require_real
from tangentgen.syntax import identifier, parameter_names, unused_name


@dataclass
class StoredWrapper:
    """What the text of a function on top of a generated one is written from."""

    module: Module
    request: "Request"
    root: Generated

    @property
    def parameters(self) -> str:
        """The original's, with their defaults."""
        arguments: ast.arguments = syntax.map_children(self.root.node.args, lambda each: each)
        ours = set(self.request.target.tangent_names.values())
        arguments.args = [p for p in arguments.args if p.arg not in ours]
        named = [
            pair
            for pair in zip(arguments.kwonlyargs, arguments.kw_defaults)
            if pair[0].arg not in ours
        ]
        arguments.kwonlyargs, arguments.kw_defaults = [p for p, _ in named], [d for _, d in named]
        return ast.unparse(arguments)

    def refer(self, thing: Any, wanted: str = "") -> str:
        """A global name for a helper or a module."""
        return self.module.names.bind(
            thing, wanted or thing.__name__, set(parameter_names(self.root.node.args))
        )

    def local(self, wanted: str) -> str:
        """A name for a variable."""
        return unused_name(
            wanted, set(parameter_names(self.root.node.args)), self.module.names.bound
        )

    def call(self, tangents: dict[str, str], values: dict[str, str] | None = None) -> str:
        """The generated function's call, given the text of each tangent and of changed values."""
        target = self.request.target
        receiver = parameter_names(self.root.node.args)[: len(target.bound)]
        passed = [
            (
                passing(p)
                if name not in (values or {})
                else (f"{name}=" if p.kind is p.KEYWORD_ONLY else "") + (values or {})[name]
            )
            for name, p in target.signature.parameters.items()
        ]
        named = [f"{target.tangent_names[name]}={tangent}" for name, tangent in tangents.items()]
        return f"{self.root.node.name}({', '.join([*receiver, *passed, *named])})"


@dataclass
class Request:
    """One public function of a module."""

    target: Target
    wrt: list[str]
    name: str  # without its suffix
    vector: bool = False
    order: int = 0  # of a derivative by one scalar; 0 for the tangent
    owner: type | None = None  # the class, for a method
    on_top: Callable[[StoredWrapper], str] | None = None  # gives a function that calls the tangent
    careful: bool = False  # the code minds infinities
    at: dict[str, TypeKey] = field(default_factory=dict)  # given kinds; others are then refused

    @property
    def own_names(self) -> dict[str, str]:
        """Each parameter of the target, as its source spells it."""
        names = parameter_names(read_function(self.target.function).node.args)
        return dict(zip(self.target.names, names[len(self.target.bound) :]))

    @property
    def kinds(self) -> dict[str, TypeKey]:
        """What the code assumes of each parameter, under its own name."""
        function, own = self.target.function, self.own_names
        names = parameter_names(read_function(function).node.args)
        given = self.at | dict.fromkeys(self.wrt if self.order else (), ScalarType.REAL)
        annotated = describe_parameters(function, names, self.owner)
        return annotated | {own[name]: kind for name, kind in given.items()}


def request_for(target: Target, wrt: list[str], **options: Any) -> Request:
    receiver = target.bound[0] if target.bound else None
    owner = receiver if isinstance(receiver, type) or receiver is None else type(receiver)
    return Request(target, wrt, identifier(target.name), owner=owner, **options)


def general_program(request: Request) -> Program:
    function: types.FunctionType = request.target.function
    kinds, own = request.kinds, request.own_names
    active = frozenset(own[name] for name in request.wrt)
    options = Options(
        stored=True,
        vector=request.vector,
        seeded=bool(request.order),
        observer=Observer.CAREFUL if request.careful else Observer.NONE,
    )
    if request.order:
        with transforming():
            first = Program(function, kinds, active, options)
            require_scalar_use(first.root, request.wrt[0])
        if request.order == 1:
            return first
    for _ in range(request.order - 1):
        function = specialise(function, kinds, active, options).with_comments()
    with transforming():
        return Program(function, kinds, active, options)


def general_module(requests: Sequence[Request]) -> tuple[Module, tuple[str, ...]]:
    """The module, and the text of the functions on top of it."""
    module = Module()
    with transforming():
        suffixes = ["derivative" if request.order else "tangent" for request in requests]
        roots = [
            add_program(module, general_program(r), f"{r.name}_{s}")
            for r, s in zip(requests, suffixes)
        ]
        module.finish()
        tops = [StoredWrapper(module, request, root) for request, root in zip(requests, roots)]
        for top, program in zip(tops, module.programs):
            start = int(ast.get_docstring(top.root.node) is not None)
            top.root.node.body[start:start] = argument_checks(top, program)
        return module, tuple(top.request.on_top(top) for top in tops if top.request.on_top)


def argument_checks(top: StoredWrapper, program: Program) -> list[ast.stmt]:
    """The statements that refuse arguments for which the program's formulas do not hold."""

    def check(helper: Any, *arguments: ast.expr) -> ast.stmt:
        return ast.Expr(syntax.call(syntax.name(top.refer(helper)), *arguments))

    request = top.request
    given = {request.own_names[name]: kind for name, kind in request.at.items()}
    found = KindChecks(top.refer, top.local).statements(given)
    if request.order and request.wrt[0] not in request.at:
        found.append(check(require_real, syntax.name(request.wrt[0])))
    used = {n: parts for n, parts in parts_to_check(program.root).items() if n not in given}
    if whole := [name for name, parts in used.items() if WHOLE in parts]:
        found.append(check(require_plain_arrays, *map(syntax.name, whole)))
    for name in (name for name in used if name not in whole):
        found.append(check(require_plain_parts, syntax.name(name), *map(ast.Constant, used[name])))
    return found


def general_text(requests: Sequence[Request], header: str = "") -> text.ModuleText:
    module, on_top = general_module(requests)
    with transforming():
        return text.module_text(module, header, on_top)


def specialised_text(found: Specialisation) -> str:
    with transforming():
        return text.module_text(found.module).text
