"""Progress on stderr, which appears only if the work lasts."""

import sys
import threading
from contextlib import suppress
from typing import Any

from tqdm import tqdm

_TICK = 0.5  # seconds


class _Lines:
    """For a log file: each update is a line of its own, with no carriage returns."""

    def write(self, text: str) -> None:
        if text := text.replace("\x1b[A", "").strip():
            with suppress(OSError, ValueError):  # nobody is listening any more
                print(text, file=sys.stderr, flush=True)

    def flush(self) -> None:
        pass


def progress_bar(total: int | None, unit: str, shown: bool = True) -> tqdm:
    """For steps of about equal cost. `total` is None if the end is not known."""
    scaled = total is None or total >= 10**5
    return _bar(shown, total=total, unit=f" {unit}", unit_scale=scaled, smoothing=0.05)


class RunsBar:
    """For runs of unequal cost. Its share is that of the cost, and its clock never stands still.

    Any thread may report to it.
    """

    def __init__(self, runs: int, cost: float, shown: bool = True) -> None:
        self._runs, self._finished = runs, 0
        layout = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}<{remaining}]"
        self._bar = _bar(shown, total=cost, desc=self._count(), bar_format=layout, smoothing=0)
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._clock = threading.Thread(target=self._tick, daemon=True)

    def __enter__(self) -> "RunsBar":
        self._clock.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._clock.join()
        self._bar.close()

    def advance(self, cost: float, runs: int = 0) -> None:
        """Count work that is done, and the runs that it finished."""
        with self._lock:
            self._finished += runs
            self._bar.desc = self._count()
            self._bar.update(min(cost, self._bar.total - self._bar.n))  # sums are rounded

    def clear(self) -> None:
        """Make way for a message."""
        with self._lock:
            self._bar.clear()

    def _count(self) -> str:
        return f"{self._finished:,}/{self._runs:,} runs"

    def _tick(self) -> None:
        while not self._closing.wait(_TICK):
            self.advance(0)


def _bar(shown: bool, **options: Any) -> tqdm:
    try:
        live = sys.stderr.isatty() or hasattr(sys.stderr, "pub_thread")  # a notebook's redraws
    except (AttributeError, ValueError):  # there is no stderr, or it is closed
        live = shown = False
    return tqdm(
        file=sys.stderr if live else _Lines(),
        delay=1,
        mininterval=0.2 if live else 5,
        miniters=0,  # or quick steps would teach it to skip the slow ones that follow
        leave=False,
        disable=not shown,
        **options,
    )
