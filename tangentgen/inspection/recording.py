"""From the steps that generated code reports to the rows of a trace."""

import collections
import itertools
import re
import weakref
from typing import Any, NamedTuple

import numpy as np

from tangentgen.errors import Location
from tangentgen.inspection.point import numbers_in
from tangentgen.inspection.rows import Row
from tangentgen.inspection.scopes import Scope, Scopes
from tangentgen.inspection.values import KEPT_WHOLE, by_direction, show, snapshot, trouble_in
from tangentgen.observers.reports import CLOSE, OPEN, Role, Step
from tangentgen.tangents.paths import is_numeric, part_at
from tangentgen.tangents.zeros import is_zero

_GAP = re.compile(f"{OPEN}(d?)(\\d+|out){CLOSE}")
_INDEXES = re.compile(f"[\\w\\]){CLOSE}]\\[$")
_CONTEXT = 5  # rows that are kept before a cut trace's first NaN, and at its end
_ROWS_PER_ARGUMENT = 8
_LISTED = 6
_NUMBERS = int, float, complex, np.number
_UNKNOWN = "cut"  # the operation of a row that was cut


class _Text(NamedTuple):
    """An operand that has no row."""

    value: str
    tangent: str = "0"


class _Tuple(list[Any]):
    """Items that are written in parentheses, or bare as an index."""


Operand = Row | _Text | list[Any]


class _Owner(NamedTuple):
    """The row that an object came from. Holding the object keeps its `id` from being reused."""

    row: Row
    value: Any
    tangent: Any
    is_constant: bool


class _Cut(NamedTuple):
    """What is remembered of a result past the limit, in case a kept row reads it."""

    number: int
    variable: str
    value: Any  # a function that gives it


