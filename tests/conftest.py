import gc
import importlib.util
import itertools
import os
import sys
import textwrap

import pytest

from tangentgen.backends import passes

passes.VERIFY = True
os.environ["TANGENTGEN_CACHE_DIR"] = "off"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for workers, which have one core each
_serial = itertools.count()


def pytest_collection_finish():
    """Walking the tests and their samples again and again would slow the run."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture
def module_from(tmp_path):
    """Write text to a file and import it."""
    names = []

    def load(text, name=None):
        names.append(name := name or f"written_{next(_serial)}")
        path = tmp_path / f"{name}.py"
        path.write_text(textwrap.dedent(text), encoding="utf-8")
        spec = importlib.util.spec_from_file_location(name, path)
        sys.modules[name] = module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return module

    yield load
    for name in names:
        sys.modules.pop(name, None)
