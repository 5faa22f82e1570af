"""Whole programs in compiled code, against the plain tangent: types, views, writes and errors."""

import collections
import itertools
import math
import types

import numpy as np
import pytest
from compiled_checks import GivingUp, agree, agrees

from tangentgen import tangent

BYTES = np.array([10, 200, 90], np.uint8)
EDGES = np.array([[0, 1], [1, 2], [2, 0], [2, 2], [-1, 4]])
Point = collections.namedtuple("Point", "x y")


def numbers(*shape):
    return np.random.default_rng(shape).uniform(0.5, 1.5, shape)


def layouts(*shape):
    wide = numbers(*[2 * length for length in shape])
    spaced = wide[(slice(None, None, -2),) * len(shape)]
    return spaced.copy(), spaced.copy("F"), spaced.astype(np.float32)


def stencil(u):
    u[1:-1, 1:-1] += 0.1 * u[2:, 1:-1] * u[1:-1, :-2]
    u[0] = u[-1, ::-1]
    return u[::-1, 1:] * u[:, ::-1][:, 1:] + u[:, 0].copy().reshape(-1, 1), u.T[1]


def softmax(u):
    shifted = u - u.max(axis=1, keepdims=True)
    weights = np.exp(shifted) / np.exp(shifted).sum(axis=1, keepdims=True)
    return weights, weights.mean(axis=0), np.var(u, axis=0), np.argmin(u, axis=1)


def rolls(u):
    return np.roll(u, 2, 0) - np.roll(u, -1, 1) * np.roll(u, 3), np.diff(u, 2, axis=0)


def masks(u):
    u[u > 1.3] = 0.0
    u[u[:, 0] > 1.0] *= 2.0
    return u[u > 0.8], u[:, u[0] > 1.0], np.where(u > 1.0, u, 0.5)


def changes_its_mask(u):
    chosen, spare = u > 1.0, u < 0.7
    total = u[chosen].sum() + u[chosen.T.T].sum() + u[chosen[::-1]].sum()
    chosen[0, 0] = not chosen[0, 0]
    total += u[chosen].sum()
    chosen[1][:] = True
    total += u[chosen].sum()
    if u[0, 0] > 0.6:
        chosen |= spare
    total += u[chosen].sum()
    other = spare
    for n in range(5):
        u[chosen] *= 0.9 * u[chosen]
        other[n] = u[n] > 0.8  # from the second step on, this is `chosen`
        total += u[chosen].sum()
        other = chosen
    return total, u[chosen]


def gathers(u):
    spans = u[EDGES[:, 0]] - u[EDGES[:, 1]]
    total = np.zeros_like(u)
    np.add.at(total, EDGES[:, 0], spans)
    total[EDGES[:, 1]] -= spans
    return total, u[EDGES[:, 0], EDGES[:, 1]], u[None, EDGES, 1:][..., 0]


def assembles_blocks(u):
    total = np.zeros_like(u)
    for n in range(5):
        ends = [n, n + 1]
        total[np.ix_(ends, ends)] += u[n, 0] * u[:2, :2]
    return total[np.ix_(u[:, 0] > 1.0, EDGES[:, 1])], u[np.ix_((0, 2), range(3))]


def products(u):
    return u @ u.T, u[0] @ u.T, u.T @ u[:, 1], np.trace(u[:, :5] @ u[:5]), np.outer(u[0], u[:, 0])


def swaps_buffers(u):
    old, new = u.copy(), np.zeros_like(u)
    for _ in range(7):
        new[1:] = 0.5 * (old[1:] + old[:-1])
        old, new = new, old
    return old, new


def rotates_three(u):
    first, second, third = u, u * 2, u * 3
    for _ in range(8):
        first, second, third = second, third, np.sin(first) + second
    return first, second, third


