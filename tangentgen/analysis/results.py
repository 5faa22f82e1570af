"""The type of what a call with a rule returns, from the facts that the rule states."""

from dataclasses import dataclass

import numpy as np

from tangentgen import syntax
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
    SEQUENCES,
    TEXT,
    AbstractValue,
    Array,
    ObjectKind,
    ScalarType,
    join,
)
from tangentgen.rules.parameters import differentiable
from tangentgen.rules.record import Axes, Dtype, Result, Rule, Style

# The results that may share memory with an argument.
VIEWS = Result.VIEW, Result.MAYBE_VIEW, Result.VIEWS, Result.UNKNOWN
FIXED_RESULTS = {
    Result.REAL: REAL,
    Result.COMPLEX: COMPLEX,
    Result.INTEGER: INT,
    Result.BOOLEAN: BOOL,
    Result.TEXT: TEXT,
    Result.NONE: NONE,
}
_FIXED_ELEMENTS = {
    Dtype.FLOAT: ScalarType.REAL,
    Dtype.INTEGER: ScalarType.INT,
    Dtype.BOOLEAN: ScalarType.BOOL,
}


@dataclass
class _Call:
    rule: Rule
    binding: Binding  # empty if the arguments could not be matched to the parameters
    values: list[AbstractValue]  # in the order of the parameters

    @property
    def first(self) -> AbstractValue:
        return self.values[0] if self.values else NOTHING

    def value(self, *names: str) -> AbstractValue:
        return join(a.value for n in names for a in bound_arguments(self.binding.get(n, [])))

    def gives(self, *names: str) -> bool:
        """Whether one of these options may have been given."""
        return not self.binding or not self.binding.keys().isdisjoint(names)

    @property
    def has_one_axis(self) -> bool:
        return self.value("axis").is_integer


def result_of(
    frame: Frame, key: Key, rule: Rule, binding: Binding, given: list[Argument]
) -> AbstractValue:
    if rule.result in FIXED_RESULTS:
        return FIXED_RESULTS[rule.result]
    if any(argument.star for argument in given):
        binding = {}
    names = [name for name in syntax.parameter_names(rule.signature) if name in binding]
    ordered = [argument for name in names for argument in bound_arguments(binding[name])]
    call = _Call(rule, binding, [argument.value for argument in ordered or given])
    result = _refined(frame, call)
    ndim = (_axes_of_result(frame, call, result) or None) if binding else None
    if result is Result.SHAPE:
        if ndim:
            return frame.new_tuple(key, [INT] * ndim)
        return frame.new_container(key, ObjectKind.TUPLE, INT)
    if result in (Result.NUMERIC_OR_SEVERAL, Result.PER_AXIS, Result.NESTED_LIST):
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
    if result is Result.PRODUCT and len(ordered) > 1 and rule.dtype is not Dtype.UNKNOWN:
        return product(frame, key, *call.values[:2])
    if result is Result.REDUCTION and not call.gives("axis", "keepdims"):
        return _number(frame, call, element)
    if result in VIEWS:
        return _view(frame, key, call, ndim, element)
    return frame.new_array(key, ndim, element, False)


def _refined(frame: Frame, call: _Call) -> Result:
    """What the options of this call settle."""
    rule = call.rule
    if rule.unless_given and not call.gives(*rule.unless_given[0].split()):
        return rule.unless_given[1]
    if rule.result is Result.PER_AXIS and (_axes(frame, call.first) == 1 or call.has_one_axis):
        return Result.LIKE
    return rule.result


def _elementwise(frame: Frame, key: Key, call: _Call, element: ScalarType | None) -> AbstractValue:
    value = broadcast(frame, key, call.values)
    if value.sites:
        arrays = [array._replace(element=element) for array in value.arrays]
        value = AbstractValue([*arrays, *(value.atoms - set(value.arrays))])
        if len(arrays) == len(value.atoms):
            return value
    # A function of integers may be real; that of a complex number, too.
    value |= REAL | (COMPLEX if call.rule.dtype is Dtype.UNKNOWN else NOTHING)
    return value | INT | BOOL if call.rule.style is Style.CONSTANT else value


def _number(frame: Frame, call: _Call, element: ScalarType | None) -> AbstractValue:
    """The result of reducing all axes."""
    if call.rule.dtype is Dtype.SUMMED and len(call.values) == 1:
        if element_kind(frame.heap, call.values) in (ScalarType.BOOL, ScalarType.INT):
            return INT
    if element is not None:
        return AbstractValue([element])
    return INT | REAL | COMPLEX | (BOOL if call.rule.style is Style.CONSTANT else NOTHING)


