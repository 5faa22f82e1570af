"""`derivative(f, elementwise=True)`: the derivative at each of many points.

The result is always that of a call at each point. Where it can be had in one call, that is the
derivative by a shift which is added to all the points, so any order and jit serve as they are.
"""

import functools
import inspect
import weakref
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from tangentgen.analysis.pointwise import Pointwise
from tangentgen.analysis.program import Program
from tangentgen.api.derived import SUMMARIES, DerivativeFunction
from tangentgen.api.engine import BoundCall, find_specialisation
from tangentgen.api.target import Target, passing
from tangentgen.backends.pipeline import Specialisation, transforming
from tangentgen.errors import TangentError
from tangentgen.frontend.source import define, read_function
from tangentgen.ir.types import NUMBERS, AbstractValue, ObjectKind, join
from tangentgen.jacobians.layout import block_shape
from tangentgen.jacobians.points import as_points, at_each_point, each_leaf, in_a_row, stacked
from tangentgen.runtime.calls import Call, Slot
from tangentgen.syntax import parameter_names, unused_name
from tangentgen.tangents.tables import is_table, labelled_like
from tangentgen.tangents.zeros import zero_like

if TYPE_CHECKING:
    from tangentgen.api.request import StoredWrapper

_SHIFT = -0.0  # adding it changes no number, not even a negative zero
_NEEDS_NUMBERS = (
    "{}, elementwise needs a function that takes a number, and this one makes or masks an array. "
    "Use np.where or an if statement."
)
_USES: weakref.WeakKeyDictionary[Specialisation, dict[Any, Pointwise]] = weakref.WeakKeyDictionary()


