"""Runs on Dask distributed, which gives the work of a lost worker to the others."""

import logging
from asyncio import CancelledError
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from ..support.errors import InputError
from ..support.extras import library
from .processes import Reports
from .worker import Report, Task, perform

_QUEUED = 2000  # tasks at the scheduler: more than most clusters have cores
_PATIENCE = 5  # seconds to wait for one result, while others may be ready


@contextmanager
def connect(address: str) -> Iterator[Any]:
    distributed = library("distributed", "dask", "--scheduler")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # we report failures ourselves
    try:
        client = distributed.Client(address, timeout=10)
    except (OSError, ValueError) as error:
        fix = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
        raise InputError(f"Cannot reach a Dask scheduler at {address!r}: {error}. {fix}.") from None
    with client:
        yield client


def run_on_cluster(tasks: Iterator[Task], client: Any) -> Reports:
    from distributed import as_completed

    running: dict[Any, Task] = {}
    finishing = as_completed(loop=client.loop)
    try:
        while True:
            if len(running) <= _QUEUED // 2 and (batch := list(islice(tasks, _QUEUED // 2))):
                futures = client.map(_perform_packed, [_Packed(task) for task in batch], pure=False)
                running.update(zip(futures, batch, strict=True))
                finishing.update(futures)
            elif running:
                if report := _fetch(future := next(finishing)):
                    yield running.pop(future), report
                else:
                    finishing.add(future)
            else:
                return
    finally:
        for future in running:
            future.release()


def _fetch(future: Any) -> Report | None:
    """None if the result has left with its worker. Dask then has the run done again."""
    if future.status in ("lost", "pending"):
        return None
    try:
        return future.result(timeout=_PATIENCE)
    except (Exception, CancelledError) as error:
        if future.status == "error":  # it has killed its workers, or they lack this package
            return Report(None, f"{type(error).__name__}: {error}")
        if isinstance(error, TimeoutError):
            return None
        raise ConnectionError("The Dask scheduler has gone, or has cancelled the runs") from error


class _Packed:
    """Dask looks inside tuples for keys of its own, but leaves other objects alone."""

    def __init__(self, task: Task) -> None:
        self.task = task


def _perform_packed(packed: _Packed) -> Report:
    return perform(packed.task)
