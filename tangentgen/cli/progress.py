"""A line on the terminal that says what a slow command is doing, and for how long."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from typing import Any, TextIO

from tangentgen.inspection.text import columns_of, printable, shortened, width_of

DELAY = 2.0  # seconds before the line appears
_TICK = 0.2


class _Line:
    def __init__(self, terminal: TextIO) -> None:
        self.terminal, self.task = terminal, "starting"
        self.is_free = True  # the cursor is not in a line that someone else has begun
        self._drawn = 0  # columns
        self._process, self._start = os.getpid(), time.monotonic()
        self._lock, self._done = threading.RLock(), threading.Event()
        threading.Thread(target=self._keep_drawing, name="progress", daemon=True).start()

    def _keep_drawing(self) -> None:
        pause = DELAY
        while not self._done.wait(pause):
            pause = _TICK
            with self._lock:
                if self.is_free and not self._done.is_set() and self._is_in_front():
                    self._draw()

    def _is_in_front(self) -> bool:
        """A job in the background would write over the shell's prompt."""
        try:
            return os.tcgetpgrp(self.terminal.fileno()) == os.getpgrp()
        except (AttributeError, OSError, ValueError):
            return True

    def _draw(self) -> None:
        minutes, seconds = divmod(int(time.monotonic() - self._start), 60)
        clock = f" ({minutes} min {seconds} s) " if minutes else f" ({seconds} s) "
        # A line that wraps cannot be erased, and the terminal may add "^C" to it.
        room = columns_of(self.terminal) - len(clock) - 3
        text = shortened(printable("tangentgen: " * (room > 40) + self.task), room) + clock
        earlier, self._drawn = self._drawn, max(self._drawn, width_of(text))
        self._send(f"\r{text}{' ' * (earlier - width_of(text))}")

    def _send(self, text: str) -> None:
        with contextlib.suppress(OSError, ValueError):
            self.terminal.write(text)
            self.terminal.flush()

    @contextlib.contextmanager
    def erased(self) -> Iterator[None]:
        if os.getpid() != self._process:  # a fork has no thread that would release the lock
            yield
            return
        with self._lock:
            if self._drawn:
                self._send(f"\r{' ' * (self._drawn + 2)}\r")
                self._drawn = 0
            yield

    def finish(self) -> None:
        self._done.set()
        with self.erased():
            pass


class _Sharing:
    """A stream, of text or of bytes, that takes the line away before it writes."""

    def __init__(self, stream: Any, line: _Line) -> None:
        self._stream, self._line = stream, line

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._stream, name)
        return _Sharing(found, self._line) if name == "buffer" else found

    def write(self, data: Any) -> Any:
        with self._line.erased():
            count = self._stream.write(data)
            self._stream.flush()
            if end := data[-1:] if isinstance(data, str) else bytes(data)[-1:].decode("latin-1"):
                self._line.is_free = end == "\n"
        return count

    def writelines(self, lines: Iterable[Any]) -> None:
        for line in lines:
            self.write(line)


_lines: list[_Line] = []


@contextlib.contextmanager
def shown() -> Iterator[None]:
    """Nothing is shown unless standard error is a terminal."""
    terminal = sys.stderr
    if terminal is None or not terminal.isatty():
        yield
        return
    _lines.append(line := _Line(terminal))
    sys.stderr = _Sharing(terminal, line)
    try:
        yield
    finally:
        finish()
        sys.stderr = terminal


def doing(task: str) -> None:
    for line in _lines:
        line.task = task


def finish() -> None:
    """Erase the line for good, as before a result is printed."""
    while _lines:
        _lines[-1].finish()
        del _lines[-1:]
