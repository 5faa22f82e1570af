"""The benchmarks time right answers only. Nothing here asserts a time."""

import dataclasses
import pathlib
import sys

import numpy as np
import pytest

sys.path.insert(0, str(pathlib.Path(__file__).parent.parent))

from benchmarks import __main__ as command  # noqa: E402
from benchmarks.contenders import CONTENDERS, Contender, takes  # noqa: E402
from benchmarks.measure import checked, peak_bytes  # noqa: E402
from benchmarks.reference import Reference  # noqa: E402
from benchmarks.workloads import WORKLOADS, Entry  # noqa: E402


@pytest.mark.parametrize("name", WORKLOADS)
def test_direct_and_generated_derivatives_match_the_complex_step(name):
    workload = WORKLOADS[name](1)
    reference = Reference(workload)
    for contender in ["direct", "tangentgen", "jit", "sparse"]:
        if takes(contender, workload):
            result = CONTENDERS[contender].entry(workload).run()
            assert reference.error(result) < reference.tolerance, contender


def test_peak_memory_is_a_small_multiple_of_the_primals():
    workload = WORKLOADS["rosenbrock_100"](1000)
    primal, tangent = (CONTENDERS[name].entry(workload) for name in ("primal", "tangentgen"))
    tangent.run()
    assert peak_bytes(tangent) <= 3 * peak_bytes(primal)


def test_memory_does_not_grow_with_a_loops_steps():
    peaks = []
    for steps in (2, 20):
        workload = dataclasses.replace(WORKLOADS["conduction"](1), constants=(steps,))
        entry = CONTENDERS["tangentgen"].entry(workload)
        entry.run()
        peaks.append(peak_bytes(entry))
    assert peaks[1] < 1.2 * peaks[0]


def giving(result):
    return Contender(
        "", lambda workload: Entry(lambda: result(workload.direct(*workload.inputs)), ())
    )


@pytest.mark.parametrize(
    "contender, failure",
    [
        (giving(lambda matrix: matrix), ""),
        (giving(lambda matrix: matrix * (1 + 1e-6)), "wrong"),
        (giving(lambda matrix: matrix * np.nan), "wrong"),
        (giving(lambda matrix: matrix[None]), "wrong"),
        (giving(lambda matrix: 1 / 0), "fails"),
        (Contender("", None, needs="a_package_that_is_absent"), "missing"),
    ],
)
def test_only_a_right_result_is_timed(contender, failure, monkeypatch):
    monkeypatch.setitem(CONTENDERS, "other", contender)
    workload = WORKLOADS["kinetics"](1)
    result, entry = checked("other", workload, Reference(workload))
    assert (result.failure, entry is None) == (failure, bool(failure))


def test_the_command_prints_the_chosen_rows_and_columns(capsys):
    assert command.main("-w arm -c direct scipy --seconds 0.001".split()) == 0
    printed = capsys.readouterr().out
    assert "| workload | SciPy differences |" in printed and "| `arm` |" in printed
    assert "pendulum" not in printed and "CasADi" not in printed


def test_a_partial_run_does_not_replace_the_manuals_figures(capsys):
    with pytest.raises(SystemExit):
        command.main("-w arm --write".split())
    assert "needs a whole run" in capsys.readouterr().err
