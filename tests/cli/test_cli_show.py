"""`show`: in a pipe, on a terminal and as a page."""

import html.parser
import os
import re
import shutil
import subprocess
import sys

import pytest
from command_line import project  # noqa: F401

# ruff: noqa: F811

MODEL = """
    import math

    def _square(v):
        return v * v

    def f(x: float, y: float):
        # [bold]</div><script>alert("&amp;")</script> \x1b[2J
        z = x * y
        if z > 1:
            z = _square(z)
        else:
            z = z + x
        return math.sin(z)
"""
COMMENT = '# [bold]</div><script>alert("&amp;")</script> \\x1b[2J'


@pytest.fixture
def model(project):
    project.write("model.py", MODEL)
    return project


def columns(text, separator):
    rows = [line.split(separator) for line in text.splitlines() if separator in line]
    return [(left.strip(), right.strip()) for left, right in rows]


def test_in_a_pipe_partners_share_a_row_and_nothing_is_coloured(model):
    status, text, err = model.run("show", "model.py")
    assert (status, err) == (0, "") and "\x1b" not in text
    rows = columns(text, " |")
    assert rows[0] == ("model.py:6", "f_tangent")
    assert rows[2:7] == [
        ("def f(x: float, y: float):", "def f_tangent(x, y, dx, dy):"),
        (COMMENT, COMMENT),
        ("z = x * y", "z = x * y"),
        ("", "dz = dx * y + x * dy"),
        ("if z > 1:", "if z > 1:"),
    ]
    assert ("else:", "else:") in rows and ("def _square(v):", "def square_tangent(v, dv):") in rows


@pytest.mark.parametrize(
    "option, name",
    [("--order=2", "f_derivative"), ("--vector", "f_tangent"), ("--gradient", "f_gradient")],
)
def test_the_original_is_the_users_whatever_is_generated(model, option, name):
    rows = columns(model.run("show", "model.py:f", option).out, " |")
    assert "return math.sin(z)" in [left for left, _ in rows]
    assert any(right.startswith(f"def {name}(") for _, right in rows)


def test_on_a_terminal_it_is_coloured_and_wrapped_and_loses_nothing(model, monkeypatch):
    plain = columns(model.run("show", "model.py").out, " |")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    for name in ("NO_COLOR", "FORCE_COLOR", "TTY_COMPATIBLE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "60")
    text = model.run("show", "model.py").out
    bare = re.sub(r"\x1b\[[\d;]*m", "", text)
    assert bare != text and "\x1b" not in bare and max(map(len, bare.splitlines())) <= 60
    for side in (0, 1):
        shown = "".join(row[side] for row in columns(bare, "│"))
        whole = "".join(row[side] for row in plain if not row[0].startswith("---"))
        assert re.sub("[ ▌]", "", shown) == whole.replace(" ", "")


class Page(html.parser.HTMLParser):
    """Its tags, and the attributes and the text of each line of code."""

    def __init__(self, text):
        super().__init__()
        self.tags, self.lines, self._is_open = [], [], False
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "div":
            self.lines.append({**dict(attributes), "text": ""})
            self._is_open = True

    def handle_endtag(self, tag):
        self._is_open &= tag != "div"

    def handle_data(self, data):
        if self._is_open:
            self.lines[-1]["text"] += data


def test_the_page_stands_alone_and_the_users_text_stays_text(model):
    page = Page(model.run("show", "model.py", "--html").out)
    assert [tag for tag, _ in page.tags].count("script") == 1
    addresses = [found[key] for _, found in page.tags for key in ("src", "href") if key in found]
    assert all(address.startswith(("#", "data:")) for address in addresses)
    assert [line["text"].strip() for line in page.lines].count(COMMENT) == 2
    partners = [line["text"].strip() for line in page.lines if line.get("data-statement") == "8"]
    assert partners == ["z = x * y", "z = x * y", "dz = dx * y + x * dy"]


@pytest.mark.parametrize("form", [["--html"], []])
def test_it_replaces_its_own_file_but_not_a_generated_module(model, form):
    assert model.run("show", "model.py", *form, "-o", "shown").status == 0
    assert model.run("show", "model.py:_square", *form, "-o", "shown").status == 0
    model.run("generate", "model.py", "-o", "out.py")
    assert "--force" in model.error("show", "model.py", *form, "-o", "out.py")


def test_pointing_at_a_line_lights_up_its_partners_in_a_browser(model):
    browser = shutil.which("chromium") or pytest.skip("Chromium is not installed")
    pointing = """<script>
        for (const line of [13, 8]) document.querySelector(`[data-statement="${line}"] span,
            [data-statement="${line}"]`).dispatchEvent(new MouseEvent("mouseover", {bubbles: true}))
        </script>"""
    page = model.write("page.html", model.run("show", "model.py", "--html").out + pointing)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync dump-dom"
    flags += " no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    command = [browser, *(f"--{flag}" for flag in flags.split()), "--user-data-dir=profile"]
    done = subprocess.run([*command, page.as_uri()], capture_output=True, text=True, timeout=120)
    lit = [
        line["text"].strip() for line in Page(done.stdout).lines if "lit" in line.get("class", "")
    ]
    assert lit == ["z = x * y", "z = x * y", "dz = dx * y + x * dy"]


@pytest.mark.parametrize("name, is_page", [("a.html", True), ("a.HTM", True), ("a.txt", False)])
def test_the_ending_chooses_the_form(model, name, is_page):
    assert model.run("show", "model.py", "-o", name).status == 0
    assert (model.directory / name).read_bytes().startswith(b"<!DOCTYPE") == is_page


def test_an_ending_that_cannot_be_written(model):
    assert "It writes text, html" in model.error("show", "model.py", "-o", "a.pdf")
