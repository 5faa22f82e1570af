"""The evaluation trace, its formats and its graph."""

import csv
import dataclasses
import html.parser
import io
import json
import math
import re
import tracemalloc
import xml.etree.ElementTree

import numpy as np
import pytest

from tangentgen import TangentError, derivative, rule, tangent, trace


def bump(x):
    return x - math.exp(-2 * math.sin(4 * x) ** 2)


def coupled(x, y):
    z = x * y
    return math.sin(z) + x


def square(t):
    return t * t


def edges(found):
    return {(operand.name, row.name) for row in found for operand in row.operands}


def test_known_rows():
    found = trace(bump, math.pi / 16)
    e, root = math.e, math.sqrt(2)
    expected = [(math.pi / 16, 1), (math.pi / 4, 4), (root / 2, 2 * root), (0.5, 4), (-1, -8)]
    expected += [(1 / e, -8 / e), (math.pi / 16 - 1 / e, 1 + 8 / e)]
    np.testing.assert_allclose([(row.value, row.tangent) for row in found], expected, 1e-14)
    assert (found.value, found.tangent) == pytest.approx(expected[-1])
    assert [row.is_result for row in found] == [False] * 6 + [True]
    assert found.first_nonfinite is None


def test_each_formula_gives_its_rows_tangent():
    def f(x, y):
        a = math.sqrt(x) / y + abs(x - 3) ** y
        for k in (-2.0, 0.5):
            a *= math.tanh(a * k) + k**2 * max(x, y) + k**3 * x
        return math.log(a * a) - 2**x

    found = trace(f, 1.5, 0.7)
    assert len(found) > 20
    for direction in range(2):
        names = {**vars(math), "sign": np.sign, "sech": lambda x: 1 / math.cosh(x)}
        del names["pow"]
        for row in found:
            names[row.name] = row.value
            if not row.is_input:
                assert eval(row.operation, names) == pytest.approx(row.value)
                assert eval(row.formula, names) == pytest.approx(row.tangents[direction])
            names[f"d{row.name}"] = row.tangents[direction]


def test_a_column_for_each_input_and_the_source_line():
    found = trace(coupled, 2.0, y=3.0)
    assert found.directions == ["d/dx", "d/dy"]
    z = found["z"]
    assert (z.operation, z.formula, z.value, z.tangents) == ("x * y", "dx * y + x * dy", 6, (3, 2))
    assert z.location[1:] == (coupled.__code__.co_firstlineno + 1, "coupled", "z = x * y")
    np.testing.assert_allclose(found.tangent, [3 * math.cos(6) + 1, 2 * math.cos(6)])


@pytest.mark.parametrize("value", [1.0, 1])
def test_equal_arguments_stay_apart(value):
    expected = {("x", "z"), ("y", "z"), ("z", "v4"), ("v4", "v5"), ("x", "v5")}
    assert edges(trace(coupled, value, value)) == expected
    assert edges(trace(coupled, value, value, seed=(1.0, 1.0))) == expected
    assert edges(trace(coupled, value, value, wrt="x")) == expected


@pytest.mark.parametrize(
    "seed, expected",
    [
        ((1.0, 0.0), (3,)),
        ([1, 2], (7,)),
        ((None, 1.0), (2,)),
        ({"y": 2}, (4,)),
        ([(1, 0), {"y": 1}, (1, 1)], (3, 2, 5)),
        (np.eye(2), (3, 2)),
    ],
)
def test_seeds(seed, expected):
    assert trace(coupled, 2.0, 3.0, seed=seed)["z"].tangents == expected


def test_bare_seeds():
    assert trace(square, 3.0, seed=2.0).tangent == 12
    assert list(trace(square, 3.0, seed=[1, 2]).tangent) == [6, 12]
    assert list(trace(square, np.array([3.0, 4.0]), seed=[1, 2]).tangent) == [6, 16]


@pytest.mark.parametrize(
    "args, options, message",
    [
        ((2.0, 3.0), {"seed": 1.0}, "a tangent for each of x, y"),
        ((2.0, 3.0), {"seed": {"yy": 1}}, "no parameter 'yy'"),
        ((2.0, 3.0), {"seed": {"x": [1, 2]}}, "shape"),
        ((2.0, 3.0), {"argnums": 0}, "wrt="),
        ((2.0, 3.0), {"limit": 0}, "limit"),
        ((2.0,), {}, "missing a required argument: 'y'"),
        (("a", None), {}, "No argument of coupled can vary"),
    ],
)
def test_bad_input(args, options, message):
    with pytest.raises(TangentError, match=message):
        trace(coupled, *args, **options)


def test_loops_branches_and_helpers_run_once():
    calls = []

    def f(x, n):
        calls.append(n)
        total = 0.0
        for i in range(n):
            term = square(x + i)
            total += term if i % 2 else -term
        return total

    found = trace(f, 2.0, 3)
    assert calls == [3] and found["n"].operation == "constant"
    squares = [row for row in found if row.location.function == "square"]
    assert [(row.value, row.tangent) for row in squares] == [(4, 4), (9, 6), (16, 8)]
    assert squares[0].name == "term" and len({row.name for row in found}) == len(found)
    assert (found[-1].value, found[-1].tangent) == (-11, -6)


