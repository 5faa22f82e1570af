"""What a refusal tells the user to do about a function that has no derivative."""

import contextlib
import inspect
from collections.abc import Sequence
from typing import Any

from tangentgen.frontend.origin import display_name, public_name
from tangentgen.syntax import unused_name

# For each argument of a call: its keyword if it has one, and whether it depends on the inputs.
CallForm = Sequence[tuple[str | None, bool]]

# The code that every function under this decorator shares.
_CONTEXT_MANAGER = contextlib.contextmanager(iter).__code__


def missing_rule(function: object, form: CallForm = (), spelled: str = "") -> str:
    """`spelled` is the user's own name for a function that has none in a module."""
    if getattr(function, "__code__", None) is _CONTEXT_MANAGER:
        return (
            f"{spelled or display_name(function)} is a @contextmanager function, which cannot take "
            "a value that depends on the inputs. Write it as a class with __enter__ and __exit__, "
            "or use try and finally. If that value's derivative does not matter, pass it as "
            "tangentgen.constant(x)."
        )
    return (
        f"There is no rule for {spelled or display_name(function)}, and no Python source of yours "
        f"to differentiate. {remedy(function, form, spelled)}"
    )


def remedy(function: object, form: CallForm, spelled: str = "") -> str:
    """It shows a rule only where the function can be named, and the rule would fit the call."""
    advice = "If its derivative does not matter, pass it tangentgen.constant(x). Otherwise"
    name = spelled or public_name(function)
    is_class = isinstance(function, type) or getattr(function, "__name__", "") == "__init__"
    if not (name and any(moves for _, moves in form)) or is_class:
        return f"{advice} move the call into a function, and give that a rule with tangentgen.rule."
    taken = {name.partition(".")[0], "directions", *(keyword or "" for keyword, _ in form)}
    names, usual = [], iter([] if spelled else _positional_names(function))
    for place, (keyword, _) in enumerate(form):
        wanted = keyword or next(usual, "xyz"[place] if len(form) < 4 else f"x{place}")
        names.append(keyword or unused_name(wanted, taken))
        taken.add(names[-1])
    passed = [f"{n}={n}" if keyword else n for n, (keyword, _) in zip(names, form)]
    # A rule pairs `dx` with `x`, so where the function has both, other names are needed.
    if any(f"{prefix}{each}" in names for each in names for prefix in ("d", "d_")):
        return remedy(None, form)
    tangents = [f"d{each}" for each, (_, moves) in zip(names, form) if moves]
    return (
        f"{advice} write a rule:\n"
        f"    @tangentgen.rule({name})\n"
        f"    def _({', '.join(names + tangents)}):  # its arguments, then their tangents\n"
        f"        return {name}({', '.join(passed)}), ...  # its value, and the tangent of that"
    )


def _positional_names(function: Any) -> list[str]:
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [each.name for each in parameters if each.kind <= each.POSITIONAL_OR_KEYWORD]