class Recorder:
    def __init__(self, directions: int, limit: int | None, reserved: set[str]) -> None:
        self.rows: list[Row] = []
        self.count = 0
        self._directions, self._limit, self._reserved = directions, limit, reserved
        self._owners: dict[int, list[_Owner]] = {}
        self._arrays: collections.deque[_Owner] = collections.deque(maxlen=50)
        self._operands: dict[Row, list[Operand]] = {}
        self._recent: collections.deque[tuple[int, Step, tuple[Scope, ...]]]
        self._recent = collections.deque(maxlen=_CONTEXT)
        self._cut: dict[int, collections.deque[_Cut]] = {}  # the latest, by the id of their site
        self._cut_rows: dict[int, Row] = {}  # those that are read, by number or else by id
        self.scopes = Scopes()
        self._within: tuple[Scope, ...] = ()
        self._last_store: Row | None = None
        self._has_trouble = self._is_cut = False

    def add_input(self, name: str, value: Any, tangent: Any, location: Location | None) -> None:
        found = list(itertools.islice(numbers_in(value, name), _ROWS_PER_ARGUMENT + 1))
        parts = [(leaf.name, leaf.value, part_at(tangent, leaf.path)) for leaf in found]
        for each in parts if len(parts) <= _ROWS_PER_ARGUMENT else [(name, value, tangent)]:
            words = ("constant", "0") if is_zero(each[2]) else ("input", "seed")
            self._add(each[0], *words, each[1], each[2], location).is_input = True
            self._own(self.rows[-1], each[1], each[2], tangent is None)

    def hear(self, step: Step) -> None:
        if step.site.role is Role.PASSES_ON and self._passes_on(step):
            return
        self._within = self.scopes.current()
        if self._limit is None or len(self.rows) < self._limit:
            self._add_step(step, [self._operand(step, n) for n in range(len(step.operands))])
            return
        self._is_cut = True
        self.count += 1
        is_fixed = isinstance(step.value, float)
        self._recent.append((self.count, step if is_fixed else self._frozen(step), self._within))
        if id(step.site) not in self._cut:
            self._cut[id(step.site)] = collections.deque(maxlen=_CONTEXT + 2)
        self._cut[id(step.site)].append(_Cut(self.count, _variable(step), _reference(step.value)))
        if not self._has_trouble and (trouble_in(step.value) or trouble_in(step.tangent)):
            self._keep_recent()

    def finish(self, result: Any, tangent: Any) -> None:
        self._keep_recent()
        for leaf in itertools.islice(numbers_in(result), KEPT_WHOLE):
            if row := self._find(leaf.value, part_at(tangent, leaf.path), ""):
                row.is_result = True
        self._name_rows()
        for row, operands in self._operands.items():
            row.operation = self._filled(row.operation, row, operands)
            row.formula = self._filled(row.formula, row, operands)

    # Rows

    def _add(
        self, name: str, operation: str, formula: str, value: Any, tangent: Any, place: Any
    ) -> Row:
        self.count += 1
        if isinstance(value, _Frozen):
            kept, tangents, troubles = value.kept, value.tangents, value.troubles
        else:
            kept, tangents = snapshot(value), by_direction(value, tangent, self._directions)
            troubles = ("", "") if self._has_trouble else (trouble_in(value), trouble_in(tangent))
        row = Row(self.count, name, operation, formula, kept, tangents, place)
        row.scopes = self._within
        if any(troubles) and not self._has_trouble:
            self._has_trouble = True
            row.mark = f"first {troubles[0] or troubles[1]}"
            row.mark += "" if troubles[0] else " (tangent)"
        self.rows.append(row)
        return row

    def _add_step(self, step: Step, operands: list[Operand]) -> None:
        site = step.site
        row = self._add(
            _variable(step), site.operation, site.formula, step.value, step.tangent, step.location
        )
        self._operands[row], row.site = operands, (step.location, site.operation, site.variable)
        for operand in dict.fromkeys(_rows_in(operands)):
            (row.cut_operands if operand.operation == _UNKNOWN else row.operands).append(operand)
        if site.role is Role.STORES:
            self._last_store = row
        if isinstance(step.value, _Frozen):
            self._own(row, step.value.original(), None)
            return
        self._own(row, step.value, step.tangent, step.tangent is None, site.role is Role.STORES)
        if site.role is Role.UPDATES and step.operands and isinstance(step.operands[0], np.ndarray):
            self._own(row, step.operands[0], step.tangents[0], replaces=True)
            self._last_store = row

    def _passes_on(self, step: Step) -> bool:
        """Whether the result has a row already, which may now get its variable's name."""
        if self._recent:
            cut = (each.value() for latest in self._cut.values() for each in latest)
            is_last = _original(self._recent[-1][1].value) is step.value
            return is_last or not is_numeric(step.value) or any(x is step.value for x in cut)
        row = self._find(step.value, step.tangent, "")
        if row and not row.name:
            row.name = step.site.variable
        return row is not None or not is_numeric(step.value)

    # Past the limit

    def _frozen(self, step: Step) -> Step:
        troubles = ("", "") if self._has_trouble else tuple(map(trouble_in, step[-2:]))
        tangents = by_direction(step.value, step.tangent, self._directions)
        frozen = _Frozen(_reference(step.value), snapshot(step.value), tangents, troubles)
        return step._replace(value=frozen, tangent=None)

    def _keep_recent(self) -> None:
        total, recent = self.count, list(self._recent)
        self._recent.clear()
        for number, step, self._within in recent:
            self.count = number - 1
            self._add_step(step, [self._operand(step, n) for n in range(len(step.operands))])
        self.count = total

    def _cut_row(self, value: Any, tangent: Any, known: Row | None) -> Row | None:
        """The row that last gave this value, if that is later than `known` and so was cut."""
        numbers = range(known.number + 1 if known else 0, self.count + 1)
        found = [
            each
            for latest in self._cut.values()
            for each in latest
            if each.number in numbers and each.value() is value
        ]
        if not found or tangent is None:
            return None
        number, variable, _ = max(found, key=lambda each: each.number)
        kept = value if isinstance(value, _NUMBERS) else None  # an array may have changed
        return self._cut_rows.setdefault(number, Row(number, variable, _UNKNOWN, "", kept, ()))

    # Which row an operand is

    def _own(
        self, row: Row, value: Any, tangent: Any, is_constant: bool = False, replaces: bool = False
    ) -> None:
        owner = _Owner(row, _reference(value), _reference(tangent), is_constant)
        earlier = [] if replaces else self._owners.get(id(value), [])
        self._owners[id(value)] = [o for o in earlier[-_LISTED:] if o.value() is value] + [owner]
        if isinstance(row.value, np.ndarray):
            self._arrays.append(owner)

    def _find(self, value: Any, tangent: Any, name: str) -> Row | None:
        """Equal literals and small integers are one object, so the tangent and the name count."""
        owners = [owner for owner in self._owners.get(id(value), ()) if owner.value() is value]
        if tangent is None or type(value) in (int, bool):
            owners = [
                owner
                for owner in owners
                if (owner.is_constant and owner.row.name == name)
                or (tangent is not None and owner.tangent() is tangent)
                or (owner.is_constant and not name and owner.row is self.rows[-1])
            ]
        ranked = sorted(owners, key=lambda o: (o.tangent() is tangent, o.row.name == name != ""))
        return ranked[-1].row if ranked else None

    def _operand(self, step: Step, place: int) -> Operand:
        value, tangent, name = step.operands[place], step.tangents[place], step.site.operands[place]
        return self._resolve(value, tangent, name, step)

    def _resolve(self, value: Any, tangent: Any, name: str, step: Step) -> Operand:
        row = self._find(value, tangent, name)
        if self._is_cut and (cut := self._cut_row(value, tangent, row)):
            return cut
        if row and not self._has_changed(row, value, step):
            return row
        if isinstance(value, list | tuple) and len(value) <= KEPT_WHOLE:
            tangents = tangent if isinstance(tangent, list | tuple) else [None] * len(value)
            items = [self._resolve(v, t, "", step) for v, t in zip(value, tangents)]
            items = _Tuple(items) if isinstance(value, tuple) else items
            return items if tangent is not None or len(items) <= _LISTED else _Text(name or "[...]")
        if not is_numeric(value):
            text = name or (
                show(value) if isinstance(value, str) else getattr(value, "__name__", "")
            )
            return _Text(text or type(value).__name__, f"d{text or type(value).__name__}")
        is_small = np.size(value) <= 4 and not (name and np.ndim(value))
        text = show(snapshot(value)) if is_small else name or "array"
        if tangent is None:
            return _Text(text)
        if isinstance(value, np.ndarray) and (self._is_cut or value is step.value):
            return _Text(text if not self._is_cut else name or "array", f"d{name or 'array'}")
        if self._is_cut:  # it was unpacked, or computed long ago
            unknown = Row(0, name, _UNKNOWN, "", value, ())
            return self._cut_rows.setdefault(-id(value), unknown)
        return self._add_unseen(value, tangent, name, step, row) or _Text(text)

    def _has_changed(self, row: Row, value: Any, step: Step) -> bool:
        """Whether an array was written to through another view since its row."""
        if step.site.role is Role.STORES or not isinstance(value, np.ndarray):
            return False
        if value is _original(step.value):  # the operation itself wrote to it
            return False
        now = snapshot(value)
        if isinstance(now, np.ndarray):
            return not np.array_equal(now, row.value, equal_nan=True)
        return bool(now != row.value)

    def _add_unseen(
        self, value: Any, tangent: Any, name: str, step: Step, old: Row | None
    ) -> Row | None:
        """A row for a value that came from unpacking, a loop or a write; none for a constant."""
        row = self._add(name, "", "", value, tangent, step.location)
        if old:
            row.operation = "written in place"
            row.operands = [old, *([self._last_store] if self._last_store else [])]
        elif source := self._item_of_array(row):
            row.operands, self._operands[row] = [source[0]], [source[0]]
            row.operation, row.formula = (f"{OPEN}{d}0{CLOSE}{source[1]}" for d in ("", "d"))
        elif not (np.any(tangent) or row.mark):
            self.count -= 1
            self.rows.pop()
            return None
        else:
            row.operation = "read"
        self._own(row, value, tangent, replaces=True)
        return row

    def _item_of_array(self, row: Row) -> tuple[Row, list[int]] | None:
        """The one item of the latest array that has this very value and tangent."""
        for owner in reversed(self._arrays):
            array = owner.row
            if (
                np.ndim(array.value)
                and array.value.size
                and array.value.shape[1:] == np.shape(row.value)
            ):
                pairs = zip((array.value, *array.tangents), (row.value, *row.tangents))
                equal = np.logical_and.reduce([whole == item for whole, item in pairs])
                places = np.flatnonzero(equal.reshape(len(equal), -1).all(axis=1))
                if len(places) == 1:
                    return array, [int(places[0])]
        return None

    # Names

    def _name_rows(self) -> None:
        """A variable's first row has its name. The others add their number: `x_7`, or `v7`."""
        taken, named = {row.name for row in self.rows} | self._reserved, set()
        for place, row in enumerate(self.rows, 1):
            if not row.name or row.name in named or row.number != place:
                row.name = f"{row.name}_{row.number}" if row.name else f"v{row.number}"
                while row.name in taken:
                    row.name += "_"
            named.add(row.name)
        unnumbered = itertools.count(1)
        for row in self._cut_rows.values():
            suffix = row.number or f"cut{next(unnumbered)}"
            row.name = f"{row.name}_{suffix}" if row.name else f"{'v' * bool(row.number)}{suffix}"
            while row.name in taken:
                row.name += "_"
            named.add(row.name)
        self._reserved = taken | named

    def _filled(self, template: str, row: Row, operands: list[Operand]) -> str:
        def fill(gap: re.Match[str]) -> str:
            operand = row if gap[2] == "out" else operands[int(gap[2])]
            text = self._spelled(operand, bool(gap[1]))
            if (
                isinstance(operand, _Tuple)
                and operand
                and _INDEXES.search(template, 0, gap.start())
            ):
                return text[1:-1] if template.startswith("]", gap.end()) else text
            if gap[1] and text == "0" and template.startswith(("[", "."), gap.end()):
                return "zeros"
            is_signed = text.startswith("-") and template.startswith((" **", "."), gap.end())
            is_complex = bool(re.fullmatch(r"-?[\d.].*j", text))
            return f"({text})" if is_signed or is_complex else text

        return _GAP.sub(fill, template)

    def _spelled(self, operand: Operand, is_tangent: bool) -> str:
        if isinstance(operand, _Text):
            return operand.tangent if is_tangent else operand.value
        if isinstance(operand, list):
            items = [self._spelled(item, is_tangent) for item in operand]
            text = ", ".join(items if len(items) <= _LISTED else [*items[:2], "...", items[-1]])
            return f"({text}{',' * (len(items) == 1)})" if type(operand) is _Tuple else f"[{text}]"
        if not is_tangent:
            return operand.name
        return f"d_{operand.name}" if f"d{operand.name}" in self._reserved else f"d{operand.name}"


class _Frozen(NamedTuple):
    """A result past the limit, as it was when it was computed."""

    original: Any
    kept: Any
    tangents: tuple[Any, ...]
    troubles: tuple[str, ...]


def _variable(step: Step) -> str:
    site = step.site
    return site.variable if site.role is not Role.STORES else "".join(site.operands[:1])


def _original(value: Any) -> Any:
    return value.original() if isinstance(value, _Frozen) else value


def _reference(value: Any) -> Any:
    """A function that gives the value. It does not keep an array alive."""
    return weakref.ref(value) if isinstance(value, np.ndarray) else lambda: value


def _rows_in(operands: list[Any]) -> list[Row]:
    found: list[Any] = []
    for operand in operands:
        found += _rows_in(operand) if isinstance(operand, list) else [operand]
    return [each for each in found if isinstance(each, Row)]
