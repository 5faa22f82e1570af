"""The kind of value that a call with a rule returns. Each claim here must hold on every run."""

from dataclasses import dataclass

import numpy as np

from tangentgen.analysis.frame import Frame
from tangentgen.analysis.numeric import broadcast, element_kind, product
from tangentgen.analysis.plans import Argument, Binding, Key, bound_arguments
from tangentgen.ir.types import (
    BOOL,
    COMPLEX,
    INT,
    NONE,
    NOTHING,
    REAL,
    TEXT,
    AbstractValue,
    Array,
    ObjectKind,
    ScalarType,
    join,
)
from tangentgen.rules.parameters import differentiable
from tangentgen.rules.table import Result, Rule, Style
from tangentgen.syntax import parameter_names

VIEWS = (Result.VIEW, Result.MAYBE_VIEW, Result.VIEWS)
FIXED_RESULTS = {
    Result.REAL: REAL,
    Result.COMPLEX: COMPLEX,
    Result.INTEGER: INT,
    Result.BOOLEAN: BOOL,
    Result.TEXT: TEXT,
    Result.NONE: NONE,
}
_DTYPES = {float: ScalarType.REAL, np.float64: ScalarType.REAL, np.float32: ScalarType.REAL}
# Arrays of floats, and arrays like the first argument, unless they are told otherwise.
_FLOAT_MAKERS = {np.zeros, np.ones, np.empty, np.eye, np.identity}
_LIKE_MAKERS = {np.zeros_like: 1, np.ones_like: 1, np.empty_like: 1, np.full_like: 2}
# Real data may give these a complex result. SciPy's are named, since it may not be loaded.
_COMPLEX_FROM_REAL = frozenset(
    "eig eigvals roots polyroots lambertw wofz sqrtm hankel1 hankel2 hankel1e hankel2e h1vp h2vp "
    "hilbert logm quiet_logm fractional_matrix_power".split()
)
# These are cast to the type of the data, and leave integers as they are.
_CAST = frozenset("initial constant_values end_values to_end to_begin cval".split())
_AXES = {
    **dict.fromkeys([np.ravel, np.ndarray.ravel, np.polyadd, np.polysub], 1),
    **dict.fromkeys([np.outer, np.linalg.outer, np.eye, np.identity, np.vander, np.diagflat], 2),
}
_SAME_AXES = {
    *(np.array, np.asarray, np.asanyarray, np.astype, np.ndarray.astype, np.interp, np.flip),
    *(np.ndarray.T, np.transpose, np.ndarray.transpose, np.real, np.ndarray.real),
}
# Along an axis these keep the number of axes, and with none they flatten.
_FLATTENING = {np.cumsum, np.cumprod, np.ndarray.cumsum, np.ndarray.cumprod, np.append, np.repeat}


@dataclass
class _Call:
    rule: Rule
    binding: Binding  # empty if the arguments could not be matched to the parameters
    arguments: list[Argument]  # in the order of the parameters

    @property
    def values(self) -> list[AbstractValue]:
        return [argument.value for argument in self.arguments]

    @property
    def first(self) -> AbstractValue:
        return self.arguments[0].value if self.arguments else NOTHING

    def value(self, *names: str) -> AbstractValue:
        return join(a.value for n in names for a in bound_arguments(self.binding.get(n, [])))

    def gives(self, *names: str) -> bool:
        """Whether one of these options may have been given."""
        return not self.binding or not self.binding.keys().isdisjoint(names)


