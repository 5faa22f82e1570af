"""`check`: the tangent beside differences of the function itself, over a range of steps."""

import contextlib
import math
import numbers
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from tangentgen.api.recovery import checked_pair
from tangentgen.api.spelling import refuse_other_wrt
from tangentgen.api.target import Wrt
from tangentgen.errors import TangentError
from tangentgen.inspection import differences
from tangentgen.inspection.differences import RATIO, Comparison, Finding, Samples
from tangentgen.inspection.point import Direction, Point, kind_of, numbers_in
from tangentgen.inspection.report import Check, Entry
from tangentgen.observers import reports
from tangentgen.options import Observer
from tangentgen.tangents.paths import Leaf, leaves, part_at, replaced
from tangentgen.tangents.patterns import is_sparse
from tangentgen.tangents.seeds import SeedError

_MAX_UNIT_DIRECTIONS = 32
_RANDOM_DIRECTIONS = 2  # for each parameter, where there are more numbers than that


def check(
    f: Any,
    /,
    *args: Any,
    seed: Any = None,
    wrt: Wrt = None,
    rtol: float | None = None,
    **kwargs: Any,
) -> Check:
    """Compare the tangent of `f(*args, **kwargs)` with differences over a range of steps.

    The result is true only on agreement; printed, it says what was found. `seed` and `wrt` are
    as for `trace`. `rtol` is the relative gap allowed beyond the differences' own error.
    `f` is called about 60 times for each direction, on copies of the arguments.
    """
    refuse_other_wrt("check", f, kwargs)
    return check_at(Point(f, args, kwargs), seed, wrt, rtol)


