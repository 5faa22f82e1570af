"""The fast paths to a Jacobian that takes one pass. Each is made from a call that has just run."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from tangentgen.api.engine import BoundCall
from tangentgen.api.entry import FastPath
from tangentgen.api.gaps import seems_finite
from tangentgen.api.matrix import Matrix
from tangentgen.backends.pipeline import Specialisation
from tangentgen.jacobians.driver import Driver
from tangentgen.jacobians.one_pass import column_picker, finisher, identity_seeds
from tangentgen.jacobians.passes import Passes

_SMALL_DATA = 4096


def dense_path(matrix: Matrix, values: list[Any], passes: Passes) -> FastPath | None:
    seeds, size = identity_seeds(passes), passes.inputs.stop
    if seeds is None or not (path := _seeded_path(matrix, values, passes.driver, seeds, size)):
        return None
    tangents = [path.name(seeds[name]) for name in matrix.target.names if name in seeds]
    spread = path.name(matrix.spread(list(seeds.values())))
    path.compute_pair(path.call(*tangents, str(size)), spread, size)
    path.lines.append(f"return {path.name(finisher(passes.driver))}(_tg_pair)")
    return path


def sparse_path(
    matrix: Matrix,
    values: list[Any],
    driver: Driver,
    steps: tuple[Callable[[], Any], Callable[[Any, Any], Any]],
    otherwise: Callable[[list[Any], list[Any]], Any],
) -> FastPath | None:
    """For a vector of doubles. `otherwise` takes the calls whose matrix is not confirmed."""
    (name, part), *_ = driver.inputs.parts.items()
    make_seeds, make_matrix = steps
    is_vector = type(part.model) is np.ndarray and part.model.ndim == 1 and part.dtype == float
    if driver.several or not is_vector:
        return None

    def finish(seeds: Any, pair: tuple[Any, Any], *values: Any) -> Any:
        found = make_matrix(seeds, pair[1]) if type(pair[1]) is np.ndarray else None
        return otherwise(list(values), []) if found is None else driver.finish(pair[0], None, found)

    example = make_seeds()
    if path := _seeded_path(matrix, values, driver, {name: example}, example.shape[1]):
        arguments = [
            f"_tg_seeds := {path.name(make_seeds)}()",
            path.call("_tg_seeds", str(example.shape[1])),
            *matrix.target.names,
        ]
        path.lines.append(f"return {path.name(finish)}({', '.join(arguments)})")
    return path


def square_path(
    matrix: Matrix,
    values: list[Any],
    driver: Driver,
    tangents: tuple[Specialisation, Callable[..., BoundCall]],
    otherwise: Callable[[list[Any], list[Any]], Any],
) -> FastPath | None:
    """For a Hessian. `otherwise` takes the calls whose matrix is not finite."""
    (first, second), size = tangents, driver.inputs.stop
    if not _can_test(driver):
        return None
    identity = np.eye(size, order="C" if matrix.options.jit else "F")
    seeds = list(driver.inputs.seed(identity).values())
    ready = second(size, *seeds, *seeds, rows=size)
    if not ready.is_repeatable:
        return None
    path = _path(matrix, values, driver, ready, [BoundCall(first, first.function, [], [])])
    _limit_data(path, matrix, values)
    is_lower = np.tri(size, dtype=bool)
    is_vector = not driver.several and all(len(p.shape) == 1 for p in driver.inputs.parts.values())

    def finish(result: Any, *values: Any) -> Any:
        (value, _), (_, tangent) = result
        if not seems_finite(tangent):
            return otherwise(list(values), [])
        if is_vector and isinstance(value, float) and np.result_type(tangent) == np.float64:
            square = np.where(is_lower, tangent.T, tangent)
            return (value, square) if driver.with_value else square
        outputs = driver.outputs_of(value)
        rows = outputs.flat(tangent, (size, size))
        return driver.finish(value, outputs, np.where(is_lower, rows.swapaxes(1, 2), rows))

    call = _second_call(path, first)
    path.lines.append(f"return {path.name(finish)}({', '.join([call, *matrix.target.names])})")
    return path


def product_path(
    matrix: Matrix,
    values: list[Any],
    passes: Passes,
    tangents: tuple[Specialisation, Callable[..., BoundCall]],
    parameter: str,
    vector: Any,
) -> FastPath | None:
    """For a Hessian by one number or array, times the vector that is passed as `parameter`."""
    (first, second), driver, (name, *_) = tangents, passes.driver, matrix.chosen
    fits = not driver.several and FastPath.can_test(driver.inputs.model[name], vector)
    if not (fits and (seeds := identity_seeds(passes))):
        return None
    ready = second(passes.inputs.stop, vector * 1.0, seeds[name])
    if not ready.is_repeatable:
        return None
    path = _path(matrix, values, driver, ready, [BoundCall(first, first.function, [], [])])
    _limit_data(path, matrix, values)
    call = _second_call(path, first, *path.seed_like(parameter, name, vector))
    path.lines += [
        f"(_tg_value, _tg_slope), (_tg_slope, _tg_product) = {call}",
        f"if not {path.name(seems_finite)}(_tg_product): break",
        f"return {path.name(finisher(driver))}((_tg_value, _tg_product))",
    ]
    return path


def _second_call(path: FastPath, first: Specialisation, *seeds: str) -> str:
    """The call of a tangent's tangent, with this text in place of its first seeds."""
    ready, target = path.prepared, path.target
    count = len(ready.leading) + first.takes_itself + len(target.bound)
    before, after = ready.arguments[:count], ready.arguments[count + len(target.names) :]
    arguments = [
        *map(path.name, before),
        *target.names,
        *seeds,
        *map(path.name, after[len(seeds) :]),
    ]
    return f"{path.name(ready.entry)}({', '.join(arguments)})"


