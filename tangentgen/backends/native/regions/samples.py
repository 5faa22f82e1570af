"""What a function that compiles whole returns, found without running it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tangentgen.backends.native.graph.bounds import example_of
from tangentgen.backends.native.graph.nodes import forget_nodes
from tangentgen.backends.native.graph.operations import Boxed, Exit, each_operation
from tangentgen.backends.native.reading.region import Statements, stage
from tangentgen.backends.native.staging.inputs import History
from tangentgen.backends.native.staging.signals import Unsupported
from tangentgen.backends.native.staging.values import Number
from tangentgen.backends.pipeline import transforming


def sample_result(statements: Statements, values: Sequence[Any]) -> Any:
    """Zeros with the result's structure, types and numbers of axes."""
    with transforming():
        try:
            block = stage(statements, values, History(is_made_up=True)).block
            samples = [_sample(op.boxed) for op in each_operation(block) if isinstance(op, Exit)]
        finally:
            forget_nodes()
    if not samples:
        raise Unsupported("it raises an error for such arguments")
    return max(samples, key=lambda sample: repr(sample).count("."))  # floats hold integers too


def _sample(boxed: Boxed) -> Any:
    if boxed.kind == "number":
        return Number(*boxed.nodes).classes[-1](0)
    if boxed.kind == "array":
        shape = boxed.nodes[1 : len(boxed.nodes) // 2]
        return np.zeros([example_of(length) or 1 for length in shape], boxed.data[0])
    if boxed.kind in ("tuple", "list"):
        return tuple(map(_sample, boxed.parts))
    if boxed.kind != "constant":
        raise Unsupported("it returns something other than numbers, arrays and tuples")
    return boxed.data