class Elementwise(DerivativeFunction):
    _leaves_aux = False  # the derivatives that it calls have joined theirs already

    def __init__(self, make: Callable[..., Any], primal: Any, **settings: Any) -> None:
        is_loop = type(primal) is np.vectorize and not (
            primal.excluded or primal.signature or primal.otypes
        )
        super().__init__(make, primal.pyfunc if is_loop else primal, **settings)

    def _find_target(self) -> None:
        super()._find_target()
        self._at_a_point = self._with(elementwise=False)
        asked = self._settings["elementwise"]
        self._is_told = isinstance(asked, str | tuple | list)
        named = self._target.chosen(asked) if self._is_told else []
        self._named = list(dict.fromkeys([*self._chosen, *named]))
        for each in map(self._target.signature.parameters.__getitem__, self._named):
            if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
                raise TangentError(
                    f"elementwise needs a parameter of its own for the points, and {each} is none. "
                    "Wrap the function in a lambda that has one."
                )
        self._made: dict[tuple[Any, ...], Any] = {}

    # Which arguments hold points

    def _sorted(self, named: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any], Pointwise]:
        """The points, the other arrays, and what the function does with the points."""
        points = {
            name: as_points(name, named[name]) if name in self._chosen else np.asarray(named[name])
            for name in self._named
        }
        parameters = self._target.signature.parameters
        arrays = {
            name: np.asarray(value)
            for name, value in named.items()
            if name not in points and not self._is_told and _is_array(value)
            if parameters[name].kind is not inspect.Parameter.VAR_POSITIONAL
        }
        own, joining = _own_names(self._target), arrays
        while True:
            use = self._use(named, points | joining)
            # One that is no number to the function may be all that is wrong with the others.
            whole = {name for name in joining if own[name] in use.as_wholes}
            if not (whole := whole or {n for n in joining if own[n] not in use.as_numbers}):
                break
            joining = {name: array for name, array in joining.items() if name not in whole}
        points |= joining
        if any(array.ndim for array in points.values()):
            self._refuse_mixing(use)
        return points, {name: array for name, array in arrays.items() if name not in points}, use

    def _found(
        self, named: dict[str, Any], points: dict[str, Any], has_axes: bool = False
    ) -> Specialisation:
        """The first tangent at one point."""
        samples = {name: _sample(array) for name, array in points.items()}
        values = named | {n: np.array([each]) if has_axes else each for n, each in samples.items()}
        active = [name in self._chosen for name in named]
        return find_specialisation(self._target, [*values.values()], active, self._options)

    def _use(
        self, named: dict[str, Any], points: dict[str, Any], has_axes: bool = False
    ) -> Pointwise:
        known = _USES.setdefault(found := self._found(named, points, has_axes), {})
        if (names := tuple(points)) not in known:
            known[names] = self._analysed(found.program, names, has_axes)
        use = known[names]
        return self._use(named, points, True) if use.needs_axes and not has_axes else use

    def _analysed(self, program: Program, names: tuple[str, ...], has_axes: bool) -> Pointwise:
        with transforming():
            return Pointwise(program, map(_own_names(self._target).__getitem__, names), has_axes)

    def _refuse_mixing(self, use: Pointwise) -> None:
        if use.mixing:
            raise TangentError(
                "With elementwise each point stands alone, but this line may combine the entries "
                "of an array. For a function of the whole array use jacobian, or gradient if it "
                f"returns one number.\n  {use.mixing}"
            )

    # Calling

    def _evaluate(self, values: list[Any], others: list[Any]) -> Any:
        named = dict(zip(self._target.names, values))
        points, arrays, use = self._sorted(named)
        tables = [named[name] for name in points if is_table(named[name])]
        _require_same_labels(tables)
        shape, result = in_a_row(points)[0], None
        if call := self._in_one_call(named, points, use):
            result = self._run_once(*call, shape, use.takes_arrays)
        if result is None and 0 in shape:
            result = self._for_no_points(self._found(named, points), shape)
        if result is None:
            at = (self._of_entries if use.has_axes else self._of_points)(named, tuple(points))
            result = at_each_point(at, points, arrays)
        if tables and tables[0].shape == shape:
            return each_leaf(functools.partial(_labelled, tables[0]), result)
        return result

    def _in_one_call(
        self, named: dict[str, Any], points: dict[str, Any], use: Pointwise
    ) -> tuple[DerivativeFunction, list[Any]] | None:
        """A derivative that serves all the points, and its arguments."""
        shape, rows = in_a_row(points)
        if not shape or any(row.dtype.kind not in "biufc" for row in rows):
            return None
        if not use.takes_arrays:
            if 0 in shape or not self._options.jit or self._target.has_aux or use.has_axes:
                return None
            if not _is_row(self._found(named, points).program.root.result):
                return None
        return self._by_shifts(named, dict(zip(points, rows)), use.takes_arrays)

    def _by_shifts(
        self, named: dict[str, Any], rows: dict[str, Any], on_arrays: bool
    ) -> tuple[DerivativeFunction, list[Any]]:
        key = tuple(rows), on_arrays
        if key not in self._made:
            function, shifts = _shifted(self._target, self._chosen, *key)
            wrt = tuple(shifts) if isinstance(self._settings["wrt"], tuple | list) else shifts[0]
            self._made[key] = self._make(
                function, **self._settings | {"wrt": wrt, "elementwise": False}
            )
        given = named | rows
        leading = self._target.function, *self._target.bound
        return self._made[key], [*leading, *given.values(), *[_SHIFT] * len(self._chosen)]

    def _run_once(
        self, g: DerivativeFunction, arguments: list[Any], shape: tuple[int, ...], on_arrays: bool
    ) -> Any:
        """None if the points must be taken one by one after all."""
        if not on_arrays:
            return each_leaf(functools.partial(_from_rows, shape), g(*arguments))
        try:
            return each_leaf(functools.partial(_spread, shape), g(*arguments))
        except (TypeError, ValueError):  # such as floats that are added to integers in place
            return None

    def _of_points(self, named: dict[str, Any], points: tuple[str, ...]) -> Callable[..., Any]:
        """The derivative at a point, as a function of these parameters alone."""
        others = [name for name in named if name not in points]
        if points not in self._made:
            g, passed = unused_name("g", set(named)), _passed(self._target)
            text = f"lambda {', '.join([g, *others])}: lambda {', '.join(points)}: {g}({passed})"
            self._made[points] = eval(text, {})
        return self._made[points](self._at_a_point, *(named[name] for name in others))  # type: ignore[no-any-return]

    def _of_entries(self, named: dict[str, Any], points: tuple[str, ...]) -> Callable[..., Any]:
        """The same for a function that needs arrays, and so gets those of one entry."""

        def at(*entries: Any) -> Any:
            rows = {name: np.array([entry]) for name, entry in zip(points, entries)}
            g, arguments = self._by_shifts(named, rows, True)
            return each_leaf(lambda x: x[0] if np.shape(x) == (1,) else x, g(*arguments))

        return at

    def _for_no_points(self, found: Specialisation, shape: tuple[int, ...]) -> Any:
        """Without a run, only a tuple's length is known of the result."""
        length = found.program.root.result.length
        value = (0.0,) * length if length else 0.0
        several = isinstance(self._settings["wrt"], tuple | list)
        result: Any = (value,) * len(self._chosen) if several else value
        result = (value, result) if self._settings["value"] else result
        result = self._joined(result, 0.0) if self._target.has_aux else result
        return each_leaf(lambda _: np.empty(shape), result)

    def nested(self, call: Call) -> Slot:
        primals = [slot[0] for slot in call.args], {k: slot[0] for k, slot in call.kwargs.items()}
        named = dict(zip(self._target.names, self._bind(*primals[0], **primals[1])[0]))
        points, arrays, use = self._sorted(named)
        if use.has_axes:
            raise TangentError(_NEEDS_NUMBERS.format("Inside a function that is differentiated"))
        if any(is_table(named[name]) for name in points):
            raise TangentError(
                "Inside a function that is differentiated, elementwise takes no table. Convert it "
                "with .to_numpy()."
            )
        inner, places = self._inner_call(call)
        slots: dict[Any, Slot] = {**dict(enumerate(inner.args)), **inner.kwargs}
        wholes: dict[Any, Slot] = {}
        for name, array in points.items():
            place = places.get(name, name)
            _, *tangents = slots.get(place) or call.constant(None)
            wholes[place] = [array, *(t if t is None else np.asarray(t) for t in tangents)]
        found: list[Slot] = []

        def at(*entries: int) -> Any:
            given = dict(slots)
            for (place, whole), entry in zip(wholes.items(), entries):
                index = np.unravel_index(entry, whole[0].shape)
                given[place] = [part if part is None else part[index] for part in whole]
            args = [given.pop(place) for place in range(len(inner.args))]
            found.append(self._at_a_point.nested(Call(call.function, args, given, call.levels)))
            return found[-1][0]

        numbered = {name: np.arange(each.size).reshape(each.shape) for name, each in points.items()}
        value, shape = at_each_point(at, numbered, arrays), in_a_row(numbered)[0]
        parts = [value]
        for level, count in enumerate(call.levels):
            for place in range(2**level, 2 ** (level + 1)):
                for slot in (slot for slot in found if slot[place] is None):
                    slot[place] = zero_like(slot[place - 2**level], count)
                parts.append(stacked([slot[place] for slot in found], shape) if found else None)
        return parts

    # Showing

    def _inner(self, values: list[Any]) -> tuple[DerivativeFunction, list[Any]]:
        """The derivative that a call runs, and the values of its parameters."""
        named = dict(zip(self._target.names, values))
        points, _, use = self._sorted(named)
        if use.has_axes:
            return self._by_shifts(named, dict(zip(points, in_a_row(points)[1])), True)
        first = named | {name: _sample(array) for name, array in points.items()}
        return self._in_one_call(named, points, use) or (self._at_a_point, [*first.values()])

    def _specialisation(self, values: list[Any], others: list[Any]) -> Specialisation:
        g, given = self._inner(values)
        return g._specialisation(given, [])

    def _example(self, values: list[Any], others: list[Any]) -> BoundCall:
        g, given = self._inner(values)
        return g._example(given, [])

    def _result_for(self, *args: Any, **kwargs: Any) -> Any:
        raise TangentError("Leave out elementwise, and write the loop over the points there.")

    _shaped = _result_for

    def _requests(self) -> list[Any]:
        requests = self._at_a_point._requests()
        for request in requests:
            request.on_top = self._stored_text
        return requests

    def _stored_text(self, top: "StoredWrapper") -> str:
        self._refuse_mixing(use := self._analysed(top.first, tuple(self._named), False))
        if use.needs_axes:
            raise TangentError(_NEEDS_NUMBERS.format("In a stored module"))
        points = [
            f'"{n}": {top.refer(as_points)}("{n}", {n})' if n in self._chosen else f'"{n}": {n}'
            for n in self._named
        ]
        values, own = top.first.root.parameters, _own_names(self._target)
        others = [
            f'"{name}": {name}'
            for name in self._target.names
            if not self._is_told and name not in self._named
            if values[own[name]].of(ObjectKind.ARRAY, ObjectKind.UNKNOWN_DATA)
        ]
        arguments = [
            f"lambda {', '.join(self._named)}: {top.call({})}",
            *("{" + ", ".join(each) + "}" for each in (points, others)),
        ]
        summary = SUMMARIES["derivative"].format(self._target.name).rstrip(".")
        return (
            f"def {top.root.node.name}_elementwise({top.parameters}):\n"
            f'    """{summary} at each entry of {" and ".join(self._named)}."""\n'
            f"    return {top.refer(at_each_point)}({', '.join(arguments)})\n"
        )


