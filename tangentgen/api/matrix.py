"""What `gradient` and its like share: derivatives by every entry of an argument."""

import contextlib
import dataclasses
import numbers
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tangentgen.api.derived import SUMMARIES
from tangentgen.api.engine import BoundCall, compiled_form, find_specialisation, prepare
from tangentgen.api.recovery import Run
from tangentgen.api.target import Target
from tangentgen.backends.pipeline import Specialisation
from tangentgen.errors import TangentError
from tangentgen.jacobians.driver import Driver
from tangentgen.jacobians.footprint import directions_within_budget, largest_array
from tangentgen.jacobians.passes import Passes
from tangentgen.options import Options

if TYPE_CHECKING:
    from tangentgen.api.request import StoredWrapper

_MAX_WIDTHS = 64
_WIDEST_TRIAL = 256


def checked_chunk(chunk: Any) -> int | None:
    if chunk is None:
        return None
    if isinstance(chunk, bool) or not isinstance(chunk, numbers.Integral) or chunk < 1:
        raise TangentError(
            f"chunk is the number of directions in one pass, 1 or more, and cannot be {chunk!r}."
        )
    return int(chunk)


@dataclasses.dataclass
class Matrix:
    """The link from a target to the driver. It holds nothing of any one point."""

    name: str  # "gradient", "jacobian", "hessian" or "hvp"
    target: Target
    chosen: list[str]  # the parameters of `wrt`, in its order
    settings: dict[str, Any]
    options: Options
    widths: dict[tuple[int, int], int] = dataclasses.field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.settings["wrt"] is None:
            raise TangentError(
                f"{self.name} needs wrt: a parameter's name or position, or a tuple of them."
            )
        self.order = 2 if self.name == "hessian" else 1
        self.form: dict[str, Any] = {
            "order": self.order,
            "scalar": self.name == "gradient",
            "several": isinstance(self.settings["wrt"], tuple | list),
            "value": bool(self.settings.get("value")),
        }

    def driver(self, values: list[Any], kind: type[Driver] = Driver) -> Driver:
        named = dict(zip(self.target.names, values))
        return kind({name: named[name] for name in self.chosen}, **self.form)

    def spread(self, seeds: Sequence[Any]) -> list[Any]:
        """From a seed for each parameter of `wrt`, one or None for each of the function's."""
        named = dict(zip(self.chosen, seeds))
        return [named.get(name) for name in self.target.names]

    def specialisation(self, values: list[Any], vector: bool) -> Specialisation:
        """The first tangent."""
        active = [name in self.chosen for name in self.target.names]
        options = dataclasses.replace(self.options, vector=vector)
        return find_specialisation(self.target, values, active, options)

    def prepare(self, values: list[Any], seeds: Sequence[Any], directions: int) -> BoundCall:
        return prepare(self.target, values, self.spread(seeds), self.options, directions)

    def passes(
        self, tangent: Callable[..., Any], driver: Driver, values: list[Any], found: Specialisation
    ) -> Passes:
        arguments = [*self.target.bound, *values]
        passes = Passes(
            tangent, driver, arguments, found.writes_inputs, self.settings["chunk"] or 0
        )
        passes.is_compiled = bool(self.options.jit)
        return passes

    def run(
        self,
        method: Callable[[Passes], Any],
        passes: Passes,
        found: Specialisation,
        example: Callable[[int], BoundCall],
    ) -> Any:
        """The driver's result, with as many directions in a pass as were found to fit before.

        `example` prepares a pass with so many directions at each order.
        """
        passes.arguments = [*passes.arguments, *found.program.globals_read()]
        for cell in self.target.function.__closure__ or ():
            with contextlib.suppress(ValueError):  # the variable has no value yet
                passes.arguments.append(cell.cell_contents)
        sizes = passes.inputs.stop, largest_array(passes.arguments)
        passes.width = passes.width or self.widths.get(sizes, 0)
        if self.options.jit and not passes.width and not passes.fits(sizes[0] ** self.order):
            passes.width = self._compiled_width(sizes[0], example)
        result = passes.driver.run(method, passes)
        if len(self.widths) > _MAX_WIDTHS:
            self.widths.clear()
        self.widths[sizes] = passes.width
        return result

    def _compiled_width(self, inputs: int, example: Callable[[int], BoundCall]) -> int:
        """Compiled code cannot be watched, but the compiler knows its arrays. 0 if it does not."""
        call = example(count := min(inputs, _WIDEST_TRIAL // self.order**2))
        entries = count**self.order

        def width(footprint: int) -> int:
            return directions_within_budget(
                max(footprint // entries, 8 * inputs // count ** (self.order - 1))
            )

        region = compiled_form(call.specialisation).root_region(self.options.jit)
        found = region.footprint(
            call.arguments, lambda size: count == inputs and width(size) >= entries
        )
        return 0 if found is None else width(found)

    def zeros_for(self, values: list[Any], value: Any) -> Any:
        """A result of zeros, for a function with this value."""
        driver = self.driver(values)
        outputs = driver.outputs_of(value)
        dtype = np.result_type(float, outputs.flat(value))
        zeros = np.zeros((outputs.stop, *[driver.inputs.stop] * self.order), dtype)
        return driver.finish(value, outputs, zeros)

    def mended(self, driver: Driver, values: list[Any], value: Any, matrix: Any) -> Any:
        """A better one for a whole matrix from code with columns, which is not finite."""
        size = driver.inputs.stop
        seeds = self.spread(list(driver.inputs.seed(np.eye(size)).values()))
        tangent = list(matrix) if isinstance(value, list | tuple) else matrix
        return np.asarray(Run(self.target, values, [seeds], size).checked(value, tangent))

    def stored_text(self, top: "StoredWrapper") -> str:
        """A function with the original's parameters."""
        from tangentgen.api.drivers import driver_lines

        lines = driver_lines(top, self.form, self.settings["chunk"])
        return self.stored_function(top, top.parameters, lines)

    def stored_function(self, top: "StoredWrapper", parameters: str, lines: list[str]) -> str:
        name = (top.request.inner or top.request).name
        summary = SUMMARIES[self.name].format(self.target.name).rstrip(".")
        docstring = f'"""{summary}{"," * (self.name == "hvp")} by {", ".join(self.chosen)}."""'
        body = "".join(f"    {line}\n" for line in [docstring, *lines])
        return f"def {name}_{self.name}({parameters}):\n{body}"
