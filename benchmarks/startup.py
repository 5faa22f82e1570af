"""What a first call costs: in a new process, and when it has a sparsity pattern to find."""

import os
import pathlib
import subprocess
import sys
import tempfile

from benchmarks.contenders import CONTENDERS
from benchmarks.measure import Result, peak_bytes, race
from benchmarks.workloads import WORKLOADS

_TERMS = (
    "math.sin({a}) * {b} + 0.5",
    "{a} / (1.0 + {b} * {b})",
    "math.exp(-{a} ** 2) - 0.1 * {b}",
    "math.sqrt(1.0 + {a} * {a}) * math.cos({b})",
)
_TIMING = """
start = time.perf_counter()
import tangentgen
imported = time.perf_counter()
tangentgen.tangent(f)(0.3, 0.7, 1.0, 0.5)
print(imported - start, time.perf_counter() - imported)
"""
_FIRST_RESULT = """
import sys, time
from benchmarks.contenders import CONTENDERS
from benchmarks.workloads import WORKLOADS
entry = CONTENDERS["jit"].entry(WORKLOADS[sys.argv[1]](1))
start = time.perf_counter()
entry.run()
print(time.perf_counter() - start)
"""


def fifty_lines() -> str:
    lines = [
        f"    v{n + 2} = " + _TERMS[n % len(_TERMS)].format(a=f"v{n + 1}", b=f"v{n}")
        for n in range(48)
    ]
    return "\n".join(["def f(v0, v1):", *lines, "    return v49"])


def cold_start(processes: int = 7) -> tuple[float, float]:
    """Seconds to import tangentgen after NumPy, and for the first call of a 50-line tangent."""
    with tempfile.TemporaryDirectory() as folder:
        script = pathlib.Path(folder, "fifty_lines.py")
        script.write_text(f"import math, time, numpy\n{fifty_lines()}\n{_TIMING}")
        # The first process leaves byte code for the others, as installing does.
        settings = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
        command = [sys.executable, str(script)]
        printed = [subprocess.check_output(command, env=settings) for _ in range(processes)]
    importing, calling = zip(*(map(float, each.split()) for each in printed))
    return min(importing), min(calling)


def compiled_starts(name: str) -> tuple[float, float]:
    """Seconds to a first result under jit in a new process: with an empty cache, and again."""
    with tempfile.TemporaryDirectory() as folder:
        settings = os.environ | {"TANGENTGEN_CACHE_DIR": folder}
        command, root = [sys.executable, "-c", _FIRST_RESULT, name], pathlib.Path(
            __file__
        ).parent.parent
        cold, warm = (float(subprocess.check_output(command, env=settings, cwd=root)) for _ in "12")
    return cold, warm


def sparse_growth(budget: float) -> dict[int, Result]:
    """For each number of inputs of `chain`. The peak is that of the first call."""
    results = {}
    for scale in (1, 10, 100):
        workload = WORKLOADS["chain"](scale)
        result = results[1000 * scale] = race(workload, ["sparse"], budget)["sparse"]
        if not result.failure:
            result.peak_bytes = peak_bytes(CONTENDERS["sparse"].entry(workload))
    return results
