"""Ways for a value to go where its tangent cannot follow."""

import contextlib
import decimal
import fractions
import io
import itertools
import json
import logging
import math
import pickle
import struct
import tempfile

import numpy as np
from scipy import optimize

from language import at, refused

TABLE = {}
BUFFER = np.zeros(2)
HISTORY = []
CALLS = 0
last = 0.0


class Settings:
    scale = 1.0


SETTINGS = Settings()


@at(0.7, skip="second")
def printing_logging_and_counting(x):
    global CALLS
    CALLS += 1
    HISTORY.append(x)
    print(f"x = {x:.3f}", [x], np.array([x]))
    logging.getLogger(__name__).debug("at %s", x)
    return x * x


def read_last():
    return last


@refused("stored in", 0.7)
def through_a_global_name(x):
    global last
    last = x * x
    return read_last()


@refused("stored", 0.7)
def through_a_global_dictionary(x):
    TABLE["x"] = x
    return TABLE["x"]


@refused("stored", 0.7)
def through_a_global_list(x):
    HISTORY.append(x)
    return HISTORY[-1]


def fill(out, x):
    out[:] = x


@refused("stored", 0.7)
def through_a_view_of_a_global_array(x):
    fill(BUFFER[1:], x)
    return BUFFER.sum()


@refused("stored", 0.7)
def through_a_slice_of_a_global_array(x):
    BUFFER[1:] += x
    return BUFFER.sum()


@refused("stored", 0.7)
def through_either_a_global_or_a_new_array(x):
    out = BUFFER if x > 0 else np.zeros(2)
    out[0] = x
    return BUFFER.sum()


@refused("stored", 0.7)
def through_a_class_attribute(x):
    Settings.scale = x
    return Settings().scale


@refused("stored", 0.7)
def through_a_global_object(x):
    SETTINGS.scale = x
    return SETTINGS.scale


def remember(x, memory=[]):
    memory.append(x)
    return memory


@refused("stored", 0.7)
def through_a_mutable_default(x):
    remember(x)
    return remember(1.0)[-2]


@refused("stored", 0.7)
def through_a_function_attribute(x):
    fill.kept = x
    return fill.kept


@refused("exception", 0.7)
def through_an_exception(x):
    try:
        raise ValueError(x * x)
    except ValueError as error:
        return error.args[0]


class Converged(Exception):
    def __init__(self, root):
        self.root = root


def stop_at(x):
    raise Converged(x)


@refused("exception", 0.7)
def through_an_exception_of_a_callee(x):
    try:
        stop_at(x * x)
    except Converged as result:
        return result.root


@refused("set", 0.7)
def through_a_set(x):
    return sum({x, 2 * x})


@refused("key", 0.7)
def through_a_key(x):
    return sum({x: 1.0})


@refused("text", 0.7)
def through_formatted_text(x):
    return float(f"{x:.17g} m".split()[0])


@refused("text", 0.7)
def through_text_in_a_list(x):
    return [float(text) for text in ["%r" % x]]  # noqa: UP031


@refused("text", 0.7)
def through_text_parsed_by_numpy(x):
    return np.array([str(x)], dtype=float)


@refused("json", 0.7)
def through_json(x):
    return json.loads(json.dumps([x]))[0]


@refused("pickle", 0.7)
def through_pickle(x):
    return pickle.loads(pickle.dumps(x))


@refused("struct", 0.7)
def through_bytes(x):
    return struct.unpack("d", struct.pack("d", x))[0]


@refused("Decimal", 0.7)
def through_decimal(x):
    return float(decimal.Decimal(x) ** 2)


@refused("Fraction", 0.7)
def through_a_fraction(x):
    return float(fractions.Fraction(x))


@refused("read back", 0.7)
def through_a_text_buffer(x):
    buffer = io.StringIO()
    print(x, file=buffer)
    return float(buffer.getvalue())


@refused("read back", 0.7)
def through_a_file(x):
    with tempfile.TemporaryDirectory() as folder:
        with open(f"{folder}/x", "w") as file:
            file.write(repr(x))
        with open(f"{folder}/x") as file:
            return float(file.read())


@refused("by name", 0.7)
def through_eval(x):
    return eval("math.sin(x)")


@refused("by name", 0.7)
def through_locals(x):
    return locals()["x"]


@refused("integers", 2.5)
def through_an_integer_array(x):
    cells = np.arange(2)
    cells[0] = x
    return cells * x


@refused("tangentgen.rule", 0.7)
def through_compiled_code(x):
    return np.frombuffer(np.array([x]).tobytes())


@refused("text", 0.7)
def refusal_is_not_caught(x):
    try:
        with contextlib.suppress(Exception):
            return float(str(x))
    except Exception:
        pass
    return 0.0


@refused("tee", 0.7)
def through_an_iterator_that_has_no_rule(x):
    items = [0.0]
    first, _ = itertools.tee(items)
    items[0] = x
    return next(first)


@at(0.7)
def refusal_in_a_branch_that_does_not_run(x):
    if x < 0:
        return float(repr(x))
    return eval("2 + 1") * math.sin(x)


@contextlib.contextmanager
def doubled(x):
    yield 2 * x


@refused("Write it as a class", 0.7)
def through_a_generator_that_manages_a_context(x):
    with doubled(x) as factor:
        return factor * x


@refused("direct", 0.7)
def through_a_closure_that_a_library_calls(x):
    return optimize.direct(lambda t: (t[0] - x) ** 2, [(0, 3)]).x[0]


@refused("range", 0.7)
def through_the_end_of_a_grid(x):
    return np.mgrid[0:x:3j]


@refused("stored", 0.7)
def through_a_reshaped_global(x):
    flat = BUFFER.reshape(-1)
    flat += x
    return BUFFER * 2


@refused("stored", 0.7)
def through_an_array_that_becomes_a_global(x):
    global last
    last = cells = np.ones(2)
    cells *= x
    return read_last()


@refused("key", 0.7)
def through_a_default_key(x):
    groups = {}
    groups.setdefault(x, 1)
    return sum(groups)


@refused("text", 0.7)
def through_characters(x):
    return float("".join(character for character in str(x)))


class Lazy:
    def __init__(self, x):
        self.x, self.kept = x, None

    def square(self):
        if self.kept is None:
            self.kept = self.x * self.x
        return self.kept

    def __lt__(self, other):
        return self.square() < other.square()


@refused("__lt__", 0.7)
def through_a_cache_that_a_comparison_fills(x):
    return min(Lazy(x), Lazy(2 * x)).square()


@refused("set", 0.7)
def through_an_object_in_a_set(x):
    item = Lazy(0.0)
    seen = {item}
    item.x = x
    return sum(each.x for each in seen)


SQUARES = {0.7: 0.49}


@refused("cache", 0.7)
def through_a_warm_cache(x):
    if x not in SQUARES:
        SQUARES[x] = x * x
    return SQUARES[x]


@refused("text", 0.7)
def through_mapped_text(x):
    return sum(map(float, f"{x} {x}".split()))
