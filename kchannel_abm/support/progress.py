"""Progress on stderr, which appears only if the work lasts."""

import sys
from contextlib import suppress

from tqdm import tqdm


class _Lines:
    """For a log file: each update is a line of its own, with no carriage returns."""

    def write(self, text: str) -> None:
        if text := text.replace("\x1b[A", "").strip():
            with suppress(OSError, ValueError):  # nobody is listening any more
                print(text, file=sys.stderr, flush=True)

    def flush(self) -> None:
        pass


def progress_bar(total: int | None, unit: str, shown: bool = True) -> tqdm:
    """`total` is None if the end is not known."""
    try:
        live = sys.stderr.isatty() or hasattr(sys.stderr, "pub_thread")  # a notebook's redraws
    except (AttributeError, ValueError):  # there is no stderr, or it is closed
        live = shown = False
    return tqdm(
        total=total,
        unit=f" {unit}",
        unit_scale=total is None or total >= 10**5,
        file=sys.stderr if live else _Lines(),
        delay=1,
        mininterval=0.2 if live else 5,
        miniters=1,  # or quick runs would teach it to skip the slow ones that follow
        smoothing=0.05,
        leave=False,
        disable=not shown,
    )
