"""Values that are reached other than by name are followed or refused."""

import contextlib
import inspect
import io
import logging
import sys
import traceback

import numpy as np
import pytest
from modes import assert_refused, assert_right, each, each_mode

from tangentgen import TangentError, jvp, tangent

last = 0.0


class Recorder:
    def __contains__(self, value):
        self.seen = value
        return True


RECORDER = Recorder()


def from_exc_info(x):
    try:
        raise ValueError(x * x)
    except ValueError:
        return sys.exc_info()[1].args[0]


def from_a_key_error(x):
    try:
        return {1.0: 2.0}[x * x]
    except KeyError as error:
        return error.args[0]


def callers_variable():
    return inspect.currentframe().f_back.f_locals["y"]


def from_a_frame(x):
    y = x * x
    return y + callers_variable()


def from_the_table_of_modules(x):
    global last
    last = x * x
    return sys.modules[__name__].last


def into_the_table_of_modules(x):
    sys.modules[__name__].last = x * x
    return last


def from_captured_output(x):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        print(x * x)
    return float(output.getvalue())


def from_a_test_of_membership(x):
    recorder = Recorder()
    return recorder.seen if x * x in recorder else 0.0


def from_a_global_that_was_searched(x):
    return RECORDER.seen if x * x in RECORDER else 0.0


@each(
    [
        from_exc_info,
        from_a_key_error,
        from_a_frame,
        from_the_table_of_modules,
        into_the_table_of_modules,
        from_captured_output,
        from_a_test_of_membership,
        from_a_global_that_was_searched,
    ]
)
@pytest.mark.parametrize("mode", ["plain", "stored"])
def test_refused(function, mode, module_from):
    assert_refused(function, mode, module_from)


def logs_an_exception(x):
    try:
        raise ValueError("no number in here")
    except ValueError:
        kind, error, trace = sys.exc_info()
        lines = traceback.format_exception(kind, error, trace)
        logging.getLogger(__name__).debug("%s in %s", lines, sys._getframe().f_code.co_name)
    return x * x


def silences_its_output(x):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        print(x)
    return x * x * output.getvalue().count("\n")


def stores_through_a_base(x):
    view = np.arange(4.0).reshape(2, 2).T
    view.base[1] = x * x
    return view[1, 0] * view.base[1]


@each([logs_an_exception, silences_its_output, stores_through_a_base])
@each_mode
def test_followed(function, mode, module_from):
    assert_right(function, mode, module_from)


def test_an_integer_in_a_set():
    assert jvp(lambda n: n * n if 3 in {n, 1} else n, (3,), (1.0,)) == (9, 6.0)
    for function in (lambda n: sum({n, 1}), lambda n: {n}.pop(), lambda n: max({n: 1})):
        with pytest.raises(TangentError, match="set"):
            jvp(function, (3,), (1.0,))


def test_the_slope_of_a_power_of_integers_does_not_wrap():
    small = np.array([2], np.int8)
    assert jvp(lambda x: x**6, (small,), (np.ones(1),))[1] == 192.0
    assert tangent(lambda x: x**6, vector=True)(small, np.ones((1, 1)))[1] == 192.0
