"""The stages in order, for one run of statements and one kind of call."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import tangentgen.backends.native.library  # noqa: F401 (it registers the lowerings)
from tangentgen.backends import passes
from tangentgen.backends.native.fusion.dead_code import remove_dead_code
from tangentgen.backends.native.fusion.inlining import inline_arrays, share_equal_arrays
from tangentgen.backends.native.fusion.nests import form_nests, place_allocations
from tangentgen.backends.native.fusion.undo import undo_for
from tangentgen.backends.native.graph.nodes import forget_nodes
from tangentgen.backends.native.graph.operations import Allocate, Foreign, each_operation
from tangentgen.backends.native.llvm import machine
from tangentgen.backends.native.llvm.builtin import builtin_for
from tangentgen.backends.native.llvm.region import Fused, module_for
from tangentgen.backends.native.llvm.text import Module
from tangentgen.backends.native.reading.region import Statements, stage
from tangentgen.backends.native.staging.inputs import History
from tangentgen.backends.native.staging.signals import Unsupported
from tangentgen.backends.pipeline import transforming
from tangentgen.errors import TangentError

_MOST_LINES = 60_000
_MOST_KEPT = 31 * 2**20  # bytes; the C library heeds no block above 32 MB


@dataclass
class Lowered:
    module: Module
    footprint: int  # about how many bytes its arrays take

    def load(
        self, otherwise: Callable[..., Any], in_python: Callable[..., Any]
    ) -> Callable[..., Any]:
        # The GNU C library gives free memory back to the system, and each call would pay to map it
        # again. It keeps up to twice the largest block that it has seen freed.
        np.empty(min(self.footprint, _MOST_KEPT), np.uint8)
        with _failing_softly():
            return builtin_for(self.module, otherwise, in_python)


@contextlib.contextmanager
def _failing_softly() -> Iterator[None]:
    """A fault of the compiler leaves the statements to Python, except in the tests."""
    try:
        yield
    except (Unsupported, TangentError):
        raise
    except Exception as error:
        if passes.VERIFY and not isinstance(error, RecursionError):
            raise
        raise Unsupported(f"the compiler failed on it ({error!r:.80})") from error
    finally:
        forget_nodes()


def lower(statements: Statements, values: Sequence[Any], history: History) -> Lowered:
    with transforming(), _failing_softly():
        return _lowered(statements, values, history)


def _lowered(statements: Statements, values: Sequence[Any], history: History) -> Lowered:
    staged = stage(statements, values, history)
    block = staged.block
    share_equal_arrays(block)
    remove_dead_code(block)
    inline_arrays(block)
    remove_dead_code(block)
    form_nests(block)
    needed = remove_dead_code(block)
    place_allocations(block)
    undo = undo_for(block, staged.inputs.writable, statements.runs_once)
    module = module_for(Fused(block, staged.inputs, undo, needed), machine.has_fma())
    if module.text.count("\n") > _MOST_LINES:
        raise Unsupported("it is too long to compile quickly")
    operations = list(each_operation(block))
    buffers = [each.buffer for each in operations if isinstance(each, Allocate)]
    buffers += [
        buffer for each in operations if isinstance(each, Foreign) for buffer in each.outputs
    ]
    return Lowered(module, sum(buffer.estimated_bytes for buffer in buffers))