def result_of(
    frame: Frame, key: Key, rule: Rule, binding: Binding, given: list[Argument]
) -> AbstractValue:
    if rule.result in FIXED_RESULTS:
        return FIXED_RESULTS[rule.result]
    if any(argument.star for argument in given):
        binding = {}
    names = [name for name in parameter_names(rule.signature) if name in binding]
    ordered = [argument for name in names for argument in bound_arguments(binding[name])]
    call = _Call(rule, binding, ordered or given)
    result = _refined(frame, call)
    if result is Result.SHAPE:
        ndim = _axes(frame, call.first) if rule.function in (np.shape, np.ndarray.shape) else None
        if ndim and binding:
            return frame.new_tuple(key, [INT] * ndim)
        return frame.new_container(key, ObjectKind.TUPLE, INT)
    if result in (Result.NUMERIC_OR_SEVERAL, Result.NESTED_LIST):
        return AbstractValue([frame.site(key, ObjectKind.UNKNOWN_DATA)])
    if result is Result.SEVERAL:
        site = frame.site(key, ObjectKind.UNKNOWN_DATA)  # it may be a named tuple
        frame.heap.mark(site, shared=True)
        active = rule.style is not Style.CONSTANT and join(call.values).active
        return AbstractValue([site], active)
    element = _element_of(frame, call)
    if rule.style is Style.ELEMENTWISE and result is Result.NUMERIC:  # never a plain number
        return frame.new_array(key, _most_axes(frame, call.values), element, False)
    if result is Result.BROADCAST:
        return _elementwise(frame, key, call, element)
    if result is Result.PRODUCT and len(ordered) > 1:
        return product(frame, key, *call.values[:2])
    if result is Result.REDUCTION and not call.gives("axis", "keepdims"):
        if rule.style is Style.CONSTANT:
            return BOOL if rule.function.__name__ in ("any", "all") else INT
        if rule.function in (np.sum, np.ndarray.sum) and len(ordered) == 1:
            if element_kind(frame.heap, [call.first]) in (ScalarType.BOOL, ScalarType.INT):
                return INT
        return AbstractValue(
            [element] if element else [ScalarType.INT, ScalarType.REAL, ScalarType.COMPLEX]
        )
    ndim = _axes_of_result(frame, call, result) if binding else None
    if result in VIEWS:
        return _view(frame, key, call, ndim or None, element)
    return frame.new_array(key, ndim or None, element, False)


def _refined(frame: Frame, call: _Call) -> Result:
    """What the options that were left out settle."""
    function = call.rule.function
    if function in (np.array, np.astype, np.ndarray.astype) and not call.gives("copy"):
        return Result.NUMERIC
    if function is np.linspace and not call.gives("retstep"):
        return Result.VECTOR if call.value("start", "stop").is_scalar else Result.NUMERIC
    if function is np.average and not call.gives("returned"):
        return Result.REDUCTION
    if function is np.unique and len(call.binding) == 1:
        return Result.VECTOR
    if function is np.gradient and (_axes(frame, call.first) == 1 or _one_axis(call)):
        return Result.LIKE
    return call.rule.result


def _elementwise(frame: Frame, key: Key, call: _Call, element: ScalarType | None) -> AbstractValue:
    value = broadcast(frame, key, call.values)
    if value.sites:
        arrays = [array._replace(element=element) for array in value.arrays]
        value = AbstractValue([*arrays, *(value.atoms - set(value.arrays))])
        if len(arrays) == len(value.atoms):
            return value
    # A function of integers may be real; that of a complex number, too.
    if call.rule.style is Style.CONSTANT:
        return value | REAL | INT | BOOL
    return value | REAL | (COMPLEX if _may_turn_complex(call.rule) else NOTHING)


# The number of axes


def _axes_of_result(frame: Frame, call: _Call, result: Result) -> int | None:
    function, first = call.rule.function, call.first
    if result is Result.VECTOR:
        return 1
    if function in _AXES:
        return _AXES[function]
    if result is Result.SHAPED or function in (np.reshape, np.ndarray.reshape):
        lengths = bound_arguments(call.binding["shape"])
        if all(length.value.is_integer for length in lengths):
            return len(lengths)
        return getattr(lengths[0].value.only, "length", None)
    if result is Result.REDUCTION:
        ndim = _axes(frame, first)
        is_plain = _one_axis(call) and not call.gives("keepdims", "b")
        return ndim - 1 if ndim and is_plain else None
    if function in _FLATTENING:
        return _axes(frame, first) if _one_axis(call) else None if call.gives("axis") else 1
    if function in (np.sort, np.concatenate):
        ndim = _axes(frame, first) if _one_axis(call) or not call.gives("axis") else None
        return ndim and ndim - (function is np.concatenate)
    if function is np.stack:
        return _axes(frame, first)
    same = function in _SAME_AXES and not call.gives("ndmin")
    if same or result is Result.LIKE or _LIKE_MAKERS.get(function) == len(call.arguments):
        return _axes(frame, first)
    return None


