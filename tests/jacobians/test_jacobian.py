"""`gradient` and `jacobian`: shapes, structures, chunks and refusals."""

import collections
import dataclasses
import inspect
import itertools
import math
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tangentgen import TangentError, gradient, jacobian

CHUNKS = pytest.mark.parametrize("chunk", [None, 1, 2])


def pair(v):
    x, y = v
    return [x * y + math.sin(x), x + y + math.sin(x * y)]


def pair_jacobian(x, y):
    return [[y + math.cos(x), x], [1 + y * math.cos(x * y), 1 + x * math.cos(x * y)]]


def squares(x):
    return np.sum(x**2)


def same(x):
    return x


@CHUNKS
@pytest.mark.parametrize("kind", [list, tuple, np.array])
def test_known_matrix(kind, chunk):
    g = jacobian(pair, chunk=chunk)
    for point in (0.3, 1.7), (-1.0, 0.5), (2, 3), (4, 1):
        result = g(kind(point))
        assert type(result) is np.ndarray
        assert_allclose(result, pair_jacobian(*point), rtol=1e-14)


def test_forms_of_the_makers():
    @gradient
    def bare(x, y):
        return x * y

    @jacobian(wrt="y", value=True)
    def with_options(x, y=3.0, *, power=2):
        return x * y**power

    assert bare(2.0, 5.0) == 5.0 and isinstance(bare(2.0, 5.0), float)
    assert with_options(2.0) == (18.0, 12.0)
    assert with_options(y=1.0, x=2.0, power=3) == (2.0, 6.0)
    assert str(inspect.signature(with_options)) == "(x, y=3.0, *, power=2)"
    assert bare.primal(2.0, 5.0) == 10.0


@CHUNKS
def test_a_tuple_gives_a_tuple_in_its_own_order(chunk):
    def line(t, slope, offset):
        return slope * t + offset

    t = np.array([1.0, 2.0, 3.0])
    g = jacobian(line, wrt=("slope", 0), chunk=chunk)
    for _ in range(2):
        by_slope, by_t = g(t, 2.0, 1.0)
        assert_array_equal(by_slope, t, strict=True)
        assert_array_equal(by_t, 2 * np.eye(3), strict=True)
    (by_offset,) = jacobian(line, wrt=(-1,), chunk=chunk)(t, 2.0, 1.0)
    assert_array_equal(by_offset, np.ones(3), strict=True)


@CHUNKS
@pytest.mark.parametrize("kind", [np.array, np.asfortranarray, np.ndarray.tolist, list])
def test_shape_is_that_of_the_output_then_the_input(kind, chunk):
    def transposed_squares(a):
        return [[a[i][j] ** 2 for i in range(2)] for j in range(3)]

    a = np.arange(6.0).reshape(2, 3)
    expected = np.einsum("ik,jl,kl->jikl", np.eye(2), np.eye(3), 2 * a)
    assert_array_equal(jacobian(transposed_squares, chunk=chunk)(kind(a)), expected, strict=True)


def test_starred_parameters():
    def product(*factors, **more):
        return factors[0] * factors[1] * more["scale"]

    by_factors, by_more = gradient(product, wrt=("factors", "more"))(2.0, 3.0, scale=5.0)
    assert_array_equal(by_factors, [15.0, 10.0])
    assert by_more == {"scale": 6.0}


@CHUNKS
@pytest.mark.parametrize("given, result", [("i8", "f8"), ("f4", "f4"), ("f8", "f8")])
def test_precision(given, result, chunk):
    g, x = gradient(squares, chunk=chunk), np.array([1, 2, 3], given)
    for _ in range(2):
        assert_array_equal(g(x), np.array([2, 4, 6], result), strict=True)


def test_sizes_may_change_between_calls_and_be_zero():
    g, h = gradient(squares), jacobian(same)
    for size in 3, 3, 1, 0, 0, 40, 40, 3:
        x = np.arange(float(size))
        assert_array_equal(g(x), 2 * x, strict=True)
        assert_array_equal(h(x), np.eye(size), strict=True)
        assert_array_equal(h(x.tolist()), np.eye(size), strict=True)
    assert jacobian(lambda x: x[:0])(np.ones(2)).shape == (0, 2)
    assert gradient(squares)(np.array(3.0)) == 6.0


