"""Loops that stay loops. The body is staged again until what it carries stops changing."""

import contextlib
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

from tangentgen.backends.native.graph.bounds import counter
from tangentgen.backends.native.graph.memory import Memory
from tangentgen.backends.native.graph.nodes import Node, constant, variable
from tangentgen.backends.native.graph.operations import Block, Jump, Loop
from tangentgen.backends.native.staging import forms
from tangentgen.backends.native.staging.branches import (
    IsLive,
    changed_keys,
    joined,
    require_older,
    when,
)
from tangentgen.backends.native.staging.builder import Builder, Edge, Target
from tangentgen.backends.native.staging.signals import NeedsConstant, PathEnded, Unmergeable
from tangentgen.backends.native.staging.values import UNBOUND, List

_MOST_ROUNDS = 12


class ListGrows(NeedsConstant):
    def __init__(self, growing: List) -> None:
        super().__init__("a list changes its length in a loop")
        self.sites = growing.sites


@dataclass
class Plan:
    """What one variable is like at the head of a loop, and which of its leaves change."""

    form: forms.Form
    changing: set[int] = field(default_factory=set)
    fixed: dict[int, Node] = field(default_factory=dict)  # leaves of what is unbound at first


@dataclass
class _Carried:
    value: Any
    leaves: list[Node]
    memories: list[Memory]
    entry: forms.Parts


def repeat(
    b: Builder,
    body: Callable[[Target, Node], Any],
    count: Node | None = None,
    assigned: Mapping[Hashable, bool] | None = None,
    is_live: IsLive = lambda key: True,
) -> None:
    """`body` takes the head and the number of the step. It leaves for the head, or elsewhere.

    `assigned` are variables that probably change, each with whether it is rebound outright.
    """
    b.state = {key: value for key, value in b.state.items() if is_live(key)}
    learnt = b.lessons.loops.setdefault(b.site, {})
    plans = {
        key: _first_plan(b, key, is_rebound, learnt)
        for key, is_rebound in (assigned or {}).items()
        if is_live(key)
    }
    for _ in range(_MOST_ROUNDS):
        undo, before, head, first = b.mark(), dict(b.state), Target(), len(b.edges)
        step = counter(count) if count else constant(0)
        entry = Jump(head.label)
        carried = {key: _carry(b, before, key, plan, entry) for key, plan in plans.items()}
        block: Block = []
        with b.setting(loops=(*b.loops, head.start)):
            b.run_in(block, lambda: body(head, step))  # noqa: B023
        edges = [edge for edge in b.edges[first:] if edge.target is head]
        if _is_settled(b, before, edges, plans, carried, head.start, is_live):
            break
        undo()
    else:
        raise Unmergeable("a variable keeps changing its type")
    learnt.update({key[1]: plans[key] for key in assigned or () if key in plans})  # type: ignore[index]
    b.edges[first:] = [edge for edge in b.edges[first:] if edge.target is not head]
    for key, each in carried.items():
        form = plans[key].form
        sources = [
            forms.taken_apart(b, e.state, form, forms.content(b, e.state, key)) for e in edges
        ]
        for edge, parts in zip(edges, sources):
            for n in plans[key].changing:
                edge.jump.values[each.leaves[n]] = parts.leaves[n] or constant(
                    0, each.leaves[n].type
                )
        forms.settle(b, each.memories, [each.entry, *sources])
    if count:
        head.label.parameters.append(step)
        entry.values[step] = constant(0)
        for edge in edges:
            edge.jump.values[step] = step + 1
    head.label.jumps = [entry, *(edge.jump for edge in edges)]
    b.emit(Loop(entry, block, head.label))
    raise PathEnded


def for_range(b: Builder, count: Node, body: Callable[[Node], Any]) -> None:
    """A loop of our own, whose body changes no variable."""

    def loop(end: Target) -> None:
        def one_step(head: Target, step: Node) -> None:
            when(b, finished(step, count), lambda: b.leave(end))
            body(step)
            b.leave(head)

        repeat(b, one_step, count)

    joined(b, loop)


