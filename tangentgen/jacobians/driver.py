"""From the arguments that a derivative is taken by, to the result in the caller's structures."""

from typing import Any

from tangentgen.errors import TangentError
from tangentgen.jacobians.layout import cut_into_blocks, input_layout, output_layout


class Driver:
    """Every derivative matrix has a row for each output and `order` axes of `inputs`."""

    def __init__(
        self, by: Any, order: int = 1, scalar: Any = False, several: Any = False, value: Any = False
    ) -> None:
        self.inputs, self.order, self.scalar = input_layout(by), order, scalar
        self.several, self.with_value = several, value

    def run(self, method: Any, passes: Any) -> Any:
        matrix = method(passes)
        return self.finish(passes.value, passes.outputs, matrix)

    def outputs_of(self, value: Any) -> Any:
        outputs = output_layout(value)
        if self.scalar and (shape := outputs.shape) != ():
            kind = f"shape {shape}" if shape else f"type {type(value).__name__}"
            raise TangentError(
                "A gradient is that of a function that returns one number, but the result has "
                f"{kind}. Use jacobian, or reduce the result to a number."
            )
        return outputs

    def finish(self, value: Any, outputs: Any, matrix: Any) -> Any:
        result = self.by_parameter(matrix, [outputs])
        return (value, result) if self.with_value else result

    def by_parameter(self, matrix: Any, layouts: list[Any]) -> Any:
        """With several parameters, each order adds a level of tuples."""
        if len(layouts) > self.order:
            return cut_into_blocks(matrix, layouts)
        parts = self.inputs.parts.values()
        results = tuple(self.by_parameter(matrix, [*layouts, part]) for part in parts)
        return results if self.several else results[0]
