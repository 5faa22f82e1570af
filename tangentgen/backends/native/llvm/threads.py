"""Starting and stopping the workers of threads.ll."""

import atexit
import ctypes
import functools
import os
import time

from tangentgen.backends.native.llvm import machine
from tangentgen.errors import TangentError

_SPINS = 4000  # about a tenth of a millisecond
_PATIENCE = 1.0  # seconds


def thread_count() -> int:
    if not (text := os.environ.get("TANGENTGEN_THREADS")):
        has_affinity = hasattr(os, "sched_getaffinity")
        return len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    if not (text.isdecimal() and int(text) > 0):
        raise TangentError(f"TANGENTGEN_THREADS must be a whole number from 1, and not {text!r}.")
    return int(text)


class Pool:
    def __init__(self) -> None:
        self.count = thread_count()
        is_x86 = machine.processor()[0].startswith("x86")
        fields = {
            "PAUSE": "call void @llvm.x86.sse2.pause()" * is_x86,
            "PAUSE_DECLARED": "declare void @llvm.x86.sse2.pause()" * is_x86,
            "SPINS": _SPINS if is_x86 else 30 * _SPINS,
        }
        machine.load_file("threads.ll", fields, 0)
        self._ring = ctypes.CFUNCTYPE(None)(machine.address_of("tangentgen.ring"))
        names = "wanted", "workers", "sleepers", "busy", "rung", "left", "bell", "pillow"
        self.fields = {
            name: ctypes.c_int64.from_address(machine.address_of(name)) for name in names
        }
        self._reset()
        atexit.register(self._stop)
        if hasattr(os, "register_at_fork"):
            # Python warns of a fork in a process with several threads, so ours end first.
            os.register_at_fork(
                before=self._stop, after_in_parent=self._allow, after_in_child=self._reset
            )

    def _reset(self) -> None:
        for field in self.fields.values():
            field.value = 0
        allocate = ctypes.PYFUNCTYPE(ctypes.c_int64)(("PyThread_allocate_lock", ctypes.pythonapi))
        acquire = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_int64, ctypes.c_int)
        for name in "bell", "pillow":
            self.fields[name].value = lock = allocate()
            acquire(("PyThread_acquire_lock", ctypes.pythonapi))(lock, 0)
        self._allow()

    def _allow(self) -> None:
        self.fields["wanted"].value = self.count - 1

    def _stop(self) -> None:
        self.fields["wanted"].value, deadline = 0, time.monotonic() + _PATIENCE
        while self.fields["workers"].value and time.monotonic() < deadline:
            self._ring()
            time.sleep(1e-4)


@functools.cache
def pool() -> Pool:
    return Pool()
