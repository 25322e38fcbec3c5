"""Refusing a model before it is built, when it would not fit in memory."""

import os
from contextlib import suppress
from pathlib import Path

from qbound.model.errors import InputError, TooLargeError

_GB = 1e9
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_limit() -> float:
    """The bytes that a model may take: QBOUND_MEMORY_GB, or what the system allows."""
    if setting := os.environ.get("QBOUND_MEMORY_GB"):
        try:
            return float(setting) * _GB
        except ValueError:
            raise InputError(f'"{setting}" is not a number', "QBOUND_MEMORY_GB") from None
    limits = []
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for path in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return 0.8 * min((limit for limit in limits if limit > 0), default=16 * _GB)


def require_memory(size: float, what: str, advice: str = "") -> None:
    """Raise TooLargeError unless `size` bytes are to be had."""
    limit = memory_limit()
    if size > limit:
        message = f"{what} needs about {_amount(size)} of memory, and the limit is {_amount(limit)}"
        raise TooLargeError(f"{message}; {advice}" if advice else message)


def _amount(size: float) -> str:
    return f"{size / _GB:,.1f} GB" if size >= _GB else f"{size / 1e6:.3g} MB"