def test_an_output_that_ignores_the_input_has_zero_rows():
    result = jacobian(lambda x: (1.5, x[0] > 0, len(x)))([1.0, 2.0])
    assert_array_equal(result, np.zeros((3, 2)), strict=True)


@pytest.mark.parametrize("f", [same, lambda x: x[::-1][::-1], lambda x: [x[0], x[1]]])
def test_results_are_the_callers_to_change(f):
    g = jacobian(f)
    for _ in range(3):
        result = g(np.ones(2))
        assert_array_equal(result, np.eye(2))
        result[:] = 7.0


@dataclasses.dataclass(frozen=True)
class Spring:
    stiffness: float
    ends: np.ndarray
    label: str = "steel"
    is_taut: bool = True

    def energy(self, scale):
        return scale * self.stiffness * (self.ends[1] - self.ends[0]) ** 2


Point = collections.namedtuple("Point", "x y")


@CHUNKS
def test_structures_keep_their_form(chunk):
    spring = Spring(3.0, np.array([1.0, 3.0]))
    result = gradient(Spring.energy, chunk=chunk)(spring, 0.5)
    assert (result.stiffness, result.label, result.is_taut) == (2.0, None, None)
    assert_array_equal(result.ends, [-6.0, 6.0])
    assert gradient(spring.energy, chunk=chunk)(0.5) == 12.0
    assert gradient(lambda p: p.x * p.y, chunk=chunk)(Point(2.0, 5.0)).x == 5.0

    def report(p):
        return {"all": p["a"] * p["b"], "unit": "m", "ragged": (p["a"], p["b"])}

    result = jacobian(report, chunk=chunk)({"a": 2.0, "b": np.array([3.0, 4.0])})
    assert_array_equal(result["all"]["a"], [3.0, 4.0])
    assert_array_equal(result["all"]["b"], 2 * np.eye(2))
    assert result["unit"] is None and result["ragged"][0]["a"] == 1.0
    assert_array_equal(result["ragged"][1]["b"], np.eye(2))


def test_decorated_method():
    class Model:
        scale = 3.0

        @gradient(wrt="x")
        def loss(self, x):
            return self.scale * squares(x)

    assert_array_equal(Model().loss(np.array([1.0, 2.0])), [6.0, 12.0])


@CHUNKS
def test_complex_values(chunk):
    x, z = np.array([0.3, 0.4, 0.5]), np.array([1 + 2j, 0.5j, -1.0])
    assert_allclose(
        jacobian(lambda x: np.exp(1j * x), chunk=chunk)(x), np.diag(1j * np.exp(1j * x))
    )
    assert_allclose(jacobian(lambda z: z**3, chunk=chunk)(z), np.diag(3 * z**2))
    assert_allclose(gradient(lambda v: v[0] * v[1], chunk=chunk)([2.0, 1j]), [1j, 2.0])
    for f in (lambda z: np.abs(z), lambda z: z * np.conj(z)):
        with pytest.raises(TangentError, match="not holomorphic"):
            jacobian(f, chunk=chunk)(z)


def running_product(x, log):
    log.append("ran")
    for i in range(1, len(x)):
        x[i] *= x[i - 1]
    return x


@CHUNKS
@pytest.mark.parametrize("kind", [list, np.array])
@pytest.mark.parametrize("size", [3, 40])
def test_writes_give_the_right_matrix_and_happen_once(size, kind, chunk):
    start = np.linspace(0.9, 1.2, size)
    x, log = kind(start.tolist()), []
    value, result = jacobian(running_product, value=True, chunk=chunk)(x, log)
    assert_allclose(result, np.tril(np.outer(np.cumprod(start), 1 / start)))
    assert_allclose(x, np.cumprod(start))
    assert value is x and log == ["ran"]


