"""Vector forms follow from a rule's axes and linearity. The sweeps check their values."""

import numpy as np
import pytest

import tangentgen
from tangentgen.rules import find_rule
from tangentgen.rules.batching import Arguments, repeated_call, vector_formula


def arguments(rank=None, given=(), moving=(), nones=(), **integers):
    given = {*given, *integers}
    return Arguments(given, {"a", *moving}, {"out", *nones}, integers, {"a": rank} if rank else {})


@pytest.mark.parametrize(
    "function, call, changed",
    [
        (np.mean, arguments(2, axis=1), {}),
        (np.mean, arguments(2, axis=-1), {"axis": "-2"}),
        (np.mean, arguments(1, nones=["axis"]), {"axis": "0"}),
        (np.mean, arguments(2, nones=["axis"]), {"axis": "(0, 1)"}),
        (np.mean, arguments(nones=["axis"]), {"axis": "leading_axes(da)"}),
        # An array without axes takes axis=0, which would be that of the directions.
        (np.mean, arguments(axis=0), {"axis": "primal_axes(da, axis)"}),
        (np.cumsum, arguments(axis=0), {"a": "lines_along(da, axis)"}),
        (np.cumsum, arguments(1, nones=["axis"]), {"axis": "0"}),
        (np.cumsum, arguments(2, nones=["axis"]), {"a": "ravel_directions(da)", "axis": "0"}),
        (np.swapaxes, arguments(given=["axis1"], axis2=0), {"axis1": "before_directions(axis1)"}),
        (np.sum, arguments(1, given=["initial"], axis=0), {"initial": "0.0"}),
        (np.sum, arguments(1, given=["initial"], moving=["initial"], axis=0), None),
        (np.diff, arguments(1, given=["prepend"], nones=["append"], axis=0), None),
        (np.roll, arguments(1, nones=["axis"]), None),
        (np.fft.fftn, arguments(2, given=["s"], nones=["axes"]), None),
        (np.diagonal, arguments(2, axis1=0, axis2=1), None),
        (np.copy, arguments(given=["order"]), {"order": "'K'"}),
    ],
)
def test_the_arguments_that_change(function, call, changed):
    assert repeated_call(find_rule(function), call) == changed


def test_a_product_has_no_form_where_a_new_axis_would_shift_its_own():
    rule = find_rule(np.vecdot)
    assert vector_formula(rule, arguments(axis=-1))
    assert not vector_formula(rule, arguments(axis=0))
    assert not vector_formula(rule, arguments(given=["axis"]))


def test_the_generated_code_has_no_loop_over_directions():
    def f(a):
        spectrum = np.fft.rfft(np.flip(a), axis=-1).real
        turned = np.cross(a[0], np.linalg.inv(a))
        return np.sum(spectrum, axis=0), np.kron(turned, a).trace(), a.cumsum(1).mean()

    text = tangentgen.source(tangentgen.tangent(f, vector=True), np.eye(3), np.ones((3, 3, 2)))
    assert "each_direction" not in text and "np.flip(da, axis=(0, 1))" in text
