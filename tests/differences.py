"""Central differences over any structure of numbers: the reference for whole programs."""

import copy

import numpy as np


def parts(value):
    """The items of a container or the fields of an object, by key; None for anything else."""
    if isinstance(value, dict):
        return value
    if isinstance(value, list | tuple):
        return dict(enumerate(value))
    names = getattr(value, "__dataclass_fields__", None)
    return names and {name: getattr(value, name) for name in names if hasattr(value, name)}


def mapped(change, value, *others):
    """The structure with each real number and array changed. `others` have that structure too."""
    if isinstance(value, float) or (isinstance(value, np.ndarray) and value.dtype.kind == "f"):
        return change(value, *others)
    if (inner := parts(value)) is None:
        return copy.copy(value)
    new = {
        key: mapped(change, item, *(parts(o)[key] for o in others)) for key, item in inner.items()
    }
    if isinstance(value, dict):
        return new
    return type(value)(new.values()) if type(value) in (list, tuple) else type(value)(*new.values())


def flat(value, like=None):
    """The real numbers of a result, or those of its tangent given the result, as one vector."""
    like = value if like is None else like
    if (inner := parts(like)) is not None:
        return np.concatenate([[], *(flat(parts(value)[key], item) for key, item in inner.items())])
    return np.ravel(value) if np.asarray(like).dtype.kind in "fi" else np.empty(0)


def random_seeds(arguments, seed=0):
    """A tangent for each argument, with None for those that hold no real number."""
    random = np.random.default_rng(seed)

    def draw(value):
        numbers = random.uniform(0.5, 1.5, np.shape(value))
        order = "F" if np.ndim(value) > 1 and value.flags.f_contiguous else "C"
        return np.asarray(numbers, order=order) if isinstance(value, np.ndarray) else float(numbers)

    return tuple(None if isinstance(a, int | str) else mapped(draw, a) for a in arguments)


def moved(arguments, seeds, step):
    def move(value, seed):
        if not isinstance(value, np.ndarray):
            return value + step * seed
        shifted = value.copy("K")  # a view or a copy may hang on the layout
        shifted += step * seed
        return shifted

    return [copy.deepcopy(a) if s is None else mapped(move, a, s) for a, s in zip(arguments, seeds)]


def slope(function, arguments, seeds, step=1e-4):
    """To fourth order in the step."""
    far_down, down, up, far_up = (
        flat(function(*moved(arguments, seeds, k * step))) for k in (-2, -1, 1, 2)
    )
    return (8 * (up - down) - (far_up - far_down)) / (12 * step)
