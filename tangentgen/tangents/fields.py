"""The fields of an instance of a Python class, read and written without running its code."""

import re
import sys
import types
from typing import Any


def has_fields(value: Any) -> bool:
    return is_plain_class(type(value))


def is_plain_class(kind: Any) -> bool:
    """Whether the tangent of an instance can be a shadow with the same fields."""
    package = kind.__module__.partition(".")[0]
    if package == "scipy":  # those that are left out have rules, or keep compiled state
        ruled = r"numpy|.*\.(sparse|optimize|_ivp|_ode|_ccallback|_interpolate|_bsplines|_fitpack"
        ruled += r"|_ndbspline|_rgi|Rotation$|RigidTransform|(multi_)?rv_generic|rv_frozen"
        ruled += r"|multivariate_normal_frozen|dirichlet_frozen)"
        names = [f"{base.__module__}.{base.__name__}" for base in kind.__mro__]
        is_ruled = hasattr(kind, "__members__") or any(re.match(ruled, name) for name in names)
        return is_python_class(kind) and not is_ruled
    if package in sys.stdlib_module_names or package in ("numpy", "numba", "pandas", "tangentgen"):
        is_made = kind.__module__ == "types" and hasattr(kind, "__dataclass_fields__")
        return is_made or kind.__name__ in ("SimpleNamespace", "FixedObject", "BoundArguments")
    if package == "matplotlib" and hasattr(kind, "draw"):
        return False  # each part of a figure leads to all the others
    is_table = hasattr(kind, "__pandas_priority__")
    return is_python_class(kind) and not (is_table or hasattr(kind, "__members__"))


def is_python_class(kind: Any) -> bool:
    """Whether none of its bases is compiled: all are on the heap, and none is immutable."""
    return all(base.__flags__ & 0x300 == 0x200 for base in kind.__mro__[:-1])


def own_dictionary(value: Any) -> Any:
    return object.__getattribute__(value, "__dict__") if type(value).__dictoffset__ else {}


def fields_of(value: Any) -> dict[str, Any]:
    """An object's own attributes, slots included. None of the class's code runs."""
    fields = dict(own_dictionary(value))
    for base in type(value).__mro__:
        for name, slot in vars(base).items() if "__slots__" in vars(base) else ():
            if isinstance(slot, types.MemberDescriptorType):
                try:
                    fields[name] = slot.__get__(value)
                except AttributeError:
                    continue
    return fields


def put_field(owner: Any, name: str, item: Any) -> None:
    """Store an attribute past `__setattr__` and any setter."""
    slot = declared_in(type(owner), name)
    if isinstance(slot, types.MemberDescriptorType):
        slot.__set__(owner, item)
    else:
        own_dictionary(owner)[name] = item


def drop_field(owner: Any, name: str) -> None:
    """Remove an attribute, if it is there, past `__delattr__` and any deleter."""
    slot = declared_in(type(owner), name)
    if name not in fields_of(owner):
        return
    if isinstance(slot, types.MemberDescriptorType):
        slot.__delete__(owner)
    else:
        del own_dictionary(owner)[name]


def declared_in(kind: Any, name: str) -> Any:
    """An attribute as it stands in a class or one of its bases, or None."""
    for base in kind.__mro__:
        if name in vars(base):
            return vars(base)[name]
    return None


def new_shadow(kind: Any) -> Any:
    """An empty object to hold the tangents of an instance's fields."""
    if kind is types.SimpleNamespace or hasattr(kind, "__del__"):
        return types.SimpleNamespace()
    return object.__new__(kind)
