"""One loop that does several elementwise operations, and their sums and stores."""

import ast
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba.extending import intrinsic

from tangentgen import syntax
from tangentgen.backends.native.by_type import by_type, is_array, jitted, types
from tangentgen.backends.native.compiled_structure import may_overlap, read_only
from tangentgen.backends.native.twins import with_twins
from tangentgen.backends.native.unit import Unit
from tangentgen.tangents.arrays import broadcast_like

# Terms are summed in blocks, which keeps the rounding error near that of NumPy's pairwise sum.
_BLOCK = 1024
_ELEMENTS = types.float64, types.int64, types.boolean


@dataclass(frozen=True)
class Output:
    step: str
    reduction: Any = None  # np.sum or np.mean; without one the result is an array
    into: str = ""  # an input that the array may be written straight to


def _add_in_any_order(context: Any, total: Any, term: Any) -> Any:
    """Only this addition may be reordered, so that LLVM keeps a sum in each lane."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(*arguments, flags=["reassoc"])

    return types.float64(types.float64, types.float64), lower


@jitted
def _broadcast_length(lengths: Any, counts: Any) -> int:
    common = 1
    for length, is_counted in zip(lengths, counts):
        if is_counted and length != 1:
            if common != 1 and common != length:
                raise ValueError("operands could not be broadcast together")
            common = length
    return common


@jitted
def _fitted(array: Any, length: int) -> Any:
    """Contiguous and of this length. An array that cannot broadcast to it is not being used."""
    if len(array) == length:
        return read_only(np.ascontiguousarray(array))
    result = np.empty(length, array.dtype)
    for place in range(length):
        result[place] = array[0] if len(array) else 0
    return read_only(result)


@jitted
def _is_in_the_way(target: Any, source: Any) -> Any:
    """Each element may be computed from its own old value, but from no other of the target's."""
    is_same = target.ctypes.data == source.ctypes.data and target.itemsize == source.itemsize
    return may_overlap(target, source) and not is_same


@by_type
def setitem_unless_written(target: Any, values: Any) -> Any:
    """`target[...] = values`, for a new array or for the target itself."""

    def general(target: Any, values: Any) -> None:
        target[...] = values

    def vectors(target: Any, values: Any) -> None:
        if len(target) != len(values):
            if len(values) != 1:
                raise ValueError("could not broadcast the values to the shape of their target")
            target[:] = values[0]
        elif target.ctypes.data != values.ctypes.data:
            for place in range(len(target)):
                target[place] = values[place]

    return vectors if all(is_array(a) and a.ndim == 1 for a in (target, values)) else general


_TOOLS = {
    "np": np,
    "add_in_any_order": intrinsic(_add_in_any_order),
    "broadcast_length": _broadcast_length,
    "fitted": _fitted,
    "is_in_the_way": _is_in_the_way,
}


