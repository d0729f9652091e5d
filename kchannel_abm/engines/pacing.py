"""Long runs go in short slices, so that they can stop promptly with nothing half done."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter

SLICE_SECONDS = 0.02


class Pacer:
    """Learns how many sweeps fill a slice. Results never depend on where slices end."""

    def __init__(self, seconds_per_sweep: float) -> None:
        expected = SLICE_SECONDS / seconds_per_sweep
        self._length = max(1, int(expected / 4))
        self._longest = max(1, int(expected * 8))  # a quiet pore can wake at any time

    def slices(self, sweeps: int, deadline: float, idle: Callable[[], int]) -> Iterator[int]:
        """Lengths that add up to `sweeps`, or to less if the deadline comes first.

        `idle` gives the sweeps from now that will cost nothing.
        """
        while sweeps > 0:
            length, started = min(sweeps, self._length + idle()), perf_counter()
            yield length
            sweeps -= length
            now = perf_counter()
            if now - started > 2 * SLICE_SECONDS:
                self._length = max(1, min(length, self._length) // 2)
            elif now - started < SLICE_SECONDS / 2 and length >= self._length:
                self._length = min(2 * self._length, self._longest)
            if now >= deadline:
                return


@contextmanager
def interrupt_deferred() -> Iterator[None]:
    """Hold back Ctrl-C until the block ends. A second Ctrl-C gets through at once."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def hold(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, hold)
    try:
        yield
    finally:
        interrupted = signal.signal(signal.SIGINT, signal.default_int_handler) is not hold
    if interrupted:
        raise KeyboardInterrupt