def _shifted(
    target: Target, chosen: list[str], points: tuple[str, ...], on_arrays: bool
) -> tuple[Any, list[str]]:
    """A function of the original, its arguments, and last the shifts; and the names of those."""
    taken = set(target.names)
    f, index, *receiver = (unused_name(n, taken) for n in ("f", "i", *["self"] * len(target.bound)))
    shifts = {name: unused_name(f"{name}_shift", taken) for name in chosen}
    texts = {name: name if on_arrays else f"{name}[{index}]" for name in points}
    texts |= {name: f"{texts[name]} + {shift}" for name, shift in shifts.items()}
    call = f"{f}({', '.join([*receiver, _passed(target, texts)])})"
    if not on_arrays:
        call = f"np.array([{call} for {index} in range(len({points[0]}))])"
    name = f"{target.name}_at_points"
    parameters = ", ".join([f, *receiver, *target.names, *shifts.values()])
    text = f"def {name}({parameters}):\n    return {call}\n"
    return define(text, name, {"np": np}), [*shifts.values()]


def _passed(target: Target, texts: dict[str, str] | None = None) -> str:
    """The arguments of a call with the same signature, some of them as other expressions."""
    passed = []
    for name, parameter in target.signature.parameters.items():
        passed.append(passing(parameter).removesuffix(name) + (texts or {}).get(name, name))
    return ", ".join(passed)


