"""Handing a unit to Numba, and turning its failures into refusals at the user's line."""

import ast
import itertools
import re
import warnings
from typing import Any

import numba

from tangentgen.backends.native.by_type import OPTIONS
from tangentgen.backends.native.crossing import holds_record
from tangentgen.backends.native.numba_internals import CPUDispatcher, global_compiler_lock
from tangentgen.backends.native.twins import with_twins
from tangentgen.backends.native.unit import Unit, set_lines
from tangentgen.errors import Location, TangentError

_serial = itertools.count(1)
_STYLE = re.compile(r"\x1b\[[0-9;]*m")
_PREAMBLE = "Failed in ", "- Resolution failure", "During:", "Pass ", "Internal error at"
_FIXED_STORE = (
    "A value that depends on the inputs is stored in a read-only array, or where its derivative "
    "would be lost: in an array of integers, or in a global. Use a float array, or pass the "
    "array in as an argument."
)


class Root(CPUDispatcher):  # type: ignore[misc]
    """A dispatcher also compiles later, for an array with another layout. It never fails raw."""

    unit: Unit

    def _compile_for_args(self, *arguments: Any, **keywords: Any) -> Any:
        # The lock also keeps two of our threads from changing the warning filters at once.
        with global_compiler_lock, warnings.catch_warnings():
            warnings.simplefilter("ignore", numba.NumbaWarning)
            warnings.simplefilter("ignore", numba.NumbaPendingDeprecationWarning)
            try:
                entry = self.compile(tuple(map(self._type_of, arguments)))
            except TangentError:
                raise
            except Exception as error:
                raise self._refusal(error) from None
        if any(holds_record(each.return_type) for each in self.nopython_signatures):
            self.overloads.clear()
            self._clear()
            text = "Compiled code cannot return an object. Return its fields."
            raise self.unit.refusal(text, self.unit.root.node.lineno)
        return entry

    def _type_of(self, argument: Any) -> Any:
        kind = self.typeof_pyval(argument)
        if kind is numba.types.pyobject or (type(argument) is int and abs(argument) >= 2**63):
            raise self.unit.refusal(
                f"Compiled code cannot take this {type(argument).__name__}: {argument!r:.60}. "
                "Pass floats, arrays, or tuples or lists of them, or leave out jit=True.",
                self.unit.root.node.lineno,
            )
        return kind

    def _refusal(self, error: Exception) -> TangentError:
        unit, text = self.unit, _STYLE.sub("", str(error))
        filename = re.escape(self.py_func.__code__.co_filename)
        lines = [int(n) for n in re.findall(rf'{filename}(?:", line | \(|:)(\d+)', text)]
        # Numba names the innermost line first.
        places: dict[str, Location] = {}
        for place in [unit.places[n] for n in lines if unit.is_users(n)]:
            places.setdefault(place.function, place)
        first, *callers = list(places.values()) or [unit.places[unit.root.node.lineno]]
        chain = "".join(f"\n  {place}" for place in callers)
        if re.search(
            r"(setitem\w*|iadd|isub|imul|itruediv|overwrite|writable)\W.{0,30}readonly", text
        ):
            cause = _FIXED_STORE
        else:
            cause = (
                f"Numba cannot compile this line: {_summary(text, unit.prefix)}\n"
                "Write it with what Numba supports, or leave out jit=True."
            )
        return TangentError(f"{cause}\n  {first}" + (f"\nCalled from:{chain}" if chain else ""))


def _summary(text: str, prefix: str) -> str:
    """The sentence of Numba's report that says most."""
    lines = [line.strip() for line in text.splitlines()]
    said = [line for line in lines if line and not line.startswith(_PREAMBLE)]
    ours = [line.removeprefix("TypeError: ") for line in said if line.startswith("TypeError: ")]
    calls = [f"it has no {line[4:]}" for line in said if line.startswith(">>> ")]
    is_call = bool(said) and said[0].startswith("No implementation")
    chosen = (*ours[:1], *calls[:1]) if is_call else said
    sentence = re.sub(rf"{prefix}\d+_", "", next(iter(chosen), "it gives no reason"))
    return re.sub(r"Untyped global name '(\w+)'.*", r"it does not know `\1`.", sentence)[:300]


def load(unit: Unit, *arguments: Any) -> Root:
    """The root, compiled for arguments like these."""
    # A recursive call is linked by the name of its module, which must be a loaded one.
    namespace = {"__name__": __name__, **with_twins(unit.bound)}
    tree = ast.Module([routine.node for routine in unit.routines.values()], [])
    set_lines(tree, unit.root.node.lineno)
    exec(compile(tree, f"<tangentgen compiled #{next(_serial)}>", "exec"), namespace)
    options = {**OPTIONS, "nopython": True, "boundscheck": True}
    root = Root(namespace[unit.root.node.name], targetoptions=dict(options))
    root.unit = unit
    for name in unit.routines:
        namespace[name] = numba.jit(namespace[name], **options, no_cpython_wrapper=True)
    namespace[unit.root.node.name] = root
    root._compile_for_args(*arguments)
    return root
