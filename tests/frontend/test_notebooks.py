"""Functions in IPython's magics and in marimo's cells, each run by the real program."""

import subprocess
import sys

import pytest

HOLDS = """
def holds(f, slope, order=1):
    assert abs(tangentgen.derivative(f, order=order)(1.0) - slope) < 1e-12
    print("holds")
"""
CUBE = "def f(x):\n    # a remark\n    return K * np.power(x, 3)\n"
CELLS = [
    f"import asyncio, numpy as np, tangentgen\nK = 2.0{HOLDS}",
    f"%%time\n{CUBE}holds(f, 6)",
    f"%%time\n\n{CUBE.replace('3', '4')}g = f",
    f"%%time\n{CUBE.replace('3', '5')}",
    "holds(g, 8); holds(f, 40, order=2)",
    "assert 'a remark' in tangentgen.source(tangentgen.tangent(g))",
    "%time holds(lambda x:  K * np.square(x), 4)",
    "%timeit -n 1 -r 1 holds(lambda x: K * np.square(x), 4)",
    f"%%timeit -n 1 -r 1 K = 3.0\n{CUBE}holds(f, 9)",
    f"%%prun -q\n{CUBE}holds(f, 6)",
    f"%%capture\n%%time\n{CUBE}",
    "holds(f, 6)",
    f"%pwd\n{CUBE}await asyncio.sleep(0)\nholds(f, 6)",
    "def f(x):\n    %pwd\n    return x * x\nholds(f, 2, order=2)",
    "def f(x):\n    y = %time x * x\n    return y",
    "try: holds(f, 2)\n"
    "except tangentgen.TangentError as error: print('%time' in str(error) and 'holds')",
    f"# a page\f ends\n{CUBE}holds(f, 6)",
]


def run(directory, *words):
    result = subprocess.run(
        [sys.executable, *words], cwd=directory, capture_output=True, text=True, timeout=300
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_ipython_magics(tmp_path):
    pytest.importorskip("IPython")
    program = (
        "from IPython import InteractiveShell\n"
        "from traitlets.config import Config\n"
        "config = Config(HistoryManager={'enabled': False})\n"
        "shell = InteractiveShell.instance(config=config, ipython_dir='.')\n"
        f"for cell in {CELLS!r}: shell.run_cell(cell, store_history=True).raise_error()"
    )
    assert run(tmp_path, "-c", program).split().count("holds") == 12


NOTEBOOK = '''
import marimo

app = marimo.App()

with app.setup:
    import numpy as np
    import tangentgen


@app.function
def cube(x):
    return np.power(x, 3)


@app.function
@tangentgen.derivative
def slope_of_square(x):
    return x * x


@app.cell
def _():
    import numpy as _np

    _k = 2.0

    def _scaled(x):
        """Its lines are
        indented otherwise when marimo compiles them."""
        return _k * _np.square(x) * len("""a
        b""") / 7

    def _power(x, n=3):
        return x * _power(x, n - 1) if n else _k

    def _hiding(x):
        return (lambda _k: _k * np.square(x))(5.0) * _k

    class _Tank:
        def level(self, x):
            self.__area = _k
            return self.__area * cube(x)

    def public(x):
        return _scaled(x) + sum([np.square(v) for v in (x, x)])

    slopes = [tangentgen.derivative(f)(1.0) for f in (_scaled, _power, _hiding, _Tank().level)]
    return public, slopes


@app.cell
def _(public, slopes):
    _found = [*slopes, tangentgen.derivative(public, order=2)(1.0), tangentgen.gradient(cube)(1.0)]
    with open("slopes.txt", "w") as _file:
        print(*map(float, _found), slope_of_square(1.0), file=_file)
    return


if __name__ == "__main__":
    app.run()
'''


@pytest.mark.parametrize(
    "words",
    [
        ["notebook.py"],
        ["-c", "from notebook import app; app.run()"],
        ["-m", "marimo", "export", "html", "notebook.py", "-o", "page.html"],
    ],
    ids=["script", "imported", "kernel"],
)
def test_marimo(tmp_path, words):
    pytest.importorskip("marimo")
    (tmp_path / "notebook.py").write_text(NOTEBOOK)
    run(tmp_path, *words)
    assert (tmp_path / "slopes.txt").read_text() == "4.0 6.0 20.0 6.0 8.0 3.0 2.0\n"
