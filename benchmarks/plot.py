"""Every time of a run in one picture: a row for each workload, on a logarithmic axis."""

import pathlib

import matplotlib
from matplotlib.figure import Figure

from benchmarks.contenders import CONTENDERS
from benchmarks.report import Races

# Marker, colour, size and offset within the row: ours above its middle, the peers below.
_STYLES = {
    "jit": ("o", "#c2410c", 75, -0.17),
    "tangentgen": ("o", "#fbb040", 75, -0.17),
    "numba": ("|", "#000000", 190, -0.17),
    "direct": ("|", "#8a8a8a", 190, -0.17),
    "jax": ("s", "#1d4ed8", 34, 0.2),
    "casadi": ("D", "#0f8a7e", 26, 0.2),
    "autograd": ("^", "#7c3aed", 38, 0.2),
    "fastdual": ("v", "#38a9e8", 38, 0.2),
    "tangent-ad": ("P", "#65a30d", 42, 0.2),
    "scipy": ("x", "#444444", 32, 0.2),
}
_TICKS = "1 µs", "10 µs", "100 µs", "1 ms", "10 ms", "100 ms", "1 s"


def save(races: Races, path: pathlib.Path) -> None:
    picture = Figure(figsize=(9.0, 1.3 + 0.33 * len(races)), layout="constrained")
    axes = picture.subplots()
    for name, (marker, colour, size, offset) in _STYLES.items():
        points = [
            (race[name].seconds, row + offset)
            for row, race in enumerate(races.values())
            if name in race and race[name].seconds
        ]
        if points:
            label = CONTENDERS[name].title
            axes.scatter(*zip(*points), s=size, color=colour, marker=marker, label=label, zorder=3)
    for row in range(0, len(races), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="#f3f4f6", linewidth=0)
    axes.set(xscale="log", ylim=(len(races) - 0.5, -0.5), xlabel="time of a call (left is faster)")
    axes.set_xticks([10.0**power for power in range(-6, 1)], _TICKS)
    axes.set_yticks(range(len(races)), list(races))
    axes.tick_params(which="both", length=0)
    axes.grid(axis="x", color="#d9dce1")
    axes.spines[:].set_visible(False)
    picture.legend(loc="outside upper center", ncols=5, frameon=False)
    with matplotlib.rc_context({"svg.hashsalt": "", "svg.fonttype": "none"}):
        picture.savefig(path, metadata={"Date": None, "Creator": None})
