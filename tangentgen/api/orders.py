"""Which way a derivative of high order is made, and how far the slow way reaches.

Code that carries all orders at once grows as the square of the order. Where there is none, the
derivative is differentiated again and again, and grows several times over with each order.
"""

import ast
import math
from dataclasses import dataclass

from tangentgen.backends.pipeline import Specialisation
from tangentgen.errors import Location, TangentError
from tangentgen.runtime.calls import Slot

LOWEST_CARRIED = 3  # below this, differentiating again gives shorter code
# Sizes of code, in operations. The largest takes about a minute, and a telling one a second.
_LARGEST, _TELLING = 150_000, 2_000
_GROWTH = 3  # with each order
# Orders in all, for which the smallest functions take minutes. A closure's code grows faster.
_MOST_NESTED, _MOST_FOR_A_CLOSURE = 12, 8
_OUT_OF_REACH = (
    "Order {} is out of reach; the highest within reach is {}. This code can only be "
    "differentiated one order at a time, and grows several times over with each. Ask for a lower "
    "order, or write it with arithmetic, loops and direct calls, such as Newton steps for a solver."
)


@dataclass
class Growth:
    """Forecasts the size of a repeated derivative once, so that the order it names is accepted."""

    order: int
    obstacle: Location | None = None  # the line that rules out carrying all orders
    _levels: int = 0
    _is_settled: bool = False

    def add(self, level: Specialisation) -> None:
        """Refuse if the code for the next order shows that the last is out of reach."""
        self._levels += 1
        if self._levels == 1 or self._is_settled:  # the helpers' code joins in at the second
            return
        size = level.size
        if size < _TELLING:
            return
        self._is_settled = True
        more = math.floor(math.log(_LARGEST / size, _GROWTH))
        if self.order > (reach := self._levels + max(more, 1)):
            place = self.obstacle or level.program.root.source.location(ast.Pass())
            raise TangentError(f"{_OUT_OF_REACH.format(self.order, reach)}\n  {place}")


def check_nested(order: int, function: Slot) -> None:
    """Inside other derivatives, each order doubles the parts of every value."""
    is_varying = any(part is not None for part in function[1:])
    most = _MOST_FOR_A_CLOSURE if is_varying else _MOST_NESTED
    around = len(function).bit_length() - 1
    if order > (reach := max(most - around, 1)):
        raise TangentError(
            f"Order {order} is out of reach inside another derivative; the highest is {reach}. "
            "If both are by one variable, ask for the sum of the orders at once."
        )
