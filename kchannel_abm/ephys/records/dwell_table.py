"""The table of dwells: `segment` from 0, `open`, `duration` in s, `cut`, and perhaps `level`."""

import numpy as np
import pandas as pd

from ...support import checks
from ...support.errors import InputError

_YES_OR_NO = {"true": 1, "false": 0, "yes": 1, "no": 0, "1": 1, "0": 0, "1.0": 1, "0.0": 0}
_WORDS = {"open": _YES_OR_NO | {"open": 1, "shut": 0, "closed": 0}, "cut": _YES_OR_NO}


def dwell_table(
    segment: np.ndarray,
    level: np.ndarray,
    duration: np.ndarray,
    cut: np.ndarray | None = None,
    levels: bool = False,
) -> pd.DataFrame:
    """Neighbours that are alike become one dwell, which is cut if any part of it is.

    Args:
        segment: The segment of each row.
        level: 0 or False where the channel is shut.
        duration: In s.
        cut: By default, the first and last row of each segment.
        levels: Whether to keep different open levels apart, in a column `level`.
    """
    if not levels:
        level = level != 0
    firsts = np.flatnonzero(changes(segment) | changes(level))
    if cut is None:
        cut = ends_of(segment)
    table = pd.DataFrame(
        {
            "segment": segment[firsts].astype(np.int32),
            "open": level[firsts] != 0,
            "duration": np.add.reduceat(duration, firsts),
            "cut": np.logical_or.reduceat(cut, firsts),
        },
        copy=False,
    )
    if levels:
        table["level"] = level[firsts].astype(float)
    return table


def changes(values: np.ndarray) -> np.ndarray:
    """True at the first value, and at each that differs from the one before."""
    differs = np.ones(len(values), bool)
    differs[1:] = values[1:] != values[:-1]
    return differs


def ends_of(segment: np.ndarray) -> np.ndarray:
    """True at the first and last row of each segment."""
    first = changes(segment)
    return first | np.roll(first, -1)


def checked_dwells(dwells: object) -> pd.DataFrame:
    """A user's table, with all four columns. By default it is one segment with nothing cut."""
    if not isinstance(dwells, pd.DataFrame) or not {"open", "duration"} <= set(dwells.columns):
        fix = "give a table with the columns open and duration, as read_dwells does"
        raise checks.refuse("dwells", dwells, fix)
    table = dwells.reset_index(drop=True)
    if "segment" not in table:
        table.insert(0, "segment", np.int32(0))
    if table["segment"].isna().any():
        raise InputError("A dwell has no segment. Give each row one, or drop the column.", "dwells")
    if pd.api.types.is_timedelta64_dtype(table["duration"]):  # it shows s, and holds ns
        table["duration"] = table["duration"] / pd.Timedelta(seconds=1)
    fix = "give each dwell's length in s"
    return table.assign(
        open=_flags(table["open"], "open"),
        duration=checks.array("duration", table["duration"], 0, 1e12, fix),
        cut=_flags(table["cut"], "cut") if "cut" in table else False,
    )


def _flags(column: pd.Series, name: str) -> pd.Series:
    if column.dtype == bool:
        return column
    meanings = {word: _WORDS[name].get(str(word).strip().lower()) for word in column.unique()}
    for word, meaning in meanings.items():
        if meaning is None:
            raise checks.refuse(name, word, "give True or False for each dwell")
    return column.map(meanings).astype(bool)
