"""Compiling inner loops. Import this, and so numba, only where the work repays the start-up."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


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
