"""The entries of a pattern, from one direction for each colour."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tangentgen.jacobians.passes import Passes
from tangentgen.jacobians.sparse.pattern import Pattern


@dataclass
class Compressed:
    entries: Any
    has_strays: bool  # some row moved with a colour that the pattern does not give it
    chunk: Any  # the first one, which holds the probes
    rows: Any  # what that chunk gave


def compressed(passes: Passes, pattern: Pattern, probes: Any = None) -> Compressed | None:
    """None if the function has another number of outputs than the pattern."""
    places, rows, colours, starts = pattern.by_colour
    chunks = passes.chunks(pattern.colours, None, pattern.colour_count, probes)
    result = None
    for chunk, found in zip(chunks, passes.run_each(chunks), strict=True):
        if len(found) != pattern.shape[0]:
            return None
        result = result or Compressed(np.empty(len(pattern), found.dtype), False, chunk, found)
        start, stop = chunk[2:4]
        own = slice(starts[start], starts[stop])
        entries = result.entries[places[own]] = found[rows[own], colours[own] - start]
        moved = np.count_nonzero(found[:, : stop - start] != 0)
        result.has_strays |= bool(moved != np.count_nonzero(entries != 0))
    return result
