"""Ctrl-C ends a command, whatever the user's code or a library does with the exception."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any

from tangentgen.cli import progress
from tangentgen.startup import leave

_GRACE = 2.0  # seconds for `finally` blocks and exit handlers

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
            timer = threading.Timer(_GRACE, _give_up)
            timer.daemon = True
            timer.start()
            raise _Interrupt

    def unraisable(failure: Any) -> None:
        if not _pressed:
            report(failure)

    sys.unraisablehook = unraisable
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, leave)


def _give_up() -> None:
    try:
        progress.finish()
    finally:
        leave()
