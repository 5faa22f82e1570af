"""Time tangentgen beside direct tangents and other tools, and print the tables as Markdown."""

import argparse
import os
import pathlib
import sys

from benchmarks import startup
from benchmarks.contenders import CONTENDERS, OURS, PEERS
from benchmarks.measure import Result, checked, race
from benchmarks.reference import Reference
from benchmarks.report import Run, markdown
from benchmarks.workloads import OF_ONE_SIZE, WORKLOADS

_PAGE = pathlib.Path(__file__).parent.parent / "docs" / "benchmarks.md"
_MARK = "<!-- `python -m benchmarks --write` replaces everything below. -->"


def _options(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    for flag, names in (("workloads", WORKLOADS), ("contenders", CONTENDERS)):
        parser.add_argument(
            f"-{flag[0]}",
            f"--{flag}",
            nargs="+",
            choices=names,
            default=list(names),
            metavar="NAME",
            help=f"any of: {', '.join(names)}",
        )
    parser.add_argument(
        "--seconds", type=float, default=0.5, help="of timing for each figure (default: 0.5)"
    )
    parser.add_argument("--quick", action="store_true", help="skip growth and the new process")
    parser.add_argument("--write", action="store_true", help="update docs/benchmarks.md and .svg")
    options = parser.parse_args(arguments)
    if not options.seconds > 0:
        parser.error("--seconds must be positive")
    is_whole = {*options.workloads, *options.contenders} == {*WORKLOADS, *CONTENDERS}
    if options.write and (options.quick or not is_whole):
        parser.error("--write needs a whole run")
    if options.write and _MARK not in _PAGE.read_text(encoding="utf-8"):
        parser.error(f"{_PAGE} lacks the line {_MARK}")
    return options


def _announced(name: str, scale: int, contenders: list[str], seconds: float) -> dict[str, Result]:
    print(name if scale == 1 else f"{name} at {scale} times the size", file=sys.stderr)
    results = race(WORKLOADS[name](scale), contenders, seconds)
    for contender, result in results.items():
        if result.detail:
            print(f"  {contender}: {result.detail.splitlines()[0]:.120}", file=sys.stderr)
    return results


def _measured(workloads: list[str], contenders: list[str], seconds: float, quick: bool) -> Run:
    run, warm_up = Run(), WORKLOADS["arm"](2)
    for contender in contenders:  # so that no workload pays for loading a tool
        checked(contender, warm_up, Reference(warm_up))
    for name in workloads:
        run.races[name] = _announced(name, 1, contenders, seconds)
    if quick:
        return run
    for name in [name for name in workloads if name not in OF_ONE_SIZE]:
        # A dense matrix for `chain` would take 800 MB.
        kept = ("primal", "jit", "sparse") if name == "chain" else OURS.keys() - {"numba"}
        run.tenfold[name] = _announced(name, 10, [c for c in contenders if c in kept], seconds)
    if "chain" in workloads and "sparse" in contenders:
        run.sparse = startup.sparse_growth(seconds)
    for name in workloads if "jit" in contenders else ():
        if WORKLOADS[name](1).is_model:
            run.processes[name] = startup.compiled_starts(name)
    if "tangentgen" in contenders:
        run.cold_start = startup.cold_start()
    return run


def main(arguments: list[str] | None = None) -> int:
    """The status is 1 if anything but a peer fails or is wrong."""
    options = _options(arguments)
    os.environ["TANGENTGEN_CACHE_DIR"] = "off"  # so that each first result includes compiling
    run = _measured(options.workloads, options.contenders, options.seconds, options.quick)
    print(tables := markdown(run))
    ours = [*run.sparse.values()]
    for results in (*run.races.values(), *run.tenfold.values()):
        ours += [result for name, result in results.items() if name not in PEERS]
    if any(result.failure in ("fails", "wrong") for result in ours):
        return 1
    if options.write:
        from benchmarks import plot

        plot.save(run.races, _PAGE.with_suffix(".svg"))
        prose = _PAGE.read_text(encoding="utf-8").partition(_MARK)[0]
        _PAGE.write_text(f"{prose}{_MARK}\n\n{tables}\n", encoding="utf-8")
    return 0


if __name__ == "__main__":
    sys.exit(main())
