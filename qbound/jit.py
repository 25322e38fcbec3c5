"""Compiling inner loops. Import this, and so numba, only where the work repays the start-up."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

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


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """numba prepares its whole compiler before it looks in the cache, which takes half a second.

    Code that is already compiled needs only numba's memory manager. Loading one that uses numpy's
    reductions, such as `sum` or `min`, also imports scipy.linalg, so the kernels write them out.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # numba has changed, or the cache has a fault that numba can report
            return super().load_overload(signature, context)


def compiled(function: Function, **options: Any) -> Function:
    """The function compiled on its first call, cached on disk, and free of the interpreter lock."""
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(
        function
    )
    with suppress(RuntimeError):  # no folder to cache in
        dispatcher._cache = _QuickCache(function)
    return cast(Function, dispatcher)


def vectorised(function: Function) -> Function:
    """As `compiled`, for loops over finite numbers whose sums may be reordered."""
    return compiled(function, fastmath=True)


def inlined(function: Function) -> Function:
    """As `compiled`, for a named step of a loop. It cannot allocate, and its calls cost nothing."""
    options = {
        "_nrt": False,
        "forceinline": True,
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
    }
    return cast(Function, numba.njit(nogil=True, error_model="numpy", **options)(function))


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
