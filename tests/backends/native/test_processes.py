"""Compiled code among threads and processes, and its cache on disk."""

import concurrent.futures
import os
import subprocess
import sys

import numpy as np
import pytest

from tangentgen import TangentError, jacobian, tangent
from tangentgen.backends.native.llvm import disk_cache, threads

SCRIPT = """
import os, sys, warnings
import numpy as np
import tangentgen
from tangentgen.backends.native.llvm import machine

SCALE = float(sys.argv[1])

def energy(x):
    return np.sum(np.sin(SCALE * x) * x) + np.exp(-x.reshape(500, -1)).sum(axis=0)[3]

compile_text, count = machine._compiled, []
machine._compiled = lambda *arguments: count.append(1) or compile_text(*arguments)
g, x = tangentgen.tangent(energy, jit="all"), np.linspace(0.0, 9.0, 10**6)
first = g(x, x)
if hasattr(os, "fork"):
    warnings.simplefilter("error")
    if not (child := os.fork()):
        os._exit(g(x, x) != first)
    assert os.waitpid(child, 0)[1] == 0 and g(x, x) == first
print(len(count), first[0].hex(), first[1].hex())
"""


@pytest.fixture
def start(tmp_path):
    (script := tmp_path / "model.py").write_text(SCRIPT)

    def started(scale=1.0, **settings):
        settings = {"TANGENTGEN_CACHE_DIR": str(tmp_path), "OPENBLAS_NUM_THREADS": "1"} | settings
        command = [sys.executable, str(script), str(scale)]
        return subprocess.Popen(
            command, env=os.environ | settings, stdout=subprocess.PIPE, text=True
        )

    return started


def finished(process):
    count, *result = process.communicate(timeout=120)[0].split()
    assert process.returncode == 0
    return int(count), result


def test_the_cache_and_the_number_of_threads_change_no_bit(start, tmp_path):
    writers = [start(TANGENTGEN_THREADS=count) for count in ("1", "5")]
    (_, result), (_, other) = map(finished, writers)
    assert result == other and finished(start(TANGENTGEN_THREADS="2")) == (0, result)
    count, scaled = finished(start(2.0))
    assert count == 0 and scaled != result

    entries = sorted((tmp_path / "compiled").iterdir())
    assert all(not entry.stat().st_mode & 0o077 for entry in entries)
    entries[0].write_bytes(entries[0].read_bytes()[:-9])
    entries[1].write_bytes(entries[2].read_bytes())
    assert finished(start()) == (2, result)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("TANGENTGEN_CACHE_DIR", str(tmp_path))
    return tmp_path / "compiled"


def test_the_oldest_entries_go_and_so_does_what_a_killed_writer_left(folder, monkeypatch):
    monkeypatch.setattr(disk_cache, "LIMIT", 5000)
    folder.mkdir(0o700)
    (unfinished := folder / "a.tgo-part").write_bytes(b"half")
    os.utime(unfinished, (0, 0))
    (folder / "notes.txt").write_text("not ours")
    for n in range(12):
        disk_cache.keep(f"key{n}", bytes(1000))
        os.utime(folder / f"key{n}.tgo", (n, n))
    assert sum(path.stat().st_size for path in folder.glob("*.tgo")) <= 5000
    assert disk_cache.find("key11") == bytes(1000) and disk_cache.find("key0") is None
    assert not unfinished.exists() and (folder / "notes.txt").exists()


@pytest.mark.skipif(not hasattr(os, "geteuid"), reason="it has no such permissions")
def test_a_folder_that_others_can_write_to_is_not_used(folder):
    disk_cache.keep("key", b"code")
    folder.chmod(0o777)
    assert disk_cache.find("key") is None


def test_a_folder_that_cannot_be_written_to_is_still_read(folder, monkeypatch):
    def refuse(*arguments, **keywords):
        raise PermissionError

    disk_cache.keep("old", b"code")
    monkeypatch.setattr(disk_cache.tempfile, "mkstemp", refuse)
    monkeypatch.setattr(disk_cache.os, "utime", refuse)
    disk_cache.keep("new", b"code")
    assert (disk_cache.find("old"), disk_cache.find("new")) == (b"code", None)


@pytest.mark.parametrize("name", ["off", "", "file"])
def test_no_cache(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    monkeypatch.setenv("TANGENTGEN_CACHE_DIR", name)
    disk_cache.keep("key", b"code")
    assert disk_cache.find("key") is None and os.listdir() == ["file"]


def test_a_bad_number_of_threads_is_named(monkeypatch):
    monkeypatch.setenv("TANGENTGEN_THREADS", "many")
    with pytest.raises(TangentError, match="TANGENTGEN_THREADS"):
        threads.thread_count()


def waves(x):
    return np.sum(np.sin(np.outer(x, np.arange(4000.0))), axis=1)


def test_the_users_threads_and_executors():
    g, x = tangent(waves, jit="all"), np.linspace(0.0, 1.0, 40)
    with concurrent.futures.ThreadPoolExecutor(4) as executor:
        results = list(executor.map(g, [x] * 40, [x] * 40))
        matrix = jacobian(waves, jit=True, chunk=8, executor=executor)(x)
    assert all(np.array_equal(result, results[0]) for result in results)
    np.testing.assert_allclose(matrix @ x, results[0][1], rtol=1e-9, atol=1e-6)
