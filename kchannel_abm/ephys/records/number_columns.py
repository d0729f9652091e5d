"""Long columns of numbers, with or without a header.

Plain text is parsed by pandas, a hundred times as fast as the table reader would. That reader gets
whatever is not plain, and either reads it or names the cell at fault.
"""

import csv
import io
import re
from collections.abc import Callable
from functools import partial
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...files.entries import is_empty, split_unit
from ...files.sheet import HEADER_WITHIN, Recognise, is_numeric
from ...files.table import Table, read_table
from ...files.text import read_text
from ...support.errors import InputError
from ...support.quantities import UNITS, in_unit
from .file_kinds import first_lines, start_of
from .trace import MAX_SAMPLES

TIME = re.compile(r"(?i)t|times?|seconds")
MAX_BYTES = 25 * MAX_SAMPLES  # more than clamp ever writes
_DECODED_WHOLE = 10**7  # bytes: a smaller file may be in any encoding
# Each delimiter and decimal mark. A space stands for any run of blanks, and for a lone column.
_DIALECTS = ("\t.", "\t,", ";.", ";,", "|.", " .", " ,", ",.")
_UNITS = {
    spelled: unit
    for unit in (*UNITS["s"], *UNITS["pA"], *UNITS["mV"])
    for spelled in (unit, unit.lower(), unit.upper())
}
# After any other name, as in trace_A, a lone letter is no unit.
_QUANTITY = re.compile(r"(?i)t|time|im?|current|vm?|voltage")


class Column(NamedTuple):
    header: str  # empty if there is none
    signal: str  # what an ATF file says that it holds
    values: Callable[[str], np.ndarray]  # in the unit asked for, which is assumed if none is given


class _Layout(NamedTuple):
    delimiter: str
    mark: str
    first: int  # the line where the numbers start
    headers: list[str]


def read_columns(
    source: pd.DataFrame | str | PathLike[str], recognise: Recognise, expected: str
) -> list[Column]:
    """The arguments are those of `read_table`."""

    def is_known(header: str) -> float:
        return recognise(_bracketed(header))

    if not isinstance(source, pd.DataFrame):
        return _read_file(Path(source), is_known, expected)
    known = [
        (_bracketed(str(name)), cells) for name, cells in source.items() if is_known(str(name))
    ]
    if any(source.index.names) or any(cells.dtype.kind not in "iuf" for _, cells in known):
        return _columns_of(read_table(source, is_known, expected), {})
    return [
        Column(name, "", partial(_converted, cells, name, "The table")) for name, cells in known
    ]


def _bracketed(header: str) -> str:
    """`time_ms` and `time ms` are `time (ms)`."""
    parts = re.fullmatch(r"([^(\[/]+)[_ ](\w+)", header.strip())
    if parts and parts[2] in _UNITS and (len(parts[2]) > 1 or _QUANTITY.fullmatch(parts[1])):
        return f"{parts[1]} ({_UNITS[parts[2]]})"
    return header


def _columns_of(table: Table, signals: dict[int, str]) -> list[Column]:
    table.columns = list(map(_bracketed, table.columns))
    return [
        Column(header, signals.get(n, ""), partial(table.numbers, n))
        for n, header in enumerate(table.columns)
    ]


def _read_file(path: Path, recognise: Recognise, expected: str) -> list[Column]:
    is_text, size = bool(first_lines(path)), path.stat().st_size
    if size > MAX_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_BYTES // 10**9} GB. Split it up.")
    lines: list[str] = []
    layout = None
    if is_text:
        with _opened(path, size) as file:
            lines = list(islice(iter(partial(file.readline, 10**8), ""), HEADER_WITHIN + 20))
            layout = _layout_of(lines, recognise)
            file.seek(0)
            numbers = _plain_numbers(file, layout, path) if layout else None
    if layout and numbers is not None:
        signals = _signals(lines, layout.delimiter)
        return [
            Column(header, signals.get(n, ""), partial(_converted, numbers[n], header, path))
            for n, header in enumerate(layout.headers)
            if header or numbers[n].notna().any()
        ]
    if layout and not any(layout.headers):
        raise _first_fault(path, size, layout)
    return _columns_of(read_table(path, recognise, expected), _signals(lines, "\t"))


