"""The generated source of a derivative function."""

from typing import Any

from tangentgen.api.derived import DerivativeFunction
from tangentgen.api.engine import compiled_form
from tangentgen.errors import TangentError


def source(g: Any, *example_args: Any, **example_keywords: Any) -> str:
    """The generated module as text: the general one, or the one that these arguments run.

    For a tangent function the examples may leave out the tangents. With jit, comments say what
    is compiled for such arguments.
    """
    if isinstance(getattr(g, "__func__", None), DerivativeFunction):
        g, example_args = g.__func__, (g.__self__, *example_args) if example_args else ()
    if not isinstance(g, DerivativeFunction):
        raise TangentError(
            "source takes what tangent, derivative, gradient, jacobian, hessian, hvp or propagate "
            "returned, as in source(tangent(f))."
        )
    from tangentgen.api import general  # it loads LibCST and Black

    if (example_args or example_keywords) and g._settings["jit"]:
        call = g._example(*g._bind(*example_args, **example_keywords))
        hybrid = compiled_form(call.specialisation)
        from tangentgen.backends.native.regions.marks import marked

        return marked(general.specialised_text(call.specialisation), hybrid, call.arguments)
    if example_args or example_keywords:
        if g._settings["on_kink"] is None:  # the tests of ties would only get in the way
            g = g._with(on_kink="branch")
        return general.specialised_text(
            g._specialisation(*g._bind(*example_args, **example_keywords))
        )
    return general.general_text(g._requests()).text
