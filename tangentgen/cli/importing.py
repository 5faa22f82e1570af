"""Importing a file or a dotted module as `import` would."""

import ast
import contextlib
import importlib
import importlib.machinery
import importlib.util
import os
import pkgutil
import re
import sys
import types
import warnings
from collections.abc import Iterator
from pathlib import Path

from tangentgen.cli.errors import CommandError, described, suggestion

# Python, NumPy and the transformer depend on these, so no file of the user's may replace one.
_RESERVED = frozenset({*sys.modules, *sys.builtin_module_names})
_BYTE_ORDER_MARKS = (b"\xff\xfe", b"\xfe\xff", b"\x00\x00\xfe\xff")


def import_target(where: str) -> tuple[types.ModuleType, str]:
    """The module, and a name for it that is the same from every directory."""
    path = Path(os.path.abspath(where))
    is_dotted = all(part.isidentifier() for part in where.split(".")) and path.suffix != ".py"
    if is_dotted and not (path.is_file() and not Path(f"{path}.py").exists()):
        return _import_dotted(where), where
    if path.is_dir():
        if not (path / "__init__.py").is_file():
            raise CommandError(f"{where} is a directory, and no package. Name a file in it.")
        path /= "__init__.py"
    if not path.exists():
        beside = [os.path.join(os.path.dirname(where), p.name) for p in path.parent.glob("*.py")]
        raise CommandError(f"There is no file {where}.{suggestion(where, sorted(beside))}")
    return _import_file(path, where)


def _import_dotted(name: str) -> types.ModuleType:
    with _importing(name, Path.cwd()):
        try:
            return importlib.import_module(name)
        except ModuleNotFoundError as error:
            if not error.name or not f"{name}.".startswith(f"{error.name}."):
                raise
            raise CommandError(_no_module(name, error.name)) from None


def _no_module(name: str, missing: str) -> str:
    package, _, last = missing.rpartition(".")
    parent = sys.modules.get(package)
    if hasattr(parent, last):
        hint = f" Did you mean {package}:{name.removeprefix(f'{package}.')}?"
    else:
        places = getattr(parent, "__path__", []) if package else [os.getcwd()]
        prefix = f"{package}." if package else ""
        hint = suggestion(missing, [each.name for each in pkgutil.iter_modules(places, prefix)])
    return f"There is no file or module {name}.{hint}"


def _import_file(path: Path, where: str) -> tuple[types.ModuleType, str]:
    data = _content(path, where)
    root = _import_root(path, _levels(data, where))
    relative = path.relative_to(root)
    parts = [*relative.parts[:-1], *([] if path.stem == "__init__" else [path.stem])]
    name = ".".join(parts)
    with _importing(where, root, path.parent, Path.cwd()):
        try:
            is_plain = path.suffix == ".py" and "." not in path.stem
            if is_plain and parts and _leads_to(parts[0], root):
                module = importlib.import_module(name)
                if getattr(module, "__file__", None) and path.samefile(str(module.__file__)):
                    return module, relative.as_posix()
            return _run_nameless(path), relative.as_posix()
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            _parsed(data, where)  # it has advice if the fault is in this file's text
            raise


def _content(path: Path, where: str) -> bytes:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise CommandError(f"Cannot read {where}: {error.strerror}.") from None
    if data.startswith(_BYTE_ORDER_MARKS) or b"\0" in data:
        raise CommandError(
            f"{where} is UTF-16 or is not text, so Python cannot import it. Save it as UTF-8."
        )
    if path.suffix == ".ipynb":
        raise CommandError(f"{where} is a notebook. Use tangentgen.source in it, or export it.")
    return data


def _levels(data: bytes, where: str) -> int:
    """How far up its relative imports go. A long file takes seconds to parse, so look first."""
    if not re.search(rb"from[\s\\]*\.", data):
        return 0
    nodes: list[ast.AST] = [_parsed(data, where)]
    for node in nodes:
        nodes += (each for each in ast.iter_child_nodes(node) if not isinstance(each, ast.expr))
    return max((node.level for node in nodes if isinstance(node, ast.ImportFrom)), default=0)


def _parsed(data: bytes, where: str) -> ast.Module:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the import gives them
            return ast.parse(data, where)
    except (SyntaxError, ValueError) as error:
        undecodable = "codec can't decode" in str(error)
        advice = "\nSave it as UTF-8, or give it a coding line." if undecodable else ""
        raise CommandError(f"Cannot import {where}: {described(error)}{advice}") from None
    except (RecursionError, MemoryError):
        raise CommandError(
            f"{where} is nested too deeply for Python to compile. Split its longest expression."
        ) from None


def _import_root(path: Path, levels: int) -> Path:
    """The directory above the file's packages, of which relative imports may need `levels`."""
    root = path.parent
    while root.name and "." not in root.name and (levels > 0 or (root / "__init__.py").is_file()):
        root, levels = root.parent, levels - 1
    return root


def _leads_to(name: str, root: Path) -> bool:
    """Whether `import name` finds what lies in this directory."""
    if name == "__main__":
        return False
    if name in sys.modules:
        spec = getattr(sys.modules[name], "__spec__", None)
    else:
        spec = importlib.util.find_spec(name)
    places = (spec.submodule_search_locations or [spec.origin or ""]) if spec else []
    return any(place and Path(place).parent.resolve() == root.resolve() for place in places)


def _run_nameless(path: Path) -> types.ModuleType:
    """A file that no import reaches, such as `time.py` or `model.v2.py`."""
    name = f"<{path.name.replace('.', ' ')}>"
    loader = importlib.machinery.SourceFileLoader(name, str(path))
    spec = importlib.util.spec_from_file_location(name, path, loader=loader)
    assert spec
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        loader.exec_module(module)
    finally:
        del sys.modules[name]  # so that no generated module tries to import it
    return module


@contextlib.contextmanager
def _importing(where: str, root: Path, *others: Path) -> Iterator[None]:
    """The user's directory stays first on the path, for imports inside the user's functions."""
    directory, argv, no_bytecode = os.getcwd(), sys.argv, sys.dont_write_bytecode
    hidden = {name: sys.modules.pop(name) for name in _shadowed_by(root)}
    sys.path[:] = [str(root), *sys.path, *map(str, others)]
    # Cached bytecode would hide an edit that was made within the same second.
    sys.argv, sys.dont_write_bytecode = [where], True
    importlib.invalidate_caches()
    try:
        yield
    except (CommandError, KeyboardInterrupt):
        raise
    except SystemExit as error:
        raise CommandError(
            f"{where} exited while it was being imported: {described(error)}\n"
            'Put what the script does under `if __name__ == "__main__":`.'
        ) from None
    except BaseException as error:
        raise CommandError(f"Cannot import {where}: {described(error)}") from None
    finally:
        os.chdir(directory)
        sys.argv, sys.dont_write_bytecode = argv, no_bytecode
        replaced = {name for name in hidden if name in sys.modules}
        sys.modules.update({n: m for n, m in hidden.items() if n.split(".")[0] not in replaced})


def _shadowed_by(root: Path) -> list[str]:
    """The loaded modules in whose place a fresh Python would find the user's files."""
    shadowed = {
        name
        for name in list(sys.modules)
        if "." not in name
        and name not in _RESERVED
        and any(map(os.path.isfile, (root / f"{name}.py", root / name / "__init__.py")))
        and not _leads_to(name, root)
    }
    return [name for name in sys.modules if name.split(".")[0] in shadowed]