def keeps_history(u):
    states = [u]
    for _ in range(30):
        states.append(0.9 * states[-1] + 0.1 * states[len(states) // 2])
    return np.array(states)[::7], states[:3]


def triangles(u):
    for k in range(5):
        for i in range(k + 1, len(u)):
            u[i, k] /= u[k, k] + 9
            u[i, k + 1 :] -= u[i, k] * u[k, k + 1 :]
    return np.cumsum(u, axis=1)


def starts_from_a_number(u):
    total, last = 0, None
    for row in u:
        total = total + (row if last is None else row * last)
        last = row
    return total


@pytest.mark.parametrize(
    "function",
    [stencil, softmax, rolls, masks, gathers, products, swaps_buffers, rotates_three]
    + [keeps_history, triangles, starts_from_a_number, changes_its_mask, assembles_blocks],
    ids=lambda function: function.__name__,
)
def test_each_layout_and_then_other_sizes(function):
    compiled, plain = tangent(function, jit="all"), tangent(function)
    with GivingUp() as record:
        for u in (*layouts(6, 9), numbers(7, 19), numbers(21, 6)):
            result = agree(compiled, plain, lambda: [u.copy("K"), np.cos(u)])
            assert not isinstance(result[0], type), result
    assert not record


def test_a_result_keeps_fortran_order():
    value, slope = agrees(lambda u: np.sin(u) * u, np.asfortranarray(numbers(5, 6)))
    assert value.flags.f_contiguous and slope.flags.f_contiguous and value.flags.owndata


def clears_through_ravel(m):
    m[1:, :].ravel()[0] = 0.0
    m.T.reshape(-1)[1] = 0.0
    return np.sum(m * m)


@pytest.mark.parametrize("order", "CF")
def test_a_view_where_numpy_has_one(order):
    agrees(clears_through_ravel, numbers(3, 4).copy(order), jit=True)


def test_arguments_that_overlap_only_in_a_later_call():
    def shifts(a, b, c):
        a += b * c
        return a[1] * c

    compiled, plain = tangent(shifts, "c", jit=True), tangent(shifts, "c")
    for gap in 9, 1, 9:

        def arguments():
            whole = numbers(20)
            return [whole[gap : gap + 9], whole[:9], 2.0, 0.0]

        agree(compiled, plain, arguments)


def test_integers_and_truth_values_keep_their_types():
    def f(x):
        counts = BYTES[0] - BYTES[1], (BYTES * 2).sum(), BYTES // 7 % 4, -7 // 2, 7 % -3
        return x * counts[0] + ((x[0] > 0) + (x[1] > 0)), counts, (x > 1) & True, x[0] // 0.3

    agrees(f, numbers(3))


@pytest.mark.parametrize("steps", [0, 1, 9])
def test_a_number_keeps_its_class(steps):
    def f(x, steps):
        total, count, peak = 0, 0, 0.0
        for k in range(steps):
            total += x[k]
            count += 1
            peak = max(peak, float(x[k]))
        return total, count / 2, peak, 2**-steps, max(0, steps - 0.5)

    agrees(f, numbers(9), steps)


def test_complex_numbers():
    def f(z, w):
        for _ in range(5):
            z = z * z / (1 + abs(w)) + np.exp(1j * z.real) * w.conjugate()
        return np.sum(z), z.imag * 2

    agrees(f, numbers(9) * (0.3 + 0.2j), 0.25 - 0.5j)


def short_mask(x):
    x[0] = 5.0
    x[np.array([True, False, True])] = 0.0


def bad_broadcast(x):
    x *= 2.0
    return x + x[1:]


def bad_gather(x):
    x[:2] += 1.0
    return x[EDGES * 3]


def runs_off_the_end(x):
    for i in range(9):
        x[i] += x[i - 1]


def empty_extreme(x):
    x -= 1.0
    return x[x > 9].max()


def narrows(x):
    x += 1.0
    return x * (BYTES + 300)


@pytest.mark.parametrize(
    "function", [short_mask, bad_broadcast, bad_gather, runs_off_the_end, empty_extreme, narrows]
)
def test_an_error_comes_after_the_same_writes(function):
    kind, _ = agrees(function, numbers(5), gives_up=True)
    assert kind in (IndexError, ValueError, OverflowError)


def test_a_length_of_one_stretches_though_it_is_found_late():
    agrees(lambda x: x[x > 1.45] * x, np.array([1.0, 1.5, 0.7]), gives_up=True)


@pytest.mark.parametrize("length", [0, 1, 2, 1025, 300_000])
def test_any_length(length):
    agrees(lambda x: (np.sum(np.diff(x) ** 2 * x[1:]), np.cos(x[::3])), numbers(length))


def test_large_products_and_factorisations():
    def f(a, v):
        for _ in range(5):
            v = np.linalg.solve(a @ a.T + np.eye(40), v) + np.sort(v)
        return v, np.einsum("ij,j->i", a, v), np.fft.rfft(v).real

    agrees(f, numbers(40, 40), numbers(40))


def test_a_library_call_on_a_number_whose_class_changes():
    def f(y):
        x, best = 0.1, None
        for _ in range(9):
            x += 0.1 * np.interp(x, np.arange(5.0), y) + np.linalg.solve(np.eye(5) + y, y)[1]
            if x > 0.5 and (best is None or x < best):
                best = x
        return x, best

    agrees(f, numbers(5))


def test_a_singular_matrix_raises_in_a_loop():
    def f(a):
        for _ in range(6):
            a[1] = np.linalg.inv(a)[0] * 0
        return a

    assert agrees(f, numbers(3, 3), gives_up=True)[0] is np.linalg.LinAlgError


def test_lists_that_grow_and_are_indexed():
    def f(xs, n):
        cells = [0.0] * n
        rows = [[x * k for x in xs] for k in range(20)]
        for step in range(3 * n):
            cells[step % n] += rows[step % 20][step % len(xs)]
        kept = [cell for cell in cells if cell > 20.0]
        xs.append(sum(kept))
        return cells, kept, sorted(cells)[2], rows[3]

    agrees(f, numbers(30).tolist(), 25)


def test_generators_and_itertools():
    def halves(x):
        while x > 0.01:
            x = x / 2
            yield x

    def f(m):
        total = sum(m[i, j] * m[j, i] for i, j in itertools.combinations(range(6), 2))
        for place in np.ndindex(m.shape):
            total += m[place] ** 2
        for count, half in enumerate(halves(total)):
            if count > 4:
                break
        return half, max(math.sin(v) for v in m[0] if v > 0.6)

    agrees(f, numbers(6, 6))


def test_fields_and_entries_of_the_callers_objects():
    def f(x, state, options):
        for _ in range(options["steps"]):
            state.clock += options["step"]
            options["step"] *= 0.5
            x = x * state.corner.y + state.clock
        return x

    def arguments():
        state = types.SimpleNamespace(clock=0.0, corner=Point(1.0, 0.5))
        return [2.0, state, {"steps": 9, "step": 0.25}, 1.0]

    with GivingUp() as record:
        agree(tangent(f, "x", jit="all"), tangent(f, "x"), arguments)
    assert not record


def test_a_variable_that_no_step_has_bound():
    def f(x, n):
        for k in range(n):
            last = x * k
        return last

    agrees(f, numbers(5), 6)
    assert agrees(f, numbers(5), 0, gives_up=True)[0] is UnboundLocalError


def test_a_read_only_array_stays_so():
    def f(x, scale):
        scale[0] = 2.0
        return x * scale

    def arguments():
        scale = np.ones(3)
        scale.flags.writeable = False
        return [1.0, scale, 1.0]

    assert agree(tangent(f, "x", jit=True), tangent(f, "x"), arguments)[0] is ValueError
