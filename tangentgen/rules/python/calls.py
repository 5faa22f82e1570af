"""Calls, attributes and contexts whose details are known only at run time."""

import builtins
import inspect
import numbers
import sys
import types
from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.tangents.arrays import zero_beside
from tangentgen.tangents.fields import declared_in, fields_of, has_fields, own_dictionary, put_field
from tangentgen.tangents.zeros import FixedObject, check_fixed_store, require_zero, shared_zero


def argument_layout(function: Any, count: int, keywords: Any) -> list[tuple[str, Any]]:
    """Where each parameter's value comes from in a call with these arguments."""
    signature = inspect.signature(function, follow_wrapped=False)
    bound = signature.bind(*range(count), **{name: name for name in keywords}).arguments
    layout: list[tuple[str, Any]] = []
    for name, parameter in signature.parameters.items():
        if parameter.kind is parameter.VAR_POSITIONAL:
            layout.append(("*", bound.get(name, ())))
        elif parameter.kind is parameter.VAR_KEYWORD:
            layout.append(("**", tuple(bound.get(name, ()))))
        elif name in bound:
            layout.append(("position" if isinstance(bound[name], int) else "keyword", bound[name]))
        else:
            layout.append(("default", name))
    return layout


def default_of(function: Any, name: str) -> Any:
    """The default value of a parameter."""
    code, defaults = function.__code__, function.__defaults__ or ()
    position = code.co_varnames.index(name) - code.co_argcount
    return defaults[position] if position < 0 else function.__kwdefaults__[name]


def default_tangent(function: Any, twin: Any, name: str, directions: int | None = None) -> Any:
    """The tangent of a parameter's default. A nested function's twin keeps those."""
    kept = getattr(twin, "default_tangents", {})
    return kept[name] if name in kept else shared_zero(default_of(function, name), directions)


def flat_arguments(
    function: Any,
    twin: Any,
    args: Any,
    kwargs: Any,
    dargs: Any,
    dkwargs: Any,
    directions: int | None = None,
) -> list[Any]:
    """A value for each parameter, then a tangent for each: what a tangent function takes."""
    values: list[Any] = []
    tangents: list[Any] = []
    for source, key in argument_layout(function, len(args), list(kwargs)):
        if source == "*":
            values.append(tuple([args[i] for i in key]))
            tangents.append(tuple([or_zero(dargs[i], args[i], directions) for i in key]))
        elif source == "**":
            values.append({k: kwargs[k] for k in key})
            tangents.append({k: or_zero(dkwargs[k], kwargs[k], directions) for k in key})
        elif source == "position":
            values.append(args[key])
            tangents.append(or_zero(dargs[key], args[key], directions))
        elif source == "keyword":
            values.append(kwargs[key])
            tangents.append(or_zero(dkwargs[key], kwargs[key], directions))
        else:
            values.append(default_of(function, key))
            tangents.append(default_tangent(function, twin, key, directions))
    return values + tangents


def call_without_tangents(function: Any, args: Any, kwargs: Any, directions: int | None) -> Any:
    if isinstance(function, str):
        value = getattr(args[0], function)(*args[1:], **kwargs)
    else:
        value = function(*args, **kwargs)
    return value, zero_beside(value, [function, *args, *kwargs.values()], directions)


def or_zero(tangent: Any, value: Any, directions: int | None = None) -> Any:
    """The tangent, with None made a real zero."""
    return shared_zero(value, directions) if tangent is None else tangent


def has_own_field(value: Any, name: str) -> bool:
    return name in own_dictionary(value) or name in fields_of(value)


def own_field(value: Any, name: str) -> Any:
    own = own_dictionary(value)
    return own[name] if name in own else fields_of(value)[name]


def field_tangent(value: Any, shadow: Any, name: str, directions: int | None = None) -> Any:
    """The tangent of an attribute that may be the instance's own or its class's."""
    if isinstance(value, dict) and isinstance(shadow, dict) and name in value:
        return shadow[name]  # SciPy's results offer their entries as attributes
    named = *getattr(type(value), "_fields", ()), *getattr(type(value), "_extra_fields", ())
    if shadow is not None and isinstance(value, tuple) and name in named:
        return getattr(shadow, name)
    if shadow is not None and name == "__dict__":
        return object.__getattribute__(shadow, "__dict__")
    declared = declared_in(type(value), name)
    is_slot = isinstance(declared, types.MemberDescriptorType)
    is_computed = hasattr(declared, "__get__") and not is_slot
    if has_own_field(shadow, name) and not (is_computed and hasattr(declared, "__set__")):
        return own_field(shadow, name)
    if isinstance(shadow, np.ndarray) and not isinstance(value, np.ndarray | numbers.Number):
        require_zero(shadow, f"There is no rule for {type(value).__name__}.{name}.")  # a spline
    is_hooked = has_fields(value) and declared is None and not has_own_field(value, name)
    if (is_computed and name not in getattr(value, "_fields", ())) or is_hooked:
        raise TangentError(
            f"{type(value).__name__}.{name} is computed, and this module was generated without "
            "knowing the class. Annotate the parameter with it and generate the module again."
        )
    return shared_zero(getattr(value, name), directions)


