"""The files that the command line reads and writes, and what it says when they are wrong."""

import codecs
import os
import stat
import subprocess
import sys

import pytest
from command_line import PACKAGE_HOME, executed, project  # noqa: F401

# ruff: noqa: F811

SQUARE = "def f(x):\n    # größe\n    return x * x\n"


@pytest.fixture
def square(project):
    project.write("square.py", SQUARE)
    return project


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + SQUARE.encode(),
        SQUARE.replace("\n", "\r\n").encode(),
        SQUARE.replace("\n", "\r").encode(),
        SQUARE.replace("    ", "\t").encode(),
        f"# -*- coding: latin-1 -*-\n{SQUARE}".encode("latin-1"),
        SQUARE.replace("x", "höhe").encode(),
        f"\f\n{SQUARE.rstrip()}".encode(),
    ],
    ids=["bom", "crlf", "cr", "tabs", "coding", "names", "form feed"],
)
def test_files_as_people_save_them(project, content):
    project.write("saved.py", content)
    status, text, _ = project.run("generate", "saved.py")
    assert status == 0 and "    # größe\n" in text and "\r" not in text
    assert executed(text)["f_tangent"](3.0, 1.0) == (9, 6)
    assert project.run("show", "saved.py").out.count("# größe") == 2


@pytest.mark.parametrize(
    "name", ["my model.py", "2nd-try.py", "größe.py", "class.py", "colorsys.py", "click.py"]
)
def test_odd_names_that_an_import_can_reach(project, name, monkeypatch):
    monkeypatch.delitem(sys.modules, name.removesuffix(".py"), raising=False)
    project.write(name, "K = 2.0\ndef f(x):\n    return K * x\n")
    assert project.generated(f"{name}:f")["f_tangent"](3.0, 1.0) == (6, 2)


@pytest.mark.parametrize("name", ["math.py", "time.py", "model.v2.py", "script", "__main__.py"])
def test_names_that_no_import_can_reach(project, name):
    project.write(
        name,
        "import math\nK = 2.0\ndef f(x):\n    return math.exp(x)\ndef g(x):\n    return K * x\n",
    )
    assert project.generated(f"{name}:f")["f_tangent"](0.0, 2.0) == (1, 2)
    assert "No import can reach" in project.error("generate", f"{name}:g")


def test_the_header_is_never_read_as_a_coding_line(project):
    project.write("encoding.py", SQUARE)
    assert project.generated("encoding:f")["f_tangent"](3.0, 1.0) == (9, 6)


@pytest.mark.parametrize(
    "target", ["lib/pkg/sub/model.py", "lib.pkg.sub.model", "lib/pkg/sub/model.py:f"]
)
@pytest.mark.parametrize("is_regular", [True, False])
def test_relative_imports(project, target, is_regular):
    for package in ("pkg", "pkg/sub") if is_regular else ():
        project.write(f"lib/{package}/__init__.py", "")
    project.write("lib/pkg/base.py", "K = 2.0\ndef g(x):\n    return K * x * x\n")
    project.write("lib/pkg/sub/model.py", "from ..base import g\ndef f(x):\n    return g(x) + x\n")
    assert project.generated(target)["f_tangent"](3.0, 1.0) == (21, 13)


def test_a_package_owns_the_functions_of_its_modules(project):
    project.write("pkg/__init__.py", "from .inner import f\n")
    project.write("pkg/inner.py", SQUARE)
    assert project.generated("pkg/")["f_tangent"](3.0, 1.0) == (9, 6)


def test_neighbours_even_where_they_shadow_what_black_and_rich_import(project):
    project.write("click.py", "def g(x):\n    return x * x\n")
    project.write("colorsys.py", "raise RuntimeError('not for Rich')")
    project.write("model.py", "import click\ndef f(x):\n    return click.g(x)\n")
    done = project.spawn("show", "model.py")
    assert done.returncode == 0 and b"def g_tangent(x, dx):" in done.stdout


def test_an_import_inside_a_function_finds_the_neighbour_first(project):
    project.write("lib/wave.py", "def g(x):\n    return x * x\n")
    project.write("lib/model.py", "def f(x):\n    from wave import g\n    return g(x)\n")
    sys.modules.pop("wave", None)
    assert project.generated("lib/model.py")["f_tangent"](3.0, 1.0) == (9, 6)


def test_nothing_that_the_target_prints_reaches_standard_output(project):
    project.write(
        "noisy.py",
        """
        import atexit, ctypes, os, sys

        print("noise 1")
        os.write(1, b"noise 2")
        sys.__stdout__.write("noise 3")
        os.system("echo noise 4")
        atexit.register(print, "noise 5")
        if os.name == "posix":
            ctypes.CDLL(None).puts(b"noise 6")
        assert len(sys.argv) == 1
        os.chdir("..")

        def f(x):
            return x * x
        """,
    )
    done = project.spawn("generate", "noisy.py")
    assert b"noise" not in done.stdout and done.stderr.count(b"noise") >= 5
    assert executed(done.stdout.decode())["f_tangent"](3.0, 1.0) == (9, 6)
    assert not (project.directory / "__pycache__").exists()


