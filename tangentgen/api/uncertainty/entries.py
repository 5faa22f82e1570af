"""The numbers of a layout one by one: what the user calls each, and what it holds."""

import bisect
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from tangentgen.jacobians.layout import Layout, block_seed
from tangentgen.tangents.registry import is_sequence
from tangentgen.tangents.tables import holds_numbers, is_table, labelled_like


def keyed_parts(holder: Layout) -> dict[Any, Layout]:
    """Its parts, with those of a named tuple under their names."""
    parts = holder.parts or {}
    return dict(zip(getattr(type(holder.model), "_fields", parts), parts.values()))


def part_name(name: str, holder: Any, key: Any) -> str:
    is_indexed = isinstance(holder, dict) or is_sequence(holder) and not isinstance(key, str)
    return f"{name}[{_plain(key)!r}]" if is_indexed else f"{name}.{key}"


def _plain(label: Any) -> Any:
    """Without the class's name that NumPy and pandas put in a repr."""
    if isinstance(label, tuple):
        return tuple(map(_plain, label))
    if isinstance(label, np.number | np.str_):
        return label.item()
    return label if isinstance(label, str | int | float) else str(label).removesuffix(" 00:00:00")


def _named_blocks(part: Layout, name: str, key: Any) -> Iterator[tuple[Layout, str, Any]]:
    if part.shape is not None:
        yield part, name, key
    for own, inner in keyed_parts(part).items():
        yield from _named_blocks(inner, part_name(name, part.model, own), own)


def shaped_like(block: Layout, entries: Any) -> Any:
    """A block's share of the entries, with the lists, tuples, labels and precision of its value."""
    own = entries[block.start : block.stop].reshape(block.shape).copy()
    return (
        labelled_like(own, block.model) if is_table(block.model) else block_seed(block.model, own)
    )


class Entries:
    """Invariant: `values` is a copy, so a function that writes to its arguments leaves it alone."""

    def __init__(self, whole: Layout, roots: dict[str, Layout]) -> None:
        self.whole, self.roots = whole, roots
        self.values = np.empty(whole.stop)
        self.is_number = np.ones(whole.stop, bool)  # a table may also hold text and dates
        for block in whole.blocks:
            self.values[block.start : block.stop] = block.flat(block.model).real
            if is_table(block.model):
                self.is_number[block.start : block.stop] = holds_numbers(block.model).ravel()
        self.values[~self.is_number] = np.nan

    @functools.cached_property
    def blocks(self) -> list[tuple[Layout, str, Any]]:
        """Each with its name, and the last key on the way to it."""
        roots = self.roots.items()
        return [found for name, root in roots for found in _named_blocks(root, name, name)]

    def _find(self, entry: int) -> tuple[Layout, str, Any, list[Any]]:
        place = bisect.bisect_right(self.blocks, entry, key=lambda found: found[0].stop)
        block, name, key = self.blocks[place]
        index = [int(n) for n in np.unravel_index(entry - block.start, block.shape)]
        if is_table(block.model):
            index = [axis[n] for axis, n in zip(block.model.axes, index)]
        return block, name, key, index

    def name(self, entry: int) -> str:
        """As the user would write it."""
        block, name, _, index = self._find(entry)
        keys = [repr(_plain(each)) for each in index]
        if is_sequence(block.model):
            return name + "".join(f"[{key}]" for key in keys)
        indexer = ".loc" if is_table(block.model) and len(keys) > 1 else ""
        return f"{name}{indexer}[{', '.join(keys)}]" if keys else name

    def label(self, entry: int) -> Any:
        """The last step of its name: a parameter, a key, a field, a label or an index."""
        _, _, key, index = self._find(entry)
        return key if not index else index[0] if len(index) == 1 else tuple(index)
