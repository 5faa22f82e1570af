"""What the caller asks of a transformation, and what the analysis may therefore assume."""

import enum
import functools
from dataclasses import dataclass, replace
from typing import Literal

Jit = bool | Literal["all"]


class Observer(enum.StrEnum):
    """What generated code does besides computing."""

    NONE = ""
    TIES = "ties"  # warns of the ties that hide a derivative
    WARN = "warn"  # warns of every kink
    RAISE = "raise"  # refuses at every kink
    TRACE = "trace"  # reports every step
    CAREFUL = "careful"  # minds infinities


@dataclass(frozen=True)
class Assumptions:
    """All that the analysis and the forward stage know of how their result will be used."""

    # The code must hold for arguments of any plain kind, whatever the globals hold by then.
    generic: bool = False
    nested: bool = False  # the caller is generated code
    seeded: bool = False  # the one active parameter's tangent is 1, and only a tangent is returned
    order: int = 1  # each tangent will stand for the derivatives up to this one
    stepwise: bool = False  # each operation stays as the user wrote it
    shows_values: bool = False  # each active operation runs with its tangent, used or not
    compares_tangents: bool = False  # and so does each operand of a comparison
    tests_ties: bool = False
    lends_tangents: bool = False  # the caller may go on to change a tangent that it passes
    # The function returns `(result, aux)`. The generated one returns what it would for the result
    # alone, and then aux. So it has an aux itself, for when it is differentiated again.
    has_aux: bool = False
    keeps_value: bool = False  # seeded code returns all that the function did, as its own aux
    aux_first: bool = False  # it returns that before the tangent, as a stored derivative must


@dataclass(frozen=True)
class Columns:
    """A Jacobian by a few inputs, with a tangent for each beside one primal."""

    inputs: tuple[tuple[str, int | None], ...]  # each parameter, with its length if it is a vector
    scalar: bool = False  # the value must be one number
    several: bool = False  # stored code returns a tuple of columns
    value: bool = False  # and the value before it
    if_quicker: bool = False  # than vector mode, by an estimate


@dataclass(frozen=True)
class Options:
    """The mode: which passes run, and which back end takes their result."""

    stored: bool = False
    jit: Jit = False  # it changes nothing of the generated code
    vector: bool = False
    nested: bool = False
    seeded: bool = False
    observer: Observer = Observer.NONE
    columns: Columns | None = None
    order: int = 1  # above 1, the code carries each derivative up to this one
    has_aux: bool = False
    keeps_value: bool = False
    aux_first: bool = False

    def next_order(self) -> "Options":
        """For differentiating the code that these options give."""
        return replace(self, has_aux=self.has_aux or self.keeps_value, keeps_value=False)

    @functools.cached_property
    def assumptions(self) -> Assumptions:
        reports_kinks = self.observer in (Observer.WARN, Observer.RAISE)
        return Assumptions(
            generic=self.stored,
            nested=self.nested,
            seeded=self.seeded,
            order=self.order,
            stepwise=self.observer not in (Observer.NONE, Observer.TIES),
            shows_values=self.observer is Observer.TRACE,
            compares_tangents=reports_kinks,
            tests_ties=reports_kinks or self.observer is Observer.TIES,
            lends_tangents=self.nested and self.vector,
            has_aux=self.has_aux,
            keeps_value=self.keeps_value,
            aux_first=self.aux_first,
        )
