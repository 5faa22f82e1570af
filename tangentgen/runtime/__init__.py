"""All that a generated module imports from tangentgen. Stored modules depend on it as it is."""

from typing import Any

from tangentgen.rules import dispatcher
from tangentgen.rules.declare import dispatched
from tangentgen.rules.python.calls import or_zero
from tangentgen.runtime.calls import Call, nest, part_of
from tangentgen.runtime.resolve import is_plain_twin, resolved, run, run_first_order

__all__ = ["call_tangent"]


def call_tangent(
    function: Any,
    twin: Any,
    args: Any,
    dargs: Any,
    kwargs: Any = None,
    dkwargs: Any = None,
    directions: int | None = None,
) -> Any:
    """The value and tangent of a call whose target is known only now.

    `function` may be the name of a method of `args[0]`. `twin` is the function's own tangent,
    and None stands for the tangent of a constant. In vector mode `directions` is their number.
    """
    if (
        twin is None
        and not kwargs
        and (result := run_first_order(function, args, dargs, directions))
    ):
        return result
    if not kwargs and is_plain_twin(function, twin, len(args)):
        return twin(*args, *[or_zero(t, value, directions) for t, value in zip(dargs, args)])
    keywords = {name: [value, dkwargs[name]] for name, value in (kwargs or {}).items()}
    return nest(run(Call([function, twin], [*map(list, zip(args, dargs))], keywords, [directions])))


def _differentiated(call: Call) -> list[Any]:
    """A call of `call_tangent` is a call of its function, with one level more."""
    nothing = [None] * len(call.function)
    function, twin, args, dargs, kwargs, dkwargs, directions = [*call.args, *[nothing] * 3][:7]

    def slot(values: list[Any], tangents: list[Any], key: Any) -> list[Any]:
        return [part_of(whole, key) for pair in zip(values, tangents) for whole in pair]

    inner = Call(
        [part for pair in zip(function, twin) for part in pair],
        [slot(args, dargs, place) for place in range(len(args[0]))],
        {name: slot(kwargs, dkwargs, name) for name in kwargs[0] or ()},
        [directions[0], *call.levels],
    )
    result = run(inner)
    return list(zip(result[::2], result[1::2]))


dispatched(call_tangent, _differentiated)
dispatcher.register(call_tangent, resolved)
