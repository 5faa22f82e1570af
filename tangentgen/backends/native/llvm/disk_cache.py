"""Machine code on disk. A key is a digest of the code's whole text, so no entry can be stale.

The cache may fail in any way, and then the code is compiled again.
"""

import contextlib
import hashlib
import os
import stat
import tempfile
import time
from pathlib import Path

import platformdirs

LIMIT = 2**27  # bytes
_SUFFIX, _UNFINISHED = ".tgo", ".tgo-part"
_ABANDONED = 3600  # seconds
_DIGEST = hashlib.sha256().digest_size


def _folder() -> Path | None:
    """None if the cache is off, or if someone else could put code in it."""
    named = os.environ.get("TANGENTGEN_CACHE_DIR")
    if named in ("", "off"):
        return None
    folder = (
        Path(named or platformdirs.user_cache_dir("tangentgen", False)).expanduser() / "compiled"
    )
    with contextlib.suppress(OSError):
        folder.mkdir(0o700, parents=True, exist_ok=True)
        return folder if _is_private(folder.stat()) else None
    return None


def _is_private(status: os.stat_result) -> bool:
    if not hasattr(os, "geteuid"):
        return True
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _seal(key: str, code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + code).digest()


def find(key: str) -> bytes | None:
    if not (folder := _folder()):
        return None
    path = folder / f"{key}{_SUFFIX}"
    try:
        with path.open("rb") as file:
            content = file.read(LIMIT) if _is_private(os.fstat(file.fileno())) else b""
    except OSError:
        return None
    if content[:_DIGEST] != _seal(key, content[_DIGEST:]):
        return None
    with contextlib.suppress(OSError):
        path.touch()
    return content[_DIGEST:]


def keep(key: str, code: bytes) -> None:
    """An entry gets its name only once it is whole."""
    if not (folder := _folder()):
        return
    with contextlib.suppress(OSError):
        handle, unfinished = tempfile.mkstemp(_UNFINISHED, dir=folder)
        with open(handle, "wb") as file:
            file.write(_seal(key, code) + code)
        os.replace(unfinished, folder / f"{key}{_SUFFIX}")
        if folder not in _sizes or (size := _sizes[folder] + len(code)) > LIMIT:
            size = _trim(folder)
        _sizes[folder] = size


_sizes: dict[Path, int] = {}  # as far as this process knows, which saves listing for each entry


def _trim(folder: Path) -> int:
    """Remove the entries that were used longest ago, and give the size of the rest."""
    entries = []
    for path in folder.iterdir():
        with contextlib.suppress(OSError):
            status = path.stat()
            if path.suffix == _SUFFIX:
                entries.append((status.st_mtime, status.st_size, path))
            elif path.suffix == _UNFINISHED and status.st_mtime < time.time() - _ABANDONED:
                path.unlink()
    total = sum(size for _, size, _ in entries)
    for _, size, path in sorted(entries) if total > LIMIT else ():
        if total > LIMIT * 3 // 4:
            path.unlink(missing_ok=True)
            total -= size
    return total
