"""Fused loops over two axes, against the code that is not compiled."""

import numpy as np
import pytest

from tangentgen import tangent

pytest.importorskip("numba")

from test_jit_passes import agrees, assert_same, vectors  # noqa: E402

from tangentgen.backends.native.matrix_kernels import MatrixKernel  # noqa: E402


def pairs(x, y):
    column = np.exp(x)[:, None]
    gap = column - np.sin(y)
    return np.sum(np.sqrt(gap**2 + 1.0)), np.where(gap > 2.0, gap, column * y)


def test_an_outer_product_is_one_loop_that_repeats_no_work(monkeypatch):
    made, loop = set(), MatrixKernel._loop
    monkeypatch.setattr(MatrixKernel, "_loop", lambda k, *a: made.add(k) or loop(k, *a))
    for lengths in (3, 4), (4, 4), (1, 4), (4, 1), (0, 2), (2, 0), (2, 1500):
        agrees(pairs, *vectors(*lengths))
    (kernel,) = made
    assert len(kernel.outputs) == 4 and not {np.exp, np.sin} & set(kernel._scope.values())


def of_two_shapes(a, b):
    square = a * a
    return square, (square + b).mean()


def test_each_result_broadcasts_by_itself():
    for first in (3, 4), (1, 4), (3, 1), (1, 1):
        for second in (3, 4), (1, 4), (3, 1):
            agrees(of_two_shapes, *vectors(first, second))
    for second in (2, 4), (3, 2):
        with pytest.raises(ValueError, match="broadcast"):
            tangent(of_two_shapes, jit=True)(*vectors((3, 4), second) * 2)


def stencil(u):
    u[1:-1, 1:-1] += 0.1 * u[2:, 1:-1] * u[1:-1, :-2]
    return u[::-1, 1:] * u[:, ::-1][:, 1:] + u[:, 0].copy().reshape(-1, 1) * u[0, ::-1][1:]


def test_views_with_any_strides():
    agrees(stencil, *vectors((5, 7)))


def test_fortran_order_is_kept():
    a, b = (np.asfortranarray(each) for each in vectors((3, 4), (3, 4)))
    result = tangent(of_two_shapes, jit=True)(a, b, b, a)
    assert_same(result, tangent(of_two_shapes)(a, b, b, a))
    assert result[0][0].flags.f_contiguous
