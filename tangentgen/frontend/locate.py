"""How another module can get hold of an object."""

import sys
import types
from collections.abc import Iterator
from typing import Any

from tangentgen.frontend.callables import WRAPPED_NAMES
from tangentgen.frontend.origin import UNBOUND, cell_value, module_of

# Compiled functions do not always say where they are published.
_PUBLISHERS = ("numpy", "numpy.linalg", "numpy.fft", "scipy.special", "scipy.linalg", "scipy.stats")
_HEAP_TYPE = 1 << 9  # CPython's flag for a class that was made at run time


def find_import(thing: Any) -> tuple[str, str] | None:
    """A module and a name in it for the object, the most public first."""
    name: Any = getattr(thing, "__name__", None) or getattr(thing, "name", None)
    parts = module_of(thing).split(".")
    homes = [".".join(parts[:end]).lstrip("_") for end in range(1, len(parts) + 1)]
    for module in (*homes, ".".join(parts), *_PUBLISHERS) if isinstance(name, str) else ():
        if vars(sys.modules.get(module, types)).get(name) is thing:
            return module, name
    return None


def find_path(thing: Any, homes: list[types.ModuleType]) -> tuple[types.ModuleType, str] | None:
    """A module and an expression to follow its name, such as `Tank.level.fget`."""
    thing = getattr(thing, "__dict__", {}).get("stands_for", thing)
    own = [sys.modules[name] for name in (module_of(thing),) if name in sys.modules]
    for module in (*own, *homes):
        level = list(vars(module).items())
        for _ in range(5):
            for path, candidate in level:
                if candidate is thing:
                    return module, path
            level = [(path + step, part) for path, whole in level for step, part in _parts(whole)]
    return None


def _parts(whole: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(whole, type) and whole.__flags__ & _HEAP_TYPE:
        for name, part in vars(whole).items():
            is_bound = hasattr(type(part), "__get__") and not isinstance(
                part, types.FunctionType | property
            )
            yield (f".__dict__[{name!r}]" if is_bound else f".{name}"), part
    elif callable(whole) or hasattr(type(whole), "__get__"):
        for name in (*WRAPPED_NAMES, "fget", "fset", "__func__"):
            if name in getattr(whole, "__dict__", ()) or hasattr(type(whole), name):
                yield f".{name}", getattr(whole, name, None)
        for place, cell in enumerate(
            whole.__closure__ or () if type(whole) is types.FunctionType else ()
        ):
            if cell_value(cell) is not UNBOUND:
                yield f".__closure__[{place}].cell_contents", cell.cell_contents
