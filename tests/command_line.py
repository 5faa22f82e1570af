"""Running the command line in a scratch directory, in this process or in one of its own."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path
from typing import NamedTuple

import pytest

import tangentgen
from tangentgen.cli import main

PACKAGE_HOME = str(Path(tangentgen.__file__).parents[1])
EXAMPLE = str(Path(__file__).parents[1] / "examples" / "model.py")


class Result(NamedTuple):
    status: int
    out: str
    err: str


class Project:
    def __init__(self, directory, capsys):
        self.directory, self._capsys = directory, capsys

    def write(self, name, content):
        path = self.directory / name
        path.parent.mkdir(parents=True, exist_ok=True)
        is_text = isinstance(content, str)
        path.write_bytes(textwrap.dedent(content).lstrip("\n").encode() if is_text else content)
        return path

    def run(self, *words):
        try:
            status = main(list(map(str, words)))
        except SystemExit as exit:
            status = exit.code
        return Result(status, *self._capsys.readouterr())

    def error(self, *words):
        """The message of a command that must fail cleanly."""
        status, out, err = self.run(*words)
        assert (status, out) == (2, "")
        assert "Traceback" not in err and f"{PACKAGE_HOME}{os.sep}tangentgen{os.sep}" not in err
        return err

    def generated(self, *words):
        """The globals of the generated module."""
        status, out, err = self.run("generate", *words)
        assert status == 0, err
        return executed(out)

    def spawn(self, *words, cwd=".", stdout=subprocess.PIPE, **environment):
        return subprocess.run(
            [sys.executable, "-m", "tangentgen", *words],
            cwd=self.directory / cwd,
            env={**os.environ, "PYTHONPATH": PACKAGE_HOME, **environment},
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=subprocess.PIPE,
        )

    def without_tangentgen(self, code):
        """Run a script in a Python that cannot import tangentgen."""
        script = f"import sys; sys.modules['tangentgen'] = None\n{textwrap.dedent(code)}"
        done = subprocess.run(
            [sys.executable, "-c", script], cwd=self.directory, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr


def executed(text):
    namespace = {"__name__": "generated"}
    exec(compile(text.encode(), "generated.py", "exec"), namespace)
    return namespace


@pytest.fixture
def project(tmp_path, capsys, monkeypatch):
    """Afterwards the modules that it imported, or replaced, are as they were."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    before = dict(sys.modules)
    yield Project(tmp_path, capsys)
    homes = str(tmp_path), os.path.dirname(EXAMPLE)
    for name, module in list(sys.modules.items()):
        spec = getattr(module, "__dict__", {}).get("__spec__")
        if spec and any(home in repr(spec) for home in homes):
            del sys.modules[name]
    sys.modules.update(before)
