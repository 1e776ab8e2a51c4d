"""Which Dask cluster does the work."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from fdrplug._core.errors import InputError, require

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 10.0
WORKER_SECONDS = 120.0
"""How long a cluster may take to bring its first worker; one that scales on demand starts with none."""


def active_client() -> "Client | None":
    """Return the client that Dask computations use now, without importing Dask."""
    if "distributed" not in sys.modules:
        return None
    try:
        return sys.modules["distributed"].get_client()
    except ValueError:
        return None


@contextmanager
def connected(address: str | None) -> Iterator["Client | None"]:
    """Make the scheduler at `address` the active one inside the block. Without an address, yield `active_client`."""
    if address is None:
        yield active_client()
        return
    distributed = require("distributed", extra="dask")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Give the address that `dask scheduler` printed, "
            "in the form tcp://HOST:PORT.",
            code="no-scheduler",
        ) from None
    with client:
        if not client.nthreads():
            _wait_for_a_worker(client, address)
        yield client


def _wait_for_a_worker(client: "Client", address: str) -> None:
    asked = client.submit(int, pure=False)  # a cluster that scales on demand needs a task to wait for
    try:
        asked.result(timeout=WORKER_SECONDS)
    except TimeoutError:
        raise InputError(
            f"The Dask scheduler at {address!r} has no workers. Start one with `dask worker`.", code="no-workers"
        ) from None
