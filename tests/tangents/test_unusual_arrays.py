"""Arrays of objects, text or records, masked arrays, matrices and tables: right, or refused."""

import dataclasses

import numpy as np
import pytest
from modes import assert_refused, assert_right, each, each_mode

import tangentgen
from tangentgen import TangentError, derivative, gradient, tangent

V = np.array([0.5, 1.0, 2.0])
RECORD = np.dtype([("a", float), ("b", float)])
CODE = "O"
MASKED = np.ma.array([2.0, 99.0, 0.7], mask=[0, 1, 0])
pytestmark = pytest.mark.filterwarnings("ignore:the matrix subclass")


def given_dtype(x):
    return np.array([x, x * x], dtype=object).astype(float).sum()


def converted(x):
    return (x * x * V).astype(CODE).sum()


def through_text(x):
    return (x * x * V).astype("U32").astype(float).sum()


def filled(x):
    cells = np.empty(2, dtype=object)
    cells[0] = x * x
    return cells[0]


def filled_by_a_named_type(x):
    cells = np.zeros(2, CODE)
    cells[0] = x * x
    return cells[0]


def filled_like(x):
    cells = np.zeros_like(np.zeros_like(V, object))
    cells[:] = x * x
    return cells[0]


def list_in_a_cell(x):
    cells = np.empty(1, object)
    cells[0] = []
    cells[0].append(x * x)
    return cells[0][0]


def records(x):
    return np.array([(x * x, 1.0)], dtype=[("a", float), ("b", float)])["a"][0]


def field_of_records(x):
    table = np.zeros(2, RECORD)
    table["a"][0] = x * x
    return table["a"].sum()


def from_a_python_function(x):
    return np.frompyfunc(lambda t: t * t, 1, 1)(x * V).sum()


@each(
    [
        given_dtype,
        converted,
        through_text,
        filled,
        filled_by_a_named_type,
        filled_like,
        list_in_a_cell,
        records,
        field_of_records,
        from_a_python_function,
    ]
)
def test_array_of_objects(function, module_from):
    assert_refused(function, "vector", module_from)


def constant_objects(x):
    names = np.array(["a", "b"], dtype=object)
    table = np.array([(2.0, 3.0)], dtype=RECORD)
    print(np.array([names[0], x], dtype=object))
    return x * x * table["a"][0] * len(names)


def beside_none_and_text(x):
    return np.nansum(np.array([x * x, None]).astype(float)) + np.array([x, "2"]).astype(float).sum()


@each([constant_objects, beside_none_and_text])
@each_mode
def test_objects_that_carry_no_derivative(function, mode, module_from):
    assert_right(function, mode, module_from)


def masked_by_a_ufunc(x):
    return np.sum(x * V - np.log(MASKED))


def masked_inside(x):
    return np.sum(x * V - 2 * np.ma.masked_less(V, 0.7))


def masked_comparison(x):
    return np.sum(x * V + (MASKED > 1))


def matrix_by_a_function(x):
    return np.sum(x * np.eye(2) * np.transpose(np.matrix([[1.0, 2.0], [3.0, 4.0]])) + x)


@each([masked_by_a_ufunc, masked_inside, masked_comparison, matrix_by_a_function])
@pytest.mark.parametrize("mode", ["plain", "stored"])
def test_derived_from_a_masked_array(function, mode, module_from):
    assert_refused(function, mode, module_from)


def test_the_advice_for_a_masked_array_keeps_its_gaps():
    with pytest.raises(TangentError, match="compressed"):
        tangent(lambda x: np.sum(x * MASKED))(1.0, 1.0)
    assert tangent(lambda x: np.sum(x * MASKED.compressed()))(1.0, 1.0)[1] == pytest.approx(2.7)


@dataclasses.dataclass
class Data:
    y: np.ndarray
    notes: object = None


def residual(a, y):
    return np.sum(a * a * V - y)


def residual_of_a_part(a, data: Data):
    return residual(a, data.y)


def residual_of_a_column(a, table):
    return residual(a, table["y"])


def converting(a, y):
    y = np.asarray(y)
    return np.sum(a * a * y)


def converting_a_column(a, table):
    return np.sum(a * a * table["y"].values)


def stored(derived, module_from):
    return getattr(module_from(tangentgen.source(derived)), derived.__name__)


@pytest.mark.parametrize("maker", [gradient, lambda f: derivative(f, order=2)])
def test_stored_module_checks_its_arguments(maker, module_from):
    made = stored(maker(residual), module_from)
    assert made(1.0, V) == pytest.approx(7.0)
    for unusual in (MASKED, np.matrix(V), [MASKED]):
        with pytest.raises(TangentError, match="np.asarray"):
            made(1.0, unusual)


def test_stored_module_checks_the_parts_that_it_uses(module_from):
    made = stored(tangent(residual_of_a_part, "a"), module_from)
    assert made(1.0, Data(V, MASKED), 1.0)[1] == pytest.approx(7.0)
    with pytest.raises(TangentError, match="MaskedArray"):
        made(1.0, Data(MASKED), 1.0)


def test_tables(module_from):
    pd = pytest.importorskip("pandas")
    table = pd.DataFrame({"y": [1.0, 2.0, 4.0]})
    for make in (lambda derived: derived, lambda derived: stored(derived, module_from)):
        assert make(gradient(converting))(1.0, table["y"]) == 14.0
        assert make(gradient(converting_a_column))(1.0, table) == 14.0
    assert gradient(residual_of_a_column)(1.0, table) == pytest.approx(2 * V.sum())
    with pytest.raises(TangentError, match="annotate"):
        stored(gradient(residual_of_a_column), module_from)(1.0, table)
