"""The one cache of specialisations, and the form of its keys that outlasts a process."""

import concurrent.futures
import json
import os
import subprocess
import sys
import types

import pytest

import tangentgen
from tangentgen import jvp
from tangentgen.analysis.content import CannotKeep
from tangentgen.options import Options
from tangentgen.runtime.cache import CACHE, Cache, content_key, key_for, specialisation_for

MODEL = """
import dataclasses, enum, functools, math
import numpy as np

SCALE = 2.0
TABLE = {"a": np.ones(3), "b": [1, 2.0, "x"]}

class Mode(enum.Enum):
    FAST = 1

@dataclasses.dataclass
class Shape:
    side: float

    @property
    def area(self):
        return self.side**2

@functools.cache
def cached(x):
    return x + 1

def helper(x, power=2):
    return x**power if "a" in {"a", "b", "c"} else x

def f(x, shape):
    y = SCALE * helper(x) + cached(x) + shape.area  # remark
    return math.sin(y) * np.sum(TABLE["a"]) if Mode.FAST else abs(y)
"""

# It prints the key and the guards for each text in turn, as the module `model`.
PROCESS = """
import importlib, json, linecache, pathlib, sys
from tangentgen.options import Options
from tangentgen.runtime.cache import content_key, key_for, specialisation_for

sys.dont_write_bytecode = True
found = {}
for name, (text, vector) in json.load(sys.stdin).items():
    pathlib.Path("model.py").write_text(text)
    sys.modules.pop("model", None)
    importlib.invalidate_caches()
    linecache.clearcache()
    model = importlib.import_module("model")
    call = model.f, [0.5, model.Shape(1.0)], [True, True], Options(vector=vector)
    guards = specialisation_for(*call).program.guards
    found[name] = content_key(model.f, key_for(*call)), guards.content()
json.dump(found, sys.stdout)
"""

# For each change: the old text, the new text, and whether the key or the guards must show it.
CHANGES = {
    "own code": ("math.sin(y)", "math.cos(y)", "key"),
    "field of an argument": ("side: float", "side: float; unit: int = 1", "key"),
    "property of an argument": ("side**2", "side**3", "key"),
    "code of a helper": ("x**power if", "x*+power if", "guards"),
    "default of a helper": ("power=2", "power=3", "guards"),
    "code under a cache": ("x + 1", "x + 2", "guards"),
    "kind of a global": ("SCALE = 2.0", "SCALE = np.ones(2)", "guards"),
    "kind inside a global": ("np.ones(3)", "np.ones((3, 3))", "guards"),
    "shadowed builtin": ("SCALE = 2.0", "SCALE = 2.0; abs = math.fabs", "guards"),
    "value of a global": ("SCALE = 2.0", "SCALE = 7.5", "neither"),
}


@pytest.fixture(scope="module")
def processes(tmp_path_factory):
    """What two fresh processes find, with different hashes of text and in different orders."""
    folder = tmp_path_factory.mktemp("content")
    texts = {name: (MODEL.replace(old, new), False) for name, (old, new, _) in CHANGES.items()}
    texts |= {"vector": (MODEL, True), "plain": (MODEL, False)}
    home = os.path.dirname(os.path.dirname(tangentgen.__file__))

    def run(seed, given):
        settings = os.environ | {"PYTHONHASHSEED": seed, "PYTHONPATH": home}
        done = subprocess.run(
            [sys.executable, "-c", PROCESS],
            input=json.dumps(given),
            cwd=folder,
            env=settings,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run("1", texts), run("2", dict(reversed(texts.items())))


def test_two_processes_agree(processes):
    first, second = processes
    assert first == second


@pytest.mark.parametrize("change", CHANGES)
def test_content_shows_what_matters(processes, change):
    (key, guards), (plain_key, plain_guards) = processes[0][change], processes[0]["plain"]
    shown_by = CHANGES[change][2]
    assert (key != plain_key) == (shown_by == "key")
    assert shown_by == "key" or (guards != plain_guards) == (shown_by == "guards")


def test_options_are_in_the_key(processes):
    assert processes[0]["vector"][0] != processes[0]["plain"][0]


def _key_of(function, *values, active=True):
    return content_key(function, key_for(function, values, [active] * len(values), Options()))


def test_kinds_and_activity_are_in_the_key():
    double = lambda x: 2 * x
    assert _key_of(double, 1.0) == _key_of(double, 5.0)
    keys = [_key_of(double, value) for value in (1.0, 1, 1j, [1.0], (1.0,), {"x": 1.0})]
    assert len({*keys, _key_of(double, 1.0, active=False)}) == 7


def test_a_class_with_no_path_has_no_key():
    class Local:
        pass

    with pytest.raises(CannotKeep, match="Local"):
        _key_of(lambda x: x, Local())


SLOPE = 2.0


def _scaled(x):
    return SLOPE * x


def test_equal_functions_with_other_globals_share_nothing():
    other = types.FunctionType(_scaled.__code__, globals() | {"SLOPE": 3.0})
    for _ in range(2):
        assert [jvp(f, (1.0,), (1.0,))[1] for f in (_scaled, other)] == [2.0, 3.0]
        # The same through the dispatcher, which finds them by a key of its own.
        through = lambda x, n: [_scaled, other][n](x)
        assert [jvp(through, (1.0, n), (1.0, None))[1] for n in (0, 1)] == [2.0, 3.0]
    with pytest.raises(CannotKeep):  # its globals bear this module's name, and are not its
        _key_of(other, 1.0)


def test_one_cache_serves_the_dispatcher():
    first, second = (lambda x: 2 * x), (lambda x: 3 * x)
    through = lambda x: [first, second][0](x)
    jvp(through, (1.0,), (1.0,))
    size = len(CACHE)
    assert jvp(through, (4.0,), (1.0,)) == (8.0, 2.0)
    assert len(CACHE) == size


def _entry(holds=True):
    return types.SimpleNamespace(holds=lambda: holds)


def test_a_failed_guard_is_a_miss():
    cache = Cache(4)
    cache.keep("key", _entry(holds=False))
    assert cache.find("key") is None
    cache.keep("key", fresh := _entry())
    assert cache.find("key") is fresh and len(cache) == 1


def test_a_full_cache_keeps_what_is_in_use():
    cache = Cache(3)
    cache.keep("busy", busy := _entry())
    for number in range(20):
        assert cache.find("busy") is busy
        cache.keep(number, _entry())
        assert len(cache) <= 3
    assert cache.find(19) and not cache.find(0)


def test_threads_share_a_full_cache():
    cache, entries = Cache(8), [_entry() for _ in range(50)]

    def use(start):
        for number in [*range(start, 50), *range(start)] * 20:
            assert cache.find(number) in (None, entries[number])
            cache.keep(number, entries[number])

    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        list(pool.map(use, range(4)))
    assert len(cache) == 8


def test_threads_that_meet_share_one_specialisation():
    cube = lambda x: x**3
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda x: specialisation_for(cube, [x], [True], Options()), [1.0] * 8)
    assert len(set(found)) == 1
