"""One record's dwells at its dead time, and the groups and bursts that a critical gap makes."""

import math
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...channel.keywords import CHANNEL, Keyword
from ...files.entries import is_empty
from ...support.errors import InputError
from ..records.dead_time import DEAD_TIME, ROUNDING, impose_dead_time
from ..records.dwell_files import read_dwells
from ..records.dwell_table import changes, checked_dwells, ends_of

CRITICAL_GAP = Keyword(
    "critical_gap", "Critical gap", "a longer shutting ends a burst", float, 1e-12, 1e9, None, "s"
)


class Groups(NamedTuple):
    """Runs of whole dwells that start and end with an opening."""

    rows: np.ndarray  # of the table, for one group after another
    ends: np.ndarray  # the place in `rows` that follows each group


class Bursts(NamedTuple):
    lengths: np.ndarray
    open_times: np.ndarray
    openings: np.ndarray

    def __str__(self) -> str:
        if not len(self.lengths):
            return "No burst lies between two longer shuttings."
        length = float(f"{1000 * self.lengths.mean():.4g}")
        return (
            f"Bursts: {len(self.lengths):,}, with a mean length of "
            f"{length:,g} ms, {self.openings.mean():.3g} openings each, and "
            f"an open probability of {self.open_times.sum() / self.lengths.sum():.3g}."
        )


@dataclass(frozen=True, eq=False)
class ApparentDwells:
    """Times are in s.

    Attributes:
        table: `segment`, `open`, `duration` and `cut`, with the dead time imposed.
        dead_time_is_known: Whether the user or the table gave one.
        sample_interval: If every dwell is a whole number of samples. The dead time and the critical
            gap then lie half way between two such numbers.
        voltage: If the table says so.
        joined: How many rows were added to a like one before them, whatever the dead time.
        brief_left_out: Whether dwells under the dead time were left out, and not joined to others.
    """

    table: pd.DataFrame
    dead_time: float
    dead_time_is_known: bool
    critical_gap: float | None
    sample_interval: float | None
    voltage: float | None
    joined: int
    brief_left_out: bool = False

    @classmethod
    def of(
        cls, dwells: object, dead_time: object, critical_gap: object, voltage: object
    ) -> "ApparentDwells":
        """From a table or a file. `voltage` chooses among those of the table, if it has several."""
        table, found_at = _at_one_voltage(table_of(dwells), voltage)
        joined = int(repeats_its_state(table).sum())
        known = not is_empty(dead_time) or "dead_time" in table.attrs
        table = impose_dead_time(
            table, None if is_empty(dead_time) else DEAD_TIME.checked(dead_time)
        )
        in_force, interval = table.attrs["dead_time"], table.attrs.get("sample_interval")
        gap = None if is_empty(critical_gap) else CRITICAL_GAP.checked(critical_gap)
        if gap and gap <= in_force:
            raise InputError(
                f"A critical gap of {gap:g} s is not above the dead time of {in_force:g} s, so no "
                "two openings would be in one group. Raise it.",
                "critical_gap",
            )
        if gap and interval:
            gap = (math.floor(gap / interval + 0.01) + 0.5) * interval
        if table["cut"].all():
            fix = (
                f"lasts {in_force:g} s. Lower dead_time" if in_force else "is there. Record longer"
            )
            raise InputError(f"No whole dwell {fix}.", "dead_time")
        return cls(table, in_force, known, gap, interval, found_at, joined)

    def durations(self, state: str, cut: bool = False) -> np.ndarray:
        table = self.table
        own = (table["open"] == (state == "open")) & (table["cut"] == cut)
        return table["duration"].to_numpy()[own]

    @cached_property
    def groups(self) -> Groups:
        """A cut dwell ends a group, and so does a shutting that is longer than the critical gap."""
        is_open, segment = self.table["open"].to_numpy(), self.table["segment"].to_numpy()
        opening = is_open & ~self.table["cut"].to_numpy()
        link = ~is_open & ~self.table["cut"].to_numpy() & ~self._is_gap() & ~ends_of(segment)
        link &= np.roll(opening, 1) & np.roll(opening, -1)
        rows = np.flatnonzero(opening | link)
        return Groups(rows, np.flatnonzero((opening & ~np.roll(link, -1))[rows]) + 1)

    def bursts(self) -> Bursts:
        """The groups that have a gap on both sides. Any other may be only a part of a burst."""
        rows, ends = self.groups
        sizes, table = np.diff(ends, prepend=0), self.table
        is_gap, starts = self._is_gap(), changes(table["segment"].to_numpy())
        after_a_gap, before_a_gap = np.roll(is_gap, 1) & ~starts, np.roll(is_gap & ~starts, -1)
        whole = after_a_gap[rows[ends - sizes]] & before_a_gap[rows[ends - 1]]
        durations, is_open = table["duration"].to_numpy()[rows], table["open"].to_numpy()[rows]
        return Bursts(
            np.add.reduceat(durations, ends - sizes)[whole],
            np.add.reduceat(durations * is_open, ends - sizes)[whole],
            (sizes[whole] + 1) // 2,
        )

    @property
    def gaps(self) -> int:
        """How many shuttings are longer than the critical gap."""
        return int(self._is_gap().sum())

    def _is_gap(self) -> np.ndarray:
        longest = (self.critical_gap or math.inf) * (1 + ROUNDING)
        return ~self.table["open"].to_numpy() & (self.table["duration"].to_numpy() > longest)


def table_of(dwells: object) -> pd.DataFrame:
    """A file or a user's table, checked."""
    if isinstance(dwells, str | PathLike):
        return read_dwells(dwells)
    return checked_dwells(dwells)


def repeats_its_state(table: pd.DataFrame) -> np.ndarray:
    """True at each row that is like the one before it, and no other level of the same opening."""
    columns = table.filter(["segment", "open", "level"])
    return ~np.any([changes(columns[name].to_numpy()) for name in columns], axis=0)


def _at_one_voltage(table: pd.DataFrame, voltage: object) -> tuple[pd.DataFrame, float | None]:
    if "voltage" not in table or table["voltage"].map(is_empty).all():
        return table, None
    checked = CHANNEL["voltage"].checked
    voltages = table["voltage"].map({text: checked(text) for text in table["voltage"].unique()})
    chosen = present = voltages.unique()
    if not is_empty(voltage):
        chosen = present[np.isclose(present, checked(voltage), rtol=ROUNDING, atol=ROUNDING)]
    if not len(chosen) or np.ptp(chosen) > 1000 * ROUNDING:
        listed = ", ".join(f"{one:g}" for one in present[:10])
        raise InputError(f"The dwells are at {listed} mV. Choose one with voltage=.", "voltage")
    # Dwells on either side of another voltage are no neighbours.
    stretch = (changes(table["segment"].to_numpy()) | changes(voltages.to_numpy())).cumsum()
    return table.assign(segment=stretch)[voltages.isin(chosen)], float(chosen[0])
