"""Where results go: a standard output that the target cannot reach, or a file."""

import contextlib
import os
import stat
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TextIO

from tangentgen.cli.errors import CommandError

_reserved: list[TextIO] = []


@contextlib.contextmanager
def reserving_stdout(for_good: bool) -> Iterator[None]:
    """Send whatever else is printed to standard error, and keep standard output for `stdout()`.

    A process of its own does so `for_good`, and for the file descriptor too: compiled code,
    child processes and exit handlers write to that, some of them after the command has ended.
    """
    original = stream = sys.stdout
    if for_good and original is not None and sys.stderr is not None:
        original.flush()
        stream = open(os.dup(1), "w", encoding=original.encoding, errors="replace")
        os.dup2(2, 1)
    _reserved.append(stream)
    sys.stdout = sys.stderr
    try:
        yield
    finally:
        _reserved.pop()
        if not for_good:
            sys.stdout = original
        if stream is not original:
            with contextlib.suppress(OSError):  # `write_stdout` has reported it
                stream.close()


def stdout() -> TextIO:
    """The real standard output."""
    stream = _reserved[-1] if _reserved else sys.stdout
    if stream is None:
        raise CommandError("Standard output is closed.")
    return stream


def write_stdout(text: str) -> None:
    """A pipe gets the bytes that a file would: UTF-8, whatever the locale."""
    stream = stdout()
    try:
        if stream.isatty() or not hasattr(stream, "buffer"):
            stream.write(text)
        else:
            stream.flush()
            stream.buffer.write(_encoded(text))
        stream.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise CommandError(f"Cannot write to standard output: {error.strerror}.") from None


def deliver(
    text: str,
    out: Path | None,
    *,
    force: bool = False,
    inputs: Iterable[Path] = (),
    is_ours: Callable[[bytes], bool] = lambda content: False,
) -> None:
    """Write to `out`, or to standard output without one.

    Unless forced, this replaces none of `inputs`, and no file whose content `is_ours` disowns.
    """
    if out is None or _is_stdout(out):
        return write_stdout(text)
    data = _encoded(text)
    try:
        if out.is_dir():
            raise CommandError(f"{out} is a directory. Give -o the name of a file.")
        if out.exists() and not out.is_file():  # a device or a named pipe cannot be replaced
            out.write_bytes(data)
            return
        existing = out.read_bytes() if out.exists() else None
        if existing is not None and not force:
            if any(each.exists() and out.samefile(each) for each in inputs):
                raise CommandError(f"{out} is the input. Choose another name, or pass --force.")
            if existing and existing != data and not is_ours(existing):
                raise CommandError(
                    f"{out} exists, and tangentgen did not generate it. Choose another name, or "
                    "pass --force."
                )
        if existing != data:
            _replace(Path(os.path.realpath(out)), data)
    except OSError as error:
        missing = isinstance(error, FileNotFoundError)
        reason = "its directory does not exist" if missing else error.strerror
        raise CommandError(f"Cannot write {out}: {reason}.") from None


def _is_stdout(out: Path) -> bool:
    """By now these names lead to standard error."""
    return str(out) in ("-", "/dev/stdout", "/dev/fd/1")


def _encoded(text: str) -> bytes:
    return text.encode("utf-8", "backslashreplace")


def _replace(path: Path, data: bytes) -> None:
    """A reader sees the old file or the new one, never a part."""
    # `tempfile` would make the file private, whatever the umask says.
    temporary = path.with_name(f".tangentgen-{os.urandom(6).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            temporary.chmod(stat.S_IMODE(path.stat().st_mode))
        os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)