def check_at(
    point: Point,
    seed: Any,
    wrt: Wrt,
    rtol: float | None,
    announce: Callable[[str], None] = lambda direction: None,
) -> Check:
    if rtol is not None and not (isinstance(rtol, numbers.Real) and 0 <= rtol < math.inf):
        raise TangentError(f"rtol must be a finite number that is not negative, not {rtol!r}.")
    if seed is None:
        inputs = point.inputs(wrt)
        reals = [group for group in inputs if wrt is not None or _may_be_real(point, group)]
        directions = _default_directions(point, reals or inputs)
    else:
        given = point.directions_from(seed, wrt)
        directions = [Direction(f"seed {each.name}".strip(), each.tangents) for each in given]
    entries = []
    with _quiet():
        for n, direction in enumerate(directions, 1):
            announce(f"{direction.name}, {n} of {len(directions)}")
            entries.append(_Line(point, direction, rtol).entry())
    return Check(point.target.name, entries)


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """A step may leave the function's domain, which is no news to the user."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


def _may_be_real(point: Point, group: list[Leaf]) -> bool:
    """An integer that the function passes on as a count cannot take a step."""
    if kind_of(group[0]) != "i":
        return True
    try:
        with _quiet():
            point.call(point.copy_with({leaf.path: leaf.value * 1.0 for leaf in group}))
    except (TypeError, IndexError):
        return False
    return True


def _default_directions(point: Point, inputs: list[list[Leaf]]) -> list[Direction]:
    if sum(np.size(group[0].value) for group in inputs) <= _MAX_UNIT_DIRECTIONS:
        complex_ones = [group for group in inputs if kind_of(group[0]) == "c"]
        return point.unit_directions(inputs) + [
            Direction(f"{name}.imag", {path: 1j * unit for path, unit in tangents.items()})
            for name, tangents in point.unit_directions(complex_ones)
        ]
    random = np.random.default_rng(0)

    def fill(value: Any) -> Any:
        """Each number moves in proportion to its size."""
        sizes, shape = np.nan_to_num(np.abs(value) * 1.0, posinf=0), np.shape(value)
        sizes = np.where(sizes == 0, np.mean(sizes) or 1.0, sizes) * random.uniform(0.5, 1, shape)
        if np.iscomplexobj(value):
            return sizes * np.exp(2j * np.pi * random.random(shape))
        return sizes * random.choice([-1.0, 1.0], shape)

    return [
        Direction(f"{name} (random {n + 1})" if is_many else name, tangents)
        for n in range(_RANDOM_DIRECTIONS)
        for name, tangents in point.whole_directions(inputs, fill)
        if (is_many := sum(map(np.size, tangents.values())) > 1) or n == 0
    ]


def _epsilon(value: Any) -> float:
    dtype = np.asarray(value).dtype
    return max(float(np.finfo(dtype).eps) if dtype.kind in "fc" else 0.0, 2.0**-52)


class _Line:
    """The function along one direction."""

    def __init__(self, point: Point, direction: Direction, rtol: float | None) -> None:
        self.point, self.direction, self.rtol = point, direction, rtol
        self.moving = [leaf for leaf in point.leaves if np.any(direction.tangents.get(leaf.path))]
        if not self.moving:
            raise SeedError("The seed is zero, so there is nothing to check.")
        self.epsilon = max(_epsilon(leaf.value) for leaf in self.moving)
        self.kinks: dict[reports.Kink, None] = {}
        self.outputs: list[Leaf] = []
        self.writes = False

    def _arguments(self, step: float) -> list[Any]:
        moved: dict[Any, Any] = {}
        for leaf in self.moving:
            value = leaf.value
            new = value + step * np.asarray(self.direction.tangents[leaf.path])
            if isinstance(value, np.ndarray | np.inexact):
                dtype = value.dtype if value.dtype.kind in "fc" else float
                array = np.empty_like(value, dtype)
                array[...] = new
                moved[leaf.path] = array if isinstance(value, np.ndarray) else array[()]
            else:
                moved[leaf.path] = complex(new) if isinstance(value, complex) else float(new)
        return self.point.copy_with(moved)

    def _results(self, result: Any, arguments: list[Any]) -> list[Leaf]:
        """The numbers that it returns, and those that it may have written to its arguments."""
        found = list(numbers_in(_dense(result), "result", (0,)))
        for place, name in enumerate(self.point.names if self.writes else ()):
            if not isinstance(arguments[place], numbers.Number):
                found += numbers_in(_dense(arguments[place]), f"final {name}", (1, place))
        return [leaf for leaf in found if kind_of(leaf) != "b" and np.size(leaf.value)]

    def _evaluate(self, step: float) -> list[Leaf]:
        arguments = self._arguments(step)
        return self._results(self.point.call(arguments), arguments)

    def _sample(self, step: float) -> Any:
        """NaN where the function raises, or where its result changes in kind."""
        try:
            found = self._evaluate(step)
        except Exception:
            found = []
        if _layout(found) != _layout(self.outputs):
            return np.full_like(self.centre, np.nan)
        values = _flat(leaf.value for leaf in found)
        if np.iscomplexobj(values) and not np.iscomplexobj(self.centre):
            return np.where(values.imag == 0, values.real, np.nan)
        return values

    def _tangent(self) -> tuple[list[Leaf], Any]:
        arguments = self._arguments(0.0)
        prepared = self.point.prepare(arguments, [self.direction], Observer.WARN)
        self.writes = prepared.specialisation.writes_inputs
        if self.writes:
            prepared = self.point.prepare(
                arguments, [self.direction], Observer.WARN, zeros_too=True
            )
        token = reports.ON_KINK.set(self.kinks.setdefault)
        try:
            value, tangent = checked_pair(prepared)
        finally:
            reports.ON_KINK.reset(token)
        found, tangents = self._results(value, arguments), (
            _dense(tangent),
            _dense(self.point.tangents_in(prepared)),
        )
        parts = [(part_at(tangents, leaf.path), np.shape(leaf.value)) for leaf in found]
        if not found:
            raise TangentError(f"{self.point.target.name} gives no numbers, so nothing to check.")
        return found, _flat(np.zeros(shape) if t is None else t for t, shape in parts)

    def _ladders(self) -> Iterator[tuple[float, float, float]]:
        """The input's scale with the largest and the smallest step, and then what else to try."""
        sizes = np.abs(_flat(leaf.value for leaf in self.moving))
        speeds = np.abs(_flat(self.direction.tangents[leaf.path] for leaf in self.moving))
        spans = (sizes / speeds)[(speeds > 0) & (sizes > 0) & np.isfinite(sizes)]
        unit = float(1 / speeds.max())
        scale = float(np.median(spans)) if spans.size else unit
        yield scale, scale / 10, scale * self.epsilon * 4
        if not spans.size:  # zero has no scale
            for factor in (1e-12, 1e12):
                yield scale * factor, scale * factor / 10, scale * factor * self.epsilon * 4
        elif scale < unit / 10:
            yield unit, unit / 10, unit * self.epsilon * 4

    def _samples(self, scale: float, largest: float, smallest: float, epsilon: Any) -> Samples:
        count = int(math.log(largest / smallest, RATIO)) + 1
        steps = largest / RATIO ** np.arange(max(count, 6))
        if (
            len(self.moving) == 1
            and np.count_nonzero(speed := np.asarray(self.direction.tangents[self.moving[0].path]))
            == 1
            and kind_of(self.moving[0]) == "f"
        ):
            steps = _representable(steps, np.asarray(self.moving[0].value)[speed != 0], speed)
        ahead, behind = (np.array([self._sample(sign * h) for h in steps]) for sign in (1, -1))
        return Samples(steps, self.centre, ahead, behind, scale, epsilon)

    def entry(self) -> Entry:
        computed, tangent = self._tangent()
        self.outputs = self._evaluate(0.0)
        self.centre = _flat(leaf.value for leaf in self.outputs or computed)
        epsilon = _flat(
            np.full(np.shape(leaf.value), max(self.epsilon, _epsilon(leaf.value)))
            for leaf in computed
        )
        if flaw := self._flaw_in_value(computed, epsilon):
            return self._entry(computed, tangent, *flaw, None)
        rtol = np.maximum(1e-6, epsilon**0.5 * 3) if self.rtol is None else self.rtol
        best = None
        for ladder in self._ladders():
            samples = self._samples(*ladder, epsilon)
            column, finding = Comparison(samples, tangent, rtol, self._sample).worst()
            is_settled = finding.is_measured and finding.verdict != differences.INCONCLUSIVE
            if best is None or is_settled:
                best = column, finding, samples
            if is_settled or finding.verdict == differences.KINK:
                break
            if finding.verdict == differences.AGREEMENT and not tangent.any() and ladder[0] >= 1:
                break
        assert best
        return self._entry(computed, tangent, *best)

    def _flaw_in_value(self, computed: list[Leaf], epsilon: Any) -> tuple[int, Finding] | None:
        def flaw(column: Any, verdict: str, remark: str) -> tuple[int, Finding]:
            return int(column), Finding(verdict, math.nan, math.nan, math.nan, remark)

        def differs(values: Any, rtol: Any) -> Any:
            return ~np.isclose(values, self.centre, rtol, 0, equal_nan=True)

        if (changed := differs(self._sample(0.0), epsilon * 100)).any() and self.outputs:
            remark = "The function gives another value each time. Fix its random seed or its state."
            return flaw(changed.argmax(), differences.INCONCLUSIVE, remark)
        if _layout(computed) != _layout(self.outputs):
            return flaw(0, differences.DISAGREEMENT, "A rule returns a value of another shape.")
        values = _flat(leaf.value for leaf in computed)
        if (wrong := differs(values, epsilon**0.5) & ~(abs(values - self.centre) < epsilon)).any():
            at = wrong.argmax()
            remark = (
                f"The value is {self.centre[at]:.8g}, but the tangent function returns "
                f"{values[at]:.8g}. Look at the value that a rule returns."
            )
            return flaw(at, differences.DISAGREEMENT, remark)
        if not (finite := np.isfinite(self.centre)).all():
            remark = "The value is not finite. A trace shows where that begins."
            return flaw(finite.argmin(), differences.INCONCLUSIVE, remark)
        return None

    def _entry(
        self, outputs: list[Leaf], tangent: Any, column: int, found: Finding, samples: Any
    ) -> Entry:
        place = column
        for leaf in outputs:
            if place < np.size(leaf.value):
                break
            place -= np.size(leaf.value)
        index = [int(n) for n in np.unravel_index(place, np.shape(leaf.value))]
        sides = (samples.central, samples.forward, samples.backward) if samples else ()
        return Entry(
            self.direction.name,
            f"{leaf.name}{index or ''}",
            found.verdict,
            tangent[column].item(),
            np.asarray(found.slope).item(),
            found.error,
            found.step,
            found.remark,
            list(self.kinks),
            samples.steps if samples else np.empty(0),
            dict(zip(("central", "forward", "backward"), (s[:, column].copy() for s in sides))),
        )


def _representable(steps: Any, start: Any, speed: Any) -> Any:
    """The nearest steps that move one number without rounding."""
    speed, size = abs(speed[speed != 0].item()), np.abs(start)
    if size.dtype.kind != "f":
        return steps
    exact = ((size + (steps * speed).astype(size.dtype)) - size).astype(float) / speed
    return np.where(exact > 0, exact, steps)


def _layout(outputs: list[Leaf]) -> list[Any]:
    return [(leaf.path, np.shape(leaf.value)) for leaf in outputs]


def _dense(value: Any) -> Any:
    """With arrays for its sparse matrices, whose tangents may store other entries than they do."""
    paths = [leaf.path[:-1] for leaf in leaves(value) if leaf.path[-1:] == ("data",)]
    parts = {path: part_at(value, path) for path in paths}
    return replaced(value, {path: x.toarray() for path, x in parts.items() if is_sparse(x)})


def _flat(values: Any) -> Any:
    parts = [np.ravel(value) for value in values]
    return np.concatenate(parts).astype(complex if any(map(np.iscomplexobj, parts)) else float)
