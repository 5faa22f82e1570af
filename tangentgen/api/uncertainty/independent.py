"""`std=`: a standard uncertainty for each of some independent inputs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tangentgen.api.target import Target, Wrt
from tangentgen.api.uncertainty.entries import Entries, keyed_parts, part_name
from tangentgen.api.uncertainty.inputs import Uncertainties
from tangentgen.errors import TangentError
from tangentgen.jacobians.layout import Layout
from tangentgen.tangents.registry import children, is_sequence
from tangentgen.tangents.tables import holds_numbers, is_table


class Independent:
    def __init__(self, std: Any, target: Target, wrt: Wrt) -> None:
        self.given = _by_parameter(std, target, wrt)
        self.chosen = list(self.given)
        _require_valid(self.given)

    def at(self, inputs: Entries) -> Uncertainties:
        std = np.full(inputs.whole.stop, np.nan)  # which marks those that are not mentioned
        for name, part in inputs.roots.items():
            _fill(std, part, self.given[name], name)
        (entries,) = np.nonzero(~np.isnan(std) & inputs.is_number)
        return Uncertainties(entries, std[entries])


def _by_parameter(std: Any, target: Target, wrt: Wrt) -> dict[str, Any]:
    is_keyed = isinstance(std, Mapping) or is_table(std) and std.ndim == 1
    keys = list(std.keys()) if is_keyed else []
    has_names = bool(keys) and all(key in target.names for key in keys)
    if wrt is None:
        if isinstance(std, Mapping) and not std:
            raise TangentError('std is empty. Name the uncertain inputs, as in std={"x": 0.1}.')
        if isinstance(std, Mapping) or has_names:
            return dict(zip(target.chosen(keys), (std[key] for key in keys)))
        return {only_parameter(target, "std"): std}
    chosen, is_several = target.chosen(wrt), isinstance(wrt, tuple | list)
    if has_names and set(keys) == set(chosen):
        return {name: std[name] for name in chosen}
    if is_keyed and is_several:
        raise TangentError(
            f"wrt names {', '.join(chosen)}, but std names {listed(keys)}. Make them agree, or "
            "leave out wrt."
        )
    if not is_several:
        return {chosen[0]: std}
    if not (is_sequence(std) or np.ndim(std)):
        return dict.fromkeys(chosen, std)
    if len(std) != len(chosen):
        raise TangentError(
            f"std has {len(std)} items, but wrt names {len(chosen)}: {', '.join(chosen)}. Give one "
            "for each."
        )
    return dict(zip(chosen, std))


def only_parameter(target: Target, option: str) -> str:
    """The first of several is not assumed: it is often the abscissa, and its size may even fit."""
    names = [name for name in target.names if name not in ("self", "cls")] or target.names
    parameters = [target.signature.parameters[name] for name in names]
    if not names or all(each.default is not each.empty for each in parameters[1:]):
        return target.chosen(names[0] if names else 0)[0]
    raise TangentError(
        f"Say which parameters of {target.name} {option} belongs to, as in wrt={names[-1]!r} or "
        f"wrt={tuple(names[-2:])!r}. Its parameters are {', '.join(target.names)}."
    )


def listed(labels: Any) -> str:
    shown = [repr(label) for label in list(labels)[:9]]
    return ", ".join(shown[:8]) + (", ..." if len(shown) > 8 else "")


def _require_valid(given: dict[str, Any]) -> None:
    whole = Layout(given, False)
    found = Entries(whole, whole.parts or {})
    for block, name, _ in found.blocks:
        if block.dtype.kind == "c":
            raise TangentError(f"The std of {name} is complex. It must be a real number.")
    is_valid = np.isfinite(found.values) & (found.values >= 0)
    for entry in np.flatnonzero(found.is_number & ~is_valid)[:1]:
        raise TangentError(
            f"The std of {found.name(entry)} is {found.values[entry]}. A standard uncertainty is "
            "finite and not negative; give 0 for an exact input."
        )


def _fill(std: Any, part: Layout, given: Any, name: str) -> None:
    """Enter what is given for one part of an argument."""
    if part.shape is not None:
        own = std[part.start : part.stop].reshape(part.shape)
        if is_table(part.model) and (isinstance(given, Mapping) or is_table(given)):
            _fill_table(own, part.model, given, name)
        else:
            own[...] = _numbers(given, part.shape, name)
    elif not part.blocks:
        # An object of the argument's class has to hold something in its other fields.
        if part.parts != {} and type(given) is not type(part.model) and np.any(given):
            raise TangentError(
                f"{name} is a {type(part.model).__name__}, which cannot be uncertain. Leave it out "
                "of std."
            )
    elif given is None or np.isscalar(given) or getattr(given, "shape", None) == ():
        std[part.start : part.stop] = _numbers(given, (), name)
    else:
        parts = keyed_parts(part)
        for key, item in _items(part, given, name).items():
            if key not in parts:
                raise TangentError(
                    f"The std of {name} has an entry {key!r}, which {name} lacks. It has "
                    f"{listed(parts)}."
                )
            _fill(std, parts[key], item, part_name(name, part.model, key))


def _items(holder: Layout, given: Any, name: str) -> dict[Any, Any]:
    if isinstance(given, Mapping) or is_table(given):
        return dict(given.items())
    if hasattr(given, "_fields"):
        return dict(zip(given._fields, given))
    if type(given) is type(holder.model) and not is_sequence(given):
        return dict(children(given))
    keys = list(keyed_parts(holder))
    is_listed = is_sequence(given) or isinstance(given, np.ndarray)
    if is_sequence(holder.model) and is_listed and len(given) == len(keys):
        return dict(zip(keys, given))
    raise TangentError(
        f"{name} is a {type(holder.model).__name__}, so its std is one number, or a dictionary "
        f"with some of the keys {listed(keys)}."
    )


def _numbers(given: Any, shape: tuple[int, ...], name: str) -> Any:
    layout = Layout(given, True)
    is_text = is_table(given) and not Entries(layout, {}).is_number.all()
    if layout.shape is None or is_text:
        wanted = f"a number or an array of shape {shape}" if shape else "a number"
        raise TangentError(f"The std of {name} must be {wanted}, not {given!r:.60}.")
    try:
        return np.broadcast_to(layout.flat(given).reshape(layout.shape), shape)
    except ValueError:
        own = f"has shape {shape}" if shape else "is one number"
        raise TangentError(
            f"{name} {own}, but its std has shape {layout.shape}. Give one number, or one for each "
            "entry."
        ) from None


def _fill_table(own: Any, table: Any, given: Any, name: str) -> None:
    """Labels are matched, never positions. A dictionary may leave some out."""
    if table.ndim == 1 and is_table(given):
        own[...] = _numbers(_aligned(given, table, name), table.shape, name)
        return
    labels = table.axes[-1]
    for key, item in given.items():
        if key not in labels:
            raise TangentError(
                f"The std of {name} has an entry {key!r}, which {name} lacks. It has "
                f"{listed(labels)}."
            )
        inner = part_name(name, {}, key)
        if table.ndim == 2 and len(table) and not holds_numbers(table[key]).any():
            raise TangentError(f"{inner} holds no numbers, so it cannot be uncertain.")
        if table.ndim == 2 and is_table(item):
            item = _aligned(item, table, inner)
        own.T[labels.get_loc(key)] = _numbers(item, table.shape[:-1], inner)


def _aligned(given: Any, table: Any, name: str) -> Any:
    if given.index.equals(table.index):
        return given
    if not given.index.is_unique:
        raise TangentError(f"The std of {name} repeats a label, and has another index than {name}.")
    if len(missing := table.index[~table.index.isin(given.index)]):
        raise TangentError(
            f"The std of {name} lacks the labels {listed(missing)}. Give it the index of {name}, "
            "or pass an array to go by position."
        )
    return given.reindex(table.index)
