"""What a stored module leaves to the dispatcher, and so what it needs tangentgen for."""

import ast
import os
import re
from collections.abc import Iterator
from typing import Any

from tangentgen.analysis.context import Construction, Context, Plan, SolverCall, UserCall
from tangentgen.analysis.outside import tables_in
from tangentgen.analysis.plans import Dynamic, Key
from tangentgen.backends.module import Module
from tangentgen.errors import Location, is_users
from tangentgen.frontend.origin import is_generated
from tangentgen.ir.types import AbstractValue
from tangentgen.rules import dispatcher
from tangentgen.tangents import tables


def _plans(module: Module) -> Iterator[tuple[Plan, ast.AST, Location]]:
    """Each plan that a root leads to, with its node and the user's line that it is part of."""
    roots = [program.root for program in module.programs]
    pending = [(root, root.source.location(root.source.node)) for root in roots]
    seen: set[Context] = set(roots)
    for context, caller in pending:
        inner = [(each, caller) for each in context.nested.values()]
        for key, plan in context.plans.items():
            node = _node_of(key)
            own = context.source.location(node)
            place = own if is_users(own) else caller
            yield plan, node, place
            call = plan.init if isinstance(plan, Construction) else plan
            if isinstance(call, UserCall) and call.context in module.callees.names:
                inner.append((call.context, place))
        for each, place in inner:
            if each not in seen:
                seen.add(each)
                pending.append((each, place))


def _node_of(key: Key) -> ast.AST:
    while isinstance(key, tuple):
        key = key[0]
    return key


def late_calls(module: Module) -> list[str]:
    """A sentence and the user's line for each call that only a run can resolve."""
    is_dispatched = any(thing is dispatcher.call_tangent for thing in module.names.bound.values())
    found: dict[Location, str] = {}
    for plan, node, place in _plans(module):
        head = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
        head = head if head in place.text else ""  # else it is not the user's own call
        if isinstance(plan, SolverCall) and plan.callbacks is None:
            found[place] = (
                f"The function that {head} calls is known only at run time."
                if head
                else "A higher derivative of a solver is generated at run time."
            )
        elif isinstance(plan, Dynamic) and is_dispatched:
            what = f"What {head}() runs" if head else "What this line calls"
            if head and re.search(r"[(,] ?\*", ast.unparse(node)):
                what += ", or what its starred argument holds,"
            found.setdefault(place, f"{what} is known only at run time.")
    return [
        f"{reason}\n  {place._replace(filename=os.path.basename(place.filename))}"
        for place, reason in sorted(found.items())
    ]


def stand_ins(module: Module) -> dict[Any, Any]:
    """The simpler helpers that will do in this module, each under the one that it replaces."""
    solvers = [plan for plan, _, _ in _plans(module) if isinstance(plan, SolverCall)]
    found = dict(module.stand_ins)
    if not any(tables_in(AbstractValue(program.heap.sites)) for program in module.programs):
        found[tables.is_tabular] = tables.never_tabular
    if all(plan.callbacks is None for plan in solvers):
        return found
    found[dispatcher.written_twin] = dispatcher.make_twin
    if any(is_generated(p.root.function.function) for p in module.programs):
        return found
    if all(plan.callbacks is not None for plan in solvers):
        found[dispatcher.value_and_tangent] = dispatcher.twin_value_and_tangent
    if all(plan.is_stateless for plan in solvers):
        from tangentgen.rules.scipy import callbacks  # loaded with the solvers' rules

        found[callbacks.reachable_state] = found[callbacks.changed_state] = callbacks.no_state
    return found
