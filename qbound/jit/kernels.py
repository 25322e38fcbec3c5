"""The decorators that compile a function, on its first call."""

import gc
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from qbound.jit.cache import KernelCache
from qbound.jit.linking import Linking
from qbound.model.limits import WORKING_TIME

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_PAUSING = threading.Lock()


class Elsewhere:
    """Another process is compiling these kernels, for as long as `running` says so.

    A call waits for it or, unless `patient`, takes the kernel's stand-in and is noted as `owed`.
    """

    def __init__(
        self, kernels: Collection[Any], running: Callable[[], bool], patient: bool
    ) -> None:
        self.kernels, self.running, self.patient = kernels, running, patient
        self.owed: set[Any] = set()

    def is_due(self, kernel: Any) -> bool:
        return kernel in self.kernels and self.running() and not is_ready(kernel)

    def wait_for(self, kernel: Any) -> None:
        with _off_the_clock():
            while self.is_due(kernel):
                time.sleep(0.02)


ELSEWHERE: list[Elsewhere] = []


def is_stood_in_for(kernel: Any, owed: bool = True) -> bool:
    """Whether to do without a kernel for now."""
    for other in list(ELSEWHERE):
        if not other.patient and other.is_due(kernel):
            other.owed |= {kernel} if owed else set()
            return True
    return False


class _Compiling(event.Listener):  # type: ignore[misc]
    """numba compiles under one lock, so these calls never overlap."""

    _depth, _collecting = 0, False

    def on_start(self, _: object) -> None:
        with _PAUSING:
            WORKING_TIME.pause()
        self._depth += 1
        if self._depth == 1:  # collecting the compiler's many objects slows it
            self._collecting = gc.isenabled()
            gc.disable()

    def on_end(self, _: object) -> None:
        self._depth -= 1
        if self._depth == 0 and self._collecting:
            gc.enable()
        with _PAUSING:
            WORKING_TIME.resume()


event.register("numba:compile", _Compiling())


@contextmanager
def _off_the_clock() -> Iterator[None]:
    with _PAUSING:
        WORKING_TIME.pause()
    try:
        yield
    finally:
        with _PAUSING:
            WORKING_TIME.resume()


def compiled(function: Function, stand_in: Any = None, **options: Any) -> Function:
    """The function compiled on its first call, cached on disk, and free of the interpreter lock.

    Loading one that uses numpy's reductions, such as `sum` or `min`, also imports scipy.linalg, and
    its sorting takes seconds to compile. So the kernels write those out.
    """
    kernel = numba.njit(**_OPTIONS, **options)(function)
    if numba.config.DISABLE_JIT:
        return function
    kernel._cache, compile_for = KernelCache(function), kernel._compile_for_args

    def after_waiting(*arguments: Any, **keywords: Any) -> Any:
        if stand_in is not None and is_stood_in_for(kernel):
            return stand_in
        for other in list(ELSEWHERE):
            other.wait_for(kernel)
        return compile_for(*arguments, **keywords)

    kernel._compile_for_args = after_waiting
    return cast(Function, kernel)


def with_stand_in(stand_in: Function) -> Callable[[Function], Function]:
    """As `compiled`, with a slower function that does the same."""
    return lambda function: compiled(function, stand_in)


def is_ready(kernel: Any) -> bool:
    """Whether calling it is unlikely to compile."""
    return not hasattr(kernel, "_cache") or bool(kernel.overloads) or kernel._cache.holds_any()


def vectorised(function: Function) -> Function:
    """As `compiled`, for loops over finite numbers whose sums may be reordered."""
    return compiled(function, fastmath=True)


def called_vectorised(function: Function) -> Function:
    return called(function, fastmath=True)


def called(function: Function, **options: Any) -> Function:
    """A part of a kernel, which only compiled code can call."""
    options = {"no_cpython_wrapper": True, "pipeline_class": Linking, **_OPTIONS, **options}
    return cast(Function, numba.njit(**options)(function))


def inlined(function: Function) -> Function:
    """As `called`, for a named step of a loop. It cannot allocate, and its calls cost nothing."""
    return called(function, _nrt=False, forceinline=True)
