"""What is asked of a stored module, and what the text around a function is written from."""

import ast
import functools
import types
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from tangentgen import syntax
from tangentgen.analysis.describe import TypeKey
from tangentgen.analysis.general import describe_parameters
from tangentgen.analysis.program import Program
from tangentgen.analysis.scalar_input import require_scalar_use
from tangentgen.analysis.uses import Uses
from tangentgen.api.orders import LOWEST_CARRIED, Growth
from tangentgen.api.target import Parameter, Target, passing
from tangentgen.backends.module import Generated, Module
from tangentgen.backends.passes import require_orders
from tangentgen.backends.pipeline import specialise, transforming
from tangentgen.backends.python.readable import as_typed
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
        return ast.unparse(self._arguments())

    def parameters_with(self, added: Parameter, names: list[str]) -> str:
        """The same and one more, whose place is that of its name among `names`."""
        arguments, place = self._arguments(), names.index(added.name) + len(
            self.request.target.bound
        )
        if added.kind is Parameter.KEYWORD_ONLY:
            arguments.kwonlyargs.append(ast.arg(added.name))
            arguments.kw_defaults.append(None)
            return ast.unparse(arguments)
        if added.default is None:
            required = len(arguments.posonlyargs) + len(arguments.args) - len(arguments.defaults)
            arguments.defaults.insert(place - required, syntax.NONE)
        if added.kind is Parameter.POSITIONAL_ONLY:
            arguments.posonlyargs.insert(place, ast.arg(added.name))
        else:
            arguments.args.insert(place - len(arguments.posonlyargs), ast.arg(added.name))
        return ast.unparse(arguments)

    def _arguments(self) -> ast.arguments:
        arguments: ast.arguments = syntax.map_children(as_typed(self.root).node.args, lambda a: a)
        ours = {*self.request.target.tangent_names.values(), *self.seeds[0]}
        arguments.args = [p for p in arguments.args if p.arg not in ours]
        named = [
            pair
            for pair in zip(arguments.kwonlyargs, arguments.kw_defaults)
            if pair[0].arg not in ours
        ]
        arguments.kwonlyargs, arguments.kw_defaults = [p for p, _ in named], [d for _, d in named]
        return arguments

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
    value: bool = False  # such a derivative comes after the function's value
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
        has_aux=request.target.has_aux,
        keeps_value=request.value,
        aux_first=request.value and request.order == 1,
    )
    if request.order:
        with transforming():
            first = Program(function, kinds, active, options)
            require_scalar_use(first.root, request.wrt[0])
        if request.order == 1:
            return first
    growth = Growth(request.order)
    if request.order >= LOWEST_CARRIED:
        try:
            with transforming():
                every = replace(options, order=request.order, aux_first=request.value)
                require_orders(program := Program(function, kinds, active, every))
            return program
        except NoColumns as error:
            growth.obstacle = error.location
    for level in range(2, request.order + 1):
        growth.add(found := specialise(function, kinds, active, options))
        function = found.with_comments()
        options = replace(options.next_order(), aux_first=request.value and level == request.order)
    with transforming():
        return Program(function, kinds, active, options)