def _opened(path: Path, size: int) -> io.TextIOBase:
    if size < _DECODED_WHOLE or b"\0" in start_of(path):
        return io.StringIO(read_text(path, 1000))
    return path.open(encoding="utf-8-sig", errors="replace")


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":  # a unit in brackets belongs to the word before it
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?: [(\[]\S*)?', line)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def _is_numbers(line: str, delimiter: str, mark: str) -> bool:
    number = re.compile(rf"[-+]?(\d+[{mark}]?\d*|[{mark}]\d+)([eE][-+]?\d+)?")
    cells = _cells(line, delimiter)[:100]
    return all(number.fullmatch(cell) or is_empty(cell) for cell in cells)


def _layout_of(lines: list[str], recognise: Recognise) -> _Layout | None:
    """The dialect in which the numbers start soonest, under a header that fits them if any does."""
    filled = [n for n, line in enumerate(lines) if re.search(r"[^\s,;|\"]", line)]
    atf_counts = filled[1:2] if lines and lines[0].startswith("ATF") else []
    rows = [n for n in filled if not lines[n].lstrip().startswith("# ") and n not in atf_counts]
    layouts = []
    for delimiter, mark in map(tuple, _DIALECTS):
        numeric = [n for n in rows if _is_numbers(lines[n], delimiter, mark)]
        numeric = [n for n in numeric if not _units_in(lines[n], delimiter)]  # nA is not NA
        if not numeric:
            continue
        first, width = numeric[0], len(_cells(lines[numeric[0]], delimiter))
        for n in reversed(rows[: rows.index(first)]):  # a row with a fault in it is no title
            cells = _cells(lines[n], delimiter)
            if len(cells) != width or not any(map(is_numeric, cells[:100])):
                break
            first = n
        above = [lines[n].lstrip("# ") for n in filled if n < first]
        headers = _headers(above, delimiter)
        named = any(map(recognise, headers[:100]))
        fits = named and len(headers) == width
        # Two lines of words over the numbers may be names and units, which must not be lost.
        if fits or not any(recognise(word) for line in above for word in _words(line)):
            layout = _Layout(delimiter, mark, first, headers if fits else [""] * width)
            layouts.append(((len(numeric), fits), layout))
    return max(layouts, key=lambda pair: pair[0])[1] if layouts else None


def _headers(above: list[str], delimiter: str) -> list[str]:
    """From the lines above the numbers. Origin and Igor give the units a line of their own."""
    if len(above) > 1 and (units := _units_in(above[-1], delimiter)):
        names = _cells(above[-2], delimiter)
        if len(names) == len(units):
            return [
                name if unit in ("", split_unit(name)[1]) else f"{name} ({unit})"
                for name, unit in zip(map(_bracketed, names), units, strict=True)
            ]
    return list(map(_bracketed, _cells(above[-1], delimiter))) if above else []


def _units_in(line: str, delimiter: str) -> list[str]:
    """Nothing, unless the line has units alone."""
    cells = [cell.strip("()[]") for cell in _cells(line, delimiter)]
    return cells if any(cells) and {*cells} <= {"", *_UNITS.values()} else []


def _words(line: str) -> list[str]:
    return [cell.strip() for cell in re.split(r'[\t,;|"]', line)[:100]]


def _plain_numbers(file: io.TextIOBase, layout: _Layout, path: Path) -> pd.DataFrame | None:
    for _ in range(layout.first):
        file.readline()
    most_rows = MAX_SAMPLES // max(1, len(layout.headers) - 1)
    try:
        numbers = pd.read_csv(  # type: ignore[call-overload]
            file,
            sep=r"\s+" if layout.delimiter == " " else layout.delimiter,
            decimal=layout.mark,
            header=None,
            dtype=float,
            skipinitialspace=True,
            nrows=most_rows + 1,
        )
    except ValueError:
        return None
    if len(numbers) > most_rows:
        raise InputError(f"{path} is over the limit of {MAX_SAMPLES:.0e} samples. Split it up.")
    if numbers.shape[1] != len(layout.headers):
        return None
    return numbers.dropna(how="all") if numbers.shape[1] > 1 else numbers


def _first_fault(path: Path, size: int, layout: _Layout) -> InputError:
    with _opened(path, size) as file:
        for number, line in islice(enumerate(file, 1), layout.first, None):
            too_wide = len(_cells(line, layout.delimiter)) > len(layout.headers)
            if too_wide or not _is_numbers(line, *layout[:2]):
                return InputError(
                    f"{path}, line {number}: {line.strip()[:60]!r} is not a row of numbers like "
                    "those above it. Correct it or remove it."
                )
    return InputError(f"{path} is not plain columns of numbers. Give each column a header.")


def _signals(lines: list[str], delimiter: str) -> dict[int, str]:
    for line in lines:
        if line.lstrip('"').startswith("Signals="):
            return dict(list(enumerate(_cells(line, delimiter)))[1:])
    return {}


def _converted(numbers: pd.Series, header: str, path: Path | str, unit: str) -> np.ndarray:
    name, written = split_unit(header)
    factor = in_unit(f"1 {written}", unit) if unit else 1
    if factor is None:
        raise InputError(f"{path}: {name} cannot be in {written!r}. Give it in {unit}.")
    return factor * numbers.to_numpy(float, na_value=np.nan)
