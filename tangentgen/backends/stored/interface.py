"""What sets a stored function apart: people call it, and on other machines."""

import ast
import os
import re
from typing import Any

from tangentgen import syntax
from tangentgen.analysis.general import overloads_arithmetic
from tangentgen.analysis.program import Program
from tangentgen.analysis.uses import Uses
from tangentgen.forward.functions import given_tangents
from tangentgen.forward.names import tangent_names
from tangentgen.forward.operation import is_literal
from tangentgen.forward.primitives import Zero
from tangentgen.ir import instructions as ir
from tangentgen.ir.builder import Builder, DualValue
from tangentgen.ir.procedure import Procedure
from tangentgen.ir.types import SEQUENCES, ObjectKind
from tangentgen.passes.lowering.batch import count_name
from tangentgen.rules.numpy.batched import directions_of
from tangentgen.rules.python import calls
from tangentgen.tangents.arrays import float_seed
from tangentgen.tangents.directions import count_directions

_ARRAYS = ObjectKind.ARRAY, ObjectKind.UNKNOWN_DATA


def shorten_paths(procedure: Procedure) -> None:
    """Name files without their folders, so that the same input gives the same bytes anywhere."""
    names = procedure.symbols.globals

    def shortened(node: Any) -> Any:
        if type(node) is not ast.Constant or node.value not in names.refusals:
            return syntax.map_children(node, shortened)
        reason, place = names.refusals[str(node.value)]
        filename = re.sub(r" #\d+>", ">", os.path.basename(place.filename))
        return names.refusal(reason, place._replace(filename=filename))

    for each in procedure.with_nested() if names.refusals else ():
        for step in ir.walk(each.body):
            step.replace(shortened)


def _seeds(program: Program) -> dict[str, ast.Name]:
    """The parameters whose tangents the caller passes, each with its tangent."""
    are_known = program.assumptions.seeded or program.options.columns
    given = [] if are_known else given_tangents(program, program.root)
    names = tangent_names(program.root.source)
    return {name: syntax.name(names[name]) for name in given}


def _is_optional(program: Program, name: str) -> bool:
    signature = program.root.signature
    starred = [each.arg for each in (signature.vararg, signature.kwarg) if each]
    return name in syntax.defaults_of(signature) or name in starred


def _is_number(program: Program, name: str) -> bool:
    return program.root.parameters[name].is_scalar and not program.options.vector


def check_seeds(procedure: Procedure, program: Program) -> None:
    """Do at the top what a live call does before it enters. This comes before lowering."""
    root, seeds = program.root, _seeds(program)
    builder = Builder(procedure.symbols, root.source.node)
    for name, seed in seeds.items():
        if _is_optional(program, name) and not _is_number(program, name):
            zero = Zero(DualValue(syntax.name(name), None, root.parameters[name]))
            is_omitted = ast.Compare(seed, [ast.Is()], [syntax.NONE])
            builder.set_tangent(seed, ast.IfExp(is_omitted, zero, seed), fresh=True)
    if any(site.written and site.active for site in program.heap.sites if site.form in _ARRAYS):
        for name, seed in seeds.items():
            if root.parameters[name].of(*_ARRAYS):
                writable = builder.helper(float_seed, seed, syntax.name(name))
                builder.set_tangent(seed, writable, fresh=True)
    if seeds and overloads_arithmetic(program.computed):
        nodes = ast.walk(root.source.node)
        owners = {
            getattr(node.value, "id", "") for node in nodes if isinstance(node, ast.Attribute)
        }
        data = [n for n, value in root.parameters.items() if value.of(ObjectKind.UNKNOWN_DATA)]
        if plain := [syntax.name(name) for name in data if name not in owners]:
            builder.emit(ir.Evaluate(builder.helper(calls.require_plain, *plain)))
    procedure.body[procedure.start : procedure.start] = builder.block


def _count_of_directions(builder: Builder, program: Program) -> ast.expr:
    """From the shape of a seed, which is searched for only as far as it may be hidden."""
    seeds, uses = _seeds(program), Uses(program)
    for name in (name for name in seeds if not _is_optional(program, name)):
        value = program.root.parameters[name]
        is_whole = len(seeds) == 1 and uses.holds_numbers(value) and not uses.takes_items(value)
        if value.is_scalar or (is_whole and not value.of(*SEQUENCES)):
            return syntax.item(builder.numpy("shape", seeds[name]), -1)
    helper = directions_of if uses.seeds_are_numbers else count_directions
    return builder.helper(helper, *seeds.values())


def publish(procedure: Procedure, program: Program) -> None:
    """Give it the original's parameters, defaults included, and then the tangents."""
    original, function = program.root.signature, program.root.function.function
    builder, seeds = Builder(procedure.symbols, program.root.source.node), _seeds(program)
    if program.options.vector and count_name(procedure.symbols) in ir.names_in(procedure.body):
        count = _count_of_directions(builder, program)
        builder.emit(ir.Assign(syntax.name(count_name(procedure.symbols)), count))
        procedure.body[procedure.start : procedure.start] = builder.block

    def default(name: str) -> ast.expr:
        if is_literal(value := calls.default_of(function, name)):
            return syntax.number(value)
        # No helper may be called here, since those stand at the foot of the module.
        if name in (function.__kwdefaults__ or ()):
            return syntax.item(syntax.attribute(builder.refer(function), "__kwdefaults__"), name)
        code, count = function.__code__, len(function.__defaults__ or ())
        place = code.co_varnames.index(name) - code.co_argcount + count
        return syntax.item(syntax.attribute(builder.refer(function), "__defaults__"), place)

    optional = syntax.defaults_of(original)
    public = syntax.map_children(original, lambda each: ast.arg(getattr(each, "arg", "")))
    public.defaults = [
        default(p.arg) for p in (*public.posonlyargs, *public.args) if p.arg in optional
    ]
    public.kw_defaults = [default(p.arg) if p.arg in optional else None for p in public.kwonlyargs]
    if original.defaults or original.vararg or original.kwonlyargs or original.kwarg:
        public.kwonlyargs += [ast.arg(seed.id) for seed in seeds.values()]
        for name in seeds:
            omitted = syntax.ZERO if _is_number(program, name) else syntax.NONE
            public.kw_defaults.append(omitted if _is_optional(program, name) else None)
    else:
        public.args += [ast.arg(seed.id) for seed in seeds.values()]
    procedure.parameters = public
