"""The text of a stored gradient, Jacobian or Hessian, with the least driver that it can need."""

import functools
from typing import Any

import numpy as np

from tangentgen.api.request import StoredWrapper
from tangentgen.errors import TangentError
from tangentgen.ir.types import NUMBERS, SEQUENCES, reachable
from tangentgen.jacobians import plain
from tangentgen.jacobians.dense import dense_hessian, dense_jacobian
from tangentgen.jacobians.stored import assemble, hessian_times, set_aside, vector_seeds

ONLY_NUMBERS = {plain.is_table: plain.never, plain.is_label: plain.never}
_NOT_COMPLEX = "It calls math, and so is not holomorphic. Pass reals."


def is_plain(top: StoredWrapper) -> bool:
    """Whether only numbers go in and come out, and each pass finds the arguments as they were."""
    program, uses = top.first, top.uses
    if program.heap.writes_inputs or program.runs_unseen_code:
        return False
    return uses.seeds_are_numbers and uses.returns_numbers


def takes_mixed(top: StoredWrapper) -> bool:
    """Whether its short driver must let through dictionaries, and labels among the numbers."""
    varying = [top.first.root.parameters[name] for name in top.first.active]
    return bool(top.request.on_top) and is_plain(top) and any(map(top.uses.may_skip_items, varying))


def driver_lines(top: StoredWrapper, form: dict[str, Any], chunk: int | None) -> list[str]:
    """The body of the function. `form` holds the options of `Driver`."""
    if is_plain(top):
        lines = _plain_lines(top, form, chunk)
    else:
        method = top.refer(dense_jacobian if form["order"] == 1 else dense_hessian)
        lines = _general_lines(top, form, chunk, method)
    if not top.request.target.has_aux:
        return lines
    aux, result = top.local("aux"), lines.pop().removeprefix("return ")
    if not form["value"]:
        return [f"{aux} = []", *lines, f"return {result}, {aux}[0]"]
    value, found = top.local("value"), result.partition(", ")[2]
    if not is_plain(top) or not result.startswith(f"{value}, "):
        lines.append(f"{value}, {(found := top.local('derivative'))} = {result}")
    return [f"{aux} = []", *lines, f"return ({value}, {aux}[0]), {found}"]


def product_lines(
    top: StoredWrapper, form: dict[str, Any], chunk: int | None, vector: str
) -> list[str]:
    """The same for a Hessian times the parameter `vector`."""
    checked = (
        f"{top.refer(vector_seeds)}({_by(top)}, {vector if form['several'] else f'[{vector}]'})"
    )
    method = f"{top.refer(functools, 'functools')}.partial({top.refer(hessian_times)}, {vector})"
    return [f"{vector} = {checked}", "", *_general_lines(top, form, chunk, method)]


def _by(top: StoredWrapper) -> str:
    return "{" + ", ".join(f'"{name}": {name}' for name in top.request.wrt) + "}"


def _tangent_call(top: StoredWrapper) -> str:
    if top.request.target.has_aux:
        return f"{top.refer(set_aside)}({top.local('aux')}, {top.tangent_call})"
    return top.tangent_call


def _general_lines(
    top: StoredWrapper, form: dict[str, Any], chunk: int | None, method: str
) -> list[str]:
    along = top.local("along")
    others = [name for name in top.first.root.parameters if name not in top.first.active]
    options = form | {
        "order": form["order"] > 1 and form["order"],
        "writes": top.first.heap.writes_inputs,
        "chunk": chunk,
    }
    arguments = [method, along, _by(top), *([f"[{', '.join(others)}]"] if others else [])]
    arguments += [f"{key}={option}" for key, option in options.items() if option]
    return [
        f"def {along}({', '.join(name for seeds in top.seeds for name in seeds)}):",
        f"    return {_tangent_call(top)}",
        "",
        f"return {top.refer(assemble)}({', '.join(arguments)})",
    ]


