"""How a graph groups and folds the rows of a trace, and where its boxes go."""

import itertools
import math
import re
import shutil
import subprocess
import xml.etree.ElementTree

import numpy as np
import pytest

from tangentgen import trace
from tangentgen.inspection.grouping import Group, grouped

SVG = "{http://www.w3.org/2000/svg}"


def outline(group):
    """Each frame's title with what it holds, and the title of each folded box."""
    return [
        (item.title, outline(item)) if isinstance(item, Group) else item.lines[0].text
        for item in group.items
        if isinstance(item, Group) or "operation" in item.lines[1].text
    ]


def force(x, v, k):
    return -k * x - 0.1 * v


def spring(k, steps):
    x, v = k, k
    for _ in range(steps):
        v = v + 0.01 * force(x, v, k)
        x = x + 0.01 * v
    return x * force(x, v, k)


def test_the_first_iteration_is_drawn_and_the_others_are_folded():
    folded = ["iteration 2", "iterations 3 to 8", "iteration 9"]
    assert outline(grouped(trace(spring, 2.0, 9), True)) == [
        ("for _ in range(steps): 9 iterations", [("iteration 1", [("force()", [])]), *folded]),
        "force()",
    ]


def test_a_folded_box_shows_what_leaves_it():
    def f(x):
        y = x
        for _ in range(12):
            y = (y + y) * x
        return y

    last = [*grouped(trace(f, 1.0), True).nodes()][-1]
    assert [line.text for line in last.lines[2:]] == ["y_25 = 4096", "d/dx: 5.325e+04"]
    assert last.kind == "result" and len(last.sources) == 2


@pytest.mark.parametrize("steps, fold", [(9, False), (2, True)])
def test_unfolded_or_small_it_has_every_edge(steps, fold):
    def f(k):
        x = k
        for _ in range(steps):
            x = force(x, x, k)
        return x

    found = trace(f, 2.0)
    edges = re.findall(r"n(\d+) -> n(\d+)", found.graph(fold).to_dot())
    expected = [(str(each.number), str(row.number)) for row in found for each in row.operands]
    assert sorted(edges) == sorted(expected)


def test_an_iteration_that_takes_a_new_branch_is_drawn():
    def f(x):
        for n in range(15):
            x = math.sin(x) * x if n == 7 else x * x + 0.1
        return x

    ((_, inside),) = outline(grouped(trace(f, 0.5), True))
    assert [item[0] for item in inside if isinstance(item, tuple)] == ["iteration 1", "iteration 8"]


def test_each_row_knows_its_iterations():
    def f(x):
        for _ in range(2):
            try:
                for j in range(5):
                    x = x * 2
                    1 / (1 - j)
            except ZeroDivisionError:
                x = x + 1
            x = sum(x / k for k in (1, 2))
        while x > 40:
            x = x - 20
        else:
            return -x

    each = [[1], [2], [], [1], [2], []]
    expected = [[], *([n, *rest] for n in (1, 2) for rest in each), [1], []]
    assert [row.iterations for row in trace(f, 1.0)] == expected


def test_a_test_that_computes_is_no_further_iteration():
    def f(x):
        while x * x > 1:
            x = x / 2
        return x

    assert "3 iterations" in trace(f, 7.0).to_svg()


def test_a_recursion_is_one_box():
    def power(x, n):
        return x * x if n == 2 else x * power(x, n - 1)

    found = trace(power, 1.01, 60)
    assert outline(grouped(found, True)) == ["power()"]
    assert found.graph(fold=False).to_svg().count("<g id=") == 60


@pytest.mark.filterwarnings("ignore:invalid value")
def test_the_first_nan_is_drawn_past_a_cut():
    def f(level):
        for _ in range(500):
            level = level - 1
            flow = np.sqrt(level)
        return flow

    whole = grouped(trace(f, 300.5, limit=30), True)
    ((title, inside),) = outline(whole)
    assert title.endswith("500 iterations") and ("iteration 301", []) in inside
    counts = [re.match(r"(\d+) operations", node.lines[1].text) for node in whole.nodes()]
    assert sum(int(count[1]) if count else 1 for count in counts) == 1001


def wide(x, y):
    terms = x * 1, x * 2, y * 3, x * y, x / y, y / x, x - y, y - x, x**y, y**x, -x, -y, x + y
    return math.prod(terms) + spring(x, 3)


@pytest.mark.parametrize("fold", [True, False])
def test_boxes_lie_apart_and_inside_the_picture(fold, monkeypatch):
    monkeypatch.setenv("PATH", "")  # it needs no Graphviz
    drawing = xml.etree.ElementTree.fromstring(trace(wide, 2.0, 3.0).graph(fold)._repr_svg_())
    boxes = [
        [float(node.find(f"{SVG}rect").get(key)) for key in ("x", "y", "width", "height")]
        for node in drawing.iter(f"{SVG}g")
        if node.get("id")
    ]
    assert all(0 < x and x + width < float(drawing.get("width")) < 1366 for x, _, width, _ in boxes)
    for a, b in itertools.combinations(boxes, 2):
        assert any(a[n] + a[n + 2] < b[n] or b[n] + b[n + 2] < a[n] for n in (0, 1))


def marked_up(x):
    for _ in ['</text><script>"]`\\', "&"]:
        x = x * x + x
    return x


def test_the_title_of_a_frame_stays_text():
    graph = trace(marked_up, 2.0).graph()
    drawing = xml.etree.ElementTree.fromstring(graph.to_svg())
    assert "</text><script>" in "".join(drawing.itertext())
    assert "<script" not in graph.to_mermaid() + graph.to_dot() + graph.to_html()
    assert graph.to_mermaid().count("subgraph") == graph.to_dot().count("subgraph cluster") == 3


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
def test_graphviz_reads_it():
    text = trace(marked_up, 2.0).to_dot()
    drawn = subprocess.run(["dot", "-Tsvg"], input=text, capture_output=True, text=True)
    assert (drawn.returncode, drawn.stderr) == (0, "") and "&lt;script&gt;" in drawn.stdout
