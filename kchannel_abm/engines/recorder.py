"""The pore's history over a window, as one row for each sweep in which something happened."""

import numpy as np
import pandas as pd

COLUMNS = ("sweep", "low", "occupancy", "exits_k", "exits_na")
Row = tuple[int, ...]  # as COLUMNS, but with the exits of the whole run so far

DEFAULT_ROWS = 10**6
MAX_ROWS = 10**7
LONGEST_SLICE = 2**16  # bounds the rows that wait to be sifted


class Recorder:
    """Keeps the rows that differ from the one before, up to a limit."""

    def __init__(self, opening: Row, max_rows: int) -> None:
        self.full = False
        self._latest = np.array([opening])
        self._kept = [self._latest]
        self._room = max_rows - 2  # the window's two edges always have a row

    def add(self, rows: list[Row | np.ndarray], closing: Row) -> None:
        """Take the sweeps that an engine visited, and the state in which it stopped."""
        seen = np.vstack([self._latest, *rows, closing])
        changes = seen[1:][np.diff(seen[:, 1:], axis=0).any(axis=1)]
        self._latest = seen[-1:].copy()
        if len(changes) > self._room:
            self.full = True
            changes, self._latest = changes[: self._room], changes[self._room :][:1]
        if len(changes):
            self._kept.append(changes)
            self._room -= len(changes)

    def frame(self) -> pd.DataFrame:
        closed = self._kept[-1][-1, 0] == self._latest[0, 0]
        rows = np.vstack(self._kept if closed else [*self._kept, self._latest])
        rows[:, 3:] = np.diff(rows[:, 3:], axis=0, prepend=rows[:1, 3:])
        return pd.DataFrame(dict(zip(COLUMNS, rows.T, strict=True)) | {"low": rows[:, 1] > 0})
