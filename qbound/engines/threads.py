"""How many threads the linear algebra gets."""

import sys
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import Any

_THREADED_ROWS = 1000  # on smaller matrices, idle BLAS threads cost far more than they give


def blas_threads(rows: int, threads: int | None) -> AbstractContextManager[Any]:
    """A limit for work on square matrices of this size. None allows every core."""
    limit: AbstractContextManager[Any] = _libraries(len(sys.modules)).limit(
        limits=1 if rows < _THREADED_ROWS else threads, user_api="blas"
    )
    return limit


def all_threads(threads: int | None) -> AbstractContextManager[Any]:
    """A limit on every library that is loaded by now, OpenMP included."""
    limit: AbstractContextManager[Any] = _libraries(len(sys.modules)).limit(limits=threads)
    return limit


@lru_cache(maxsize=1)
def _libraries(modules: int) -> Any:
    """Finding them takes longer than a small search, and only an import can add one."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