def _own_names(target: Target) -> dict[str, str]:
    """Each parameter, as the source spells it."""
    names = parameter_names(read_function(target.function).node.args)
    return dict(zip(target.names, names[len(target.bound) :]))


def _is_array(value: Any) -> bool:
    if is_table(value):
        return bool(np.asarray(value).dtype.kind in "biufc")
    return type(value) in (np.ndarray, list) and bool(block_shape(value))


def _sample(array: Any) -> Any:
    return array.flat[0] if array.size else np.zeros(1, array.dtype)[0]


def _is_row(result: AbstractValue) -> bool:
    """Whether it is a number, or a plain tuple of so many numbers."""
    if result.site and result.site.cls is tuple and result.length:
        result = join(result.site.fields.values())
    return bool(result.atoms) and result.atoms <= NUMBERS


def _from_rows(shape: tuple[int, ...], rows: Any) -> Any:
    return rows.reshape(shape) if rows.ndim == 1 else tuple(_spread(shape, each) for each in rows.T)


def _spread(shape: tuple[int, ...], leaf: Any) -> Any:
    """A new array, also of what is the same at every point."""
    return np.array(leaf).reshape(shape) if np.ndim(leaf) else np.full(shape, leaf)


def _labelled(table: Any, leaf: Any) -> Any:
    return labelled_like(leaf, table) if np.shape(leaf) == table.shape else leaf


def _require_same_labels(tables: list[Any]) -> None:
    for other in tables[1:]:
        if other.ndim != tables[0].ndim or not all(
            a.equals(b) for a, b in zip(other.axes, tables[0].axes)
        ):
            raise TangentError(
                "With elementwise, tables are paired by position, and these have different labels. "
                "Align them first, or convert them with .to_numpy()."
            )
