"""Runs on this machine's cores. A worker lives exactly as long as its pipe is open."""

import io
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from multiprocessing.connection import wait
from queue import SimpleQueue
from typing import Any

from loky.backend import get_context

from .worker import Report, Task, perform

Reports = Generator[tuple[Task, Report], None, None]
OnProgress = Callable[[Task, float], None]  # with the share that is done, and last with 1

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_MOST_ON_WINDOWS = 60  # it cannot wait on more pipes at once
_DIED = Report(None, "Its process died: out of memory, or a crash in the rule.")


def possible_workers(wanted: int) -> int:
    if multiprocessing.current_process().daemon:  # a pool's worker may start none of its own
        return 1
    return min(wanted, _MOST_ON_WINDOWS) if sys.platform == "win32" else wanted


def run_here(tasks: Iterator[Task], threads: int, on_progress: OnProgress) -> Reports:
    """In this process, and in order. Several threads run ahead of whoever reads the reports."""
    abandoned = threading.Event()

    def run(task: Task) -> tuple[Task, Report]:
        def go_on(share: float) -> None:
            if abandoned.is_set():
                raise CancelledError
            on_progress(task, share)

        report = perform(task, go_on)
        on_progress(task, 1)
        return task, report

    if threads <= 1:
        yield from map(run, tasks)
        return
    with ThreadPoolExecutor(threads) as pool:
        try:
            yield from pool.map(run, tasks)
        finally:
            abandoned.set()


def run_in_processes(tasks: Iterator[Task], workers: int, on_progress: OnProgress) -> Reports:
    """Reports as runs end. A worker has one task at a time, so a crash names its own culprit."""
    processes: dict[Any, Any] = {}  # by this end of the pipe
    running: dict[Any, Task] = {}
    idle: deque[Any] = deque()

    def hand_out() -> None:
        while len(running) < workers and (task := next(tasks, None)):
            running[pipe := idle.pop() if idle else _start(processes)] = task
            with suppress(OSError):  # if it has died, the reading will show that
                pipe.send(task)

    try:
        hand_out()
        while running:
            ready: list[Any] = wait(running)
            for pipe in ready:
                try:
                    report = pipe.recv()
                    if isinstance(report, float):  # the share of its run that is done
                        on_progress(running[pipe], report)
                        continue
                    idle.append(pipe)
                except (EOFError, OSError):
                    report = _DIED
                    _stop(pipe, processes.pop(pipe))
                task = running.pop(pipe)
                hand_out()
                on_progress(task, 1)
                yield task, report
    finally:
        for pipe, process in processes.items():
            _stop(pipe, process)


def _start(processes: dict[Any, Any]) -> Any:
    ours, theirs = multiprocessing.Pipe()
    # Unlike multiprocessing's, loky's processes do not run the user's script again.
    process = get_context("loky").Process(target=_serve, args=(theirs,), env=_ONE_THREAD)
    with (
        _interrupts_ignored(),  # the worker inherits that, and leaves Ctrl-C to this process
        redirect_stdout(sys.stdout or io.StringIO()),  # loky flushes both, present or not
        redirect_stderr(sys.stderr or io.StringIO()),
        theirs,
    ):
        process.start()
    processes[ours] = process
    return ours


def _stop(pipe: Any, process: Any) -> None:
    pipe.close()
    process.terminate()
    process.join()


def _serve(pipe: Any) -> None:
    """However the parent ends, even by a kill, the pipe closes and this process ends too."""
    tasks: SimpleQueue[Task] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pipe.recv())
        finally:
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Windows that is not inherited
    threading.Thread(target=listen, daemon=True).start()
    with suppress(OSError):
        while True:
            pipe.send(perform(tasks.get(), pipe.send))


@contextmanager
def _interrupts_ignored() -> Iterator[None]:
    usual = signal.getsignal(signal.SIGINT)  # None if a program that embeds Python has set it
    if usual is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