def test_a_closed_pipe_ends_it_quietly(square):
    reader, writer = os.pipe()
    os.close(reader)
    done = square.spawn("generate", "square.py", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize(
    "content, expected",
    [
        ("def f(x):\n    return x +\n", ["SyntaxError", "line 2", "return x +"]),
        ("def f(x):\nreturn x\n", ["IndentationError", "line 2"]),
        ("x = 1\nreturn x\n", ["SyntaxError", "line 2"]),
        ("import no_such_thing\n", ["No module named 'no_such_thing'", "line 1"]),
        ("x = 0\ny = 1 / x\n", ["ZeroDivisionError", "line 2", "y = 1 / x"]),
        ("import sys\nsys.exit(0)\n", ["exited", "line 2", "__main__"]),
        (SQUARE.encode("utf-16"), ["UTF-16", "UTF-8"]),
        ("x = 'größe'".encode("latin-1"), ["coding line"]),
        ("", ["no public functions"]),
        ("def main():\n    pass\n", ["main has no parameter"]),
    ],
)
def test_a_file_that_cannot_be_used(project, content, expected):
    project.write("broken.py", content)
    message = project.error("generate", "broken.py")
    assert all(part in message for part in expected), message


@pytest.mark.parametrize(
    "words, expected",
    [
        ("shaeps.py", "There is no file shaeps.py. Did you mean shapes.py?"),
        ("shaeps", "There is no file or module shaeps. Did you mean shapes?"),
        ("shapes.area", "Did you mean shapes:area?"),
        ("shapes.py:aera", "has no function 'aera'. Did you mean area?"),
        ("shapes.py:Tank.levle", "Tank has no function 'levle'. Did you mean level?"),
        ("shapes.py:Tank", "as in shapes.py:Tank.level"),
        ("shapes.py:K", "not a function"),
        ("shapes.py:", "must follow the colon"),
        (":area", "must begin with a file"),
        (".", "is a directory"),
        ("shapes.py:area --wrt widht", "has no parameter 'widht'. Did you mean width?"),
        ("shapes.py --wrt width,raduis", "a parameter 'raduis'. Did you mean radius?"),
        ("shapes.py --order 0", "from 1 to"),
        ("shapes.py --order 2 --vector", "not allowed with"),
        ("shapes.py --check", "needs -o"),
        ("shapes.py -o .", "is a directory"),
        ("shapes.py -o nowhere/out.py", "its directory does not exist"),
        ("shapes.py -o out/shapes.py", "would import itself"),
    ],
)
def test_a_mistaken_command(project, words, expected):
    project.write(
        "shapes.py",
        """
        K = 3.14
        def area(width, height): return width * height
        def disc(radius): return K * radius * radius
        class Tank:
            def level(self, x): return x
        """,
    )
    assert expected in project.error("generate", *words.split())


def test_check_tells_a_stale_module_from_a_current_one(square):
    command = "generate", "square.py", "-o", "out.py"
    out = square.directory / "out.py"
    assert square.run(*command, "--check").status == 1 and not out.exists()
    assert square.run(*command) == square.run(*command, "--check") == (0, "", "")
    out.write_bytes(written := out.read_bytes().replace(b"\n", b"\r\n"))
    assert square.run(*command, "--check").status == 0
    square.write("square.py", SQUARE.replace("*", "+"))
    stale = square.spawn(*command, "--check")
    assert stale.returncode == 1 and b"out of date" in stale.stderr
    assert out.read_bytes() == written
    assert square.run(*command, "--wrt", "x").status == 0 and out.read_bytes() != written


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_it_never_overwrites_its_input(square, link):
    if link:
        link("square.py", "alias.py")
    out = "alias.py" if link else "./square.py"
    assert "is the input" in square.error("generate", "square.py", "-o", out)
    assert (square.directory / "square.py").read_bytes() == SQUARE.encode()


def test_a_foreign_file_needs_force_and_keeps_its_mode(square):
    notes = square.write("notes.py", "precious = 'Generated by tangentgen.'\n")
    notes.chmod(0o640)
    assert "--force" in square.error("generate", "square.py", "-o", "notes.py")
    assert notes.read_text().startswith("precious")
    assert square.run("generate", "square.py", "-o", "notes.py", "--force").status == 0
    assert b"def f_tangent" in notes.read_bytes() and stat.S_IMODE(notes.stat().st_mode) == 0o640


def test_a_link_is_written_through(square):
    os.symlink("real.py", "link.py")
    assert square.run("generate", "square.py", "-o", "link.py").status == 0
    assert os.path.islink("link.py") and os.path.getsize("real.py") > 0


def test_a_failed_write_leaves_the_old_file_and_no_litter(square, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    square.run("generate", "square.py", "-o", "out.py")
    old = (square.directory / "out.py").read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    assert "No space left" in square.error("generate", "square.py:f", "-o", "out.py")
    assert (square.directory / "out.py").read_bytes() == old
    assert sorted(os.listdir()) == ["out.py", "square.py"]


def test_help_and_version(project):
    assert "imported as `import` would" in " ".join(project.run("generate", "-h").out.split())
    assert project.run("--version").out.startswith("tangentgen ")
    assert "usage: tangentgen" in project.error()


def test_parsing_a_command_loads_no_heavy_library():
    script = (
        "import sys, tangentgen.cli as cli; cli._parser(); "
        "print(*{'black', 'libcst', 'rich', 'scipy', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=PACKAGE_HOME).split() == []
