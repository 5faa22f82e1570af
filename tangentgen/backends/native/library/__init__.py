"""What each operator and library function is lowered to. Importing a file registers its part."""

from tangentgen.backends.native.library import (  # noqa: F401
    builtins,
    containers,
    creation,
    dispatch,
    helpers,
    indexing,
    joining,
    linear_systems,
    mathematics,
    numpy_models,
    products,
    python_models,
    queries,
    reductions,
    shaping,
    ufuncs,
)
