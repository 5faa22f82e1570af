"""A run's figures as Markdown."""

import importlib.metadata
import os
import pathlib
import platform
import re
import statistics
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from benchmarks.contenders import CONTENDERS, OURS, PEERS
from benchmarks.measure import CAP, Result
from benchmarks.workloads import WORKLOADS

Races = dict[str, dict[str, Result]]  # by workload, then by contender
_PACKAGES = "numpy scipy llvmlite numba jax casadi autograd fastdual tangent-ad".split()
_FAILURES = {"missing": "not installed", "capped": f"over {CAP:g} s"}


@dataclass
class Run:
    races: Races = field(default_factory=dict)
    tenfold: Races = field(default_factory=dict)
    sparse: dict[int, Result] = field(default_factory=dict)
    processes: dict[str, tuple[float, float]] = field(default_factory=dict)  # cold, then warm
    cold_start: tuple[float, float] | None = None


def figure(number: float) -> str:
    """Three significant digits, with no exponent."""
    rounded = float(f"{number:.3g}")
    decimals = 0 if rounded >= 100 else 1 if rounded >= 10 else 2
    return f"{rounded:,.{decimals}f}"


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    header = list(header)
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _grid(races: Races, names: Iterable[str], cell: Callable[[Result], str]) -> str:
    def text(result: Result | None) -> str:
        if result is None:
            return ""
        return _FAILURES.get(result.failure, result.failure) or cell(result)

    shown = [name for name in names if any(name in race for race in races.values())]
    rows = [[f"`{name}`", *(text(race.get(n)) for n in shown)] for name, race in races.items()]
    return table(["workload", *(CONTENDERS[name].title for name in shown)], rows) if shown else ""


def _time(result: Result) -> str:
    return figure(1e6 * result.seconds) + " †" * result.is_rewritten


def _first(result: Result) -> str:
    return figure(1e3 * result.first_seconds)


def _peak(result: Result) -> str:
    return figure(result.peak_bytes / 1e3)


def _ratio(above: Result | None, below: Result | None, what: str = "seconds") -> str:
    top, bottom = getattr(above, what, None), getattr(below, what, None)
    return figure(top / bottom) if top and bottom else ""


def _ratios(races: Races) -> str:
    rows = []
    for name, race in races.items():
        timed = [peer for peer in PEERS if peer in race and race[peer].seconds]
        best = min(timed, key=lambda peer: race[peer].seconds, default="")
        pairs = [
            ("tangentgen", "direct"),
            ("scipy", "tangentgen"),
            ("jit", "numba"),
            ("jax", "jit"),
            (best, "jit"),
        ]
        ratios = [_ratio(race.get(above), race.get(below)) for above, below in pairs]
        rows.append([f"`{name}`", *ratios, PEERS[best].title if best else ""])
    titles = "no jit / direct", "SciPy / no jit", "jit / direct, Numba", "JAX / jit"
    return table(["workload", *titles, "fastest peer / jit", "fastest peer"], rows)


def _growth(run: Run) -> str:
    def cell(name: str, contender: str) -> str:
        both = run.tenfold[name].get(contender), run.races[name].get(contender)
        return _ratio(*both) and f"{_ratio(*both)} ({_ratio(*both, 'peak_bytes') or '1.00'})"

    shown = [name for name in OURS if any(name in race for race in run.tenfold.values())]
    rows = [[f"`{name}`", *(cell(name, each) for each in shown)] for name in run.tenfold]
    return table(["workload", *(OURS[name].title for name in shown)], rows) if shown else ""


def _sparse(results: dict[int, Result]) -> str:
    rows = [
        [f"{size:,}", *(each.failure or cell(each) for cell in (_first, _peak, _time))]
        for size, each in results.items()
    ]
    titles = "inputs", "first call, ms", "its peak memory, kB", "later calls, µs"
    return table(titles, rows) if rows else ""


def _cold_start(run: Run) -> str:
    if not run.cold_start:
        return ""
    importing, calling = (figure(1e3 * seconds) for seconds in run.cold_start)
    return (
        f"Once NumPy is loaded, `import tangentgen` takes {importing} ms. The first call of the "
        f"tangent of a 50-line function (192 operations) then takes {calling} ms without jit."
    )


def _machine() -> str:
    about = pathlib.Path("/proc/cpuinfo")
    models = re.findall(r"model name\s*: (.*)", about.read_text()) if about.exists() else []
    installed = {each.name.lower(): each.version for each in importlib.metadata.distributions()}
    versions = [f"{name} {installed[name]}" for name in _PACKAGES if name in installed]
    return (
        f"{models[0] if models else platform.processor()}, {os.cpu_count()} cores, "
        f"{platform.system()} {platform.machine()}. Python {platform.python_version()}, "
        f"{', '.join(versions)}."
    )


def _models(races: Races, processes: dict[str, tuple[float, float]]) -> str:
    rows = []
    for name, race in races.items():
        results = [race.get(each) for each in ("primal", "tangentgen", "jit", "jax")]
        times = [figure(1e6 * each.seconds) if each and each.seconds else "" for each in results]
        firsts = [*processes.get(name, (None, None)), results[-1] and results[-1].first_seconds]
        firsts = [figure(1e3 * each) if each else "" for each in firsts]
        rows.append([f"`{name}`", *times, _ratio(race.get("jax"), race.get("jit")), *firsts])
    calls = "primal, µs", "no jit, µs", "jit, µs", "JAX, µs", "JAX / jit"
    firsts = "first result, ms", "with a warm cache", "JAX's first"
    return table(["workload", *calls, *firsts], rows) if rows else ""


def _summary(races: Races) -> str:
    pairs = {name: (race.get("jit"), race.get("jax")) for name, race in races.items()}
    pairs = {name: pair for name, pair in pairs.items() if all(e and e.seconds for e in pair)}
    if not pairs:
        return ""
    leads = {name: peer.seconds / ours.seconds for name, (ours, peer) in pairs.items()}
    worst, rows = min(leads, key=leads.__getitem__), []
    for place, title in enumerate(["`jit=True`", "JAX"]):
        firsts = [pair[place].first_seconds for pair in pairs.values()]
        rows.append([title, figure(1e3 * statistics.median(firsts)), figure(1e3 * max(firsts))])
    return (
        f"On these {len(leads)} workloads `jit=True` is "
        f"{figure(statistics.geometric_mean(leads.values()))} times as fast as JAX in the "
        f"geometric mean. The worst case is `{worst}`, at {figure(leads[worst])} times.\n\n"
    ) + table(["first result, with nothing cached", "median, ms", "longest, ms"], rows)


def markdown(run: Run) -> str:
    models = {name: race for name, race in run.races.items() if WORKLOADS[name](1).is_model}
    kernels = {name: race for name, race in run.races.items() if name not in models}
    sections = {
        "Against JAX": _summary(run.races),
        "Models": _models(models, run.processes),
        "Kernels: ratios of times": _ratios(kernels) if kernels else "",
        "Kernels: microseconds a call": _grid(kernels, OURS, _time),
        "Kernels: microseconds a call, peers († rewritten)": _grid(kernels, PEERS, _time),
        "Kernels: milliseconds to the first result": _grid(kernels, [*CONTENDERS][2:], _first),
        "In a new process": _cold_start(run),
        "Peak memory of a call, in kB": _grid(run.races, OURS, _peak),
        "Growth of time (and memory) at ten times the size": _growth(run),
        "`chain` with `sparse=True` and no jit, finding its pattern": _sparse(run.sparse),
        "Machine": _machine(),
    }
    return "\n\n".join(f"### {title}\n\n{text}" for title, text in sections.items() if text)
