"""The connection to a Dask scheduler (the `dask` extra)."""

import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from qbound.model.errors import InputError, QboundError, require_extra

_CONNECT_SECONDS = 10


@contextmanager
def client_of(address: str, purpose: str) -> Iterator[Any]:
    distributed = require_extra("distributed", "dask", purpose)
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        # A client that fails on its address hangs when it is collected.
        distributed.comm.resolve_address(address)
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"no Dask scheduler answers there: {error}", address) from None
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=0.5)


@contextmanager
def connection(client: Any, address: str, advice: str) -> Iterator[None]:
    """Turn the loss of the scheduler into one message."""
    try:
        yield
    except Exception as error:
        if client.status == "running" and not isinstance(error, OSError | CancelledError):
            raise
        raise QboundError(f"{address}: the scheduler is gone; {advice}") from None
