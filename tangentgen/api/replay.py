"""Running a function once more, so that nobody can tell.

All that the function can reach by name is noted beforehand and put back afterwards, and what it
would print or log is dropped. One that can reach anything else, such as a file, is not run again.
"""

import contextlib
import dis
import enum
import functools
import io
import logging
import os
import random
import sys
import threading
import types
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from tangentgen.frontend.callables import WRAPPED_NAMES
from tangentgen.frontend.origin import UNBOUND, cell_value, display_name, is_library, module_of
from tangentgen.frontend.verify import instructions
from tangentgen.rules import find_rule
from tangentgen.tangents.registry import children
from tangentgen.tangents.snapshots import Snapshot

# What these do leaves no trace outside the process's own variables, but for the names below.
_HARMLESS = frozenset(
    "builtins math cmath numpy scipy numba pandas tangentgen abc bisect collections contextlib "
    "copy csv dataclasses datetime decimal enum fractions functools genericpath heapq inspect "
    "itertools json logging ntpath numbers operator os pathlib posixpath random re statistics "
    "string sys textwrap time types typing warnings".split()
)
_WRITERS = frozenset(
    "write writelines writerow writerows write_text write_bytes dump tofile save savez savetxt "
    "savez_compressed savemat to_csv to_excel to_json to_parquet to_pickle "
    "mkdir unlink touch".split()
)
_DATA = (float, int, complex, str, bytes, type(None), np.generic, np.dtype, range, slice, enum.Enum)
_silence = threading.RLock()


