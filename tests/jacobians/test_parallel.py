"""Derivative functions in other threads and processes."""

import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from parallel_functions import Scaler, cubes, cubes_gradient, running_product, squares

from tangentgen import TangentError, derivative, gradient, hessian, jacobian, tangent

X = np.linspace(0.9, 1.2, 40)


class CountingThreads(ThreadPoolExecutor):
    tasks = 0

    def submit(self, *args):
        self.tasks += 1
        return super().submit(*args)


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        yield executor


@pytest.fixture(scope="module")
def dask_client():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
    options |= {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        with distributed.Client(cluster) as client:
            yield client


@pytest.fixture(params=["threads", "processes", "dask_client"])
def executor(request):
    if request.param == "threads":
        with ThreadPoolExecutor(3) as threads:
            yield threads
    else:
        found = request.getfixturevalue(request.param)
        yield found if request.param == "processes" else found.get_executor()


@pytest.mark.parametrize("chunk", [None, 16])
def test_chunks_on_an_executor(executor, chunk):
    value, result = jacobian(squares, value=True, chunk=chunk, executor=executor)(X)
    assert_array_equal(value, X * X)
    assert_array_equal(result, np.diag(2 * X))
    assert_allclose(gradient(cubes, chunk=chunk, executor=executor)(X), 3 * X**2)


def test_sparse_on_an_executor(executor):
    assert_array_equal(
        jacobian(squares, sparse=True, executor=executor)(X).toarray(), np.diag(2 * X)
    )


def test_writes_reach_the_caller_once(executor):
    x, scaler = X.copy(), Scaler()
    result = jacobian(running_product, executor=executor)(x)
    assert_allclose(result, np.tril(np.outer(np.cumprod(X), 1 / X)))
    assert_allclose(x, np.cumprod(X))
    assert_array_equal(jacobian(scaler.next_multiple, executor=executor)(X), np.eye(40))
    assert scaler.calls == 1


def test_each_chunk_is_a_task_and_errors_come_back():
    rng = np.random.default_rng(0)
    with CountingThreads(2) as threads:
        jacobian(squares, chunk=10, executor=threads)(X)
        assert threads.tasks == 4
        with pytest.raises(IndexError):
            jacobian(lambda x: x[99], chunk=10, executor=threads)(X)
        with pytest.raises(TangentError, match="different results"):
            jacobian(lambda x: rng.normal() * x, executor=threads)(X)


def test_one_function_from_many_threads():
    dense, sparse = jacobian(squares), jacobian(squares, sparse=True)
    points = [X * (np.arange(40) % 5 <= n % 5) * n for n in range(30)]
    with ThreadPoolExecutor(4) as threads:
        for x, a, b in zip(points, threads.map(dense, points), threads.map(sparse, points)):
            assert_array_equal([a, b.toarray()], [np.diag(2 * x)] * 2)


def test_pickling_keeps_the_options_but_not_the_executor(processes):
    g = jacobian(squares, sparse=np.eye(40), value=True, chunk=7, executor=processes)
    g(X)
    value, result = pickle.loads(pickle.dumps(g))(X)
    assert_array_equal(result.toarray(), np.diag(2 * X))
    assert pickle.loads(pickle.dumps(cubes_gradient)) is cubes_gradient


def test_every_maker_in_a_fresh_process(processes):
    for g, arguments, expected in [
        (tangent(cubes), (2.0, 1.0), (8.0, 12.0)),
        (derivative(cubes, order=2), (2.0,), 12.0),
        (cubes_gradient, (X,), 3 * X**2),
        (hessian(cubes), (X[:3],), np.diag(6 * X[:3])),
        (jacobian(gradient(cubes)), (X[:3],), np.diag(6 * X[:3])),
    ]:
        assert_allclose(processes.submit(g, *arguments).result(), expected)


def test_multiprocessing_pool():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.map(gradient(cubes), [1.0, 2.0]) == [3.0, 12.0]


def test_joblib():
    joblib = pytest.importorskip("joblib")
    tasks = [joblib.delayed(g)(2.0) for g in (gradient(cubes), cubes_gradient)]
    assert joblib.Parallel(n_jobs=2)(tasks) == [12.0, 12.0]


def test_dask_map(dask_client):
    assert dask_client.gather(dask_client.map(gradient(cubes), [1.0, 2.0])) == [3.0, 12.0]
