"""The one safe way for a helper to branch on a tangent."""

from typing import Any

from tangentgen.tangents.zeros import is_zero


def moves(tangent: Any) -> bool:
    """Whether a term with this factor counts: it, or a derivative being taken of it, is not 0."""
    return not is_zero(tangent)


def moves_tangent(tangent: Any, dtangent: Any, directions: int | None) -> tuple[bool, None]:
    return moves(tangent) or moves(dtangent), None