def finished(step: Node, count: Node) -> Node:
    """Built outright, since the bounds of a counter hold only after this test."""
    return Node("le", "b1", (count, step))


def _first_plan(b: Builder, key: Any, is_rebound: bool, learnt: dict[str, Plan]) -> Plan:
    form = forms.form_of(b, b.state, b.get(key))
    if (plan := learnt.get(key[1])) and not (_has_objects(plan.form) or _has_objects(form)):
        with contextlib.suppress(Unmergeable):
            if forms.joined_forms(b, plan.form, form, True) == plan.form:
                return Plan(plan.form, set(plan.changing), dict(plan.fixed))
    return Plan(form, _guess(form, is_rebound))


def _guess(form: forms.Form, is_rebound: bool) -> set[int]:
    roles = ("number", "pointer", "owner", "list") if is_rebound else ("number",)
    return {n for n, leaf in enumerate(forms.leaves_in(form)) if leaf.role in roles}


def _has_objects(form: forms.Form) -> bool:
    return form.name in ("itself", "list", "long list") or any(map(_has_objects, form.parts))


def _carry(b: Builder, before: Any, key: Hashable, plan: Plan, entry: Jump) -> _Carried:
    """Give the variable its value at the head."""
    value = forms.content(b, before, key)
    parts = forms.taken_apart(b, before, plan.form, value)
    leaves: list[Node] = []
    for n, (leaf, node) in enumerate(zip(forms.leaves_in(plan.form), parts.leaves)):
        if n not in plan.changing:
            leaves.append(node or plan.fixed.get(n) or constant(0, leaf.type))
            continue
        leaves.append(variable(leaf.type, leaf.bounds))
        entry.label.parameters.append(leaves[-1])
        entry.values[leaves[-1]] = node or constant(0, leaf.type)
        if leaf.role in ("owner", "list"):
            entry.label.owners[leaves[-2 if leaf.role == "owner" else -1]] = leaves[-1]
    memories: list[Memory] = []
    if plan.changing or plan.form != forms.form_of(b, before, value):
        value = forms.put_together(b, plan.form, iter(leaves), memories)
    b.state[key] = value
    return _Carried(value, leaves, memories, parts)


def _is_settled(
    b: Builder,
    before: Any,
    edges: list[Edge],
    plans: dict[Hashable, Plan],
    carried: dict[Hashable, _Carried],
    start: int,
    is_live: IsLive,
) -> bool:
    """Widens the plans if not."""
    is_settled = True
    for key in changed_keys(b.state, [edge.state for edge in edges]):
        old = forms.content(b, before, key)
        is_new = old is UNBOUND and not (isinstance(key, tuple) and key[0].serial < start)
        if is_new or not is_live(key):
            continue
        plan = plans.setdefault(key, Plan(forms.form_of(b, before, old)))
        is_settled &= key in carried
        for edge in edges:
            value = forms.content(b, edge.state, key)
            if isinstance(key, List) and len(value) != len(old):
                raise ListGrows(key)
            own = forms.form_of(b, edge.state, value)
            form = forms.joined_forms(b, plan.form, own, isinstance(key, tuple))
            require_older(form, start)
            if form != plan.form:
                is_alike = len(forms.leaves_in(form)) == len(forms.leaves_in(plan.form))
                plan = plans[key] = Plan(form, plan.changing if is_alike else _guess(form, True))
                is_settled = False
            at_entry = forms.taken_apart(b, before, form, old).leaves
            for n, node in enumerate(forms.taken_apart(b, edge.state, form, value).leaves):
                if not node or n in plan.changing or node is (at_entry[n] or plan.fixed.get(n)):
                    continue
                is_settled = False
                if not at_entry[n] and n not in plan.fixed and node.op == "constant":
                    plan.fixed[n] = node
                else:
                    plan.changing.add(n)
    return is_settled