def _one_axis(call: _Call) -> bool:
    return call.value("axis").is_integer


def _axes(frame: Frame, value: AbstractValue, depth: int = 4) -> int | None:
    """The number of axes of an array, or of the one that a nested sequence makes."""
    if value.is_scalar:
        return 0 if value.atoms else None
    if value.is_numeric:
        ranks = {array.ndim for array in value.arrays}
        all_arrays = len(value.arrays) == len(value.atoms - {ScalarType.NONE})
        return ranks.pop() if len(ranks) == 1 and all_arrays else None
    sequences = value.of(ObjectKind.LIST, ObjectKind.TUPLE)
    if depth == 0 or len(sequences) != len(value.atoms):
        return None
    inner = _axes(frame, join(frame.heap.get(site) for site in sequences), depth - 1)
    return None if inner is None else inner + 1


def _most_axes(frame: Frame, values: list[AbstractValue]) -> int | None:
    ranks = [_axes(frame, value) for value in values]
    return None if None in ranks else max(filter(None, ranks), default=None)


# The elements


def _element_of(frame: Frame, call: _Call) -> ScalarType | None:
    """The kind of the result's elements, where that is plain to see."""
    rule, function = call.rule, call.rule.function
    if not call.binding or _may_turn_complex(rule):
        return None
    named = [argument.value for argument in call.arguments if argument.keyword == "dtype"]
    if named or call.gives("dtype"):
        dtype = join(named) | call.value("dtype")
        return _DTYPES.get(dtype.known) if len(dtype.atoms) == 1 else None
    if function in _FLOAT_MAKERS:
        return ScalarType.REAL if all(v.is_integer for v in call.values[1:]) else None
    if function in _LIKE_MAKERS:
        plain = len(call.arguments) == _LIKE_MAKERS[function]
        return element_kind(frame.heap, [call.first]) if plain else None
    if rule.style is Style.CONSTANT:
        return None
    if function is np.linspace:
        return ScalarType.REAL if call.value("start", "stop").is_real else None
    # Real data give a real result; integers may give either.
    data = ["arr"] if function is np.insert else differentiable(rule) - _CAST
    kinds = element_kind(frame.heap, [call.value(*data)]), element_kind(frame.heap, call.values)
    return ScalarType.REAL if kinds == (ScalarType.REAL, ScalarType.REAL) else None


def _view(
    frame: Frame, key: Key, call: _Call, ndim: int | None, element: ScalarType | None
) -> AbstractValue:
    rule = call.rule
    several = rule.result is Result.VIEWS
    sources = join(call.values) if several or rule.function is np.einsum else call.first
    sites = [site for site in sources.sites if site.form not in (ObjectKind.LIST, ObjectKind.TUPLE)]
    result = AbstractValue([Array(site, ndim, element) for site in sites], sources.active)
    if rule.result is not Result.VIEW or len(sites) < len(sources.atoms):
        result |= frame.new_array(key, ndim, element, sources.active)
    if rule.result is Result.MAYBE_VIEW:
        for site in sites:
            frame.heap.mark(site, reshaped=True)
    if not several:
        return result
    site = frame.site(key, ObjectKind.UNKNOWN_DATA)  # one view, or a list or tuple of them
    frame.heap.put(site, None, result)
    return AbstractValue([site]) | result


def _may_turn_complex(rule: Rule) -> bool:
    name = getattr(rule.function, "__name__", "")
    return name in _COMPLEX_FROM_REAL or ("fft" in name and not name.endswith(("freq", "shift")))
