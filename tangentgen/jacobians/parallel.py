"""Passes that run on an executor, in this process or in others."""

import collections
import functools
import math
import os
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any

import numpy as np

from tangentgen.errors import TangentError
from tangentgen.jacobians.passes import Passes
from tangentgen.tangents.sharing import may_alias

Task = Callable[[Any], Any]


class ParallelPasses(Passes):
    """Chunks go to the executor as `task(chunk)`. A single pass still runs here, as in `local`.

    `receive` runs here. From what a task returns it gives the value and that chunk of the matrix.
    """

    def __init__(self, local: Passes, executor: Any, task: Task, receive: Task) -> None:
        vars(self).update(vars(local))
        self._receive = receive
        self._executor, self._task, self._chunk = executor, task, local.width
        self._writes = bool(self.snapshot.saved)
        if self._writes and may_alias(self.arguments):
            raise TangentError(
                "The function writes to its arguments and two of them share memory, which copies "
                "for an executor would not. Pass a copy, or leave out executor."
            )
        self._workers = getattr(executor, "_max_workers", None) or os.cpu_count() or 1

    def choose_width(self, count: int) -> int:
        share = math.ceil(max(count, 1) / max(self._workers, 2))
        return self._chunk or min(super().choose_width(count), share)

    def run_each(self, chunks: list[Any]) -> Iterator[Any]:
        waiting: collections.deque[Future[Any]] = collections.deque()
        pending = collections.deque(chunks)
        self.rewind()
        try:
            while pending or waiting:
                # Results wait in memory for their turn, so only so many are asked for.
                while pending and len(waiting) < max(64, 2 * self._workers):
                    # One callable, since Dask would look for tasks within arguments.
                    task = functools.partial(self._task, pending.popleft())
                    waiting.append(self._executor.submit(task))
                value, rows = self._receive(waiting.popleft().result())
                self.accept(value)
                yield rows
        finally:
            for future in waiting:
                future.cancel()
        if self._writes:  # the caller's own arguments get the function's effect
            self.run(np.zeros((self.inputs.stop, 1)))
