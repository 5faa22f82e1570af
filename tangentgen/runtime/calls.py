"""A call under one or more levels of differentiation.

Under n levels each value has 2**n parts, and a slot lists them. Bit i of a part's place says
whether it is a tangent at level i, where level 0 is the innermost. None is a constant's tangent.
"""

from dataclasses import dataclass
from typing import Any

Slot = list[Any]


@dataclass
class Call:
    function: Slot
    args: list[Slot]
    kwargs: dict[str, Slot]
    levels: list[int | None]  # the number of directions at each level that is in vector mode

    def constant(self, value: Any) -> Slot:
        return [value, *[None] * (len(self.function) - 1)]

    def to(self, function: Any, *first: Slot) -> "Call":
        """The same arguments, after any others, for a constant function."""
        return Call(self.constant(function), [*first, *self.args], self.kwargs, self.levels)

    def deeper(self, seeds: dict[int | str, Slot], directions: int | None = None) -> "Call":
        """With a new innermost level, whose tangents are given by position or keyword."""

        def joined(values: Slot, key: int | str | None) -> Slot:
            tangents = seeds[key] if key is not None and key in seeds else self.constant(None)
            return [part for pair in zip(values, tangents) for part in pair]

        return Call(
            joined(self.function, None),
            [joined(slot, place) for place, slot in enumerate(self.args)],
            {name: joined(slot, name) for name, slot in self.kwargs.items()},
            [directions, *self.levels],
        )

    def swapped(self, level: int) -> "Call":
        """With a level and the one inside it exchanged; mixed derivatives are symmetric."""
        levels = list(self.levels)
        levels[level - 1 : level + 1] = levels[level], levels[level - 1]
        kwargs = {name: swap(slot, level) for name, slot in self.kwargs.items()}
        return Call(swap(self.function, level), [swap(s, level) for s in self.args], kwargs, levels)


def swap(slot: Slot, level: int) -> Slot:
    both = 3 << level - 1
    return [slot[n ^ both if (n & both).bit_count() == 1 else n] for n in range(len(slot))]


def part_of(whole: Any, key: Any) -> Any:
    return None if whole is None else whole[key]


def nest(parts: Slot) -> Any:
    """The pairs within pairs that a tangent function of that depth returns."""
    half = len(parts) // 2
    return (nest(parts[:half]), nest(parts[half:])) if half else parts[0]


def unnest(result: Any, depth: int) -> Slot:
    parts = [result]
    for _ in range(depth):
        parts = [part_of(pair, side) for pair in parts for side in (0, 1)]
    return parts