def column_path(matrix: Matrix, values: list[Any], passes: Passes, ready: BoundCall) -> FastPath:
    """Code with columns gives a new matrix, in types that never change, so little is left to do."""
    driver = passes.driver
    path = _path(matrix, values, driver, ready)
    mend = path.name(functools.partial(matrix.mended, driver))
    result, is_finite = "_tg_matrix", f"{path.name(seems_finite)}(_tg_matrix)"
    if pick := column_picker(driver, passes.outputs.shape == ()):
        result = f"{path.name(pick)}({result})"
    path.lines += [
        f"_tg_value, _tg_matrix = {path.call()}",
        f"if not {is_finite}: _tg_matrix = {mend}({path.values}, _tg_value, _tg_matrix)",
        f"return _tg_value, {result}" if driver.with_value else f"return {result}",
    ]
    return path


def _seeded_path(
    matrix: Matrix, values: list[Any], driver: Driver, seeds: dict[str, Any], directions: int
) -> FastPath | None:
    """None if it would be costly to test that seeds like these fit the arguments."""
    if not _can_test(driver):
        return None
    ready = matrix.prepare(values, list(seeds.values()), directions)
    if not ready.is_repeatable:
        return None
    path = _path(matrix, values, driver, ready)
    _limit_data(path, matrix, values)
    return path


def _can_test(driver: Driver) -> bool:
    return all(part.shape == () or _has_shape(part.model) for part in driver.inputs.parts.values())


def _limit_data(path: FastPath, matrix: Matrix, values: list[Any]) -> None:
    """Larger data may need chunks."""
    for name, value in zip(matrix.target.names, values):
        if name not in matrix.chosen and type(value) is np.ndarray:
            path.tests.require(f"{name}.size <= {max(2 * value.size, _SMALL_DATA)}")


def _has_shape(value: Any) -> bool:
    if type(value) in (list, tuple):
        return all(type(item) in (int, float, np.float64) for item in value)
    return type(value) is np.ndarray


def _path(
    matrix: Matrix,
    values: Sequence[Any],
    driver: Driver,
    ready: BoundCall,
    others: Sequence[BoundCall] = (),
) -> FastPath:
    """With the tests that the arguments are of these kinds, and the inputs of these shapes."""
    path = FastPath(matrix.target, ready, others)
    for name, value in zip(matrix.target.names, values):
        path.like(name, value)
    for name, part in driver.inputs.parts.items():
        if len(part.shape) == 1:
            path.tests.require(f"{path.name(len)}({name}) == {part.shape[0]}")
        elif part.shape:
            path.tests.require(f"{name}.shape == {part.shape}")
    return path
