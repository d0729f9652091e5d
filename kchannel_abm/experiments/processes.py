"""Runs on this machine's cores."""

import os
import signal
import threading
import time
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from itertools import islice

import loky

from .worker import Report, Task, perform

Reports = Generator[tuple[Task, Report], None, None]

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_QUEUED = 4  # tasks for each worker: enough to keep it busy, few enough for flat memory


def run_locally(tasks: Iterator[Task], workers: int) -> Reports:
    """Reports as runs end. One worker means this very process."""
    if workers == 1:
        yield from ((task, perform(task)) for task in tasks)
        return
    while suspects := (yield from _until_a_worker_dies(tasks, workers)):
        for task in suspects:  # tried alone, only the culprit dies again
            if (yield from _until_a_worker_dies(iter([task]), 1)):
                yield task, Report(None, "Its process died: out of memory, or a crash in the rule.")


def _until_a_worker_dies(
    tasks: Iterator[Task], workers: int
) -> Generator[tuple[Task, Report], None, list[Task]]:
    """Yield reports, and return the tasks that were under way if the pool broke."""
    pool = loky.ProcessPoolExecutor(
        workers, initializer=_die_with, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    running: dict[Future[Report], Task] = {}
    lost: list[Task] = []
    try:
        with _interrupts_ignored():  # workers inherit that, and leave Ctrl-C to this process
            pool.submit(int)
        while True:
            for task in islice(tasks, 0 if lost else _QUEUED * workers - len(running)):
                try:
                    running[pool.submit(perform, task)] = task
                except BrokenExecutor:
                    lost.append(task)
            if not running:
                return lost
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                if future.exception():
                    lost.append(running.pop(future))
                else:
                    yield running.pop(future), future.result()
    finally:
        pool.shutdown(kill_workers=True)


def _die_with(parent: int) -> None:
    """A worker must not compute on after the sweep has been killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _interrupts_ignored() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
