"""Compiling inner loops. Import this, and so numba, only where the work repays the start-up."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from qbound.model.arrays import Ints
from qbound.model.limits import WORKING_TIME, Clock

Function = TypeVar("Function", bound=Callable[..., Any])


class _Compiling(event.Listener):  # type: ignore[misc]
    """numba compiles under one lock, so these calls never overlap."""

    def on_start(self, _: object) -> None:
        WORKING_TIME.pause()

    def on_end(self, _: object) -> None:
        WORKING_TIME.resume()


event.register("numba:compile", _Compiling())


def compiled(function: Function, **options: Any) -> Function:
    """The function compiled on its first call, cached on disk, and free of the interpreter lock."""
    options = {"nogil": True, "error_model": "numpy", **options}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder to cache in
        return cast(Function, numba.njit(**options)(function))


def vectorised(function: Function) -> Function:
    """As `compiled`, for loops over finite numbers whose sums may be reordered."""
    return compiled(function, fastmath=True)


def run_stoppable(
    tasks: Sequence[Callable[[Ints], Any]], clock: Clock, other_flags: Sequence[Ints] = ()
) -> list[Any]:
    """Run long compiled tasks, each on a thread, and return their results.

    A task gets an array whose only entry becomes 1 when it must return; a task may also set it.
    This thread stays free to notice the clock and Ctrl-C.
    """
    flag = np.array([clock.expired], dtype=np.int64)
    with ThreadPoolExecutor(len(tasks)) as pool:
        futures = [pool.submit(task, flag) for task in tasks]
        try:
            while not (clock.expired or flag[0]):
                done, running = wait(futures, min(0.02, clock.remaining), FIRST_EXCEPTION)
                if not running or any(future.exception() for future in done):
                    break
        finally:
            for each in (flag, *other_flags):
                each[0] = 1
    return [future.result() for future in futures]
