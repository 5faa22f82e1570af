"""The one cache of specialisations."""

import concurrent.futures
import types

from tangentgen import jvp
from tangentgen.options import Options
from tangentgen.runtime.cache import CACHE, Cache, key_for, specialisation_for


def _key_of(function, *values, active=True):
    return key_for(function, values, [active] * len(values), Options())


def test_kinds_and_activity_are_in_the_key():
    double = lambda x: 2 * x
    assert _key_of(double, 1.0) == _key_of(double, 5.0)
    keys = [_key_of(double, value) for value in (1.0, 1, 1j, [1.0], (1.0,), {"x": 1.0})]
    assert len({*keys, _key_of(double, 1.0, active=False)}) == 7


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
    assert _key_of(other, 1.0) != _key_of(_scaled, 1.0)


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