class Kernel:
    """`steps` name one operation each, in order, on inputs and earlier steps."""

    def __init__(
        self, unit: Unit, inputs: list[str], steps: dict[str, ast.expr], outputs: list[Output]
    ) -> None:
        self.inputs, self.steps, self.outputs = inputs, steps, outputs
        self._on_numbers = _for_numbers(unit, steps)
        self._reductions = {o: unit.refer(o.reduction).id for o in outputs if o.reduction}
        names = {n for step in steps.values() for n in syntax.names_in(step)}
        used = [*names, *self._reductions.values()]
        self._scope = with_twins({n: unit.bound[n] for n in used if n in unit.bound}) | _TOOLS

    def function(self) -> Any:
        """It takes the inputs and returns the outputs. Only Numba knows their exact types."""

        def fused(*kinds: Any) -> Any:
            named = dict(zip(self.inputs, kinds))
            suits = self._suits(named) and all(
                types.unliteral(getattr(kind, "dtype", kind)) in _ELEMENTS
                and getattr(kind, "ndim", 1)
                for kind in kinds
            )
            body = self._loop(named) if suits else self._unfused()
            scope = dict(self._scope)
            exec(f"def fused({', '.join(self.inputs)}):\n{indented(body)}", scope)
            return scope["fused"]

        return by_type(fused)

    def _sources(self, step: str) -> set[str]:
        found = {step}
        for name in reversed(self.steps):
            found.update(syntax.names_in(self.steps[name]) if name in found else ())
        return found

    def _unfused(self) -> list[str]:
        results = [
            f"{self._reductions[o]}({o.step})" if o.reduction else o.step for o in self.outputs
        ]
        lines = [f"{name} = {ast.unparse(step)}" for name, step in self.steps.items()]
        return [*lines, f"return {', '.join(results)},"]

    def _suits(self, kinds: dict[str, Any]) -> bool:
        arrays = {name for name, kind in kinds.items() if is_array(kind)}
        return all(kinds[name].ndim == 1 for name in arrays) and all(
            self._sources(output.step) & arrays for output in self.outputs
        )

    def _loop(self, kinds: dict[str, Any]) -> list[str]:
        """With shapes that differ, each output has its own, and takes its own turn."""
        sources = [self._sources(output.step) for output in self.outputs]
        arrays = [n for n in kinds if is_array(kinds[n]) and any(n in each for each in sources)]
        counts = tuple(tuple(name in each for name in arrays) for each in sources)
        results = [
            f"out{n} / size" if output.reduction is np.mean else f"out{n}"
            for n, output in enumerate(self.outputs)
        ]
        turn = [
            *self._one_turn(arrays, counts, kinds),
            *(f"if turn == 0 or turn == {n}: result{n} = {text}" for n, text in enumerate(results)),
            "turn += 1",
            f"if is_even or turn == {len(self.outputs)}: break",
        ]
        return [
            *self._measuring(arrays, counts, kinds),
            "turn = 0",
            "while True:",
            indented(turn),
            f"return {', '.join(f'result{n}' for n in range(len(results)))},",
        ]

    def _measuring(self, arrays: list[str], counts: Any, kinds: dict[str, Any]) -> list[str]:
        """`counts` says for each output which of the arrays it is made from."""
        return [
            f"lengths = {''.join(f'len({name}), ' for name in arrays)}",
            f"is_even = True{''.join(f' and len({name}) == lengths[0]' for name in arrays[1:])}",
        ]

    def _one_turn(self, arrays: list[str], counts: Any, kinds: dict[str, Any]) -> list[str]:
        return [
            f"size = n = lengths[0] if is_even else broadcast_length(lengths, {counts}[turn])",
            *(f"all{name} = fitted({name}, n)" for name in arrays),
            *(
                f"out{n} = {self._start(each, arrays, kinds)}"
                for n, each in enumerate(self.outputs)
            ),
            *self._along(arrays, dict.fromkeys(arrays, "i"), "i"),
        ]

    def _new(self, output: Output, shape: str) -> str:
        if output.reduction:
            return "0.0"
        return f"np.empty({shape}, np.{'bool_' if self._is_mask(output) else 'float64'})"

    def _is_mask(self, output: Output) -> bool:
        return isinstance(self.steps.get(output.step), ast.Compare)

    def _start(self, output: Output, arrays: list[str], kinds: dict[str, Any]) -> str:
        new = self._new(output, "n")
        if self._is_mask(output) or kinds.get(output.into) != types.float64[::1]:
            return new
        clear = "".join(f" and not is_in_the_way({output.into}, all{name})" for name in arrays)
        return f"{output.into} if is_even and len({output.into}) == n{clear} else {new}"

    def _along(self, arrays: list[str], reads: dict[str, str], place: str) -> list[str]:
        """The loop over `i`. `reads` has the index into each array, and `place` into outputs."""
        elements: dict[str, ast.expr] = {name: syntax.name(f"one{name}") for name in arrays}
        lines = [f"one{name} = all{name}[{index}]" for name, index in reads.items()]
        lines += [
            f"{name} = {ast.unparse(syntax.substitute(step, elements))}"
            for name, step in self._on_numbers.items()
        ]
        sums = [n for n, output in enumerate(self.outputs) if output.reduction]
        for n, output in enumerate(self.outputs):
            term = f"one{output.step}" if output.step in arrays else output.step
            added = f"part{n} = add_in_any_order(part{n}, {term})"
            lines.append(added if output.reduction else f"out{n}[{place}] = {term}")
        block = [
            *(f"part{n} = 0.0" for n in sums),
            # An unsigned index needs no test for counting from the end.
            f"for i in range(np.uint64(first), np.uint64(min(first + {_BLOCK}, n))):",
            indented(lines),
            *(f"out{n} += part{n}" for n in sums),
        ]
        return [f"for first in range(0, n, {_BLOCK}):", indented(block)]


def indented(lines: list[str]) -> str:
    return textwrap.indent("\n".join(lines), "    ")


def _for_numbers(unit: Unit, steps: dict[str, ast.expr]) -> dict[str, ast.expr]:
    """The same steps for one element of each array."""
    result = {}
    for name, step in steps.items():
        if isinstance(step, ast.Call) and unit.meaning(step.func) is np.where:
            step = ast.IfExp(*step.args)
        elif isinstance(step, ast.Call) and unit.meaning(step.func) is broadcast_like:
            step = step.args[0]
        elif isinstance(step, ast.BinOp) and isinstance(step.op, ast.Pow):
            exponent = syntax.literal_number(step.right)
            if not (type(exponent) is int and 0 <= exponent <= 8):
                real = ast.BinOp(step.right, ast.Mult(), ast.Constant(1.0))
                step = ast.BinOp(step.left, step.op, real)
        result[name] = step
    return result
