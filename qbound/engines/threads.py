"""How many threads the linear algebra gets."""

from contextlib import AbstractContextManager
from typing import Any

_THREADED_ROWS = 1000  # on smaller matrices, idle BLAS threads cost far more than they give


def blas_threads(rows: int, threads: int | None) -> AbstractContextManager[Any]:
    """A limit for work on square matrices of this size. None allows every core."""
    from threadpoolctl import threadpool_limits

    limit: AbstractContextManager[Any] = threadpool_limits(
        1 if rows < _THREADED_ROWS else threads, user_api="blas"
    )
    return limit
