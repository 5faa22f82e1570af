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
    models,
    products,
    queries,
    reductions,
    shaping,
    ufuncs,
)
