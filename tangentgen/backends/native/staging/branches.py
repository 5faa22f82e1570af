"""Branches, and the merging of what each path leaves behind."""

import functools
from collections.abc import Callable, Collection, Hashable, Sequence
from typing import Any, NoReturn

from tangentgen.backends.native.graph.memory import Memory
from tangentgen.backends.native.graph.nodes import (
    BOOL,
    POINTER,
    Node,
    constant,
    next_serial,
    select,
    variable,
)
from tangentgen.backends.native.graph.operations import (
    Block,
    Check,
    GiveUp,
    Jump,
    Loop,
    Scope,
    When,
)
from tangentgen.backends.native.staging import forms
from tangentgen.backends.native.staging.builder import Builder, Edge, State, Target
from tangentgen.backends.native.staging.signals import PathEnded, Unmergeable
from tangentgen.backends.native.staging.values import (
    UNBOUND,
    Closure,
    Conflict,
    Frame,
    List,
    Method,
    Steps,
    Stream,
    is_static,
)

IsLive = Callable[[Hashable], bool]
Phi = Callable[[forms.Leaf, Sequence[Node | None]], Node]


def when(b: Builder, condition: Node, body: Callable[[], Any]) -> None:
    """A path that leaves the current one for good."""
    if condition.op == "constant":
        if condition.data:
            body()
        return
    block: Block = []
    edges, start = len(b.edges), next_serial()
    with b.setting(open_branches=b.open_branches + 1):
        b.run_in(block, body)
    if _only_gives_up(b, block, edges):
        b.check(~condition, guards=False)
    else:
        b.emit(When(condition, block, start))


def _only_gives_up(b: Builder, block: Block, edges: int) -> bool:
    has_other_exit = any(isinstance(each, When | Scope | Loop) for each in block)
    return isinstance(block[-1], GiveUp) and len(b.edges) == edges and not has_other_exit


def either(
    b: Builder,
    condition: Node,
    then: Callable[[], Any],
    otherwise: Callable[[], Any],
    is_live: IsLive = lambda key: True,
) -> Any:
    if condition.op == "constant":
        return then() if condition.data else otherwise()

    def body(end: Target) -> NoReturn:
        when(b, condition, lambda: b.leave(end, then()))
        b.leave(end, otherwise())

    return joined(b, body, is_live)


def joined(b: Builder, body: Callable[[Target], Any], is_live: IsLive = lambda key: True) -> Any:
    """Stage paths that end by leaving for one target, and go on from there with their value."""
    target, before, calls, first = Target(), b.state, b.library_calls, len(b.edges)
    block: Block = []
    b.run_in(block, lambda: body(target))
    edges = [edge for edge in b.edges[first:] if edge.target is target]
    b.edges[first:] = [edge for edge in b.edges[first:] if edge.target is not target]
    if len(edges) == 1:
        _straighten(block, edges[0].jump)
    if not edges or len(edges) == 1 and block[-1] is edges[0].jump:
        b.block += block[: -1 if edges else None]
        if not edges:
            raise PathEnded
        b.state = edges[0].state
        return edges[0].value
    # Working out both sides is quicker than a jump, and only so can a loop use vectors.
    paths = _paths(block, edges) if b.in_kernel or calls == b.library_calls else None

    def phi(leaf: forms.Leaf, nodes: Sequence[Node | None]) -> Node:
        if paths and leaf.type != POINTER:
            *earlier, (_, chosen) = [(taken, node) for taken, node in zip(paths[0], nodes) if node]
            for taken, own in reversed(earlier):
                chosen = select(taken, own, chosen)
            return chosen
        known = [node for node in nodes if node]
        made = variable(leaf.type, (min(n.low for n in known), max(n.high for n in known)))
        target.label.parameters.append(made)
        for edge, node in zip(edges, nodes):
            edge.jump.values[made] = node or constant(0, leaf.type)
        return made

    value = _merge(b, before, edges, target.start, phi, is_live)
    if paths and not target.label.parameters:
        b.block += paths[1]
    else:
        target.label.jumps = [edge.jump for edge in edges]
        b.emit(Scope(block, target.label))
    return value


def _straighten(block: Block, jump: Jump) -> None:
    """If only one side of a branch goes on, let that be the straight path."""
    for place, each in enumerate(block):
        if isinstance(each, When) and each.body[-1] is jump:
            rest = block[place + 1 :]
            is_check = len(rest) == 1 and isinstance(rest[0], GiveUp)
            other = (
                Check(each.condition, False)
                if is_check
                else When(~each.condition, rest, each.start)
            )
            block[place:] = [other, *each.body]
            return