def test_functions_chosen_at_run_time_and_rules():
    def cube(x):
        return x**3

    @rule(cube)
    def cube_rule(x, dx):
        return x**3, 3 * x * x * dx

    def f(x):
        return [g(x) for g in (math.sin, square, cube)]

    rows = [row for row in trace(f, 2.0) if row.is_result]
    assert [row.formula for row in rows] == ["cos(x) * dx", "dx * x + x * dx", "cube_rule(x, dx)"]
    assert rows[0].location.function == "f"
    assert trace(math.sin, 0.0)[-1].tangent == 1


def test_an_inner_derivative_shows_no_tangent_of_its_own():
    def quartic(y):
        return y**4

    def f(x):
        return derivative(quartic)(10 * x)

    found = trace(f, 0.2)
    assert found.tangent == pytest.approx(480)
    assert all(row.tangent != pytest.approx(32) for row in found)


def test_a_solver_is_one_row():
    optimize = pytest.importorskip("scipy.optimize")

    def f(a):
        return square(optimize.brentq(lambda t: t * t - a, 0, 4))

    assert [row.tangent for row in trace(f, 4.0)] == pytest.approx([1, 0.25, 1])


def test_adding_at_indices_has_a_row():
    def f(x):
        bins = np.zeros(2)
        np.add.at(bins, [0, 0], x)
        return bins

    assert list(trace(f, 3.0)["bins"].tangent) == [2, 0]


def test_a_step_without_a_derivative_has_a_row():
    found = trace(lambda x: x * math.floor(x), 2.5)
    assert (found[1].operation, found[1].value, found[1].tangent) == ("floor(x)", 2, 0)
    assert found[2].operands == [found[0], found[1]]


def test_rows_keep_what_an_array_held_then():
    def f(v):
        a, b = v
        w = np.zeros(2)
        w[0] = a * b
        w += v
        tail = w[1:]
        tail *= 2
        return w.sum()

    found = trace(f, np.array([2.0, 3.0]))
    versions = [row for row in found if row.name.startswith("w")]
    assert [list(row.value) for row in versions] == [[6, 0], [8, 3], [8, 6]]
    assert found[-1].operands == versions[-1:] and found[-1].tangents == (4, 4)
    assert found["b"].operation == "v[1]"


def test_a_tuple_is_written_as_one():
    def f(a):
        i, j = 0, 1
        return np.concatenate((a[i], a[j])) * a[i, j]

    operations = [row.operation for row in trace(f, np.eye(2))]
    assert "concatenate((v2, v3))" in operations and "a[0, 1]" in operations


def test_containers_and_objects():
    @dataclasses.dataclass
    class Spring:
        k: float
        label: str

    def f(spring, state):
        return {"force": spring.k * state["x"][0]}

    found = trace(f, Spring(2.0, "a"), {"x": [2.0]})
    assert found[-1].operation == "spring.k * state['x'][0]"
    assert found[-1].tangents == (2, 2) and found[-1].is_result


def test_iterators_and_decorated_functions():
    @tangent
    def f(x):
        items = [x * x, 3 * x]
        return next(iter(items)) * items.pop()

    assert trace(f, 2.0)[-1].operation == "v2 * v3"


def test_large_arrays_are_summarised():
    found = trace(lambda x: np.sum(np.sqrt(x)), np.linspace(0, 4, 5000))
    assert found[1].value.shape == (5000,) and found[1].value.high == 2
    assert found.first_nonfinite is found[1] and found[1].tangent.infinities == 1
    assert "5000 values in [0, 2]" in str(found) and "first infinity (tangent)" in str(found)


def descent(x, steps):
    for _ in range(steps):
        x = x - 1.0
        y = np.sqrt(x)
    return y


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("start", [300.5, np.full(2000, 300.5)])
def test_the_first_nan_is_found_past_the_cut(start):
    found = trace(descent, start, 500, limit=10)
    assert found.count == 1002 and len(found) == 20
    assert found.first_nonfinite.number == 2 + 2 * 301
    assert found.first_nonfinite.operands[0].number == 1 + 2 * 301
    assert found[-1].number == 1002 and found[-1].is_result
    for text in (str(found), found.to_markdown(), found.to_latex(), found.to_csv()):
        assert "589 rows cut" in text and "first NaN" in text
    assert "20 of 1,002" in found.to_dot()


def test_memory_is_bounded():
    def peak(steps):
        tracemalloc.start()
        trace(descent, np.full(2000, 1e6), steps, limit=10)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    peak(1)
    assert peak(300) < 1e6  # its arrays come to 19 MB


def test_a_trace_up_to_an_exception():
    def f(x):
        y = x - 3
        return math.sqrt(y)

    found = trace(f, 1.0)
    assert found["y"].value == -2 and isinstance(found.error, ValueError)
    assert re.search(r"raised ValueError.*return math.sqrt\(y\)", str(found))
    with pytest.raises(ValueError):
        found.value


