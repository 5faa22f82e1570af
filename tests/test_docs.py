"""The examples in the README and the manual run, and say what they print."""

import pathlib
import re

import pytest

ROOT = pathlib.Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def python_blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def listings(page):
    """Blocks that show generated code, or that come straight after a call of print."""
    text = page.read_text(encoding="utf-8")
    code = re.findall(r"^```\w+\n(def \w+_tangent\((?s:.*?))^```", text, re.M)
    return code + re.findall(r"^print\(.*\)\n```\n\n```text\n((?s:.*?))^```", text, re.M)


def unnumbered(text):
    """The blocks of a page run as one file, so their lines have other numbers."""
    return re.sub(r"line \d+", "line", text)


@pytest.mark.parametrize("page", [*filter(python_blocks, PAGES)], ids=lambda page: page.name)
def test_examples(page, module_from, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    code = "\n".join(python_blocks(page))
    module_from(code)
    printed = capsys.readouterr().out
    promised = re.findall(r"^\s*print\(.*\)  # (.*)$", code, re.M) + listings(page)
    assert [text for text in promised if unnumbered(text) not in unnumbered(printed)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"))
    links = re.findall(r"\]\((?!http|#)([^)#]+)", prose)
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_readme_lists_every_page():
    listed = re.findall(r"(?m)^\| \[.*?\]\(docs/(\S+\.md)\) \|", PAGES[0].read_text("utf-8"))
    assert sorted(listed) == [page.name for page in PAGES[1:]]