def _view(
    frame: Frame, key: Key, call: _Call, ndim: int | None, element: ScalarType | None
) -> AbstractValue:
    result, signature = call.rule.result, call.rule.signature
    several = result in (Result.VIEWS, Result.UNKNOWN)
    is_starred = not (signature.posonlyargs or signature.args)
    sources = join(call.values) if several or is_starred else call.first
    sites = [site for site in sources.sites if site.form not in SEQUENCES]
    view = AbstractValue([Array(site, ndim, element) for site in sites], sources.active)
    if result is not Result.VIEW or len(sites) < len(sources.atoms):
        view |= frame.new_array(key, ndim, element, sources.active)
    if result in (Result.MAYBE_VIEW, Result.UNKNOWN):
        for site in sites:
            frame.heap.mark(site, reshaped=True)
    if not several:
        return view
    site = frame.site(key, ObjectKind.UNKNOWN_DATA)  # one view, or a list or tuple of them
    frame.heap.put(site, None, view)
    return AbstractValue([site]) | view


# The number of axes


def _axes_of_result(frame: Frame, call: _Call, result: Result) -> int | None:
    axes = call.rule.axes
    if result is Result.VECTOR or axes is Axes.ONE:
        return 1
    if axes is Axes.TWO:
        return 2
    if axes is Axes.RANGE:
        return 1 if call.value("start", "stop").is_scalar else None
    if result is Result.SHAPED or axes is Axes.OF_SHAPE:
        lengths = bound_arguments(call.binding["shape"])
        if all(length.value.is_integer for length in lengths):
            return len(lengths)
        return getattr(lengths[0].value.only, "length", None)
    if result is Result.REDUCTION:
        # Weights `b` broadcast against the data.
        is_plain = call.has_one_axis and not call.gives("keepdims", "b")
        ndim = _axes(frame, call.first) if is_plain else None
        return ndim and ndim - 1
    if result is Result.LIKE or (axes is Axes.SAME and not call.gives("ndmin", "shape")):
        return _axes(frame, call.first)
    if axes in (Axes.ALONG, Axes.JOINED) and (call.has_one_axis or not call.gives("axis")):
        if not call.gives("axis") and syntax.is_none(
            syntax.defaults_of(call.rule.signature)["axis"]
        ):
            return 1
        ndim = _axes(frame, call.first)
        return ndim and ndim - (axes is Axes.JOINED)
    return None


def _axes(frame: Frame, value: AbstractValue, depth: int = 4) -> int | None:
    """The number of axes of an array, or of the one that a nested sequence makes."""
    if value.is_scalar:
        return 0 if value.atoms else None
    if value.is_numeric:
        ranks = {array.ndim for array in value.arrays}
        all_arrays = len(value.arrays) == len(value.atoms - {ScalarType.NONE})
        return ranks.pop() if len(ranks) == 1 and all_arrays else None
    sequences = value.of(*SEQUENCES)
    if depth == 0 or len(sequences) != len(value.atoms):
        return None
    inner = _axes(frame, join(map(frame.heap.get, sequences)), depth - 1)
    return None if inner is None else inner + 1


def _most_axes(frame: Frame, values: list[AbstractValue]) -> int | None:
    ranks = [_axes(frame, value) for value in values]
    return None if None in ranks else max(filter(None, ranks), default=None)


# The elements


def _element_of(frame: Frame, call: _Call) -> ScalarType | None:
    """The type of the result's elements, where that is plain to see."""
    rule = call.rule
    if rule.dtype is Dtype.UNKNOWN or call.gives("like") or call.gives("output"):
        return None
    if call.gives("dtype"):
        dtype = call.value("dtype")
        is_float = len(dtype.atoms) == 1 and dtype.known in (float, np.float64, np.float32)
        return ScalarType.REAL if is_float else None
    if rule.dtype in _FIXED_ELEMENTS:
        return _FIXED_ELEMENTS[rule.dtype]
    if rule.dtype is Dtype.FIRST:
        return element_kind(frame.heap, [call.first])
    if rule.style is Style.CONSTANT:
        return None
    data = call.value(*differentiable(rule).difference(rule.cast))
    if rule.dtype is Dtype.INEXACT:
        return ScalarType.REAL if data.is_real else None
    # Floats give floats; integers may give either.
    kinds = element_kind(frame.heap, [data]), element_kind(frame.heap, call.values)
    return ScalarType.REAL if kinds == (ScalarType.REAL, ScalarType.REAL) else None
