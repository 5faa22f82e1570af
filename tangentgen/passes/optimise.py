"""From an instruction for each operation to the code that a person would write."""

import functools
from collections.abc import Iterator

from tangentgen.ir.procedure import Procedure
from tangentgen.passes.closures import close_nested
from tangentgen.passes.coalesce import coalesce
from tangentgen.passes.cse import share_common_values
from tangentgen.passes.dce import remove_dead_code
from tangentgen.passes.inline import inline_temporaries


def optimise(procedure: Procedure, for_people: bool = False) -> Iterator[None]:
    """Pauses after each pass. A nested procedure comes first: what it still reads must be kept."""
    inline = functools.partial(inline_temporaries, splits=for_people)
    for each in procedure.with_nested():
        for run in close_nested, share_common_values, remove_dead_code, inline, coalesce:
            run(each)
            yield
