"""Stage 4: from a line for each operation to the code that a person would write."""

import ast

from tangentgen.tidy.dead import remove_dead_code
from tangentgen.tidy.inline import inline_temporaries
from tangentgen.tidy.notes import Draft
from tangentgen.tidy.polish import polish
from tangentgen.tidy.share import share_common_values


def tidy(body: list[ast.stmt], draft: Draft, kept: set[str]) -> list[ast.stmt]:
    """`kept` names the tangents that other functions read."""
    share_common_values(body, draft, kept)
    remove_dead_code(body, draft, kept)
    inline_temporaries(body, draft, kept)
    polish(body, draft, kept)
    return body or [ast.Pass()]
