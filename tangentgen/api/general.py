"""Modules for any kinds of argument: what `source` shows and the command line writes."""

import ast
import functools
from collections.abc import Sequence
from dataclasses import replace

from tangentgen.analysis.describe import NUMERIC, TypeKey
from tangentgen.api.checks import argument_checks
from tangentgen.api.drivers import ONLY_NUMBERS, takes_mixed
from tangentgen.api.request import Request, StoredWrapper, general_program
from tangentgen.backends.module import Generated, Module
from tangentgen.backends.passes import add_program
from tangentgen.backends.pipeline import Specialisation, specialise, transforming
from tangentgen.backends.stored import text
from tangentgen.backends.stored.sharing import call_public_functions
from tangentgen.errors import TangentError
from tangentgen.ir.types import AbstractValue, ObjectKind, ScalarType, reachable
from tangentgen.passes.columns.column import NoColumns

_SUFFIXES = "tangent", "derivative", "gradient", "jacobian", "hessian"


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
    target = replace(inner.target, function=first.with_comments())
    name = f"{inner.name}_tangent"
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
    calls = [c for program in module.programs for c in program.contexts if c.source is root.source]

    def may_refuse(own: AbstractValue, passed: AbstractValue) -> bool:
        if own.is_scalar:
            return not (passed.is_scalar and passed.is_real) and passed.atoms != own.atoms
        return any(site.form is ObjectKind.OPAQUE for site in reachable(passed))

    pairs = [(parameters[n], c.parameters[n]) for c in calls if not c.enclosing for n in parameters]
    return bool(request.at) or any(may_refuse(*pair) for pair in pairs)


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
    module.names.reserved = {f"{r.name}_{suffix}" for r in requests for suffix in _SUFFIXES}
    with transforming():
        requests = [each for request in requests for each in _with_columns(request)]
        roots = [
            add_program(module, general_program(r), f"{r.name}_{_suffix(r)}") for r in requests
        ]
        module.narrowed = [
            root for root, request in zip(roots, requests) if _is_narrowed(module, root, request)
        ]
        module.finish()
        call_public_functions(module)
        tops = [StoredWrapper(module, request, root) for request, root in zip(requests, roots)]
        module.stand_ins = {} if any(map(takes_mixed, tops)) else ONLY_NUMBERS
        for top in tops:
            if top.request.columns and top.request.by_numbers:  # in place of the original's
                summary = ast.Expr(ast.Constant(top.request.by_numbers.summary))
                top.root.node.body[: ast.get_docstring(top.root.node) is not None] = [summary]
            start = int(ast.get_docstring(top.root.node) is not None)
            checks = argument_checks(top, functools.partial(_code, top.request))
            top.root.node.body[start:start] = checks
        return module, tuple(top.request.on_top(top) for top in tops if top.request.on_top)


def general_text(requests: Sequence[Request], header: str = "") -> text.ModuleText:
    module, on_top = general_module(requests)
    with transforming():
        return text.module_text(module, header, on_top)


def specialised_text(found: Specialisation) -> str:
    with transforming():
        return text.module_text(found.module).text
