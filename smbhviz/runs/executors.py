"""Where work runs: this machine's cores, or a Dask cluster."""

import os
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager

import param

from smbhviz.core.errors import InputError
from smbhviz.core.rules import read, shown

WORKERS = param.Integer(None, bounds=(1, 1024))


@contextmanager
def local_or(executor: Executor | None, workers: int | None) -> Iterator[Executor]:
    """The caller's executor, or threads: the samplers release the GIL, and nothing is forked."""
    workers = read("workers", workers, WORKERS)
    if executor is not None:
        yield executor
        return
    pool = ThreadPoolExecutor(workers or os.cpu_count(), thread_name_prefix="smbhviz")
    try:
        yield pool
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def dask_executor(address: str | None) -> Iterator[Executor | None]:
    """An executor on the Dask scheduler at an address, or None without one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: install the package's `dask` extra") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {shown(address)}") from error
    with client:
        yield client.get_executor(pure=False)
