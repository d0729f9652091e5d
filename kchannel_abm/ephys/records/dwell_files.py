"""Lists of dwells as labs keep them: DWT, SCN, Clampfit's event table, or our own table."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from ...files.entries import bare, split_unit
from ...files.table import Table, read_table
from ...files.text import check_size
from ...support import checks
from ...support.errors import InputError
from ...support.extras import library
from ..request import warn
from . import file_kinds
from .dwell_table import changes, checked_dwells, dwell_table, ends_of
from .dwt import MAX_MB, read_dwt, several_levels

# Clampfit's headers may be cut short. The first four are those of our own table.
_COLUMNS = {
    "segment": r"segment|trace",
    "open": r"open",
    "duration": r"duration",
    "cut": r"cut",
    "level": r"level",
    "dwell": r"dwell( ?t(i(me?)?)?)?",
    "start": r"event ?st(a(rt?)?)?( ?t(i(me?)?)?)?",
    "end": r"event ?en(d)?( ?t(i(me?)?)?)?",
    "state": r"state",
    "voltage": r"voltage",
}
_EXPECTED = (
    "Dwells are read from DWT, from SCN, or from a table with the columns Level and Dwell Time "
    "(ms), or open and duration (s)."
)
_UNUSABLE = 8  # SCN's flag
_SCN_BYTES_A_DWELL = 7


def read_dwells(path: str | PathLike[str], levels: bool = False) -> pd.DataFrame:
    """Read an idealised record: QuB's DWT, SCAN's SCN, or Clampfit's table of events.

    Args:
        path: The file. A table of dwells that was saved as CSV or .xlsx is read too.
        levels: If True, different open levels stay apart, with a column `level`. Otherwise they
            join into one opening. SCN has amplitudes and no levels, so its openings have level 1.

    Returns:
        A row for each dwell: `segment` from 0, `open`, `duration` in s, and `cut`. That marks a
        dwell whose true length is unknown, since it touches an end of its segment or is unusable.
        A table's `voltage` is kept.

    Raises:
        InputError: If the file is damaged, too large or of another kind, or if it is SCN and the
            `lab` extra is not installed.
    """
    path, levels = file_kinds.path_of(path), checks.flag("levels", levels)
    if file_kinds.neo_reader(path):
        raise file_kinds.holds_a_trace(path)
    if file_kinds.is_scn(path):
        return _read_scn(path, levels)
    if file_kinds.is_dwt(path) or (path.suffix.lower() == ".dwt" and not has_dwell_columns(path)):
        return read_dwt(path, levels)
    if not has_dwell_columns(path):
        if file_kinds.is_iv_table(path):
            raise file_kinds.holds_an_iv_table(path)
        if _is_like_a_trace(file_kinds.first_lines(path)):
            raise file_kinds.holds_a_trace(path)
    with naming_the_command(path, "dwells"):
        return _read_events(read_table(path, _is_known, _EXPECTED), levels)


@contextmanager
def naming_the_command(source: object, wanted: Literal["dwells", "trace", "iv"]) -> Iterator[None]:
    """If a file is refused and is plainly of another kind, say which command reads it."""
    try:
        yield
    except InputError:
        if not isinstance(source, str | PathLike) or not (path := Path(source)).is_file():
            raise
        if is_dwell_file(path):
            if wanted == "dwells":
                raise
            raise file_kinds.holds_dwells(path) from None
        if file_kinds.is_iv_table(path):
            if wanted == "iv":
                raise
            raise file_kinds.holds_an_iv_table(path) from None
        if file_kinds.lists_records(path):
            raise file_kinds.holds_records(path) from None
        if wanted != "trace" and file_kinds.is_plainly_a_trace(path):
            raise file_kinds.holds_a_trace(path) from None
        raise


def is_dwell_file(path: Path) -> bool:
    return file_kinds.is_scn(path) or file_kinds.is_dwt(path) or has_dwell_columns(path)


def has_dwell_columns(path: Path) -> bool:
    lines = file_kinds.first_lines(path).split("\n")[:50]
    names = ({_name_of(cell) for cell in re.split(r'[,;\t|"]', line)} for line in lines)
    return any({"level", "dwell"} <= row or {"open", "duration"} <= row for row in names)


def _is_like_a_trace(text: str) -> bool:
    named = re.search(r"(?i)\A\W*ATF\b|\bcurrent|\b[pn]A\b", text[:2000])
    return bool(named or re.fullmatch(r"[-+.,;\deE\s]{100,}", text))


def _name_of(header: str) -> str | None:
    words = re.sub(r"[\s_.]+", " ", split_unit(header)[0].lower()).strip()
    return next((name for name, pattern in _COLUMNS.items() if re.fullmatch(pattern, words)), None)


def _is_known(header: str) -> bool:
    return _name_of(header) is not None


def _read_scn(path: Path, levels: bool) -> pd.DataFrame:
    scn = library("dcio.formats.scn", "lab", f"Reading {path}")
    size = path.stat().st_size
    check_size(size, path, MAX_MB)
    with file_kinds.refusing_damage(path, "SCN"):
        promised = int.from_bytes(file_kinds.start_of(path)[8:12], "little")
        if promised * _SCN_BYTES_A_DWELL > size:  # or dcio would ask for that much memory
            raise ValueError(f"it is too short for {promised:,} dwells")
        record = scn.read(path)
        cut = record.flags & _UNUSABLE != 0
        duration = np.where(cut, np.nan_to_num(record.intervals).clip(0), record.intervals)
        if not (duration.any() and ((duration >= 0) & (duration < 1e12)).all()):
            raise ValueError("its dwells have no valid lengths")
    cut[-1] = True  # the first dwell is whole, since SCAN starts at a transition
    kept = (duration > 0) | cut
    segment = np.zeros(kept.sum(), np.int32)
    return dwell_table(segment, record.amplitudes[kept] != 0, duration[kept], cut[kept], levels)


def _read_events(table: Table, levels: bool) -> pd.DataFrame:
    columns: dict[str, int] = {}
    for column, header in enumerate(table.columns):
        if (name := _name_of(header)) and columns.setdefault(name, column) != column:
            raise InputError(f"{table.place(None, column)}: {header!r} is given twice. Keep one.")
    if not ({"level", "dwell"} <= columns.keys() or {"open", "duration"} <= columns.keys()):
        raise InputError(f"{table.name} has no columns of dwells. {_EXPECTED}")
    if not table.rows:
        raise InputError(f"{table.name} has no dwells below its header.")
    if "dwell" in columns:
        segment, level, duration, cut = _clampfit(table, columns)
    else:
        segment, level, duration, cut = _our_own(table, columns)
    if not levels:
        warn(several_levels(table.name, level))
    kept = duration > 0
    dwells = dwell_table(segment[kept], level[kept], duration[kept], cut[kept], levels)
    if (voltage := _voltages(table, columns)) is not None:
        dwells.insert(1, "voltage", voltage[changes(segment)][dwells["segment"]])
    return dwells


def _voltages(table: Table, columns: dict[str, int]) -> np.ndarray | None:
    """In mV, if every row has one."""
    if "voltage" not in columns:
        return None
    voltages = table.numbers(columns["voltage"], "mV")
    return None if np.isnan(voltages).any() else voltages


def _clampfit(table: Table, columns: dict[str, int]) -> tuple[np.ndarray, ...]:
    level, duration = _needed(table, columns["level"]), _needed(table, columns["dwell"], "ms")
    starts = _segment_starts(table, columns)
    if {"start", "end"} <= columns.keys():
        start, end = (_times(table, columns[name], "ms") for name in ("start", "end"))
        starts[1:] |= abs(start[1:] - end[:-1]) > 1e-9 + 2e-7 * abs(end[:-1])  # single precision
    segment = starts.cumsum() - 1
    cut = ends_of(segment)
    if "state" in columns:  # S marks an event that the user suppressed
        cut |= [
            bool(re.fullmatch("[A-Z]?S[A-Z]?", word)) for word in _words(table, columns["state"])
        ]
    return segment, level, duration, cut


def _our_own(table: Table, columns: dict[str, int]) -> tuple[np.ndarray, ...]:
    segment = _segment_starts(table, columns).cumsum() - 1
    given = pd.DataFrame({"duration": _needed(table, columns["duration"], "s")})
    given["open"] = _words(table, columns["open"])
    given["cut"] = _words(table, columns["cut"]) if "cut" in columns else ends_of(segment)
    try:
        given = checked_dwells(given)
    except InputError as error:
        raise InputError(f"{table.name}: {error}") from None
    level = given["open"].to_numpy()
    if "level" in columns:
        level = _needed(table, columns["level"])
    return segment, level, given["duration"].to_numpy(), given["cut"].to_numpy()


def _segment_starts(table: Table, columns: dict[str, int]) -> np.ndarray:
    voltages = _voltages(table, columns)
    starts = changes(np.zeros(len(table.rows)) if voltages is None else voltages)
    if "segment" in columns:
        starts |= changes(_needed(table, columns["segment"]))
    return starts


def _words(table: Table, column: int) -> list[str]:
    return [bare(str(row[column])) for row in table.rows]


def _times(table: Table, column: int, usual_unit: str) -> np.ndarray:
    """In s. Numbers are in the usual unit, unless the header names another."""
    if usual_unit == "s" or split_unit(table.columns[column])[1]:
        return table.numbers(column, "s")
    return table.numbers(column) / 1000


def _needed(table: Table, column: int, time_unit: str = "") -> np.ndarray:
    values = _times(table, column, time_unit) if time_unit else table.numbers(column)
    for row in np.flatnonzero(~(values >= 0))[:1]:
        raise InputError(
            f"{table.place(row, column)}: {table.columns[column]} needs a number, 0 or more."
        )
    return values
