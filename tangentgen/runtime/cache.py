"""Each function is transformed once for each kind of argument, until what it assumed changes."""

import dataclasses
import threading
import types
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from tangentgen.analysis.describe import TypeKey, describe
from tangentgen.backends.pipeline import Specialisation, specialise, transforming
from tangentgen.frontend.source import read_function
from tangentgen.options import Options
from tangentgen.syntax import parameter_names


class CacheKey(NamedTuple):
    """All that decides a specialisation, apart from what its guards watch.

    Generated code refers to live objects, so keys are equal only if their code, globals and
    classes are the same objects.
    """

    function: TypeKey  # its code, globals and defaults, and the kinds in its closure
    kinds: tuple[TypeKey, ...]
    active: tuple[bool, ...]
    options: Options
    merges_inputs: bool


def key_for(
    function: types.FunctionType,
    values: Sequence[object],
    active: Sequence[bool],
    options: Options,
    merges_inputs: bool = False,
) -> CacheKey:
    """`values` and `active` have an entry for each parameter, starred ones included."""
    options = dataclasses.replace(options, jit=False) if options.jit else options
    kinds = tuple(map(describe, values))
    return CacheKey(describe(function), kinds, tuple(active), options, merges_inputs)


@dataclasses.dataclass(slots=True)
class _Entry:
    specialisation: Specialisation
    was_used: bool = False


class Cache:
    """Specialisations by key. It never gives one whose guards fail, nor holds more than `limit`.

    A caller may also keep one under a key of its own that is quicker to make, provided that equal
    keys of that kind imply equal `CacheKey`s. When the cache is full the oldest entry goes, unless
    it has been used since it was last the oldest. So a lookup only sets a flag, and needs no lock.
    """

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._entries: dict[Hashable, _Entry] = {}
        self._lock = threading.RLock()

    def __len__(self) -> int:
        return len(self._entries)

    def find(self, key: Hashable) -> Specialisation | None:
        entry = self._entries.get(key)
        if entry is None or not entry.specialisation.holds():
            return None
        entry.was_used = True
        return entry.specialisation

    def keep(self, key: Hashable, specialisation: Specialisation) -> None:
        with self._lock:
            self._entries.pop(key, None)
            while len(self._entries) >= self._limit:
                oldest = next(iter(self._entries))
                if (entry := self._entries.pop(oldest)).was_used:
                    self._entries[oldest] = _Entry(entry.specialisation)
            self._entries[key] = _Entry(specialisation)


CACHE = Cache(2048)


def specialisation_for(
    function: types.FunctionType,
    values: Sequence[object],
    active: Sequence[bool],
    options: Options,
    merges_inputs: bool = False,
) -> Specialisation:
    """The arguments are those of `key_for`."""
    key = key_for(function, values, active, options, merges_inputs)
    if found := CACHE.find(key):
        return found
    with transforming():
        if found := CACHE.find(key):  # another thread has made it meanwhile
            return found
        names = parameter_names(read_function(function).node.args)
        chosen = frozenset(name for name, is_active in zip(names, active) if is_active)
        parameters = dict(zip(names, key.kinds))
        found = specialise(function, parameters, chosen, key.options, merges_inputs)
        CACHE.keep(key, found)
    return found
