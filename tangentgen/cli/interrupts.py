"""Ctrl-C ends a command, whatever the user's code or a library does with the exception."""

import contextlib
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tangentgen.cli import progress
from tangentgen.startup import leave

_GRACE = 2.0  # seconds for `finally` blocks and exit handlers

unfinished: set[Path] = set()  # files to remove if the command has to be cut short
_pressed = False


class _Interrupt(KeyboardInterrupt):
    """Once the base class itself has left an `exec`, Python ends by the signal, with no status."""


def stop_if_interrupted() -> None:
    """A bare `except` may have swallowed the exception, or an import turned it into another."""
    if _pressed:
        raise _Interrupt


@contextlib.contextmanager
def watching() -> Iterator[None]:
    """For a process of its own. One that was told to ignore the signal goes on ignoring it."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) not in (signal.default_int_handler, leave):
        yield
        return
    process, report = os.getpid(), sys.unraisablehook

    def interrupt(*ignored: object) -> None:
        global _pressed
        if os.getpid() != process:  # a forked worker would print a traceback
            leave()
        if not _pressed:  # a second press must not cut the clearing up short
            _pressed = True
            raise _Interrupt

    def unraisable(failure: Any) -> None:
        if not _pressed:
            report(failure)

    threading.Thread(target=_watch, args=_listen(), name="interrupts", daemon=True).start()
    sys.unraisablehook = unraisable
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        # Python drops its handlers as it shuts down, and a second press would then kill it.
        signal.signal(signal.SIGINT, signal.SIG_IGN if _pressed else leave)


def _listen() -> tuple[socket.socket, socket.socket]:
    """A connection over which Python sends the number of each signal as it arrives."""
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=lambda: signal.set_wakeup_fd(-1))
    return reader, writer


def _watch(reader: socket.socket, writer: socket.socket) -> None:
    """The handler runs only in the main thread, which may be waiting or deep in compiled code."""
    with contextlib.suppress(OSError), reader, writer:
        while signal.SIGINT not in (numbers := reader.recv(64)):
            if not numbers:
                return
        time.sleep(_GRACE)
        try:
            for path in [*unfinished]:
                path.unlink(missing_ok=True)
            progress.finish()
        finally:
            leave()
