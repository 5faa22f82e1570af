"""The rows of a trace."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from tangentgen.errors import Location
from tangentgen.inspection.scopes import Scope
from tangentgen.inspection.values import show


@dataclass(eq=False)
class Row:
    """An input, or one operation that ran."""

    number: int  # from 1, counting the rows that were cut
    name: str
    operation: str
    formula: str  # of the tangent
    value: Any
    tangents: tuple[Any, ...]  # one for each direction
    location: Location | None = None
    operands: list["Row"] = field(default_factory=list, repr=False)
    is_input: bool = False
    is_result: bool = False
    mark: str = ""  # on the first row with a NaN or an infinity
    cut_operands: list["Row"] = field(default_factory=list, repr=False)  # a name and a value each
    scopes: tuple[Scope, ...] = field(default=(), repr=False)  # the outermost first
    site: Any = field(default=None, repr=False)  # equal for all runs of one operation

    @property
    def tangent(self) -> Any:
        """Along the only direction, or else the tuple of all."""
        return self.tangents if self.tangents[1:] else self.tangents[0]

    @property
    def iterations(self) -> list[int]:
        """That of each loop around it, from 1."""
        return [scope.number for scope in self.scopes if scope.kind == "iteration"]


@dataclass(eq=False)
class Gap:
    """Rows that were cut."""

    count: int
    scopes: tuple[Scope, ...]  # that the rows on both sides are in
    read: list[Row]  # those of them that the next rows read

    def __str__(self) -> str:
        known = [f"{row.name} = {show(row.value)}" for row in self.read if row.value is not None]
        return f"{self.count:,} row{'s' * (self.count > 1)} cut" + (
            f", with {', '.join(known[:6])}" if known else ""
        )


@dataclass(repr=False, eq=False)
class Recording:
    """What the tables and the graphs of a trace are made from."""

    function: str
    rows: list[Row]
    directions: list[str]  # the heading of each tangent column
    count: int  # of the rows, with those that were cut
    error: Exception | None = None  # that ended the run
    notes: list[str] = field(default_factory=list)

    def with_gaps(self) -> Iterator[Row | Gap]:
        found: list[Row | Gap] = []
        gaps: list[Gap] = []
        for previous, row in zip([None, *self.rows], self.rows):
            if previous and (skipped := row.number - previous.number - 1):
                shared = tuple(a for a, b in zip(previous.scopes, row.scopes) if a is b)
                gaps.append(Gap(skipped, shared, []))
                found.append(gaps[-1])
            for operand in row.cut_operands if gaps else ():
                gaps[-1].read += [operand] * (operand not in gaps[-1].read)
            found.append(row)
        return iter(found)
