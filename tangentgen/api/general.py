"""Modules for any kinds of argument: what `source` shows and the command line writes."""

import ast
import functools
import types
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from tangentgen import syntax
from tangentgen.analysis.describe import NUMERIC, TypeKey
from tangentgen.analysis.general import describe_parameters
from tangentgen.analysis.program import Program
from tangentgen.analysis.scalar_input import require_scalar_use
from tangentgen.analysis.uses import Uses
from tangentgen.api.checks import argument_checks
from tangentgen.api.target import Target, passing
from tangentgen.backends.module import Generated, Module
from tangentgen.backends.passes import add_program
from tangentgen.backends.pipeline import Specialisation, specialise, transforming
from tangentgen.backends.stored import text
from tangentgen.errors import TangentError
from tangentgen.frontend.source import read_function
from tangentgen.ir.types import ScalarType
from tangentgen.options import Columns, Observer, Options
from tangentgen.passes.columns.column import NoColumns
from tangentgen.syntax import identifier, parameter_names, unused_name


@dataclass
class StoredWrapper:
    """What the text of a function on top of a generated one is written from."""

    module: Module
    request: "Request"
    root: Generated

    @functools.cached_property
    def first(self) -> Program:
        """The analysis of the user's own code, also where the root is a tangent's tangent."""
        request = self.request
        if request.inner:
            return general_program(request.inner)
        if request.order > 1:
            return general_program(replace(request, order=1))
        return self.module.programs[self.module.roots.index(self.root)]

    @functools.cached_property
    def uses(self) -> Uses:
        return Uses(self.first)

    @property
    def seeds(self) -> list[list[str]]:
        """For each order, the names of the tangents of `wrt`."""
        requests = filter(None, [self.request.inner, self.request])
        return [[each.target.tangent_names[name] for name in each.wrt] for each in requests]

    @property
    def tangent_call(self) -> str:
        return self.call(dict(zip(self.request.wrt, self.seeds[-1])))

    @property
    def parameters(self) -> str:
        """The original's, with their defaults."""
        arguments: ast.arguments = syntax.map_children(self.root.node.args, lambda each: each)
        ours = {*self.request.target.tangent_names.values(), *self.seeds[0]}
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

    def call(self, tangents: dict[str, str]) -> str:
        """The generated function's call, given the text of each tangent."""
        target = self.request.target
        receiver = parameter_names(self.root.node.args)[: len(target.bound)]
        passed = map(passing, target.signature.parameters.values())
        named = [f"{target.tangent_names[name]}={tangent}" for name, tangent in tangents.items()]
        if [p.arg for p in self.root.node.args.args[-len(tangents) :]] == [*tangents.values()]:
            named = [*tangents.values()]
        return f"{self.root.node.name}({', '.join([*receiver, *passed, *named])})"


class ByNumbers(NamedTuple):
    """What a gradient or a Jacobian becomes if its inputs are known to be numbers."""

    suffix: str
    summary: str
    form: Columns  # without its inputs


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
    assumed: dict[str, TypeKey] = field(default_factory=dict)  # in place of annotations
    twice: bool = False  # the tangent of the tangent
    inner: "Request | None" = None  # of the tangent that is the target, once that is made
    by_numbers: ByNumbers | None = None
    columns: Columns | None = None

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
        return annotated | self.assumed | {own[name]: kind for name, kind in given.items()}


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
        columns=request.columns,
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


def _outer(request: Request) -> Request:
    """For a tangent's tangent, the request whose target is the first, in one direction."""
    if not request.twice:
        return request
    inner = replace(request, vector=False, twice=False)
    program = general_program(inner)
    first = specialise(inner.target.function, program.kinds, program.active, program.options)
    assumed = dict(program.kinds)
    for name in inner.wrt:
        kind = assumed[inner.own_names[name]]
        if kind is ScalarType.REAL or isinstance(kind, tuple) and kind[-1] is ScalarType.REAL:
            assumed[inner.target.tangent_names[name]] = kind
    target, name = Target(first.with_comments(), inner.target.bound), f"{inner.name}_tangent"
    return replace(request, target=target, name=name, assumed=assumed, twice=False, inner=inner)


