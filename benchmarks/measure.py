"""One workload's race: check each contender's result, then time them all in turns."""

import contextlib
import gc
import importlib
import io
import math
import signal
import time
import timeit
import tracemalloc
from collections.abc import Iterator
from dataclasses import dataclass

from benchmarks.contenders import CONTENDERS, OURS, PEERS, takes
from benchmarks.reference import Reference
from benchmarks.workloads import Entry, Workload

CAP = 4.0  # seconds for a peer to give its first result
_BATCH = 0.002  # short, so that some batches run undisturbed
_MOST_ROUNDS = 200


@dataclass
class Result:
    seconds: float | None = None
    first_seconds: float | None = None
    peak_bytes: int | None = None
    is_rewritten: bool = False
    failure: str = ""  # "missing", "fails", "wrong" or "capped"
    detail: str = ""


class _Capped(BaseException):
    """Not an Exception, which a peer might catch."""


@contextlib.contextmanager
def _capped(seconds: float) -> Iterator[None]:
    def stop(*_: object) -> None:
        raise _Capped

    if not hasattr(signal, "setitimer"):
        yield
        return
    previous = signal.signal(signal.SIGALRM, stop)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0.0)
        signal.signal(signal.SIGALRM, previous)


def checked(name: str, workload: Workload, reference: Reference) -> tuple[Result, Entry | None]:
    """The first call. There is an entry to time only if its result is right."""
    contender = CONTENDERS[name]
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            importlib.import_module(contender.needs)
    except ImportError as error:
        return Result(failure="missing", detail=str(error)), None
    try:
        with _capped(CAP if name in PEERS else 0.0):
            start = time.perf_counter()
            entry = contender.entry(workload)
            first = entry.run()
            seconds = time.perf_counter() - start
        # Later calls, which are the ones timed, may take another path than the first.
        errors = [] if name == "primal" else [reference.error(first), reference.error(entry.run())]
    except _Capped:
        return Result(failure="capped"), None
    except Exception as error:
        return Result(failure="fails", detail=f"{type(error).__name__}: {error}"), None
    if max(errors, default=0.0) > max(contender.tolerance, reference.tolerance):
        return Result(failure="wrong", detail=f"relative error {max(errors):.1e}"), None
    return Result(first_seconds=seconds, is_rewritten=entry.is_rewritten), entry


def race(workload: Workload, names: list[str], budget: float) -> dict[str, Result]:
    """`budget` is the seconds of timing for each contender, though each runs at least twice."""
    reference, results, entries = Reference(workload), {}, {}
    for name in names:
        if takes(name, workload):
            results[name], entry = checked(name, workload, reference)
            if entry:
                entries[name] = entry
    for name, seconds in _least_times(entries, budget).items():
        results[name].seconds = seconds
    for name in entries.keys() & OURS:
        results[name].peak_bytes = peak_bytes(entries[name])
    return results


def _least_times(entries: dict[str, Entry], budget: float) -> dict[str, float]:
    timers = {
        name: timeit.Timer("f(*a)", globals={"f": entry.function, "a": entry.arguments})
        for name, entry in entries.items()
    }
    least, spent = dict.fromkeys(entries, math.inf), dict.fromkeys(entries, 0.0)
    gc.collect()
    for turn in range(_MOST_ROUNDS):
        for name, timer in timers.items():
            # A slow contender sits out some turns, so that all are sampled from start to end.
            if turn < 2 or spent[name] < budget * turn / _MOST_ROUNDS:
                calls = max(1, int(_BATCH / least[name]))
                seconds = timer.timeit(calls)
                least[name] = min(least[name], seconds / calls)
                spent[name] += seconds
    return least


def peak_bytes(entry: Entry) -> int:
    """The most that one call holds at once of what Python, NumPy and Numba allocate."""
    tracemalloc.start()
    try:
        entry.run()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
