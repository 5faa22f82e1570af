"""The order of the packages, and the other rules of docs/architecture.md that code can check."""

import ast
import graphlib
import importlib
import inspect
import re
from pathlib import Path

import pytest

import tangentgen

PACKAGE = Path(tangentgen.__file__).parent
ORDER = (
    "startup errors syntax options tangents ir rules observers frontend analysis forward passes "
    "backends runtime jacobians api inspection __init__ cli makers __main__"
).split()
FILES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted(PACKAGE.rglob("*.py"))
}


def imports_of(module):
    """Wherever they stand: in a function, or under TYPE_CHECKING."""
    for node in ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{module} has a relative import"
            home = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for path in ((home + alias.name).split(".") for alias in node.names):
                if path[0] == "tangentgen":
                    names = (".".join(path[1:end]) for end in range(len(path), 1, -1))
                    yield next((name for name in names if name in FILES), "__init__")


IMPORTS = {module: set(imports_of(module)) - {module} for module in FILES}


def place(module):
    return ORDER.index(module.partition(".")[0])


def test_a_package_imports_only_earlier_ones():
    assert not [(m, other) for m in FILES for other in IMPORTS[m] if place(other) > place(m)]


def test_modules_import_one_way():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) == set(FILES)


def test_the_manual_gives_the_same_order():
    page = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text(encoding="utf-8")
    listed = re.findall(r"(?m)^\| `(\w+)/` \|", page)
    assert listed == [name for name in ORDER if (PACKAGE / name / "__init__.py").exists()]


def test_no_class_has_more_than_two_ancestors_of_ours():
    for name in FILES.keys() - {"__init__", "__main__"}:
        module = importlib.import_module(f"tangentgen.{name}")
        for _, cls in inspect.getmembers(module, inspect.isclass):
            ours = [base for base in cls.__mro__[1:] if base.__module__.startswith("tangentgen")]
            assert len(ours) <= 2, cls


@pytest.mark.parametrize("stage", ["analysis", "forward"])
def test_it_knows_no_mode(stage):
    for module in (name for name in FILES if name.startswith(f"{stage}.")):
        nodes = ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8")))
        read = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
        assert read.isdisjoint({"vector", "observer", "jit", "stored", "is_batched"}), module