def _paths(block: Block, edges: list[Edge]) -> tuple[list[Node], Block] | None:
    """For a block with nothing but tests: when each edge is the first taken, and its checks."""
    jumps = {edge.jump for edge in edges}
    taken: list[Node] = []
    checks: Block = []

    def visit(block: Block, inside: Node, reached: Node) -> bool:
        for each in block:
            if isinstance(each, When):
                if not visit(each.body, inside & each.condition, reached & each.condition):
                    return False
                reached = reached & ~each.condition
            elif isinstance(each, Check):
                checks.append(Check(each.condition | ~reached, each.guards))
            elif isinstance(each, GiveUp):
                checks.append(Check(~reached, False))
            elif each in jumps:
                taken.append(inside)
            else:
                return False
        return True

    always = constant(1, BOOL)
    is_pure = visit(block, always, always) and len(taken) == len(edges)
    return (taken, checks) if is_pure and _are_in_order(block, edges) else None


def _are_in_order(block: Block, edges: list[Edge]) -> bool:
    def jumps(block: Block) -> list[Any]:
        inner = [jumps(each.body) if isinstance(each, When) else [each] for each in block]
        return [each for found in inner for each in found if isinstance(each, Jump)]

    return jumps(block) == [edge.jump for edge in edges]


def changed_keys(before: State, states: Collection[State]) -> list[Hashable]:
    keys = [key for state in states for key in state if state[key] is not before.get(key, UNBOUND)]
    keys += [key for state in states for key in before if key not in state]
    return list(dict.fromkeys(keys))


def _merge(
    b: Builder, before: State, edges: list[Edge], start: int, phi: Phi, is_live: IsLive
) -> Any:
    states = [edge.state for edge in edges]
    b.state = dict(before)
    for key in changed_keys(before, states):
        values = [forms.content(b, state, key) for state in states]
        is_variable = isinstance(key, tuple)
        frame = key[0] if isinstance(key, tuple) and isinstance(key[0], Frame) else None
        has_ended = frame and frame.serial > start and not frame.is_captured
        if (
            has_ended
            or not is_live(key)
            or not is_variable
            and any(each is UNBOUND for each in values)
        ):
            b.state.pop(key, None)
        elif isinstance(key, List) and len(set(map(len, values))) > 1:
            forms.lengthen(b, key.sites)
        else:
            try:
                b.state[key] = _merged(b, states, values, start, phi, is_variable)
            except Unmergeable as reason:
                b.state[key] = Conflict(reason)
    return _merged(b, states, [edge.value for edge in edges], start, phi)


def _merged(
    b: Builder,
    states: list[State],
    values: list[Any],
    start: int,
    phi: Phi,
    is_variable: bool = False,
) -> Any:
    each = [forms.form_of(b, state, value) for state, value in zip(states, values)]
    form = functools.reduce(functools.partial(forms.joined_forms, b, is_variable=is_variable), each)
    require_older(form, start)
    sources = [forms.taken_apart(b, state, form, value) for state, value in zip(states, values)]
    leaves, is_same = [], all(value is values[0] for value in values)
    for leaf, *nodes in zip(forms.leaves_in(form), *(parts.leaves for parts in sources)):
        distinct = {node for node in nodes if node}
        if len(distinct) < 2 and all(node.newest < start for node in distinct):
            leaves.append(distinct.pop() if distinct else constant(0, leaf.type))
        else:
            leaves.append(phi(leaf, nodes))
            is_same = False
    if is_same and all(m.serial < start for m in sources[0].memories if m):
        return values[0]
    memories: list[Memory] = []
    value = forms.put_together(b, form, iter(leaves), memories)
    forms.settle(b, memories, sources)
    return value


def require_older(form: forms.Form, start: int) -> None:
    """These hold values that would not be merged, so they must come from before the paths part."""
    thing = form.data.value if form.name == "itself" else None
    is_bound_up = isinstance(thing, Steps | Stream | Closure) and thing.serial > start
    if is_bound_up or isinstance(thing, Method | slice) and not is_static(thing):
        raise Unmergeable("a function, a slice or an iterator is chosen as the code runs")
    for part in form.parts:
        require_older(part, start)
