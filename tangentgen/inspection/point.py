"""The arguments that a function is inspected at, the numbers in them, and directions from there."""

import ast
import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from tangentgen.analysis.general import annotation_of
from tangentgen.api.engine import BoundCall, prepare
from tangentgen.api.tangent import Tangent
from tangentgen.api.target import Target, Wrt, target_of
from tangentgen.frontend.source import read_function
from tangentgen.options import Observer, Options
from tangentgen.tangents.paths import Leaf, Path, copied, is_numeric, leaves, part_at
from tangentgen.tangents.registry import children, is_mutable, is_sequence
from tangentgen.tangents.seeds import SeedError, checked_seed
from tangentgen.tangents.sharing import mutable_parts
from tangentgen.tangents.zeros import zero_like


class Direction(NamedTuple):
    name: str
    tangents: dict[Path, Any]  # of the leaves that move


def numbers_in(value: Any, name: str = "", path: Path = ()) -> Iterator[Leaf]:
    return (leaf for leaf in leaves(value, name, path) if is_numeric(leaf.value))


def kind_of(leaf: Leaf) -> str:
    """NumPy's letter for the kind of number, with "f" for fractions too."""
    kind = str(np.asarray(leaf.value).dtype.kind)
    return "i" if kind == "u" or type(leaf.value) is int else "f" if kind == "O" else kind


def counts_in(target: Target) -> set[str]:
    """The names that a function plainly uses as whole numbers: in a range, a shape or an index."""
    pending: list[ast.AST] = []
    for node in ast.walk(read_function(target.function).node):
        if isinstance(node, ast.Subscript):
            pending.append(node.slice)
        elif isinstance(node, ast.Call):
            name = getattr(node.func, "id", None) or getattr(node.func, "attr", "")
            pending += node.args if name in ("range", "zeros", "ones", "empty", "eye") else []
    for node in pending:
        if isinstance(node, ast.BinOp | ast.UnaryOp | ast.Slice | ast.Tuple):
            pending += ast.iter_child_nodes(node)
    return {node.id for node in pending if isinstance(node, ast.Name)}


