"""Which entries of the arguments are uncertain, and a driver that moves only those."""

from typing import Any, NamedTuple

import numpy as np

from tangentgen.api.uncertainty.entries import Entries
from tangentgen.errors import TangentError
from tangentgen.jacobians.driver import Driver
from tangentgen.jacobians.layout import Layout


class Uncertainties(NamedTuple):
    """Those of the inputs at one call, with an item for each column of the Jacobian."""

    entries: Any  # where each stands among all the numbers of the arguments; ascending
    std: Any
    correlation: Any = None  # None for independent inputs

    def columns_of(self, part: Layout) -> slice:
        return slice(*map(int, np.searchsorted(self.entries, [part.start, part.stop])))


class Selection:
    """What the driver's methods need of a layout, for some of its entries."""

    def __init__(self, whole: Layout, given: Uncertainties) -> None:
        self.whole, self.entries, self.stop = whole, given.entries, len(given.entries)
        self.blocks = [block for block in whole.blocks if given.std[given.columns_of(block)].size]

    def seed(self, entries: Any) -> Any:
        if self.stop == self.whole.stop:
            return self.whole.seed(entries)
        spread = np.zeros_like(entries, shape=(self.whole.stop, *entries.shape[1:]))
        spread[self.entries] = entries
        return self.whole.seed(spread)


class _WithGaps(Layout):
    """A missing result is NaN in every direction, which would make its row seem full."""

    def flat(self, value: Any, trailing: tuple[int, ...] = ()) -> Any:
        found = super().flat(value, trailing)
        return (
            np.where(np.isnan(super().flat(self.model))[:, None], 0, found) if trailing else found
        )


class UncertainDriver(Driver):
    """It leaves the matrix flat, since a covariance spans all the arguments."""

    def select(self, inputs: Entries, given: Uncertainties) -> None:
        self.inputs = Selection(inputs.whole, given)
        for block, name, _ in inputs.blocks:
            if block.dtype.kind == "c" and block in self.inputs.blocks:
                raise TangentError(
                    f"{name} is complex, and one standard uncertainty does not describe a complex "
                    "number. Pass its real and imaginary parts as separate inputs."
                )

    def outputs_of(self, value: Any) -> Any:
        outputs = super().outputs_of(value)
        if any(block.dtype.kind == "c" for block in outputs.blocks):
            raise TangentError(
                "The result is complex, and one standard uncertainty does not describe a complex "
                "number. Return its real and imaginary parts, or its magnitude and phase."
            )
        return _WithGaps(value, False) if np.isnan(outputs.flat(value)).any() else outputs

    def finish(self, value: Any, outputs: Any, matrix: Any) -> Any:
        return value, outputs, matrix
