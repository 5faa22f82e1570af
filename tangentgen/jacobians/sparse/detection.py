"""Finding the nonzero entries at one point, in a number of passes that grows as log(inputs).

Columns are gathered into blocks, and each row has a list of the blocks that it may depend on.
Blocks are dealt at random into a few groups, and all columns of a group move together. A row
that does not move depends on no block of that group. Those that are left are split, and tried
again, until each is one column. Only exact zeros strike a block off, so no entry is too small.
"""

from typing import Any

import numpy as np

from tangentgen.jacobians.passes import Passes
from tangentgen.jacobians.sparse.compression import compressed
from tangentgen.jacobians.sparse.pattern import Pattern

_FIRST_BLOCKS = 32
_SPLIT = 4
# With this many groups for each one that a row depends on, false blocks die faster than they split.
_GROUPS_PER_ENTRY = 2 * _SPLIT


def detect(passes: Passes, random: np.random.Generator) -> tuple[Pattern, Any]:
    """The pattern, and the rows that hide theirs by being NaN in every direction."""
    size = passes.inputs.stop
    is_hidden = passes.run(np.zeros((size, 1)))[:, 0] != 0
    shape = len(is_hidden), size
    length = 1
    while length * _FIRST_BLOCKS < size:
        length *= _SPLIT

    def moved(groups: Any, count: int) -> Any:
        """Sorted keys, row * count + group. Random weights keep entries from cancelling."""
        weights = random.uniform(1.0, 2.0, size)
        chunks = passes.chunks(groups[np.arange(size) // length], weights, count)
        keys = []
        for chunk, found in zip(chunks, passes.run_each(chunks), strict=True):
            rows, own = np.nonzero((found != 0) & ~is_hidden[:, None])
            keys.append(rows * count + own + chunk[2])
        return np.sort(np.concatenate(keys))

    count = -(-size // length)
    rows, blocks = np.divmod(moved(np.arange(count), count), count)
    widest, is_exact, spare_rounds = np.bincount(rows).max(initial=1), True, 2
    while len(rows) and (length > 1 or (spare_rounds and not is_exact)):
        if length > 1:
            length //= _SPLIT
            rows = np.repeat(rows, _SPLIT)
            blocks = (blocks[:, None] * _SPLIT + np.arange(_SPLIT)).ravel()
            inside = blocks * length < size
            rows, blocks = rows[inside], blocks[inside]
        else:
            spare_rounds -= 1
        total = -(-size // length)
        count = min(total, _GROUPS_PER_ENTRY * int(widest))
        groups, is_exact = random.permutation(total) % count, count == total
        keys = moved(groups, count)
        kept = _among(rows * count + groups[blocks], keys)
        rows, blocks, widest = rows[kept], blocks[kept], np.bincount(keys // count).max(initial=1)
    pattern = Pattern(shape, rows, blocks)
    if not is_exact and (found := compressed(passes, pattern)):
        pattern = pattern.only(found.entries != 0)
    return pattern, is_hidden


def _among(wanted: Any, keys: Any) -> Any:
    return np.append(keys, -1)[np.searchsorted(keys, wanted)] == wanted
