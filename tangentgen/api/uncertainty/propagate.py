"""`propagate`: a value with its uncertainty, from the Jacobian by the uncertain inputs."""

import functools
import importlib.util
from typing import Any

import numpy as np

from tangentgen.api.derived import DerivativeFunction, maker
from tangentgen.api.engine import BoundCall
from tangentgen.api.jacobian import jacobian
from tangentgen.api.matrix import Matrix, checked_chunk
from tangentgen.api.recovery import checked_pair
from tangentgen.api.target import Wrt
from tangentgen.api.uncertainty.budget import MAX_DENSE, Budget
from tangentgen.api.uncertainty.correlated import Correlated
from tangentgen.api.uncertainty.entries import Entries
from tangentgen.api.uncertainty.independent import Independent
from tangentgen.api.uncertainty.inputs import UncertainDriver, Uncertainties
from tangentgen.backends.pipeline import Specialisation
from tangentgen.errors import TangentError
from tangentgen.jacobians.dense import dense_jacobian
from tangentgen.jacobians.passes import Passes
from tangentgen.options import Jit
from tangentgen.runtime.calls import Call, Slot
from tangentgen.tangents.paths import copied

_MANY_INPUTS = 1000


class Propagation(DerivativeFunction):
    def _find_target(self) -> None:
        super()._find_target()
        std, cov, wrt = (self._settings[name] for name in ("std", "cov", "wrt"))
        self._spread: Independent | Correlated = (
            Independent(std, self._target, wrt)
            if cov is None
            else Correlated(cov, self._target, wrt)
        )
        self._chosen = self._spread.chosen
        shared = {name: self._settings[name] for name in ("jit", "chunk", "on_kink")}
        self._jacobian = jacobian(self.primal, wrt=tuple(self._chosen), value=True, **shared)
        self._matrix: Matrix = self._jacobian._matrix

    def _driver(self, values: list[Any]) -> tuple[UncertainDriver, Entries, Uncertainties]:
        driver = self._matrix.driver(values, UncertainDriver)
        assert isinstance(driver, UncertainDriver)
        inputs = Entries(driver.inputs, driver.inputs.parts)
        given = self._spread.at(inputs)
        driver.select(inputs, given)
        return driver, inputs, given

    def _evaluate(self, values: list[Any], others: list[Any]) -> Budget:
        matrix, (driver, inputs, given) = self._matrix, self._driver(values)

        def tangent(directions: int, *seeds: Any) -> Any:
            return checked_pair(matrix.prepare(values, seeds, directions))

        found = self._specialisation(values, others)
        passes = matrix.passes(tangent, driver, values, found)
        method = _dense_or_sparse if given.correlation is None else dense_jacobian
        example = functools.partial(self._example, values, others)
        _, outputs, slopes = matrix.run(method, passes, found, example)
        name = "result" if self._target.name == "function" else self._target.name
        return Budget(inputs, given, Entries(outputs, {name: outputs}), slopes.astype(float))

    def nested(self, call: Call) -> Slot:
        raise TangentError(
            "propagate cannot be called in a function that is being differentiated. Take the "
            "sensitivities from jacobian there, and combine them yourself."
        )

    def _specialisation(self, values: list[Any], others: list[Any]) -> Specialisation:
        return self._matrix.specialisation(values, vector=True)

    def _example(self, values: list[Any], others: list[Any], directions: int = 2) -> BoundCall:
        example: BoundCall = self._jacobian._example(values, others, directions)
        return example

    def _shaped(self, values: list[Any], sample: Any) -> Any:
        raise TangentError("Numba has no type for a budget. Call propagate outside @njit code.")

    def _requests(self) -> list[Any]:
        return list(self._jacobian._requests())


def _dense_or_sparse(passes: Passes) -> Any:
    """A column of measurements through a formula has a huge Jacobian that is nearly all zeros."""
    size = passes.inputs.stop
    if size < _MANY_INPUTS or not importlib.util.find_spec("scipy"):
        return dense_jacobian(passes)
    seeds = np.zeros((size, 3))
    seeds[[size // 4, size // 2, 3 * size // 4], range(3)] = 1.0
    sample = passes.run(seeds)
    if len(sample) * size <= MAX_DENSE or 16 * np.count_nonzero(np.abs(sample) > 0) > sample.size:
        return dense_jacobian(passes)
    from tangentgen.jacobians.sparse.jacobian import SparseMatrices

    # A pattern kept from another point is checked only to a tolerance, which knows nothing of std.
    return SparseMatrices().compute(passes)


@maker
def propagate(
    f: Any = None,
    std: Any = None,
    *,
    cov: Any = None,
    wrt: Wrt = None,
    jit: Jit = False,
    chunk: int | None = None,
    on_kink: str | None = None,
) -> Any:
    """A function with the signature of `f` that returns its value and uncertainty, as a `Budget`.

    Give `std={"r": 0.1}` for independent inputs. Or give `cov`, a covariance matrix with a row for
    each number in the parameters that `wrt` names. Other inputs are exact. The propagation is
    linear, so it holds where `f` is nearly straight across the uncertainties.
    """
    if std is None and cov is None:
        raise TangentError(
            'propagate needs the uncertainty of the inputs: std={"x": 0.1}, or cov=matrix with '
            'wrt=("a", "b"). A fit that could not estimate its covariance may give None for it.'
        )
    if std is not None and cov is not None:
        raise TangentError(
            "Give std or cov, not both. Put the variance of an independent input on the diagonal "
            "of cov, as scipy.linalg.block_diag(cov, std**2) does."
        )
    settings = {"std": copied(std), "cov": copied(cov), "wrt": wrt, "jit": jit}
    settings |= {"chunk": checked_chunk(chunk), "on_kink": on_kink}
    if f is None:
        return functools.partial(propagate, **settings)
    return Propagation(propagate, f, **settings)
