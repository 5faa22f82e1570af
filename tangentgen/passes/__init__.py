"""From a line for each operation to the code that a person would write."""

import ast

from tangentgen.passes.coalesce import polish
from tangentgen.passes.cse import share_common_values
from tangentgen.passes.dce import remove_dead_code
from tangentgen.passes.inline import inline_temporaries
from tangentgen.passes.notes import Draft


def tidy(body: list[ast.stmt], draft: Draft, kept: set[str]) -> list[ast.stmt]:
    """`kept` names the tangents that other functions read."""
    share_common_values(body, draft, kept)
    remove_dead_code(body, draft, kept)
    inline_temporaries(body, draft, kept)
    polish(body, draft, kept)
    return body or [ast.Pass()]
