"""Tangents that do not exist, and that matter only if the function goes on to use them."""


def explain_nan(reason: str) -> None:
    """The caller has put NaN where no finite tangent is right. `reason` names the remedy."""