def _code(request: Request, assumed: dict[str, TypeKey]) -> list[str]:
    """What is generated for a request under other assumptions, in a form to compare."""
    if request.columns and any(name in assumed for name, _ in request.columns.inputs):
        return []  # a column is by one number
    if request.inner:
        request = replace(request.inner, vector=True, twice=True)
    try:
        add_program(module := Module(), general_program(_outer(replace(request, assumed=assumed))))
    except (NoColumns, TangentError):
        return []
    module.finish()
    return [ast.dump(function.node) for function in module.functions]


def _is_narrowed(module: Module, root: Generated, request: Request) -> bool:
    """Whether its checks might refuse what a call within the module passes to the same code."""
    parameters = module.programs[module.roots.index(root)].root.parameters
    numbers = [name for name, value in parameters.items() if value.is_scalar]
    calls = [c for program in module.programs for c in program.contexts if c.source is root.source]
    passed = [c.parameters[name] for c in calls if not c.enclosing for name in numbers]
    return bool(request.at) or not all(value.is_real and value.is_scalar for value in passed)


def _with_columns(request: Request) -> list[Request]:
    """By a few numbers, a Jacobian needs no driver: one function gives a column for each."""
    if not request.by_numbers:
        return [request]
    own, kinds = request.own_names, request.kinds
    if any(kinds[own[name]] is not ScalarType.REAL for name in request.wrt):
        return [request]
    inputs = tuple((own[name], None) for name in request.wrt)
    direct = replace(request, vector=False, on_top=None)
    direct.columns = replace(request.by_numbers.form, inputs=inputs)
    # An annotated parameter may still be an array, as long as the tangent is the same for one.
    wider = [{own[name]: (NUMERIC,)} for name in request.wrt if name not in request.at]
    if wider and _code(request, {}) in (_code(request, each) for each in wider):
        return [request]
    try:
        add_program(Module(), general_program(direct))
    except (NoColumns, TangentError):
        return [request]
    # Without --at, callers may rely on the tangent function that such a module has.
    return [direct] if request.at else [direct, replace(request, on_top=None)]


def _suffix(request: Request) -> str:
    if request.columns and request.by_numbers:
        return request.by_numbers.suffix
    return "derivative" if request.order else "tangent"


def general_module(requests: Sequence[Request]) -> tuple[Module, tuple[str, ...]]:
    """The module, and the text of the functions on top of it."""
    module, requests = Module(), list(map(_outer, requests))
    with transforming():
        requests = [each for request in requests for each in _with_columns(request)]
        roots = [
            add_program(module, general_program(r), f"{r.name}_{_suffix(r)}") for r in requests
        ]
        module.narrowed = [
            root for root, request in zip(roots, requests) if _is_narrowed(module, root, request)
        ]
        module.finish()
        tops = [StoredWrapper(module, request, root) for request, root in zip(requests, roots)]
        for top in tops:
            if top.request.columns and top.request.by_numbers:  # in place of the original's
                summary = ast.Expr(ast.Constant(top.request.by_numbers.summary))
                top.root.node.body[: ast.get_docstring(top.root.node) is not None] = [summary]
            start = int(ast.get_docstring(top.root.node) is not None)
            top.root.node.body[start:start] = argument_checks(
                top, functools.partial(_code, top.request)
            )
        return module, tuple(top.request.on_top(top) for top in tops if top.request.on_top)


def general_text(requests: Sequence[Request], header: str = "") -> text.ModuleText:
    module, on_top = general_module(requests)
    with transforming():
        return text.module_text(module, header, on_top)


def specialised_text(found: Specialisation) -> str:
    with transforming():
        return text.module_text(found.module).text
