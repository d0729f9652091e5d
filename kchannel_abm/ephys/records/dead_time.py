"""The dwells that a recording would show if it missed every event under a dead time."""

import math

import numpy as np
import pandas as pd

from ...channel.keywords import Keyword
from ...support import checks
from .dwell_table import changes, checked_dwells

DEAD_TIME = Keyword("dead_time", "Dead time", "the briefest dwell seen", float, 0, 1e6, 0.0, "s")
ROUNDING = 1e-6  # relative: files hold times in single precision

# A grid of samples is believed only on evidence that chance, or a table typed by hand, lacks.
_LEAST_DWELLS, _LEAST_LENGTHS = 50, 8
_MOST_OFF_GRID = 0.15  # of a sample: Clampfit subtracts times that it has rounded
_FINEST_GRID = 100  # samples in the briefest dwell; half of one then makes no difference


def impose_dead_time(dwells: pd.DataFrame, dead_time: float | str | None) -> pd.DataFrame:
    """The apparent dwells: each dwell under the dead time is added to the one under way.

    An apparent opening starts with an opening of at least the dead time, and lasts until a
    shutting of at least the dead time starts. Shuttings are alike. Sublevels count as open.

    Args:
        dwells: A table with `open` and `duration` in s, and perhaps `segment` and `cut`.
        dead_time: In s, or text with a unit. It is at least the one that the table already has.

    Returns:
        A table in which openings and shuttings alternate within each segment. A dwell is `cut` if
        any part of it is, or if its start was not seen. `attrs["dead_time"]` is the dead time in
        force. If all dwells are whole samples, that is half a sample below a whole number of
        them, and `attrs["sample_interval"]` is a sample's length in s.

    Raises:
        InputError: If the table or the dead time is not valid.

    Example:
        >>> dwells = pd.DataFrame({"open": [1, 0, 1, 0], "duration": [2.0, 0.25, 3.0, 4.0]})
        >>> impose_dead_time(dwells, 0.5)["duration"].tolist()
        [5.25, 4.0]
    """
    table = checked_dwells(dwells).drop(columns="level", errors="ignore")
    asked = 0.0 if checks.is_missing(dead_time) else DEAD_TIME.checked(dead_time)
    in_force = max(asked, dwells.attrs.get("dead_time", 0.0))
    table = table[table["duration"] > 0]
    table = _joined(table, changes(table["segment"].to_numpy()) | changes(table["open"].to_numpy()))
    table.attrs = dict(dwells.attrs)
    if interval := sample_interval(table.loc[~table["cut"], "duration"].to_numpy()):
        samples = max(1, math.ceil(in_force / interval - 0.01))
        in_force = (samples - 0.5) * interval
        table.attrs["sample_interval"] = interval
    else:
        table.attrs.pop("sample_interval", None)
    table.attrs["dead_time"] = in_force
    return _apparent(table, in_force)


def as_typed(seconds: float, digits: int = 3) -> str:
    """A time as a flag or a keyword takes it, such as 90us."""
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "us")
    return f"{float(f'{scale * seconds:.{digits}g}'):g}{unit}"


def sample_interval(durations: np.ndarray) -> float | None:
    """The longest time of which all these are whole multiples, if there is one."""
    if len(durations) < _LEAST_DWELLS:
        return None
    lengths = np.unique(durations)
    lengths = lengths[lengths < 2**12 * lengths[0]]  # longer ones may be rounded by a sample
    for samples in range(1, _FINEST_GRID + 1):
        interval = lengths[0] / samples
        for doubling in range(13):  # brief dwells fix the interval well enough to count longer ones
            near = lengths[: np.searchsorted(lengths, 1.2 * 2**doubling * lengths[0])]
            counts = np.rint(near / interval)
            interval = near @ counts / (counts @ counts)
            if abs(near / interval - counts).max() > _MOST_OFF_GRID:
                break
        else:
            enough = len(np.unique(counts)) >= _LEAST_LENGTHS
            return _roundest(interval, near, counts) if enough else None
    return None


def _roundest(interval: float, lengths: np.ndarray, counts: np.ndarray) -> float:
    """The interval with the fewest digits that lies within its error."""
    error = abs(lengths - interval * counts).max() / math.sqrt(counts @ counts)
    rounded = (float(f"{interval:.{digits}g}") for digits in range(1, 18))
    return next(value for value in rounded if abs(value - interval) <= 2 * error + 1e-12 * interval)


def _apparent(table: pd.DataFrame, dead_time: float) -> pd.DataFrame:
    is_open, duration = table["open"].to_numpy(), table["duration"].to_numpy()
    starts = changes(table["segment"].to_numpy())
    segment = starts.cumsum()
    seen = duration >= dead_time * (1 - ROUNDING)
    resolved = np.flatnonzero(seen)
    first_in_segment = changes(segment[resolved])

    # Brief dwells at the start of a segment go with its first resolved one, whose start is unknown.
    state = is_open.copy()
    leaders = resolved[first_in_segment]
    state[np.flatnonzero(starts)[segment[leaders] - 1]] = is_open[leaders]
    parts = table.assign(
        open=state,
        duration=np.where(seen, np.maximum(duration, dead_time), duration),
        cut=table["cut"] | (starts & ~seen),
    )
    starts[resolved[changes(is_open[resolved]) & ~first_in_segment]] = True
    return _joined(parts, starts)


def _joined(table: pd.DataFrame, starts: np.ndarray) -> pd.DataFrame:
    """One row for each start, with the rows up to the next start added to it."""
    firsts = np.flatnonzero(starts)
    joined = table.iloc[firsts].reset_index(drop=True)
    joined["duration"] = np.add.reduceat(table["duration"].to_numpy(), firsts)
    joined["cut"] = np.logical_or.reduceat(table["cut"].to_numpy(), firsts)
    return joined