class Point:
    def __init__(
        self, f: Any, args: Sequence[Any], kwargs: Mapping[str, Any], integers_vary: bool = False
    ) -> None:
        """Integers vary only where there is no float, unless `integers_vary`."""
        f = f.primal if isinstance(f, Tangent) else f  # under the decorator
        self.target, self._integers_vary = target_of(f), integers_vary
        if len(args) > len(self.target.names):  # a library's function, with optional arguments
            self.target = target_of(f, follow_wrapped=False)
        try:
            bound = self.target.signature.bind(*args, **kwargs)
        except TypeError as error:
            signature = f"{self.target.name}{self.target.signature}"
            raise SeedError(f"These arguments do not fit {signature}: {error}.") from None
        self.given = list(bound.arguments)
        bound.apply_defaults()
        self.names, self.values = self.target.names, list(bound.arguments.values())
        self.leaves = [
            leaf
            for place, name in enumerate(self.names)
            for leaf in numbers_in(self.values[place], name, (place,))
        ]

    # What varies

    def inputs(self, wrt: Wrt) -> list[list[Leaf]]:
        """The leaves that vary by default. An array that is passed twice is one input."""
        names = self.target.chosen(wrt)
        names = names if wrt is not None else [n for n in names if n in self.given] or names
        chosen = [
            leaf
            for leaf in self.leaves
            if self.names[leaf.path[0]] in names and kind_of(leaf) != "b" and np.size(leaf.value)
        ]
        inexact = {self.names[leaf.path[0]] for leaf in chosen if kind_of(leaf) != "i"}
        if wrt is not None:
            whole = set(names) - inexact
        elif inexact and not self._integers_vary:
            whole = {n for n in names if annotation_of(self.target.function, n) in (float, "float")}
        else:
            whole = set(names) - counts_in(self.target)
        groups: dict[Any, list[Leaf]] = {}
        for leaf in chosen:
            if kind_of(leaf) != "i" or self.names[leaf.path[0]] in whole:
                groups.setdefault(self._identity(leaf), []).append(leaf)
        if not groups:
            raise SeedError(
                f"No argument of {self.target.name} can vary. Pass a float, or give wrt or seed."
            )
        return list(groups.values())

    def _identity(self, leaf: Leaf) -> Any:
        if isinstance(leaf.value, np.ndarray):
            return id(leaf.value)
        holder = part_at(self.values, leaf.path[:-1])
        return (id(holder), leaf.path[-1]) if is_mutable(holder) else leaf.path

    def unit_directions(self, inputs: list[list[Leaf]]) -> list[Direction]:
        directions = []
        for group in inputs:
            shape = np.shape(group[0].value)
            for index in np.ndindex(shape):
                unit = np.zeros(shape)
                unit[index] = 1.0
                name = f"{group[0].name}{list(index) if index else ''}"
                directions.append(Direction(name, {leaf.path: unit for leaf in group}))
        return directions

    def whole_directions(
        self, inputs: list[list[Leaf]], fill: Callable[[Any], Any]
    ) -> list[Direction]:
        """One for each parameter, along which all its numbers move by `fill(number)`."""
        tangents: dict[str, dict[Path, Any]] = {}
        for group in inputs:
            moved = dict.fromkeys((leaf.path for leaf in group), fill(group[0].value))
            tangents.setdefault(self.names[group[0].path[0]], {}).update(moved)
        return [Direction(name, moved) for name, moved in tangents.items()]

    # The caller's own directions

    def directions_from(self, seed: Any, wrt: Wrt) -> list[Direction]:
        """A seed is one direction, or else a list of them."""
        try:
            return [Direction("", self._direction(seed, wrt))]
        except SeedError as error:
            if not (isinstance(seed, list | np.ndarray) and np.iterable(seed) and len(seed)):
                raise
            try:
                found = [self._direction(each, wrt) for each in seed]
            except SeedError as inner:
                raise (inner if isinstance(seed[0], dict | tuple) else error) from None
        return [Direction(str(n) if found[1:] else "", each) for n, each in enumerate(found, 1)]

    def _direction(self, seed: Any, wrt: Wrt) -> dict[Path, Any]:
        names = self.given if wrt is None else self.target.chosen(wrt)
        values = dict(zip(self.names, self.values))
        readings = []
        if isinstance(seed, dict) and seed:
            if set(seed) <= set(self.names):
                readings.append(seed)
            elif len(names) > 1 or is_numeric(values[names[0]]):
                self.target.chosen(list(seed))  # says which name is unknown
        if isinstance(seed, list | tuple | np.ndarray) and np.iterable(seed):
            readings += [dict(zip(names, seed))] if len(seed) == len(names) else []
        if len(names) > 1 and wrt is None:
            floats = {self.names[leaf.path[0]] for leaf in self.leaves if kind_of(leaf) in "fc"}
            names = [name for name in names if name in floats]
        readings += [{names[0]: seed}] if len(names) == 1 else []
        failures = []
        unfit = SeedError(
            f"The seed needs a tangent for each of {', '.join(self.given)}, as a tuple or as a "
            f"dictionary by name, not {seed!r:.60}."
        )
        for reading in readings:
            try:
                seeds = [
                    None if reading.get(n) is None else checked_seed(v, reading[n], n)
                    for n, v in values.items()
                ]
            except SeedError as failure:
                failures.append(failure)
                continue
            moved = {leaf.path: part_at(seeds, leaf.path) for leaf in self.leaves}
            if any(tangent is not None for tangent in moved.values()):
                return {path: tangent for path, tangent in moved.items() if tangent is not None}
        raise [*failures, unfit][0]

    # Running

    def prepare(
        self,
        values: list[Any],
        directions: list[Direction],
        observer: Observer,
        zeros_too: bool = False,
    ) -> BoundCall:
        """Several directions are carried through one run, in vector mode.

        With `zeros_too`, a constant that could be written to gets a tangent as well.
        """
        count = len(directions) if directions[1:] else None
        tangents = {}
        for leaf in self.leaves:
            if any(leaf.path in direction.tangents for direction in directions):
                zero = np.zeros(np.shape(leaf.value))
                along = [direction.tangents.get(leaf.path, zero) for direction in directions]
                tangents[leaf.path] = np.stack(along, -1) if count else np.array(along[0])
        moving = {path[:length] for path in tangents for length in range(1, len(path) + 1)}

        def seed_of(value: Any, path: Path) -> Any:
            if path in tangents or path not in moving:
                return tangents.get(path)
            parts = {key: seed_of(part, (*path, key)) for key, part in children(value).items()}
            return list(parts.values()) if is_sequence(value) else parts

        seeds = [
            checked_seed(value, seed_of(value, (n,)), name, count) if (n,) in moving else None
            for n, (name, value) in enumerate(zip(self.names, values))
        ]
        for place, value in enumerate(values if zeros_too else ()):
            if seeds[place] is None and mutable_parts([value]):
                seeds[place] = zero_like(value, count)
        return prepare(self.target, values, seeds, Options(observer=observer), count)

    def tangents_in(self, prepared: BoundCall) -> list[Any]:
        """The very objects that the tangent function gets, with None for each constant."""
        seeds = prepared.arguments[len(prepared.leading) + len(self.names) :]
        active = prepared.specialisation.program.active
        spelled = list(prepared.specialisation.program.root.parameters)[len(self.target.bound) :]
        seeds = seeds[sum(name not in spelled for name in active) :]
        given = iter(seeds)
        return [next(given) if name in active else None for name in spelled]

    def call(self, values: list[Any]) -> Any:
        arguments: Any = dict(zip(self.names, values))
        bound = inspect.BoundArguments(self.target.signature, arguments)
        return self.target.function(*self.target.bound, *bound.args, **bound.kwargs)

    def copy_with(self, changed: Mapping[Path, Any]) -> list[Any]:
        """A copy of the arguments that shares nothing with them that could be written to."""
        values: list[Any] = copied(self.values, changed)
        return values
