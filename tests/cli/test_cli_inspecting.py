"""The commands `trace`, `graph` and `check`, and the values that they take."""

import itertools
import json
import math
import sys

import numpy as np
import pytest

from tangentgen import TangentError
from tangentgen.cli import main
from tangentgen.cli.values import parse_assignments, parse_value

MODEL = """
import math
import numpy as np

def f(x, y):
    print("a remark")
    return x * np.sum(y * y)

def corner(x):
    return abs(x)

def root(x):
    y = x - 3
    return math.sqrt(y)

def repeat(x, n):
    return sum([x * x for _ in range(n)])

def outer(x, n, items: list = ()):
    return repeat(x, n) + len([0] + list(items))

class Tank:
    def level(self, t):
        return t
"""
_serial = itertools.count()


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    name = f"inspected_{next(_serial)}"
    (tmp_path / f"{name}.py").write_text(MODEL)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(line):
        command, function, *options = line.replace("INPUT", f"{name}.py").split()
        return main([command, f"{name}.py:{function}", *options]), *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    "text, value",
    [
        ("pi/16", math.pi / 16),
        ("-2**-1 + 1e-3", -0.499),
        ("sqrt(4) * math.e", 2 * math.e),
        ("1+2j", 1 + 2j),
        ("[1, (2, 'a'), {'k': None}]", [1, (2, "a"), {"k": None}]),
    ],
)
def test_values(text, value):
    assert parse_value(text) == value


def test_assignments():
    positional, named = parse_assignments(["2", "y=[1,", "2]", "z=linspace(0,1,3)"])
    assert positional == [2] and named["y"] == [1, 2]
    np.testing.assert_array_equal(named["z"], [0, 0.5, 1])


@pytest.mark.parametrize(
    "text, reason",
    [
        ("print(1)", "may call only"),
        ("(1).real", "not a number"),
        ("[x for x in [1]]", "not a number"),
        ("pie", "Try pi"),
        ("2^3", r"\*\*"),
        ("1/0", "division"),
        ("9**9**9", "too large"),
        ("'a' * 3", "needs numbers"),
        ("zeros(10**12)", "at most"),
        ("sqrt(-1)", "invalid value"),
        ("[1,", "never closed"),
        ("", "empty"),
    ],
)
def test_values_are_never_run(text, reason):
    with pytest.raises(TangentError, match=reason):
        parse_value(text)


def test_trace(run):
    status, out, err = run("trace f --at x=pi/16 y=[1,2] --format json")
    assert (status, err) == (0, "a remark\n")
    last = json.loads(out)["rows"][-1]
    assert last["tangents"] == pytest.approx([5, math.pi / 8, math.pi / 4])
    out = run("trace f --at x=2 y=[1,2] --seed x=1 --seed dx=1 y=[0,1] --format json")[1]
    assert json.loads(out)["rows"][-1]["tangents"] == [5, 13]
    assert "d/dx: 12" in run("trace repeat --at 2 3")[1]
    assert "rows cut" in run("trace repeat --at x=2 n=30 --limit 5")[1]


def test_a_trace_that_raises(run):
    status, out, err = run("trace root --at x=1")
    assert status == 1 and "x - 3" in out and "ValueError" in err


def test_graph(run):
    assert run("graph corner --at x=-1")[1].startswith("digraph")
    assert run("graph corner --at x=-1 --format mermaid")[1].startswith("flowchart")


def test_a_graph_is_folded_unless_asked(run):
    line = "graph repeat --at x=1.5 n=300"
    assert run(line)[1].count("fillcolor") < 10 < 300 < run(f"{line} --unfold")[1].count("->")


def test_a_page_has_a_title_and_a_heading(run):
    page = run("trace corner --at x=1 --format html")[1]
    assert "<title>" in page and "<h1>Trace of corner</h1>" in page


def test_check(run):
    assert run("check f --at x=2 y=[1,2]")[0] == 0
    assert run("check outer --at x=2 n=3")[0] == 0
    status, out, _ = run("check corner --at x=0")
    assert status == 1 and "kink" in out and "return abs(x)" in out


@pytest.mark.parametrize(
    "command, ending, start",
    [
        ("trace", "txt", "name "),
        ("trace", "md", "| name"),
        ("trace", "tex", r"\begin{tabular}"),
        ("trace", "csv", "name,"),
        ("trace", "json", "{"),
        ("trace", "html", "<!DOCTYPE html>"),
        ("graph", "html", "<!DOCTYPE html>"),
        ("graph", "dot", "digraph"),
        ("graph", "mmd", "flowchart"),
        ("graph", "svg", "<svg"),
        ("check", "json", "{"),
        ("check", "svg", "<?xml"),
    ],
)
def test_files_are_replaced_only_if_ours(run, tmp_path, command, ending, start):
    if (command, ending) == ("check", "svg"):
        pytest.importorskip("matplotlib")
    out, texts = tmp_path / f"out.{ending}", set()
    for x in (1, 2):
        assert run(f"{command} corner --at x={x} -o {out.name}")[:2] == (0, "")
        texts.add(out.read_text("utf-8"))
    assert len(texts) == 2 and all(text.startswith(start) for text in texts)
    out.write_text("my notes")
    assert run(f"{command} corner --at x=1 -o {out.name}")[0] == 2
    assert out.read_text() == "my notes"


@pytest.mark.parametrize(
    "line, message",
    [
        ("trace f --at x=1", "--at y=..."),
        ("trace f --at x=1 yy=2", "Did you mean y?"),
        ("trace f --at x=1 x=2", "twice"),
        ("trace f --at x=1 y=[1,2] --seed z=1", "no parameter 'z'"),
        ("trace f --at x=1 y=[1,2] --seed y=1", "shape"),
        ("trace corner --at x=1 --limit -1", "limit"),
        ("trace corner --at x=1 -o INPUT", "is the input"),
        ("graph corner --at x=1 -o out.png", "dot, mermaid, svg"),
        ("check root --at x=1", "ValueError"),
        ("check Tank.level --at t=1", "is a method"),
    ],
)
def test_mistakes(run, line, message):
    status, out, err = run(line)
    assert (status, out) == (2, "") and message in err and "Traceback" not in err
