"""DWT, QuB's list of dwells: each segment has a header, then a class and milliseconds a line."""

import math
import re
from array import array
from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from ...files.text import read_text
from ...files.writing import replace_file
from ...support import checks
from ...support.errors import InputError
from ..request import warn
from .dwell_table import dwell_table
from .file_kinds import DWT_HEADER, path_of

MAX_MB = 250  # enough for all the dwells that a record keeps

_COUNT = re.compile(r"(?i)\bdwells\s*:[\s,;\"]*(\d+)")
_EXAMPLE = "'Segment: 1 Dwells: 265'"
_LINES_AT_ONCE = 2**16


def read_dwt(path: str | PathLike[str], levels: bool = False) -> pd.DataFrame:
    """Read QuB's list of dwells. `read_dwells` reads this and other formats.

    Args:
        path: The file.
        levels: If True, each class stays apart, as the column `level`. Otherwise class 0 is shut
            and any other is open, so sublevels join into one opening.

    Returns:
        A row for each dwell: `segment` from 0, `open`, `duration` in s, and `cut`. That marks the
        first and last dwell of each segment, which may have been longer.

    Raises:
        InputError: If the file is not DWT, or is too large.
    """
    path, levels = path_of(path), checks.flag("levels", levels)
    promised: list[int | None] = []
    numbers = array("d")
    for number, line in enumerate(read_text(path, MAX_MB).split("\n"), 1):
        if DWT_HEADER.match(line):
            count = _COUNT.search(line)
            promised.append(int(count[1][:18]) if count else None)
        elif line.strip(" \t\xa0,;") and not line.lstrip().startswith("#"):
            if not promised or not (dwell := _dwell(line)):
                wanted = "a class and milliseconds, as in '1  0.25'" if promised else _EXAMPLE
                found = line.strip()[:60]
                raise InputError(f"{path}, line {number}: {found!r} is not DWT. Write {wanted}.")
            numbers.extend((len(promised) - 1, *dwell))
    segment, level, milliseconds = np.frombuffer(numbers).reshape(-1, 3).T
    if not milliseconds.any():
        raise InputError(f"{path} has no dwells. A DWT file lists them under a line {_EXAMPLE}.")

    found_in = np.bincount(segment.astype(int), minlength=len(promised))
    miscounted = [
        f"{path}: segment {n + 1} has {found_in[n]:,} dwells, but its header says {count:,}. "
        "Is the file whole?"
        for n, count in enumerate(promised)
        if count not in (None, found_in[n])
    ]
    warn(miscounted[:1])
    if not levels:
        warn(several_levels(str(path), level))
    kept = milliseconds > 0
    return dwell_table(segment[kept], level[kept], milliseconds[kept] / 1000, levels=levels)


def several_levels(name: str, level: np.ndarray) -> list[str]:
    if (count := len(np.unique(level[level != 0]))) < 2:
        return []
    return [
        f"{name} has {count} open levels, and all count as one. If they are several "
        "channels, these are not one channel's dwells. In Python, levels=True keeps them apart."
    ]


def save_dwt(
    path: Path, dwells: pd.DataFrame, sample_rate: float, amplitudes: Sequence[float], noise: float
) -> None:
    """`amplitudes` has each segment's open current. The segments follow each other in time.

    A sublevel is written as a fractional class, such as 0.4.
    """
    replace_file(path, (part.encode() for part in _text(dwells, sample_rate, amplitudes, noise)))


def _text(
    dwells: pd.DataFrame, sample_rate: float, amplitudes: Sequence[float], noise: float
) -> Iterator[str]:
    start = 0.0
    for number, rows in dwells.groupby("segment"):
        yield (
            f"Segment: {number + 1} Dwells: {len(rows)} Sampling(ms): {1000 / sample_rate:.9g} "
            f"Start(ms): {start:.12g} ClassCount: 2 0 {noise:.6g} {amplitudes[number]:.6g} "
            f"{noise:.6g}\r\n"
        )
        classes = rows["level" if "level" in rows else "open"].to_numpy(float)
        milliseconds = 1000 * rows["duration"].to_numpy()
        for first in range(0, len(rows), _LINES_AT_ONCE):
            part = slice(first, first + _LINES_AT_ONCE)
            lines = map("{:.12g}\t{:.12g}\r\n".format, classes[part].tolist(), milliseconds[part])
            yield "".join(lines)
        start += milliseconds.sum()


def _dwell(line: str) -> tuple[float, float] | None:
    words = line.replace('"', " ").replace(";", " ").strip(" \t,").split()
    if len(words) == 1:
        words = words[0].split(",")
    try:  # no program groups the thousands in these files, so a comma is a decimal mark
        level, milliseconds = (float(word.strip(",").replace(",", ".")) for word in words)
    except ValueError:
        return None
    return (level, milliseconds) if 0 <= level < math.inf and 0 <= milliseconds < 1e15 else None