@CHUNKS
def test_writes_through_a_view_and_to_an_object(chunk):
    def through_view(x, tail):
        tail *= 2.0
        return x * x

    x = np.array([1.0, 2.0, 3.0])
    assert_array_equal(jacobian(through_view, chunk=chunk)(x, x[1:]), np.diag([2.0, 16.0, 24.0]))
    assert_array_equal(x, [1.0, 4.0, 6.0])

    class Counter:
        def __init__(self):
            self.calls = 0

        def scaled(self, x):
            self.calls += 1
            return self.calls * x

    counter = Counter()
    assert_array_equal(jacobian(counter.scaled, chunk=chunk)(x), np.eye(3))
    assert counter.calls == 1


@pytest.mark.parametrize("chunk, runs", [(None, 1), (6, 1), (3, 2), (4, 2), (1, 6)])
def test_one_run_for_each_chunk(chunk, runs):
    counter = itertools.count()

    def counted(x):
        next(counter)
        return x * x

    assert_array_equal(jacobian(counted, chunk=chunk)(np.ones(6)), 2 * np.eye(6))
    assert next(counter) == runs


@pytest.mark.parametrize("point", [1.0, 0.0], ids=["values differ", "only slopes differ"])
def test_runs_that_differ_are_refused(point):
    rng = np.random.default_rng(1)

    def noisy(x):
        return rng.normal() * x

    with pytest.raises(TangentError, match="different results"):
        jacobian(noisy, chunk=2)(np.full(6, point))
    for size in 6, 50:  # one pass holds them all
        result = jacobian(noisy)(np.full(size, point))
        assert result[0, 0] != 0
        assert_array_equal(result, result[0, 0] * np.eye(size))


def test_rounding_and_nan_are_not_taken_for_runs_that_differ():
    x = np.linspace(0.1, 2.0, 9)
    assert_allclose(gradient(lambda x: np.sum(x / np.sum(x)), chunk=2)(x), 0.0, atol=1e-15)
    x[0] = np.nan
    assert_array_equal(np.diag(jacobian(lambda x: x * x, chunk=2)(x)), 2 * x)


def test_memory_is_bounded_when_the_inside_is_larger_than_the_ends():
    def all_pairs(x):
        return np.sum((x[:, None] - x) ** 2)

    g, x = gradient(all_pairs), np.linspace(0.0, 1.0, 300)  # one pass would take 216 MB an array
    g(x[:2])
    tracemalloc.start()
    try:
        result = g(x)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert_allclose(result, 4 * len(x) * (x - x.mean()), atol=1e-9)
    assert peak < 2**26


def test_kinks_are_reported():
    g = gradient(lambda x: abs(x[0]) + x[1], on_kink="raise")
    assert_array_equal(g([-1.0, 1.0]), [-1.0, 1.0])
    with pytest.raises(TangentError):
        g([0.0, 1.0])


def test_a_gradient_needs_one_number_on_every_call():
    g = gradient(lambda x: x if x[0] > 0 else x[1])
    for _ in range(2):
        assert_array_equal(g(np.array([-1.0, 2.0])), [0.0, 1.0])
    with pytest.raises(TangentError, match=r"shape \(2,\).*Use jacobian"):
        g(np.ones(2))


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: jacobian(same)("text"), "no derivative by x"),
        (lambda: jacobian(same)(True), "no derivative by x"),
        (lambda: jacobian(same)(np.ma.array([1.0])), "type is MaskedArray"),
        (lambda: jacobian(same)(None), "no derivative by x"),
        (lambda: jacobian(lambda x: None)(1.0), "returned None"),
        (lambda: jacobian(lambda x: (v for v in x))([1.0]), "has no Jacobian"),
        (lambda: jacobian(same, wrt="y"), "no parameter 'y'"),
        (lambda: jacobian(same, wrt=None), "needs wrt"),
        (lambda: jacobian(same, chunk=0), "chunk is the number"),
        (lambda: gradient(chunk=2.5), "chunk is the number"),
        (lambda: jacobian(same, executor=4), "submit"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(TangentError, match=message):
        call()