def _plain_lines(top: StoredWrapper, form: dict[str, Any], chunk: int | None) -> list[str]:
    uses, root, order = top.uses, top.first.root, form["order"]
    varying = [root.parameters[name] for name in top.first.active]
    is_one_array = not (
        form["several"] or uses.takes_items(varying[0]) or varying[0].of(*SEQUENCES)
    )
    is_short = form["scalar"] and is_one_array and uses.is_compact and not chunk
    is_short &= not root.result.of(*SEQUENCES)
    tests_complex = order == 1 and not (uses.is_analytic or all(map(_is_real, varying)))
    refuses_complex = tests_complex and is_short and uses.calls_math
    tests_complex &= not refuses_complex
    value, matrix = top.local("value"), top.local("gradient" if is_short else "matrix")

    x = top.local("inputs") if form["several"] else top.request.wrt[0]
    tangent, lines = _tangent(top, form["several"], is_used_twice=tests_complex)
    lines += [f"{x} = {_tuple(top.request.wrt)}"] if form["several"] else []
    if refuses_complex:
        lines.append(f"if {top.refer(np, 'np')}.iscomplexobj({x}):")
        lines.append(f"    raise {top.refer(TangentError)}({_NOT_COMPLEX!r})")
    method = plain.gradient_by if is_short else (plain.jacobian_by, plain.hessian_by)[order - 1]
    arguments = [tangent, x, *_arrays_among_others(top), *([f"width={chunk}"] if chunk else [])]
    run = f"{top.refer(method)}({', '.join(arguments)}"
    if chunk or not uses.is_compact:
        arguments += ["order=2"] * (order - 1)
        run = f"{top.refer(plain.watched)}({top.refer(method)}, {', '.join(arguments)}"

    def flat(name: str) -> str:
        return name if is_short else f"{top.refer(plain.flat)}({name})"

    checks = []
    if form["scalar"] and not is_short and not (root.result.atoms <= NUMBERS):
        checks.append(f"{top.refer(plain.require_one_number)}({value})")
    if tests_complex:
        checks.append(f"if {top.refer(np, 'np')}.iscomplexobj({flat(x)}):")
        checks.append(f"    {top.refer(plain.require_holomorphic)}({matrix}, {run}, unit=1j)[1])")
    if not uses.is_polynomial:
        checks.append(f"{top.refer(plain.warn_of_nan)}({flat(value)}, {matrix})")
    if is_short and not checks:
        return [*lines, f"return {run}){'' if form['value'] else '[1]'}"]
    if form["several"]:
        result = f"{top.refer(plain.by_parameter)}({matrix}, {x}, {value})"
    else:
        models = ", ".join([value, *[x] * order])
        result = matrix if is_short else f"{top.refer(plain.arranged)}({matrix}, {models})"
    ending = f"return {value}, {result}" if form["value"] else f"return {result}"
    return [*lines, f"{value}, {matrix} = {run})", *checks, ending]


def _tangent(top: StoredWrapper, several: bool, is_used_twice: bool) -> tuple[str, list[str]]:
    """An expression for the function of the seeds, and the lines that define it."""
    seeds, call = [names[0] for names in top.seeds], _tangent_call(top)
    if not (several or is_used_twice or seeds[1:]):
        return f"lambda {seeds[0]}: {call}", []
    along, body = top.local("along"), []
    if several:
        seeds = [top.local(name) for name in ("seed", "seeds")[-len(seeds) :]]
        body = [f"{_tuple(names)} = {seed}" for names, seed in zip(top.seeds, seeds)]
    if seeds[1:]:
        first, second = top.local("first"), top.local("second")
        body += [f"{first}, {second} = {call}", f"return {first}[0], {second}[1]"]
    else:
        body.append(f"return {call}")
    return along, [f"def {along}({', '.join(seeds)}):", *(f"    {line}" for line in body), ""]


def _tuple(names: list[str]) -> str:
    return ", ".join(names) if names[1:] else f"({names[0]},)"


def _arrays_among_others(top: StoredWrapper) -> list[str]:
    root = top.first.root
    starred = getattr(root.signature.vararg, "arg", "")
    return [
        "*" * (name == starred) + name
        for name, value in root.parameters.items()
        if name not in top.first.active and top.uses.computes_with(value)
    ]


def _is_real(value: Any) -> bool:
    held = [part for site in reachable(value) for part in site.fields.values()]
    return all(each.is_real or each.of(*SEQUENCES) == each.sites != [] for each in (value, *held))