def test_a_refusal_is_raised():
    with pytest.raises(TangentError):
        trace(lambda x: float(str(x)), 1.0)


ODD = '<b>"a|b" & `c` $d$ \\N {e}_%#[f]</b>'


def odd(table):
    return table[ODD] * -2  # </td><script>|`


@pytest.fixture(scope="module")
def odd_trace():
    return trace(odd, {ODD: math.inf})


def test_json_is_strict(odd_trace):
    whole = json.loads(odd_trace.to_json(), parse_constant=pytest.fail)
    assert [row["value"] for row in whole["rows"]] == ["inf", "-inf"]
    assert whole["rows"][1]["operands"] == [f"table[{ODD!r}]"]
    complex_row = json.loads(trace(square, 1j).to_json())["rows"][-1]
    assert complex_row["tangents"] == [{"real": 0, "imag": 2}]


def test_csv_keeps_digits_and_runs_no_formula(odd_trace):
    rows = list(csv.DictReader(io.StringIO(odd_trace.to_csv())))
    assert rows[0]["name"] == f"table[{ODD!r}]" and rows[1]["tangent formula"].startswith(" -2")
    last = list(csv.DictReader(io.StringIO(trace(square, 0.1).to_csv())))[-1]
    assert float(last["value"]) == 0.1 * 0.1


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)

    def handle_data(self, data):
        self.text += data


def test_html_and_markdown_show_text_as_text(odd_trace):
    from markdown_it import MarkdownIt

    rendered = MarkdownIt().enable("table").render(odd_trace.to_markdown())
    for page in map(Page, (odd_trace._repr_html_(), rendered)):
        assert page.tags.count("td") in (10, 12) and not {"b", "script"} & set(page.tags)
        assert page.text.count(repr(ODD)) >= 4 and "</td><script>|`" in page.text


def test_latex_escapes(odd_trace):
    text = odd_trace.to_latex()
    assert not re.search(r"(?<!\\)[%#_$]|[<>|]|\\N", text)
    rows = [line for line in text.splitlines() if line.endswith(r"\\")]
    assert [len(re.findall(r"(?<!\\)&", row)) for row in rows] == [5, 5, 5]


def test_dot_and_mermaid_have_the_edges(odd_trace):
    found = trace(coupled, 2.0, 3.0)
    for text in (found.to_dot(), found.to_mermaid()):
        assert sorted(re.findall(r"n(\d) --?> n(\d)", text)) == [
            tuple(pair) for pair in ("13", "15", "23", "34", "45")
        ]
        assert "d/dx: 3" in text
    for line in odd_trace.to_mermaid().splitlines()[1:3]:
        assert line.count('"') == 2 and not set(line) & set("`$|&")


def test_svg_shows_text_as_text(odd_trace):
    drawing = xml.etree.ElementTree.fromstring(odd_trace.to_svg())
    assert f"table[{ODD!r}]" in list(drawing.itertext())


def test_the_page_has_a_heading(odd_trace):
    assert "Trace of odd" in Page(odd_trace.to_html()).text


def newton(mean, e, scale):
    angle = mean
    for _ in range(5):  # a remark that makes this line of the source much too long for a column
        angle = angle - (angle - e * np.sin(angle) - mean) / (1 - e * np.cos(angle))
    return np.array([scale * angle, e, mean])


@pytest.mark.parametrize("width", [30, 50, 80, 110])
def test_the_text_fits_and_keeps_each_number(width):
    found = trace(newton, 1.0, 0.3, 7.0)
    text = found.to_text(width)
    assert max(map(len, text.splitlines())) <= width
    words = set(text.split())
    for row in found[:-1]:
        assert {row.name, *(f"{x:.6g}" for x in (row.value, *row.tangents) if x)} <= words
    assert "iteration 5" in text


def test_the_width_is_the_terminals(monkeypatch):
    found = trace(coupled, 2.0, 3.0)
    monkeypatch.setenv("COLUMNS", "200")
    assert str(found).split("\n")[0].endswith("source")
    monkeypatch.setenv("COLUMNS", "50")
    assert max(map(len, str(found).splitlines())) <= 50


def test_wide_characters_take_two_columns():
    def f(温度, x):
        return 温度 * x

    heading, _, first = trace(f, 2.0, 3.0).to_text(200).replace("温度", "....").split("\n")[:3]
    assert heading.index("operation") == first.index("input")


def test_rows_after_a_cut_name_what_they_read_as_the_whole_trace_does():
    whole, cut = (trace(newton, 1.0, 0.3, 7.0, limit=limit) for limit in (None, 12))
    assert cut.count == whole.count
    for row in cut[-5:]:
        same = whole[row.number - 1]
        assert (row.operation, row.formula) == (same.operation, same.formula)
    read = cut[-5].cut_operands[0]
    assert f"{read.name} = {whole[read.name].value:.6g}" in cut.to_text(200)


def test_a_value_from_long_before_the_end_has_a_name():
    def f(x):
        items = [x * k for k in range(40)]
        return items[20] * x

    assert not any("d(" in row.formula for row in trace(f, 0.3, limit=3))