def set_field(shadow: Any, name: str, tangent: Any) -> None:
    """Store the tangent of an attribute, past the class's own `__setattr__` and setters."""
    if isinstance(shadow, FixedObject) or shadow is None:
        check_fixed_store(tangent)
    if shadow is not None:
        put_field(shadow, name, tangent)


def run_constant_text(runner: str, text: Any, module: Any, active: Any, reason: str) -> Any:
    """`eval` or `exec` as the original function would run it, unless it reads an active value."""
    pending = [compile(text.strip(), "<string>", runner) if isinstance(text, str) else text]
    for code in pending:
        if set(code.co_names) & {*active, "locals", "vars", "eval", "exec"}:
            raise TangentError(reason)
        pending += [item for item in code.co_consts if isinstance(item, types.CodeType)]
    return getattr(builtins, runner)(pending[0], module, sys._getframe(1).f_locals)


def require_write_only(file: Any, tangents: Any, reason: str) -> None:
    """Refuse to write an active value where it could be read back without its derivative."""
    if file not in (None, sys.stdout, sys.stderr) and getattr(file, "readable", bool)():
        require_zero(tangents, reason)


def require_plain(*values: Any) -> None:
    """Refuse an object in place of a number, an array or a built-in container."""
    for value in values:
        if has_fields(value) and any(hasattr(value, f"__{op}__") for op in ("add", "mul", "neg")):
            raise TangentError(
                f"{type(value).__name__} defines its own arithmetic, and this module was generated "
                "for numbers and arrays. Annotate the parameter and generate the module again."
            )


def require_default(value: Any, default: Any, reason: str) -> None:
    if value is not default and (default is None or np.ndim(value) > 0 or value != default):
        raise TangentError(reason)


def require_pair(value: Any, reason: str) -> None:
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise TangentError(reason)


def require_plain_arrays(*values: Any) -> None:
    """Refuse masked arrays, matrices and tables, whose arithmetic is their own."""
    for each in values:
        is_dense = hasattr(each, "__getitem__") and not hasattr(each, "nnz")
        if isinstance(each, list | tuple | dict):
            require_plain_arrays(*(each.values() if isinstance(each, dict) else each))
        elif is_dense and hasattr(getattr(each, "__mul__", None), "__code__"):
            advice = "Use np.asarray without gaps, or annotate a table's class."
            raise TangentError(f"A {type(each).__name__} is refused. {advice}")


def require_plain_parts(value: Any, *names: str) -> None:
    """The same, throughout an object, or in its entries or attributes of these names."""
    pending, seen = [value], set()
    if names and hasattr(type(value), "keys"):
        pending = [value[name] for name in names if name in value]
    elif names and set(names) <= set(getattr(value, "__dict__", ())):
        pending = [vars(value)[name] for name in names]
    for part in pending:
        if type(part) in (float, int) or callable(part) or id(part) in seen:
            continue
        seen.add(id(part))
        if hasattr(type(part), "__array__"):
            require_plain_arrays(part)
        elif isinstance(part, list | tuple | dict):
            pending += part.values() if isinstance(part, dict) else part
        elif type(part).__name__ != "module":
            pending += getattr(part, "__dict__", {}).values()
            pending += [getattr(part, name, None) for name in getattr(part, "__slots__", ())]


def require_plain_items(*values: Any, loops: bool = False) -> None:
    """Refuse a class that computes its items, since its tangent is indexed as it is."""
    for each in values:
        if isinstance(each, list | tuple):
            require_plain_items(*each, loops=loops)
        elif loops and isinstance(each, dict) and any(hasattr(k, "real") for k in each):
            raise TangentError("This module would take the keys of a dictionary for its items.")
        elif not (hasattr(each, "keys") or hasattr(each, "strides")):
            methods = [getattr(each, name, None) for name in ("__getitem__", "__iter__")]
            if any(hasattr(method, "__code__") for method in methods):
                raise TangentError(
                    f"This module cannot take the items of a {type(each).__name__}. "
                    "Pass an array, or annotate the parameter and generate it again."
                )


def require_scalars(*values: Any, real: bool = True) -> None:
    """Refuse what is not of the kind that its annotation says."""
    for each in values:
        if type(each) is not float:
            is_complex = real and "complex" in type(each).__name__
            is_sequence = hasattr(each, "index") and not isinstance(each, str)
            if is_complex or is_sequence or getattr(each, "shape", ()) != ():
                raise TangentError(
                    f"This module is for the annotated number, not a {type(each).__name__}. "
                    "Change the annotation and generate it again."
                )


def require_scalar_parts(value: Any, *names: str, real: bool = True) -> None:
    """The same, for these attributes, or else for all the items."""
    if names:
        require_scalars(*[getattr(value, name, None) for name in names], real=real)
    elif hasattr(value, "__len__"):
        items = value.values() if isinstance(value, dict) else value
        require_scalars(*items, real=real)


def require_real(value: Any) -> None:
    if not isinstance(value, numbers.Real):
        raise TangentError(f"This derivative is by a real number, not by a {type(value).__name__}.")