class Replay:
    """The state that some functions and their arguments can reach, as it is now."""

    def __init__(self, roots: Iterable[Any]) -> None:
        self.obstacle = ""  # what the function uses that cannot be undone
        self._names: set[str] = set()  # of all globals and attributes in the code
        self._held: list[Any] = []
        self._undo: list[Callable[[], Any]] = []
        self._namespaces: list[Any] = []  # modules and classes, which are followed by name
        self._seen: dict[Any, Any] = {}
        pending = list(roots)
        while pending and not self.obstacle:
            for thing in pending:
                if not isinstance(thing, _DATA) and id(thing) not in self._seen:
                    self._seen[id(thing)] = thing
                    pending += self._visit(thing)
            pending = [each for owner in self._namespaces for each in self._members(owner)]
        if "rvs" in self._names:  # SciPy's distributions draw from NumPy's generator
            self._visit(np.random)
        # `print` can write to a file that the function opens.
        if writers := self._names & (_WRITERS | {"open"} if "print" in self._names else _WRITERS):
            self.obstacle = self.obstacle or min(writers)
        self._contents = Snapshot(() if self.obstacle else self._held)

    def _visit(self, thing: Any) -> Iterable[Any]:
        """Take note of a thing, and give those that it leads to."""
        self._held.append(thing)
        if isinstance(thing, np.ndarray):
            return thing.flat if thing.dtype == object else ()
        if isinstance(thing, set | frozenset):
            return [type(thing), *thing]
        if (parts := children(thing)) is not None and not _is_stream(thing):
            return [type(thing), *parts.values()]
        if isinstance(thing, np.random.Generator):
            bits = thing.bit_generator
            self._undo.append(functools.partial(setattr, bits, "state", bits.state))
        elif isinstance(thing, np.random.RandomState) or thing is np.random:
            self._undo.append(functools.partial(thing.set_state, thing.get_state(legacy=False)))
        elif type(thing) is random.Random or thing is random:
            self._undo.append(functools.partial(thing.setstate, thing.getstate()))
        elif isinstance(thing, types.MethodType | types.BuiltinMethodType):
            return getattr(thing, "__func__", None), thing.__self__
        elif isinstance(thing, functools.partial):
            return thing.func, thing.args, thing.keywords
        elif isinstance(thing, property):
            return thing.fget, thing.fset, thing.fdel
        elif _is_stream(thing):
            self.obstacle = f"a {type(thing).__name__}"
        elif module_of(thing).partition(".")[0] in _HARMLESS:
            return self._wrapped_by(thing)
        elif is_library(thing):
            self.obstacle = display_name(thing)
        elif isinstance(thing, types.FunctionType):
            return self._reached_by(thing)
        elif isinstance(thing, types.ModuleType | type):
            self._namespaces.append(thing)
            return self._parts_of_class(thing) if isinstance(thing, type) else ()
        elif find_rule(thing) is None and not isinstance(thing, types.MemberDescriptorType):
            self.obstacle = display_name(thing)
        return ()

    def _wrapped_by(self, thing: Any) -> Iterable[Any]:
        """The user's function inside a library's wrapper, such as a cache."""
        if isinstance(thing, types.ModuleType):
            self._namespaces.append(thing)
            return ()
        self._names.add(str(getattr(thing, "__name__", "")))
        if isinstance(thing, staticmethod | classmethod):
            return [thing.__func__]
        own = getattr(thing, "__dict__", {})
        return [own[name] for name in WRAPPED_NAMES if name in own]

    def _reached_by(self, function: types.FunctionType) -> Iterator[Any]:
        namespace = function.__globals__
        for step in instructions(function.__code__):
            if step.opcode in dis.hasname:
                self._names.add(step.argval)
            if step.opname == "IMPORT_NAME":
                yield sys.modules.get(step.argval)
            elif step.opname in ("LOAD_GLOBAL", "STORE_GLOBAL", "DELETE_GLOBAL"):
                yield self._variable(namespace, step.argval)
        for cell in function.__closure__ or ():
            if (value := cell_value(cell)) is not UNBOUND:
                self._undo.append(functools.partial(setattr, cell, "cell_contents", value))
                yield value
        yield from (function.__defaults__, function.__kwdefaults__, vars(function))

    def _variable(self, namespace: dict[str, Any], name: str) -> Any:
        if name in namespace:
            self._undo.append(functools.partial(namespace.__setitem__, name, namespace[name]))
        elif name == "input":
            self.obstacle = name
        return namespace.get(name)

    def _parts_of_class(self, cls: type) -> list[Any]:
        special = [item for name, item in vars(cls).items() if name.startswith("__")]
        return [*cls.__bases__, *(item for item in special if type(item) is types.FunctionType)]

    def _members(self, owner: Any) -> Iterator[Any]:
        """Those of a module's or a class's that the code names, and that are new."""
        is_users = module_of(owner).partition(".")[0] not in _HARMLESS
        for name in self._names & vars(owner).keys():
            member = vars(owner)[name]
            if (id(owner), name) not in self._seen:
                self._seen[id(owner), name] = None
                if is_users:
                    self._undo.append(functools.partial(_put_back, owner, name, member))
                if is_users or owner is os or member is np.random:
                    yield member

    def restore(self) -> None:
        self._contents.restore()
        for step in self._undo:
            step()

    @contextlib.contextmanager
    def unnoticed(self) -> Iterator[None]:
        """What runs inside leaves nothing behind."""
        with contextlib.ExitStack() as stack:
            stack.callback(self.restore)
            stack.enter_context(np.errstate(all="ignore"))
            stack.enter_context(_silence)
            if "print" in self._names:
                stack.enter_context(contextlib.redirect_stdout(_Muted(sys.stdout)))
                stack.enter_context(contextlib.redirect_stderr(_Muted(sys.stderr)))
            if "warn" in self._names:
                stack.enter_context(warnings.catch_warnings(action="ignore"))
            if self._names & {"debug", "info", "warning", "error", "exception", "critical"}:
                stack.callback(logging.disable, logging.root.manager.disable)
                logging.disable()
            yield


def _is_stream(thing: Any) -> bool:
    return isinstance(thing, Iterator | io.IOBase)


def _put_back(owner: Any, name: str, member: Any) -> None:
    if vars(owner).get(name) is not member:
        setattr(owner, name, member)


class _Muted(io.StringIO):
    """A stream that drops what this thread writes, and passes on what the others do."""

    def __init__(self, stream: Any) -> None:
        super().__init__()
        self._stream, self._thread = stream, threading.get_ident()

    def write(self, text: str) -> int:
        return len(text) if threading.get_ident() == self._thread else int(self._stream.write(text))
